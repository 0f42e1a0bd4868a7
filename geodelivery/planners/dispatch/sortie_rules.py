"""What a sortie may carry and use, leg by leg. Every policy judges its sorties by these."""

from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.model.flight.energy import draw_at, hover_wh, leg_wh, most_wh, range_used_m
from geodelivery.settings.drone import Drone

ON_TIME_S = 1e-6
"""A hand-over that misses its window by no more than this does so by rounding."""
_ROUNDING_KG = 1e-9


class Limits(NamedTuple):
    """The limits of one type of drone."""

    payload_kg: float
    usable_m: float
    usable_wh: float
    range_loss_per_kg: float
    mass_kg: float
    payload_exponent: float


class Used(NamedTuple):
    """What a sortie has taken so far."""

    range_m: float
    energy_wh: float


def limits_of(drone: Drone) -> Limits:
    build = drone.range_loss_per_kg, drone.mass_kg, drone.payload_exponent
    return Limits(*map(float, (drone.payload_kg, drone.usable_m, most_wh(drone), *build)))


@inlined
def lifts(drone: Limits, load_kg: float) -> bool:
    return load_kg <= drone.payload_kg + _ROUNDING_KG


@inlined
def fly_leg(
    drone: Limits, power: np.ndarray, used: Used, load_kg: float, leg_m: float, unloaded_s: float, hover_s: float
) -> tuple[Used, float]:
    """What is used after a leg and the hover at its end, and how long the leg takes."""
    draw = draw_at(power, drone.mass_kg, drone.payload_exponent, load_kg)
    energy_wh = used.energy_wh + hover_wh(draw, hover_s)
    if unloaded_s > 0:
        energy_wh += leg_wh(draw, unloaded_s)
    range_m = used.range_m + range_used_m(leg_m, drone.range_loss_per_kg, load_kg)
    return Used(range_m, energy_wh), unloaded_s * draw.slowdown


@inlined
def lasts(drone: Limits, used: Used) -> bool:
    return used.range_m <= drone.usable_m and used.energy_wh <= drone.usable_wh


@inlined
def is_in_window(opens_s: float, closes_s: float, arrival_s: float) -> bool:
    return opens_s - ON_TIME_S <= arrival_s <= closes_s + ON_TIME_S
