"""Time windows in the dispatch mode, under every policy."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.check.layers.saved_plan import check_layers
from tests.support.dispatch_region import DRONE, POLICIES, region
from tests.support.inputs.timed_zones import at, zone_file
from tests.support.town import points

OUT_S = 2000 / 20 + 120 / 4.25 + 120 / 3.4
"""To an address 2 km away."""


def one_drone(orders, policy, **values):
    return region(orders, **{"dispatch": {"policy": policy}, "depot": {"drones": 1}, "start": at(0)} | values)


@pytest.mark.parametrize("policy", POLICIES)
def test_an_order_that_is_not_due_holds_up_nothing(policy):
    """There are more such orders at the head of the queue than a drone has in view."""
    earliest_s = [3600] + [50_000] * 40 + [None]
    orders = points([(0, 2000)] * 42, id=range(42), earliest_s=earliest_s, ordered=[0] * 41 + [10])
    plan = one_drone(orders, policy).plan()
    assert plan.deliveries.delivered_s[[41, 0]].tolist() == pytest.approx([10 + 30 + OUT_S + 60, 3660])
    assert plan.deliveries.wait_s[0] == pytest.approx(3660) and plan.to_dict()["unserved"] == 0
    assert plan.queue.waiting[plan.queue.time_s < 40_000].max() == 0


@pytest.mark.parametrize("policy", POLICIES)
def test_a_spare_carrier_takes_an_order_that_is_due_by_the_time_it_gets_there(policy):
    orders = points([(0, 2000), (0, 2100)], id=["x", "y"], earliest_s=[None, 320])
    assert one_drone(orders, policy).plan().deliveries.sortie.tolist() == [1, 1]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_missed_window_gives_way_to_the_next_or_to_a_reason(policy):
    window = ["", "08:05-08:10; 09:00-09:10", "08:05-08:10", "by 08:02", "after 11:00"]
    orders = points([(0, 9000), *[(0, -2000)] * 4], id=list("abcde"), window=window, ordered=[0, 1, 1, 1, 1])
    deliveries = one_drone(orders, policy, truck={"shift_min": 120}).plan().deliveries
    assert deliveries.delivered_s[1] == pytest.approx(3660)
    assert "No drone could leave in time for its time window, which closes at 08:10" in deliveries.reason[2]
    assert "closes at 08:02, and a drone needs until 08:04" in deliveries.reason[3]
    assert "opens at 11:00, and the shift ends at 10:00" in deliveries.reason[4]


@pytest.mark.parametrize("policy", POLICIES)
def test_only_the_arrival_need_lie_in_the_window_if_so_set(policy):
    orders = points([(0, 2000)], id=["x"], latest_s=30 + OUT_S + 1)
    served = [one_drone(orders, policy, windows=rule).plan().to_dict()["served"] for rule in ("arrival", "handover")]
    assert served == [1, 0]


@pytest.mark.parametrize("policy", POLICIES)
def test_a_drone_in_the_lower_lane_leaves_later_and_is_on_the_dot(policy):
    orders = points([(-2000, 0)], id=["x"], earliest_s=1000, latest_s=1010)
    plan = one_drone(orders, policy, dispatch={"policy": policy, "scheme": "highways"}).plan()
    assert plan.flights.altitude_m[0] == 100 and plan.deliveries.delivered_s[0] == pytest.approx(1010)


def test_joint_keeps_a_drone_for_a_window_that_is_about_to_open():
    orders = points([(0, 9000), (0, -2000)], id=["x", "y"], earliest_s=[None, 400], latest_s=[None, 500])
    served = [one_drone(orders, policy).plan().to_dict()["served"] for policy in ("joint", "optimal")]
    assert served == [2, 1]


@pytest.mark.parametrize("policy", ["optimal", "joint"])
def test_a_replanned_day_keeps_a_new_window(policy):
    orders = points([(0, 2000)], id=["x"], earliest_s=3600.0)
    plan = one_drone(orders, policy).plan()
    new = one_drone(orders.assign(earliest_s=5000.0), policy).replan(plan, 1000)
    assert new.deliveries.delivered_s[0] == pytest.approx(5060) and new.to_dict()["queued"] == 0


def test_a_failed_delivery_is_tried_again_at_once_if_the_pause_would_miss_its_window():
    project = one_drone(points([(0, 2000)], id=["x"], latest_s=1250), "optimal", drone=DRONE | {"charge_min": 0})
    new = project.replan(project.plan(), 300, [("x", "failed")])
    assert new.deliveries.delivered_s[0] == pytest.approx(2 * (30 + OUT_S + 60) + OUT_S)


def test_the_checker_verifies_windows():
    plan = one_drone(points([(0, 2000)], id=["x"], earliest_s=1000, latest_s=2000), "joint").plan()
    for change in ({"earliest_s": 1001.0}, {"latest_s": 1059.0}):
        faults = check_layers({**plan.layers, "deliveries": plan.deliveries.assign(**change)})
        assert "is handed over at 08:17" in str(faults)


def random_windows(random):
    """Up to three, in whole minutes."""
    windows = []
    opens_s = 60 * int(random.integers(1, 90))
    for _ in range(random.integers(0, 4)):
        closes_s = opens_s + 60 * int(random.choice([1, 5, 30, 60]))
        windows.append((opens_s, closes_s))
        opens_s = closes_s + 60 * int(random.integers(1, 60))
    return windows


def random_day(seed, folder):
    random = np.random.default_rng(seed)
    windows = [random_windows(random) for _ in range(40)]
    orders = points(
        random.uniform((-4000, -4000), (19_000, 4000), (40, 2)),
        id=range(40),
        window=[
            "; ".join(f"{at(opens_s)[11:16]}-{at(closes_s)[11:16]}" for opens_s, closes_s in own) for own in windows
        ],
        ordered=random.integers(0, 3600, 40),
        weight_kg=random.uniform(0, 4, 40).round(1),
        service_s=random.choice([0, 45, 90], 40),
        premium=random.random(40) < 0.2,
        warehouse=random.choice(["", "", "", "W"], 40),
    )
    fleet = pd.DataFrame({"warehouse": list("WWEE"), "type": list("ABAA"), "count": [2, 1, 2, 1]})
    values = {
        "fleet": fleet.assign(speed_ms=[20, 28, 20, 20], reserved=[False, False, False, True]),
        "dispatch": {"policy": POLICIES[seed % 4], "scheme": ["free", "highways", "hybrid"][seed % 3]},
        "drone": DRONE | {"payload_exponent": random.choice([0, 0.5]), "lands_to_deliver": random.random() < 0.5},
        "windows": str(random.choice(["handover", "arrival"])),
        "air": {"separation_m": int(random.choice([0, 100]))},
        "weather": {"wind_speed_ms": int(random.choice([0, 5]))},
    }
    if random.random() < 0.5:
        values["zones"] = zone_file(folder, [(shapely.Point(2500, 0).buffer(1500), 3000, 5000)])
    return region(orders, start=at(0), **values), windows, values["windows"]


def assert_in_windows(plan, windows, rule):
    """From the flights: a drone hands over when it arrives, and flies on when it is done."""
    assert gd.check_plan(plan) == [] and not plan.flights.hover_s.any()
    for row, own in zip(plan.deliveries.itertuples(), windows):
        if row.served_by is None:
            assert row.reason and (own or "window" not in row.reason)
            continue
        legs = plan.flights[plan.flights.sortie == row.sortie]
        arrival_s = legs.end_s[legs.to_no == row.place_no].item()
        done_s = legs.start_s[legs.from_no == row.place_no].item()
        assert done_s == pytest.approx(arrival_s + row.service_s) and legs.start_s.min() >= row.ordered_s
        last_s = done_s if rule == "handover" else arrival_s
        assert any(
            min(opens_s, closes_s - (last_s - arrival_s)) - 1e-3 <= arrival_s and last_s <= closes_s + 1e-3
            for opens_s, closes_s in own or [(0, math.inf)]
        )


@pytest.mark.parametrize("seed", range(8))
def test_random_windows_are_kept(seed, tmp_path):
    project, windows, rule = random_day(seed, tmp_path)
    plan = project.plan()
    assert_in_windows(plan, windows, rule)
    assert plan.deliveries.served_by[[bool(own) for own in windows]].notna().sum() >= 8
    if seed in (0, 3):
        assert_in_windows(project.replan(plan, 2500, [(plan.flights.vehicle[0], "late", 20)]), windows, rule)
