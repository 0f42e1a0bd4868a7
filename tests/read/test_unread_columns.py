"""Every column and option that the user gives is either read or named."""

import random
import re

import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.fleet.events import COLUMNS
from geodelivery.read.input_source import Source
from geodelivery.read.osm.road_tags import KEYS
from geodelivery.read.roads.speed_tables import read_speeds
from geodelivery.read.tables.headers import own_names, squeezed
from geodelivery.settings.input_kinds import ROLES
from tests.support.cases import case_of
from tests.support.town import frame, town, town_data, town_files, town_raster, write_raster

WORDS = (
    "max min total est pickup service time window weight volume speed limit type class dir cost name code start end "
    "from to node level status qty capacity range fridge skills shift hours distance Größe note phone"
)
UNITS = ("", "", "", " (kg)", "_min", "_km", " m3", "_s")
CELLS = (
    [1, 2, 3],
    [0.5, 12.5],
    ["yes", "no"],
    ["08:00", "17:30"],
    ["red", "blue", None],
    ["FT", "B"],
    ["5 kg"],
    [None],
)
SQUARE = [shapely.box(1000, 1000, 2000, 2000)]
DISPATCH = {"mode": "dispatch", "roads": None}


def tables():
    """For each, a table that is read whole, and the settings under which it is."""
    data = town_data()
    ways = [(one, other, 900, 9000) for one in "Dabcdefg" for other in "Dabcdefg" if one != other]
    return {role: (table, {}) for role, table in data.items()} | {
        "trucks": (pd.DataFrame({"id": ["v1", "v2"]}), {}),
        "travel": (pd.DataFrame(ways, columns=["from_id", "to_id", "time_s", "length_m"]), {"mode": "truck"}),
        "cost": (frame(SQUARE), {"mode": "truck"}),
        "population": (frame(SQUARE, population=[90]), {"mode": "truck"}),
        "fleet": (pd.DataFrame({"warehouse": ["D"], "count": [2]}), DISPATCH),
        "highways": (frame([shapely.LineString([(0, 0), (0, 6000)])]), DISPATCH | {"dispatch": {"scheme": "hybrid"}}),
        "speeds": (pd.DataFrame({"id": [1], "speed_kmh": [20]}), {}),
        "scenarios": (pd.DataFrame({"id": [1], "scenario": ["wet"], "speed_kmh": [20]}), {}),
        "events": (pd.DataFrame({"id": ["c"], "event": ["failed"]}), {"mode": "truck"}),
    }


def notes_on(role, table, values):
    """The notes on a table, or the refusal."""
    try:
        if role == "events":
            project = town(**values)
            return project.replan(project.plan(), 60, table).to_dict()["notes"]
        if role in ("speeds", "scenarios"):
            roads = town_data()["roads"].assign(id=range(18))
            return "\n".join(speed_notes(role, table, roads))
        return "\n".join(case_of(town(**{"mode": "truck"} | values | {role: table})).notes)
    except gd.InputError as error:
        return error


def speed_notes(role, table, roads):
    notes = []
    links = case_of(town(mode="truck", roads=roads)).driving.kinds[0].network.links
    read_speeds(Source(data=table, name=role), links, role == "scenarios", notes)
    return notes


def random_header(chance):
    words = chance.sample(WORDS.split(), chance.randint(1, 3))
    style = chance.choice(
        ["_".join, " ".join, lambda own: "".join(map(str.title, own)), lambda own: "_".join(own).upper()]
    )
    return style(words) + chance.choice(UNITS)


def is_ours(header, role):
    ours = (*ROLES[role].columns, *(KEYS if role == "roads" else ())) if role in ROLES else COLUMNS
    return squeezed(header) in {squeezed(own) for name in ours for own in own_names(name)}


@pytest.mark.parametrize("role", list(tables()))
def test_each_random_column_is_read_or_named(role):
    table, values = tables()[role]
    named = 0
    for seed in range(6):
        chance = random.Random(f"{role} {seed}")
        headers = {squeezed(own): own for own in (random_header(chance) for _ in range(8)) if not is_ours(own, role)}
        added = {header: chance.choices(chance.choice(CELLS), k=len(table)) for header in headers.values()}
        notes = notes_on(role, table.assign(**added), values)
        if isinstance(notes, gd.InputError):
            assert any(header in str(notes) for header in added), notes
            continue
        said = " ".join(re.findall(r".*(?:is read as|are read as|not affect the plan).*", notes))
        assert [header for header in added if f"'{header}'" not in said] == []
        named += 1
    assert named >= 3


