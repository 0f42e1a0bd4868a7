"""The one way from a CRS to another. It downloads nothing, and loses no position in silence.

With PROJ_NETWORK=ON, as conda sets it, PROJ fetches datum grids, and gives infinite coordinates if it cannot. So its
network is off during each of our calls, and only then. Grids that are installed are used.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import shapely
from pyproj import CRS, Transformer, network
from pyproj.exceptions import ProjError

from geodelivery.errors import InputError
from geodelivery.model.map_inputs import Bounds

WGS84 = CRS.from_epsg(4326)

Frame = TypeVar("Frame", bound=Any)

_SWITCH = threading.RLock()


@contextmanager
def _offline() -> Iterator[None]:
    with _SWITCH:
        was_on = network.is_network_enabled()
        network.set_network_enabled(False)
        try:
            yield
        finally:
            network.set_network_enabled(was_on)


class Transform:
    """Moves positions from one CRS to another, with x or longitude first."""

    def __init__(self, source: Any, target: Any) -> None:
        self.source, self.target = CRS(source), CRS(target)
        try:
            with _offline():
                self._transformer = Transformer.from_crs(self.source, self.target, always_xy=True)
        except ProjError as error:
            raise InputError(f"{self._failure} ({error}). Check the CRS of each file.") from None

    @property
    def _failure(self) -> str:
        return f"Positions in '{self.source.name}' cannot be moved to '{self.target.name}'"

    def __call__(self, x: Any, y: Any) -> tuple[Any, Any]:
        moved = self.where_possible(x, y)
        if (is_lost := np.ravel(np.isfinite(np.add(x, y)) & ~np.isfinite(np.add(*moved)))).any():
            first = ", ".join(f"{np.ravel(axis)[is_lost][0]:.10g}" for axis in (x, y))
            raise InputError(f"{self._failure}, such as ({first}). Check the CRS of each file.")
        return moved

    def where_possible(self, x: Any, y: Any) -> tuple[Any, Any]:
        """A position that the target cannot hold becomes infinite, and the caller must deal with it."""
        with _offline():
            return self._transformer.transform(x, y)

    def bounds(self, bounds: Bounds) -> Bounds:
        """The box around a box. It is infinite if the target cannot hold any of it."""
        with _offline():
            return self._transformer.transform_bounds(*bounds)

    def operation_at(self, x: float, y: float) -> Transformer:
        """What PROJ does to a position, in the axis order of the two CRSs themselves."""
        with _offline():
            choice = Transformer.from_crs(self.source, self.target)
            is_y_first = self.source.axis_info[1].direction in ("east", "west")
            choice.transform(*((y, x) if is_y_first else (x, y)))
            try:
                return choice.get_last_used_operation()
            except ProjError:  # There was only one to choose from.
                return choice


@lru_cache(maxsize=64)
def transformer(source: Any, target: Any) -> Transform:
    return Transform(source, target)


def reproject(shapes: Any, source: CRS, target: CRS) -> Any:
    """Move the vertices of a shape, or of an array of them, to another CRS."""
    if source == target:
        return shapes
    return shapely.transform(shapes, transformer(source, target), interleaved=False)


def to_crs(frame: Frame, crs: Any) -> Frame:
    """A GeoDataFrame or a GeoSeries in another CRS, in place of their own method. Heights are dropped."""
    moved = reproject(np.asarray(frame.geometry.array), frame.crs, CRS(crs))
    shapes = type(frame.geometry)(moved, index=frame.index, crs=crs, name=frame.geometry.name)
    return shapes if frame.ndim == 1 else frame.set_geometry(shapes)


def boxes_in(source_crs: CRS, bounds: Bounds, crs: CRS) -> list[Any]:
    """Bounds in another CRS. In degrees they stand again a turn to each side, for the date line."""
    left, bottom, right, top = transformer(crs, source_crs).bounds(bounds)
    if not source_crs.is_geographic:
        return [shapely.box(left, bottom, right, top)] if np.isfinite([left, bottom, right, top]).all() else []
    transformer(crs, source_crs)(
        *bounds[:2]
    )  # Degrees hold any position, so a failure must not pass for a great distance.
    right += 360 * (right < left)
    return [shapely.box(left + turn, bottom, right + turn, top) for turn in (0, -360, 360)]


def reaches_into(shapes: np.ndarray, source_crs: CRS, bounds: Bounds, crs: CRS) -> np.ndarray:
    """Whether each of some shapes comes near bounds in another CRS. That may not hold those that are far away."""
    return shapely.intersects(shapely.envelope(shapes), shapely.union_all(boxes_in(source_crs, bounds, crs)))
