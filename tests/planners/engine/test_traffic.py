"""`truck.traffic`: speeds that change by the hour."""

from dataclasses import replace

import numpy as np
import pytest

import geodelivery as gd
from geodelivery.settings.hourly_traffic import driven_until_s, traffic_table
from tests.support.cases import changed, solved
from tests.support.flying_problems import flying_problem
from tests.support.mixed_problems import mixed_problem, pick
from tests.support.town import points, town, town_data

START = "2026-06-01T08:00:00+02:00"


def to_one_address(traffic, **values):
    """600 s each way on free roads, and 60 s there."""
    truck = {"traffic": traffic} | values.pop("truck", {})
    data = {"deliveries": points([(6000, 0)], id=["x"]), "sites": town_data()["sites"][:1]}
    return town(**{"mode": "truck", "start": START, "truck": truck} | data | values)


def test_a_drive_changes_speed_when_the_traffic_does():
    plan = to_one_address({"07:00": 0.5, "08:10": 1}).plan()
    assert (plan.drives["end_s"] - plan.drives["start_s"]).tolist() == pytest.approx([900, 600])
    assert plan.drives["road_s"].tolist() == pytest.approx([600, 600])
    assert gd.check_plan(plan) == []


def test_a_truck_that_leaves_late_allows_for_the_traffic_on_its_way():
    orders = points([(6000, 0)], id=["x"], earliest=["10:00"])
    plan = to_one_address("09:00=0.5", deliveries=orders, truck={"leaves_late": True}).plan()
    assert plan.drives["start_s"][0] == pytest.approx(7200 - 1200)


def test_the_reason_counts_the_traffic():
    orders = points([(6000, 0)], id=["x"], latest=["08:15"])
    assert "a truck needs until 08:21" in to_one_address("07:00=0.5", deliveries=orders).plan().deliveries["reason"][0]


def test_a_mothership_keeps_to_it():
    project = town(mode="mothership", start=START, mothership={"slot_min": 60})
    free, slow = (project.changed({"truck.traffic": traffic}).plan() for traffic in (None, "00:00=0.8"))
    assert len(slow.drives) > 0
    assert (slow.drives["end_s"] - slow.drives["start_s"]).tolist() == pytest.approx(
        (slow.drives["road_s"] / 0.8).tolist()
    )
    assert slow.to_dict()["served"] == free.to_dict()["served"]


@pytest.mark.parametrize(
    ("traffic", "words"),
    [({"7am": 0.5}, "no time of day"), ({"07:00": 70}, "write 0.7"), ("07:00=1; 7:00=2", "twice"), (0.7, "times and")],
)
def test_a_bad_table_is_refused(traffic, words):
    with pytest.raises(gd.InputError, match=words):
        to_one_address(traffic).plan()


def test_it_needs_a_start():
    with pytest.raises(gd.InputError, match="start"):
        to_one_address("07:00=0.5", start=None).plan()


def test_leaving_later_never_arrives_earlier_and_a_drive_can_be_timed_backwards():
    random = np.random.default_rng(0)
    table = traffic_table(list(zip(600.0 * np.arange(12), random.uniform(0.1, 2, 12))))
    leave_s = np.sort(random.uniform(0, 8000, 200))
    arrive_s = [driven_until_s(table, own, 1500) for own in leave_s]
    assert (np.diff(arrive_s) > 0).all()
    assert [driven_until_s(table, own, -1500) for own in arrive_s] == pytest.approx(leave_s)


def in_traffic(seed, mode):
    sizes = 1 + seed % 30, 1 + seed % 3
    problem = mixed_problem(seed, *sizes) if mode == "truck" else flying_problem(seed, mode, *sizes)
    random = np.random.default_rng([seed, 3])
    tables = [None, "08:20=0.4; 09:10=1", "07:00=0.6; 08:45=1.5; 10:00=0.8"]
    trucks = (
        replace(own, type=own.type.model_copy(update={"traffic": pick(random, tables)})) for own in problem.trucks
    )
    return replace(changed(problem, {"start": START}), own_trucks=tuple(trucks))


@pytest.mark.parametrize("mode", ["truck", "hubs", "tandem"])
@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_rules_in_traffic_passes_the_checker(seed, mode):
    plan = solved(in_traffic(seed, mode), {"search.iterations": 60})
    assert all(outcome.served_by or "None" not in outcome.reason for outcome in plan.outcomes)
