"""The zones near the study area, in the working CRS."""

from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from geodelivery.model.geodata import Bounds, Zone
from geodelivery.read.airspace import parts
from geodelivery.read.crs import reproject, transformer

_LONGEST_SIDE_M = 300.0
_M_PER_DEGREE = 111_320.0
_BENT_BEYOND_DEG = 12.0


def zones_near(found: list[tuple[Zone, CRS]], crs: CRS, bounds: Bounds) -> list[Zone]:
    """The zones that reach into the bounds, in the working CRS."""
    boxes = {own: _boxes(bounds, crs, own) for own in {id(own): own for _, own in found}.values()}
    near = []
    for zone, own in found:
        shapes = [_moved(volume.shape, own, crs, boxes[own]) for volume in zone.volumes]
        volumes = tuple(replace(volume, shape=shape) for volume, shape in zip(zone.volumes, shapes) if shape)
        near += [replace(zone, volumes=volumes)] if volumes else []
    return near


def _boxes(bounds: Bounds, crs: CRS, own: CRS) -> list[Any]:
    """The bounds in a zone's CRS. In degrees they stand again a turn to each side, for the date line."""
    left, bottom, right, top = transformer(crs, own).transform_bounds(*bounds)
    if not own.is_geographic:
        return [shapely.box(left, bottom, right, top)] if np.isfinite([left, bottom, right, top]).all() else []
    right += 360 * (right < left)
    return [shapely.box(left + turn, bottom, right + turn, top) for turn in (0, -360, 360)]


def _moved(shape: Any, own: CRS, crs: CRS, boxes: list[Any]) -> Any:
    """A shape in the working CRS, or None if it is far away."""
    box = next((box for box in boxes if box.intersects(shape.envelope)), None)
    if box is None:
        return None
    unit_m = _M_PER_DEGREE if own.is_geographic else own.axis_info[0].unit_conversion_factor
    shape = parts.repair(shape)
    if own == crs:
        return shape
    # A local CRS cannot hold what lies a continent away.
    shape = shape.intersection(box.buffer(_BENT_BEYOND_DEG * _M_PER_DEGREE / unit_m, join_style="mitre"))
    # A long side is straight in one CRS and bent in another. Nobody says which is meant, so both count.
    readings = [shape, shapely.segmentize(shape, _LONGEST_SIDE_M / unit_m)]
    return shapely.union_all([parts.repair(reproject(reading, own, crs)) for reading in readings])
