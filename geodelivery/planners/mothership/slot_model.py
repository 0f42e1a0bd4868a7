"""The slot model's data, and a schedule's value. Stop 0 is the depot, and slots count from 0."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from geodelivery.errors import InputError
from geodelivery.model.problem import Problem
from geodelivery.planners.mothership.slot_limits import Slot, build_slots
from geodelivery.settings.mode_sections import TERMS, Mothership

_LEAST_PER_MISSED = 10.0


class Mission(NamedTuple):
    slot: int
    drone: int
    parcel: int


@dataclass
class Schedule:
    """The vehicle's stop in each slot until it drives home, and the round trips."""

    route: list[int] = field(default_factory=list)
    missions: list[Mission] = field(default_factory=list)

    @property
    def last_slot(self) -> int:
        """The last in which a drone flies, counted from 1."""
        return max((mission.slot + 1 for mission in self.missions), default=0)


@dataclass(frozen=True, eq=False)
class Day:
    """The data of the slot model.

    `drive_s`, `mission_s` and `mission_wh` are the least that any of `own_slots` has.

    Missions fly in the first `open_slots`. No schedule has more of a term than its ceiling. `prices` are the weights
    of the terms over their scales, and a negative one asks for as much of its term as can be. Serving fewer than
    `wanted` parcels costs `per_missed` for each.
    """

    places: list[int]
    drive_s: np.ndarray
    drive_wh: np.ndarray
    mission_s: np.ndarray
    mission_wh: np.ndarray
    weights_kg: np.ndarray
    slots: int
    open_slots: int
    slot_s: float
    drones: int
    full_wh: float
    usable_wh: float
    capacity_kg: float
    most_vehicle_wh: float
    ceilings: dict[str, float]
    prices: dict[str, float]
    wanted: int
    own_slots: list[Slot]

    def slot(self, number: int) -> Slot:
        return self.own_slots[min(number, len(self.own_slots) - 1)]

    @property
    def reachable(self) -> np.ndarray:
        return np.isfinite(self.mission_wh).any(axis=1)

    @property
    def per_missed(self) -> float:
        """The price of a missed delivery: so much that no saving outweighs one that must be served."""
        widest = sum(abs(price) * self.ceilings[name] for name, price in self.prices.items())
        return max(_LEAST_PER_MISSED, 2 * widest)

    def terms(self, schedule: Schedule) -> dict[str, float]:
        """The terms of a schedule's goal.

        Each is minimised: stored energy counts by what the batteries lack, and deliveries by those missed.
        """
        stops = [0, *schedule.route, 0]
        spent = self.spending(schedule)
        return {
            "vehicle": float(self.drive_wh[stops[:-1], stops[1:]].sum()),
            "drone": float(spent.sum()),
            "stored": float((self.full_wh - self.levels(spent)).sum()),
            "time": schedule.last_slot,
            "served": int(self.reachable.sum()) - len(schedule.missions),
        }

    def energies_wh(self, schedule: Schedule) -> dict[str, float]:
        """What the vehicle and the drones use, and the sum over the slots of what the batteries hold."""
        terms = self.terms(schedule)
        return {
            "vehicle": terms["vehicle"],
            "drone": terms["drone"],
            "stored": self.ceilings["stored"] - terms["stored"],
        }

    def spending(self, schedule: Schedule) -> np.ndarray:
        """Wh flown, by slot and drone."""
        spent = np.zeros((self.slots, self.drones))
        for slot, drone, parcel in schedule.missions:
            spent[slot, drone] = self.slot(slot).mission_wh[parcel, schedule.route[slot]]
        return spent

    def levels(self, spent: np.ndarray) -> np.ndarray:
        """Wh left after each slot. A drone that does not fly charges, since that costs nothing."""
        levels, level = np.empty_like(spent), np.full(self.drones, self.full_wh)
        for slot, used in enumerate(spent):
            level = levels[slot] = np.where(used > 0, level - used, self.full_wh)
        return levels

    def missed(self, schedule: Schedule) -> int:
        return max(0, self.wanted - len(schedule.missions))

    def value(self, schedule: Schedule) -> float:
        priced = sum(self.prices[name] * term for name, term in self.terms(schedule).items())
        return float(priced) + self.per_missed * self.missed(schedule)


def build_day(problem: Problem) -> Day:
    """The slot model of a problem, with its terms scaled by their ceilings."""
    settings = problem.settings
    mothership = settings.mothership
    depot = problem.depot.place
    places = [depot, *(place for place in problem.site_at if place != depot and problem.on_road[place])]
    slots = build_slots(problem, places)
    slot_s = mothership.slot_min * 60
    drones = problem.truck_drones or 0
    drive_s = np.min([slot.drive_s for slot in slots[: mothership.last_slot]], axis=0)
    mission_wh = np.min([slot.mission_wh for slot in slots[: mothership.last_slot]], axis=0)
    drive_wh = problem.drive_m[np.ix_(places, places)] * settings.truck.kwh_per_km
    reachable = int(np.isfinite(mission_wh).any(axis=1).sum())
    ceilings = {
        "vehicle": mothership.slots * drive_wh[drive_s <= slot_s].max()
        + drive_wh[np.isfinite(drive_wh[:, 0]), 0].max(),
        "drone": np.where(np.isfinite(mission_wh), mission_wh, 0).max(axis=1).sum(),
        "stored": drones * mothership.slots * settings.drone.battery_wh,
        "time": mothership.slots,
        "served": reachable,
    }
    return Day(
        places=places,
        drive_s=drive_s,
        drive_wh=drive_wh,
        mission_s=np.min([slot.mission_s for slot in slots[: mothership.last_slot]], axis=0),
        mission_wh=mission_wh,
        weights_kg=np.array([item.weight_kg for item in problem.deliveries]),
        slots=mothership.slots,
        open_slots=min(mothership.slots, mothership.last_slot or mothership.slots),
        slot_s=slot_s,
        drones=drones,
        full_wh=settings.drone.battery_wh,
        usable_wh=settings.drone.usable_wh,
        capacity_kg=settings.truck.capacity_kg or math.inf,
        most_vehicle_wh=math.inf if mothership.max_vehicle_kwh is None else mothership.max_vehicle_kwh * 1000,
        ceilings=ceilings,
        prices=prices_of(mothership, ceilings),
        wanted=min(reachable, mothership.min_served) if mothership.goal == "served" else reachable,
        own_slots=slots,
    )


def prices_of(mothership: Mothership, scales: dict[str, float]) -> dict[str, float]:
    names = TERMS[mothership.goal]
    weights = mothership.weights or (1.0,) * len(names)
    if len(weights) != len(names) or not sum(weights):
        raise InputError(f"mothership.weights needs {len(names)} numbers, not all 0, for: {', '.join(names)}.")
    prices = dict.fromkeys(scales, 0.0)
    for name, weight in zip(names, weights):
        prices[name] = weight / sum(weights) / (scales[name] or 1)
    return prices
