"""The roads around a plan's routes, so that its map can be read with no base map."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.model.layers import schema
from geodelivery.roads.network import Network

_MAJOR = ("motorway", "trunk", "primary", "secondary", "tertiary", "motorway_link", "trunk_link", "primary_link")
_AROUND_M = 500
_MARGIN_SHARE = 0.15
_DETAIL_M = 4
_MOST_EDGES = 60_000
"""Of each class. Beyond that the shortest are left out."""


def nearby_roads_layer(network: Network, drive_lines: list[Any], xy: np.ndarray, crs: Any) -> pd.DataFrame:
    """The major roads in view, and the others near a route or a place. Roads that have no classes are all major."""
    lines, classes = network.edges.lines, network.links.highway[network.edges.link]
    is_major = np.isin(classes, _MAJOR)
    if not is_major.any():
        is_major[:] = True
    driven = shapely.get_coordinates(shapely.segmentize([line for line in drive_lines if line.length], _AROUND_M))
    points = np.vstack([xy, driven])
    margin_m = _AROUND_M + _MARGIN_SHARE * np.ptp(points, axis=0).max()
    bounds = shapely.bounds(lines)
    is_in_view = (bounds[:, 2:] > points.min(axis=0) - margin_m).all(axis=1)
    is_in_view &= (bounds[:, :2] < points.max(axis=0) + margin_m).all(axis=1)
    is_near = np.isin(_cells((bounds[:, :2] + bounds[:, 2:]) / 2), _with_neighbours(_cells(points)))
    chosen = {"minor": lines[~is_major & is_near], "major": lines[is_major & is_in_view]}
    shapes = {name: _as_one(lines) for name, lines in chosen.items() if len(lines)}
    return spatial(table(({"road_class": name} for name in shapes), schema.NearbyRoads), shapes.values(), crs)


def _cells(xy: np.ndarray) -> np.ndarray:
    """Each point's square of a grid, as one number."""
    column, row = (xy // _AROUND_M).astype(np.int64).T
    return column + 1j * row


def _with_neighbours(cells: np.ndarray) -> np.ndarray:
    steps = np.array([east + 1j * north for east in (-1, 0, 1) for north in (-1, 0, 1)])
    return np.unique(np.unique(cells)[:, None] + steps)


def _as_one(lines: np.ndarray) -> Any:
    longest = lines[np.argsort(-shapely.length(lines), kind="stable")[:_MOST_EDGES]]
    merged = shapely.line_merge(shapely.multilinestrings(longest))
    return shapely.multilinestrings(shapely.simplify(shapely.get_parts(merged), _DETAIL_M))
