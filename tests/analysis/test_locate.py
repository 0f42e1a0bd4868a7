"""Where the bases should go."""

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.project.analyses import locate_times
from tests.support.oracles.siting_cases import beasley_project, san_francisco
from tests.support.town import (
    EVIL,
    X0,
    cli,
    frame,
    grid_roads,
    points,
    shared,
    town,
    town_files,
    town_raster,
    write_raster,
)

DRONE = {"speed_ms": 20, "endurance_min": 12, "reserve": 0, "altitude_m": 0}
"""It flies 7.2 km there and back, and 1.2 km in a minute."""
HOMES = [(0, 0), (100, 0), (200, 0), (5000, 0), (5100, 0), (9000, 0)]


def along_a_line(**rules):
    candidates = points([(100, 0), (2500, 0), (4500, 0), (9000, 100)], id=list("ABCD"), cost_per_day=[30, 5, 10, 10])
    homes = points(HOMES, id=list("uvwxyz"))
    return gd.Project(candidates=candidates, deliveries=homes, drone=DRONE, locate={"within_min": 1} | rules)


def chosen(result):
    return "".join(result.sites.query("chosen")["id"])


@pytest.mark.parametrize(
    ("rules", "bases"),
    [
        ({"count": 1}, "A"),
        ({"count": 2}, "AC"),
        ({"count": 2, "keep": ["D"]}, "AD"),
        ({"budget": 25}, "CD"),
        ({"budget": 25, "count": 3}, "BCD"),
        ({"budget": 99}, "ACD"),
        ({"budget": 99, "goal": "median"}, "ACD"),
        ({"budget": 25, "count": 1}, "C"),
        ({"goal": "median", "count": 1}, "B"),
        ({"goal": "center", "count": 1}, "C"),
        ({"goal": "fewest"}, "ACD"),
        ({"goal": "fewest", "within_min": 4}, "C"),
    ],
)
def test_each_goal_has_its_own_best_bases(rules, bases):
    result = along_a_line(**rules).locate()
    assert chosen(result) == bases and result.to_dict()["status"] == "optimal"


def test_empty_rents_and_demands_are_warned_of():
    candidates = points([(0, 0), (50, 0)], id=["A", "B"], cost_per_day=[5, None])
    homes = points([(0, 0), (100, 0)], id=["u", "v"], demand=[None, 3])
    notes = (
        gd.Project(candidates=candidates, deliveries=homes, drone=DRONE).locate().summary["notes"].item().splitlines()
    )
    assert sum(own.startswith("Warning") and "is empty in" in own for own in notes) == 2


def test_of_two_bases_in_one_place_the_cheaper_is_taken_and_is_no_candidate_next_time():
    candidates = points([(0, 0), (0, 0), (5000, 0)], id=list("ABC"), cost_per_day=[9, 4, 1])
    homes = points(HOMES[:3], id=list("uvw"))
    project = gd.Project(candidates=candidates, deliveries=homes, drone=DRONE, locate={"goal": "median", "count": 1})
    assert chosen(first := project.locate()) == "B"
    assert (
        chosen(project.changed({"data.sites": first.sites, "locate.count": 2, "locate.keep": ["B"]}).locate())[0] == "B"
    )


def test_the_report_counts_what_is_not_reached_by_its_cause(tmp_path):
    homes = points([(0, 0)] * 3, id=list("uvw"), weight_kg=[1, 30, 40])
    along_a_line(count=1).changed({"data.deliveries": homes}).locate().export("html", tmp_path / "l.html")
    assert (tmp_path / "l.html").read_text().count("its weight is over the payload") == 1


