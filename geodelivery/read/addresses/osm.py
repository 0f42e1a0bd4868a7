"""The houses, streets, named places and towns of OpenStreetMap."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import shapely

from geodelivery.geo.transforms import WGS84, to_crs
from geodelivery.read.addresses.gazetteer import DISTRICT_M, M_PER_DEGREE, SETTLEMENT_M, Entry, Town
from geodelivery.read.input_source import Source
from geodelivery.read.osm.non_road_features import ANY, Feature, Topic
from geodelivery.read.osm.road_tags import HIGHWAYS
from geodelivery.read.tables import values
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings

SOURCE = "OpenStreetMap"
_STREETS = "|".join((*HIGHWAYS, "pedestrian", "track"))
_HOMES = ("farm", "isolated_dwelling")
_NAMED = ("amenity", "shop", "office", "tourism", "craft", "healthcare", "leisure", "building")
_NO_DOOR = re.compile("bench|parking.*|shelter|telephone|post_box|information|viewpoint|picnic_site|nature_reserve")
ADDRESSES = Topic(
    "The addresses",
    [
        *({key: ANY} for key in ("addr:housenumber", "addr:housename", "addr:postcode")),
        {"highway": _STREETS, "name": ANY},
        *({key: ANY, "name": ANY} for key in _NAMED),
        {"place": "|".join((*SETTLEMENT_M, *DISTRICT_M, *_HOMES)), "name": ANY},
        {"boundary": "administrative", "admin_level": "[4-9]|1[01]", "name": ANY},
        {"type": "associatedStreet"},
    ],
    wide=True,
)
_OF_TOWNS = ("addr:city", "addr:town", "addr:village", "addr:suburb", "addr:hamlet")
_OF_REGIONS = ("addr:county", "addr:state", "addr:province", "addr:district")
_OTHER_NAMES = ("alt_name", "official_name", "short_name", "name:en")
_LARGEST_HOUSE_M2 = 5000
"""The middle of a school's grounds or of a golf course is no door."""
_STEP_DEG = 60 / M_PER_DEGREE
_LOWEST_REGION = 6


class Mapped(NamedTuple):
    entries: list[Entry]
    towns: list[Town]
    regions: list[str]


def mapped_addresses(features: list[Feature]) -> Mapped:
    found = Mapped([], [], [])
    for feature in features:
        tags = feature.tags
        found.regions.extend(tags[key] for key in _OF_REGIONS if key in tags)
        if "name" in tags and (
            tags.get("boundary") == "administrative" or tags.get("place") in SETTLEMENT_M | DISTRICT_M
        ):
            _add_town(feature, found)
        elif "highway" in tags and "addr:housenumber" not in tags:
            found.entries.extend(_along(feature))
        elif not feature.shape.is_empty:
            found.entries.extend(_at(feature))
    return found


def named_roads(source: Source, settings: Settings) -> Mapped | None:
    """The streets of a line layer, if it has their names."""
    layer = read_layer(source, ROLES["roads"].columns, [])
    if not layer.column("name"):
        return None
    lines = layer.lines(settings.crs)
    named = [
        (name, line) for name, line in zip(layer.parse("name", values.text), to_crs(lines, WGS84)) if name and line
    ]
    return Mapped(
        [entry for name, line in named for entry in _along(Feature("", {"name": name}, line), layer.label)], [], []
    )


def _names(tags: dict[str, str]) -> list[str]:
    """The names of a feature. A name in two languages is each of them too."""
    whole = [name for key in ("name", *_OTHER_NAMES) for name in tags.get(key, "").split(";") if name.strip()]
    parts = (part for name in whole[:1] for part in re.split(r" - |/", re.sub(r"\(.*\)", "", name)))
    return list(dict.fromkeys(name.strip() for name in (*whole, *parts) if name.strip()))


def _add_town(feature: Feature, found: Mapped) -> None:
    ref, tags, shape, is_whole = feature
    if not (names := _names(tags)):
        return
    if tags.get("boundary") != "administrative":
        found.towns.append(Town(names[0], shape.representative_point(), tags["place"], tuple(names[1:])))
    elif is_whole and shape.area:
        found.towns.append(Town(names[0], shape, "boundary", tuple(names[1:])))
    elif tags.get("admin_level", "").isdigit() and int(tags["admin_level"]) <= _LOWEST_REGION:
        found.regions.extend(names)
    elif ref.startswith("relation"):
        found.towns.append(Town(names[0], None, "boundary", tuple(names[1:])))


def _along(street: Feature, source: str = SOURCE) -> Iterator[Entry]:
    """Points in the middle of even steps, so that none lies on a crossing."""
    line: Any = street.shape.boundary if street.shape.area else street.shape
    if not line.length or line.geom_type == "GeometryCollection":
        return
    steps = math.ceil(line.length / _STEP_DEG)
    points = shapely.line_interpolate_point(line, [(step + 0.5) / steps for step in range(steps)], normalized=True)
    postcode = street.tags.get("postal_code") or street.tags.get("addr:postcode", "")
    for name in _names(street.tags):
        for lon, lat in shapely.get_coordinates(points).tolist():
            yield Entry(lon, lat, source, "street", name, postcode=postcode)


def _at(place: Feature) -> Iterator[Entry]:
    tags, (lon, lat) = place.tags, place.shape.representative_point().coords[0][:2]
    area_m2 = place.shape.area * M_PER_DEGREE**2 * math.cos(math.radians(lat))
    is_a_house = "building" in tags or (area_m2 <= _LARGEST_HOUSE_M2 and "place" not in tags)
    has_door = not any(_NO_DOOR.fullmatch(tags.get(key, "")) for key in _NAMED)
    names = [*_names(tags)[: 3 * has_door], *filter(None, [tags.get("addr:housename")])]
    entry = Entry(
        lon,
        lat,
        SOURCE,
        "house" if is_a_house else "street",
        tags.get("addr:street") or tags.get("addr:place", ""),
        tags.get("addr:housenumber", ""),
        next(iter(names), ""),
        tags.get("addr:postcode", ""),
        tuple(tags[key] for key in _OF_TOWNS if key in tags),
    )
    yield entry
    yield from (entry._replace(name=name, number="", street="") for name in dict.fromkeys(names[1:]))
