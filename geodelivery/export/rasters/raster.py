"""A raster of a result."""

import html
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geodelivery.errors import InputError
from geodelivery.export.files import provenance
from geodelivery.export.files.write_guard import Guard
from geodelivery.export.maps.static_map import plot_layers
from geodelivery.export.maps.web_map import explore_layers
from geodelivery.export.optional_imports import optional
from geodelivery.export.rasters.geotiff_and_coverage import geotiff
from geodelivery.export.rasters.pictures import legend_html, picture_uri
from geodelivery.export.rasters.ramps import heading_of
from geodelivery.geo.geopackage_database import RASTER_TAG
from geodelivery.model.map_inputs import Grid


@dataclass(frozen=True, eq=False, repr=False)
class Raster:
    """A raster of a result.

    ``values`` are shaped (band, row, column), with NaN for no value, and ``names`` has one for each band.

    ``name`` is its own in its result. If its values stand for things, ``classes`` names those of 1, 2 and so on.
    """

    values: np.ndarray
    names: list[str]
    transform: Any
    crs: Any
    name: str = ""
    title: str = ""
    unit: str = ""
    credit: str = ""
    classes: tuple[str, ...] = ()

    def plot(self, ax: Any = None) -> Any:
        """Draw the first band with a colour bar on matplotlib axes, new ones unless given, and return them."""
        return plot_layers({}, self.title, ax, self)

    def explore(self, *, tiles: str | None = "OpenStreetMap") -> Any:
        """An interactive folium map of the first band, with a legend. With ``tiles=None`` it has no base map."""
        return explore_layers({}, tiles, self)

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write a GeoTIFF. It replaces only one that geodelivery wrote."""
        path = Path(path)
        if path.suffix.lower() not in (".tif", ".tiff"):
            raise InputError(f"{path}: a raster is saved as .tif. For a GeoPackage, call to_file of its whole result.")
        with Guard() as guard:
            guard.write(path, geotiff(self), provenance.is_raster)

    def to_xarray(self) -> Any:
        """A DataArray over ``y`` and ``x``, and ``band`` if there are several. Its CRS is as rioxarray keeps it."""
        height, width = self.values.shape[1:]
        transform, wkt = self.transform, self.crs.to_wkt()
        mapping = {"crs_wkt": wkt, "spatial_ref": wkt, "GeoTransform": " ".join(map(str, transform.to_gdal()))}
        coords = {
            "band": self.names,
            "y": transform.f + transform.e * (np.arange(height) + 0.5),
            "x": transform.c + transform.a * (np.arange(width) + 0.5),
            "spatial_ref": ((), 0, mapping | {RASTER_TAG.lower(): self.name}),
        }
        attrs = {"long_name": self.title, "units": self.unit, "source": self.credit}
        array = optional("xarray").DataArray(self.values.copy(), coords, ("band", "y", "x"), self.name or None, attrs)
        array.encoding["grid_mapping"] = "spatial_ref"
        return array.squeeze("band", drop=True) if len(self.names) == 1 else array

    def __repr__(self) -> str:
        height, width = self.values.shape[1:]
        return f"<Raster {self.name}: {heading_of(self)}, {width} by {height} cells of {self.transform.a:g} m>"

    def _repr_html_(self) -> str:
        picture = f'<img src="{picture_uri(self)[0]}" alt="" style="width: 320px; border: 1px solid #ccc">'
        figure = f'<div style="display: flex; gap: 1em; align-items: start">{picture}{legend_html(self)}</div>'
        return f"<div><p>{html.escape(repr(self)[1:-1])}</p>{figure}<small>{html.escape(self.credit)}</small></div>"


def raster_of(name: str, grid: Grid, title: str, unit: str, credit: str, classes: tuple[str, ...] = ()) -> Raster:
    return Raster(grid.values[None], [name], grid.transform, grid.crs, name, title, unit, credit, classes)


def cost_raster(grid: Grid, credit: str) -> Raster:
    return raster_of("cost", grid, "Cost of a metre", "times the usual", credit)
