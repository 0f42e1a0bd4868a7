"""Rasters as pictures and legends in web pages."""

import base64
import html
import math
import warnings
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from pyproj import CRS

from geodelivery.export.rasters.ramps import coloured, heading_of, ramp_of
from geodelivery.geo.transforms import transformer
from geodelivery.geo.warping import warp
from geodelivery.model.map_inputs import Bounds, Grid

WEB_MERCATOR = CRS.from_epsg(3857)

_MOST_PIXELS_A_SIDE = 1200
_MOST_ENTRIES = 16


def bounds_of(raster: Any) -> Bounds:
    """The bounds of the cells that have a value, or of all if none has."""
    known = ~np.isnan(raster.values[0])
    rows, columns = (np.flatnonzero(known.any(axis) | ~known.any()) for axis in (1, 0))
    left, top = raster.transform @ (columns[0], rows[0])
    right, bottom = raster.transform @ (columns[-1] + 1, rows[-1] + 1)
    return left, bottom, right, top


def picture_uri(raster: Any) -> tuple[str, Bounds]:
    """The first band as a PNG in Web Mercator, and its bounds there."""
    bounds = bounds_of(raster)
    left, bottom, right, top = transformer(raster.crs, WEB_MERCATOR).bounds(bounds)
    if right < left:  # It lies across the date line.
        right += 2 * transformer(4326, WEB_MERCATOR)(180, 0)[0]
    side = min(_MOST_PIXELS_A_SIDE, 2 * max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / raster.transform.a)
    pixel = max(right - left, top - bottom) / side
    height, width = math.ceil((top - bottom) / pixel), math.ceil((right - left) / pixel)
    onto = Grid("", np.empty((height, width)), Affine(pixel, 0, left, 0, -pixel, top), WEB_MERCATOR)
    pixels = coloured(warp(Grid("", raster.values[0], raster.transform, raster.crs), onto, "nearest"), ramp_of(raster))
    with warnings.catch_warnings(), rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open("PNG", width, height, 4, dtype="uint8") as file:
            file.write(np.moveaxis(pixels, -1, 0))
        uri = f"data:image/png;base64,{base64.b64encode(memory.read()).decode()}"
    return uri, (left, top - height * pixel, left + width * pixel, top)


def legend_html(raster: Any) -> str:
    return key_html(heading_of(raster), {stop.label: stop.colour for stop in ramp_of(raster)})


def key_html(heading: str, colours: dict[str, str]) -> str:
    """A colour beside each label."""
    swatch = (
        '<span style="display: inline-block; width: 1em; height: 1em; border: 1px solid #999; background: {}"></span>'
    )
    rows = [f"{swatch.format(colour)} {html.escape(label)}" for label, colour in colours.items()]
    rows[_MOST_ENTRIES:] = [f"and {len(rows) - _MOST_ENTRIES} more"] * (len(rows) > _MOST_ENTRIES)
    return f'<div style="text-align: left"><b>{html.escape(heading)}</b><br>{"<br>".join(rows)}</div>'
