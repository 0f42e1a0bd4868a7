import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.jit.compiled import layout
from geodelivery.model.flight.energy import power_table
from geodelivery.planners.dispatch.rota_evaluation import DroneType, Outlook, Stop
from geodelivery.planners.dispatch.rota_search import share
from geodelivery.planners.dispatch.sortie_loading import load_most, new_loading, shortest_route
from geodelivery.planners.dispatch.sortie_rules import limits_of
from tests.support.cases import ROOT
from tests.support.dispatch_region import DRONE, HIGHWAYS, POLICIES, region
from tests.support.town import X0, Y0, cli, frame, points, town_raster, write_raster

# Kuru et al. (2019), equations 6 and 7, in miles.
PAPER = [
    """0 2.94 2.52 2.52 4.62 4.62 6.72 9.53  2.94 0 .42 .42 1.68 1.68 3.78 6.59  2.52 .42 0 0 2.1 2.1 4.2 7.01
    2.52 .42 0 0 2.1 2.1 4.2 7.01  4.62 1.68 2.1 2.1 0 0 2.1 4.91  4.62 1.68 2.1 2.1 0 0 2.1 4.91
    6.72 3.78 4.2 4.2 2.1 2.1 0 2.81  9.53 6.59 7.01 7.01 4.91 4.91 2.81 0""",
    """0 8.8 12.1 2 4.6 10.1 4.5 9.7 4 8.8  8.8 0 20.9 10.8 13.4 20.9 15.3 .8 4.8 19.6
    12.1 20.9 0 10.1 7.6 24.2 18.7 21.8 16.2 22.9  2 10.9 10.1 0 2.5 14.1 8.6 11.7 6.1 12.8
    4.5 13.4 7.6 2.5 0 16.7 11.1 14.2 8.6 15.4  10.1 20.9 24.2 14.1 16.7 0 14.6 21.8 16.1 1.3
    4.5 15.4 18.7 8.6 11.1 14.6 0 16.2 10.6 13.3  9.7 .8 21.8 11.7 14.2 21.8 16.2 0 5.6 20.5
    4 4.8 16.2 6 8.6 16.1 10.6 5.6 0 14.9  8.8 19.6 22.9 12.8 15.4 1.3 13.3 20.5 14.9 0""",
]


def brute_route(metres, weights, chosen, drone):
    paths = np.pad(np.array(list(itertools.permutations(chosen))), ((0, 0), (1, 1)))
    legs, loads = metres[paths[:, :-1], paths[:, 1:]], weights[paths[:, :0:-1]].cumsum(axis=1)[:, ::-1]
    fits = ((legs * (1 + drone.range_loss_per_kg * loads)).sum(axis=1) <= drone.usable_m) & (
        loads[:, 0] <= drone.payload_kg
    )
    fits &= (legs / drone.speed_ms * drone.load_factor(loads)).sum(axis=1) <= drone.usable_s
    return legs.sum(axis=1)[fits].min(initial=math.inf)


def loading_for(metres, weights, drone):
    return new_loading(metres, metres / drone.speed_ms, weights, np.zeros(len(weights)), drone)


def random_queue(seed, count, carriers):
    random = np.random.default_rng(seed)
    xy = np.vstack([(0, 0), random.uniform(-5000, 5000, (count, 2))])
    limits = {
        "range_km": random.uniform(25, 45),
        "range_loss_per_kg": 0.05,
        "payload_exponent": 0.5,
        "endurance_min": random.uniform(30, 60),
    }
    return (
        np.hypot(*(xy[:, None] - xy[None]).T),
        np.r_[0, random.uniform(0.5, 5, count)],
        gd.Drone(parcels=carriers, payload_kg=14, **limits),
    )


def whole_route(metres, weights, drone):
    loading = loading_for(metres, weights, drone)
    loading.chosen[:] = range(1, len(metres))
    return shortest_route(loading, len(metres) - 1)


def test_routes_equal_brute_force():
    found = []
    for seed in range(150):
        metres, weights, drone = random_queue(seed, 1 + seed % 6, 6)
        found.append(whole_route(metres, weights, drone))
        assert found[-1] == pytest.approx(brute_route(metres, weights, range(1, len(metres)), drone))
    assert 20 < np.isinf(found).sum() < 130


@pytest.mark.parametrize("text", PAPER, ids=["equation 6", "equation 7"])
def test_routes_equal_brute_force_on_the_papers_matrices(text):
    miles = np.array(text.split(), float).reshape(math.isqrt(len(text.split())), -1)
    weights, drone = np.zeros(len(miles)), gd.Drone(parcels=9)
    assert whole_route(miles, weights, drone) == pytest.approx(brute_route(miles, weights, range(1, len(miles)), drone))


