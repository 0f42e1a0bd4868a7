"""Order sheets as dispatchers keep them: no constraint vanishes."""

import datetime as dt
import math
import re

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.input_source import Source
from geodelivery.read.places.sites_and_deliveries import read_places
from geodelivery.read.tables.excel import read_sheets
from geodelivery.settings.project_sections import Settings
from tests.support.town import UTM, X0, Y0, frame, points, town, town_data

H = 3600
SITES = Source(data=town_data()["sites"], name="sites")


def read(source, start="2026-06-01T08:00:00+02:00", **settings):
    """The deliveries of a file or of some columns, and the notes."""
    if isinstance(source, dict):
        count = len(next(iter(source.values())))
        source = Source(data=points([(1000, 0)] * count, id=range(count), **source), name="sheet")
    source = source if isinstance(source, Source) else Source(path=source)
    places = read_places(SITES, [source], Settings.parse({"start": start, "crs": UTM} | settings, "test"), notes := [])
    return places.deliveries, "\n".join(notes)


def window(start="08:00", **cells):
    item = read({name: [cell] for name, cell in cells.items()}, f"2026-06-01T{start}:00+02:00")[0][0]
    return item.earliest_s / H, item.latest_s / H


@pytest.mark.parametrize(
    "text",
    [
        "09:00-14:00",
        "9:00 \u2013 14:00",
        "9-14",
        "9am-2pm",
        "9 - 2 PM",
        "0900-1400",
        "9.00-14.00",
        "9h00 - 14h00",
        "from 9:00 to 14:00",
        "2026-06-01 09:00-14:00",
        "2026-06-01T07:00Z/2026-06-01T12:00Z",
        "01.06.2026 09:00 - 01.06.2026 14:00",
    ],
)
def test_a_window_in_one_column(text):
    assert window(window=text) == window(**{"Delivery slot": text}) == (1, 6)


@pytest.mark.parametrize(
    ("cells", "hours"),
    [
        ({"window": "by 12:00"}, (0, 4)),
        ({"window": "after 2 pm"}, (6, math.inf)),
        ({"window": "after 14"}, (6, math.inf)),
        ({"window": "3600-21600"}, (1, 6)),
        ({"window": "9-5"}, (1, 9)),
        ({"window": "6/1/2026 9am-noon"}, (1, 4)),
        ({"earliest": "14h", "latest": "Mon Jun 01 2026 14:00:00 GMT+0000"}, (6, 8)),
        ({"latest": "1 Jun 2026 2 PM"}, (0, 6)),
        ({"earliest": "14:00", "latest": "10:00"}, (6, 26)),
        ({"From": "12 High St", "To": "4 Mill Rd", "Slot": 3, "Due": "12.50", "Service": "24h"}, (0, math.inf)),
        ({"window": "1-3pm"}, (5, 7)),
        ({"window": "Any time"}, (0, math.inf)),
        ({"earliest": "09:00-12:00"}, (1, 4)),
        ({"window": "09:00-12:00", "latest": "11:00"}, (1, 3)),
        ({"earliest": "00:00", "latest": "24:00", "start": "21:00"}, (0, 3)),
        ({"earliest": "06:00", "latest": "22:00", "start": "19:00"}, (0, 3)),
        ({"earliest": "00:00", "start": "13:00"}, (0, math.inf)),
        ({"latest": "00:00"}, (0, 16)),
        ({"earliest": "22:00", "latest": "02:00"}, (14, 18)),
        ({"earliest": "22:00", "latest": "06:00", "start": "02:00"}, (0, 4)),
        ({"earliest": "01:00", "latest": "03:00", "start": "22:00"}, (3, 5)),
        ({"earliest": "06:00", "latest": "07:00"}, (0, -1)),
        ({"earliest": "2026-06-02 09:00", "latest": "12:00"}, (25, 28)),
        ({"latest": "2026-06-01"}, (0, 16)),
        ({"latest": pd.Timestamp("2026-06-01")}, (0, 16)),
        ({"earliest": "1 Jun 2026", "latest": "06/01/2026 3:00 PM"}, (0, 7)),
        ({"earliest": "0900", "latest": 1200}, (1, 4)),
        ({"earliest": 46174.375, "latest": "46174.5"}, (1, 4)),
        ({"earliest_min": 60, "latest_h": 2}, (1, 2)),
        ({"Ready time": "9:00", "Due": "12:00"}, (1, 4)),
        ({"TW_START": "9:00", "twEnd": "12:00"}, (1, 4)),
    ],
)
def test_where_a_window_lies(cells, hours):
    assert window(**cells) == hours


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"latest": "03/04/2027 10:00"}, "day first or month first"),
        ({"window": "09:00-12:00; 14:00-16:00", "earliest": "12:30", "latest": "13:30"}, "no time keeps to all"),
        ({"window": "09:00-12:00; evening"}, "write a time"),
        ({"window": "3600-7200; 9000-8000"}, "earliest is after latest"),
        ({"window": "morning"}, "write a time"),
        ({"Deadline": "25:99"}, "(?s)write a time.*'Deadline' is read as latest"),
    ],
)
def test_a_window_that_cannot_be_read_is_refused(cells, cause):
    with pytest.raises(gd.InputError, match=cause):
        window(**cells)


