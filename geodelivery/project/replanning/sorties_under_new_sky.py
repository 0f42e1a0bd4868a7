"""The last plan's sorties under the sky as it is now known."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import substring

from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea
from geodelivery.model.flight.energy import HOUR_S, draw_of
from geodelivery.model.flight.legs_by_period import MARGIN_S
from geodelivery.model.map_inputs import Span
from geodelivery.model.plan import Flight, grouped
from geodelivery.planners.replan.late_drones import Delay, delayed
from geodelivery.project.build.problem_with_map import Case
from geodelivery.project.replanning.last_plan import Last

_SAME = 1e-3
_BEHIND_PLAN_S = 60.0
"""A drone may be this far behind where the plan has it."""


class Caught(NamedTuple):
    vehicle: str
    sortie: int
    cause: str


class Airspace:
    """The last plan's sorties under the sky as it is now known.

    `closed` are the areas of the whole day: the former ones until the cut, and those of the case from then on.

    `plan` is the last one, with the `delays` that are now reported.
    """

    def __init__(self, case: Case, last: Last, at_s: float, delays: dict[int, Delay]) -> None:
        self.case = case
        self.problem = case.problem
        self.last = last
        self.at_s = at_s
        self.delays = delays
        self.plan = delayed(last.problem, last.plan, delays)
        self.closed = _of_the_day(last.closed, case.flights.sky.closed, at_s)
        self.sorties = grouped(sorted(self.plan.flights, key=lambda leg: leg.seq), lambda leg: leg.sortie)
        self._over_s = {leg: over_s for legs in self.sorties.values() for leg, over_s in self._ends(legs)}
        self._met = self._find_met()

    def _ends(self, legs: list[Flight]) -> Iterator[tuple[Flight, float]]:
        """Each leg with the end of the hand-over or the recovery after it."""
        last, before = legs[-1], self.last.problem
        caught_s = before.fleet[last.drone_type].recovery_s if before.is_caught(last.carrier, last.to_no) else 0.0
        return zip(legs, [*(leg.start_s for leg in legs[1:]), last.end_s + caught_s])

    def _find_met(self) -> dict[Flight, list[ClosedArea]]:
        """For the legs that are not over, the areas on their way that are closed at about their time."""
        legs = [leg for leg, over_s in self._over_s.items() if over_s > self.at_s]
        tree = shapely.STRtree([self.last.row_of(leg).geometry for leg in legs])
        met = defaultdict(list)
        for area in self.closed:
            for leg in (legs[at] for at in tree.query(shapely.make_valid(area.shape), "intersects")):
                is_then = area.span.overlaps(leg.start_s - MARGIN_S + _SAME, self._over_s[leg] + MARGIN_S - _SAME)
                if is_then and area.floor_m - _SAME <= self.last.problem.level_m(leg) <= area.top_m + _SAME:
                    met[leg].append(area)
        return dict(met)

    def holds(self, legs: list[Flight]) -> bool:
        """Whether a sortie's way is still open, and as long and as quick as it was."""
        problem, before = self.problem, self.last.problem
        now, then = (of_plan.periods[of_plan.period_at(legs[0].start_s)] for of_plan in (problem, before))
        if legs[0].drone_type not in problem.fleet:
            return False
        for leg in legs:
            pair = leg.from_no, leg.to_no
            if leg in self._met:
                return False
            if leg.from_no != leg.to_no and not (
                abs(now.fly_s[leg.drone_type][pair] - then.fly_s[leg.drone_type][pair]) < _SAME
                and abs(now.fly_m[pair] - leg.length_m) < _SAME
                and self._over_s[leg] <= now.open_until_s[pair] + _SAME
            ):
                return False
        return True

    def closed_by(self) -> dict[tuple[int, int], str]:
        """The area that closes each leg of a drone that is in the air, by sortie and `seq`."""
        return {
            (leg.sortie, leg.seq): area.name or area.cause
            for leg, areas in self._met.items()
            for area in areas
            if self._is_aloft(self.sorties[leg.sortie]) and self._over_s[leg] > area.span.from_s
        }

    def _is_aloft(self, legs: list[Flight]) -> bool:
        return legs[0].start_s < self.at_s < self._over_s[legs[-1]]

    def caught(self, near_misses: dict[int, str]) -> list[Caught]:
        """The drones in the air that cannot safely finish as planned, by when they took off.

        `near_misses` has words for the sorties that come too close to another.
        """
        aloft = sorted(filter(self._is_aloft, self.sorties.values()), key=lambda legs: legs[0].start_s)
        causes = ((legs[0], ", and ".join(self._causes(legs, near_misses.get(legs[0].sortie)))) for legs in aloft)
        return [Caught(first.vehicle, first.sortie, cause) for first, cause in causes if cause]

    def _causes(self, legs: list[Flight], near_miss: str | None) -> Iterator[str]:
        """All that threatens a sortie. The wind is named only where its way and its delay are no cause."""
        causes = [self._closure_ahead(legs), self._drain_of_delay(legs)]
        if not any(causes):
            causes = [self._wind_ahead(legs)]
        return filter(None, [*causes, near_miss])

    def _drain_of_delay(self, legs: list[Flight]) -> str | None:
        """Words for the battery of a late drone, if it ends below its reserve."""
        drone, left = self.last.problem.fleet[legs[0].drone_type], legs[-1].battery_left
        if not self._is_late(legs):
            return None
        if left <= 0:
            return "with its delay the battery runs out before it lands"
        if left < drone.reserve - _SAME:
            return f"its delay leaves it {left:.0%} of its battery, and the reserve is {drone.reserve:.0%}"
        return None

    def _is_late(self, legs: list[Flight]) -> bool:
        """Whether a drone has been reported late on a sortie, now or before."""
        first = legs[0]
        earlier = (event for event in self.plan.events if event.event == "late" and event.id == first.vehicle)
        return first.sortie in self.delays or any(event.at_s > first.start_s for event in earlier)

    def _closure_ahead(self, legs: list[Flight]) -> str | None:
        for leg in legs:
            for area in self._met.get(leg, []):
                if area.span.overlaps(leg.start_s, self._over_s[leg]) and self._ahead(leg).intersects(area.shape):
                    since = self.problem.settings.clock.words(max(area.span.from_s, self.at_s))
                    way = f"its way to '{self.last.row_of(leg).to_id}'"
                    return f"{way} leads through '{area.name}' ({area.cause}), which is closed from {since}"
        return None

    def _ahead(self, leg: Flight) -> shapely.Geometry:
        """What is yet to be flown of a leg."""
        line = shapely.force_2d(self.last.row_of(leg).geometry)
        flown_s = self.at_s - _BEHIND_PLAN_S - leg.start_s
        share = min(max(flown_s / max(leg.end_s - leg.start_s, _SAME), 0.0), 1.0)
        return substring(line, share, 1.0, normalized=True) if line.length else line

    def _wind_ahead(self, legs: list[Flight]) -> str | None:
        kind, last = legs[0].drone_type, legs[-1]
        drone = self.last.problem.fleet[kind]
        sky = self.case.flights.day.periods[self.problem.period_at(legs[0].start_s)].sky
        if cause := sky.windbound({kind: drone}).get(kind):
            return cause
        ahead = [leg for leg in legs if leg.end_s > self.at_s and leg.length_m]
        if not ahead:
            return None
        rows = [self.last.row_of(leg) for leg in ahead]
        delays_s = sky.wind_delays([shapely.get_coordinates(row.geometry) for row in rows], drone)
        more_wh = 0.0
        for leg, row, delay_s in zip(ahead, rows, np.nan_to_num(delays_s, nan=math.inf)):
            draw = draw_of(drone, leg.payload_kg)
            to_go = min(1.0, (leg.end_s - self.at_s) / (leg.end_s - leg.start_s))
            more_wh += to_go * (delay_s - row.wind_s) * draw.slowdown * draw.cruise_w / HOUR_S
        left = last.battery_left - more_wh / drone.battery_wh
        if left >= drone.reserve - _SAME:
            return None
        return f"the wind leaves it {max(left, 0):.0%} of its battery, and the reserve is {drone.reserve:.0%}"


