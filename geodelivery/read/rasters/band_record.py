"""One field of a raster file: what it holds, where it stands in a forecast, and where its cells lie."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS

REGRID = "Get it on a regular grid, or resample it, as with `cdo remapnn` or `gdalwarp`."


class Position(NamedTuple):
    """Where a band stands among the others. Times are POSIX seconds."""

    time: float | None = None
    """When it is valid."""
    run: float | None = None
    """When the forecast began."""
    member: Any = None
    levels: tuple[float, ...] = ()
    """Its height, pressure or threshold: the numbers by which `level` can choose it."""
    level_name: str = ""
    unnamed: Any = None
    """Its place on axes whose meaning the file does not state."""
    since: float | None = None
    """For a sum, a maximum or a probability: when its step range began, if the file says. `time` is when it ended."""
    is_sum: bool = False
    """Sums that began together are a running total."""


@dataclass(frozen=True)
class Lattice:
    """Cells in even rows and columns."""

    transform: Affine
    crs: CRS
    height: int
    width: int


@dataclass(frozen=True, eq=False)
class Scatter:
    """Points in any pattern, each of which stands for the ground that is nearest to it."""

    lon: np.ndarray
    lat: np.ndarray

    def __hash__(self) -> int:
        return len(self.lon)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Scatter) and np.array_equal(self.lon, other.lon) and np.array_equal(self.lat, other.lat)
        )


@dataclass(frozen=True, eq=False)
class Band:
    """One field of a raster file.

    Nothing is read until `layout` or `cells` is called, so a field that is not wanted can never be at fault.
    """

    label: str
    number: int
    layout: Callable[[], Lattice | Scatter]
    cells: Callable[[slice, slice], np.ndarray]
    """Values at some rows and columns, with NaN for none. Those of a scatter are read whole."""
    variable: str = ""
    meaning: str = ""
    unit: str = ""
    position: Position = Position()  # noqa: RUF009 (a tuple cannot change)
    is_quantity: bool = True
    """Whether `variable` names a quantity. A GeoTIFF's descriptions may name hours or members instead."""
    accumulates: bool | None = False
    """Whether the file calls it accumulated. None for an amount of which it says nothing."""
    along_grid: bool | None = None
    """For a component of a vector: whether it follows the grid's axes, if the file says."""
    made_as: str = ""
    """For a raster of one of our results: its name there."""
    other_names: Callable[[], tuple[str, ...]] = tuple
