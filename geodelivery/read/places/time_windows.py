"""Time windows, working hours and order times, as seconds from the start."""

import datetime as dt
import math
import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from geodelivery.errors import WARNING, some
from geodelivery.model.problem import Window
from geodelivery.read.osm.opening_hours import Position
from geodelivery.read.places.times_from_a_plan import with_earlier_plan
from geodelivery.read.tables import headers, time_cells, values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.time_cells import When
from geodelivery.read.tables.weekly_hours import is_weekly, weekly_windows
from geodelivery.settings import size_limits
from geodelivery.settings.clock import Clock

_Pair = tuple[When | None, When | None]

_DAY = dt.timedelta(days=1)
_HALF_DAY_S = 43200
_LONGEST_NIGHT_S = 16 * 3600
_MIDNIGHT = dt.time(0)
_EVENING = dt.time(18)
_ALWAYS = (-math.inf, math.inf)
_ENDS = ("earliest", "latest")


def read_windows(layer: Layer, clock: Clock, home: Position | None) -> list[list[Window]]:
    """Each row's windows, in order and apart from each other. It has at least one.

    They come from `window`, from `earliest` and `latest`, or from both, and then each row must keep to all of them.
    Holidays are those at `home`.
    """
    columns = {name: header for name in ("window", *_ENDS) if (header := layer.column(name))}
    cells = with_earlier_plan(layer, {name: layer.cells(name) for name in columns}, clock, home)
    cells = {name: _with_dates(column) for name, column in cells.items()}
    is_one_column = len(set(columns.values())) < len(columns)
    weekly = cache(partial(weekly_windows, clock=clock, position=home))
    read = partial(
        _of_row, clock=clock, parsers=_parsers(layer, cells, clock), weekly=weekly, is_one_column=is_one_column
    )
    # A shop's hours may come with its address, unasked. They are then no reason to refuse the sheet.
    may_drop = headers.names_opening_hours(layer.guessed.get("window", ""))
    of_rows = []
    remarks: dict[str, list[Any]] = {}
    dropped: list[Any] = []
    for position, number in enumerate(layer.frame.index):
        row = {name: column[position] for name, column in cells.items() if not values.says_nothing(column[position])}
        windows = [(0.0, math.inf)]
        try:
            try:
                windows, said = read(row)
            except ValueError:
                if not (may_drop and "window" in row):
                    raise
                windows, said = read({name: cell for name, cell in row.items() if name != "window"})
                dropped.append(f"{number} ('{row['window']}')")
            for remark in sorted(said):
                remarks.setdefault(remark, []).append(number)
        except ValueError as error:
            typed = " and ".join(dict.fromkeys(f"{columns.get(name, name)} is '{cell}'" for name, cell in row.items()))
            layer.faults.append(f"{layer.where(position)}: {typed}: {error}.")
        of_rows.append(windows)
    for name in (name for name in columns if any(map(is_weekly, layer.cells(name)))):
        layer.pass_through(name)  # Another day's plan may have to judge them again.
    for remark, numbers in remarks.items():
        layer.note(remark.format(f"{layer.row_word} {some(numbers)}"))
    if dropped:
        layer.notes.append(
            f"{WARNING}{layer.label}: '{columns['window']}' is not kept to in {layer.row_word} {some(dropped)}. Those "
            "hours cannot be read, need `start` or holidays that are not known, or miss the row's other times."
        )
    return of_rows


def _of_row(
    row: dict[str, Any],
    clock: Clock,
    parsers: dict[str, Callable[[Any], When]],
    weekly: Callable[[str], list[Window]],
    is_one_column: bool,
) -> tuple[list[Window], set[str]]:
    """The windows that the filled cells of a row give, and the remarks on them."""
    openings = [weekly(cell) for cell in row.values() if is_weekly(cell)]
    choices = _choices({name: cell for name, cell in row.items() if not is_weekly(cell)}, parsers, is_one_column)
    is_shut = any(spans[-1][1] <= 0 for spans in openings)
    stated = [_in_any([_in_seconds(*pair, clock) for pair in pairs]) for pairs in choices]
    found = min(openings, key=lambda spans: spans[-1][1]) if is_shut else _in_all(stated + openings)
    ahead = [window for window in found if window[1] > 0] or found[-1:]
    windows = [(_within_horizon(opens_s), closes_s) for opens_s, closes_s in ahead]
    return windows, _remarks(choices, clock, is_shut=is_shut, has_past=len(ahead) < len(found))


