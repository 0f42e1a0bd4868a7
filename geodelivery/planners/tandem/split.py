"""Split orders into the best truck and drone work: a shortest path over their steps.

Each item keeps its steps, and the least time up to it and from it on. A move then needs new steps only next to the
links that it breaks, and a new path only through the part between them.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import inlined, kernel, record
from geodelivery.planners.tandem.steps import LISTING, MOST_STEPS, STEP, list_steps
from geodelivery.planners.tandem.tables import CARRIED, Operation, Tables, Tours, start_item

NOWHERE = -1
_MOST_LABELS = 6

_SEAT = record("before after", "route at previous")
_ROUTE = record("time load", "size kept_size back on")
# A way to have reached a position: when, when the battery will be full, and by which step of which position.
_LABEL = record("time full", "parent at step")


class State(NamedTuple):
    """`kept` holds the accepted orders, and `order` the same with a move on trial. The rest describes `kept`.

    `steps` and `listings` have a spare last row for trials. `relisted` notes the items whose steps a trial overwrote.
    """

    routes: np.ndarray
    order: np.ndarray
    kept: np.ndarray
    seats: np.ndarray
    steps: np.ndarray
    listings: np.ndarray
    relisted: np.ndarray
    breaks: np.ndarray
    time: np.ndarray
    labels: np.ndarray
    trial_times: np.ndarray


def new_state(tables: Tables) -> State:
    rules, items = tables.rules[0], len(tables.items)
    longest = int(rules["parcels"] + rules["sites"]) + 3
    order, kept = np.zeros((2, rules["routes"], longest), np.int64)
    steps, listings = np.zeros((items + 1, MOST_STEPS), STEP), np.zeros(items + 1, LISTING)
    scratch = (
        np.zeros(items + 1, np.int64),
        np.zeros(longest + 2, np.int64),
        np.zeros(longest),
        np.zeros((longest, _MOST_LABELS), _LABEL),
    )
    return State(
        np.zeros(rules["routes"], _ROUTE),
        order,
        kept,
        np.zeros(items, _SEAT),
        steps,
        listings,
        *scratch,
        np.zeros(rules["routes"]),
    )


def load_orders(tables: Tables, state: State, orders: list[list[int]]) -> None:
    """Take each route's items, without its start and end."""
    state.seats["route"] = NOWHERE
    for route, items in enumerate(orders):
        start = start_item(tables.rules[0], route)
        state.order[route, : len(items) + 2] = [start, *items, start + 1]
        state.routes["size"][route] = len(items) + 2
        relist(tables, state, route)
    for route in range(len(orders)):
        keep(tables, state, route)


def tours_of(tables: Tables, state: State) -> Tours:
    tours = []
    for route, size in enumerate(state.routes["size"]):
        labelled_time(tables, state, route)
        order, tour, position = state.order[route].tolist(), [], size - 1
        label = state.labels[position, state.labels[position]["time"].argmin()]
        while position:
            at = int(label["at"])
            step = state.steps[order[at], label["step"]]
            start, count = at - int(step["back"]), int(step["flown"])
            stops = order[start + 1 : at] + order[at + count : position + 1]
            tour.append(
                Operation(tuple(int(tables.items["parcel"][item]) for item in order[at : at + count]), tuple(stops))
            )
            position, label = start, state.labels[start, label["parent"]]
        tours.append(tour[::-1])
    return tours


@inlined
def _find_breaks(tables: Tables, state: State, route: int, first: int, last: int) -> None:
    """List the positions from `first` to `last` whose item has a new neighbour before it. Both ends count."""
    order, trucks, count = state.order[route], tables.rules[0].trucks, 0
    for at in range(first, last + 1):
        seat = state.seats[order[at]]
        if (
            at in (first, last)
            or seat.route == NOWHERE
            or seat.previous != order[at - 1]
            or (seat.route < trucks) != (route < trucks)
        ):
            state.breaks[count] = at
            count += 1
    state.breaks[count] = 1 << 40


@inlined
def _is_stale(state: State, item: int, at: int, following: int) -> bool:
    """Whether a break lies in the part of the order that an item's steps rest on."""
    listing = state.listings[item]
    return state.breaks[following] <= at + listing.on or (
        following > 0 and state.breaks[following - 1] > at - max(1, listing.back)
    )


