"""Whether the figures for trucks alone are as good as the truck mode's own, and what they cost in time."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from support.harness import run_parts, rutland_with

from geodelivery.model.problem import Problem
from geodelivery.model.totals import totals
from tests.support.cases import case_of, changed, solved

DAYS = 10
FLEET = {"truck.count": 4, "truck.drones": 2, "depot.drones": 2}
FIGURES = {"cost": "cost", "makespan": "makespan_s"}


def with_windows(problem: Problem, day: int) -> Problem:
    """On even days each order has two hours of the first eight. On odd days a third have the afternoon."""
    random, items = np.random.default_rng(day), []
    for item in problem.deliveries:
        if day % 2 == 0:
            opens_s = 7200.0 * random.integers(4)
            item = replace(item, earliest_s=opens_s, latest_s=opens_s + 7200)
        elif random.random() < 1 / 3:
            item = replace(item, earliest_s=5 * 3600.0, latest_s=9 * 3600.0)
        items.append(item)
    return replace(problem, deliveries=tuple(items))


def day_of(day: int, mode: str) -> Problem:
    """With 60 to 195 orders."""
    with tempfile.TemporaryDirectory() as folder:
        project = rutland_with(Path(folder), 60 + 15 * day, day)
        return with_windows(case_of(project, FLEET | {"mode": mode}).problem, day)


def against_the_truck_mode(search: dict[str, float]) -> None:
    """The truck mode is also set beside a second run of its own, since a search that the clock ends does not repeat."""
    rows = []
    for day in range(DAYS):
        trucks = changed(day_of(day, "truck"), search)
        own, again = (
            {name: totals(trucks, solved(trucks, {"objective": aim}))[name] for aim, name in FIGURES.items()}
            for _ in range(2)
        )
        rows.append({"day": day, "plan": "truck"} | {name: 100 * (again[name] / own[name] - 1) for name in own})
        for mode in ("hubs", "tandem"):
            problem = changed(day_of(day, mode), search)
            for objective in FIGURES:
                began = time.perf_counter()
                alone = solved(problem, {"objective": objective}).trucks_alone
                row = {"day": day, "plan": "with drones", "seconds": time.perf_counter() - began}
                over = {name: totals(problem, alone[aim])[name] / own[name] - 1 for aim, name in FIGURES.items()}
                rows.append(row | {name: 100 * share for name, share in over.items()})
    table = pd.DataFrame(rows).set_index(["plan", "day"])
    print("Per cent over the truck mode:", table.round(2).to_string(), sep="\n")
    print(table.groupby("plan").agg(["min", "mean", "max"]).round(2).to_string())


def by_iterations() -> None:
    against_the_truck_mode({"search.iterations": 5000})


def by_time() -> None:
    against_the_truck_mode({"search.time_limit_s": 5})


if __name__ == "__main__":
    run_parts(by_iterations, by_time)
