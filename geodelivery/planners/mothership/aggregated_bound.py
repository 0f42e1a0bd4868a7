"""A lower bound, from the model summed over all slots.

With a variable for each slot, a linear program blends many routes into one that visits no stop properly, and proves
little. Here only the links and the waits are counted, so the cuts of the travelling salesman problem apply. Drones
cross each link in a state: due to charge, or with so many missions of their run to go. That is slightly hopeful where
the vehicle stays long at a stop or comes to it twice, and about single batteries.
"""

import itertools
import math
from collections import defaultdict
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow, shortest_path

from geodelivery.planners.mothership.highs_wrapper import Program
from geodelivery.planners.mothership.path_constraints import add_service, links_of
from geodelivery.planners.mothership.slot_model import Day

_RUN_CLASSES = 4
"""Longer runs share the last class, and are priced as that."""
_LAYERS = 4
_FLOW_SCALE = 10_000


def timeless_program(day: Day) -> Program:
    """Variables ("link", from, to), which counts waits where both are one stop, ("home", from) and ("length",)."""
    program, stops, links, prices = Program(), range(len(day.places)), links_of(day), day.prices
    lengths = range(1, min(_RUN_CLASSES, _longest_run(day)) + 1)
    home_wh = shortest_path(csr_array(day.drive_wh + 1e-12))[:, 0] if prices["vehicle"] >= 0 else day.drive_wh[:, 0]
    for a, b in links:
        program.add(
            ("link", a, b),
            prices["vehicle"] * day.drive_wh[a, b] + prices["time"],
            day.open_slots if a == b else 1,
            whole=True,
        )
        for state in range((len(lengths) + 1) * (a != b)):
            program.add(("cross", a, b, state), most=day.drones)
        program.row(
            [(("cross", a, b, state), 1) for state in range(len(lengths) + 1)] + [(("link", a, b), -day.drones)], most=0
        )
    program.add(("length",), most=day.open_slots, whole=True)
    program.row([(("link", *link), 1) for link in links] + [(("length",), -1)], 0, 0)
    for stop in stops:
        program.add(("home", stop), prices["vehicle"] * home_wh[stop], whole=True)
        leaving = [term for other in stops for term in ((("link", stop, other), 1), (("link", other, stop), -1))]
        program.row([*leaving, (("home", stop), 1)], stop == 0, stop == 0)
        _add_stay(program, day, stop, len(lengths))
    if day.most_vehicle_wh < math.inf:
        driven = [(("link", *link), day.drive_wh[link]) for link in links]
        program.row(driven + [(("home", stop), home_wh[stop]) for stop in stops], most=day.most_vehicle_wh)

    by_class, spent = _add_parcels(program, day, lengths)
    for stop, left in itertools.product(stops, lengths):
        program.row(
            [(name, 1) for name in by_class[stop, left]]
            + [(("flights", stop, layer, left), -1) for layer in range(_LAYERS)],
            0,
            0,
        )
    program.row(
        spent + [(("flights", stop, layer, 1), -day.usable_wh) for stop in stops for layer in range(_LAYERS)], most=0
    )
    for parcel, stop in np.argwhere(np.isfinite(day.mission_wh)).tolist():
        served = [(("serve", parcel, stop, left), 1) for left in lengths]
        in_time = [came for came in stops if day.drive_s[came, stop] + day.mission_s[parcel, stop] <= day.slot_s]
        if stop == 0 or len(in_time) < len(stops):
            program.row(served + [(("link", came, stop), -1) for came in in_time], most=0)
        if stop:
            program.row([*served, (("slots", stop, 0), -1)], most=0)
    return program