@pytest.mark.parametrize("seed", range(25))
def test_optimal_loads_as_enumeration_does(seed):
    metres, weights, drone = random_queue(seed, 9, 1 + seed % 5)
    sets = (chosen for size in range(1, drone.parcels + 1) for chosen in itertools.combinations(range(1, 10), size))
    best = max(
        (len(chosen), metres[0, list(chosen)].sum())
        for chosen in sets
        if brute_route(metres, weights, chosen, drone) < math.inf
    )
    loaded = load_most(loading_for(metres, weights, drone), np.zeros(10, bool))
    assert (len(loaded), metres[0, loaded].sum()) == pytest.approx(best)


def some_orders(count=60, hours=2):
    return gd.generate_orders(frame([shapely.box(-3000, -5000, 13_000, 5000)]), count, hours=hours, seed=1).to_crs(
        HIGHWAYS.crs
    )


def test_schemes_order_their_lengths_and_hybrid_without_limits_is_highways():
    def flights(**rules):
        return region(some_orders(), dispatch=rules).plan().flights

    highways, hybrid = flights(scheme="highways"), flights(scheme="hybrid")
    pd.testing.assert_frame_equal(flights(scheme="hybrid", shortcut_m=0, ramps_apart_m=0), highways)
    assert flights().length.sum() < hybrid.length.sum() < highways.length.sum()
    one = region(points([(5500, 4000)], id=["x"]), dispatch={"scheme": "highways"}).plan().flights
    assert one.length.tolist() == pytest.approx([5000 + 4000 + 500] * 2)


@pytest.mark.parametrize("policy", POLICIES)
def test_a_later_order_never_changes_an_earlier_decision(policy):
    orders = some_orders(120)
    plans = [
        region(own, dispatch={"policy": policy, "scheme": "hybrid"}).plan()
        for own in (orders, orders[orders.ordered < 3600])
    ]
    whole, early = (
        plan.flights[plan.flights.start_s < 3600][["vehicle", "to_id", "start_s", "end_s"]] for plan in plans
    )
    assert len(early) > 15
    pd.testing.assert_frame_equal(whole, early)


@pytest.mark.parametrize("policy", POLICIES)
def test_no_order_starves(policy):
    """One heavy standard order, in a stream of light premium ones that the drone cannot keep up with."""
    xy = [(500 + 10 * n, 0) for n in range(200)]
    orders = points(
        xy, id=range(200), ordered=np.arange(200) * 60, weight_kg=[1, 10] + [1] * 198, premium=np.arange(200) != 1
    )
    plan = region(orders, dispatch={"policy": policy}, depot={"drones": 1}).plan()
    assert plan.to_dict()["unserved"] == 0 and plan.queue.waiting.max() > 50
    assert plan.deliveries.sortie[1] <= (15 if policy == "joint" else 3)


def test_each_policy_picks_its_own_first_load():
    columns = {"weight_kg": [8, 3, 3, 3, 5, 1.5], "premium": [0, 0, 0, 0, 1, 0], "customer": list("abcdee")}
    orders = points([(1000 + 100 * n, 0) for n in range(6)], id=list("abcdef"), **columns)

    def first(policy):
        deliveries = region(orders, dispatch={"policy": policy}, depot={"drones": 1}).plan().deliveries
        return "".join(deliveries.id[deliveries.sortie == 1])

    assert [first(policy) for policy in ("fifo", "premium", "optimal")] == ["af", "bef", "def"]


def joint(orders, **values):
    return region(orders, dispatch={"policy": "joint"}, **values).plan()


def test_joint_gives_each_free_drone_one_side():
    """The two farthest orders lie on opposite sides, and `optimal` puts them on one drone."""
    orders = points([(0, 5000), (0, -5000), (0, 4000), (0, -4000)], id=list("abcd"))
    drone = DRONE | {"parcels": 2}
    plan = joint(orders, drone=drone)
    a, b, c, d = plan.deliveries.sortie
    assert a == c != b == d and plan.flights.start_s[plan.flights.seq == 1].tolist() == [60, 60]
    assert plan.to_dict()["drone_km"] == pytest.approx(20)
    assert region(orders, drone=drone).plan().to_dict()["drone_km"] == pytest.approx(36)


def test_joint_takes_premium_orders_sooner_and_fills_the_shift():
    orders = points([(0, 3000), (0, -3300), (0, 12_000)], id=list("abc"), premium=[False, True, False])
    plan = joint(orders, depot={"drones": 1}, drone=DRONE | {"parcels": 1}, truck={"shift_min": 30})
    assert plan.deliveries.sortie[:2].tolist() == [2, 1] and "end of the shift" in plan.deliveries.reason[2]


