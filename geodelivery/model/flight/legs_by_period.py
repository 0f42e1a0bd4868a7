"""The day in periods, where the closed areas or the wind change in its course."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from geodelivery.model.dispatch_fleet import Airways

MARGIN_S = 120.0
"""No flight is in an area from this long before it closes until this long after it opens."""


class WindStep(NamedTuple):
    """The strongest wind in the study area, in one step of a forecast. The times of the steps overlap."""

    from_s: float
    until_s: float
    strongest_ms: float


class ByLeg(Protocol):
    """A figure for each pair of places. It may be a matrix, hold only some legs, or find each as it is asked for."""

    def __getitem__(self, pair: Any, /) -> Any: ...


@dataclass(frozen=True, eq=False)
class Period:
    """The legs of one part of the day.

    A sortie keeps to the legs of the period in which it takes off. `fly_s` is one leg without a load, from take-off to
    landing, and is infinite where there is no way. `grounded` says why no drone can use a place. In dispatch,
    `airways` stand behind the legs.

    A leg, with the hand-over or the wait at its end, must be over by its `open_until_s`.
    """

    from_s: float
    fly_s: Mapping[str, ByLeg]  # by type of drone
    fly_m: ByLeg
    open_until_s: ByLeg
    grounded: dict[int, str] = field(default_factory=dict)
    airways: Airways | None = None


@dataclass(frozen=True, eq=False)
class Sparse:
    """A matrix from place to place that holds only some legs. All those of a problem share their `columns`."""

    columns: np.ndarray
    values: np.ndarray

    def __getitem__(self, pair: Any) -> Any:
        return self.values[self.columns[pair]]


@dataclass(frozen=True)
class Uniform:
    """A matrix that has one value throughout."""

    value: float

    def __getitem__(self, pair: Any) -> float:
        return self.value


NEVER = Uniform(math.inf)
NO_FLIGHTS = Period(0.0, {"drone": NEVER}, NEVER, NEVER)


def sparse(figures: ByLeg) -> Sparse:
    """The figures of a period of a changing sky, in the modes with trucks."""
    assert isinstance(figures, Sparse)
    return figures
