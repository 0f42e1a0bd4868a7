"""Proven best routes for one truck and few parcels, by dynamic programming over sets of parcels.

A backward pass finds the least time to finish from every state. A forward pass, pruned by it, finds among the plans of
that makespan the one with the least paid time, and then the least travel. Both first let the truck act twice at a
place. If the best plan does, that place joins the state and they run again.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import Record, inlined, kernel, record, whole
from geodelivery.model.problem import Problem
from geodelivery.planners import supported_inputs
from geodelivery.planners.engine import NONE, Routes, Tables
from geodelivery.planners.exact.kouretas_node_model import Nodes, Visit, as_routes, build_nodes, stay_and_tail_s
from geodelivery.planners.fixed_stops import fixed_stops

_KNOWN = (
    supported_inputs.BASICS | supported_inputs.keys("truck", "capacity_kg shift_min stops") | supported_inputs.WINDOWS
)
"""Those that are not in BASICS are left aside. Routes that keep them anyway are still the best."""

_MOST_PARCELS = 16
_STEPS_PER_S = 3e8
_MOST_STEPS = 3e9
_MOST_STATES = 30_000_000
_MOST_LABELS = 4_000_000
_SLACK_S = 1e-6
_LABEL = record("time price", "parent stop served next")


class _Stops(NamedTuple):
    """Where the truck may act: the depot at the start first and at the end last.

    `stay`, `tail` and `price` are by stop and set of parcels served there. `can` is the set that a stop can serve,
    `idle` whether it may serve none, and `bit` its bit in the set of places used, or 0 if that is not tracked.
    """

    drive: np.ndarray
    stay: np.ndarray
    tail: np.ndarray
    price: np.ndarray
    can: np.ndarray
    idle: np.ndarray
    bit: np.ndarray


class Best(NamedTuple):
    """The best routes if windows, capacity, the shift and turning are left aside, and a makespan that none can beat."""

    routes: Routes
    bound_s: float
    has_best_waves: bool  # or else another order of the round trips could beat that bound


def solve_exactly(problem: Problem, tables: Tables) -> Best | None:
    """The best routes and their bound, or None if the case is too large or has rules that are not known here."""
    search = problem.settings.search
    parcels = np.flatnonzero(tables.orders["is_possible"])
    unknown = supported_inputs.unmet(problem, _KNOWN)
    if not tables.has_flights:
        unknown = {key: words for key, words in unknown.items() if not key.startswith(("drone.", "hubs."))}
    if search.method != "auto" or len(parcels) > _MOST_PARCELS or unknown:
        return None
    model = build_nodes(problem, tables)
    fixed = fixed_stops(problem, problem.trucks[0])
    most_steps = _MOST_STEPS if search.iterations else min(_MOST_STEPS, _STEPS_PER_S * max(1, search.time_limit_s))
    trip_s, service_s = model.trip_s[parcels], model.service_s[parcels]
    is_at_door = (tables.orders["address"][parcels, None] == np.arange(len(model.place))) & np.isfinite(service_s)[
        :, None
    ]
    can = is_at_door | np.isfinite(trip_s)
    between = np.flatnonzero(can[:, :-2].any(axis=0)).tolist() if fixed is None else fixed
    nodes = np.array([model.start, *between, model.end])
    steps = float((2.0 ** len(parcels) * (1.5 ** can[:, nodes].sum(axis=0) + len(nodes))).sum())
    if steps > most_steps or len(nodes) << len(parcels) > _MOST_STATES:
        return None

    stops = _stops(problem, model, nodes, can[:, nodes], fixed is not None)
    for stop, node in enumerate(nodes):
        order = np.argsort(-np.where(is_at_door[:, node], np.inf, trip_s[:, node]), kind="stable")
        flights = np.column_stack(
            [trip_s[:, node], model.flight_s[parcels, node], np.where(is_at_door[:, node], service_s, np.nan)]
        )
        _tabulate(model, stops, stop, node, order, flights, np.zeros(len(parcels)))
    found = _without_repeats(stops, most_steps / steps)
    if found is None:
        return None
    _, bound_s, chosen = found
    visits = []
    for stop, served in chosen:
        here = [at for at in range(len(parcels)) if served >> at & 1]
        handed, flown = (
            [int(parcels[at]) for at in here if is_at_door[at, nodes[stop]] == kind] for kind in (True, False)
        )
        visits.append(Visit(int(nodes[stop]), handed, flown))
    # Longest-first is the best schedule of waves only for one drone, or for at most one more parcel than drones.
    drones = model.drones[nodes]
    has_best_waves = bool(((drones <= 1) | (np.isfinite(trip_s[:, nodes]).sum(axis=0) <= drones + 1)).all())
    return Best(as_routes(tables, model, visits), bound_s, has_best_waves)


def _stops(problem: Problem, model: Nodes, nodes: np.ndarray, can: np.ndarray, fixed: bool) -> _Stops:
    count, places = len(nodes), model.place[nodes]
    follows = np.eye(count, k=1, dtype=bool) if fixed else ~np.eye(count, dtype=bool)
    follows[:, 0] = follows[-1] = False
    idle = np.full(count, fixed)
    idle[[0, -1]] = True
    stay, tail, price = np.zeros((3, count, 1 << len(can)))
    drive = np.where(follows, problem.drive_s[np.ix_(places, places)], np.inf)
    return _Stops(drive, stay, tail, price, (1 << np.arange(len(can))) @ can, idle, np.zeros(count, np.int64))


def _without_repeats(stops: _Stops, most_passes: float) -> tuple[float, float, list[tuple[int, int]]] | None:
    """The best makespan, the best with repeats, and each stop in order with the set that it serves."""
    used_sets, bound_s = 1, math.inf
    while (most_passes := most_passes - used_sets) >= 0 and used_sets * stops.stay.size <= _MOST_STATES:
        to_go = np.full((2, used_sets, *stops.stay.shape), np.inf)
        _time_to_go(stops, to_go)
        bound_s = min(bound_s, float(to_go[0, 0, 0, -1]))
        labels, heads = np.empty(_MOST_LABELS, _LABEL), np.full(to_go.shape, NONE, np.int32)
        label = _least_paid(stops, to_go, labels, heads)
        if label == NONE:
            return None
        chosen = []
        while label != NONE:  # Labels alternate between a departure and the arrival before it.
            chosen.append((int(labels[label]["stop"]), int(labels[label]["served"])))
            label = labels[labels[label]["parent"]]["parent"]
        order = [stop for stop, _ in chosen]
        repeated = {stop for stop in order if order.count(stop) > 1}
        if not repeated:
            return float(to_go[0, 0, 0, -1]), bound_s, chosen[::-1]
        for stop in repeated:
            stops.bit[stop], used_sets = used_sets, used_sets * 2
    return None


@kernel
def _tabulate(
    model: Nodes, stops: _Stops, stop: int, node: int, order: np.ndarray, flights: np.ndarray, free_at: np.ndarray
) -> None:
    """Fill in a stop's times for each set. `flights` has each parcel's trip, price, and own service or NaN."""
    served, drones = stops.can[stop], model.drones[node]
    while True:
        by_hand_s = span = price = 0.0
        count = 0
        for at in order:
            if served >> at & 1 and not math.isnan(flights[at, 2]):
                by_hand_s += flights[at, 2]
            elif served >> at & 1:
                drone = count if count < drones else free_at[:drones].argmin()
                free_at[drone] = flights[at, 0] + (0.0 if count < drones else free_at[drone])
                span, price, count = max(span, free_at[drone]), price + flights[at, 1], count + 1
        stay, tail = stay_and_tail_s(model.kind[node], model.unload_s, model.handling_s, by_hand_s, count, span)
        stops.stay[stop, served] = stay
        stops.tail[stop, served] = tail
        stops.price[stop, served] = price
        if not served:
            return
        served = (served - 1) & stops.can[stop]


@inlined
def _stops_ahead(stops: _Stops, stop: int, left: int) -> int:
    """A truck that goes straight from the start to the end has not moved, and brings no parcels."""
    return len(stops.can) - 1 if stop == 0 and left else len(stops.can)


@kernel
def _from_departure(stops: _Stops, to_go: np.ndarray, used: int, stop: int, left: int) -> None:
    best = 0.0 if stop == len(stops.can) - 1 and not left else math.inf
    for following in range(_stops_ahead(stops, stop, left)):
        best = min(best, stops.drive[stop, following] + to_go[0, used, following, left])
    to_go[1, used, stop, left] = best


@kernel
def _time_to_go(stops: _Stops, to_go: np.ndarray) -> None:
    """Fill in to_go[0 on arrival or 1 on departure, places used, stop, parcels left]."""
    for left in range(to_go.shape[3]):
        for used in range(to_go.shape[1]):
            for stop in range(len(stops.can) - 1, -1, -1):
                if stops.idle[stop]:
                    _from_departure(stops, to_go, used, stop, left)
                if used & stops.bit[stop]:
                    continue
                after, stay, tail = to_go[1, used | stops.bit[stop], stop], stops.stay[stop], stops.tail[stop]
                best = after[left] if stops.idle[stop] else math.inf
                served = options = left & stops.can[stop]
                while served:
                    best = min(best, stay[served] + max(tail[served], after[left ^ served]))
                    served = (served - 1) & options
                to_go[0, used, stop, left] = best
            for stop in range(len(stops.can)):
                _from_departure(stops, to_go, used, stop, left)


@inlined
def _add_label(
    labels: np.ndarray, heads: np.ndarray, left: int, count: int, values: tuple[float, float, int, int, int]
) -> int:
    """Add a label to a state's list, unless one there is as early and as cheap. Returns the count of labels."""
    time, price, parent, stop, served = values
    other, spot = heads[left], count
    while other != NONE:
        if labels[other].time <= time + _SLACK_S / 100 and labels[other].price <= price + _SLACK_S:
            return count
        if labels[other].time >= time and labels[other].price >= price:
            spot = other  # It has not been extended yet, so it can be overwritten.
        other = labels[other].next
    if spot == len(labels):
        return count
    label = labels[spot]
    label.time, label.price, label.parent, label.stop, label.served = time, price, parent, stop, served
    if spot == count:
        label.next, heads[left] = heads[left], count
    return count + (spot == count)


