"""The customers and the fleet, and how long a piece of work takes. Node 0 is the depot, and node n is parcel n - 1."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.planners.published.routing_heuristics import UNREACHABLE
from geodelivery.settings.drone import Drone, slowdown_at

if TYPE_CHECKING:
    from geodelivery.planners.one_drone.problem_arrays import Tables

DEPOT = 0
AT_DEPOT = (DEPOT, DEPOT)

Nodes = tuple[int, ...]


class Segment(NamedTuple):
    """A truck's path from one anchor to the next, and the parcels that its drone flies meanwhile.

    If the truck waits for its drone, the path is one stop twice. A depot drone's sortie has the path `AT_DEPOT`.
    """

    vehicle: int  # the trucks come first, and then the depot's drones
    path: Nodes
    flown: Nodes
    time_s: float  # from leaving the first anchor to leaving the last; infinite if a rule is broken

    @property
    def waits(self) -> bool:
        return self.path[0] == self.path[1]

    @property
    def served(self) -> Nodes:
        """The customers of the segment. The first anchor counts for the segment before."""
        if self.waits:
            return self.flown
        if self.path[-1] == DEPOT:
            return self.path[1:-1] + self.flown
        return self.path[1:] + self.flown


class Aircraft(NamedTuple):
    """A type of drone in this area."""

    drone: Drone
    usable_s: float
    parcels: int  # the most on one sortie
    takes: list[bool]  # by node
    service_s: list[float]  # by node
    fly_s: np.ndarray
    rows: list[Any]  # of `fly_s`


def _rows(matrix: np.ndarray) -> list[Any]:
    """Views that give single numbers several times faster than an array does."""
    return [row.data for row in matrix]


class Area:
    def __init__(self, problem: Problem, tables: "Tables") -> None:
        rules = tables.rules[0]
        method = problem.settings.search.method
        a_depot_item = rules["first_loop"] - 1
        items = tables.items[[a_depot_item, *range(rules["parcels"])]]
        self.trucks = int(rules["trucks"])
        self.depot_drones = range(self.trucks, self.trucks if method == "kga" else rules["routes"])
        self.capacity_kg = float(rules["capacity"])
        self.customers = range(1, len(items))
        self.weight_kg: list[float] = items["weight"].tolist()
        self.by_truck: list[bool] = items["by_truck"].astype(bool).tolist()
        self.meets: list[bool] = items["meets"].astype(bool).tolist()
        self._place: list[int] = items["place"].tolist()
        self._bound: list[int] = items["bound"].tolist()
        self._loops = bool(rules["loops"])
        self._preloaded = bool(rules["preloaded"])
        self._out_s = _rows(tables.out)
        self._back_s = _rows(tables.back)

        self.drive_s = self._between_nodes(tables.drive) + items["service"]
        """With the hand-over at the end of the drive."""
        np.fill_diagonal(self.drive_s, 0)
        self.drive_rows = _rows(self.drive_s)
        self.carried = self._aircraft(problem, "drone", tables.fly[0], items["flies"] * (method != "pdstsp"))
        self.at_depot = self._aircraft(problem, "depot_drone", tables.fly[1], items["flies_alone"])
        if method == "pdstsp":
            self.at_depot = self.at_depot._replace(parcels=1)

    def _between_nodes(self, matrix: np.ndarray) -> np.ndarray:
        return np.minimum(matrix[np.ix_(self._place, self._place)], UNREACHABLE)

    def _aircraft(self, problem: Problem, kind: str, fly_s: np.ndarray, takes: np.ndarray) -> Aircraft:
        drone = problem.fleet[kind]
        service_s = [0.0, *(item.service(drone.service_s) for item in problem.deliveries)]
        fly_s = self._between_nodes(fly_s)
        return Aircraft(drone, drone.usable_s, drone.parcels, (takes > 0).tolist(), service_s, fly_s, _rows(fly_s))

    def is_truck(self, vehicle: int) -> bool:
        return vehicle < self.trucks

    def aircraft_of(self, vehicle: int) -> Aircraft:
        return self.carried if vehicle < self.trucks else self.at_depot

    def load_kg(self, nodes: Sequence[int]) -> float:
        return sum(map(self.weight_kg.__getitem__, nodes))

    def segment(self, vehicle: int, path: Nodes, flown: Nodes = ()) -> Segment:
        driving_s = 0.0
        for here, there in itertools.pairwise(path):
            driving_s += self.drive_rows[here][there]
            if not self.by_truck[there]:
                return Segment(vehicle, path, flown, math.inf)
        if not flown:
            return Segment(vehicle, path, flown, driving_s)
        return Segment(vehicle, path, flown, self.sortie_s(vehicle, path[0], flown, path[-1], driving_s))

    def drives(self, truck: int, path: Sequence[int]) -> list[Segment]:
        return [self.segment(truck, pair) for pair in itertools.pairwise(path)]

    def sortie_s(self, vehicle: int, start: int, flown: Nodes, end: int, driving_s: float = 0.0) -> float:
        """A sortie's time from loading to recovery, while the truck drives for some time.

        Infinite if it cannot be flown.
        """
        aircraft = self.aircraft_of(vehicle)
        drone = aircraft.drone
        load_kg = self.load_kg(flown)
        if len(flown) > aircraft.parcels or load_kg > drone.payload_kg:
            return math.inf
        is_carried = aircraft is self.carried
        if is_carried and not self._may_meet(start, flown, end):
            return math.inf
        flying_s = 0.0
        service_s = 0.0
        here = start
        for node in flown:
            if not aircraft.takes[node]:
                return math.inf
            leg_s = aircraft.rows[here][node]
            if drone.payload_exponent:
                leg_s *= slowdown_at(drone.mass_kg, drone.payload_exponent, load_kg)
            flying_s += leg_s
            service_s += aircraft.service_s[node]
            load_kg -= self.weight_kg[node]
            here = node
        flying_s += aircraft.rows[here][end]
        away_s = max(flying_s + service_s, driving_s)
        airborne_s = away_s - service_s if drone.lands_to_deliver else away_s
        if is_carried:
            airborne_s += drone.recovery_s
        if airborne_s > aircraft.usable_s:
            return math.inf
        if is_carried and self._preloaded and start == DEPOT:
            return away_s + drone.recovery_s
        return len(flown) * drone.handling_s + away_s + drone.recovery_s

    def _may_meet(self, start: int, flown: Nodes, end: int) -> bool:
        origin = self._place[start]
        destination = self._place[end]
        if origin == destination and not self._loops:
            return False
        if any(map(self._bound.__getitem__, flown[1:])):
            return False
        return self._out_s[flown[0] - 1][origin] + self._back_s[flown[-1] - 1][destination] < math.inf
