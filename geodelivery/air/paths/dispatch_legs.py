"""Legs under a dispatch scheme, found when they are first asked for."""

import hashlib
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodelivery.air.closed.sky_periods import SkyPeriod
from geodelivery.air.paths.highways import Highways, Ramps
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.paths.shortest import SightLines
from geodelivery.air.sky import Aim, Cargo
from geodelivery.model.flight.legs_by_period import Period
from geodelivery.settings.drone import Drone
from geodelivery.settings.mode_sections import Dispatch


class _Found(NamedTuple):
    """The legs from one place to some others, as `Airways.legs` returns them."""

    targets: np.ndarray
    paths: Paths
    metres: np.ndarray
    seconds: np.ndarray


class Airways:
    """The model's `Airways`, among the points at `xy` and in one period. Warehouses have the highest ranks.

    Highways and the ways to them are the same all day, so a leg along them is closed while any part of it is.
    `cargo` is that of each type of drone. Without it, legs that are not on highways are simply the shortest.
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
        cargo: dict[str, Cargo] | None,
    ) -> None:
        self.period, self.sky = period, (sky := period.sky)
        self.highways, self.ramps, self.rules, self.types = highways, ramps, rules, types
        self.windbound = sky.windbound(types)
        self.xy, self.rank, self.most_m, self.cargo = xy, rank, most_m, cargo
        self.is_open, self.is_warehouse = sky.regions(xy) >= 0, np.isin(np.arange(len(xy)), warehouses)
        self._found: dict[int, list[_Found]] = defaultdict(list)

    @cached_property
    def sight(self) -> SightLines:
        return SightLines(self.sky.barriers, self.xy, self.most_m, self.sky.settings.search.threads)

    def legs(self, origin: int, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        metres, seconds = np.zeros((len(targets), 2)), np.zeros((len(self.types), len(targets), 2))
        lower = np.flatnonzero(self.rank[targets] < self.rank[origin])
        if len(lower):
            distinct, row = np.unique(targets[lower], return_inverse=True)
            found = self._find(origin, distinct)
            metres[lower], seconds[:, lower] = found.metres[row], found.seconds[:, row]
        for at in np.flatnonzero(self.rank[targets] > self.rank[origin]):
            metres[at], seconds[:, at] = self.leg(origin, targets[at])
        return metres, seconds

    def leg(self, origin: int, target: int) -> tuple[np.ndarray, np.ndarray]:
        """A leg's metres by direction, and its seconds by type of drone and direction."""
        found, row, way = self._row(origin, target)
        step = -1 if way else 1
        return found.metres[row, ::step], found.seconds[:, row, ::step]

    def between(self, origin: int, target: int) -> np.ndarray:
        found, row, way = self._row(origin, target)
        return found.paths.flown(row, way)

    def _row(self, origin: int, target: int) -> tuple[_Found, int, int]:
        """Where a leg is kept, and whether as a way back."""
        way = int(self.rank[target] > self.rank[origin])
        origin, target = (target, origin) if way else (origin, target)
        for found in self._found[origin]:
            row = min(int(found.targets.searchsorted(target)), len(found.targets) - 1)
            if found.targets[row] == target:
                return found, row, way
        return self._find(origin, np.array([target])), 0, way

    def open_until_s(self, origin: int, target: int) -> float:
        """Until when both the way there and the way back are open."""
        if not self.period.coming:
            return self.period.known_until_s
        ends = ((origin, target), (target, origin))[: 1 + self.sky.is_directed]
        lines = [self.xy[[origin, origin]] if origin == target else self.between(*pair) for pair in ends]
        return self.period.open_until_along(Paths.along(lines)).min()

    def _find(self, origin: int, targets: np.ndarray) -> _Found:
        pairs = np.column_stack([np.full(len(targets), origin), targets])
        paths = self._paths(int(origin), pairs)
        metres = paths.lengths_m
        metres[~(self.is_open[targets] & self.is_open[origin])] = np.inf
        for closure in self.period.closures if self.highways else ():
            metres[closure.meets(paths)] = np.inf
        seconds = np.array([self.sky.times(paths, drone) for drone in self.types.values()])
        seconds[:, np.isinf(metres)] = np.inf
        self._found[origin].append(_Found(targets, paths, metres, seconds))
        return self._found[origin][-1]

    def _free(self, origin: int, pairs: np.ndarray) -> Paths:
        """The cheapest paths, or the thriftiest where no type's battery would last those."""

        def find(chosen: np.ndarray, aim: Aim) -> Paths:
            return Paths.each_way(chosen, [self.sky.chains(self.sight, origin, chosen[:, 1].copy(), aim)])

        paths = find(pairs, "cheapest" if self.cargo else "shortest")
        if not (self.cargo and self.sky.has_soft_costs):
            return paths
        fails = [self.sky.beyond_the_battery(paths, self.types[kind], cargo) for kind, cargo in self.cargo.items()]
        too_long = np.all(fails, axis=0) & np.isfinite(paths.length_m)
        return paths.with_rows(too_long, find(pairs[too_long], "thriftiest")) if too_long.any() else paths

    def _paths(self, origin: int, pairs: np.ndarray) -> Paths:
        targets = np.ascontiguousarray(pairs[:, 1])
        if self.highways is None or self.ramps is None:
            return self._free(origin, pairs)
        paths = Paths.of(pairs, [self.highways.paths(self.ramps, origin, targets)])
        if self.rules.scheme == "highways" or self.is_warehouse[origin]:
            return paths
        near = np.hypot(*(self.xy[targets] - self.xy[origin]).T) < self.rules.shortcut_m
        near &= np.hypot(*(self.ramps.xy[targets] - self.ramps.xy[origin]).T) < self.rules.ramps_apart_m
        return paths.with_rows(near, self._free(origin, pairs[near])) if near.any() else paths

    def as_period(self, grounded: dict[int, str]) -> Period:
        fly_s = {kind: _Lookup(self, number) for number, kind in enumerate(self.types)}
        return Period(self.period.from_s, fly_s, _Lookup(self, None), _OpenUntil(self), grounded, self)

    def __repr__(self) -> str:
        """A digest that differs wherever the legs would, so that a study can tell its finished runs apart."""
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
        metres, seconds = self.airways.leg(*pair)
        return metres[0] if self.drone_type is None else seconds[self.drone_type, 0]

    def __repr__(self) -> str:
        return f"<legs of type {self.drone_type}>"


class _OpenUntil:
    def __init__(self, airways: Airways) -> None:
        self.airways = airways

    def __getitem__(self, pair: tuple[int, int]) -> float:
        return self.airways.open_until_s(*pair)

    def __repr__(self) -> str:
        return "<times until which legs are open>"
