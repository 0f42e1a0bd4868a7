"""Wind from u and v rasters."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
from pyproj import CRS

from geodelivery.errors import InputError, some
from geodelivery.model.map_inputs import Bounds, Grid, Wind
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import REGRID, Band, Scatter
from geodelivery.read.rasters.band_selection import band_lister, choose_bands
from geodelivery.read.rasters.crop_to_area import read_grid
from geodelivery.read.rasters.forecast_steps import Series, as_series, spans_of, steps_in_period
from geodelivery.read.tables import values
from geodelivery.read.weather.names_and_units import unit_of
from geodelivery.settings.project_sections import Settings

_NAMES = {
    "u": re.compile(r"\d*u(grd|wnd|as?|_?\d+m?|_wind|_component_of_wind\w*)?|(grid_)?eastward_wind|x_wind\w*"),
    "v": re.compile(r"\d*v(grd|wnd|as?|_?\d+m?|_wind|_component_of_wind\w*)?|(grid_)?northward_wind|y_wind\w*"),
}


def read_wind(sources: list[Source], settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> Wind:
    """Wind from files with both components, or from some for u and some for v."""
    with band_lister() as list_bands:
        listed = [(source, list_bands(source)) for source in sources]
        u, v = (_series(listed, component) for component in "uv")
        us, vs = (_grids(series, settings, crs, bounds, notes) for series in (u, v))
        if [time for time, _ in us] != [time for time, _ in vs]:
            raise InputError(
                f"{u.label}: u has {len(us)} steps and v has {len(vs)}, or their times differ. Give a pair."
            )
        spans = spans_of(u, (time for time, _ in us), settings)
        steps = [(one[1], other[1]) for one, other in zip(us, vs)]
        return Wind(steps, _follows_grid(u, notes), [spans[time] for time, _ in us])


def _named(bands: list[Band], component: str) -> list[Band]:
    return [band for band in bands if component_of(band) == component]


def component_of(band: Band) -> str | None:
    """u or v, if its name says so."""
    names = values.key(band.variable), values.key(band.meaning)
    return next((component for component, pattern in _NAMES.items() if any(map(pattern.fullmatch, names))), None)


def _series(listed: list[tuple[Source, list[Band]]], component: str) -> Series:
    chosen = []
    for position, (source, bands) in enumerate(listed):
        is_named = any(_named(bands, either) for either in "uv")
        # Two files that do not say otherwise are u, then v.
        is_chosen = source.variable or source.band or not is_named
        holds = source.component or ("uv"[position] if len(listed) == 2 and is_chosen else None)
        if holds not in (None, component):
            continue
        if source.variable or source.band:
            if not holds:
                raise InputError(
                    f"{source.label}: choose each component, "
                    "as in wind = { u = { path = ..., band = 2 }, v = ... }."
                )
        elif named := _named(bands, component):
            bands = named
        elif not holds:
            if len(bands) != 2 or is_named or any(band.meaning for band in bands):
                continue
            bands = [bands["uv".index(component)]]
        chosen.append((source, choose_bands(bands, source)))
    series = as_series(chosen)
    if not series:
        labels = some(source.label for source, _ in listed)
        raise InputError(f"{labels}: has no {component} component of wind. Give wind = {{ u = ..., v = ... }}.")
    if len({component.bands[0].layout() for component in series}) > 1:
        raise InputError(
            f"{some(component.label for component in series)}: are on different grids. Give the wind of one model."
        )
    return replace(series[0], bands=[band for component in series for band in component.bands])


def _grids(
    series: Series, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]
) -> list[tuple[float | None, Grid]]:
    """Each member of each step in the working period, with its time."""
    load = partial(_in_ms, crs=crs, bounds=bounds)
    steps = sorted(steps_in_period(series, load, settings, notes), key=lambda step: step.time or 0)
    grids = [(step.time, step.members[name]) for step in steps for name in sorted(step.members, key=str)]
    return grids or [(None, load(series.bands[0]))]


def _in_ms(band: Band, crs: CRS, bounds: Bounds) -> Grid:
    if (unit := unit_of("wind_ms", values.key(band.unit) or "ms")) is None:
        raise InputError(
            f"{band.label}: {band.variable} is in {band.unit}, which is no speed. Choose u and v of the wind."
        )
    grid = read_grid(band, crs, bounds, np.mean)
    return replace(grid, values=grid.values * np.float32(unit.factor))


def _follows_grid(u: Series, notes: list[str]) -> bool:
    band, layout = u.bands[0], u.bands[0].layout()
    stated = u.source.axes == "grid" if u.source.axes else band.along_grid
    if isinstance(layout, Scatter):
        if stated:
            raise InputError(
                f"{u.label}: u and v follow a grid whose directions are unknown. "
                f'If they are east and north, add axes = "earth". Otherwise: {REGRID}'
            )
        return False
    is_rotated = layout.crs.is_geographic and layout.crs.is_derived
    if stated is None and is_rotated:
        notes.append(f'{u.label}: u and v are taken to follow its rotated grid. If not, add axes = "earth".')
        return True
    if stated is None and layout.crs.is_projected:
        notes.append(f'{u.label}: u and v are taken as east and north. If they follow its grid, add axes = "grid".')
    return bool(stated)
