"""Airspaces as openAIP exports them, in GeoJSON or its own JSON."""

import math
from typing import Any

from geodelivery.model.map_inputs import Activity, Height, Schedule, Volume, Zone
from geodelivery.read.airspace.json_shapes import Drawing
from geodelivery.read.airspace.shapes_and_heights import (
    GROUND,
    M_PER_FT,
    UNLIMITED,
    day_span,
    flight_level,
    posix_time,
    sensible,
)

Json = dict[str, Any]

_METRES, _FEET, _FLIGHT_LEVEL = 0, 1, 6
_ABOVE_GROUND = 0
_PROHIBITED = 3
_INFORMATION = {10: "FIR", 11: "UIR", 27: "ACC sector", 33: "FIS sector"}
"""These say whom to call, and restrict nobody."""


def _fields(feature: Json) -> Json:
    return feature.get("properties") or feature


def is_openaip(feature: Json) -> bool:
    limit = _fields(feature).get("lowerLimit")
    return isinstance(limit, dict) and "referenceDatum" in limit


def openaip_zone(feature: Json, drawing: Drawing) -> Zone:
    fields = _fields(feature)
    doubts: list[str] = []
    floor = _height(fields.get("lowerLimit"), True, doubts) or GROUND
    ceiling = _height(fields.get("upperLimit"), False, doubts) or UNLIMITED
    kind = fields.get("type")
    rule: Any = "prohibited" if kind == _PROHIBITED else "open" if kind in _INFORMATION else "authorisation"
    activity = Activity(
        posix_time(fields.get("activeFrom"), -math.inf),
        posix_time(fields.get("activeUntil"), math.inf, is_end=True),
        _schedules(fields, doubts),
    )
    volume = Volume(drawing.shape(feature["geometry"]), *sensible(floor, ceiling, doubts))
    limited = (activity,) if activity != Activity() else ()
    return Zone(str(fields.get("name", "")), (volume,), str(fields.get("_id", "")), rule, limited, tuple(doubts))


def _height(limit: Json | None, is_floor: bool, doubts: list[str]) -> Height | None:
    if not limit or limit.get("unit") not in (_METRES, _FEET, _FLIGHT_LEVEL):
        doubts.append("a limit has no known unit")
        return None
    if limit["unit"] == _FLIGHT_LEVEL:
        return flight_level(limit["value"], is_floor=is_floor)
    metres = limit["value"] * (M_PER_FT if limit["unit"] == _FEET else 1)
    return Height(metres, "ground" if limit.get("referenceDatum") == _ABOVE_GROUND else "sea")


def _schedules(fields: Json, doubts: list[str]) -> tuple[Schedule, ...]:
    hours = (fields.get("hoursOfOperation") or {}).get("operatingHours") or []
    if fields.get("byNotam") or any(entry.get(name) for entry in hours for name in ("byNotam", "sunrise", "sunset")):
        doubts.append("its hours follow the sun or a NOTAM")
        return ()
    schedules = tuple(
        Schedule((entry["dayOfWeek"],), *day_span(entry.get("startTime", "00:00"), entry.get("endTime", "00:00")))
        for entry in hours
    )
    always = len({entry.days for entry in schedules if entry.end_s - entry.start_s == 86400}) == 7
    return () if always else schedules
