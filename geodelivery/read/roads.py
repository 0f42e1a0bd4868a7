"""Roads from whichever kind of source the user has."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geodelivery.model.errors import raise_faults, some
from geodelivery.model.geodata import RoadLinks
from geodelivery.model.roles import ROLES
from geodelivery.model.settings import Settings
from geodelivery.model.vehicles import Truck
from geodelivery.read import headers, values
from geodelivery.read.formats import read_layer
from geodelivery.read.layer import Layer
from geodelivery.read.leftovers import OF_ROADS, note_unread
from geodelivery.read.links import LinkList
from geodelivery.read.osm import extract
from geodelivery.read.osm import tags as osm_tags
from geodelivery.read.osm.access import Permit
from geodelivery.read.places import Places
from geodelivery.read.source import Source

_SHARED_WITHIN_M = 0.02
_LIMITS = {"maxspeed": "kmh", "maxheight": "m", "maxwidth": "m", "maxweight": "t"}
_OTHER_LINES = ("waterway", "railway", "aerialway", "barrier", "power")
_OTHER_CLASSES = {"river", "stream", "canal", "drain", "ditch", "rail", "light_rail", "subway", "tram", "narrow_gauge"}


def read_roads(
    source: Source, places: Places, settings: Settings, trucks: Iterable[Truck], notes: list[str]
) -> list[RoadLinks]:
    """The roads that each of some trucks may drive."""
    permits = [Permit(settings, truck) for truck in trucks]
    name = source.file.name.lower() if source.data is None else ""
    if name.endswith(extract.SUFFIXES):
        return [extract.read_extract(source, places.crs, permit) for permit in permits]
    if source.is_download:
        from geodelivery.read.osm.download import Tiles, download_roads

        tiles: Tiles = {}
        return [download_roads(places.xy, places.crs, permit, notes, tiles) for permit in permits]
    if name.endswith((".graphml", ".graphml.gz")) or hasattr(source.data, "edges"):
        from geodelivery.read.osm.graph import graph_links, read_graphml

        graph = read_graphml(source) if name else source.data
        return [graph_links(graph, source, places.crs, permit, notes) for permit in permits]
    return _line_links(read_layer(source, ROLES["roads"].columns, notes), places.crs, settings, permits)


def _oneway(cell: Any) -> str:
    word = values.text(cell).lower()
    if word in ("-1", "-1.0", "reverse", "tf"):
        return "-1"
    if word in ("reversible", "alternating"):
        return word
    try:
        return "no" if word in ("b", "both") or not (word == "ft" or values.flag(cell)) else "yes"
    except ValueError:
        raise ValueError("write yes, no, or -1 for one way against the drawing") from None


def _tags(layer: Layer) -> list[dict[str, str]]:
    present = {headers.squeezed(name) for name in (*layer.frame.columns, *layer.source.columns)}
    columns = {
        name: layer.parse(name, values.text) for name in sorted(osm_tags.KEYS) if headers.squeezed(name) in present
    }
    columns["highway"] = [name and values.key(name) for name in layer.parse("highway", values.text)]
    # Geofabrik's shapefiles write both ways as B, forwards as F and backwards as T.
    letters = {"B": "no", "F": "yes", "T": "-1"} if "B" in layer.cells("oneway") else {}
    columns["oneway"] = layer.parse("oneway", lambda cell: letters.get(cell) or _oneway(cell))
    tags = [{name: value for name, value in zip(columns, row) if value} for row in zip(*columns.values())]
    for name, unit in _LIMITS.items():
        for own, limit in zip(tags, () if layer.column(name) else layer.numbers(f"{name}_{unit}", least=0)):
            own |= {name: str(limit)} if limit else {}
    return [_other_tags(text) | own for text, own in zip(layer.parse("other_tags", values.text, ""), tags)]


def _other_tags(text: str) -> dict[str, str]:
    """GDAL and QGIS keep most of a way's tags in one column, as "key"=>"value"."""
    return {name: value for name, value in re.findall(r'"([^"]+)"=>"([^"]*)"', text) if name in osm_tags.KEYS}


def _line_links(layer: Layer, crs: CRS, settings: Settings, permits: list[Permit]) -> list[RoadLinks]:
    shapes = layer.lines(settings.crs)
    lengths, speeds, spreads = (
        layer.numbers(name, np.nan, least=0) for name in ("length_m", "speed_kmh", "speed_sd_kmh")
    )
    tags = _tags(layer)
    names = pd.DataFrame({name: layer.parse(name, values.text) for name in ("id", "from", "to")}).to_dict("records")
    raise_faults(layer.faults)
    layer.note_guesses()
    is_road = _which_are_roads(layer, tags, speeds)
    note_unread(layer, OF_ROADS)

    shapes = shapes.to_crs(crs).to_numpy()
    parts, rows = shapely.get_parts(shapes, return_index=True)
    xy, part_of = shapely.get_coordinates(parts, return_index=True)
    cuts = np.flatnonzero(np.diff(part_of)) + 1
    shares = shapely.length(parts) / np.maximum(shapely.length(shapes)[rows], 1e-9)
    lists = [LinkList(layer.label, permit) for permit in permits]
    for part, line, nodes in zip(np.unique(part_of), np.split(xy, cuts), np.split(shared_nodes(xy), cuts)):
        row = rows[part]
        if is_road[row] and tags[row].get("highway") not in osm_tags.NOT_FOR_TRUCKS and tags[row].get("area") != "yes":
            speed_kmh = None if np.isnan(speeds[row]) else speeds[row]
            length_m = lengths[row] * shares[part]
            spread = spreads[row]
            for links in lists:
                links.add(
                    line, nodes, tags[row], names[row], speed_kmh=speed_kmh, length_m=length_m, speed_sd_kmh=spread
                )
    return [links.finish(crs, crs) for links in lists]


def _which_are_roads(layer: Layer, tags: list[dict[str, str]], speeds_kmh: list[float]) -> list[bool]:
    """A layer of all of a map's lines holds rivers, railways and fences among its roads."""
    marks = zip(*(layer.parse(name, values.key, "no") for name in _OTHER_LINES))
    is_other = [set(own) != {"no"} or row.get("highway") in _OTHER_CLASSES for own, row in zip(marks, tags)]
    if any(own.get("highway") in osm_tags.CLASSES for own in tags):
        is_road = [
            osm_tags.is_road(own) or not (other or ("highway" not in own and np.isnan(speed)))
            for own, other, speed in zip(tags, is_other, speeds_kmh)
        ]
    elif all(is_other):
        layer.note("has only waterways or other lines that are no streets. They are all taken as the vehicle's way.")
        is_road = is_other
    else:
        is_road = [not other for other in is_other]
    if dropped := [row for row, own in zip(layer.frame.index, is_road) if not own]:
        layer.note(f"{layer.row_word} {some(dropped)} has no class of road, and is left out.")
    return is_road


def shared_nodes(xy: np.ndarray) -> np.ndarray:
    """A number for each vertex, the same for those at one point."""
    distinct, number = np.unique(xy.round(4), axis=0, return_inverse=True)
    near = KDTree(distinct).query_pairs(_SHARED_WITHIN_M, output_type="ndarray")
    graph = coo_array((np.ones(len(near)), (near[:, 0], near[:, 1])), shape=(len(distinct),) * 2)
    return connected_components(graph, directed=False)[1][number.ravel()]
