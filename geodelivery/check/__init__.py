"""Re-derives whether a plan can be carried out. It shares no code with the planners."""

from geodelivery.check.activities import check_activities, check_form
from geodelivery.check.deliveries_served import check_coverage
from geodelivery.check.drones.drone_rules import check_drones
from geodelivery.check.drones.flight_legs import check_sorties
from geodelivery.check.drones.mothership_slots import check_slots
from geodelivery.check.drones.wind import check_wind
from geodelivery.check.parcel_custody import check_custody
from geodelivery.check.reported_events import check_events
from geodelivery.check.trucks.day_from_plan import days_of
from geodelivery.check.trucks.truck_rules import check_trucks
from geodelivery.check.violation import Violation
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem


def check(problem: Problem, plan: Plan) -> list[Violation]:
    """Every way in which a plan breaks the rules of its problem. Map geometry is checked in `layers`."""
    if [outcome.id for outcome in plan.outcomes] != [item.id for item in problem.deliveries]:
        return [Violation("coverage", "The plan does not list each delivery once.")]
    if unknown := {flight.drone_type for flight in plan.flights} - set(problem.fleet):
        return [Violation("fleet", f"The plan has types of drone that the fleet lacks: {sorted(unknown, key=str)}.")]
    if problem.turns and plan.drives and not any(plan.headings):
        return [Violation("timing", "The plan leaves out the time to turn round.")]
    if violations := list(check_form(problem, plan)):
        return violations
    problem = problem.facing(plan.headings)
    days = days_of(problem, plan)
    return [
        *check_coverage(problem, plan, days),
        *check_activities(problem, plan),
        *check_trucks(problem, plan, days),
        *check_sorties(problem, plan),
        *check_wind(problem, plan),
        *check_drones(problem, plan, days),
        *check_slots(problem, plan),
        *check_custody(problem, plan, days),
        *check_events(problem, plan, days),
    ]
