"""What OpenStreetMap tags mean whatever the truck: classes of road, directions, speeds and measures."""

import ast
import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

Tags = Mapping[str, str]


class RoadClass(NamedTuple):
    """The speeds on a class of road. Average speeds are our own planning defaults: a limit is not an average."""

    usual_kmh: float
    share_of_limit: float
    most_kmh: float


CLASSES = {
    "motorway": RoadClass(95, 0.88, 110),
    "motorway_link": RoadClass(50, 0.70, 70),
    "trunk": RoadClass(70, 0.82, 95),
    "trunk_link": RoadClass(45, 0.70, 60),
    "primary": RoadClass(55, 0.78, 80),
    "primary_link": RoadClass(40, 0.70, 50),
    "secondary": RoadClass(50, 0.75, 70),
    "secondary_link": RoadClass(35, 0.70, 45),
    "tertiary": RoadClass(42, 0.72, 58),
    "tertiary_link": RoadClass(30, 0.70, 40),
    "unclassified": RoadClass(35, 0.68, 48),
    "road": RoadClass(30, 0.68, 45),
    "residential": RoadClass(25, 0.65, 35),
    "service": RoadClass(15, 0.65, 25),
    "living_street": RoadClass(10, 0.80, 15),
}
UNKNOWN_CLASS = CLASSES["road"]
NOT_FOR_TRUCKS = {"footway", "path", "cycleway", "steps", "bridleway", "corridor", "platform", "rest_area", "services"}
NOT_FOR_TRUCKS |= {"construction", "proposed", "abandoned", "raceway", "busway", "bus_guideway", "escape", "elevator"}

HIGHWAYS = (*CLASSES, "pedestrian")
VEHICLES = ("hgv", "goods", "motorcar", "motor_vehicle", "vehicle")
DIRECTIONS = ("forward", "backward")
OPENS_A_TRACK = ("yes", "permissive", "designated", "destination", "delivery", "customers")
MERGED = "||"
"""Stands between the values of ways that a graph has merged into one edge."""

_FERRY_KMH = 15.0
_FAST_KMH = 80
_KMH_PER_MPH = 1.609344
_NAMED_LIMITS = {"walk": 7, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120}
_NAMED_LIMITS |= {"nsl_single": 96, "nsl_dual": 112, "nsl_restricted": 48, "national": 96, "none": 130}
_SPEED_LIKE = {"pedestrian": "living_street", "track": "service"}
_PAVED = ("paved", "asphalt", "chipseal", "concrete", "concrete:plates", "concrete:lanes", "paving_stones", "sett")
_NO = ("no", "n", "f", "false", "0")
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_TONNES = {"": 1, "t": 1, "kg": 0.001, "lbs": 0.000453592, "st": 0.907185, "lt": 1.016047}


def _least(text: str, parse: Callable[[str], float | None]) -> float | None:
    return min(filter(None, (parse(part.strip().lower()) for part in re.split(r"[;|]", text))), default=None)


def metres(text: str) -> float | None:
    """The least length in a value such as 3.5, 3.5 m or 11'6". None if it gives none, as `default` does."""

    def parse(part: str) -> float | None:
        if found := re.fullmatch(rf"{_NUMBER}\s*(?:'|ft)\s*(?:{_NUMBER}\s*(?:\"|''|in)?)?", part):
            return (_float(found[1]) + _float(found[2] or "0") / 12) * 0.3048
        found = re.fullmatch(rf"{_NUMBER}\s*(m|cm)?", part)
        return _float(found[1]) * (0.01 if found[2] == "cm" else 1) if found else None

    return _least(text, parse)


def tonnes(text: str) -> float | None:
    def parse(part: str) -> float | None:
        found = re.fullmatch(rf"{_NUMBER}\s*([a-z]*)", part)
        return _float(found[1]) * _TONNES[found[2]] if found and found[2] in _TONNES else None

    return _least(text, parse)


def hours(text: str) -> float | None:
    """A `duration`: minutes, hh:mm, hh:mm:ss or PT1H20M."""
    if found := re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?|PT(?:(\d+)H)?(?:(\d+)M)?|(\d+)", text.strip()):
        parts = [int(part or 0) for part in found.groups()]
        return parts[0] + parts[3] + (parts[1] + parts[4] + parts[5]) / 60 + parts[2] / 3600
    return None


def _float(text: str) -> float:
    return float(text.replace(",", "."))


SIZE_LIMITS = dict.fromkeys(("maxheight", "maxheight:physical"), ("height_m", metres))
SIZE_LIMITS |= dict.fromkeys(("maxwidth", "maxwidth:physical"), ("width_m", metres))
SIZE_LIMITS |= dict.fromkeys(("maxweight", "maxweightrating"), ("gross_t", tonnes))
"""For each tag, the truck's setting that it limits, and how its value is read."""

