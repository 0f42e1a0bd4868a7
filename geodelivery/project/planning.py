"""From inputs to a checked plan."""

import math

from geodelivery import planners
from geodelivery.errors import InputError
from geodelivery.execution.runner import Runner
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.model.plan import Plan
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.build.problem_with_map import Case
from geodelivery.project.divided_planning import is_divided, plan_in_parts
from geodelivery.project.inputs import Inputs
from geodelivery.project.unused_input_notes import read_by_others
from geodelivery.settings.inputs_by_task import CHANGING_ROLES
from geodelivery.settings.size_limits import DAY_S, MAX_HORIZON_S

_NOT_DIVIDED = "This plan is not divided into parts, so it was made here, and not on the cluster or executor."


def make_plan(inputs: Inputs, workspace: Workspace, runner: Runner) -> GeoPlan:
    """Plan a day, check it and draw it. `runner` gets the parts of a day that is divided."""
    notes: list[str] = []
    while True:
        legs = None
        if is_divided(inputs, workspace):
            case, plan, legs = plan_in_parts(inputs, workspace, runner)
        else:
            case = workspace.case(inputs)
            plan = planners.solve(case.problem, workspace.progress)
            case.notes.extend([_NOT_DIVIDED] * runner.is_remote)
        longer = covering_plan(inputs, case, plan)
        if longer is None:
            case.notes.extend(notes + read_by_others(inputs, case.places))
            workspace.progress("Checking", 0.9 if legs else 0.0)
            return case.mapped(plan, legs) if legs else case.checked(plan)
        inputs = longer
        notes = [
            "The plan outlasts the working period, so zones, forecasts and roads were read for "
            f"{inputs.settings.period_h:g} h."
        ]


def covering_plan(inputs: Inputs, case: Case, plan: Plan) -> Inputs | None:
    last_landing_s, last_drive_s = (max((leg.end_s for leg in legs), default=0) for legs in (plan.flights, plan.drives))
    return covering(inputs, case, last_landing_s, last_drive_s)


def covering(inputs: Inputs, case: Case, last_landing_s: float, last_drive_s: float) -> Inputs | None:
    """Inputs with a longer working period, if a plan outlasts it and the air or the roads may change after it."""
    settings = case.problem.settings
    air_may_change = settings.start and any(inputs.data[role] for role in CHANGING_ROLES)
    roads_change = last_drive_s > case.driving.unchanged_until_s
    end_s = max(last_landing_s if air_may_change else 0, last_drive_s if roads_change else 0)
    if end_s <= settings.period_s + 0.01:
        return None
    if end_s > MAX_HORIZON_S:
        raise InputError(f"The plan would take more than {MAX_HORIZON_S // DAY_S} days. Check the speeds and times.")
    return inputs.changed({"period_h": math.ceil(min(1.25 * end_s, MAX_HORIZON_S) / 3600)})
