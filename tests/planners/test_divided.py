"""Days that are planned in parts. The parts are made tiny here, so that a small town has several."""

import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.planners.divided import search_rounds
from geodelivery.planners.divided.bisection import bisect
from geodelivery.planners.divided.part_record import Part, Tour
from geodelivery.planners.divided.truck_allocation import restaff
from geodelivery.planners.engine import SERVE, Task
from geodelivery.project.build.inputs_to_problem import Workspace
from tests.support.clusters import losing_a_worker
from tests.support.town import cli, grid_roads, points, shared, town, town_data, town_files, town_raster, write_raster

START = "2026-06-01T08:00+02:00"


@pytest.fixture(autouse=True)
def tiny_parts(monkeypatch):
    monkeypatch.setattr("geodelivery.project.divided_planning.DIVIDED_FROM", 20)
    monkeypatch.setattr("geodelivery.project.divided_planning._LEAST_TRUCKS", 2)
    monkeypatch.setattr("geodelivery.planners.divided.assign_bases_and_unserved._LEAST_ORDERS", 15)
    monkeypatch.setattr("geodelivery.planners.divided.assign_bases_and_unserved._ROUTES", 2)


def orders(count, seed=0, **columns):
    """On the town's roads."""
    random = np.random.default_rng(seed)
    xy = np.column_stack([random.integers(9, size=count) * 1000, random.uniform(0, 8000, count)])
    return points(random.permuted(xy, axis=1), id=[f"p{at}" for at in range(count)], **{"weight_kg": 1} | columns)


def city(count=60, changes=None, seed=0, **columns):
    values = {"mode": "truck", "truck.count": 8, "truck.drones": 2, "depot.drones": 2}
    return town(deliveries=orders(count, seed, **columns)).changed(values | (changes or {}))