def windows(cell, start="2026-06-01T08:00:00+02:00", **others):
    item = read({"window": [cell]} | {name: [own] for name, own in others.items()}, start)[0][0]
    assert not item.windows or (item.earliest_s, item.latest_s) == (item.windows[0][0], item.windows[-1][1])
    return [(opens_s / H, closes_s / H) for opens_s, closes_s in item.windows]


@pytest.mark.parametrize(
    "text",
    [
        *(f"09:00-12:00{mark}14:00-16:00" for mark in ("; ", ",", ", ", " & ", " and ", " OR ", "\n", " / ", "|")),
        "14:00-16:00; 09:00-12:00;",
        "9-12, 14-16",
        "9am-noon, and 2-4pm",
        "0900-1200; 1400-1600",
        "between 9 and 12 and between 14 and 16",
        "3600-14400,21600-28800",
        "3600.0-14400.0; 21600.0-28800.0",
        "09:00-11:00; 10:00-12:00; 14:00-15:00; 15:00-16:00",
        "2026-06-01 09:00 - 2026-06-01 12:00; 2026-06-01 14:00 - 2026-06-01 16:00",
        "2026-06-01T07:00Z/2026-06-01T10:00Z, 2026-06-01T12:00Z/2026-06-01T14:00Z",
        "Jun 1, 2026 9:00-12:00, 14:00-16:00",
    ],
)
def test_several_windows_in_one_cell(text):
    assert windows(text) == [(1, 4), (6, 8)]


def test_where_several_windows_lie():
    assert read({"Time windows": ["9-12, 14-16"]})[0][0].windows == ((H, 4 * H), (6 * H, 8 * H))
    assert windows("2026-06-02 09:00-12:00; 14:00-16:00") == [(25, 28), (30, 32)]
    assert windows("before 10:00 or after 14:00") == [(0, 2), (6, math.inf)]
    assert windows("0-1800.5; 3600-") == [(0, 1800.5 / H), (1, math.inf)]
    assert windows("9-12; 14-16; 18-20", earliest="10:00", latest="15:00") == [(2, 4), (6, 7)]
    assert windows("23:00-01:00; 03:00-04:00", "2026-06-01T22:00") == [(1, 3), (5, 6)]


@pytest.mark.parametrize(
    "cells",
    [
        {"window": "9-11; 10-12"},
        {"window": "9-12; 14-16", "latest": "13:00"},
        {"window": "6-7; 9-12"},
        {"window": "after 9:00 and before 12:00"},
        {"window": "between 9 and 12"},
        {"window": "1.6.2026, 09:00 - 1.6.2026, 12:00"},
    ],
)
def test_windows_that_come_down_to_one(cells):
    items, notes = read({name: [cell] for name, cell in cells.items()})
    assert (items[0].earliest_s, items[0].latest_s, items[0].windows) == (H, 4 * H, ())
    assert ("over by the start" in notes) == cells["window"].startswith("6-7")


