"""From a problem and some routes to a finished plan, for every mode that runs on the engine."""

from dataclasses import replace
from typing import NamedTuple

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.engine import turning
from geodelivery.planners.engine.binding import explain
from geodelivery.planners.engine.routes import Routes, keeps_rules
from geodelivery.planners.engine.search import HOT, goal_of, improve
from geodelivery.planners.engine.tables import Tables, build_tables
from geodelivery.planners.engine.timetable import on_first_trucks, timetable

_ROUNDING_S = 0.01


class Found(NamedTuple):
    plan: Plan
    routes: Routes


def searched(
    problem: Problem, tables: Tables, start: Routes, budget: Budget, stage: str, progress: Progress, heat: float = HOT
) -> Found:
    """Plan as if turning round were free, and then count the turns if they are not."""
    share = turning.SHARE if problem.turns else 0.0
    routes, interrupted = improve(tables, goal_of(problem), start, budget.share(1 - share), stage, progress, heat=heat)
    if problem.turns:
        rest = budget.after(1 - share, interrupted)
        problem, tables, routes, interrupted = turning.with_turns(problem, tables, routes, rest, progress)
    return Found(replace(plan_of(problem, tables, routes), interrupted=interrupted or budget.interrupted), routes)


def proven(problem: Problem, tables: Tables, routes: Routes, bound_s: float) -> Found | None:
    """The plan of an exact solver's routes, if it still meets their bound with all rules and the time to turn round."""
    if problem.turns:
        problem = problem.facing(turning.headings_for(problem, routes))
        tables = build_tables(problem)
    if not keeps_rules(tables, routes):
        return None
    plan = plan_of(problem, tables, routes)
    return Found(replace(plan, status="optimal"), routes) if plan.makespan_s <= bound_s + _ROUNDING_S else None


def plan_of(problem: Problem, tables: Tables, routes: Routes) -> Plan:
    routes = on_first_trucks(tables, routes)
    return explain(problem, tables, routes, timetable(problem, tables, routes))
