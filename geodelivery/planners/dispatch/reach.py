"""Which warehouse serves an order, or why none can. Only the order itself and the fleet decide that."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.energy import draw_of, leg_wh, most_wh, round_trip_wh
from geodelivery.model.fleet import Aircraft
from geodelivery.model.periods import Period
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.vehicles import Drone


class Routing(NamedTuple):
    """The warehouse that flies an order out, and the one that it must first be fetched from, if that is another."""

    warehouse: int
    holder: int | None = None


def round_trip_fits(
    drone: Drone, metres: np.ndarray, seconds: np.ndarray, weight_kg: np.ndarray | float, hover_s: np.ndarray | float
) -> np.ndarray:
    """Out with a load and back without. `seconds` has both directions."""
    energy_wh = round_trip_wh(drone, seconds[:, 0], seconds[:, 1], weight_kg, hover_s)
    return (metres * (2 + drone.range_loss_per_kg * weight_kg) <= drone.usable_m) & (energy_wh <= most_wh(drone))


class Reach:
    """In one period. `takes[warehouse, type]` says which orders a drone of that type could deliver alone from there."""

    def __init__(self, problem: Problem, period: Period, aircraft: tuple[Aircraft, ...]) -> None:
        assert period.airways is not None
        self.problem, self.period, self.aircraft = problem, period, aircraft
        self.airways = airways = period.airways
        self._open_by_s: dict[tuple[int, str, int], float] = {}
        self.windbound = airways.windbound
        items, self.places = problem.deliveries, np.array([item.place for item in problem.deliveries])
        self.weight_kg = np.array([item.weight_kg for item in items])
        self.hover_s = {
            kind: np.array([item.service(drone.service_s) * (not drone.lands_to_deliver) for item in items])
            for kind, drone in problem.fleet.items()
        }
        lifts = {
            kind: np.array([item.why_not_on(drone) is None for item in items]) for kind, drone in problem.fleet.items()
        }
        self.site_places = {site.id: site.place for site in problem.sites}
        self.legs = {
            home: airways.legs(home, self.places)
            for home in sorted({own.home for own in aircraft} & problem.launch_places)
        }
        self.takes = {}
        for home, kind in sorted(
            {(own.home, own.drone_type) for own in aircraft if not own.reserved and own.home in self.legs}
        ):
            metres, seconds = self.legs[home]
            fits = round_trip_fits(
                problem.fleet[kind],
                metres,
                seconds[list(problem.fleet).index(kind)],
                self.weight_kg,
                self.hover_s[kind],
            )
            self.takes[home, kind] = fits & lifts[kind] & (kind not in self.windbound)

    def is_open(self, home: int, kind: str, order: int, loaded_s: float) -> bool:
        """Whether a drone could take an order alone, and be back before the way closes."""
        if not self.takes[home, kind][order]:
            return False
        if not self.problem.own_periods:
            return True
        if (home, kind, order) not in self._open_by_s:
            drone, item = self.problem.fleet[kind], self.problem.deliveries[order]
            out_s, back_s = self.legs[home][1][list(self.problem.fleet).index(kind), order]
            away_s = out_s * drone.load_factor(item.weight_kg) + item.service(drone.service_s) + back_s
            until_s = -math.inf if home in self.period.grounded else self.period.open_until_s[home, item.place]
            self._open_by_s[home, kind, order] = until_s - away_s - drone.handling_s
        return loaded_s <= self._open_by_s[home, kind, order]

    def routing(self, order: int) -> Routing | str:
        """How an order gets to its customer, or why it is refused."""
        item, fleet = self.problem.deliveries[order], self.problem.fleet
        if not self.aircraft:
            return "Refused: every drone is out."
        causes = [item.why_not_on(fleet[kind]) for kind in dict.fromkeys(kind for _, kind in self.takes)]
        if causes and all(causes):
            return f"Refused: {max(causes, key=lambda cause: 'weight' in str(cause))}."
        if item.place in self.period.grounded:
            return f"Refused: {self.problem.grounded.get(item.place) or self.period.grounded[item.place]}."
        named = self.site_places.get(item.serve_by or "") if item.serve_by != "drone" else None
        able = {home for (home, _), takes in self.takes.items() if takes[order] and named in (None, home)}
        nearest = sorted(able, key=lambda home: (self.legs[home][0][order], home))
        holder = self.site_places[item.warehouse] if item.warehouse else None
        if not able:
            for kind, cause in self.windbound.items():
                if item.why_not_on(fleet[kind]) is None:
                    return f"Refused: no drone that can fly could take it. For '{kind}', {cause}."
            return "Refused: its distance is beyond the range of every drone that could take it."
        if holder is None or holder in able:
            return Routing(nearest[0] if holder is None else holder)
        for home in nearest:
            if any(self.can_move(own, [item], holder, home) for own in self.aircraft if own.reserved):
                return Routing(home, holder)
        return f"Refused: its distance is beyond the range of {item.warehouse}, and no reserved drone can move it."

    def can_move(self, own: Aircraft, items: list[Delivery], holder: int, target: int) -> bool:
        """Whether a reserved drone can fetch parcels, bring them and get home, with a charge before each flight."""
        problem, drone, load_kg = (
            self.problem,
            self.problem.fleet[own.drone_type],
            sum(item.weight_kg for item in items),
        )
        if len(items) > drone.parcels or load_kg > drone.payload_kg or any(item.why_not_on(drone) for item in items):
            return False
        hops = [
            hop
            for hop in ((own.home, holder, 0.0), (holder, target, load_kg), (target, own.home, 0.0))
            if hop[0] != hop[1]
        ]
        return {own.home, holder} <= problem.launch_places and all(
            self.period.fly_m[start, end] * (1 + drone.range_loss_per_kg * kg) <= drone.usable_m
            and leg_wh(draw_of(drone, kg), self.period.fly_s[own.drone_type][start, end]) <= most_wh(drone)
            for start, end, kg in hops
        )
