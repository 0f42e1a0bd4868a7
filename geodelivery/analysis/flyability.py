"""The hours of a history in which a drone is within all its limits."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodelivery.model.flight.energy import HOUR_S
from geodelivery.model.map_inputs import Grid, Grounding, Span
from geodelivery.model.weather_history import LIMITS, History

_ROUNDING = 1e-4
"""A value of just the limit is not lost to a change of unit."""
_MOST_BRIDGED_H = 3


@dataclass(frozen=True, eq=False)
class Flyability:
    """Which hours of a history a drone can fly in.

    `limits` are by cause. Those of which the history says nothing are not applied.
    """

    history: History
    limits: dict[str, float]

    @cached_property
    def applied(self) -> list[str]:
        return [cause for cause in self.limits if cause in self._values]

    @cached_property
    def _values(self) -> dict[str, np.ndarray]:
        """The values that the limits are held against. The wind is at times a gust, whether or not one is reported."""
        values = self.history.values
        return values | ({"gust": np.fmax(values.get("gust", np.nan), values["wind"])} if "wind" in values else {})

    @cached_property
    def is_known(self) -> np.ndarray:
        """By hour and cell: whether it has every value that a limit asks for."""
        values = self._values
        return ~np.any([np.isnan(values[cause]) for cause in self.applied or list(values)[:1]], axis=0)

    def is_beyond(self, cause: str) -> np.ndarray:
        if cause not in self.applied:
            return np.zeros_like(self.is_known)
        return self.is_known & (LIMITS[cause].sign * (self._values[cause] - self.limits[cause]) > _ROUNDING)

    @cached_property
    def _beyond(self) -> dict[str, np.ndarray]:
        return {cause: self.is_beyond(cause) for cause in self.applied}

    @cached_property
    def is_flyable(self) -> np.ndarray:
        return self.is_known & ~np.any([np.zeros_like(self.is_known), *self._beyond.values()], axis=0)

    @cached_property
    def _known_rows(self) -> np.ndarray:
        return np.flatnonzero(self.is_known.any(axis=(1, 2)))

    def rows_from(self, posix_s: float, period_s: float) -> np.ndarray:
        """For each clock hour of a period, the nearest row of the history that is known, or -1 if none is near."""
        wanted = np.arange(math.floor(posix_s / HOUR_S), math.ceil((posix_s + period_s) / HOUR_S))
        if not len(rows := self._known_rows):
            return np.full(len(wanted), -1)
        hours = self.history.hours[rows]
        after = np.searchsorted(hours, wanted).clip(0, len(hours) - 1)
        before = np.maximum(after - 1, 0)
        nearest = np.where(np.abs(hours[after] - wanted) < np.abs(hours[before] - wanted), after, before)
        return np.where(np.abs(hours[nearest] - wanted) <= _MOST_BRIDGED_H, rows[nearest], -1)

    def groundings(self, posix_s: float, period_s: float) -> list[Grounding]:
        """When and where no drone may fly in a period, in seconds from its start. An unknown hour is such."""
        history, rows, found = self.history, self.rows_from(posix_s, period_s), []
        ends_s = [-math.inf, *(HOUR_S * np.arange(1, len(rows)) - posix_s % HOUR_S).tolist(), math.inf]
        masks = [~self.is_flyable[row] | (row < 0) for row in rows]
        for _, run in itertools.groupby(range(len(rows)), lambda at: masks[at].tobytes()):
            hours = list(run)
            if (mask := masks[hours[0]]).any():
                causes = [
                    cause for cause, is_beyond in self._beyond.items() if is_beyond[rows[hours][rows[hours] >= 0]].any()
                ]
                name = f"{', '.join(causes) or 'no value'} in {history.label}"
                cells = None if mask.all() else Grid(history.label, mask, history.transform, history.crs)
                found.append(Grounding(name, Span(ends_s[hours[0]], ends_s[hours[-1] + 1]), cells))
        return found
