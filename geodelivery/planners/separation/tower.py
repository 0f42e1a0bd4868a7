"""Give sorties their levels and their waits, first come, first served."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import layout
from geodelivery.model.flight.levels import has_lanes, lane_levels_m, levels_m
from geodelivery.model.flight.tracks import MOVES_BESIDE_THE_LINE
from geodelivery.model.map_inputs import Bounds
from geodelivery.planners.plan_builder import Leg, PlanBuilder, Sortie
from geodelivery.planners.separation.bookings import Bookings
from geodelivery.planners.separation.shortest_wait import Request, Stage, find_wait

_ROUNDING_M = 0.01
_MOST_HOVER_S = 300.0


class Clearance(NamedTuple):
    """What some legs of a sortie may fly. It can be booked until another is asked for."""

    sortie: Sortie  # with its levels
    wait_s: float
    start_s: float
    end_s: float
    moves_end: int = 0
    bounds: Bounds = (0.0, 0.0, 0.0, 0.0)


class _Way(NamedTuple):
    line: np.ndarray
    levels_m: list[float]  # that it may be flown at, from the top down


class Tower:
    """Clears sorties, so that drones keep apart. Where a problem has no `lines`, every sortie is cleared as it is."""

    def __init__(self, builder: PlanBuilder) -> None:
        self.builder = builder
        self.problem = builder.problem
        self._bookings = Bookings(self.problem.resumed.tracks if self.problem.resumed else self.problem.booked)
        self._way = lru_cache(4096)(self._find_way)

    def first_takeoff(self, sortie: Sortie, ready_s: float, until_s: float = math.inf) -> Clearance | None:
        """The first take-off between two times at which a sortie's legs are open and clear, in whatever period."""
        problem = self.problem
        for period in range(problem.period_at(ready_s), problem.period_at(until_s) + 1):
            in_period = sortie._replace(period=period)
            if problem.own_periods and not self.builder.lasts(in_period):
                continue
            cleared = self.clear(in_period, max(ready_s, problem.periods[period].from_s))
            if cleared.start_s <= min(until_s, self.builder.open_by_s(cleared.sortie)):
                return cleared
        return None

    def clear(self, sortie: Sortie, takeoff_s: float, *, outward: bool = False, low: bool = False) -> Clearance:
        """A whole sortie, or all but its last leg. It takes the highest levels, or the quicker `low` ones."""
        if self.problem.lines is None:
            return Clearance(sortie, 0.0, takeoff_s, takeoff_s + self.builder.duration(sortie)[0])
        numbers = range(len(sortie.parcels) + (not outward))
        return self._search(sortie, numbers, self._request(takeoff_s, -math.inf, False, math.inf), low)

    def clear_homeward(self, sortie: Sortie, start_s: float, caught_from_s: float, *, low: bool) -> Clearance:
        """The last leg of a sortie that its truck catches. It hovers for longer, or else stays at its address."""
        last = [len(sortie.parcels)]
        hovering = self._search(sortie, last, self._request(start_s, caught_from_s, True, _MOST_HOVER_S), low)
        if not hovering.wait_s:
            return hovering
        staying = self._search(sortie, last, self._request(start_s, caught_from_s, False, math.inf), low)
        return hovering if hovering.wait_s < math.inf and hovering.end_s < staying.end_s else staying

    def book(self, cleared: Clearance) -> int | None:
        """Book a cleared sortie. Returns a ticket to cancel it with, if drones are kept apart."""
        if not self.problem.separates:
            return None
        drone = self.problem.fleet[cleared.sortie.drone_type]
        return self._bookings.book(cleared.moves_end, cleared.bounds, cleared.start_s, cleared.end_s + drone.recovery_s)

    def cancel(self, ticket: int | None) -> None:
        if ticket is not None:
            self._bookings.cancel(ticket)

    def _request(self, start_s: float, caught_from_s: float, waits_aloft: bool, most_wait_s: float) -> Request:
        air = self.problem.settings.air
        times_s = float(start_s), float(caught_from_s), waits_aloft, float(most_wait_s)
        return Request(*times_s, air.separation_m + _ROUNDING_M, float(air.vertical_separation_m))

    def _search(self, sortie: Sortie, numbers: Sequence[int], request: Request, low: bool) -> Clearance:
        legs = self.builder.legs(sortie)
        ways = [self._way(sortie.drone_type, sortie.period, legs[at].here, legs[at].there) for at in numbers]
        stages = np.zeros(len(ways), layout(Stage))
        choices_m = np.zeros((len(ways), max(len(way.levels_m) for way in ways)))
        first = 0
        for row, (at, way) in enumerate(zip(numbers, ways)):
            wanted_m = legs[at].level_m if sortie.levels_m else math.nan
            in_turn = way.levels_m[::-1] if low else way.levels_m
            choices_m[row, : len(in_turn)] = sorted(in_turn, key=lambda level: not math.isclose(level, wanted_m))
            timing = self._timing(sortie, legs[at], at == len(legs) - 1)
            stages[row] = (first, first + len(way.line), len(in_turn), *timing, 0.0, 0.0)
            first += len(way.line)
        vertices = np.concatenate([way.line for way in ways])
        left, bottom = vertices[:, :2].min(axis=0)
        right, top = vertices[:, :2].max(axis=0)
        wide = request.apart_m
        room = len(vertices) + MOVES_BESIDE_THE_LINE * len(ways)
        airspace = self._bookings.around((left - wide, bottom - wide, right + wide, top + wide), request.start_s, room)
        wait_s, moves_end = find_wait(airspace, vertices, stages, choices_m, request)
        found_m = dict(zip(numbers, stages["level_m"].tolist()))
        return Clearance(
            sortie._replace(levels_m=tuple(found_m.get(at, leg.level_m) for at, leg in enumerate(legs))),
            wait_s,
            request.start_s if request.waits_aloft else request.start_s + wait_s,
            float(stages["end_s"][-1] + stages["pause_s"][-1]),
            moves_end,
            (left, bottom, right, top),
        )

    def _timing(self, sortie: Sortie, leg: Leg, is_last: bool) -> tuple[float, ...]:
        """The five fields of a Stage that say how long it takes."""
        drone = self.problem.fleet[sortie.drone_type]
        slowdown = 0.0 if leg.here == leg.there else drone.load_factor(leg.load_kg)
        climb_s_per_m, descent_s_per_m = slowdown / drone.climb_ms, slowdown / drone.descent_ms
        cruise_s = leg.flying_s - leg.level_m * (climb_s_per_m + descent_s_per_m)
        stay_s = 0.0 if drone.lands_to_deliver else leg.service_s
        if is_last and self.builder.is_caught(sortie):
            stay_s = drone.recovery_s
        return climb_s_per_m, descent_s_per_m, cruise_s, stay_s, leg.service_s

    def _find_way(self, drone_type: str, period: int, origin: int, destination: int) -> _Way:
        lines, settings, drone = self.problem.lines, self.problem.settings, self.problem.fleet[drone_type]
        assert lines is not None
        line = np.ascontiguousarray(lines.ground_line(period, origin, destination), float)
        top_m, floor_m = lines.open_between_m(line)
        open_m = [level for level in levels_m(settings, drone) if top_m < level < floor_m]
        if has_lanes(settings):
            lanes_m = lane_levels_m(settings, drone, bool(line[-1, 0] < line[0, 0]))
            open_m = [level for level in lanes_m if top_m < level < floor_m] or open_m
        return _Way(line, open_m)
