"""Car parks and the like on OpenStreetMap, as candidates for a base."""

import geopandas as gpd

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84
from geodelivery.model.map_inputs import Bounds
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.osm.non_road_features import Topic, fits

_USES = {"amenity": "parking|fuel|post_depot", "landuse": "depot", "building": "warehouse", "aeroway": "helipad"}
_NO_ROOM = ("underground", "street_side", "lane", "layby", "on_kerb", "half_on_kerb", "shoulder", "garage_boxes")
_YARDS = Topic("The car parks", ({key: uses} for key, uses in _USES.items()))


def read_yards(origin: OsmOrigin, box: Bounds | None, notes: list[str]) -> gpd.GeoDataFrame:
    """The candidate sites, each as a point, with its OpenStreetMap id, its `use` and its `name`."""
    rows = [
        {
            "id": ref,
            "use": next(tags[key] for key, uses in _USES.items() if fits(tags, {key: uses})),
            "name": tags.get("name"),
            "geometry": shape.representative_point(),
        }
        for ref, tags, shape, _ in origin.features(_YARDS, box, notes).features
        if tags.get("parking") not in _NO_ROOM and not shape.is_empty
    ]
    if not rows:
        raise InputError(
            f"{origin.source.label}: has no car park, filling station, depot, warehouse or helipad. "
            "Give an extract with more than roads in it, or a layer as data.candidates."
        )
    return gpd.GeoDataFrame(rows, crs=WGS84)
