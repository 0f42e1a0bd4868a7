"""Which limit keeps an order out of the routes. Each is lifted in turn, and the order is offered again."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodelivery.model.compiled import kernel, layout
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.trucks import Vehicle
from geodelivery.planners.engine.insertion import Shortlist, find_spare_trucks, insert
from geodelivery.planners.engine.lists import empty_list
from geodelivery.planners.engine.objective import Weights, added_value
from geodelivery.planners.engine.positions import Offer
from geodelivery.planners.engine.records import END, NONE, Totals
from geodelivery.planners.engine.repair import take_back
from geodelivery.planners.engine.routes import Routes, load_state
from geodelivery.planners.engine.simulate import simulate
from geodelivery.planners.engine.spans import NEVER_S
from geodelivery.planners.engine.state import State, link
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.reasons import against_trucks

_POSITIONS_TRIED = 30
_LEAST_COST = Weights(1.0, 1e-9, 0.0, 0.0, 0.0, 1.0)
_SOONEST_HOME = Weights(0.0, 1e-3, 0.0, 1e4, 0.0, 1e7)


class Trial(NamedTuple):
    """An order in a route, with some limits lifted."""

    problem: Problem
    tables: Tables  # with all limits
    state: State  # without the order
    order: int
    truck: Vehicle
    totals: np.record
    added: float
    keeps_all: bool  # the route keeps the lifted limits too

    @property
    def item(self) -> Delivery:
        return self.problem.deliveries[self.order]


class Limit(NamedTuple):
    lift: Callable[[Tables], None]  # on a copy of the tables
    words: Callable[[Trial], str]


def _no_room(unit: str) -> Limit:
    def lift(tables: Tables) -> None:
        tables.trucks["capacity"][unit] = math.inf

    def words(trial: Trial) -> str:
        tables, visits = trial.tables, trial.state.visits
        capacity = tables.trucks["capacity"][unit]
        asked = {"delivered": ("ordered", "fullest_before"), "picked_up": ("to pick up", "fullest_after")}
        for load, (verb, _) in asked.items():
            total = visits[load][unit][: len(tables.orders)][tables.orders["is_possible"]].sum()
            if visits[load][unit][trial.order] and total > capacity.sum() and not tables.has_reloads:
                return f"the trucks are full, with {total:g} {unit} {verb}, {capacity.sum():g} {unit} of room"
        load = max(asked, key=lambda own: visits[own][unit][trial.order])
        fullest = asked[load][1]
        number = trial.problem.trucks.index(trial.truck)
        own = visits[(visits["route"] == number) & (visits["kind"] != END)]
        room = capacity[number] - own[fullest][unit].min()
        if room >= visits[load][unit][trial.order]:
            room = capacity[number] - own[fullest][unit].max()
        needed = visits[load][unit][trial.order]
        return f"{trial.truck.id} has {room:g} {unit} of room left, and the order needs {needed:g} {unit}"

    return Limit(lift, words)


def _lift_hours(tables: Tables) -> None:
    tables.visits["timing"]["closes_s"] = NEVER_S


def _of_hours(trial: Trial) -> str:
    truck, words = trial.truck, trial.problem.settings.clock.words
    if truck.due_s == truck.latest_s:
        return f"{truck.id} would be out until {words(trial.totals.end_s)}, and its hours end at {words(truck.due_s)}"
    return (
        f"{truck.id} would take {math.ceil(trial.totals.end_s / 60)} min, and the shift is {truck.type.shift_min:g} min"
    )


def _lift_work(tables: Tables) -> None:
    tables.trucks["max_work_s"] = math.inf


def _of_work(trial: Trial) -> str:
    work_min = math.ceil(trial.totals.out_s / 60)
    words = f"{trial.truck.id} would work {work_min} min, and max_work_min is {trial.truck.type.max_work_min:g}"
    idle_min = math.floor((trial.totals.out_s - trial.totals.busy_s) / 60)
    if idle_min > 0 and trial.item.earliest_s > 0 and not trial.truck.type.leaves_late:
        words += f" (it stands idle for {idle_min} min, which leaves_late may save)"
    return words


def _lift_distance(tables: Tables) -> None:
    tables.trucks["max_m"] = math.inf


def _of_distance(trial: Trial) -> str:
    km = math.ceil(trial.totals.drive_m / 100) / 10
    return f"{trial.truck.id} would drive {km:g} km, and max_km is {trial.truck.type.max_km:g}"


def _lift_windows(tables: Tables) -> None:
    tables.timings["opens_s"] = 0
    tables.timings["closes_s"] = NEVER_S
    tables.timings["end_gap"] = 0


def _of_windows(trial: Trial) -> str:
    item, words = trial.item, trial.problem.settings.clock.words
    if not item.has_window:
        return "other orders would miss their time windows"
    spans = [
        f"from {words(opens_s)}" + (f" to {words(closes_s)}" if closes_s < math.inf else "")
        for opens_s, closes_s in item.windows or [(item.earliest_s, item.latest_s)]
    ]
    return f"no truck is free in its time window, {' or '.join(spans)}"


def _lift_breaks(tables: Tables) -> None:
    tables.trucks["break_after_s"] = math.inf


def _of_breaks(trial: Trial) -> str:
    own = trial.truck.type
    return f"{trial.truck.id} could not take its break of {own.break_min:g} min after {own.break_after_min:g} min"


def _lift_release(tables: Tables) -> None:
    tables.visits["release_s"] = 0


def _of_release(trial: Trial) -> str:
    item, name, words = trial.item, trial.truck.id, trial.problem.settings.clock.words
    visits = trial.state.visits
    others_s = visits["release_s"][visits["route"] == trial.problem.trucks.index(trial.truck)].max()
    if item.ordered_s >= others_s:
        return f"{name} cannot wait until the parcel is at the depot, at {words(item.ordered_s)}"
    due = f", and this one is due by {words(item.latest_s)}" if item.latest_s < math.inf else ""
    return f"{name} waits for another parcel until {words(others_s)}{due}"


LIMITS = (
    Limit(_lift_hours, _of_hours),
    Limit(_lift_work, _of_work),
    Limit(_lift_distance, _of_distance),
    _no_room("kg"),
    _no_room("m3"),
    Limit(_lift_release, _of_release),
    Limit(_lift_breaks, _of_breaks),
    Limit(_lift_windows, _of_windows),
)
"""Where lifting either of two would do, the first is named."""


def explain(problem: Problem, tables: Tables, routes: Routes, plan: Plan, left_out: str | None = None) -> Plan:
    """Give each unserved order its reason. `left_out` is that of all which some truck could serve."""
    trials = _Trials(problem, tables, routes)
    alone = _Trials(problem, tables, [])
    for order, (item, outcome) in enumerate(zip(problem.deliveries, plan.outcomes)):
        if outcome.served_by is None:
            if not tables.orders["is_possible"][order]:
                reason = f"Not by truck: {against_trucks(problem, item)}."
            else:
                reason = left_out or _reason(trials, alone, order)
            plan.outcomes[order] = replace(outcome, reason=reason)
    return plan


def _reason(trials: "_Trials", alone: "_Trials", order: int) -> str:
    if trials.tables.orders["is_optional"][order] and (trial := trials.offer(order, ())):
        return f"Serving it would cost {trial.added:.2f}, and its penalty is {trial.item.penalty:g}."
    if cause := alone.cause(order):
        return f"It does not fit even as the only order: {cause}."
    if cause := trials.cause(order):
        return f"No room was found for it: {cause}."
    return "The search found no way to fit it into a route."


class _Trials:
    def __init__(self, problem: Problem, tables: Tables, routes: Routes) -> None:
        self.problem = problem
        self.tables = tables
        self.routes = routes
        self._lifted: dict[tuple[Limit, ...], tuple[Tables, State]] = {}

    def cause(self, order: int) -> str | None:
        """The limits that keep an order out, in words. None if it fits, or if lifting them all does not help."""
        limits = self._binding(order)
        trial = self.offer(order, limits)
        if trial is None or trial.keeps_all:
            return None
        return ", and ".join(limit.words(trial) for limit in limits)

    def _binding(self, order: int) -> tuple[Limit, ...]:
        """One limit without which the order fits, or else several of which none can stay."""
        if self.offer(order, ()) or not self.offer(order, LIMITS):
            return ()
        for limit in LIMITS:
            if self.offer(order, (limit,)):
                return (limit,)
        lifted: tuple[Limit, ...] = LIMITS
        for limit in reversed(LIMITS):
            fewer = tuple(other for other in lifted if other is not limit)
            if self.offer(order, fewer):
                lifted = fewer
        return lifted

    def _without(self, limits: tuple[Limit, ...]) -> tuple[Tables, State]:
        if limits not in self._lifted:
            own = {name: getattr(self.tables, name).copy() for name in ("orders", "trucks", "visits", "timings")}
            tables = self.tables._replace(**own)
            tables.orders["is_optional"] = False  # So that every route is tried.
            for limit in limits:
                limit.lift(tables)
            self._lifted[limits] = tables, load_state(tables, self.routes)
        return self._lifted[limits]

    def offer(self, order: int, limits: tuple[Limit, ...]) -> Trial | None:
        tables, state = self._without(limits)
        weights = _SOONEST_HOME if limits else _LEAST_COST
        offer = Offer(order, weights, 0.0, np.zeros(1, np.uint64), empty_list(_POSITIONS_TRIED))
        totals = np.zeros(1, layout(Totals)).view(np.recarray)
        strict = self._without(())
        number, added, keeps_all = _try_order(tables, state, *strict, Shortlist.of(tables), offer, totals)
        if number == NONE:
            return None
        truck = self.problem.trucks[number]
        return Trial(self.problem, self.tables, strict[1], order, truck, totals[0], added, keeps_all)


@kernel
def _try_order(
    tables: Tables,
    state: State,
    strict_tables: Tables,
    strict: State,
    shortlist: Shortlist,
    offer: Offer,
    totals: np.ndarray,
) -> tuple[int, float, bool]:
    """The route that would take an order, or NONE, and the rest of a Trial. Its `totals` are written down."""
    find_spare_trucks(tables, state, shortlist)
    if not insert(tables, state, shortlist, offer, math.inf):
        take_back(tables, state)
        return NONE, 0.0, False
    number = state.visits[offer.order].route
    route = state.routes[number]
    totals[0] = route.totals
    added = added_value(tables, state, offer.weights)
    at = route.start
    while at != route.end:
        if strict.visits[at].route == NONE:
            link(strict_tables, strict, at, state.visits[at].previous)
        at = state.visits[at].next
    keeps_all = simulate(strict_tables, strict, number)
    take_back(strict_tables, strict)
    take_back(tables, state)
    return number, added, keeps_all
