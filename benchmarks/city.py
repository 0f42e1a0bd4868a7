"""Days that are planned in parts: a city's on Rutland's roads, and the Belgian cases beside PyVRP."""

import os
import shutil
import subprocess
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import geopandas as gpd
import numpy as np
import pandas as pd
import pyvrp
import shapely
import vrplib
from playwright.sync_api import sync_playwright
from support.harness import as_options, fleet_and_saving, measured, run_parts

import geodelivery as gd
from geodelivery.check import check
from geodelivery.execution.runner import open_runner
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.planners import divided
from geodelivery.progress import silent
from geodelivery.project import divided_planning
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.settings.project_sections import Settings
from tests.support.cases import ROOT, UNCOMPARED, shared

ORDERS_PER_TRUCK = 125
DAYS = 2
BELGIAN_S = 300
RUTLAND = "cases/rutland/project.toml"
_AIMS = (("truck", "makespan"), ("truck", "cost"), ("hubs", "makespan"), ("tandem", "makespan"))
_HOMES = ("residential", "living_street")


def write_orders(count: int, folder: Path, seed: int = 0) -> Path:
    """Addresses beside Rutland's roads: four in five on a residential street, and the others on any."""
    inputs = gd.load(shared(RUTLAND))._inputs
    workspace = Workspace()
    network = workspace.network(inputs)
    edges = network.snaps.drivable[network.links.may_stop[network.edges.link[network.snaps.drivable]]]
    length_m = network.edges.length_m[edges]
    homes_m = length_m * np.isin(network.links.highway[network.edges.link[edges]], _HOMES)
    random = np.random.default_rng(seed)
    chosen = random.choice(edges, count, p=0.8 * homes_m / homes_m.sum() + 0.2 * length_m / length_m.sum())
    kerbs = shapely.line_interpolate_point(network.edges.lines[chosen], random.random(count), normalized=True)
    xy = shapely.get_coordinates(kerbs) + random.uniform(-20, 20, (count, 2))
    points = gpd.GeoSeries(shapely.points(xy), crs=workspace.places(inputs).crs).to_crs(4326)
    orders = {"id": [f"P{at}" for at in range(count)], "lon": points.x.round(6), "lat": points.y.round(6)}
    path = folder / f"orders-{count}.csv"
    pd.DataFrame(orders).assign(weight_kg=random.lognormal(0.3, 0.9, count).round(2)).to_csv(path, index=False)
    return path


