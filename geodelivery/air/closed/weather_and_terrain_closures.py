"""Areas that are closed to a flight, and those of them that weather and terrain close."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import shapely
from scipy import ndimage

from geodelivery.air.study_area import Area, burn
from geodelivery.errors import WARNING, InputError
from geodelivery.model.map_inputs import ALWAYS, Cost, Forecast, Grid, Grounding, Span
from geodelivery.settings.project_sections import Settings

_QUARTER_SEGMENTS = 12
_HAIR_M = 0.01


@dataclass(frozen=True, eq=False)
class ClosedArea:
    """An area that drones may not enter.

    It is closed in its `span`, to flights whose level is from `floor_m` to `top_m`.

    A drone may pass above an area that has a top, but never climb or land in it.
    """

    cause: Literal["restricted", "weather", "terrain", "population", "obstacle"]
    name: str
    shape: Any
    span: Span = ALWAYS
    floor_m: float = 0.0
    top_m: float = math.inf

    @property
    def has_every_level(self) -> bool:
        return not self.floor_m and self.top_m == math.inf


def widened(shape: Any, metres: float) -> Any:
    if not metres and isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    # A buffer's round corners are chords, which would come closer than asked.
    return shape.buffer(max(metres / math.cos(math.pi / 2.6 / _QUARTER_SEGMENTS), _HAIR_M), quad_segs=_QUARTER_SEGMENTS)


def closed_weather(forecast: Forecast, settings: Settings, area: Area, notes: list[str]) -> list[ClosedArea]:
    label, is_missing = forecast.worst.label, np.isnan(forecast.worst.values)
    missing = area.outline(forecast.worst, is_missing)
    if is_missing.all() or missing.covers(area.core):
        raise InputError(
            f"{label}: has no value where the sites and deliveries are. "
            "Give a forecast that covers them, and check its CRS."
        )
    # Stored as float32, a probability of just the accepted value must not count as more.
    accepted = np.float32(settings.weather.max_probability) + 1e-6
    closed = _spells(label, forecast, area, [grid.values > accepted for _, grid in forecast.spells])
    if settings.weather.missing == "closed":
        for unknown in _unknown("weather", label, missing, area, notes):
            closed += _spells(unknown.name, forecast, area, [np.isnan(grid.values) for _, grid in forecast.spells])
    elif not missing.is_empty:
        notes.append(f"{label} has no value in part of the area. weather.missing leaves that part open.")
    return [entry for entry in closed if not entry.shape.is_empty]


def _spells(name: str, forecast: Forecast, area: Area, masks: list[np.ndarray]) -> list[ClosedArea]:
    """The chosen cells of each spell. Spells that follow each other with the same cells are one."""
    closed: list[ClosedArea] = []
    for at, ((span, grid), mask) in enumerate(zip(forecast.spells, masks)):
        if at and np.array_equal(mask, masks[at - 1]):
            closed[-1] = replace(closed[-1], span=Span(closed[-1].span.from_s, span.until_s))
        else:
            closed.append(ClosedArea("weather", name, area.outline(grid, mask), span))
    return closed


def closed_by_history(groundings: Iterable[Grounding], settings: Settings, area: Area) -> list[ClosedArea]:
    closed = []
    for name, span, cells in groundings:
        shape = area.outline(cells, cells.values) if cells else area.clip(shapely.box(*area.padded(100)))
        closed.append(ClosedArea("weather", name, shape, span if settings.follows_the_clock else ALWAYS))
    return [entry for entry in closed if not entry.shape.is_empty]


def by_level(shapes: dict[float, Any], area: Area) -> list[tuple[float, Any]]:
    """Turn what is closed at each level, rising, into what is closed only from that level on.

    The lowest counts as 0.
    """
    levels = list(shapes)
    parts = [(0.0, shapes[levels[0]])]
    for below, level in itertools.pairwise(levels):
        if not shapes[level].equals_exact(shapes[below], 0):
            parts.append((level, area.clip(shapes[level].difference(shapes[below]))))
    return [(floor_m, shape) for floor_m, shape in parts if not shape.is_empty]


def closed_terrain(
    ground: Grid, settings: Settings, levels_m: list[float], area: Area, notes: list[str]
) -> list[ClosedArea]:
    """The areas that high ground closes. `ground` has the highest ground in each cell."""
    highest = ground.values
    closed = _unknown("terrain", ground.label, area.outline(ground, np.isinf(highest)), area, notes)
    if (ceiling_m := settings.air.ceiling_m) is not None:
        name = f"above the ceiling of {ceiling_m:g} m"
        ridges = {
            level: area.outline(ground, np.isfinite(highest) & (highest + level > ceiling_m)) for level in levels_m
        }
        closed += [ClosedArea("terrain", name, shape, floor_m=floor_m) for floor_m, shape in by_level(ridges, area)]
    return closed


def closed_wind(wind: Grid, area: Area, notes: list[str]) -> list[ClosedArea]:
    unknown = ndimage.maximum_filter(np.isnan(wind.values).any(axis=(0, 3)), 3)
    return _unknown("weather", wind.label, area.outline(wind, unknown), area, notes)


def closed_by_cost(cost: Cost, buffer_m: float, area: Area, cells: Grid, notes: list[str]) -> np.ndarray:
    """The `cells` that come within the buffer of what has an infinite cost."""
    wider, values = replace(area, bounds=area.padded(buffer_m + 2 * cells.transform.a)), cost.values
    if isinstance(values, Grid):
        if not cost.is_total:
            _note_holes(values, area, notes)
        shape = wider.outline(values, np.isinf(values.values))
    else:
        shapes = [
            widened(cost_shape.shape, cost_shape.radius_m) for cost_shape in values if math.isinf(cost_shape.weight)
        ]
        shape = wider.clip(shapely.union_all(shapes))
    # A cell that it only borders on stays open.
    is_closed = burn([widened(shape, buffer_m).buffer(-_HAIR_M / 100, join_style="mitre")], cells)
    if is_closed.any():
        notes.append(f"{cost.label} closes {max(is_closed.mean(), 0.001):.1%} of the study area to drones.")
    return is_closed


def _note_holes(cost: Grid, area: Area, notes: list[str]) -> None:
    known = cost.values[np.isfinite(cost.values)]
    if np.isnan(cost.values).all():
        notes.append(f"{cost.label} has no value in the study area, and adds no cost.")
    elif known.any() and (share := area.share_of(cost, np.isnan(cost.values))):
        notes.append(
            f"{WARNING if known.all() else ''}{cost.label} has no value for {max(share, 0.001):.1%} of the study area. "
            'Flying there costs nothing extra, so paths may prefer it. Beside its path, set missing = "closed", '
            "or to the cost there."
        )


def closed_by_surface(label: str, cells: Grid, is_closed: np.ndarray, area: Area, notes: list[str]) -> list[ClosedArea]:
    """The cells in which a whole surface has no value, and that nothing else closes."""
    shape = area.outline(cells, is_closed)
    if shape.is_empty:
        return []
    notes.append(
        f"{label} has no value for {max(min(shape.area / area.size_m2, 1), 0.001):.1%} of the study area that nothing "
        "else closes, so that part is closed too. A surface lacks the rims of zones, so keep those in the project."
    )
    return [ClosedArea("restricted", f"the closed cells of {label}", shape)]


def _unknown(cause: Any, label: str, shape: Any, area: Area, notes: list[str]) -> list[ClosedArea]:
    """Close what a raster does not cover. That is worth a note where it lies among the places."""
    if shape.is_empty:
        return []
    if share := shape.intersection(area.core).area / area.core.area:
        notes.append(f"{label} has no value for {max(share, 0.001):.1%} of the area. That part is closed to drones.")
    return [ClosedArea(cause, f"no value in {label}", shape)]
