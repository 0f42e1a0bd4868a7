"""An order's several time windows as the text of one cell."""

import datetime as dt
import math
from collections.abc import Sequence

import numpy as np

from geodelivery.model.problem import Window
from geodelivery.settings.clock import Clock


def in_seconds(windows: Sequence[Window]) -> str:
    """Windows in exact seconds, as in 3600-7200; 9000-12000.5. One that never closes is written 9000-."""
    return "; ".join(f"{_number(opens_s)}-{_number(closes_s)}" for opens_s, closes_s in windows)


def on_the_clock(windows: Sequence[Window], clock: Clock) -> str:
    """Windows as in an order sheet: 09:00-12:00; from 14:00. All have their dates if any is not on the start's day."""
    if clock.start is None:
        return in_seconds(windows)
    if (closes_s := windows[-1][1]) < 0:  # It was over by the start.
        return f"by {clock.moment(closes_s):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
    spans = [[moment for moment in map(clock.moment, window) if moment] for window in windows]
    is_dated = any(moment.date() != clock.start.date() for span in spans for moment in span)
    return "; ".join(_span(span, is_dated) for span in spans)


def _number(seconds: float) -> str:
    return np.format_float_positional(float(seconds), trim="-") if seconds < math.inf else ""


def _span(moments: list[dt.datetime], is_dated: bool) -> str:
    ends = [f"{moment:%H:%M:%S}".removesuffix(":00") for moment in moments]
    dash = "-"
    if is_dated:
        ends = [f"{moment:%Y-%m-%d} {time}" for moment, time in zip(moments, ends)]
        dash = " - "
    return dash.join(ends) if len(ends) == 2 else f"from {ends[0]}"
