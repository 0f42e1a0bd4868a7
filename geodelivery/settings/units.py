"""The unit that the name of a key or a column states, and the others that it may state instead."""

_BY_OUR_UNIT = {
    "kg": dict.fromkeys(("lb", "lbs", "pounds"), 0.45359237)
    | dict.fromkeys(("g", "grams"), 0.001)
    | dict.fromkeys(("t", "tonnes"), 1000.0)
    | {"kgs": 1.0, "oz": 0.028349523125},
    "t": {"kg": 0.001, "lb": 0.00045359237, "lbs": 0.00045359237},
    "m3": dict.fromkeys(("l", "ltr", "litre", "litres", "liter", "liters", "dm3"), 0.001)
    | dict.fromkeys(("ft3", "cuft", "cubicfeet"), 0.028316846592)
    | dict.fromkeys(("cbm", "cubicmetres", "cubicmeters"), 1.0)
    | {"cm3": 1e-6},
    "km": {"mi": 1.609344, "miles": 1.609344, "m": 0.001},
    "m": {"ft": 0.3048, "feet": 0.3048, "mi": 1609.344, "miles": 1609.344, "km": 1000.0, "nm": 1852.0, "cm": 0.01}
    | dict.fromkeys(("metres", "meters"), 1.0)
    | dict.fromkeys(("kilometres", "kilometers"), 1000.0),
    "cm": {"in": 2.54, "inches": 2.54, "mm": 0.1, "m": 100.0},
    "mm": {"in": 25.4, "inches": 25.4, "cm": 10.0},
    "ms": {"mph": 0.44704, "kmh": 1 / 3.6, "kph": 1 / 3.6, "kt": 1852 / 3600, "knots": 1852 / 3600},
    "kmh": {"mph": 1.609344, "kph": 1.0, "ms": 3.6, "kt": 1.852, "knots": 1.852},
    "s": dict.fromkeys(("sec", "secs", "seconds"), 1.0)
    | dict.fromkeys(("min", "mins", "minutes"), 60.0)
    | dict.fromkeys(("h", "hours"), 3600.0),
    "min": {"s": 1 / 60, "minutes": 1.0, "h": 60.0, "hours": 60.0},
    "h": {"s": 1 / 3600, "min": 1 / 60, "hours": 1.0},
}

_SYMBOLS = {
    "kwh_per_km": "kWh/km",
    "kg_per_kwh": "kg/kWh",
    "per_kg": "per kg",
    "per_km": "per km",
    "per_hour": "per hour",
    "kmh": "km/h",
    "ms": "m/s",
    "w": "W",
    "wh": "Wh",
    "kwh": "kWh",
    "deg": "°",
    "m3": "m³",
    "c": "°C",
    "db": "dB",
} | {unit: unit for unit in ("m", "cm", "mm", "years", "km", "s", "min", "h", "kg", "t")}

UNITS = {unit for ours, others in _BY_OUR_UNIT.items() for unit in (ours, *others)}


def other_units(name: str) -> dict[str, float]:
    """For a name such as weight_kg, its unit and then the others, each with the factor that converts it."""
    stem, _, unit = name.rpartition("_")
    is_measure = stem and not stem.endswith("_per") and unit in _BY_OUR_UNIT
    return {unit: 1.0} | _BY_OUR_UNIT[unit] if is_measure else {}


def spellings(name: str) -> dict[str, float]:
    """A name such as weight_kg, then the same in other units, each with the factor that converts it."""
    stem = name.rpartition("_")[0]
    return {name: 1.0} | {f"{stem}_{unit}": factor for unit, factor in other_units(name).items()}


def unit_of(name: str) -> tuple[str, str]:
    """The end of a key's name that states its unit, and that unit's symbol. Both are empty if it has none."""
    suffix = next((suffix for suffix in _SYMBOLS if name.endswith(f"_{suffix}") or name == suffix), "")
    return suffix, _SYMBOLS.get(suffix, "")
