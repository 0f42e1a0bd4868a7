"""The ways to get past one position of an order: by truck, or by a sortie that starts with its parcel."""

import math

import numpy as np

from geodelivery.jit.compiled import Record, inlined, inner, record
from geodelivery.planners.one_drone.problem_arrays import CARRIED, Tables

SPAN = 12
"""A sortie starts and ends within this many stops of its parcels' place in the order."""
MOST_STEPS = 40
UNFLOWN = 1e7
"""The cost of a loop that cannot be flown. With it, any order can be a start."""

# A step leads from `back` positions before its own to `on` positions after it. `cost` includes `handling`.
STEP = np.dtype(
    [("cost", "f8"), ("energy", "f8"), ("handling", "f8"), ("back", "i2"), ("on", "i2"), ("flown", "i4")], align=True
)
# How many steps an item has, and how far back and on the order was read to find them.
LISTING = record(ints="count back on")


@inlined
def _add(
    steps: np.ndarray, listing: Record, cost: float, energy: float, handling: float, shape: tuple[int, int, int]
) -> None:
    if listing.count < len(steps) and cost < math.inf:
        step = steps[listing.count]
        step.cost, step.energy, step.handling = cost, energy, handling
        step.back, step.on, step.flown = shape
        listing.count += 1


@inlined
def _anchor(tables: Tables, order: np.ndarray, at: int) -> int:
    """The position at which the truck stands for this one: its own, unless it is a loop."""
    while order[at] >= tables.rules[0].first_loop:
        at -= 1
    return at


@inlined
def _slowdown(drone: Record, load: float) -> float:
    return 1.0 if drone.exponent == 0 else ((drone.mass + load) / drone.mass) ** drone.exponent


@inlined
def _block(tables: Tables, order: np.ndarray, first: int, last: int) -> tuple[float, float, float]:
    """For parcels flown in a row: their weight, the time from the first address on, and how much of it is landed."""
    drone = tables.drones[CARRIED]
    load = between = serving = 0.0
    for at in range(last, first - 1, -1):
        item = tables.items[order[at]]
        if at < last:
            between += tables.fly[CARRIED, item.place, tables.items[order[at + 1]].place] * _slowdown(drone, load)
        load, serving = load + item.weight, serving + item.hand_over
    return load, between + serving, serving * drone.lands


@inlined
def _loop(tables: Tables, order: np.ndarray, at: int, place: int, steps: np.ndarray, listing: Record) -> None:
    rules, drone, item = tables.rules[0], tables.drones[CARRIED], tables.items[order[at]]
    away = (
        tables.out[item.parcel, place] * _slowdown(drone, item.weight)
        + item.hand_over
        + tables.back[item.parcel, place]
    )
    energy = away + drone.recovery - item.hand_over * drone.lands
    if rules.loops and item.flies and energy <= drone.usable + 1e-9:
        handling = 0.0 if rules.preloaded and at == 1 else drone.handling
        _add(steps, listing, handling + away + drone.recovery, energy, handling, (1, 0, 1))
    elif not tables.items[item.parcel].by_truck:
        _add(steps, listing, UNFLOWN, 0.0, 0.0, (1, 0, 1))


@inner
def _sorties(
    tables: Tables, order: np.ndarray, size: int, at: int, last: int, steps: np.ndarray, listing: Record
) -> None:
    """Fly the parcels from `at` to `last`, between each pair of stops around them that is worth it.

    Once the truck is the later one at a meeting, starting earlier or meeting later can only be worse.
    """
    rules, drone, items = tables.rules[0], tables.drones[CARRIED], tables.items
    load, between, landed = _block(tables, order, at, last)
    if load > drone.payload + 1e-9:
        return
    slowdown, longest = _slowdown(drone, load), drone.usable - drone.recovery + landed + 1e-9
    out, back = tables.out[items[order[at]].parcel], tables.back[items[order[last]].parcel]
    earliest, count = max(0, at - SPAN), last - at + 1
    free_start = rules.preloaded and earliest == 0
    here = left = items[order[_anchor(tables, order, at - 1)]].place
    onwards = 0.0
    for end in range(last + 1, min(size, last + 1 + SPAN)):
        stop, listing.on = items[order[end]], max(listing.on, end - at)
        onwards, here = onwards + tables.drive[here, stop.place] + stop.service, stop.place
        if not stop.by_truck or onwards > longest:
            return
        driving, start, place = onwards, at - 1, left
        while stop.meets and start >= earliest and driving <= longest:
            flying = out[place] * slowdown + between + back[here]
            if max(driving, flying) <= longest and (rules.loops or place != here or end - start == size - 1):
                handling = 0.0 if free_start and start == 0 else drone.handling * count
                away = max(driving, flying) + drone.recovery
                _add(steps, listing, handling + away, away - landed, handling, (at - start, end - at, count))
                if driving >= flying and not free_start:
                    earliest = start + 1
            if start <= earliest or not items[order[start]].by_truck:
                break
            anchor = _anchor(tables, order, start - 1)
            listing.back = max(listing.back, at - anchor)
            driving += tables.drive[items[order[anchor]].place, place] + items[order[start]].service
            start, place = start - 1, items[order[anchor]].place
        if earliest == at:
            return


@inner
def list_steps(tables: Tables, order: np.ndarray, size: int, at: int, steps: np.ndarray, listing: Record) -> None:
    """Fill in the steps of a position."""
    listing.count, listing.back, listing.on = 0, 1, 0
    item, anchor = tables.items[order[at]], _anchor(tables, order, at - 1)
    place, listing.back = tables.items[order[anchor]].place, at - anchor
    if item.looped:
        _loop(tables, order, at, place, steps, listing)
        return
    if item.by_truck:
        _add(steps, listing, tables.drive[place, item.place] + item.service, 0.0, 0.0, (1, 0, 0))
    for last in range(at, min(at + tables.drones[CARRIED].parcels, size)):
        listing.on = max(listing.on, last - at)
        item = tables.items[order[last]]
        if not item.flies or item.looped or (item.bound and last > at):
            return
        _sorties(tables, order, size, at, last, steps, listing)
