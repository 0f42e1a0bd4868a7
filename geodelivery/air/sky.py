"""All that is known of the air over the study area, and the flight paths through it."""

import copy
import hashlib
import inspect
import math
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import shapely

from geodelivery.air import population_density
from geodelivery.air.closed import obstacles, zones
from geodelivery.air.closed.areas import ClosedArea, closed_by_history, closed_terrain, closed_weather, closed_wind
from geodelivery.air.closed.barriers import CLEARANCE_M, Barriers, build_barriers
from geodelivery.air.cost_factors import Factors
from geodelivery.air.cost_surface import CostSurface
from geodelivery.air.line_cost import BY_A_WALL, SHUT, Surface, coarsened, path_length
from geodelivery.air.paths.cheapest import Pathfinder
from geodelivery.air.paths.directed_cost import Medium, path_cost
from geodelivery.air.paths.many_pairs import Paths, joined
from geodelivery.air.paths.shortest import Chains, SightLines, split
from geodelivery.air.paths.timing import FLAT, Field, Relief, as_field, ground_profile, time_paths
from geodelivery.air.study_area import Area, burn, cell_size_m, sample
from geodelivery.air.terrain import build_ground
from geodelivery.air.wind import wind_grid
from geodelivery.errors import InputError
from geodelivery.jit.compiled import in_threads
from geodelivery.model.flight import levels
from geodelivery.model.flight.energy import HOUR_S, draw_of, most_wh, round_trip_reach_m, round_trip_wh
from geodelivery.model.flight.periods import WindStep
from geodelivery.model.geodata import (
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
from geodelivery.progress import Progress, silent
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings

_PATHS_PER_TASK = 4096
_FEW_PAIRS = 50_000

Aim = Literal["cheapest", "thriftiest", "shortest"]
"""What a path is chosen for: `air.minimise` weighted by the soft costs, `air.minimise` alone, or its length."""


class Cargo(NamedTuple):
    """The heaviest load and the longest hand-over at each place."""

    load_kg: np.ndarray
    service_s: np.ndarray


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


class Sky:
    """Closed areas, soft costs, wind and ground, for some types of drone among the places at `xy`.

    Paths go round all of `closed` that no level passes under or over, whatever its times, and take the worst wind.
    They are chosen for the first type, `drone`. If the sky `is_directed`, they follow the wind and the ground.
    `low` are the obstacles that some level passes over.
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

    def with_only(self, areas: list[ClosedArea], wind_steps: list[int]) -> "Sky":
        """The same sky with some of its closed areas, and some steps of its wind."""
        part = copy.copy(self._whole)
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
    def is_searched(self) -> bool:
        """Whether paths take a search over cells, which is far slower than finding the shortest."""
        return self.has_soft_costs or self.is_directed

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
    def surface(self) -> Surface:
        cost = self.costs.grid
        beyond = shapely.box(*self.area.padded(1e6)).difference(shapely.box(*self.area.bounds))
        state = burn([self.barriers.shape], cost) * np.uint8(BY_A_WALL)
        state[burn([beyond], cost)] = SHUT
        return Surface(cost.values, state, float(cost.transform.c), float(cost.transform.f), float(cost.transform.a))

    @cached_property
    def _plain_surface(self) -> Surface:
        return self.surface._replace(cost=np.ones_like(self.surface.cost)) if self.has_soft_costs else self.surface

    def timed(self, wind: Field, ground: Relief) -> Medium:
        """The medium in which a line costs its seconds."""
        drone = self.drone
        return Medium(
            self._plain_surface, wind, ground, float(drone.speed_ms), 1 / drone.climb_ms, 1 / drone.descent_ms
        )

    def media(self, aim: Aim) -> list[Medium]:
        """The medium of the ways there, and that of the ways back if they differ.

        A search takes the mean of the winds.
        """
        surface = self.surface if aim == "cheapest" else self._plain_surface
        if not self.is_directed:
            return [Medium(surface)]
        wind = as_field(self.wind)
        mean = np.nan_to_num(wind.values.mean(axis=0, keepdims=True)) if len(wind.values) else wind.values
        there = self.timed(wind._replace(values=mean), self.relief)._replace(surface=surface)
        return [there, there.mirrored()]

    @property
    def cost_unit(self) -> tuple[str, float]:
        """The unit of a path's cost, and how many of it go to one of a medium's. Energy is that with a full load."""
        drone, minimise = self.drone, self.settings.air.minimise
        if minimise == "length":
            return "m", 1.0
        seconds, draw = 1.0 if self.is_directed else 1 / drone.speed_ms, draw_of(drone, drone.payload_kg)
        return ("s", seconds) if minimise == "time" else ("Wh", seconds * draw.slowdown * draw.cruise_w / HOUR_S)

    @cached_property
    def _finders(self) -> dict[Aim, list[Pathfinder]]:
        return {}

    def finders(self, aim: Aim) -> list[Pathfinder]:
        """A pathfinder for each of `media`, or none where the shortest paths serve."""
        if aim == "shortest" or not (self.is_directed or (aim == "cheapest" and self.has_soft_costs)):
            return []
        if aim not in self._finders:
            media, is_even = self.media(aim), not self.is_directed or (self.data.wind is None and self.ground is None)
            coarse = coarsened(media[0].surface) if is_even else media[0].surface
            self._finders[aim] = [Pathfinder(medium, coarse, self.barriers.walls, is_even) for medium in media]
        return self._finders[aim]

    @cached_property
    def winds(self) -> tuple[WindStep, ...]:
        grids = () if self.wind is None else self.wind.values
        return tuple(WindStep(*span, float(np.nanmax(np.hypot(*grid.T)))) for span, grid in zip(self.wind_spans, grids))

    @cached_property
    def strongest_wind_ms(self) -> float:
        return float(np.nanmax([0.0, *(step.strongest_ms for step in self.winds)]))

    def reach_m(self, drone: Drone) -> float:
        """The farthest that a round trip can go.

        Where the wind varies, the ways there and back may each find a tailwind.
        """
        if not (self.is_directed and self.wind and self.data.wind):
            return round_trip_reach_m(drone)
        winds = np.ma.masked_invalid(self.wind.values)
        gain_ms = np.hypot(*np.ma.filled(winds.ptp(axis=(1, 2)), 0).T).max() / 2
        return round_trip_reach_m(drone) * (1 + float(gain_ms) / drone.speed_ms)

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

    def paths(
        self, xy: np.ndarray, pairs: np.ndarray, most_m: float, aim: Aim = "cheapest", progress: Progress = silent
    ) -> Paths:
        """The best path for each pair of open points whose shortest is at most `most_m` long."""
        pairs = pairs[np.lexsort(pairs.T[::-1])]
        if not len(pairs):
            return Paths.of(pairs, [])
        threads = self.settings.search.threads
        used, local = np.unique(pairs, return_inverse=True)
        local = local.reshape(pairs.shape)
        sight = SightLines(self.barriers, xy[used], most_m, threads)
        groups = np.split(local, np.flatnonzero(np.diff(local[:, 0])) + 1)

        def from_one_point(at: int) -> list[Chains]:
            progress("Flight paths", at / len(groups))
            return self.chains(sight, int(groups[at][0, 0]), groups[at][:, 1], aim)

        is_quick = not self.finders(aim) and len(pairs) < _FEW_PAIRS  # Threads would only wait for Python.
        chains = (
            map(from_one_point, range(len(groups)))
            if is_quick
            else in_threads(from_one_point, range(len(groups)), threads)
        )
        return Paths.each_way(pairs, list(chains))

    def chains(self, sight: SightLines, origin: int, targets: np.ndarray, aim: Aim) -> list[Chains]:
        """The paths from one point, and then those back to it if they may differ."""
        shortest = sight.paths(origin, targets)
        found = [finder.cheapest(shortest, sight.most_m) for finder in self.finders(aim)] or [shortest]
        if aim == "cheapest" and self.has_soft_costs:
            return found
        return [paths if paths is shortest else self._quicker(paths, shortest, way) for way, paths in enumerate(found)]

    def _quicker(self, found: Chains, shortest: Chains, way: int) -> Chains:
        """The quicker of each found path and the shortest.

        A search reads the wind and the ground roughly, so its path stays only if it is quicker when fully timed.
        """
        both = [*split(found), *split(shortest)]
        seconds = self._cruise_times(Paths.along(both), self.drone, self.relief)[:, way].reshape(2, -1)
        is_quicker = seconds[0] < seconds[1]
        return joined([both[at if is_kept else at + len(is_quicker)] for at, is_kept in enumerate(is_quicker)])

    def times(self, paths: Paths, drone: Drone) -> np.ndarray:
        """Seconds from take-off to landing without a load, for each path there and back."""
        if self.is_too_windy_for(drone):
            return np.full((len(paths.pairs), 2), np.inf)
        seconds = self._cruise_times(paths, drone, self.relief)
        if paths.back:
            seconds[:, 1] = self._cruise_times(paths.back, drone, self.relief)[:, 1]
        return np.where(np.isnan(seconds), np.inf, seconds + drone.vertical_s)

    def beyond_the_battery(self, paths: Paths, drone: Drone, cargo: Cargo) -> np.ndarray:
        """Whether the battery would not last a round trip along each path, with the cargo for either end."""
        times, ends = self.times(paths, drone), paths.pairs[:, ::-1]
        energy_wh = round_trip_wh(drone, times, times[:, ::-1], cargo.load_kg[ends], cargo.service_s[ends])
        return energy_wh.max(axis=1, initial=0) > most_wh(drone)

    def cost_of(self, path: np.ndarray) -> float:
        """What a path costs as it is drawn, in the `cost_unit`."""
        path = np.ascontiguousarray(path)
        if not (self.has_soft_costs or self.is_directed):
            return path_length(path, len(path)) * self.cost_unit[1]
        return path_cost(self._cheapest_medium, path, len(path)) * self.cost_unit[1]

    @cached_property
    def _cheapest_medium(self) -> Medium:
        return self.media("cheapest")[0]

    def wind_delays(self, paths: list[np.ndarray], drone: Drone) -> np.ndarray:
        """Seconds that the wind adds to each of some paths."""
        chosen = Paths.along(paths)
        return self._cruise_times(chosen, drone, FLAT)[:, 0] - chosen.length_m / drone.speed_ms

    def _cruise_times(self, paths: Paths, drone: Drone, ground: Relief) -> np.ndarray:
        seconds = np.empty((len(paths.pairs), 2))
        wind = as_field(self.wind)
        rates = (float(drone.speed_ms), float(drone.climb_ms), float(drone.descent_ms))

        def some_paths(first: int) -> None:
            rows = slice(first, first + _PATHS_PER_TASK)
            time_paths(paths.vertices, paths.starts[first:], paths.length_m[rows], wind, ground, rates, seconds[rows])

        in_threads(some_paths, range(0, len(seconds), _PATHS_PER_TASK), self.settings.search.threads)
        return seconds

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
