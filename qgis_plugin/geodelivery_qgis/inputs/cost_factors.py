"""The options of a cost surface's factors, between the text that is typed in a table and a project file's values."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QLocale

from ..engine.process import EngineError
from .layer_entries import Entry

ROLES = ("cost", "population")
CLOSED = "closed"


class Option(NamedTuple):
    label: str
    example: str
    description: str


OPTIONS = {
    "weight": Option("Weight", "1", "What the factor is multiplied by. A negative weight prefers the place."),
    "radius_m": Option("Radius, m", "0", "The cost holds in full this far around each shape."),
    "fade_m": Option("Fade, m", "0", "Beyond the radius, the cost fades to nothing over this distance."),
    "classes": Option("Classes", "50 = 3; 90 = closed", "The cost of each value of a raster, or of the class field."),
    "missing": Option("Missing cells", "a number, or closed", "The cost where a raster has no value."),
    "total": Option("Whole surface", "yes or no", "Whether a raster is the whole cost of a metre, and not an extra."),
    "credit": Option("Credit", "", "How maps name the source."),
}
_COLUMNS = ("weight", "radius_m", "fade_m", "classes", "class", "missing", "total", "credit")
HEADERS = ["Factor", *(OPTIONS[name].label if name in OPTIONS else "Class field" for name in _COLUMNS)]
"""Those of the table in Processing. Scripts and models give its cells by position, so their order must stay."""
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


def as_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return "; ".join(f"{name} = {as_text(cost)}" for name, cost in value.items())
    if isinstance(value, (int, float)):
        return repr(value).removesuffix(".0")
    return value if isinstance(value, str) else ""


def _number(text: str) -> float:
    """Written with a point, or as the user's language writes it."""
    try:
        number = float(text)
    except ValueError:
        language = QLocale()
        language.setNumberOptions(QLocale.NumberOption.RejectGroupSeparator)  # Or 0,001 would be 1 in English.
        number, is_read = language.toDouble(text)
        number = number if is_read else math.nan
    if not math.isfinite(number):
        raise ValueError("a number")
    return number


def _cost(text: str) -> Any:
    return CLOSED if text.lower() == CLOSED else _number(text)


def _classes(text: str) -> dict[str, Any]:
    pairs = [item.rpartition("=") for item in text.split(";") if item.strip()]
    classes = {name.strip(): _cost(cost.strip()) for name, _, cost in pairs}
    if "" in classes or len(classes) < len(pairs):
        raise ValueError("classes")
    return classes


_READERS: dict[str, tuple[Any, str]] = {
    "classes": (_classes, "each class once with its cost, as in 50 = 3; 90 = closed"),
    "missing": (_cost, "a number, or closed"),
    "total": (lambda text: _ANSWERS[text.lower()], "yes or no"),
    "credit": (str, ""),
}


def with_options(entry: Entry, texts: dict[str, str]) -> Entry:
    """An entry with the options that were typed for it. An empty text takes one away."""
    entry = dict(entry)
    for option, text in texts.items():
        read, wanted = _READERS.get(option, (_number, "a number"))
        entry.pop(option, None)
        try:
            if text.strip():
                entry[option] = read(text.strip())
        except (ValueError, KeyError):
            raise EngineError(f"{_names(entry)[0]}: “{OPTIONS[option].label}” is '{text}'. Write {wanted}.") from None
    return entry


def _names(entry: Entry) -> list[str]:
    """What a factor may be called, the best first."""
    copied = entry["snapshot"].name if "snapshot" in entry else None
    return list(filter(None, [entry.get("name"), copied, entry.get("layer"), Path(entry.get("path", "")).stem]))


def rows_of(cells: Any) -> list[list[str]]:
    """The rows of Processing's table that hold anything. It has one list of cells, and a script may give rows."""
    cells = cells.split(",") if isinstance(cells, str) else list(cells or ())
    width = len(HEADERS)
    if all(isinstance(row, (list, tuple)) for row in cells):
        rows = cells
    elif len(cells) < width or not len(cells) % width:
        rows = [cells[at : at + width] for at in range(0, len(cells), width)]
    else:
        rows = [cells]
    if any(len(row) > width for row in rows):
        raise EngineError(f"Factors: a row has {width} cells: {'; '.join(HEADERS)}.")
    texts = [[as_text(cell).strip() for cell in row] for row in rows]
    return [row for row in texts if any(row)]


def apply_rows(rows: list[list[str]], data: dict[str, list[Entry]]) -> dict[str, list[Entry]]:
    """The costs and the population, with the options of the rows that name them. An empty cell changes nothing."""
    changed = {role: list(data.get(role, ())) for role in ROLES}
    done = set()
    for name, *cells in rows:
        role, at = _find(name, changed)
        texts = {option: text for option, text in zip(_COLUMNS, cells) if text}
        if (role, at) in done:
            raise EngineError(f"Factors: '{name}' has two rows. Keep one.")
        if role == "population" and set(texts) - {"weight", "credit"}:
            raise EngineError("Factors: the population takes only a weight and a credit.")
        done.add((role, at))
        entry = changed[role][at]
        if field := texts.pop("class", ""):
            entry = {**entry, "columns": {**entry.get("columns", {}), "class": field}}
        changed[role][at] = with_options(entry, texts)
    return {role: entries for role, entries in changed.items() if entries}


def _find(name: str, data: dict[str, list[Entry]]) -> tuple[str, int]:
    places = [(role, at) for role in ROLES for at in range(len(data[role]))]
    named = [(role, at) for role, at in places if name.casefold() in map(str.casefold, _names(data[role][at]))]
    numbered = [(role, at) for role, at in places if name.casefold() == (str(at + 1) if role == "cost" else role)]
    if len(found := named or numbered) == 1:
        return found[0]
    known = [f"{at + 1} ({_names(data[role][at])[0]})" if role == "cost" else role for role, at in places]
    remedy = f"Write one of: {', '.join(known)}." if known else "Choose its layer under Cost or Population."
    raise EngineError(f"Factors: '{name}' names {'several factors' if found else 'no factor'}. {remedy}")