def undivided(project, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr("geodelivery.project.divided_planning.DIVIDED_FROM", 10**6)
        return project.plan()


def random_day(seed, folder):
    random = np.random.default_rng(seed)

    def some(value, otherwise=None, share=0.2):
        return [value if chosen else otherwise for chosen in random.random(48) < share]

    columns = {"weight_kg": random.choice([0.5, 1, 2, 9], 48), "priority": some(1), "pickup_kg": some(1, share=0.05)}
    mode = ("truck", "hubs", "tandem")[seed % 3]
    options = {
        "objective": ["makespan", "cost"],
        "truck.capacity_kg": [None, 15, 40],
        "truck.reloads": [False, True],
        "truck.returns": [True, True, False],
        "truck.shift_min": [None, 45, 120],
        "truck.u_turn_s": [0, 0, 90],
        "truck.traffic": [None, "08:20=0.6"],
        "drone.parcels": [1, 3],
        "drone.batteries": [None, 2],
        "air.separation_m": [0, 30],
    }
    changes = {key: values[random.integers(len(values))] for key, values in options.items()}
    changes |= {"mode": mode, "start": START, "search.seed": seed}
    if random.random() < 0.4:
        opens_s = random.choice([0, 1200, 2400], 48)
        columns |= {"earliest_s": opens_s, "latest_s": opens_s + 1500, "penalty": some(3)}
    if random.random() < 0.4:
        hours = {"start": [None, "2026-06-01T08:20+02:00"], "end": [None, "2026-06-01T08:50+02:00"]}
        changes["data.zones"] = town_data()["zones"].assign(**hours)
    if random.random() < 0.3:
        storm = town_raster(lambda x, y: np.exp(-((x - 6000) ** 2 + (y - 2000) ** 2) / 2e6))
        changes |= {"data.weather": write_raster(folder / "storm.tif", storm), "weather.risk_weight": 1}
    if random.random() < 0.4:
        sites = {"id": ["D", "H", "R", "E"], "kind": ["depot", "hub", "remote_depot", "depot"]}
        changes["data.sites"] = points([(0, 0), (6000, 6000), (2000, 6000), (8000, 8000)], **sites)
        trucks = {"id": ["van", "east", "cold"], "count": [4, 3, 1], "depot": ["D", "E", "D"]}
        changes["data.trucks"] = pd.DataFrame(trucks).assign(skills=[None, None, "cold"], speed_kmh=[None, 30, None])
        changes["truck.count"] = 1
        columns["needs"] = some("cold", share=0.05)
    if mode == "hubs":
        columns["serve_by"] = some("R", share=0.05)
    deliveries = orders(48, seed, **columns)
    deliveries.geometry = deliveries.geometry.iloc[np.r_[:40, :8]].to_numpy()  # Some share an address.
    return city(changes=changes | {"data.deliveries": deliveries})


@pytest.mark.parametrize("seed", range(12))
def test_any_day_in_parts_passes_the_checker_and_serves_about_as_many(seed, tmp_path, monkeypatch):
    project = random_day(seed, tmp_path)
    plan = project.plan()
    assert gd.check_plan(plan) == []
    assert plan.deliveries["reason"].notna().tolist() == plan.deliveries["served_by"].isna().tolist()
    assert plan.to_dict()["served"] >= 0.85 * undivided(project, monkeypatch).to_dict()["served"]
    if project.settings.air.separation_m:
        assert plan.to_dict()["conflicts"] == 0


def test_no_part_holds_all_places_and_no_border_lasts(monkeypatch):
    seen = []
    anneal = search_rounds.anneal_piece

    def noting(atlas, piece, stretch) -> search_rounds.Annealed:
        seen.append((stretch.start, set(piece.orders.tolist())))
        return anneal(atlas, piece, stretch)

    monkeypatch.setattr(search_rounds, "anneal_piece", noting)
    project = city(120, {"search.iterations": 5000, "truck.count": 24, "truck.capacity_kg": 7, "objective": "cost"})
    cost = project.plan().to_dict()["cost"]
    assert max(len(own) for _, own in seen) < 60
    first = [own for start, own in seen if start == 0]
    later = [own for start, own in seen if start > 0]
    assert all(any(own & other and other - own for other in later) for own in first)
    assert cost <= 1.1 * undivided(project, monkeypatch).to_dict()["cost"]


def restaffed(finishes_s, changes=None):
    """Two parts of four trucks, with two orders on each."""
    problem = Workspace().without_matrices(city(16, changes)._inputs)[0]
    tours = [
        Tour(truck, [Task(2 * truck + at, SERVE, 0) for at in range(2)], finish_s)
        for truck, finish_s in enumerate(finishes_s)
    ]
    parts = [Part(tours[:4]), Part(tours[4:])]
    restaff(problem, parts)
    assert sorted(tour.truck for part in parts for tour in part.tours) == list(range(8))
    assert [sorted(part.served + part.unserved) for part in parts] == [list(range(8)), list(range(8, 16))]
    return [sum(bool(tour.tasks) for tour in part.tours) for part in parts], parts


def test_trucks_move_from_parts_that_finish_early_and_take_over_half_a_late_route():
    working, parts = restaffed([1000] * 4 + [3000] * 4)
    assert working == [2, 6] and parts[1].unserved == []
    assert sorted(len(tour.tasks) for tour in parts[1].tours) == [1, 1, 1, 1, 2, 2]


def test_a_truck_that_is_all_but_idle_takes_over_half_a_route():
    working, parts = restaffed([3000, 3000, 3000, 100] * 2)
    assert working == [4, 4] and [part.unserved for part in parts] == [[6, 7], [14, 15]]


def test_a_part_keeps_the_trucks_that_its_load_needs():
    working, parts = restaffed([1000, 1000, 1000, 100] + [3000] * 4, {"truck.capacity_kg": 2})
    assert working == [4, 4] and not any(part.unserved for part in parts)


@pytest.mark.parametrize(
    ("changes", "working"), [({}, [3, 4]), ({"truck.capacity_kg": 2}, [4, 4]), ({"truck.cost_per_vehicle": 0}, [4, 4])]
)
def test_a_part_gives_up_a_paid_truck_if_the_others_have_time_and_room(changes, working):
    assert restaffed([3000, 2000, 2000, 1000] + [3000] * 4, changes | {"objective": "cost"})[0] == working


def test_trucks_are_numbered_without_gaps_and_set_beside_trucks_alone():
    plan = city(changes={"mode": "tandem", "objective": "cost", "truck.count": 20, "truck.capacity_kg": 12}).plan()
    summary = plan.to_dict()
    assert set(plan.stops["vehicle"]) == {f"truck-{at + 1}" for at in range(plan.stops["vehicle"].nunique())}
    assert summary["served"] == summary["truck_alone_served"] == 60 and summary["trucks_used"] < 20


def test_the_one_truck_with_a_skill_gets_its_orders_from_all_over_town():
    trucks = pd.DataFrame({"id": ["van", "cold"], "count": [7, 1], "skills": [None, "cold"]})
    plan = city(changes={"data.trucks": trucks, "truck.count": 1}, needs=["cold", *[None] * 9] * 6).plan()
    assert plan.to_dict()["served"] == 60 and set(plan.deliveries["vehicle"][::10]) == {"cold"}


@pytest.mark.parametrize(
    ("trucks", "changes", "columns"),
    [
        ({"capacity_m3": [1, 100]}, {}, {"volume_m3": [2, 0.01, 0.01] * 20}),
        ({"capacity_kg": [20, 2000]}, {}, {"pickup_kg": [50, 0, 0] * 20}),
        ({"shift_min": [60, 600]}, {}, {"earliest_s": [9000, 0, 0] * 20}),
        ({"height_m": [4, None]}, {"data.roads": grid_roads().assign(maxheight=[None, 3] * 9)}, {}),
        ({"drones": [0, 3]}, {"mode": "tandem", "depot.drones": 0}, {"serve_by": ["drone", None, None] * 20}),
        (
            {"drones": [0, 0]},
            {"mode": "tandem", "drone.endurance_min": 60},
            {"serve_by": ["drone", None, None] * 20},
        ),
        (
            {"depot": ["D", "E"]},
            {"data.sites": points([(0, 0), (8000, 8000)], id=["D", "E"], kind="depot")},
            {"warehouse": ["E", "D", "D"] * 20},
        ),
    ],
    ids=["volume", "pickup", "shift", "height", "truck's drones", "depot's drones", "warehouse"],
)
def test_an_order_finds_the_part_that_alone_can_serve_it(trucks, changes, columns):
    fleet = pd.DataFrame({"id": ["van", "other"], "count": [7, 1]} | trucks)
    plan = city(changes={"data.trucks": fleet, "truck.count": 1} | changes, **columns).plan()
    assert plan.deliveries["reason"].dropna().tolist() == []


@pytest.mark.parametrize("objective", ["makespan", "cost"])
@pytest.mark.parametrize("scarce", ["skills", "weight"])
@pytest.mark.parametrize("seed", range(2))
def test_the_few_trucks_that_can_carry_an_order_keep_room_for_it(seed, scarce, objective):
    """The special trucks have just the room for their own orders, and the vans have room for all the others."""
    if scarce == "skills":
        trucks = {"id": ["van", *"abc"], "count": [7, 1, 1, 1], "capacity_kg": 8, "skills": [None, *"abc"]}
        columns = {"needs": [*"abc", *[None] * 6] * 8}
    else:
        trucks = {"id": ["van", "lorry"], "count": [8, 2], "capacity_kg": [9, 40]}
        columns = {"weight_kg": [10, *[1] * 8] * 8}
    changes = {"data.trucks": pd.DataFrame(trucks), "truck.count": 1, "objective": objective}
    plan = city(72, changes | {"search.iterations": 1, "search.seed": seed}, seed, **columns).plan()
    assert plan.to_dict()["unserved"] == 0


def test_a_reason_does_not_speak_for_trucks_of_other_parts():
    fleet = pd.DataFrame({"id": ["van", "big"], "count": [7, 1], "capacity_kg": [20, 100]})
    plan = city(changes={"data.trucks": fleet, "truck.count": 1}, weight_kg=[500, *[1] * 5] * 10).plan()
    reasons = plan.deliveries["reason"].dropna()
    of_vans = reasons[~reasons.str.contains("100 kg")]
    assert len(reasons) == 10 and len(of_vans) and of_vans.str.contains("of 8 trucks").all()


def test_a_long_queue_of_drones_at_one_pad_is_cleared_without_dropping_any():
    changes = {"mode": "hubs", "depot.drones": None, "truck.drones": 0, "air.separation_m": 50}
    plan = city(60, changes | {"drone.endurance_min": 60, "data.zones": None}, serve_by="D").plan()
    assert plan.deliveries["reason"].dropna().tolist() == [] and plan.to_dict()["conflicts"] == 0


def test_only_one_part_flies_at_a_crowded_depot(monkeypatch):
    def trucks_that_fly_there():
        changes = {"mode": "tandem", "depot.drones": 0, "air.separation_m": 50, "search.iterations": 3000}
        plan = city(changes=changes).plan()
        assert plan.to_dict()["served"] == 60 and plan.to_dict()["conflicts"] == 0
        depot = plan.layers["sites"].query("kind == 'depot'")["id"]
        there = plan.flights[plan.flights["from_id"].isin(depot) | plan.flights["to_id"].isin(depot)]
        return there["vehicle"].str.extract(r"(truck-\d+)")[0].nunique()

    assert trucks_that_fly_there() > 4
    monkeypatch.setattr("geodelivery.planners.divided.part_resources._MOST_TRUCKS_AT_A_PAD", 7)
    assert 0 < trucks_that_fly_there() <= 3


def test_orders_for_which_no_part_has_room_get_their_reason_and_the_urgent_go_first(monkeypatch):
    monkeypatch.setattr("geodelivery.planners.divided.assign_bases_and_unserved.MOST_ORDERS", 20)
    plan = city(100, {"truck.count": 2, "truck.capacity_kg": 10}, priority=[1, *[0] * 9] * 10).plan()
    reasons = plan.deliveries["reason"].dropna()
    assert len(reasons) == 80 and plan.deliveries["served_by"][::10].notna().all()
    assert reasons.str.contains("trucks are full.* 1 of 2 trucks").all()


@pytest.mark.parametrize(("stage", "after"), [("Truck routes", 0.0), ("Truck routes", 0.6), ("Search", 0.6)])
def test_ctrl_c_keeps_a_whole_plan(stage, after):
    def progress(now, done):
        if now == stage and done >= after:
            raise KeyboardInterrupt

    summary = city(changes={"mode": "tandem"}).plan(progress=progress).to_dict()
    assert summary["interrupted"] and summary["served"] == 60


def test_an_interrupted_plan_goes_on_where_it_was(tmp_path, monkeypatch):
    project, calls = city(), itertools.count()
    anneal = search_rounds.anneal_piece

    def counting(*arguments) -> search_rounds.Annealed:
        next(calls)
        return anneal(*arguments)

    def stop_midway(stage, done):
        if stage == "Truck routes" and done > 0.5:
            raise KeyboardInterrupt

    monkeypatch.setattr(search_rounds, "anneal_piece", counting)
    whole = project.plan()
    in_all = next(calls)
    assert project.plan(resume=tmp_path, progress=stop_midway).to_dict()["interrupted"]
    kept = len(list(tmp_path.iterdir()))
    calls = itertools.count()
    resumed = project.plan(resume=tmp_path)
    assert in_all / 3 < kept < in_all and next(calls) == in_all - kept
    pd.testing.assert_frame_equal(resumed.stops, whole.stops)

    calls = itertools.count()
    project.changed({"data.roads": grid_roads().assign(speed_kmh=30)}).plan(resume=tmp_path)
    assert next(calls) >= in_all


def test_dask_gives_the_local_plan_though_a_worker_is_killed(tmp_path):
    project = city(changes={"mode": "tandem", "search.iterations": 2000})
    local = project.plan()
    remote = losing_a_worker(project.plan, "Search", tmp_path)
    assert len(local.flights) and remote.to_dict() == local.to_dict()
    for name in ("stops", "flights", "deliveries"):
        pd.testing.assert_frame_equal(remote.layers[name], local.layers[name])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mode": "tandem", "tandem.min_flights": 2}, "limit of 30 for a plan with tandem.min_flights"),
        ({"mode": "tandem", "search.method": "htdd"}, 'limit of 30 for a plan with search.method = "htdd"'),
        ({"truck.count": 2}, "limit of 25 deliveries for each truck. Plan with at least 3 trucks"),
        ({"data.deliveries": orders(71)}, "limit of 70 for one plan"),
    ],
)
def test_what_is_too_large_is_refused_before_any_road_is_read(monkeypatch, changes, words):
    for name, value in (("MAX_PLACES", 30), ("MAX_ORDERS", 70), ("MOST_ORDERS", 25)):
        monkeypatch.setattr(f"geodelivery.project.divided_planning.{name}", value)
    with pytest.raises(gd.InputError, match=words):
        city(changes=changes | {"data.roads": "absent.gpkg"}).plan()


