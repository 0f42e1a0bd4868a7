"""Give a grid's seats the parcels that make its value least, whatever the batteries hold.

A mission lowers the stored energy in each slot that is left of its run, so what a parcel costs in a seat does not
depend on the others. That is an assignment problem, solved here by shortest augmenting paths. The parcels' dual prices
carry over from one grid to the next, so only the seats that a move has changed need a path.
"""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import inlined, inner, layout
from geodelivery.planners.mothership.schedule_grid import EMPTY, Grid, Rules, spare_s, table_of

_FREE = -1
_UNSERVED = -1
_IMPOSSIBLE = 1e3
"""In place of infinity, which would spoil the dual prices, as a multiple of the price of a missed parcel."""


class _Seat:
    row: int
    drone: int
    table: int
    stop: int  # or _UNSERVED
    spare_s: float
    per_wh: float


class Seating(NamedTuple):
    """The assignment of parcels to seats.

    All arrays are by parcel. A seat has the number of the parcel that it held after the move.
    """

    kept_seats: np.ndarray
    kept_duals: np.ndarray
    seats: np.ndarray
    duals: np.ndarray
    seat_of: np.ndarray  # or _FREE
    parcel_in: np.ndarray  # by seat, or _FREE
    least: np.ndarray  # by seat without a parcel: its cheapest cost, less that parcel's dual price
    distance: np.ndarray
    reached_from: np.ndarray  # a seat
    is_settled: np.ndarray
    longest_s: float  # no mission takes longer


def new_seating(rules: Rules) -> Seating:
    count = len(rules.weights_kg)
    kept_seats = np.zeros(count, layout(_Seat))
    kept_seats["per_wh"] = math.nan  # So that each seat counts as changed.
    return Seating(
        kept_seats=kept_seats,
        kept_duals=np.zeros(count),
        seats=kept_seats.copy(),
        duals=np.zeros(count),
        seat_of=np.zeros(count, np.int64),
        parcel_in=np.zeros(count, np.int64),
        least=np.zeros(count),
        distance=np.zeros(count),
        reached_from=np.zeros(count, np.int64),
        is_settled=np.zeros(count, bool),
        longest_s=float(rules.mission_s[np.isfinite(rules.mission_s)].max()),
    )


@inner
def reseat(rules: Rules, grid: Grid, seating: Seating, most: float) -> bool:
    """Assign the parcels to the seats anew.

    Gives up, and returns False, once the value of the flying is sure to be above `most`.
    """
    _describe_seats(rules, grid, seating)
    bound = _free_changed_seats(rules, seating)
    for seat in range(len(seating.seats)):
        if bound <= most and seating.parcel_in[seat] == _FREE:
            bound -= seating.least[seat]
            bound += _augment(rules, seating, seat, most - bound)
    if bound > most:
        return False
    for seat in range(len(seating.seats)):
        grid.parcels[seating.seats[seat].row, seating.seats[seat].drone] = seating.parcel_in[seat]
    return True


@inlined
def keep_seating(seating: Seating) -> None:
    for parcel in range(len(seating.seats)):
        seating.kept_seats[parcel] = seating.seats[seating.seat_of[parcel]]
        seating.kept_duals[parcel] = seating.duals[parcel]


@inlined
def _describe_seats(rules: Rules, grid: Grid, seating: Seating) -> None:
    for drone in range(grid.parcels.shape[1]):
        left = 0
        for row in range(len(grid.parcels) - 1, -1, -1):
            if grid.parcels[row, drone] == EMPTY:
                left = 0
                continue
            seat = seating.seats[grid.parcels[row, drone]]
            seat.row = row
            seat.drone = drone
            if row < len(grid.route):
                left += 1
                seat.table = table_of(rules, row)
                seat.stop = grid.route[row]
                seat.spare_s = min(spare_s(rules, grid, row), seating.longest_s)
                seat.per_wh = rules.prices.drone + rules.prices.stored * left
            else:
                seat.table = 0
                seat.stop = _UNSERVED
                seat.spare_s = 0.0
                seat.per_wh = 0.0


@inlined
def _cost(rules: Rules, seat: _Seat, parcel: int) -> float:
    if seat.stop == _UNSERVED:
        return 0.0
    if rules.mission_s[seat.table, seat.stop, parcel] > seat.spare_s:
        return _IMPOSSIBLE * rules.per_missed
    return seat.per_wh * rules.mission_wh[seat.table, seat.stop, parcel]


@inlined
def _is_same(seat: _Seat, other: _Seat) -> bool:
    is_same_place = seat.stop == other.stop and seat.table == other.table
    return is_same_place and seat.per_wh == other.per_wh and seat.spare_s == other.spare_s


@inlined
def _free_changed_seats(rules: Rules, seating: Seating) -> float:
    """Take the parcels off the seats that a move has changed. Returns a lower bound on the value of the flying."""
    bound = 0.0
    for number in range(len(seating.seats)):
        seat = seating.seats[number]
        seating.duals[number] = seating.kept_duals[number]
        if _is_same(seat, seating.kept_seats[number]):
            seating.seat_of[number] = number
            seating.parcel_in[number] = number
            bound += _cost(rules, seat, number)
            continue
        seating.seat_of[number] = _FREE
        seating.parcel_in[number] = _FREE
        least = math.inf
        for parcel in range(len(seating.seats)):
            least = min(least, _cost(rules, seat, parcel) - seating.kept_duals[parcel])
        seating.least[number] = least
        bound += least + seating.kept_duals[number]
    return bound


@inlined
def _augment(rules: Rules, seating: Seating, start: int, most: float) -> float:
    """Fill a seat, along the cheapest chain of moves that ends in a free parcel. Returns its cost, if within `most`."""
    for parcel in range(len(seating.seats)):
        seating.distance[parcel] = math.inf
        seating.is_settled[parcel] = False
    parcel = _reach_from(rules, seating, start, 0.0)
    while seating.distance[parcel] <= most and seating.seat_of[parcel] != _FREE:
        seating.is_settled[parcel] = True
        seat = seating.seat_of[parcel]
        given_up = _cost(rules, seating.seats[seat], parcel) - seating.duals[parcel]
        parcel = _reach_from(rules, seating, seat, seating.distance[parcel] - given_up)
    length = seating.distance[parcel]
    if length > most:
        return math.inf
    for other in range(len(seating.seats)):
        if seating.is_settled[other]:
            seating.duals[other] += seating.distance[other] - length
    while parcel != _FREE:
        seat = seating.reached_from[parcel]
        displaced = seating.parcel_in[seat]
        seating.seat_of[parcel] = seat
        seating.parcel_in[seat] = parcel
        parcel = displaced
    return length


@inner
def _reach_from(rules: Rules, seating: Seating, number: int, so_far: float) -> int:
    """One step of Dijkstra's search. Returns the nearest parcel that is not settled."""
    seat = seating.seats[number]
    nearest = 0
    least = math.inf
    for parcel in range(len(seating.seats)):
        if seating.is_settled[parcel]:
            continue
        distance = so_far + _cost(rules, seat, parcel) - seating.duals[parcel]
        if distance < seating.distance[parcel]:
            seating.distance[parcel] = distance
            seating.reached_from[parcel] = number
        if seating.distance[parcel] < least:
            least = seating.distance[parcel]
            nearest = parcel
    return nearest
