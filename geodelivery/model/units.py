"""Other units that the name of a key or a column may state."""

_BY_OUR_UNIT = {
    "kg": {"lb": 0.45359237, "lbs": 0.45359237, "g": 0.001},
    "km": {"mi": 1.609344, "miles": 1.609344},
    "m": {"ft": 0.3048, "mi": 1609.344, "miles": 1609.344, "km": 1000.0},
    "cm": {"in": 2.54, "mm": 0.1},
    "ms": {"mph": 0.44704, "kmh": 1 / 3.6},
    "kmh": {"mph": 1.609344},
}


def spellings(name: str) -> dict[str, float]:
    """A name such as weight_kg, then the same in other units, each with the factor that converts it."""
    stem, _, unit = name.rpartition("_")
    others = _BY_OUR_UNIT.get(unit, {}) if stem and not stem.endswith("_per") else {}
    return {name: 1.0} | {f"{stem}_{other}": factor for other, factor in others.items()}
