"""What the solvers of location-allocation are given, and what they return."""

import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geodelivery.progress import Progress


class Table(NamedTuple):
    """The costs from the demand to the sites.

    For each point of demand, the sites from the cheapest on, and their costs. No cost is above `unserved`.
    """

    sites: np.ndarray
    costs: np.ndarray
    unserved: np.ndarray

    @classmethod
    def of(cls, costs: np.ndarray, unserved: np.ndarray) -> "Table":
        """Build it from a row of costs for each point, with a column for each site."""
        costs = np.minimum(costs, unserved[:, None])
        width = max(1, int((costs < unserved[:, None]).sum(axis=1).max(initial=0)))
        sites = np.argsort(costs, axis=1)[:, :width].astype(np.int32)
        return cls(sites, np.take_along_axis(costs, sites, axis=1), unserved)


@dataclass(frozen=True, eq=False)
class Terms:
    """Which choices of sites are allowed.

    At most `count` sites may open, whose `fees` add up to at most `budget`. Those of `keep` always do.

    With `fills`, as many open as may, even if some are of no use.
    """

    keep: np.ndarray
    count: int
    fees: np.ndarray
    budget: float
    fills: bool = True

    def allows(self, is_open: np.ndarray) -> bool:
        return bool(is_open.sum() <= self.count and self.left_by(is_open) >= 0)

    def left_by(self, is_open: np.ndarray) -> float:
        return self.budget * (1 + 1e-9) - float(self.fees[is_open].sum())

    def for_count(self, count: int) -> "Terms":
        """The same terms for a count, which is cut to what the budget can pay for."""
        affordable = np.cumsum(np.sort(self.fees[~self.keep])) <= self.left_by(self.keep)
        return replace(self, count=min(count, int(self.keep.sum() + affordable.sum())))


class Choice(NamedTuple):
    """Some open sites. No choice is better than this by more than the share `gap`. That is NaN if nothing is proven."""

    is_open: np.ndarray
    gap: float


@dataclass(frozen=True)
class Deadline:
    """When a solver must stop. It reports to `progress`, which may raise to stop it sooner."""

    until: float
    progress: Progress
    stage: str = "Choosing sites"

    @property
    def left_s(self) -> float:
        self.progress(self.stage, 0.0)
        return self.until - time.monotonic()

    def share(self, share: float) -> "Deadline":
        return replace(self, until=time.monotonic() + share * self.left_s)
