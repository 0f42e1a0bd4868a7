"""UAS geographical zones in ED-269 and ED-318.

The published schema parsers refuse the files that authorities really issue, so the fields are read directly.
"""

import json
import math
from contextlib import suppress
from typing import Any, Literal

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
from geodelivery.read.tables.headers import squeezed

Json = dict[str, Any]

_DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
_RULES: dict[str, Literal["prohibited", "open"]] = {"PROHIBITED": "prohibited", "NO_RESTRICTION": "open"}
_FLOOR_DATUMS = ("lowerVerticalReference", "lowerReference")
_UNITS = ("uom", "uomdimensions", "unit", "units")
_UNITS_OF_FLOORS = ("lowerunit", "loweruom")
_SPELT_OUT = {"feet": "ft", "metres": "m", "meters": "m"}
# Height above the ellipsoid differs from height above the sea by at most this, anywhere on Earth.
_GEOID_M = 107.0


def is_ed269(feature: Json) -> bool:
    volumes = feature.get("geometry")
    return isinstance(volumes, list)


def stated_limits(fields: Any, unit: str = "") -> list[Json]:
    """The limits among a plain feature's attributes, one for each volume, under the names that ED-318 gives them.

    Publishers nest them at any depth. Converters then write that as JSON text, or flatten it to geometry.lowerLimit.
    Limits with no unit of their own take that of a level above them.
    """
    if isinstance(fields, str) and "lower" in fields and fields.lstrip().startswith(("{", "[")):
        with suppress(ValueError):
            fields = json.loads(fields)
    if isinstance(fields, list):
        return [limits for item in fields for limits in stated_limits(item, unit)]
    if not isinstance(fields, dict):
        return []
    unit = _unit(fields, _UNITS) or unit
    found = [limits for value in fields.values() for limits in stated_limits(value, unit)]
    for prefix in (str(name).removesuffix(end) for name in fields for end in _FLOOR_DATUMS if str(name).endswith(end)):
        of_prefix = {
            str(name).removeprefix(prefix): value for name, value in fields.items() if str(name).startswith(prefix)
        }
        if "lowerLimit" in of_prefix or "lower" in of_prefix:
            limits = _ed269_layer(of_prefix) if "lowerLimit" in of_prefix else of_prefix
            of_floor = _unit(of_prefix, _UNITS_OF_FLOORS)
            found.append(
                limits | {"uom": of_floor or _unit(of_prefix, _UNITS) or unit} | ({"upper": None} if of_floor else {})
            )
    return found


def _unit(fields: Json, names: tuple[str, ...]) -> str:
    stated = (value for name, value in fields.items() if squeezed(name) in names and isinstance(value, str))
    unit = next(stated, "").strip().lower()
    return _SPELT_OUT.get(unit, unit)


def is_ed318(feature: Json) -> bool:
    properties, geometry = feature.get("properties") or {}, feature.get("geometry") or {}
    if not (isinstance(properties, dict) and isinstance(geometry, dict)):
        return False
    parts = [geometry, *geometry.get("geometries", ())]
    marked = {"UASZone", "verticalLayer"} & set(properties) or {"identifier", "zoneAuthority"} <= set(properties)
    return (
        bool(marked)
        or {"lowerLimit", "lowerVerticalReference"} <= set(properties)
        or bool(stated_limits(properties.get("geometry")))  # A layer would lose a column of that name.
        or any({"layer", "extent"} & set(part) for part in parts if isinstance(part, dict))
    )


def ed269_zone(feature: Json, drawing: Drawing) -> Zone:
    doubts: list[str] = []
    volumes = []
    for volume in feature["geometry"]:
        outline, layer = volume["horizontalProjection"], _ed269_layer(volume)
        if outline["type"] == "Circle":
            shape = _circle(outline["center"], outline["radius"], layer, drawing, doubts)
        else:
            shape = drawing.shape(outline)
        volumes.append(Volume(shape, *_limits(layer, doubts)))
    if not volumes:
        raise ValueError("it has no outline")
    return _zone(feature, feature.get("restriction"), volumes, feature.get("applicability"), doubts)


