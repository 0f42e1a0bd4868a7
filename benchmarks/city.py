"""Days that are planned in parts: a city's on Rutland's roads, and the Belgian cases beside PyVRP."""

import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyvrp
import shapely
import vrplib
from cases import as_options, fleet_and_saving, measured, run_parts, shared

import geodelivery as gd
from geodelivery.check import check
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.model.progress import silent
from geodelivery.model.settings import Settings
from geodelivery.planners import divided
from geodelivery.project import dividing
from geodelivery.project.runner import open_runner
from geodelivery.project.workspace import Workspace

ORDERS_PER_TRUCK = 125
BELGIAN_S = 600
_HOMES = ("residential", "living_street")


def write_orders(count: int, folder: Path, seed: int = 0) -> Path:
    """Addresses beside Rutland's roads: four in five on a residential street, and the others on any."""
    inputs = gd.load(shared("cases/rutland/project.toml"))._inputs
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


def scale(folder: Path | None = None) -> None:
    """The search has 6 ms for each order."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = folder or Path(scratch)
        for count in (2500, 5000, 50_000):  # The first only loads the compiled kernels.
            search_s = 0.006 * count if count > 2500 else 1
            changes = city(write_orders(count, folder), count, "tandem") | {"search.time_limit_s": search_s}
            project = shared("cases/rutland/project.toml")
            summary, took, peak_gb = measured("plan", project, "-o", folder / f"{count}.gpkg", *as_options(changes))
            if count > 2500:
                times = f"{took:.0f} | {took - search_s:.0f} | {peak_gb:.2f}"
                print(f"| {count} | {times} | {fleet_and_saving(summary)} |", flush=True)


def beside_undivided() -> None:
    """The undivided search gets what the divided plan took in all, less its own time outside the search."""
    warnings.simplefilter("ignore", gd.InputWarning)
    usual = dividing.DIVIDED_FROM

    def run(project: gd.Project, divided_from: int, search_s: float) -> tuple[dict[str, Any], float]:
        dividing.DIVIDED_FROM = divided_from
        began = time.perf_counter()
        summary = project.changed({"search.time_limit_s": search_s}).plan().to_dict()
        dividing.DIVIDED_FROM = usual
        return summary, time.perf_counter() - began

    with tempfile.TemporaryDirectory() as scratch:
        for seed, (mode, objective) in enumerate([("truck", "makespan"), ("truck", "cost"), ("tandem", "makespan")], 1):
            changes = city(write_orders(5000, Path(scratch), seed), 5000, mode) | {"objective": objective}
            changes |= {"truck.shift_min": 480} if objective == "cost" else {}
            project = gd.load(shared("cases/rutland/project.toml")).changed(changes)
            outside_s = run(project, 10**6, 0.1)[1]
            ours, took = run(project, usual, 60)
            theirs, their_s = run(project, 10**6, max(1, took - outside_s))
            cells = [
                f"{own['served']} | {own['cost' if objective == 'cost' else 'makespan_s']:.0f} | {seconds:.0f}"
                for own, seconds in ((ours, took), (theirs, their_s))
            ]
            print(f"| {mode} | {objective} | {' | '.join(cells)} |", flush=True)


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
        return _Block(replace(problem, drive_s=apart, drive_m=apart, fly_s=never, fly_m=never))


def by_parts(path: Path, seconds: float) -> float:
    """The distance, added up anew from the stops."""
    case = vrplib.read_instance(path, compute_edge_weights=False)
    xy, demand = case["node_coord"].astype(float), case["demand"]
    truck = {"count": int(1.3 * demand.sum() / case["capacity"]), "capacity_kg": float(case["capacity"])}
    truck |= {"service_s": 0, "cost_per_vehicle": 0, "cost_per_hour": 0, "cost_per_km": 1000}
    values = {"mode": "truck", "objective": "cost", "truck": truck, "search": {"time_limit_s": seconds}}
    orders = tuple(Delivery(str(at), at, float(demand[at])) for at in range(1, len(xy)))
    none = np.empty(0)
    problem = Problem(Settings.parse(values, path.name), (Site("depot", "depot", 0),), orders, none, none, none, none)

    def checked(block: _Block, plan: Plan) -> None:
        assert check(block.problem, plan) == []

    with open_runner(None, None, None, silent) as runner:
        plan = divided.solve(
            problem, Plane(xy), lambda tasks, count, _: runner.results(tasks, count, ""), silent, checked
        )
    tours = [[stop.place_no for stop in own] for own in grouped(plan.stops, lambda stop: stop.vehicle).values()]
    assert sorted(place for tour in tours for place in tour if place) == list(range(1, len(xy)))
    assert max(demand[tour].sum() for tour in tours) <= case["capacity"]
    return sum(np.linalg.norm(np.diff(xy[tour], axis=0), axis=1).round().sum() for tour in tours)


def _by_pyvrp(path: Path, seed: int) -> float:
    began = time.perf_counter()
    data = pyvrp.read(path, round_func="round")
    left_s = BELGIAN_S - (time.perf_counter() - began)
    return pyvrp.solve(data, pyvrp.stop.MaxRuntime(left_s), seed=seed, collect_stats=False).cost()


def _belgian_cases() -> list[tuple[Path, float]]:
    folder = shared("benchmarks/rich-vrp")
    cases = pd.read_csv(folder / "best-known.csv").query("set == 'belgium'")
    return [(folder / "belgium" / f"{row.instance}.vrp", row.best) for row in cases.itertuples()]


def belgium() -> None:
    """The search has nine tenths of the ten minutes."""
    for path, best in _belgian_cases():
        began = time.perf_counter()
        distance = by_parts(path, 0.9 * BELGIAN_S)
        print(f"| {path.stem} | {distance / best - 1:.2%} | {time.perf_counter() - began:.0f} |", flush=True)


def belgium_by_pyvrp() -> None:
    """It uses one core, so it gets a run on each of two, and the better counts."""
    for path, best in _belgian_cases():
        began = time.perf_counter()
        with ProcessPoolExecutor(2) as pool:
            distance = min(pool.map(_by_pyvrp, [path] * 2, range(2)))
        print(f"| {path.stem} | {distance / best - 1:.2%} | {time.perf_counter() - began:.0f} |", flush=True)


if __name__ == "__main__":
    run_parts(scale, beside_undivided, belgium, belgium_by_pyvrp)
