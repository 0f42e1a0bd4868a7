"""Past weather by the hour, and the limits that it is held against."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geodelivery.settings.drone import Drone


class Limit(NamedTuple):
    """A drone's `key` limits a `quantity`: from above if `sign` is 1, and from below if it is -1."""

    key: str
    quantity: str
    sign: int


LIMITS = {
    "wind": Limit("max_wind_ms", "wind_ms", 1),
    "gust": Limit("max_gust_ms", "gust_ms", 1),
    "rain": Limit("max_rain_mm", "rain_mm", 1),
    "cold": Limit("min_temp_c", "temp_c", -1),
    "heat": Limit("max_temp_c", "temp_c", 1),
}
"""By the cause for which each grounds a drone."""


def strictest(drones: Iterable[Drone]) -> dict[str, float]:
    """By cause, the limits that some of the drones have."""
    drones = list(drones)
    given = {cause: [getattr(drone, limit.key) for drone in drones] for cause, limit in LIMITS.items()}
    known = {cause: [value for value in bounds if value is not None] for cause, bounds in given.items()}
    return {cause: min(bounds) if LIMITS[cause].sign > 0 else max(bounds) for cause, bounds in known.items() if bounds}


@dataclass(frozen=True, eq=False)
class History:
    """Past weather by the hour.

    `hours` count from 1970 in UTC, and rise. Each of `values` is shaped (hour, row, column), with NaN for none.

    They are the worst of their hour, so the temperature is there as `cold` and as `heat`, and the others by their
    causes too. `from_deg` is where the wind comes from. A station is one cell, with no `transform` or `crs`.
    Its times were given in `zone`.
    """

    label: str
    hours: np.ndarray
    values: dict[str, np.ndarray]
    zone: dt.tzinfo
    transform: Any = None
    crs: Any = None