def city(orders: Path, count: int, mode: str) -> dict[str, Any]:
    return {"mode": mode, "data.deliveries": str(orders), "truck.count": count // ORDERS_PER_TRUCK, "truck.drones": 3}


def _plan_each_size(folder: Path, changes: dict[str, Any]) -> None:
    """The search has 6 ms for each order."""
    for count in (2500, 5000, 50_000):  # The first only loads the compiled kernels.
        search_s = 0.006 * count if count > 2500 else 1
        values = city(write_orders(count, folder), count, "tandem") | {"search.time_limit_s": search_s} | changes
        plan = folder / f"{count}.gpkg"
        summary, took, peak_gb = measured("plan", shared(RUTLAND), "-o", plan, *as_options(values))
        if count > 2500:
            times = f"{search_s:.0f} | {took:.0f} | {peak_gb:.2f}"
            print(f"| {count} | {times} | {fleet_and_saving(summary)} | {summary['conflicts']} |", flush=True)


def scale() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _plan_each_size(Path(scratch), {})


def large_plan(folder: Path) -> Path:
    values = city(write_orders(50_000, folder), 50_000, "tandem") | {"search.time_limit_s": 60} | UNCOMPARED
    measured("plan", shared(RUTLAND), "-o", folder / "city.gpkg", *as_options(values))
    return folder / "city.gpkg"


def opening() -> None:
    """Pictures of the report and of QGIS are left in this folder."""
    with tempfile.TemporaryDirectory() as scratch:
        plan = large_plan(Path(scratch))
        open_report(plan)
        open_in_qgis(plan)


def separated() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        _plan_each_size(Path(scratch), {"air.separation_m": 50} | UNCOMPARED)


def open_report(plan: Path) -> None:
    began = time.perf_counter()
    (report,) = gd.read_plan(plan).export("html", plan.with_suffix(".html"))
    print(f"The report takes {time.perf_counter() - began:.0f} s to write, and {report.stat().st_size / 1e6:.0f} MB.")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.set_viewport_size({"width": 1100, "height": 1800})
        began = time.perf_counter()
        page.goto(report.as_uri())
        page.screenshot(path="city-report.png")
        print(f"Chromium opens and draws it in {time.perf_counter() - began:.1f} s.", flush=True)


def open_in_qgis(plan: Path) -> None:
    profile = plan.parent / "profiles/default/QGIS"
    profile.mkdir(parents=True)
    (profile / "QGIS3.ini").write_text("[core]\nNewsFeed\\httpsfeedqgisorg\\disabled=true\n")
    screen = ["xvfb-run", "-a", "-s", "-screen 0 1500x940x24"]
    qgis = [
        "qgis",
        "--profiles-path",
        plan.parent,
        "--nologo",
        "--noversioncheck",
        "--code",
        ROOT / "benchmarks/support/in_qgis.py",
    ]
    variables = {"PATH": "/usr/bin:/bin", "PYTHONPATH": str(ROOT / "qgis_plugin"), "PLAN": str(plan)}
    subprocess.run([*screen, *qgis], env=os.environ | variables, stderr=subprocess.DEVNULL, timeout=300, check=True)


def beside_undivided() -> None:
    """Means over some days. The undivided search gets what is left of the divided plan's whole time."""
    warnings.simplefilter("ignore", gd.InputWarning)
    with tempfile.TemporaryDirectory() as scratch:
        days = [write_orders(5000, Path(tempfile.mkdtemp(dir=scratch)), seed) for seed in range(10, 10 + DAYS)]
        for mode, objective in _AIMS:
            changes = {"objective": objective} | ({"truck.shift_min": 480} if objective == "cost" else {})
            projects = [gd.load(shared(RUTLAND)).changed(city(orders, 5000, mode) | changes) for orders in days]
            _timed_plan(projects[0], 0.1, in_parts=True)  # It loads the compiled kernels.
            outside_s = _timed_plan(projects[0], 8, in_parts=False).seconds - 8
            ours = [_timed_plan(project, 30, in_parts=True) for project in projects]
            theirs = [_timed_plan(own, run.seconds - outside_s, in_parts=False) for own, run in zip(projects, ours)]
            cells = [f"{mean:.0f}" for runs in (ours, theirs) for mean in np.mean(runs, axis=0)]
            gaps = ", ".join(f"{own.objective / other.objective - 1:+.1%}" for own, other in zip(ours, theirs))
            print(f"| {mode} | {objective} | {' | '.join(cells)} | {gaps} |", flush=True)


class _Run(NamedTuple):
    served: int
    objective: float
    seconds: float


def _timed_plan(project: gd.Project, search_s: float, *, in_parts: bool) -> _Run:
    project = project.changed({"search.time_limit_s": search_s} | UNCOMPARED)
    with patch.object(divided_planning, "DIVIDED_FROM", 0 if in_parts else 10**6):
        began = time.perf_counter()
        summary = project.plan().to_dict()
    key = "cost" if project.settings.objective == "cost" else "makespan_s"
    return _Run(summary["served"], summary[key], time.perf_counter() - began)


class _Block(NamedTuple):
    problem: Problem


class Plane:
    """An atlas of straight lines, rounded to whole numbers."""

    def __init__(self, xy: np.ndarray) -> None:
        self.xy = xy

    def block(self, problem: Problem, places: np.ndarray, flown: np.ndarray, *, final: bool) -> _Block:
        xy = self.xy[places]
        apart = np.hypot(xy[:, 0, None] - xy[:, 0], xy[:, 1, None] - xy[:, 1]).round()
        never = np.full(apart.shape, np.inf)
        return _Block(problem.on([Roads(apart, apart)]).with_legs({"drone": never}, never, {}))


def by_parts(path: Path, seconds: float) -> float:
    """The distance, added up anew from the stops."""
    case = vrplib.read_instance(path, compute_edge_weights=False)
    xy, demand = case["node_coord"].astype(float), case["demand"]
    truck = {"count": int(1.3 * demand.sum() / case["capacity"]), "capacity_kg": float(case["capacity"])}
    truck |= {"service_s": 0, "cost_per_vehicle": 0, "cost_per_hour": 0, "cost_per_km": 1000}
    values = {"mode": "truck", "objective": "cost", "truck": truck, "search": {"time_limit_s": seconds, "threads": 1}}
    orders = tuple(Delivery(str(at), at, float(demand[at])) for at in range(1, len(xy)))
    problem = Problem(Settings.parse(values, path.name), (Site("depot", "depot", 0),), orders)

    def checked(block: _Block, plan: Plan) -> None:
        assert check(block.problem, plan) == []

    with open_runner(None, None, 1, silent) as runner:
        plan = divided.solve(
            problem, Plane(xy), lambda tasks, count, _: runner.results(tasks, count, ""), silent, checked
        )
    tours = [[stop.place_no for stop in own] for own in grouped(plan.stops, lambda stop: stop.vehicle).values()]
    assert sorted(place for tour in tours for place in tour if place) == list(range(1, len(xy)))
    assert max(demand[tour].sum() for tour in tours) <= case["capacity"]
    return sum(np.linalg.norm(np.diff(xy[tour], axis=0), axis=1).round().sum() for tour in tours)


def _by_pyvrp(path: Path) -> tuple[float, float]:
    began = time.perf_counter()
    data = pyvrp.read(path, round_func="round")
    left_s = BELGIAN_S - (time.perf_counter() - began)
    return pyvrp.solve(data, pyvrp.stop.MaxRuntime(left_s), collect_stats=False).cost(), time.perf_counter() - began


def belgium() -> None:
    """PyVRP uses one core, so we get the other. Our search has four fifths of the time."""
    folder = shared("benchmarks/rich-vrp")
    for case in pd.read_csv(folder / "best-known.csv").query("set == 'belgium'").itertuples():
        path = folder / "belgium" / f"{case.instance}.vrp"
        with ProcessPoolExecutor(1) as pool:
            theirs = pool.submit(_by_pyvrp, path)
            began = time.perf_counter()
            ours = by_parts(path, 0.8 * BELGIAN_S), time.perf_counter() - began
            cells = [f"{distance / case.best - 1:.2%} | {seconds:.0f}" for distance, seconds in (ours, theirs.result())]
        print(f"| {case.instance} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    run_parts(scale, opening, separated, beside_undivided, belgium)
