"""Cells to values, as people type them. Each parser raises a ValueError that says what it expects."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

_YES = {"true", "t", "yes", "y", "1", "1_0", "on", "x", "wahr", "ja", "vrai", "oui", "si", "verdadero"}
_NO = {"false", "f", "no", "n", "0", "0_0", "off", "falsch", "nein", "faux", "non", "falso"}
_NO_VALUE = {"na", "n/a", "#n/a", "nan", "null", "none", "-"}
_CLOCK = re.compile(r"(\d{1,2})(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)?\s*(?:([ap])\.?\s?m\.?)?", re.IGNORECASE)
_THOUSANDS = r"[+-]?[1-9]\d{{0,2}}(\{0}\d{{3}})+"
_DAY_S = 86400


def key(name: Any) -> str:
    """A header or a keyword without its letter case and spacing: 'Weight (kg)' is weight_kg."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", str(name)).casefold()).strip("_")


def is_blank(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or (pd.api.types.is_scalar(cell) and bool(pd.isna(cell)))


def says_nothing(cell: Any) -> bool:
    """Whether a cell that should hold a number, a time or a flag is empty or marked as missing."""
    return is_blank(cell) or (isinstance(cell, str) and cell.strip().lower() in _NO_VALUE)


def text(cell: Any) -> str:
    """An id as text. Spreadsheets and GIS layers hold 7 as 7.0."""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell).replace("\0", "").strip()


def flag(cell: Any) -> bool:
    if key(cell) not in _YES | _NO:
        raise ValueError("write true or false")
    return key(cell) in _YES


def has_decimal_commas(cells: Iterable[Any], delimiter: str) -> bool:
    """Whether a whole table is written with decimal commas, for its columns that do not show it themselves."""
    numbers = [cell.strip() for cell in cells if isinstance(cell, str) and re.fullmatch(r"\s*[+-]?[\d.,]+\s*", cell)]
    marks = {mark for cell in numbers if (mark := _sure_decimal_mark(cell))}
    return marks == {","} or (not marks and delimiter == ";" and any("," in cell for cell in numbers))


def number_parser(cells: Iterable[Any], decimal_comma: bool) -> Callable[[Any], float]:
    """A parser for one column. All its cells together tell whether '1,234' has a decimal mark."""
    texts = [_squeeze(cell) for cell in cells if isinstance(cell, str)]
    marks = {mark for cell in texts if (mark := _sure_decimal_mark(cell))}
    if not marks and decimal_comma:
        marks = {","}

    def parse(cell: Any) -> float:
        try:
            value = float(cell) if not isinstance(cell, str) else _number(_squeeze(cell), marks)
        except (TypeError, ValueError) as error:
            raise ValueError(str(error) if isinstance(error, _AmbiguousError) else "write a number") from None
        if not math.isfinite(value):
            raise ValueError("write a finite number")
        return value

    return parse


class _AmbiguousError(ValueError):
    pass


def _squeeze(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip().removesuffix("°")
    return re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(\D|$))", "", cell)


def _sure_decimal_mark(cell: str) -> str | None:
    marks = [char for char in cell if char in ".,"]
    if not marks or not re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", cell):
        return None
    if re.fullmatch(_THOUSANDS.format(marks[-1]), cell):
        return None if len(marks) == 1 else ".,".replace(marks[-1], "")
    return marks[-1]


def _number(cell: str, column_marks: set[str]) -> float:
    mark = _sure_decimal_mark(cell)
    if mark is None and re.fullmatch(r"[+-]?\d+[.,]\d{3}", cell):
        own = "," if "," in cell else "."
        if column_marks != {own} and (column_marks or own == ","):
            raise _AmbiguousError(f"'{own}' could mark decimals or thousands; use a decimal point and no other mark")
        mark = own
    if mark:
        whole, _, decimals = cell.partition(mark)
        other = ".,".replace(mark, "")
        if other in whole and not re.fullmatch(_THOUSANDS.format(other), whole):
            raise ValueError
        cell = whole.replace(other, "") + "." + decimals
    return float(cell.replace("_", "?"))


def seconds(cell: Any, start: dt.datetime | None, number: Callable[[Any], float]) -> float:
    """Seconds from the start, given as such, as a clock time or as a date and time."""
    moment = _moment(cell.strip()) if isinstance(cell, str) else cell
    if isinstance(moment, dt.timedelta):
        moment = (dt.datetime.min + moment % dt.timedelta(days=1)).time()
    if not isinstance(moment, dt.time | dt.datetime):
        try:
            return number(cell)
        except ValueError:
            raise ValueError("write seconds from the start, a time such as 8:30, or 2026-06-01 08:30") from None
    if start is None:
        raise ValueError("a clock time needs `start` in the project file, such as start = 2026-06-01T08:00:00")
    if isinstance(moment, dt.time):
        offset_s = seconds(dt.datetime.combine(start.date(), moment), start, number)
        # On a night shift, the small hours are tomorrow's.
        return offset_s + _DAY_S if offset_s < -_DAY_S / 2 else offset_s
    if moment.tzinfo is not None and start.tzinfo is None:
        raise ValueError("a time with a UTC offset needs an offset on `start` too")
    return (moment.replace(tzinfo=moment.tzinfo or start.tzinfo) - start).total_seconds()


def _moment(cell: str) -> dt.time | dt.datetime | None:
    cell = unicodedata.normalize("NFKC", cell)
    try:
        if dated := re.fullmatch(r"(\d{4})[-/](\d\d)[-/](\d\d)[T ](.+)", cell):
            clock = _moment(dated[4])
            day = dt.date(int(dated[1]), int(dated[2]), int(dated[3]))
            return dt.datetime.combine(day, clock) if isinstance(clock, dt.time) else None
        clock_text = _CLOCK.fullmatch(cell)
        if not clock_text or not (clock_text[2] or clock_text[4]):
            return dt.time.fromisoformat(cell) if ":" in cell else None
        hour, minute, second = int(clock_text[1]), int(clock_text[2] or 0), int(float(clock_text[3] or 0))
        if clock_text[4] and hour <= 12:
            hour = hour % 12 + 12 * (clock_text[4].lower() == "p")
        return dt.time(23, 59, 59) if (hour, minute) == (24, 0) else dt.time(hour, minute, second)
    except ValueError:
        return None
