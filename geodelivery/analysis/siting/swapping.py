"""A first answer: open the sites that help most, and swap one for another while that helps.

All swaps are priced in one pass over the demand (Whitaker 1983; Resende and Werneck 2007).
"""

from typing import NamedTuple

import numpy as np

from geodelivery.analysis.siting.question_and_answer import Table, Terms
from geodelivery.jit.compiled import kernel

_ROUNDING = 1e-12


class Moves(NamedTuple):
    """The `total` cost, what opening each site would save, and what swapping it for each open site would."""

    total: float
    opening: np.ndarray
    swapping: np.ndarray


@kernel
def _price_moves(table: Table, slots: np.ndarray, gains: np.ndarray, losses: np.ndarray, extra: np.ndarray) -> float:
    """Work out what opening, closing and swapping each site would change.

    `slots` numbers the open sites, and is -1 for the others. Returns the total cost.
    """
    total = 0.0
    for point in range(len(table.unserved)):
        first = second = table.unserved[point]
        slot, end = -1, table.sites.shape[1]
        for at in range(end):
            cost, open_slot = table.costs[point, at], slots[table.sites[point, at]]
            if cost >= second or (open_slot >= 0 and slot >= 0):
                second, end = cost, at
                break
            if open_slot >= 0:
                first, slot = cost, open_slot
        total += first
        if slot >= 0:
            losses[slot] += second - first
        for at in range(end):
            cost, site = table.costs[point, at], table.sites[point, at]
            gains[site] += max(first - cost, 0.0)
            if slot >= 0:
                extra[site, slot] += second - max(cost, first)
    return total


def moves_of(table: Table, terms: Terms, is_open: np.ndarray, charges: np.ndarray | None = None) -> Moves:
    """What each move would save.

    A move that the terms forbid saves minus infinity. `charges` are added for the sites that are open.
    """
    opened = np.flatnonzero(is_open)
    slots = np.where(is_open, np.cumsum(is_open) - 1, -1)
    gains, losses, extra = np.zeros(len(slots)), np.zeros(len(opened)), np.zeros((len(slots), len(opened)))
    total = _price_moves(table, slots, gains, losses, extra)
    if charges is not None:
        total, gains, losses = total + charges[opened].sum(), gains - charges, losses - charges[opened]
    gains[is_open], losses[terms.keep[opened]] = -np.inf, np.inf
    left = terms.left_by(is_open)
    swapping = np.where(terms.fees[:, None] - terms.fees[opened] <= left, gains[:, None] - losses + extra, -np.inf)
    return Moves(total, np.where((terms.fees <= left) & (len(opened) < terms.count), gains, -np.inf), swapping)


def descend(
    table: Table, terms: Terms, is_open: np.ndarray, charges: np.ndarray | None = None
) -> tuple[float, np.ndarray]:
    """Open as many sites as the terms allow, and swap until no swap helps. Returns the total cost, and the sites."""
    is_open, before = is_open.copy(), np.inf
    while True:
        moves = moves_of(table, terms, is_open, charges)
        if moves.opening.max() > -np.inf:
            is_open[moves.opening.argmax()], before = True, np.inf
        elif moves.total < before and moves.swapping.max(initial=0) > _ROUNDING * moves.total:
            site, slot = np.unravel_index(moves.swapping.argmax(), moves.swapping.shape)
            is_open[[np.flatnonzero(is_open)[slot], site]], before = (False, True), moves.total
        else:
            return moves.total, is_open


def neighbours(table: Table, terms: Terms, is_open: np.ndarray, most: int) -> list[np.ndarray]:
    """The best choices that differ from one by a single swap."""
    savings, opened, found = moves_of(table, terms, is_open).swapping, np.flatnonzero(is_open), []
    for flat in np.argsort(-savings, axis=None, kind="stable")[: min(most, np.isfinite(savings).sum())]:
        site, slot = np.unravel_index(flat, savings.shape)
        found.append(is_open.copy())
        found[-1][[opened[slot], site]] = False, True
    return found
