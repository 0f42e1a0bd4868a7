"""Writes a plan down as it unfolds. Every planner builds its Plan through this."""

from geodelivery.model.plan import Drive, Flight, Outcome, Plan, Stop
from geodelivery.model.problem import Problem


class Logbook:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.plan = Plan([Outcome(item.id) for item in problem.deliveries])
        self._last_stop: dict[str, Stop] = {}
        self._sorties = 0

    def arrival(self, truck: str, place: int) -> float:
        """When a truck gets to a place from its last stop."""
        last = self._last_stop[truck]
        return last.depart_s + float(self.problem.drive_s[last.place_no, place])

    def stop(self, truck: str, place: int, arrive_s: float, depart_s: float) -> None:
        """Note a stop, and the drive to it."""
        last = self._last_stop.get(truck)
        if last:
            metres = float(self.problem.drive_m[last.place_no, place])
            self.plan.drives.append(Drive(truck, last.seq + 1, last.place_no, place, last.depart_s, arrive_s, metres))
        self._last_stop[truck] = Stop(truck, last.seq + 1 if last else 0, place, arrive_s, depart_s)
        self.plan.stops.append(self._last_stop[truck])
        self.plan.makespan_s = max(self.plan.makespan_s, depart_s)

    def hand_over(self, truck: str, parcels: list[int], now: float) -> float:
        """Deliver parcels at one stop, in order of their deadlines. Returns when that is done."""
        items, default_s = self.problem.deliveries, self.problem.settings.truck.service_s
        windows = {parcel: items[parcel].window(items[parcel].service(default_s)) for parcel in parcels}
        for parcel in sorted(parcels, key=lambda parcel: (windows[parcel][::-1], parcel)):
            now = max(now, windows[parcel][0]) + items[parcel].service(default_s)
            self.plan.outcomes[parcel] = Outcome(items[parcel].id, "truck", truck, delivered_s=now)
        return now

    def sortie(
        self,
        name: str,
        origin: int,
        parcels: list[int],
        destination: int,
        now: float,
        *,
        carrier: str | None,
        supplier: str | None,
    ) -> float:
        """Fly from a place, by each parcel's address, to a place. Returns the time of landing."""
        problem, drone = self.problem, self.problem.settings.drone
        items = [problem.deliveries[parcel] for parcel in parcels]
        self._sorties += 1
        here, airborne_s = origin, 0.0
        for seq, there in enumerate([item.place for item in items] + [destination]):
            load_kg = sum(item.weight_kg for item in items[seq:])
            leg_s = float(problem.fly_s[here, there] * drone.load_factor(load_kg))
            airborne_s += leg_s
            leg = (now, now + leg_s, float(problem.fly_m[here, there]), load_kg, 1 - airborne_s / drone.endurance_s)
            self.plan.flights.append(Flight(name, self._sorties, seq + 1, here, there, *leg, carrier, supplier))
            here, now = there, now + leg_s
            if seq < len(items):
                service_s = items[seq].service(drone.service_s)
                now += service_s
                airborne_s += 0 if drone.lands_to_deliver else service_s
                self.plan.outcomes[parcels[seq]] = Outcome(
                    items[seq].id, "drone", name, problem.names[origin], self._sorties, now
                )
        self.plan.makespan_s = max(self.plan.makespan_s, now + drone.recovery_s)
        return now
