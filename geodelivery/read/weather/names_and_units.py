"""Which weather a header or a variable stands for, and how its unit becomes ours."""

import re
from typing import NamedTuple

from geodelivery.read.tables import values

_NAMES = {
    "gust_ms": r"gust|(^|_)(i?10fg|fg10|wpgt)(_|$)",
    "wind_from_deg": r"wind_?(from|dir|deg|bearing)|(^|_)(wdir|drct|10wdir)(_|$)",
    "wind_ms": r"wind|(^|_)(wspd|si10|10si|ws|sknt)(_|$)",
    "rain_mm": r"precip|rain(?<!terrain)|(^|_)(tp|tprate|prcp|pr|prate|apcp|p01[im])(_|$)",
    "temp_c": r"dry_?bulb|(^|_)(temp|temperature|t2m|2t|tas|tmp|tmpc|tmpf)(_|$)",
}
_NONE_OF_OURS = (
    r"probab|chill|wet_?bulb|dew|apparent|feels|soil|skin|sea_|wave|ward_wind|component|(^|_)[uvxy]_?wind|water|type"
)
_SECOND_BEST = r"(?<!\d)(50|80|1[0-9]0|200)(?!\d)|convective|large_scale|(^|_)(rain|showers)(_|$)"
_RATE = r"rate|intensity|_(h|hr|s)(_1)?$"


class Unit(NamedTuple):
    """The conversion from a file's unit. Our value is the file's times `factor`, plus `offset`."""

    factor: float
    offset: float = 0.0


_SPEEDS = {
    "ms|m_s(_1)?|ms_1|mps|met(er|re)s?(_per)?_second": Unit(1.0),
    "km_?h(_1)?|kph": Unit(1 / 3.6),
    "kts?|kn|knots?|sknt": Unit(1852 / 3600),
    "mp_?h": Unit(0.44704),
}
_UNITS = {
    "wind_ms": _SPEEDS,
    "gust_ms": _SPEEDS,
    "rain_mm": {
        "(kg_m_?2|mm)_s(_1)?": Unit(3600.0),
        "mm(_h(r|_1)?)?|kg_m_?2|p01m": Unit(1.0),
        "in(_h(r|_1)?)?|inch(es)?|p01i": Unit(25.4),
        "m_s(_1)?": Unit(3.6e6),
        "m": Unit(1000.0),
    },
    "temp_c": {
        "(deg(rees?)?_?)?(c|celsius)|tmpc": Unit(1.0),
        "(deg(rees?)?_?)?(f|fahrenheit)|tmpf": Unit(5 / 9, -160 / 9),
        "(deg(rees?)?_?)?(k|kelvin)": Unit(1.0, -273.15),
    },
    "wind_from_deg": {".*": Unit(1.0)},
}


def quantity_of(name: object) -> str | None:
    words = values.key(name)
    if re.search(_NONE_OF_OURS, words):
        return None
    return next((quantity for quantity, pattern in _NAMES.items() if re.search(pattern, words)), None)


def is_second_best(name: object) -> bool:
    """Whether it is a wind aloft, or only a part of what falls."""
    return bool(re.search(_SECOND_BEST, values.key(name)))


def is_rate(name: object) -> bool:
    return bool(re.search(_RATE, values.key(name)))


def unit_of(quantity: str, text: object) -> Unit | None:
    """The unit with which a text ends, if it is one for the quantity."""
    words = values.key(text)
    return next((unit for pattern, unit in _UNITS[quantity].items() if re.search(f"(^|_)({pattern})$", words)), None)