@pytest.mark.parametrize("role", list(tables()))
def test_a_table_that_is_read_whole_gets_no_such_note(role):
    assert "affect the plan" not in notes_on(role, *tables()[role])


def warning_on(role, options=None, **columns):
    table, values = tables()[role]
    table = table.assign(**{name: [cell] * len(table) for name, cell in columns.items()})
    notes = notes_on(role, {"data": table} | (options or {}), values)
    return "".join(line for line in notes.splitlines() if line.startswith("Warning"))


@pytest.mark.parametrize(
    ("role", "column", "hint"),
    [
        ("trucks", {"Fridge": "yes"}, "our skills"),
        ("trucks", {"Lunch": 30}, "our break_min"),
        ("deliveries", {"Cold chain": "x"}, "our needs"),
        ("deliveries", {"Auftragsart": "Abholung"}, ""),
        ("deliveries", {"Zeit 2": "14:00"}, ""),
        ("deliveries", {"prioirty": 3}, "our priority"),
        ("trucks", {"Max speed (km/h)": 90}, "our speed_kmh"),
        ("trucks", {"Vehicle weight (kg)": 3500}, "our gross_t"),
        ("trucks", {"Mileage (km)": 90_000}, "our max_km"),
        ("deliveries", {"Estimated duration (h)": 48}, "our service_s"),
        ("roads", {"SPD_LIM": 30}, ""),
        ("roads", {"HGV": "N"}, ""),
        ("roads", {"CLEARANCE": 3.2}, ""),
        ("zones", {"buffer": 50}, "our radius_m"),
    ],
)
def test_a_column_that_looks_binding_gets_a_warning_with_a_hint_by_meaning(role, column, hint):
    warning = warning_on(role, **column)
    assert f"'{next(iter(column))}' may be meant" in warning and re.findall(r"our \w+", warning) == [hint] * bool(hint)
    assert not warning_on(role, {"ignore": list(column)}, **column)


def test_the_columns_of_an_ordinary_export_get_no_warning():
    address = {
        "Ship to name": "Mill Ltd",
        "Ship To City": "Oakham",
        "House no": "12-14",
        "Country": "NO",
        "phone": "0123",
    }
    books = {"Order date": "2026-05-30", "Created at": "2026-05-30 08:00", "Paid": "yes", "Amount due": 9.5}
    assert not warning_on("deliveries", **address, **books, Minister="Ring", Signal="Bell")
    assert not warning_on("roads", length=8000, PRE_DIR="N", name="Mill Lane")
    assert "is read as" not in notes_on(
        "deliveries", town_data()["deliveries"].drop(columns="weight_kg").assign(**{"Order Total (pounds)": 25.5}), {}
    )


@pytest.mark.parametrize("role", ["sites", "deliveries", "roads", "trucks", "travel"])
def test_columns_that_are_said_not_to_affect_the_plan_do_not(role):
    def facts(table):
        problem = case_of(town(**{"mode": "truck", role: table})).problem
        return problem.sites, problem.deliveries, problem.trucks, problem.drive_s.tolist(), problem.drive_m.tolist()

    table, chance = tables()[role][0], random.Random(role)
    for _ in range(3):
        headers = {squeezed(own): own for own in (random_header(chance) for _ in range(9))}
        fuller = table.assign(**{own: chance.choices([1, 2, 3], k=len(table)) for own in headers.values()})
        listed = re.search(r": ('.*') do(es)? not affect the plan", notes_on(role, fuller, {}))
        assert facts(fuller) == facts(fuller.drop(columns=re.findall("'(.*?)'", listed[1])))


@pytest.mark.parametrize(
    ("role", "option"),
    [
        ("zones", {"weight": 2}),
        ("sites", {"layer": "depots"}),
        ("cost", {"columns": {"weight": "risk"}}),
        ("cost", {"crs": "EPSG:27700"}),
        ("deliveries", {"ignore": ["colour"]}),
    ],
)
@pytest.mark.parametrize("task", ["plan", "paths"])
def test_an_option_with_no_effect_is_named(tmp_path, role, option, task):
    project = gd.load(town_files(tmp_path))
    write_raster(tmp_path / "cost.tif", town_raster(lambda x, y: 0))
    [path] = tmp_path.glob(f"{role}.*")
    notes = getattr(project.changed({f"data.{role}": {"path": path} | option}), task)().to_dict()["notes"]
    assert re.search(rf"option {next(iter(option))}|crs = .* has no effect|no column 'colour' to ignore", notes)
