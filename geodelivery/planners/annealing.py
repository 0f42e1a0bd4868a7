"""The annealing loop. A change that is worse is kept with a chance that falls with the temperature."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined
from geodelivery.jit.random_numbers import uniform


class Cooling(NamedTuple):
    """A change that adds as much value as the temperature is kept with a chance of 1 / e."""

    steps: int
    first_temperature: float
    last_temperature: float


@inlined
def anneal(attempt: Callable[[Any, float], None], walk: Any, cooling: Cooling, random: np.ndarray) -> None:
    """Take some steps of simulated annealing.

    `attempt` makes one change to `walk`, and takes it back if that adds more than a value.
    """
    temperature = cooling.first_temperature
    factor = (cooling.last_temperature / cooling.first_temperature) ** (1 / cooling.steps)
    for _ in range(cooling.steps):
        attempt(walk, -temperature * math.log(uniform(random)))
        temperature *= factor


def cooling_of(steps: int, hot: float, cold: float, start: float, end: float) -> Cooling:
    """The cooling for the part of a search from one share of its course to another."""
    return Cooling(steps, hot * (cold / hot) ** start, hot * (cold / hot) ** end)
