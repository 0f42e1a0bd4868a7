"""Candidate flight paths as users hold them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import rasterio

from geodelivery.export.geoplan import Result
from geodelivery.export.ours import MAKER
from geodelivery.export.output import Parts
from geodelivery.export.plot import plot_layers


@dataclass(frozen=True, eq=False)
class Raster:
    """Bands shaped (band, row, column), with NaN for no value, and a name for each."""

    values: np.ndarray
    names: list[str]
    transform: Any
    crs: Any


class FlightPaths(Result):
    """Layers ``summary``, ``paths``, ``deliveries``, ``sites``, ``reach`` and ``no_fly``.

    If they were asked for, ``rasters`` holds ``cost``, ``accumulated`` and ``direction``, the last two with a band for
    each launch site. ``to_file`` writes them beside the GeoPackage, as NAME-cost.tif and so on.
    """

    def __init__(self, layers: Mapping[str, pd.DataFrame], rasters: dict[str, Raster]) -> None:
        super().__init__(layers)
        self.rasters = rasters

    def plot(self, ax: Any = None) -> Any:
        """Draw the paths on matplotlib axes, new ones unless given, and return them."""
        return plot_layers(self.layers, "Candidate flight paths", ax)

    def _parts(self) -> Parts:
        return replace(super()._parts(), rasters={name: _geotiff(raster) for name, raster in self.rasters.items()})

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        return [f"{summary['paths']} paths reach {summary['reachable']} of {len(self.deliveries)} deliveries."]


def _geotiff(raster: Raster) -> bytes:
    """It is made in memory, since GDAL does not report a disk that fills while it closes a file."""
    count, height, width = raster.values.shape
    place = {"crs": raster.crs.to_wkt(), "transform": raster.transform}
    packing = {"nodata": np.nan, "compress": "deflate", "interleave": "band"}
    with rasterio.MemoryFile() as memory:
        with memory.open("GTiff", width, height, count, dtype="float32", **place, **packing) as file:
            file.update_tags(TIFFTAG_SOFTWARE=MAKER)
            file.descriptions = raster.names
            file.write(raster.values)
        return memory.read()
