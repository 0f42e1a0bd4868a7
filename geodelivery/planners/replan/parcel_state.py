"""Where each parcel is at the cut, and how it got there."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Literal, NamedTuple

from geodelivery.model.plan import Attempt, Outcome, Ride
from geodelivery.model.problem import Delivery
from geodelivery.planners.replan.cut import Cut, trip_of
from geodelivery.planners.replan.truck_state import TruckState


class Where(NamedTuple):
    """Where a parcel is: aboard a truck, at a site, or on a drone that waits on the ground.

    With none of those it has not moved.
    """

    truck: str | None = None
    place: int | None = None
    sortie: int | None = None
    since_s: float = 0.0


class Parcels:
    """Where each parcel is at the cut.

    `delivered` has the outcomes that are final, and `where` all other orders.

    `stranded_pickups` has the truck of each order that is served, but whose pickup is aboard a truck that is out.
    """

    def __init__(self, cut: Cut, truck_states: dict[str, TruckState]) -> None:
        self.cut = cut
        self.truck_states = truck_states
        news = cut.news
        self.attempts = [*news.plan.attempts, *self._failures()]
        self.delivered = {
            outcome.id: outcome
            for outcome in news.plan.outcomes
            if outcome.event == "done" or (outcome.id in cut.handed and outcome.id not in news.named("failed"))
        }
        self.transfers = {
            outcome.id: outcome.transfer_sortie for outcome in news.plan.outcomes if outcome.transfer_sortie in cut.kept
        }
        self._rides = {(ride.id, ride.vehicle, ride.from_seq): self._so_far(ride) for ride in news.plan.rides}
        self._add_rides()
        self.where = self._find_all()
        for name in news.named("done") - set(self.delivered):
            self._report_done(name)
        out = (
            truck_state
            for truck_state in truck_states.values()
            if truck_state.truck.id in news.out and truck_state.stops
        )
        self.stranded_pickups = {
            name: truck_state.truck.id for truck_state in out for name in self._pickups_stranded_on(truck_state)
        }

    @property
    def rides(self) -> list[Ride]:
        return list(self._rides.values())

    def pickups_of_trip(self, truck_state: TruckState) -> list[Delivery]:
        """The orders whose pickups a truck has taken aboard since it last loaded."""
        first_seq = truck_state.trip or 0
        names = [
            name
            for name, done in self.delivered.items()
            if done.vehicle == truck_state.truck.id and done.stop_seq is not None and done.stop_seq >= first_seq
        ]
        rides = (
            ride for ride in self.rides if (ride.vehicle, ride.from_seq) == (truck_state.truck.id, truck_state.trip)
        )
        names += [ride.id for ride in rides if ride.id in self.delivered and self.delivered[ride.id].event == "done"]
        items = (self.cut.news.orders.get(name, self.cut.problem.delivery_named[name]) for name in names)
        return [item for item in items if item.pickup_kg]

    def _pickups_stranded_on(self, truck_state: TruckState) -> list[str]:
        """The pickups of a truck that is out, unless it stands at its depot or its end, where they come off."""
        names = [item.id for item in self.pickups_of_trip(truck_state)]
        if truck_state.lost_on or truck_state.stops[-1].place_no not in (
            truck_state.truck.depot,
            truck_state.truck.end,
        ):
            return names
        # A truck that was lost just after such a stop, in an earlier plan, has left only the reasons to tell so.
        return [name for name in names if self.delivered[name].reason]

    def _failures(self) -> list[Attempt]:
        """The hand-overs that stay, and that are now reported as failed."""
        failed, plan = self.cut.news.named("failed") & self.cut.handed, self.cut.news.plan
        made = {each.order_id: each for day in plan.activities.values() for each in day if each.kind == "hand_over"}
        attempts = []
        for outcome in (outcome for outcome in plan.outcomes if outcome.id in failed):
            each = made[outcome.id]
            tried = (each.vehicle, each.end_s, round(each.duration_s, 6), each.place_no, each.sortie, outcome.stop_seq)
            attempts.append(Attempt(outcome.id, "drone" if each.sortie else "truck", *tried))
        return attempts

    def _so_far(self, ride: Ride) -> Ride:
        """A ride of the last plan, without an end that lies ahead."""
        last_seq = self.truck_states[ride.vehicle].stops[-1].seq
        if ride.off_seq is not None and ride.off_seq <= last_seq:
            return ride
        is_done = ride.id in self.delivered and self.delivered[ride.id].event == "done"
        return replace(ride, off_seq=last_seq) if is_done else self._new(ride.id, ride.vehicle, ride.from_seq)

    def _new(self, name: str, truck: str, from_seq: int) -> Ride:
        """A parcel's ride on the trip that began at a stop.

        It ends where the truck reloads or is home, if it has got that far.
        """
        truck_state = self.truck_states[truck]
        ends = (
            stop
            for stop in truck_state.stops[from_seq + 1 :]
            if stop.reload or (truck_state.is_home and stop is truck_state.stops[-1])
        )
        return Ride(name, truck, from_seq, next((stop.seq for stop in ends), None))

    def _add_ride(self, name: str, truck: str, seq: int, *, unloaded: bool = False) -> None:
        """Put a parcel on the trip with a stop of the last plan, if that trip has been loaded."""
        truck_state = self.truck_states[truck]
        from_seq = trip_of(truck_state.planned, seq)
        if truck_state.trip is None or from_seq > truck_state.trip:
            return
        if unloaded:
            self._rides[name, truck, from_seq] = Ride(name, truck, from_seq, seq, unloaded=True)
        else:
            self._rides.setdefault((name, truck, from_seq), self._new(name, truck, from_seq))

    def _add_rides(self) -> None:
        cut = self.cut
        for item, outcome in cut.tries:
            truck, seq = cut.truck_of(outcome), outcome.stop_seq
            is_parcel = not cut.news.orders[item.id].only_picks_up or item.id in cut.news.named("done")
            if item.id in self.delivered or outcome.event or truck is None or seq is None or not is_parcel:
                continue
            is_supplied = outcome.sortie is not None and cut.news.sorties[outcome.sortie][0].carrier is None
            self._add_ride(item.id, truck, seq, unloaded=is_supplied and seq in self.truck_states[truck].unloaded)
        for attempt in self.attempts:  # A drone may bring its parcel back to a later trip.
            truck = cut.kept[attempt.sortie][0].carrier if attempt.sortie else None
            if truck and attempt.sortie and attempt.id not in self.delivered:
                back_s = cut.back_s(cut.kept[attempt.sortie])
                if attempt in cut.news.plan.attempts and cut.news.plan.is_on_record(back_s):
                    continue
                seq = max((stop.seq for stop in self.truck_states[truck].stops if stop.arrive_s <= back_s), default=0)
                if not self.truck_states[truck].planned[seq].reload or self.truck_states[truck].stops[seq].reload:
                    self._add_ride(attempt.id, truck, seq)

    def _find_all(self) -> dict[str, Where]:
        """Where each open parcel is, by its move that began last."""
        cut = self.cut
        moves: dict[str, list[tuple[float, Where]]] = defaultdict(list)
        for ride in self._rides.values():
            stops = self.truck_states[ride.vehicle].stops
            end = None if ride.off_seq is None else stops[ride.off_seq]
            where = Where(ride.vehicle)
            if end:
                where = Where(place=end.place_no, since_s=end.depart_s if ride.unloaded else end.arrive_s)
            moves[ride.id].append((stops[ride.from_seq].depart_s, where))
        flown = [(attempt.id, attempt.sortie) for attempt in self.attempts] + list(self.transfers.items())
        for name, sortie in flown:
            if sortie is not None and (after := self._after_sortie(sortie)):
                is_awaited = after.place is None
                moves[name].append((math.inf if is_awaited else cut.kept[sortie][0].start_s, after))
        open_orders = (item.id for item in cut.problem.deliveries if item.id not in self.delivered)
        return {name: max(moves[name], key=lambda move: move[0], default=(0.0, Where()))[1] for name in open_orders}

    def _after_sortie(self, sortie: int) -> Where | None:
        """Where a parcel is after a sortie, or None if it is back on its truck."""
        legs = self.cut.kept[sortie]
        last, back_s = legs[-1], self.cut.back_s(legs)
        if last.carrier is None:
            return Where(place=last.to_no, since_s=back_s)
        truck_state = self.truck_states[last.carrier]
        if sortie in truck_state.awaited:
            return Where(sortie=sortie) if last.landed else Where(last.carrier, since_s=back_s)
        return Where(place=truck_state.truck.depot, since_s=back_s) if truck_state.trip is None else None

    def _report_done(self, name: str) -> None:
        """Note an order that was reported as done.

        Nothing says when or at which stop, so it counts as delivered now.
        """
        cut = self.cut
        truck = self.where.pop(name).truck
        for key, ride in self._rides.items():
            if ride.id == name and ride.off_seq is None:
                self._rides[key] = replace(ride, off_seq=self.truck_states[ride.vehicle].stops[-1].seq)
        way: Literal["truck", "drone"] = "truck" if cut.problem.settings.rules.drives else "drone"
        self.delivered[name] = Outcome(name, way, truck, delivered_s=cut.at_s, event="done")
