"""A column of dates, or of dates and times, that may lie anywhere in the calendar."""

import datetime as dt
import re
from functools import cache
from typing import Any

from geodelivery.read.tables import time_cells, values
from geodelivery.read.tables.column_access import Layer

_DAY_OR_MONTH_FIRST = re.compile(r"(\d\d?)([-/])(\d\d?)\2(\d{4}|\d\d)(?![\d:])(.*)")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:t?(\d\d):?(\d\d)?)?")
_NAMED_OFFSET = re.compile(r"\s*([+-]\d\d:?\d\d) utc$")
_SERIAL = re.compile(r"[2-6]\d{4}([.,]\d+)?")
"""A spreadsheet's number of days, from 1954 to 2091."""
_EXPECTED = "write a date such as 2026-06-01, or a date and time such as 2026-06-01 08:30"


def read_dates(layer: Layer, name: str) -> list[dt.date | None]:
    """A column of dates, with None for an empty cell. Whether 01/06/2026 is in June follows from the other cells."""
    texts = (time_cells.tidy(cell) for cell in set(layer.cells(name)) if isinstance(cell, str))
    firsts = [(int(match[1]), int(match[3])) for text in texts if (match := _DAY_OR_MONTH_FIRST.fullmatch(text))]
    is_day_first, is_month_first = (any(pair[at] > 12 for pair in firsts) for at in (0, 1))

    @cache
    def date(cell: Any) -> dt.date:
        text = time_cells.tidy(values.text(cell) if isinstance(cell, int | float) else cell)
        if isinstance(text, str) and _SERIAL.fullmatch(text):
            days = float(text.replace(",", "."))
            return time_cells.SERIAL_ORIGIN + dt.timedelta(minutes=round(days * 1440))
        text = _NAMED_OFFSET.sub(r"\1", text) if isinstance(text, str) else text
        if isinstance(text, str) and (match := _COMPACT.fullmatch(text)):
            text = f"{match[1]}-{match[2]}-{match[3]}" + (f" {match[4]}:{match[5] or '00'}" if match[4] else "")
        elif (
            isinstance(text, str) and is_day_first != is_month_first and (match := _DAY_OR_MONTH_FIRST.fullmatch(text))
        ):
            day, month = (match[1], match[3]) if is_day_first else (match[3], match[1])
            text = f"{day}.{month}.{match[4]}{match[5]}"
        try:
            found = time_cells.when(text, float, None)
        except ValueError as error:
            raise ValueError(str(error) if "day" in str(error) else _EXPECTED) from None
        if not isinstance(found, dt.date):
            raise ValueError(_EXPECTED)
        return found

    return layer.parse(name, date)


def day_of(moment: dt.date, zone: dt.tzinfo | None) -> dt.date:
    if not isinstance(moment, dt.datetime):
        return moment
    return (moment.astimezone(zone) if moment.tzinfo and zone else moment).date()
