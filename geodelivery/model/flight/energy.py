"""What a flight takes from the battery, in watt-hours. Kernels and plain Python call the same functions.

Power depends on the phase of flight and on the load. A drone that has only `endurance_min` draws the same in all.
"""

from typing import Any, NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.settings.drone import Drone, slowdown_at

HOUR_S = 3600
_ROUNDING = 1e-12


class Draw(NamedTuple):
    """What a drone draws with one load."""

    cruise_w: float
    hover_w: float
    vertical_wh: float  # what a leg's climb and descent take beyond cruising for as long
    slowdown: float  # how many times longer a leg takes than without a load


def power_table(drone: Drone) -> np.ndarray:
    """Rows of a load, and the first three fields of its Draw. There are at least two."""
    power = drone.power
    if power is None:
        watts = drone.battery_wh * HOUR_S / drone.endurance_s
        return np.array([[0, watts, watts, 0], [1, watts, watts, 0]], float)
    cruise_w = np.array(power.cruise_w)
    climb_ws = (power.climb_w - cruise_w) * drone.altitude_m / drone.climb_ms
    descent_ws = (power.descent_w - cruise_w) * drone.altitude_m / drone.descent_ms
    table = np.column_stack([power.load_kg, cruise_w, power.hover_w, (climb_ws + descent_ws) / HOUR_S])
    return table if len(table) > 1 else np.vstack([table, table + np.array([1, 0, 0, 0])])


@inlined
def draw_at(table: np.ndarray, mass_kg: float, exponent: float, load_kg: float) -> Draw:
    """What a drone draws with a load. Power is linear between the rows of a table, and goes on so beyond them."""
    row = 1
    while row < len(table) - 1 and table[row, 0] < load_kg:
        row += 1
    low = table[row - 1]
    high = table[row]
    share = (load_kg - low[0]) / (high[0] - low[0])
    slowdown = 1.0
    if exponent != 0:
        slowdown = slowdown_at(mass_kg, exponent, load_kg)
    cruise_w = low[1] + share * (high[1] - low[1])
    hover_w = low[2] + share * (high[2] - low[2])
    return Draw(cruise_w, hover_w, low[3] + share * (high[3] - low[3]), slowdown)


def draw_of(drone: Drone, load_kg: float) -> Draw:
    return draw_at(power_table(drone), drone.mass_kg, drone.payload_exponent, load_kg)


@inlined
def lowered(draw: Draw, share: float) -> Draw:
    """The draw of a leg that leaves out a share of its climb and descent."""
    return Draw(draw.cruise_w, draw.hover_w, draw.vertical_wh * (1 - share), draw.slowdown)


@inlined
def leg_wh(draw: Draw, unloaded_s: Any) -> Any:
    """The energy from take-off to landing, for a leg or an array of legs that take some time without a load."""
    return draw.slowdown * (unloaded_s * draw.cruise_w / HOUR_S + draw.vertical_wh)


@inlined
def hover_wh(draw: Draw, seconds: Any) -> Any:
    return seconds * draw.hover_w / HOUR_S


@inlined
def range_used_m(length_m: Any, loss_per_kg: float, load_kg: Any) -> Any:
    """How much of a drone's range a leg takes with a load."""
    return length_m * (1 + loss_per_kg * load_kg)


def most_wh(drone: Drone) -> float:
    """What a sortie may take. One that fits exactly is not lost to rounding."""
    return drone.usable_wh * (1 + _ROUNDING)


def legs_wh(draw: Draw, unloaded_s: np.ndarray) -> np.ndarray:
    """As `leg_wh`, for legs of which some may join equal places. Those take no time, and so nothing."""
    return np.where(unloaded_s == 0, 0.0, leg_wh(draw, unloaded_s))


def round_trip_wh(drone: Drone, out_s: Any, back_s: Any, load_kg: Any, service_s: Any) -> Any:
    """Out with a parcel, its hand-over, and back empty. Any argument may be an array. Loads are within the payload."""
    table = power_table(drone)
    cruise_w, hover_w, vertical_wh = (np.interp(load_kg, table[:, 0], column) for column in table.T[1:])
    loaded = Draw(cruise_w, hover_w, vertical_wh, slowdown_at(drone.mass_kg, drone.payload_exponent, load_kg))
    flown_wh = legs_wh(loaded, out_s) + legs_wh(draw_of(drone, 0.0), back_s)
    return flown_wh if drone.lands_to_deliver else flown_wh + hover_wh(loaded, service_s)


def least_wh(table: np.ndarray, unloaded_s: np.ndarray, hover_s: np.ndarray) -> np.ndarray:
    """The least that legs, each with a hover after it, take at any load in a power table."""
    draws = [Draw(cruise_w, hover_w, vertical_wh, 1.0) for _, cruise_w, hover_w, vertical_wh in table.tolist()]
    return np.min([legs_wh(draw, unloaded_s) + hover_wh(draw, hover_s) for draw in draws], axis=0)


def longest_cruise_s(drone: Drone) -> float:
    """A bound on a drone's cruise: no sortie of two legs cruises for longer than twice this, whatever its loads."""
    if drone.power is None:
        return max(0.0, drone.usable_s / 2 - drone.vertical_s)
    table = power_table(drone)
    up_and_down_wh = float(least_wh(table, np.array(drone.vertical_s), np.array(0.0)))
    return max(0.0, drone.usable_wh / 2 - up_and_down_wh) * HOUR_S / min(drone.power.cruise_w)


def round_trip_reach_m(drone: Drone) -> float:
    """The farthest that a round trip along one path can go. Wind, loads and hills only shorten it."""
    return min(longest_cruise_s(drone) * drone.speed_ms, drone.usable_m / 2)
