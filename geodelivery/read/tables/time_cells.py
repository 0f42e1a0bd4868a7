"""Times and spans as people type them. Each parser raises a ValueError that says what it expects."""

import datetime as dt
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from typing import Any

When = float | dt.time | dt.datetime | dt.date
"""Seconds from the start, a time of day, a moment, or a whole day."""

_EXPECTED = "write a time such as 8:30, a date and time such as 2026-06-01 08:30, or seconds from the start"
_CLOCK = re.compile(r"(\d\d?)(?:[:h](\d\d)?(?::(\d\d)(?:[.,]\d+)?)?)?\s*(?:([ap])\.?\s?m\.?|h|uhr|hrs)?")
_DATE = re.compile(r"(?:(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)([-/.])(\d\d?)\5(\d{4}|\d\d))(?:(?:t|,? +)(.+))?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = (
    re.compile(
        r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[ -](?P<month>[a-z]{3})[a-z]*\.?,?[ -](?P<year>20\d\d|\d\d(?![:\d]))"
    ),
    re.compile(r"(?P<month>[a-z]{3})[a-z]*\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>20\d\d)"),
)
_WEEKDAY_OF_A_DATE = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
    rf"(?=\d{{4}}[-/.]\d\d?[-/.]|\d\d?[-/.]\d\d?[-/.]\d{{4}}|(\d\d?\w{{0,2}}\.?[ -])?({'|'.join(_MONTHS)}))"
)
_BETWEEN = re.compile(r"\s*(?:-|\bto\b|\buntil\b|\band\b|\bbis\b|\.\.)\s*")
_NEXT_WINDOW = re.compile(r"[;&|\n]|\b(?:or|oder|ou)\b", re.IGNORECASE)
_MAYBE_NEXT_WINDOW = re.compile(r",? and |,| und | et |/(?=\s*\d\d?\s*[:-])", re.IGNORECASE)
_ANY_TIME = re.compile(r"any( ?time)?|all[ -]?day|open|flexible|24/7")
_HOUR = r"([01]?\d|2[0-4])(\.\d\d)? ?(h|uhr)?"
_TRACE_OF_TIME = re.compile(
    r"(?<![\d:])\d\d?:\d\d|\b\d\d? ?[ap]\.?m\b|\b\d\d?h\d\d\b|^0\d[0-5]\d(-|$)"
    r"|^\d{4}-\d\d-\d\d|^\d\d?[-/.]\d\d?[-/.]20\d\d"
    r"|\bclosed (on )?(mon|tue|wed|thu|fri|sat|sun)|^(mo|tu|we|th|fr|sa|su)[a-z]* ?[-, ].*\d ?- ?\d"
    rf"|^{_HOUR} ?(-|to) ?{_HOUR}$|^(by|before|after|until|from) {_HOUR}$"
)
_NEAR_DAYS = 14
SAME_NIGHT_S = 8 * 3600
"""What opens after midnight is still of the start's night if it opens this soon."""
SERIAL_ORIGIN = dt.datetime(1899, 12, 30)
HHMM = re.compile(r"([01]?\d|2[0-4])[0-5]\d")


def tidy(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    text = re.sub("[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", cell)).strip().lower()
    text = re.sub(r"\bmidnight\b", "12am", re.sub(r"\b(12 ?)?noon\b", "12pm", text))
    text = re.sub(r"\s*\(.*\)$|\s*(gmt|utc)(?=[+-])", "", _WEEKDAY_OF_A_DATE.sub("", text))
    for pattern in _NAMED_MONTH:
        if (found := pattern.match(text)) and found["month"] in _MONTHS:
            year, month = int(found["year"]) % 2000 + 2000, _MONTHS.index(found["month"]) + 1
            return f"{year}-{month:02d}-{int(found['day']):02d}{text[found.end() :]}"
    return text


def when(cell: Any, number: Callable[[Any], float], today: dt.date | None) -> When:
    """The time that a cell holds. `today` settles whether 01/06/2026 is in June or in January."""
    cell = tidy(cell)
    if isinstance(cell, dt.timedelta):
        return (dt.datetime.min + cell % dt.timedelta(days=1)).time()
    if isinstance(cell, dt.time | dt.date):
        return cell
    if isinstance(cell, str):
        if dated := _DATE.fullmatch(cell):
            return _on_day(_day(dated, today), dated[8])
        if (time := _time_of_day(cell)) is not None:
            return time
    try:
        return number(cell)
    except ValueError:
        raise ValueError(_EXPECTED) from None


def _day(dated: re.Match[str], today: dt.date | None) -> dt.date:
    if dated[1]:
        readings = [(int(dated[1]), int(dated[2]), int(dated[3]))]
    else:
        year, first, second = int(dated[7]) + (2000 if len(dated[7]) == 2 else 0), int(dated[4]), int(dated[6])
        readings = [(year, second, first)] if dated[5] == "." else [(year, second, first), (year, first, second)]
    days = set()
    for reading in readings:
        with suppress(ValueError):
            days.add(dt.date(*reading))
    if len(days) > 1:
        days = {day for day in days if today and abs((day - today).days) <= _NEAR_DAYS}
        if len(days) != 1:
            raise ValueError("it could be day first or month first; write it as 2026-06-01")
    if not days:
        raise ValueError("there is no such day")
    return days.pop()


