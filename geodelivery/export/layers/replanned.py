"""The columns, tables and figures that only a plan has which was made again in the course of its day."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.export.text.summary_text import listed
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan
from geodelivery.settings.clock import Clock

_CHANGES = {
    "caught": ("drone is caught in the air", "drones are caught in the air"),
    "out": ("vehicle is out", "vehicles are out"),
    "late": ("vehicle is late", "vehicles are late"),
    "lands": ("drone lands to wait for its truck", "drones land to wait for their trucks"),
    "stranded": ("parcel is stranded", "parcels are stranded"),
    "new": ("order is new", "orders are new"),
    "cancelled": ("order is cancelled", "orders are cancelled"),
    "failed": ("delivery has failed", "deliveries have failed"),
    "done": ("delivery is done early", "deliveries are done early"),
    "dropped": ("order is dropped", "orders are dropped"),
    "added": ("order that was left out is served", "orders that were left out are served"),
    "moved": ("order gets another vehicle or launch place", "orders get another vehicle or launch place"),
    "reordered": ("order changes its turn", "orders change their turn"),
    "other_drone": ("parcel goes on another drone of its base", "parcels go on other drones of their bases"),
    "delayed": ("delivery is over 15 min later", "deliveries are over 15 min later"),
}
"""Each kind of change, in the order of the table, with words for one and for several."""


CHANGES_HEADER = ("What", "Change", "Was", "Now")
CANCELLED_REASON = "was cancelled"
"""A part of the reason of each cancelled order."""


def is_reported(layers: Mapping[str, Any]) -> Any:
    """For each delivery, whether it is done by report, and by no hand-over of the plan's."""
    deliveries = layers["deliveries"]
    return deliveries["event"] == "done" if schema.REPLANNED.is_in(layers) else pd.Series(False, deliveries.index)


def unserved(layers: Mapping[str, Any]) -> pd.DataFrame:
    """The deliveries that are wanted, and not served."""
    deliveries = layers["deliveries"]
    is_left = deliveries["served_by"].isna()
    return deliveries[is_left & deliveries["event"].isna() if schema.REPLANNED.is_in(layers) else is_left]


def has_stranded_pickup(deliveries: Any) -> Any:
    """For each delivery, whether it is served, but has its pickup aboard a truck that is out."""
    return deliveries["served_by"].notna() & deliveries["reason"].notna()


def is_cancelled(deliveries: Any) -> Any:
    """For each delivery, whether it was cancelled. The reason must agree, since `event` may be a user's column."""
    if "event" not in deliveries:
        return pd.Series(False, deliveries.index)
    return (deliveries["event"] == "cancelled") & deliveries["reason"].astype(str).str.contains(CANCELLED_REASON)


def attempts(layers: Mapping[str, Any]) -> pd.DataFrame:
    return layers["attempts"] if schema.REPLANNED.is_in(layers) else table([], schema.Attempts)


def changes_in_words(layers: Mapping[str, Any], clock: Clock) -> list[list[str]]:
    """Rows of what has changed, how, and what it was and now is, each with its time."""

    def with_time(words: Any, time_s: float) -> str:
        return ", ".join([*[words] * pd.notna(words), *([clock.hours(time_s)] if pd.notna(time_s) else [])])

    return [
        [
            change.id,
            change.change.replace("_", " "),
            with_time(change.was, change.was_s),
            with_time(change.now, change.now_s),
        ]
        for change in (layers["changes"].itertuples() if schema.REPLANNED.is_in(layers) else ())
    ]


def layers_of(plan: Plan, clock: Clock, points: Any, crs: Any) -> dict[str, pd.DataFrame]:
    """The tables of a plan that was made again. `points` has one for each place."""
    if plan.replanned_s is None:
        return {}
    changes = sorted(plan.tables["changes"], key=lambda row: list(_CHANGES).index(row["change"]))
    tried = table(map(vars, plan.attempts), schema.Attempts, clock)
    return {
        "changes": table(changes, schema.Changes, clock),
        "events": table(map(vars, plan.events), schema.Events, clock),
        "attempts": spatial(tried, (points[attempt.place_no] for attempt in plan.attempts), crs),
        "rides": table(map(vars, plan.rides), schema.Rides),
    }


def figures_of(plan: Plan, clock: Clock) -> dict[str, Any]:
    if plan.replanned_s is None:
        return {}
    counts = Counter(row["change"] for row in plan.tables["changes"])
    parts = [f"{counts[kind]} {words[counts[kind] > 1]}" for kind, words in _CHANGES.items() if counts[kind]]
    return {
        "replanned_s": plan.replanned_s,
        "replanned_time": clock.iso(plan.replanned_s),
        "cancelled": sum(outcome.event == "cancelled" for outcome in plan.outcomes),
        "stranded_pickups": sum(outcome.has_stranded_pickup for outcome in plan.outcomes),
        "changes": counts.total(),
        "changed": f"Planned again at {clock.words(plan.replanned_s)}: {listed(parts) or 'no assignment changes'}.",
    }
