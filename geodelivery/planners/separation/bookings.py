"""The flights that are cleared so far."""

import math
from collections.abc import Sequence

import numpy as np

from geodelivery.jit.compiled import allocating_kernel, layout
from geodelivery.model.day_under_way import Track
from geodelivery.model.flight.tracks import MOVES_BESIDE_THE_LINE, Move, Phases, write_leg
from geodelivery.model.map_inputs import Bounds
from geodelivery.planners.separation.shortest_wait import Airspace, Booking


class Bookings:
    def __init__(self, tracks: Sequence[Track]) -> None:
        """The `tracks` are booked from the start."""
        vertices = np.concatenate([np.empty((0, 3)), *(track.ground_line for track in tracks)])
        ends = np.cumsum([0, *(len(track.ground_line) for track in tracks)])
        timings = np.array([(track.level_m, track.start_s, *track.phases) for track in tracks], float).reshape(-1, 7)
        self._count = len(tracks)
        self._moves = np.zeros(1024 + len(vertices) + MOVES_BESIDE_THE_LINE * self._count, layout(Move))
        self._bookings = np.zeros(64 + self._count, layout(Booking))
        self._free = _write_tracks(self._moves, self._bookings, vertices, ends, timings) if tracks else 0
        self._all_over_s = np.maximum.accumulate(self._bookings["until_s"])  # by when each and all before it are over

    def around(self, bounds: Bounds, from_s: float, room: int) -> Airspace:
        """The airspace with the bookings that touch an area after a time, and with room for some more moves."""
        if self._free + room > len(self._moves):
            self._moves = np.resize(self._moves, 2 * (self._free + room))
        first = np.searchsorted(self._all_over_s[: self._count], from_s)
        booked = self._bookings[first : self._count]
        return Airspace(self._moves, self._free, booked[_touching(booked, bounds, from_s)])

    def book(self, end: int, bounds: Bounds, from_s: float, until_s: float) -> int:
        """Keep the moves that were last written, up to a row. Returns a ticket."""
        ticket = self._count
        if ticket == len(self._bookings):
            self._bookings = np.resize(self._bookings, 2 * ticket)
            self._all_over_s = np.resize(self._all_over_s, 2 * ticket)
        self._bookings[ticket] = (self._free, end, from_s, until_s, *bounds)
        self._all_over_s[ticket] = max(until_s, self._all_over_s[ticket - 1]) if ticket else until_s
        self._free = end
        self._count += 1
        return ticket

    def cancel(self, ticket: int) -> None:
        self._bookings["until_s"][ticket] = -math.inf


@allocating_kernel
def _write_tracks(
    moves: np.ndarray, bookings: np.ndarray, vertices: np.ndarray, ends: np.ndarray, timings: np.ndarray
) -> int:
    """Book the legs that are fixed.

    A track's `timings` are its level, its start and its phases. Returns the row after the moves.
    """
    free = 0
    for at in range(len(timings)):
        line = vertices[ends[at] : ends[at + 1]]
        level_m, start_s, climb_s, cruise_s, hover_s, descent_s, stay_s = timings[at]
        booking = bookings[at]
        booking.first = free
        free = write_leg(moves, free, line, level_m, start_s, Phases(climb_s, cruise_s, hover_s, descent_s, stay_s))
        booking.end = free
        booking.from_s = start_s
        booking.until_s = start_s + (climb_s + cruise_s + hover_s + descent_s + stay_s)
        booking.left = line[:, 0].min()
        booking.bottom = line[:, 1].min()
        booking.right = line[:, 0].max()
        booking.top = line[:, 1].max()
    return free


@allocating_kernel
def _touching(bookings: np.ndarray, bounds: Bounds, from_s: float) -> np.ndarray:
    """The rows of the moves that touch an area after a time."""
    left, bottom, right, top = bounds
    rows = np.empty(len(bookings), np.int64)
    count = 0
    for at, booking in enumerate(bookings):
        if (
            booking.until_s > from_s
            and booking.left <= right
            and booking.right >= left
            and booking.bottom <= top
            and booking.top >= bottom
        ):
            rows[count] = at
            count += 1
    return rows[:count]
