"""A program without its whole-number rule, kept in HiGHS so that each solve starts where the last one ended."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np

from geodelivery.highs import new_highs, run
from geodelivery.planners.mothership.highs_wrapper import Program

_SCALE = 1000.0
"""The costs are small beside HiGHS's tolerances, so they are multiplied by this."""
_Status = highspy.HighsModelStatus


class Basis(NamedTuple):
    """Where the simplex method stood, and the size that the program then had."""

    statuses: Any
    columns: int
    rows: int


class Vertex(NamedTuple):
    """A solution of the linear program.

    `values` is None if nothing lies below the cutoff, and if the time ran out, which leaves no bound either.
    """

    bound: float
    values: dict[Any, float] | None = None  # of the variables that are not 0
    whole: np.ndarray = np.zeros(0)  # these two are for the whole-number variables
    reduced_costs: np.ndarray = np.zeros(0)
    basis: Basis | None = None


class Relaxation:
    """The linear relaxation of a program.

    It follows the program as that gains rows, and variables which need not be whole.
    """

    def __init__(self, program: Program) -> None:
        self.program = program
        self.highs = new_highs({})
        self.columns = np.flatnonzero(program.is_whole).astype(np.int32)
        self.whole_names = [name for name, is_whole in zip(program.index, program.is_whole) if is_whole]
        self.most = np.array(program.most, float)[self.columns]
        self.cutoff = math.inf
        program.load(self.highs, _SCALE)

    def begin(self, least: np.ndarray, most: np.ndarray, basis: Basis | None, cutoff: float, seconds: float) -> None:
        """Set the limits of the whole-number variables, and the time for all solves until they are set again."""
        highs = self.highs
        self.cutoff = cutoff
        highs.changeColsBounds(len(self.columns), self.columns, least, most)
        highs.setOptionValue("objective_bound", cutoff * _SCALE)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        if basis is None:
            return
        if basis.rows < highs.getNumRow():
            basis.statuses.col_status += [highspy.HighsBasisStatus.kLower] * (highs.getNumCol() - basis.columns)
            basis.statuses.row_status += [highspy.HighsBasisStatus.kBasic] * (highs.getNumRow() - basis.rows)
        highs.setBasis(basis.statuses)

    def solve(self, tick: Callable[[], None]) -> Vertex:
        highs = self.highs
        self.program.load(highs, _SCALE)
        if run(highs, tick):
            raise KeyboardInterrupt
        status = highs.getModelStatus()
        if status == _Status.kInfeasible:
            return Vertex(math.inf)
        if status == _Status.kObjectiveBound:
            return Vertex(self.cutoff)
        if status != _Status.kOptimal:
            return Vertex(-math.inf)
        bound = highs.getObjectiveValue() / _SCALE
        if bound >= self.cutoff:
            return Vertex(bound)
        solution = highs.getSolution()
        values = np.array(solution.col_value)
        reduced_costs = np.array(solution.col_dual)[self.columns] / _SCALE
        basis = Basis(highs.getBasis(), highs.getNumCol(), highs.getNumRow())
        return Vertex(bound, self.program.named(values), values[self.columns], reduced_costs, basis)
