"""A forecast's values against the user's limit, where the two may not be in one unit."""

import re
from collections.abc import Callable

import numpy as np

from geodelivery.read import values
from geodelivery.read.rasters.band import Band
from geodelivery.read.rasters.steps import Series
from geodelivery.read.source import Source

Test = Callable[[np.ndarray], np.ndarray]

_TEMPERATURE_UNITS = {"k", "kelvin", "degk", "c", "degc", "deg_c", "celsius", "degree_celsius", "degrees_celsius"}
_FREEZING_K = 273.15
_NO_AIR_IS = 150.0
"""No air is as hot as this in Celsius, or as cold in kelvin."""
_RAIN = re.compile(r"precip|rain|^tp\b|^prate\b|^tprate\b")
# By the file's unit: the least limit that can only be meant in another unit, that unit, and the factor to the file's.
_RAIN_UNITS = {
    "m": (0.1, "mm", 1e-3),
    "kg_m_2_s_1": (0.05, "mm/h", 1 / 3600),
    "kg_m_2_s": (0.05, "mm/h", 1 / 3600),
    "m_s_1": (1e-4, "mm/h", 1e-3 / 3600),
}
_WORSE_WHEN_LOW = re.compile(r"visib|\bvis\b|ceiling|\bceil\b|cloud.base")


def _words(band: Band) -> str:
    return f"{band.variable} {band.meaning}".lower()


def is_bad_below(band: Band, source: Source) -> bool:
    """As the user says. Otherwise only a visibility or a cloud base is."""
    if source.bad:
        return source.bad == "below"
    is_length = values.key(band.unit) in ("m", "km", "ft", "gpm", "metres", "meters")
    return is_length and bool(_WORSE_WHEN_LOW.search(_words(band)))


def test_for(series: Series, sample: np.ndarray, limit: float, notes: list[str]) -> Test:
    """Tells the cells in which the weather is bad. `sample` is one of the forecast's fields."""
    band = series.bands[0]
    unit = values.key(band.unit)
    if unit in _TEMPERATURE_UNITS:
        limit = _in_scale_of(sample, limit, series.label, notes)
    elif unit in _RAIN_UNITS and _RAIN.search(_words(band)) and limit >= _RAIN_UNITS[unit][0]:
        _, meant, factor = _RAIN_UNITS[unit]
        notes.append(f"{series.label} is in {band.unit}, and the limit of {limit:g} is taken as {meant}.")
        limit *= factor
    if not is_bad_below(band, series.source):
        return lambda field: field > limit
    if series.source.bad is None:
        notes.append(f"{series.label}: {band.variable} is bad below the limit. `bad` can say otherwise.")
    return lambda field: field < limit


def _in_scale_of(temperatures: np.ndarray, limit: float, label: str, notes: list[str]) -> float:
    """The values tell kelvin from Celsius. The unit's tag does not: converters often leave it wrong."""
    is_kelvin = bool((temperatures > _NO_AIR_IS).any())
    if is_kelvin == (limit > _NO_AIR_IS):
        return limit
    own, meant = ("kelvin", "°C") if is_kelvin else ("°C", "kelvin")
    notes.append(f"{label} is in {own}, and the limit of {limit:g} is taken as {meant}.")
    return limit + _FREEZING_K if is_kelvin else limit - _FREEZING_K
