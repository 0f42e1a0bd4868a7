"""Legs under a dispatch scheme, found when they are first asked for."""

import hashlib
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from geodelivery.air.highways import Highways, Ramps
from geodelivery.air.periods import SkyPeriod
from geodelivery.air.shortest import SightLines
from geodelivery.air.sky import Paths
from geodelivery.model.mode_settings import Dispatch
from geodelivery.model.periods import Period
from geodelivery.model.vehicles import Drone


class Airways:
    """The model's `Airways`, among the points at `xy` and in one period. Warehouses have the highest ranks.

    Highways and the ways to them are the same all day, so a leg along them is closed while any part of it is.
    """

    def __init__(
        self,
        period: SkyPeriod,
        highways: Highways | None,
        ramps: Ramps | None,
        rules: Dispatch,
        types: dict[str, Drone],
        xy: np.ndarray,
        rank: np.ndarray,
        warehouses: list[int],
        most_m: float,
    ) -> None:
        self.period, self.sky = period, (sky := period.sky)
        self.highways, self.ramps, self.rules, self.types = highways, ramps, rules, types
        self.windbound = sky.windbound(types)
        self.xy, self.rank, self.most_m = xy, rank, most_m
        self.is_open, self.is_warehouse = sky.regions(xy) >= 0, np.isin(np.arange(len(xy)), warehouses)
        self._found: dict[int, list[tuple[np.ndarray, Paths, np.ndarray]]] = defaultdict(list)

    @cached_property
    def sight(self) -> SightLines:
        return SightLines(self.sky.barriers, self.xy, self.most_m, self.sky.settings.search.threads)

    def legs(self, origin: int, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        metres, seconds = np.zeros(len(targets)), np.zeros((len(self.types), len(targets), 2))
        lower = np.flatnonzero(self.rank[targets] < self.rank[origin])
        if len(lower):
            distinct, row = np.unique(targets[lower], return_inverse=True)
            paths, times = self._find(origin, distinct)
            metres[lower], seconds[:, lower] = paths.length_m[row], times[:, row]
        for at in np.flatnonzero(self.rank[targets] > self.rank[origin]):
            _, metres[at], seconds[:, at] = self.leg(origin, targets[at])
        return metres, seconds

    def leg(self, origin: int, target: int) -> tuple[np.ndarray, float, np.ndarray]:
        """The path, its metres, and its seconds by type of drone and direction."""
        if self.rank[target] > self.rank[origin]:
            path, metres, seconds = self.leg(target, origin)
            return path[::-1], metres, seconds[:, ::-1]
        for targets, paths, times in self._found[origin]:
            row = min(int(targets.searchsorted(target)), len(targets) - 1)
            if targets[row] == target:
                return paths.path(row), paths.length_m[row], times[:, row]
        self._find(origin, np.array([target]))
        return self.leg(origin, target)

    def between(self, origin: int, target: int) -> np.ndarray:
        return self.leg(origin, target)[0]

    def open_until_s(self, origin: int, target: int) -> float:
        if not self.period.coming:
            return self.period.known_until_s
        path = self.xy[[origin, origin]] if origin == target else np.ascontiguousarray(self.between(origin, target))
        return self.period.open_until_along(Paths.of(np.empty((1, 2)), [(path, np.array([len(path)]))]))[0]

    def _find(self, origin: int, targets: np.ndarray) -> tuple[Paths, np.ndarray]:
        pairs = np.column_stack([np.full(len(targets), origin), targets])
        paths = self._paths(int(origin), pairs)
        paths.length_m[~(self.is_open[targets] & self.is_open[origin])] = np.inf
        for closure in self.period.closures if self.highways else ():
            paths.length_m[closure.meets(paths)] = np.inf
        times = np.array([self.sky.times(paths, drone) for drone in self.types.values()])
        times[:, np.isinf(paths.length_m)] = np.inf
        self._found[origin].append((targets, paths, times))
        return paths, times

    def _paths(self, origin: int, pairs: np.ndarray) -> Paths:
        targets = np.ascontiguousarray(pairs[:, 1])

        def free(chosen: Any) -> Paths:
            return Paths.of(pairs[chosen], [self.sky.chains(self.sight, origin, targets[chosen], soft=True)])

        if self.highways is None or self.ramps is None:
            return free(slice(None))
        paths = Paths.of(pairs, [self.highways.paths(self.ramps, origin, targets)])
        if self.rules.scheme == "highways" or self.is_warehouse[origin]:
            return paths
        near = np.hypot(*(self.xy[targets] - self.xy[origin]).T) < self.rules.shortcut_m
        near &= np.hypot(*(self.ramps.xy[targets] - self.ramps.xy[origin]).T) < self.rules.ramps_apart_m
        return paths.with_rows(near, free(near)) if near.any() else paths

    def as_period(self, grounded: dict[int, str]) -> Period:
        fly_s = {kind: _Lookup(self, number) for number, kind in enumerate(self.types)}
        return Period(self.period.from_s, fly_s, _Lookup(self, None), _OpenUntil(self), grounded, self)

    def __repr__(self) -> str:
        """It differs wherever the legs would, so that a study can tell its finished runs apart."""
        digest = hashlib.sha256(self.sky.digest.encode())
        lines = [self.highways.xy, self.highways.segments] if self.highways else []
        for values in (self.xy, *lines):
            digest.update(np.ascontiguousarray(values).data)
        for closure in self.period.coming:
            digest.update(closure.shape.wkb + repr(closure.span).encode())
        return f"<Airways {digest.hexdigest()}>"


class _Lookup:
    """A stand-in for a matrix of a type's seconds, or of metres."""

    def __init__(self, airways: Airways, drone_type: int | None) -> None:
        self.airways, self.drone_type = airways, drone_type

    def __getitem__(self, pair: tuple[int, int]) -> float:
        _, metres, seconds = self.airways.leg(*pair)
        return metres if self.drone_type is None else seconds[self.drone_type, 0]

    def __repr__(self) -> str:
        return f"<legs of type {self.drone_type}>"


class _OpenUntil:
    def __init__(self, airways: Airways) -> None:
        self.airways = airways

    def __getitem__(self, pair: tuple[int, int]) -> float:
        return self.airways.open_until_s(*pair)

    def __repr__(self) -> str:
        return "<times until which legs are open>"
