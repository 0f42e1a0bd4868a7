"""The levels that obstacles close."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea, widened
from geodelivery.air.ground_heights import Ground
from geodelivery.air.study_area import Area
from geodelivery.errors import WARNING, InputError
from geodelivery.geo.warping import warp
from geodelivery.model.map_inputs import LEAST_TALL_M, Obstacle, SurfaceModel
from geodelivery.settings.project_sections import Air

Profile = Callable[[np.ndarray], np.ndarray]
"""From a path to rows of x, y and the height of the ground along it."""

_FINEST_CELL_M = 10.0
_MOST_CELLS = 16_000_000


class Levels(NamedTuple):
    """The levels that some drone may fly, rising.

    Every drone may fly at `free_m` or higher, whatever else is closed.
    """

    flown_m: list[float]
    free_m: float

    def top_m(self, reached_m: Any) -> Any:
        """The highest level that is closed up to some height: 0 for none, and infinite if paths must go round."""
        top_m = np.r_[0.0, self.flown_m][np.searchsorted(self.flown_m, reached_m, "right")]
        return np.where(top_m >= self.free_m, math.inf, top_m)


def closed_by_obstacles(
    obstacles: list[Obstacle], levels: Levels, air: Air, profile: Profile | None, area: Area, notes: list[str]
) -> list[ClosedArea]:
    """An area for each, also where it reaches no level, since no drone may climb or land there."""
    if profile is None and any(obstacle.is_a_wire for obstacle in obstacles):
        notes.append("Without data.terrain, a wire is taken to follow the ground. Across a valley it hangs far higher.")
    closed, box = [], shapely.box(*area.padded(air.obstacle_buffer_m))
    for obstacle in obstacles:
        parts = [(obstacle.shape, float(levels.top_m(obstacle.height_m + air.obstacle_clearance_m)))]
        if profile and obstacle.is_a_wire and math.isfinite(parts[0][1]) and obstacle.shape.intersects(box):
            parts = list(_spans(obstacle, levels, air.obstacle_clearance_m, profile))
        for top_m in dict.fromkeys(top_m for _, top_m in parts):
            shape = shapely.union_all([shape for shape, own_m in parts if own_m == top_m])
            shape = area.clip(widened(shape, air.obstacle_buffer_m + obstacle.radius_m))
            closed += [ClosedArea("obstacle", obstacle.name, shape, top_m=top_m)] * (not shape.is_empty)
    return closed


def _spans(wire: Obstacle, levels: Levels, clearance_m: float, profile: Profile) -> Iterator[tuple[Any, float]]:
    """Pieces of a wire, each with the level that it closes. It runs straight from one support to the next."""
    for line in shapely.get_parts(shapely.get_parts(wire.shape)):
        for ends in itertools.pairwise(shapely.get_coordinates(line)):
            along = profile(np.array(ends))
            along_m = np.hypot(*(along[:, :2] - along[0, :2]).T)
            chord_m = np.interp(along_m, along_m[[0, -1]], along[[0, -1], 2])
            above_m = wire.height_m + np.nan_to_num(chord_m - along[:, 2]).clip(min=0)
            tops_m = levels.top_m(np.maximum(above_m[:-1], above_m[1:]) + clearance_m)
            for top_m, run in itertools.groupby(range(len(tops_m)), tops_m.__getitem__):
                steps = list(run)
                yield shapely.LineString(along[[steps[0], steps[-1] + 1], :2]), float(top_m)


def closed_by_surface_model(
    model: SurfaceModel, levels: Levels, air: Air, ground: Ground | None, area: Area, notes: list[str]
) -> list[ClosedArea]:
    """The cells in which something tall stands on the terrain."""
    heights, label = model.heights, model.heights.label
    if model.above == "sea":
        if ground is None:
            raise InputError(
                f"{label}: a surface model needs data.terrain to tell what stands on the ground. "
                'If it holds heights above the ground, add above = "ground" beside its path.'
            )
        heights = replace(heights, values=heights.values - warp(ground.heights, heights, "bilinear"))
    cells = area.grid(max(_FINEST_CELL_M, area.cell_for(_MOST_CELLS)), np.nan)
    cells = replace(cells, values=warp(heights, cells, "max"))
    is_unknown = np.isnan(cells.values[2:-2, 2:-2])
    if is_unknown.any():
        notes.append(
            f"{WARNING}{label} has no height for {max(is_unknown.mean(), 0.01):.0%} of the drones' reach. "
            "No obstacle is known there."
        )
    is_tall = cells.values >= min(LEAST_TALL_M, levels.flown_m[0] - air.obstacle_clearance_m)
    is_tall &= cells.values > 0
    tops_m = levels.top_m(np.nan_to_num(cells.values) + air.obstacle_clearance_m)
    shapes = {top_m: area.outline(cells, is_tall & (tops_m == top_m)) for top_m in np.unique(tops_m[is_tall]).tolist()}
    areas = (
        ClosedArea("obstacle", label, area.clip(widened(shape, air.obstacle_buffer_m)), top_m=top_m)
        for top_m, shape in shapes.items()
    )
    return [closed_area for closed_area in areas if not closed_area.shape.is_empty]
