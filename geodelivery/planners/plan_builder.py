"""Writes a plan down as it unfolds. Every planner builds its Plan through this."""

import bisect
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from geodelivery.model.activities import Activity, Kind
from geodelivery.model.flight.energy import Draw, draw_at, hover_wh, leg_wh, lowered, most_wh, power_table, range_used_m
from geodelivery.model.plan import Drive, Flight, Outcome, Plan
from geodelivery.model.problem import Problem

_ROUNDING = 1 + 1e-9
_INSTANT_S = 1e-3
_SAME_S = 1e-6
"""Activities that begin this close together stay in the order in which they were written."""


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
    swap_s: float = 0.0  # just before the take-off
    prepared_s: Sequence[tuple[float, float]] = ()  # from and until when each parcel is, if not just before that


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
    """A truck's day is written in order, from `start` or `resume` to `end`, with each sortie at the stop it leaves."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        headings = tuple(roads.headings for roads in problem.roads)
        self.plan = Plan([Outcome(item.id) for item in problem.deliveries], headings=headings)
        self.last_sortie = problem.resumed.last_sortie if problem.resumed else 0
        self.stop_seq: dict[str, int] = {}  # by truck, that of the stop which is being written
        self._place: dict[str, int] = {}
        self._power = {name: power_table(drone) for name, drone in problem.fleet.items()}

    def _add(self, activity: Activity) -> None:
        day = self.plan.activities.setdefault(activity.vehicle, [])
        day.insert(bisect.bisect(day, activity.start_s + _SAME_S, key=lambda other: other.start_s), activity)

    def start(self, truck: str, place: int, paid_from_s: float) -> None:
        self.resume([Activity(truck, "start", place, paid_from_s, paid_from_s)])

    def resume(self, so_far: Sequence[Activity]) -> None:
        """Go on with a truck's day that has begun."""
        truck = so_far[0].vehicle
        self.plan.activities[truck] = list(so_far)
        self.stop_seq[truck] = sum(activity.kind == "drive" for activity in so_far)
        self._place[truck] = so_far[-1].place_no

    def drive(self, truck: str, place: int, leave_s: float, arrive_s: float) -> None:
        """End a truck's stop, and begin its next."""
        vehicle = self.problem.truck_named(truck) or self.problem.trucks[0]
        ends = self._place[truck], place
        free_s, metres = self.problem.drive(vehicle, *ends)
        road_s = free_s if vehicle.type.traffic else None
        self.stop_seq[truck] += 1
        self._place[truck] = place
        self.plan.drives.append(Drive(truck, self.stop_seq[truck], *ends, leave_s, arrive_s, metres, road_s))
        self.work(truck, "drive", leave_s, arrive_s)

    def work(
        self, truck: str, kind: Kind, start_s: float, end_s: float, parcel: int | None = None, sortie: int | None = None
    ) -> None:
        """Note something that a driver does at the present stop."""
        name = None if parcel is None else self.problem.deliveries[parcel].id
        self._add(Activity(truck, kind, self._place[truck], float(start_s), float(end_s), name, sortie))

    def pick_up(self, truck: str, parcel: int, start_s: float, end_s: float) -> None:
        self.work(truck, "pick_up", start_s, end_s, parcel)
        self.plan.outcomes[parcel] = replace(self.plan.outcomes[parcel], picked_up_s=end_s)

    def hand_over(self, truck: str, parcel: int, start_s: float, end_s: float) -> None:
        self.work(truck, "hand_over", start_s, end_s, parcel)
        outcome, seq = self.plan.outcomes[parcel], self.stop_seq[truck]
        self.plan.outcomes[parcel] = replace(outcome, served_by="truck", vehicle=truck, delivered_s=end_s, stop_seq=seq)

    def end(self, truck: str, end_s: float) -> None:
        self.work(truck, "end", end_s, end_s)
        self.plan.makespan_s = max(self.plan.makespan_s, end_s)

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
        """Prepare a sortie and fly it. It may hover at its end. Returns the time of landing.

        If its driver is to recover it, that is left to the truck's own day.
        """
        problem = self.problem
        drone = problem.fleet[sortie.drone_type]
        legs = self.legs(sortie)
        self.last_sortie += 1
        self._prepare(sortie, now)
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
                sortie=self.last_sortie,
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
            self._of_sortie(sortie.vehicle, "fly", leg.there, flight.start_s, flight.end_s)
            now = flight.end_s + leg.service_s
            battery = flight.battery_left - leg.service_wh / drone.battery_wh
            if seq < len(legs):
                # Hand-overs that take no time still have their order.
                stay_s = sortie.stay_s if seq == len(legs) - 1 else 0.0
                done_s = max(now - stay_s, math.nextafter(done_s, math.inf))
                self._flown_out(sortie, sortie.parcels[seq - 1], flight.end_s, done_s)
        if not self._is_drivers(sortie):
            self._of_sortie(sortie.vehicle, "recover", sortie.destination, now, now + drone.recovery_s)
        self.plan.makespan_s = max(self.plan.makespan_s, now + drone.recovery_s)
        return now

    def _is_drivers(self, sortie: Sortie) -> bool:
        """Whether a sortie's swap and recovery take its driver's time."""
        return sortie.carrier is not None and self.problem.settings.rules.meets

    def _of_sortie(
        self, vehicle: str, kind: Kind, place: int, start_s: float, end_s: float, name: str | None = None
    ) -> None:
        self._add(Activity(vehicle, kind, place, float(start_s), float(end_s), name, self.last_sortie))

    def _prepare(self, sortie: Sortie, takeoff_s: float) -> None:
        parcels = [*sortie.parcels, *sortie.cargo]
        swap_from_s = takeoff_s - sortie.swap_s
        handling_s = self.problem.fleet[sortie.drone_type].handling_s
        in_turn = itertools.pairwise(swap_from_s - left * handling_s for left in range(len(parcels), -1, -1))
        for parcel, (start_s, end_s) in zip(parcels, sortie.prepared_s or in_turn):
            name = self.problem.deliveries[parcel].id
            self._of_sortie(sortie.carrier or sortie.vehicle, "prepare", sortie.origin, start_s, end_s, name)
        if sortie.swap_s:
            by = sortie.carrier if sortie.carrier and self._is_drivers(sortie) else sortie.vehicle
            self._of_sortie(by, "swap", sortie.origin, swap_from_s, takeoff_s)

    def _flown_out(self, sortie: Sortie, parcel: int, start_s: float, done_s: float) -> None:
        item = self.problem.deliveries[parcel]
        origin = self.problem.names[sortie.origin]
        self._of_sortie(sortie.vehicle, "hand_over", item.place, start_s, done_s, item.id)
        self.plan.outcomes[parcel] = Outcome(
            item.id, "drone", sortie.vehicle, origin, self.last_sortie, done_s, stop_seq=sortie.stop_seq
        )
