"""Writes a plan down as it unfolds. Every planner builds its Plan through this."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from geodelivery.model.flight.energy import Draw, draw_at, hover_wh, leg_wh, lowered, most_wh, power_table, range_used_m
from geodelivery.model.plan import Drive, Flight, Outcome, Plan, Stop
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Vehicle

_ROUNDING = 1 + 1e-9
_INSTANT_S = 1e-3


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
    period: int = 0  # in which it takes off
    stay_s: float = 0.0  # at its last address, after the hand-over
    levels_m: Sequence[float] = ()  # of its legs, if they are not all at its type's own


class Leg(NamedTuple):
    here: int
    there: int
    load_kg: float
    level_m: float
    length_m: float
    flying_s: float
    flying_wh: float
    service_s: float  # the hand-over after it, with any stay
    service_wh: float


def _used_wh(legs: list[Leg]) -> float:
    return sum(leg.flying_wh + leg.service_wh for leg in legs)


class PlanBuilder:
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
        return self.problem.arrival_s(
            self._truck(truck), last.depart_s, float(self.problem.drive_s[last.place_no, place])
        )

    def _truck(self, name: str) -> Vehicle:
        return self.problem.truck_named(name) or self.problem.trucks[0]

    def stop(self, truck: str, place: int, arrive_s: float, depart_s: float, **done: Any) -> None:
        """Note a stop, with any reload or break that is `done` there, and the drive to it."""
        last = self._last_stop.get(truck)
        if last:
            vehicle = self._truck(truck)
            roads, ends = self.problem.roads[vehicle.roads], (last.place_no, place)
            road_s = float(roads.drive_s[ends]) if vehicle.type.traffic else None
            metres = float(roads.drive_m[ends])
            self.plan.drives.append(Drive(truck, last.seq + 1, *ends, last.depart_s, arrive_s, metres, road_s))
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

    def legs(self, sortie: Sortie) -> list[Leg]:
        problem = self.problem
        drone = problem.fleet[sortie.drone_type]
        period = problem.periods[sortie.period]
        items = [problem.deliveries[parcel] for parcel in sortie.parcels]
        places = [sortie.origin, *(item.place for item in items), sortie.destination]
        cargo_kg = sum(problem.deliveries[parcel].weight_kg for parcel in sortie.cargo)
        legs = []
        for seq, (here, there) in enumerate(itertools.pairwise(places)):
            load_kg = sum(item.weight_kg for item in items[seq:]) + cargo_kg
            draw = self._draw(sortie.drone_type, load_kg)
            level_m = sortie.levels_m[seq] if sortie.levels_m else drone.altitude_m
            length_m = flying_s = flying_wh = 0.0
            if here != there:
                share = 1 - level_m / drone.altitude_m if sortie.levels_m else 0.0
                unloaded_s = float(period.fly_s[sortie.drone_type][here, there]) - share * drone.vertical_s
                length_m = float(period.fly_m[here, there])
                flying_s = unloaded_s * draw.slowdown
                flying_wh = float(leg_wh(lowered(draw, share), unloaded_s))
            service_s = items[seq].service(drone.service_s) if seq < len(items) else 0.0
            service_s += sortie.stay_s if seq == len(items) - 1 else 0.0
            service_wh = 0.0 if drone.lands_to_deliver else float(hover_wh(draw, service_s))
            legs.append(Leg(here, there, load_kg, level_m, length_m, flying_s, flying_wh, service_s, service_wh))
        return legs

    def duration(self, sortie: Sortie) -> tuple[float, float]:
        """Seconds from take-off to landing, and how many of them are in the air."""
        legs = self.legs(sortie)
        flying_s = sum(leg.flying_s for leg in legs)
        away_s = flying_s + sum(leg.service_s for leg in legs)
        return away_s, flying_s if self.problem.fleet[sortie.drone_type].lands_to_deliver else away_s

    def energy_wh(self, sortie: Sortie) -> float:
        """What a sortie takes, without any wait at its end."""
        return _used_wh(self.legs(sortie))

    def lasts(self, sortie: Sortie) -> bool:
        """Whether a sortie's legs are there, and a full battery is enough for them."""
        drone = self.problem.fleet[sortie.drone_type]
        legs = self.legs(sortie)
        drawn_m = sum(range_used_m(leg.length_m, drone.range_loss_per_kg, leg.load_kg) for leg in legs)
        return _used_wh(legs) <= most_wh(drone) and drawn_m <= drone.usable_m * _ROUNDING

    def open_by_s(self, sortie: Sortie) -> float:
        """The last take-off in a sortie's period at which each leg is open until its hand-over is done."""
        if not self.problem.own_periods:
            return math.inf
        open_until_s = self.problem.periods[sortie.period].open_until_s
        takeoff_s, away_s = self.problem.period_end_s(sortie.period) - _INSTANT_S, 0.0
        for leg in self.legs(sortie):
            away_s += leg.flying_s + leg.service_s
            takeoff_s = min(takeoff_s, open_until_s[leg.here, leg.there] - away_s)
        return float(takeoff_s)

    def is_caught(self, sortie: Sortie) -> bool:
        return sortie.carrier is not None and self.problem.settings.rules.meets and not sortie.lands

    def sortie(self, sortie: Sortie, now: float, *, battery: float = 1.0, hover_s: float = 0.0) -> float:
        """Fly a sortie, which may hover at its end. Returns the time of landing."""
        problem = self.problem
        drone = problem.fleet[sortie.drone_type]
        legs = self.legs(sortie)
        self._sorties += 1
        done_s = -math.inf
        for seq, leg in enumerate(legs, 1):
            waits_s = 0.0
            airborne_wh = leg.flying_wh
            if seq == len(legs):
                waits_s = hover_s
                aloft_s = hover_s + drone.recovery_s if self.is_caught(sortie) else hover_s
                airborne_wh += float(hover_wh(self._draw(sortie.drone_type, 0.0), aloft_s))
            flight = Flight(
                vehicle=sortie.vehicle,
                sortie=self._sorties,
                seq=seq,
                from_no=leg.here,
                to_no=leg.there,
                start_s=now,
                end_s=now + leg.flying_s + waits_s,
                length_m=leg.length_m,
                payload_kg=leg.load_kg,
                battery_left=battery - airborne_wh / drone.battery_wh,
                carrier=sortie.carrier,
                supplier=sortie.supplier,
                battery_start=battery,
                hover_s=waits_s,
                drone_type=sortie.drone_type,
                battery=sortie.pack,
                energy_wh=airborne_wh + leg.service_wh,
                altitude_m=leg.level_m if sortie.levels_m else None,
            )
            self.plan.flights.append(flight)
            now = flight.end_s + leg.service_s
            battery = flight.battery_left - leg.service_wh / drone.battery_wh
            if seq < len(legs):
                # Hand-overs that take no time still have their order.
                stay_s = sortie.stay_s if seq == len(legs) - 1 else 0.0
                done_s = max(now - stay_s, math.nextafter(done_s, math.inf))
                self._flown_out(sortie, sortie.parcels[seq - 1], done_s)
        self.plan.makespan_s = max(self.plan.makespan_s, now + drone.recovery_s)
        return now

    def _flown_out(self, sortie: Sortie, parcel: int, done_s: float) -> None:
        name = self.problem.deliveries[parcel].id
        origin = self.problem.names[sortie.origin]
        self.plan.outcomes[parcel] = Outcome(
            name, "drone", sortie.vehicle, origin, self._sorties, done_s, stop_seq=sortie.stop_seq
        )
