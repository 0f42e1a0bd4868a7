"""Roads from whichever kind of source the user has."""

from collections.abc import Iterable, Iterator

import numpy as np

from geodelivery.errors import some
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.model.map_inputs import RoadLinks
from geodelivery.read.crs import note_if_inexact
from geodelivery.read.input_source import Source
from geodelivery.read.osm import extract
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.osm.overpass_roads import download_roads
from geodelivery.read.osm.truck_access import Permit
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.road_layer.lines_to_links import layer_links
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck

_LEAST_MARGIN_M = 2000
_MARGIN_SHARE = 0.15
_GRAPHS = (".graphml", ".graphml.gz")


def read_roads(
    given: Source | OsmOrigin, places: Places, settings: Settings, trucks: Iterable[Truck], notes: list[str]
) -> Iterator[RoadLinks]:
    """The roads that each of some trucks may drive. They come one by one, since all together may fill the memory."""
    permits = [Permit(settings, truck, places.depots_lon_lat) for truck in trucks]
    source = given.source if isinstance(given, OsmOrigin) else given
    if extract.is_extract(source) or source.is_download:
        note_if_inexact(WGS84, places.crs, places.depots_lon_lat[0], source.label, notes)
    if isinstance(given, OsmOrigin):
        yield from _downloaded(given, places, permits, notes)
    else:
        yield from _links(source, places, settings, permits, notes)
    if unknown := sorted(set().union(*(permit.unknown_values for permit in permits))):
        notes.append(
            f"{source.label}: the access value {some(map(repr, unknown))} is not known. "
            "Such a road counts as private, and is only driven to an address that needs it."
        )


def holds_no_layer(source: Source) -> bool:
    """Whether a source is OpenStreetMap's own data, or a graph."""
    name = source.path.name.lower() if source.path else ""
    return source.is_download or name.endswith((*extract.SUFFIXES, *_GRAPHS)) or hasattr(source.data, "edges")


def _downloaded(origin: OsmOrigin, places: Places, permits: list[Permit], notes: list[str]) -> Iterator[RoadLinks]:
    """The roads over the places, and room for detours around them."""
    xy = places.xy
    margin_m = max(_LEAST_MARGIN_M, _MARGIN_SHARE * float(np.ptp(xy, axis=0).max()))
    box = transformer(places.crs, WGS84).bounds((*xy.min(axis=0) - margin_m, *xy.max(axis=0) + margin_m))
    if covered := origin.extract(box, notes):
        return (extract.read_extract(covered.source, places.crs, permit) for permit in permits)
    return download_roads(box, places.crs, permits, notes)


def _links(
    source: Source, places: Places, settings: Settings, permits: list[Permit], notes: list[str]
) -> Iterator[RoadLinks]:
    name = source.file.name.lower() if source.data is None else ""
    if extract.is_extract(source):
        return (extract.read_extract(source, places.crs, permit) for permit in permits)
    if name.endswith(_GRAPHS) or hasattr(source.data, "edges"):
        from geodelivery.read.osm.from_osmnx_graph import graph_links, read_graphml

        graph = read_graphml(source) if name else source.data
        return (graph_links(graph, source, places.crs, permit, notes) for permit in permits)
    return layer_links(read_layer(source, ROLES["roads"].columns, notes), places.crs, settings, permits)
