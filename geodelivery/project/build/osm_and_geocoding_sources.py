"""Where a project's map data comes from, and how its addresses are looked up."""

from typing import Any

import numpy as np
import shapely

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84, to_crs, transformer
from geodelivery.model.map_inputs import Bounds
from geodelivery.project.inputs import Inputs
from geodelivery.read.addresses.geocoding import Geocoding
from geodelivery.read.addresses.osm import ADDRESSES, Mapped, mapped_addresses, named_roads
from geodelivery.read.airspace.shapes_and_heights import circle
from geodelivery.read.area import read_area
from geodelivery.read.input_source import Source
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.osm.extract import is_extract
from geodelivery.read.places.sites_and_deliveries import Places, read_places
from geodelivery.read.roads.any_format import holds_no_layer

_AROUND_THE_SITES_M = 15_000
_AROUND_THE_AREA_DEG = 0.02
_FARTHEST_RESULT_DEG = 2.0
"""A server's match may lie this far from the sites, if there is no area."""


def osm_source(inputs: Inputs) -> Source | None:
    """The extract that is `data.roads`, or else a download, if the project asks for any."""
    named = (source for role in ("roads", "zones", "obstacles", "candidates") for source in inputs.data[role])
    extracts = filter(is_extract, inputs.data["roads"])
    return next(extracts, None) or next((source for source in named if source.is_download), None)


def osm_origin(inputs: Inputs, places: Places | None, notes: list[str]) -> OsmOrigin | None:
    """Where OpenStreetMap's data comes from. A download covers `data.area`, and any places beyond it."""
    if (source := osm_source(inputs)) is None or not source.is_download:
        return OsmOrigin(source) if source else None
    area = area_in_degrees(inputs, notes) or shapely.Polygon()
    lon, lat = transformer(places.crs, WGS84)(*places.xy.T) if places and places.sites else (np.empty(0), np.empty(0))
    beyond = shapely.multipoints(np.column_stack([lon, lat])[~shapely.intersects_xy(area, lon, lat)])
    return OsmOrigin(
        source, shapely.GeometryCollection([shape for shape in (area, beyond.convex_hull) if not shape.is_empty])
    )


def area_in_degrees(inputs: Inputs, notes: list[str]) -> Any:
    """`data.area`, or None."""
    if not inputs.data["area"]:
        return None
    return to_crs(read_area(inputs.one("area"), inputs.settings, notes), WGS84).make_valid().union_all()


def search_box(inputs: Inputs, what: str, notes: list[str]) -> tuple[Any, Bounds]:
    """The shape that a download must cover before the orders are known, and the box to search. Both are in degrees."""
    if (area := area_in_degrees(inputs, notes)) is not None:
        return area, area.buffer(_AROUND_THE_AREA_DEG).bounds
    if not (sites := _sites_in_degrees(inputs)):
        raise InputError(
            f"{inputs.origin}: nothing says in which part of the world {what} are. "
            'Add area = { place = "..." } under [data], or give the sites their lon and lat.'
        )
    notes.append(f"Without data.area, {what} are sought within about {_AROUND_THE_SITES_M / 1000:g} km of the sites.")
    around = shapely.union_all([circle(site, _AROUND_THE_SITES_M) for site in sites])
    return shapely.multipoints(sites).convex_hull, around.bounds


def geocoding_of(inputs: Inputs) -> Geocoding:
    def read_map(notes: list[str]) -> Mapped | None:
        source, roads = osm_source(inputs), next(iter(inputs.data["roads"]), None)
        if source is None:
            return named_roads(roads, inputs.settings) if roads and not holds_no_layer(roads) else None
        wanted, box = search_box(inputs, "the addresses", notes) if source.is_download else (None, None)
        return mapped_addresses(OsmOrigin(source, wanted).features(ADDRESSES, box, notes).features)

    def read_box() -> Bounds | None:
        if (area := area_in_degrees(inputs, [])) is not None:
            return area.buffer(_AROUND_THE_AREA_DEG).bounds
        sites = _sites_in_degrees(inputs)
        world = shapely.box(-180, -90, 180, 90)
        return shapely.multipoints(sites).buffer(_FARTHEST_RESULT_DEG).intersection(world).bounds if sites else None

    return Geocoding(inputs.data["addresses"], inputs.settings, read_map, read_box)


def _sites_in_degrees(inputs: Inputs) -> list[tuple[float, float]]:
    """The sites' positions, or none if the sites themselves need the map.

    Their faults are named when they are read in earnest.
    """
    try:
        offline = Geocoding(inputs.data["addresses"], inputs.settings.changed({"geocoder.url": None}))
        places = read_places(inputs.one("sites"), [], inputs.settings, [], geocoding=offline)
    except InputError:
        return []
    return list(zip(*(axis.tolist() for axis in transformer(places.crs, WGS84)(*places.xy.T))))
