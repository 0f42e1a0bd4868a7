"""A weather history from a station's table, and what it shares with one from rasters."""

import datetime as dt
import itertools
import re
from typing import NamedTuple

import numpy as np

from geodelivery.errors import InputError, some
from geodelivery.model.flight.energy import HOUR_S
from geodelivery.model.weather_history import LIMITS, History
from geodelivery.read.input_source import Source
from geodelivery.read.tables import headers, values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.dates import read_dates
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.weather.names_and_units import Unit, is_rate, is_second_best, quantity_of, unit_of
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.size_limits import MAX_DAYS

_LINES_ABOVE = 20
_POSSIBLE = {
    "wind_ms": (0, 120),
    "gust_ms": (0, 120),
    "rain_mm": (-0.01, 400),
    "temp_c": (-90, 60),
    "wind_from_deg": (0, 360),
}
"""A little beyond the world's records. Packed rain may lie just under 0."""
_TIMES = (
    "time_utc datetime date_time timestamp valid valid_time time_hour time_local local_time dt_iso "
    "date_time_utc date_time_lst date mess_datum"
)
_USUAL = {"time": headers.Usual(tuple(_TIMES.split()), lambda cell: any(map(str.isdigit, str(cell))))}
_MOSTLY = 0.5
_MARKS = {"M": None, "T": 0.001}
"""Airports write these for a missing value, and for a trace of rain."""
_OTHER_UNITS = {"rain_mm": "inch", "temp_c": "°F"}
_LEAST_WET_STEPS = 12
_ROUNDING_MM = 0.01


class Records(NamedTuple):
    """One quantity in our unit: POSIX seconds, and values shaped (record, row, column)."""

    seconds: np.ndarray
    values: np.ndarray
    is_rate: bool = False


def read_station(sources: list[Source], zone: dt.tzinfo | None, notes: list[str]) -> History:
    """Read a history from a station's tables.

    Times with no offset are in `zone`, or else in UTC. Several files follow each other.
    """
    parts: dict[str, list[Records]] = {}
    for source in sources:
        layer = read_layer(source, ROLES["history"].columns, notes, _USUAL, has_places=False)
        moments = _moments(layer, zone)
        zone = zone or moments[0].tzinfo
        seconds = np.array([moment.timestamp() for moment in moments])
        for quantity in _POSSIBLE:
            if (readings := _column(layer, quantity)) is not None:
                records = Records(seconds, readings[:, None, None], is_rate(layer.column(quantity)))
                parts.setdefault(quantity, []).append(records)
        layer.note_guesses()
        if unread := layer.unread():
            layer.note(f"{some(unread, 12)} is not read.")
    found = {
        name: Records(
            np.hstack([part.seconds for part in pieces]), np.vstack([part.values for part in pieces]), pieces[0].is_rate
        )
        for name, pieces in parts.items()
    }
    return by_the_hour(some(source.label for source in sources), found, zone or dt.UTC, notes)


def _moments(layer: Layer, zone: dt.tzinfo | None) -> list[dt.datetime]:
    layer.require("time")
    header = str(layer.column("time"))
    for other in layer.headers_like("date")[:1] if values.key(header) != "date" else layer.headers_like("hour")[:1]:
        days, hours = (other, header) if values.key(other) == "date" else (header, other)
        pairs = list(zip(layer.cells_under(days), map(values.text, layer.cells_under(hours))))
        if all(len(hour) < len("2026-06-01") for _, hour in pairs):
            whole = [
                f"{values.text(day).removesuffix(' 00:00:00')} {hour}{':00' * hour.isdigit()}" for day, hour in pairs
            ]
            layer.frame = layer.frame.assign(**{header: whole})
    found = read_dates(layer, "time")
    layer.faults += [
        f"{layer.where(at)}: has no time." for at, moment in enumerate(found) if not (moment or layer.faults)
    ]
    layer.raise_faults()
    if not any(isinstance(moment, dt.datetime) for moment in found):
        raise InputError(
            f"{layer.label}: '{header}' has no time of day. Give a row for each hour, as 2026-06-01 08:00."
        )
    moments = [
        moment if isinstance(moment, dt.datetime) else dt.datetime.combine(moment, dt.time())
        for moment in found
        if moment
    ]
    if {"utc", "gmt"} & set(headers.words_of(header)) or values.key(header) == "mess_datum":
        zone = dt.UTC
        layer.guessed.pop("time", None)
    elif stated := _stated_offset(layer.source):
        zone = stated
    elif not all(moment.tzinfo for moment in moments):
        layer.note(f"its times have no UTC offset, and are taken as {zone or 'UTC'}. A column time_utc is in UTC.")
    return [moment if moment.tzinfo else moment.replace(tzinfo=zone or dt.UTC) for moment in moments]


