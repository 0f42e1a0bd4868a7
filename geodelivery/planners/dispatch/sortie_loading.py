"""Which waiting orders a drone takes, and its shortest feasible route. Row 0 of the matrices is the warehouse."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, kernel, whole
from geodelivery.model.flight.energy import draw_of, least_wh, legs_wh, power_table
from geodelivery.planners.dispatch.sortie_rules import Limits, Used, fly_leg, is_in_window, lasts, lifts, limits_of
from geodelivery.settings.drone import Drone

_PER_PARCEL, _PER_LEFT_OVER = 1e8, 1e10
_EXACT_UP_TO = 16
_MOST_ROUTES_TRIED = 1500


class Timing(NamedTuple):
    """Each hand-over's length, and the first and last moment for it to begin, counted from when loading begins."""

    service_s: np.ndarray
    opens_s: np.ndarray
    closes_s: np.ndarray


class Loading(NamedTuple):
    """The orders that one drone may choose from, as arrays.

    `seconds` is without a load, and `hover_s` is a hand-over's time in the air. The last five are scratch.

    `least_wh` is the least that a leg and the hand-over after it take with any load. For a leg home it is exact.
    """

    metres: np.ndarray
    seconds: np.ndarray
    weight_kg: np.ndarray
    hover_s: np.ndarray
    least_wh: np.ndarray
    power: np.ndarray
    limits: Limits
    handling_s: float
    timing: Timing
    to_go: np.ndarray
    trail: np.ndarray
    used: np.ndarray
    chosen: np.ndarray
    route: np.ndarray


def new_loading(
    metres: np.ndarray,
    seconds: np.ndarray,
    weight_kg: np.ndarray,
    hover_s: np.ndarray,
    drone: Drone,
    timing: Timing | None = None,
) -> Loading:
    if timing is None:
        timing = Timing(np.zeros(len(metres)), np.zeros(len(metres)), np.full(len(metres), math.inf))
    most = min(drone.parcels, len(metres) - 1)
    scratch = np.empty((1 << most, most, 2)), np.zeros(most + 1, np.int64), np.zeros((most + 1, 5))
    matrices = np.ascontiguousarray(metres), np.ascontiguousarray(seconds)
    power = power_table(drone)
    bounds_wh = least_wh(power, matrices[1], hover_s)
    bounds_wh[:, 0] = legs_wh(draw_of(drone, 0.0), seconds[:, 0])
    chosen = np.zeros(most, np.int64)
    route = np.zeros(most, np.int64)
    limits = limits_of(drone)
    handling_s = float(drone.handling_s)
    return Loading(*matrices, weight_kg, hover_s, bounds_wh, power, limits, handling_s, timing, *scratch, chosen, route)


def load_in_turn(loading: Loading, candidates: list[int], aboard: int = 0) -> list[int]:
    """Take each order that still fits, in the order given. Returns them in the order of the route.

    The first few may be `aboard` already, if they are known to fit together.
    """
    loading.chosen[:aboard] = candidates[:aboard]
    count = aboard
    for candidate in candidates[aboard:]:
        if count < len(loading.chosen):
            loading.chosen[count] = candidate
            count += shortest_route(loading, count + 1) < math.inf
    shortest_route(loading, count)
    return loading.route[:count].tolist()


