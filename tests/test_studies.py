import json
import multiprocessing
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import get_args

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from cases import KOURETAS, ROBUST_TARGETS, case_of, kouretas_robust
from helpers import cli, points, town, town_data, town_files, town_raster, write_raster

import geodelivery as gd
from geodelivery.air.sky import Sky
from geodelivery.model.settings import Mode
from geodelivery.read.source import Source
from geodelivery.read.speeds import read_speeds
from geodelivery.roads.network import Network
from geodelivery.roads.traffic import Traffic
from geodelivery.studies import watch
from geodelivery.studies.cluster import dask_executor
from geodelivery.studies.runner import Runner

FEW = {"scenarios": 6, "fresh_scenarios": 8}


def test_the_kouretas_robust_plans_reach_their_mean_makespans():
    for finding, target_s in zip(kouretas_robust({"search.iterations": 2000}), ROBUST_TARGETS.values()):
        assert finding.makespan_s["robust"].mean() <= target_s + 1
        assert (finding.makespan_s["robust"] >= finding.best_s).all()


@pytest.mark.parametrize("name", ["setup1.toml", "setup2.toml", "setup3.toml"])
def test_one_sweep_reproduces_a_set_up(name):
    expected = pd.read_csv(KOURETAS / "expected.csv").query("project == @name")
    runs = gd.load(KOURETAS / name).sweep({"drone.endurance_min": [40, 60, 80], "truck.speed_kmh": [20, 40, 60]}).runs
    assert runs.makespan_s.tolist() == pytest.approx(expected.optimum_s.tolist(), abs=1)


def test_the_users_own_scenarios_and_means_are_used():
    changes = {"data.scenarios": "link-speeds.csv", "robust.thresholds": [0.7], "robust.fresh_scenarios": 3}
    changes["search.iterations"] = 300
    plan = gd.load(KOURETAS / "restricted/open-sky.toml").changed(changes).robust()
    assert plan.scenarios.scenario.tolist() == [f"s{n}" for n in range(1, 16)] + ["fresh 1", "fresh 2", "fresh 3"]
    first = plan.drives.iloc[0]
    assert first.length_m / first.road_s * 3.6 != pytest.approx(40)


@pytest.mark.parametrize(
    ("mode", "trucks", "criterion"), [("hubs", 1, "mean"), ("hubs", 2, "worst"), ("truck", 2, "cvar")]
)
def test_a_robust_plan_reports_on_fresh_scenarios(tmp_path, mode, trucks, criterion):
    forecast = write_raster(tmp_path / "p.tif", town_raster(lambda x, y: 0.65 * (np.hypot(x - 5500, y - 3500) < 700)))
    deliveries = town_data()["deliveries"].assign(latest=[None] * 5 + [565, None])
    project = town(
        mode=mode,
        truck={"count": trucks},
        weather=forecast,
        deliveries=deliveries,
        robust=FEW | {"criterion": criterion},
    )
    plan = project.robust()
    table = plan.thresholds.set_index(["plan", "threshold"])
    days = plan.scenarios.query("threshold == 0.7")
    fresh = days[days["sample"] == "fresh"]
    assert len(fresh) == 8 and fresh.robust_s.std() > 1
    assert (plan.scenarios[["robust_s", "mean_speeds_s"]].min(axis=1) >= plan.scenarios.best_s).all()
    assert table.loc["robust", 0.7][["mean_s", "p95_s"]].tolist() == pytest.approx(
        [fresh.robust_s.mean(), fresh.robust_s.quantile(0.95)]
    )
    assert table.caution_loses["robust"].tolist()[:3] == [mode == "hubs", 0, 0]
    if criterion == "mean":
        assert (table.fitted_mean_s["robust"] <= table.fitted_mean_s["mean_speeds"] + 1e-3).all()
    late = plan.arrivals.query("threshold == 0.7 and plan == 'robust'").set_index("id").late_chance
    assert 0 < late["f"] < 1 and late.drop("f").sum() == 0
    plan.to_file(tmp_path / "robust.gpkg")
    assert gd.check_plan(tmp_path / "robust.gpkg") == [] and len(gd.read_plan(tmp_path / "robust.gpkg").arrivals)
    assert len(plan.chart().axes) == 3


