"""Which zones bind a flight, by their rules, times and heights."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea, by_level, widened
from geodelivery.air.ground_heights import Ground
from geodelivery.air.study_area import Area, burn
from geodelivery.errors import some
from geodelivery.model.flight.legs_by_period import MARGIN_S
from geodelivery.model.map_inputs import ALWAYS, Activity, Grid, Span, Volume, Zone
from geodelivery.model.plan import grouped
from geodelivery.settings.project_sections import Settings

_DAY_S = 86400


@dataclass(frozen=True, eq=False)
class FlownAir:
    """The air that drones use: from the ground up to one of `levels_m`, which rise.

    The ground is the user's terrain, or else at most `ground_m`, or else at most the built-in `highest_ground`.
    """

    area: Area
    levels_m: list[float]
    ground: Ground | None
    ground_m: float | None
    highest_ground: Grid | None

    def part_met(self, volume: Volume, level_m: float, doubts: list[str]) -> Any:
        """Where a flight meets a volume. It climbs from the ground, so it cannot count on passing over one."""
        if volume.floor.above == "ground" and volume.floor.metres > level_m:
            return shapely.Polygon()
        reached_from_m = volume.floor.metres - level_m if volume.floor.above == "sea" else -math.inf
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

    def parts_met(self, zone: Zone, buffer_m: float, doubts: list[str]) -> list[tuple[float, Any]]:
        """The parts of a zone with its buffer, each with the lowest level at which a flight meets it."""
        is_raised = any(
            volume.floor.metres > self.levels_m[0] or volume.floor.above == "sea" for volume in zone.volumes
        )
        # Missions take the buffer off again, and would lose a strip of the zone if it were cut at the area's edge.
        wider = replace(self.area, bounds=self.area.padded(buffer_m))
        shapes = {}
        for level_m in self.levels_m if is_raised else self.levels_m[:1]:
            met = [widened(self.part_met(volume, level_m, doubts), buffer_m) for volume in zone.volumes]
            shapes[level_m] = wider.clip(shapely.union_all(met))
        return by_level(shapes, wider)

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
        spans = [ALWAYS]
        if any(activity.start > activity.end for activity in zone.activity):
            doubts.append("it ends before it begins")
        elif period and zone.activity:
            margin_s = MARGIN_S if settings.follows_the_clock else 0.0
            active = _active(zone, period[0] - margin_s, period[1] + margin_s)
            if not active:
                if (end := max(activity.end for activity in zone.activity)) < period[0]:
                    expired.append(f"{zone.name} ({dt.datetime(1970, 1, 1) + dt.timedelta(seconds=end):%Y-%m-%d})")
                continue
            if settings.follows_the_clock:
                spans = [Span(start - period[0], end - period[0]) for start, end in active]
        if is_granted:
            doubts.append("it is prohibited, so air.granted cannot open it")
        if any(activity != Activity() for activity in zone.activity) and not settings.clock.has_offset:
            doubts.append("it has set times, and the project has no `start` with a UTC offset or a `timezone`")
        if parts := air.parts_met(zone, settings.air.zone_buffer_m, doubts):
            closed += [
                ClosedArea("restricted", zone.name, shape, span, floor_m) for floor_m, shape in parts for span in spans
            ]
            doubtful += [(doubt, zone.name) for doubt in dict.fromkeys(doubts)]
    for doubt, same in grouped(doubtful, lambda pair: pair[0]).items():
        notes.append(f"Closed in doubt: {some(name for _, name in same)}. For each, {doubt}.")
    if expired:
        notes.append(f"Expired, and so open: {some(expired)}. Check that the file is the current one.")
    known = {name.casefold() for zone in zones for name in (zone.name, zone.identifier)}
    if unknown := [name for name in settings.air.granted if name.strip().casefold() not in known]:
        notes.append(f"air.granted: no zone in the study area is called {some(unknown)}.")
    return closed


def _active(zone: Zone, start: float, end: float) -> list[tuple[float, float]]:
    """The POSIX times at which a zone applies, as far as they touch a period. Those that join are one."""
    joined: list[tuple[float, float]] = []
    for first, last in sorted(span for activity in zone.activity for span in _times(activity, start, end)):
        if first > min(last, end) or last < start:
            continue
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(last, joined[-1][1])
        else:
            joined.append((first, last))
    return joined


def _times(activity: Activity, start: float, end: float) -> Iterator[tuple[float, float]]:
    if not activity.schedules:
        yield activity.start, activity.end
    for day in range(int(start // _DAY_S) - 2, int(end // _DAY_S) + 2):
        for schedule in activity.schedules:
            if (day + 3) % 7 in schedule.days:  # Day 0, in 1970, was a Thursday.
                midnight = day * _DAY_S
                yield max(midnight + schedule.start_s, activity.start), min(midnight + schedule.end_s, activity.end)
