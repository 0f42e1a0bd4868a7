"""The mothership mode at the paper's sizes, beside the paper's formulation on the same solver."""

import tempfile
import time
from pathlib import Path

from support.harness import measured, run_parts

from geodelivery.planners.mothership.slot_model import build_day
from tests.support.cases import UNCOMPARED, shared, solved
from tests.support.instances import district
from tests.support.oracles.literal_program import literal_program

SECONDS = 60
SIZES = [
    (customers, drones) for customers in (10, 20, 30, 40, 50, 70) for drones in (1, 2, 4, 8) if customers <= 14 * drones
]


def sizes() -> None:
    """Ours stops at a gap of 1%. The sizes that are left out have more customers than their drones have missions."""
    for goal in ("energy", "time"):
        for customers, drones in SIZES:
            changes = {
                "truck.drones": drones,
                "mothership.goal": goal,
                "mothership.gap": 0.01,
                "search.time_limit_s": SECONDS - 2,
            }
            began = time.perf_counter()
            plan = solved(district(customers, customers, changes), UNCOMPARED)
            figures = f"{plan.served} | {plan.figures['weighted_sum']:.4f} | {plan.figures['gap']:.2%}"
            print(f"| {goal} | {customers} | {drones} | {figures} | {time.perf_counter() - began:.0f} |", flush=True)


def literal() -> None:
    for customers, drones in ((10, 2), (30, 4), (70, 8)):
        program = literal_program(build_day(district(customers, customers, {"truck.drones": drones})))
        began = time.perf_counter()
        found = program.solve({"time_limit": float(SECONDS), "mip_rel_gap": 0.01}, None, lambda: None)
        outcome = f"{found.value:.4f} | {1 - found.bound / found.value:.1%}" if found.values else "no plan | -"
        print(f"| energy | {customers} | {drones} | {outcome} | {time.perf_counter() - began:.0f} |", flush=True)


def crowded() -> None:
    began = time.perf_counter()
    plan = solved(district(140, 140, {"truck.drones": 8, "search.time_limit_s": 50}), UNCOMPARED)
    print(f"140 customers, 8 drones: {plan.served} served in {time.perf_counter() - began:.0f} s. {plan.notes[0]}")


def rutland() -> None:
    changes = ["--mode=mothership", "--set=truck.drones=12", "--set=mothership.slot_min=40"]
    with tempfile.TemporaryDirectory() as folder:
        summary, took, _ = measured(
            "plan", shared("cases/rutland/project.toml"), "-o", Path(folder, "p.gpkg"), *changes
        )
    print(f"{took:.0f} s\n{summary['text']}\n{summary['notes']}")


if __name__ == "__main__":
    run_parts(sizes, literal, crowded, rutland)