def _ed269_layer(volume: Json) -> Json:
    """A volume's limits, under the names that ED-318 gives them."""
    layer = {f"{end}Reference": volume.get(f"{end}VerticalReference") for end in ("lower", "upper")}
    unit = volume.get("uomDimensions") or ""
    return layer | {"lower": volume.get("lowerLimit"), "upper": volume.get("upperLimit"), "uom": unit, "ed269": True}


def _circle(centre: Any, radius: Any, layer: Json, drawing: Drawing, doubts: list[str]) -> Any:
    # Beside heights in feet, publishers give the radius in either unit.
    if layer.get("ed269") and str(layer["uom"]).upper() == "FT":
        doubts.append("its radius may be in feet like its heights, and is read as metres, the larger")
    return drawing.circle(centre, float(radius))


def ed318_zone(feature: Json, drawing: Drawing) -> Zone:
    properties = feature.get("properties") or {}
    fields = properties | properties.get("UASZone", {})
    layers = [properties["verticalLayer"]] if properties.get("verticalLayer") else stated_limits(properties)
    geometry = feature["geometry"]
    if "radius" in fields:
        geometry = {"extent": fields} | geometry
    doubts: list[str] = []
    # Nothing says which part of the one shape each of several limits is for, so each holds for all of it.
    volumes = [volume for layer in layers or [{}] for volume in _volumes(geometry, layer, drawing, doubts)]
    times = fields.get("limitedApplicability", fields.get("applicability"))
    return _zone(fields, fields.get("restriction", fields.get("type")), volumes, times, doubts)


def _volumes(geometry: Json, layer: Json, drawing: Drawing, doubts: list[str]) -> list[Volume]:
    layer = geometry.get("layer") or layer
    if geometry["type"] == "GeometryCollection":
        return [volume for part in geometry["geometries"] for volume in _volumes(part, layer, drawing, doubts)]
    if geometry["type"] == "Point":
        shape = _circle(geometry["coordinates"], geometry["extent"]["radius"], layer, drawing, doubts)
    else:
        shape = drawing.shape(geometry)
    return [Volume(shape, *_limits(layer, doubts))]


def _zone(fields: Json, restriction: Any, volumes: list[Volume], times: Any, doubts: list[str]) -> Zone:
    name = fields.get("name")
    if isinstance(name, list):  # One entry a language.
        texts = sorted(name, key=lambda entry: not str(entry.get("lang")).startswith("en"))
        name = texts[0].get("text") if texts else None
    identifier = str(fields.get("identifier") or "")
    try:
        times = json.loads(times) if isinstance(times, str) else times  # A layer holds it as text.
        activity = tuple(_activity(entry, doubts) for entry in ([times] if isinstance(times, dict) else times or ()))
    except (ValueError, TypeError, AttributeError):
        activity = ()
        doubts.append("its times cannot be read")
    rule: Any = _RULES.get(str(restriction).upper(), "authorisation")
    return Zone(str(name or identifier), tuple(volumes), identifier, rule, activity, tuple(dict.fromkeys(doubts)))


def _limits(layer: Json, doubts: list[str]) -> tuple[Height, Height]:
    unit = str(layer.get("uom", layer.get("UOM", "m")) or "").lower()  # ED-318 has metres unless it says.
    lower, upper = (layer.get(end) for end in ("lower", "upper"))
    try:
        floor = _height(float(lower), unit, layer.get("lowerReference"), True, doubts) if lower else GROUND
        ceiling = (
            UNLIMITED
            if upper is None or upper == ""
            else _height(float(upper), unit, layer.get("upperReference"), False, doubts)
        )
    except ValueError:
        doubts.append(f"its limits, {lower} to {upper}, cannot be read")
        return GROUND, UNLIMITED
    return sensible(floor, ceiling, doubts)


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
