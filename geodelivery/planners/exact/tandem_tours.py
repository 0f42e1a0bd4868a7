"""Proven best tours for one truck and its drone, by dynamic programming over sets (after Bouman et al. 2018).

First come all operations that no shorter one makes pointless. A backward pass over them gives the least time to go
with swapped batteries. That bounds a forward pass whose labels hold the battery too.

The nodes are the items, the start, the end, and each address once more, as the truck stands there before its hand-over.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import allocating_kernel, inlined, inner, kernel, record
from geodelivery.planners.one_drone.problem_arrays import CARRIED, Tables, start_item
from geodelivery.planners.one_drone.split import after_step
from geodelivery.planners.one_drone.tour_conversion import Operation, Tour

_MOST_ITEMS = 16
_MOST_SORTIES = 3000
_MOST_OPERATIONS = 3_000_000
_MOST_LABELS = 20_000_000
_PER_UNSERVED = 1e8
_TRAVEL_WEIGHT = 1e-8
"""Among tours of one makespan, this prefers the one with the least driving and flying."""

_OPERATION = record("cost energy handling", "end sortie driven")
_LABEL = np.dtype([("time", "f8"), ("full", "f8"), ("parent", "i4"), ("operation", "i4"), ("next", "i4")], align=True)


class _Sorties(NamedTuple):
    """Each set of parcels that a drone can lift, after the empty one. `away` is by set, launch and meeting."""

    served: np.ndarray
    size: np.ndarray
    landed: np.ndarray
    away: np.ndarray


class _Graph(NamedTuple):
    """Operations by the node that they start from, with the set that each serves."""

    starts: np.ndarray
    served: np.ndarray
    operations: np.ndarray
    ending: np.ndarray
    items: int


class Best(NamedTuple):
    """The proven best tour, with the shift left aside."""

    tour: Tour
    makespan_s: float


def solve_exactly(tables: Tables, most_steps: float) -> Best | None:
    """The proven best tour, or None if the case is too large."""
    rules, items = tables.rules[0], tables.items
    chosen = [item for item in range(start_item(rules, 0)) if items["by_truck"][item] or items["flies"][item]]
    flown = [at for at, item in enumerate(chosen) if items["flies"][item]]
    lasting = items[chosen]["service"] * items[chosen]["by_truck"] * items[chosen]["meets"]
    awaited = np.flatnonzero(lasting).tolist() if flown else []
    sizes = range(1, tables.drones["parcels"][CARRIED] + 1)
    too_many = len(chosen) > _MOST_ITEMS or sum(math.perm(len(flown), size) for size in sizes) > _MOST_SORTIES
    if too_many or 2 ** len(chosen) * (len(chosen) + len(awaited)) ** 2 * (len(chosen) + len(flown)) > most_steps:
        return None
    nodes = np.array([*chosen, start_item(rules, 0), start_item(rules, 0) + 1, *(chosen[at] for at in awaited)])
    info = items[nodes]
    info["service"][len(chosen) + 2 :] = 0
    legs = np.where(info["by_truck"] > 0, tables.drive[np.ix_(info["place"], info["place"])] + info["service"], np.inf)
    for node, at in enumerate(awaited, len(chosen) + 2):
        legs[node] = np.inf
        legs[node, at] = info["service"][at]
    driving = _driving_times(legs, len(chosen))
    sorties, orders = _sorties(tables, info, [group for size in sizes for group in itertools.combinations(flown, size)])
    starts, served, operations = (
        np.zeros(len(nodes) + 1, np.int64),
        np.empty(_MOST_OPERATIONS, np.int32),
        np.empty(_MOST_OPERATIONS, _OPERATION),
    )
    _list_operations(tables, info, legs, driving, sorties, _Graph(starts, served, operations, np.empty(0), len(chosen)))
    if starts[-1] == _MOST_OPERATIONS or starts[-1] * 2 ** len(chosen) > 10 * most_steps:
        return None
    member = np.arange(1 << len(chosen))[:, None] >> np.arange(len(chosen)) & 1
    unserved = (1 - member) @ (info["parcel"][: len(chosen)] >= 0)
    ending = np.where(
        member @ info["weight"][: len(chosen)] <= rules["capacity"] + 1e-9, _PER_UNSERVED * unserved, np.inf
    )
    found = _best_path(tables, _Graph(starts, served, operations, ending - ending.min(), len(chosen)))
    if found is None:
        return None
    tour, here = [], len(chosen)
    for operation in operations[found[0]]:
        end = int(operation["end"])
        stops = _truck_path(legs, driving, here, int(operation["driven"]), end) if end != here else []
        before_serving = int(nodes[stops.pop()]) if stops and end > len(chosen) + 1 else None
        parcels = tuple(int(nodes[at]) for at in orders[operation["sortie"]][here][end])
        tour.append(Operation(parcels, tuple(int(nodes[at]) for at in stops), before_serving))
        here = end
    return Best(tour, found[1])


def _sorties(tables: Tables, info: np.ndarray, groups: list[tuple[int, ...]]) -> tuple[_Sorties, list[np.ndarray]]:
    """The sorties of each set of parcels, and each set's best order by launch and meeting."""
    drone, places, count = tables.drones[CARRIED], info["place"], len(info)
    groups = [group for group in groups if info["weight"][list(group)].sum() <= drone["payload"] + 1e-9]
    away, orders = [np.zeros((count, count))], [np.empty((count, count, 0), int)]
    for group in groups:
        options, times = np.array(list(itertools.permutations(group))), []
        for order in options:
            slowdown = (1 + info["weight"][order][::-1].cumsum()[::-1] / drone["mass"]) ** drone["exponent"]
            between = (
                tables.fly[CARRIED, places[order[:-1]], places[order[1:]]] @ slowdown[1:]
                + info["hand_over"][order].sum()
            )
            first, last = info["parcel"][order[[0, -1]]]
            times.append(tables.out[first, places][:, None] * slowdown[0] + between + tables.back[last, places])
        barred = np.isinf(
            tables.out[np.ix_([at for at in info["parcel"][list(group)] if tables.items["bound"][at]], places)]
        ).any(axis=0)
        away.append(np.where(barred[:, None], np.inf, np.min(times, axis=0)))
        orders.append(options[np.argmin(times, axis=0)])
    groups = [(), *groups]
    served, size = (
        np.array([sum(1 << at for at in group) for group in groups]),
        np.array([len(group) for group in groups]),
    )
    landed = np.array([info["hand_over"][list(group)].sum() * drone["lands"] for group in groups])
    return _Sorties(served, size, landed, np.array(away)), orders


