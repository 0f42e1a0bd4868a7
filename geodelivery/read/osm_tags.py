"""What OpenStreetMap tags mean for a delivery truck: the one drivable filter, directions and speeds."""

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]


class RoadClass(NamedTuple):
    """Average speeds are our own planning defaults: a limit is not an average."""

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
NOT_FOR_TRUCKS = {"footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "track", "corridor", "platform"}
NOT_FOR_TRUCKS |= {"construction", "proposed", "abandoned", "raceway", "busway", "bus_guideway", "escape", "elevator"}

_ACCESS = ("goods", "motorcar", "motor_vehicle", "vehicle", "access")  # The most specific first.
_BARRED = {"no", "private", "agricultural", "forestry", "emergency", "military", "psv", "bus", "permit"}
_HEAVY_T = 3.5
_KMH_PER_MPH = 1.609344
_NAMED_LIMITS = {"walk": 7, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120}
_NAMED_LIMITS |= {"nsl_single": 96, "nsl_dual": 112, "nsl_restricted": 48, "national": 96, "none": 130}

KEYS = (
    *_ACCESS,
    *("highway", "area", "service", "oneway", "junction", "tunnel", "hgv", "maxweight"),
    *("maxspeed", "maxspeed:forward", "maxspeed:backward"),
)


def is_drivable(tags: Tags, gross_t: float) -> bool:
    if tags.get("highway") not in CLASSES or tags.get("area") == "yes" or tags.get("service") == "emergency_access":
        return False
    for name in ("hgv", *_ACCESS) if gross_t > _HEAVY_T else _ACCESS:
        if name in tags:
            if {part.strip() for part in tags[name].split(";")} <= _BARRED:
                return False
            break
    limit = re.fullmatch(r"(\d+(?:[.,]\d+)?)\s*(t|kg|lbs|st)?", tags.get("maxweight", ""))
    tonnes = {None: 1, "t": 1, "kg": 0.001, "lbs": 0.000453592, "st": 0.907185}
    return not limit or float(limit[1].replace(",", ".")) * tonnes[limit[2]] >= gross_t


def directions(tags: Tags) -> tuple[bool, bool]:
    """Whether one may drive along the way, and against it."""
    oneway = tags.get("oneway", "")
    if oneway in ("-1", "reverse"):
        return False, True
    if oneway == "reversible":  # It changes with the hour, so neither direction can be counted on.
        return False, False
    implied = tags.get("highway") == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, not (oneway in ("yes", "true", "1") or (implied and oneway not in ("no", "false", "0")))


def speeds_kmh(tags: Tags) -> tuple[float, float]:
    """Average speed along the way and against it, or 0 where that is not allowed."""
    along, against = directions(tags)
    return along * speed_kmh(tags, "forward"), against * speed_kmh(tags, "backward")


def speed_kmh(tags: Tags, direction: str = "forward") -> float:
    road = CLASSES.get(tags.get("highway", ""), UNKNOWN_CLASS)
    limit = limit_kmh(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", ""))
    return road.usual_kmh if limit is None else min(limit * road.share_of_limit, road.most_kmh)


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
    return not tags.get("highway", "").startswith("motorway") and tags.get("tunnel", "no") in ("no", "building_passage")
