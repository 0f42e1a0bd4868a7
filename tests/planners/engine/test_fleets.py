import os
import signal
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import geodelivery as gd
from geodelivery.model.totals import rank
from tests.support.cases import KOURETAS, random_problem, solved
from tests.support.town import cli, points, town, town_data, town_files


def constrained(seed):
    random = np.random.default_rng(seed)
    options = {
        "truck.count": [1, 2, 3, 7],
        "truck.capacity_kg": [None, 4, 15],
        "truck.shift_min": [None, 60, 200],
        "truck.drones": [None, 0, 1, 2],
        "depot.drones": [None, 0, 1, 3],
        "drone.recovery_s": [0, 40],
        "objective": ["makespan", "cost"],
        "mode": ["hubs", "hubs", "hubs", "truck"],
    }
    changes = {key: values[random.integers(len(values))] for key, values in options.items()} | {
        "search.iterations": 200
    }
    return random_problem(seed, int(random.integers(1, 40)), changes, windows=random.choice([0, 0.3, 1]))


@pytest.mark.parametrize("seed", range(40))
def test_every_constraint_passes_the_checker_and_drones_never_hurt(seed):
    problem = constrained(seed)
    plan = solved(problem)
    for alone in plan.trucks_alone.values():
        assert rank(problem, plan)[:2] <= rank(problem, alone)[:2]


def test_seed_and_iterations_give_one_plan_on_any_number_of_cores():
    problem = random_problem(5, 40, {"truck.count": 2, "search.iterations": 1200})
    one, three = (solved(problem, {"search.threads": threads}) for threads in (1, 3))
    assert one == three
    assert solved(problem, {"search.seed": 1, "search.iterations": 5}) != solved(problem, {"search.iterations": 5})


def test_few_drones_fly_in_waves():
    deliveries = points([(3000, 0), (0, 3000), (-2000, 0)], id=list("abc"), serve_by="D")
    trip_s = [2 * (metres / 14.45 + gd.Drone().vertical_s) + 60 for metres in (3000, 2000)]
    for drones, span_s in ((3, trip_s[0]), (2, sum(trip_s)), (1, trip_s[0] + sum(trip_s))):
        summary = town(deliveries=deliveries, zones=None, depot={"drones": drones}).plan().to_dict()
        assert (summary["drones_used"], summary["makespan_s"]) == (drones, pytest.approx(90 + span_s))


def test_what_is_left_out_says_why():
    def reasons(truck, **columns):
        deliveries = points([(1000, 0), (8000, 8000), (2000, 0)], id=list("abc"), **columns)
        return town(deliveries=deliveries, truck=truck, mode="truck").plan().deliveries.reason.dropna().tolist()

    assert "time window closes at 900 s" in reasons({}, latest=[900] * 3)[0]
    assert "the shift is 20 min" in reasons({"shift_min": 20})[0]
    assert "over the capacity" in reasons({"capacity_kg": 5}, weight_kg=[1, 6, 1])[0]
    (crowded,) = reasons({"capacity_kg": 5}, weight_kg=[2, 4, 3])
    assert "9 kg ordered, 5 kg of room" in crowded


def test_clock_times_and_own_service_times():
    columns = {
        "earliest": ["9:00", "8:30 AM", "1:30 pm"],
        "latest": ["9:10", None, "14:00"],
        "service_s": [300, None, 0],
    }
    project = town(deliveries=points([(1000, 0), (2000, 0), (1000, 0)], id=list("abc"), **columns), mode="truck")
    times = project.changed({"start": "2026-06-01T08:00+02:00"}).plan().deliveries.delivered_time
    assert times.str[11:16].tolist() == ["09:05", "08:31", "13:30"]
    with pytest.raises(gd.InputError, match="needs `start`"):
        project.plan()


def test_cost_uses_fewer_trucks_and_the_summary_follows_the_rates():
    rates = {
        "count": 3,
        "cost_per_vehicle": 100,
        "cost_per_km": 2,
        "cost_per_hour": 0,
        "kwh_per_km": 0.5,
        "co2_kg_per_kwh": 0.1,
    }
    quick, cheap = (
        town(truck=rates, mode="truck", objective=objective).plan().to_dict() for objective in ("makespan", "cost")
    )
    assert quick["trucks_used"] > cheap["trucks_used"] and quick["makespan_s"] < cheap["makespan_s"]
    km = cheap["truck_km"]
    assert [cheap[name] for name in ("cost", "energy_kwh", "co2_kg")] == pytest.approx([100 + 2 * km, km / 2, km / 20])


