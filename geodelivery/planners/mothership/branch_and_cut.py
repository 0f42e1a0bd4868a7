"""Branch and cut, to raise a lower bound.

HiGHS has its own, but that takes no cuts on the way and no order of branching. Here a few variables decide most of the
bound: the number of slots, and how long the vehicle stays where.
"""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from geodelivery.planners.mothership.highs_wrapper import Program
from geodelivery.planners.mothership.lp_relaxation import Basis, Relaxation, Vertex

_FRACTIONAL = 1e-5
_PRIOR_BRANCHINGS = 0.5
"""What is known of a variable's kind counts as so many branchings on the variable itself."""
_LEAST_RISE = 1e-6
_DIVING_SHARE = 0.5
_CUT_DEPTH = 6
_MOST_CUT_ROUNDS = 40

_DOWN, _UP = 0, 1


class _Branch(NamedTuple):
    variable: int
    side: int
    distance: float  # from its value in the parent to its new limit


class _Node(NamedTuple):
    bound: float
    number: int  # breaks ties
    depth: int
    least: np.ndarray  # these two are for the whole-number variables
    most: np.ndarray
    branch: _Branch | None = None
    basis: Basis | None = None


class Tree:
    """The tree of a branch and cut.

    `urgency` says how much sooner than others a variable is branched on. Those of equal urgency are of one kind.

    `separate` adds the cuts that a solution breaks to the program, and returns how many.
    """

    def __init__(
        self, program: Program, urgency: Callable[[Any], float], separate: Callable[[dict[Any, float]], int]
    ) -> None:
        self.relaxation = Relaxation(program)
        self.separate = separate
        self.urgency = np.array([urgency(name) for name in self.relaxation.whole_names])
        self.kinds = np.unique(self.urgency, return_inverse=True)[1]
        self.rises = np.zeros((2, len(self.kinds)))
        self.branchings = np.zeros((2, len(self.kinds)))
        self.numbers = itertools.count()
        self.open = [_Node(-math.inf, next(self.numbers), 0, np.zeros(len(self.kinds)), self.relaxation.most)]
        self.closed_bound = math.inf
        self.root: dict[Any, float] = {}
        self._diving: _Node | None = None

    @property
    def bound(self) -> float:
        """The least that any solution is worth."""
        waiting = [node.bound for node in (*self.open[:1], self._diving) if node]
        return min([self.closed_bound, *waiting])

    @property
    def is_exhausted(self) -> bool:
        return not self.open and not self._diving

    def step(self, cutoff: float, seconds: float, tick: Callable[[], None]) -> None:
        """Solve one node. Nothing above `cutoff` is explored."""
        # While it is being solved it still counts for the bound, so that Ctrl-C loses no part of the tree.
        node = self._diving = self._diving or heapq.heappop(self.open)
        cutoff = min(cutoff, self.closed_bound)
        vertex = self._solve(node, cutoff, seconds, tick)
        if not node.depth:
            self.root = vertex.values or {}
        if _fractional(vertex).any() and vertex.bound < cutoff:
            self._branch(node, vertex, cutoff)
        else:
            self.closed_bound = min(self.closed_bound, max(node.bound, vertex.bound))
            self._diving = None

    def _solve(self, node: _Node, cutoff: float, seconds: float, tick: Callable[[], None]) -> Vertex:
        if node.bound >= cutoff:
            return Vertex(node.bound)
        # The root is solved to its end, since it may prove more than was asked for.
        self.relaxation.begin(node.least, node.most, node.basis, cutoff if node.depth else math.inf, seconds)
        vertex = self.relaxation.solve(tick)
        if node.branch and vertex.bound > -math.inf:
            variable, side, distance = node.branch
            self.rises[side, variable] += (min(vertex.bound, cutoff) - node.bound) / distance
            self.branchings[side, variable] += 1
        for _ in range(_MOST_CUT_ROUNDS):
            self._diving = node._replace(bound=max(node.bound, vertex.bound))
            if vertex.values is None or (node.depth > _CUT_DEPTH and _fractional(vertex).any()):
                break
            if not self.separate(vertex.values):
                break
            tighter = self.relaxation.solve(tick)
            if tighter.bound == -math.inf:
                break
            vertex = tighter
        return vertex

    def _branch(self, node: _Node, vertex: Vertex, cutoff: float) -> None:
        """Split a node.

        Dives into the upper branch, whose solutions are sooner whole, unless other nodes lag far behind.
        """
        least, most = self._narrowed(node, vertex, cutoff)
        variable = self._choose(vertex)
        value = vertex.whole[variable]
        lower, upper = most.copy(), least.copy()
        lower[variable] = math.floor(value)
        upper[variable] = math.ceil(value)
        down = _Branch(variable, _DOWN, value - lower[variable])
        up = _Branch(variable, _UP, upper[variable] - value)
        depth = node.depth + 1
        heapq.heappush(self.open, _Node(vertex.bound, next(self.numbers), depth, least, lower, down, vertex.basis))
        above = _Node(vertex.bound, next(self.numbers), depth, upper, most, up)
        lowest = self.open[0].bound
        self._diving = None
        if vertex.bound - lowest <= _DIVING_SHARE * (cutoff - lowest):
            self._diving = above
        else:
            heapq.heappush(self.open, above._replace(basis=vertex.basis))

    def _narrowed(self, node: _Node, vertex: Vertex, cutoff: float) -> tuple[np.ndarray, np.ndarray]:
        """The limits of a node's variables, narrowed.

        A variable's reduced cost says how far it can leave its limit before the value passes the cutoff.
        """
        self.closed_bound = min(self.closed_bound, cutoff)
        reach = np.floor((cutoff - vertex.bound) / np.maximum(abs(vertex.reduced_costs), 1e-12))
        most = np.where(vertex.reduced_costs > 0, np.minimum(node.most, np.ceil(vertex.whole) + reach), node.most)
        least = np.where(vertex.reduced_costs < 0, np.maximum(node.least, np.floor(vertex.whole) - reach), node.least)
        return least, most

    def _choose(self, vertex: Vertex) -> int:
        """The variable that should raise the bound most in both branches, going by the branchings so far."""
        below = vertex.whole % 1
        score = self.urgency * _fractional(vertex)
        for side, distance in ((_DOWN, below), (_UP, 1 - below)):
            rises, count = self.rises[side], self.branchings[side]
            of_kind = (np.bincount(self.kinds, rises) + 1e-3) / (np.bincount(self.kinds, count) + 1)
            expected = (rises + _PRIOR_BRANCHINGS * of_kind[self.kinds]) / (count + _PRIOR_BRANCHINGS)
            score *= np.maximum(expected * distance, _LEAST_RISE)
        return int(score.argmax())


def _fractional(vertex: Vertex) -> np.ndarray:
    return abs(vertex.whole - vertex.whole.round()) > _FRACTIONAL
