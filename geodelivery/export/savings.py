"""What the drones bring, beside the cheapest and the quickest day without them, as far as that can truly be said."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from geodelivery.export import words
from geodelivery.model.settings import Settings
from geodelivery.model.vehicles import Drone

Summary = Mapping[str, Any]


def is_compared(summary: Summary) -> bool:
    return not pd.isna(summary["truck_alone_served"])


def has_best_days(summary: Summary) -> bool:
    """Plans of earlier releases have their figures for trucks alone from one short search."""
    return summary.get("truck_alone_quickest_trucks") is not None


def is_same_job(summary: Summary) -> bool:
    """Whether trucks alone serve the same orders. Plans of earlier releases say only how many."""
    return summary["served"] == summary["truck_alone_served"] and not summary.get("truck_alone_other_orders")


def may_claim_money(summary: Summary) -> bool:
    """Not while drones fly at the default rates, which count next to nothing for an aircraft and no pilot."""
    settings = Settings.saved(summary["settings"])
    usual = Drone.model_fields["cost_per_vehicle"].default
    is_priced = all(drone.cost_per_vehicle != usual for drone in settings.drone_types.values())
    return not summary["drones_used"] or is_priced or settings.pilots.cost_per_day > 0


def against_trucks_alone(summary: Summary) -> list[str]:
    if not is_compared(summary):
        return list(why_not_compared(summary))
    return [_without_drones(summary), *verdict(summary)]


def why_not_compared(summary: Summary) -> Iterator[str]:
    if summary["mode"] == "dispatch":
        yield "This mode has no roads. The command compare sets it beside trucks alone."
    elif summary["interrupted"] and summary["mode"] != "truck" and not summary.get("changed"):
        yield "A search that was cut short is not set beside trucks alone."


def _without_drones(summary: Summary) -> str:
    served, time = summary["truck_alone_served"], words.duration(summary["truck_alone_makespan_s"])
    cost = words.money(summary["truck_alone_cost"], summary)
    if not has_best_days(summary):
        return f"With no drones, {served:g} are served in {time} at a cost of {cost}."
    cheapest, quickest = (summary[f"truck_alone_{name}"] for name in ("trucks_used", "quickest_trucks"))
    return (
        f"With no drones, {served:g} are served. The cheapest such day costs {cost} with "
        f"{words.counted(cheapest, 'truck')}, and the quickest takes {time} with {words.counted(quickest, 'truck')}."
    )


def verdict(summary: Summary) -> Iterator[str]:
    """What the drones do to the day, and what they may cost."""
    if not summary["drones_used"]:
        yield "No drone flies in this plan."
        return
    yield f"Against trucks alone, the drones {words.listed(list(_effects(summary)))}."
    if not is_same_job(summary):
        yield "The two serve different orders, so their figures are not for the same job."
    if summary.get("drone_budget") is not None:
        yield _budget(summary)
    if not may_claim_money(summary):
        yield (
            "The default rates count next to nothing for drones, and no pilot. "
            "Set drone.cost_per_vehicle and pilots.cost_per_day to see whether they pay."
        )


def _effects(summary: Summary) -> Iterator[str]:
    saved_s, alone_s = summary["saving_s"], summary["truck_alone_makespan_s"]
    share = f" ({abs(saved_s) / alone_s:.0%})" if alone_s and is_same_job(summary) else ""
    yield f"{'save' if saved_s > 0 else 'add'} {words.duration(saved_s)}{share}" if round(saved_s) else "take as long"
    extra = round(summary["cost"] - summary["truck_alone_cost"], 2)
    if extra > 0 or (extra < 0 and may_claim_money(summary)):
        yield f"cost {words.money(abs(extra), summary)} {'more' if extra > 0 else 'less'}"
    if more := int(summary["served"] - summary["truck_alone_served"]):
        yield f"serve {abs(more)} {'more' if more > 0 else 'fewer'}"


def _budget(summary: Summary) -> str:
    budget, spent = (words.money(summary[name], summary) for name in ("drone_budget", "drone_cost"))
    if summary["drone_budget"] <= 0:
        return f"Drones and pilots cost {spent} here. Trucks alone would be cheaper even if they were free."
    return f"Drones and pilots cost {spent} here, and may cost {budget} in all before trucks alone are cheaper."