def test_priorities_as_numbers_words_and_flags():
    items, notes = read({"priority": [3, "-1.5", "Low", "normal", "High priority", "URGENT", "yes", "no", None]})
    assert ([item.priority for item in items], notes) == ([3, -1.5, -1, 0, 1, 2, 1, 0, None], "")
    items, notes = read({"Priority": ["A", "B", "A", 2]})
    assert [item.priority for item in items] == [None, None, None, 2]
    assert notes.startswith("sheet: 'A', 'B' in 'Priority' counts as no priority") and "\n" not in notes


def test_pickups_volumes_penalties_and_needs():
    items, notes = read(
        {
            "weight_kg": [None, 2, 3],
            "Pickup (lb)": [10, None, "500 g"],
            "Volume (litres)": [250, "0.5 m³", "10 cu ft"],
            "penalty": [None, 0, 40],
            "needs": ["Tail  Lift; COLD|cold", None, ["b", "A"]],
        }
    )
    assert [item.pickup_kg for item in items] == pytest.approx([4.5359237, 0, 0.5])
    assert [item.volume_m3 for item in items] == pytest.approx([0.25, 0.5, 0.28316847])
    assert [item.penalty for item in items] == [None, 0, 40]
    assert ([item.needs for item in items], notes) == ([("cold", "tail lift"), (), ("a", "b")], "")
    items, notes = read({"Skills": ["[1, 2]"], "CBM": [2], "Volume": [7]})
    assert (items[0].needs, items[0].volume_m3) == (("1", "2"), 2) and "'Volume' may be meant" in notes
    with pytest.raises(gd.InputError, match=r"(?s)pickup_kg is '-1'.*penalty is 'high'"):
        read({"pickup_kg": [-1], "penalty": ["high"]})


def test_random_clock_times():
    start = dt.datetime(2026, 6, 1)
    minutes = np.random.default_rng(0).integers(1, 1440, 100).tolist()
    moments = [start + dt.timedelta(minutes=own) for own in minutes]
    forms = ("{:%H:%M}", "{:%I:%M %p}", "{:%I:%M:%S%p}", "{:%Y-%m-%dT%H:%M}", "{:%H%M}", "{:%d %b %Y %H:%M}")
    for cells in [*([form.format(own) for own in moments] for form in forms), [own.time() for own in moments], moments]:
        assert [item.latest_s / 60 for item in read({"latest": cells}, start)[0]] == minutes


@pytest.mark.parametrize(
    ("cells", "likeness"),
    [([9, 14.5], "hours"), ([0.375], "fractions of a day"), ([1780300800], "Unix times"), ([900, 1430], "no colon")],
)
def test_plain_numbers_stay_seconds_with_a_note(cells, likeness):
    items, notes = read({"latest": cells})
    assert [item.latest_s for item in items] == cells and likeness in notes
    assert read({"latest_s": cells})[1] == read({"latest": [3600, 7300]})[1] == ""


def test_usual_names_and_units_are_read_and_said():
    columns = {"Gross weight (lb)": [10, "500 g"], "Stop time (min)": [5, "0:20:00"], "Needs signature": ["Yes", ""]}
    items, notes = read(columns | {"Service": ["Express", "Standard"]})
    assert [(item.weight_kg, item.service_s, item.signature) for item in items] == [
        (pytest.approx(4.5359237), 300, True),
        (0.5, 1200, False),
    ]
    assert all(f"'{name}' is read as" in notes for name in columns) and "Warning" not in notes
    assert "'Service' does not affect the plan" in notes
    assert "look like minutes" in read({"Service time": [5, 10]})[1]


