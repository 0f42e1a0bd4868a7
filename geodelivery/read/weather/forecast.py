"""Forecasts as the probability of bad weather within the working period."""

import itertools
from collections.abc import Iterable, Iterator
from functools import partial, reduce

import numpy as np
from pyproj import CRS

from geodelivery.errors import WARNING, InputError, some
from geodelivery.model.map_inputs import Bounds, Forecast, Grid, Span
from geodelivery.model.weather_history import LIMITS, strictest
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import Band
from geodelivery.read.rasters.band_selection import band_lister, choose_bands
from geodelivery.read.rasters.crop_to_area import read_grid
from geodelivery.read.rasters.forecast_steps import Series, Step, as_series, spans_of, steps_in_period
from geodelivery.read.rasters.running_totals import by_step, with_spans
from geodelivery.read.weather import limit_units
from geodelivery.read.weather.names_and_units import is_second_best, quantity_of, unit_of
from geodelivery.settings.project_sections import Settings

_PERCENT = {"%", "percent", "percentage", "pct"}
_NO_UNIT = {"", "-", "1", "fraction", "probability", "proportion", "0-1", "0 - 1", "(0 - 1)"}
_ROUNDING = 1e-3


def read_forecasts(
    sources: list[Source], settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]
) -> list[Forecast]:
    with band_lister() as list_bands:
        chosen = []
        unheld = set(strictest(settings.drone_types.values())) - {"wind"}
        for source in sources:
            bands = list_bands(source)
            source = _with_defaults(source, bands, settings)
            limited = _at_the_drones_limits(source, bands, settings, notes)
            chosen += [
                (limited_source, choose_bands(bands, limited_source)) for limited_source in limited.values() or [source]
            ]
            unheld -= set(limited)
        if sources and unheld:
            keys = some(f"drone.{limit.key}" for cause, limit in LIMITS.items() if cause in unheld)
            notes.append(
                f"{WARNING}No forecast is held against {keys}. That takes one of the quantity, with no `limit`."
            )
        return [_probability(series, settings, crs, bounds, notes) for series in as_series(chosen)]


def _at_the_drones_limits(source: Source, bands: list[Band], settings: Settings, notes: list[str]) -> dict[str, Source]:
    """Where no limit is given, a source for each cause that a drone limits. The wind stands in for gusts."""
    if source.limit is not None or settings.weather.limit is not None or source.band or source.units:
        return {}
    chosen = choose_bands(bands, source) if source.variable else bands
    fields, found = {f"{band.variable} {band.meaning}": band for band in chosen}, {}
    for cause, limit in strictest(settings.drone_types.values()).items():
        key, quantity, sign = LIMITS[cause]
        wanted = (quantity, "wind_ms") if cause == "gust" else (quantity,)
        likely = [
            fields[name]
            for quantity in wanted
            for name in sorted(fields, key=is_second_best)
            if quantity_of(name) == quantity
        ]
        for band in likely:
            if unit := unit_of(quantity, band.unit):
                options = {"variable": band.variable, "limit": (limit - unit.offset) / unit.factor}
                found[cause] = source.model_copy(update=options | {"bad": "above" if sign > 0 else "below"})
                notes.append(f"{source.label}: {band.variable} is held against drone.{key}.")
                break
    return found


def _with_defaults(source: Source, bands: list[Band], settings: Settings) -> Source:
    """A source with the options under [weather] that fit it.

    The options under [weather] are meant for the files that they fit.
    """
    if source.units in ("m", "ft"):
        raise InputError(f'{source.label}: units = "{source.units}" is for terrain. Write "fraction" or "percent".')
    fitting = ["band", "bands", "bad"]
    fitting += ["variable"] if any(band.variable for band in bands) else []
    fitting += ["level"] if any(band.position.levels for band in bands) else []
    return source.model_copy(
        update={name: getattr(settings.weather, name) for name in fitting if getattr(source, name) is None}
    )


