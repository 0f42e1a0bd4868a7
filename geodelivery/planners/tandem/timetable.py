"""Tours to a plan with a time for everything."""

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.logbook import Logbook, Sortie
from geodelivery.planners.reasons import explain_unserved
from geodelivery.planners.tandem.tables import Operation, Tables, Tours


def timetable(problem: Problem, tables: Tables, tours: Tours) -> Plan:
    log, trucks, depot = Logbook(problem), problem.settings.truck.count, problem.depot
    working = [
        tour
        for tour in tours[:trucks]
        if any(step.flown or max(tables.items["parcel"][list(step.stops)]) >= 0 for step in tour)
    ]
    for number, tour in enumerate(working, 1):
        _Truck(log, tables, f"truck-{number}").follow(tour)
    drone = problem.fleet["depot_drone"]
    for number, tour in enumerate((tour for tour in tours[trucks:] if any(step.flown for step in tour)), 1):
        now = 0.0
        for step in tour:
            if step.flown:
                sortie = Sortie(
                    f"{depot.id}/drone-{number}", depot.place, step.flown, depot.place, drone_type="depot_drone"
                )
                now = log.sortie(sortie, now + len(step.flown) * drone.handling_s) + drone.recovery_s
    return explain_unserved(problem, log.plan, _in_range(tables))


def _in_range(tables: Tables) -> list[bool]:
    """Whether a sortie with each parcel alone could fit a battery, from and to the nearest meeting places."""
    count, depot = tables.rules[0]["parcels"], tables.rules[0]["depot"]
    items, (carried, alone) = tables.items[:count], tables.drones["usable"]
    by_carried = (items["flies"] > 0) & (tables.out.min(axis=1) + tables.back.min(axis=1) <= carried)
    round_trip = tables.fly[1, depot, items["place"]] + tables.fly[1, items["place"], depot]
    return (by_carried | ((items["flies_alone"] > 0) & (round_trip <= alone))).tolist()


class _Truck:
    """At a stop it hands over its own parcel, takes the drone in, and then prepares the next sortie."""

    def __init__(self, log: Logbook, tables: Tables, name: str) -> None:
        self.log, self.tables, self.name, self.drone = log, tables, name, log.problem.settings.drone
        self.place, self.arrived_s, self.now = log.problem.depot.place, 0.0, 0.0
        self.battery, self.aboard_since_s = 1.0, 0.0

    def follow(self, tour: list[Operation]) -> None:
        for number, step in enumerate(tour):
            if step.flown:
                self._fly(step, number == 0 and self.log.problem.settings.tandem.preloaded)
            else:
                self._drive(step.stops)
        self.log.stop(self.name, self.place, self.arrived_s, self.now)

    def _drive(self, stops: tuple[int, ...]) -> None:
        for item in self.tables.items[list(stops)]:
            if item["place"] != self.place:
                self.log.stop(self.name, self.place, self.arrived_s, self.now)
                self.place = int(item["place"])
                self.now = self.arrived_s = self.log.arrival(self.name, self.place)
            self.now = self.log.hand_over(self.name, [int(item["parcel"])] if item["parcel"] >= 0 else [], self.now)

    def _fly(self, step: Operation, preloaded: bool) -> None:
        drone, stops = self.drone, self.tables.items[list(step.stops)]
        places = [self.place, *stops["place"].tolist()]
        sortie = Sortie(f"{self.name}/drone-1", self.place, step.flown, places[-1], self.name, self.name)
        driving_s = float(self.tables.drive[places[:-1], places[1:]].sum() + stops["service"].sum())
        away_s, airborne_s = self.log.duration(sortie)
        hover_s = max(0.0, driving_s - away_s)
        used = (airborne_s + hover_s + drone.recovery_s) / drone.endurance_s
        self.now += 0 if preloaded else len(step.flown) * drone.handling_s
        if drone.recharge_rate:
            per_second = drone.recharge_rate / drone.endurance_s
            self.now = max(self.now, self.aboard_since_s + (used + drone.reserve - self.battery) / per_second)
        charge = min(1.0, self.battery + (self.now - self.aboard_since_s) * per_second) if drone.recharge_rate else 1.0
        landed_s = self.log.sortie(sortie, self.now, battery=charge, hover_s=hover_s)
        self._drive(step.stops)
        self.now = self.aboard_since_s = landed_s + drone.recovery_s
        self.battery = charge - used
