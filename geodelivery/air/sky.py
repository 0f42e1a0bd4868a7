"""The flight paths through the air over the study area, and their times."""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
import shapely

from geodelivery.air.conditions import Conditions
from geodelivery.air.cost_along_line import BY_A_WALL, SHUT, Surface, coarsened, path_length
from geodelivery.air.paths.cheapest import Pathfinder
from geodelivery.air.paths.directed_line_cost import Medium, path_cost
from geodelivery.air.paths.flight_time import FLAT, Field, Relief, as_field, time_paths
from geodelivery.air.paths.paths_by_pair import Paths, joined
from geodelivery.air.paths.shortest import Chains, SightLines, split
from geodelivery.air.study_area import burn
from geodelivery.jit.compiled import in_threads
from geodelivery.model.flight.energy import HOUR_S, draw_of, most_wh, round_trip_reach_m, round_trip_wh
from geodelivery.progress import Progress, silent
from geodelivery.settings.drone import Drone

_PATHS_PER_TASK = 4096
_FEW_PAIRS = 50_000

Aim = Literal["cheapest", "thriftiest", "shortest"]
"""What a path is chosen for: `air.minimise` weighted by the soft costs, `air.minimise` alone, or its length."""


class Cargo(NamedTuple):
    """The heaviest load and the longest hand-over at each place."""

    load_kg: np.ndarray
    service_s: np.ndarray


class Sky(Conditions):
    """Finds and times paths, which are chosen for the first type of drone.

    They go round all of `closed` that no level passes under or over, whatever its times, and take the worst wind.
    """

    @property
    def is_searched(self) -> bool:
        """Whether paths take a search over cells, which is far slower than finding the shortest."""
        return self.has_soft_costs or self.is_directed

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

    def reach_m(self, drone: Drone) -> float:
        """The farthest that a round trip can go.

        Where the wind varies, the ways there and back may each find a tailwind.
        """
        if not (self.is_directed and self.wind and self.data.wind):
            return round_trip_reach_m(drone)
        winds = np.ma.masked_invalid(self.wind.values)
        gain_ms = np.hypot(*np.ma.filled(winds.ptp(axis=(1, 2)), 0).T).max() / 2
        return round_trip_reach_m(drone) * (1 + float(gain_ms) / drone.speed_ms)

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
