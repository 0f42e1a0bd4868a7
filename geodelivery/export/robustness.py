"""A robust study's result in sentences."""

from collections.abc import Iterator, Mapping
from typing import Any

from geodelivery.export.words import duration


def on_fresh_days(thresholds: Any, summary: Mapping[str, Any]) -> Iterator[str]:
    threshold = summary["settings"]["weather"]["max_probability"]
    yield f"On fresh scenarios, at a weather threshold of {threshold:.0%}:"
    for row in thresholds[thresholds["threshold"] == threshold].itertuples():
        name = "The robust plan" if row.plan == "robust" else "The plan made on mean speeds"
        yield (
            f"{name} takes {duration(row.mean_s)} on average and {duration(row.p95_s)} "
            f"at the 95th percentile, with a mean regret of {row.mean_regret_s:.0f} s."
        )
