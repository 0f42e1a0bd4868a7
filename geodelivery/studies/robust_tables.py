"""The tables of a robust study: how its plans fare in the scenarios."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.totals import totals
from geodelivery.planners.engine import Days
from geodelivery.settings.drone import Drone

_ROUNDING_S = 0.01
_ROUNDING_WH = 1e-4


class Trial(NamedTuple):
    """One of a study's plans on all its days."""

    threshold: float
    name: str
    problem: Problem
    plan: Plan
    days: Days
    best_s: np.ndarray


def is_late(days: Days) -> np.ndarray:
    """Whether each order is late, by day and order."""
    return days.orders["overdue_s"] > _ROUNDING_S


def misses(days: Days) -> np.ndarray:
    """The windows and shifts that are missed on each day."""
    return is_late(days).sum(axis=1) + days.late_shifts


def draws_on_reserve(days: Days) -> np.ndarray:
    """Whether each sortie draws on its reserve, by day and by the order that launches it."""
    return days.orders["spare_wh"] < -_ROUNDING_WH


def study_tables(trials: list[Trial], names: list[str], fitted: int) -> dict[str, pd.DataFrame]:
    """The tables of a robust study. The days have `names`, and the plans were fitted to the first of them."""
    table = pd.DataFrame(_figures(trial, fitted) for trial in trials)
    # Each threshold against the next bolder one.
    steps = table.groupby("plan")[["mean_s", "unserved"]].diff(-1)
    table["caution_costs_s"], table["caution_loses"] = steps["mean_s"], steps["unserved"]
    tables = {
        "thresholds": table,
        "scenarios": _scenarios(trials, names, fitted),
        "arrivals": _stacked(trials, [_arrivals(trial, fitted) for trial in trials]),
    }
    if trials[0].problem.settings.rules.meets:
        tables["sortie_risks"] = _stacked(trials, [sortie_risks(trial, fitted) for trial in trials])
    return tables


def _stacked(trials: list[Trial], tables: list[pd.DataFrame]) -> pd.DataFrame:
    named = (table.assign(threshold=trial.threshold, plan=trial.name) for trial, table in zip(trials, tables))
    return pd.concat(named, ignore_index=True)


def _figures(trial: Trial, fitted: int) -> dict[str, Any]:
    days, usual = trial.days, totals(trial.problem, trial.plan)
    fresh_s, regret_s = days.makespan_s[fitted:], days.makespan_s - trial.best_s
    figures = {
        "threshold": trial.threshold,
        "plan": trial.name,
        **{name: usual[name] for name in ("served", "trucks_used", "drones_used", "cost")},
        "hours": fresh_s.mean() / 3600,
        "unserved": usual["unserved"],
        "mean_s": fresh_s.mean(),
        "median_s": np.median(fresh_s),
        "p95_s": np.quantile(fresh_s, 0.95),
        "mean_regret_s": regret_s[fitted:].mean(),
        "worst_regret_s": regret_s[fitted:].max(),
        "fitted_mean_s": days.makespan_s[:fitted].mean(),
        "fitted_mean_regret_s": regret_s[:fitted].mean(),
        "fitted_worst_regret_s": regret_s[:fitted].max(),
        "mean_late": is_late(trial.days)[fitted:].sum(axis=1).mean(),
        "mean_late_shifts": days.late_shifts[fitted:].mean(),
        "mean_cost": days.cost[fitted:].mean(),
    }
    if trial.problem.settings.rules.meets:
        figures["battery_risk"] = max(sortie_risks(trial, fitted)["battery_risk"], default=0.0)
    return figures


def _scenarios(trials: list[Trial], names: list[str], fitted: int) -> pd.DataFrame:
    sample = ["fitted"] * fitted + ["fresh"] * (len(names) - fitted)
    tables: dict[float, dict[str, Any]] = {}
    for trial in trials:
        days = {"threshold": trial.threshold, "sample": sample, "scenario": names, "best_s": trial.best_s}
        columns = {f"{trial.name}_s": trial.days.makespan_s, f"{trial.name}_late": is_late(trial.days).sum(axis=1)}
        tables.setdefault(trial.threshold, days).update(columns)
    return pd.concat(map(pd.DataFrame, tables.values()), ignore_index=True)


def _arrivals(trial: Trial, fitted: int) -> pd.DataFrame:
    """When each served delivery is handed over, across the fresh scenarios."""
    times_s = trial.days.orders["delivered_s"][fitted:]
    shares = {"first_s": 0, "p05_s": 0.05, "median_s": 0.5, "p95_s": 0.95, "last_s": 1}
    table = pd.DataFrame({"id": [item.id for item in trial.problem.deliveries]})
    table[list(shares)] = np.quantile(times_s, list(shares.values()), axis=0).T
    return table.assign(late_chance=is_late(trial.days)[fitted:].mean(axis=0))[~np.isnan(times_s[0])]


def sortie_risks(trial: Trial, fitted: int) -> pd.DataFrame:
    """For each sortie, the share of fresh scenarios in which it draws on its reserve, and its lowest battery."""
    spare_wh = trial.days.orders["spare_wh"][fitted:]
    risks = draws_on_reserve(trial.days)[fitted:].mean(axis=0)
    kinds: dict[int | None, Drone] = {leg.sortie: trial.problem.fleet[leg.drone_type] for leg in trial.plan.flights}
    rows = []
    for order in np.flatnonzero(~np.isnan(spare_wh[0])):
        outcome = trial.plan.outcomes[order]
        drone = kinds[outcome.sortie]
        least = max(drone.reserve + spare_wh[:, order].min() / drone.battery_wh, 0.0)
        rows.append((outcome.sortie, outcome.vehicle, outcome.id, risks[order], least))
    kinds_of_columns = {"sortie": int, "vehicle": str, "id": str, "battery_risk": float, "least_battery": float}
    return pd.DataFrame(sorted(rows), columns=list(kinds_of_columns)).astype(kinds_of_columns)
