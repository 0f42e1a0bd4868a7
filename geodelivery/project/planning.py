"""From inputs to a checked plan."""

import math

from geodelivery import planners
from geodelivery.export.geoplan import GeoPlan
from geodelivery.model.errors import InputError
from geodelivery.model.limits import DAY_S, MAX_HORIZON_S
from geodelivery.model.plan import Plan
from geodelivery.project.inputs import Inputs
from geodelivery.project.unused import notes_on_traffic
from geodelivery.project.workspace import Workspace


def make_plan(inputs: Inputs, workspace: Workspace) -> GeoPlan:
    notes: list[str] = []
    while True:
        case = workspace.case(inputs)
        plan = planners.solve(case.problem, workspace.progress)
        longer = covering_flights(inputs, plan)
        if longer is None:
            case.notes.extend(notes + notes_on_traffic(inputs))
            workspace.progress("Checking", 0.0)
            return case.checked(plan)
        inputs = longer
        notes = [
            f"Flights outlast the working period, so zones and forecasts were read for {inputs.settings.period_h:g} h."
        ]


def covering_flights(inputs: Inputs, plan: Plan) -> Inputs | None:
    return covering(inputs, max((flight.end_s for flight in plan.flights), default=0))


def covering(inputs: Inputs, last_landing_s: float) -> Inputs | None:
    """Inputs with a longer working period, if flights outlast it and the air may change after it."""
    settings = inputs.settings
    may_change = settings.start and any(inputs.data[role] for role in ("zones", "weather", "wind"))
    if not may_change or last_landing_s <= settings.period_s + 0.01:
        return None
    if last_landing_s > MAX_HORIZON_S:
        raise InputError(
            f"Flights would go on for more than {MAX_HORIZON_S // DAY_S} days. Check the speeds and times."
        )
    return inputs.changed({"period_h": math.ceil(min(1.25 * last_landing_s, MAX_HORIZON_S) / 3600)})
