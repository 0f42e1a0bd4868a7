"""The columns of an order sheet."""

from typing import Any

from geodelivery.errors import some, suggest
from geodelivery.read.osm.opening_hours import Position
from geodelivery.read.places.site_columns import SiteIds
from geodelivery.read.places.time_windows import read_order_times, read_windows
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.headers import stated_factor
from geodelivery.settings import size_limits
from geodelivery.settings.clock import Clock

_MANY_MINUTES = 45
_PRIORITIES = {
    **dict.fromkeys(("lowest", "very_low"), -2.0),
    "low": -1.0,
    **dict.fromkeys(("normal", "medium", "standard", "regular", "default"), 0.0),
    **dict.fromkeys(("high", "important", "express", "premium", "priority"), 1.0),
    **dict.fromkeys(("urgent", "very_high", "rush", "asap"), 2.0),
    **dict.fromkeys(("highest", "critical", "emergency"), 3.0),
}


def delivery_fields(layer: Layer, clock: Clock, sites: SiteIds, home: Position | None) -> dict[str, list[Any]]:
    """For each field of `Delivery` but its place, the values of all rows. Holidays are those at `home`."""

    def serve_by(cell: Any) -> str | None:
        if values.key(cell) in ("truck", "drone"):
            return values.key(cell)
        if site := sites.find(cell):
            return site
        if values.key(cell) != "any":
            hint = suggest(values.text(cell), sites.kinds)
            raise ValueError(f"write truck, drone or the id of a site. {hint}".rstrip("."))
        return None

    windows = read_windows(layer, clock, home)
    pickups = layer.numbers("pickup_kg", 0.0, least=0, most=size_limits.MAX_KG)
    return {
        "id": layer.ids(),
        "weight_kg": _weights(layer, pickups),
        "launch": layer.parse("launch", values.flag),
        "serve_by": layer.parse("serve_by", serve_by),
        "service_s": _service_times(layer),
        "earliest_s": [spans[0][0] for spans in windows],
        "latest_s": [spans[-1][1] for spans in windows],
        "windows": [tuple(spans) if len(spans) > 1 else () for spans in windows],
        **{name: layer.numbers(name, least=0) for name in ("length_cm", "width_cm", "height_cm")},
        **{name: layer.parse(name, values.flag, False) for name in ("signature", "premium")},
        "ordered_s": read_order_times(layer, clock),
        "customer": layer.parse("customer", values.text),
        "warehouse": layer.parse("warehouse", sites.depot),
        "priority": _priorities(layer),
        "penalty": layer.numbers("penalty", least=0, most=size_limits.MAX_RATE),
        "pickup_kg": pickups,
        "volume_m3": layer.numbers("volume_m3", 0.0, least=0, most=size_limits.MAX_KG),
        "needs": layer.parse("needs", values.skills, ()),
        "max_ride_min": _longest_rides(layer),
    }


def _weights(layer: Layer, pickups: list[float]) -> list[float]:
    weights = layer.numbers("weight_kg", least=0, most=size_limits.MAX_KG)
    blank = [row for row, weight, pickup in zip(layer.frame.index, weights, pickups) if weight is None and not pickup]
    if blank and layer.column("weight_kg"):
        layer.note(f"{layer.row_word} {some(blank)} has no weight, and counts as 0 kg.")
    return [weight or 0.0 for weight in weights]


def _service_times(layer: Layer) -> list[float | None]:
    seconds = layer.numbers("service_s", least=0, most=size_limits.MAX_TASK_S)
    header = layer.column("service_s")
    if any(seconds) and max(filter(None, seconds)) <= _MANY_MINUTES and stated_factor(header, "service_s") is None:
        layer.note(
            f"the numbers in '{header}' are read as seconds, but look like minutes. "
            f'If they are, add columns = {{ service_min = "{header}" }}.'
        )
    return seconds


def _longest_rides(layer: Layer) -> list[float | None]:
    minutes = layer.numbers("max_ride_min", least=0, most=size_limits.MAX_HORIZON_S // 60)
    if limited := [row for row, limit in zip(layer.frame.index, minutes) if limit is not None]:
        header = layer.column("max_ride_min")
        layer.note(f"'{header}' limits the ride of {layer.row_word} {some(limited)}. No drone takes such an order.")
    return minutes


def _priorities(layer: Layer) -> list[float | None]:
    """Each order's priority.

    Sheets have their own scales, such as A to C. Those cannot be ranked, but are no reason to refuse a sheet.
    """
    number = layer.number_parser("priority")
    unknown: list[str] = []

    def priority(cell: Any) -> float | None:
        try:
            return number(cell)
        except ValueError:
            word = values.key(cell).removesuffix("_priority")
        if word in _PRIORITIES:
            return _PRIORITIES[word]
        try:
            return float(values.flag(cell))
        except ValueError:
            unknown.append(f"'{values.text(cell)}'")
        return None

    priorities = layer.parse("priority", priority)
    if unknown:
        layer.note(
            f"{some(dict.fromkeys(unknown))} in '{layer.column('priority')}' counts as no priority. "
            "Write a number, where higher comes first, or low, normal, high or urgent."
        )
        layer.pass_through("priority")
    return priorities