@kernel
def _extend(
    stops: _Stops,
    to_go: np.ndarray,
    labels: np.ndarray,
    heads: np.ndarray,
    state: tuple[int, int, int, int],
    count: int,
) -> int:
    """Extend a state's labels by every step that can still meet the best makespan."""
    departs, used, stop, left = state
    limit, label = to_go[0, 0, 0, -1] + _SLACK_S, whole(heads[departs, used, stop, left])
    while label != NONE:
        time, price = labels[label].time, labels[label].price
        for following in range(_stops_ahead(stops, stop, left) if departs else 0):
            leg = stops.drive[stop, following]
            if time + leg + to_go[0, used, following, left] <= limit:
                count = _add_label(
                    labels, heads[0, used, following], left, count, (time + leg, price + leg, label, following, 0)
                )
        served, now_used = left & stops.can[stop], used | stops.bit[stop]
        while not departs and (served or stops.idle[stop]):
            depart = time + stops.stay[stop, served]
            if depart + max(stops.tail[stop, served], to_go[1, now_used, stop, left ^ served]) <= limit:
                values = depart, price + stops.price[stop, served], label, stop, served
                count = _add_label(labels, heads[1, now_used, stop], left ^ served, count, values)
            if not served:
                break
            served = (served - 1) & left & stops.can[stop]
        label = labels[label].next
    return count


