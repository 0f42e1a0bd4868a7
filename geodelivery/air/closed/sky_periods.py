"""Cut the day into a few periods, in each of which the sky stays about the same.

A period begins a margin after something changes, and its paths go round all that is closed in it. What closes later
only limits for how long a path stays open.
"""

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from geodelivery.air.closed.sight_walls import Walls, mark_crossing, walls_around
from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.sky import Sky
from geodelivery.model.flight.legs_by_period import MARGIN_S
from geodelivery.model.map_inputs import Bounds, Span
from geodelivery.model.plan import grouped

MOST_PERIODS = 12

_MESH_SIDE = 32
_WIND_SHARE = 0.01
"""To lose a step of the wind counts as much as to close this share of the area."""


@dataclass(frozen=True, eq=False)
class Closure:
    """The areas that are closed at one time."""

    span: Span
    areas: list[ClosedArea]
    bounds: Bounds

    @cached_property
    def shape(self) -> Any:
        shape = shapely.union_all([area.shape for area in self.areas])
        shapely.prepare(shape)
        return shape

    @cached_property
    def _walls(self) -> Walls:
        return walls_around(self.shape, self.bounds)

    def meets(self, paths: Paths) -> np.ndarray:
        """Whether it lies on each pair's way there or back."""
        meets = np.empty(len(paths.length_m), bool)
        mark_crossing(self._walls, paths.vertices, paths.starts, meets)
        unsure = np.flatnonzero(~meets & (np.diff(paths.starts) > 0))
        meets[unsure] = shapely.intersects_xy(self.shape, paths.vertices[paths.starts[unsure]])
        return meets | self.meets(paths.back) if paths.back else meets


@dataclass(frozen=True, eq=False)
class SkyPeriod:
    """A part of the day in which the sky stays about the same.

    `sky` has what is closed in it: what always is, and `closures`. Nothing is known of it after `known_until_s`.
    """

    from_s: float
    sky: Sky
    closures: list[Closure]
    coming: list[Closure]
    known_until_s: float

    @classmethod
    def lasting(cls, sky: Sky) -> "SkyPeriod":
        return cls(0.0, sky, [], [], math.inf)

    def open_until_s(self, count: int, meets: dict[Closure, np.ndarray]) -> np.ndarray:
        """Until when each of some paths is open, from whether it meets each of the coming closures."""
        until_s = np.full(count, self.known_until_s)
        for closure in self.coming:
            until_s[meets[closure]] = np.minimum(until_s[meets[closure]], closure.span.from_s - MARGIN_S)
        return until_s

    def open_until_along(self, paths: Paths) -> np.ndarray:
        return self.open_until_s(len(paths.length_m), {closure: closure.meets(paths) for closure in self.coming})


@dataclass(frozen=True, eq=False)
class SkyDay:
    """The sky of a whole day, in periods. `open_sky` has only what is closed in every period."""

    open_sky: Sky
    periods: list[SkyPeriod]

    @classmethod
    def of(cls, sky: Sky, longest_s: float, most_winds_ms: Collection[float]) -> "SkyDay":
        """Cut a day into periods.

        Sorties of up to `longest_s` may start until the very end of a period, unless too much wind is coming.
        """
        by_span = grouped(sky.blocking, lambda area: area.span)
        closures = [Closure(span, areas, sky.area.bounds) for span, areas in by_span.items()]
        changes_s = _changes_s(sky, closures)
        if not changes_s:
            return cls(sky, [SkyPeriod.lasting(sky)])
        times = list(itertools.pairwise([-math.inf, *changes_s, math.inf]))
        lasting = [closure for closure in closures if all(closure.span.overlaps(*ends) for ends in times)]
        always = [area for closure in lasting for area in closure.areas]
        passing = [closure for closure in closures if closure not in lasting]
        limits_passed = (sum(step.strongest_ms > most for most in most_winds_ms) for step in sky.winds)
        winds = list(zip(sky.wind_spans, limits_passed))
        spans = [Span(*ends) for ends in times]
        periods = [_period(sky, always, passing, span, _known_until_s(span, longest_s, winds)) for span in spans]
        return cls(sky.with_only(always, sky.wind_steps), periods)


def _known_until_s(span: Span, longest_s: float, winds: list[tuple[Span, int]]) -> float:
    """Until when a period knows what is closed.

    A period looks ahead for a whole sortie, but not into a wind that grounds more drones than its own does.

    `winds` has each step's time, and how many limits it is above.
    """
    grounded_types = max((grounds for counts, grounds in winds if counts.overlaps(*span)), default=0)
    worse_s = [
        counts.from_s - MARGIN_S
        for counts, grounds in winds
        if counts.from_s >= span.until_s and grounds > grounded_types
    ]
    return min([span.until_s + MARGIN_S + longest_s, *worse_s])


def _period(sky: Sky, always: list[ClosedArea], passing: list[Closure], span: Span, known_until_s: float) -> SkyPeriod:
    """One period of the sky.

    A closure that begins with a period's end belongs to the next. The last period holds all that is yet to come.
    """
    closed_now = [closure for closure in passing if closure.span.overlaps(*span)]
    coming = [closure for closure in passing if span.until_s <= closure.span.from_s <= known_until_s + MARGIN_S]
    steps = [
        step
        for step, counts in enumerate(sky.wind_spans)
        if counts.overlaps(span.from_s, max(span.until_s, known_until_s))
    ]
    then = sky.with_only(always + [area for closure in closed_now for area in closure.areas], steps)
    return SkyPeriod(max(0.0, span.from_s + MARGIN_S), then, closed_now, coming, known_until_s)


def _changes_s(sky: Sky, closures: list[Closure]) -> list[float]:
    """When the sky changes within the working period. Of too many changes, those that matter least are dropped."""
    spans = [*(closure.span for closure in closures), *sky.wind_spans]
    changes_s = sorted({end for span in spans for end in span if -MARGIN_S < end < sky.settings.period_s})
    if len(changes_s) < MOST_PERIODS:
        return changes_s
    left, bottom, right, top = sky.area.core.bounds
    mesh = np.reshape(np.meshgrid(np.linspace(left, right, _MESH_SIDE), np.linspace(bottom, top, _MESH_SIDE)), (2, -1))
    xy = np.vstack([mesh.T, sky.xy[:: 1 + len(sky.xy) // _MESH_SIDE**2]])
    inside = {closure: shapely.intersects_xy(closure.shape, xy) for closure in closures}
    ends_s = [-MARGIN_S, *changes_s, sky.settings.period_s]
    closed = [
        np.any(
            [np.zeros(len(xy), bool), *(inside[closure] for closure in closures if closure.span.overlaps(*ends))],
            axis=0,
        )
        for ends in itertools.pairwise(ends_s)
    ]

    def loss(at: int) -> float:
        """The share of the area that is closed for nothing, times the seconds, if a period is joined with the next."""
        first_s, second_s = np.diff(ends_s[at : at + 3])
        first, second = closed[at : at + 2]
        needless = first_s * (second & ~first).mean() + second_s * (first & ~second).mean()
        return needless + _WIND_SHARE * min(first_s, second_s)

    losses = [loss(at) for at in range(len(closed) - 1)]
    while len(closed) > MOST_PERIODS:
        at = int(np.argmin(losses))
        closed[at : at + 2] = [closed[at] | closed[at + 1]]
        del ends_s[at + 1], losses[at]
        for near in {at - 1, at} & set(range(len(losses))):
            losses[near] = loss(near)
    return ends_s[1:-1]
