"""A table of runs, as people read it: served, vehicles, cost and hours first."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from geodelivery.errors import some
from geodelivery.export.text import savings, summary_text

LEADS = ("served", "trucks_used", "drones_used", "cost", "hours", "cost_per_delivery")
_COUNTS = (
    "served",
    "unserved",
    "truck_alone_served",
    "trucks_used",
    "drones_used",
    "pilots",
    "queued",
    "sorties",
    "conflicts",
    "last_slot",
    "caution_loses",
)


def with_their_leads(runs: pd.DataFrame, names: int = 0) -> pd.DataFrame:
    """The table with those columns after its first few, which name the runs."""
    runs = runs.assign(
        hours=runs["makespan_s"] / 3600, cost_per_delivery=runs["cost"] / runs["served"].where(runs["served"] > 0)
    )
    return runs[list(dict.fromkeys([*runs.columns[:names], *LEADS, *runs.columns]))]


def verdict(runs: pd.DataFrame, summary: Mapping[str, Any]) -> Iterator[str]:
    """Sentences on the best of some runs that all have a plan.

    Only those that serve the most can be called cheapest or quickest.
    """
    if "best_remote_depots" in summary:
        yield f"Best remote depots: {summary['best_remote_depots']}."
    is_full = runs["served"] == runs["served"].max()
    most, others = runs[is_full], runs[~is_full]
    share = summary_text.served_of_all(most.iloc[0].to_dict())
    yield f"The most served is {share}, by {some(most['run'])}."
    cheapest, quickest = (most.loc[most[column].idxmin()] for column in ("cost", "makespan_s"))
    cost, time = summary_text.money(cheapest["cost"], summary), summary_text.hours_and_minutes(quickest["makespan_s"])
    if len(most) == 1:
        yield f"It costs {cost}, and takes {time}."
    elif cheapest["run"] == quickest["run"]:
        yield f"Of those, {cheapest['run']} is both the cheapest, at {cost}, and the quickest, at {time}."
    else:
        yield f"Of those, {cheapest['run']} is the cheapest, at {cost}, and {quickest['run']} the quickest, at {time}."
    if cheapest.get("at_default_rates"):
        yield savings.AT_DEFAULT_RATES
    if len(others):
        yield f"The figures of {some(others['run'])} are for fewer deliveries."


def as_text(table: pd.DataFrame) -> str:
    """A table of runs as text. Counts are whole, though a refused run leaves a gap among them."""
    table = pd.DataFrame(table)
    for name in table:
        if name in _COUNTS:
            table[name] = ["-" if pd.isna(count) else f"{count:.0f}" for count in table[name]]
        elif name in ("cost", "hours", "cost_per_delivery", "truck_alone_cost"):
            table[name] = ["-" if pd.isna(value) else f"{value:.2f}" for value in table[name]]
    return table.to_string(
        index=False, na_rep="-", float_format=lambda value: f"{value:.3g}" if abs(value) < 10 else f"{value:.1f}"
    )
