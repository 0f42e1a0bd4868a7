"""The trucks' times and lines: from the roads, from the user's own table, or from both."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.progress import Progress
from geodelivery.read.roads.travel_times import Travel
from geodelivery.roads.network import Network
from geodelivery.roads.speed_scenarios import changed_alike, matching_links


@dataclass(frozen=True, eq=False)
class Kind:
    """The map behind one of `Problem.roads`: where its trucks may drive, and how fast."""

    network: Network
    speeds_kmh: np.ndarray
    u_turn_s: float = 0.0

    def roads(self, progress: Progress) -> Roads:
        turning = self.network.turning(self.speeds_kmh, self.u_turn_s, progress) if self.u_turn_s else None
        drive_s, drive_m = self.network.matrices(self.speeds_kmh, progress=progress)
        return Roads(drive_s, drive_m, self.network.snaps.off_road, turning)

    def timed(self, roads: Roads) -> Roads:
        """The same roads at these speeds. Their headings must be fixed, if turning takes time."""
        assert roads.turning is None
        drive_s, drive_m = self.network.matrices(self.speeds_kmh, roads.headings, self.u_turn_s)
        return replace(roads, drive_s=drive_s, drive_m=drive_m)


@dataclass(frozen=True, eq=False)
class Driving:
    """The map behind the trucks' times and lines.

    There is one of `kinds` for each of `Problem.roads`, or none without a map.

    With `has_own_times`, the roads only draw the drives, and a drive that they lack is a straight line.
    """

    xy: np.ndarray
    kinds: tuple[Kind, ...] = ()
    has_own_times: bool = False

    @property
    def network(self) -> Network | None:
        """The network of the first roads."""
        return self.kinds[0].network if self.kinds else None

    @property
    def speeds_kmh(self) -> np.ndarray:
        """The speeds on the links of the first roads."""
        return self.kinds[0].speeds_kmh

    @property
    def unchanged_until_s(self) -> float:
        """For how long the rules of the roads, and so the driving times, stay as they were read."""
        if self.has_own_times:
            return math.inf
        return min((kind.network.links.unchanged_until_s for kind in self.kinds), default=math.inf)

    def kinds_at(self, speeds_kmh: np.ndarray) -> tuple[Kind, ...]:
        """The kinds with other speeds on the links of the first. The others' speeds change by the same factors."""
        kinds = [replace(self.kinds[0], speeds_kmh=speeds_kmh)]
        for kind, matches in zip(self.kinds[1:], self._matches):
            kinds.append(replace(kind, speeds_kmh=changed_alike(kind.speeds_kmh, matches, self.speeds_kmh, speeds_kmh)))
        return tuple(kinds)

    @cached_property
    def _matches(self) -> list[np.ndarray]:
        return [matching_links(kind.network.links, self.kinds[0].network.links) for kind in self.kinds[1:]]

    @property
    def walk_m(self) -> np.ndarray:
        """The distance from each place to the nearest road that any truck can use.

        Where one stops, its own drive tells the way.
        """
        if not self.kinds:
            return np.full(len(self.xy), 0.0 if self.has_own_times else np.nan)
        walk_m = np.min([kind.network.snaps.walk_m for kind in self.kinds], axis=0)
        return np.where(self.kinds[0].network.snaps.on_road, walk_m, 0.0) if self.has_own_times else walk_m

    def lines(self, problem: Problem, plan: Plan) -> tuple[list[Any], list[float]]:
        """Each drive's line, and the time for turning round with which it begins."""
        drawn: dict[int, Any] = {}
        on_roads = grouped(range(len(plan.drives)), lambda at: _roads_of(problem, plan.drives[at].vehicle))
        for number, kind in enumerate(self.kinds):
            if positions := on_roads.get(number):
                drives = [plan.drives[at] for at in positions]
                headings = plan.headings[number] if plan.headings else None
                found = kind.network.lines(
                    drives, kind.speeds_kmh, headings, kind.u_turn_s, timed=not self.has_own_times
                )
                drawn.update(zip(positions, found))
        lines = []
        turns_s = []
        for at, drive in enumerate(plan.drives):
            if self.has_own_times and not drawn.get(at):
                drawn[at] = (shapely.LineString([self._kerb(drive.from_no), self._kerb(drive.to_no)]), 0.0)
            line, turn_s = drawn[at]
            lines.append(line)
            turns_s.append(turn_s)
        return lines, turns_s

    def _kerb(self, place: int) -> np.ndarray:
        return self.network.kerb(place) if self.network and self.network.snaps.on_road[place] else self.xy[place]


def _roads_of(problem: Problem, vehicle: str) -> int:
    truck = problem.truck_named(vehicle)
    assert truck is not None
    return truck.roads


def own_matrices(travel: Travel, xy: np.ndarray, network: Network | None, notes: list[str]) -> Travel:
    """The user's times and lengths. Lengths that she does not give are those on the roads, or else straight ones."""
    is_missing = np.isnan(travel.length_m)
    if not is_missing.any():
        return travel
    stand_in_m = np.hypot(*(xy[:, None] - xy[None]).T)
    if network is not None:
        on_roads_m = network.matrices(network.speeds_kmh(None))[1]
        stand_in_m = np.where(np.isfinite(on_roads_m), on_roads_m, stand_in_m)
    source = "straight lines" if network is None else "the roads"
    notes.append(f"data.travel gives no length_m for {is_missing.sum():,} drives. Theirs come from {source}.")
    return travel._replace(length_m=np.where(is_missing, stand_in_m, travel.length_m))