def _on_day(day: dt.date, text: str | None) -> dt.date:
    if text is None:
        return day
    if (time := _time_of_day(text) or _with_offset(text)) is None:
        raise ValueError(_EXPECTED)
    return dt.datetime.combine(day + dt.timedelta(days=1 if text.startswith("24") else 0), time)


def _time_of_day(text: str) -> dt.time | None:
    """The time of day that a text is, or None.

    A bare number is none. Nor is 09:00-12:00, which is a window and no time at UTC-12.
    """
    found = _CLOCK.fullmatch(re.sub(r"^(\d\d?)\.(\d\d\s*[a-z])", r"\1:\2", text))
    if not found or not (found[2] or found[4] or text.endswith(("h", "uhr"))):
        return None if "-" in text else _with_offset(text)
    hour, minute, second = int(found[1]), int(found[2] or 0), int(found[3] or 0)
    if found[4] and hour <= 12:
        hour = hour % 12 + (12 if found[4] == "p" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    return dt.time(hour % 24, minute, second)


def _with_offset(text: str) -> dt.time | None:
    with suppress(ValueError):
        return (
            dt.time.fromisoformat(text.upper().replace(" ", "").replace("UTC", "Z").replace("GMT", "Z"))
            if ":" in text
            else None
        )
    return None


def parts(cell: Any) -> list[Any]:
    """Each of the windows in a cell."""
    if not isinstance(cell, str):
        return [cell]
    pieces = [piece.strip() for piece in _NEXT_WINDOW.split(cell) if piece.strip()]
    return [part for piece in pieces for part in _whole_spans(piece)] or [cell]


def _whole_spans(text: str) -> list[str]:
    """Split a text into its windows.

    A comma, a slash or `and` may also stand within a window. So it parts two only if each side is a whole one.
    """
    found = []
    begins = 0
    for mark in _MAYBE_NEXT_WINDOW.finditer(text):
        if span(text[begins : mark.start()], dated_too=True) and _begins_with_span(text[mark.end() :]):
            found.append(text[begins : mark.start()])
            begins = mark.end()
    return [*found, text[begins:]]


def _begins_with_span(text: str) -> bool:
    ends = [mark.start() for mark in _MAYBE_NEXT_WINDOW.finditer(text)]
    return any(span(text[:end], dated_too=True) for end in [*ends, len(text)])


def span(cell: Any, dated_too: bool) -> tuple[Any, Any] | None:
    """The two ends of a window in one cell, with None for an open end. None if the cell is not a window.

    2026-06-01 09:00-12:00 may be a moment at UTC-12, so it is a window only with `dated_too`.
    """
    text = tidy(cell)
    if not isinstance(text, str):
        return None
    if _ANY_TIME.fullmatch(text):
        return None, None
    text = text.removeprefix("between ")
    if opened := re.fullmatch(r"(?:by|before|until|<=?)\s*(.+)", text):
        return None, _as_hour(opened[1])
    ends = _ends(text.removeprefix("from ").removeprefix("after "), dated_too)
    if ends is None and (opened := re.fullmatch(r"(?:from|after|>=?)\s*(.+)", text)):
        return _as_hour(opened[1]), None
    return ends


def _ends(text: str, dated_too: bool) -> tuple[Any, Any] | None:
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?( |,|$)", text):
        halves = re.split(r" - | to | until |/(?=\d{4}-)", text)
        same_day = (
            re.fullmatch(r"(\S+,? +\d\d?(?::\d\d)? ?(?:[ap]m)?)-(\d\d?(?::\d\d)? ?(?:[ap]m)?)", text)
            if dated_too
            else None
        )
        ends = same_day.groups() if same_day else halves
        return (ends[0], ends[1]) if len(ends) == 2 else None
    halves = _BETWEEN.split(text)
    # A lone negative number is seconds before the start.
    if len(halves) != 2 or not any(halves) or (not halves[0] and ":" not in text):
        return None
    is_in_seconds = any(re.fullmatch(r"\d+(\.\d+)?", half) and float(half) >= 25 for half in halves)
    first, last = halves if is_in_seconds else map(_as_hour, halves)
    begin, end = _time_of_day(first), _time_of_day(last)
    if begin and end and not re.search("[ap]", first):
        if "p" in last and begin.hour + 12 <= end.hour:
            first += " pm"
        elif re.match(r"[1-8](?!\d)[^ap]*$", last) and end.hour < begin.hour <= 12:  # Nine to five.
            last += " pm"
    return first or None, last or None


def _as_hour(text: str) -> str:
    """A number as a time of day. In a span, 9 and 9.30 can only be hours."""
    found = re.fullmatch(r"([01]?\d|2[0-4])(?:\.(\d\d))?\s*h?", text)
    return f"{found[1]}:{found[2] or '00'}" if found else text


def looks_like_time(cell: Any) -> bool:
    """Whether a cell is written as a clock time, a date or a span of them, and not as a bare number."""
    if isinstance(cell, dt.time | dt.date | dt.timedelta):
        return True
    text = tidy(parts(str(cell))[0])
    return bool(_ANY_TIME.fullmatch(text) or _TRACE_OF_TIME.search(text))


def looks_like_span(cell: Any) -> bool:
    return looks_like_time(cell) and span(parts(cell)[0], dated_too=True) is not None
