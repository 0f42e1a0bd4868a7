"""Opening hours with weekdays in a cell, as people type them."""

import datetime as dt
import re
from typing import Any

from opening_hours import validate

from geodelivery.model.problem import Window
from geodelivery.read.osm.opening_hours import DAYS, Position, UnknownHoursError, open_spans
from geodelivery.read.tables import time_cells
from geodelivery.settings.clock import Clock
from geodelivery.settings.size_limits import DAY_S

_NAMES = (
    "mo|mon|mondays?|montag",
    "tu|tues?|tuesdays?|di|dienstag",
    "we|weds?|wednesdays?|mi|mittwoch",
    "th|thu|thurs?|thursdays?|do|donnerstag",
    "fr|fri|fridays?|freitag",
    "sa|sat|saturdays?|samstag",
    "su|sun|sundays?|so|sonntag",
)
_GROUPS = {
    "weekdays?": "Mo-Fr",
    "weekends?": "Sa,Su",
    "daily|every ?day": "Mo-Su",
    "ph|(?:public |bank )?holidays": "PH",
}
_SELECTORS = dict(zip(_NAMES, DAYS)) | _GROUPS
_DAY = rf"\b(?:{'|'.join(_SELECTORS)})(?![a-z])\.?"
_DAYS = re.compile(rf"(?P<days>{_DAY}(?:\s*(?:-|to|bis|through|,|&|and|/)?\s*{_DAY})*)")
_CLOSED = re.compile("off|closed|geschlossen")
_EXPECTED = "write opening hours such as Mo-Fr 09:00-17:30; Sa 10:00-13:00"


def is_weekly(cell: Any) -> bool:
    """Whether a cell has weekly hours. A weekday before a date only describes that date."""
    if not isinstance(cell, str) or re.search(r"\d{4}-\d\d-|\d[./]\d\d?[./]\d\d", time_cells.tidy(cell)):
        return False
    return bool(_DAYS.search(_tidy(cell)) or (cell.endswith(" off") and _is_in_osm_syntax(cell)))


def _is_in_osm_syntax(cell: str) -> bool:
    """Whether the library can read some hours as they are.

    The library also takes 1:00-5:00, by which people mean the afternoon.
    """
    return bool(re.search(r"\d\d:\d\d", cell)) and not re.search(r"(?<!\d)\d:", cell) and validate(cell)


def _tidy(cell: str) -> str:
    """Opening hours without what would mislead the parser.

    A remark in brackets may name days, and `closed` may stand before them.
    """
    text = time_cells.tidy(
        re.sub(r"\((.*?)\)", lambda match: f"; {match[1]}" if _DAYS.search(match[1].lower()) else "", cell)
    )
    text = re.sub(rf"\b(?:closed|except|excl\.?|not)(?: on)? {_DAYS.pattern}(?=\s*(?:[;,]|$))", r"; \g<days> off", text)
    return re.sub(r"\bonly\b", "", text)


def weekly_windows(cell: str, clock: Clock, position: Position | None) -> list[Window]:
    """The openings of the start's day, and of the night after an evening start.

    If it is closed then, the last opening before stands in, so that the order is left out as too late.
    """
    if clock.start is None:
        raise ValueError("weekdays need `start` in the project file, such as start = 2026-06-01T08:00:00")
    midnight_s = clock.seconds(dt.datetime.combine(clock.start.date() + dt.timedelta(days=1), dt.time()))
    span = (-7.0 * DAY_S, 2.0 * DAY_S)
    try:
        spans = open_spans(cell if _is_in_osm_syntax(cell) else _in_osm_syntax(cell), clock, span, position)
    except ValueError as fault:
        try:
            spans = open_spans(cell, clock, span, position)
        except UnknownHoursError:
            raise ValueError(str(fault) or "its holidays are not known here; write the hours without them") from None
    today = [span for span in spans if span[1] > 0 and span[0] < midnight_s]
    tonight = [span for span in spans if midnight_s <= span[0] <= time_cells.SAME_NIGHT_S]
    return (
        today + tonight or [span for span in spans if span[1] <= 0][-1:] or [(midnight_s - DAY_S, midnight_s - DAY_S)]
    )


def _in_osm_syntax(cell: str) -> str:
    """Typed opening hours in OpenStreetMap's syntax.

    Each list of days is followed by its hours, or else each follows them. Hours with no days hold on every day.
    """
    text = _tidy(cell)
    marks = list(_DAYS.finditer(text))
    between = [text[one:other].strip(" ,;:|\n") for one, other in zip(_ends(marks), _starts(marks, text))]
    is_trailing = bool(between[0] and not between[-1])
    pairs = list(zip((_selector(mark["days"]) for mark in marks), between if is_trailing else between[1:]))
    if not is_trailing and (between[0] or all(_CLOSED.fullmatch(hours) for _, hours in pairs)):
        if not all(_CLOSED.fullmatch(hours) for _, hours in pairs):
            raise ValueError(_EXPECTED)
        pairs.insert(0, ("Mo-Su", between[0]))
    rules: dict[str, list[str]] = {}
    for days, hours in pairs:
        rules.setdefault(days, []).append(_hours(hours))
    written, closes = "", ""
    for days, spans in rules.items():
        # Later hours of the day add to those before. Any others replace them on their days.
        written += f"{', ' if spans[0] != 'off' and spans[0][:5] >= closes else '; '}{days} {','.join(spans)}"
        closes = max(closes, "" if spans[-1] == "off" else spans[-1][-5:])
    return written[2:]


def _ends(marks: list[re.Match[str]]) -> list[int]:
    return [0, *(mark.end() for mark in marks)]


def _starts(marks: list[re.Match[str]], text: str) -> list[int]:
    return [*(mark.start() for mark in marks), len(text)]


def _selector(days: str) -> str:
    selector = ""
    for joint, word in re.findall(rf"(-|to|bis|through)?\s*({_DAY})", days):
        name = next(selector for pattern, selector in _SELECTORS.items() if re.fullmatch(pattern, word.rstrip(".")))
        selector += ("-" if joint else "," if selector else "") + name
    return selector


def _hours(text: str) -> str:
    if _CLOSED.fullmatch(text):
        return "off"
    spans = [time_cells.span(part, False) for part in time_cells.parts(text)] if text else [(None, None)]
    if None in spans:
        raise ValueError(_EXPECTED)
    clocks = [(_clock(ends[0], "00:00"), _clock(ends[1], "24:00")) for ends in spans if ends]
    for at in range(1, len(clocks)):
        if clocks[at][0] < clocks[at][1] < clocks[at - 1][1] <= "13:00" and clocks[at][1] < "12:00":  # 8-12, 1-5
            clocks[at] = (_afternoon(clocks[at][0]), _afternoon(clocks[at][1]))
    return ",".join(map("-".join, clocks))


def _afternoon(clock: str) -> str:
    return f"{int(clock[:2]) + 12}{clock[2:]}"


def _clock(end: str | None, otherwise: str) -> str:
    if end is None:
        return otherwise
    time = time_cells.when(f"{end[:-2]}:{end[-2:]}" if time_cells.HHMM.fullmatch(end) else end, float, None)
    if not isinstance(time, dt.time):
        raise ValueError(_EXPECTED)
    return f"{time:%H:%M}" if time != dt.time() else otherwise
