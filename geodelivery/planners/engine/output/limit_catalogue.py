"""The limits that can keep an order out of the routes: how to lift each, and what to tell the user."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from geodelivery.model.problem import ALWAYS, Delivery, Problem, Window
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.engine.data.records import END, NONE, UNLIMITED
from geodelivery.planners.engine.data.route_owners import drone_type_of
from geodelivery.planners.engine.data.spans import NEVER_S
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.unservable_reasons import when_closed


class Trial(NamedTuple):
    """An order in a route, with some limits lifted."""

    problem: Problem
    tables: Tables  # with all limits
    state: State  # without the order
    order: int
    number: int  # of the route
    truck: Vehicle
    totals: np.record
    added: float
    keeps_all: bool  # the route keeps the lifted limits too
    launch_place: int  # or NONE if the truck hands it over

    @property
    def item(self) -> Delivery:
        return self.problem.deliveries[self.order]

    @property
    def name(self) -> str:
        return f"the drones of '{self.truck.id}'" if isinstance(self.truck, Station) else self.truck.id


class Limit(NamedTuple):
    lift: Callable[[Tables], None]  # on a copy of the tables
    words: Callable[[Trial], str]


def _no_room(unit: str) -> Limit:
    def lift(tables: Tables) -> None:
        tables.trucks["capacity"][unit] = math.inf

    def words(trial: Trial) -> str:
        tables, visits = trial.tables, trial.state.visits
        capacity = tables.trucks["capacity"][unit]
        if trial.item.shipped_from:
            needed = trial.item.weight_kg if unit == "kg" else trial.item.volume_m3
            return f"{trial.name} has no room for its {needed:g} {unit} all the way from its pickup"
        asked = {"delivered": ("ordered", "fullest_before"), "picked_up": ("to pick up", "fullest_after")}
        for load, (verb, _) in asked.items():
            total = visits[load][unit][: len(tables.orders)][tables.orders["is_possible"]].clip(0).sum()
            if visits[load][unit][trial.order] and total > capacity.sum() and not tables.has_reloads:
                return f"the trucks are full, with {total:g} {unit} {verb}, {capacity.sum():g} {unit} of room"
        load = max(asked, key=lambda field: visits[field][unit][trial.order])
        fullest = asked[load][1]
        number = trial.number
        of_route = visits[(visits["route"] == number) & (visits["kind"] != END)]
        room = capacity[number] - of_route[fullest][unit].min()
        if room >= visits[load][unit][trial.order]:
            room = capacity[number] - of_route[fullest][unit].max()
        needed = visits[load][unit][trial.order]
        return f"{trial.name} has {room:g} {unit} of room left, and the order needs {needed:g} {unit}"

    return Limit(lift, words)


def _lift_hours(tables: Tables) -> None:
    tables.visits["timing"]["closes_s"] = NEVER_S
    tables.trucks["air"]["drones_due_s"] = math.inf


def _of_hours(trial: Trial) -> str:
    truck, words = trial.truck, trial.problem.settings.clock.words
    if truck.due_s == truck.latest_s:
        return (
            f"{trial.name} would be out until {words(trial.totals.finish_s)}, and its hours end at {words(truck.due_s)}"
        )
    taken_min = math.ceil(trial.totals.finish_s / 60)
    return f"{trial.name} would take {taken_min} min, and the shift is {truck.type.shift_min:g} min"


def _lift_work(tables: Tables) -> None:
    tables.trucks["max_work_s"] = math.inf


def _of_work(trial: Trial) -> str:
    start = trial.truck.start
    work_min = math.ceil((trial.totals.end_s - start.left_s if start and start.stop else trial.totals.out_s) / 60)
    words = f"{trial.name} would work {work_min} min, and max_work_min is {trial.truck.type.max_work_min:g}"
    idle_min = math.floor((trial.totals.out_s - trial.totals.busy_s) / 60)
    if idle_min > 0 and trial.item.earliest_s > 0 and not trial.truck.type.leaves_late:
        words += f" (it stands idle for {idle_min} min, which leaves_late may save)"
    return words


def _lift_distance(tables: Tables) -> None:
    tables.trucks["max_m"] = math.inf


def _of_distance(trial: Trial) -> str:
    driven_m = trial.truck.start.driven_m if trial.truck.start else 0.0
    km = math.ceil((driven_m + trial.totals.drive_m) / 100) / 10
    return f"{trial.name} would drive {km:g} km, and max_km is {trial.truck.type.max_km:g}"


def _lift_windows(tables: Tables) -> None:
    for timings in (tables.timings, tables.air.parcels["timing"]):
        timings["opens_s"] = 0
        timings["closes_s"] = NEVER_S
        timings["end_gap"] = 0


def _of_windows(trial: Trial) -> str:
    item, words = trial.item, trial.problem.settings.clock.words

    def spans(windows: Sequence[Window]) -> str:
        return " or ".join(
            f"from {words(opens_s)}" + (f" to {words(closes_s)}" if closes_s < math.inf else "")
            for opens_s, closes_s in windows
        )

    own = []
    if item.shipped_from and (item.shipped_from.windows != ALWAYS or item.ordered_s):
        own.append(f"in the window of its pickup, {spans(trial.problem.pickup_windows(item, 0.0))}")
    if item.has_window:
        own.append(f"in its time window, {spans(item.windows or [(item.earliest_s, item.latest_s)])}")
    if not own:
        return "other orders would miss their time windows"
    return f"no {'vehicle' if trial.tables.has_flights else 'truck'} is free {', and '.join(own)}"


def _lift_rides(tables: Tables) -> None:
    tables.orders["max_ride_s"] = math.inf


def _of_rides(trial: Trial) -> str:
    if trial.item.max_ride_min is None:
        return f"another order on {trial.name} would ride for longer than its max_ride_min"
    return f"{trial.name} could not keep to its max_ride_min of {trial.item.max_ride_min:g} and to that of any other"


def _lift_breaks(tables: Tables) -> None:
    tables.trucks["break_after_s"] = math.inf


def _of_breaks(trial: Trial) -> str:
    rules = trial.truck.type
    return f"{trial.name} could not take its break of {rules.break_min:g} min after {rules.break_after_min:g} min"


def _lift_release(tables: Tables) -> None:
    tables.visits["release_s"] = 0


def _of_release(trial: Trial) -> str:
    item, name, words = trial.item, trial.name, trial.problem.settings.clock.words
    visits = trial.state.visits
    others_s = visits["release_s"][visits["route"] == trial.number].max()
    if item.at_depot_s >= others_s:
        return f"{name} cannot wait until the parcel is at the depot, at {words(item.ordered_s)}"
    due = f", and this one is due by {words(item.latest_s)}" if item.latest_s < math.inf else ""
    return f"{name} waits for another parcel until {words(others_s)}{due}"


def _lift_takeoff(tables: Tables) -> None:
    tables.trucks["air"]["together"] = False


def _of_takeoff(trial: Trial) -> str:
    return 'the drones of a place take off together. With hubs.takeoff = "when_ready" it would fit'


def _lift_packs(tables: Tables) -> None:
    tables.air.types["packs"] = UNLIMITED
    tables.air.types["recharge_w"] = 0


def _of_packs(trial: Trial) -> str:
    drone = trial.problem.fleet[drone_type_of(trial.problem, trial.truck)]
    if drone.recharge_rate:
        return f"the drones charge too slowly, at a recharge_rate of {drone.recharge_rate:g}"
    return f"no battery is ready in time, with {drone.packs} for each drone and {drone.charge_min:g} min to charge"


def _lift_closures(tables: Tables) -> None:
    tables.air.types["follows_periods"] = False


def _of_closures(trial: Trial) -> str:
    origins = [] if trial.launch_place == NONE else [trial.launch_place]
    closed = when_closed(trial.problem, origins, trial.item, drone_type_of(trial.problem, trial.truck))
    return closed or f"the flights of {trial.name} would run into a closed area or a stronger wind"


LIMITS = (
    Limit(_lift_takeoff, _of_takeoff),
    Limit(_lift_closures, _of_closures),
    Limit(_lift_packs, _of_packs),
    Limit(_lift_hours, _of_hours),
    Limit(_lift_work, _of_work),
    Limit(_lift_distance, _of_distance),
    _no_room("kg"),
    _no_room("m3"),
    Limit(_lift_release, _of_release),
    Limit(_lift_breaks, _of_breaks),
    Limit(_lift_rides, _of_rides),
    Limit(_lift_windows, _of_windows),
)
"""Where lifting either of two would do, the first is named."""