def test_a_mapped_column_keeps_its_unit_and_an_empty_mapping_leaves_one_unread():
    data = points([(1000, 0)], id=["a"], **{"Load (lb)": [10], "Deadline": ["9:00"]})
    items, notes = read(Source(data=data, name="sheet", columns={"weight_kg": "Load (lb)", "latest": ""}))
    assert (items[0].weight_kg, items[0].latest_s) == (
        pytest.approx(4.5359237),
        math.inf,
    ) and "in the unit that it states" in notes


def test_unread_columns_that_look_binding_are_named():
    notes = read({"Termin": ["9-12"], "palletCount": [2], "Remark": ["Ring twice"], "Phone": ["0171 2345"]})[1]
    listed, warned = (re.findall("'(.*?)'", line) for line in notes.splitlines())
    assert (listed, warned) == (["Termin", "palletCount", "Remark", "Phone"], ["Termin", "palletCount"])


def test_what_has_no_effect_is_named():
    deliveries = points([(1000, 0)], id=["a"], Menge=[80], premium=[True], priority=[2])
    roads = {"data": town_data()["roads"], "limit": 3}
    plan = town(mode="truck", roads=roads, deliveries=deliveries, truck={"capacity_kg": 9}, speeds="s.csv").plan()
    for words in (
        "capacity_kg has no effect.*'Menge'",
        "premium has no effect",
        "without data.zones",
        "option limit",
        "data.speeds",
    ):
        assert re.search(words, plan.to_dict()["notes"])
    assert "without data.roads" in town(mode="dispatch").plan().to_dict()["notes"]


def one_job(earliest, latest, **values):
    deliveries = points([(1000, 0)], id=["a"], earliest=[earliest], latest=[latest], service_s=[H])
    return town(
        **{"mode": "truck", "zones": None, "deliveries": deliveries, "start": "2026-06-01T08:00"} | values
    ).plan()


def test_an_appointment_begins_within_its_window_on_request():
    early, arrival = one_job("10:00", "10:15"), one_job("10:00", "10:15", windows="arrival")
    assert early.deliveries.delivered_time[0] == "2026-06-01T10:15:00" and "'a' is longer" in early.to_dict()["notes"]
    assert arrival.deliveries.delivered_time[0] == "2026-06-01T11:00:00" and arrival.to_dict()["notes"] == ""
    assert (
        "closes at 08:01, and a truck needs until 08:01:40"
        in one_job("8:00", "8:01", windows="arrival").deliveries.reason[0]
    )


def test_clock_times_follow_the_time_zone(tmp_path):
    plan = one_job("04:00", "06:00", start="2026-10-24T23:00", timezone="europe/berlin")
    assert (plan.deliveries.delivered_s[0], plan.deliveries.delivered_time[0]) == (7 * H, "2026-10-25T05:00:00+01:00")
    assert plan.to_dict()["start_time"] == "2026-10-24T23:00:00+02:00"
    assert "29:00,25200,hand over" in plan.export("csv", tmp_path)[0].read_text(encoding="utf-8")
    assert 'data-clock="0=23:00 14400=26:00"' in plan.export("html", tmp_path / "r.html")[0].read_text(encoding="utf-8")
    with pytest.raises(gd.InputError, match="Did you mean 'Europe/Berlin'"):
        town(timezone="Europe/Berln")


@pytest.mark.parametrize("start", [20260601, "20260601", 1780300800.5])
def test_a_start_is_no_number(start):
    with pytest.raises(gd.InputError, match=r"start.*a date and a time"):
        town(start=start)


def test_a_plans_deliveries_can_be_planned_again_from_another_start():
    again = one_job("10:00", "12:00", start="2026-06-01T08:00+02:00").deliveries
    items, notes = read(Source(data=again, name="plan"))
    assert (items[0].earliest_s, items[0].latest_s, items[0].service_s) == (2 * H, 4 * H, H)
    assert re.fullmatch("plan: 'served_by', .* do not affect the plan.", notes)
    items, notes = read(Source(data=again, name="plan"), "2026-06-01T09:00+02:00")
    assert (items[0].earliest_s, items[0].latest_s) == (H, 3 * H) and "The clock time counts" in notes


