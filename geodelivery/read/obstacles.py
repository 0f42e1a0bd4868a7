"""Obstacles from the user's own layer or surface model."""

import numpy as np
import shapely
from pyproj import CRS

from geodelivery.errors import WARNING
from geodelivery.geo.transforms import reaches_into
from geodelivery.model.map_inputs import Bounds, Obstacle, SurfaceModel
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.terrain import read_terrain
from geodelivery.read.tables import headers, values
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import note_unread
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.size_limits import MAX_DISTANCE_M, MAX_HEIGHT_M

_HEIGHTS = ("height", "agl", "height_agl", "agl_height", "hgt", "höhe", "hoehe")
_USUAL = {"height_m": headers.Usual(_HEIGHTS, lambda cell: any(map(str.isdigit, str(cell))))}


def read_obstacles(source: Source, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> list[Obstacle]:
    """The obstacles of a layer that reach into some bounds.

    A line is a wire, and one with no height closes every level.
    """
    layer = read_layer(source, ROLES["obstacles"].columns, notes, _USUAL)
    layer.require("height_m")
    shapes = layer.geometry(settings.crs)
    heights_m = layer.numbers("height_m", np.inf, least=0, most=MAX_HEIGHT_M)
    radii_m = layer.numbers("radius_m", 0.0, least=0, most=MAX_DISTANCE_M)
    names, ids = layer.parse("name", values.text), layer.parse("id", values.text)
    layer.raise_faults()
    layer.warn_of_blanks("height_m", "close every level")
    note_unread(layer)
    wider = np.add(bounds, np.multiply((-1, -1, 1, 1), max(radii_m, default=0)))
    near = np.flatnonzero(reaches_into(shapes.to_numpy(), shapes.crs, tuple(wider), crs))
    if not len(near):
        notes.append(f"{WARNING}{layer.label}: has no obstacle near the deliveries. Check its CRS and area.")
    found = []
    for row, shape in zip(near.tolist(), shapely.make_valid(layer.placed(shapes.iloc[near], crs))):
        name = f"{names[row] or ids[row] or layer.where(row)}, {heights_m[row]:.0f} m".removesuffix(", inf m")
        is_a_wire = shapely.get_dimensions(shape) == 1
        found.append(Obstacle(name, shape, heights_m[row], is_a_wire, radius_m=radii_m[row]))
    return found


def read_surface_model(source: Source, crs: CRS, bounds: Bounds, notes: list[str]) -> SurfaceModel:
    return SurfaceModel(read_terrain(source, crs, bounds, notes), source.above or "sea")
