"""The footprint of a flight and its intrinsic ground risk class, after SORA 2.5 (JARUS, 13 May 2024).

The widths are those of Annex A, section 5.2, and the classes those of the main body's table 2.
"""

import bisect
import math

from geodelivery.settings.drone import Drone

DISCLAIMER = (
    "The ground risk classes are SORA 2.5's intrinsic ones, before any mitigation. "
    "They can inform an application to your authority, and are not one."
)
SMOOTHING_M = 200.0
"""Density counts over cells of about this size, or larger ones."""
USUAL_SIZE_M = 3.0

_GRAVITY = 9.81
_REACTION_S = 1.0
_POSITION_ERROR_M = 7.0
_BAROMETER_ERROR_M = 1.0
_PITCH, _BANK = math.radians(45), math.radians(30)

_DENSITIES_KM2 = (5, 50, 500, 5000, 50_000)
_CLASSES = {  # by the most size in m and top speed in m/s, for each of those densities and for more
    (1, 25): (2, 3, 4, 5, 6, 7),
    (3, 35): (3, 4, 5, 6, 7, 8),
    (8, 75): (4, 5, 6, 7, 8),
    (20, 120): (5, 6, 7, 8, 9),
    (40, 200): (6, 7, 8, 9, 10),
}
_TOY_KG, _TOY_MS = 0.25, 25


def contingency_width_m(drone: Drone) -> float:
    """The room to notice that it has left its path, and to stop or to turn back."""
    speed_ms = drone.speed_ms
    manoeuvre_m = speed_ms**2 / (_GRAVITY * (math.tan(_BANK) if drone.winged else 2 * math.tan(_PITCH)))
    return _POSITION_ERROR_M + speed_ms * _REACTION_S + manoeuvre_m


def contingency_top_m(drone: Drone, level_m: float) -> float:
    speed_ms = drone.speed_ms
    manoeuvre_m = speed_ms**2 / _GRAVITY * (0.3 if drone.winged else 0.5)
    return level_m + _BAROMETER_ERROR_M + 0.7 * speed_ms * _REACTION_S + manoeuvre_m


def buffer_m(drone: Drone, top_m: float) -> float:
    """How far beyond that it may come down."""
    if drone.glide_ratio:
        return drone.glide_ratio * top_m
    falls_m = drone.speed_ms * math.sqrt(2 * top_m / _GRAVITY) if drone.falls_ballistic else top_m
    return falls_m + (drone.size_m or USUAL_SIZE_M) / 2


def footprint_m(drone: Drone, level_m: float) -> float:
    """How far the footprint reaches to each side of a path."""
    return contingency_width_m(drone) + buffer_m(drone, contingency_top_m(drone, level_m))


def _classes(drone: Drone) -> tuple[int, ...]:
    size_m, speed_ms = drone.size_m or USUAL_SIZE_M, drone.top_speed_ms or drone.speed_ms
    if drone.mass_kg + drone.payload_kg <= _TOY_KG and speed_ms <= _TOY_MS:
        return (1,) * (len(_DENSITIES_KM2) + 1)
    return next(
        (classes for (most_m, most_ms), classes in _CLASSES.items() if size_m <= most_m and speed_ms <= most_ms), ()
    )


def ground_risk_class(drone: Drone, density_km2: float) -> int | None:
    """The intrinsic class for the highest density in a footprint. None is outside SORA."""
    classes, row = _classes(drone), bisect.bisect_right(_DENSITIES_KM2, density_km2)
    return classes[row] if row < len(classes) else None


def too_dense_from_km2(drone: Drone, most_class: int) -> float:
    """The least density at which a drone is above a class."""
    return (0, *_DENSITIES_KM2, math.inf)[sum(risk_class <= most_class for risk_class in _classes(drone))]
