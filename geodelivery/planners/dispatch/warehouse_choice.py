"""Which warehouse serves an order and when, or why none can. Only the order itself and the fleet decide that."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.model.dispatch_fleet import Aircraft
from geodelivery.model.flight.energy import draw_of, leg_wh, most_wh, range_used_m, round_trip_wh
from geodelivery.model.flight.legs_by_period import Period
from geodelivery.model.problem import Delivery, Problem, Window
from geodelivery.settings.drone import Drone


class Routing(NamedTuple):
    """The warehouse that flies an order out, and the one that it must first be fetched from, if that is another."""

    warehouse: int
    holder: int | None = None


def round_trip_fits(
    drone: Drone, metres: np.ndarray, seconds: np.ndarray, weight_kg: np.ndarray | float, hover_s: np.ndarray | float
) -> np.ndarray:
    """Out with a load and back without. `metres` and `seconds` have both directions."""
    energy_wh = round_trip_wh(drone, seconds[:, 0], seconds[:, 1], weight_kg, hover_s)
    range_m = range_used_m(metres[:, 0], drone.range_loss_per_kg, weight_kg) + metres[:, 1]
    return (range_m <= drone.usable_m) & (energy_wh <= most_wh(drone))


class Reach:
    """What the drones can deliver in one period.

    `takes[warehouse, type]` says which orders a drone of that type could deliver alone from there.
    """

    def __init__(self, problem: Problem, period: Period, aircraft: tuple[Aircraft, ...]) -> None:
        assert period.airways is not None
        self.problem, self.period, self.aircraft = problem, period, aircraft
        self.airways = airways = period.airways
        self._open_by_s: dict[tuple[int, str, int], float] = {}
        self.windbound = airways.windbound
        items, self.places = problem.deliveries, np.array([item.place for item in problem.deliveries])
        self.weight_kg = np.array([item.weight_kg for item in items])
        self.has_window = [item.has_window for item in items]
        self.service_s = {
            kind: np.array([item.service(drone.service_s) for item in items], float)
            for kind, drone in problem.fleet.items()
        }
        self.hover_s = {
            kind: np.zeros(len(items)) if drone.lands_to_deliver else self.service_s[kind]
            for kind, drone in problem.fleet.items()
        }
        lifts = {
            kind: np.array([item.why_not_on(drone) is None for item in items]) for kind, drone in problem.fleet.items()
        }
        self.site_places = {site.id: site.place for site in problem.sites}
        self.legs = {
            home: airways.legs(home, self.places)
            for home in sorted({airframe.home for airframe in aircraft} & problem.launch_places)
        }
        self.takes = {}
        self._out_s: dict[tuple[int, str], np.ndarray] = {}
        for home, kind in sorted(
            {
                (airframe.home, airframe.drone_type)
                for airframe in aircraft
                if not airframe.reserved and airframe.home in self.legs
            }
        ):
            drone = problem.fleet[kind]
            metres = self.legs[home][0]
            seconds = self.legs[home][1][list(problem.fleet).index(kind)]
            fits = round_trip_fits(drone, metres, seconds, self.weight_kg, self.hover_s[kind])
            self._out_s[home, kind] = seconds[:, 0] * drone.load_factor(self.weight_kg)
            self.takes[home, kind] = fits & lifts[kind] & (kind not in self.windbound)

    def is_due(self, home: int, kind: str, order: int, now: float) -> bool:
        """Whether a drone that loads an order alone now is in a window of it, and back before the way closes."""
        if now > self.open_by_s(home, kind, order):
            return False
        if not self.has_window[order]:
            return True
        return any(first_s <= now <= last_s for first_s, last_s in self._loading_spans(home, kind, order))

    def open_by_s(self, home: int, kind: str, order: int) -> float:
        """Until when a drone could load an order alone, and be back before the way closes."""
        if not self.takes[home, kind][order]:
            return -math.inf
        if not self.problem.own_periods:
            return math.inf
        if (home, kind, order) not in self._open_by_s:
            back_s = self.legs[home][1][list(self.problem.fleet).index(kind), order, 1]
            away_s = self._out_s[home, kind][order] + self.service_s[kind][order] + back_s
            until_s = self.period.open_until_s[home, self.problem.deliveries[order].place]
            if home in self.period.grounded:
                until_s = -math.inf
            self._open_by_s[home, kind, order] = until_s - away_s - self.problem.fleet[kind].handling_s
        return self._open_by_s[home, kind, order]

    def due_spans(self, home: int, order: int) -> list[Window]:
        """When a drone of some type could begin to load an order alone, to be in a window of it."""
        kinds = (kind for (place, kind), takes in self.takes.items() if place == home and takes[order])
        return [span for kind in kinds for span in self._loading_spans(home, kind, order)]

    def next_window(self, home: int, kind: str, order: int, now: float) -> Window:
        """When the hand-over may begin, in the first window that a drone could still meet, or else in the last."""
        lead_s = self.lead_s(home, kind, order)
        windows = self._windows(kind, order)
        return next((window for window in windows if now <= window[1] - lead_s), windows[-1])

    def lead_s(self, home: int, kind: str, order: int) -> float:
        """The time from when a drone begins to load an order alone until it gets there."""
        return self.problem.fleet[kind].handling_s + float(self._out_s[home, kind][order])

    def _windows(self, kind: str, order: int) -> list[Window]:
        return self.problem.windows(self.problem.deliveries[order], float(self.service_s[kind][order]))

    def _loading_spans(self, home: int, kind: str, order: int) -> list[Window]:
        lead_s = self.lead_s(home, kind, order)
        return [(opens_s - lead_s, closes_s - lead_s) for opens_s, closes_s in self._windows(kind, order)]

    def _late_s(self, home: int, order: int, now: float) -> float:
        """By how much the quickest drone would miss an order's last window."""
        return now - max(last_s for _, last_s in self.due_spans(home, order))

    def routing(self, order: int, now: float) -> Routing | str:
        """How an order that is placed now gets to its customer, or why it is refused."""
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
        nearest = sorted(able, key=lambda home: (self.legs[home][0][order, 0], home))
        holder = self.site_places[item.warehouse] if item.warehouse else None
        if not able:
            for kind, cause in self.windbound.items():
                if item.why_not_on(fleet[kind]) is None:
                    return f"Refused: no drone that can fly could take it. For '{kind}', {cause}."
            return "Refused: its distance is beyond the range of every drone that could take it."
        if holder is not None and holder in able:
            nearest = [holder]
        if item.latest_s < math.inf:
            late_s = {home: self._late_s(home, order, max(now, self.period.from_s)) for home in nearest}
            nearest = [home for home in nearest if late_s[home] <= 0]
            if not nearest:
                words = self.problem.settings.clock.words
                needs = f"a drone needs until {words(item.latest_s + min(late_s.values()))}"
                return f"Refused: its time window closes at {words(item.latest_s)}, and {needs}."
        if holder is None or holder in able:
            return Routing(nearest[0])
        for home in nearest:
            if any(self.can_move(aircraft, [item], holder, home) for aircraft in self.aircraft if aircraft.reserved):
                return Routing(home, holder)
        return f"Refused: its distance is beyond the range of {item.warehouse}, and no reserved drone can move it."

    def can_move(self, aircraft: Aircraft, items: list[Delivery], holder: int, target: int) -> bool:
        """Whether a reserved drone can fetch parcels, bring them and get home, with a charge before each flight."""
        problem, drone, load_kg = (
            self.problem,
            self.problem.fleet[aircraft.drone_type],
            sum(item.weight_kg for item in items),
        )
        if len(items) > drone.parcels or load_kg > drone.payload_kg or any(item.why_not_on(drone) for item in items):
            return False
        hops = [
            hop
            for hop in ((aircraft.home, holder, 0.0), (holder, target, load_kg), (target, aircraft.home, 0.0))
            if hop[0] != hop[1]
        ]
        return {aircraft.home, holder} <= problem.launch_places and all(
            range_used_m(self.period.fly_m[start, end], drone.range_loss_per_kg, kg) <= drone.usable_m
            and leg_wh(draw_of(drone, kg), self.period.fly_s[aircraft.drone_type][start, end]) <= most_wh(drone)
            for start, end, kg in hops
        )
