"""Shapes from JSON, in longitude and latitude whatever they were drawn in."""

from dataclasses import dataclass
from typing import Any

import shapely
import shapely.geometry
from pyproj import CRS

from geodelivery.geo.transforms import WGS84, reproject
from geodelivery.read.airspace import shapes_and_heights

_LONGEST_SIDE = 300.0


@dataclass(frozen=True)
class Drawing:
    crs: CRS = WGS84

    def shape(self, geometry: Any) -> Any:
        shape = shapely.force_2d(shapely.geometry.shape(geometry))
        if self.crs.is_projected:
            shape = shapely.segmentize(shape, _LONGEST_SIDE)
        shape = reproject(shape, self.crs, WGS84)
        if not shape.is_empty and not shapely.box(-360, -90, 360, 90).covers(shape.envelope):
            raise ValueError("it is not in longitude and latitude; state its `crs` beside its path")
        return shape

    def circle(self, centre: Any, radius_m: float) -> Any:
        return shapes_and_heights.circle(self.shape({"type": "Point", "coordinates": centre}).coords[0], radius_m)
