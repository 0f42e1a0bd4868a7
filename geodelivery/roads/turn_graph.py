"""Which arc may follow which: the graph that searches run on."""

from typing import NamedTuple

import numpy as np

from geodelivery.model.map_inputs import Access, RoadLinks
from geodelivery.roads.banned_turns import Run, banned_runs
from geodelivery.roads.cut_at_junctions import Edges
from geodelivery.roads.directed_arcs import Arcs


class Moves(NamedTuple):
    """Which state of a truck may follow which.

    A truck's state is the arc that it has just driven. The first states are the arcs themselves.

    The others stand for an arc in the middle of a run that a restriction watches. The moves from a state are those from
    `first[state]` up to the next state's. Each leads `to` a state, and makes `entries` into roads for access only.
    """

    arc: np.ndarray
    first: np.ndarray
    to: np.ndarray
    entries: np.ndarray


def build_moves(arcs: Arcs, edges: Edges, links: RoadLinks) -> Moves:
    before, after = _at_junctions(arcs)
    arc, before, after = _without_banned(before, after, len(arcs.edge), banned_runs(arcs, edges, links))
    order = np.argsort(before, kind="stable")
    before, after = before[order], after[order]
    left, entered = arcs.access[arc[before]], arcs.access[arc[after]]
    is_gate = np.r_[edges.is_gate, np.zeros(arcs.node_count - edges.node_count, bool)]
    turns_round = arc[after] == arcs.twin[arc[before]]
    passes_gate = is_gate[arcs.head[arc[before]]] & ~turns_round
    entries = ((entered != Access.OPEN) & (entered != left)).astype(np.int8) + passes_gate
    return Moves(arc, np.searchsorted(before, np.arange(len(arc) + 1)), after.astype(np.int32), entries)


def _at_junctions(arcs: Arcs) -> tuple[np.ndarray, np.ndarray]:
    """Every pair of arcs that meet. A truck turns round only where its road ends, or goes on only for access."""
    counts = np.diff(arcs.first_from)[arcs.head]
    before = np.repeat(np.arange(len(counts)), counts)
    after = arcs.first_from[arcs.head[before]] + np.arange(len(before)) - (np.cumsum(counts) - counts)[before]
    turns_round = after == arcs.twin[before]
    goes_on = ~turns_round & ((arcs.access[after] == Access.OPEN) | (arcs.access[after] == arcs.access[before]))
    is_dead_end = np.bincount(before, goes_on, len(counts)) == 0
    kept = ~turns_round | is_dead_end[before]
    return before[kept], after[kept]


def _without_banned(
    before: np.ndarray, after: np.ndarray, count: int, banned: set[Run]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each state's arc, and the moves between states. A run of several arcs needs states that remember its start."""
    begun = sorted({run[:length] for run in banned for length in range(2, len(run))})
    state_of = {run: count + number for number, run in enumerate(begun)}
    first = np.searchsorted(before, np.arange(count + 1))
    watched = sorted({run[0] for run in banned})
    moves = []
    for run, state in [*(((arc,), arc) for arc in watched), *state_of.items()]:
        for arc in after[first[run[-1]] : first[run[-1] + 1]].tolist():
            endings = [(*run[start:], arc) for start in range(len(run))]
            if banned.isdisjoint(endings):
                moves.append((state, next((state_of[ending] for ending in endings if ending in state_of), arc)))
    free, added = ~np.isin(before, watched), np.array(moves, int).reshape(-1, 2)
    arcs = np.r_[np.arange(count), np.array([run[-1] for run in begun], int)]
    return arcs, np.r_[before[free], added[:, 0]], np.r_[after[free], added[:, 1]]
