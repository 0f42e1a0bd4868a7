"""The trucks of a fleet, one by one."""

import math
from dataclasses import dataclass
from typing import Annotated

from pydantic import ConfigDict, Field, TypeAdapter

from geodelivery.model.day_under_way import Start
from geodelivery.settings.section_base_class import SAVED
from geodelivery.settings.truck import Truck

ROAD_KEYS = ("gross_t", "height_m", "width_m", "ferries", "speed_kmh", "max_walk_m", "u_turn_s")
"""The keys of [truck] that decide where a truck may drive, and how long it takes."""


@dataclass(frozen=True)
class Vehicle:
    """One truck. It starts and reloads at the place `depot`, and ends at `end`, or at its last stop if that is None.

    `type` has its figures. `earliest_s` and `latest_s` are its own hours, and `roads` numbers its `Problem.roads`.
    It has a `start` only in the rest of a day that is under way.
    """

    id: str
    type: Truck
    depot: int
    end: int | None
    earliest_s: float = 0.0
    latest_s: float | None = None
    skills: tuple[str, ...] = ()
    roads: int = 0
    start: Annotated[Start | None, Field(exclude=True)] = None

    @property
    def first_place(self) -> int:
        return self.depot if self.start is None else self.start.place

    @property
    def ready_s(self) -> float:
        """When it can leave that place."""
        return self.earliest_s if self.start is None else self.start.ready_s

    @property
    def due_s(self) -> float:
        """When its day must be over, by its own hours and by its shift."""
        shift_s = self.type.shift_min * 60 if self.type.shift_min else math.inf
        return shift_s if self.latest_s is None else min(shift_s, self.latest_s)


@dataclass(frozen=True)
class Station(Vehicle):
    """One person who flies drones from a depot. To a planner it is a truck that never moves."""


def alike_trucks(truck: Truck, depot: int, before: int = 0) -> tuple[Vehicle, ...]:
    """The fleet that `truck.count` is short for."""
    end = depot if truck.returns else None
    return tuple(Vehicle(f"truck-{before + number}", truck, depot, end) for number in range(1, truck.count + 1))


_STORED = TypeAdapter(tuple[Vehicle, ...], config=ConfigDict(allow_inf_nan=False))


def trucks_text(trucks: tuple[Vehicle, ...] | None) -> str | None:
    """The trucks of `data.trucks`, as they are stored in a plan's summary."""
    return None if trucks is None else _STORED.dump_json(trucks).decode()


def stored_trucks(text: object) -> tuple[Vehicle, ...] | None:
    return _STORED.validate_json(text, context=SAVED) if isinstance(text, str) and text else None