def sheet(tmp_path, *notes, header="id,x,y,note"):
    rows = [f"p{at},{X0},{Y0},{note}" for at, note in enumerate(notes)]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows, ""]))
    return tmp_path / "a.csv"


def test_quotation_marks_swallow_nothing(tmp_path):
    items, notes = read(sheet(tmp_path, "Ring", '"', '"', "Knock", '"'))
    assert len(items) == 5 and "row 3, 4, 6" in notes
    items, notes = read(sheet(tmp_path, "Ring,Dog,1", '",",2', header="id,x,y,note,hazard,weight_kg"))
    assert [item.weight_kg for item in items] == [1, 2]
    items, notes = read(sheet(tmp_path, '"Ring,\nthen wait"', '12" pipe', '"\nat the back"'))
    assert len(items) == 3 and notes == "a.csv: 'note' does not affect the plan."
    with pytest.raises(gd.InputError, match="row 2: a quotation mark is never closed"):
        read(sheet(tmp_path, '"big box', "Ring", 'pipe of 12"'))


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in (["id", "x", "y", "latest"], *([f"p{at}", X0, Y0, cell] for at, cell in enumerate(rows))):
        book.active.append(row)
    return book


def test_excel_dates_merged_cells_and_formulas(tmp_path):
    book = workbook(dt.date(2026, 6, 1), dt.datetime(2026, 6, 2), dt.time(12), None)
    book.active.merge_cells("D4:D5")
    book.save(tmp_path / "a.xlsx")
    assert [item.latest_s / H for item in read(tmp_path / "a.xlsx")[0]] == [16, 16, 4, 4]
    workbook("=TIME(9,0,0)").save(tmp_path / "b.xlsx")
    with pytest.raises(gd.InputError, match="row 2: latest is '=TIME"):
        read(tmp_path / "b.xlsx")


def test_a_format_in_the_last_row_of_a_sheet_adds_no_cells(tmp_path):
    book = workbook("9:00")
    book.active["Z1048576"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    assert [(row, len(cells)) for row, cells in read_sheets(Source(path=tmp_path / "a.xlsx"))["Sheet"]] == [
        (1, 4),
        (2, 4),
    ]


DETOUR, DIRECT = (
    shapely.LineString([(0, 0), (0, 1000), (1000, 1000), (1000, 0)]),
    shapely.LineString([(0, 0), (1000, 0)]),
)


def first_drive(roads):
    places = {"sites": points([(0, 0)], id=["D"], kind=["depot"]), "deliveries": points([(1000, 0)], id=["a"])}
    drive = town(mode="truck", roads=roads, zones=None, **places).plan().drives.iloc[0]
    return round(drive.length_m), round(drive.end_s)


@pytest.mark.parametrize(
    "columns",
    [
        {"highway": ["residential", None]},
        {"fclass": ["residential", None], "railway": [None, "rail"], "speed_kmh": [25, 90]},
        {"waterway": [None, "river"], "railway": ["no", "no"]},
        {"fclass": ["residential", "river"]},
        {"highway": ["residential"] * 2, "other_tags": [None, '"name"=>"x","oneway"=>"-1"']},
    ],
)
def test_other_lines_among_the_roads_are_not_driven(columns):
    assert first_drive(frame([DETOUR, DIRECT], **columns))[0] == 3000


def test_a_river_in_a_graph_is_not_driven():
    graph = nx.MultiGraph(crs=UTM)
    graph.add_nodes_from([(0, {"x": X0, "y": Y0}), (1, {"x": X0 + 1000, "y": Y0})])
    graph.add_edges_from([(0, 1, {"highway": "residential", "geometry": frame([DETOUR]).geometry[0]}), (0, 1, {})])
    assert first_drive(graph)[0] == 3000


def test_roads_may_state_other_units():
    assert first_drive(frame([DIRECT], **{"Speed (mph)": [10], "length_mi": [1]})) == (1609, 360)
    assert first_drive(frame([DIRECT], **{"Speed limit (mph)": [20]})) == first_drive(
        frame([DIRECT], maxspeed=["20 mph"])
    )
