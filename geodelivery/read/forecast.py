"""A forecast as the probability of bad weather, at its worst within the working period."""

import datetime as dt
from functools import reduce

import numpy as np
from pyproj import CRS

from geodelivery.model.errors import InputError, some
from geodelivery.model.geodata import Bounds, Grid
from geodelivery.model.plan import grouped
from geodelivery.model.settings import Settings
from geodelivery.read.raster import Band, list_bands, read_grid
from geodelivery.read.source import Source

_PERCENT = {"%", "percent", "percentage", "pct"}
_NO_UNIT = {"", "-", "1", "fraction", "probability", "proportion", "0-1", "0 - 1", "(0 - 1)"}
_ROUNDING = 1e-3


def read_forecast(source: Source, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> Grid:
    weather = settings.weather
    every = list_bands(source)
    # The project's own `variable` is meant for the files that name theirs.
    variable = source.variable or (weather.variable if any(band.variable for band in every) else None)
    bands = choose_bands(every, source, variable, source.band or weather.band)
    steps = steps_in_period(bands, source, settings, notes)
    first = read_grid(source, steps[0][0], crs, bounds)
    limit = _limit(source, settings, steps[0], first, notes)

    def field(band: Band) -> np.ndarray:
        return first.values if band is steps[0][0] else read_grid(source, band, crs, bounds).values

    if limit is None:
        if len(steps[0]) > 1:
            notes.append(
                f"{source.label}: the worst of its {len(steps[0])} bands counts. Choose one with weather.band."
            )
        worst = reduce(np.maximum, (_known(field(band)) for members in steps for band in members))
        values = _as_fraction(worst, bands[0], source, source.units or weather.units, notes)
    else:
        shares = (reduce(np.add, (_above(field(band), limit) for band in members)) / len(members) for members in steps)
        values = reduce(np.maximum, shares)
    return Grid(source.label, values, first.transform, first.crs)


def _known(probability: np.ndarray) -> np.ndarray:
    """Marks such as -9999 mean no value, whether or not the file says so."""
    return np.where(probability < -_ROUNDING, np.nan, probability)


def _above(values: np.ndarray, limit: float) -> np.ndarray:
    return np.where(np.isnan(values) | (values <= -999), np.nan, values > limit).astype(np.float32)


def choose_bands(bands: list[Band], source: Source, variable: str | None, number: int | None) -> list[Band]:
    """The bands of one quantity: its time steps and members. Anything more is for the user to choose."""
    if variable:
        chosen = [band for band in bands if variable.lower() in (band.variable.lower(), band.meaning.lower())]
        if not chosen:
            raise InputError(f"{source.label}: has no variable '{variable}'. Choose from: {_choices(bands)}.")
        bands = chosen
    if number is not None:
        if not (chosen := [band for band in bands if band.number == number]):
            raise InputError(f"{source.label}: has no band {number}. Choose from: {_choices(bands)}.")
        bands = chosen
    # A GeoTIFF's band descriptions may name members or hours, so only formats with true variables can be ambiguous.
    kinds = {
        (band.variable, band.level) for band in bands if band.meaning or band.level or band.dataset != str(source.file)
    }
    if len(kinds) > 1:
        key = "variable" if len({name for name, _ in kinds}) > 1 else "band"
        raise InputError(
            f"{source.label}: holds several fields. Choose one with weather.{key}, or with `{key}` beside its path: "
            f"{_choices(bands)}."
        )
    return bands


def _choices(bands: list[Band]) -> str:
    firsts = [same[0] for same in grouped(bands, lambda band: (band.variable, band.level)).values()]
    return some(
        (f"{band.variable} (band {band.number}: {band.level or band.meaning or 'unnamed'})" for band in firsts), 40
    )


def steps_in_period(bands: list[Band], source: Source, settings: Settings, notes: list[str]) -> list[list[Band]]:
    """The members of each time step that bears on the working period, with the steps just around it."""
    by_time = grouped(bands, lambda band: band.time)
    times = sorted(time for time in by_time if time is not None)
    if len(times) < len(by_time):
        return list(by_time.values())
    if settings.start is None:
        if len(times) > 1:
            notes.append(f"{source.label}: with no `start`, the worst of all {len(times)} time steps counts.")
        return list(by_time.values())
    # A start with no UTC offset could be anywhere on Earth.
    doubt_s = 0 if settings.start.tzinfo else 14 * 3600
    start = settings.start.replace(tzinfo=settings.start.tzinfo or dt.UTC).timestamp()
    end = start + settings.period_s
    if start < times[0] or end > times[-1]:
        first, last = (
            f"{dt.datetime(1970, 1, 1) + dt.timedelta(seconds=time):%Y-%m-%d %H:%M}" for time in (times[0], times[-1])
        )
        notes.append(f"{source.label} is for {first} to {last} UTC, which does not cover the working period.")
        if end + doubt_s < times[0] or start - doubt_s > times[-1]:
            return list(by_time.values())
    before = max((time for time in times if time <= start - doubt_s), default=times[0])
    after = min((time for time in times if time >= end + doubt_s), default=times[-1])
    return [by_time[time] for time in times if before <= time <= after]


def _limit(source: Source, settings: Settings, members: list[Band], first: Grid, notes: list[str]) -> float | None:
    """The value above which weather is bad, or None if the file already holds probabilities."""
    band, limit = members[0], settings.weather.limit
    unit = band.unit.strip().lower()
    if source.limit is not None or source.units in ("fraction", "percent"):
        return source.limit
    if unit not in _PERCENT | _NO_UNIT:
        if limit is None:
            raise InputError(
                f"{source.label}: {band.variable or 'its band'} is in {band.unit}, and is no probability. "
                f"Set weather.limit to the value in {band.unit} above which drones stay down."
            )
        return limit
    # One limit for several files must not turn a probability among them into fair weather.
    if limit is not None and (unit in _PERCENT or (len(members) == 1 and not (first.values > 1).any())):
        notes.append(
            f"{source.label} holds probabilities, so weather.limit does not apply. A `limit` beside its path would."
        )
        return None
    return limit


def _as_fraction(values: np.ndarray, band: Band, source: Source, units: str, notes: list[str]) -> np.ndarray:
    highest = float(np.nanmax(values, initial=0))
    if units == "auto":
        tagged = band.unit.strip().lower() in _PERCENT
        units = "percent" if tagged or highest > 1 + _ROUNDING else "fraction"
        if units == "percent" and not tagged:
            notes.append(
                f"{source.label} reaches {highest:g}, and is read as percent. For other values set weather.limit."
            )
    whole = 100 if units == "percent" else 1
    if highest > whole * (1 + _ROUNDING):
        raise InputError(
            f"{source.label}: holds {highest:g}, but a probability is at most {whole}. "
            "Set weather.limit for a forecast of values, weather.units for percent, or mark the value as nodata."
        )
    return np.clip(values / np.float32(whole), 0, 1)
