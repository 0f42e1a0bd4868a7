"""The sorties of a plan as they are flown: from where the truck stands, along the plan's lines, to where it stands."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.export.missions.closures_per_sortie import ClosedAir, Closure
from geodelivery.export.text.escaping import file_names
from geodelivery.model.layers import schema
from geodelivery.settings.drone import Drone

_PROFILE_TOLERANCE_M = 2.0
_SAME_PLACE_M = 0.5
_SLOWEST_MS = 0.5
_INSTANT_S = 0.01


@dataclass(frozen=True, eq=False)
class Leg:
    points: np.ndarray  # rows of x, y and altitude: above the sea with terrain, and else above the ground
    level_m: float
    speed_ms: float  # over the ground
    is_flown: bool  # The plan has no flight between two tasks at one place.
    kerb_s: float  # to fly between the truck and the address, for which the plan has no time
    hover_s: float  # the plan's wait for the truck
    parcel: str | None  # handed over at its end
    stay_s: float  # at the parcel's address

    @property
    def launch_ground_m(self) -> float:
        return float(self.points[0, 2]) - self.level_m

    @property
    def landing_ground_m(self) -> float:
        return float(self.points[-1, 2]) - self.level_m


@dataclass(frozen=True, eq=False)
class Sortie:
    file: str
    rows: list[dict[str, Any]]  # of the layer `flights`
    drone: Drone
    legs: list[Leg]
    cargo: list[str]  # parcels that stay aboard to the end
    closures: list[Closure]
    off_truck: list[str]  # the places at which it cannot start or end at its truck

    @property
    def has_terrain(self) -> bool:
        return bool(self.rows[0]["geometry"].has_z)

    @property
    def parcels(self) -> list[str]:
        return [leg.parcel for leg in self.legs if leg.parcel is not None]

    @property
    def kerb_s(self) -> float:
        return sum(leg.kerb_s for leg in self.legs)

    @property
    def wait_s(self) -> float:
        """How long it hovers for the truck. The way to and from the kerb has used some of the plan's wait."""
        return max(self.legs[-1].hover_s - self.kerb_s, 0.0)

    @cached_property
    def path(self) -> Any:
        xy = np.vstack([leg.points[:, :2] for leg in self.legs])
        return shapely.LineString(xy) if np.ptp(xy, axis=0).any() else shapely.Point(xy[0])


def sorties_to_fly(layers: Mapping[str, Any], fleet: Mapping[str, Drone], air: ClosedAir) -> Iterator[Sortie]:
    flights, deliveries = layers["flights"], layers["deliveries"]
    names = file_names(flights["vehicle"])
    kerbs = _kerbs(layers)
    for number, frame in flights.sort_values("seq").groupby("sortie"):
        rows = frame.to_dict("records")
        first, last = rows[0], rows[-1]
        if schema.REPLANNED.is_in(layers) and first["start_s"] < layers["summary"]["replanned_s"].iloc[0]:
            continue  # It has taken off, and must not be flown again.
        drone = fleet[first["drone_type"]]
        top_m = max(_level_m(row, drone) for row in rows)
        closures = air.during(first["start_s"], last["end_s"] + drone.recovery_s, top_m)
        ends, off_truck = [], []
        for place, name, at in ((first["from_no"], first["from_id"], 0), (last["to_no"], last["to_id"], -1)):
            address = np.array(rows[at]["geometry"].coords[at][:2])
            kerb = address if pd.isna(first["carrier"]) else kerbs.get((first["carrier"], place))
            if kerb is None or not _is_open(address, kerb, closures):
                off_truck.append(name)
                kerb = address
            ends.append(kerb)
        yield Sortie(
            file=f"sortie-{number:04d}-{names[first['vehicle']]}.plan",
            rows=rows,
            drone=drone,
            legs=list(_legs(rows, drone, *ends)),
            cargo=deliveries["id"][deliveries["transfer_sortie"].isin([number])].tolist(),
            closures=closures,
            off_truck=off_truck,
        )


