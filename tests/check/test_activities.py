"""The activities of a plan: what they say, that the checker replays them, and that earlier plans gain them."""

import shutil
from dataclasses import replace

import pandas as pd
import pyogrio
import pytest

import geodelivery as gd
from geodelivery import planners
from geodelivery.check import check
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.model.problem import Site
from geodelivery.settings.mode_rules import RULES
from tests.support.town import QUICK, shared, town
from tests.support.written_days import SITES, airy, fly, mapped, order, stop, van, written

ALONE = {"search": QUICK | {"compare": False}}
DRONE = {"recovery_s": 20, "swap_s": 15}


def timeline(layer, vehicle):
    rows = layer[layer["vehicle"] == vehicle]
    return [
        (own.kind, own.start_s, own.end_s, None if pd.isna(own.load_kg) else own.load_kg) for own in rows.itertuples()
    ]


def two_flights(mode):
    """The van hands over at place 1, and its one drone flies two parcels from there to place 2, one after the other."""
    orders = [order("a", 1, serve_by="truck", earliest_s=0, latest_s=170)]
    orders += [order(name, 2, serve_by="H") for name in "xy"]
    sites = (*SITES, Site("H", "hub", 1))
    problem = airy(
        orders, van(drones=1, parking_s=10), mode=mode, drone=DRONE, sites=sites, depot={"drones": 0}, **ALONE
    )
    return problem, planners.solve(problem)


def test_a_batch_is_prepared_by_the_driver_and_swapped_and_recovered_beside_other_work():
    layer = mapped(*two_flights("hubs")).activities
    assert timeline(layer, "van") == [
        ("start", 0, 0, 3),
        ("drive", 0, 100, 3),
        ("park", 100, 110, 3),
        ("hand_over", 110, 170, 2),
        ("prepare", 170, 200, 1),
        ("prepare", 200, 230, 0),
        ("drive", 465, 565, 0),
        ("end", 565, 565, 0),
    ]
    assert timeline(layer, "van/drone-1")[:6] == [
        ("fly", 230, 270, 1),
        ("hand_over", 270, 280, 0),
        ("fly", 280, 320, 0),
        ("recover", 320, 340, None),
        ("swap", 340, 355, None),
        ("fly", 355, 395, 1),
    ]


def test_in_tandem_the_swap_and_the_recovery_are_the_drivers():
    layer = mapped(*two_flights("tandem")).activities
    work = [(kind, end_s - start_s) for kind, start_s, end_s, _ in timeline(layer, "van") if kind != "drive"]
    of_sorties = [("prepare", 30), ("recover", 20), ("prepare", 30), ("swap", 15), ("park", 10), ("recover", 20)]
    assert work == [("start", 0), ("park", 10), ("hand_over", 60), *of_sorties, ("end", 0)]
    assert {kind for kind, *_ in timeline(layer, "van/drone-1")} == {"fly", "hand_over"}


def with_day(plan, vehicle, day):
    return replace(plan, activities=plan.activities | {vehicle: day})


@pytest.fixture(scope="module", params=["hubs", "tandem"])
def sound(request):
    problem, plan = two_flights(request.param)
    assert check(problem, plan) == []
    return problem, plan


@pytest.mark.parametrize(
    "alter",
    [
        lambda own: [],
        lambda own: [own, own],
        lambda own: [replace(own, start_s=own.start_s + 1)],
        lambda own: [replace(own, start_s=own.start_s - 1)],
        lambda own: [replace(own, place_no=4)],
        lambda own: [replace(own, order_id="a" if own.order_id != "a" else "x")],
        lambda own: [replace(own, sortie=1 if own.sortie != 1 else 2)],
        lambda own: [replace(own, kind="unload")],
    ],
    ids=[
        "left out",
        "twice",
        "shorter",
        "begun sooner",
        "elsewhere",
        "another order",
        "another sortie",
        "another kind",
    ],
)
def test_no_activity_can_be_altered(sound, alter):
    problem, plan = sound
    passed = [
        own
        for vehicle, day in plan.activities.items()
        for at, own in enumerate(day)
        if not check(problem, with_day(plan, vehicle, [*day[:at], *alter(own), *day[at + 1 :]]))
    ]
    assert [own for own in passed if (own.kind, own.place_no) != ("park", 0)] == []  # No rule asks for it at the end.


