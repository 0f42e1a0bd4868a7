"""A module or a folder for each mode: a Problem goes in and a Plan comes out. Its SUPPORTS lists what it can honour."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING

from geodelivery.errors import InputError
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.supported_inputs import require
from geodelivery.progress import Progress, silent

if TYPE_CHECKING:
    from geodelivery.planners.engine import Found

_MODE_OF_METHOD = {"aronga": "hubs", "htdd": "tandem", "pdstsp": "tandem", "kga": "tandem"}


def solve(problem: Problem, progress: Progress = silent, known: "Mapping[str, Found] | None" = None) -> Plan:
    """Plan in the mode that the problem's settings name. A study may have its days without drones `known` already."""
    mode, method = problem.settings.mode, problem.settings.search.method
    if _MODE_OF_METHOD.get(method, mode) != mode:
        raise InputError(
            f'search.method = "{method}" belongs to the {_MODE_OF_METHOD[method]} mode, not to {mode}. Use "auto".'
        )
    require_support(problem)
    planner = import_module(f"{__name__}.{mode}")
    if problem.settings.rules.drives:
        return planner.solve(problem, progress, known)
    return planner.solve(problem, progress)


def require_support(problem: Problem) -> None:
    """Raise if the problem's mode cannot honour all of it."""
    mode = problem.settings.mode
    require(problem, f"The {mode} mode", import_module(f"{__name__}.{mode}").SUPPORTS)
