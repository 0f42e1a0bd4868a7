"""A mission as a QGroundControl plan file."""

import json
import math
from typing import Any

import numpy as np
import shapely
from pyproj import Geod

from geodelivery.export.missions.autopilots import Autopilot
from geodelivery.export.missions.fences import Circle
from geodelivery.export.missions.mavlink_commands import Item
from geodelivery.export.missions.mission_for_autopilot import Mission
from geodelivery.geo.transforms import WGS84, transformer

_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME, _ABOVE_TERRAIN = 0, 2, 3, 10
_QUADROTOR = 2


class Globe:
    """Converts from the plan's CRS to what autopilots take."""

    def __init__(self, crs: Any) -> None:
        self._to_degrees = transformer(crs, WGS84)

    def lat_lon(self, point: Any) -> list[float]:
        lon, lat = self._to_degrees(point[0], point[1])
        return [round(lat, 7), round(lon, 7)]

    def radius_m(self, circle: Circle) -> float:
        """A circle's radius on the ground, where a metre of the map may be more or less than one."""
        lat, lon = self.lat_lon(circle.centre.coords[0])
        rim = map(self.lat_lon, circle.centre.buffer(circle.radius_m, quad_segs=2).exterior.coords)
        earth = Geod(ellps="WGS84")
        return math.ceil(100 * max(earth.inv(lon, lat, corner[1], corner[0])[2] for corner in rim)) / 100


def plan_file(mission: Mission, autopilot: Autopilot, globe: Globe) -> str:
    sortie = mission.sortie
    first = sortie.legs[0]
    frame = _ABOVE_TERRAIN if autopilot.follows_terrain else _ABOVE_HOME
    if sortie.has_terrain:
        frame = _ABOVE_SEA
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "mission": {
            "version": 2,
            "firmwareType": autopilot.firmware,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": sortie.drone.speed_ms,
            "hoverSpeed": sortie.drone.speed_ms,
            "plannedHomePosition": [*globe.lat_lon(first.points[0]), round(first.launch_ground_m, 1)],
            "items": [_item(item, number, frame, autopilot, globe) for number, item in enumerate(mission.items, 1)],
        },
        "geoFence": {
            "version": 2,
            "circles": [_circle(circle, globe) for circle in mission.fences.circles],
            "polygons": [_polygon(polygon, globe) for polygon in mission.fences.polygons],
        },
        "rallyPoints": {
            "version": 2,
            "points": [_rally_point(point, mission, autopilot, globe) for point in mission.rally_points],
        },
    }
    return json.dumps(document, indent=1)


def _item(item: Item, number: int, frame: int, autopilot: Autopilot, globe: Globe) -> dict[str, Any]:
    params: list[float | None] = [*item.params, *[0] * (7 - len(item.params))]
    if item.point is not None:
        params[3:] = [autopilot.free_yaw, *globe.lat_lon(item.point), round(float(item.point[2]), 1)]
    return {
        "type": "SimpleItem",
        "command": int(item.command),
        "frame": _NO_POSITION if item.point is None else frame,
        "autoContinue": True,
        "doJumpId": number,
        "params": params,
    }


def _circle(circle: Circle, globe: Globe) -> dict[str, Any]:
    shape = {"center": globe.lat_lon(circle.centre.coords[0]), "radius": globe.radius_m(circle)}
    return {"version": 1, "inclusion": False, "circle": shape}


def _polygon(polygon: Any, globe: Globe) -> dict[str, Any]:
    clockwise = shapely.orient_polygons(polygon, exterior_cw=True).exterior.coords[:-1]
    return {"version": 1, "inclusion": False, "polygon": [globe.lat_lon(corner) for corner in clockwise]}


def _rally_point(point: np.ndarray, mission: Mission, autopilot: Autopilot, globe: Globe) -> list[float]:
    """A rally point as a plan file has it.

    Its altitude is above home. A height to fly at is the mission's highest, so as to clear the hills on the way.
    """
    legs = mission.sortie.legs
    altitude_m = point[2]
    if not autopilot.rallies_on_ground:
        altitude_m = max(point[2] + legs[-1].level_m, *(leg.points[:, 2].max() for leg in legs))
    return [*globe.lat_lon(point), round(float(altitude_m) - legs[0].launch_ground_m, 1)]
