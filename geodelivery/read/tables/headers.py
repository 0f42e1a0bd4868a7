"""Which of a table's headers stands for each of our columns."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple

from geodelivery.read.tables import time_cells, values
from geodelivery.settings.units import other_units, spellings

ALIASES = {
    "lon": ("longitude", "lng", "long"),
    "lat": ("latitude",),
    "from_lon": ("from_longitude", "from_lng", "from_long"),
    "from_lat": ("from_latitude",),
    "x": ("easting",),
    "y": ("northing",),
    "speed_sd_kmh": ("speed_sd_k",),  # As a Shapefile cuts it short.
    "ordered": ("order_time", "ordered_at"),
    "motor_vehicle": ("motor_vehi",),
    "wkt": ("geometry", "geom"),
}
"""Other names that can mean nothing else."""

SHAPEFILE_LETTERS = 10

_TIMES = ("earliest", "latest", "ordered", "from_earliest", "from_latest")
_BARE_UNITS = {
    "weight_kg": ("kg", "kgs", "lb", "lbs", "pounds", "grams"),
    "speed_kmh": ("kmh", "kph", "mph"),
    "volume_m3": ("m3", "cbm", "cuft", "ft3"),
    "time_s": ("seconds", "secs", "minutes", "mins"),
    "distance_m": ("km", "kilometers", "kilometres", "miles", "meters", "metres"),
}
_KEPT_APART = ("reload_s", "break_s")
"""Squeezed, these would be `reloads` and `breaks`."""


class Usual(NamedTuple):
    """What other programs call a column, the likeliest first. It is only taken if most of its cells fit `cells`.

    A header that states its unit may also have the words of `padding` anywhere in it, or be one of `with_unit`.
    The words of `unless_alone` say too little by themselves: such a header must also speak of a limit.
    """

    names: tuple[str, ...]
    cells: Callable[[Any], Any]
    padding: str = ""
    with_unit: str = ""
    unless_alone: str = ""


def _like(pattern: str) -> Callable[[Any], Any]:
    return lambda cell: re.fullmatch(pattern, str(cell).strip().lower())


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    return tuple(f"{first}_{second}" for first in firsts.split() for second in seconds.split())


_AMOUNT = _like(r"\d[\d.,]*\s*[a-z]*")
_WINDOWS = "time_window delivery_window delivery_time_window window tw time_slot delivery_slot slot"
_SPANS = f"{_WINDOWS} delivery_time delivery deliver time"
_OF_A_ROUTE = "total truck network road route travel drive driving"
_LIMITS = "max maximum limit allowed"
_OF_A_TRUCK = f"{_LIMITS} vehicle truck van"
_OPENING = (*_joined("opening open business receiving", "hours times"), "öffnungszeiten")
_PEOPLE = "people pop persons residents inhabitants pop_total total_pop tot_p einwohner asukkaita"
USUAL = {
    "population": Usual(tuple(_PEOPLE.split()), _like(r"-?\d[\d.,]*")),
    "earliest": Usual(
        (
            *_joined("earliest", "time arrival delivery delivery_time start"),
            *_joined(_SPANS, "start from begin open opens after earliest start_time"),
            *("start_time", "from_time", "ready_time", "not_before", "open_time", "opens", "ready", "start", "from"),
        ),
        time_cells.looks_like_time,
    ),
    "latest": Usual(
        (
            *_joined("latest", "time arrival delivery delivery_time end"),
            *_joined(_SPANS, "end to until close closes before by latest end_time deadline"),
            *("end_time", "to_time", "due_time", "deadline", "due_by", "due", "due_date", "not_after", "close_time"),
            *("closes", "until", "end", "to"),
        ),
        time_cells.looks_like_time,
    ),
    "window": Usual(
        (*_WINDOWS.split(), "time_windows", "windows", "delivery_time", "delivery_hours", *_OPENING),
        time_cells.looks_like_time,
    ),
    "service_s": Usual(
        (*_joined("service stop dwell handover unload unloading", "time duration"), "service", "duration", "dwell"),
        _like(r"\d+([.,]\d+)?\s*(s|secs?|seconds|mins?|minutes)?|0?0:\d\d(:\d\d)?"),
        "est estimated expected planned avg average on at site",
        unless_alone="duration",
    ),
    "weight_kg": Usual(
        (
            *_joined("gross total parcel package order shipment", "weight"),
            "weight",
            "mass",
            "weights",
            "wt",
            "wgt",
            "gewicht",
            "poids",
            "peso",
        ),
        _AMOUNT,
        "total gross actual parcel package order shipment item",
    ),
    "pickup_kg": Usual(("pickup_weight", "collection_weight"), _AMOUNT),
    "needs": Usual(("skills", "skill", "required_skills", "skills_required", "required_skill"), _like("(?s).*")),
    "signature": Usual(
        (
            *_joined("signature sig sign", "required needed req"),
            *_joined("requires require needs need adult", "signature"),
            *("signed_for", "sign_for", "signed"),
        ),
        _like(values.FLAG_PATTERN),
    ),
    "from_id": Usual(("from", "origin", "origin_id", "source", "source_id"), _like(".*")),
    "to_id": Usual(("to", "destination", "destination_id", "target", "target_id"), _like(".*")),
    "time_s": Usual(
        (
            "time",
            "duration",
            *_joined("travel drive", "time"),
            "travel_time_p50",
            "total_time",
            *_joined("total total_truck", "travel_time"),
        ),
        _like(r"-?\d.*"),
        _OF_A_ROUTE,
    ),
    "distance_m": Usual(("distance", "dist", "length", "total_distance"), _like(r"-?\d.*"), _OF_A_ROUTE),
    "highway": Usual(("fclass",), _like(".*")),
    "speed_kmh": Usual(("speed", "avg_speed", "average_speed", "mean_speed"), _like(r"\d[\d.,]*\s*[a-z/]*")),
    "maxspeed_kmh": Usual(("speed_limit", "posted_speed", "speed_lim"), _like(r"\d[\d.,]*\s*[a-z/]*")),
}
USUAL_OF_TRUCKS = {
    "id": Usual(("truck_id", "vehicle_id", "truck", "vehicle"), _like(".*")),
    "depot": Usual(("depot_id", "start_depot", "home_depot"), _like(".*")),
    "end": Usual(("end_depot", "end_site"), _like(".*")),
    "earliest": Usual(("shift_start", "available_from", *USUAL["earliest"].names), time_cells.looks_like_time),
    "latest": Usual(("shift_end", "available_until", *USUAL["latest"].names), time_cells.looks_like_time),
    "window": Usual(("working_hours", "hours", "shift", "time_window"), time_cells.looks_like_span),
    "skills": Usual(("skill", "capabilities"), _like("(?s).*")),
    "capacity_kg": Usual(("payload", "max_payload", "max_load"), _AMOUNT, f"{_OF_A_TRUCK} weight load carrying"),
    "capacity_m3": Usual((), _AMOUNT, f"{_OF_A_TRUCK} volume load"),
    "max_km": Usual(
        (), _AMOUNT, f"{_OF_A_TRUCK} {_OF_A_ROUTE} daily", "distance dist range mileage", "distance dist mileage"
    ),
    "gross_t": Usual((), _AMOUNT, f"{_OF_A_TRUCK} weight mass", "gvw gvwr"),
}
"""In a table of trucks the same words mean other things: `skills` are had, and a `weight` is no parcel's."""


