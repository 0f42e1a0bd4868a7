"""Trucks alone: the baseline."""

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing.trucks import plan_trucks


def solve(problem: Problem, progress: Progress) -> Plan:
    return plan_trucks(problem, Budget.of(problem.settings.search), progress)[1]