def test_a_small_plan_says_that_it_did_not_use_the_executor():
    with ThreadPoolExecutor(1) as executor:
        assert "not on the cluster" in town().plan(executor=executor).to_dict()["notes"]


def test_the_command_leaves_no_runs_behind_and_spares_a_folder_of_that_name(tmp_path):
    project = town_files(tmp_path, 'mode = "truck"')
    orders(60).to_file(tmp_path / "orders.gpkg")
    (tmp_path / "small-runs").mkdir()
    assert cli("plan", project, "-o", tmp_path / "small.gpkg").returncode == 0
    changes = ("--set", "data.deliveries=orders.gpkg", "--set", "truck.count=8", "--json")
    done = cli("plan", project, "-o", tmp_path / "large.gpkg", *changes)
    assert json.loads(done.stdout)["served"] == 60
    assert [path.name for path in tmp_path.glob("*-runs")] == ["small-runs"]


@pytest.mark.parametrize("seed", range(5))
def test_bisection_gives_each_point_one_group_of_about_its_size(seed):
    random = np.random.default_rng(seed)
    weights, sizes = random.uniform(1, 2, 1000), random.integers(2, 5, 7)
    groups = bisect(random.normal(size=(1000, 2)), weights, sizes, random, 2)
    assert sorted(np.concatenate(groups)) == list(range(1000))
    assert [weights[own].sum() for own in groups] == pytest.approx(weights.sum() * sizes / sizes.sum(), abs=4)


@pytest.mark.parametrize("roads", ["grid", "rutland"])
def test_the_hierarchy_gives_the_times_and_lengths_of_a_full_search(roads):
    project = city(200) if roads == "grid" else gd.load(shared("cases/rutland/project.toml"))
    network = Workspace().network(project._inputs)
    speeds_kmh = network.speeds_kmh(None) * np.random.default_rng(0).uniform(0.5, 1, network.speeds_kmh(None).shape)
    places = np.arange(0, len(network.node), 2)
    for ours, full in zip(network.hierarchy(speeds_kmh).matrices(places), network.matrices(speeds_kmh)):
        np.testing.assert_allclose(ours, full[np.ix_(places, places)], atol=1e-5)
