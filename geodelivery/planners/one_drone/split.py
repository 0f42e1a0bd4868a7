"""Split an order of items into the best work for one truck and its drone: a shortest path over their steps.

Each item keeps its steps, and the least time up to it and from it on. A move then needs new steps only next to the
links that it breaks, and a new path only through the part between them.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner, kernel, layout
from geodelivery.jit.lists import append, clear, empty_list, items
from geodelivery.planners.one_drone.problem_arrays import CARRIED, Tables, start_item
from geodelivery.planners.one_drone.split_steps import LISTING, MOST_STEPS, STEP, UNFLOWN, list_steps
from geodelivery.planners.one_drone.tour_conversion import Operation, Tour

NOWHERE = -1
_MOST_LABELS = 6
_NO_BREAK_AHEAD = 1 << 40


class _Seat:
    """An item in the kept order."""

    at: int  # or NOWHERE
    previous: int
    before: float  # the least time up to it
    after: float


class _Totals:
    time: float
    size: int  # of the order on trial
    kept_size: int
    back: int  # no item's steps rest on more positions before it
    on: int


class _Label:
    """A way to have reached a position."""

    time: float
    full: float  # when the battery will be full
    parent: int
    at: int  # the position and the number of the step that led here
    step: int


@by_reference
class State(NamedTuple):
    """An order of items with its best split.

    `kept` holds the accepted order, and `order` the same with a move on trial. The rest describes `kept`.
    """

    totals: np.ndarray
    order: np.ndarray
    kept: np.ndarray
    seats: np.ndarray
    steps: np.ndarray  # by item, with a spare last row for trials
    listings: np.ndarray
    relisted: np.ndarray  # a list of the items whose steps a trial has overwritten
    breaks: np.ndarray
    time: np.ndarray
    labels: np.ndarray


def state_of(tables: Tables, order: list[int]) -> State:
    """The state of an order of items. `order` has neither the start nor the end."""
    rules, count = tables.rules[0], len(tables.items)
    longest = int(rules["parcels"] + rules["sites"]) + 3
    state = State(
        totals=np.zeros(1, layout(_Totals)),
        order=np.zeros(longest, np.int64),
        kept=np.zeros(longest, np.int64),
        seats=np.zeros(count, layout(_Seat)),
        steps=np.zeros((count + 1, MOST_STEPS), STEP),
        listings=np.zeros(count + 1, LISTING),
        relisted=empty_list(count),
        breaks=np.zeros(longest + 2, np.int64),
        time=np.zeros(longest),
        labels=np.zeros((longest, _MOST_LABELS), layout(_Label)),
    )
    start = start_item(rules, 0)
    state.seats["at"] = NOWHERE
    state.order[: len(order) + 2] = [start, *order, start + 1]
    state.totals["size"] = len(order) + 2
    _load(tables, state)
    return state


@kernel
def _load(tables: Tables, state: State) -> None:
    relist(tables, state)
    keep(tables, state)
    labelled_time(tables, state)


def tour_of(tables: Tables, order: list[int]) -> Tour | None:
    """The best tour of an order of items, or None if it has no split."""
    state = state_of(tables, order)
    if state.totals["time"][0] >= UNFLOWN:
        return None
    order = state.order.tolist()
    position = state.totals["size"][0] - 1
    label = state.labels[position, state.labels[position]["time"].argmin()]
    tour = []
    while position:
        at = int(label["at"])
        step = state.steps[order[at], label["step"]]
        start = at - int(step["back"])
        after_flown = at + int(step["flown"])
        flown = tables.items["parcel"][order[at:after_flown]].tolist()
        tour.append(Operation(tuple(flown), tuple(order[start + 1 : at] + order[after_flown : position + 1])))
        position = start
        label = state.labels[start, label["parent"]]
    return tour[::-1]


@inlined
def _find_breaks(state: State, first: int, last: int) -> None:
    """List the positions from `first` to `last` whose item has a new neighbour before it. Both ends count."""
    count = 0
    for at in range(first, last + 1):
        seat = state.seats[state.order[at]]
        if at in (first, last) or seat.at == NOWHERE or seat.previous != state.order[at - 1]:
            state.breaks[count] = at
            count += 1
    state.breaks[count] = _NO_BREAK_AHEAD


@inlined
def _is_stale(state: State, item: int, at: int, following: int) -> bool:
    """Whether a break lies in the part of the order that an item's steps rest on."""
    listing = state.listings[item]
    if state.breaks[following] <= at + listing.on:
        return True
    return following > 0 and state.breaks[following - 1] > at - max(1, listing.back)


