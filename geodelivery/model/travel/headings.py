"""Which way a truck faces at each stop, where turning round takes time.

Planners know one time from place to place. So a heading is fixed for each place: the one in which trucks arrive there.
Any route then has true times, and the route that the headings were chosen for has its best.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Headings = tuple[list[int] | None, ...]
"""For each of a problem's roads, the heading at each place, or None where turning round is free."""

_SAME = 1e-6
"""As a share of a drive's length or time. The matrices have single precision."""


class Driven(NamedTuple):
    """A drive between two places, as it is on free roads."""

    origin: int
    destination: int
    seconds: float
    metres: float


@dataclass(frozen=True, eq=False)
class Turning:
    """Drives from heading to heading, with any turning round at their start. A place has those from `first[place]` up
    to the next place's.
    """

    first: np.ndarray
    drive_s: np.ndarray
    drive_m: np.ndarray

    def of(self, place: int) -> np.ndarray:
        return np.arange(self.first[place], self.first[place + 1])

    def between(self, headings: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
        """Seconds and metres from place to place."""
        among = np.ix_(headings, headings)
        return self.drive_s[among].astype(float), self.drive_m[among].astype(float)

    def only(self, chosen: dict[int, int]) -> "Turning":
        """The same drives, where some places keep one of their headings, counted from their first."""
        barred = [heading for place, used in chosen.items() for heading in np.delete(self.of(place), used)]
        drive_s = self.drive_s.copy()
        drive_s[barred] = drive_s[:, barred] = np.inf
        return Turning(self.first, drive_s, self.drive_m)

    def best_for(self, routes: Iterable[Sequence[int]], depot: int) -> list[int]:
        """A heading for each place that makes some routes fastest. Others get their best for a trip from a depot."""
        home = self.first[depot]
        round_trip_s = self.drive_s[home] + self.drive_s[:, home]
        headings = [
            int(headings[round_trip_s[headings].argmin()]) for headings in map(self.of, range(len(self.first) - 1))
        ]
        settled: set[int] = set()
        for places in filter(None, routes):
            choices = [np.array([headings[place]]) if place in settled else self.of(place) for place in places]
            for place, heading in zip(places, self._fastest(choices)):
                headings[place] = heading
            settled.update(places)
        return headings

    def as_driven(self, drives: Sequence[Driven], otherwise: Sequence[int]) -> list[int] | None:
        """The headings with which some drives are as long as they were, or None. Other places keep theirs.

        Each drive rules out headings at its two ends. Where a choice is left, the first is taken, and rules out more.
        """
        choices = {place: self.of(place) for drive in drives for place in (drive.origin, drive.destination)}
        at_place = {place: list[Driven]() for place in choices}
        for drive in drives:
            at_place[drive.origin].append(drive)
            at_place[drive.destination].append(drive)
        if not self._rule_out(choices, at_place, list(drives)):
            return None
        headings = list(otherwise)
        for place in choices:
            choices[place] = choices[place][:1]
            if not self._rule_out(choices, at_place, list(at_place[place])):
                return None
            headings[place] = int(choices[place][0])
        return headings

    def _rule_out(self, choices: dict[int, np.ndarray], at_place: dict[int, list[Driven]], todo: list[Driven]) -> bool:
        """Remove the choices that some drives contradict, and all that follows from that. False if a place has none."""
        while todo:
            origin, destination, seconds, metres = todo.pop()
            among = np.ix_(choices[origin], choices[destination])
            fits = np.isclose(self.drive_s[among], seconds, _SAME) & np.isclose(self.drive_m[among], metres, _SAME)
            if not fits.any():
                return False
            for place, is_left in ((origin, fits.any(axis=1)), (destination, fits.any(axis=0))):
                if not is_left.all():
                    choices[place] = choices[place][is_left]
                    todo += at_place[place]
        return True

    def _fastest(self, choices: list[np.ndarray]) -> list[int]:
        """One of each stop's choices, by dynamic programming along the route."""
        so_far_s, came_from = np.zeros(len(choices[0])), []
        for before, after in itertools.pairwise(choices):
            totals = so_far_s[:, None] + self.drive_s[np.ix_(before, after)]
            came_from.append(totals.argmin(axis=0))
            so_far_s = totals.min(axis=0)
        chosen = [int(so_far_s.argmin())]
        for best in reversed(came_from):
            chosen.append(int(best[chosen[-1]]))
        return [int(headings[at]) for headings, at in zip(choices, reversed(chosen))]
