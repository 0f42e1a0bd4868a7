"""Each truck's day, put together from a plan: its stops in order, and the parcels that it sees to at each."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from geodelivery.check.drones.sorties import Sortie, parcels_by_sortie, sorties_of
from geodelivery.check.gaps import Span
from geodelivery.check.violation import SLACK_S
from geodelivery.model.delivery_attempts import tries
from geodelivery.model.plan import Drive, Flight, Plan, Stop, grouped
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.vehicles import Vehicle


class HandOver(NamedTuple):
    item: Delivery
    start_s: float
    end_s: float
    has_failed: bool = False


@dataclass(eq=False)
class Visit:
    """A stop, with the truck's own hand-overs in order, and the parcels that it gives to drones there."""

    stop: Stop
    hand_overs: list[HandOver] = field(default_factory=list)
    flown: list[Delivery] = field(default_factory=list)
    recovers: bool = False
    off: list[Delivery] = field(default_factory=list)  # those whose rides end there
    riding: list[Delivery] = field(default_factory=list)  # those loaded there, that stay aboard for all of the trip

    @property
    def items(self) -> list[Delivery]:
        """The orders of the visit, in the order in which they leave the truck or come aboard.

        Those for drones can be put down first.
        """
        return self.off + self.flown + [hand_over.item for hand_over in self.hand_overs if not hand_over.has_failed]

    @property
    def rest(self) -> Span | None:
        start_s = self.stop.break_start_s
        return None if start_s is None else (start_s, start_s + self.stop.break_s)

    @property
    def busy(self) -> list[Span]:
        """The hand-overs and the break."""
        spans = [(hand_over.start_s, hand_over.end_s) for hand_over in self.hand_overs]
        return [*spans, self.rest] if self.rest else spans


@dataclass(eq=False)
class Day:
    """One truck's day.

    `name` is the plan's, since trucks that are all alike share one `truck`.

    `carried` has the sorties of its own drones, by take-off. `origins` has the visit at which it supplies each sortie.
    What began before `replanned_s` is on record: it was planned and checked with the data of that time.
    """

    name: str
    truck: Vehicle
    visits: list[Visit]
    drives: list[Drive]
    carried: list[Sortie] = field(default_factory=list)
    origins: dict[int, Visit] = field(default_factory=dict)
    replanned_s: float = 0.0
    is_out: bool = False

    def __post_init__(self) -> None:
        self._by_place = grouped(self.visits, lambda visit: visit.stop.place_no)
        pairs = zip(self.visits, self.visits[1:-1])
        self._parks = {visit for before, visit in pairs if before.stop.place_no != visit.stop.place_no}

    @property
    def moves(self) -> list[Drive]:
        """The drives that lead to another place."""
        return [drive for drive in self.drives if drive.from_no != drive.to_no]

    def parked_s(self, visit: Visit) -> float:
        """When work for drones may begin. The first and the last stop need no parking for it."""
        if visit in self._parks:
            return visit.stop.arrive_s + self.truck.type.parking_s
        return visit.stop.arrive_s

    @property
    def hand_overs(self) -> list[HandOver]:
        return [hand_over for visit in self.visits for hand_over in visit.hand_overs]

    def only_goes_on(self, until_s: float) -> bool:
        """Whether no work begins from the last replanning until a time. A truck that is late may break limits so."""
        begins_s = [hand_over.start_s for hand_over in self.hand_overs] + [legs[0].start_s for legs in self.carried]
        begins_s += [visit.stop.arrive_s for visit in self.visits if visit.stop.reload]
        return self.replanned_s > 0 and not any(self.replanned_s <= own_s < until_s for own_s in begins_s)

    def during(self, place: int, start_s: float, end_s: float) -> list[Visit]:
        """The visits in which the truck stands at a place for all of a time."""
        return [
            visit
            for visit in self._by_place.get(place, [])
            if visit.stop.arrive_s - SLACK_S <= start_s and end_s <= visit.stop.depart_s + SLACK_S
        ]

    def last_reached(self, place: int, time_s: float) -> Visit | None:
        """The latest visit to a place that has begun by some time."""
        visits = reversed(self._by_place.get(place, []))
        return next((visit for visit in visits if visit.stop.arrive_s <= time_s + 1e-6), None)


Days = dict[str | None, Day]