@inner
def trial_time(tables: Tables, state: State, first: int, intact: int) -> float:
    """The time with swapped batteries, where the order has changed only from `first` up to `intact`."""
    order = state.order
    totals = state.totals[0]
    time = state.time
    while order[intact] >= tables.rules[0].first_loop:
        intact += 1
    _find_breaks(state, first, intact)
    following = 0
    reached = first - 1
    for at in range(max(1, first - totals.on), min(totals.size, intact + totals.back + 1)):
        while state.breaks[following] <= at:
            following += 1
        row = order[at]
        if _is_stale(state, row, at, following):
            row = len(state.listings) - 1
            list_steps(tables, order, totals.size, at, state.steps[row], state.listings[row])
        elif not first <= at <= intact:
            continue
        while reached < at + state.listings[row].on:
            reached += 1
            time[reached] = math.inf
        for number in range(state.listings[row].count):
            step = state.steps[row, number]
            start = at - step.back
            end = at + step.on
            if end >= first:
                before = time[start] if start >= first else state.seats[order[start]].before
                time[end] = min(time[end], before + step.cost)
    best = math.inf
    for at in range(intact, reached + 1):
        best = min(best, time[at] + state.seats[order[at]].after)
    return best


@inner
def relist(tables: Tables, state: State) -> None:
    """Renew the stale steps of the order on trial."""
    size = state.totals[0].size
    following = 0
    clear(state.relisted)
    _find_breaks(state, 1, size - 1)
    for at in range(1, size):
        item = state.order[at]
        while state.breaks[following] <= at:
            following += 1
        if _is_stale(state, item, at, following):
            list_steps(tables, state.order, size, at, state.steps[item], state.listings[item])
            append(state.relisted, item)


@inner
def restore_steps(tables: Tables, state: State) -> None:
    """Undo `relist` for a trial that failed."""
    for item in items(state.relisted):
        at = state.seats[item].at
        if at != NOWHERE:
            list_steps(tables, state.kept, state.totals[0].kept_size, at, state.steps[item], state.listings[item])


@inner
def keep(tables: Tables, state: State) -> None:
    """Accept the order on trial, whose steps are up to date."""
    order = state.order
    totals = state.totals[0]
    seats = state.seats
    for item in state.kept[: totals.kept_size]:
        seats[item].at = NOWHERE
    totals.kept_size = totals.size
    totals.back = 1
    totals.on = 0
    for at in range(totals.size):
        state.kept[at] = order[at]
        seat = seats[order[at]]
        seat.at = at
        seat.previous = order[max(0, at - 1)]
        seat.before = math.inf
        seat.after = math.inf
    seats[order[0]].before = 0.0
    seats[order[totals.size - 1]].after = 0.0
    for at in range(1, totals.size):
        listing = state.listings[order[at]]
        totals.back = max(totals.back, listing.back)
        totals.on = max(totals.on, listing.on)
        for number in range(listing.count):
            step = state.steps[order[at], number]
            end = seats[order[at + step.on]]
            end.before = min(end.before, seats[order[at - step.back]].before + step.cost)
    for at in range(totals.size - 1, 0, -1):
        for number in range(state.listings[order[at]].count):
            step = state.steps[order[at], number]
            start = seats[order[at - step.back]]
            start.after = min(start.after, seats[order[at + step.on]].after + step.cost)
    totals.time = seats[order[0]].after if swaps_batteries(tables) else labelled_time(tables, state)


@inlined
def swaps_batteries(tables: Tables) -> bool:
    return tables.rules[0].recharge == math.inf


@inlined
def after_step(
    time: float, full: float, step: tuple[float, float, float], usable: float, rate: float
) -> tuple[float, float]:
    """The time after a step of (cost, energy, handling), and when the battery will then be full.

    The truck waits, if it must, until the battery holds enough for the sortie.
    """
    cost, energy, handling = step
    if energy == 0:
        return time + cost, max(full, time + cost)
    launch = max(time + handling, full - (usable - energy) / rate)
    done = launch + cost - handling
    return done, done + max(0.0, full - launch) + energy / rate


@inner
def labelled_time(tables: Tables, state: State) -> float:
    """The time with the battery in the state. Each position keeps its few most promising labels."""
    order = state.order
    size = state.totals[0].size
    labels = state.labels
    usable = tables.drones[CARRIED].usable
    for at in range(size):
        for label in labels[at]:
            label.time = math.inf
            label.full = math.inf
    labels[0, 0].time = 0.0
    labels[0, 0].full = 0.0
    for at in range(1, size):
        for number in range(state.listings[order[at]].count):
            step = state.steps[order[at], number]
            for parent, old in enumerate(labels[at - step.back]):
                if old.time < math.inf:
                    figures = step.cost, step.energy, step.handling
                    time, full = after_step(old.time, old.full, figures, usable, tables.rules[0].recharge)
                    _offer(labels[at + step.on], time, full, (parent, at, number))
    best = math.inf
    for label in labels[size - 1]:
        best = min(best, label.time)
    return best


@inlined
def _offer(labels: np.ndarray, time: float, full: float, origin: tuple[int, int, int]) -> None:
    worst = labels[0]
    for label in labels:
        if label.time <= time and label.full <= full:
            return
        if label.time >= time and label.full >= full:
            label.time = math.inf
            label.full = math.inf
        if 3 * label.time + label.full > 3 * worst.time + worst.full:
            worst = label
    if 3 * time + full < 3 * worst.time + worst.full:
        worst.time = time
        worst.full = full
        worst.parent, worst.at, worst.step = origin
