"""What has happened since a plan was made."""

import re
from collections.abc import Callable
from typing import Any

from geodelivery.errors import suggest
from geodelivery.model.plan import Event
from geodelivery.read.input_source import Source
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.headers import Usual
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import note_unread
from geodelivery.settings import size_limits

COLUMNS = ("id", "event", "value")

_WORDS = {
    "out": ("out", "broken", "broken_down", "breakdown", "out_of_service"),
    "late": ("late", "delayed", "delay"),
    "failed": ("failed", "fail", "not_delivered", "not_home"),
    "done": ("done", "delivered"),
}
_MINUTES = {
    "": 1,
    "m": 1,
    "min": 1,
    "mins": 1,
    "minute": 1,
    "minutes": 1,
    "s": 1 / 60,
    "h": 60,
    "hour": 60,
    "hours": 60,
}
_USUAL = {
    "event": Usual(
        ("status", "type", "what"), lambda cell: any(values.key(cell) in words for words in _WORDS.values())
    ),
    "value": Usual(("minutes", "min", "value_min", "delay_min", "delay"), lambda cell: re.match(r"\s*\d", str(cell))),
}

Known = Callable[[str, str], str | None]
"""For an event and an id, what is wrong with the id, or None."""


def read_events(source: Source, at_s: float, fault_of: Known, notes: list[str]) -> list[Event]:
    layer = read_layer(source, COLUMNS, notes, _USUAL)
    layer.require("id", "event")
    rows = zip(layer.parse("id", values.text), layer.parse("event", _kind, ""), layer.parse("value", _minutes(layer)))
    events: dict[tuple[str, str], Event] = {}
    for position, (name, kind, minutes) in enumerate(rows):
        if fault := _fault(layer, position, name, kind, minutes) or (kind and fault_of(kind, name)):
            layer.faults.append(f"{layer.where(position)}: {fault}")
        elif kind and events.setdefault((name, kind), event := Event(at_s, name, kind, minutes)) != event:
            layer.faults.append(f"{layer.where(position)}: '{name}' is {kind} in an earlier row too. Keep one.")
    layer.raise_faults()
    note_unread(layer)
    return list(events.values())


def _fault(layer: Layer, position: int, name: str | None, kind: str, minutes: float | None) -> str | None:
    if name is None:
        return "has no id. Give that of a truck, a drone or a delivery."
    if values.says_nothing(layer.cells("event")[position]):
        return f"has no event. Write {', '.join(_WORDS)}."
    if kind == "late" and values.says_nothing(layer.cells("value")[position]):
        return f"says that '{name}' is late, but not by how much. Write the minutes under `value`."
    if kind in ("out", "done") and minutes:
        return f"'{kind}' takes no value. For a vehicle that will be back, write 'late' and the minutes."
    return None


def _kind(cell: Any) -> str:
    for kind, words in _WORDS.items():
        if values.key(cell) in words:
            return kind
    if values.key(cell) in ("cancelled", "canceled", "new"):
        raise ValueError("add or remove the order's row in the deliveries instead")
    raise ValueError(f"it is no event. {suggest(values.text(cell), _WORDS)}".rstrip("."))


def _minutes(layer: Layer) -> Callable[[Any], float]:
    def split(cell: Any) -> tuple[Any, str]:
        found = re.fullmatch(r"(.*?\d)\s*([a-z]+)\.?", cell.strip().lower()) if isinstance(cell, str) else None
        return (found[1], found[2]) if found and found[2] in _MINUTES else (cell, "")

    number = values.number_parser([split(cell)[0] for cell in layer.cells("value")], layer.decimal_comma)

    def minutes(cell: Any) -> float:
        seconds = values.duration_s(cell)
        digits, unit = split(cell)
        value = number(digits) * _MINUTES[unit] if seconds is None else seconds / 60
        if not 0 <= value <= size_limits.DAY_S / 60:
            raise ValueError(f"write minutes from 0 to {size_limits.DAY_S // 60}")
        return value

    return minutes
