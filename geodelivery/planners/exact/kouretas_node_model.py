"""The model of the hubs mode as Kouretas (2023) has it: one truck acts once at each of some nodes.

A node is somewhere to act: each place, then the depot at the start, then the depot at the end.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.model.flight.energy import draw_of
from geodelivery.model.problem import Problem
from geodelivery.planners import engine
from geodelivery.planners.engine import (
    BY_DRONE,
    BY_TRUCK,
    PASS,
    ROUND_TRIP,
    UNLIMITED,
    Routes,
    Tables,
    Task,
    plain_task,
)
from geodelivery.planners.fixed_stops import fixed_stops

NO_LAUNCH, HUB, REMOTE, START = range(4)


class Nodes(NamedTuple):
    place: np.ndarray
    kind: np.ndarray
    drones: np.ndarray
    flight_s: np.ndarray  # by order and node. It is infinite if the round trip is not allowed.
    trip_s: np.ndarray  # the same with the hand-over and the recovery
    service_s: np.ndarray  # by order, for a hand-over from the truck. It is NaN if there can be none.
    unload_s: float
    handling_s: float

    @property
    def start(self) -> int:
        return len(self.place) - 2

    @property
    def end(self) -> int:
        return len(self.place) - 1


@dataclass
class Visit:
    """What happens at one node: the parcels that the truck hands over there, and those flown from there."""

    node: int
    handed: list[int] = field(default_factory=list)
    flown: list[int] = field(default_factory=list)


@inlined
def stay_and_tail_s(
    kind: int, unload_s: float, handling_s: float, own_s: float, flown: int, span_s: float
) -> tuple[float, float]:
    """How long the truck stays at a node, and how long after it leaves the drones there are back."""
    if flown == 0:
        return own_s, 0.0
    if kind == HUB:
        return own_s + flown * handling_s + span_s, 0.0
    if kind == REMOTE:
        own_s += flown * unload_s
    return own_s, flown * handling_s + span_s


def build_nodes(problem: Problem, tables: Tables) -> Nodes:
    drone, truck, depot = problem.settings.drone, tables.trucks[0], problem.depot.place
    pads = tables.air.pads
    place = np.r_[np.arange(len(pads)), depot, depot]
    is_hub = np.isin(pads["kind"], [engine.ADDRESS, engine.SITE]) & (truck["air"]["drones"] > 0)
    kind = np.r_[np.select([is_hub, pads["kind"] == engine.REMOTE], [HUB, REMOTE], NO_LAUNCH), NO_LAUNCH, NO_LAUNCH]
    drones = np.where(kind == HUB, truck["air"]["drones"], pads["drones"][place])
    if (stops := fixed_stops(problem, problem.trucks[0])) is not None:
        kind[~np.isin(place, stops)] = NO_LAUNCH
    if tables.trucks["is_station"].any():
        kind[-2] = START
        kind[-1] = REMOTE if drones[-1] == UNLIMITED else NO_LAUNCH
    flight_s = np.full((len(tables.orders), len(place)), np.inf)
    trip_s = flight_s.copy()
    for order in np.flatnonzero(tables.orders["ways"] & BY_DRONE):
        item = problem.deliveries[order]
        allowed = np.isfinite(tables.air.hops[0, order]["out_s"][place]) & (kind != NO_LAUNCH)
        both_s = (
            problem.fly_s[place, item.place] * draw_of(drone, item.weight_kg).slowdown
            + problem.fly_s[item.place, place]
        )
        flight_s[order, allowed] = both_s[allowed]
        trip_s[order] = flight_s[order] + item.service(drone.service_s) + drone.recovery_s
    service_s = np.where(tables.orders["ways"] & BY_TRUCK, tables.timings[0]["service_s"], np.nan)
    return Nodes(place, kind, drones, flight_s, trip_s, service_s, float(truck["air"]["unload_s"]), drone.handling_s)


def as_routes(tables: Tables, nodes: Nodes, visits: list[Visit]) -> Routes:
    """The engine's routes for some visits to nodes.

    Hand-overs go by their deadlines, and the longest round trip goes first.
    """
    passes = {int(visit["place"]): at for at, visit in enumerate(tables.visits) if visit["kind"] == PASS}
    timings = tables.timings[0]
    routes: Routes = [[] for _ in tables.trucks]
    for visit in visits:
        route = routes[-1 if visit.node == nodes.start else 0]
        by_window = sorted(visit.handed, key=lambda order: (timings["closes_s"][order], timings["opens_s"][order]))
        if visit.node in passes:
            by_window.insert(0, passes[visit.node])
        route += [plain_task(tables, at) for at in by_window]
        flown = sorted(visit.flown, key=lambda order: -nodes.trip_s[order, visit.node])
        route += [Task(order, ROUND_TRIP, int(nodes.place[visit.node])) for order in flown]
    return routes
