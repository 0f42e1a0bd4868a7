"""Results to hold: each case beside the value in support/references.csv. `record` writes that file anew."""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from support.harness import RUTLAND_FLEET, rutland_with

from geodelivery.model.problem import Problem
from geodelivery.model.totals import totals
from tests.support.cases import UNCOMPARED, case_of, changed, shared, solved

FILE = Path(__file__).parent / "support" / "references.csv"
SEEDS = 2
TRUCKS = {"mode": "truck"}
FOR_COST = TRUCKS | {"objective": "cost", "truck.count": 8, "truck.capacity_kg": 60}


def with_windows(problem: Problem) -> Problem:
    """Each delivery gets two hours of the first eight."""
    opens_s = np.random.default_rng(0).integers(0, 4, len(problem.deliveries)) * 7200.0
    timed = (replace(item, earliest_s=own, latest_s=own + 7200) for item, own in zip(problem.deliveries, opens_s))
    return replace(problem, deliveries=tuple(timed))


def problems() -> dict[str, Problem]:
    project = shared("cases/rutland/project.toml")
    rutland = case_of(project, RUTLAND_FLEET | UNCOMPARED).problem
    with tempfile.TemporaryDirectory() as folder:
        large = case_of(rutland_with(Path(folder), 1000), TRUCKS).problem
    return {
        "1 truck": changed(rutland, TRUCKS),
        "4 trucks": changed(rutland, TRUCKS | {"truck.count": 4}),
        "1 truck with a shift of 6 h": changed(rutland, TRUCKS | {"truck.shift_min": 360}),
        "8 trucks of 60 kg for cost": changed(rutland, FOR_COST),
        "4 trucks with windows": changed(with_windows(rutland), TRUCKS | {"truck.count": 4}),
        "8 trucks with windows for cost": changed(with_windows(rutland), FOR_COST),
        "1000 parcels on 1 truck": large,
        "1000 parcels on 10 trucks": changed(large, {"truck.count": 10}),
        "hubs": rutland,
        "tandem": case_of(project, {"mode": "tandem"} | UNCOMPARED).problem,
    }


def measure(name: str, problem: Problem) -> dict[str, object]:
    """The means of some seeds, at the default time limit."""
    solved(problem, {"search.iterations": 10})
    runs = [totals(problem, solved(problem, {"search.seed": seed})) for seed in range(SEEDS)]
    objective = "cost" if problem.settings.objective == "cost" else "makespan_s"
    means = {key: round(float(np.mean([run[key] for run in runs])), 1) for key in ("served", objective, "travel_s")}
    return {"case": name, "served": means["served"], "objective": means[objective], "travel_s": means["travel_s"]}


if __name__ == "__main__":
    found = pd.DataFrame([measure(name, problem) for name, problem in problems().items()]).set_index("case")
    if "record" in sys.argv:
        found.to_csv(FILE)
    held = pd.read_csv(FILE, index_col="case")
    print(found.join((found / held - 1).map("{:+.2%}".format).add_suffix(" against the reference")).to_string())
