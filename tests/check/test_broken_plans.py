"""Break sound plans on purpose, in each way that the checker knows."""

import json
from dataclasses import replace

import numpy as np
import pytest
import shapely

import geodelivery as gd
from geodelivery import planners
from geodelivery.check import check
from geodelivery.check.layers.saved_plan import check_layers
from tests.support.cases import UNCOMPARED, changed, random_problem
from tests.support.matrices import with_matrices
from tests.support.town import town


def edit(rows, chosen, random, **changes):
    """Change one random row among the chosen. A change may be a function of the row."""
    at = random.choice([at for at, row in enumerate(rows) if chosen(row)])
    rows[at] = replace(
        rows[at], **{name: change(rows[at]) if callable(change) else change for name, change in changes.items()}
    )
    return rows[at]


def anyone(row):
    return True


def by(vehicle):
    return lambda outcome: outcome.served_by == vehicle


def hurry(plan, chosen):
    """Move the chosen sorties a second earlier, deliveries and all."""
    moved = {flight.sortie for flight in plan.flights if chosen(flight)}
    plan.flights[:] = [
        replace(f, start_s=f.start_s - 1, end_s=f.end_s - 1) if f.sortie in moved else f for f in plan.flights
    ]
    plan.outcomes[:] = [replace(o, delivered_s=o.delivered_s - 1) if o.sortie in moved else o for o in plan.outcomes]


def each_flight(plan, chosen, **changes):
    plan.flights[:] = [replace(flight, **changes) if chosen(flight) else flight for flight in plan.flights]


def leave_early(plan, place, seconds):
    """Begin the drive from a place sooner."""
    day = plan.activities["truck-1"]
    at = next(at for at, own in enumerate(day) if own.kind == "drive" and day[at - 1].place_no == place)
    day[at] = replace(day[at], start_s=day[at].start_s - seconds)


def of_kind(kind):
    return lambda activity: activity.kind == kind


def at_remote(flight):
    return flight.supplier and not flight.carrier


PLAN_FAULTS = {
    "each delivery once": lambda plan, r: plan.outcomes.pop(),
    "has no reason": lambda plan, r: edit(plan.outcomes, by("truck"), r, served_by=None),
    "is served by 'bike'": lambda plan, r: edit(plan.outcomes, by("truck"), r, served_by="bike"),
    "its sortie is not": lambda plan, r: edit(plan.outcomes, by("drone"), r, launched_from="elsewhere"),
    "for its hand-over": lambda plan, r: edit(plan.outcomes, by("truck"), r, delivered_s=1e6),
    "for all of its hand-over": lambda plan, r: edit(
        plan.outcomes, by("drone"), r, delivered_s=lambda o: o.delivered_s - 5
    ),
    "parcels' addresses": lambda plan, r: edit(plan.outcomes, by("drone"), r, served_by=None, reason="lost"),
    "the work ends at": lambda plan, r: setattr(plan, "makespan_s", plan.makespan_s - 1),
    "must end at 'D'": lambda plan, r: (plan.activities["truck-1"].pop(-2), plan.drives.pop()),
    "does not join stops": lambda plan, r: edit(plan.drives, anyone, r, to_no=lambda d: (d.to_no + 1) % 3),
    "but needs": lambda plan, r: edit(plan.drives, anyone, r, end_s=lambda d: d.end_s - 1),
    "times of its stops": lambda plan, r: edit(
        plan.activities["truck-1"], of_kind("drive"), r, end_s=lambda a: a.end_s - 1
    ),
    "out of turn": lambda plan, r: edit(plan.activities["truck-1"], anyone, r, end_s=lambda a: a.start_s - 1),
    "leg 1 takes": lambda plan, r: edit(plan.flights, lambda f: f.seq == 1, r, end_s=lambda f: f.end_s - 1),
    "unbroken flight": lambda plan, r: edit(plan.flights, anyone, r, vehicle="other"),
    "states a battery": lambda plan, r: edit(plan.flights, anyone, r, battery_left=1.0),
    "states 9 kg": lambda plan, r: edit(plan.flights, anyone, r, payload_kg=9.0),
    "does not return": lambda plan, r: edit(plan.flights, lambda f: f.seq == 2, r, to_no=lambda f: (f.to_no + 1) % 3),
    "but are ready at": lambda plan, r: hurry(plan, lambda f: f.carrier),
    "to wait for": lambda plan, r: leave_early(plan, 2, 1),
    "and drives at once": lambda plan, r: leave_early(plan, 1, 1),
    "to supply": lambda plan, r: each_flight(plan, at_remote, supplier=None),
    "only one may": lambda plan, r: edit(plan.flights, lambda f: at_remote(f) and f.seq == 1, r, supplier="truck-2"),
    "before it is back": lambda plan, r: each_flight(plan, at_remote, vehicle="R/drone-1"),
    "more than one base": lambda plan, r: each_flight(plan, anyone, vehicle="one"),
    "uses 2 trucks": lambda plan, r: plan.activities.update(
        other=[replace(own, vehicle="other") for own in plan.activities["truck-1"]]
    ),
}
SETTING_FAULTS = {
    "is in the air for": {"drone.reserve": 0.99},
    "which is too much": {"drone.payload_kg": 0.01},
    "over its capacity": {"truck.capacity_kg": 0.5},
    "its shift ends at 300 s": {"truck.shift_min": 5},
    "truck.stops": {"truck.stops": ["H"]},
    "R uses": {"depot.drones": 1},
    "truck-1 uses": {"truck.drones": 0},
    "trucks work alone": {"mode": "truck"},
}


