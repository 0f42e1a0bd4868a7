"""What the airspace formats share: round shapes, heights and times."""

import datetime as dt
import math
from typing import Any

import numpy as np
import shapely

from geodelivery.model.map_inputs import Height
from geodelivery.read.crs import GEOD

M_PER_FT = 0.3048
M_PER_NM = 1852.0
GROUND = Height(0.0)
UNLIMITED = Height(math.inf)

BROKEN = (KeyError, TypeError, ValueError, AttributeError, IndexError, shapely.errors.ShapelyError)
"""What reading a zone from malformed JSON may raise."""

_BULGE_M = 2.0
# A flight level sinks about 8 m for each hPa below standard pressure. This allows for a low of 975 hPa.
_LOW_PRESSURE_M = 300.0


def why_broken(error: Exception) -> str:
    return f"cannot be read ({f'{error} is missing' if isinstance(error, KeyError) else error}). Correct or remove it."


def arc(centre: tuple[float, float], radius_m: float, start_deg: float, sweep_deg: float) -> tuple[Any, Any]:
    """Two chains of (lon, lat) with the true arc between them: its chords, and its tangents."""
    step = min(5.0, 2 * math.degrees(math.acos(radius_m / (radius_m + _BULGE_M))))
    count = max(1, math.ceil(abs(sweep_deg) / step))
    bearings = start_deg + sweep_deg * np.arange(count + 1) / count
    # The 0.1 m covers drawing the sides straight in another CRS.
    outer_m = radius_m / math.cos(math.radians(sweep_deg / count / 2)) + 0.1
    chords = _points(centre, bearings, radius_m - 0.1)
    middles = _points(centre, (bearings[1:] + bearings[:-1]) / 2, outer_m)
    ends = _points(centre, bearings[[0, -1]], radius_m + 0.1)
    return chords, np.vstack([ends[:1], middles, ends[1:]])


def _points(centre: tuple[float, float], bearings: np.ndarray, distance_m: float) -> np.ndarray:
    same = np.ones(len(bearings))
    lon, lat, _ = GEOD.fwd(centre[0] * same, centre[1] * same, bearings, distance_m * same)
    return np.column_stack([centre[0] + (lon - centre[0] + 180) % 360 - 180, lat])


def circle(centre: Any, radius_m: float) -> shapely.Polygon:
    """A polygon in longitude and latitude that holds all of a circle."""
    if not radius_m > 0:
        raise ValueError(f"a circle has the radius {radius_m}")
    return shapely.Polygon(arc((float(centre[0]), float(centre[1])), radius_m, 0, 360)[1][1:-1])


def repair(shape: Any) -> Any:
    """A valid shape that covers all that either way of reading an invalid one covers."""
    if shape.is_valid:
        return shape
    readings = [shapely.make_valid(shape), shapely.make_valid(shape, method="structure", keep_collapsed=True)]
    return shapely.union_all(readings)


def flight_level(level: float, *, is_floor: bool) -> Height:
    return Height(level * 100 * M_PER_FT + (-_LOW_PRESSURE_M if is_floor else _LOW_PRESSURE_M), "sea")


def sensible(floor: Height, ceiling: Height, doubts: list[str]) -> tuple[Height, Height]:
    """A zone's limits. If they contradict each other, either may be the wrong one, so neither counts."""
    if floor.metres >= ceiling.metres and (floor.above == ceiling.above or ceiling.metres <= 0):
        doubts.append("its limits make no sense, since its floor is not below its ceiling")
        return GROUND, UNLIMITED
    return floor, ceiling


def posix_time(value: Any, default: float, *, is_end: bool = False) -> float:
    """An ISO date or time, in UTC unless it says otherwise. As an end, a bare date counts to its last moment."""
    if not value:
        return default
    moment = value if isinstance(value, dt.datetime) else dt.datetime.fromisoformat(str(value))
    whole_day_s = 86400 * (is_end and len(str(value)) <= len("2026-06-01"))
    return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp() + whole_day_s


def day_span(start: str, end: str) -> tuple[float, float]:
    """Seconds after midnight UTC of two times of day. An end that is not after the start is on the next day."""
    first, last = (_utc_seconds(text) for text in (start, end))
    return first, last + 86400 * (last <= first)


def _utc_seconds(text: str) -> float:
    time = dt.time.fromisoformat("00" + text[2:] if text.startswith("24") else text)
    offset = time.utcoffset() or dt.timedelta()
    return time.hour * 3600 + time.minute * 60 + time.second - offset.total_seconds()
