"""Join what stays of the last plan, and the plan for the rest of the day, into a whole day's."""

from dataclasses import replace

from geodelivery.model.activities import Activity
from geodelivery.model.plan import Drive, Outcome, Plan, Ride, grouped
from geodelivery.planners.replan.cut import trip_of
from geodelivery.planners.replan.remaining_problem import RemainingProblem
from geodelivery.planners.replan.truck_state import TruckState


def spliced(rest: RemainingProblem, future: Plan) -> Plan:
    """The whole day's plan. In the `future`, a truck that goes on already has the activities of its past."""
    return _Splice(rest, future).plan


class _Splice:
    def __init__(self, rest: RemainingProblem, future: Plan) -> None:
        self.rest = rest
        self.cut = rest.cut
        self.future = future
        self.ahead = {outcome.id: outcome for outcome in future.outcomes}
        self.suppliers = {leg.sortie: leg.supplier for leg in future.flights}
        self.plan = Plan(
            [],
            interrupted=future.interrupted,
            headings=future.headings,
            replanned_s=self.cut.at_s,
            events=rest.events,
            attempts=rest.parcels.attempts,
        )
        for truck_state in rest.truck_states.values():
            self._add_day(truck_state)
        self._add_flights()
        self._mark_failures()
        self.stops = grouped(self.plan.stops, lambda stop: stop.vehicle)
        served = {item.id: done for item in rest.whole.deliveries if (done := self._served(item.id))}
        self.plan.rides = [self._ended(ride) for ride in rest.parcels.rides if not self._delivers(ride, served)]
        self.last_rides = {ride.id: ride for ride in sorted(self.plan.rides, key=self._begins_s)}
        self.plan.outcomes = [served.get(item.id) or self._unserved(item.id) for item in rest.whole.deliveries]
        landed_s = (leg.end_s + rest.whole.fleet[leg.drone_type].recovery_s for leg in self.plan.flights)
        self.plan.makespan_s = max([0.0, *landed_s, *(stop.depart_s for stop in self.plan.stops)])

    def _add_day(self, truck_state: TruckState) -> None:
        name, plan = truck_state.truck.id, self.plan
        plan.drives += truck_state.drives
        goes_on = name in self.future.activities
        if truck_state.stops:
            last = truck_state.stops[-1]
            end = Activity(name, "end", last.place_no, last.depart_s, last.depart_s)
            plan.activities[name] = [*truck_state.activities, end]
            if goes_on and truck_state.is_finished:
                plan.drives.append(Drive(name, last.seq + 1, last.place_no, last.place_no, end.end_s, end.end_s, 0.0))
        if goes_on:
            plan.activities[name] = self.future.activities[name]
        plan.drives += [drive for drive in self.future.drives if drive.vehicle == name]

    def _add_flights(self) -> None:
        recovered = {each.sortie: each for stop in self.future.stops for each in stop.of("recover")}
        for number, (*legs, last) in sorted(self.cut.kept.items()):
            if number in self.rest.starts.awaited and number in recovered and last.landed:
                last = replace(last, fetched_s=recovered[number].start_s)
            self.plan.flights += [*legs, last]
        self.plan.flights += self.future.flights
        for name in dict.fromkeys(leg.vehicle for leg in self.plan.flights):
            kept = [each for each in self.cut.news.plan.activities.get(name, ()) if each.sortie in self.cut.kept]
            day = [*kept, *self.future.activities.get(name, ())]
            self.plan.activities[name] = sorted(day, key=lambda activity: round(activity.start_s, 6))

    def _mark_failures(self) -> None:
        """Make an attempt of each hand-over that has been reported as failed."""
        failed = {(attempt.id, attempt.vehicle, attempt.tried_s) for attempt in self.plan.attempts}
        for name, day in self.plan.activities.items():
            has_failed = [each.is_at_a_door and (each.order_id, name, each.end_s) in failed for each in day]
            self.plan.activities[name] = [
                replace(each, kind="attempt") if so else each for each, so in zip(day, has_failed)
            ]

    def _transfer(self, name: str) -> int | None:
        outcome = self.ahead.get(name)
        return (outcome and outcome.transfer_sortie) or self.rest.parcels.transfers.get(name)

    def _served(self, name: str) -> Outcome | None:
        if done := self.rest.parcels.delivered.get(name):
            origin = self.rest.whole.names[self.cut.kept[done.sortie][0].from_no] if done.sortie else None
            truck = self.rest.parcels.stranded_pickups.get(name)
            reason = f"Its pickup is stranded aboard {truck}, which is out." if truck else None
            return replace(done, launched_from=origin, transfer_sortie=self._transfer(name), reason=reason)
        outcome = self.ahead.get(name)
        if outcome is None or outcome.served_by is None:
            return None
        return replace(outcome, transfer_sortie=self._transfer(name))

    def _truck_of(self, outcome: Outcome) -> str | None:
        return self.suppliers[outcome.sortie] if outcome.sortie in self.suppliers else self.cut.truck_of(outcome)

    def _delivers(self, ride: Ride, served: dict[str, Outcome]) -> bool:
        """Whether the parcel now leaves the truck on that very trip."""
        outcome = served.get(ride.id)
        if outcome is None or outcome.stop_seq is None or ride.unloaded or self._truck_of(outcome) != ride.vehicle:
            return False
        return trip_of(self.stops[ride.vehicle], outcome.stop_seq) == ride.from_seq

    def _ended(self, ride: Ride) -> Ride:
        truck_state, stops = self.rest.truck_states[ride.vehicle], self.stops[ride.vehicle]
        if ride.off_seq is not None or ride.vehicle in self.cut.news.out:
            return ride
        ends = (stop for stop in stops[ride.from_seq + 1 :] if stop.reload or stop is stops[-1])
        return replace(
            ride, off_seq=next((stop.seq for stop in ends if stop.place_no == truck_state.truck.depot), None)
        )

    def _begins_s(self, ride: Ride) -> float:
        return self.stops[ride.vehicle][ride.from_seq].depart_s

    def _unserved(self, name: str) -> Outcome:
        news, words = self.cut.news, self.rest.whole.settings.clock.words
        tried = [attempt for attempt in self.plan.attempts if attempt.id == name]
        sentences = [f"The attempt at {words(tried[-1].tried_s)} failed."] if tried else []
        if name in news.cancelled:
            sentences.append("It was cancelled.")
        else:
            sentences.append(self.ahead[name].reason or "" if name in self.ahead else self.rest.reasons[name])
        reason = " ".join(filter(None, [*sentences, self._whereabouts(name)]))
        outcome = Outcome(name, reason=reason, transfer_sortie=self._transfer(name))
        return replace(outcome, event="cancelled") if name in news.cancelled else outcome

    def _whereabouts(self, name: str) -> str:
        """Words for where a parcel is that is not delivered, unless it has never moved."""
        where, whole = self.rest.parcels.where[name], self.rest.whole
        if where.sortie is not None:
            last = self.cut.kept[where.sortie][-1]
            return f"It is on {last.vehicle}, which has landed at '{whole.names[last.to_no]}'."
        if where.truck in self.cut.news.out:
            return f"It is aboard {where.truck}, which is out."
        ride = self.last_rides.get(name)
        if where.truck and (ride is None or ride.off_seq is None):
            return f"It stays aboard {where.truck}."
        if where.truck and ride and ride.off_seq is not None:
            stop = self.stops[ride.vehicle][ride.off_seq]
            when = whole.settings.clock.words(stop.arrive_s)
            return f"{ride.vehicle} brings it back to '{whole.names[stop.place_no]}' at {when}."
        return "" if where.place is None else f"It is at '{whole.names[where.place]}'."
