"""Columns that nothing has read, but that look as if they should bind the plan."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from geodelivery.model.errors import some, suggest
from geodelivery.model.units import spellings
from geodelivery.read import times, values
from geodelivery.read.layer import Layer

_WORDS = re.compile(
    r"(^|_)(window|windows|tw|slot|timeslot|time|date|due|deadline|earliest|latest|appointment|hours|opening|closing"
    r"|duration|weights?|mass|kg|kilos?|lbs?|demand|load|qty|quantity|pallets?|volume|m3|cbm|capacity|priority|urgent|penalty"
    r"|pick_?up|collection|skills?|needs|requires|required|signature|hazmat|hazardous|dangerous|adr|chilled|frozen"
    r"|refrigerated|no_drone|truck_only|drone_only|length|width|height|dimensions|gewicht|zeitfenster|poids|peso)(_|\d|$)"
)
_MEASURE = re.compile(r"\d[\d.,]*\s*(kg|g|lbs?|min|mins|m3)")
_OUR_RESULTS = {"delivered_s", "delivered_time", "earliest_time", "latest_time", "ordered_time", "windows_s"}


OF_ROADS = re.compile(r"(^|_)(speed|limit|dir|direction|way|closed|clearance)(_|$)")


def note_unread(layer: Layer, words: re.Pattern[str] | None = None) -> None:
    """With `words`, only the columns' names count, and only those words."""
    rest = layer.leftovers()
    unread = layer.unread()
    is_our_own = "place_no" in rest
    alike = [
        f"'{header}'"
        for position, header in enumerate(rest.columns)
        if header in unread
        and not (is_our_own and header in _OUR_RESULTS)
        and _looks_binding(header, rest.iloc[:, position].tolist(), words)
    ]
    if alike:
        layer.note(
            f"{some(alike, 12)} may be meant to bind the plan, but is not read. "
            "If it is one of our columns, say which with `columns` beside its path."
        )


def note_all_unread(layer: Layer, known: Collection[str]) -> None:
    """For a table of vehicles, whose other columns do not pass through to the plan."""
    if unread := layer.unread():
        names = [other for name in known for other in spellings(name)]
        hints = [suggest(_with_our_unit(str(header), known), names) for header in unread]
        hint = next((hint for hint in hints if hint.endswith("?")), "")
        layer.note(f"does not use {some(unread, 12)}. {hint}".strip())


def _with_our_unit(header: str, known: Iterable[str]) -> str:
    """A bare 'Capacity' is most like 'capacity_t', and that hint would make a truck a thousand times too large."""
    return next((name for name in known if name.rpartition("_")[0] == values.key(header)), header)


def _looks_binding(header: Any, cells: list[Any], words: re.Pattern[str] | None) -> bool:
    filled = [cell for cell in cells if not values.says_nothing(cell)]
    if filled and (words or _WORDS).search(values.key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(header)))):
        return True
    return not words and 2 * sum(map(_is_time_or_measure, filled)) > len(filled)


def _is_time_or_measure(cell: Any) -> bool:
    return times.looks_like_time(cell) or bool(_MEASURE.fullmatch(str(cell).strip().lower()))
