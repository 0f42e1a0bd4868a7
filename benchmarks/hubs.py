"""The hubs search beside the exact solver, AROnGA and PyVRP, and at scale. Name parts to run only those."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from cases import (
    KOURETAS,
    RUTLAND_FLEET,
    as_options,
    case_of,
    changed,
    fleet_and_saving,
    measured,
    random_problem,
    restricted_problem,
    run_parts,
    rutland_with,
    shared,
    solved,
    solved_whole,
)

from geodelivery.check import check
from geodelivery.model.problem import Problem
from geodelivery.model.progress import silent
from geodelivery.model.totals import totals
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing.baseline import pyvrp_routes
from geodelivery.planners.routing.search import improve
from geodelivery.planners.routing.tables import Routes, Tables, build_tables
from geodelivery.planners.routing.timetable import timetable
from geodelivery.planners.routing.trucks import bare_routes

SEARCH = {"search.method": "search", "search.time_limit_s": 0.5}


def rutland() -> Problem:
    return case_of(shared("cases/rutland/project.toml"), RUTLAND_FLEET).problem


def checked(problem: Problem, tables: Tables, routes: Routes) -> dict[str, Any]:
    """The totals of routes that have passed the checker."""
    plan = timetable(problem, tables, routes)
    assert check(problem, plan) == []
    return totals(problem, plan)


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
        found = sum(abs(solved_whole(problem, SEARCH).makespan_s - row.optimum_s) <= 1 for problem, row in cases)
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
    quick = [solved(problem, {"search.seed": seed}) for seed in range(5)]
    best = solved(problem, {"search.seed": 5, "search.time_limit_s": 120})
    assert all(plan.served == best.served for plan in quick)
    gaps_to_best = ", ".join(f"{plan.makespan_s / best.makespan_s - 1:+.2%}" for plan in quick)
    print(f"Two minutes: {best.makespan_s:.1f} s, {best.served} served. Five seeds at 10 s: {gaps_to_best}")


def against_aronga() -> None:
    """On the thesis's own cases, for whose size AROnGA was tuned."""
    rows, gaps_by_method = list(pd.read_csv(KOURETAS / "expected.csv").itertuples()), {"aronga": [], "search": []}
    for row in rows:
        changes = {"drone.endurance_min": row.endurance_min, "truck.speed_kmh": row.truck_speed_kmh}
        problem = case_of(KOURETAS / row.project, changes).problem
        for method, found in gaps_by_method.items():
            found.append(solved_whole(problem, SEARCH | {"search.method": method}).makespan_s / row.optimum_s - 1)
    for method, found in gaps_by_method.items():
        print(f"{method}: mean gap {np.mean(found):.2%}, worst {max(found):.2%}")


def against_pyvrp() -> None:
    """Both start from nothing, on one core, for 10 s."""
    fleet = {"objective": "cost", "truck.count": 8, "truck.capacity_kg": 60}
    for name, changes in (("one truck, makespan", {}), ("trucks of 60 kg, cost", fleet)):
        problem = changed(rutland(), changes | {"mode": "truck"})
        tables, ratios = build_tables(problem, drones=False), []
        for seed in range(3):
            budget = Budget(10, None, seed, 1)
            theirs = checked(problem, tables, pyvrp_routes(tables, budget, silent)[0])
            ours = checked(problem, tables, improve(tables, bare_routes(problem), budget, "", silent)[0])
            assert ours["served"] == theirs["served"]
            objective = "cost" if changes else "makespan_s"
            ratios.append(ours[objective] / theirs[objective])
        print(f"{name}, {ours['served']} served: ours against PyVRP " + ", ".join(f"{own - 1:+.2%}" for own in ratios))


def scale() -> None:
    for count, trucks, seconds in ((200, 1, 10), (1000, 10, 40), (5000, 40, 300)):
        with tempfile.TemporaryDirectory() as folder:
            project = shared("cases/rutland/project.toml") if count == 200 else rutland_with(Path(folder), count)
            changes = as_options(RUTLAND_FLEET | {"truck.count": trucks, "search.time_limit_s": seconds})
            summary, took, peak_gb = measured("plan", project, "-o", Path(folder, "plan.gpkg"), *changes)
        print(f"| {count} | {seconds} | {took:.0f} | {peak_gb:.2f} | {fleet_and_saving(summary)} |", flush=True)


if __name__ == "__main__":
    run_parts(optima, gaps, seeds, against_aronga, against_pyvrp, scale)
