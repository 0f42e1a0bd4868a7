"""The heights above the ground at which a drone may cruise."""

from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings

_MOST_LEVELS = 24


def levels_m(settings: Settings, drone: Drone) -> list[float]:
    """The levels at which a drone may cruise, from the top down. There are several only where drones are kept apart."""
    air = settings.air
    if not air.separation_m:
        return [drone.altitude_m]
    count = int((drone.altitude_m - air.lowest_m) / air.vertical_separation_m + 1e-9) + 1
    return [drone.altitude_m - step * air.vertical_separation_m for step in range(min(max(count, 1), _MOST_LEVELS))]


def has_lanes(settings: Settings) -> bool:
    return not settings.rules.drives and settings.dispatch.scheme != "free"


def lane_levels_m(settings: Settings, drone: Drone, heads_west: bool) -> list[float]:
    """The levels for one direction on the highways. Eastbound and westbound lanes alternate, from the top down."""
    gap_m = settings.dispatch.lane_gap_m
    levels = levels_m(settings, drone)
    lane = [level for level in levels if (drone.altitude_m - level + 1e-9) // gap_m % 2 == heads_west]
    if settings.air.separation_m:
        return lane or levels[-1:]
    return lane or [max(drone.altitude_m - gap_m, min(settings.air.lowest_m, drone.altitude_m))]