def _add_stay(program: Program, day: Day, stop: int, top: int) -> None:
    """The slots at a stop, in layers: that of the arrival, the next ones, and a last layer for all the rest.

    State 0 is due to charge. A drone in state n flies next, with n missions of its run left.
    """
    others, states, layers = (
        [other for other in range(len(day.places)) if other != stop],
        range(top + 1),
        range(_LAYERS),
    )
    many = day.drones * day.open_slots
    for layer in layers:
        program.add(("slots", stop, layer), most=day.open_slots, whole=True)
        for way in ("wait", "leave"):
            program.add((way, stop, layer), most=day.open_slots, whole=way == "wait")
            for state in states:
                program.add((way, stop, layer, state), most=many)
            program.row(
                [((way, stop, layer, state), 1) for state in states] + [((way, stop, layer), -day.drones)], most=0
            )
        for left in states[1:]:
            program.add(("flights", stop, layer, left), most=many)
    # The day's first slot at the depot counts as a wait, which follows an arrival in no slot at all.
    program.row([(("link", came, stop), 1) for came in others] + [(("slots", stop, 0), -1)], -(stop == 0), -(stop == 0))
    program.row([(("wait", stop, layer), 1) for layer in layers] + [(("link", stop, stop), -1)], 0, 0)
    # Waits lead from the last layer to itself, so without this row it could be used where no earlier one is.
    program.row([(("slots", stop, _LAYERS - 1), 1), (("wait", stop, _LAYERS - 2), -day.open_slots)], most=0)
    for state in states:
        leaving = [(("leave", stop, layer, state), 1) for layer in layers] + [
            (("cross", stop, other, state), -1) for other in others
        ]
        program.row([*leaving, (("home", stop), -day.drones * (state == 0))], -math.inf if state == 0 else 0, 0)
    for layer in layers:
        before = [earlier for earlier in layers if min(earlier + 1, _LAYERS - 1) == layer]
        coming = [[(("wait", stop, earlier, state), 1) for earlier in before] for state in states]
        if layer == 0:
            coming = [[(("cross", came, stop, state), 1) for came in others] for state in states]
        else:
            program.row([(("wait", stop, earlier), 1) for earlier in before] + [(("slots", stop, layer), -1)], 0, 0)
        going = [[((way, stop, layer, state), 1) for way in ("wait", "leave")] for state in states]
        program.row([(("wait", stop, layer), 1), (("leave", stop, layer), 1), (("slots", stop, layer), -1)], 0, 0)
        flights = [("flights", stop, layer, left) for left in states]
        program.row(
            [(name, 1) for name in flights] + coming[0] + [(("slots", stop, layer), -day.drones * bool(stop or layer))],
            most=0,
        )
        for left in states[1:]:
            program.row([*coming[left], (flights[left], -1)], most=0)
            program.row([*going[left - 1], *going[top] * (left == top), (flights[left], -1)], 0, 0)


def _add_parcels(program: Program, day: Day, lengths: range) -> tuple[dict[Any, list[Any]], list[tuple[Any, float]]]:
    """Variables ("serve", parcel, stop, slots left of the run). Returns them by the last two, and with their energy."""
    least_wh, prices = np.r_[0, np.sort(day.mission_wh.min(axis=1)).cumsum()], day.prices
    by_parcel, by_class, spent = defaultdict(list), defaultdict(list), []
    for parcel, stop in np.argwhere(np.isfinite(day.mission_wh)).tolist():
        wh = day.mission_wh[parcel, stop]
        for left in (left for left in lengths if wh + least_wh[left - 1] <= day.usable_wh + 1e-9):
            name = ("serve", parcel, stop, left)
            program.add(name, wh * (prices["drone"] + prices["stored"] * left) - prices["served"])
            by_parcel[parcel].append(name)
            by_class[stop, left].append(name)
            spent.append((name, wh))
    add_service(program, day, by_parcel)
    return by_class, spent


def _longest_run(day: Day) -> int:
    """The most missions that one battery can last."""
    return min(day.open_slots, int((np.sort(day.mission_wh.min(axis=1)).cumsum() <= day.usable_wh + 1e-9).sum()))


def add_cuts(program: Program, day: Day, values: dict[Any, float]) -> int:
    """Require a way into each set of stops that serves a parcel, where a solution has none. Returns how many."""
    count = len(day.places)
    capacity = np.zeros((count + 1, count + 1))
    serving: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(count))
    for name, value in values.items():
        if name[0] == "link":
            capacity[name[1:]] = value
        elif name[0] == "serve":
            serving[name[1]][name[2]] += value
    sets = set()
    for shares in serving.values():
        capacity[:count, count] = shares
        graph = csr_array((capacity * _FLOW_SCALE).round().astype(np.int32))
        flow = maximum_flow(graph, 0, count)
        if flow.flow_value < (shares.sum() - 0.02) * _FLOW_SCALE:
            reached = breadth_first_order((graph - flow.flow) > 0, 0, return_predecessors=False)
            sets.add(frozenset(range(count)) - set(reached.tolist()))
    added = 0
    for inside in sorted(map(sorted, sets)):
        name, ways_in = ("into", *inside), [(a, b) for a in range(count) if a not in inside for b in inside]
        if name not in program.index:
            program.add(name)
            program.row([(("link", *link), -1) for link in ways_in] + [(name, 1)], most=0)
        for parcel, shares in serving.items():
            if shares[inside].sum() > sum(capacity[link] for link in ways_in) + 0.02:
                served = [(("serve", parcel, stop, left), 1) for stop in inside for left in range(1, _RUN_CLASSES + 1)]
                program.row([*served, (name, -1)], most=0)
                added += 1
    return added


def urgency(name: Any) -> float:
    """How soon a variable is branched on.

    The day's length is settled first, then the stays and the route's ends, and last the links between.
    """
    if name[0] == "length":
        return 1e6
    if name[0] == "slots":
        return 12
    if name[0] == "link" and name[1] == name[2]:
        return 11
    if name[0] == "home" or name[:2] == ("link", 0):
        return 10
    return 1 if name[0] == "link" else 0.9
