"""The sites with the least total cost to the demand, and a proof of how good they are.

A Lagrangian bound, raised by the volume algorithm (Barahona and Anbil 2000), is often proof enough. Otherwise it rules
out most sites and assignments, and HiGHS solves what is left.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geodelivery.analysis.siting import integer_program
from geodelivery.analysis.siting.question_and_answer import Deadline, Table, Terms
from geodelivery.analysis.siting.swapping import descend
from geodelivery.jit.compiled import kernel

_MOST_STEPS, _STEPS_A_TRIAL, _PATIENCE = 3000, 50, 10
_LEAST_STRIDE = 1e-4
_NEW_SHARE = 0.1
_LACKING, _HASTE = 0.95, 1.1
_ROUNDING = 1e-9
_MOST_ASSIGNMENTS = 150_000
"""With more left, HiGHS would hardly finish its first linear program."""


class Best(NamedTuple):
    """The best choice so far. No choice has a total under `bound`."""

    total: float
    is_open: np.ndarray
    bound: float


class _Relaxed(NamedTuple):
    """A solution of the Lagrangian relaxation.

    Each point pays its `price`, and may use any number of sites. A site's `worth` is what they gain by it.
    """

    bound: float
    prices: np.ndarray
    worth: np.ndarray
    is_open: np.ndarray


@kernel
def _add_worth(table: Table, prices: np.ndarray, worth: np.ndarray) -> None:
    for point in range(len(prices)):
        for at in range(table.sites.shape[1]):
            if table.costs[point, at] >= prices[point]:
                break
            worth[table.sites[point, at]] += prices[point] - table.costs[point, at]


@kernel
def _count_lack(table: Table, prices: np.ndarray, is_open: np.ndarray, lack: np.ndarray) -> None:
    """One, less the number of open sites that each point uses. It may stay unserved at that price."""
    for point in range(len(prices)):
        used = 0
        for at in range(table.sites.shape[1]):
            if table.costs[point, at] >= prices[point]:
                break
            used += is_open[table.sites[point, at]]
        lack[point] = 1 - used


def _relax(table: Table, terms: Terms, prices: np.ndarray) -> _Relaxed:
    worth, is_open = np.zeros(len(terms.keep)), np.zeros(len(terms.keep), bool)
    _add_worth(table, prices, worth)
    is_open[np.argsort(np.where(terms.keep, -np.inf, -worth), kind="stable")[: terms.count]] = True
    return _Relaxed(float(prices.sum() - worth[is_open].sum()), prices, worth, is_open)


def least_total(table: Table, terms: Terms, start: np.ndarray, deadline: Deadline) -> Best:
    """The sites with the least total cost. `start` is a choice that the terms allow."""
    total, is_open = descend(table, terms, start)
    is_whole = not (table.costs % 1).any() and not (table.unserved % 1).any()
    least_gain = 1 - 1e-6 if is_whole else _ROUNDING * total
    best, relaxed = _raise_bound(table, terms, Best(total, is_open, 0.0), least_gain, deadline.share(0.6))
    if best.bound < best.total - least_gain:
        best = _finish(table, terms, best, relaxed, least_gain, deadline)
    return best._replace(bound=best.total) if best.bound >= best.total - least_gain else best


def _raise_bound(
    table: Table, terms: Terms, best: Best, least_gain: float, deadline: Deadline
) -> tuple[Best, _Relaxed]:
    """The sites that the relaxed choices open most often are tried as a start, now and then."""
    served = np.where(best.is_open[table.sites], table.costs, table.unserved[:, None]).min(axis=1)
    top = _relax(table, terms, (served + table.costs[:, 0]) / 2)
    weights, haste = table.unserved / table.unserved.mean(), np.ones(len(served))
    lack, mean_lack, mean_open = np.zeros(len(served)), np.zeros(len(served)), top.is_open.astype(float)
    _count_lack(table, top.prices, top.is_open, mean_lack)
    stride, failures, tried = 0.1, 0, set()
    for step in range(1, _MOST_STEPS):
        is_stuck = np.where(mean_lack > 0, top.prices >= table.unserved, top.prices <= table.costs[:, 0])
        # A point that few sites reach may have to pay for a whole one, so its price rises faster while none opens.
        haste = np.clip(haste * np.where(mean_lack > _LACKING, _HASTE, 1 / _HASTE), 1, len(served))
        way = np.where(is_stuck, 0, mean_lack) * weights * haste
        if top.bound >= best.total - least_gain or stride < _LEAST_STRIDE or not way.any() or deadline.left_s < 0:
            break
        prices = top.prices + stride * (best.total - top.bound) / (way @ mean_lack) * way
        now = _relax(table, terms, prices.clip(table.costs[:, 0], table.unserved))
        _count_lack(table, now.prices, now.is_open, lack)
        mean_lack += _NEW_SHARE * (lack - mean_lack)
        mean_open += _NEW_SHARE * (now.is_open - mean_open)
        if now.bound > top.bound:
            top, failures, stride = now, 0, min(stride * (1.1 if way @ lack > 0 else 1), 2.0)
        elif (failures := failures + 1) % _PATIENCE == 0:
            stride *= 0.66
        if step % _STEPS_A_TRIAL == 0:
            start = terms.keep.copy()
            start[np.argsort(np.where(terms.keep, -2, -mean_open), kind="stable")[: terms.count]] = True
            if terms.allows(start) and start.tobytes() not in tried:
                tried.add(start.tobytes())
                best = min(best, Best(*descend(table, terms, start), 0.0), key=lambda solution: solution.total)
    return best._replace(bound=max(top.bound, 0.0)), top


def _finish(table: Table, terms: Terms, best: Best, relaxed: _Relaxed, least_gain: float, deadline: Deadline) -> Best:
    """Prove the best choice, or find a better one, with HiGHS.

    Only a better choice is sought, so all that would raise the bound to the best total is ruled out.
    """
    room, worth = best.total - least_gain - relaxed.bound, relaxed.worth
    last_in = worth[relaxed.is_open & ~terms.keep].min(initial=np.inf)
    first_out = worth[~relaxed.is_open].max(initial=0)
    may_open = relaxed.is_open | (last_in - worth <= room)
    keep = terms.keep | (relaxed.is_open & (worth - first_out > room))
    caps = np.minimum(table.unserved, relaxed.prices + room + least_gain)
    caps = np.minimum(caps, np.where(keep[table.sites], table.costs, np.inf).min(axis=1))
    point, at = np.nonzero((table.costs < caps[:, None]) & may_open[table.sites])
    if len(point) > _MOST_ASSIGNMENTS:
        return best
    costs, sites = table.costs[point, at], table.sites[point, at]
    steps, rows, least, base = _by_radius(point, sites, costs, caps, len(keep))
    scale = 1.0 if least_gain > 0.5 else best.total / 1e6
    solved = integer_program.solve(steps / scale, rows, least, replace(terms, keep=keep), deadline, may_open)
    if solved.is_open is not None and terms.allows(solved.is_open):
        best = min(best, Best(*descend(table, terms, solved.is_open), best.bound), key=lambda solution: solution.total)
    bound = math.inf if solved.is_finished else base + scale * solved.bound
    return best._replace(bound=min(max(best.bound, bound), best.total))


def _by_radius(
    point: np.ndarray, sites: np.ndarray, costs: np.ndarray, caps: np.ndarray, site_count: int
) -> tuple[np.ndarray, sparse.csr_array, np.ndarray, float]:
    """Write the median as an integer program.

    A variable for each point and each of its costs says that no site serves it at that or less (Elloumi 2010).

    Returns the variables' prices, the rows, their least values, and the cost that every choice has.
    """
    is_new = np.r_[True, (np.diff(point) > 0) | (np.diff(costs) > 0)][: len(point)]
    level, owner, cost = np.cumsum(is_new) - 1, point[is_new], costs[is_new]
    is_first, count = np.diff(owner, prepend=-1) > 0, len(owner)
    steps = np.where(np.roll(is_first, -1), caps[owner], np.roll(cost, -1)) - cost
    later = np.flatnonzero(~is_first)
    row = np.r_[level, np.arange(count), later]
    column = np.r_[sites, site_count + np.arange(count), site_count + later - 1]
    values = np.r_[np.ones(len(level) + count), -np.ones(len(later))]
    rows = sparse.csr_array((values, (row, column)), shape=(count, site_count + count))
    base = caps.sum() - (caps[owner] - cost)[is_first].sum()
    return np.r_[np.zeros(site_count), steps], rows, is_first.astype(float), float(base)
