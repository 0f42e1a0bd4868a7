"""Writes a plan down as it unfolds. Every planner builds its Plan through this."""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from geodelivery.model.energy import Draw, draw_at, hover_wh, leg_wh, power_table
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
    lands: bool = False  # though its truck would otherwise catch it in the air


class _Leg(NamedTuple):
    here: int
    there: int
    load_kg: float
    flying_s: float
    flying_wh: float
    service_s: float  # the hand-over after it
    service_wh: float


class Logbook:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        headings = tuple(roads.headings for roads in problem.roads)
        self.plan = Plan([Outcome(item.id) for item in problem.deliveries], headings=headings)
        self._last_stop: dict[str, Stop] = {}
        self._sorties = 0
        self._power = {name: power_table(drone) for name, drone in problem.fleet.items()}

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

    def _draw(self, drone_type: str, load_kg: float) -> Draw:
        drone = self.problem.fleet[drone_type]
        return draw_at(self._power[drone_type], drone.mass_kg, drone.payload_exponent, load_kg)

    def _legs(self, sortie: Sortie) -> list[_Leg]:
        problem = self.problem
        drone = problem.fleet[sortie.drone_type]
        fly_s = problem.fly_s_of(sortie.drone_type)
        items = [problem.deliveries[parcel] for parcel in sortie.parcels]
        places = [sortie.origin, *(item.place for item in items), sortie.destination]
        cargo_kg = sum(problem.deliveries[parcel].weight_kg for parcel in sortie.cargo)
        legs = []
        for seq, (here, there) in enumerate(itertools.pairwise(places)):
            load_kg = sum(item.weight_kg for item in items[seq:]) + cargo_kg
            draw = self._draw(sortie.drone_type, load_kg)
            flying_s = flying_wh = 0.0
            if here != there:
                unloaded_s = float(fly_s[here, there])
                flying_s = unloaded_s * draw.slowdown
                flying_wh = float(leg_wh(draw, unloaded_s))
            service_s = items[seq].service(drone.service_s) if seq < len(items) else 0.0
            service_wh = 0.0 if drone.lands_to_deliver else float(hover_wh(draw, service_s))
            legs.append(_Leg(here, there, load_kg, flying_s, flying_wh, service_s, service_wh))
        return legs

    def duration(self, sortie: Sortie) -> tuple[float, float]:
        """Seconds from take-off to landing, and how many of them are in the air."""
        legs = self._legs(sortie)
        flying_s = sum(leg.flying_s for leg in legs)
        away_s = flying_s + sum(leg.service_s for leg in legs)
        return away_s, flying_s if self.problem.fleet[sortie.drone_type].lands_to_deliver else away_s

    def energy_wh(self, sortie: Sortie) -> float:
        """What a sortie takes, without any wait at its end."""
        return sum(leg.flying_wh + leg.service_wh for leg in self._legs(sortie))

    def sortie(self, sortie: Sortie, now: float, *, battery: float = 1.0, hover_s: float = 0.0) -> float:
        """Fly a sortie, which may hover at its end. Returns the time of landing."""
        problem = self.problem
        drone = problem.fleet[sortie.drone_type]
        legs = self._legs(sortie)
        is_caught = sortie.carrier is not None and problem.settings.rules.meets and not sortie.lands
        self._sorties += 1
        for seq, leg in enumerate(legs, 1):
            waits_s = 0.0
            airborne_wh = leg.flying_wh
            if seq == len(legs):
                waits_s = hover_s
                aloft_s = hover_s + drone.recovery_s if is_caught else hover_s
                airborne_wh += float(hover_wh(self._draw(sortie.drone_type, 0.0), aloft_s))
            flight = Flight(
                vehicle=sortie.vehicle,
                sortie=self._sorties,
                seq=seq,
                from_no=leg.here,
                to_no=leg.there,
                start_s=now,
                end_s=now + leg.flying_s + waits_s,
                length_m=float(problem.fly_m[leg.here, leg.there]) if leg.here != leg.there else 0.0,
                payload_kg=leg.load_kg,
                battery_left=battery - airborne_wh / drone.battery_wh,
                carrier=sortie.carrier,
                supplier=sortie.supplier,
                battery_start=battery,
                hover_s=waits_s,
                drone_type=sortie.drone_type,
                battery=sortie.pack,
                energy_wh=airborne_wh + leg.service_wh,
            )
            self.plan.flights.append(flight)
            now = flight.end_s + leg.service_s
            battery = flight.battery_left - leg.service_wh / drone.battery_wh
            if seq < len(legs):
                self._flown_out(sortie, sortie.parcels[seq - 1], now)
        self.plan.makespan_s = max(self.plan.makespan_s, now + drone.recovery_s)
        return now

    def _flown_out(self, sortie: Sortie, parcel: int, done_s: float) -> None:
        name = self.problem.deliveries[parcel].id
        origin = self.problem.names[sortie.origin]
        self.plan.outcomes[parcel] = Outcome(
            name, "drone", sortie.vehicle, origin, self._sorties, done_s, stop_seq=sortie.stop_seq
        )
