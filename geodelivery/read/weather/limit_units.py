"""A forecast's values against the user's limit, where the two may not be in one unit."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import Band
from geodelivery.read.rasters.forecast_steps import Series
from geodelivery.read.tables import values
from geodelivery.read.tables.headers import squeezed

Test = Callable[[np.ndarray], np.ndarray]

_TEMPERATURE = re.compile(r"(deg(rees?)?)?(k|c|kelvin|celsius)")
_FREEZING_K = 273.15
_NO_AIR_IS = 150.0
"""No air is as hot as this in Celsius, or as cold in kelvin."""
_LENGTH = re.compile(r"k?m|ft|feet|gpm|met(re|er)s?|mi(les)?")
_WORSE_WHEN_LOW = re.compile(r"visib|(^|_)(vis|ceil)(_|$)|ceiling|cloud_base")
_RAIN = re.compile(r"precip|rain|^(tp|tprate)(_|$)")


class _Rescaling(NamedTuple):
    """A limit of at least `least`, for a quantity whose name fits `name` and unit `unit`, can only be in `meant`."""

    name: re.Pattern[str]
    unit: str
    least: float
    meant: str
    factor: float


_RESCALINGS = (
    _Rescaling(_RAIN, "m", 0.1, "mm", 1e-3),
    _Rescaling(_RAIN, "ms1?", 1e-4, "mm/h", 1e-3 / 3600),
    _Rescaling(re.compile(""), "(kgm2|mm)s1?", 0.05, "mm/h", 1 / 3600),
    _Rescaling(_WORSE_WHEN_LOW, "km", 100, "m", 1e-3),
)


def _words(band: Band) -> str:
    return values.key(f"{band.variable} {band.meaning}")


def is_bad_below(band: Band, source: Source) -> bool:
    """Whether low values are the bad ones.

    That is as the user says, and otherwise only for a visibility or a cloud base.
    """
    if source.bad:
        return source.bad == "below"
    return bool(_LENGTH.fullmatch(squeezed(band.unit)) and _WORSE_WHEN_LOW.search(_words(band)))


def test_for(series: Series, sample: np.ndarray, limit: float, notes: list[str]) -> Test:
    """Tells the cells in which the weather is bad. `sample` is one of the forecast's fields."""
    band = series.bands[0]
    unit, known = squeezed(band.unit), sample[np.isfinite(sample)]
    if _TEMPERATURE.fullmatch(unit):
        limit = _in_scale_of(sample, limit, series.label, notes)
    elif not unit and limit < 60 and len(known) and 220 < known.min() <= known.max() < 330:
        notes.append(f"{series.label} has no unit, and looks like kelvin. If it is, give the limit in kelvin too.")
    for rescaling in _RESCALINGS:
        if rescaling.name.search(_words(band)) and re.fullmatch(rescaling.unit, unit) and limit >= rescaling.least:
            notes.append(f"{series.label} is in {band.unit}, and the limit of {limit:g} is taken as {rescaling.meant}.")
            limit *= rescaling.factor
    if not is_bad_below(band, series.source):
        return lambda field: field > limit
    if series.source.bad is None:
        notes.append(f"{series.label}: {band.variable} is bad below the limit. `bad` can say otherwise.")
    return lambda field: field < limit


def _in_scale_of(temperatures: np.ndarray, limit: float, label: str, notes: list[str]) -> float:
    """A limit in the scale of the values.

    The values tell kelvin from Celsius. The unit's tag does not: converters often leave it wrong.
    """
    is_kelvin = bool((temperatures > _NO_AIR_IS).any())
    if is_kelvin == (limit > _NO_AIR_IS):
        return limit
    actual, meant = ("kelvin", "°C") if is_kelvin else ("°C", "kelvin")
    notes.append(f"{label} is in {actual}, and the limit of {limit:g} is taken as {meant}.")
    return limit + _FREEZING_K if is_kelvin else limit - _FREEZING_K
