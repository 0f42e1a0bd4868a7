"""What every planner gives back: timed activities, and the legs between them. Times are seconds from the start."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, TypeVar

from geodelivery.model.activities import Activity, Stop, is_of_a_truck, stops_of
from geodelivery.model.travel.headings import Headings

K = TypeVar("K")
T = TypeVar("T")


@dataclass(frozen=True)
class Drive:
    """A truck's way from one stop to the next.

    `road_s` is its time without `truck.traffic`, where there is any. `delay_s` was reported on the way.
    """

    vehicle: str
    seq: int
    from_no: int
    to_no: int
    start_s: float
    end_s: float
    length_m: float
    road_s: float | None = None
    delay_s: float = 0.0

    @property
    def free_s(self) -> float:
        return self.end_s - self.start_s if self.road_s is None else self.road_s


@dataclass(frozen=True)
class Flight:
    """One leg of a sortie.

    `carrier` is the truck that the drone rides on, or None for a drone kept at a depot. `supplier` is the truck that
    brought the parcel to the launch place, or None if it never left the depot. A last leg ends after `hover_s` of
    waiting for the truck; if the drone is caught in the air, `battery_left` counts the recovery too. `battery` names
    the pack, where packs are counted. `energy_wh` is what the battery loses from the start of this leg to the start of
    the next, or to the end of the sortie. `altitude_m` is its level, or None for its type's own.

    Only a plan that was made again has the last four. A drone that has `landed` waits on the ground, as its truck is
    not there in time, and the driver begins to take it in at `fetched_s`, if ever. `closed_by` names an area that was
    closed to the leg when its sortie was already under way. `delay_s` was reported on the way, and is part of its time.
    """

    vehicle: str
    sortie: int
    seq: int
    from_no: int
    to_no: int
    start_s: float
    end_s: float
    length_m: float
    payload_kg: float
    battery_left: float
    carrier: str | None = None
    supplier: str | None = None
    battery_start: float = 1.0
    hover_s: float = 0.0
    drone_type: str = "drone"
    battery: str | None = None
    energy_wh: float | None = None
    altitude_m: float | None = None
    landed: bool = False
    fetched_s: float | None = None
    closed_by: str | None = None
    delay_s: float = 0.0


@dataclass(frozen=True)
class Outcome:
    """What became of one delivery. `delivered_s` is the end of the hand-over, and `picked_up_s` of a shipment's pickup.

    A `transfer_sortie` first moved the parcel to another warehouse. `stop_seq` is the stop at which the parcel
    leaves its truck, where that is known. With an `event`, the plan has no hand-over of it.
    """

    id: str
    served_by: Literal["truck", "drone"] | None = None
    vehicle: str | None = None
    launched_from: str | None = None
    sortie: int | None = None
    delivered_s: float | None = None
    reason: str | None = None
    transfer_sortie: int | None = None
    stop_seq: int | None = None
    event: Literal["cancelled", "done", "failed"] | None = None
    picked_up_s: float | None = None

    @property
    def has_stranded_pickup(self) -> bool:
        """Whether what was picked up is aboard a truck that is out. Nothing else gives a served order a reason."""
        return bool(self.served_by and self.reason)


@dataclass(frozen=True)
class Attempt:
    """A hand-over that failed. It took `service_s` until `tried_s`, and the rest is as in `Outcome`."""

    id: str
    tried_by: Literal["truck", "drone"]
    vehicle: str
    tried_s: float
    service_s: float
    place_no: int
    sortie: int | None = None
    stop_seq: int | None = None


@dataclass(frozen=True)
class Ride:
    """A parcel on a trip of a truck that does not deliver it. It stays aboard if there is no `off_seq`.

    At that stop it is back at the depot, or reported as delivered, or else `unloaded` for the drones of a site.
    """

    id: str
    vehicle: str
    from_seq: int
    off_seq: int | None = None
    unloaded: bool = False


@dataclass(frozen=True)
class Event:
    """What was reported at a time. A late vehicle is held, and a failed delivery is not tried, before `until_s`."""

    at_s: float
    id: str
    event: Literal["out", "late", "failed", "done"]
    value: float | None = None
    until_s: float | None = None


@dataclass
class Plan:
    """A day's work. `activities` are by vehicle, and `outcomes` follows the order of the problem's deliveries.

    `drives` and `flights` have the lengths, loads and batteries of the legs.

    A mode may add `figures` to the summary, `tables` to the layers, and `notes` for the user. Where turning round
    takes time, `headings` says how trucks arrive at each place. `trucks_alone` has the best plan without drones for
    each objective, if the two are compared. Where the drones' price has kept them all on the ground,
    `nearest_to_paying` is the plan with flights that would pay first.

    `replanned_s` is when the plan was last made again. `events` are those of the whole day.
    """

    outcomes: list[Outcome]
    activities: dict[str, list[Activity]] = field(default_factory=dict)
    drives: list[Drive] = field(default_factory=list)
    flights: list[Flight] = field(default_factory=list)
    makespan_s: float = 0.0
    status: Literal["optimal", "feasible"] = "feasible"
    trucks_alone: "dict[str, Plan]" = field(default_factory=dict)
    nearest_to_paying: "Plan | None" = None
    interrupted: bool = False
    headings: Headings = ()
    figures: dict[str, float] = field(default_factory=dict)
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    replanned_s: float | None = None
    events: list[Event] = field(default_factory=list)
    attempts: list[Attempt] = field(default_factory=list)
    rides: list[Ride] = field(default_factory=list)

    @cached_property
    def stops(self) -> list[Stop]:
        """Each truck's in turn. They are worked out once, so the activities must be complete."""
        return [stop for day in self.activities.values() if is_of_a_truck(day) for stop in stops_of(day)]

    def activities_by_sortie(self) -> dict[int | None, list[Activity]]:
        """All that is done for each sortie, by its drone and by its truck."""
        every = (activity for day in self.activities.values() for activity in day)
        return grouped((activity for activity in every if activity.sortie), lambda activity: activity.sortie)

    def is_on_record(self, time_s: float) -> bool:
        """Whether what began at a time was under way before the plan was made again, with the data of that time."""
        return self.replanned_s is not None and time_s < self.replanned_s

    @property
    def out(self) -> set[str]:
        """The trucks and drones that were reported out."""
        return {event.id for event in self.events if event.event == "out"}

    @property
    def served(self) -> int:
        return sum(outcome.served_by is not None for outcome in self.outcomes)


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """Items by key, in their given order."""
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)
