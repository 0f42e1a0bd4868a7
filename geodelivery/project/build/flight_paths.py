"""The path of each leg in each period of the day, and a problem's flying times along them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
import shapely

from geodelivery.air.closed.sky_periods import SkyDay
from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.sky import Sky
from geodelivery.model.flight.legs_by_period import Period, Sparse, sparse
from geodelivery.model.flight.levels import has_lanes
from geodelivery.model.problem import Problem
from geodelivery.progress import Progress
from geodelivery.project.build import flight_pairs
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings


class Ways(Protocol):
    def between(self, origin: int, target: int) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Detours:
    """The paths of one period. They are the `usual` ones, but for the `rows` that it blocks or its wind bends.

    Those that are `open_rows` have `others` in their place.
    """

    usual: Paths
    rows: np.ndarray
    open_rows: np.ndarray
    others: Paths
    open_until_s: np.ndarray
    is_closed: np.ndarray  # by place

    def between(self, origin: int, target: int) -> np.ndarray:
        try:
            return self.others.between(origin, target)
        except KeyError:
            return self.usual.between(origin, target)

    def merged(self, usual: np.ndarray, others: np.ndarray) -> np.ndarray:
        """A value for each path, from those of the usual ones and of the others."""
        values = usual.copy()
        values[self.rows] = np.inf
        values[self.open_rows] = others
        return values


def find_paths(
    day: SkyDay, places: Places, settings: Settings, wanted: np.ndarray, most_m: float, progress: Progress
) -> tuple[Paths, list[Detours]]:
    """The paths round what is always closed, and those of each period if there are several."""

    def find(sky: Sky, chosen: np.ndarray) -> Paths:
        return flight_pairs.flyable_paths(sky, places, settings, chosen, most_m, progress)

    usual = find(day.open_sky, wanted)
    return usual, _find_detours(day, places.xy, usual, find) if len(day.periods) > 1 and settings.rules.flies else []


def _find_detours(day: SkyDay, xy: np.ndarray, usual: Paths, find: Callable[[Sky, np.ndarray], Paths]) -> list[Detours]:
    """The paths that differ in each period.

    Only the paths that a period blocks are found again, or all if they follow a wind that is its own.
    """
    passing = {closure for period in day.periods for closure in (*period.closures, *period.coming)}
    meets = {closure: closure.meets(usual) for closure in passing}
    found = []
    for period in day.periods:
        is_bent = period.sky.is_directed and period.sky.wind_spans != day.open_sky.wind_spans
        rows = np.flatnonzero(
            np.any([np.full(len(usual.pairs), is_bent), *(meets[closure] for closure in period.closures)], axis=0)
        )
        sky = period.sky if period.closures else day.open_sky
        region = sky.regions(xy)
        first, second = region[usual.pairs[rows].T]
        open_rows = rows[(first >= 0) & (first == second)]
        others = find(period.sky, usual.pairs[open_rows])
        until_s = period.open_until_s(len(usual.pairs), meets)
        until_s[open_rows] = period.open_until_along(others)
        found.append(Detours(usual, rows, open_rows, others, until_s, region < 0))
    return found


@dataclass(frozen=True, eq=False)
class FlightMap:
    """The model's `FlightLines`. `sky` is that of the whole day, and there is one of `ways` for each period."""

    sky: Sky
    day: SkyDay
    xy: np.ndarray
    ways: Sequence[Ways]

    def path(self, period: int, origin: int, destination: int) -> np.ndarray:
        if origin == destination:
            return self.xy[[origin, origin]]
        return self.ways[period].between(origin, destination)

    def ground_line(self, period: int, origin: int, destination: int) -> np.ndarray:
        return self.sky.ground_line(self.path(period, origin, destination))

    @cached_property
    def _partial(self) -> list[ClosedArea]:
        return [area for area in self.sky.closed if not area.has_every_level]

    @cached_property
    def _tree(self) -> shapely.STRtree:
        return shapely.STRtree([area.shape for area in self._partial])

    def open_between_m(self, line: np.ndarray) -> tuple[float, float]:
        met = self._tree.query(shapely.LineString(line[:, :2]), "dwithin", 0.1) if self._partial else []
        areas = [self._partial[at] for at in met]
        top_m = max((area.top_m for area in areas if not area.floor_m), default=0.0)
        return top_m, min((area.floor_m for area in areas if area.floor_m), default=math.inf)

    def __repr__(self) -> str:
        """A digest that, with a problem's legs, tells the finished runs of a study apart."""
        return f"<FlightMap {self.sky.digest}>"


