"""Where a day that is under way has got to. A morning plan is the case in which there is none of this."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodelivery.model.activities import Activity, Stop
from geodelivery.model.flight.tracks import Phases


class Kit(NamedTuple):
    """A drone or a battery pack that has been in use."""

    name: str
    ready_s: float  # infinite while the drone is awaited
    lacks_wh: float = 0.0  # of a full battery


class AwaitedDrone(NamedTuple):
    """A drone that its truck has yet to recover. The driver can begin that between two times."""

    sortie: int
    drone: str
    pack: str | None
    place: int
    from_s: float
    until_s: float  # infinite once it has landed

    @property
    def has_landed(self) -> bool:
        return math.isinf(self.until_s)


@dataclass(frozen=True)
class Start:
    """Where a vehicle is free to go on, from when, and with what."""

    name: str  # makes the vehicle one of a kind, or is empty if any like it would do as well
    place: int
    ready_s: float
    is_out: bool = False
    parcels: frozenset[str] = frozenset()  # that it alone can deliver, since it has them
    is_loaded: bool = False  # it gets no others until it reloads
    drones: tuple[Kit, ...] = ()
    packs: tuple[Kit, ...] = ()
    awaited: tuple[AwaitedDrone, ...] = ()

    # Of a truck whose day has begun.
    so_far: tuple[Activity, ...] = field(default=(), compare=False)  # all that is fixed
    stop: Stop | None = None  # the last of that, which it is at or drives to
    takes_work: bool = False  # more may be done in that stop
    parking_left_s: float = 0.0  # from `ready_s` until it has parked there, which it does only for some work
    is_bare: bool = False  # nothing has been done in it, so it may yet become a reload or the end
    may_end: bool = False  # its day is over unless it is given more work
    load_kg: float = 0.0
    load_m3: float = 0.0
    left_s: float = 0.0  # when its hours began
    rested_s: float = 0.0  # when its last break ended, or else that
    driven_m: float = 0.0


class Assignment(NamedTuple):
    """How the last plan served an order."""

    route: int  # among the trucks, and then the stations
    launch_place: int | None  # None if the truck handed it over
    turn: int  # among the hand-overs of that route, or among its flights


class Track(NamedTuple):
    """A leg that is fixed, and that other drones must keep clear of."""

    ground_line: np.ndarray
    level_m: float
    start_s: float
    phases: Phases


@dataclass(frozen=True, eq=False)
class Resumption:
    """What holds for the rest of a day as a whole."""

    at_s: float
    fixed_until_s: float  # the end of all that is fixed
    launch_places: set[int]
    last_sortie: int  # of the last plan. New ones are numbered after it, so that no mission is taken for another.
    starts: dict[str, Start] = field(default_factory=dict)  # of the drones in dispatch
    supplied: set[int] = field(default_factory=set)  # places whose drones a truck has supplied
    held_s: dict[int, float] = field(default_factory=dict)  # by place, until when some of its drones are late
    used_names: set[str] = field(default_factory=set)  # of drones and packs
    assignments: dict[str, Assignment] = field(default_factory=dict)
    tracks: list[Track] = field(default_factory=list)
