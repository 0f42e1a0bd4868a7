"""An integer program whose first variables say which sites are open, for HiGHS."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from geodelivery.analysis.siting.question_and_answer import Deadline, Terms
from geodelivery.highs import new_highs, run


class Solved(NamedTuple):
    """What HiGHS has found.

    `is_open` is None if nothing was found. The `bound` is infinite if there is nothing to find.
    """

    is_open: np.ndarray | None
    bound: float
    is_finished: bool


def solve(
    prices: np.ndarray, rows: Any, least: np.ndarray, terms: Terms, deadline: Deadline, may_open: Any = True
) -> Solved:
    """Minimise the `prices` of variables between 0 and 1, such that the sparse `rows` add up to at least `least`."""
    if (left_s := deadline.left_s) <= 0:
        return Solved(None, -math.inf, False)
    sites, others = len(terms.keep), np.zeros(len(prices) - len(terms.keep))
    limits = sparse.csr_array([np.r_[np.ones(sites), others], np.r_[terms.fees, others]])
    matrix = sparse.vstack([rows, limits], format="csr")
    highs = new_highs({"time_limit": left_s, "mip_rel_gap": 0.0, "mip_abs_gap": 1e-7})
    highs.addVars(len(prices), np.r_[terms.keep, others], np.r_[np.ones(sites) * may_open, others + 1])
    highs.changeColsCost(len(prices), np.arange(len(prices)), prices)
    highs.changeColsIntegrality(sites, np.arange(sites), np.ones(sites, np.uint8))
    lower, upper = np.r_[least, 0, 0], np.r_[np.full(len(least), np.inf), terms.count, terms.budget]
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    is_stopped: list[bool] = []
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(is_stopped)))
    if run(highs, lambda: deadline.left_s, lambda: is_stopped.append(True)):
        raise KeyboardInterrupt
    status, info = highs.getModelStatus(), highs.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Solved(None, math.inf, True)
    has_one = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    is_open = np.array(highs.getSolution().col_value[:sites]) > 0.5 if has_one else None
    return Solved(
        is_open, info.mip_dual_bound if info.valid else -math.inf, status == highspy.HighsModelStatus.kOptimal
    )
