"""Which zones bind a flight, by their rules, times and heights."""

import datetime as dt
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geodelivery.air.area import Area, burn
from geodelivery.air.closed import ClosedArea
from geodelivery.air.ground import Ground
from geodelivery.model.errors import some
from geodelivery.model.geodata import Activity, Grid, Volume, Zone
from geodelivery.model.plan import grouped
from geodelivery.model.settings import Settings

_DAY_S = 86400
_QUARTER_SEGMENTS = 12
_HAIR_M = 0.01


@dataclass(frozen=True, eq=False)
class FlownAir:
    """The air that drones use: from the ground up to `altitude_m`.

    The ground is the user's terrain, or else at most `ground_m`, or else at most the built-in `highest_ground`.
    """

    area: Area
    altitude_m: float
    ground: Ground | None
    ground_m: float | None
    highest_ground: Grid | None

    def part_met(self, volume: Volume, doubts: list[str]) -> Any:
        """Where a flight meets a volume. It climbs from the ground, so it cannot count on passing over one."""
        if volume.floor.above == "ground" and volume.floor.metres > self.altitude_m:
            return shapely.Polygon()
        reached_from_m = volume.floor.metres - self.altitude_m if volume.floor.above == "sea" else -math.inf
        if self.ground is not None:
            return self._over_terrain(volume, self.ground, reached_from_m, doubts)
        if self.ground_m is not None:
            return volume.shape if reached_from_m <= self.ground_m else shapely.Polygon()
        if reached_from_m <= 0:
            return volume.shape
        doubts.append("the floor is above sea level and the ground is unknown: give data.terrain or air.ground_m")
        estimate = self.highest_ground
        if estimate is None or not (is_low := estimate.values < reached_from_m).any():
            return volume.shape
        return volume.shape.intersection(self.area.outline(estimate, ~is_low))

    def _over_terrain(self, volume: Volume, ground: Ground, reached_from_m: float, doubts: list[str]) -> Any:
        under = burn([volume.shape], ground.highest)
        met = under & (ground.highest.values >= reached_from_m)
        if volume.ceiling.above == "sea":
            is_buried = ground.lowest.values > volume.ceiling.metres
            # A shelf may run into a mountain, but some of any zone must lie in the air.
            is_all_seen = volume.floor.above == "ground" or shapely.box(*self.area.bounds).covers(volume.shape)
            if is_all_seen and is_buried[under & np.isfinite(ground.lowest.values)].all() and is_buried[under].any():
                doubts.append("its ceiling lies under the ground")
            else:
                met &= ~is_buried
        if (met == under).all():
            return volume.shape
        return volume.shape.intersection(self.area.outline(ground.highest, met))


def closed_zones(zones: list[Zone], settings: Settings, air: FlownAir, notes: list[str]) -> list[ClosedArea]:
    """The zones that bind a flight during the working period."""
    granted = {name.strip().casefold() for name in settings.air.granted}
    period = settings.clock.posix_span(settings.period_s)
    closed, doubtful, expired = [], [], []
    for zone in zones:
        is_granted = bool({zone.name.casefold(), zone.identifier.casefold()} & granted)
        if zone.rule == "open" or (is_granted and zone.rule != "prohibited"):
            continue
        doubts = list(zone.doubts)
        if any(activity.start > activity.end for activity in zone.activity):
            doubts.append("it ends before it begins")
        elif period and zone.activity and not any(_overlaps(activity, *period) for activity in zone.activity):
            if (end := max(activity.end for activity in zone.activity)) < period[0]:
                expired.append(f"{zone.name} ({dt.datetime(1970, 1, 1) + dt.timedelta(seconds=end):%Y-%m-%d})")
            continue
        if is_granted:
            doubts.append("it is prohibited, so air.granted cannot open it")
        if any(activity != Activity() for activity in zone.activity) and not settings.clock.has_offset:
            doubts.append("it has set times, and the project has no `start` with a UTC offset or a `timezone`")
        met = [air.part_met(volume, doubts) for volume in zone.volumes]
        shape = air.area.clip(shapely.union_all([_widen(part, settings.air.zone_buffer_m) for part in met]))
        if not shape.is_empty:
            closed.append(ClosedArea("restricted", zone.name, shape))
            doubtful += [(doubt, zone.name) for doubt in dict.fromkeys(doubts)]
    for doubt, same in grouped(doubtful, lambda pair: pair[0]).items():
        notes.append(f"Closed in doubt: {some(name for _, name in same)}. For each, {doubt}.")
    if expired:
        notes.append(f"Expired, and so open: {some(expired)}. Check that the file is the current one.")
    known = {name.casefold() for zone in zones for name in (zone.name, zone.identifier)}
    if unknown := [name for name in settings.air.granted if name.strip().casefold() not in known]:
        notes.append(f"air.granted: no zone in the study area is called {some(unknown)}.")
    return closed


def _widen(shape: Any, metres: float) -> Any:
    if not metres and isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    # A buffer's round corners are chords, which would come closer than asked.
    return shape.buffer(max(metres / math.cos(math.pi / 2.6 / _QUARTER_SEGMENTS), _HAIR_M), quad_segs=_QUARTER_SEGMENTS)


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
