"""A raster on the cells of another."""

import numpy as np
import rasterio.warp

from geodelivery.geo.transforms import transformer
from geodelivery.model.map_inputs import Grid


def warp(grid: Grid, onto: Grid, resampling: str) -> np.ndarray:
    """A grid's values on the cells of another, with NaN where it has none."""
    values = np.full(onto.values.shape, np.nan, np.float32)
    rasterio.warp.reproject(
        grid.values,
        values,
        src_transform=grid.transform,
        src_crs=grid.crs.to_wkt(),
        dst_transform=onto.transform,
        dst_crs=onto.crs.to_wkt(),
        src_nodata=np.nan,
        dst_nodata=np.nan,
        resampling=rasterio.warp.Resampling[resampling],
        **_datum_shift(grid, onto),
    )
    return values


def _datum_shift(grid: Grid, onto: Grid) -> dict[str, str]:
    """The options that make GDAL shift datums as we do.

    GDAL has a PROJ of its own, which could choose another shift than that of our shapes, or try to download one.
    """
    height, width = onto.values.shape
    middle = transformer(onto.crs, grid.crs).where_possible(*(onto.transform @ (width / 2, height / 2)))
    if grid.crs == onto.crs or not np.isfinite(middle).all():
        return {}
    operation = transformer(grid.crs, onto.crs).operation_at(*middle)
    return {"COORDINATE_OPERATION": operation.to_proj4()} if operation.accuracy > 0 else {}
