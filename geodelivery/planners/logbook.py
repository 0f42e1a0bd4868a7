"""Writes a plan down as it unfolds. Every planner builds its Plan through this."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from geodelivery.model.plan import Drive, Flight, Outcome, Plan, Stop
from geodelivery.model.problem import Problem


class Sortie(NamedTuple):
    """A flight from a place, by each parcel's address, to a place. The trucks are as in `Flight`.

    `cargo` is parcels that stay aboard to the end.
    """

    vehicle: str
    origin: int
    parcels: Sequence[int]
    destination: int
    carrier: str | None = None
    supplier: str | None = None
    drone_type: str = "drone"
    cargo: Sequence[int] = ()
    pack: str | None = None
    stop_seq: int | None = None


class Logbook:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        headings = tuple(roads.headings for roads in problem.roads)
        self.plan = Plan([Outcome(item.id) for item in problem.deliveries], headings=headings)
        self._last_stop: dict[str, Stop] = {}
        self._sorties = 0

    def arrival(self, truck: str, place: int) -> float:
        """When a truck gets to a place from its last stop."""
        last = self._last_stop[truck]
        return last.depart_s + float(self.problem.drive_s[last.place_no, place])

    def stop(self, truck: str, place: int, arrive_s: float, depart_s: float, **done: Any) -> None:
        """Note a stop, with any reload or break that is `done` there, and the drive to it."""
        last = self._last_stop.get(truck)
        if last:
            roads = self.problem.roads[(self.problem.truck_named(truck) or self.problem.trucks[0]).roads]
            metres = float(roads.drive_m[last.place_no, place])
            self.plan.drives.append(Drive(truck, last.seq + 1, last.place_no, place, last.depart_s, arrive_s, metres))
        self._last_stop[truck] = Stop(truck, self.next_seq(truck), place, arrive_s, depart_s, **done)
        self.plan.stops.append(self._last_stop[truck])
        self.plan.makespan_s = max(self.plan.makespan_s, depart_s)

    def handed_over(self, truck: str, parcel: int, done_s: float) -> None:
        """Note a hand-over at the stop that is noted next."""
        name = self.problem.deliveries[parcel].id
        self.plan.outcomes[parcel] = Outcome(name, "truck", truck, delivered_s=done_s, stop_seq=self.next_seq(truck))

    def next_seq(self, truck: str) -> int:
        return self._last_stop[truck].seq + 1 if truck in self._last_stop else 0

    def hand_over(self, truck: str, parcels: list[int], now: float) -> float:
        """Deliver parcels at one stop, in order of their deadlines. Returns when that is done."""
        items, default_s = self.problem.deliveries, self.problem.settings.truck.service_s
        windows = {parcel: self.problem.window(items[parcel], items[parcel].service(default_s)) for parcel in parcels}
        for parcel in sorted(parcels, key=lambda parcel: (windows[parcel][::-1], parcel)):
            now = max(now, windows[parcel][0]) + items[parcel].service(default_s)
            self.handed_over(truck, parcel, now)
        return now

    def _legs(self, sortie: Sortie) -> list[tuple[int, int, float, float, float]]:
        """From, to, load, flying time and the hand-over after it, for each leg."""
        problem, drone = self.problem, self.problem.fleet[sortie.drone_type]
        items = [problem.deliveries[parcel] for parcel in sortie.parcels]
        places, fly_s = (
            [sortie.origin, *(item.place for item in items), sortie.destination],
            problem.fly_s_of(sortie.drone_type),
        )
        legs, cargo_kg = [], sum(problem.deliveries[parcel].weight_kg for parcel in sortie.cargo)
        for seq, (here, there) in enumerate(itertools.pairwise(places)):
            load_kg = sum(item.weight_kg for item in items[seq:]) + cargo_kg
            service_s = items[seq].service(drone.service_s) if seq < len(items) else 0.0
            legs.append(
                (
                    here,
                    there,
                    load_kg,
                    float(fly_s[here, there] * drone.load_factor(load_kg)) if here != there else 0.0,
                    service_s,
                )
            )
        return legs

    def duration(self, sortie: Sortie) -> tuple[float, float]:
        """Seconds from take-off to landing, and how many of them drain the battery."""
        legs = self._legs(sortie)
        flying_s, serving_s = sum(leg[3] for leg in legs), sum(leg[4] for leg in legs)
        return flying_s + serving_s, flying_s + serving_s * (not self.problem.fleet[sortie.drone_type].lands_to_deliver)

    def sortie(self, sortie: Sortie, now: float, *, battery: float = 1.0, hover_s: float = 0.0) -> float:
        """Fly a sortie, which may hover at its end. Returns the time of landing."""
        problem, drone, legs = self.problem, self.problem.fleet[sortie.drone_type], self._legs(sortie)
        self._sorties += 1
        for seq, (here, there, load_kg, leg_s, service_s) in enumerate(legs, 1):
            waits_s = hover_s * (seq == len(legs))
            caught = seq == len(legs) and sortie.carrier is not None and problem.settings.rules.meets
            left = battery - (leg_s + waits_s + drone.recovery_s * caught) / drone.endurance_s
            leg = (
                now,
                now + leg_s + waits_s,
                float(problem.fly_m[here, there]) if here != there else 0.0,
                load_kg,
                left,
                sortie.carrier,
                sortie.supplier,
            )
            self.plan.flights.append(
                Flight(sortie.vehicle, self._sorties, seq, here, there, *leg, battery, waits_s, sortie.drone_type, sortie.pack)
            )
            now, battery = (
                now + leg_s + waits_s + service_s,
                left - service_s * (not drone.lands_to_deliver) / drone.endurance_s,
            )
            if seq < len(legs):
                parcel, origin = sortie.parcels[seq - 1], problem.names[sortie.origin]
                self.plan.outcomes[parcel] = Outcome(
                    problem.deliveries[parcel].id, "drone", sortie.vehicle, origin, self._sorties, now, stop_seq=sortie.stop_seq
                )
        self.plan.makespan_s = max(self.plan.makespan_s, now + drone.recovery_s)
        return now
