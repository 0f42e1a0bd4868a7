"""Give the plan of an earlier release what today's have, above all its activities.

Such a plan says when a truck is at each stop, and when each hand-over ends and each leg is flown. The other work is put
where it fits. The checker then judges the result as it would any plan's, so work that fits nowhere is a fault.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from geodelivery.check.drones.battery_packs import has_packs
from geodelivery.check.drones.flight_legs import Sortie, lands_alone, parcels_by_sortie, sorties_of
from geodelivery.check.layers.rebuild_plan import Layers, records
from geodelivery.check.violation import SLACK_S
from geodelivery.model.activities import Activity, Kind
from geodelivery.model.door_calls import tries
from geodelivery.model.layers import schema
from geodelivery.model.plan import Flight, Outcome, Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Vehicle

_Span = tuple[float, float]


@dataclass(eq=False)
class SavedStop:
    """A row of the layer of stops, and the `work` that is found for it."""

    vehicle: str
    seq: int
    place_no: int
    arrive_s: float
    depart_s: float
    reload: bool = False
    break_start_s: float | None = None
    break_s: float = 0.0
    recovered: int | None = None
    work: list[Activity] = field(default_factory=list)

    def add(self, kind: Kind, span: _Span, order_id: str | None = None, sortie: int | None = None) -> None:
        self.work.append(Activity(self.vehicle, kind, self.place_no, *span, order_id, sortie))

    @property
    def recovers_more(self) -> bool:
        return self.recovered is None or sum(each.kind == "recover" for each in self.work) < self.recovered

    def holds(self, start_s: float, end_s: float) -> bool:
        return self.arrive_s - SLACK_S <= start_s and end_s <= self.depart_s + SLACK_S

    def first_gap(self, from_s: float, duration_s: float) -> _Span:
        """The earliest time for some work, beside that which is known."""
        for busy in sorted(self.work, key=lambda activity: activity.start_s):
            if min(busy.end_s, from_s + duration_s) - max(busy.start_s, from_s) > SLACK_S:
                from_s = busy.end_s
        return from_s, from_s + duration_s


def upgraded(layers: Layers, problem: Problem, plan: Plan) -> Plan:
    if not schema.ACTIVITIES.is_in(layers):
        plan = with_activities(problem, plan, records(SavedStop, layers["stops"]))
    if not schema.FLEET.is_in(layers):
        plan = replace(plan, outcomes=_with_their_stops(plan))
    if not schema.ENERGY.is_in(layers):
        plan = replace(plan, flights=_with_their_energy(problem, plan))
    return plan


def _with_their_stops(plan: Plan) -> list[Outcome]:
    """The outcomes with the stop at which each parcel leaves its truck."""
    seqs = {activity.order_id: stop.seq for stop in plan.stops for activity in stop.work}
    return [replace(outcome, stop_seq=seqs.get(outcome.id)) for outcome in plan.outcomes]


def _with_their_energy(problem: Problem, plan: Plan) -> list[Flight]:
    left: dict[Flight, float] = {}
    for legs in sorties_of(plan).values():
        left |= dict(zip(legs, [*(leg.battery_start for leg in legs[1:]), legs[-1].battery_left]))
    return [
        replace(leg, energy_wh=(leg.battery_start - left[leg]) * problem.fleet[leg.drone_type].battery_wh)
        for leg in plan.flights
    ]


class Turn(NamedTuple):
    """Sorts the orders as they leave their trucks. `time_s` lies within that stop, or else just after it."""

    from_s: float
    rank: float
    time_s: float


def turns_of_orders(layers: Layers) -> dict[str, Turn]:
    """By id, the turn of each order of a plan in truck or hubs, which may have been edited.

    Edits can keep an earlier release's plan from gaining its activities. A stop's round trips then count in the order
    of their numbers, from when the first takes off.
    """
    takeoffs = layers["flights"][layers["flights"]["seq"] == 1].set_index("sortie")
    batch_s = takeoffs.groupby(["supplier", "from_no"], dropna=False)["start_s"].transform("min")
    turns = {
        row.id: Turn(batch_s[row.sortie], row.sortie, takeoffs["start_s"][row.sortie])
        if pd.notna(row.sortie) and row.sortie in takeoffs.index
        else Turn(row.delivered_s, 0, row.delivered_s)
        for row in layers["deliveries"].itertuples()
    }
    if schema.ACTIVITIES.is_in(layers) and "activities" in layers:
        stated = layers["activities"].dropna(subset=["order_id", "stop_seq"])
        turns |= {row.order_id: Turn(row.start_s, row.seq, row.start_s) for row in stated.itertuples()}
    return turns


def with_activities(problem: Problem, plan: Plan, stops: Iterable[SavedStop]) -> Plan:
    return replace(plan, activities=_Timeline(problem, plan, [replace(stop, work=[]) for stop in stops]).activities())


class _Timeline:
    """Finds a time for all work: first for that whose time is known, and then for the rest."""

    def __init__(self, problem: Problem, plan: Plan, stops: list[SavedStop]) -> None:
        self.problem = problem
        self.plan = plan
        self.rules = problem.settings.rules
        self.routes = {
            name: sorted(route, key=lambda stop: stop.seq)
            for name, route in grouped(stops, lambda stop: stop.vehicle).items()
            if self.rules.drives and problem.truck_named(name)
        }
        self.at_place = grouped(itertools.chain(*self.routes.values()), lambda stop: (stop.vehicle, stop.place_no))
        self.of_drones: dict[str, list[Activity]] = defaultdict(list)
        self.parcels = parcels_by_sortie(problem, plan)
        self.cargo = grouped(plan.outcomes, lambda outcome: outcome.transfer_sortie)
        self.sorties = sorted(sorties_of(plan).values(), key=lambda legs: legs[0].start_s)
        # A stop of an unknown truck is kept, for the checker to name.
        self.routes |= grouped((stop for stop in stops if stop.vehicle not in self.routes), lambda stop: stop.vehicle)

    def activities(self) -> dict[str, list[Activity]]:
        self._add_breaks_and_reloads()
        self._add_hand_overs()
        for legs in self.sorties:
            self._add_sortie(legs)
        if self.rules.batches:
            self._add_batches()
        self._add_landings()
        drones = {name: sorted(day, key=self._in_turn) for name, day in self.of_drones.items()}
        return {name: self._day(route) for name, route in self.routes.items()} | drones

    def _truck(self, stop: SavedStop) -> Vehicle:
        return self.problem.truck_named(stop.vehicle) or self.problem.trucks[0]

    def _stops_at(self, truck: str | None, place: int) -> list[SavedStop]:
        return self.at_place.get((truck or "", place), [])

    def _last_reached(self, truck: str | None, place: int, time_s: float) -> SavedStop | None:
        return next((stop for stop in self._stops_at(truck, place)[::-1] if stop.arrive_s <= time_s + 1e-6), None)

    def _parked_s(self, stop: SavedStop) -> float:
        route = self.routes[stop.vehicle]
        is_end = stop is route[-1] and self._truck(stop).end is not None
        parks = stop.seq and route[stop.seq - 1].place_no != stop.place_no and not (is_end or stop.reload)
        return stop.arrive_s + (self._truck(stop).type.parking_s if parks else 0.0)

    def _add_breaks_and_reloads(self) -> None:
        """A reload is as late as it can be, so that the parcels have the most time to come."""
        for stop in itertools.chain(*self.at_place.values()):
            free = [(stop.arrive_s, stop.depart_s)]
            if stop.break_start_s is not None:
                stop.add("break", (stop.break_start_s, stop.break_start_s + stop.break_s))
                free = [(stop.work[0].end_s, stop.depart_s), (stop.arrive_s, stop.break_start_s)]
            if stop.reload:
                reload_s = self._truck(stop).type.reload_s
                from_s, until_s = max(free, key=lambda span: min(span[1] - span[0], reload_s - SLACK_S))
                stop.add("reload", (min(until_s, max(from_s, until_s - reload_s)), until_s))

    def _add_hand_overs(self) -> None:
        """Put each hand-over of a truck into its stop.

        One that takes no time may lie within several stops. Its `stop_seq` then says which.
        """
        for item, outcome in tries(self.problem, self.plan):
            there = self._stops_at(outcome.vehicle, item.place)
            if outcome.served_by != "truck" or outcome.delivered_s is None or not there:
                continue
            span = outcome.delivered_s - item.service(self._truck(there[0]).type.service_s), outcome.delivered_s
            during = [stop for stop in there if stop.holds(*span)]
            allowed = [stop for stop in during if not stop.reload and (stop.seq or self.rules.flies)]
            for stop in ([stop for stop in allowed if stop.seq == outcome.stop_seq] or allowed or during)[:1]:
                stop.add("attempt" if outcome.event else "hand_over", span, item.id)

    def _origin(self, first: Flight) -> SavedStop | None:
        """The stop that a sortie's parcels name, if it can be the one. Otherwise it is the last before the take-off."""
        seqs = {outcome.stop_seq for _, outcome in self.parcels.get(first.sortie, ())}
        for stop in self._stops_at(first.supplier, first.from_no):
            has_left = first.carrier and stop.depart_s < first.start_s - SLACK_S
            if stop.seq in seqs and stop.arrive_s <= first.start_s + SLACK_S and not has_left:
                return stop
        return self._last_reached(first.supplier, first.from_no, first.start_s)

    def _add(self, leg: Flight, stop: SavedStop | None, kind: Kind, span: _Span, name: str | None = None) -> None:
        """Add work at one end of a leg, as the driver's at a stop, or else as the drone's own."""
        if stop:
            stop.add(kind, span, name, leg.sortie)
        else:
            place = leg.from_no if kind in ("prepare", "swap") else leg.to_no
            self.of_drones[leg.vehicle].append(Activity(leg.vehicle, kind, place, *span, name, leg.sortie))

    def _add_sortie(self, legs: Sortie) -> None:
        first, last = legs[0], legs[-1]
        drone, parcels = self.problem.fleet[first.drone_type], self.parcels.get(first.sortie, [])
        origin = self._origin(first) if first.carrier else None
        swap_s = drone.swap_s if has_packs(self.problem) and first.vehicle in self.of_drones else 0.0
        handling_s = 0.0 if self._is_preloaded(first, origin) else drone.handling_s
        names = [item.id for item, _ in parcels] + [outcome.id for outcome in self.cargo.get(first.sortie, ())]
        for left, name in zip(range(len(names), 0, -1), () if self.rules.batches else names):
            start_s = first.start_s - swap_s - left * handling_s
            self._add(first, origin, "prepare", (start_s, start_s + handling_s), name)
        if swap_s:
            self._add(first, origin if self.rules.meets else None, "swap", (first.start_s - swap_s, first.start_s))
        for leg, parcel in itertools.zip_longest(legs, parcels[: len(legs)]):
            self._add(leg, None, "fly", (leg.start_s, leg.end_s))
            if parcel and (done_s := parcel[1].delivered_s) is not None:
                span = done_s - parcel[0].service(drone.service_s), done_s
                self._add(leg, None, "attempt" if parcel[1].event else "hand_over", span, parcel[0].id)
        begins_s = last.fetched_s if last.landed or lands_alone(self.problem, last) else last.end_s
        if begins_s is not None:
            span, there = (begins_s, begins_s + drone.recovery_s), self._stops_at(last.carrier, last.to_no)
            stated = (stop for stop in reversed(there) if stop.holds(*span) and stop.recovers_more)
            stop = next(stated, self._last_reached(last.carrier, last.to_no, begins_s))
            self._add(last, stop if self.rules.meets else None, "recover", span)

    def _is_preloaded(self, first: Flight, origin: SavedStop | None) -> bool:
        """Whether a drone's first sortie leaves before its truck has done any other thing."""
        may_be = self.rules.meets and self.problem.settings.tandem.preloaded and first.vehicle not in self.of_drones
        if not (may_be and origin):
            return False
        so_far = self.routes[origin.vehicle][: origin.seq + 1]
        work = (each for stop in so_far for each in stop.work if each.kind not in ("prepare", "break"))
        has_moved = any(stop.place_no != origin.place_no for stop in so_far)
        return not has_moved and all(each.start_s >= first.start_s - SLACK_S for each in work)

    def _add_batches(self) -> None:
        """A driver prepares and unloads as soon as the other work allows, and a site prepares as late as it can."""
        is_together = self.problem.settings.hubs.takeoff == "together"
        handling_s = self.problem.settings.drone.handling_s
        unloaded: dict[SavedStop, list[str]] = defaultdict(list)
        for ride in (ride for ride in self.plan.rides if ride.unloaded):
            unloaded[self.routes[ride.vehicle][ride.off_seq or 0]].append(ride.id)
        firsts = [legs[0] for legs in self.sorties if legs[0].sortie in self.parcels]
        batches = grouped(firsts, lambda first: (first.from_no, first.carrier, self._origin(first)))
        for (_, carrier, stop), batch in batches.items():
            parcels = {first: self.parcels[first.sortie][0] for first in batch}
            if carrier and stop:
                from_s = self._handed_over_s(stop) if is_together else self._parked_s(stop)
                for first, (item, _) in parcels.items():
                    span = stop.first_gap(from_s, handling_s)
                    self._add(first, stop, "prepare", span, item.id)
                    from_s = span[1]
                continue
            if stop:
                unloaded[stop].extend(item.id for item, outcome in parcels.values() if not outcome.event)
            until_s = batch[0].start_s if is_together and self.plan.replanned_s is None else math.inf
            if any(item.ordered_s for item, _ in parcels.values()):  # Sorties were then numbered as they were prepared.
                batch.sort(key=lambda first: first.sortie)
            for first in reversed(batch):
                until_s = min(until_s, first.start_s) - handling_s
                self._add(first, None, "prepare", (until_s, until_s + handling_s), parcels[first][0].id)
        for stop, names in unloaded.items():
            for name in names:
                stop.add("unload", stop.first_gap(self._handed_over_s(stop), self._truck(stop).type.service_s), name)

    def _handed_over_s(self, stop: SavedStop) -> float:
        return max([self._parked_s(stop), *(each.end_s for each in stop.work if each.is_at_a_door)])

    def _add_landings(self) -> None:
        """Drones that land at the route's end are recovered in the order of landing, where the stops say they are."""
        landed = (legs[-1] for legs in self.sorties if lands_alone(self.problem, legs[-1]) and not legs[-1].landed)
        for last in sorted(landed, key=lambda leg: (leg.end_s, leg.sortie)):
            recovery_s = self.problem.fleet[last.drone_type].recovery_s
            there = self._stops_at(last.carrier, last.to_no)
            spans = {stop: stop.first_gap(max(last.end_s, self._parked_s(stop)), recovery_s) for stop in there}
            in_time = [stop for stop in there if stop.holds(*spans[stop])]
            for stop in ([stop for stop in in_time if stop.recovers_more] or in_time)[:1]:
                self._add(last, stop, "recover", spans[stop])

    def _in_turn(self, activity: Activity) -> tuple[float, float, bool, float]:
        """A key that sorts by time. Of the work at one moment, that which makes room comes first."""
        item = self.problem.delivery_named.get(activity.order_id or "")
        gains_kg = item.pickup_kg - item.weight_kg if item and activity.sortie is None else -math.inf
        return (
            round(activity.start_s, 4),
            round(activity.end_s, 4),
            gains_kg > 0 and not (item and item.weight_kg),
            gains_kg,
        )

    def _day(self, route: list[SavedStop]) -> list[Activity]:
        name, day = route[0].vehicle, []
        for before, stop in zip([None, *route], route):
            since_s = before.depart_s if before else stop.arrive_s
            day.append(Activity(name, "drive" if before else "start", stop.place_no, since_s, stop.arrive_s))
            if any(activity.needs_parking for activity in stop.work):
                parked_s = min(self._parked_s(stop), *(activity.start_s for activity in stop.work))
                if parked_s > stop.arrive_s:
                    day.append(Activity(name, "park", stop.place_no, stop.arrive_s, parked_s))
            day += sorted(stop.work, key=self._in_turn)
        return [*day, Activity(name, "end", route[-1].place_no, route[-1].depart_s, route[-1].depart_s)]
