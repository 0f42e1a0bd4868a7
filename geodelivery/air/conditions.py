"""All that is known of the air over the study area: what is closed, what it costs, the wind and the ground."""

import copy
import hashlib
import inspect
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self, cast

import numpy as np
import shapely

from geodelivery.air import population_density
from geodelivery.air.closed import obstacles, zones
from geodelivery.air.closed.sight_walls import CLEARANCE_M, Barriers, build_barriers
from geodelivery.air.closed.weather_and_terrain_closures import (
    ClosedArea,
    closed_by_history,
    closed_terrain,
    closed_weather,
    closed_wind,
)
from geodelivery.air.cost_factors import Factors
from geodelivery.air.cost_grid_and_closures import CostSurface
from geodelivery.air.ground_heights import build_ground
from geodelivery.air.paths.flight_time import FLAT, ground_profile
from geodelivery.air.study_area import Area, cell_size_m, sample
from geodelivery.air.wind_grid import wind_grid
from geodelivery.errors import InputError
from geodelivery.model.flight import levels
from geodelivery.model.flight.legs_by_period import WindStep
from geodelivery.model.map_inputs import (
    ALWAYS,
    Census,
    Cost,
    Forecast,
    Grid,
    Grounding,
    Obstacle,
    Span,
    SurfaceModel,
    Wind,
    Zone,
)
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings


@dataclass(frozen=True, eq=False)
class AirData:
    """The inputs that bear on flying."""

    zones: list[Zone] = field(default_factory=list)
    forecasts: list[Forecast] = field(default_factory=list)
    terrain: list[Grid] = field(default_factory=list)
    costs: list[Cost] = field(default_factory=list)
    wind: Wind | None = None
    highest_ground: Grid | None = None
    density: population_density.Density | None = None
    census: Census | None = None
    credit: str = ""
    groundings: tuple[Grounding, ...] = ()
    obstacles: list[Obstacle] = field(default_factory=list)
    surface_models: list[SurfaceModel] = field(default_factory=list)


