"""The parameters with which an aircraft flies its missions as they were planned."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from geodelivery.export.missions.autopilots import CORNER_M, PX4, WINCH_MS, Autopilot
from geodelivery.export.missions.sortie_waypoints import Sortie
from geodelivery.model.plan import grouped

_CM = 100


class Parameter(NamedTuple):
    name: str
    value: float
    meaning: str
    most: float = math.inf  # the end of its documented range


def parameters(sorties: list[Sortie], autopilot: Autopilot) -> dict[str, list[Parameter]]:
    """The autopilot's parameters, by type of drone."""
    of_type = _of_px4 if autopilot is PX4 else _of_ardupilot
    by_type = grouped(sorties, lambda sortie: sortie.rows[0]["drone_type"])
    return {kind: list(of_type(sorties[0], _fastest_ms(sorties))) for kind, sorties in by_type.items()}


def _fastest_ms(sorties: list[Sortie]) -> float:
    return max(leg.speed_ms for sortie in sorties for leg in sortie.legs)


def _of_px4(sortie: Sortie, fastest_ms: float) -> Iterator[Parameter]:
    drone = sortie.drone
    yield Parameter("MPC_XY_CRUISE", drone.speed_ms, "Cruise speed in m/s", 20)
    yield Parameter("MPC_XY_VEL_MAX", max(fastest_ms, drone.speed_ms), "Top ground speed in m/s, or more", 20)
    yield Parameter("MPC_TKO_SPEED", drone.climb_ms, "Rate of climb at take-off in m/s", 5)
    yield Parameter("MPC_Z_V_AUTO_UP", drone.climb_ms, "Rate of climb in m/s", 8)
    yield Parameter("MPC_Z_V_AUTO_DN", drone.descent_ms, "Rate of descent in m/s", 4)
    yield Parameter("MPC_Z_VEL_MAX_UP", drone.climb_ms, "Top rate of climb in m/s, or more")
    yield Parameter("MPC_Z_VEL_MAX_DN", drone.descent_ms, "Top rate of descent in m/s, or more")
    yield Parameter("NAV_ACC_RAD", CORNER_M, "A turn begins this many metres before its waypoint")
    yield Parameter("GF_ACTION", 2, "Hold at a fence")
    yield Parameter("RTL_TYPE", 0, "Return to home or a rally point, and not to a landing at a customer")
    yield Parameter("COM_DISARM_LAND", 2, "Seconds until it disarms after the last landing. It stays armed at others")
    if drone.lands_to_deliver:
        yield Parameter("PD_GRIPPER_EN", 1, "Use the gripper, on releases that have this switch")
        yield Parameter("PD_GRIPPER_TYPE", 0, "A servo gripper. Give its output the function Gripper")


def _of_ardupilot(sortie: Sortie, fastest_ms: float) -> Iterator[Parameter]:
    drone = sortie.drone
    speed_ms = max(fastest_ms, drone.speed_ms)
    yield Parameter("WPNAV_SPEED", _CM * speed_ms, "Top ground speed in cm/s. Or WP_SPD in m/s", 2000)
    yield Parameter("WPNAV_SPEED_UP", _CM * drone.climb_ms, "Rate of climb in cm/s. Or WP_SPD_UP in m/s", 1000)
    yield Parameter("WPNAV_SPEED_DN", _CM * drone.descent_ms, "Rate of descent in cm/s. Or WP_SPD_DN in m/s", 500)
    yield Parameter("WPNAV_RADIUS", _CM * CORNER_M, "How far a corner is cut in cm. Or WP_RADIUS_M in m")
    yield Parameter("LAND_SPEED_HIGH", 0, "Descend to a landing at the rate of descent. Or LAND_SPD_HIGH_MS")
    yield Parameter("FENCE_ENABLE", 1, "Use the fences")
    yield Parameter("FENCE_TYPE", 4, "The mission's circles and polygons, without the ceiling and circle round home")
    yield Parameter("FENCE_ACTION", 4, "Brake at a fence, or else land")
    yield Parameter("RALLY_LIMIT_KM", 0, "Return to the nearest rally point, however far it is")
    yield Parameter("RALLY_INCL_HOME", 0, "Do not return to a launch place that the truck has left")
    if not sortie.has_terrain:
        yield Parameter("TERRAIN_ENABLE", 1, "Follow the terrain. Load its data onto the aircraft first")
    if drone.lands_to_deliver:
        yield Parameter("MIS_OPTIONS", 4, "Go on with the mission after a landing. Add any other bits that you use")
        yield Parameter("DISARM_DELAY", 0, "Stay armed on the ground at a customer")
        yield Parameter("GRIP_ENABLE", 1, "Use the gripper")
        yield Parameter("GRIP_TYPE", 1, "A servo gripper, or 2 for a magnet. Give its output the function 28")
    else:
        yield Parameter("WINCH_TYPE", 1, "A PWM winch, or 2 for a Daiwa")
        yield Parameter("WINCH_RATE_MAX", WINCH_MS, "Speed of the line in m/s. Give your winch's own, if it is faster")
