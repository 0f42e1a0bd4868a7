"""What each truck and each drone does in the course of its day, in order. A truck's stops are a view of that."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    "start",  # a truck is paid from here
    "drive",  # to its place. One that stays at the same place only sets two stops apart.
    "park",
    "pick_up",  # a shipment, at its start
    "hand_over",  # of an order's parcel, its pickup or both
    "attempt",  # a hand-over that failed
    "prepare",  # a parcel for a sortie
    "swap",  # the pack of a sortie's drone
    "fly",  # a leg, to its place
    "recover",  # a sortie's drone
    "unload",  # a parcel for the drones that a site keeps
    "reload",
    "break",
    "end",
]


@dataclass(frozen=True)
class Activity:
    """One thing that a vehicle does. Work for a drone is its truck's if it takes the driver's time."""

    vehicle: str
    kind: Kind
    place_no: int
    start_s: float
    end_s: float
    order_id: str | None = None
    sortie: int | None = None

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    @property
    def is_at_a_door(self) -> bool:
        return self.kind in ("pick_up", "hand_over", "attempt")

    @property
    def needs_parking(self) -> bool:
        """Whether it is work with a parcel or a drone."""
        return self.order_id is not None or self.sortie is not None


@dataclass(frozen=True)
class Stop:
    """A truck's time between two drives. The first stop lasts from when it is paid. A stop has at most one break.

    Its `activities` begin with the start or the drive that leads there.
    """

    vehicle: str
    seq: int
    place_no: int
    arrive_s: float
    depart_s: float
    activities: tuple[Activity, ...] = field(compare=False, repr=False)

    @property
    def work(self) -> list[Activity]:
        """What is done while the truck stands there."""
        return [activity for activity in self.activities[1:] if activity.kind != "end"]

    def of(self, *kinds: Kind) -> list[Activity]:
        return [activity for activity in self.activities if activity.kind in kinds]

    @property
    def reload(self) -> bool:
        return bool(self.of("reload"))

    @property
    def break_start_s(self) -> float | None:
        return next((rest.start_s for rest in self.of("break")), None)

    @property
    def break_s(self) -> float:
        return round(sum((rest.duration_s for rest in self.of("break")), 0.0), 6)


def is_of_a_truck(day: Sequence[Activity]) -> bool:
    return bool(day) and day[0].kind == "start"


def stops_of(day: Sequence[Activity]) -> Iterator[Stop]:
    """The stops in a truck's activities."""
    firsts = [at for at, activity in enumerate(day) if activity.kind in ("start", "drive")]
    for seq, (first, following) in enumerate(zip(firsts, [*firsts[1:], len(day)])):
        arrival = day[first]
        depart_s = day[following].start_s if following < len(day) else day[-1].end_s
        yield Stop(arrival.vehicle, seq, arrival.place_no, arrival.end_s, depart_s, tuple(day[first:following]))
