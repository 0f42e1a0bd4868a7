"""Trucks alone: the baseline."""

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.routing.trucks import plan_trucks

SUPPORTS = support.ROUTING | support.keys("drone", "recharge_rate range_km charge_min")


def solve(problem: Problem, progress: Progress) -> Plan:
    return plan_trucks(problem, Budget.of(problem.settings.search), progress)[1]
