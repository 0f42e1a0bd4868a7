"""Which of a table's headers stands for each of our columns."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from geodelivery.model.units import other_units, spellings
from geodelivery.read import values

ALIASES = {
    "lon": ("longitude", "lng", "long"),
    "lat": ("latitude",),
    "x": ("easting",),
    "y": ("northing",),
    "speed_sd_kmh": ("speed_sd_k",),  # As a Shapefile cuts it short.
    "ordered": ("order_time", "ordered_at"),
    "wkt": ("geometry", "geom"),
}
"""Other names that can mean nothing else."""

_TIMES = ("earliest", "latest", "ordered")


class Usual(NamedTuple):
    """What other programs call a column, the likeliest first. It is only taken if most of its cells fit `cells`."""

    names: tuple[str, ...]
    cells: str


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    return tuple(f"{first}_{second}" for first in firsts.split() for second in seconds.split())


_WINDOWS = "time_window delivery_window delivery_time_window window tw time_slot delivery_slot slot"
_SPANS = f"{_WINDOWS} delivery_time delivery deliver time"
_HAS_DIGIT = r".*\d.*"
USUAL = {
    "earliest": Usual(
        (
            *_joined("earliest", "time arrival delivery delivery_time start"),
            *_joined(_SPANS, "start from begin open opens after earliest start_time"),
            *("start_time", "from_time", "ready_time", "not_before", "open_time", "opens", "ready", "start", "from"),
        ),
        _HAS_DIGIT,
    ),
    "latest": Usual(
        (
            *_joined("latest", "time arrival delivery delivery_time end"),
            *_joined(_SPANS, "end to until close closes before by latest end_time deadline"),
            *("end_time", "to_time", "due_time", "deadline", "due_by", "due", "due_date", "not_after", "close_time"),
            *("closes", "until", "end", "to"),
        ),
        _HAS_DIGIT,
    ),
    "window": Usual((*_WINDOWS.split(), "time_windows", "windows", "delivery_time", "delivery_hours"), _HAS_DIGIT),
    "service_s": Usual(
        (*_joined("service stop dwell handover unload unloading", "time duration"), "service", "duration", "dwell"),
        r"\d+([.,]\d+)?\s*[a-z]*|0?0:\d\d(:\d\d)?",
    ),
    "weight_kg": Usual(
        (
            *_joined("gross total parcel package order shipment", "weight"),
            "weight",
            "mass",
            "wt",
            "gewicht",
            "poids",
            "peso",
        ),
        r"\d[\d.,]*\s*[a-z]*",
    ),
    "signature": Usual(
        (
            *_joined("signature sig sign", "required needed req"),
            *_joined("requires require needs need adult", "signature"),
            *("signed_for", "sign_for", "signed"),
        ),
        values.FLAG_PATTERN,
    ),
    "highway": Usual(("fclass",), ".*"),
}


def squeezed(header: object) -> str:
    return values.key(header).replace("_", "")


def own_names(name: str) -> dict[str, float]:
    """The ways to write one of our columns, each with the factor to our unit."""
    in_units = spellings(f"{name}_s" if name in _TIMES else name)
    return {name: 1.0} | in_units | dict.fromkeys(ALIASES.get(name, ()), 1.0)


def units_of(name: str) -> dict[str, float]:
    return other_units(f"{name}_s" if name in _TIMES else name)


def usual_names(name: str) -> dict[str, float]:
    """The same for what other programs call it. One that states no unit is in ours."""
    stems, units = USUAL[name].names if name in USUAL else (), units_of(name)
    names: dict[str, float] = {}
    for stem in stems:
        names |= {f"{stem}{joint}{unit}": factor for unit, factor in units.items() for joint in ("_", "_in_")}
        names[stem] = 1.0
    if name == "weight_kg":
        names |= {unit: units[unit] for unit in ("kg", "kgs", "lb", "lbs", "grams")}
    return names


def stated_factor(header: object, name: str) -> float | None:
    """The factor to our unit, if a header ends in a unit of the column's kind."""
    words = values.key(header).split("_")
    endings = ("".join(words[-count:]) for count in (2, 1) if len(words) > count)
    return next((units_of(name)[unit] for unit in endings if unit in units_of(name)), None)


def fits(name: str, cells: Iterable[object]) -> bool:
    """Whether a column with one of the usual names holds what that name suggests."""
    texts = [str(cell).strip().lower() for cell in cells if not values.says_nothing(cell)]
    return 2 * sum(bool(re.fullmatch(USUAL[name].cells, text)) for text in texts) >= max(1, len(texts))


def known_headers(names: Iterable[str]) -> set[str]:
    """Keys by which a row of headers is told from a title above it."""
    every = (*names, *ALIASES)
    return {values.key(header) for name in every for header in own_names(name) | usual_names(name)}
