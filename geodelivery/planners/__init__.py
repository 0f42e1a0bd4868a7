"""One subpackage a mode: a Problem goes in and a Plan comes out."""

from importlib import import_module

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress, silent


def solve(problem: Problem, progress: Progress = silent) -> Plan:
    """Plan in the mode that the problem's settings name."""
    return import_module(f"{__name__}.{problem.settings.mode}").solve(problem, progress)
