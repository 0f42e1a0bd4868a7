"""The flights that are cleared so far."""

import math

import numpy as np

from geodelivery.model.compiled import layout
from geodelivery.model.geodata import Bounds
from geodelivery.model.resumed import Track
from geodelivery.model.tracks import MOVES_BESIDE_THE_LINE, Move, write_leg
from geodelivery.planners.control.search import Airspace, Booking


class Bookings:
    def __init__(self) -> None:
        self._moves = np.zeros(1024, layout(Move))
        self._bookings = np.zeros(64, layout(Booking))
        self._all_over_s = np.zeros(64)  # by when each and all before it are over
        self._free = 0
        self._count = 0

    def around(self, bounds: Bounds, from_s: float, room: int) -> Airspace:
        """With the bookings that touch an area after a time, and with room for some more moves."""
        self._make_room(room)
        first = np.searchsorted(self._all_over_s[: self._count], from_s)
        own = self._bookings[first : self._count]
        left, bottom, right, top = bounds
        touches = (own["left"] <= right) & (own["right"] >= left) & (own["bottom"] <= top) & (own["top"] >= bottom)
        return Airspace(self._moves, self._free, own[touches & (own["until_s"] > from_s)])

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

    def book_track(self, track: Track) -> None:
        line = track.ground_line
        self._make_room(len(line) + MOVES_BESIDE_THE_LINE)
        end = write_leg(self._moves.view(np.recarray), self._free, line, track.level_m, track.start_s, track.phases)
        (left, bottom), (right, top) = line[:, :2].min(axis=0), line[:, :2].max(axis=0)
        self.book(end, (left, bottom, right, top), track.start_s, track.start_s + sum(track.phases))

    def _make_room(self, moves: int) -> None:
        if self._free + moves > len(self._moves):
            self._moves = np.resize(self._moves, 2 * (self._free + moves))

    def cancel(self, ticket: int) -> None:
        self._bookings["until_s"][ticket] = -math.inf
