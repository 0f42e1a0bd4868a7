"""What the drones bring, beside the cheapest and the quickest day without them, as far as that can truly be said."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from geodelivery.export.text import summary_text
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings

Summary = Mapping[str, Any]

_DEFAULT_PRICE = Drone.model_fields["cost_per_vehicle"].default
AT_DEFAULT_RATES = (
    f"A drone is counted at only {_DEFAULT_PRICE:g} a day, and a pilot at nothing. "
    "Set drone.cost_per_vehicle and pilots.cost_per_day to see whether drones pay."
)


def is_compared(summary: Summary) -> bool:
    return not pd.isna(summary["truck_alone_served"])


def has_best_days(summary: Summary) -> bool:
    """Whether a plan is set beside the best days without drones.

    Plans of earlier releases have their figures for trucks alone from one short search.
    """
    return summary.get("truck_alone_quickest_trucks") is not None


def is_same_job(summary: Summary) -> bool:
    """Whether trucks alone serve the same orders. Plans of earlier releases say only how many."""
    return summary["served"] == summary["truck_alone_served"] and not summary.get("truck_alone_other_orders")


def may_claim_money(summary: Summary) -> bool:
    """Whether a saving may be stated.

    Not while drones fly at the default rates, which count next to nothing for an aircraft and no pilot's wage.
    """
    return not (summary["drones_used"] and _is_at_default_rates(Settings.saved(summary["settings"])))


def _is_at_default_rates(settings: Settings) -> bool:
    return not (prices_drones(settings) or settings.pilots.cost_per_day)


def prices_drones(settings: Settings) -> bool:
    return all(drone.cost_per_vehicle != _DEFAULT_PRICE for drone in settings.drone_types.values())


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
    served, time = summary["truck_alone_served"], summary_text.duration(summary["truck_alone_makespan_s"])
    cost = summary_text.money(summary["truck_alone_cost"], summary)
    if not has_best_days(summary):
        return f"With no drones, {served:g} are served in {time} at a cost of {cost}."
    cheapest, quickest = (
        summary_text.counted(summary[f"truck_alone_{name}"], "truck") for name in ("trucks_used", "quickest_trucks")
    )
    if not (penalties := summary["truck_alone_penalty_cost"]):
        return (
            f"With no drones, {served:g} are served. "
            f"The cheapest such day costs {cost} with {cheapest}, and the quickest takes {time} with {quickest}."
        )
    serves = f"serves {served:g} and "
    by_cheapest, by_quickest = (serves, "") if summary["objective"] == "cost" else ("", serves)
    return (
        f"With no drones, the cheapest day {by_cheapest}costs {cost} with {cheapest}, of which "
        f"{summary_text.money(penalties, summary)} are penalties. "
        f"The quickest {by_quickest}takes {time} with {quickest}."
    )


def verdict(summary: Summary) -> Iterator[str]:
    """What the drones do to the day, and what they may cost."""
    if not summary["drones_used"]:
        yield "No drone flies in this plan."
        yield from _what_would_pay(summary)
        return
    yield f"Against trucks alone, the drones {summary_text.listed(list(_effects(summary)))}."
    if summary.get("drone_budget") is not None:
        yield _budget(summary)
    if not is_same_job(summary):
        yield "The two serve different orders, so these figures are not for the same job."
    if _could_be_cheaper(summary):
        yield 'This plan is made for speed. For the cheapest one, set objective = "cost".'
    yield from _unset_rates(summary)


def _effects(summary: Summary) -> Iterator[str]:
    on_quickest, than_cheapest = (" on the quickest day", " than the cheapest") if has_best_days(summary) else ("", "")
    saved_s, alone_s = summary["saving_s"], summary["truck_alone_makespan_s"]
    share = f" ({abs(saved_s) / alone_s:.0%})" if alone_s and is_same_job(summary) else ""
    if round(saved_s):
        yield f"{'save' if saved_s > 0 else 'add'} {summary_text.duration(saved_s)}{share}{on_quickest}"
    else:
        yield "save no time"
    extra = round(summary["cost"] - summary["truck_alone_cost"], 2)
    if extra > 0 or (extra < 0 and may_claim_money(summary)):
        yield f"cost {summary_text.money(abs(extra), summary)} {'more' if extra > 0 else 'less'}{than_cheapest}"
    if more := int(summary["served"] - summary["truck_alone_served"]):
        yield f"serve {abs(more)} {'more' if more > 0 else 'fewer'}"


def _budget(summary: Summary) -> str:
    budget, spent = (summary_text.money(summary[name], summary) for name in ("drone_budget", "drone_cost"))
    if summary["drone_budget"] <= 0:
        return f"Drones and pilots cost {spent} here, and this plan would be the dearer one even without that."
    return f"Drones and pilots cost {spent} here, and may cost {budget} in all before trucks alone are cheaper."


def _could_be_cheaper(summary: Summary) -> bool:
    """Whether a plan is dearer than trucks alone, and its mode could have planned for the cost."""
    has_a_choice = summary["objective"] != "cost" and summary["mode"] in ("hubs", "tandem")
    return has_a_choice and summary["cost"] > summary["truck_alone_cost"]


def _what_would_pay(summary: Summary) -> Iterator[str]:
    if (summary.get("drone_budget") or 0) > 0:
        drones = summary_text.counted(summary["drones_in_budget"], "drone")
        budget = summary_text.money(summary["drone_budget"], summary)
        yield f"At these rates none pays. {drones} would, if drones and pilots cost less than {budget} in all."


def _unset_rates(summary: Summary) -> Iterator[str]:
    settings = Settings.saved(summary["settings"])
    if _is_at_default_rates(settings):
        yield AT_DEFAULT_RATES
    elif not prices_drones(settings):
        yield f"A drone is counted at only {_DEFAULT_PRICE:g} a day."
    elif not settings.pilots.cost_per_day:
        yield "No pilot's wage is counted."
