"""Each rule of a truck's day in a case that can be worked out by hand. The town's roads take 100 s a km."""

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from tests.support.town import points, town

EAST = [(1000, 0), (2000, 0), (3000, 0)]


def day(xy=EAST, truck=None, changes=None, **columns):
    deliveries = points(xy, id=list("abcdefgh"[: len(xy)]), **columns)
    return town(mode="truck", deliveries=deliveries, zones=None, truck=truck or {}, **changes or {})


def reasons(project):
    return project.plan().deliveries.set_index("id").reason.dropna().to_dict()


def test_a_truck_reloads_for_what_does_not_fit():
    plan = day(truck={"capacity_kg": 10, "reloads": True, "reload_s": 500}, weight_kg=[8, 5, 5]).plan()
    assert (plan.stops.reload.sum(), plan.to_dict()["makespan_s"]) == (1, pytest.approx(200 + 600 + 180 + 500))


def test_an_open_route_ends_at_its_last_stop():
    plan = day(truck={"returns": False}).plan()
    assert (plan.stops.place.iloc[-1], plan.to_dict()["makespan_s"]) == ("c", pytest.approx(300 + 180))


def test_parking_counts_once_for_the_orders_of_a_stop():
    plan = day([(1000, 0)] * 3, {"parking_s": 200}).plan()
    assert plan.to_dict()["makespan_s"] == pytest.approx(200 + 200 + 180)


def test_a_place_is_visited_again_for_another_window():
    plan = day([(1000, 0), (2000, 0), (1000, 0)], window=["0-200", "300-400", "1000-1100"]).plan()
    assert plan.stops.place.tolist() == ["D", "a", "b", "a", "D"]


def test_a_truck_that_leaves_late_is_paid_from_then():
    truck = {"leaves_late": True, "cost_per_vehicle": 0, "cost_per_km": 0, "cost_per_hour": 3600}
    plan = day(EAST[:1], truck, earliest=[5000]).plan()
    assert (plan.stops.depart_s[0], plan.to_dict()["cost"]) == pytest.approx((4900, 260))


def test_a_break_fills_a_wait():
    plan = day(EAST[:1], {"break_after_min": 20, "break_min": 15}, earliest=[1500]).plan()
    assert (plan.stops.break_s.max() >= 900, plan.to_dict()["makespan_s"]) == (True, pytest.approx(1660))


def test_a_pickup_needs_the_room_that_a_delivery_leaves():
    plan = day([(1000, 0), (1000, 1000)], {"capacity_kg": 10}, weight_kg=[0, 10], pickup_kg=[10, 0]).plan()
    assert plan.stops.place.tolist() == ["D", "b", "a", "D"]


def test_one_order_of_a_higher_priority_comes_before_two_others():
    assert set(reasons(day(truck={"capacity_kg": 10}, weight_kg=[5, 5, 10], priority=[0, 0, 1]))) == {"a", "b"}


def test_an_order_is_left_out_if_its_penalty_is_less_than_its_detour():
    truck = {"cost_per_km": 1, "cost_per_hour": 0}
    project = day(truck=truck, changes={"objective": "cost"}, penalty=[None, 2.5, 1.5])
    assert reasons(project) == {"c": "Serving it would cost 2.00, and its penalty is 1.5."}


def test_balance_shares_the_work_that_the_makespan_leaves_free():
    def trucks_used(balance):
        project = day([(8000, 8000), *EAST[:2]], {"count": 3, "balance": balance}, service_s=[60, 900, 900])
        return project.plan().to_dict()["trucks_used"]

    assert (trucks_used(False), trucks_used(True)) == (2, 3)


def test_a_truck_that_never_moves_costs_nothing():
    summary = day([(0, 0)]).plan().to_dict()
    assert (summary["served"], summary["trucks_used"], summary["cost"]) == (1, 0, 0)


APART = [(3000, 0), (0, 3000)]


@pytest.mark.parametrize(
    ("truck", "columns", "words"),
    [
        ({"capacity_kg": 100}, {"weight_kg": [100, 100]}, "the trucks are full, with 200 kg ordered, 100 kg of room"),
        ({"capacity_m3": 1}, {"volume_m3": [1, 0.5]}, "the trucks are full, with 1.5 m3 ordered, 1 m3 of room"),
        ({"capacity_kg": 5}, {"pickup_kg": [4, 4]}, "the trucks are full, with 8 kg to pick up, 5 kg of room"),
        ({"shift_min": 15}, {}, "truck-1 would take 22 min, and the shift is 15 min"),
        ({"max_work_min": 15}, {}, "truck-1 would work 22 min, and max_work_min is 15"),
        ({"max_km": 7}, {}, "truck-1 would drive 12 km, and max_km is 7"),
        ({}, {"latest": [400, 400]}, "no truck is free in its time window, from 0 s to 400 s"),
    ],
)
def test_a_reason_names_only_the_limit_that_binds(truck, columns, words):
    loose = {"capacity_kg": 900, "capacity_m3": 9, "shift_min": 600, "max_work_min": 500, "break_after_min": 400}
    assert list(reasons(day(APART, loose | truck, **columns)).values()) == [f"No room was found for it: {words}."]