def _stated_offset(source: Source) -> dt.timezone | None:
    """The offset of a file's times, if it stands above their header, as in a CSV file from Open-Meteo."""
    if source.path is None or source.path.suffix.lower() not in (".csv", ".txt"):
        return None
    with source.path.open(encoding="utf-8", errors="replace") as file:
        rows = [re.split(r"[,;\t]", line.replace('"', "")) for line in itertools.islice(file, _LINES_ABOVE)]
    for names, cells in itertools.pairwise(rows):
        above = dict(zip(map(headers.squeezed, names), map(str.strip, cells)))
        stated = above.get("utcoffsetseconds", "")
        if re.fullmatch(r"-?\d{1,5}", stated) and abs(int(stated)) < 86400 and "time" not in above:
            return dt.timezone(dt.timedelta(seconds=int(stated)))
    return None


def _column(layer: Layer, quantity: str) -> np.ndarray | None:
    """A column's numbers. A cell that is no number counts as missing, unless most are such."""
    likely = [header for header in layer.free_headers().values() if quantity_of(header) == quantity]
    fittest = min(filter(None, (layer.column(quantity), *likely)), key=is_second_best, default=None)
    if fittest and fittest != layer.column(quantity) and quantity not in layer.source.columns:
        layer.guess(quantity, fittest)
    if (header := layer.column(quantity)) is None:
        return None
    unit = Unit(1.0) if layer.factor(quantity) != 1 else unit_of(quantity, header)
    if unit is None and quantity == "gust_ms" and (unit := unit_of("wind_ms", layer.column("wind_ms"))):
        layer.note(f"'{header}' states no unit, and is read in that of '{layer.column('wind_ms')}'.")
    elif unit is None:
        hint = f"Another would stand at its end, as in ({_OTHER_UNITS.get(quantity, 'mph')})."
        layer.note(f"'{header}' states no unit, and is read as {quantity}. {hint}")
    cells = [_MARKS.get(cell.strip(), cell) if isinstance(cell, str) else cell for cell in layer.frame[header]]
    layer.frame = layer.frame.assign(**{header: np.array(cells, object)})
    factor, offset = unit or Unit(1.0)
    numbers = np.array(layer.numbers(quantity, np.nan), float) * factor + offset
    if len(layer.faults) > _MOSTLY * len(numbers):
        layer.raise_faults()
    if layer.faults:
        layer.note(f"{len(layer.faults):,} cells of '{header}' are no numbers, and count as empty. {layer.faults[0]}")
        layer.faults.clear()
    is_only_if_wet = quantity == "rain_mm" and np.isnan(numbers).mean() > _MOSTLY and np.fmin.reduce(numbers) > 0
    if is_only_if_wet:
        layer.note(f"'{header}' is never 0 and mostly empty, so an empty cell is read as no rain.")
    return np.nan_to_num(numbers, nan=0.0) if quantity == "gust_ms" or is_only_if_wet else numbers


