"""A QGroundControl mission for each sortie."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from pyproj import Transformer

from geodelivery.export.closures import closed_between, closes_partly
from geodelivery.export.replanned import is_replanned
from geodelivery.export.text import file_names
from geodelivery.model.fleet import stored_fleet
from geodelivery.model.settings import Settings
from geodelivery.model.vehicles import Drone

_WAYPOINT, _LAND, _TAKE_OFF, _DELAY, _SPEED = 16, 21, 22, 93, 178
_ABOVE_SEA, _NO_POSITION, _ABOVE_HOME = 0, 2, 3
_GENERIC_FIRMWARE, _QUADROTOR = 0, 2
_FENCES_WITHIN_M = 2000
_HAND_OVER_M = 5.0
_PROFILE_TOLERANCE_M = 2.0


class Missions(NamedTuple):
    """The text of each file by its name, and what the pilot must know."""

    files: dict[str, str]
    notes: list[str]


def missions(layers: Mapping[str, Any], summary: dict[str, Any], autopilot: str | None) -> Missions:
    stored = stored_fleet(summary["fleet"])
    fleet = stored.types if stored else Settings.saved(summary["settings"]).drone_types
    flights, no_fly = layers["flights"], layers["no_fly"]
    is_partly = closes_partly(no_fly)
    always, others = shapely.union_all(no_fly.geometry[~is_partly].to_numpy()), no_fly[is_partly]
    to_degrees, names = Transformer.from_crs(flights.crs, 4326, always_xy=True), file_names(flights["vehicle"])
    files = {}
    for number, legs in flights.sort_values("seq").groupby("sortie"):
        if is_replanned(layers) and legs["start_s"].iloc[0] < layers["summary"]["replanned_s"].iloc[0]:
            continue  # It has taken off, and must not be flown again.
        drone = fleet[legs["drone_type"].iloc[0]]
        items = _items(legs, drone, to_degrees)
        home_m = items[0]["params"][6] - _levels_m(legs, drone)[0]
        path = shapely.union_all(legs.geometry.to_numpy())
        # A fence knows no times and no floor, so an area that the sortie rightly passes cannot be one.
        then = others.geometry[closed_between(others, legs["start_s"].min(), legs["end_s"].max())]
        closed = shapely.union_all([always, *then[~then.intersects(path)]]) if len(then) else always
        nearby = closed.intersection(path.buffer(_FENCES_WITHIN_M, quad_segs=3))
        fences = [
            {"version": 1, "inclusion": False, "polygon": _clockwise(piece, to_degrees)}
            for piece in _without_holes(nearby)
        ]
        mission: dict[str, Any] = {
            "version": 2,
            "firmwareType": _GENERIC_FIRMWARE,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": drone.speed_ms,
        }
        mission |= {
            "hoverSpeed": drone.speed_ms,
            "plannedHomePosition": [*items[0]["params"][4:6], home_m],
            "items": items,
        }
        document = {"fileType": "Plan", "version": 1, "groundStation": "QGroundControl", "mission": mission}
        document |= {
            "geoFence": {"version": 2, "circles": [], "polygons": fences},
            "rallyPoints": {"version": 2, "points": []},
        }
        files[f"sortie-{number:04d}-{names[legs['vehicle'].iloc[0]]}.plan"] = json.dumps(document, indent=1)
    return Missions(files, [])


def _levels_m(legs: Any, drone: Drone) -> list[float]:
    return legs["altitude_m"].tolist() if "altitude_m" in legs else [drone.altitude_m] * len(legs)


def _items(legs: Any, drone: Drone, to_degrees: Transformer) -> list[dict[str, Any]]:
    """With terrain, altitudes are above the sea. Without, they are above the launch point."""
    items: list[dict[str, Any]] = []
    frame = _ABOVE_SEA if legs.has_z.any() else _ABOVE_HOME

    def add(command: int, first: list[float], point: Any = None) -> None:
        position = (
            [0.0] * 3
            if point is None
            else [*(round(part, 8) for part in to_degrees.transform(*point[:2])[::-1]), round(float(point[2]), 1)]
        )
        params = [*first, *[0] * (3 - len(first)), None if point is not None else 0, *position]
        own_frame = _NO_POSITION if point is None else frame
        items.append(
            {
                "type": "SimpleItem",
                "command": command,
                "frame": own_frame,
                "autoContinue": True,
                "doJumpId": len(items) + 1,
                "params": params,
            }
        )

    stays_s, is_down = [*(legs["start_s"].to_numpy()[1:] - legs["end_s"].to_numpy()[:-1]).round(1).tolist(), None], True
    for line, level_m, hover_s, stay_s in zip(legs.geometry, _levels_m(legs, drone), legs["hover_s"], stays_s):
        points = _waypoints(line, level_m)
        if line.length > 0 or not items:
            if is_down:
                add(_TAKE_OFF, [], points[0])
                add(_SPEED, [0, drone.speed_ms, -1])
            else:
                add(_WAYPOINT, [], points[0])
            for point in points[1:]:
                add(_WAYPOINT, [], point)
            is_down = False
            if hover_s:
                add(_DELAY, [round(hover_s, 1), -1, -1])
            if stay_s is not None and not drone.lands_to_deliver:
                add(_WAYPOINT, [], points[-1] - (0, 0, max(0.0, level_m - _HAND_OVER_M)))
        if (drone.lands_to_deliver or stay_s is None) and not is_down:
            add(_LAND, [], points[-1] - (0, 0, level_m))
            is_down = True
        if stay_s:
            add(_DELAY, [stay_s, -1, -1])
    return items


def _waypoints(line: Any, altitude_m: float) -> np.ndarray:
    """Every turn, and of a terrain profile the points that shape it."""
    points = shapely.get_coordinates(line, include_z=True)
    if not line.has_z:
        points[:, 2] = altitude_m
        return points
    along = np.r_[0, np.hypot(*np.diff(points[:, :2], axis=0).T).cumsum()]
    profile = shapely.LineString(np.column_stack([along, points[:, 2]])).simplify(_PROFILE_TOLERANCE_M)
    turns = shapely.get_coordinates(line.simplify(0.01))
    is_turn = np.isin(points[:, 0] + 1j * points[:, 1], turns[:, 0] + 1j * turns[:, 1])
    return points[is_turn | np.isin(along, shapely.get_coordinates(profile)[:, 0])]


def _without_holes(shape: Any) -> Iterator[Any]:
    """A fence has no holes, so a polygon is cut in two through each."""
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if isinstance(part, shapely.Polygon) and part.area > 1:
            if not part.interiors:
                yield part
                continue
            cut, (left, bottom, right, top) = shapely.Polygon(part.interiors[0]).representative_point().x, part.bounds
            for half in (shapely.box(left, bottom, cut, top), shapely.box(cut, bottom, right, top)):
                yield from _without_holes(part.intersection(half))


def _clockwise(polygon: Any, to_degrees: Transformer) -> list[list[float]]:
    xy = shapely.get_coordinates(shapely.orient_polygons(polygon, exterior_cw=True))[:-1]
    return np.column_stack(to_degrees.transform(*xy.T)[::-1]).round(8).tolist()