@allocating_kernel
def _driving_times(legs: np.ndarray, items: int) -> np.ndarray:
    """The least time from a node, through a set of items, to the end of the hand-over at a node."""
    nodes = len(legs)
    driving = np.empty((nodes, 1 << items, nodes))
    for start in range(nodes):
        for through in range(driving.shape[1]):
            for end in range(nodes):
                best = math.inf if through else legs[start, end]
                for last in range(0 if (through >> start | through >> end) & 1 else items):
                    if through >> last & 1:
                        best = min(best, driving[start, through ^ 1 << last, last] + legs[last, end])
                driving[start, through, end] = best
    return driving


def _truck_path(legs: np.ndarray, driving: np.ndarray, start: int, through: int, end: int) -> list[int]:
    if not through:
        return [end]
    inside = [at for at in range(len(legs)) if through >> at & 1]
    last = min(inside, key=lambda at: driving[start, through ^ 1 << at, at] + legs[at, end])
    return [*_truck_path(legs, driving, start, through ^ 1 << last, last), end]


@inner
def _is_pointless(
    tables: Tables,
    info: np.ndarray,
    legs: np.ndarray,
    driving: np.ndarray,
    away: np.ndarray,
    way: tuple[int, int, int, int],
) -> bool:
    """Whether the drone could have met the truck a stop earlier, or left it a stop later, at no loss."""
    start, through, end, items = way
    rules, total = tables.rules[0], driving[start, through, end] + 1e-9
    for at in range(items):
        if through >> at & 1:
            early, late = driving[start, through ^ 1 << at, at], driving[at, through ^ 1 << at, end]
            if (
                early + legs[at, end] <= total
                and early >= away[start, at]
                and (rules.loops or info[at].place != info[start].place)
            ):
                return True
            later_is_free = not (rules.preloaded and start == items) and (
                rules.loops or info[at].place != info[end].place
            )
            if legs[start, at] + late <= total and late >= away[at, end] and later_is_free:
                return True
    return False