def test_the_layers_say_who_is_served_and_what_each_base_adds():
    result = along_a_line(count=1).locate()
    assert result.demand["time_s"].tolist() == pytest.approx([5, 0, 5, 245, 250, np.nan], nan_ok=True)
    assert result.demand["covered"].sum() == 3 and result.demand["reason"].iloc[-1] == "no chosen base reaches it"
    assert result.curve[["count", "covered", "gain"]].to_numpy().tolist() == [[1, 3, 3], [2, 5, 2], [3, 6, 1]]
    assert result.service_areas["area_km2"].item() == pytest.approx(np.pi * 1.2**2, rel=0.01)
    assert result.sets["bases"].tolist()[:2] == ["A", "C"]


@pytest.mark.parametrize("soft", [False, True])
def test_the_times_are_those_of_reach(soft, monkeypatch):
    cost = {"data": frame([shapely.Point(1500, 2500).buffer(900)]), "weight": 3} if soft else None
    project = town(cost=cost, weather={"wind_speed_ms": 5}, air={"minimise": "time" if soft else "length"})
    theirs, rules = project.reach().deliveries, {"locate.count": 3, "locate.goal": "median"}
    for by, column in (("drone", "time_s"), ("truck", "truck_time_s")):
        ours = project.changed(rules | {"locate.by": by}).locate().demand
        assert ours["time_s"].tolist() == pytest.approx(theirs[column].tolist(), rel=2e-3, nan_ok=True)
    monkeypatch.setattr(locate_times, "_MOST_SEARCHED_PAIRS", 0)
    ours = project.changed(rules).locate().demand
    assert ours["time_s"].tolist() == pytest.approx(theirs["time_s"].tolist(), rel=0.02, nan_ok=True)
    assert "restricted zone 'park'" in ours["reason"][6] and "over the payload" in ours["reason"][5]


@pytest.mark.parametrize("form", ["polygons", "raster", "points"])
def test_the_population_is_a_demand(form, tmp_path):
    squares = [shapely.box(0, 0, 1000, 1000), shapely.box(8000, 0, 9000, 1000)]
    cells = town_raster(lambda x, y: (y > 0) * (y < 1000) * (25 * (abs(x - 500) < 500) + 225 * (abs(x - 8500) < 500)))
    people = {
        "polygons": frame(squares, population=[100, 900]),
        "raster": write_raster(tmp_path / "people.tif", cells),
        "points": frame(shapely.centroid(squares), population=[100, 900]),
    }[form]
    project = along_a_line(count=1).changed({"data.deliveries": None, "data.population": people})
    summary = project.locate().to_dict()
    assert (summary["bases"], summary["demand_of"]) == ("D", "people") and summary["demand"] == pytest.approx(1000)
    assert project.changed({"data.area": frame([shapely.box(-99, -99, 3000, 3000)])}).locate().to_dict()["bases"] == "A"


def test_a_column_weighs_the_addresses_and_own_times_need_no_roads():
    rows = [(site, home, 60 + 600 * (site != best)) for site in "ABCD" for home, best in zip("uvwxyz", "AAACCD")]
    project = along_a_line(count=1, by="truck").changed(
        {
            "data.travel": pd.DataFrame(rows, columns=["from_id", "to_id", "time_s"]),
            "data.deliveries": points(np.add(HOMES, 7), id=list("uvwxyz"), population=[1, 1, 1, 1, 1, 9]),
        }
    )
    result = project.locate()
    assert chosen(result) == "D" and result.to_dict()["covered"] == 9
    assert result.service_areas.total_bounds[0] - X0 == pytest.approx(7057, abs=1)


