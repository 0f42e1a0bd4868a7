"""The work of all vehicles, as segments that a change replaces by others."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from geodelivery.planners.published.wang.instance import AT_DEPOT, DEPOT, Area, Segment

GAIN_S = 1e-5
"""A smaller gain may be rounding."""

_ROUNDING_S = 1e-9
_NORM = 6


class Change(NamedTuple):
    old: tuple[Segment, ...]
    new: tuple[Segment, ...]

    @property
    def added_s(self) -> float:
        return total_s(self.new) - total_s(self.old)


class Score(NamedTuple):
    makespan_s: float
    strain_s: float  # decides between equal makespans: a norm of all vehicles' times, in which the late count most

    @classmethod
    def of(cls, times_s: list[float]) -> "Score":
        return cls(max(times_s), sum([abs(time_s) ** _NORM for time_s in times_s]) ** (1 / _NORM))

    def beats(self, other: "Score") -> bool:
        if self.makespan_s < other.makespan_s - GAIN_S:
            return True
        return self.makespan_s <= other.makespan_s + _ROUNDING_S and self.strain_s < other.strain_s - GAIN_S


def total_s(segments: Iterable[Segment]) -> float:
    return sum(segment.time_s for segment in segments)


class Schedule:
    """The work of all vehicles.

    A vehicle's segments are kept in no order, since each starts where another ends.

    Only a segment with a sortie has stops between its anchors. A truck without work, and every depot drone, has an
    empty segment at the depot, into which a customer can be put.
    """

    def __init__(self, area: Area, segments: Iterable[Segment]) -> None:
        self.area = area
        vehicles = area.trucks + len(area.depot_drones)
        self.work: list[list[Segment]] = [[] for _ in range(vehicles)]
        self.holding: list[list[Segment]] = [[] for _ in area.weight_kg]
        """For each node, the segments that it is in. An anchor is in two."""
        self.times_s = [0.0] * vehicles
        self._loads_kg = [0.0] * vehicles
        self.apply(Change((), tuple(segments)))

    @property
    def segments(self) -> list[Segment]:
        return [segment for segments in self.work for segment in segments]

    @property
    def score(self) -> Score:
        return Score.of(self.times_s)

    @property
    def last_home(self) -> int:
        return self.times_s.index(max(self.times_s))

    def served_by(self, vehicle: int) -> list[int]:
        return [node for segment in self.work[vehicle] for node in segment.served]

    def unserved(self) -> list[int]:
        return [node for node in self.area.customers if not self.holding[node]]

    def score_after(self, change: Change) -> Score:
        times_s = self.times_s.copy()
        for segment in change.old:
            times_s[segment.vehicle] -= segment.time_s
        for segment in change.new:
            times_s[segment.vehicle] += segment.time_s
        return Score.of(times_s)

    def allows(self, change: Change) -> bool:
        """Whether the new segments keep the rules, and no truck is overloaded."""
        if total_s(change.new) == math.inf:
            return False
        loads_kg = self._loads_kg.copy()
        for segment in change.old:
            loads_kg[segment.vehicle] -= self.area.load_kg(segment.served)
        for segment in change.new:
            loads_kg[segment.vehicle] += self.area.load_kg(segment.served)
        return max(loads_kg[: self.area.trucks]) <= self.area.capacity_kg

    def apply(self, change: Change) -> None:
        for segment in change.old:
            self.work[segment.vehicle].remove(segment)
            for node in {*segment.path, *segment.flown}:
                self.holding[node].remove(segment)
        for segment in change.new:
            if segment.flown:
                self._add([segment])
            elif segment.path != AT_DEPOT:
                self._add(self.area.drives(segment.vehicle, segment.path))
        for vehicle, segments in enumerate(self.work):
            empty = Segment(vehicle, AT_DEPOT, (), 0.0)
            if not segments or (not self.area.is_truck(vehicle) and empty not in segments):
                self._add([empty])
        for vehicle in {segment.vehicle for segment in change.old + change.new}:
            self.times_s[vehicle] = total_s(self.work[vehicle])
            self._loads_kg[vehicle] = self.area.load_kg(self.served_by(vehicle))

    def apply_best(self, changes: Iterable[Change]) -> None:
        """Apply the best of the changes that are allowed, if any is."""
        if allowed := [change for change in changes if self.allows(change)]:
            self.apply(min(allowed, key=self.score_after))

    def _add(self, segments: Sequence[Segment]) -> None:
        for segment in segments:
            self.work[segment.vehicle].append(segment)
            for node in {*segment.path, *segment.flown}:
                self.holding[node].append(segment)


def in_order(segments: Iterable[Segment]) -> list[Segment]:
    """One vehicle's segments from the depot on. At each stop, those that come back to it go first."""
    leaving = defaultdict(list)
    for segment in sorted(segments, key=lambda segment: not segment.waits):
        leaving[segment.path[0]].append(segment)
    ordered = leaving.pop(DEPOT)
    while leaving:
        ordered += leaving.pop(ordered[-1].path[-1])
    return ordered
