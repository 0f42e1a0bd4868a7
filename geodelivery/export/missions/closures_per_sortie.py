"""What is closed to a sortie: the areas that the plan kept out of, and the zones within their buffers."""

from functools import cached_property
from typing import Any, NamedTuple

import shapely

from geodelivery.export.layers.no_fly_limits import closed_between, limits_of
from geodelivery.settings.project_sections import Air

_HAIR_M = 0.03  # more than an autopilot loses in rounding a position
_BUFFER_TAKEN_OFF = 0.98  # Buffers are drawn to about 1%, and no fence may be smaller than its zone.
_WEATHER_EDGE_M = 15.0


class Closure:
    """One closed area. Its `planned` shape is the zone with its buffer."""

    def __init__(self, name: str, cause: str, planned: Any, buffer_m: float) -> None:
        self.name = name
        self.cause = cause
        self.planned = planned
        self._buffer_m = buffer_m

    @cached_property
    def zone(self) -> Any:
        """The zone itself. Taking the buffer off leaves all of the zone, with its narrow inlets filled."""
        if self._buffer_m:
            return self.planned.buffer(-self._buffer_m * _BUFFER_TAKEN_OFF)
        return self.planned

    @cached_property
    def fenced(self) -> Any:
        """The shape that a fence keeps out of.

        Paths graze a forecast's cells. A fence on so vague an edge would stop the drone for nothing.
        """
        return self.zone.buffer(-_WEATHER_EDGE_M if self.cause == "weather" else _HAIR_M, join_style="mitre")


class _Row(NamedTuple):
    name: str
    cause: str
    shape: Any
    floor_m: float


class ClosedAir:
    def __init__(self, no_fly: Any, air: Air) -> None:
        self._no_fly = no_fly
        # A mast has no width of its own, so its fence stands halfway to the paths.
        self._buffers_m = {"restricted": air.zone_buffer_m, "obstacle": air.obstacle_buffer_m / 2}
        self._floors_m, self._tops_m = (limits_of(no_fly)[name] for name in ("floor_m", "top_m"))
        names = no_fly["name"].fillna(no_fly["cause"])
        shapes = shapely.make_valid(no_fly.geometry.to_numpy())
        self._rows = list(map(_Row, names, no_fly["cause"], shapes, self._floors_m))
        self._found: dict[bytes, list[Closure]] = {}

    def during(self, from_s: float, until_s: float, level_m: float) -> list[Closure]:
        is_closed = (
            closed_between(self._no_fly, from_s, until_s) & (self._floors_m <= level_m) & (level_m <= self._tops_m)
        ).to_numpy(bool)
        key = is_closed.tobytes()
        if key not in self._found:
            rows = _with_floors_joined([row for row, is_so in zip(self._rows, is_closed) if is_so])
            self._found[key] = [
                Closure(row.name, row.cause, part, self._buffers_m.get(row.cause, 0.0))
                for row in rows
                for part in polygons_of(row.shape)
            ]
        return self._found[key]


def _with_floors_joined(rows: list[_Row]) -> list[_Row]:
    """The closed areas, with the rows of each zone as one.

    A zone's row with a floor holds only what it adds to the rows below. The buffer goes round them all.
    """
    stepped = {row.name for row in rows if row.floor_m and row.cause == "restricted"}
    joined = [row for row in rows if row.name not in stepped or row.cause != "restricted"]
    for name in sorted(stepped):
        steps = [row.shape for row in rows if row.name == name and row.cause == "restricted"]
        whole = shapely.union_all(shapely.buffer(steps, _HAIR_M, join_style="mitre"))
        joined.append(_Row(name, "restricted", whole, 0.0))
    return joined


def polygons_of(shape: Any) -> list[Any]:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [part for part in parts if isinstance(part, shapely.Polygon) and part.area > 0]
