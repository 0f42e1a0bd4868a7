"""Where a day that is under way has got to. A morning plan is the case in which there is none of this."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodelivery.model.flight.tracks import Phases
from geodelivery.model.plan import Stop


class Kit(NamedTuple):
    """A drone or a battery pack that has been in use."""

    name: str
    ready_s: float  # infinite until the driver has made its Catch
    lacks_wh: float = 0.0  # of a full battery


class Catch(NamedTuple):
    """A drone that its truck has yet to take in. To a planner that is an order, which has this `id`."""

    id: str
    drone: str
    pack: str | None
    has_landed: bool  # so it waits for as long as it must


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
    catches: tuple[Catch, ...] = ()

    # Of a truck whose day has begun.
    stop: Stop | None = None  # the one that it is at or drives to, with only what is fixed of it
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
    starts: dict[str, Start] = field(default_factory=dict)  # of the drones in dispatch
    supplied: set[int] = field(default_factory=set)  # places whose drones a truck has supplied
    held_s: dict[int, float] = field(default_factory=dict)  # by place, until when some of its drones are late
    used_names: set[str] = field(default_factory=set)  # of drones and packs
    assignments: dict[str, Assignment] = field(default_factory=dict)
    tracks: list[Track] = field(default_factory=list)