def test_trucks_that_do_not_set_the_makespan_get_tidy_routes():
    ring = [(1000, 0), (2000, 0), (2000, 1000), (2000, 2000), (1000, 2000), (0, 2000), (0, 1000)]
    deliveries = points([(8000, 8000), *ring], id=list("abcdefgh"))
    summary = town(deliveries=deliveries, truck={"count": 2}, mode="truck").plan().to_dict()
    assert (summary["makespan_s"], summary["truck_km"]) == pytest.approx((3260, 32 + 8))


def test_aronga_finds_the_thesis_result_and_refuses_what_it_cannot_honour():
    project = gd.load(KOURETAS / "setup1.toml").changed({"search.method": "aronga", "search.iterations": 10})
    runs = [project.changed({"search.seed": seed}).plan().to_dict() for seed in range(3)]
    assert min((run["makespan_s"], run["status"]) for run in runs) == (pytest.approx(19942.6, abs=1), "feasible")
    with pytest.raises(gd.InputError, match=r"cannot honour truck\.count"):
        project.changed({"truck.count": 2}).plan()


@pytest.mark.skipif(os.name == "nt", reason="Windows sends no SIGINT to one process")
@pytest.mark.parametrize("stage", ["Truck routes", "Search"])
def test_ctrl_c_keeps_the_best_plan_so_far(tmp_path, stage):
    iterations = 10**9 if stage == "Truck routes" else 300_000
    changes = ["--set=search.method=search", f"--set=search.iterations={iterations}", "--set=truck.count=2"]
    command = [
        sys.executable,
        "-m",
        "geodelivery",
        "plan",
        town_files(tmp_path),
        "-o",
        tmp_path / "p.gpkg",
        "--progress=json",
        *changes,
    ]
    # A shell starts background jobs, such as a CI run, with SIGINT ignored, and their children inherit that.
    listen = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=listen
    ) as child:
        try:
            next(line for line in child.stderr if stage in line)
            child.send_signal(signal.SIGINT)
            assert "was interrupted" in child.communicate(timeout=180)[0]
        finally:
            child.kill()
    assert (child.returncode, gd.check_plan(tmp_path / "p.gpkg")) == (0, [])


def test_an_unedited_plan_keeps_its_times():
    project = town(truck={"count": 2})
    plan = project.plan()
    assert project.retime(plan).deliveries.delivered_s.tolist() == pytest.approx(plan.deliveries.delivered_s.tolist())


def test_edits_are_retimed(tmp_path):
    project_file = town_files(tmp_path)
    plan = gd.load(project_file).plan("truck")
    stops, deliveries = plan.stops, plan.deliveries.set_index("id")
    stops["seq"] = -stops["seq"]
    plan.deliveries.loc[plan.deliveries.id == "e", "launched_from"] = "H"
    plan.deliveries.loc[plan.deliveries.id == "a", "served_by"] = None
    plan.to_file(tmp_path / "edited.gpkg")
    assert cli("retime", project_file, tmp_path / "edited.gpkg", "-o", tmp_path / "new.gpkg").returncode == 0
    new = gd.read_plan(tmp_path / "new.gpkg")
    assert [name for name in new.stops.place if name != "H"] == [name for name in stops.place[::-1] if name != "a"]
    deliveries = new.deliveries.set_index("id")
    assert (deliveries.launched_from["e"], deliveries.reason["a"]) == ("H", "It was left out by hand.")


def test_impossible_edits_are_named():
    project = town(deliveries=town_data()["deliveries"].assign(latest=[400] + [None] * 6), mode="truck")
    plan = project.plan()
    plan.stops["seq"] = -plan.stops["seq"]
    with pytest.raises(gd.InputError, match=r"breaks a rule.*'a'"):
        project.retime(plan)
    plan.deliveries.loc[5, "launched_from"] = "H"
    with pytest.raises(gd.InputError, match="'f' cannot be flown from 'H': its weight, 9 kg, is over the payload"):
        project.retime(plan)


def test_input_over_the_size_limit_is_refused_before_the_roads_are_read():
    xy = np.random.default_rng(0).uniform(0, 8000, (6001, 2))
    project = town(deliveries=points(xy, id=range(6001)), roads="absent.osm.pbf")
    with pytest.raises(gd.InputError, match="over the limit of 2,500 deliveries for each truck"):
        project.plan()
    with pytest.raises(gd.InputError, match="over the limit of 6,000"):
        project.plan("mothership")
