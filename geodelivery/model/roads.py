"""The drives between places, as one kind of truck may make them."""

from dataclasses import dataclass, field, replace

import numpy as np

from geodelivery.model.headings import Turning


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
            self._least_s[place, towards] = _least_from(self.drive_s.T if towards else self.drive_s, place)
        return self._least_s[place, towards]


def _least_from(drive_s: np.ndarray, origin: int) -> np.ndarray:
    """Dijkstra's search on a dense matrix."""
    least_s, is_open = np.array(drive_s[origin], float), np.ones(len(drive_s), bool)
    for _ in range(len(drive_s)):
        place = np.where(is_open, least_s, np.inf).argmin()
        is_open[place] = False
        np.minimum(least_s, least_s[place] + drive_s[place], out=least_s)
    return least_s
