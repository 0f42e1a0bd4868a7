"""Share the orders in view among the drones' rotas, by taking a few out and putting each back where it costs least."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner, kernel
from geodelivery.planners.dispatch.rota_evaluation import Outlook, cost_from, fly, sortie_end

_STEPS_PER_ORDER = 25
_MOST_STEPS = 200
_MOST_TAKEN_OUT = 5
_WHOLE_SORTIES_SHARE = 0.3
_THRESHOLD_S = 300.0
"""A step may make the rotas worse by this much waiting at first, and by nothing in the end."""


class Rotas(NamedTuple):
    """The rota of each drone."""

    stops: np.ndarray
    length: np.ndarray
    cost: np.ndarray


class Scratch(NamedTuple):
    trial: Rotas
    kept: Rotas
    rota: np.ndarray
    is_out: np.ndarray  # by order
    runs: np.ndarray  # what is to be put back, written as a rota. Each run of orders stays together.


def share(outlook: Outlook) -> Rotas:
    """The cheapest rotas found in a set number of steps. The same outlook always gives the same."""
    rows = len(outlook.metres)
    drones = len(outlook.ready_s)
    best, trial, kept = (
        Rotas(np.zeros((drones, 2 * rows), np.int64), np.zeros(drones, np.int64), np.zeros(drones)) for _ in range(3)
    )
    scratch = Scratch(trial, kept, np.zeros(2 * rows, np.int64), np.zeros(rows, np.int64), np.zeros(2 * rows, np.int64))
    nearest = 1 + np.argsort(outlook.metres[:, 1:], axis=1, kind="stable")
    steps = min(_MOST_STEPS, _STEPS_PER_ORDER * (rows - 2))
    _search(outlook, best, scratch, nearest, _dice()[:steps])
    return best


@cache
def _dice() -> np.ndarray:
    """A row for each step: its kind, two for what it takes out, and the rest for the order of putting back."""
    return np.random.default_rng(0).random((_MOST_STEPS, 3 + _MOST_TAKEN_OUT))


@kernel
def _search(outlook: Outlook, best: Rotas, scratch: Scratch, nearest: np.ndarray, dice: np.ndarray) -> None:
    trial = scratch.trial
    for order in range(1, len(nearest)):
        scratch.runs[0] = order
        _put_back(outlook, scratch, 0, 1)
    _copy(trial, scratch.kept)
    _copy(trial, best)
    for step in range(len(dice)):
        scratch.is_out[:] = 0
        if dice[step, 0] < _WHOLE_SORTIES_SHARE:
            length = _pick_sorties(scratch, dice[step])
        else:
            length = _pick_neighbours(scratch, nearest, dice[step])
        _take_out(outlook, scratch)
        first = 0
        while first < length and _total(trial) < math.inf:
            end = sortie_end(scratch.runs, first)
            _put_back(outlook, scratch, first, end)
            first = end + 1
        if _total(trial) < _total(best) - 1e-3:
            _copy(trial, best)
        if _total(trial) < _total(scratch.kept) + _THRESHOLD_S * (1 - step / len(dice)):
            _copy(trial, scratch.kept)
        else:
            _copy(scratch.kept, trial)


@inlined
def _total(rotas: Rotas) -> float:
    total = 0.0
    for drone in range(len(rotas.cost)):
        total += rotas.cost[drone]
    return total


@inner
def _copy(source: Rotas, target: Rotas) -> None:
    for drone in range(len(source.cost)):
        target.cost[drone] = source.cost[drone]
        target.length[drone] = source.length[drone]
        for at in range(source.length[drone]):
            target.stops[drone, at] = source.stops[drone, at]


@inner
def _pick_neighbours(scratch: Scratch, nearest: np.ndarray, dice: np.ndarray) -> int:
    """Some orders that lie near each other, each as a run of its own and shuffled. Returns the length of the runs."""
    orders = len(nearest) - 1
    centre = 1 + int(dice[1] * orders)
    count = min(orders, 2 + int(dice[2] * (_MOST_TAKEN_OUT - 1)))
    for rank in range(count):
        order = nearest[centre, rank]
        other = int(dice[3 + rank] * (rank + 1))
        scratch.runs[2 * rank] = scratch.runs[2 * other]
        scratch.runs[2 * rank + 1] = 0
        scratch.runs[2 * other] = order
        scratch.is_out[order] = 1
    return 2 * count


@inner
def _pick_sorties(scratch: Scratch, dice: np.ndarray) -> int:
    """The sorties of two orders, each as one run. An order that is in none is a run by itself."""
    length = 0
    for die in range(1, 3):
        order = 1 + int(dice[die] * (len(scratch.is_out) - 1))
        if scratch.is_out[order]:
            continue
        end = _copy_sortie(scratch.trial, order, scratch.runs, length)
        for at in range(length, end):
            scratch.is_out[scratch.runs[at]] = 1
        scratch.runs[end] = 0
        length = end + 1
    return length


@inlined
def _copy_sortie(rotas: Rotas, order: int, runs: np.ndarray, to: int) -> int:
    """Copy a sortie, and return where the copy ends."""
    for drone in range(len(rotas.length)):
        rota = rotas.stops[drone]
        first = 0
        for at in range(rotas.length[drone]):
            if rota[at] == 0:
                first = at + 1
            elif rota[at] == order:
                count = sortie_end(rota, first) - first
                for step in range(count):
                    runs[to + step] = rota[first + step]
                return to + count
    runs[to] = order
    return to + 1


@inner
def _take_out(outlook: Outlook, scratch: Scratch) -> None:
    rotas = scratch.trial
    for drone in range(len(rotas.length)):
        rota = rotas.stops[drone]
        length = 0
        for at in range(rotas.length[drone]):
            ends_nothing = rota[at] == 0 and (length == 0 or rota[length - 1] == 0)
            if not (scratch.is_out[rota[at]] or ends_nothing):
                rota[length] = rota[at]
                length += 1
        if length < rotas.length[drone]:
            rotas.length[drone] = length
            rotas.cost[drone] = cost_from(outlook, outlook.type_of[drone], rota, 0, length, outlook.ready_s[drone])


class Position(NamedTuple):
    drone: int
    at: int
    is_new_sortie: bool


@inner
def _put_back(outlook: Outlook, scratch: Scratch, run_first: int, run_end: int) -> None:
    """Put a run into a sortie or as a new one, wherever that costs least. A run that fits nowhere stays out."""
    rotas = scratch.trial
    run = scratch.runs[run_first:run_end]
    best = Position(-1, 0, False)
    best_change = 0.0
    for drone in range(len(rotas.length)):
        kind = outlook.type_of[drone]
        rota = rotas.stops[drone]
        ready_s = outlook.ready_s[drone]
        change_before = -rotas.cost[drone]
        first = 0
        while first <= rotas.length[drone]:
            end = first
            last_at = first - 1
            if first < rotas.length[drone]:
                end = sortie_end(rota, first)
                if end - first + len(run) <= outlook.types[kind].parcels:
                    last_at = end
            # The place before the sortie's first stands for a new sortie ahead of it.
            for at in range(first - 1, last_at + 1):
                position = Position(drone, max(at, first), at < first)
                length = _write_with(rotas, position, run, scratch.rota)
                change = change_before + cost_from(outlook, kind, scratch.rota, first, length, ready_s)
                if change < best_change - 1e-3:
                    best = position
                    best_change = change
            if first < rotas.length[drone]:
                flown = fly(outlook, kind, rota, first, end, ready_s)
                change_before += flown.cost
                ready_s = flown.ready_s
            first = end + 1
    if best.drone >= 0:
        rotas.length[best.drone] = _write_with(rotas, best, run, scratch.rota)
        rotas.cost[best.drone] += best_change
        for at in range(rotas.length[best.drone]):
            rotas.stops[best.drone, at] = scratch.rota[at]


@inlined
def _write_with(rotas: Rotas, position: Position, run: np.ndarray, target: np.ndarray) -> int:
    """Write a drone's rota with a run at a position. Returns its length."""
    rota = rotas.stops[position.drone]
    for at in range(position.at):
        target[at] = rota[at]
    added = len(run)
    for at in range(added):
        target[position.at + at] = run[at]
    if position.is_new_sortie:
        target[position.at + added] = 0
        added += 1
    for at in range(position.at, rotas.length[position.drone]):
        target[at + added] = rota[at]
    return rotas.length[position.drone] + added