def test_the_checker_takes_a_reload_when_it_is_stated_and_not_when_it_could_be():
    orders = [order("a", 1, latest_s=200), order("b", 2, ordered_s=500)]
    problem = airy(orders, van(reloads=True, reload_s=100), mode="truck", **ALONE)
    plan = planners.solve(problem)
    day = plan.activities["van"]
    assert [(own.start_s, own.end_s) for own in day if own.kind == "reload"] == [(500, 600)]
    early = [replace(own, start_s=400, end_s=500) if own.kind == "reload" else own for own in day]
    assert "begins to load at stop 2 at 400 s" in str(check(problem, with_day(plan, "van", early)))


@pytest.mark.parametrize("mode", RULES)
def test_every_mode_has_each_hand_over_and_leg_and_passes_without_them_too(mode):
    plan = town(mothership={"slots": 6}).plan(mode)
    layer, served = plan.activities, plan.deliveries.dropna(subset="served_by")
    handed = layer[layer["kind"] == "hand_over"].set_index("order_id")
    assert handed["end_s"].to_dict() == served.set_index("id")["delivered_s"].to_dict()
    assert layer["kind"].isin(["drive", "fly"]).sum() == len(plan.drives) + len(plan.flights)
    without = {name: own for name, own in plan.layers.items() if name != "activities"}
    assert "The layer activities is missing" in str(check_layers(without))
    assert check_layers(without | {"summary": plan.summary.drop(columns="activities")}) == []


@pytest.mark.parametrize("name", ["5a0c41d/plans/tandem", "5a0c41d/plans/mothership", "f22917e/plans/replanned"])
def test_a_plan_of_an_earlier_release_gains_its_activities(name, tmp_path):
    plan = gd.read_plan(shared(f"released/{name}.gpkg"))
    assert set(plan.activities["order_id"].dropna()) >= set(plan.deliveries.dropna(subset="sortie")["id"])
    plan.to_file(tmp_path / "again.gpkg")
    assert gd.check_plan(tmp_path / "again.gpkg") == []


def test_a_users_own_layer_of_that_name_is_kept(tmp_path):
    path = shutil.copyfile("tests/data/format-1.gpkg", tmp_path / "plan.gpkg")
    pyogrio.write_dataframe(pd.DataFrame({"kind": ["market"]}), path, layer="activities")
    plan = gd.read_plan(path)
    assert plan.input_activities["kind"].tolist() == ["market"] and "hand_over" in set(plan.activities["kind"])
    assert gd.check_plan(path) == []
    with pytest.raises(gd.InputError, match="your own layer activities"):
        plan.to_file(path)


@pytest.mark.parametrize(("layer", "column", "value"), [("stops", "seq", 99), ("deliveries", "vehicle", "other")])
def test_an_edited_plan_is_not_handed_to_the_crews_with_its_former_times(tmp_path, layer, column, value):
    plan = town().plan("truck")
    plan.layers[layer].loc[1, column] = value
    with pytest.raises(gd.InputError, match="has been edited"):
        plan.export("pages", tmp_path)


def test_a_recovery_that_takes_no_time_still_needs_the_truck_there():
    problem = airy([order("a", 1), order("x", 2)], van(drones=1, parking_s=10))
    plan = written(problem, van=[stop(0, 0, 30), stop(1, 130, 200, a=200), stop(0, 300)])
    assert check(problem, fly(problem, replace(plan, flights=[]), "van/1", "x", 0, 30, 1, seq=0, hover_s=0)) == []
    early = fly(problem, replace(plan, flights=[]), "van/1", "x", 0, 30, 1, seq=0)
    for name, day in early.activities.items():  # The truck comes 20 s later, and the drone does not wait.
        later = {"drive": (0, 20), "park": (20, 20), "hand_over": (20, 20)} if name == "van" else {}
        for at, own in enumerate(day):
            if own.place_no == 1 and own.kind in later:
                day[at] = replace(own, start_s=own.start_s + later[own.kind][0], end_s=own.end_s + later[own.kind][1])
        day.sort(key=lambda own: own.start_s)
    assert "van drives and recovers sortie 1 at once" in str(check(problem, replace(early)))


def test_an_earlier_releases_plan_that_cannot_gain_activities_is_timed_again_as_one_that_can():
    project = town(hubs={"takeoff": "when_ready"})
    plan = project.plan()
    stops = plan.stops.assign(seq=plan.stops["seq"].replace(plan.stops["seq"].max(), 100))
    layers = {name: own for name, own in plan.layers.items() if name != "activities"} | {"stops": stops}
    old = gd.GeoPlan(layers | {"summary": plan.summary.drop(columns="activities")})
    new = gd.GeoPlan(dict(plan.layers) | {"stops": stops})
    assert project.retime(old).activities.equals(project.retime(new).activities)
