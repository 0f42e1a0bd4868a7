"""The class of each line, in OpenStreetMap's words, whichever column holds it."""

import re
from collections import Counter
from typing import Any, NamedTuple

from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer

NO_ROADS = {"river", "stream", "canal", "drain", "ditch", "rail", "light_rail", "subway", "tram", "narrow_gauge"}

_OF_OSM = {*osm_tags.HIGHWAYS, *osm_tags.NOT_FOR_TRUCKS, *NO_ROADS, "track"}
_CALLED = {
    "motorway": "freeway interstate s1100",
    "trunk": "expressway",
    "trunk_link": "ramp slip_road s1630",
    "primary": "a_road highway arterial major_arterial principal_arterial major_road main_road",
    "secondary": "b_road minor_arterial s1200",
    "tertiary": "minor_road classified_unnumbered collector major_collector minor_collector",
    "residential": "local_road local_street local street s1400",
    "service": "local_access_road restricted_local_access_road secondary_access_road alley driveway service_road "
    "s1640 s1730 s1740 s1750 s1780",
    "road": "unknown not_classified",
    "track": "s1500",
    "footway": "footpath walkway sidewalk trail s1710",
    "steps": "stairs stairway s1720",
    "cycleway": "cycle_path cycle_track bike_path s1820",
    "bridleway": "bridle_path s1830",
}
"""Plain English, OS Open Roads, and the US Census's codes (MTFCC)."""
_TRANSLATED = {name: ours for ours, names in _CALLED.items() for name in names.split()}
_NAMES_A_CLASS = re.compile("class|type|kind|function|categ|hierarch|mtfcc|highway")
_OF_OTHERS = re.compile("bike|cycl|walk|foot|ped|park|suf|pre|post")
_END_NAMES = {"street", "trail", "highway", "alley", "ramp", "expressway", "freeway", "path", "walkway", "track"}
"""A column of only these may hold the last words of streets' names, as in Elm Trail."""
_PRIVATE = ("s1740", "s1750", "restricted_local_access_road", "driveway")
_NO_ROAD_IN_THE_CENSUS = re.compile(r"[hlpr]\d{4}")
_TELLING_CLASSES = 3


class Classes(NamedTuple):
    """The class of each line.

    `is_by_values` says that the column was found by what it holds.

    `is_of_osm` says that most of its words are OpenStreetMap's. `is_mixed` marks the rows that list several classes.
    """

    tags: list[dict[str, str]]
    is_by_values: bool
    is_of_osm: bool
    is_mixed: list[bool]


def read_classes(layer: Layer) -> Classes:
    is_by_values = False
    if layer.column("highway") is None and "highway" not in layer.source.columns and (header := _by_values(layer)):
        layer.guess("highway", header)
        is_by_values = True
    words = layer.parse("highway", _words, ())
    is_translated = [cell_words[0] in _TRANSLATED for cell_words in words if cell_words]
    is_mixed = [len(cell_words) > 1 and any(word in osm_tags.CLASSES for word in cell_words) for cell_words in words]
    return Classes(
        [_tags(cell_words) for cell_words in words],
        is_by_values,
        3 * sum(is_translated) <= len(is_translated),
        is_mixed,
    )


def is_known(name: str) -> bool:
    return _ours(name) in _OF_OSM


def _words(cell: Any) -> tuple[str, ...]:
    return tuple(map(values.key, osm_tags.listed(cell)))


def _ours(word: str) -> str:
    """A road's class in our terms.

    Geofabrik writes a track with its grade, as track_grade2. The Census's edges hold any line of its maps.
    """
    if _NO_ROAD_IN_THE_CENSUS.fullmatch(word):
        return "rail" if word[0] == "r" else "river"
    return "track" if word.startswith("track_grade") else _TRANSLATED.get(word, word)


def _tags(words: tuple[str, ...]) -> dict[str, str]:
    if not words:
        return {}
    grade = {"tracktype": words[0].removeprefix("track_")} if words[0].startswith("track_grade") else {}
    return (
        {"highway": osm_tags.worst_class(map(_ours, words))}
        | grade
        | ({"access": "private"} if words[0] in _PRIVATE else {})
    )


def _by_values(layer: Layer) -> str | None:
    """The column in which most rows have a class that we know. Its name, or their number, must bear it out."""
    found = {}
    for key, header in layer.free_headers().items():
        counts = Counter(values.key(cell) for cell in layer.frame[header] if isinstance(cell, str))
        known = {word: count for word, count in counts.items() if is_known(word) and _ours(word) != "road"}
        is_telling = _NAMES_A_CLASS.search(key) or len(known) >= _TELLING_CLASSES
        has_roads = any(_ours(word) in osm_tags.CLASSES for word in known.keys() - _END_NAMES)
        if 2 * sum(known.values()) > len(layer.frame) and is_telling and has_roads and not _OF_OTHERS.search(key):
            found[header] = sum(known.values()), len(known)
    return max(found, key=found.__getitem__, default=None)