def _probability(series: Series, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> Forecast:
    series = with_spans(series, notes)
    source, band = series.source, series.bands[0]
    is_bad_below = limit_units.is_bad_below(band, source)
    load = partial(read_grid, crs=crs, bounds=bounds, pool=np.min if is_bad_below else np.max)
    series, load_step = by_step(series, load, notes)
    steps = steps_in_period(series, load_step, settings, notes)
    first = next(steps, None) or Step(None, {None: load(band)})
    sample = next(iter(first.members.values()))
    ahead, steps = itertools.tee(itertools.chain([first], steps))
    limit = _limit(series, settings, ahead, notes)
    del ahead  # It would keep every step in memory.
    if len({band.position.unnamed for band in series.bands}) > 1 and not source.bands:
        notes.append(
            f"{series.label} does not say whether its bands are times or ensemble members, so the worst counts. "
            'Say which with bands = "times" or bands = "members".'
        )
    # Where gaps count as open, a gap in one step must not hide a storm in another.
    gaps_are_open = settings.weather.missing == "open"
    worse = np.fmax if gaps_are_open else np.maximum
    if limit is None:
        chances = _by_time(
            ((step.time, _known(member.values)) for step in steps for member in step.members.values()), worse
        )
        whole = _whole(reduce(np.fmax, chances.values()), series, source.units or settings.weather.units, notes)
        chances = {time: np.clip(chance / np.float32(whole), 0, 1) for time, chance in chances.items()}
    else:
        is_bad = limit_units.test_for(series, sample.values, limit, notes)
        chances = _by_time(((step.time, _share(step, is_bad, gaps_are_open)) for step in steps), worse)

    def worst_at(times: Iterable[float | None]) -> Grid:
        return Grid(series.label, reduce(worse, (chances[time] for time in times)), sample.transform, sample.crs)

    spans = spans_of(series, chances, settings)
    spells = [
        (Span(*ends), worst_at(time for time, span in spans.items() if span.overlaps(*ends)))
        for ends in itertools.pairwise(sorted({end for span in spans.values() for end in span}))
    ]
    return Forecast(worst_at(chances), spells)


def _by_time(chances: Iterator[tuple[float | None, np.ndarray]], worse: np.ufunc) -> dict[float | None, np.ndarray]:
    worst: dict[float | None, np.ndarray] = {}
    for time, chance in chances:
        worst[time] = worse(worst.get(time, chance), chance)
    return worst


def _known(probability: np.ndarray) -> np.ndarray:
    """The values, with NaN for none. Marks such as -9999 mean no value, whether or not the file says so."""
    return np.where(probability < -_ROUNDING, np.nan, probability)


def _share(step: Step, is_bad: limit_units.Test, gaps_are_open: bool) -> np.ndarray:
    """The share of a step's members in which the weather is bad."""
    bad, known = np.zeros((2, *next(iter(step.members.values())).values.shape), np.float32)
    for grid in step.members.values():
        has_value = grid.values > -999
        known += has_value
        bad += has_value & is_bad(grid.values)
    needed = 1 if gaps_are_open else len(step.members)
    return np.where(known >= needed, bad / np.maximum(known, 1), np.float32(np.nan))


def _limit(series: Series, settings: Settings, steps: Iterator[Step], notes: list[str]) -> float | None:
    """The value beyond which weather is bad, or None if the file already holds probabilities."""
    source, band, limit = series.source, series.bands[0], settings.weather.limit
    unit = band.unit.strip().lower()
    if source.limit is not None or source.units in ("fraction", "percent"):
        return source.limit
    if limit is None:
        if unit not in _PERCENT | _NO_UNIT:
            raise InputError(
                f"{series.label}: {band.variable or 'its band'} is in {band.unit}, and is no probability. "
                f"Set weather.limit to the value in {band.unit} beyond which drones stay down."
            )
        if source.bad == "below":
            raise InputError(f'{series.label}: bad = "below" needs a `limit`. Give the value below which it is bad.')
        return None
    # One limit for several files must not turn a probability among them into fair weather.
    are_small = (
        len(step.members) == 1 and not (grid.values > 1).any() for step in steps for grid in step.members.values()
    )
    if unit in _PERCENT or (unit in _NO_UNIT and source.bad != "below" and all(are_small)):
        notes.append(
            f"{series.label} holds probabilities, so weather.limit does not apply. A `limit` beside its path would."
        )
        return None
    return limit


def _whole(values: np.ndarray, series: Series, units: str, notes: list[str]) -> int:
    """The value that stands for a certainty."""
    highest = float(np.nanmax(values, initial=0))
    if units == "auto":
        tagged = series.bands[0].unit.strip().lower() in _PERCENT
        units = "percent" if tagged or highest > 1 + _ROUNDING else "fraction"
        if units == "percent" and not tagged:
            notes.append(
                f"{series.label} reaches {highest:g}, and is read as percent. For other values set weather.limit."
            )
    whole = 100 if units == "percent" else 1
    if highest > whole * (1 + _ROUNDING):
        raise InputError(
            f"{series.label}: holds {highest:g}, but a probability is at most {whole}. "
            "Set weather.limit for a forecast of values, weather.units for percent, or mark the value as nodata."
        )
    return whole