def _remarks(choices: list[list[_Pair]], clock: Clock, *, is_shut: bool, has_past: bool) -> set[str]:
    """What was assumed for a row, with a place for the rows of which it is said."""
    remarks = {"{} is closed for the rest of the start's day."} if is_shut else set()
    if has_past:
        remarks.add("one of the windows of {} is over by the start, and is left out.")
    for begin, end in (pair for pairs in choices for pair in pairs):
        if _crosses_midnight(begin, end) and end != _MIDNIGHT:
            remarks.add("the window of {} ends before it begins, so it runs past midnight.")
        elif isinstance(begin, dt.time) and end is None and (seconds := _lone_seconds(begin, clock, is_end=False)) > 0:
            moment = clock.moment(seconds)
            if moment and moment.date() != _start(clock).date():
                day = "the next day" if seconds <= time_cells.SAME_NIGHT_S else "the start's day, so it is open already"
                remarks.add(f"the earliest time of {{}} is taken to be on {day}. A date would say otherwise.")
    return remarks


def _in_any(windows: list[Window]) -> list[Window]:
    """The time that lies in any of some windows, with those that touch merged."""
    if any(opens_s > closes_s for opens_s, closes_s in windows):
        raise ValueError("earliest is after latest. Swap or correct them")
    merged: list[Window] = []
    for opens_s, closes_s in sorted(windows):
        if merged and opens_s <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], closes_s))
        else:
            merged.append((opens_s, closes_s))
    if len(windows) == 2 and merged == [_ALWAYS] and _ALWAYS not in windows:  # "After 9 and before 12" is one window.
        return _in_all([[window] for window in windows])
    return merged


def _in_all(choices: list[list[Window]]) -> list[Window]:
    """The time that lies in a window of each list."""
    common = [_ALWAYS]
    for windows in choices:
        overlaps = [(max(one[0], other[0]), min(one[1], other[1])) for one in common for other in windows]
        common = [(opens_s, closes_s) for opens_s, closes_s in overlaps if opens_s <= closes_s]
    if not common:
        raise ValueError("no time keeps to all of these, since earliest is after latest. Correct or empty one")
    return common


def read_order_times(layer: Layer, clock: Clock) -> list[float]:
    parse = _parsers(layer, {"ordered": layer.cells("ordered")}, clock)["ordered"]
    return layer.parse("ordered", lambda cell: _within_horizon(_opening_seconds(parse(cell), clock)), 0.0)


def seconds_from_start(time: Any, clock: Clock) -> float:
    """One time in seconds from the start. It is as typed, or a number, a time, a moment or a duration."""
    if isinstance(time, dt.timedelta):
        return time.total_seconds()
    if (
        isinstance(time, str)
        and clock.start
        and re.fullmatch(r"\s*([1-9]\d?(\.\d\d)?|([01]?\d|2[0-3])[0-5]\d)\s*", time)
    ):
        raise ValueError("it could be a time of day or seconds from the start; write it as 9:30, or as 930 s")
    digits = time.strip().removesuffix("s") if isinstance(time, str) and re.fullmatch(r"[\d. ]+s", time) else time
    when = time_cells.when(digits, values.number_parser([digits], False), clock.start.date() if clock.start else None)
    return float(_lone_seconds(when, clock, is_end=False))


def _within_horizon(seconds: float) -> float:
    if seconds > size_limits.MAX_HORIZON_S:
        hint = "If it is a Unix time, write it as a date" if seconds > 1e9 else "Check it, and `start`"
        raise ValueError(f"the limit is {size_limits.MAX_HORIZON_S // size_limits.DAY_S} days after the start. {hint}")
    return max(0.0, seconds)


def _with_dates(cells: list[Any]) -> list[Any]:
    """Cells with their dates as dates. Layers and data frames hold a date as its midnight."""
    moments = [cell for cell in cells if isinstance(cell, dt.datetime) and not values.is_blank(cell)]
    if moments and all(hasattr(cell, "normalize") and cell.time() == _MIDNIGHT for cell in moments):
        return [cell.date() if isinstance(cell, dt.datetime) and not values.is_blank(cell) else cell for cell in cells]
    return cells


