"""Plan for tomorrow: one plan for uncertain traffic, at each accepted weather risk."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geodelivery import planners
from geodelivery.export.studies import RobustPlan
from geodelivery.model.errors import InputError
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.settings import Settings
from geodelivery.model.totals import totals
from geodelivery.planners import robust as search
from geodelivery.planners.engine.routes import Routes
from geodelivery.planners.truck import trucks_alone
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering
from geodelivery.project.workspace import Workspace
from geodelivery.read.speeds import read_speeds
from geodelivery.roads.traffic import Traffic
from geodelivery.studies.regret import Finding, find_robust
from geodelivery.studies.runner import Runner

_MOST_CELLS = 500_000_000


def robust_study(inputs: Inputs, workspace: Workspace, runner: Runner) -> RobustPlan:
    settings = inputs.settings
    notes: list[str] = []
    if settings.mode not in ("truck", "hubs") or settings.objective != "makespan":
        raise InputError(
            'Robust planning covers the modes "hubs" and "truck", with objective = "makespan". Choose those.'
        )
    if inputs.data["travel"]:
        raise InputError("Robust planning varies the speeds of the roads, which data.travel replaces. Remove it.")
    if settings.air.closures == "timed" and "closures" in settings.air.model_fields_set:
        notes.append("In a robust plan, closures count for the whole working period, since traffic moves each flight.")
    inputs = inputs.changed({"air.closures": "all_day"})
    thresholds, chosen = _thresholds(settings)
    cases = [workspace.case(inputs.changed({"weather.max_probability": threshold})) for threshold in thresholds]
    network = workspace.network(inputs)
    tables = [
        read_speeds(source, network.links, role == "scenarios", notes)
        for role in ("speeds", "scenarios")
        for source in inputs.data[role]
    ]
    traffic = Traffic.of(network.links, cases[0].driving.speeds_kmh, tables)
    # The comparison is free to choose its own headings. Those of the robust plan must be the same on every day.
    alone = None if tables or settings.mode == "truck" else trucks_alone(cases[chosen].problem, workspace.progress).plan
    if cases[chosen].problem.turns:
        headings = planners.solve(cases[chosen].problem, workspace.progress).headings
        cases = [replace(case, problem=case.problem.facing(headings)) for case in cases]
    if tables:
        cases = [case.at_speeds(traffic.mean_kmh) for case in cases]

    robust, random = settings.robust, np.random.default_rng(settings.search.seed)
    fitted = list(traffic.given) or [str(number + 1) for number in range(robust.scenarios)]
    names, size = (
        fitted + [f"fresh {number + 1}" for number in range(robust.fresh_scenarios)],
        len(cases[0].problem.drive_s),
    )
    kinds = len(cases[0].problem.roads)
    if len(names) * kinds * size**2 > _MOST_CELLS:
        raise InputError(
            f"{len(names)} scenarios of {size:,} places are too many to hold. "
            f"Keep robust.scenarios and robust.fresh_scenarios to {_MOST_CELLS // (kinds * size**2)} together."
        )
    drive_s = np.empty((len(names), kinds, size, size), np.float32)
    for day, speeds in enumerate(
        itertools.chain(traffic.given.values(), traffic.draw(len(names) - len(traffic.given), robust, random))
    ):
        workspace.progress("Traffic scenarios", day / len(names))
        drive_s[day] = [roads.drive_s for roads in cases[0].roads_at(speeds)]
    findings = find_robust([replace(case.problem, lines=None) for case in cases], drive_s, len(fitted), runner)
    last_s = max(finding.makespan_s["robust"].max() for finding in findings)
    if longer := covering(inputs, cases[chosen], last_s, last_s):
        return robust_study(longer, workspace, runner)

    case = replace(cases[chosen], notes=cases[chosen].notes + notes)
    plan = search.plan_of(case.problem, findings[chosen].routes["robust"])
    mapped = case.checked(replace(plan, truck_alone=alone))
    return RobustPlan(
        {
            **mapped.layers,
            **_report(thresholds, [case.problem for case in cases], findings, drive_s, names, len(fitted)),
        }
    )


def _thresholds(settings: Settings) -> tuple[list[float], int]:
    """The thresholds in order, and the position of the boldest that the accepted risk allows."""
    accepted, thresholds = settings.weather.max_probability, sorted(set(settings.robust.thresholds))
    if not thresholds or thresholds[0] > accepted:
        thresholds.insert(0, accepted)
    return thresholds, sum(threshold <= accepted for threshold in thresholds) - 1


def _report(
    thresholds: list[float],
    problems: list[Problem],
    findings: list[Finding],
    drive_s: np.ndarray,
    names: list[str],
    fitted: int,
) -> dict[str, pd.DataFrame]:
    rows, days, arrivals = [], [], []
    for threshold, problem, finding in zip(thresholds, problems, findings):
        sample = ["fitted"] * fitted + ["fresh"] * (len(names) - fitted)
        times = {f"{name}_s": values for name, values in finding.makespan_s.items()}
        days.append(
            pd.DataFrame(
                {"threshold": threshold, "sample": sample, "scenario": names, "best_s": finding.best_s} | times
            )
        )
        for name, routes in finding.routes.items():
            plan = search.plan_of(problem, routes)
            own = _arrivals(problem, routes, plan, drive_s[fitted:])
            arrivals.append(own.assign(threshold=threshold, plan=name))
            figures = _figures(finding.makespan_s[name], finding.best_s, fitted)
            usual = totals(problem, plan)
            counts = {"served": len(own)} | {key: usual[key] for key in ("trucks_used", "drones_used", "cost")}
            counts |= {"hours": figures["mean_s"] / 3600, "unserved": len(problem.deliveries) - len(own)}
            rows.append(
                {"threshold": threshold, "plan": name} | counts | figures | {"mean_late": own["late_chance"].sum()}
            )
    table = pd.DataFrame(rows)
    # Each threshold against the next bolder one.
    steps = table.groupby("plan")[["mean_s", "unserved"]].diff(-1)
    table["caution_costs_s"], table["caution_loses"] = steps["mean_s"], steps["unserved"]
    return {
        "thresholds": table,
        "scenarios": pd.concat(days, ignore_index=True),
        "arrivals": pd.concat(arrivals, ignore_index=True),
    }


def _figures(makespan_s: np.ndarray, best_s: np.ndarray, fitted: int) -> dict[str, Any]:
    fresh, regret_s = makespan_s[fitted:], makespan_s - best_s
    return {
        "mean_s": fresh.mean(),
        "median_s": np.median(fresh),
        "p95_s": np.quantile(fresh, 0.95),
        "mean_regret_s": regret_s[fitted:].mean(),
        "worst_regret_s": regret_s[fitted:].max(),
        "fitted_mean_s": makespan_s[:fitted].mean(),
        "fitted_mean_regret_s": regret_s[:fitted].mean(),
        "fitted_worst_regret_s": regret_s[:fitted].max(),
    }


def _arrivals(problem: Problem, routes: Routes, plan: Plan, drive_s: np.ndarray) -> pd.DataFrame:
    """When each served delivery is handed over, across the scenarios."""
    times = search.delivered_s(problem, routes, drive_s)
    spread = dict(
        zip(("first_s", "p05_s", "median_s", "p95_s", "last_s"), np.quantile(times, (0, 0.05, 0.5, 0.95, 1), axis=0))
    )
    late = (times > np.array(_due_s(problem, plan)) + 0.01).mean(axis=0)
    return pd.DataFrame({"id": [item.id for item in problem.deliveries]} | spread | {"late_chance": late})[
        ~np.isnan(times[0])
    ]


def _due_s(problem: Problem, plan: Plan) -> list[float]:
    """When each hand-over must be over."""
    due_s = []
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        truck = problem.truck_named(outcome.vehicle)
        vehicle = truck.type if truck and outcome.served_by == "truck" else problem.settings.drone
        service_s = item.service(vehicle.service_s)
        due_s.append(problem.window(item, service_s)[1] + service_s)
    return due_s
