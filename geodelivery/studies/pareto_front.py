"""The Pareto front of the mothership mode."""

import itertools
from typing import Any

import numpy as np

from geodelivery.execution.runner import Runner
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.export.results.study_result_classes import Front
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.inputs import Inputs
from geodelivery.settings.mode_sections import TERMS
from geodelivery.studies.run_many_plans import Point, Series

_SHIFTED = 0.9
_MOST_STEPS = 8
# Each term's column in the summary, and its sign when less is better.
_COLUMNS = {
    "vehicle": ("vehicle_wh", 1),
    "drone": ("drone_wh", 1),
    "stored": ("stored_wh", -1),
    "time": ("last_slot", 1),
    "served": ("served", -1),
}


def pareto_front(inputs: Inputs, workspace: Workspace, runner: Runner) -> Front:
    inputs = inputs.changed({"mode": "mothership"})
    goal = inputs.settings.mothership.goal
    terms, series = TERMS[goal], Series(workspace, runner)

    def point(found_by: str, changes: dict[str, Any]) -> Point:
        return Point(
            {"found_by": found_by}, inputs.changed({f"mothership.{key}": value for key, value in changes.items()})
        )

    weights = [np.ones(len(terms)) for _ in range(len(terms) * (len(terms) - 1) + 1)]
    for row, pair in zip(weights[1:], itertools.permutations(range(len(terms)), 2)):
        row[list(pair)] += (-_SHIFTED, _SHIFTED)
    plans = series.run(
        [point("weights " + " ".join(f"{one:g}" for one in row), {"weights": row.tolist()}) for row in weights]
    )
    steps = _steps(goal, [plan.to_dict() for plan in plans if isinstance(plan, GeoPlan)], len(terms))
    series.run([point(found_by, changes) for found_by, changes in steps])

    names = list(dict.fromkeys((*terms, "served")))
    summaries = [plan.to_dict() for _, plan in series.runs if isinstance(plan, GeoPlan)]
    values = np.array(
        [[summary[_COLUMNS[name][0]] * _COLUMNS[name][1] for name in names] for summary in summaries]
    ).round(4)
    distinct = np.unique(values, axis=0, return_index=True)[1]
    series.runs = [
        series.runs[at]
        for at in distinct
        if not ((values <= values[at]).all(axis=1) & (values < values[at]).any(axis=1)).any()
    ]
    return Front(*series.results(inputs, lambda number, _: f"point-{number}"))


def _steps(goal: str, found: list[dict[str, Any]], count: int) -> list[tuple[str, dict[str, Any]]]:
    """Limits on one term, with hardly any weight on it: they find the points that weighted sums miss."""
    if goal == "energy":
        # Just under each point that is known, and evenly from nothing to the largest.
        known = np.unique([summary["vehicle_wh"] / 1000 for summary in found])
        limits = np.unique(np.r_[known[known > 0] * 0.999, np.linspace(0, known[-1], _MOST_STEPS // 2, endpoint=False)])
        key, values, weights = "max_vehicle_kwh", limits.tolist(), [1e-3, 1, 1]
    else:
        key = "last_slot" if goal == "time" else "min_served"
        low, high = (
            (max(1, min(summary["last_slot"] for summary in found) - 2), found[0]["settings"]["mothership"]["slots"])
            if goal == "time"
            else (1, found[0]["served"] + found[0]["unserved"])
        )
        values = np.unique(np.linspace(low, high, _MOST_STEPS).round().astype(int)).tolist()
        weights = [1] * (count - 1) + [1e-3]
    return [(f"{key} {value:.4g}", {key: value, "weights": weights}) for value in values]
