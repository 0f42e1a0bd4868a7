"""Drones that are kept apart, by levels first and by waits after that."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.air.conflicts import Leg, find_conflicts
from geodelivery.jit.compiled import layout
from geodelivery.model.flight.legs_by_period import Period, Sparse
from tests.support.cases import changed, solved
from tests.support.flying_problems import OF_MODE, flying_problem
from tests.support.mixed_problems import pick
from tests.support.oracles.drone_positions import sampled, sampled_plan, too_close
from tests.support.town import frame, points, town, town_data

MODES = ["hubs", "tandem", "mothership", "dispatch"]


def crowded_town(mode, **values):
    xy = np.random.default_rng(0).uniform(0, 5000, (36, 2))
    xy[::4, 0] = xy[::4, 0].round(-3)
    fleet = {"truck": {"drones": 4}, "depot": {} if mode == "mothership" else {"drones": 4}}
    drone = {"handling_s": 5, "recovery_s": 5, "endurance_min": 25}
    return town(**{"mode": mode, "deliveries": points(xy, id=range(36)), "drone": drone} | fleet | values)


@pytest.mark.parametrize("mode", MODES)
def test_conflicts_are_counted_and_with_a_separation_there_are_none(mode):
    project = crowded_town(mode, dispatch={"terminal_m": 0})
    loose, kept = project.plan(), project.changed({"air.separation_m": 50}).plan()
    assert loose.to_dict()["conflicts"] == len(loose.layers["conflicts"]) > 0
    assert len(too_close(sampled_plan(loose, project), 50, 10)) > 0
    assert set(loose.flights["altitude_m"]) == {120}

    assert kept.to_dict()["conflicts"] == 0
    assert len(too_close(sampled_plan(kept, project, 0.25), 50, 10)) == 0
    assert kept.to_dict()["served"] == loose.to_dict()["served"]
    assert {120} < set(kept.flights["altitude_m"]) <= set(range(60, 121, 10))


def test_every_pair_is_found_where_conflicts_far_outnumber_the_moves():
    count = 40
    vertices = np.array([(x, number, 0) for number in range(count) for x in (0, 1000)], float)
    legs = np.zeros(count, layout(Leg))
    legs["drone"] = range(count)
    legs["first"] = 2 * legs["drone"]
    legs["end"] = legs["first"] + 2
    legs["level_m"] = 100
    legs["phases"] = (20, 50, 0, 20, 0)
    found = find_conflicts(vertices, legs, 50.0, 10.0, np.empty((0, 2)), 0.0)
    assert sorted(found[["leg", "other_leg"]].tolist()) == list(itertools.combinations(range(count), 2))
    assert found["distance_m"] == pytest.approx(found["other_leg"] - found["leg"])


@pytest.mark.parametrize("mode", MODES)
def test_with_one_level_drones_wait_for_each_other(mode):
    project = crowded_town(mode, air={"separation_m": 80, "lowest_m": 120})
    plan = project.plan()
    assert set(plan.flights["altitude_m"]) == {120}
    assert len(too_close(sampled_plan(plan, project, 0.25), 80, 10)) == 0
    assert plan.to_dict()["served"] == project.changed({"air.separation_m": 0}).plan().to_dict()["served"]


@pytest.mark.parametrize("mode", MODES)
def test_the_checker_finds_conflicts_by_itself(mode):
    layers = dict(crowded_town(mode, dispatch={"terminal_m": 0}).plan().layers)
    layers |= {"conflicts": layers["conflicts"][:0], "summary": layers["summary"].assign(conflicts=0)}
    assert "conflicts lacks sorties" in str(gd.check_plan(gd.GeoPlan(layers))[0])
    settings = layers["summary"]["settings"].str.replace('"separation_m":0.0', '"separation_m":50.0')
    layers["summary"] = layers["summary"].assign(settings=settings)
    assert "come within 50 m of each other" in str(gd.check_plan(gd.GeoPlan(layers))[0])


def from_the_depot(xy, **values):
    orders = points(xy, id=range(len(xy)), serve_by="drone")
    return town(**{"deliveries": orders, "sites": town_data()["sites"][:1], "zones": None} | values)


def test_a_lower_level_is_quicker_and_take_offs_follow_each_other():
    project = from_the_depot([(3000, 0)] * 2, depot={"drones": 2}, air={"separation_m": 50})
    out = project.plan().flights.query("seq == 1").sort_values("start_s")
    drone = project.settings.drone
    needed_s = 3000 / drone.speed_ms + out["altitude_m"] * (1 / drone.climb_ms + 1 / drone.descent_ms)
    assert (out["end_s"] - out["start_s"]).tolist() == pytest.approx(needed_s.tolist())
    assert 10 / drone.climb_ms <= out["start_s"].diff().iloc[1] < 90


def test_a_low_level_passes_under_a_floor():
    shelf = frame([shapely.box(1000, -9000, 2000, 9000)], floor_m=[95])
    project = from_the_depot([(3000, 0)], zones=shelf)
    assert project.plan().to_dict()["served"] == 0
    plan = project.changed({"air.separation_m": 50}).plan()
    assert plan.flights["altitude_m"].tolist() == [90, 90]
    assert plan.no_fly["floor_m"].tolist() == [100]


def test_missions_fly_their_levels_and_are_not_fenced_out_of_their_own_path(tmp_path):
    zones = frame([shapely.box(1000, -9000, 2000, 9000), shapely.box(0, 500, 500, 900)], floor_m=[95, 0])
    (path,) = from_the_depot([(3000, 0)], zones=zones, air={"separation_m": 50}).plan().export("qgc", tmp_path / "m")
    mission = json.loads(path.read_text())
    assert {item["params"][6] for item in mission["mission"]["items"] if item["command"] in (16, 22)} == {90}
    assert len(mission["geoFence"]["polygons"]) == 1


def test_missions_hover_and_hand_over_where_the_plan_has_them(tmp_path):
    plan = crowded_town("tandem", drone={"lands_to_deliver": False, "handling_s": 5}, air={"separation_m": 50}).plan()
    home = plan.flights.loc[plan.flights["hover_s"].idxmax()]
    path = next(path for path in plan.export("qgc", tmp_path / "m") if f"-{home.sortie:04d}-" in path.name)
    items = json.loads(path.read_text())["mission"]["items"]
    hand_over = [own["command"] for own in items].index(93)
    assert (items[hand_over - 1]["params"][6], items[hand_over + 1]["params"][6]) == (5, home.altitude_m)
    assert items[-2]["params"][0] == round(home.hover_s, 1) > 0


def test_each_direction_of_a_highway_has_its_lane():
    highways = frame([shapely.LineString([(0, 0), (4000, 0)])])
    project = from_the_depot([(3000, 200)], mode="dispatch", highways=highways, dispatch={"scheme": "highways"})
    east, west = project.plan().flights.itertuples()
    assert (east.altitude_m, west.altitude_m) == (120, 100)
    assert west.end_s - west.start_s < east.end_s - east.start_s


def test_an_order_that_no_clear_time_is_found_for_says_so():
    orders = points([(3000, 0)] * 3, id=list("abc"), serve_by="drone", earliest=["08:10"] * 3, latest=["08:11"] * 3)
    project = from_the_depot([(0, 0)], deliveries=orders, start="2026-06-01T08:00:00Z", depot={"drones": 3})
    assert project.plan().to_dict()["served"] == 3
    plan = project.changed({"air.separation_m": 50}).plan()
    assert plan.to_dict()["served"] == 1
    assert plan.deliveries["reason"].dropna().str.contains("air.separation_m").all()


def test_a_plan_that_is_timed_again_keeps_its_drones_apart():
    project = crowded_town("hubs", air={"separation_m": 50})
    again = project.retime(project.plan())
    assert again.to_dict()["conflicts"] == 0
    assert gd.check_plan(again) == []


class StraightLines:
    def __init__(self, xy):
        self.xy = xy

    def ground_line(self, period, origin, destination):
        return np.column_stack([self.xy[[origin, destination]], [0.0, 0.0]])

    def open_between_m(self, line):
        return 0.0, math.inf


def with_periods(problem, random):
    """Legs that lengthen, vanish and close at random, in up to five periods."""
    size = len(problem.fly_m)
    columns = np.arange(size * size, dtype=np.int32).reshape(size, size)
    starts_s = [0.0, *np.sort(random.uniform(0, 9000, random.integers(1, 5))).tolist()]
    periods = []
    for from_s in starts_s:
        longer = random.choice([1, 1.3, math.inf], size * size, p=[0.7, 0.15, 0.15])
        until_s = np.where(random.random(size * size) < 0.3, from_s + random.uniform(0, 4000, size * size), math.inf)
        fly_s, fly_m = (Sparse(columns, (own.ravel() + 1e-9) * longer) for own in (problem.fly_s, problem.fly_m))
        periods.append(Period(from_s, dict.fromkeys(problem.fleet, fly_s), fly_m, Sparse(columns, until_s)))
    return replace(problem, own_periods=tuple(periods))


def busy_sky(seed, mode):
    orders = 1 + seed % 35
    problem = flying_problem(seed, mode, orders, 1 + seed % 3)
    random = np.random.default_rng([seed, 2])
    air = {"air.separation_m": pick(random, [50, 50, 400]), "air.lowest_m": pick(random, [60, 60, 110, 120])}
    problem = replace(
        changed(problem, air), lines=StraightLines(np.random.default_rng(seed).uniform(0, 9000, (orders + 4, 2)))
    )
    return with_periods(problem, random) if random.random() < 0.6 else problem


def conflicts_in(problem, plan):
    flights = pd.DataFrame([vars(leg) | {"altitude_m": problem.level_m(leg)} for leg in plan.flights])
    flights["geometry"] = [shapely.LineString(problem.lines.xy[[leg.from_no, leg.to_no]]) for leg in plan.flights]

    def is_caught(leg):
        return isinstance(leg.carrier, str) and problem.is_caught(leg.carrier, leg.to_no)

    return too_close(sampled(flights, problem.fleet, is_caught, 0.5), problem.settings.air.separation_m, 10)


@pytest.mark.parametrize("mode", OF_MODE)
@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_rules_periods_and_separation_passes_the_checker(seed, mode):
    problem = busy_sky(seed, mode)
    plan = solved(problem, {"search.iterations": 60})
    assert not plan.flights or len(conflicts_in(problem, plan)) == 0
    assert all(outcome.served_by or "None" not in outcome.reason for outcome in plan.outcomes)