def by_the_hour(label: str, found: dict[str, Records], zone: dt.tzinfo, notes: list[str]) -> History:
    """A history with one value for each hour.

    A record counts for the hour in which its time lies. Of several the worst does, but even showers add up.
    """
    if not set(found) - {"wind_from_deg"}:
        raise InputError(
            f"{label}: has none of wind_ms, gust_ms, rain_mm and temp_c. "
            'Name yours beside its path, as in columns = { wind_ms = "FF" }.'
        )
    hours = np.unique(np.concatenate([records.seconds // HOUR_S for records in found.values()])).astype(np.int64)
    if hours[-1] - hours[0] > 24 * MAX_DAYS:
        raise InputError(f"{label}: spans {(hours[-1] - hours[0]) // 24:,} days, and the limit is {MAX_DAYS:,}.")
    hourly = {}
    for cause, (_, quantity, sign) in (LIMITS | {"from_deg": ("", "wind_from_deg", 1)}).items():
        if quantity in found:
            seconds, readings = found[quantity].seconds, _possible(label, quantity, found[quantity].values, notes)
            if cause == "rain" and not found[quantity].is_rate:
                seconds, readings = _rain_of_hours(label, seconds, readings, notes)
            hourly[cause] = np.full((len(hours), *readings.shape[1:]), np.nan, readings.dtype)
            (np.fmax if sign > 0 else np.fmin).at(hourly[cause], np.searchsorted(hours, seconds // HOUR_S), readings)
    if len(hours) > 1 and (step_h := np.median(np.diff(hours))) > 1:
        notes.append(f"{label}: has a record every {step_h:g} hours. Each counts as one hour, with all of its rain.")
    return History(label, hours, hourly, zone)


def _rain_of_hours(
    label: str, seconds: np.ndarray, readings: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The rain of each hour.

    A time that is given twice counts once. ERA5-Land's totals since midnight are taken apart.
    """
    order = np.argsort(seconds, kind="stable")
    seconds, firsts = np.unique(seconds[order], return_index=True)
    readings, steps_s = np.fmax.reduceat(readings[order], firsts), np.diff(seconds)
    if not len(steps_s) or steps_s.min() != np.median(steps_s):
        return seconds, readings
    if steps_s.min() < HOUR_S:
        firsts = np.unique(seconds // HOUR_S, return_index=True)[1]
        sums = np.add.reduceat(np.nan_to_num(readings), firsts)
        return seconds[firsts], np.where(np.isnan(np.fmax.reduceat(readings, firsts)), np.nan, sums)
    added, goes_on = np.diff(readings, axis=0), np.diff((seconds - 1) // (24 * HOUR_S)) == 0
    falls, is_wet = (np.fmax.reduce(mm, axis=(1, 2)) > _ROUNDING_MM for mm in (-added, readings[:-1]))
    if falls.any() and not falls[goes_on].any() and is_wet[goes_on].sum() >= _LEAST_WET_STEPS:
        notes.append(f"{label}: its rain only falls back at midnight UTC, so it is read as a total since then.")
        readings[1:][goes_on] = np.maximum(added[goes_on], 0)
    return seconds, readings


def _possible(label: str, quantity: str, readings: np.ndarray, notes: list[str]) -> np.ndarray:
    least, most = _POSSIBLE[quantity]
    if not (is_wrong := (readings < least) | (readings > most)).any():
        return readings
    worst = f"{readings[is_wrong][np.abs(readings[is_wrong]).argmax()]:.5g}"
    if is_wrong.sum() > _MOSTLY * np.isfinite(readings).sum() and quantity != "wind_from_deg":
        raise InputError(f"{label}: most values of {quantity} cannot be, such as {worst}. State its unit, as in (°F).")
    note = f"{label}: {quantity} has impossible values, such as {worst}. They are left out: {is_wrong.sum():,} in all."
    notes += [note] * (note not in notes)
    return np.where(is_wrong, np.nan, readings)