class Conditions:
    """Closed areas, soft costs, wind and ground, for some types of drone among the places at `xy`.

    `drone` is the first type. `low` are the obstacles that some level passes over. `is_directed` says whether paths
    follow the wind and the ground.
    """

    def __init__(
        self, data: AirData, settings: Settings, types: Collection[Drone], area: Area, xy: np.ndarray, notes: list[str]
    ) -> None:
        if settings.air.ceiling_m is not None and not data.terrain:
            raise InputError("air.ceiling_m is a height above sea level, so it needs terrain. Add data.terrain.")
        if settings.air.max_ground_risk and data.density is None:
            raise InputError("air.max_ground_risk needs to know where people live. Add data.population.")
        # Paths keep to what the lowest level of every type may fly.
        by_type = [levels.levels_m(settings, drone) for drone in types]
        levels_m = sorted(
            {level for type_levels in by_type for level in type_levels if level >= max(map(min, by_type))}
        )
        self.data, self.settings, self.area, self.xy = data, settings, area, xy
        self.ground = build_ground(data.terrain, area, notes) if data.terrain else None
        self.relief = self.ground.relief if self.ground else FLAT
        self.wind = wind_grid(data.wind, settings, area)
        self.wind_spans = data.wind.spans if data.wind else [ALWAYS] * (self.wind is not None)
        flown = zones.FlownAir(area, levels_m, self.ground, settings.air.ground_m, data.highest_ground)
        self.closed = zones.closed_zones(data.zones, settings, flown, notes)
        for forecast in data.forecasts:
            self.closed += closed_weather(forecast, settings, area, notes)
        self.closed += closed_by_history(data.groundings, settings, area)
        if self.wind is not None:
            self.closed += closed_wind(self.wind, area, notes)
        if self.ground is not None:
            self.closed += closed_terrain(self.ground.highest, settings, levels_m, area, notes)
        if data.density is not None and settings.air.max_ground_risk:
            self.closed += population_density.closed_for_people(data.density, types, settings.air.max_ground_risk, area)
        standing = self._obstacles(types, notes)
        self.low = [closed_area for closed_area in standing if not closed_area.has_every_level]
        at_places = set(self._low_tree.query(shapely.points(xy), "dwithin", CLEARANCE_M)[1].tolist())
        self.closed += [closed_area for closed_area in standing if closed_area.top_m]
        self.closed += [
            closed_area for at, closed_area in enumerate(self.low) if at in at_places and not closed_area.top_m
        ]
        self.drone = next(iter(types))
        self.is_directed = settings.air.minimise != "length" and not (self.wind is None and self.ground is None)
        factors = Factors(
            [forecast.worst for forecast in data.forecasts],
            settings.weather.risk_weight,
            data.density.everywhere() if data.density else None,
            data.census.weight if data.census else 0.0,
            data.costs,
            min(map(cell_size_m, data.terrain)) / 2 if data.terrain and self.is_directed else math.inf,
        )
        self._costs = CostSurface(factors, settings, area, list(self.closed), notes)
        self.closed += self._costs.closed
        self.has_soft_costs = factors.has_any
        self._whole = self

    def _obstacles(self, types: Collection[Drone], notes: list[str]) -> list[ClosedArea]:
        """The areas that obstacles close.

        Paths go round those that reach the highest level which no floor closes, so some level is always open.
        """
        settings, data, area = self.settings, self.data, self.area
        floor_m = min((closed_area.floor_m for closed_area in self.closed if closed_area.floor_m), default=math.inf)
        by_type = [levels.levels_m(settings, drone) for drone in types]
        free_m = min(
            max((level for level in type_levels if level < floor_m), default=min(type_levels))
            for type_levels in by_type
        )
        if levels.has_lanes(settings):
            by_type += [levels.lane_levels_m(settings, drone, True) for drone in types]
        flown = obstacles.Levels(sorted({level for type_levels in by_type for level in type_levels}), free_m)
        profile = self.ground_line if self.ground else None
        found = obstacles.closed_by_obstacles(data.obstacles, flown, settings.air, profile, area, notes)
        for model in data.surface_models:
            found += obstacles.closed_by_surface_model(model, flown, settings.air, self.ground, area, notes)
        return found

    @cached_property
    def _low_tree(self) -> shapely.STRtree:
        return shapely.STRtree([closed_area.shape for closed_area in self.low])

    def with_only(self, areas: list[ClosedArea], wind_steps: list[int]) -> Self:
        """The same sky with some of its closed areas, and some steps of its wind."""
        part = cast(Self, copy.copy(self._whole))
        for name, member in inspect.getmembers(type(self)):
            if isinstance(member, cached_property):
                vars(part).pop(name, None)
        part.closed = areas
        if part.wind is not None:
            part.wind = replace(part.wind, values=part.wind.values[wind_steps])
            part.wind_spans = [part.wind_spans[step] for step in wind_steps]
        return part

    @property
    def wind_steps(self) -> list[int]:
        return list(range(len(self.wind_spans)))

    @property
    def blocking(self) -> list[ClosedArea]:
        return [entry for entry in self.closed if entry.has_every_level]

    @cached_property
    def digest(self) -> str:
        """A text that differs wherever the paths among the places or their times would, under the same settings."""
        digest = hashlib.sha256()
        grids = (self.wind, self.costs.grid if self.has_soft_costs else None)
        for values in (self.xy, self.relief.heights, *(grid.values for grid in grids if grid)):
            digest.update(np.ascontiguousarray(values).data)
        for area in self.closed:
            digest.update(area.shape.wkb + repr((area.span, area.floor_m, area.top_m)).encode())
        digest.update(repr(self.wind_spans).encode())
        return digest.hexdigest()

    @cached_property
    def barriers(self) -> Barriers:
        return build_barriers([entry.shape for entry in self.blocking], self.area.bounds, self.xy)

    @property
    def costs(self) -> CostSurface:
        return self._whole._costs

    @cached_property
    def winds(self) -> tuple[WindStep, ...]:
        grids = () if self.wind is None else self.wind.values
        return tuple(WindStep(*span, float(np.nanmax(np.hypot(*grid.T)))) for span, grid in zip(self.wind_spans, grids))

    @cached_property
    def strongest_wind_ms(self) -> float:
        return float(np.nanmax([0.0, *(step.strongest_ms for step in self.winds)]))

    def windbound(self, types: dict[str, Drone]) -> dict[str, str]:
        """For each type of drone that the wind keeps on the ground, words that say so."""
        return {
            name: f"the wind reaches {round(self.strongest_wind_ms, 3):g} m/s, and max_wind_ms is {drone.max_wind_ms:g}"
            for name, drone in types.items()
            if self.is_too_windy_for(drone)
        }

    def is_too_windy_for(self, drone: Drone) -> bool:
        return self.strongest_wind_ms > drone.most_wind_ms

    @cached_property
    def open_parts(self) -> np.ndarray:
        """The open air, as polygons between which no path leads."""
        return shapely.get_parts(shapely.box(*self.area.bounds).difference(self.barriers.shape))

    def regions(self, xy: np.ndarray) -> np.ndarray:
        """For each point, a number that it shares with all it can fly to, or -1 where no drone may climb or land."""
        region, (x, y) = np.full(len(xy), -1), xy.T
        shapely.prepare(self.open_parts)
        for number, (left, bottom, right, top) in enumerate(shapely.bounds(self.open_parts)):
            near = np.flatnonzero((left < x) & (x < right) & (bottom < y) & (y < top))
            region[near[shapely.contains_xy(self.open_parts[number], x[near], y[near])]] = number
        if self.low:
            region[self._low_tree.query(shapely.points(xy), "dwithin", CLEARANCE_M)[0]] = -1
        return region

    def why_closed(self, xy: np.ndarray) -> list[str]:
        """For points in closed areas, words that name the area."""
        words = {
            "restricted": "the restricted zone '{}'",
            "weather": "closed weather ({})",
            "terrain": "closed terrain ({})",
            "population": "an area that air.max_ground_risk closes ({})",
            "obstacle": "the space around an obstacle ({})",
        }
        blocking = self.blocking + self.low
        tree = shapely.STRtree([entry.shape for entry in blocking])
        nearest = [blocking[at] for at in tree.nearest(shapely.points(xy))] if len(xy) else []
        return [f"it lies in {words[entry.cause].format(entry.name)}{self._hours(entry)}" for entry in nearest]

    def _hours(self, entry: ClosedArea) -> str:
        """The times of a zone. Those of the weather are only one spell of many."""
        hours = self.settings.clock.span_words(*entry.span)
        return f", which applies {hours}" if hours and entry.cause == "restricted" else ""

    def line(self, path: np.ndarray, altitude_m: float) -> shapely.LineString:
        """A path as it is flown: with terrain, in three dimensions, at its height above the sea."""
        if self.ground is None:
            return shapely.LineString(path)
        return shapely.LineString(self.ground_line(path) + np.array([0, 0, altitude_m]))

    def ground_line(self, path: np.ndarray) -> np.ndarray:
        """Rows of x, y and the height of the ground under a path. Without terrain that is 0."""
        if self.ground is None:
            return np.column_stack([path, np.zeros(len(path))])
        ground, path = self.relief, np.ascontiguousarray(path)
        profile = np.empty((ground_profile(path, ground, np.empty((0, 3)))[2], 3))
        ground_profile(path, ground, profile)
        return profile

    def risk(self, lines: list[shapely.LineString], spans: list[Span] | None = None) -> np.ndarray:
        """The highest and the mean probability of bad weather along each line, while it is flown or else at any time.

        It is NaN where no forecast tells.
        """
        risk = np.full((len(lines), 2), np.nan)
        spells = [spell for forecast in self.data.forecasts for spell in forecast.spells]
        times = np.array(spans or [ALWAYS] * len(lines)).reshape(-1, 2)
        step_m = max(5.0, min([50.0, *(cell_size_m(grid) / 50 for _, grid in spells)]))
        for first in range(0, len(lines) if spells else 0, 256):
            dense = shapely.force_2d(lines[first : first + 256])
            is_flown = shapely.length(dense) > 0
            dense[is_flown] = shapely.segmentize(dense[is_flown], step_m)
            xy, owner = shapely.get_coordinates(dense, return_index=True)
            probability = np.full(len(xy), math.nan)
            for span, grid in spells:
                counts = ((times[:, 0] <= span.until_s) & (span.from_s <= times[:, 1]))[first + owner]
                if counts.any():
                    probability[counts] = np.fmax(probability[counts], sample(grid, xy[counts], self.area.crs))
            for at, along in enumerate(np.split(probability, np.flatnonzero(np.diff(owner)) + 1), first):
                if not np.isnan(along).all():
                    risk[at] = np.nanmax(along), np.nanmean(along)
        return risk
