"""Opening hours as OpenStreetMap writes them, such as `Mo-Fr 09:00-17:00; PH off`, set against a project's clock."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterator
from functools import cache
from importlib.resources import files
from typing import Any
from zoneinfo import ZoneInfo

from opening_hours import OpeningHours, State, validate

from geodelivery.model.problem import Window
from geodelivery.settings.clock import Clock

Position = tuple[float, float]
"""Longitude and latitude."""

DAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")

_DAY = dt.timedelta(days=1)
_HOLIDAY = re.compile(r"\bPH\b(?: ([+-]\d+) days?)?")
_SUN = re.compile("sunrise|sunset|dawn|dusk")
_POLAR_DEG = 60.0
"""Beyond this, some days have no dusk, and farther on no sunset."""


class UnknownHoursError(ValueError):
    """The hours cannot be read, or depend on something that is not known."""


def open_spans(
    text: str, clock: Clock, span: Window, position: Position | None, *, regional: bool = False
) -> list[Window]:
    """When some hours are open on the days that a span touches, in seconds from the start.

    Public holidays are those of the whole country at the position. With `regional`, those of any part count too.
    """
    first, last = map(clock.moment, span)
    text = _without_wrapped_weeks(text)
    if first is None or last is None or re.search(r"\bSH\b", text) or not validate(text):
        raise UnknownHoursError
    place = _for_the_sun(position, first) if _SUN.search(text) else {}
    is_holiday = _calendar(position, regional) if _HOLIDAY.search(text) else lambda day: False
    spans: list[Window] = []
    for day in (first.date() + number * _DAY for number in range((last.date() - first.date()).days + 1)):
        for opens, closes in _on_day(_with_holidays(text, day, is_holiday), day, place):
            opens_s, closes_s = clock.seconds(opens), clock.seconds(closes)
            spans.append((spans.pop()[0] if spans and spans[-1][1] >= opens_s else opens_s, closes_s))
    return spans


def depends_on_place(text: str) -> bool:
    return bool(_SUN.search(text) or _HOLIDAY.search(text))


def _on_day(text: str, day: dt.date, place: dict[str, Any]) -> Iterator[tuple[dt.datetime, dt.datetime]]:
    if not validate(text):
        raise UnknownHoursError
    midnight = dt.datetime.combine(day, dt.time())
    for opens, closes, state, _ in OpeningHours(text, auto_country=False, **place).intervals(midnight, midnight + _DAY):
        if str(state) == str(State.UNKNOWN):
            raise UnknownHoursError
        if str(state) == str(State.OPEN):
            yield opens.replace(tzinfo=None), (closes or midnight + _DAY).replace(tzinfo=None)


def _without_wrapped_weeks(text: str) -> str:
    """Hours with no range of weeks over New Year.

    The library refuses a range such as week 48-15, which runs over New Year.
    """

    def unwrapped(weeks: re.Match[str]) -> str:
        first, last = int(weeks[1]), int(weeks[2])
        return f"{first:02d}-{last:02d}" if first <= last else f"{first:02d}-53,01-{last:02d}"

    return re.sub(r"(?<=week )[\d, -]+(?![\d:/])", lambda match: re.sub(r"(\d+)-(\d+)", unwrapped, match[0]), text)


def _with_holidays(text: str, day: dt.date, is_holiday: Callable[[dt.date], bool]) -> str:
    """The hours with weekdays for PH, as they hold on one day. Those of the day before may run on into it."""

    def weekdays(found: re.Match[str]) -> str:
        days = (date for date in (day - _DAY, day) if is_holiday(date - int(found[1] or 0) * _DAY))
        return ",".join(DAYS[date.weekday()] for date in days) or found[0]

    return _HOLIDAY.sub(weekdays, text)


def _for_the_sun(position: Position | None, moment: dt.datetime) -> dict[str, Any]:
    """The arguments with which the library knows sunrise and sunset. The library takes only named time zones."""
    if position is None or (abs(position[1]) > _POLAR_DEG and not _has_dusk_and_dawn(position, moment)):
        raise UnknownHoursError
    zone = moment.tzinfo if isinstance(moment.tzinfo, ZoneInfo) else zone_at(position)
    if (offset := moment.utcoffset()) is not None and offset != zone.utcoffset(moment.replace(tzinfo=None)):
        hours, rest = divmod(offset, dt.timedelta(hours=1))
        if rest or not -12 <= hours <= 14:
            raise UnknownHoursError
        zone = ZoneInfo(f"Etc/GMT{-hours:+d}")
    return {"coords": position[::-1], "timezone": zone}


def _has_dusk_and_dawn(position: Position, moment: dt.datetime) -> bool:
    """Whether the sun both rises and sinks 6° below the horizon, with a degree to spare."""
    declination = -23.44 * math.cos(2 * math.pi * (moment.timetuple().tm_yday + 10) / 365.25)
    towards_summer = declination if position[1] > 0 else -declination
    return abs(position[1]) - towards_summer < 89 and abs(position[1]) + towards_summer < 83


@cache
def zone_at(position: Position) -> ZoneInfo:
    """The time zone at a position, from the library's own map."""
    hours = OpeningHours("00:00-12:00", coords=(position[1], (position[0] + 180) % 360 - 180), auto_country=False)
    change = hours.next_change(dt.datetime(2020, 1, 1))
    return change.tzinfo if change and isinstance(change.tzinfo, ZoneInfo) else ZoneInfo("UTC")


@cache
def _calendar(position: Position | None, regional: bool) -> Callable[[dt.date], bool]:
    """The public holidays of a place. The library's own calendar lacks many countries, and all regions."""
    import holidays

    table = (files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    country = position and re.search(rf"^([A-Z]{{2}})\t\S+\t{re.escape(zone_at(position).key)}\b", table, re.MULTILINE)
    if not country or country[1] not in holidays.list_supported_countries():
        raise UnknownHoursError
    whole = holidays.country_holidays(country[1])
    parts = [holidays.country_holidays(country[1], region) for region in whole.subdivisions] if regional else []
    return lambda day: any(day in calendar for calendar in (whole, *parts))
