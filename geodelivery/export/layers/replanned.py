"""The columns, tables and figures that only a plan has which was made again in the course of its day."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.export.text.summary_text import listed
from geodelivery.model.plan import Plan
from geodelivery.settings.clock import Clock

COLUMNS = {
    "deliveries": "event:text",
    "stops": "failed:int",
    "drives": "delay_s:real",
    "flights": "landed:flag fetched_s:clock closed_by:text delay_s:real",
}
_ATTEMPTS = "id:text tried_by:text vehicle:text sortie:int? tried_s:clock service_s:real stop_seq:int? place_no:int"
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


def is_replanned(layers: Mapping[str, Any]) -> bool:
    return "replanned_s" in layers["summary"]


def is_reported(layers: Mapping[str, Any]) -> Any:
    """For each delivery, whether it is done by report, and by no hand-over of the plan's."""
    deliveries = layers["deliveries"]
    return deliveries["event"] == "done" if is_replanned(layers) else pd.Series(False, deliveries.index)


def unserved(layers: Mapping[str, Any]) -> pd.DataFrame:
    """The deliveries that are wanted, and not served."""
    deliveries = layers["deliveries"]
    is_left = deliveries["served_by"].isna()
    return deliveries[is_left & deliveries["event"].isna() if is_replanned(layers) else is_left]


def has_stranded_pickup(deliveries: Any) -> Any:
    """For each delivery, whether it is served, but has its pickup aboard a truck that is out."""
    return deliveries["served_by"].notna() & deliveries["reason"].notna()


def is_cancelled(deliveries: Any) -> Any:
    """For each delivery, whether it was cancelled. The reason must agree, since `event` may be a user's column."""
    if "event" not in deliveries:
        return pd.Series(False, deliveries.index)
    return (deliveries["event"] == "cancelled") & deliveries["reason"].astype(str).str.contains(CANCELLED_REASON)


def attempts(layers: Mapping[str, Any]) -> pd.DataFrame:
    return layers["attempts"] if is_replanned(layers) else table([], _ATTEMPTS)


def changes_in_words(layers: Mapping[str, Any], clock: Clock) -> list[list[str]]:
    """Rows of what has changed, how, and what it was and now is, each with its time."""

    def with_time(words: Any, time_s: float) -> str:
        return ", ".join([*[words] * pd.notna(words), *([clock.hours(time_s)] if pd.notna(time_s) else [])])

    return [
        [own.id, own.change.replace("_", " "), with_time(own.was, own.was_s), with_time(own.now, own.now_s)]
        for own in (layers["changes"].itertuples() if is_replanned(layers) else ())
    ]


def layers_of(plan: Plan, clock: Clock, points: Any, crs: Any) -> dict[str, pd.DataFrame]:
    """`points` has one for each place."""
    if plan.replanned_s is None:
        return {}
    changes = sorted(plan.tables["changes"], key=lambda row: list(_CHANGES).index(row["change"]))
    tried = table(map(vars, plan.attempts), _ATTEMPTS, clock)
    return {
        "changes": table(changes, "id:text change:text was:text now:text was_s:clock now_s:clock", clock),
        "events": table(map(vars, plan.events), "id:text event:text value:real at_s:clock until_s:clock", clock),
        "attempts": spatial(tried, (points[own.place_no] for own in plan.attempts), crs),
        "rides": table(map(vars, plan.rides), "id:text vehicle:text from_seq:int off_seq:int? unloaded:flag"),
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