def load_most(loading: Loading, left_over: np.ndarray) -> list[int]:
    """Take the most orders, those left over first and the oldest of them for certain. Of equals, leave the least work.

    A branch and bound proves that on a short queue, and gives its best after a set number of routes on a long one.
    """
    work = loading.metres[0] + loading.metres[:, 0]
    value = _PER_PARCEL + _PER_LEFT_OVER * left_over + work
    value[1] += _PER_LEFT_OVER * 100 * left_over[1]
    ranked = 1 + np.argsort(-value[1:], kind="stable")
    start = load_in_turn(
        loading, sorted(ranked.tolist(), key=lambda at: (-(value[at] // _PER_LEFT_OVER), loading.metres[ranked[0], at]))
    )
    best = np.array(start + [0] * (len(loading.chosen) - len(start)))
    most = _MOST_ROUTES_TRIED if len(ranked) > _EXACT_UP_TO else 1 << 40
    _branch(
        loading,
        ranked,
        value[ranked],
        value[start].sum(),
        best,
        np.zeros((3, len(ranked) + len(best) + 1), np.int64),
        most,
    )
    return load_in_turn(loading, best[best > 0].tolist())


@inlined
def _fill_to_go(loading: Loading, count: int) -> None:
    """The least metres, and the least Wh, from each stop through a set of others and home (Held and Karp)."""
    chosen, to_go = loading.chosen, loading.to_go
    for left in range(1 << count):
        for at in range(count):
            metres, energy_wh = (
                (math.inf, math.inf) if left else (loading.metres[chosen[at], 0], loading.least_wh[chosen[at], 0])
            )
            for following in range(0 if left >> at & 1 else count):
                if left >> following & 1:
                    metres = min(
                        metres,
                        loading.metres[chosen[at], chosen[following]] + to_go[left ^ 1 << following, following, 0],
                    )
                    energy_wh = min(
                        energy_wh,
                        loading.least_wh[chosen[at], chosen[following]] + to_go[left ^ 1 << following, following, 1],
                    )
            to_go[left, at, 0], to_go[left, at, 1] = metres, energy_wh


@kernel
def shortest_route(loading: Loading, count: int) -> float:
    """The metres of the shortest feasible route by the first `count` chosen orders. It is left in `route`."""
    drone, timing = loading.limits, loading.timing
    chosen, trail, used = loading.chosen, loading.trail, loading.used
    # By depth: metres flown, range used, Wh used, the load aboard, and the time.
    used[0, 0] = used[0, 1] = used[0, 2] = used[0, 3] = 0.0
    used[0, 4] = count * loading.handling_s
    for at in range(count):
        used[0, 3] += loading.weight_kg[chosen[at]]
    if not lifts(drone, used[0, 3]) or count == 0:
        return math.inf
    _fill_to_go(loading, count)
    best, depth, left, trail[0] = math.inf, 0, (1 << count) - 1, -1
    while depth >= 0:
        trail[depth] += 1
        at = trail[depth]
        if at == count:
            depth -= 1
            left |= 1 << trail[depth] if depth >= 0 else 0
        elif left >> at & 1:
            here, load = chosen[trail[depth - 1]] if depth else 0, used[depth, 3]
            leg_m, leg_s = loading.metres[here, chosen[at]], loading.seconds[here, chosen[at]]
            metres = used[depth, 0] + leg_m
            before = Used(used[depth, 1], used[depth, 2])
            after, flying_s = fly_leg(drone, loading.power, before, load, leg_m, leg_s, loading.hover_s[chosen[at]])
            rest_m, rest_wh = loading.to_go[left ^ 1 << at, at, 0], loading.to_go[left ^ 1 << at, at, 1]
            at_least = Used(after.range_m + rest_m, after.energy_wh + rest_wh)
            if metres + rest_m >= best - 1e-9 or not lasts(drone, at_least):
                continue
            arrival_s = used[depth, 4] + flying_s
            if not is_in_window(timing.opens_s[chosen[at]], timing.closes_s[chosen[at]], arrival_s):
                continue
            if depth == count - 1:
                best = metres + rest_m
                for step in range(count):
                    loading.route[step] = chosen[trail[step]]
            else:
                depth, left = depth + 1, left ^ 1 << at
                used[depth, 0], used[depth, 1], used[depth, 2] = metres, after.range_m, after.energy_wh
                used[depth, 3], trail[depth] = load - loading.weight_kg[chosen[at]], -1
                used[depth, 4] = arrival_s + timing.service_s[chosen[at]]
    return best


@kernel
def _branch(
    loading: Loading,
    ranked: np.ndarray,
    values: np.ndarray,
    to_beat: float,
    best: np.ndarray,
    scratch: np.ndarray,
    most_tries: int,
) -> None:
    """Grow only sets that can be flown, from orders that fit with each member, while they can still beat the best."""
    partners, open_to, picked, carriers = scratch[0], scratch[1], scratch[2], len(loading.chosen)
    for first in range(len(ranked) if carriers > 1 else 0):
        for second in range(first + 1, len(ranked)):
            loading.chosen[0], loading.chosen[1] = ranked[first], ranked[second]
            partners[first] |= (shortest_route(loading, whole(2)) < math.inf) << second
    depth, total, open_to[0] = 0, 0.0, (1 << len(ranked)) - 1
    while depth >= 0 and most_tries:
        hope, room, first = total, carriers - depth, -1
        for at in range(len(ranked)):
            if room and open_to[depth] >> at & 1:
                hope, room, first = hope + values[at], room - 1, at if first < 0 else first
        if first < 0 or hope <= to_beat + 1e-3:
            depth -= 1
            total -= values[picked[depth]] if depth >= 0 else 0.0
            continue
        open_to[depth] ^= 1 << first
        loading.chosen[depth], most_tries = ranked[first], most_tries - 1
        if depth < 2 or shortest_route(loading, depth + 1) < math.inf:
            picked[depth], open_to[depth + 1] = first, open_to[depth] & partners[first]
            depth, total = depth + 1, total + values[first]
            if total > to_beat + 1e-3:
                to_beat = total
                for at in range(carriers):
                    best[at] = loading.chosen[at] if at < depth else 0
