"""How the plans of earlier releases differ from those of today, in their columns and in their totals."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.totals import totals

PILOT_FIGURES = ("pilots", "drone_cost", "drone_budget")
_LATER_FIGURES = ("most_aloft", "penalty_cost")


def without_namesakes(layers: Mapping[str, Any]) -> Mapping[str, Any]:
    """The layers without the user's columns that have names of ours.

    A column is the user's own if it has a name that only later plans have, or only those that were made again.
    """
    kept = dict(layers)
    for layer in schema.OF_EVERY_PLAN:
        if layer.table in layers:
            namesakes = layer.every_column().keys() - layer.columns_in(layers).keys()
            kept[layer.table] = layers[layer.table].drop(columns=list(namesakes), errors="ignore")
    return kept


def has_pilot_columns(layers: Mapping[str, Any]) -> bool:
    """Whether the summary has `PILOT_FIGURES`, as every plan does whose settings have [pilots]."""
    return "pilots" in json.loads(layers["summary"]["settings"].iloc[0])


def totals_as_released(layers: Mapping[str, Any], problem: Problem, plan: Plan) -> dict[str, Any]:
    """The totals of a saved plan, by the rules of the release that wrote it."""
    if has_pilot_columns(layers):
        return totals(problem, plan)
    # Without those columns, a truck that only stood and launched drones was not paid.
    figures = totals(problem, replace(plan, flights=[replace(leg, carrier=None) for leg in plan.flights]))
    figures = {name: value for name, value in figures.items() if name not in PILOT_FIGURES}
    return _first_totals(figures, problem, plan) if not schema.FLEET.is_in(layers) else figures


def _first_totals(figures: dict[str, Any], problem: Problem, plan: Plan) -> dict[str, Any]:
    """The totals as the first release gave them. It counted and paid a truck that never moved."""
    figures = {name: value for name, value in figures.items() if name not in _LATER_FIGURES}
    rates = problem.settings.truck
    for stops in grouped(plan.stops, lambda stop: stop.vehicle).values():
        if len({stop.place_no for stop in stops}) == 1:
            figures["trucks_used"] += 1
            figures["cost"] += (
                rates.cost_per_vehicle + max(stop.depart_s for stop in stops) / 3600 * rates.cost_per_hour
            )
    return figures
