"""Cells to values, as people type them. Each parser raises a ValueError that says what it expects."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

_YES = {
    "true",
    "t",
    "yes",
    "y",
    "1",
    "1_0",
    "on",
    "x",
    "wahr",
    "ja",
    "vrai",
    "oui",
    "si",
    "sí",
    "verdadero",
    "required",
}
_NO = {"false", "f", "no", "n", "0", "0_0", "off", "falsch", "nein", "faux", "non", "falso", "not_required"}
FLAG_PATTERN = "|".join(word.replace("_", ".") for word in sorted(_YES | _NO))
_NO_VALUE = {"na", "n/a", "#n/a", "nan", "null", "none", "-"}
_THOUSANDS = r"[+-]?[1-9]\d{{0,2}}(\{0}\d{{3}})+"


def key(name: Any) -> str:
    """A header or a keyword without its letter case and spacing: 'Weight (kg)' is weight_kg."""
    return _key(str(name))


@lru_cache(maxsize=1 << 16)
def _key(text: str) -> str:
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", text).casefold()).strip("_")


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


def listed(cell: Any) -> tuple[str, ...] | None:
    """The items of a list in a cell, or None if it has none. They may hold spaces, and be written as ["a", "b"]."""
    if isinstance(cell, list | tuple | set | np.ndarray):
        items = [text(item) for item in cell if not is_blank(item)]
    elif text(cell).startswith("[") and text(cell).endswith("]"):
        items = [item.strip().strip("'\"") for item in text(cell)[1:-1].split(",")]
    else:
        items = [item.strip() for item in re.split(r"[;,|\n]", text(cell))]
    return tuple(filter(None, items)) or None


def skills(cell: Any) -> tuple[str, ...]:
    """Names that are equal whatever their letter case, spacing and hyphens, in order. 'No' and 'none' are no names."""
    items = (re.sub("[-_]", " ", unicodedata.normalize("NFKC", item).casefold()) for item in listed(cell) or ())
    return tuple(sorted({" ".join(item.split()) for item in items} - {"", "no", "none"}))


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
    is_grouped = any(_sure_decimal_mark(cell) and sum(map(cell.count, ".,")) > 1 for cell in texts)

    def parse(cell: Any) -> float:
        try:
            value = float(cell) if not isinstance(cell, str) else _number(_squeeze(cell), marks, is_grouped)
        except (TypeError, ValueError) as error:
            raise ValueError(str(error) if isinstance(error, _AmbiguousError) else "write a number") from None
        if not math.isfinite(value):
            raise ValueError("write a finite number")
        return value

    return parse


def plain_numbers(cells: list[Any], decimal_comma: bool) -> np.ndarray:
    """A whole column at once, with NaN for empty cells. Empty if any cell needs `number_parser`."""
    try:
        if isinstance(next(filter(None, cells), None), str):
            text = "\n".join(cell or "" for cell in cells)
            if re.search(r"[^\d\n,+-]" if decimal_comma else r"[^\d\n.+-]", text):
                return np.empty(0)
            numbers = np.array([cell or "nan" for cell in text.replace(",", ".").split("\n")], float)
        else:
            numbers = np.array(cells, float) if not any(isinstance(cell, str) for cell in cells) else np.empty(0)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if len(numbers) == len(cells) and not np.isinf(numbers).any() else np.empty(0)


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


def _number(cell: str, column_marks: set[str], is_grouped: bool) -> float:
    """The number in a cell. `is_grouped` says that other cells of the column plainly mark their thousands."""
    mark = _sure_decimal_mark(cell)
    if mark is None and is_grouped and len(column_marks) == 1:
        mark = min(column_marks)
    if mark is None and re.fullmatch(r"[+-]?\d+[.,]\d{3}", cell):
        separator = "," if "," in cell else "."
        if column_marks != {separator} and (column_marks or separator == ","):
            raise _AmbiguousError(
                f"'{separator}' could mark decimals or thousands; use a decimal point and no other mark"
            )
        mark = separator
    if mark:
        whole, _, decimals = cell.partition(mark)
        other = ".,".replace(mark, "")
        if other in whole and not re.fullmatch(_THOUSANDS.format(other), whole):
            raise ValueError
        cell = whole.replace(other, "") + "." + decimals
    return float(cell.replace("_", "?"))


def duration_s(cell: Any) -> float | None:
    """A length of time written as 1:20:00 or 0:20, or None. 5:00 may be minutes or hours, so it is none."""
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds()
    found = re.fullmatch(r"(\d+):([0-5]\d):([0-5]\d)|(0+):([0-5]\d)", str(cell).strip())
    if not found:
        return None
    return 3600.0 * int(found[1] or 0) + 60 * int(found[2] or found[5]) + int(found[3] or 0)
