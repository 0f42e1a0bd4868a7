"""What a sky that changes gains, and what it costs to keep drones apart. Name parts to run only those."""

import datetime as dt
import tempfile
import time
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine
from dispatch import write_region
from support.harness import RUTLAND_FLEET, run_parts

import geodelivery as gd
from geodelivery.project.build.inputs_to_problem import Workspace
from tests.support.cases import UNCOMPARED, case_of, shared

START = dt.datetime(2026, 6, 1, 8, tzinfo=dt.UTC)
SEEDS = 3
CELL_M, STORM_RADIUS_M, STEP_MIN = 500, 6000, 30


def write_storm(project: gd.Project, path: Path) -> Path:
    """A round storm that crosses the places from west to east in the first four hours, in a forecast for twelve."""
    places = case_of(project, {"mode": "truck"}).places
    (left, bottom), (right, top) = places.xy.min(axis=0), places.xy.max(axis=0)
    x = np.arange(left - 30_000, right + 30_000, CELL_M)
    y = np.arange(top + 30_000, bottom - 30_000, -CELL_M)[:, None]
    minutes = np.arange(0, 12 * 60 + 1, STEP_MIN)
    centres_x = left + (right - left) * minutes / 240
    bands = [np.hypot(x - own, y - (bottom + top) / 2) < STORM_RADIUS_M for own in centres_x]
    transform = Affine(CELL_M, 0, x[0] - CELL_M / 2, 0, -CELL_M, y[0, 0] + CELL_M / 2)
    with rasterio.open(path, "w", "GTiff", len(x), len(y), len(bands), places.crs, transform, "float32") as file:
        file.write(np.array(bands, "float32"))
        for band, minute in enumerate(minutes.tolist(), 1):
            file.set_band_description(band, (START + dt.timedelta(minutes=minute)).isoformat())
    return path


def paths_s(project: gd.Project) -> str:
    """The best of five runs: from the files of zones and weather to all paths, and from the closed areas to them."""
    inputs, times_s = project._inputs, []
    on_road = Workspace().roads_alone(inputs)[0].on_road
    for _ in range(5):
        workspace = Workspace()
        workspace.places(inputs)
        began = time.perf_counter()
        workspace.sky(inputs)
        closed = time.perf_counter()
        workspace.flights(inputs, on_road)
        times_s.append(time.perf_counter() - np.array([began, closed]))
    return " | ".join(f"{seconds:.2f}" for seconds in np.min(times_s, axis=0))


def means(project: gd.Project, *names: str) -> str:
    summaries = [project.changed({"search.seed": seed} | UNCOMPARED).plan().to_dict() for seed in range(SEEDS)]
    return " | ".join(f"{np.mean([own[name] for own in summaries]):.1f}" for name in names)


def storm() -> None:
    rutland = gd.load(shared("cases/rutland/project.toml")).changed(RUTLAND_FLEET | {"start": START})
    with tempfile.TemporaryDirectory() as folder:
        stormy = rutland.changed({"data.weather": write_storm(rutland, Path(folder) / "storm.tif")})
        for mode in ("hubs", "tandem"):
            for closures in ("all_day", "timed"):
                project = stormy.changed({"mode": mode, "air.closures": closures})
                figures = means(project, "served", "served_by_drone", "makespan_s")
                print(f"| {mode} | {closures} | {figures} | {paths_s(project)} |", flush=True)


def separation() -> None:
    fleet = {"truck.count": 3, "truck.drones": 3, "depot.drones": 3}
    rutland = gd.load(shared("cases/rutland/project.toml")).changed(fleet)
    for mode, takeoff in (("hubs", "together"), ("hubs", "when_ready"), ("tandem", "together")):
        for separation_m in (0, 50):
            project = rutland.changed({"mode": mode, "hubs.takeoff": takeoff, "air.separation_m": separation_m})
            print(f"| {mode} | {takeoff} | {separation_m} | {means(project, 'served', 'conflicts', 'makespan_s')} |")


def dispatch() -> None:
    for drones in (50, 250):
        with tempfile.TemporaryDirectory() as folder:
            project = gd.load(write_region(Path(folder), 5000, drones)).changed({"dispatch.terminal_m": 0})
            for separation_m in (0, 50):
                began = time.perf_counter()
                summary = project.changed({"air.separation_m": separation_m}).plan().to_dict()
                figures = " | ".join(f"{summary[name]:.0f}" for name in ("served", "conflicts", "mean_wait_s"))
                print(f"| {drones} | {separation_m} | {figures} | {time.perf_counter() - began:.0f} |", flush=True)


if __name__ == "__main__":
    run_parts(storm, separation, dispatch)