def _parsers(layer: Layer, cells: dict[str, list[Any]], clock: Clock) -> dict[str, Callable[[Any], When]]:
    """A parser for each column of times.

    All the cells together tell whether 1200 is noon: it is, where another is written as 0900.
    """
    digits = [
        word
        for column in cells.values()
        for part in _texts(column)
        if re.fullmatch(r"\d+(\s*-\s*\d+)?", text := time_cells.tidy(part))
        for word in re.findall(r"\d+", text)
    ]
    is_hhmm = any(len(word) == 4 and word[0] == "0" and time_cells.HHMM.fullmatch(word) for word in digits)
    today = clock.start.date() if clock.start else None

    def parser(name: str) -> Callable[[Any], When]:
        number, factor = layer.number_parser(name), layer.factor(name)
        dates = _serial_dates(cells[name], today) if not _states_seconds(layer.column(name), name) else {}
        if dates:
            layer.note(
                f"numbers such as {next(iter(dates))} in '{layer.column(name)}' are read as a spreadsheet's dates."
            )
        elif not is_hhmm:
            _note_odd_numbers(layer, name, cells[name])

        def parse(cell: Any) -> When:
            if is_hhmm and time_cells.HHMM.fullmatch(text := values.text(cell)):
                cell = f"{text[:-2]}:{text[-2:]}"
            return dates.get(values.text(cell)) or time_cells.when(cell, lambda text: number(text) * factor, today)

        return parse

    return {name: parser(name) for name in cells}


def _states_seconds(header: str | None, name: str) -> bool:
    return values.key(header) in (f"{name}_s", f"from_{name}_s")


def _texts(cells: list[Any]) -> list[str]:
    """The filled cells as text, with each of a cell's windows on its own."""
    return [
        part.strip() for cell in cells if not values.says_nothing(cell) for part in time_cells.parts(values.text(cell))
    ]


def _serial_dates(cells: list[Any], today: dt.date | None) -> dict[str, dt.date]:
    """The dates that some numbers stand for.

    A date and time that has lost its format is a number of days. It is told by falling on the days of the plan.
    """
    texts = {text for cell in cells if re.fullmatch(r"\d{5}(\.\d+)?", text := values.text(cell))}
    dates = {
        text: time_cells.SERIAL_ORIGIN + dt.timedelta(seconds=round(float(text) * 86400)) for text in sorted(texts)
    }
    is_near = today and all(abs(moment.date() - today) <= 7 * _DAY for moment in dates.values())
    if not is_near or all(moment.time() == _MIDNIGHT for moment in dates.values()):
        return {}
    return {text: moment.date() if moment.time() == _MIDNIGHT else moment for text, moment in dates.items()}


def _note_odd_numbers(layer: Layer, name: str, cells: list[Any]) -> None:
    """Note numbers that look like times of day.

    Plain numbers are seconds from the start, whatever else they look like.
    """
    header = layer.column(name)
    texts = [text.replace(",", ".") for text in _texts(cells)]
    numbers = [
        float(word)
        for text in texts
        if re.fullmatch(r"[\d.]+|\d{3,}-\d{3,}", text)
        for word in re.findall(r"\d+(?:\.\d+)?", text)
    ]
    if not any(numbers) or _states_seconds(header, name):
        return
    if layer.factor(name) != 1:
        layer.note(f"the numbers in '{header}' count from the start, and not from midnight.")
    elif likeness := _likeness([number for number in numbers if number]):
        layer.note(
            f"the numbers in '{header}' are read as seconds from the start, but look like {likeness}. "
            f"Write times such as 14:30, or call the column {name}_s."
        )


def _likeness(numbers: list[float]) -> str | None:
    if max(numbers) > 1e9:
        return "Unix times"
    if max(numbers) <= 1:
        return "fractions of a day"
    if max(numbers) <= 24:
        return "hours"
    if all(40_000 < number < 60_000 for number in numbers) and max(numbers) - min(numbers) < 32:
        return "a spreadsheet's dates"
    if all(500 <= number <= 2400 and number % 100 in (*range(0, 60, 5), 59) for number in numbers):
        return "clock times with no colon"
    return None


def _choices(row: dict[str, Any], parsers: dict[str, Callable[[Any], When]], is_one_column: bool) -> list[list[_Pair]]:
    """Lists of windows, of each of which a row must keep to one. Any cell may hold whole windows."""
    choices = []
    lone: dict[str, When] = {}
    for name, cell in row.items():
        dated_too = is_one_column or name == "window"
        parts = time_cells.parts(cell)
        if name == "window" or any(time_cells.span(part, dated_too) for part in parts):
            choices.append(_on_their_days([_pair(part, parsers[name], dated_too) for part in parts]))
        else:
            lone[name] = parsers[name](cell)
    return [*choices, [(lone.get("earliest"), lone.get("latest"))]]


def _pair(part: Any, parse: Callable[[Any], When], dated_too: bool) -> _Pair:
    ends = time_cells.span(part, dated_too) or (part, part)
    begin, end = (None if end is None else parse(end) for end in ends)
    return begin, end


