"""The four goals, and what each further base adds."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from geodelivery.analysis.siting.cover_and_center import cheapest_cover, least_worst
from geodelivery.analysis.siting.median import least_total
from geodelivery.analysis.siting.question_and_answer import Choice, Deadline, Table, Terms
from geodelivery.analysis.siting.swapping import descend, moves_of, neighbours

_LOSSES = tuple(2 * 30**power for power in range(6))
"""As how many of the longest trips a point counts that no base reaches. The least that works gives the best bound."""
_MOST_LOSS_TO_TRIPS = 1e3
"""Beyond this, the trips would be lost in the rounding of a total."""
_ROUNDING = 1e-12
_MORE_IN_CURVE, _MOST_PROVEN_IN_CURVE = 2, 12
_SHARE_OF_MAIN = 0.7
_SWAPS_TRIED = 200


@dataclass(frozen=True, eq=False)
class Siting:
    """A problem of location-allocation.

    `times` has a row for each point of demand and a column for each site, and is infinite where there is no way.

    Each point has a weight above 0, and a site that reaches it.
    """

    goal: str
    times: np.ndarray
    weights: np.ndarray
    within_s: float

    def times_from(self, is_open: np.ndarray) -> np.ndarray:
        return self.times[:, is_open].min(axis=1, initial=np.inf)

    def figures(self, is_open: np.ndarray) -> dict[str, float]:
        """How well some open sites serve the demand. The mean and the worst are over the demand that is reached."""
        times = self.times_from(is_open)
        is_reached = np.isfinite(times)
        reached = float(self.weights[is_reached].sum())
        return {
            "covered": float(self.weights[times <= self.within_s].sum()),
            "reached": reached,
            "mean_s": float(self.weights[is_reached] @ times[is_reached]) / reached if reached else math.nan,
            "worst_s": float(times[is_reached].max()) if reached else math.nan,
        }

    def rank(self, terms: Terms, is_open: np.ndarray) -> tuple[float, ...]:
        """A key to compare choices by. Less is better: by the goal, then by the fees, and then by the mean time."""
        figures = self.figures(is_open)
        time_s = figures["worst_s" if self.goal == "center" else "mean_s"]
        goal = (-figures["covered"],) if self.goal in ("cover", "fewest") else (-figures["reached"], time_s)
        return *goal, float(terms.fees[is_open].sum()), figures["mean_s"]

    @cached_property
    def _longest_s(self) -> int:
        return math.ceil(self.times.max(initial=1, where=np.isfinite(self.times)))

    @cached_property
    def _of_times(self) -> Table:
        """The table of times for swaps. A point that is left out costs so much that reaching it comes first."""
        return Table.of(self.times * self.weights[:, None], self.weights * (_LOSSES[3] * self._longest_s))

    def _with_loss(self, loss: int) -> Table:
        unserved, table = self.weights * (loss * self._longest_s), self._of_times
        return Table(
            table.sites, np.where(table.costs < table.unserved[:, None], table.costs, unserved[:, None]), unserved
        )

    def _left_out(self, is_open: np.ndarray) -> float:
        return float(self.weights[np.isinf(self.times_from(is_open))].sum())

    def _trips_s(self, is_open: np.ndarray) -> float:
        return float(self.weights @ np.nan_to_num(self.times_from(is_open), posinf=0))

    def _of_cover(self, radius_s: float) -> Table:
        """Covering as a median problem. Points that the same sites cover are one."""
        covers = self.times <= radius_s
        _, firsts, kind = np.unique(np.packbits(covers, axis=1), axis=0, return_index=True, return_inverse=True)
        is_useful = covers[firsts].any(axis=1)
        weights = np.bincount(kind.ravel(), self.weights)[is_useful]
        return Table.of(np.where(covers[firsts[is_useful]], 0, np.inf), weights)

    @cached_property
    def _table(self) -> Table:
        return self._of_cover(self.within_s) if self.goal in ("cover", "fewest") else self._of_times

    @cached_property
    def _of_reach(self) -> Table:
        return self._of_cover(np.finfo(float).max)

    def best(self, terms: Terms, deadline: Deadline) -> Choice:
        if self.goal != "fewest":
            return self._with_count(terms, terms.keep, deadline)
        covers = self.times <= self.within_s
        choice = cheapest_cover(covers[covers.any(axis=1)], terms, deadline)
        return choice._replace(is_open=self._tidied(choice.is_open, replace(terms, fills=False), self.within_s))

    def _with_count(self, terms: Terms, start: np.ndarray, deadline: Deadline) -> Choice:
        main_deadline = deadline.share(_SHARE_OF_MAIN) if terms.fees.any() else deadline
        if self.goal == "median":
            choice = self._medians(terms, start, deadline)
            return choice._replace(is_open=self._as_quick_for_less(choice.is_open, terms))
        if self.goal == "center":
            choice = self._centers(terms, start, main_deadline)
            radius_s = self.figures(choice.is_open)["worst_s"]
        else:
            best, radius_s = least_total(self._table, terms, start, main_deadline), self.within_s
            choice = Choice(best.is_open, (best.total - best.bound) / (self.figures(best.is_open)["covered"] or 1))
        return choice._replace(is_open=self._cheapest(choice.is_open, terms, radius_s, deadline))

    def _farthest(self, terms: Terms, start: np.ndarray, deadline: Deadline) -> tuple[np.ndarray, bool]:
        """A choice that reaches the most demand, and whether that is proven."""
        start = descend(self._of_times, terms, start)[1]
        if not self._left_out(start):
            return start, True
        best = least_total(self._of_reach, terms, start, deadline.share(0.5))
        quicker = descend(self._of_times, terms, best.is_open)[1]
        return min(quicker, best.is_open, key=self._left_out), best.bound == best.total

    def _medians(self, terms: Terms, start: np.ndarray, deadline: Deadline) -> Choice:
        """Solve for the least mean time.

        All choices that reach the most have the same loss, so a bound with it is one on their trips.
        """
        (best, reaches_most), bound_s = self._farthest(terms, start, deadline), 0.0
        for loss in _LOSSES:
            lost_s = loss * self._longest_s * self._left_out(best)
            if loss > _LOSSES[0] and (lost_s > _MOST_LOSS_TO_TRIPS * self._trips_s(best) or deadline.left_s < 0):
                break
            table = self._with_loss(loss)
            if loss < _LOSSES[-1] and self._left_out(descend(table, terms, best)[1]) > self._left_out(best):
                continue
            found = least_total(table, terms, best, deadline)
            bound_s = max(bound_s, found.bound - lost_s)
            if self._left_out(found.is_open) <= self._left_out(best) * (1 + _ROUNDING):
                best = found.is_open
                bound_s = self._trips_s(best) if found.bound == found.total else bound_s
                break
        gap = 1 - bound_s / trips_s if (trips_s := self._trips_s(best)) else 0.0
        return Choice(best, max(gap, 0.0) if reaches_most and gap < 1 else math.nan)

    def _centers(self, terms: Terms, start: np.ndarray, deadline: Deadline) -> Choice:
        """The choice with the least worst time.

        If no choice reaches all points, the worst time is that of the most that one reaches, and is not proven.
        """
        start = self._farthest(terms, start, deadline)[0]
        is_reached = np.isfinite(self.times_from(start))
        choice = least_worst(self.times[is_reached], terms, start, deadline)
        return choice if is_reached.all() else choice._replace(gap=math.nan)

    def _as_quick_for_less(self, is_open: np.ndarray, terms: Terms) -> np.ndarray:
        """A choice that is no slower and has lower fees.

        A base gives way to a cheaper one that is as good. Unless the terms fill, one that helps nobody closes.
        """
        if terms.fees.any():
            charges = terms.fees * (1e3 * _ROUNDING * moves_of(self._of_times, terms, is_open).total / terms.fees.max())
            cheaper = descend(self._of_times, terms, is_open, charges)[1]
            is_open = min(is_open, cheaper, key=partial(self.rank, terms))
        for site in sorted(np.flatnonzero(is_open & ~terms.keep & (not terms.fills)), key=lambda at: -terms.fees[at]):
            others = is_open & (np.arange(len(is_open)) != site)
            is_open = others if (self.times_from(others) <= self.times[:, site]).all() else is_open
        return is_open

    def _cheapest(self, is_open: np.ndarray, terms: Terms, radius_s: float, deadline: Deadline) -> np.ndarray:
        """The same points within a radius, for the least fees."""
        found = [is_open]
        if terms.fees.any():
            covers = self.times[self.times_from(is_open) <= radius_s] <= radius_s
            found += filter(terms.allows, [cheapest_cover(covers, terms, deadline).is_open])
        return min(
            (self._tidied(choice, terms, radius_s) for choice in found if choice.any()), key=partial(self.rank, terms)
        )

    def _tidied(self, is_open: np.ndarray, terms: Terms, radius_s: float) -> np.ndarray:
        """Of the choices that cover as much within a radius, one with low fees, and then with a low mean time."""
        all_trips = self.weights.sum() * (radius_s or 1.0)
        charges = terms.fees * (100 * all_trips / (terms.fees.max() or 1))
        costs = np.where(self.times <= radius_s, self.times * self.weights[:, None], np.inf)
        table = Table.of(costs, self.weights * (1e5 * all_trips / self.weights.mean()))
        tidy = descend(table, terms if terms.fills else replace(terms, count=int(is_open.sum())), is_open, charges)[1]
        before, after = (self.weights[self.times_from(choice) <= radius_s].sum() for choice in (is_open, tidy))
        return tidy if after >= before else is_open

    def with_curve(self, terms: Terms, deadline: Deadline) -> tuple[Choice, list[Choice]]:
        """The best choice, and one for each count up to a few more. A long curve is found by swaps alone."""
        best = self.best(terms, deadline.share(_SHARE_OF_MAIN))
        best_count, last, curve, terms = int(best.is_open.sum()), terms.keep, list[Choice](), replace(terms, fills=True)
        most = best_count if self.goal == "fewest" else terms.for_count(best_count + _MORE_IN_CURVE).count
        counts = range(max(1, int(terms.keep.sum())), most + 1)
        for count in counts:
            if count == best_count:
                choice = best
            elif len(counts) > _MOST_PROVEN_IN_CURVE:
                choice = Choice(descend(self._table, terms.for_count(count), last)[1], math.nan)
            else:
                share = replace(deadline, stage="What each base adds").share(1 / (counts.stop - count))
                choice = self._with_count(terms.for_count(count), last, share)
            last = choice.is_open
            curve += [choice] * bool(last.sum() == count)
        return best, curve

    def runners_up(self, terms: Terms, is_open: np.ndarray, most: int) -> list[np.ndarray]:
        """The best choices that differ from one by a single swap."""
        found = neighbours(self._table, terms, is_open, _SWAPS_TRIED if most else 0)
        return sorted(found, key=partial(self.rank, terms))[:most]
