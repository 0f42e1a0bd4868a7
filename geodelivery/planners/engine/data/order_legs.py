"""The legs between each order's address and each place, for one type of drone."""

import math

import numpy as np

from geodelivery.jit.compiled import kernel, layout
from geodelivery.model.flight.energy import draw_at, hover_wh, leg_wh, power_table
from geodelivery.model.problem import Problem
from geodelivery.planners.engine.data.records import NONE
from geodelivery.planners.engine.data.spans import TOLERANCE

HOP = np.dtype([(name, np.float32) for name in ("out_s", "out_m", "out_wh", "back_s", "back_m", "back_wh")])
"""The legs between a place and an order's address, rounded. Each is infinite if it may not be flown."""


class _Cargo:
    address: int
    origin: int  # as in Parcel
    weight_kg: float
    hover_s: float


def fill_hops(hops: np.ndarray, problem: Problem, name: str, is_pad: np.ndarray, origins: np.ndarray) -> None:
    """Write the legs between each order and each place. `hops` are by order and place, and `origins` as in Parcel."""
    drone, items, meets = problem.fleet[name], problem.deliveries, problem.settings.rules.meets
    fly_s, fly_m = (np.ascontiguousarray(matrix, float) for matrix in (problem.fly_s_of(name), problem.fly_m))
    cargo = np.zeros(len(items), layout(_Cargo))
    cargo["address"] = [item.place for item in items]
    cargo["origin"] = origins
    cargo["weight_kg"] = [item.weight_kg for item in items]
    cargo["hover_s"] = [0.0 if drone.lands_to_deliver else item.service(drone.service_s) for item in items]
    may_land = np.array([item.why_not_on(drone) is None for item in items], bool)[:, None] & is_pad
    may_land[np.arange(len(items)), cargo["address"]] = False
    if meets and name == "drone" and (most := problem.settings.tandem.nearest_meetings):
        for row, address in zip(may_land, cargo["address"]):
            apart_s = np.where(row, fly_s[:, address] + fly_s[address], math.inf)
            row &= apart_s.argsort(kind="stable").argsort() < most
    build = float(drone.mass_kg), float(drone.payload_exponent), float(drone.usable_wh)
    _fill(hops, cargo, may_land, fly_s, fly_m, np.ascontiguousarray(power_table(drone), float), build, meets)


@kernel
def _fill(
    hops: np.ndarray,
    cargo: np.ndarray,
    may_land: np.ndarray,
    fly_s: np.ndarray,
    fly_m: np.ndarray,
    power: np.ndarray,
    build: tuple[float, float, float],
    meets: bool,
) -> None:
    """Fill in the legs.

    A drone that `meets` its truck may land where it could not start. Any other makes round trips.
    """
    mass_kg, exponent, usable_wh = build
    empty = draw_at(power, mass_kg, exponent, 0.0)
    for order in range(len(cargo)):
        parcel = cargo[order]
        loaded = draw_at(power, mass_kg, exponent, parcel.weight_kg)
        for place in range(len(fly_s)):
            out_s = fly_s[place, parcel.address]
            back_s = fly_s[parcel.address, place]
            out_wh = leg_wh(loaded, out_s) + hover_wh(loaded, parcel.hover_s)
            back_wh = leg_wh(empty, back_s)
            lands = may_land[order, place] and (meets or out_wh + back_wh <= usable_wh + TOLERANCE)
            starts = lands and parcel.origin in (NONE, place)
            hop = hops[order, place]
            hop.out_s = out_s * loaded.slowdown if starts else math.inf
            hop.out_wh = out_wh if starts else math.inf
            hop.out_m = fly_m[place, parcel.address]
            hop.back_s = back_s if starts or (lands and meets) else math.inf
            hop.back_wh = back_wh if lands else math.inf
            hop.back_m = fly_m[parcel.address, place]
