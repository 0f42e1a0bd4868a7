"""The wind as a grid over the study area."""

import math
from dataclasses import replace

import numpy as np
from pyproj import CRS

from geodelivery.air.study_area import Area, burn, cell_size_m
from geodelivery.errors import InputError
from geodelivery.geo.transforms import transformer
from geodelivery.geo.warping import warp
from geodelivery.model.map_inputs import Grid, Wind
from geodelivery.settings.project_sections import Settings

_FEWEST_CELLS, _MOST_CELLS, _MOST_IN_ALL_STEPS = 10_000, 250_000, 4_000_000


def wind_grid(wind: Wind | None, settings: Settings, area: Area) -> Grid | None:
    """Wind along the working CRS's axes, shaped (step, row, column, 2). None in calm air."""
    weather = settings.weather
    if wind is None and not weather.wind_speed_ms:
        return None
    onto = area.grid(_cell_m(wind, area), np.nan)
    if wind is None:
        towards = math.radians(weather.wind_from_deg + 180)
        steps = [np.full(onto.values.shape, weather.wind_speed_ms * complex(math.sin(towards), math.cos(towards)))]
    else:
        steps = [warp(u, onto, "bilinear") + 1j * warp(v, onto, "bilinear") for u, v in wind.steps]
    label = wind.steps[0][0].label if wind else ""
    if np.isnan(steps[0][burn([area.core], onto)]).all():
        raise InputError(f"{label}: has no wind where the sites and deliveries are. Give a raster that covers them.")
    turned = np.array(steps) * _turn(wind.steps[0][0].crs if wind and wind.along_grid else CRS.from_epsg(4326), onto)
    return replace(onto, label=label, values=np.stack([turned.real, turned.imag], axis=-1).astype(np.float32))


def _cell_m(wind: Wind | None, area: Area) -> float:
    """Half the size of the wind's own cells, as far as that is of use and fits in the memory."""
    coarsest_m = area.usual_cell_m(_FEWEST_CELLS)
    if wind is None:
        return coarsest_m
    finest_m = area.usual_cell_m(min(_MOST_CELLS, _MOST_IN_ALL_STEPS // len(wind.steps)))
    return min(coarsest_m, max(finest_m, cell_size_m(wind.steps[0][0]) / 2))


def _turn(axes: CRS, onto: Grid) -> np.ndarray:
    """For each cell, the unit complex number that turns a vector from another CRS's axes to the grid's."""
    rows, columns = np.indices(onto.values.shape) + 0.5
    x, y = onto.transform @ (columns, rows)
    own_x, own_y = transformer(onto.crs, axes)(x, y)
    up_x, up_y = transformer(axes, onto.crs)(own_x, own_y + (1e-4 if axes.is_geographic else 10))
    up = (up_x - x) + 1j * (up_y - y)
    return up / np.abs(up) / 1j
