"""What is too large, or beyond a solver, is refused at once. A summary says what its plan needs."""

import dataclasses
import json
import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine
from pydantic import create_model

import geodelivery as gd
from geodelivery import planners
from geodelivery.model.problem import Delivery
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.settings.form_schema import settings_schema
from geodelivery.settings.mode_rules import RULES
from tests.support.cases import case_of
from tests.support.town import UTM, X0, Y0, frame, points, town, town_data

IN_A_FILES_UNIT = ("weather.limit", "weather.level")


def test_every_count_and_time_has_a_limit():
    numbers = [entry for entry in settings_schema() if entry["type"] in ("integer", "number")]
    assert len(numbers) > 80
    for entry in (entry for entry in numbers if entry["key"] not in IN_A_FILES_UNIT):
        with pytest.raises(gd.InputError, match=re.escape(entry["key"])):
            gd.Project().changed({entry["key"]: entry["most"] * 2})


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"sites": town_data()["sites"].assign(drones=10**6)}, "the limit for drones is 10,000"),
        ({"deliveries": town_data()["deliveries"].assign(service_s=1e12)}, "the limit for service_s"),
        ({"deliveries": town_data()["deliveries"].assign(ordered=1.8e9)}, "366 days.*Unix time"),
        ({"mode": "dispatch", "fleet": pd.DataFrame({"warehouse": "D", "count": [9000, 9000]})}, "18,000 drones"),
        ({"mode": "dispatch", "fleet": pd.DataFrame({"warehouse": "D", "count": [1.5]})}, "whole number"),
    ],
)
def test_columns_have_limits_too(values, words):
    with pytest.raises(gd.InputError, match=words):
        town(**values).plan()


def test_a_plan_saved_beyond_a_limit_still_opens():
    plan = town().plan()
    settings = plan.to_dict()["settings"]
    settings["depot"]["drones"] = 10**6
    assert (
        gd.check_plan(gd.GeoPlan({**plan.layers, "summary": plan.summary.assign(settings=json.dumps(settings))})) == []
    )


def test_many_orders_at_one_address_take_little_memory():
    jitter = np.random.default_rng(0).uniform(0, 0.02, (20_000, 2))
    inputs = town(deliveries=points(1000 + jitter, id=range(20_000)))._inputs
    tracemalloc.start()
    places = Workspace().places(inputs)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(places.xy) == 4 and peak < 100e6


def test_control_characters_do_not_reach_the_terminal():
    evil = "a\x1b[2J\x07\x9b\u202eb"
    deliveries = town_data()["deliveries"].assign(id=[evil, *"bcdefg"], earliest=60, latest=61)
    plan = town(deliveries=deliveries).plan()
    with pytest.raises(gd.InputError) as error:
        town(deliveries=deliveries.assign(id=evil)).plan()
    assert plan.deliveries.id[0] == evil
    for text in (plan.to_dict()["notes"], str(error.value)):
        assert r"a\x1b[2J\x07\x9b\u202eb" in text and text.replace("\n", "").isprintable()


@pytest.mark.parametrize("mode", RULES)
def test_a_constraint_that_no_solver_lists_is_refused(mode):
    problem = case_of(town(mode=mode)).problem
    new_delivery = dataclasses.make_dataclass("New", [("chilled", bool, False)], bases=(Delivery,), frozen=True)
    deliveries = tuple(new_delivery(**vars(item), chilled=item.id == "c") for item in problem.deliveries)
    with pytest.raises(gd.InputError, match=r"cannot honour the column chilled \(delivery 'c'"):
        planners.solve(dataclasses.replace(problem, deliveries=deliveries))
    truck = create_model("New", __base__=gd.Truck, most_stops=(int, 0))(most_stops=3)
    with pytest.raises(gd.InputError, match=r"cannot honour truck\.most_stops = 3"):
        planners.solve(dataclasses.replace(problem, settings=problem.settings.model_copy(update={"truck": truck})))