@pytest.mark.parametrize(
    ("mode", "kind"), [("hubs", "remote_depot"), ("tandem", "hub"), ("mothership", "hub"), ("dispatch", "depot")]
)
def test_the_best_sets_are_planned_beside_no_new_site_and_can_be_given_as_sites(mode, kind, tmp_path):
    project = town(
        mode=mode,
        sites=points([(0, 0)], id=["D"], kind=["depot"]),
        candidates=points([(7000, 6000), (3000, 6000), (8000, 0)], cost_per_day=[20, 30, 40]),
        locate={"goal": "median", "count": 2, "keep": ["D"], "confirm": 2},
        search={"iterations": 50, "compare": False},
        mothership={"slots": 4},
    )
    result = project.locate()
    assert result.runs["bases"].tolist() == ["no new site", *result.sets["bases"][:2]]
    assert result.runs["sites_cost"].tolist()[:2] == [0, result.to_dict()["cost_per_day"]]
    result.to_file(tmp_path / "l.gpkg")
    plan = project.changed({"data.sites": {"path": tmp_path / "l.gpkg", "layer": "sites"}}).plan()
    assert plan.sites["kind"].tolist() == ["depot", kind] and ", ".join(plan.sites["id"]) == result.to_dict()["bases"]
    assert plan.to_dict()["served"] == gd.read_plan(tmp_path / "l-plans/run-1.gpkg").to_dict()["served"]


def test_car_parks_are_found_in_the_roads_file():
    project = gd.load(shared("cases/rutland/project.toml")).changed({"data.candidates": "osm", "locate.by": "truck"})
    sites = project.locate().sites.query("~existing")
    assert len(sites) > 100 and sites["chosen"].sum() == 3 and {"parking", "fuel"} <= set(sites["use"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"locate.keep": ["E"]}, "no site or candidate has the id 'E'"),
        ({"locate.keep": ["A", "B"], "locate.count": 1}, "That count includes them"),
        ({"locate.budget": 2}, "the cheapest base costs 5"),
        ({"locate.by": "truck"}, "Add data.roads or data.travel"),
        ({"locate.demand": "population"}, "Add population"),
        ({"data.candidates": None}, "chooses among places"),
        ({"data.candidates": "osm", "data.roads": grid_roads()}, "Give an .osm.pbf"),
        ({"data.candidates": points([(90_000, 0)])}, "No candidate reaches any demand"),
        ({"data.candidates": points([(0, 5000)])}, "the shortest trip takes 4.17"),
        ({"data.candidates": points([(0, 0)], cost_per_day=["dear"])}, "cost_per_day is 'dear'"),
        ({"data.candidates": points([(0, 0)] * 5001)}, "the limit is 5,000"),
    ],
)
def test_bad_input_is_named(changes, words):
    with pytest.raises(gd.InputError, match=words):
        along_a_line().changed(changes).locate()


def test_the_command_writes_layers_a_chart_and_a_report_in_which_text_stays_text(tmp_path):
    project = town_files(tmp_path)
    points([(2000, 500), (7000, 6000)], id=[EVIL, "$x^$"]).to_file(tmp_path / "c.gpkg")
    run = cli(
        "locate", project, "--set", "data.candidates=c.gpkg", "--set", "locate.count=2", "-o", tmp_path / "l.gpkg"
    )
    assert run.returncode == 0 and "proven to be the best" in run.stdout and (tmp_path / "l.png").exists()
    for _ in range(2):
        assert cli("export", tmp_path / "l.gpkg", "--to", "html", "-o", tmp_path / "l.html").returncode == 0
    page = (tmp_path / "l.html").read_text()
    assert "With 2 bases" in page and page.count("<img") == 2 and "&lt;img" in page


@pytest.mark.parametrize(("name", "optimum"), [("pmed1", 5819), ("pmed2", 4093), ("pmed7", 5631)])
def test_beasleys_optima(name, optimum, tmp_path):
    shared("benchmarks/p-median")
    summary = beasley_project(name, tmp_path).locate().to_dict()
    assert summary["status"] == "optimal" and summary["mean_s"] * summary["demand"] == pytest.approx(optimum)


def test_san_franciscos_optima():
    for row in pd.read_csv(shared("benchmarks/covering/best-known.csv")).query("p == 4").itertuples():
        assert san_francisco(row.problem, row.p, row.radius_m) == pytest.approx(row.optimum, abs=0.01)
