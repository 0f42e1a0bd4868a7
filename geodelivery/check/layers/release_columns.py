"""How plans differ in their columns: those of the first release, and those that were made again in their day."""

import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.totals import totals

LATER_COLUMNS = {
    "deliveries": "priority:number? penalty:size? pickup_kg:size volume_m3:size needs:text? windows_s:windows? "
    "window:text? stop_seq:count?",
    "stops": "reload:flag break_start_s:size? break_s:size collected:count load_kg:size",
}
"""In the notation of `columns`."""
PILOT_FIGURES = ("pilots", "drone_cost", "drone_budget")
REPLANNED_COLUMNS = {
    "summary": "replanned_s:size cancelled:count changes:count changed:text",
    "deliveries": "event:text?",
    "stops": "failed:count",
    "drives": "delay_s:size",
    "flights": "landed:flag fetched_s:size? closed_by:text? delay_s:size",
    "changes": "id:text change:text was:text? now:text? was_s:size? now_s:size?",
    "events": "id:text event:text value:size? at_s:size until_s:size?",
    "attempts": "id:text tried_by:text vehicle:text sortie:count? tried_s:size service_s:size stop_seq:count? "
    "place_no:count",
    "rides": "id:text vehicle:text from_seq:count off_seq:count? unloaded:flag",
}
"""Those that only a plan has which was made again."""
_LATER_FIGURES = ("most_aloft", "penalty_cost")


def is_first_release(layers: Mapping[str, Any]) -> bool:
    return "trucks" not in layers["summary"]


def has_energy_columns(layers: Mapping[str, Any]) -> bool:
    return not is_first_release(layers) and "energy_wh" in layers.get("flights", ())


def has_sky_columns(layers: Mapping[str, Any]) -> bool:
    """Whether legs have levels, closed areas have times, and conflicts are counted in every mode."""
    return "periods_s" in layers["summary"]


def replanned_columns(layers: Mapping[str, Any]) -> dict[str, str]:
    """Those that a plan must have which was made again. Earlier releases gave a flight no delay."""
    if "delay_s" in layers.get("flights", ()):
        return REPLANNED_COLUMNS
    return REPLANNED_COLUMNS | {"flights": REPLANNED_COLUMNS["flights"].removesuffix(" delay_s:size")}


def has_winds(layers: Mapping[str, Any]) -> bool:
    """Whether the summary lists the strongest wind of each time."""
    return "winds" in layers["summary"]


def has_address_columns(layers: Mapping[str, Any]) -> bool:
    """Whether deliveries say how exactly they are located, and closed areas may have a top."""
    return "unlocated" in layers["summary"]


def is_replanned(layers: Mapping[str, Any]) -> bool:
    return "replanned_s" in layers["summary"]


def without_namesakes(layers: Mapping[str, Any]) -> Mapping[str, Any]:
    """A column is the user's own if it has a name that only later plans have, or only those that were made again."""
    kept = dict(layers)
    for name in () if has_address_columns(layers) else {"deliveries", "no_fly"} & layers.keys():
        kept[name] = kept[name].drop(columns=["located", "top_m"], errors="ignore")
    for name in () if is_replanned(layers) else {"deliveries", "drives", "flights"} & layers.keys():
        namesakes = [entry.split(":")[0] for entry in REPLANNED_COLUMNS[name].split()]
        kept[name] = kept[name].drop(columns=namesakes, errors="ignore")
    if not is_first_release(layers):
        return kept
    for name in LATER_COLUMNS.keys() & layers.keys():
        namesakes = [entry.split(":")[0] for entry in LATER_COLUMNS[name].split()]
        kept[name] = kept[name].drop(columns=namesakes, errors="ignore")
    if "flights" in layers:
        kept["flights"] = kept["flights"].drop(columns=["energy_wh", "battery"], errors="ignore")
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
    return _first_totals(figures, problem, plan) if is_first_release(layers) else figures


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
