"""The map behind a problem that is too large to have matrices. It gives them for a few places at a time."""

from typing import Protocol, TypeVar

import numpy as np

from geodelivery.model.problem import Problem


class Block(Protocol):
    @property
    def problem(self) -> Problem: ...


B_co = TypeVar("B_co", bound=Block, covariant=True)


class Atlas(Protocol[B_co]):
    """Gives the matrices of a few places at a time.

    It travels to other machines, and its `repr` differs wherever its legs would.
    """

    xy: np.ndarray

    def block(self, problem: Problem, places: np.ndarray, flown: np.ndarray, *, final: bool) -> B_co:
        """A problem with its drives and flights. Its place `n` is the atlas's `places[n]`.

        `flown` has pairs of a launch place and an address that must have a path. Turning round
        takes time only in a `final` block.
        """
