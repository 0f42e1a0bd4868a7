"""The zones near the study area, in the working CRS."""

from dataclasses import replace
from typing import Any

import shapely
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import boxes_in, reproject
from geodelivery.model.map_inputs import Bounds, Zone
from geodelivery.read.airspace import shapes_and_heights
from geodelivery.read.airspace.outline_thinning import TangledError, thinned

_LONGEST_SIDE_M = 300.0
_M_PER_DEGREE = 111_320.0
_BENT_BEYOND_DEG = 12.0


def crss_of(found: list[tuple[Zone, CRS]]) -> list[CRS]:
    """The zones' CRSs, each once. To hash a CRS is slow, so they are told apart by identity."""
    return list({id(source_crs): source_crs for _, source_crs in found}.values())


def zones_near(found: list[tuple[Zone, CRS]], crs: CRS, bounds: Bounds, label: str) -> list[Zone]:
    """The zones that reach into the bounds, in the working CRS."""
    boxes = {source_crs: boxes_in(source_crs, bounds, crs) for source_crs in crss_of(found)}
    near = []
    for zone, source_crs in found:
        doubts = list(zone.doubts)
        try:
            shapes = [_moved(volume.shape, source_crs, crs, boxes[source_crs], doubts) for volume in zone.volumes]
        except TangledError as error:
            raise InputError(f"{label}: the zone '{zone.name}' {error}") from None
        volumes = tuple(replace(volume, shape=shape) for volume, shape in zip(zone.volumes, shapes) if shape)
        near += [replace(zone, volumes=volumes, doubts=tuple(doubts))] if volumes else []
    return near


def _moved(shape: Any, source_crs: CRS, crs: CRS, boxes: list[Any], doubts: list[str]) -> Any:
    """A shape in the working CRS, or None if it is far away."""
    box = next((box for box in boxes if box.intersects(shape.envelope)), None)
    if box is None:
        return None
    unit_m = _M_PER_DEGREE if source_crs.is_geographic else source_crs.axis_info[0].unit_conversion_factor
    shape = shapes_and_heights.repair(thinned(shape, unit_m, doubts))
    if source_crs == crs:
        return shape
    # A local CRS cannot hold what lies a continent away.
    shape = shape.intersection(box.buffer(_BENT_BEYOND_DEG * _M_PER_DEGREE / unit_m, join_style="mitre"))
    # A long side is straight in one CRS and bent in another. Nobody says which is meant, so both count.
    readings = [shape, shapely.segmentize(shape, _LONGEST_SIDE_M / unit_m)]
    return shapely.union_all([shapes_and_heights.repair(reproject(reading, source_crs, crs)) for reading in readings])