def test_joint_waits_less_and_flies_less_than_optimal():
    ours, theirs = (region(some_orders(120), dispatch={"policy": own}).plan().to_dict() for own in ("joint", "optimal"))
    assert ours["served"] == theirs["served"]
    assert ours["mean_wait_s"] < theirs["mean_wait_s"] and ours["drone_km"] < theirs["drone_km"]


def brute_rota_costs(metres, weights, drone, metre_cost):
    """For each set of orders, the cheapest way for one drone that is ready now. It charges for 600 s."""
    orders = range(1, len(metres))
    costs = {frozenset(): 0.0}
    for own in (frozenset(own) for size in orders for own in itertools.combinations(orders, size)):
        costs[own] = math.inf
        for route in (route for size in range(drone.parcels) for route in itertools.permutations(own, size + 1)):
            legs_m = metres[(0, *route), (*route, 0)]
            loads_kg = np.append(weights[list(route)][::-1].cumsum()[::-1], 0)
            legs_s = legs_m / drone.speed_ms * drone.load_factor(loads_kg)
            drawn_m = legs_m @ (1 + drone.range_loss_per_kg * loads_kg)
            if loads_kg[0] <= drone.payload_kg and drawn_m <= drone.usable_m and legs_s.sum() <= drone.usable_s:
                rest = own - set(route)
                waits_s = legs_s[:-1].cumsum().sum() + len(rest) * (legs_s.sum() + 600)
                costs[own] = min(costs[own], waits_s + legs_s.sum() + 600 + metre_cost * legs_m.sum() + costs[rest])
    return costs


def test_sharing_finds_the_cheapest_rotas_of_small_queues():
    gaps = []
    for seed in range(12):
        metres, weights, drone = random_queue(seed, 5, 1 + seed % 3)
        stops = np.zeros((1, 6), layout(Stop))
        stops["closes_s"] = stops["load_by_s"] = math.inf
        types = np.array([(limits_of(drone), 0, 0, 600, drone.parcels, 2)], layout(DroneType))
        is_order = np.r_[0.0, np.ones(5)]
        legs = metres.copy(), metres[None].copy() / drone.speed_ms, stops
        fleet = types, power_table(drone)[None], np.zeros(2, np.int64), np.array([0.0, 400.0])
        outlook = Outlook(*legs, weights, is_order, is_order * 1e8, *fleet, math.inf, 1.0, 0.1)
        costs = brute_rota_costs(metres, weights, drone, outlook.metre_cost)
        least = min(costs[own] + 400 * len(own) + costs[frozenset(range(1, 6)) - own] for own in costs)
        gaps.append((share(outlook).cost.sum() + 5e8) / least - 1)
    assert min(gaps) > -1e-9 and np.median(gaps) < 1e-9 and max(gaps) < 0.03


def test_each_refusal_in_miles_pounds_and_inches():
    sides = {
        "length_in": [5, 5, 5, 5, 19],
        "width_in": [19, 30, 5, 5, 19],
        "height_in": 5,
        "weight_lb": [20, 1, 23, 1, 1],
    }
    orders = points([(900, 0)] * 3 + [(0, 15_000), (900, 0)], id=list("abcde"), **sides)
    drone = {"range_mi": 20, "payload_lb": 22, "carrier_in": [20, 10, 10], "speed_mph": 45}
    reasons = (
        region(pd.concat([orders, orders[:1].assign(id="f", signature="yes")]), drone=drone).plan().deliveries.reason
    )
    assert reasons[0] is None
    assert all(word in reason for word, reason in zip(("size", "weight", "distance", "size", "signature"), reasons[1:]))


def test_a_load_shortens_the_range():
    orders = points([(0, 13_000)] * 2, id=["light", "heavy"], weight_kg=[1, 10])
    assert region(orders).plan().deliveries.served_by.tolist() == ["drone", None]


def test_a_reserved_drone_moves_a_parcel_to_the_warehouse_that_reaches_it():
    fleet = pd.DataFrame({"warehouse": ["W", "E", "E"], "type": "A", "reserved": [False, False, True]})
    orders = points([(20_000, 0)] * 2, id=["x", "y"], warehouse="W", weight_kg=2)
    plan = region(orders, fleet=fleet).plan()
    assert plan.flights[["from_id", "to_id", "payload_kg"]].values.tolist()[:2] == [["E", "W", 0], ["W", "E", 4]]
    assert plan.deliveries[["launched_from", "transfer_sortie"]].values.tolist() == [["E", 2]] * 2
    assert "no reserved drone" in region(orders, fleet=fleet[:2]).plan().deliveries.reason[0]
    with pytest.raises(gd.InputError, match=r"fleet, row 0: warehouse is 'X'"):
        region(orders, fleet=fleet.assign(warehouse="X")).plan()


