"""From a problem and some routes to a finished plan, for every mode that runs on the engine."""

from dataclasses import replace
from typing import NamedTuple

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine.data.state import State
from geodelivery.planners.engine.data.tables import Tables, build_tables
from geodelivery.planners.engine.output.deconflict import blame_separation, kept_apart
from geodelivery.planners.engine.output.timetable import on_first_trucks, timetable, timetable_of
from geodelivery.planners.engine.output.unassigned_reasons import explain
from geodelivery.planners.engine.search import u_turns
from geodelivery.planners.engine.search.chains import HOT, goal_of, improve
from geodelivery.planners.engine.search.fleet_size import has_a_choice, improve_with_fleet_size
from geodelivery.planners.engine.search.route_lists import Routes, keeps_rules, load_state, served_by
from geodelivery.progress import Progress

_ROUNDING_S = 0.01


class Found(NamedTuple):
    plan: Plan
    routes: Routes


def searched(
    problem: Problem,
    tables: Tables,
    start: Routes,
    budget: Budget,
    stage: str,
    progress: Progress,
    temperature: float = HOT,
) -> Found:
    """Plan as if turning round were free, and then count the turns if they are not."""
    share = u_turns.TURNS_SHARE if problem.turns else 0.0
    goal = goal_of(problem)
    first_budget = budget.share(1 - share)
    if has_a_choice(tables, goal):
        routes, interrupted, nearest = improve_with_fleet_size(
            tables, goal, start, first_budget, stage, progress, temperature=temperature
        )
    else:
        routes, interrupted = improve(tables, goal, start, first_budget, stage, progress, temperature=temperature)
        nearest = None
    if problem.turns:
        rest = budget.after(1 - share, interrupted)
        problem, tables, routes, interrupted = u_turns.with_turns(problem, tables, routes, rest, progress)
    plan = replace(plan_of(problem, tables, routes), interrupted=interrupted or budget.interrupted)
    if nearest and problem.settings.search.compare and problem.resumed is None and keeps_rules(tables, nearest):
        plan = replace(plan, nearest_to_paying=plan_of(problem, tables, nearest))
    return Found(plan, routes)


def proven(problem: Problem, tables: Tables, routes: Routes, bound_s: float) -> Found | None:
    """The plan of an exact solver's routes, if it still meets their bound with all rules and the time to turn round."""
    if problem.turns:
        problem = problem.facing(u_turns.headings_for(problem, routes))
        tables = build_tables(problem)
    if not meets_bound(problem, tables, routes, bound_s):
        return None
    plan = plan_of(problem, tables, routes)
    if not problem.separates:
        return Found(replace(plan, status="optimal"), routes)
    # The bound knows of no levels and waits, so nothing is proven.
    return Found(plan, routes) if plan.served == served_by(tables, routes) else None


def meets_bound(problem: Problem, tables: Tables, routes: Routes, bound_s: float) -> bool:
    return keeps_rules(tables, routes) and timetable(problem, tables, routes).makespan_s <= bound_s + _ROUNDING_S


def plan_of(problem: Problem, tables: Tables, routes: Routes) -> Plan:
    return timed(problem, tables, routes)[0]


def timed(problem: Problem, tables: Tables, routes: Routes) -> tuple[Plan, Tables, State]:
    """The plan of some routes, with the tables and the state that have its times."""
    routes = on_first_trucks(tables, routes)
    if not problem.separates:
        state = load_state(tables, routes, repaired=False)
        return explain(problem, tables, routes, timetable_of(problem, tables, state)), tables, state
    kept = kept_apart(problem, tables, routes)
    plan = explain(problem, tables, kept.routes, timetable_of(problem, kept.tables, kept.state))
    return blame_separation(problem, plan, kept.dropped), kept.tables, kept.state
