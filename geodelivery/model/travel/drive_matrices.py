"""The drives between places, as one kind of truck may make them."""

from dataclasses import dataclass, field, replace

import numpy as np

from geodelivery.jit.compiled import kernel
from geodelivery.model.travel.headings import Turning


@dataclass(frozen=True, eq=False)
class Roads:
    """The matrices run from place to place, and are infinite where there is no way.

    `off_road` says why no such truck can use a place. With `turning`, the drives are a lower bound until `facing` fixes
    the `headings`.
    """

    drive_s: np.ndarray
    drive_m: np.ndarray
    off_road: dict[int, str] = field(default_factory=dict)
    turning: Turning | None = None
    headings: list[int] | None = None
    _least_s: dict[tuple[int, bool], np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def facing(self, headings: list[int] | None) -> "Roads":
        """The same roads with the true times of drives that arrive at each place in its heading."""
        if self.turning is None or headings is None:
            return self
        drive_s, drive_m = self.turning.between(headings)
        return replace(self, drive_s=drive_s, drive_m=drive_m, turning=None, headings=headings)

    def least_s(self, place: int, *, towards: bool = False) -> np.ndarray:
        """The least time from a place to each, or from each `towards` it. A way by other stops may be the fastest."""
        if (place, towards) not in self._least_s:
            drive_s = np.ascontiguousarray(self.drive_s, float)
            least_s = np.array(drive_s[:, place] if towards else drive_s[place])
            _shorten(least_s, drive_s, towards, np.ones(len(least_s), bool))
            self._least_s[place, towards] = least_s
        return self._least_s[place, towards]


@kernel
def _shorten(least_s: np.ndarray, drive_s: np.ndarray, towards: bool, is_open: np.ndarray) -> None:
    """Dijkstra's search on a dense matrix, from the times of the direct drives."""
    while True:
        nearest = -1
        for place in range(len(least_s)):
            if is_open[place] and (nearest < 0 or least_s[place] < least_s[nearest]):
                nearest = place
        if nearest < 0:
            return
        is_open[nearest] = False
        for place in range(len(least_s)):
            if is_open[place]:
                leg_s = drive_s[place, nearest] if towards else drive_s[nearest, place]
                least_s[place] = min(least_s[place], least_s[nearest] + leg_s)