def with_lines(problem: Problem, flights: FlightMap) -> Problem:
    """A problem with the lines of its flights, if those need levels."""
    return replace(problem, lines=flights) if problem.separates or has_lanes(problem.settings) else problem


def with_flights(
    problem: Problem, day: SkyDay, xy: np.ndarray, usual: Paths, detours: list[Detours], grounded: dict[int, str]
) -> Problem:
    """A problem with its flying times and lengths.

    `grounded` holds all day. There are no `detours` if the day is one period.
    """
    types, size = problem.settings.drone_types, len(xy)
    periods: tuple[Period, ...] = ()
    if detours:
        periods = _periods(day, xy, usual, detours, types, grounded)
        columns = sparse(periods[0].fly_m).columns
        fly_s = {
            kind: np.min([sparse(period.fly_s[kind]).values for period in periods], axis=0)[columns] for kind in types
        }
        fly_m = np.min([sparse(period.fly_m).values for period in periods], axis=0)[columns]
        grounded = flight_pairs.grounded_throughout(periods)
    else:
        if problem.settings.rules.flies:
            grounded = flight_pairs.grounded_by_wind(day.open_sky, types, size) | grounded
        by_drone = {
            drone: flight_pairs.as_matrix(usual, day.open_sky.times(usual, drone), size)
            for drone in set(types.values())
        }
        fly_s = {kind: by_drone[drone] for kind, drone in types.items()}
        fly_m = flight_pairs.as_matrix(usual, usual.lengths_m, size)
    return replace(problem, winds=day.open_sky.winds, own_periods=periods).with_legs(fly_s, fly_m, grounded)


def _periods(
    day: SkyDay, xy: np.ndarray, usual: Paths, detours: list[Detours], types: dict[str, Drone], grounded: dict[int, str]
) -> tuple[Period, ...]:
    columns = np.zeros((len(xy), len(xy)), np.int32)
    origin, target = usual.pairs.T
    columns[origin, target] = 1 + 2 * np.arange(len(origin))
    columns[target, origin] = 2 + 2 * np.arange(len(origin))

    def as_sparse(values: np.ndarray) -> Sparse:
        """A matrix from a column for each direction, or one for both."""
        return Sparse(columns, np.r_[np.inf, np.broadcast_to(values, (len(origin), 2)).ravel()])

    usual_s: dict[tuple[object, ...], np.ndarray] = {}
    periods = []
    for period, detour in zip(day.periods, detours):
        sky, fly_s = period.sky, {}
        for kind, drone in types.items():
            if (key := (drone, *sky.wind_spans)) not in usual_s:
                usual_s[key] = sky.times(usual, drone)
            fly_s[kind] = as_sparse(detour.merged(usual_s[key], sky.times(detour.others, drone)))
        fly_m = as_sparse(detour.merged(usual.lengths_m, detour.others.lengths_m))
        causes = (
            flight_pairs.grounded_by_wind(sky, types, len(xy))
            | flight_pairs.grounded_places(sky, xy, detour.is_closed)
            | grounded
        )
        periods.append(Period(period.from_s, fly_s, fly_m, as_sparse(detour.open_until_s[:, None]), causes))
    return tuple(periods)
