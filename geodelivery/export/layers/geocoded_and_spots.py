"""The layers that show how each address was found, and where drones hand parcels over."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.geo.transforms import WGS84, reproject
from geodelivery.model.geocodes import Lookup, Position
from geodelivery.model.layers import schema
from geodelivery.model.problem import Problem


def geocoded_layer(lookups: Sequence[Lookup], home: Any, crs: Any) -> pd.DataFrame:
    """A point for each address that is found, and for each candidate of the others.

    One that has none stands in its town, or else at `home`, for the user to move.
    """
    at_home = reproject(home, crs, WGS84).coords[0]
    rows = [row for lookup in lookups for row in _rows(lookup, at_home)]
    points = shapely.points([(row["found_lon"], row["found_lat"]) for row in rows])
    return spatial(table(rows, schema.Geocoded), reproject(points, WGS84, crs), crs)


def _rows(lookup: Lookup, home: tuple[float, float]) -> Iterator[dict[str, Any]]:
    match = lookup.match
    about: dict[str, Any] = {"id": lookup.id, "kind": "delivery" if lookup.is_an_order else "site", "keep": False}
    about |= {"address": lookup.address or None, "customer": lookup.customer or None}
    positions: Sequence[Position] = [match.position] if match.position else match.candidates
    for lon, lat, located, label, source in positions:
        found = {"match": label, "located": located, "source": source, "found_lon": lon, "found_lat": lat}
        yield about | found | {"status": "found" if match.position else "candidate"}
    if not positions:
        yield about | dict(zip(("found_lon", "found_lat"), match.near or home)) | {"status": "unknown"}


def spots_layer(problem: Problem, xy: np.ndarray, spots: np.ndarray, crs: Any) -> pd.DataFrame:
    items = [item for item in problem.deliveries if not item.why_no_drone_comes]
    offsets_m = np.hypot(*(spots - xy).T)
    rows = ({"id": item.id, "offset_m": offsets_m[item.place], "place_no": item.place} for item in items)
    return spatial(table(rows, schema.Spots), (shapely.Point(spots[item.place]) for item in items), crs)
