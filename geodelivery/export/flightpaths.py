"""Candidate flight paths as users hold them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rasterio

from geodelivery.export.files import replacing
from geodelivery.export.geoplan import Result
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
    each launch site.
    """

    def __init__(self, layers: Mapping[str, pd.DataFrame], rasters: dict[str, Raster]) -> None:
        super().__init__(layers)
        self.rasters = rasters

    def plot(self, ax: Any = None) -> Any:
        """Draw the paths on matplotlib axes, new ones unless given, and return them."""
        return plot_layers(self.layers, "Candidate flight paths", ax)

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write a styled GeoPackage, and beside it any rasters as NAME-cost.tif and so on."""
        super().to_file(path)
        for name, raster in self.rasters.items():
            count, height, width = raster.values.shape
            profile = {
                "crs": raster.crs.to_wkt(),
                "transform": raster.transform,
                "nodata": np.nan,
                "compress": "deflate",
            }
            with (
                replacing(Path(path).with_name(f"{Path(path).stem}-{name}.tif")) as draft,
                rasterio.open(
                    draft, "w", "GTiff", width, height, count, dtype="float32", interleave="band", **profile
                ) as file,
            ):
                file.write(raster.values)
                file.descriptions = raster.names

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        return [f"{summary['paths']} paths reach {summary['reachable']} of {len(self.deliveries)} deliveries."]
