"""The hubs search beside the exact solver, AROnGA and PyVRP, and at scale. Name parts to run only those."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from cases import (
    KOURETAS,
    case_of,
    changed,
    measured,
    random_problem,
    restricted_problem,
    run_parts,
    rutland_with,
    shared,
    solved,
)

from geodelivery.model.problem import Problem
from geodelivery.model.progress import silent
from geodelivery.planners.budget import Budget
from geodelivery.planners.hubs.aronga import aronga
from geodelivery.planners.routing.baseline import pyvrp_routes
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.state import load_state, measure
from geodelivery.planners.routing.tables import Routes, Tables, build_tables
from geodelivery.planners.routing.trucks import bare_routes

SEARCH = {"search.method": "search", "search.time_limit_s": 0.5}


def rutland() -> Problem:
    return case_of(shared("cases/rutland/project.toml")).problem


def objective(tables: Tables, routes: Routes) -> float:
    return measure(tables, load_state(tables, routes))[1]


def optima() -> None:
    rows = list(pd.read_csv(KOURETAS / "expected.csv").itertuples())
    changes = [{"drone.endurance_min": row.endurance_min, "truck.speed_kmh": row.truck_speed_kmh} for row in rows]
    first = [(case_of(KOURETAS / row.project, change).problem, row) for row, change in zip(rows, changes)]
    case, rows = (
        case_of(KOURETAS / "restricted/open-sky.toml"),
        pd.read_csv(KOURETAS / "restricted/expected.csv", keep_default_na=False),
    )
    second = [(restricted_problem(case, row.airspace, row.scenario or None), row) for row in rows.itertuples()]
    for name, cases in (("expected.csv", first), ("restricted/expected.csv", second)):
        found = sum(abs(solved(problem, SEARCH).makespan_s - row.optimum_s) <= 1 for problem, row in cases)
        published = sum(abs(row.published_s - row.optimum_s) <= 1 for _, row in cases)
        print(f"{name}: {found} of {len(cases)} optima in 0.5 s each; the thesis has {published}")


def gaps() -> None:
    found = []
    for seed in range(100):
        problem = random_problem(1000 + seed, 12 + seed % 4)
        exact, searched = solved(problem), solved(problem, SEARCH)
        assert exact.status == "optimal" and exact.served == searched.served
        found.append(searched.makespan_s / exact.makespan_s - 1)
    print(f"100 random cases of 12 to 15 parcels: mean gap {np.mean(found):.4%}, worst {max(found):.2%}")


def seeds() -> None:
    problem = rutland()
    quick = [solved(problem, {"search.seed": seed}).makespan_s for seed in range(5)]
    best = solved(problem, {"search.seed": 5, "search.time_limit_s": 300}).makespan_s
    print(f"Five minutes: {best:.1f} s. Five seeds at 10 s: " + ", ".join(f"{each / best - 1:+.2%}" for each in quick))


def against_aronga() -> None:
    problem = rutland()
    tables = build_tables(problem, drones=True)
    aronga(build_tables(random_problem(0, 3), drones=True), 0, silent)  # Loads the compiled kernels.
    improve(tables, bare_routes(problem), Budget(0, 1, 0, 1), "", silent)
    began = time.perf_counter()
    target_s, took = objective(tables, aronga(tables, 0, silent)), time.perf_counter() - began
    for iterations in (1, 10, 100, 1000):
        began = time.perf_counter()
        routes, _ = improve(tables, bare_routes(problem), Budget(0, iterations, 0, 2), "", silent)
        ours, makespan_s = time.perf_counter() - began, objective(tables, routes)
        if makespan_s <= target_s:
            break
    print(
        f"AROnGA ends at {target_s:.0f} s after {took:.1f} s. "
        f"The search has {makespan_s:.0f} s after {ours:.4f} s: {took / ours:.0f} times sooner"
    )


def against_pyvrp() -> None:
    """Both start from nothing, on one core, for 10 s."""
    fleet = {"objective": "cost", "truck.count": 8, "truck.capacity_kg": 60}
    for name, changes in (("one truck, makespan", {}), ("trucks of 60 kg, cost", fleet)):
        problem = changed(rutland(), changes)
        tables, ratios = build_tables(problem, drones=False), []
        for seed in range(3):
            budget = Budget(10, None, seed, 1)
            peer = pyvrp_routes(tables, budget, silent)[0]
            assert peer is not None
            ratios.append(
                objective(tables, improve(tables, bare_routes(problem), budget, "", silent)[0])
                / objective(tables, peer)
            )
        print(f"{name}: ours against PyVRP " + ", ".join(f"{ratio - 1:+.2%}" for ratio in ratios))


def scale() -> None:
    for count, trucks, seconds in ((200, 1, 10), (1000, 10, 40), (5000, 40, 300)):
        with tempfile.TemporaryDirectory() as folder:
            project = shared("cases/rutland/project.toml") if count == 200 else rutland_with(Path(folder), count)
            changes = [f"--set=truck.count={trucks}", f"--set=search.time_limit_s={seconds}"]
            summary, took, peak_gb = measured("plan", project, "-o", Path(folder, "plan.gpkg"), *changes)
        print(
            f"{count} deliveries, {trucks} trucks, search of {seconds} s: {took:.0f} s, {peak_gb:.2f} GB, "
            f"makespan {summary['makespan_s']:.0f} s, trucks alone {summary['truck_alone_makespan_s']:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    run_parts(optima, gaps, seeds, against_aronga, against_pyvrp, scale)
