"""UAS geographical zones in ED-269 and ED-318.

The published schema parsers refuse the files that authorities really issue, so the fields are read directly.
"""

import math
from typing import Any, Literal

import shapely.geometry

from geodelivery.model.geodata import Activity, Height, Schedule, Volume, Zone
from geodelivery.read.airspace.parts import GROUND, M_PER_FT, UNLIMITED, circle, day_span, flight_level, posix_time

Json = dict[str, Any]

_DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_RULES: dict[str, Literal["prohibited", "open"]] = {"PROHIBITED": "prohibited", "NO_RESTRICTION": "open"}
# Height above the ellipsoid differs from height above the sea by at most this, anywhere on Earth.
_GEOID_M = 107.0


def is_ed269(feature: Json) -> bool:
    volumes = feature.get("geometry")
    return isinstance(volumes, list)


def is_ed318(feature: Json) -> bool:
    properties, geometry = feature.get("properties") or {}, feature.get("geometry") or {}
    if not (isinstance(properties, dict) and isinstance(geometry, dict)):
        return False
    parts = [geometry, *geometry.get("geometries", ())]
    marked = {"UASZone", "verticalLayer"} & set(properties) or {"identifier", "zoneAuthority"} <= set(properties)
    return bool(marked) or any({"layer", "extent"} & set(part) for part in parts if isinstance(part, dict))


def ed269_zone(feature: Json) -> Zone:
    doubts: list[str] = []
    volumes = []
    for volume in feature["geometry"]:
        unit, outline = volume.get("uomDimensions"), volume["horizontalProjection"]
        layer = {f"{end}Reference": volume.get(f"{end}VerticalReference") for end in ("lower", "upper")}
        layer |= {"lower": volume.get("lowerLimit"), "upper": volume.get("upperLimit"), "uom": unit}
        if outline["type"] == "Circle":
            shape = circle(outline["center"], float(outline["radius"]) * (M_PER_FT if str(unit).upper() == "FT" else 1))
        else:
            shape = shapely.geometry.shape(outline)
        volumes.append(Volume(shape, *_limits(layer, doubts)))
    return _zone(feature, feature.get("restriction"), volumes, feature.get("applicability"), doubts)


def ed318_zone(feature: Json) -> Zone:
    properties = feature.get("properties") or {}
    fields = properties | properties.get("UASZone", {})
    doubts: list[str] = []
    volumes = _volumes(feature["geometry"], properties.get("verticalLayer") or {}, doubts)
    return _zone(
        fields, fields.get("restriction", fields.get("type")), volumes, fields.get("limitedApplicability"), doubts
    )


def _volumes(geometry: Json, layer: Json, doubts: list[str]) -> list[Volume]:
    layer = geometry.get("layer") or layer
    if geometry["type"] == "GeometryCollection":
        return [volume for part in geometry["geometries"] for volume in _volumes(part, layer, doubts)]
    if geometry["type"] == "Point":
        shape = circle(geometry["coordinates"], float(geometry["extent"]["radius"]))
    else:
        shape = shapely.geometry.shape(geometry)
    return [Volume(shape, *_limits(layer, doubts))]


def _zone(fields: Json, restriction: Any, volumes: list[Volume], times: Any, doubts: list[str]) -> Zone:
    name = fields.get("name")
    if isinstance(name, list):  # One entry a language.
        texts = sorted(name, key=lambda entry: not str(entry.get("lang")).startswith("en"))
        name = texts[0].get("text") if texts else None
    identifier = str(fields.get("identifier") or "")
    try:
        activity = tuple(_activity(entry, doubts) for entry in ([times] if isinstance(times, dict) else times or ()))
    except (ValueError, TypeError, AttributeError):
        activity = ()
        doubts.append("its times cannot be read")
    rule: Any = _RULES.get(str(restriction).upper(), "authorisation")
    return Zone(str(name or identifier), tuple(volumes), identifier, rule, activity, tuple(dict.fromkeys(doubts)))


def _limits(layer: Json, doubts: list[str]) -> tuple[Height, Height]:
    unit = str(layer.get("uom") or layer.get("UOM") or "").lower()
    lower, upper = (layer.get(end) for end in ("lower", "upper"))
    try:
        floor = _height(float(lower), unit, layer.get("lowerReference"), True, doubts) if lower else GROUND
        ceiling = _height(float(upper), unit, layer.get("upperReference"), False, doubts) if upper else UNLIMITED
    except ValueError:
        floor = ceiling = UNLIMITED
    if upper == 0 or (floor.above == ceiling.above and floor.metres >= ceiling.metres):
        doubts.append(f"its limits, {lower} to {upper}, make no sense")
        return GROUND, UNLIMITED
    return floor, ceiling


def _height(value: float, unit: str, reference: Any, is_floor: bool, doubts: list[str]) -> Height:
    """A limit. What is not stated is taken so that the zone is as large as it can be."""
    if unit == "fl":
        return flight_level(value, is_floor=is_floor)
    if unit not in ("m", "ft") and is_floor:
        doubts.append("its floor has no unit")
    metres = value * (M_PER_FT if unit == "ft" or (unit != "m" and is_floor) else 1)
    reference = str(reference).upper()
    if reference == "WGS84":
        return Height(metres + (-_GEOID_M if is_floor else _GEOID_M), "sea")
    return Height(metres, "sea" if reference == "AMSL" or (reference != "AGL" and is_floor) else "ground")


def _activity(entry: Json, doubts: list[str]) -> Activity:
    schedules = entry.get("schedule") or entry.get("dailyPeriod") or ()
    if str(entry.get("permanent")).upper() in ("YES", "TRUE"):
        return Activity()
    return Activity(
        posix_time(entry.get("startDateTime"), -math.inf),
        posix_time(entry.get("endDateTime"), math.inf, is_end=True),
        tuple(_schedule(schedule, doubts) for schedule in schedules),
    )


def _schedule(entry: Json, doubts: list[str]) -> Schedule:
    names = entry.get("day") or ["ANY"]
    names = [name.upper()[:3] for name in ([names] if isinstance(names, str) else names)]
    days = tuple(range(7)) if "ANY" in names else tuple(_DAYS.index(name) for name in names)
    if entry.get("startTime") and entry.get("endTime"):
        return Schedule(days, *day_span(entry["startTime"], entry["endTime"]))
    if entry.get("startEvent") or entry.get("endEvent"):
        doubts.append("its hours follow the sun")
    return Schedule(days, -43200, 86400 + 43200)  # The whole of those days, in any time zone.