def days_of(problem: Problem, plan: Plan) -> Days:
    """Those of the fleet's trucks that have stops. A parcel for which its truck is not there is in no visit."""
    days: Days = {}
    if not problem.settings.rules.drives:
        return days
    drives = grouped(sorted(plan.drives, key=lambda drive: drive.seq), lambda drive: drive.vehicle)
    for name, stops in grouped(sorted(plan.stops, key=lambda stop: stop.seq), lambda stop: stop.vehicle).items():
        if truck := problem.truck_named(name):
            days[name] = Day(name, truck, [Visit(stop) for stop in stops], drives.get(name, []))
            days[name].replanned_s = plan.replanned_s or 0.0
            days[name].is_out = name in plan.out
    _add_hand_overs(problem, plan, days)
    _add_sorties(problem, plan, days)
    _add_rides(problem, plan, days)
    return days


def why_no_hand_over(problem: Problem, day: Day, visit: Visit) -> str | None:
    if visit.stop.reload:
        return "a reload"
    if visit is day.visits[0] and not problem.settings.rules.flies:
        return "its start"
    return None


def _add_hand_overs(problem: Problem, plan: Plan, days: Days) -> None:
    """One that takes no time may lie within several stops. Its `stop_seq` then says which."""
    for item, outcome in tries(problem, plan):
        day = days.get(outcome.vehicle)
        if outcome.served_by != "truck" or outcome.delivered_s is None or day is None:
            continue
        start_s = outcome.delivered_s - item.service(day.truck.type.service_s)
        visits = day.during(item.place, start_s, outcome.delivered_s)
        allowed = [visit for visit in visits if not why_no_hand_over(problem, day, visit)]
        named = [visit for visit in allowed if visit.stop.seq == outcome.stop_seq]
        if visits:
            hand_over = HandOver(item, start_s, outcome.delivered_s, outcome.event == "failed")
            (named or allowed or visits)[0].hand_overs.append(hand_over)
    for day in days.values():
        for visit in day.visits:
            visit.hand_overs.sort(key=_in_order)


def _in_order(hand_over: HandOver) -> tuple[float, bool, float]:
    """A key that sorts hand-overs by their middles. Of those at one moment, the ones that make room come first."""
    item = hand_over.item
    return hand_over.start_s + hand_over.end_s, item.only_picks_up, item.pickup_kg - item.weight_kg


def _add_sorties(problem: Problem, plan: Plan, days: Days) -> None:
    parcels = parcels_by_sortie(problem, plan)
    for legs in sorted(sorties_of(plan).values(), key=lambda legs: legs[0].start_s):
        first = legs[0]
        last = legs[-1]
        aboard = parcels.get(first.sortie, [])
        supplier = days.get(first.supplier)
        if supplier and (visit := _origin(supplier, first, {outcome.stop_seq for _, outcome in aboard})):
            visit.flown += [item for item, outcome in aboard if outcome.event is None]
            supplier.origins[first.sortie] = visit
        if carrier := days.get(first.carrier):
            carrier.carried.append(legs)
            if visit := carrier.last_reached(last.to_no, last.fetched_s or last.end_s):
                visit.recovers = True


def _add_rides(problem: Problem, plan: Plan, days: Days) -> None:
    """A parcel that comes back brings no pickup, and one that is reported as delivered does."""
    is_done = {outcome.id for outcome in plan.outcomes if outcome.event == "done"}
    for ride in plan.rides:
        visits = days[ride.vehicle].visits
        item = problem.delivery_named[ride.id]
        item = item if ride.id in is_done else replace(item, pickup_kg=0.0, volume_m3=item.delivered[1])
        if ride.off_seq is None or any(visit.stop.reload for visit in visits[ride.from_seq + 1 : ride.off_seq + 1]):
            visits[ride.from_seq].riding.append(item)
        else:
            visits[ride.off_seq].off.append(item)


def _origin(day: Day, first: Flight, seqs: set[int | None]) -> Visit | None:
    """The stop that a sortie's parcels name, if it can be the one. Otherwise it is the last before the take-off."""
    for visit in day.visits:
        stop = visit.stop
        has_come = stop.place_no == first.from_no and stop.arrive_s <= first.start_s + SLACK_S
        has_left = stop.depart_s < first.start_s - SLACK_S
        if stop.seq in seqs and has_come and not (first.carrier and has_left):
            return visit
    return day.last_reached(first.from_no, first.start_s)
