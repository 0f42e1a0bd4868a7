"""The trucks' times and lines: from the roads, from the user's own table, or from both."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geodelivery.model.plan import Plan
from geodelivery.read.travel import Travel
from geodelivery.roads.network import Network


@dataclass(frozen=True, eq=False)
class Driving:
    """With `has_own_times`, the roads only draw the drives, and a drive that they lack is a straight line."""

    xy: np.ndarray
    network: Network | None
    speeds_kmh: np.ndarray
    u_turn_s: float = 0.0
    has_own_times: bool = False

    @property
    def walk_m(self) -> np.ndarray:
        if self.network is None:
            return np.full(len(self.xy), 0.0 if self.has_own_times else np.nan)
        snaps = self.network.snaps
        return np.where(snaps.on_road, snaps.walk_m, 0.0) if self.has_own_times else snaps.walk_m

    def lines(self, plan: Plan) -> tuple[list[Any], list[float]]:
        """Each drive's line, and the time for turning round with which it begins."""
        drawn: list[Any] = [None] * len(plan.drives)
        if self.network is not None:
            headings = plan.headings[0]
            u_turn_s = self.u_turn_s if headings else 0
            drawn = self.network.lines(plan.drives, self.speeds_kmh, headings, u_turn_s, timed=not self.has_own_times)
        if self.has_own_times:
            straight = (shapely.LineString([self._kerb(own.from_no), self._kerb(own.to_no)]) for own in plan.drives)
            drawn = [own or (line, 0.0) for own, line in zip(drawn, straight)]
        return [line for line, _ in drawn], [turn_s for _, turn_s in drawn]

    def _kerb(self, place: int) -> np.ndarray:
        return self.network.kerb(place) if self.network and self.network.snaps.on_road[place] else self.xy[place]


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
