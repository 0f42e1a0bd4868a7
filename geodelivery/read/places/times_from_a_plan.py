"""The times in a plan's own `deliveries` layer, when it serves as an order sheet."""

import datetime as dt
import math
import re
from contextlib import suppress
from typing import Any, NamedTuple

from geodelivery.errors import some
from geodelivery.read.osm.opening_hours import Position
from geodelivery.read.tables import time_cells, values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.weekly_hours import is_weekly, weekly_windows
from geodelivery.settings.clock import Clock

_ANOTHER_DAY_S = 12 * 3600

Cells = dict[str, list[Any]]


class _Saved(NamedTuple):
    """A row's `earliest` and `latest` as the earlier plan had them, and when that plan began."""

    moments: dict[str, dt.datetime]
    start: dt.datetime


def with_earlier_plan(layer: Layer, cells: Cells, clock: Clock, home: Position | None) -> Cells:
    """The cells of `window`, `earliest` and `latest` as they count now.

    Such a layer gives each time twice, and the clock time still holds if the start has moved. But a row whose times are
    all over, since it is left from an earlier day, keeps only its hours. Opening hours are judged anew.
    """
    rows: dict[bool, list[Any]] = {True: [], False: []}
    for position, saved in _moved(layer, cells, clock).items():
        assert clock.start is not None
        is_another_day = saved.start.date() < clock.start.date() and clock.seconds(saved.start) <= -_ANOTHER_DAY_S
        is_over = is_another_day and all(clock.seconds(moment) <= 0 for moment in saved.moments.values())
        rows[is_over].append(layer.frame.index[position])
        now: dict[str, Any] = {name: moment.time() if is_over else moment for name, moment in saved.moments.items()}
        if is_over and "earliest" in cells:  # Nothing says how long before that start it had been open.
            now.setdefault("earliest", saved.start.time())
        if is_over and "window" in cells and isinstance(text := cells["window"][position], str):
            now["window"] = re.sub(r"\d{4}-\d\d-\d\d ", "", text)
        now |= _opening_hours(layer, position, saved, home)
        for name, cell in now.items():
            cells.setdefault(name, [None] * len(layer.frame))[position] = cell
    if rows[True]:
        layer.note(f"the window of {layer.row_word} {some(rows[True])} is from an earlier day. Its hours count today.")
    if rows[False]:
        layer.note(
            f"the seconds and the clock times differ in {layer.row_word} {some(rows[False])}. The clock time counts."
        )
    return cells


def _moved(layer: Layer, cells: Cells, clock: Clock) -> dict[int, _Saved]:
    """The rows whose seconds count from another start than ours."""
    moved: dict[int, _Saved] = {}
    for name in ("earliest", "latest"):
        twin = f"{name}_time"
        if not (values.key(layer.column(name)) == f"{name}_s" and twin in layer.frame and clock.start):
            continue
        number = layer.number_parser(name)
        for position, (seconds, text) in enumerate(zip(cells[name], layer.cells(twin))):
            try:
                moment = None if values.says_nothing(text) else time_cells.when(text, number, None)
                if not isinstance(moment, dt.datetime):
                    continue
                moment = moment if clock.has_offset else moment.replace(tzinfo=None)
                if abs(number(seconds) - clock.seconds(moment)) > 1:
                    start = moment - dt.timedelta(seconds=number(seconds))
                    moved.setdefault(position, _Saved({}, start)).moments[name] = moment
            except ValueError:
                cells[name][position] = text
    return moved


def _opening_hours(layer: Layer, position: int, saved: _Saved, home: Position | None) -> dict[str, Any]:
    """The cells of a row whose times came from opening hours, which the plan keeps among the user's own columns."""
    then = Clock(saved.start)
    opens_s, closes_s = (
        then.seconds(saved.moments[name]) if name in saved.moments else otherwise
        for name, otherwise in (("earliest", 0.0), ("latest", math.inf))
    )
    for header, text in layer.frame.iloc[position].items():
        with suppress(ValueError):
            hours = weekly_windows(text, then, home) if is_weekly(text) else []
            if hours and hours[0][0] <= opens_s and closes_s <= hours[-1][1]:
                layer.cells_under(header)
                has_no_others = (opens_s, closes_s) == (max(0.0, hours[0][0]), hours[-1][1])
                return {"window": text} | ({"earliest": None, "latest": None} if has_no_others else {})
    return {}