@kernel
def _list_operations(
    tables: Tables, info: np.ndarray, legs: np.ndarray, driving: np.ndarray, sorties: _Sorties, graph: _Graph
) -> None:
    rules, drone, items, count = tables.rules[0], tables.drones[CARRIED], graph.items, 0
    for start in range(len(info)):
        for end in range(len(info)):
            for sortie in range(len(sorties.size)):
                flown, flying = sorties.served[sortie], sorties.away[sortie, start, end]
                longest = drone.usable - drone.recovery + sorties.landed[sortie] + 1e-9 if sortie else math.inf
                is_loop = (
                    sortie > 0 and info[start].place == info[end].place and not (start == items and end == items + 1)
                )
                impossible = (flown >> start | flown >> end) & 1 or flying > longest or (is_loop and not rules.loops)
                if impossible or (sortie == 0 if start == end else end == items or start == items + 1):
                    continue
                for through in range(1 << items if sortie and start != end else 1):
                    time = 0.0 if start == end else driving[start, through, end]
                    if through & flown or time > longest or time == math.inf or count == len(graph.served):
                        continue
                    if through == 0 or not _is_pointless(
                        tables, info, legs, driving, sorties.away[sortie], (start, through, end, items)
                    ):
                        operation, away = graph.operations[count], max(time, flying) + drone.recovery * (sortie > 0)
                        operation.handling = drone.handling * sorties.size[sortie]
                        operation.cost = operation.handling + away + _TRAVEL_WEIGHT * (time + flying)
                        operation.energy = away - sorties.landed[sortie] if sortie else 0.0
                        operation.end, operation.sortie, operation.driven = end, sortie, through
                        graph.served[count] = through | flown | (1 << end if end < items and end != start else 0)
                        count += 1
        graph.starts[start + 1] = count


@kernel
def _time_to_go(graph: _Graph, preloaded: bool, to_go: np.ndarray) -> None:
    nodes = to_go.shape[1]
    for done in range(len(to_go) - 1, -1, -1):
        for node in range(nodes - 1, -1, -1):
            best = graph.ending[done] if node == graph.items + 1 else math.inf
            if node >= graph.items or done >> node & 1:
                free = preloaded and done == 0 and node == graph.items
                for at in range(graph.starts[node], graph.starts[node + 1]):
                    if not graph.served[at] & done:
                        operation = graph.operations[at]
                        best = min(
                            best,
                            operation.cost - operation.handling * free + to_go[done | graph.served[at], operation.end],
                        )
            to_go[done, node] = best


def _best_path(tables: Tables, graph: _Graph) -> tuple[list[int], float] | None:
    """The best tour's operations and time. The limit widens until one fits, so the first that is found is the best."""
    to_go = np.empty((len(graph.ending), len(graph.starts) - 1))
    _time_to_go(graph, bool(tables.rules[0]["preloaded"]), to_go)
    least = to_go[0, graph.items]
    time, labels = least % _PER_UNSERVED, np.empty(_MOST_LABELS, _LABEL)
    for slack in (1e-9, *(0.002 * 1.6 ** np.arange(30))):
        label, count = _forward(
            tables, graph, to_go, least + slack * time + 1e-6, labels, np.full(to_go.shape, -1, np.int32)
        )
        if count == len(labels):
            return None
        if label >= 0:
            path, makespan_s = [], float(labels[label]["time"])
            while label:
                path.append(int(labels[label]["operation"]))
                label = labels[label]["parent"]
            return path[::-1], makespan_s
    return None


@inlined
def _add_label(
    labels: np.ndarray, heads: np.ndarray, node: int, count: int, values: tuple[float, float, int, int]
) -> int:
    time, full, parent, operation = values
    other, spot = heads[node], count
    while other >= 0:
        if labels[other].time <= time and labels[other].full <= full:
            return count
        if labels[other].time >= time and labels[other].full >= full:
            spot = other
        other = labels[other].next
    if spot == len(labels):
        return count
    label = labels[spot]
    label.time, label.full, label.parent, label.operation = time, full, parent, operation
    if spot == count:
        label.next, heads[node] = heads[node], count
    return count + (spot == count)


@kernel
def _forward(
    tables: Tables, graph: _Graph, to_go: np.ndarray, limit: float, labels: np.ndarray, heads: np.ndarray
) -> tuple[int, int]:
    """The last label of the best tour within a limit, or -1; and how many labels were made."""
    rules, usable, nodes = tables.rules[0], tables.drones[CARRIED].usable, to_go.shape[1]
    count, best, best_time = _add_label(labels, heads[0], graph.items, 0, (0.0, 0.0, -1, -1)), -1, limit
    for done in range(len(to_go)):
        for node in range(nodes):
            for at in range(graph.starts[node], graph.starts[node + 1] if heads[done, node] >= 0 else 0):
                if graph.served[at] & done:
                    continue
                operation, after, label = graph.operations[at], done | graph.served[at], heads[done, node]
                saved = operation.handling * (rules.preloaded and done == 0 and node == graph.items)
                step = operation.cost - saved, operation.energy, operation.handling - saved
                while label >= 0:
                    time, full = after_step(labels[label].time, labels[label].full, step, usable, rules.recharge)
                    if time + to_go[after, operation.end] <= limit:
                        count = _add_label(labels, heads[after], operation.end, count, (time, full, label, at))
                    label = labels[label].next
        label = heads[done, graph.items + 1]
        while label >= 0:
            if labels[label].time + graph.ending[done] <= best_time:
                best, best_time = label, labels[label].time + graph.ending[done]
            label = labels[label].next
    return best, count
