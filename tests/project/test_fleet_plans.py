"""From a project with every rule of a truck's day to a saved plan, its exports, and the same orders read in again."""

import pandas as pd
import pytest

import geodelivery as gd
from tests.support.town import points, town

ORDERS = {
    "id": ["a", "b", "twice", "back", "cold", "far", "heavy", "here"],
    "weight_kg": [8, 8, 1, 0, 2, 30, 900, 1],
    "pickup_kg": [0, 2, 0, 6, 0, 0, 0, 0],
    "volume_m3": [1, 1, 0, 0.5, 0, 0, 0, 0],
    "needs": [None, None, None, None, "Cold; lift", None, None, None],
    "window": [None, None, "08:00-08:01; 09:00-09:30:30", None, None, "09:00-09:10; from 23:00", None, None],
    "warehouse": ["D", "D", None, "D", None, "E", None, "D"],
    "priority": [2, None, None, None, 1, None, None, None],
    "penalty": [None, None, None, None, None, None, 40, None],
}
XY = [(2000, 0), (0, 3000), (2000, 0), (5000, 1000), (1000, 5000), (7000, 6000), (4000, 4000), (0, 0)]
TRUCKS = {
    "id": ["van", "lorry"],
    "depot": ["D", "E"],
    "capacity_kg": [10, 100],
    "skills": ["cold; lift", None],
    "reloads": [True, False],
    "returns": [True, False],
    "leaves_late": [False, True],
    "speed_kmh": [None, 20],
    "u_turn_s": [30, 90],
    "break_after_min": [30, None],
}


def project(deliveries):
    return town(
        mode="truck",
        start="2026-06-01T08:00:00+02:00",
        sites=points([(0, 0), (8000, 8000)], id=["D", "E"], kind="depot"),
        deliveries=deliveries,
        trucks=pd.DataFrame(TRUCKS),
        truck={"parking_s": 45, "reload_s": 300, "break_min": 10},
        zones=None,
    )


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("fleet") / "plan.gpkg"
    project(points(XY, **ORDERS)).plan().to_file(path)
    return gd.read_plan(path)


def test_the_saved_plan_passes_and_exports(saved, tmp_path):
    assert gd.check_plan(saved) == []
    assert (saved.to_dict()["served"], saved.to_dict()["penalty_cost"]) == (7, 40)
    van = saved.stops[saved.stops.vehicle == "van"]
    assert van.reload.any() and van.break_s.max() >= 600 and van.collected.sum() == 2 and van.load_kg.max() <= 10
    assert saved.stops[saved.stops.vehicle == "lorry"].action.iloc[-1] == "deliver 1, end"
    assert all(saved.export(to, tmp_path / to) for to in ("html", "gpx", "csv"))


def test_its_deliveries_can_be_planned_again(saved):
    again = project(saved.deliveries).plan()
    columns = [*ORDERS, "windows_s", "earliest_s", "latest_s"]
    pd.testing.assert_frame_equal(
        again.deliveries[columns].astype(object).fillna(""), saved.deliveries[columns].astype(object).fillna("")
    )