def _on_their_days(pairs: list[_Pair]) -> list[_Pair]:
    """Windows, each with its date.

    A date holds for the windows after it that have none, as in 2026-06-02 09:00-12:00; 14:00-16:00.
    """
    dated: list[_Pair] = []
    day = None
    for begin, end in pairs:
        if isinstance(begin, dt.datetime):
            day = begin
        elif day and isinstance(begin, dt.time):
            begin = dt.datetime.combine(day, begin, begin.tzinfo or day.tzinfo)
        dated.append((begin, end))
    return dated


def _crosses_midnight(begin: When | None, end: When | None) -> bool:
    if not (isinstance(begin, dt.time) and isinstance(end, dt.time)):
        return False
    return end.replace(tzinfo=None) < begin.replace(tzinfo=None) or end == _MIDNIGHT


def _in_seconds(begin: When | None, end: When | None, clock: Clock) -> Window:
    """A window in seconds from the start. A time of day at one end takes its day from the other end."""
    if isinstance(begin, dt.time) and isinstance(end, dt.time):
        return _daily(begin, end, clock)
    if isinstance(begin, dt.datetime) and isinstance(end, dt.time):
        day = _local(begin, clock)
        end = dt.datetime.combine(day + _DAY if _crosses_midnight(day.time(), end) else day, end)
    if isinstance(begin, dt.time) and isinstance(end, dt.datetime):
        day = _local(end, clock)
        begin = dt.datetime.combine(day - _DAY if _crosses_midnight(begin, day.time()) else day, begin)
    return (
        -math.inf if begin is None else _opening_seconds(begin, clock),
        math.inf if end is None else _lone_seconds(end, clock, is_end=True),
    )


def _local(moment: dt.datetime, clock: Clock) -> dt.datetime:
    return clock.moment(_seconds(moment, clock)) or moment


def _daily(begin: dt.time, end: dt.time, clock: Clock) -> Window:
    """Last night's window if it holds the start, or else today's. On a night shift, the small hours are tomorrow's."""
    today, extra = _start(clock).date(), _DAY if _crosses_midnight(begin, end) else dt.timedelta()

    def on(day: dt.date) -> Window:
        return _seconds(dt.datetime.combine(day, begin), clock), _seconds(dt.datetime.combine(day + extra, end), clock)

    opens_s, closes_s = on(today)
    if on(today - _DAY)[1] > 0 and closes_s - opens_s <= _LONGEST_NIGHT_S:
        return on(today - _DAY)
    is_long_over = closes_s <= 0 and (opens_s + closes_s) / 2 <= -_HALF_DAY_S
    return on(today + _DAY) if is_long_over else (opens_s, closes_s)


def _opening_seconds(time: When, clock: Clock) -> float:
    """When a window opens or an order is placed, in seconds from the start.

    A time of day with no end is tomorrow's only if it falls in the night that the plan begins in.
    """
    seconds = _lone_seconds(time, clock, is_end=False)
    if isinstance(time, dt.time) and seconds > time_cells.SAME_NIGHT_S:
        return _seconds(dt.datetime.combine(_start(clock).date(), time), clock)
    return seconds


def _lone_seconds(time: When, clock: Clock, *, is_end: bool) -> float:
    """A time that stands alone, in seconds from the start. As an end, a day counts to its last moment."""
    if isinstance(time, dt.datetime):
        return _seconds(time, clock)
    if isinstance(time, dt.date):
        return _seconds(dt.datetime.combine(time + _DAY if is_end else time, _MIDNIGHT), clock)
    if not isinstance(time, dt.time):
        return time
    start = _start(clock)
    today = dt.datetime.combine(start.date(), time)
    if time == _MIDNIGHT:
        return _seconds(today + _DAY if is_end or start.time() >= _EVENING else today, clock)
    is_tomorrow = _seconds(today, clock) < -_HALF_DAY_S
    return _seconds(today + _DAY if is_tomorrow else today, clock)


def _start(clock: Clock) -> dt.datetime:
    if clock.start is None:
        raise ValueError("a clock time needs `start` in the project file, such as start = 2026-06-01T08:00:00")
    return clock.start


def _seconds(moment: dt.datetime, clock: Clock) -> float:
    if _start(clock).tzinfo is None and moment.tzinfo is not None:
        raise ValueError("a time with a UTC offset needs an offset on `start` too, or a `timezone`")
    return clock.seconds(moment.to_pydatetime() if hasattr(moment, "to_pydatetime") else moment)