def test_two_limits_are_named_where_each_alone_would_bind():
    (reason,) = reasons(day(APART, {"capacity_kg": 100, "shift_min": 15}, weight_kg=[100, 100])).values()
    assert "the shift is 15 min, and the trucks are full" in reason


def rich_day():
    trucks = pd.DataFrame({"id": ["van", "cool"], "skills": [None, "cold"], "capacity_kg": [10, 6]})
    xy = [*EAST, (0, 5000), (1000, 0), (4000, 4000)]
    truck = {"reloads": True, "reload_s": 300, "break_after_min": 20, "break_min": 5, "parking_s": 30}
    columns = {"weight_kg": [8, 8, 8, 1, 1, 3], "needs": [None, None, None, "cold", None, None]}
    return day(xy, truck, {"trucks": trucks}, window=[None] * 4 + ["2500-2600; 4000-5000", None], **columns)


def test_an_unedited_day_with_reloads_and_breaks_keeps_its_times():
    plan = rich_day().plan()
    assert plan.stops.reload.any() and plan.stops.break_s.any()
    columns = ["vehicle", "place", "arrive_s", "depart_s", "reload", "break_s"]
    pd.testing.assert_frame_equal(rich_day().retime(plan).stops[columns], plan.stops[columns])


def test_an_order_is_moved_to_another_truck_if_that_may_take_it():
    plan = rich_day().plan()
    rows = plan.deliveries
    other = {"van": "cool", "cool": "van"}[rows.vehicle[4]]
    rows.loc[4, "vehicle"] = other
    assert rich_day().retime(plan).deliveries.vehicle[4] == other
    for name, words in (("van", "'d' cannot go by truck: it needs 'cold'"), ("vann", "'vann' is not in data.trucks")):
        rows.loc[3, "vehicle"] = name
        with pytest.raises(gd.InputError, match=words):
            rich_day().retime(plan)


def test_a_robust_study_takes_unlike_trucks():
    project = rich_day().changed({"robust.scenarios": 4, "robust.fresh_scenarios": 4})
    plan = project.robust()
    assert gd.check_plan(plan) == []
    assert plan.deliveries.vehicle[3] == "cool" and np.isfinite(plan.deliveries.delivered_s).all()


def test_an_order_that_is_too_far_even_alone_is_not_blamed_on_the_others():
    assert reasons(day(truck={"max_km": 5})) == {
        "c": "It does not fit even as the only order: truck-1 would drive 6 km, and max_km is 5."
    }
    assert "leaves_late may save" in reasons(day(EAST[:1], {"max_work_min": 30}, earliest=[9000]))["a"]


def test_hand_overs_and_reloads_that_take_no_time_keep_their_trips(tmp_path):
    project = day([(0, 0)] * 2, {"service_s": 0, "reloads": True, "capacity_kg": 10}, weight_kg=[10, 10])
    plan = project.plan()
    assert sorted(plan.deliveries.stop_seq) == sorted(project.retime(plan).deliveries.stop_seq) == [1, 3]
    plan.export("csv", tmp_path)
    tasks = pd.read_csv(tmp_path / "driver-truck-1.csv").task.str.replace(r"stop \d: ", "", regex=True)
    assert [task for task in tasks if task in ("hand over", "reload")] == ["hand over", "reload", "hand over"]


def test_a_run_sheet_has_single_windows_too(tmp_path):
    day(window=["0-900", "0-900; 2000-3000", None]).plan().export("csv", tmp_path)
    sheet = pd.read_csv(tmp_path / "driver-truck-1.csv").dropna(subset="delivery").set_index("delivery")
    assert sheet.window.dropna().to_dict() == {"a": "0-900", "b": "0-900; 2000-3000"}


def test_retiming_frees_a_trucks_fixed_stops_and_keeps_the_planners_reasons():
    trucks = pd.DataFrame({"id": ["van"], "stops": ["c; H; b; a"], "capacity_kg": [2]})
    project = day(changes={"trucks": trucks}, weight_kg=[1, 1, 2])
    plan = project.plan()
    again = project.retime(plan)
    assert again.stops.place.tolist() == ["D", "b", "a", "D"]
    assert again.deliveries.reason[2] == plan.deliveries.reason[2]
    plan.stops.loc[1, "vehicle"] = None
    with pytest.raises(gd.InputError, match="the stop at 'c' has no vehicle"):
        project.retime(plan)


def test_a_sheets_own_way_of_writing_is_understood_or_named():
    trucks = pd.DataFrame({"id": ["van"], "skills": ["tail lift"], "Capacity": [900], "parking_s": [5]})
    summary = day(truck={"parking_s": 60}, changes={"trucks": trucks}, needs=["Tail-lift", "no", None]).plan().to_dict()
    assert summary["served"] == 3
    assert "If 'Capacity' is our capacity_kg" in str(summary["notes"])
    assert "truck.parking_s has no effect, since every row" in str(summary["notes"])
