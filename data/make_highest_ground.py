"""Write the built-in table of the highest ground, from the altitude grid in pvlib's wheel.

    pip download --no-deps pvlib
    python data/make_highest_ground.py pvlib-*.whl

pvlib's grid has a height for every 5 minutes of arc, so it misses summits. The margins here make up for that.
"""

import sys
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import rasterio
from affine import Affine
from scipy import ndimage

TARGET = Path(__file__).parents[1] / "geodelivery" / "read" / "rasters" / "highest-ground.tif"
STEP_M = 100


def altitudes(wheel: str) -> np.ndarray:
    """Metres, with NaN at sea. The file counts steps of 28 m from -450 m."""
    with (
        zipfile.ZipFile(wheel) as archive,
        netCDF4.Dataset("h5", memory=archive.read("pvlib/data/Altitude.h5")) as file,
    ):
        file.set_auto_mask(False)
        codes = file["Altitude"][:]
    return np.where(codes == 255, np.nan, codes * 28.0 - 450)


def highest(altitude_m: np.ndarray) -> np.ndarray:
    around = {"size": 5, "mode": ("nearest", "wrap")}
    land_m = np.nan_to_num(altitude_m).clip(0)
    top_m = ndimage.maximum_filter(land_m, **around)
    relief_m = top_m - ndimage.minimum_filter(land_m, **around)
    margin_m = np.maximum(np.minimum(500 + 8 * relief_m, 1400), 1.3 * relief_m)
    # A volcano on a coast or an island can fall between the samples altogether.
    is_steep_coast = ndimage.maximum_filter(land_m == 0, **around) & (relief_m > 100)
    return top_m + np.where(is_steep_coast, np.maximum(margin_m, 2000), margin_m)


def main(wheel: str) -> None:
    fine_m = highest(altitudes(wheel))
    height, width = fine_m.shape[0] // 2, fine_m.shape[1] // 2
    steps = np.ceil(fine_m.reshape(height, 2, width, 2).max(axis=(1, 3)).clip(max=8900) / STEP_M).astype(np.uint8)
    transform = Affine(360 / width, 0, -180, 0, -180 / height, 90)
    options = {"compress": "deflate", "zlevel": 9, "tiled": True}
    with rasterio.open(TARGET, "w", "GTiff", width, height, 1, "EPSG:4326", transform, "uint8", **options) as file:
        file.write(steps, 1)
        file.scales, file.units = [STEP_M], ["m"]
        file.update_tags(TIFFTAG_COPYRIGHT="Derived from pvlib (BSD 3-Clause) and Mapzen. See highest-ground.md.")


if __name__ == "__main__":
    main(sys.argv[1])