def test_a_highway_is_cut_at_a_closed_area_and_terrain_and_wind_apply(tmp_path):
    air = {"zones": frame([shapely.Point(2500, 0).buffer(400)]), "weather": {"wind_speed_ms": 3}}
    air["terrain"] = write_raster(tmp_path / "dem.tif", town_raster(lambda x, y: 100 + x / 100))
    with pytest.warns(gd.InputWarning, match="are cut there: A"):
        plan = region(points([(3500, 900), (1500, 900)], id=["x", "y"]), dispatch={"scheme": "highways"}, **air).plan()
    assert plan.deliveries.launched_from.tolist() == ["E", "W"] and plan.flights.has_z.all()
    areas = plan.service_areas.set_index("id").geometry
    assert areas["E"].contains(shapely.Point(X0 + 3900, Y0 + 900)) and not areas["W"].intersects(
        air["zones"].geometry[0]
    )


def test_conflicts_need_the_same_time_and_altitude():
    def conflicts(delay_s, **rules):
        orders = points([(7000, 0), (3000, 0)], id=["x", "y"], warehouse=["W", "E"], ordered=[0, delay_s])
        return region(orders, dispatch=rules).plan().conflicts

    head_on = conflicts(0)
    assert head_on.geometry.x.tolist() == pytest.approx([X0 + 5000] * 2) and head_on.at_s[0] == pytest.approx(
        30 + 120 / 4.25 + 250
    )
    assert conflicts(5000).empty and conflicts(0, scheme="highways").empty


def test_the_checker_verifies_carriers_range_charging_and_highways():
    plan = region(some_orders(), dispatch={"scheme": "hybrid"}).plan()

    def faults(drone=None, rules=None, **layers):
        summary = plan.summary.copy()
        fleet, settings = json.loads(summary.fleet[0]), json.loads(summary.settings[0])
        fleet["types"]["drone"] |= drone or {}
        settings["dispatch"] |= rules or {}
        summary = summary.assign(fleet=json.dumps(fleet), settings=json.dumps(settings))
        return str(check_layers({**plan.layers, "summary": summary, **layers}))

    assert faults() == "[]"
    assert "3 parcel(s)" in faults({"parcels": 2}) and "fits no carrier" in faults({"carrier_cm": [9, 9, 9]})
    assert "km of range" in faults({"range_km": 5}) and "can have charged" in faults({"charge_min": 90})
    assert "leaves the highways" in faults(rules={"scheme": "highways"})
    assert "leaves the highways" in faults(highways=plan.highways.set_geometry(plan.highways.translate(0, 40)))
    assert "before it is ordered" in faults(
        deliveries=plan.deliveries.assign(ordered_s=plan.deliveries.ordered_s + 600)
    )
    assert "where it is not" in faults(deliveries=plan.deliveries.assign(warehouse="W"))
    assert "no drone of the fleet" in faults(flights=plan.flights.assign(vehicle="kite"))


def test_the_example_twelve_ways(tmp_path):
    example = ROOT / "data/warehouses"
    gd.generate_orders(example / "area.geojson", 40, seed=2).to_file(tmp_path / "few.gpkg")
    few = f"--set=data.deliveries={(tmp_path / 'few.gpkg').as_posix()}"
    done = cli("compare", example / "project.toml", "--dispatch", few, "-o", tmp_path / "c.gpkg")
    assert "premium_wait_min" in done.stdout and len(list((tmp_path / "c-plans").iterdir())) == 12
    plan = gd.read_plan(tmp_path / "c-plans/hybrid-fifo.gpkg")
    assert gd.check_plan(plan) == [] and len(plan.drones) == 12 and 0 < plan.drones.utilisation.max() < 1
    assert plan.deliveries.wait_s.mean() == pytest.approx(plan.to_dict()["mean_wait_s"])


def test_generated_orders_repeat_and_lie_inside(tmp_path):
    area = frame([shapely.Point(0, 0).buffer(5000).difference(shapely.Point(0, 0).buffer(4000))])
    first = gd.generate_orders(area, 300, seed=4)
    assert first.equals(gd.generate_orders(area, 300, seed=4)) and not first.equals(
        gd.generate_orders(area, 300, seed=5)
    )
    assert first.to_crs(area.crs).within(area.geometry[0].buffer(0.01)).all()
    area.to_file(tmp_path / "a.gpkg")
    assert [cli("orders", tmp_path / "a.gpkg", "-o", tmp_path / "o.csv").returncode for _ in "ab"] == [0, 2]
