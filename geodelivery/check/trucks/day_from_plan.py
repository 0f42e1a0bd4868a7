"""Each truck's day, put together from a plan: its stops in order, and the parcels that come off and on at each."""

from dataclasses import dataclass, field, replace

from geodelivery.check.drones.flight_legs import Sortie, sorties_of
from geodelivery.model.activities import Activity, Stop
from geodelivery.model.door_calls import tries
from geodelivery.model.plan import Drive, Flight, Plan, grouped
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.vehicles import Vehicle


@dataclass(eq=False)
class Visit:
    """A stop, with the orders that leave the truck or come aboard there, by the positions of their activities."""

    stop: Stop
    cargo: dict[int, list[Delivery]] = field(default_factory=dict)
    riding: list[Delivery] = field(default_factory=list)  # those loaded there, that stay aboard for all of the trip
    shipped: dict[int, Delivery] = field(default_factory=dict)  # the shipments, which are not among the `cargo`

    @property
    def items(self) -> list[Delivery]:
        return [item for at in sorted(self.cargo) for item in self.cargo[at]]

    @property
    def loaded_at(self) -> int:
        """The position of its reload, or else of its arrival."""
        return next((at for at, activity in enumerate(self.stop.activities) if activity.kind == "reload"), 0)


@dataclass(eq=False)
class Day:
    """One truck's day.

    `name` is the plan's, since trucks that are all alike share one `truck`.

    `carried` has the sorties of its own drones, by take-off. `origins` has the stop at which it supplies each sortie.
    What began before `replanned_s` is on record: it was planned and checked with the data of that time.
    """

    name: str
    truck: Vehicle
    activities: list[Activity]
    visits: list[Visit]
    drives: list[Drive]
    replanned_s: float
    is_out: bool
    carried: list[Sortie] = field(default_factory=list)
    origins: dict[int, Stop] = field(default_factory=dict)

    @property
    def stops(self) -> list[Stop]:
        return [visit.stop for visit in self.visits]

    @property
    def moves(self) -> list[Drive]:
        """The drives that lead to another place."""
        return [drive for drive in self.drives if drive.from_no != drive.to_no]

    @property
    def hand_overs(self) -> list[Activity]:
        """With those that failed, and the pickups of shipments."""
        return [activity for activity in self.activities if activity.is_at_a_door]

    def only_goes_on(self, until_s: float) -> bool:
        """Whether no work begins from the last replanning until a time. A truck that is late may break limits so."""
        begins_s = [hand_over.start_s for hand_over in self.hand_overs] + [legs[0].start_s for legs in self.carried]
        begins_s += [stop.arrive_s for stop in self.stops if stop.reload]
        return self.replanned_s > 0 and not any(self.replanned_s <= own_s < until_s for own_s in begins_s)


Days = dict[str | None, Day]


def days_of(problem: Problem, plan: Plan) -> Days:
    """Those of the fleet's trucks that have stops."""
    days: Days = {}
    if not problem.settings.rules.drives:
        return days
    drives = grouped(sorted(plan.drives, key=lambda drive: drive.seq), lambda drive: drive.vehicle)
    for name, stops in grouped(plan.stops, lambda stop: stop.vehicle).items():
        if truck := problem.truck_named(name):
            visits, replanned_s = [Visit(stop) for stop in stops], plan.replanned_s or 0.0
            is_out = name in plan.out
            days[name] = Day(name, truck, plan.activities[name], visits, drives.get(name, []), replanned_s, is_out)
    for legs in sorted(sorties_of(plan).values(), key=lambda legs: legs[0].start_s):
        if carrier := days.get(legs[0].carrier):
            carrier.carried.append(legs)
    _add_rides(problem, plan, days)
    _add_cargo(problem, plan, days)
    return days


def supplied_at(days: Days, first: Flight) -> Stop | None:
    """The stop at which a sortie's parcels leave their truck."""
    day = days.get(first.supplier)
    return day.origins.get(first.sortie) if day else None


def _add_cargo(problem: Problem, plan: Plan, days: Days) -> None:
    """A parcel whose flight fails counts as aboard, on a ride."""
    flown_on = {outcome.id: outcome.sortie for outcome in plan.outcomes if outcome.sortie}
    unloaded: dict[tuple[str | None, str, int], Stop] = {}
    for day in days.values():
        for visit in day.visits:
            for at, activity in enumerate(visit.stop.activities):
                if (name := activity.order_id) is None:
                    continue
                if activity.kind == "unload":
                    unloaded[day.name, name, activity.place_no] = visit.stop
                if activity.sortie:
                    day.origins[activity.sortie] = visit.stop
                if problem.delivery_named[name].shipped_from:
                    visit.shipped[at] = problem.delivery_named[name]
                elif activity.kind in ("hand_over", "unload") or flown_on.get(name, 0) == activity.sortie:
                    visit.cargo.setdefault(at, []).append(problem.delivery_named[name])
    firsts = {leg.sortie: leg for leg in plan.flights if leg.seq == 1 and not leg.carrier}
    for item, outcome in tries(problem, plan) if unloaded else ():
        first = firsts.get(outcome.sortie or 0)
        if first and (stop := unloaded.get((first.supplier, item.id, first.from_no))):
            days[first.supplier].origins[first.sortie] = stop


def _add_rides(problem: Problem, plan: Plan, days: Days) -> None:
    """Put the parcels of the rides aboard.

    A parcel that comes back brings no pickup, and one that is reported as delivered does.
    """
    is_done = {outcome.id for outcome in plan.outcomes if outcome.event == "done"}
    for ride in (ride for ride in plan.rides if not ride.unloaded):
        visits = days[ride.vehicle].visits
        item = problem.delivery_named[ride.id]
        item = item if ride.id in is_done else replace(item, pickup_kg=0.0, volume_m3=item.delivered[1])
        if ride.off_seq is None or any(visit.stop.reload for visit in visits[ride.from_seq + 1 : ride.off_seq + 1]):
            visits[ride.from_seq].riding.append(item)
        else:
            visits[ride.off_seq].cargo.setdefault(visits[ride.off_seq].loaded_at, []).append(item)
