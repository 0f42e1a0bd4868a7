"""`truck.traffic`: factors on the speeds of all roads, by the time of day."""

import datetime as dt
import re
from typing import Any

import numpy as np

from geodelivery.errors import InputError
from geodelivery.jit.compiled import inner
from geodelivery.settings.clock import Clock
from geodelivery.settings.size_limits import DAY_S, MAX_HORIZON_S

_LEAST_FACTOR, _MOST_FACTOR = 0.01, 10
_FROM_S, _FACTOR, _DRIVEN_S = range(3)
_EXAMPLE = '{ "07:00" = 0.7, "09:30" = 1 }'


def traffic_text(given: Any) -> str | None:
    """A table of times and factors, or text such as `07:00=0.7; 09:30=1`, as such text in order of time."""
    if isinstance(given, str):
        entries = [entry.partition("=")[::2] for entry in given.split(";") if entry.strip()]
    elif isinstance(given, dict):
        entries = list(given.items())
    else:
        raise ValueError(f"write times and factors, as in {_EXAMPLE}")
    factors = {_time(time): _factor(factor) for time, factor in entries}
    if len(factors) < len(entries):
        raise ValueError("a time stands twice")
    return "; ".join(f"{time:%H:%M}={factor:.10g}" for time, factor in sorted(factors.items())) or None


def _time(given: Any) -> dt.time:
    found = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)(:00)?", str(given).strip())
    if not found:
        raise ValueError(f"'{given}' is no time of day. Write as in {_EXAMPLE}")
    return dt.time(int(found[1]), int(found[2]))


def _factor(given: Any) -> float:
    try:
        factor = float(str(given).replace(",", "."))
    except ValueError:
        raise ValueError(f"'{given}' is no factor. Write as in {_EXAMPLE}") from None
    if not _LEAST_FACTOR <= factor <= _MOST_FACTOR:
        raise ValueError(f"a factor lies between {_LEAST_FACTOR} and {_MOST_FACTOR}. For 70% of the speed, write 0.7")
    return factor


def speed_factors(traffic: str | None, clock: Clock) -> list[tuple[float, float]]:
    """Each factor with the second from which it holds. It is 1 until the first time, and each day repeats the table."""
    if traffic is None:
        return [(0.0, 1.0)]
    if clock.start is None:
        raise InputError("truck.traffic has times of day, so the project needs a `start`. Add one.")
    entries = [entry.split("=") for entry in traffic.split("; ")]
    factors = {0.0: 1.0}
    for day in range(MAX_HORIZON_S // DAY_S + 1):
        date = clock.start.date() + dt.timedelta(days=day)
        for time, factor in entries:
            factors[max(0.0, clock.seconds(dt.datetime.combine(date, _time(time))))] = float(factor)
    return sorted(factors.items())


def traffic_table(factors: list[tuple[float, float]]) -> np.ndarray:
    """Rows of a time, its factor, and how many seconds of free road a truck could have driven since the start."""
    from_s, factor = np.array(factors).T
    return np.column_stack([from_s, factor, np.r_[0, np.cumsum(np.diff(from_s) * factor[:-1])]])


def best_factor(table: np.ndarray) -> float:
    return float(table[:, _FACTOR].max())


@inner
def driven_until_s(table: np.ndarray, leave_s: float, free_s: float) -> float:
    """When a drive ends that takes some time on free roads. With that time negative, when it must have begun.

    A truck changes speed amid a drive, so leaving later never arrives earlier.
    """
    row = 0
    while row + 1 < len(table) and table[row + 1, _FROM_S] <= leave_s:
        row += 1
    driven_s = table[row, _DRIVEN_S] + (leave_s - table[row, _FROM_S]) * table[row, _FACTOR] + free_s
    while row + 1 < len(table) and table[row + 1, _DRIVEN_S] <= driven_s:
        row += 1
    while row > 0 and table[row, _DRIVEN_S] > driven_s:
        row -= 1
    return table[row, _FROM_S] + (driven_s - table[row, _DRIVEN_S]) / table[row, _FACTOR]