NODE_KEYS = tuple(
    f"{key}{when}" for key in ("barrier", "access", *VEHICLES, *SIZE_LIMITS) for when in ("", ":conditional")
)
KEYS = frozenset(
    (
        *("highway", "area", "service", "junction", "tunnel", "bridge", "motorroad", "expressway", "impassable"),
        *("route", "ferry", "duration", "delivery", "smoothness", "status", "tracktype", "surface"),
        *(
            f"{key}{direction}{when}"
            for key in (
                "access",
                *VEHICLES,
                *(
                    f"{limit}{suffix}"
                    for limit in (*SIZE_LIMITS, "oneway", "maxspeed")
                    for suffix in ("", *(f":{name}" for name in VEHICLES))
                ),
            )
            for direction in ("", ":forward", ":backward")
            for when in ("", ":conditional")
        ),
    )
)


def is_ferry(tags: Any) -> bool:
    return tags.get("route") == "ferry"


def is_road(tags: Any) -> bool:
    """Whether a way is one that some truck might drive."""
    return ((tags.get("highway") in HIGHWAYS or _is_open_track(tags)) and tags.get("area") != "yes") or is_ferry(tags)


def is_for_others(tags: Tags) -> bool:
    """Whether a way is known to be no road. One of a class that we do not know is not."""
    highway = tags.get("highway")
    return highway in NOT_FOR_TRUCKS or tags.get("area") == "yes" or (highway == "track" and not _is_open_track(tags))


def _is_open_track(tags: Any) -> bool:
    return tags.get("highway") == "track" and any(tags.get(key) in OPENS_A_TRACK for key in ("access", *VEHICLES))


def is_rough(tags: Tags) -> bool:
    """Whether a way is fit to reach an address, but not to save time."""
    is_paved = tags["surface"] in _PAVED if "surface" in tags else tags.get("tracktype") == "grade1"
    return "horrible" in tags.get("smoothness", "").split(MERGED) or (tags.get("highway") == "track" and not is_paved)


def is_impassable(tags: Tags) -> bool:
    states = f"{tags.get('smoothness')}{MERGED}{tags.get('status')}".split(MERGED)
    return tags.get("impassable") == "yes" or "impassable" in states or "very_horrible" in states


def worst_class(classes: Iterable[str]) -> str:
    """An edge that was merged from several ways is as good as its worst part."""
    return min(classes, key=lambda name: CLASSES[name].usual_kmh if name in CLASSES else -(name in NOT_FOR_TRUCKS))


def listed(value: Any) -> list[str]:
    """The values of an attribute. osmnx's merged edges hold lists, and its files hold those as text."""
    if isinstance(value, str) and value.startswith("["):
        try:
            value = ast.literal_eval(value)
        except (ValueError, SyntaxError):
            return [value]
    is_several = isinstance(value, list | tuple | np.ndarray) and len(value)
    return sorted(map(str, value)) if is_several else [str(value)]


def directions(oneway: str | None, tags: Tags) -> tuple[bool, bool]:
    """Whether one may drive along a way, and against it, by its value for `oneway`."""
    if oneway in ("-1", "reverse"):
        return False, True
    if oneway == "reversible":  # It changes with the hour, so neither direction can be counted on.
        return False, False
    implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, not (oneway in ("yes", "true", "1") or (implied and oneway not in ("no", "false", "0")))


def speed_kmh(tags: Tags, direction: str = "forward", own_limit_kmh: float = math.inf) -> float:
    """The average on a way, for a truck that may have a lower limit than the way's usual one."""
    if is_ferry(tags):
        return _FERRY_KMH
    highway = tags.get("highway", "")
    road = CLASSES.get(_SPEED_LIKE.get(highway, highway), UNKNOWN_CLASS)
    limit = limit_kmh(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", ""))
    usual_kmh = road.usual_kmh if limit is None else min(limit * road.share_of_limit, road.most_kmh)
    return min(usual_kmh, own_limit_kmh * road.share_of_limit)


def limit_kmh(text: str) -> float | None:
    """The lowest limit in a `maxspeed` value, or None if it gives none."""
    limits = []
    for part in re.split(r"[;|]", text.lower()):
        if number := re.search(r"\d+(\.\d+)?", part):
            limits.append(float(number[0]) * (_KMH_PER_MPH if "mph" in text else 1))
        else:
            limits.append(_NAMED_LIMITS.get(part.strip().split(":")[-1], 0))
    return min((limit for limit in limits if limit > 0), default=None)


def may_stop(tags: Tags) -> bool:
    """Whether a truck may stop on a way: not on a motorway, an expressway, a bridge or a ferry, and not in a tunnel."""
    highway = tags.get("highway", "")
    is_dual = (
        highway == "trunk"
        and tags.get("oneway") in ("yes", "True")
        and (limit_kmh(tags.get("maxspeed", "")) or 0) >= _FAST_KMH
    )
    if highway in ("motorway", "motorway_link", "trunk_link") or is_dual or is_ferry(tags):
        return False
    return not any(is_marked(tags, key) for key in ("tunnel", "bridge", "motorroad", "expressway"))


def is_marked(tags: Tags, key: str) -> bool:
    """Whether a way is a `bridge`, say. A passage through a building is no tunnel."""
    return tags.get(key, "no").lower() not in (*_NO, "building_passage")