@kernel
def _least_paid(stops: _Stops, to_go: np.ndarray, labels: np.ndarray, heads: np.ndarray) -> int:
    """The last label of the best plan, or NONE if there is no plan or no room for the labels."""
    if to_go[0, 0, 0, -1] == math.inf:
        return NONE
    everything = to_go.shape[3] - 1
    count = _add_label(labels, heads[0, 0, 0], everything, 0, (0.0, 0.0, NONE, 0, 0))
    for left in range(everything, -1, -1):
        for used in range(to_go.shape[1]):
            for turn in range(2):
                for stop in range(len(stops.can)):
                    for departs in range(2):
                        is_due = stops.idle[stop] == turn if departs else turn == 1
                        if is_due and heads[departs, used, stop, left] != NONE:
                            count = _extend(stops, to_go, labels, heads, (departs, used, stop, left), count)
    best = NONE
    for used in range(to_go.shape[1]):
        label = heads[1, used, -1, 0]
        while label != NONE and count < len(labels):
            if best == NONE or _is_home_first(labels[label], labels[best]):
                best = label
            label = labels[label].next
    return best


@inlined
def _is_home_first(label: Record, other: Record) -> bool:
    """Whether one label is home before another.

    Of two trucks that are home together, the one with less travel counts as the first.
    """
    if abs(label.time - other.time) > _SLACK_S:
        return label.time < other.time
    return label.price < other.price
