"""Judge the user's driving times and distances against the straight line."""

import re

import numpy as np
import pandas as pd

from geodelivery.errors import some
from geodelivery.read.tables import headers, values
from geodelivery.read.tables.column_access import Layer

_FASTEST_KMH = 200.0
_SLOWEST_KMH = 3.0
_TELLING_M = 100.0
"""Over less, the way from an address to its road decides."""
_FAR_M = 1000.0
_LONGEST_DETOUR = 4.0
_HUGE = 1e8
"""Routers write their largest integer for no way, some in tenths."""
_ROUND_MARK = re.compile(r"9{3,}|10{5,}|32767|65535")


def blank_markers(layer: Layer, name: str) -> None:
    """Empty the cells that mark a pair with no route: -1, infinity, or a huge number such as 99999."""
    if (header := layer.column(name)) is None:
        return
    cells = layer.cells(name)
    raw = values.plain_numbers(cells, layer.decimal_comma)
    raw = raw if len(raw) else pd.to_numeric(pd.Series(cells, dtype=object), errors="coerce").to_numpy(float)
    is_marker = (raw >= _HUGE) | np.isin(raw, (-1, -99, -999, -9999, -np.inf))
    others = raw[~is_marker & (raw >= 0)]
    largest = others.max(initial=0)
    if _ROUND_MARK.fullmatch(f"{largest // 1:.0f}") and largest > 5 * others[others < largest].max(initial=0) > 0:
        is_marker |= raw == largest
    if is_marker.any():
        marks = some(f"{mark:.10g}" for mark in np.unique(raw[is_marker]))
        rows = some(layer.frame.index[is_marker])
        layer.note(
            f"{marks} in '{header}' marks a pair with no way, and is read as an empty cell: {layer.row_word} {rows}."
        )
        layer.frame = layer.frame.copy(deep=False)
        layer.frame[header] = layer.frame[header].astype(object).mask(is_marker, None)


def lengths_m(layer: Layer, name: str, read: np.ndarray, straight_m: np.ndarray) -> np.ndarray:
    """A column that states no unit is taken in the first by which its drives are no shorter than straight lines."""
    is_telling = (straight_m > _TELLING_M) & (read > 0)
    if not is_telling.any():
        return read
    detour, header = np.median(read[is_telling] / straight_m[is_telling]), layer.column(name)
    if not _states_its_unit(layer, name):
        for unit, factor, least in (("kilometres", 1000.0, 0.95), ("miles", 1609.344, 0.9)):
            if least <= detour * factor <= _LONGEST_DETOUR:
                layer.note(
                    f"'{header}' is read in {unit}, since in metres its drives would be shorter than the straight "
                    "line. To state its unit, call it length_m, length_km or length_mi."
                )
                return read * factor
    if not 0.9 <= detour <= _LONGEST_DETOUR:
        layer.note(f"by '{header}', a usual drive is {detour:.2g} times its straight line. Check its unit and the ids.")
    return read


def times_s(layer: Layer, read: np.ndarray, straight_m: np.ndarray) -> np.ndarray:
    """A column that states no unit is taken in the first that gives a speed at which trucks drive."""
    is_telling = (straight_m > _TELLING_M) & (read > 0)
    if not is_telling.any():
        return read
    usual_kmh, header = 3.6 * np.median(straight_m[is_telling] / read[is_telling]), layer.column("time_s")
    if not _SLOWEST_KMH <= usual_kmh <= _FASTEST_KMH and not _states_its_unit(layer, "time_s"):
        for unit, factor in (("minutes", 60.0), ("hours", 3600.0), ("milliseconds", 0.001)):
            if _SLOWEST_KMH <= usual_kmh / factor <= _FASTEST_KMH:
                layer.note(
                    f"'{header}' is read in {unit}, since in seconds a usual drive would be at {usual_kmh:,.1f} km/h. "
                    "To state its unit, call it time_s, time_min or time_h."
                )
                return read * factor
    if usual_kmh < _SLOWEST_KMH:
        layer.note(f"by '{header}', a usual drive covers its straight line at {usual_kmh:.2g} km/h. Check its unit.")
    return read


def without_zeros_for_no_way(
    layer: Layer, pairs: np.ndarray, time_s: np.ndarray, length_m: np.ndarray, straight_m: np.ndarray
) -> np.ndarray:
    """The times, with NaN between far points that have 0 s and 0 m both ways. One way only may be meant to be free."""
    is_zero = (time_s == 0) & (length_m == 0) & (straight_m > _FAR_M)
    zeros = set(map(tuple, pairs[is_zero].tolist()))
    is_zero[is_zero] = [(target, origin) in zeros for origin, target in pairs[is_zero].tolist()]
    if is_zero.any():
        layer.note(
            f"{layer.row_word} {some(layer.frame.index[is_zero])} has 0 s and 0 m both ways, between points over "
            f"{_FAR_M / 1000:g} km apart. That is read as no way."
        )
    return np.where(is_zero, np.nan, time_s)


def note_too_fast(layer: Layer, time_s: np.ndarray, straight_m: np.ndarray) -> None:
    if (is_fast := (straight_m > 5 * _TELLING_M) & (3.6 * straight_m > _FASTEST_KMH * time_s)).any():
        layer.note(
            f"{layer.row_word} {some(layer.frame.index[is_fast])} covers its straight line at over {_FASTEST_KMH:g} "
            f"km/h, and is taken as it is. Check the unit of '{layer.column('time_s')}'. For no way, empty the cell."
        )


def _states_its_unit(layer: Layer, name: str) -> bool:
    """Whether a column states its unit: in its header, by the name that the user gave it, or in its cells."""
    header = layer.column(name)
    return (
        name not in layer.guessed
        or headers.stated_factor(header, name) is not None
        or headers.squeezed(header) in headers.units_of(name)
        or any(
            isinstance(cell, str) and re.search(r"\d\s*(:|[a-df-z])", cell.lower()) for cell in layer.cells(name)[:999]
        )
    )