@kernel
def trial_time(tables: Tables, state: State, route: int, first: int, intact: int) -> float:
    """A route's time with swapped batteries, where its order has changed only from `first` up to `intact`."""
    order, totals, time, spare = state.order[route], state.routes[route], state.time, len(state.listings) - 1
    while order[intact] >= tables.rules[0].first_loop:
        intact += 1
    _find_breaks(tables, state, route, first, intact)
    following, reached = 0, first - 1
    for at in range(max(1, first - totals.on), min(totals.size, intact + totals.back + 1)):
        while state.breaks[following] <= at:
            following += 1
        row = order[at]
        if _is_stale(state, row, at, following):
            row = spare
            list_steps(
                tables, order, totals.size, at, route >= tables.rules[0].trucks, state.steps[row], state.listings[row]
            )
        elif not first <= at <= intact:
            continue
        while reached < at + state.listings[row].on:
            reached += 1
            time[reached] = math.inf
        for number in range(state.listings[row].count):
            step = state.steps[row, number]
            start, end = at - step.back, at + step.on
            if end >= first:
                time[end] = min(
                    time[end], step.cost + (time[start] if start >= first else state.seats[order[start]].before)
                )
    best = math.inf
    for at in range(intact, reached + 1):
        best = min(best, time[at] + state.seats[order[at]].after)
    return best


@kernel
def relist(tables: Tables, state: State, route: int) -> None:
    """Renew the stale steps of a route's order on trial. The last entry of `relisted` counts the others."""
    order, size, following = state.order[route], state.routes[route].size, 0
    _find_breaks(tables, state, route, 1, size - 1)
    for at in range(1, size):
        while state.breaks[following] <= at:
            following += 1
        if _is_stale(state, order[at], at, following):
            list_steps(
                tables,
                order,
                size,
                at,
                route >= tables.rules[0].trucks,
                state.steps[order[at]],
                state.listings[order[at]],
            )
            state.relisted[state.relisted[-1] % (len(state.relisted) - 1)] = order[at]
            state.relisted[-1] += 1


@kernel
def restore_steps(tables: Tables, state: State) -> None:
    """Undo `relist` for a trial that failed."""
    for item in state.relisted[: state.relisted[-1]]:
        route, at = state.seats[item].route, state.seats[item].at
        if route != NOWHERE:
            alone = route >= tables.rules[0].trucks
            list_steps(
                tables,
                state.kept[route],
                state.routes[route].kept_size,
                at,
                alone,
                state.steps[item],
                state.listings[item],
            )


@kernel
def keep(tables: Tables, state: State, route: int) -> None:
    """Accept a route's order on trial, whose steps are up to date."""
    order, totals, seats = state.order[route], state.routes[route], state.seats
    for item in state.kept[route, : totals.kept_size]:
        if seats[item].route == route:
            seats[item].route = NOWHERE
    totals.kept_size, totals.load, totals.back, totals.on = totals.size, 0.0, 1, 0
    for at in range(totals.size):
        seat, state.kept[route, at] = seats[order[at]], order[at]
        seat.route, seat.at, seat.previous = route, at, order[max(0, at - 1)]
        seat.before, seat.after = math.inf if at else 0.0, math.inf if at < totals.size - 1 else 0.0
        totals.load += tables.items[order[at]].weight
    for at in range(1, totals.size):
        listing = state.listings[order[at]]
        totals.back, totals.on = max(totals.back, listing.back), max(totals.on, listing.on)
        for number in range(listing.count):
            step = state.steps[order[at], number]
            end = seats[order[at + step.on]]
            end.before = min(end.before, seats[order[at - step.back]].before + step.cost)
    for at in range(totals.size - 1, 0, -1):
        for number in range(state.listings[order[at]].count):
            step = state.steps[order[at], number]
            start = seats[order[at - step.back]]
            start.after = min(start.after, seats[order[at + step.on]].after + step.cost)
    totals.time = seats[order[0]].after if tables.rules[0].recharge == math.inf else labelled_time(tables, state, route)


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


@kernel
def labelled_time(tables: Tables, state: State, route: int) -> float:
    """A route's time with the battery in the state. Each position keeps its few most promising labels."""
    order, size, labels = state.order[route], state.routes[route].size, state.labels
    usable, rate = tables.drones[CARRIED].usable, tables.rules[0].recharge
    for at in range(size):
        for slot in range(_MOST_LABELS):
            labels[at, slot].time = labels[at, slot].full = math.inf if at or slot else 0.0
    for at in range(1, size):
        for number in range(state.listings[order[at]].count):
            step = state.steps[order[at], number]
            for parent in range(_MOST_LABELS):
                old = labels[at - step.back, parent]
                if old.time < math.inf:
                    time, full = after_step(old.time, old.full, (step.cost, step.energy, step.handling), usable, rate)
                    _offer(labels[at + step.on], time, full, (parent, at, number))
    best = math.inf
    for slot in range(_MOST_LABELS):
        best = min(best, labels[size - 1, slot].time)
    return best


@inlined
def _offer(labels: np.ndarray, time: float, full: float, origin: tuple[int, int, int]) -> None:
    worst = 0
    for slot in range(len(labels)):
        label = labels[slot]
        if label.time <= time and label.full <= full:
            return
        if label.time >= time and label.full >= full:
            label.time = label.full = math.inf
        if 3 * label.time + label.full > 3 * labels[worst].time + labels[worst].full:
            worst = slot
    label = labels[worst]
    if 3 * time + full < 3 * label.time + label.full:
        label.time, label.full = time, full
        label.parent, label.at, label.step = origin