def test_each_criterion_is_best_by_its_own_measure():
    def fitted(criterion, seed):
        robust = {"scenarios": 5, "fresh_scenarios": 1, "thresholds": [0.7], "correlation": 0, "criterion": criterion}
        roads = town_data()["roads"].assign(speed_sd_kmh=[18, 2, 9] * 6)
        row = (
            town(roads=roads, mode="truck", robust=robust, search={"seed": seed, "iterations": 300})
            .robust()
            .thresholds.iloc[0]
        )
        return row.fitted_mean_regret_s, row.fitted_worst_regret_s

    mean, worst = (np.array([fitted(criterion, seed) for seed in range(6)]) for criterion in ("mean", "worst"))
    assert (mean[:, 0] <= worst[:, 0] + 0.01).all() and (worst[:, 1] <= mean[:, 1] + 0.01).all()
    assert worst[:, 1].sum() < mean[:, 1].sum() - 1


def test_traffic_is_cut_correlated_and_taken_from_observations():
    links = case_of(town(roads=town_data()["roads"].assign(id=range(18)))).driving.network.links
    seen = pd.DataFrame({"id": [0, "0", "0.0", 99], "direction": "forward", "speed_kmh": [40, 50, 60, 5]})
    notes = []
    traffic = Traffic.of(links, links.speed_kmh, [read_speeds(Source(data=seen, name="seen"), links, False, notes)])
    assert (traffic.mean_kmh[0].tolist(), traffic.sd_kmh[0].tolist()) == ([50, 36], [10, pytest.approx(5.4)])
    assert "row 3 names no drivable link" in notes[0]
    days, means = (
        np.array(list(traffic.draw(500, gd.Robust(sampling=how), np.random.default_rng(0)))) for how in ("link", "mean")
    )
    assert 15 < abs(days[:, 0, 0] - 50).max() <= 16.45 and abs(means[:, 0, 0] - 50).max() <= 16.45 / 30**0.5
    assert np.corrcoef(days[:, 0, 0], days[:, 5, 1])[0, 1] == pytest.approx(0.5, abs=0.1)


def test_a_sweep_reuses_road_and_air_work(monkeypatch):
    calls = []

    def counted(real):
        return lambda *arguments, **options: (calls.append(real.__name__), real(*arguments, **options))[1]

    monkeypatch.setattr(Network, "matrices", counted(Network.matrices))
    monkeypatch.setattr(Sky, "paths", counted(Sky.paths))
    town().sweep({"truck.speed_kmh": [20, 40], "drone.handling_s": [10, 20, 30]})
    assert sorted(calls) == ["matrices", "matrices", "paths"]


@pytest.mark.parametrize("most", [40, 0])
def test_the_best_sites_become_remote_depots(monkeypatch, most):
    monkeypatch.setattr("geodelivery.studies.sweep._MOST_ENUMERATED", most)
    sites = points(
        [(0, 0), (8000, 0), (0, 8000), (1000, 1000)], id=["D", "east", "north", "near"], kind=["depot"] + ["hub"] * 3
    )
    deliveries = points([(11_000, 0), (0, 11_000), (8000, 8000)], id=list("abc"), weight_kg=[1, 1, 9])
    study = town(sites=sites, deliveries=deliveries, drone={"endurance_min": 12, "handling_s": 60}).sweep(choose=2)
    assert study.to_dict()["best_remote_depots"] == "east, north"


