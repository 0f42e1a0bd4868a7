"""Small changes to an order of items. Each writes its trial into `order`, and says which part differs."""

from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner
from geodelivery.jit.random_numbers import below, uniform
from geodelivery.planners.one_drone.problem_arrays import Tables
from geodelivery.planners.one_drone.split import NOWHERE, State

_NEAR = 10
_FAR_CHANCE = 0.15
_NEXT_IN_ORDER_CHANCE = 0.2
"""Neighbours in the order decide the sorties, whether or not they are near on the map."""
_DROP_SITE_CHANCE = 0.3
_REVERSE_BELOW, _SWAP_BELOW = 0.25, 0.4


class Change(NamedTuple):
    """The positions from `first` up to `intact` are new."""

    first: int
    intact: int


@inner
def propose(tables: Tables, state: State, random: np.ndarray, item: int) -> Change:
    """Try a move on a parcel or a site. A parcel that is not in the order stays out."""
    present = _placed(tables, state, item)
    other = _other_position(tables, state, random, item, present)
    is_site = item >= tables.rules[0].parcels
    if present == NOWHERE:
        return _add_site(state, item, other + below(random, 2)) if is_site else Change(NOWHERE, NOWHERE)
    at = state.seats[present].at
    way = uniform(random)
    if is_site and uniform(random) < _DROP_SITE_CHANCE:
        return _drop(state, at)
    if at == other:
        is_plain = present == item and tables.items[item].flies
        state.order[at] = item + tables.rules[0].first_loop if is_plain else item
        return Change(at, at + 1)
    if way < _REVERSE_BELOW:
        return _reverse(state, random, min(at, other), max(at, other))
    if way < _SWAP_BELOW:
        state.order[at] = state.kept[other]
        state.order[other] = present
        return Change(min(at, other), max(at, other) + 1)
    return _move_stretch(tables, state, random, item, at, other)


@inlined
def undo(state: State, change: Change) -> None:
    totals = state.totals[0]
    end = change.intact if totals.size == totals.kept_size else totals.kept_size
    _copy(state, change.first, change.first, end - change.first, False)
    totals.size = totals.kept_size


@inlined
def _placed(tables: Tables, state: State, item: int) -> int:
    """The form of a parcel or a site that is in the order: itself or its loop. NOWHERE if neither is."""
    if state.seats[item].at != NOWHERE:
        return item
    loop = item + tables.rules[0].first_loop
    return loop if item < tables.rules[0].parcels and state.seats[loop].at != NOWHERE else NOWHERE


@inlined
def _other_position(tables: Tables, state: State, random: np.ndarray, item: int, present: int) -> int:
    last = state.totals[0].kept_size - 2
    known = tables.near.shape[1]
    reach = known if uniform(random) < _FAR_CHANCE else min(_NEAR, known)
    neighbour = _placed(tables, state, tables.near[item, min(1 + below(random, reach), known - 1)])
    if present != NOWHERE and uniform(random) < _NEXT_IN_ORDER_CHANCE:
        return min(max(state.seats[present].at + below(random, 9) - 4, 1), last)
    return 1 + below(random, last) if neighbour == NOWHERE else state.seats[neighbour].at


@inlined
def _copy(state: State, to: int, first: int, count: int, backwards: bool) -> None:
    """Copy a stretch from the kept order to the one on trial."""
    for step in range(count):
        state.order[to + step] = state.kept[first + (count - 1 - step if backwards else step)]


@inlined
def _add_site(state: State, item: int, at: int) -> Change:
    totals = state.totals[0]
    state.order[at] = item
    _copy(state, at + 1, at, totals.kept_size - at, False)
    totals.size += 1
    return Change(at, at + 1)


@inlined
def _drop(state: State, at: int) -> Change:
    totals = state.totals[0]
    _copy(state, at, at + 1, totals.kept_size - at - 1, False)
    totals.size -= 1
    return Change(at, at)


@inlined
def _reverse(state: State, random: np.ndarray, first: int, last: int) -> Change:
    """Make two positions neighbours."""
    if last - first > 1:
        if uniform(random) < 0.5:
            first += 1
        else:
            last -= 1
    _copy(state, first, first, last - first + 1, True)
    return Change(first, last + 1)


@inlined
def _move_stretch(tables: Tables, state: State, random: np.ndarray, item: int, at: int, other: int) -> Change:
    """Move a stretch of the order.

    The stretch has the item at one end, and that end goes next to the other position.
    """
    runs_on = uniform(random) < 0.5
    goes_after = uniform(random) < 0.5
    if runs_on:
        count = _length(random, (other if other > at else state.totals[0].kept_size - 1) - at)
        start = at
    else:
        count = _length(random, at - other if other < at else at)
        start = at - count + 1
    gap = other + 1 if goes_after else other
    moved_to = gap
    if gap <= start:
        _copy(state, gap + count, gap, start - gap, False)
    else:
        moved_to = gap - count
        _copy(state, start, start + count, moved_to - start, False)
    _copy(state, moved_to, start, count, runs_on != goes_after)
    if count == 1:
        state.order[moved_to] = _some_form(tables, random, item)
    return Change(min(start, gap), max(start + count, gap))


@inlined
def _length(random: np.ndarray, most: int) -> int:
    way = uniform(random)
    if way < 0.5:
        return 1
    return min(most, 2 + below(random, 2) if way < 0.8 else 4 + below(random, 12))


@inlined
def _some_form(tables: Tables, random: np.ndarray, item: int) -> int:
    info = tables.items[item]
    if tables.rules[0].loops and info.flies and uniform(random) < (0.08 if info.by_truck else 0.5):
        return item + tables.rules[0].first_loop
    return item