def squeezed(header: object) -> str:
    key = values.key(header)
    return key if key in _KEPT_APART else key.replace("_", "")


def names_opening_hours(header: object) -> bool:
    return squeezed(header) in map(squeezed, _OPENING)


def words_of(header: object) -> list[str]:
    return values.key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(header))).split("_")


def factor_if_cut(header: object, name: str, known: Iterable[str]) -> float | None:
    """The factor to our unit, if a header can only be what a Shapefile leaves of one of a column's names."""
    if len(str(header)) != SHAPEFILE_LETTERS:
        return None
    wholes = {
        (other, factor)
        for other in {name, *known}
        for spelling, factor in own_names(other).items()
        if spelling[:SHAPEFILE_LETTERS] == str(header).lower()
    }
    return next((factor for other, factor in wholes if other == name and len(wholes) == 1), None)


def factor_if_reworded(header: object, name: str, usual: dict[str, Usual]) -> float | None:
    """The factor to our unit, if a header ends in a unit, and its other words say no more than one of our names."""
    *words, unit = words_of(header)
    if name not in usual or not usual[name].padding or unit not in units_of(name):
        return None
    padding = ["in", *usual[name].padding.split()]
    stems = (*usual[name].names, *usual[name].with_unit.split(), name.rpartition("_")[0])
    said = _without(words, padding)
    is_money = unit == "pounds" and not said
    if is_money or (said in usual[name].unless_alone.split() and not {*words} & {*_LIMITS.split()}):
        return None
    is_meant = (
        said in (_without(stem.split("_"), padding) for stem in stems) if said else unit in _BARE_UNITS.get(name, ())
    )
    return units_of(name)[unit] if is_meant else None


