"""Areas that are closed to a flight, and those of them that weather and terrain close."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import ndimage

from geodelivery.air.area import Area
from geodelivery.model.errors import InputError
from geodelivery.model.geodata import Grid
from geodelivery.model.settings import Settings


@dataclass(frozen=True, eq=False)
class ClosedArea:
    cause: Literal["restricted", "weather", "terrain"]
    name: str
    shape: Any


def closed_weather(forecast: Grid, settings: Settings, area: Area, notes: list[str]) -> list[ClosedArea]:
    missing = area.outline(forecast, np.isnan(forecast.values))
    if np.isnan(forecast.values).all() or missing.covers(area.core):
        raise InputError(
            f"{forecast.label}: has no value where the sites and deliveries are. "
            "Give a forecast that covers them, and check its CRS."
        )
    # Stored as float32, a probability of just the accepted value must not count as more.
    bad = area.outline(forecast, forecast.values > np.float32(settings.weather.max_probability) + 1e-6)
    closed = [ClosedArea("weather", forecast.label, bad)]
    if settings.weather.missing == "closed":
        closed += _unknown("weather", forecast.label, missing, area, notes)
    elif not missing.is_empty:
        notes.append(f"{forecast.label} has no value in part of the area. weather.missing leaves that part open.")
    return [entry for entry in closed if not entry.shape.is_empty]


def closed_terrain(
    ground: Grid, settings: Settings, altitude_m: float, area: Area, notes: list[str]
) -> list[ClosedArea]:
    """`ground` has the highest ground in each cell."""
    highest = ground.values
    closed = _unknown("terrain", ground.label, area.outline(ground, np.isinf(highest)), area, notes)
    if (ceiling_m := settings.air.ceiling_m) is not None:
        ridges = area.outline(ground, np.isfinite(highest) & (highest + altitude_m > ceiling_m))
        closed += [ClosedArea("terrain", f"above the ceiling of {ceiling_m:g} m", ridges)] * (not ridges.is_empty)
    return closed


def closed_wind(wind: Grid, area: Area, notes: list[str]) -> list[ClosedArea]:
    unknown = ndimage.maximum_filter(np.isnan(wind.values).any(axis=(0, 3)), 3)
    return _unknown("weather", wind.label, area.outline(wind, unknown), area, notes)


def _unknown(cause: Any, label: str, shape: Any, area: Area, notes: list[str]) -> list[ClosedArea]:
    """Close what a raster does not cover. That is worth a note where it lies among the places."""
    if shape.is_empty:
        return []
    if share := shape.intersection(area.core).area / area.core.area:
        notes.append(f"{label} has no value for {max(share, 0.001):.1%} of the area. That part is closed to drones.")
    return [ClosedArea(cause, f"no value in {label}", shape)]
