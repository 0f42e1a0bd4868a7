"""Plan again in the middle of the day. Read the files in this order.

`late_drones` retimes the sorties of late drones. `cut` and `truck_state` say what stays of the last plan, and
`parcel_state` where that leaves each parcel. `vehicle_starts` and `remaining_problem` make the rest of the day a
problem, which the mode's own planner solves from a `warm_start`. `splice` joins the two parts, and `change_table` lists
what is new.
"""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from geodelivery.errors import some
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Delivery, Problem
from geodelivery.model.totals import totals
from geodelivery.planners import dispatch
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine import (
    SERVE,
    WARM,
    build_tables,
    goal_of,
    improve,
    load_state,
    plan_of,
    price_of_a_change,
    routes_of,
)
from geodelivery.planners.replan.change_table import changes
from geodelivery.planners.replan.cut import Cut
from geodelivery.planners.replan.last_plan_and_news import News
from geodelivery.planners.replan.parcel_state import Parcels
from geodelivery.planners.replan.remaining_problem import RemainingProblem
from geodelivery.planners.replan.splice import spliced
from geodelivery.planners.replan.truck_state import TruckState, land, truck_states
from geodelivery.planners.replan.warm_start import WarmStart
from geodelivery.progress import Progress

_FIXED_BY_LOADING = ("weight_kg", "volume_m3", "warehouse", "ordered_s")


class Replanned(NamedTuple):
    """A day that was planned again.

    `problem` has the orders as they count for the whole day. The drives that are `kept` are by truck and `seq`.
    """

    problem: Problem
    plan: Plan
    kept: set[tuple[str, int]]
    truck_states: dict[str, TruckState]


def replan(problem: Problem, news: News, progress: Progress) -> Replanned:
    """Plan the rest of a day, and join that to its past. The problem's headings must be fixed."""
    cut = Cut(problem, news)
    trucks = truck_states(cut) if problem.settings.rules.drives else {}
    cut.keep_at_sites({(name, seq) for name, truck_state in trucks.items() for seq in truck_state.unloaded})
    cut.note_flown()
    notes: list[str] = []
    parcels = Parcels(cut, trucks)  # The cut is complete only now.
    whole = _as_it_counts(cut, parcels, notes)
    rest = RemainingProblem(whole, cut, trucks, parcels)
    if problem.own_fleet:
        future = dispatch.solve(rest.problem, progress) if rest.problem.deliveries else Plan([])
        plan = dispatch.resumed(whole, spliced(rest, future), news.plan, future)
    else:
        rest, future = _on_the_engine(rest, progress)
        plan = spliced(rest, future)
    plan.tables["changes"] = changes(rest, plan)
    kept = {(name, drive.seq) for name, truck_state in trucks.items() for drive in truck_state.drives}
    if _is_still_sound(cut, parcels) and not _is_worth_it(whole, plan, news.plan):
        plan = replace(news.plan, replanned_s=news.at_s, status="feasible", interrupted=plan.interrupted, tables={})
        plan = dispatch.resumed(whole, plan, news.plan, news.plan) if problem.own_fleet else plan
        plan.tables["changes"] = []
        kept = {(drive.vehicle, drive.seq) for drive in plan.drives}
    return Replanned(whole, replace(plan, notes=notes), kept, trucks)


def _as_it_counts(cut: Cut, parcels: Parcels, notes: list[str]) -> Problem:
    """The problem with its orders as they count for the whole day.

    A changed row comes too late for an order that is delivered, and in part for one that has been loaded.
    """
    news = cut.news
    moved = {ride.id for ride in parcels.rides} | {attempt.id for attempt in parcels.attempts} | set(parcels.transfers)

    def as_it_counts(item: Delivery) -> Delivery:
        was = news.orders.get(item.id, item)
        if item.id in parcels.delivered:
            return was
        return replace(item, **{name: getattr(was, name) for name in _FIXED_BY_LOADING}) if item.id in moved else item

    items = tuple(map(as_it_counts, cut.problem.deliveries))
    if stale := [f"'{now.id}'" for now, given in zip(items, cut.problem.deliveries) if now != given]:
        notes.append(
            f"The row of {some(stale)} has changed too late. An order that is delivered stays as it was, and one that "
            "is loaded keeps its weight, volume, warehouse and order time."
        )
    named = {item.place for item in items} | set(cut.problem.site_at)
    others = {place: name for place, name in news.names.items() if place not in named}
    return replace(cut.problem, deliveries=items, other_names=others)


def _on_the_engine(rest: RemainingProblem, progress: Progress) -> tuple[RemainingProblem, Plan]:
    """Plan the rest of a day by the engine. A drone whose truck no longer gets to their meeting in time lands there."""
    cut = rest.cut
    while True:
        problem = rest.problem
        tables = build_tables(problem)
        routes = routes_of(load_state(tables, WarmStart(cut, rest.truck_states, problem, tables).routes()))
        met = {tables.orders["awaited_sortie"][task.visit] for route in routes for task in route if task.kind == SERVE}
        aloft = (sortie for sortie in rest.starts.awaited if not cut.kept[sortie][-1].landed)
        if not (missed := [sortie for sortie in aloft if sortie not in met]):
            break
        for sortie in missed:
            land(cut, sortie)
        rest = RemainingProblem(rest.whole, cut, rest.truck_states, Parcels(cut, rest.truck_states))
    interrupted = False
    if tables.possible_orders:
        search = problem.settings.search
        budget = Budget.of(search)
        if not search.model_fields_set & {"time_limit_s", "iterations"}:
            budget = budget.share(min(1.0, len(tables.orders) / len(rest.whole.deliveries)))
        routes, interrupted = improve(tables, goal_of(problem), routes, budget, "Search", progress, temperature=WARM)
    return rest, replace(plan_of(problem, tables, routes), interrupted=interrupted)


def _is_still_sound(cut: Cut, parcels: Parcels) -> bool:
    """Whether nothing has changed that the last plan depends on."""
    news = cut.news
    was_cancelled = {outcome.id for outcome in news.plan.outcomes if outcome.event == "cancelled"}
    ahead = [outcome.id for outcome in news.plan.outcomes if outcome.id not in cut.handed and not outcome.event]
    return (
        news.has_same_rules
        and news.has_same_drives
        and not news.events
        and all(parcels.delivered[name].reason for name in parcels.stranded_pickups)
        and was_cancelled <= news.cancelled
        and all(map(cut.is_same, ahead))
        and all(news.holds(legs) for legs in news.sorties.values() if legs[0].start_s >= news.at_s)
    )


def _is_worth_it(problem: Problem, plan: Plan, last: Plan) -> bool:
    """Whether a new plan should replace the last.

    A new plan must serve more, or gain what its changes are priced at. In dispatch only serving more counts.
    """
    for_cost = problem.settings.objective == "cost"

    def missing(day: Plan) -> list[int]:
        left = (item for item, outcome in zip(problem.deliveries, day.outcomes) if outcome.served_by is None)
        counts = Counter(item.urgency for item in left if not (for_cost and item.penalty is not None))
        return [counts[urgency] for urgency in sorted({item.urgency for item in problem.deliveries}, reverse=True)]

    if missing(plan) != missing(last) or problem.own_fleet:
        return missing(plan) < missing(last) and sum(missing(plan)) <= sum(missing(last))
    now, was = (totals(problem, day)["cost" if for_cost else "makespan_s"] for day in (plan, last))
    priced = sum(row["change"] != "delayed" for row in plan.tables["changes"])  # As in the search, a time is free.
    return now + price_of_a_change(problem) * max(1, priced) < was - 1e-6