def _without(words: list[str], padding: list[str]) -> str:
    return "".join(word for word in words if word not in padding)


def own_names(name: str) -> dict[str, float]:
    """The ways to write one of our columns, each with the factor to our unit."""
    in_units = spellings(f"{name}_s" if name in _TIMES else name)
    return {name: 1.0} | in_units | dict.fromkeys(ALIASES.get(name, ()), 1.0)


def units_of(name: str) -> dict[str, float]:
    return other_units(f"{name}_s" if name in _TIMES else name)


def usual_names(name: str, usual: dict[str, Usual]) -> list[tuple[str, str, float]]:
    """What other programs call a column: squeezed, as written, and the factor. One that states no unit is in ours."""
    return _keyed(name, _stems(name, usual))


def _stems(name: str, usual: dict[str, Usual]) -> tuple[str, ...]:
    return usual[name].names if name in usual else ()


@cache
def _keyed(name: str, stems: tuple[str, ...]) -> list[tuple[str, str, float]]:
    return [(squeezed(spelling), spelling, factor) for spelling, factor in _with_units(name, stems).items()]


@cache
def _with_units(name: str, stems: tuple[str, ...]) -> dict[str, float]:
    units = units_of(name)
    names: dict[str, float] = {}
    for stem in stems:
        names |= {f"{stem}{joint}{unit}": factor for unit, factor in units.items() for joint in ("_", "_in_")}
        names[stem] = 1.0
    return names | {unit: units[unit] for unit in _BARE_UNITS.get(name, ())}


def stated_factor(header: object, name: str) -> float | None:
    """The factor to our unit, if a header ends in a unit of the column's kind."""
    words = values.key(header).split("_")
    endings = ("".join(words[-count:]) for count in (2, 1) if len(words) > count)
    return next((units_of(name)[unit] for unit in endings if unit in units_of(name)), None)


def fits(name: str, spelling: str, cells: Iterable[object], usual: dict[str, Usual]) -> bool:
    """Whether a column with one of the usual names holds what that name suggests.

    Bare numbers count as times under a name such as tw_start, but not under one such as Due, where they may be money.
    """
    filled = [cell for cell in cells if not values.says_nothing(cell)]
    takes_numbers = name in _TIMES and "_" in spelling
    is_fitting = usual[name].cells if name in usual else _AMOUNT
    fitting = [cell for cell in filled if is_fitting(cell) or (takes_numbers and _like(r"[\d.,]+")(cell))]
    return 2 * len(fitting) >= max(1, len(filled))


def known_headers(names: Iterable[str], usual: dict[str, Usual]) -> set[str]:
    """Keys by which a row of headers is told from a title above it."""
    return set().union(*(_known_keys(name, _stems(name, usual)) for name in names))


@cache
def _known_keys(name: str, stems: tuple[str, ...]) -> set[str]:
    return {values.key(header) for header in own_names(name) | _with_units(name, stems)}
