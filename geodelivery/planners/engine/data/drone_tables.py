"""Drones as the kernels see them: their types, where they may start, and the legs to each order."""

from typing import Annotated, NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import Record, inlined, layout
from geodelivery.model.flight.energy import HOUR_S, Draw, draw_of, power_table
from geodelivery.model.problem import Delivery, Problem
from geodelivery.planners.engine.data.order_legs import HOP, fill_hops
from geodelivery.planners.engine.data.records import NONE, UNLIMITED
from geodelivery.planners.engine.data.sky_periods import Periods, build_periods
from geodelivery.planners.engine.data.spans import Timing
from geodelivery.planners.nearest_orders import nearest
from geodelivery.settings.drone import Drone

NO_LAUNCH, ADDRESS, SITE, REMOTE, DEPOT = range(5)
"""The kinds of pad. A truck launches its own drones at an ADDRESS or a SITE, and supplies those of the others."""


@inlined
def keeps_drones(kind: int) -> bool:
    """Whether a kind of pad has drones of its own, which a truck only supplies."""
    return kind >= REMOTE


_NEAR_PADS = 16


class DroneType:
    legs: int  # its matrix in Air.fly_s
    parcels: int
    payload_kg: float
    mass_kg: float
    exponent: float
    empty: Annotated[Record, Draw]
    battery_wh: float
    usable_wh: float
    recharge_w: float  # while it is aboard, or 0 if its pack is swapped
    packs: int  # for each drone, or UNLIMITED
    charge_s: float
    swap_s: float
    handling_s: float
    recovery_s: float
    cost_per_use: float  # with its share of a pilot
    cost_per_m: float
    cost_per_s: float
    lands: bool
    vertical_s: float  # the climb and the descent of a leg, at its own level
    follows_periods: bool


class Parcel:
    """An order on one type of drone."""

    timing: Annotated[Record, Timing]
    origin: int  # the only place that it may be flown from, or NONE


class Pad:
    """A place, as somewhere to launch."""

    kind: int
    drones: int  # that a depot keeps there
    is_supplied: bool  # already, so that no truck may bring more
    ready_s: float  # its drones leave no sooner


class Cleared:
    """What keeps an order's drone apart from the others. All but `out_share` count only if the order is launched."""

    out_share: float  # of the climb and descent that the leg to its address leaves out, by flying lower
    back_share: float
    takeoff_s: float  # no sooner
    stay_s: float  # at its last address, after the hand-over
    caught_s: float  # no sooner


@by_reference
class Air(NamedTuple):
    types: np.ndarray
    power: np.ndarray  # a table for `draw_at`, by type
    parcels: np.ndarray  # by type and order
    hops: np.ndarray  # a HOP by type, order and place
    fly_s: np.ndarray
    fly_m: np.ndarray
    pads: np.ndarray
    near_pads: np.ndarray  # for each order, where a truck might stop just to launch it, padded with NONE
    periods: Periods
    cleared: np.ndarray  # by order, but empty until drones are being kept apart


def build_air(problem: Problem, names: list[str], timings: np.ndarray) -> Air:
    """The drones and their legs, as arrays. `timings` are by the named types of drone, and by order."""
    drones = [problem.fleet[name] for name in names]
    items = problem.deliveries
    pads = _pads(problem)
    matrices = list({id(problem.fly_s_of(name)): problem.fly_s_of(name) for name in names}.values())
    types = np.zeros(len(names), layout(DroneType))
    parcels = np.zeros((len(names), len(items)), layout(Parcel))
    parcels["timing"] = timings
    origins = np.array([_origin(problem, item) for item in items], np.int64)
    parcels["origin"] = origins
    hops = np.zeros((len(names), len(items), len(pads)), HOP)
    for number, name in enumerate(names):
        _fill_type(types[number], drones[number], problem)
        types[number]["legs"] = min(number, len(matrices) - 1)
        fill_hops(hops[number], problem, name, pads["kind"] != NO_LAUNCH, origins)
    is_stop = np.isin(pads["kind"], [SITE] if problem.settings.rules.meets else [ADDRESS, SITE, REMOTE])
    near_pads = np.zeros((len(items), 0), np.int64)
    if names:
        near_pads = nearest(np.where(is_stop, np.minimum(hops[0]["out_s"], hops[0]["back_s"]), np.inf), _NEAR_PADS)
    fly_s = stacked(matrices) if names else np.zeros((0, 0, 0))
    fly_m = np.ascontiguousarray(problem.fly_m, float) if names else np.zeros((0, 0))
    periods, cleared = build_periods(problem, names), np.zeros(0, layout(Cleared))
    return Air(types, _power(drones), parcels, hops, fly_s, fly_m, pads, near_pads, periods, cleared)


