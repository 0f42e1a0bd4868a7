"""Routes to a plan with a time for everything."""

import heapq
from dataclasses import dataclass, field

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.logbook import Logbook, Sortie
from geodelivery.planners.reasons import explain_unserved
from geodelivery.planners.routing.tables import HUB, OUT, REMOTE, TRIP, Routes, Tables, Visit


def timetable(problem: Problem, tables: Tables, routes: Routes, left_out: str | None = None) -> Plan:
    """Everything happens as early as the rules allow. Whether that is in time is for the checker to say.

    `left_out` is the reason for deliveries that could have been served, in place of blaming the search.
    """
    day = _Day(problem, tables, Logbook(problem))
    for visit in routes[-1]:
        day.launch(visit, 0.0, None)
    is_fixed = tables.rules[0]["fixed"]
    busy = [
        [visit for visit in route if visit.own or visit.flown or (is_fixed and visit.node < len(problem.drive_s))]
        for route in routes[:-1]
    ]
    for number, route in enumerate(filter(None, busy), 1):
        day.drive(f"truck-{number}", route)
    plan = day.log.plan
    return explain_unserved(problem, plan, tables.parcels["by_drone"], left_out)


@dataclass
class _Day:
    problem: Problem
    tables: Tables
    log: Logbook
    drones_used: dict[int, int] = field(default_factory=dict)

    def drive(self, truck: str, route: list[Visit]) -> None:
        rules, log = self.tables.rules[0], self.log
        log.stop(truck, self.problem.depot.place, 0.0, 0.0)
        for visit in route if route[-1].node == rules["end_node"] else [*route, Visit(rules["end_node"])]:
            node = self.tables.nodes[visit.node]
            place = int(node["place"])
            now = arrive_s = log.arrival(truck, place)
            now = log.hand_over(truck, visit.own, now)
            if node["kind"] == REMOTE:
                now += len(visit.flown) * float(rules["unload"])
            back_s = self.launch(visit, now, truck)
            log.stop(truck, place, arrive_s, back_s if node["kind"] == HUB else now)

    def launch(self, visit: Visit, ready_s: float, truck: str | None) -> float:
        """Fly a visit's parcels. Returns when the last drone is back."""
        if not visit.flown:
            return ready_s
        node, flight = self.tables.nodes[visit.node], self.tables.flight[:, visit.node]
        place, carrier = int(node["place"]), truck if node["kind"] == HUB else None
        # The depot's drones of the first launch may still be out at the second.
        first = 0 if carrier else self.drones_used.get(place, 0)
        free = [(0.0, first + number + 1) for number in range(min(node["drones"], len(visit.flown)))]
        self.drones_used[place] = first + len(free)
        sorties = []
        for parcel in sorted(visit.flown, key=lambda parcel: (-flight[parcel, TRIP], parcel)):
            leaves_s, drone = free[0]
            heapq.heapreplace(free, (leaves_s + flight[parcel, TRIP], drone))
            sorties.append((parcel, drone, leaves_s))
        takeoff_s = max(
            ready_s + len(sorties) * self.problem.settings.drone.handling_s,
            *(
                self.tables.parcels["drone_from"][parcel] - flight[parcel, OUT] - leaves_s
                for parcel, _, leaves_s in sorties
            ),
        )
        for parcel, drone, leaves_s in sorties:
            name = f"{carrier or self.problem.names[place]}/drone-{drone}"
            self.log.sortie(Sortie(name, place, [parcel], place, carrier, truck), float(takeoff_s + leaves_s))
        return float(takeoff_s + max(free)[0])
