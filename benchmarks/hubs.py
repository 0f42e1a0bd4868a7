"""The hubs search beside the exact solver and AROnGA, and at scale. Name parts to run only those."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from support.harness import RUTLAND_FLEET, as_options, fleet_and_saving, measured, run_parts, rutland_with, solved_whole

from geodelivery.model.problem import Problem
from tests.support.cases import KOURETAS, UNCOMPARED, case_of, random_problem, restricted_problem, shared, solved

SEARCH = {"search.method": "search", "search.time_limit_s": 0.5} | UNCOMPARED


def rutland() -> Problem:
    return case_of(shared("cases/rutland/project.toml"), RUTLAND_FLEET | UNCOMPARED).problem


def _finds_optimum(problem: Problem, optimum_s: float) -> bool:
    """In the worst weather one parcel is out of reach, so the exact solver says how many can be served."""
    plan = solved(problem, SEARCH)
    return abs(plan.makespan_s - optimum_s) <= 1 and plan.served == solved(problem, UNCOMPARED).served


def optima() -> None:
    rows = list(pd.read_csv(KOURETAS / "expected.csv").itertuples())
    changes = [{"drone.endurance_min": row.endurance_min, "truck.speed_kmh": row.truck_speed_kmh} for row in rows]
    first = [(case_of(KOURETAS / row.project, change).problem, row) for row, change in zip(rows, changes)]
    case, rows = (
        case_of(KOURETAS / "restricted/open-sky.toml"),
        pd.read_csv(KOURETAS / "restricted/expected.csv", keep_default_na=False),
    )
    second = [(restricted_problem(case, row.airspace, row.scenario or None), row) for row in rows.itertuples()]
    for name, cases, rounding_s in (("expected.csv", first, 1), ("restricted/expected.csv", second, 7)):
        found = sum(_finds_optimum(problem, row.optimum_s) for problem, row in cases)
        published = sum(abs(row.published_s - row.optimum_s) <= rounding_s for _, row in cases)
        print(f"{name}: {found} of {len(cases)} optima in 0.5 s each; the thesis has {published} within {rounding_s} s")


def gaps() -> None:
    found = []
    for seed in range(100):
        problem = random_problem(1000 + seed, 12 + seed % 4)
        exact, searched = solved(problem, UNCOMPARED), solved(problem, SEARCH)
        assert exact.served == searched.served
        found.append(searched.makespan_s / exact.makespan_s - 1)
    print(f"100 random cases of 12 to 15 parcels: mean gap {np.mean(found):.4%}, worst {max(found):.2%}")


def rutland_in_ten_seconds() -> None:
    problem = rutland()
    for takeoff, seeds in (("together", 3), ("when_ready", 1)):
        plans = [solved(problem, {"hubs.takeoff": takeoff, "search.seed": seed}) for seed in range(seeds)]
        print(takeoff, ", ".join(f"{plan.makespan_s:.0f} s with {plan.served} served" for plan in plans), flush=True)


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


def scale() -> None:
    for count, trucks, seconds in ((200, 1, 10), (1000, 10, 40), (5000, 40, 60)):
        with tempfile.TemporaryDirectory() as folder:
            project = shared("cases/rutland/project.toml") if count == 200 else rutland_with(Path(folder), count)
            changes = as_options(RUTLAND_FLEET | {"truck.count": trucks, "search.time_limit_s": seconds})
            summary, took, peak_gb = measured("plan", project, "-o", Path(folder, "plan.gpkg"), *changes)
        print(f"| {count} | {seconds} | {took:.0f} | {peak_gb:.2f} | {fleet_and_saving(summary)} |", flush=True)


if __name__ == "__main__":
    run_parts(optima, gaps, rutland_in_ten_seconds, against_aronga, scale)