def test_sweep_and_compare_from_the_command_line(tmp_path):
    project = town_files(tmp_path)
    (tmp_path / "one.csv").write_text("\n".join((tmp_path / "sites.csv").read_text().splitlines()[:2]))
    done = cli(
        "sweep",
        project,
        "-o",
        tmp_path / "s.gpkg",
        "--vary",
        "truck.count=1,2",
        "--vary",
        "data.sites=sites.csv,one.csv",
        "--json",
    )
    assert json.loads(done.stdout)["runs"] == 4
    assert gpd.read_file(tmp_path / "s.gpkg", layer="runs")["data.sites"].tolist() == ["sites.csv", "one.csv"] * 2
    assert (tmp_path / "s.png").exists() and not (tmp_path / "s-runs").exists()
    assert cli("compare", project, "-o", tmp_path / "c.gpkg").returncode == 0
    for mode in get_args(Mode):
        assert gd.check_plan(tmp_path / f"c-plans/{mode}.gpkg") == []


def test_an_interrupted_study_resumes(tmp_path):
    class Counting(ThreadPoolExecutor):
        submitted = 0

        def submit(self, *arguments):
            self.submitted += 1
            return super().submit(*arguments)

    def interrupt(stage, done):
        if done >= 0.5:
            raise KeyboardInterrupt

    vary = {"truck.count": [1, 2, 3, 4]}
    with pytest.raises(KeyboardInterrupt):
        town().sweep(vary, resume=tmp_path, progress=interrupt)
    with Counting() as executor:
        resumed = town().sweep(vary, resume=tmp_path, executor=executor)
        assert executor.submitted == 2
        town(truck={"service_s": 5}).sweep(vary, resume=tmp_path, executor=executor)
        assert executor.submitted == 6
    pd.testing.assert_frame_equal(resumed.runs, town().sweep(vary).runs)


def test_a_process_pool_gives_the_local_result():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        pd.testing.assert_frame_equal(
            town().sweep({"truck.count": [2]}, executor=executor).runs, town().sweep({"truck.count": [2]}).runs
        )


def free_address():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def start_cluster(address, folder, workers):
    """The scheduler's process, then the workers'."""
    dask, loopback = [sys.executable, "-m", "dask"], ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--host", "127.0.0.1", "--no-nanny", "--nthreads", "1"]
    commands = [["scheduler", "--host", address], *[worker] * workers]
    return [subprocess.Popen([*dask, *own, *loopback], cwd=folder, stderr=subprocess.DEVNULL) for own in commands]


def test_dask_gives_the_local_result_though_a_worker_is_killed(tmp_path):
    address = free_address()
    children = start_cluster(address, tmp_path, workers=2)
    project = town(truck={"count": 2}, robust=FEW | {"thresholds": [0.7]}, search={"iterations": 20_000})
    try:
        local = project.robust()
        from distributed import Client

        with Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)

        def kill_midway(stage, done):
            if stage == "Each scenario's best" and done > 0.3:
                children[1].kill()

        with dask_executor(address) as executor:
            remote = project.robust(executor=executor, progress=kill_midway)
        assert children[1].wait(5) != 0
    finally:
        for child in children:
            child.kill()
            child.wait()
    pd.testing.assert_frame_equal(remote.scenarios, local.scenarios)
    assert remote.to_dict() == local.to_dict()


@pytest.mark.parametrize(("victim", "words"), [(0, "scheduler has stopped"), (1, "last Dask worker has died")])
def test_a_cluster_that_dies_is_named(tmp_path, monkeypatch, victim, words):
    for name in ("_EVERY_S", "_WORKER_MAY_RESTART_S", "_ANSWER_S"):
        monkeypatch.setattr(watch, name, 2.0 if name == "_ANSWER_S" else 0.2)
    address = free_address()
    children = start_cluster(address, tmp_path, workers=1)
    try:
        with pytest.raises(ConnectionError, match=words), dask_executor(address) as executor:
            runner = Runner(executor, None, lambda stage, done: done and children[victim].kill())
            list(runner.results(((at, (time.sleep, (0.3 + at / 100,))) for at in range(20)), 20, ""))
    finally:
        for child in children:
            child.kill()
            child.wait()


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("geodelivery.studies.cluster._CONNECT_S", 0.5)
    done = cli("robust", town_files(tmp_path), "-o", tmp_path / "r.gpkg", "--scheduler", free_address())
    assert (done.returncode, done.stderr.startswith("Error: No Dask scheduler answers at tcp://127.0.0.1")) == (1, True)