def sound(seed):
    """A plan with flights from the remote depot and the hub, and deliveries by truck."""
    problem = random_problem(seed, 7, {"drone.endurance_min": 120} | UNCOMPARED)
    wishes = ["R", "R", "H", "truck", "truck", None, None]
    deliveries = [
        replace(item, place=3 + at, weight_kg=1, serve_by=wishes[at]) for at, item in enumerate(problem.deliveries)
    ]
    problem = with_matrices(
        replace(problem, deliveries=tuple(deliveries)), drive_s=problem.fly_m / 10, drive_m=problem.fly_m
    )
    plan = planners.solve(problem)
    assert check(problem, plan) == []
    return problem, plan


def messages(violations):
    return "\n".join(map(str, violations))


@pytest.mark.parametrize("expected", PLAN_FAULTS)
def test_a_broken_plan_is_rejected(expected):
    for seed in range(4):
        problem, plan = sound(seed)
        PLAN_FAULTS[expected](plan, np.random.default_rng(seed))
        assert expected in messages(check(problem, replace(plan)))  # A copy works its stops out anew.


@pytest.mark.parametrize("expected", SETTING_FAULTS)
def test_a_plan_is_rejected_under_stricter_settings(expected):
    for seed in range(4):
        problem, plan = sound(seed)
        assert expected in messages(check(changed(problem, SETTING_FAULTS[expected]), plan))


@pytest.mark.parametrize(
    ("expected", "change"),
    [("must be served by", {"serve_by": "H"}), ("outside", {"latest_s": 5}), ("only deliver", {"pickup_kg": 1})],
)
def test_a_plan_is_rejected_for_other_deliveries(expected, change):
    problem, plan = sound(0)
    deliveries = (replace(problem.deliveries[0], **change), *problem.deliveries[1:])
    assert expected in messages(check(replace(problem, deliveries=deliveries), plan))


def test_a_launch_from_a_forbidden_site_is_rejected():
    problem, plan = sound(0)
    sites = tuple(replace(site, launch=False) for site in problem.sites)
    assert "may not start" in messages(check(replace(problem, sites=sites), plan))


def put(layer, column, change):
    def apply(layers):
        layers[layer].at[0, column] = change(layers) if callable(change) else change

    return apply


def shifted(layer, metres):
    return put(layer, "geometry", lambda layers: shapely.affinity.translate(layers[layer].geometry[0], metres))


def with_setting(section, **values):
    def text(layers):
        settings = json.loads(layers["summary"].settings[0])
        return json.dumps(settings | {section: settings[section] | values})

    return put("summary", "settings", text)


LAYER_FAULTS = {
    "enters 'park'": put("no_fly", "geometry", lambda layers: layers["flights"].geometry[0].interpolate(50).buffer(1)),
    "is not drawn from": shifted("flights", 50),
    "but its line is": put("flights", "length_m", 1.0),
    "strongest wind": put("flights", "wind_s", -5.0),
    "m from": shifted("drives", 5000),
    "not at its place": shifted("stops", 5),
    "in no layer": put("stops", "place_no", 999),
    "but the layers give": put("summary", "truck_km", 0.0),
    "end_s is empty": put("flights", "end_s", np.nan),
    "Drive 1 of truck-1 takes": with_setting("truck", speed_kmh=5),
    "ceiling": with_setting("air", ceiling_m=10),
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    town().plan().to_file(path := tmp_path_factory.mktemp("saved") / "plan.gpkg")
    assert gd.check_plan(path) == []
    return path


@pytest.mark.parametrize("expected", LAYER_FAULTS)
def test_edited_layers_are_rejected(saved, expected):
    layers = dict(gd.read_plan(saved).layers)
    LAYER_FAULTS[expected](layers)
    assert expected in messages(check_layers(layers))


def test_a_faulty_plan_never_gets_out(monkeypatch):
    solve = planners.solve
    monkeypatch.setattr(planners, "solve", lambda *arguments: replace(solve(*arguments), makespan_s=1.0))
    with pytest.raises(RuntimeError, match="failed its check"):
        town().plan()
