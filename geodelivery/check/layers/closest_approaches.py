"""Which drones of a saved plan come close to each other. This is worked out apart from the planners' way."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from geodelivery.check.drones.battery_share_formulas import slowdown
from geodelivery.check.drones.flight_legs import left_s, sorties_of
from geodelivery.model.plan import Flight, Plan
from geodelivery.model.problem import Problem

_SLICE_S = 60.0
_MOST_SLICES = 5_000_000
_AT_ONCE = 100_000


class Tracks(NamedTuple):
    """Straight pieces, each from one time and point to another. The rows of `first` and `last` are t, x, y, z."""

    first: np.ndarray
    last: np.ndarray
    sortie: np.ndarray
    drone: np.ndarray

    def at(self, pieces: np.ndarray, times_s: np.ndarray) -> np.ndarray:
        first, last = self.first[pieces], self.last[pieces]
        share = (times_s - first[:, 0]) / (last[:, 0] - first[:, 0])
        return first[:, 1:] + share[:, None] * (last - first)[:, 1:]


class Approaches(NamedTuple):
    sorties: np.ndarray  # pairs, the lower number first
    xy: np.ndarray
    is_sharp: np.ndarray  # the two do not just keep their distance, so `xy` is the one point at which they are closest


def tracks_of(problem: Problem, plan: Plan, lines: Any) -> Tracks:
    line_of = {(leg.sortie, leg.seq): line for leg, line in zip(plan.flights, lines)}
    numbers = {name: number for number, name in enumerate({leg.vehicle for leg in plan.flights})}
    pieces = [np.empty((0, 10))]
    for legs in sorties_of(plan).values():
        lands = problem.fleet[legs[0].drone_type].lands_to_deliver
        for leg, until_s in zip(legs, left_s(problem, legs)):
            aloft_until_s = leg.end_s if lands and leg is not legs[-1] else until_s
            knots = _knots(problem, leg, line_of[leg.sortie, leg.seq], aloft_until_s)
            owner = np.tile([leg.sortie, numbers[leg.vehicle]], (len(knots) - 1, 1))
            pieces.append(np.hstack([knots[:-1], knots[1:], owner]))
    rows = np.vstack(pieces)
    rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, 4] - rows[:, 0] > 1e-3)]
    return Tracks(rows[:, :4], rows[:, 4:8], rows[:, 8].astype(int), rows[:, 9].astype(int))


def _knots(problem: Problem, leg: Flight, line: Any, until_s: float) -> np.ndarray:
    """The times and positions between which a leg's track is straight.

    A drone climbs on the spot, cruises at an even speed, hovers, descends on the spot, and stays just over it.
    """
    drone, level_m = problem.fleet[leg.drone_type], problem.level_m(leg)
    cruise = np.nan_to_num(shapely.get_coordinates(line, include_z=True), nan=level_m)
    start, end = cruise[[0, -1]] - [0, 0, level_m]
    if leg.from_no == leg.to_no:
        return np.array([[leg.end_s, *end], [until_s, *end]])
    slowed_m = level_m * slowdown(drone, leg.payload_kg)
    up_s, down_s = leg.start_s + slowed_m / drone.climb_ms, leg.end_s - slowed_m / drone.descent_ms
    along_m = np.r_[0, np.hypot(*np.diff(cruise[:, :2], axis=0).T).cumsum()]
    times_s = np.interp(along_m, [0, along_m[-1]], [up_s, down_s - leg.hover_s])
    after = [[down_s, *cruise[-1]], [leg.end_s, *end], [until_s, *end]]
    return np.vstack([[leg.start_s, *start], np.column_stack([times_s, cruise]), after])


def near_pairs(tracks: Tracks, apart_m: float) -> np.ndarray:
    """Pairs of pieces of two drones that are near each other in the same slice of time."""
    from_s, until_s = tracks.first[:, 0], tracks.last[:, 0]
    slice_s = max(_SLICE_S, (until_s - from_s).sum() / _MOST_SLICES)
    firsts, counts = from_s // slice_s, (until_s // slice_s - from_s // slice_s + 1).astype(int)
    pieces = np.repeat(np.arange(len(counts)), counts)
    slices = firsts[pieces] + np.arange(len(pieces)) - np.repeat(counts.cumsum() - counts, counts)
    ends = [
        tracks.at(pieces, np.clip(edge * slice_s, from_s[pieces], until_s[pieces]))[:, :2]
        for edge in (slices, slices + 1)
    ]
    low, high = np.minimum(*ends) - apart_m / 2, np.maximum(*ends) + apart_m / 2
    # The slices are laid side by side, so that one tree holds them all.
    shift = slices * (high[:, 0].max() - low[:, 0].min() + 1)
    boxes = shapely.box(low[:, 0] + shift, low[:, 1], high[:, 0] + shift, high[:, 1])
    tree, keys = shapely.STRtree(boxes), []
    for first in range(0, len(boxes), _AT_ONCE):
        found, other = tree.query(boxes[first : first + _AT_ONCE])
        one, other = pieces[first + found], pieces[other]
        is_pair = (
            (tracks.drone[one] < tracks.drone[other]) & (from_s[one] < until_s[other]) & (from_s[other] < until_s[one])
        )
        keys.append(np.unique(one[is_pair] * len(counts) + other[is_pair]))
    return np.column_stack(np.divmod(np.unique(np.concatenate(keys)), len(counts)))


def approaches(tracks: Tracks, pairs: np.ndarray, apart_m: float, above_m: float, least_s: float) -> Approaches:
    """Those pairs that are less than a height apart for longer than `least_s`, and then nearer than a distance."""
    one, other = pairs.T
    from_s = np.maximum(tracks.first[one, 0], tracks.first[other, 0])
    until_s = np.minimum(tracks.last[one, 0], tracks.last[other, 0])
    gap = tracks.at(other, from_s) - tracks.at(one, from_s)
    change = tracks.at(other, until_s) - tracks.at(one, until_s) - gap
    # From here on, time runs from 0 to 1.
    rise_m = np.where(np.abs(change[:, 2]) < 1e-9, 1e-9, change[:, 2])
    enters, leaves = np.sort([(-above_m - gap[:, 2]) / rise_m, (above_m - gap[:, 2]) / rise_m], axis=0).clip(0, 1)
    drift_m2 = (change[:, :2] ** 2).sum(axis=1)
    nearest = np.clip(-(gap * change)[:, :2].sum(axis=1) / np.maximum(drift_m2, 1e-12), enters, leaves)
    distance_m = np.hypot(*(gap + nearest[:, None] * change)[:, :2].T)
    is_close = ((leaves - enters) * (until_s - from_s) > least_s) & (distance_m < apart_m)
    xy = tracks.at(one, from_s + nearest * (until_s - from_s))[:, :2]
    return Approaches(np.sort(tracks.sortie[pairs], axis=1)[is_close], xy[is_close], (drift_m2 > 1)[is_close])