def _of_the_day(former: list[ClosedArea], latest: list[ClosedArea], at_s: float) -> list[ClosedArea]:
    """The closed areas of the whole day.

    An area that both have stays as it was. One that is lifted ends so that its margin does at the cut.
    """
    if not at_s:
        return latest
    ahead = [
        replace(closed_area, span=Span(max(closed_area.span.from_s, at_s), closed_area.span.until_s))
        for closed_area in latest
    ]
    ahead = [area for area in ahead if area.span.until_s > at_s]
    closed = []
    for area in former:
        if same := next((later for later in ahead if _goes_on(area, later, at_s)), None):
            ahead.remove(same)
            closed.append(area)
        elif area.span.from_s < at_s - MARGIN_S:
            closed.append(replace(area, span=Span(area.span.from_s, min(area.span.until_s, at_s - MARGIN_S))))
    return closed + ahead


def _goes_on(former: ClosedArea, latest: ClosedArea, at_s: float) -> bool:
    ahead = Span(max(former.span.from_s, at_s), former.span.until_s)
    is_alike = (former.cause, former.name, former.floor_m, former.top_m, ahead) == (
        latest.cause,
        latest.name,
        latest.floor_m,
        latest.top_m,
        latest.span,
    )
    return is_alike and former.shape.equals(latest.shape)
