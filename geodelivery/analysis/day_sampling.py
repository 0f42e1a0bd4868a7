"""A few days that stand for many, and the error that this makes.

Alike days form a stratum, from which two are drawn at random. Their difference shows the error (Cochran 1977).
The weights are then calibrated to totals that are known for all days (Deville and Särndal 1992).
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

_DRAWN = 2
_CONFIDENCE = 0.95
_DAYS_A_MEASURE = 8
"""With fewer drawn days for each, a further measure would be fitted to chance."""


@dataclass(frozen=True, eq=False)
class Sample:
    """The positions of the `days` that are planned. Each `stands_for` some of the `sizes` days of its `stratum`."""

    days: np.ndarray
    stands_for: np.ndarray
    stratum: np.ndarray
    sizes: np.ndarray
    measures: np.ndarray

    @classmethod
    def of(cls, traits: np.ndarray, measures: np.ndarray, certain: set[int], most: int, seed: int) -> "Sample":
        """Draw a stratified sample of days.

        `traits` has a row for each day, scaled by how much each may change its cost. The `certain` are planned.

        `measures` has a row for each day too, such as its number of orders. The likeliest to set its cost comes first.
        """
        if len(traits) <= most:
            certain = set(range(len(traits)))
        rest = np.setdiff1d(np.arange(len(traits)), list(certain))
        strata = [np.array([day]) for day in sorted(certain)] + _strata(traits, rest, most - len(certain))
        random = np.random.default_rng(seed)
        drawn = [np.sort(random.choice(stratum, min(_DRAWN, len(stratum)), replace=False)) for stratum in strata]
        days, stratum = np.concatenate(drawn), np.repeat(np.arange(len(strata)), [len(picks) for picks in drawn])
        order = np.argsort(days)
        days, stratum, sizes = days[order], stratum[order], np.array([len(stratum) for stratum in strata])
        stands_for = sizes[stratum] / np.bincount(stratum)[stratum]
        measures = measures.reshape(len(traits), -1)[:, : max(1, (stands_for > 1).sum() // _DAYS_A_MEASURE)]
        lean = _centred(measures[days], stands_for * (stands_for > 1))
        lacking = measures.sum(axis=0) - stands_for @ measures[days]
        stands_for *= np.maximum(1 + lean @ _fitted(lean, stands_for, lacking), 0.1)
        return cls(days, stands_for, stratum, sizes, measures[days])

    def total(self, values: np.ndarray) -> float:
        """The estimate of the sum over all days, from a row for each sampled day with a column for each seed."""
        return float(self.stands_for @ values.mean(axis=1))

    def error(self, values: np.ndarray) -> float:
        """Half the width of the total's 95% interval, from the days that were not planned and from the seeds."""
        means, seeds, drawn = values.mean(axis=1), values.shape[1], np.bincount(self.stratum)
        lean = _centred(self.measures, self.stands_for * (self.sizes > drawn)[self.stratum])
        means = means - lean @ _fitted(lean, self.stands_for, (self.stands_for * means) @ lean)
        parts = [
            (size * (size - count) * means[self.stratum == at].var(ddof=1) / count, count - 1)
            for at, (size, count) in enumerate(zip(self.sizes, drawn))
            if size > count
        ]
        if seeds > 1:
            parts += [(part, seeds - 1) for part in self.stands_for * values.var(axis=1, ddof=1) / seeds]
        if not (variance := sum(part for part, _ in parts)):
            return 0.0
        # Few strata may make up most of it, and then it is less well known (Satterthwaite 1946).
        freedom = variance**2 / sum(part**2 / count for part, count in parts)
        return math.sqrt(variance) * float(stats.t.ppf((1 + _CONFIDENCE) / 2, freedom))

    def quantile(self, values: np.ndarray, share: float) -> float:
        """A quantile over all days."""
        return float(np.quantile(values.mean(axis=1), share, weights=self.stands_for, method="inverted_cdf"))


def _centred(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each column less its mean, and 0 in the rows that have no weight."""
    return np.where(weights[:, None] > 0, values - weights @ values / (weights.sum() or 1), 0).round(6)


def _fitted(columns: np.ndarray, weights: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """The normal equations of weighted least squares. A column that never varies gets 0."""
    return np.linalg.pinv(columns.T * weights @ columns) @ sums


def _strata(traits: np.ndarray, days: np.ndarray, most: int) -> list[np.ndarray]:
    """Split the stratum that would add most error, across its widest trait, while the planned days allow."""
    strata = [days] * bool(len(days))
    while strata:
        errors = [len(stratum) * traits[stratum].std(axis=0).max() * (len(stratum) > _DRAWN) for stratum in strata]
        worst = strata[at := int(np.argmax(errors))]
        trait = traits[worst, traits[worst].std(axis=0).argmax()]
        split = [*strata[:at], *strata[at + 1 :], worst[trait <= trait.mean()], worst[trait > trait.mean()]]
        if not errors[at] or not all(map(len, split)) or sum(min(_DRAWN, len(stratum)) for stratum in split) > most:
            break
        strata = split
    return strata
