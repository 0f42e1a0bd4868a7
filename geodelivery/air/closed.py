"""Which areas are closed to a flight, and why."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import shapely
from scipy import ndimage

from geodelivery.air.area import Area, burn
from geodelivery.model.errors import InputError, some
from geodelivery.model.geodata import Activity, Grid, Volume, Zone
from geodelivery.model.plan import grouped
from geodelivery.model.settings import Settings

_DAY_S = 86400
_HIGHEST_GROUND_M = 8849.0
_QUARTER_SEGMENTS = 12
_HAIR_M = 0.01


@dataclass(frozen=True, eq=False)
class ClosedArea:
    cause: Literal["restricted", "weather", "terrain"]
    name: str
    shape: Any


def closed_zones(
    zones: list[Zone], settings: Settings, altitude_m: float, area: Area, ground: Grid | None, notes: list[str]
) -> list[ClosedArea]:
    """The zones that bind a flight between the ground and `altitude_m` during the working period."""
    granted = {name.strip().casefold() for name in settings.air.granted}
    closed, doubtful = [], []
    for zone in zones:
        is_granted = bool({zone.name.casefold(), zone.identifier.casefold()} & granted)
        if zone.rule == "open" or (is_granted and zone.rule != "prohibited") or not _is_active(zone, settings):
            continue
        doubts = list(zone.doubts) + ["it is prohibited, so air.granted cannot open it"] * is_granted
        if any(activity != Activity() for activity in zone.activity) and not (settings.start and settings.start.tzinfo):
            doubts.append("it has set times, and the project has no `start` with a UTC offset")
        met = [_part_met(volume, settings, altitude_m, area, ground, doubts) for volume in zone.volumes]
        shape = area.clip(shapely.union_all([_widen(part, settings.air.zone_buffer_m) for part in met]))
        if not shape.is_empty:
            closed.append(ClosedArea("restricted", zone.name, shape))
            doubtful += [(doubt, zone.name) for doubt in dict.fromkeys(doubts)]
    for doubt, same in grouped(doubtful, lambda pair: pair[0]).items():
        notes.append(f"Closed in doubt: {some(name for _, name in same)}. For each, {doubt}.")
    known = {name.casefold() for zone in zones for name in (zone.name, zone.identifier)}
    if unknown := [name for name in settings.air.granted if name.strip().casefold() not in known]:
        notes.append(f"air.granted: no zone in the study area is called {some(unknown)}.")
    return closed


def _widen(shape: Any, metres: float) -> Any:
    if not metres and isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    # A buffer's round corners are chords, which would come closer than asked.
    return shape.buffer(max(metres / math.cos(math.pi / 2.6 / _QUARTER_SEGMENTS), _HAIR_M), quad_segs=_QUARTER_SEGMENTS)


def _is_active(zone: Zone, settings: Settings) -> bool:
    if not zone.activity or settings.start is None:
        return True
    doubt_s = 0 if settings.start.tzinfo else 14 * 3600
    start = settings.start.replace(tzinfo=settings.start.tzinfo or dt.UTC).timestamp()
    return any(_overlaps(activity, start - doubt_s, start + settings.period_s + doubt_s) for activity in zone.activity)


def _overlaps(activity: Activity, start: float, end: float) -> bool:
    start, end = max(start, activity.start), min(end, activity.end)
    if start > end or not activity.schedules:
        return start <= end
    return any(
        (day + 3) % 7 in schedule.days  # Day 0, in 1970, was a Thursday.
        and day * _DAY_S + schedule.start_s <= end
        and day * _DAY_S + schedule.end_s >= start
        for day in range(int(start // _DAY_S) - 2, int(end // _DAY_S) + 2)
        for schedule in activity.schedules
    )


def _part_met(
    volume: Volume, settings: Settings, altitude_m: float, area: Area, ground: Grid | None, doubts: list[str]
) -> Any:
    """Where a flight meets a volume. It climbs from the ground, so it cannot count on passing over one."""
    floor, ceiling, nothing = volume.floor, volume.ceiling, shapely.Polygon()
    if floor.above == "ground" and floor.metres > altitude_m:
        return nothing
    lowest_m = floor.metres - altitude_m if floor.above == "sea" else -math.inf
    highest_m = ceiling.metres if ceiling.above == "sea" else math.inf
    if ground is None:
        if lowest_m > (_HIGHEST_GROUND_M if settings.air.ground_m is None else settings.air.ground_m):
            return nothing
        if lowest_m > 0 and settings.air.ground_m is None:
            doubts.append("the floor is above sea level and the ground is unknown: give data.terrain or air.ground_m")
        return volume.shape
    under = burn([volume.shape], ground)
    heights = ground.values
    met = (
        under
        & (_highest_near(ground) >= lowest_m)
        & (ndimage.minimum_filter(np.nan_to_num(heights, nan=-np.inf), 3) <= highest_m)
    )
    if (met == under).all():
        return volume.shape
    return volume.shape.intersection(area.outline(ground, met))


def _highest_near(ground: Grid) -> np.ndarray:
    """Height between cell centres is interpolated, so a cell's neighbours count."""
    return ndimage.maximum_filter(np.nan_to_num(ground.values, nan=np.inf), 3)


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
    highest = _highest_near(ground)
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
