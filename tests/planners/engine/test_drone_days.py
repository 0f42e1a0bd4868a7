"""The rules of a day with drones, in cases that can be worked out by hand.

The town's roads take 100 s a km. Its drones fly a km in 50 s here, and climb and descend in no time.
"""

import pandas as pd
import pytest

import geodelivery as gd
from tests.support.town import points, town

DRONE = {"speed_ms": 20, "altitude_m": 0, "handling_s": 30, "service_s": 0, "reserve": 0, "endurance_min": 20}
DEPOT = points([(0, 0)], id=["D"], kind=["depot"])
AROUND = [(2000, 0), (0, 2000), (-2000, 0)]


def day(mode, xy, changes, **columns):
    deliveries = points(xy, id=list("abcdefgh"[: len(xy)]), **columns)
    return town(mode=mode, sites=DEPOT, deliveries=deliveries, zones=None, drone=DRONE).changed(changes)


def takeoffs(plan):
    return plan.flights[plan.flights.seq == 1].sort_values("start_s")


@pytest.mark.parametrize(("takeoff", "times_s"), [("together", [90, 90, 90]), ("when_ready", [30, 60, 90])])
def test_drones_leave_together_or_as_they_are_loaded(takeoff, times_s):
    plan = day("hubs", AROUND, {"hubs.takeoff": takeoff, "depot.drones": 3}, serve_by="D").plan()
    assert takeoffs(plan).start_s.tolist() == pytest.approx(times_s)


def test_an_order_that_the_common_take_off_leaves_out_names_the_key():
    project = day("hubs", AROUND[:2], {"depot.drones": 2}, serve_by="D", window=["1000-1100", "5000-5100"])
    (reason,) = project.plan().deliveries.reason.dropna()
    assert 'hubs.takeoff = "when_ready"' in reason
    assert takeoffs(project.changed({"hubs.takeoff": "when_ready"}).plan()).start_s.tolist() == pytest.approx(
        [900, 4900]
    )


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_a_drone_waits_for_a_charged_pack(mode):
    changes = {"depot.drones": 1, "truck.drones": 0, "drone.batteries": 2, "drone.swap_s": 40, "drone.charge_min": 20}
    sorties = takeoffs(day(mode, AROUND, changes | {"drone.handling_s": 0}, serve_by="D").plan())
    assert sorties.start_s.tolist() == pytest.approx([0, 240, 200 + 1200 + 40])
    assert sorties.battery.tolist() == ["D/pack-1", "D/pack-2", "D/pack-1"]


def test_an_order_for_which_no_pack_is_ready_says_so():
    changes = {"depot.drones": 1, "hubs.takeoff": "when_ready", "drone.charge_min": 60, "truck.shift_min": 30}
    (reason,) = day("hubs", AROUND[:2], changes, serve_by="D").plan().deliveries.reason.dropna()
    assert "no battery is ready in time, with 1 for each drone and 60 min to charge" in reason


def test_one_driver_launches_two_drones_and_hands_over_while_they_fly():
    changes = {"truck.drones": 2, "drone.endurance_min": 3, "drone.recovery_s": 10}
    project = day("tandem", [(5000, 0), (6000, 0), (5000, 1000)], changes, serve_by=["truck", "drone", "drone"])
    summary = project.changed({"truck.service_s": 70}).plan().to_dict()
    assert (summary["drones_used"], summary["makespan_s"]) == (2, pytest.approx(500 + 60 + 100 + 10 + 500))


def test_a_launch_is_put_off_so_that_the_battery_lasts():
    """The truck must wait at b, and the drone could not hover for so long."""
    changes = {"drone.endurance_min": 5, "tandem.loops": False, "truck.drones": 2}
    columns = {"serve_by": ["truck", "truck", "drone", "drone"], "earliest": [None, None, None, 3000]}
    plan = day("tandem", [(7000, 0), (8000, 0), (7500, 1000), (7500, -1000)], changes, **columns).plan()
    assert plan.to_dict()["served"] == 4 and plan.flights.battery_left.min() >= -1e-9
    assert takeoffs(plan).start_s.max() > 2900


def test_tandem_keeps_a_deadline_and_minimises_cost():
    changes = {"objective": "cost", "truck.drones": 2, "drone.cost_per_vehicle": 0}
    plan = day("tandem", [(4000, 0), (0, 4000)], changes, weight_kg=[9, 1], latest=[500, 500]).plan()
    assert plan.deliveries.served_by.tolist() == ["truck", "drone"]


@pytest.mark.parametrize("takeoff", ["together", "when_ready"])
def test_unlike_trucks_with_drones_are_saved_checked_and_retimed(takeoff, tmp_path):
    trucks = pd.DataFrame({"id": ["van", "lorry"], "drones": [2, 0], "capacity_kg": [4, 50], "reloads": [True, False]})
    project = town(trucks=trucks, depot={"drones": 1}, hubs={"takeoff": takeoff}, truck={"break_after_min": 25})
    plan = project.plan()
    plan.to_file(tmp_path / "plan.gpkg")
    assert gd.check_plan(tmp_path / "plan.gpkg") == [] and "lorry" not in set(plan.flights.carrier)
    again = project.retime(plan).deliveries.delivered_s
    assert again.tolist() == pytest.approx(plan.deliveries.delivered_s.tolist(), nan_ok=True)
