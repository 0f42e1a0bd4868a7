"""A robust study's result in sentences."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from geodelivery.export.text.summary_text import duration


def on_fresh_days(thresholds: Any, summary: Mapping[str, Any]) -> Iterator[str]:
    accepted = summary["settings"]["weather"]["max_probability"]
    rows = thresholds[thresholds["threshold"] == accepted].to_dict("records")
    is_ever_late = any(row["mean_late"] or row.get("mean_late_shifts") for row in rows)
    yield f"On fresh scenarios, at a weather threshold of {accepted:.0%}:"
    for row in rows:
        yield " ".join(_sentences(row, is_ever_late))


def _sentences(row: dict[str, Any], is_ever_late: bool) -> Iterator[str]:
    name = "The robust plan" if row["plan"] == "robust" else "The plan made on mean speeds"
    regret_s = row["mean_regret_s"]
    has_regret = regret_s is not None and not math.isnan(regret_s)
    beside = f"with a mean regret of {regret_s:.0f} s" if has_regret else f"at a mean cost of {row['mean_cost']:.2f}"
    yield (
        f"{name} takes {duration(row['mean_s'])} on average and {duration(row['p95_s'])} at the 95th percentile, "
        f"{beside}."
    )
    if is_ever_late or not has_regret:
        shifts = f" and {row['mean_late_shifts']:.2f} shifts" if row.get("mean_late_shifts") else ""
        yield f"On a mean day it misses {row['mean_late']:.2f} windows{shifts}."
    if row.get("battery_risk"):
        yield f"Its riskiest sortie draws on the battery's reserve on {row['battery_risk']:.1%} of the days."
    elif "battery_risk" in row:
        yield "No sortie draws on its battery's reserve on any of these days."
