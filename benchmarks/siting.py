"""`locate` on the public instances, beside spopt, and on a county. Name parts to run only those."""

import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from support.harness import run_parts

import geodelivery as gd
from geodelivery.analysis.siting.question_and_answer import Deadline, Terms
from geodelivery.analysis.siting.solve_by_goal import Siting
from geodelivery.progress import silent
from tests.support.cases import shared
from tests.support.oracles.siting_cases import beasley, beasley_project, san_francisco

PEERS_LIMIT_S = 60
"""For its solver, as ours has. Where that stops it, its time is understated."""


def _spopt(time_s: np.ndarray, count: int) -> tuple[float, float]:
    import pulp
    from spopt.locate import PMedian

    began = time.perf_counter()
    model = PMedian.from_cost_matrix(time_s, np.ones(len(time_s)), count)
    try:
        model.solve(pulp.HiGHS(msg=False, timeLimit=PEERS_LIMIT_S), results=False)
    except RuntimeError:  # It has no answer within the limit.
        return time.perf_counter() - began, np.nan
    return time.perf_counter() - began, model.problem.objective.value()


def _solver_s(time_s: np.ndarray, count: int) -> float:
    """From the matrix to the proven choice, as spopt is timed."""
    began, size = time.monotonic(), len(time_s)
    terms = Terms(np.zeros(size, bool), count, np.zeros(size), np.inf)
    assert Siting("median", time_s, np.ones(size), 1).best(terms, Deadline(began + 60, silent)).gap == 0
    return time.monotonic() - began


def medians() -> None:
    print("| Instance | Nodes | Bases | Optimum | Found | From files, s | From the matrix, s | spopt, s | It found |")
    _solver_s(*beasley("pmed1"))  # Loads the compiled kernels.
    totals = np.zeros(3)
    for row in pd.read_csv(shared("benchmarks/p-median/best-known.csv")).itertuples():
        with tempfile.TemporaryDirectory() as folder:
            project, began = beasley_project(row.instance, Path(folder)), time.perf_counter()
            own = project.locate().to_dict()
            whole_s = time.perf_counter() - began
        solver_s, (peer_s, peers) = _solver_s(*beasley(row.instance)), _spopt(*beasley(row.instance))
        totals += whole_s, solver_s, peer_s
        found = f"{own['mean_s'] * row.nodes:.0f}, {own['status']}"
        times = f"{whole_s:.2f} | {solver_s:.2f} | {peer_s:.1f}"
        print(
            f"| {row.instance} | {row.nodes} | {row.p} | {row.optimum} | {found} | {times} | {peers:.0f} |", flush=True
        )
    print("| All | {:.1f} | {:.1f} | {:.1f} |".format(*totals))


def covering() -> None:
    errors, times_s = [], []
    for row in pd.read_csv(shared("benchmarks/covering/best-known.csv")).itertuples():
        began = time.perf_counter()
        errors.append(abs(san_francisco(row.problem, row.p, row.radius_m) - row.optimum))
        times_s.append(time.perf_counter() - began)
    print(f"{len(errors)} cases: the largest error is {max(errors):.3f}, and the longest takes {max(times_s):.1f} s.")


def beside_rutlands_roads(count: int, seed: int) -> pd.DataFrame:
    """Random points within about 30 m of a road's vertex, and so mostly in the towns."""
    roads = gpd.read_file(shared("geodata/osm/rutland-latest.osm.pbf"), layer="lines", columns=["highway"])
    roads = roads[roads["highway"].isin(["residential", "unclassified", "tertiary", "secondary"])]
    random, corners = np.random.default_rng(seed), roads.get_coordinates().to_numpy()
    lon, lat = (corners[random.integers(len(corners), size=count)] + random.normal(0, 2e-4, (count, 2))).T
    return pd.DataFrame(
        {"id": np.arange(count), "lon": lon, "lat": lat, "weight_kg": random.uniform(0.2, 2.4, count).round(2)}
    )


def county() -> None:
    """20,000 addresses and 500 candidates, by the command."""
    print("| By | Goal | Covered | Mean, s | Worst, s | Status | Gap | s | Peak of all runs so far, GB |")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        beside_rutlands_roads(20_000, 0).to_csv(folder / "addresses.csv", index=False)
        beside_rutlands_roads(500, 1)[["lon", "lat"]].to_csv(folder / "candidates.csv", index=False)
        changes = [
            "data.sites=none",
            f"data.deliveries={folder}/addresses.csv",
            f"data.candidates={folder}/candidates.csv",
        ]
        for by, goal, minutes in (
            ("drone", "cover", 5),
            ("drone", "median", 5),
            ("drone", "center", 5),
            ("truck", "cover", 8),
            ("truck", "median", 8),
        ):
            rules = [f"locate.by={by}", f"locate.goal={goal}", f"locate.within_min={minutes}", "locate.count=5"]
            command = [sys.executable, "-m", "geodelivery", "locate", shared("cases/rutland/project.toml"), "--json"]
            began = time.perf_counter()
            run = subprocess.run(
                [*command, "-o", folder / "l.gpkg", *(f"--set={own}" for own in changes + rules)],
                capture_output=True,
                check=True,
            )
            took, own = time.perf_counter() - began, json.loads(run.stdout)
            peak_gb = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024 / 1e9
            figures = f"{own['covered_share']:.1%} | {own['mean_s']:.0f} | {own['worst_s']:.0f} | {own['status']}"
            print(f"| {by} | {goal} | {figures} | {own['gap']} | {took:.0f} | {peak_gb:.2f} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gd.InputWarning)
    run_parts(medians, covering, county)