def test_a_missing_limit_on_drones_is_said():
    assert re.search(r"No limit.*uses \d.*Set truck.drones and depot.drones", town().plan().to_dict()["notes"])
    assert "Set depot.drones to" in town(truck={"drones": 1}).plan().to_dict()["notes"]
    assert town(truck={"drones": 1}, depot={"drones": 1}).plan().to_dict()["notes"] == ""


def test_every_summary_gives_the_fleet_and_trucks_alone(tmp_path):
    project = town(robust={"scenarios": 2, "fresh_scenarios": 2, "thresholds": [0.7]})
    study = project.compare()
    alone = study.plans["truck"].to_dict()
    assert {"trucks_used", "drones_used", "cost", "truck_alone_cost"} <= set(str(study).split())
    others = [study.plans[mode] for mode in ("hubs", "tandem", "mothership")]
    for plan in (*others, project.robust(), project.retime(study.plans["hubs"])):
        summary = plan.to_dict()
        page = plan.export("html", tmp_path / "r.html")[0].read_text(encoding="utf-8")
        for text in (str(plan), plan._repr_html_(), page):
            assert re.search(f"{summary['trucks_used']} trucks? and {summary['drones_used']} drone", text)
            assert re.search(f"(cheapest such day costs|at their cheapest:) {alone['cost']:.2f}", text)
        assert summary["truck_alone_makespan_s"] == pytest.approx(alone["makespan_s"])


@pytest.mark.parametrize("count", [600, 2600])
def test_too_many_trucks_with_a_speed_each_are_refused(count):
    orders = points([(3 * number, 0) for number in range(count)], id=range(count))
    trucks = pd.DataFrame({"id": range(1000), "speed_kmh": 20 + np.arange(1000) / 100})
    with pytest.raises(gd.InputError, match="1,000 different driving times"):
        town(mode="truck", deliveries=orders, trucks=trucks).plan()


def ragged(spikes_m):
    angles = np.linspace(0, 2 * np.pi, 60_000, endpoint=False)
    radii = 500 + spikes_m * np.random.default_rng(0).random(len(angles))
    return frame([shapely.Polygon(np.c_[4000 + radii * np.cos(angles), 2000 + radii * np.sin(angles)])], name=["fen"])


def test_a_zone_with_crowded_corners_is_simplified_outwards_or_refused():
    result = town(zones=ragged(3)).paths()
    closed, zone = result.no_fly.union_all(), ragged(3).geometry[0]
    assert closed.covers(zone) and closed.area < 1.04 * zone.area and "60,001 corners" in result.to_dict()["notes"]
    with pytest.raises(gd.InputError, match="'fen' has 60,001 corners"):
        town(zones=ragged(400)).paths()


def test_a_raster_with_too_many_cells_in_reach_is_refused(tmp_path):
    place = Affine(0.2, 0, X0 - 6000, 0, -0.2, Y0 + 14_000)
    options = {"tiled": True, "sparse_ok": True, "bigtiff": "yes"}
    rasterio.open(tmp_path / "people.tif", "w", "GTiff", 100_000, 100_000, 1, UTM, place, "float32", **options).close()
    with pytest.raises(gd.InputError, match=r"people\.tif.*Resample"):
        town(population=tmp_path / "people.tif").paths()


def test_a_power_table_may_end_at_a_rounded_payload():
    def drone(last_kg):
        watts = {f"{phase}_w": [500, 700] for phase in ("climb", "cruise", "descent", "hover")}
        return {"payload_lb": 5, "battery_wh": 900, "power": {"load_kg": [0, last_kg]} | watts}

    assert gd.Project(drone=drone(2.26796)).settings.drone.payload_kg == pytest.approx(2.2679619)
    with pytest.raises(gd.InputError, match=r"ends at 2\.2 kg, and payload_kg is 2\.26796"):
        gd.Project(drone=drone(2.2))
