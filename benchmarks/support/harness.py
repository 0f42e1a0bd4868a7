"""What the benchmarks share: larger cases, and ways to run and measure them."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pyproj import Transformer

from geodelivery.jit.compiled import cores
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.totals import totals
from tests.support.cases import UNCOMPARED, case_of, changed, shared, solved

RUTLAND_FLEET = {"truck.drones": 4, "depot.drones": 4}


def rutland_with(folder: Path, count: int, seed: int = 0) -> Path:
    """Rutland's roads, sites, zones and weather, with other deliveries beside its streets, as a project file."""
    project = shared("cases/rutland/project.toml")
    case, random = case_of(project, {"mode": "truck"}), np.random.default_rng(seed)
    links = case.driving.network.links
    streets = links.xy[np.isin(links.highway[links.link], ["residential", "unclassified"])]
    xy = streets[random.choice(len(streets), count)] + random.normal(0, 15, (count, 2))
    lon, lat = Transformer.from_crs(case.places.crs, 4326, always_xy=True).transform(*xy.T)
    weights = random.lognormal(0.1, 0.8, count).round(2)
    pd.DataFrame({"id": range(count), "weight_kg": weights, "lon": lon, "lat": lat}).to_csv(
        folder / "deliveries.csv", index=False
    )
    text = re.sub(r'(roads|sites|zones|weather) = "', rf"\g<0>{project.parent.as_posix()}/", project.read_text())
    (folder / "project.toml").write_text(text)
    return folder / "project.toml"


def measured(*arguments: Any) -> tuple[dict[str, Any], float, float]:
    """Run the command line. Returns its summary, its seconds and its peak memory in GB."""
    began = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "geodelivery", *map(str, arguments), "--json"], stdout=subprocess.PIPE
    )
    assert child.stdout is not None
    summary, usage = json.loads(child.stdout.read()), os.wait4(child.pid, 0)[2]
    return summary, time.perf_counter() - began, usage.ru_maxrss / 1e6


def as_options(changes: dict[str, Any]) -> list[str]:
    return [f"--set={key}={value}" for key, value in changes.items()]


def fleet_and_saving(summary: dict[str, Any]) -> str:
    """The cells of a table: trucks and drones used, served, makespan and cost, and then trucks alone at their best."""
    ours = (summary[name] for name in ("trucks_used", "drones_used", "served", "makespan_s", "cost"))
    alone = (summary[f"truck_alone_{name}"] for name in ("served", "makespan_s", "cost", "trucks_used"))
    return " | ".join("-" if value is None else f"{value:.0f}" for value in (*ours, *alone))


def solved_whole(problem: Problem, changes: dict[str, Any] | None = None) -> Plan:
    """A plan that has passed the checker and serves every delivery."""
    plan = solved(problem, changes)
    assert plan.served == len(problem.deliveries)
    return plan


def _totals_of(problem: Problem) -> dict[str, Any]:
    began = time.perf_counter()
    plan = solved_whole(problem)
    return totals(problem, plan) | {"status": plan.status, "seconds": time.perf_counter() - began}


def each_on_one_core(problems: Iterable[Problem], changes: dict[str, Any]) -> pd.DataFrame:
    """The totals of each problem's plan. The cores take a problem each."""
    ready = [changed(problem, changes | UNCOMPARED | {"search.threads": 1}) for problem in problems]
    solved(ready[0], {"search.iterations": 10})  # This loads the compiled kernels.
    with ProcessPoolExecutor(cores()) as pool:
        return pd.DataFrame(pool.map(_totals_of, ready))


def run_parts(*parts: Callable[[], None]) -> None:
    """Run the parts of a benchmark that the command line names, or all."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"## {part.__name__}", flush=True)
            try:
                part()
            except FileNotFoundError as error:
                print(f"Skipped: {error}")
