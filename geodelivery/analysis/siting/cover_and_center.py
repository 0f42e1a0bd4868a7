"""Choices that leave no point out: the cheapest that covers all, and that with the least worst time.

A few remote points decide both. So HiGHS is given only some, and then those that its answer leaves out.
"""

import math

import numpy as np
from scipy import sparse

from geodelivery.analysis.siting import integer_program
from geodelivery.analysis.siting.question_and_answer import Choice, Deadline, Terms

_MOST_ADDED = 30


def _cover(
    covers: np.ndarray, prices: np.ndarray, terms: Terms, points: list[int], deadline: Deadline
) -> integer_program.Solved:
    """The cheapest sites that cover every point.

    `covers` has a row for each point. `points` grows by those that matter. If time ends, some may be left out.
    """
    solved = integer_program.Solved(terms.keep, float(prices[terms.keep].sum()), True)
    while solved.is_finished and solved.is_open is not None:
        left_out = np.flatnonzero(~covers[:, solved.is_open].any(axis=1))
        if not len(left_out):
            break
        for _ in range(_MOST_ADDED):  # The hardest to cover, of which no two share a site.
            points.append(left_out[covers[left_out].sum(axis=1).argmin()])
            left_out = left_out[~covers[left_out][:, covers[points[-1]]].any(axis=1) & (left_out != points[-1])]
            if not len(left_out):
                break
        now = integer_program.solve(
            prices, sparse.csr_array(covers[points].astype(float)), np.ones(len(points)), terms, deadline
        )
        solved = now if now.is_finished else integer_program.Solved(solved.is_open, max(now.bound, solved.bound), False)
    return solved


def cheapest_cover(covers: np.ndarray, terms: Terms, deadline: Deadline) -> Choice:
    """The cover with the least fees, and then the fewest sites. Every point must have a site that covers it."""
    prices = terms.fees + np.min(terms.fees[terms.fees > 0], initial=1.0) * (1e-4 if terms.fees.any() else 1)
    solved = _cover(covers, prices, terms, [], deadline)
    assert solved.is_open is not None
    if solved.is_finished:
        return Choice(solved.is_open, 0.0)
    starts = terms.keep, solved.is_open
    is_open = min(
        (_completed(covers, prices, terms.keep, start) for start in starts), key=lambda is_open: prices[is_open].sum()
    )
    return Choice(is_open, max(0.0, 1 - solved.bound / prices[is_open].sum()))


def _completed(covers: np.ndarray, prices: np.ndarray, keep: np.ndarray, start: np.ndarray) -> np.ndarray:
    """Open the sites that cover most for their price, and then close those that are not needed."""
    is_open = start.copy()
    left_out = covers[~covers[:, is_open].any(axis=1)]
    while len(left_out):
        site = (left_out.sum(axis=0) / prices).argmax()
        is_open[site], left_out = True, left_out[~left_out[:, site]]
    times_covered = covers[:, is_open].sum(axis=1)
    for site in sorted(np.flatnonzero(is_open & ~keep), key=lambda site: -prices[site]):
        if (times_covered[covers[:, site]] > 1).all():
            is_open[site], times_covered = False, times_covered - covers[:, site]
    return is_open


def least_worst(times: np.ndarray, terms: Terms, start: np.ndarray, deadline: Deadline) -> Choice:
    """Bisect on the worst time. `start` must reach every point."""

    def worst(is_open: np.ndarray) -> float:
        return float(times[:, is_open].min(axis=1).max())

    best, least, points = start, float(times.min(axis=1).max()), list[int]()
    radii = np.unique(times[(times >= least) & (times < worst(best))])
    while len(radii):
        radius = radii[len(radii) // 2]
        solved = _cover(times <= radius, np.zeros(times.shape[1]), terms, points, deadline)
        if not solved.is_finished:
            return Choice(best, 1 - radii[0] / worst(best))
        if solved.is_open is None:
            radii = radii[radii > radius]
        else:
            best = solved.is_open
            radii = radii[radii < worst(best)]
    return Choice(best, 0.0 if math.isfinite(worst(best)) else math.nan)
