"""Which limit keeps an order out of the routes. Each is lifted in turn, and the order is offered again."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from geodelivery.jit.compiled import kernel, layout
from geodelivery.jit.lists import empty_list
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.engine.data.records import ANY_WAY, BY_DRONE, NONE, PASS, SERVE, Totals
from geodelivery.planners.engine.data.route_owners import fleet_of
from geodelivery.planners.engine.data.state import State, link_as, unlink
from geodelivery.planners.engine.data.tables import Tables
from geodelivery.planners.engine.insert.insertion import Shortlist, find_spare_trucks, insert
from geodelivery.planners.engine.insert.insertion_cost import Request
from geodelivery.planners.engine.moves.repair import take_back
from geodelivery.planners.engine.output.limit_catalogue import LIMITS, Limit, Trial
from geodelivery.planners.engine.search.route_lists import Routes, load_state
from geodelivery.planners.engine.simulate.objective import Weights, added_value
from geodelivery.planners.engine.simulate.route import simulate
from geodelivery.planners.unservable_reasons import causes_against

_POSITIONS_TRIED = 30
_LEAST_COST = Weights(cost=1.0, work=1e-9)
_SOONEST_HOME = Weights(work=1e-3, overtime=1e4, ramp_s=1e7)


def explain(problem: Problem, tables: Tables, routes: Routes, plan: Plan, left_out: str | None = None) -> Plan:
    """Give each unserved order its reason. `left_out` is that of all which could be served."""
    trials = _Trials(problem, tables, routes)
    alone = _Trials(problem, tables, [])
    for order, (item, outcome) in enumerate(zip(problem.deliveries, plan.outcomes)):
        if outcome.served_by is None:
            causes = causes_against(problem, item, bool(tables.orders["ways"][order] & BY_DRONE))
            if tables.orders["is_possible"][order]:
                causes = [left_out] if left_out else [_reason(trials, alone, order), *causes]
            plan.outcomes[order] = replace(outcome, reason=" ".join(causes))
    return plan


def _reason(trials: "_Trials", alone: "_Trials", order: int) -> str:
    if trials.tables.orders["is_optional"][order] and (trial := trials.request(order, ())):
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
        self.fleet = fleet_of(problem)
        self._lifted: dict[tuple[Limit, ...], tuple[Tables, State]] = {}

    def cause(self, order: int) -> str | None:
        """The limits that keep an order out, in words. None if it fits, or if lifting them all does not help."""
        limits = self._binding(order)
        trial = self.request(order, limits)
        if trial is None or trial.keeps_all:
            return None
        return ", and ".join(limit.words(trial) for limit in limits)

    def _binding(self, order: int) -> tuple[Limit, ...]:
        """One limit without which the order fits, or else several of which none can stay."""
        if self.request(order, ()) or not self.request(order, LIMITS):
            return ()
        for limit in LIMITS:
            if self.request(order, (limit,)):
                return (limit,)
        lifted: tuple[Limit, ...] = LIMITS
        for limit in reversed(LIMITS):
            fewer = tuple(other for other in lifted if other is not limit)
            if self.request(order, fewer):
                lifted = fewer
        return lifted

    @cached_property
    def _strict(self) -> tuple[Tables, State]:
        return self.tables, load_state(self.tables, self.routes)

    def _without(self, limits: tuple[Limit, ...]) -> tuple[Tables, State]:
        if limits not in self._lifted:
            copies = {name: getattr(self.tables, name).copy() for name in ("orders", "trucks", "visits", "timings")}
            air = self.tables.air
            tables = self.tables._replace(
                **copies, air=air._replace(types=air.types.copy(), parcels=air.parcels.copy())
            )
            tables.orders["is_optional"] = False  # So that every route is tried.
            for limit in limits:
                limit.lift(tables)
            self._lifted[limits] = tables, load_state(tables, self.routes)
        return self._lifted[limits]

    def request(self, order: int, limits: tuple[Limit, ...]) -> Trial | None:
        tables, state = self._without(limits)
        weights = _SOONEST_HOME if limits else _LEAST_COST
        refused = empty_list(_POSITIONS_TRIED)
        request = Request(order, ANY_WAY, NONE, NONE, weights, 0.0, np.zeros(1, np.uint64), refused)
        totals = np.zeros(1, layout(Totals)).view(np.recarray)
        strict = self._strict
        number, added, keeps_all, place = _try_order(tables, state, *strict, Shortlist.of(tables), request, totals)
        if number == NONE:
            return None
        truck = self.fleet[number]
        return Trial(self.problem, self.tables, strict[1], order, number, truck, totals[0], added, keeps_all, place)


@kernel
def _try_order(
    tables: Tables,
    state: State,
    strict_tables: Tables,
    strict: State,
    shortlist: Shortlist,
    request: Request,
    totals: np.ndarray,
) -> tuple[int, float, bool, int]:
    """The route that would take an order, or NONE, and the rest of a Trial. Its `totals` are written down."""
    find_spare_trucks(tables, state, shortlist)
    if not insert(tables, state, shortlist, request, math.inf):
        take_back(tables, state)
        return NONE, 0.0, False, NONE
    number = state.visits[request.order].route
    launch_place = NONE if state.visits[request.order].kind == SERVE else state.visits[request.order].place
    route = state.routes[number]
    totals[0] = route.totals
    added = added_value(tables, state, request.weights)
    at = strict.visits[route.start].next
    while at != route.end:
        following = strict.visits[at].next
        if strict.visits[at].kind != PASS:
            unlink(strict_tables, strict, at)
        at = following
    at = state.visits[route.start].next
    while at != route.end:
        visit = state.visits[at]
        if visit.kind != PASS:
            link_as(strict_tables, strict, at, visit.previous, visit.kind, visit.place)
        at = visit.next
    keeps_all = simulate(strict_tables, strict, number)
    take_back(strict_tables, strict)
    take_back(tables, state)
    return number, added, keeps_all, launch_place
