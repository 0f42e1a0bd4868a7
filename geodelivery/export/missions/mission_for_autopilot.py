"""One sortie's mission for one autopilot."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from geodelivery.export.missions.autopilots import Autopilot
from geodelivery.export.missions.fences import REACHES_M, Fences, fences_around
from geodelivery.export.missions.mavlink_commands import Item, mission_items
from geodelivery.export.missions.sortie_waypoints import Sortie

_MOST_RALLY_POINTS = 6
_APART_M = 50.0


@dataclass(frozen=True, eq=False)
class Mission:
    sortie: Sortie
    fences: Fences
    items: list[Item]
    rally_points: list[np.ndarray]  # x, y and the height of the ground

    @property
    def late_s(self) -> float:
        """How much longer it takes than planned, for the way to the kerb, stops at corners and slow hand-overs."""
        waits_s = sum(item.wait_s for item in self.items)
        planned_s = sum(leg.stay_s + leg.hover_s for leg in self.sortie.legs)
        return max(self.sortie.kerb_s + waits_s - planned_s, 0.0)


def mission_of(sortie: Sortie, autopilot: Autopilot, sites: list[np.ndarray]) -> Mission:
    fences = fences_around(sortie.path, sortie.closures, autopilot.fence_room)
    avoided = [closure.zone for closure in sortie.closures if not sortie.path.intersects(closure.zone)]
    barriers = [*fences.shapes, *avoided]
    return Mission(sortie, fences, mission_items(sortie, autopilot, barriers), _rally_points(sortie, sites, barriers))


def launch_sites(layers: Mapping[str, Any], sorties: list[Sortie]) -> list[np.ndarray]:
    """Where drones take off at the user's own sites, with the height of the ground."""
    sites = set(layers["sites"]["place_no"])
    legs = {sortie.rows[0]["from_no"]: sortie.legs[0] for sortie in sorties if sortie.rows[0]["from_no"] in sites}
    return [np.array([*leg.points[0, :2], leg.launch_ground_m]) for leg in legs.values()]


def _rally_points(sortie: Sortie, sites: list[np.ndarray], barriers: list[Any]) -> list[np.ndarray]:
    """The sortie's end, and then the open sites that are nearest to its path."""
    last = sortie.legs[-1]
    chosen = [np.array([*last.points[-1, :2], last.landing_ground_m])]
    for site in sorted(sites, key=lambda site: sortie.path.distance(shapely.Point(site))):
        point = shapely.Point(site)
        if len(chosen) == _MOST_RALLY_POINTS or sortie.path.distance(point) > REACHES_M[0]:
            break
        is_new = all(point.distance(shapely.Point(other)) > _APART_M for other in chosen)
        if is_new and not any(point.intersects(barrier) for barrier in barriers):
            chosen.append(site)
    return chosen
