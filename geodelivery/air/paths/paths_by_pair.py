"""The flight paths between many pairs of points."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodelivery.air.paths.shortest import Chains


@dataclass(frozen=True, eq=False)
class Paths:
    """A path for each pair of points, sorted by pair. Where there is none, its length is infinite.

    If the ways back differ, `back` has them. They are drawn from the first point too, and flown from their ends.
    """

    pairs: np.ndarray
    vertices: np.ndarray
    starts: np.ndarray
    length_m: np.ndarray
    back: "Paths | None" = None

    @classmethod
    def of(cls, pairs: np.ndarray, chains: list[Chains]) -> "Paths":
        vertices = np.concatenate([np.empty((0, 2))] + [part[0] for part in chains])
        sizes = np.concatenate([np.empty(0, np.int64)] + [part[1] for part in chains])
        owner = np.repeat(np.arange(len(sizes)), sizes)
        steps = np.hypot(*np.diff(vertices, axis=0).T) * (np.diff(owner) == 0)
        length_m = np.where(sizes > 0, np.bincount(owner[1:], steps, len(sizes)), np.inf)
        return cls(pairs, vertices, np.r_[0, np.cumsum(sizes)], length_m)

    @classmethod
    def along(cls, lines: list[np.ndarray]) -> "Paths":
        """Some lines, whose ends have no numbers."""
        return cls.of(np.empty((len(lines), 2)), [joined(lines)])

    @classmethod
    def each_way(cls, pairs: np.ndarray, found: list[list[Chains]]) -> "Paths":
        """Gather paths from the chains of each origin: those there, and then those back if they differ."""
        there = cls.of(pairs, [both_ways[0] for both_ways in found])
        differ = any(both_ways[0] is not both_ways[-1] for both_ways in found)
        return replace(there, back=cls.of(pairs, [both_ways[-1] for both_ways in found])) if differ else there

    @property
    def lengths_m(self) -> np.ndarray:
        """Each path's length there and back."""
        return np.column_stack([self.length_m, (self.back or self).length_m])

    @cached_property
    def _keys(self) -> np.ndarray:
        return self.pairs[:, 0].astype(np.int64) << 32 | self.pairs[:, 1]

    def between(self, origin: int, target: int) -> np.ndarray:
        """The path from one point to another, whichever way round the pair is stored."""
        for way, key in enumerate((int(origin) << 32 | int(target), int(target) << 32 | int(origin))):
            row = int(np.searchsorted(self._keys, key))
            if row < len(self._keys) and self._keys[row] == key:
                return self.flown(row, way)
        raise KeyError((origin, target))

    def path(self, row: int) -> np.ndarray:
        return self.vertices[self.starts[row] : self.starts[row + 1]]

    def flown(self, row: int, way: int) -> np.ndarray:
        """The path of a pair in the order in which it is flown: there for a `way` of 0, and back for 1."""
        return (self.back or self).path(row)[::-1] if way else self.path(row)

    def with_rows(self, chosen: np.ndarray, others: "Paths") -> "Paths":
        """A copy in which the chosen rows are those of other paths."""
        if not chosen.any():
            return self
        rows = np.cumsum(chosen) - 1

        def mixed(first: Paths, other: Paths) -> Chains:
            return joined(
                [other.path(rows[at]) if is_chosen else first.path(at) for at, is_chosen in enumerate(chosen)]
            )

        backs = [mixed(self.back or self, others.back or others)] if self.back or others.back else []
        return Paths.each_way(self.pairs, [[mixed(self, others), *backs]])


def joined(lines: list[np.ndarray]) -> Chains:
    return np.concatenate([np.empty((0, 2)), *lines]), np.array([len(line) for line in lines], np.int64)