def _kerbs(layers: Mapping[str, Any]) -> dict[tuple[str, int], np.ndarray]:
    """Where each truck stands at each of its places: in the yard at a depot, and elsewhere where its drive ends."""
    sites, stops, drives = layers["sites"], layers["stops"], layers["drives"]
    depots = set(sites["place_no"][sites["kind"] == "depot"])
    kerbs = dict(zip(zip(stops["vehicle"], stops["place_no"]), shapely.get_coordinates(stops.geometry.to_numpy())))
    for column, at in (("from_no", 0), ("to_no", -1)):
        for truck, place, line in zip(drives["vehicle"], drives[column], drives.geometry):
            if place not in depots:
                kerbs[truck, place] = np.array(line.coords[at][:2])
    return kerbs


def _is_open(address: np.ndarray, kerb: np.ndarray, closures: list[Closure]) -> bool:
    if _is_same(address, kerb):
        return True
    way = shapely.LineString([address, kerb])
    return not any(way.intersects(closure.planned) for closure in closures)


def _is_same(one: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.hypot(*(one[:2] - other[:2])) < _SAME_PLACE_M)


def _level_m(row: dict[str, Any], drone: Drone) -> float:
    return float(row.get("altitude_m", drone.altitude_m))


def _legs(rows: list[dict[str, Any]], drone: Drone, launch: np.ndarray, landing: np.ndarray) -> Iterator[Leg]:
    for row, following in zip(rows, [*rows[1:], None]):
        level_m = _level_m(row, drone)
        planned = points = _waypoints(row["geometry"], level_m)
        flying_s = row["end_s"] - row["start_s"] - row["hover_s"]
        speed_ms = _ground_speed_ms(planned, flying_s - level_m / drone.climb_ms - level_m / drone.descent_ms, drone)
        if row is rows[0] and not _is_same(launch, planned[0]):
            points = np.vstack([[*launch, planned[0, 2]], points])
        if following is None and not _is_same(landing, planned[-1]):
            points = np.vstack([points, [*landing, planned[-1, 2]]])
        yield Leg(
            points=points,
            level_m=level_m,
            speed_ms=speed_ms,
            is_flown=flying_s > _INSTANT_S or len(points) > 1,
            kerb_s=float(_steps_m(points).sum() - _steps_m(planned).sum()) / speed_ms,
            hover_s=row["hover_s"],
            parcel=row["to_id"] if following else None,
            stay_s=following["start_s"] - row["end_s"] if following else 0.0,
        )


def _steps_m(points: np.ndarray) -> np.ndarray:
    return np.hypot(*np.diff(points[:, :2], axis=0).T)


def _waypoints(line: Any, level_m: float) -> np.ndarray:
    """Every turn, and of a terrain profile the points that shape it."""
    points = shapely.get_coordinates(line, include_z=True)
    if not line.has_z:
        points[:, 2] = level_m
    points = points[np.r_[True, _steps_m(points) > 0]]
    if len(points) == 1 or not line.has_z:
        return points
    along = np.r_[0, _steps_m(points).cumsum()]
    profile = shapely.LineString(np.column_stack([along, points[:, 2]])).simplify(_PROFILE_TOLERANCE_M)
    turns = shapely.get_coordinates(line.simplify(0.01))
    is_turn = np.isin(points[:, 0] + 1j * points[:, 1], turns[:, 0] + 1j * turns[:, 1])
    return points[is_turn | np.isin(along, shapely.get_coordinates(profile)[:, 0])]


def _ground_speed_ms(points: np.ndarray, cruise_s: float, drone: Drone) -> float:
    """The speed at which a leg takes its planned time. That holds the wind, the load and the slopes."""
    steps_m, rises_m = _steps_m(points), np.diff(points[:, 2])
    if cruise_s < _INSTANT_S or not len(steps_m):
        return drone.speed_ms
    slopes_s = np.maximum(rises_m / drone.climb_ms, -rises_m / drone.descent_ms)
    is_steep = np.zeros(len(steps_m), bool)
    while True:
        # On a steep step the rate of climb sets the pace, and the other steps must make up for it.
        speed_ms = steps_m[~is_steep].sum() / (cruise_s - slopes_s[is_steep].sum())
        is_slowed = is_steep | (slopes_s * speed_ms > steps_m)
        if (is_slowed == is_steep).all() or is_slowed.all():
            return max(round(float(speed_ms), 2), _SLOWEST_MS)
        is_steep = is_slowed
