import json
import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from typing import get_args

import geopandas as gpd
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.air.sky import Sky
from geodelivery.execution import cluster_watch
from geodelivery.execution.dask_cluster import dask_executor
from geodelivery.execution.runner import Runner
from geodelivery.roads.network import Network
from geodelivery.settings.project_sections import Mode
from tests.support.cases import KOURETAS, UNCOMPARED
from tests.support.clusters import free_address, losing_a_worker, start_cluster
from tests.support.town import cli, points, town, town_files

FEW = {"scenarios": 6, "fresh_scenarios": 8}


@pytest.mark.parametrize("name", ["setup1.toml", "setup2.toml", "setup3.toml"])
def test_one_sweep_reproduces_a_set_up(name):
    expected = pd.read_csv(KOURETAS / "expected.csv").query("project == @name")
    project = gd.load(KOURETAS / name).changed(UNCOMPARED)
    runs = project.sweep({"drone.endurance_min": [40, 60, 80], "truck.speed_kmh": [20, 40, 60]}).runs
    assert runs.makespan_s.tolist() == pytest.approx(expected.optimum_s.tolist(), abs=1)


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
        if stage == "Planning" and done >= 0.5:
            raise KeyboardInterrupt

    vary = {"truck.count": [1, 2, 3, 4]}
    with pytest.raises(KeyboardInterrupt):
        town().sweep(vary, resume=tmp_path, progress=interrupt)
    with Counting() as executor:
        resumed = town().sweep(vary, resume=tmp_path, executor=executor)
        assert executor.submitted == 2
        town(truck={"service_s": 5}).sweep(vary, resume=tmp_path, executor=executor)
        assert executor.submitted == 2 + 4 * 3  # Each run has two days without drones.
    pd.testing.assert_frame_equal(resumed.runs, town().sweep(vary).runs)


def test_a_process_pool_gives_the_local_result():
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as executor:
        pd.testing.assert_frame_equal(
            town().sweep({"truck.count": [2]}, executor=executor).runs, town().sweep({"truck.count": [2]}).runs
        )


def test_dask_gives_the_local_result_though_a_worker_is_killed(tmp_path):
    project = town(truck={"count": 2}, robust=FEW | {"thresholds": [0.7]}, search={"iterations": 20_000})
    local = project.robust()
    remote = losing_a_worker(project.robust, "Each scenario's best", tmp_path)
    pd.testing.assert_frame_equal(remote.scenarios, local.scenarios)
    assert remote.to_dict() == local.to_dict()


@pytest.mark.parametrize(("victim", "words"), [(0, "scheduler has stopped"), (1, "last Dask worker has died")])
def test_a_cluster_that_dies_is_named(tmp_path, monkeypatch, victim, words):
    for name in ("_EVERY_S", "_WORKER_MAY_RESTART_S", "_ANSWER_S"):
        monkeypatch.setattr(cluster_watch, name, 2.0 if name == "_ANSWER_S" else 0.2)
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
    monkeypatch.setattr("geodelivery.execution.dask_cluster._CONNECT_S", 0.5)
    done = cli("robust", town_files(tmp_path), "-o", tmp_path / "r.gpkg", "--scheduler", free_address())
    assert (done.returncode, done.stderr.startswith("Error: No Dask scheduler answers at tcp://127.0.0.1")) == (1, True)