def stacked(matrices: list[np.ndarray]) -> np.ndarray:
    """Some matrices as one array. A single one is not copied."""
    return np.ascontiguousarray(matrices[0][None] if len(matrices) == 1 else matrices, float)


def _power(drones: list[Drone]) -> np.ndarray:
    """The power tables of all types, as one array.

    A shorter table is filled up with rows that go on in a straight line.
    """
    tables = [power_table(drone) for drone in drones]
    power = np.zeros((len(tables), max(map(len, tables), default=0), 4))
    for row, table in zip(power, tables):
        row[: len(table)] = table
        row[len(table) :] = table[-1] + np.outer(np.arange(len(row) - len(table)) + 1, table[-1] - table[-2])
    return power


def _pads(problem: Problem) -> np.ndarray:
    """What each place is to a drone. In tandem, a remote depot is a site like any other."""
    pads = np.zeros(len(problem.drive_s), layout(Pad))
    if not problem.settings.rules.flies:
        return pads
    for place in problem.launch_places:
        site = problem.site_at.get(place)
        if site and site.kind == "depot":
            pads[place] = DEPOT, count_of(problem.drones_at(site)), False, 0.0
        elif site and site.kind == "remote_depot" and not problem.settings.rules.meets:
            if problem.on_road[place] and problem.drones_at(site) != 0:
                pads[place] = REMOTE, count_of(problem.drones_at(site)), False, 0.0
        elif problem.on_road[place]:
            pads[place] = SITE if site else ADDRESS, 0, False, 0.0
    if problem.resumed:
        pads["is_supplied"][list(problem.resumed.supplied)] = True
        pads["ready_s"][list(problem.resumed.held_s)] = list(problem.resumed.held_s.values())
    return pads


def count_of(drones: int | None) -> int:
    return UNLIMITED if drones is None else drones


def price_of_a_drone(problem: Problem, drone: Drone) -> float:
    """What taking one into use costs, if its pilot has no time to spare."""
    pilots = problem.settings.pilots
    return drone.cost_per_vehicle + pilots.cost_per_day / pilots.drones_each


def _origin(problem: Problem, item: Delivery) -> int:
    if item.serve_by in (None, "drone", "truck"):
        return NONE
    return problem.place_of(item.serve_by, f"serve_by of '{item.id}'")


def _fill_type(row: np.void, drone: Drone, problem: Problem) -> None:
    empty = draw_of(drone, 0.0)
    row["parcels"] = 1 if problem.settings.rules.one_parcel else drone.parcels
    row["payload_kg"] = drone.payload_kg
    row["mass_kg"] = drone.mass_kg
    row["exponent"] = drone.payload_exponent
    row["empty"] = empty
    row["battery_wh"] = drone.battery_wh
    row["usable_wh"] = drone.usable_wh
    row["recharge_w"] = (drone.recharge_rate or 0) * empty.cruise_w
    row["packs"] = count_of(drone.packs)
    row["charge_s"] = drone.charge_min * 60
    row["swap_s"] = drone.swap_s
    row["handling_s"] = drone.handling_s
    row["recovery_s"] = drone.recovery_s
    row["cost_per_use"] = price_of_a_drone(problem, drone)
    row["cost_per_m"] = drone.cost_per_km / 1000
    row["cost_per_s"] = drone.cost_per_hour / HOUR_S
    row["lands"] = drone.lands_to_deliver
    row["vertical_s"] = drone.vertical_s
    row["follows_periods"] = bool(problem.own_periods)
