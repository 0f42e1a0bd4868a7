"""From the last plan, the project as it is now and some events, to a checked plan for the whole day."""

import math
from dataclasses import replace
from typing import Any

from geodelivery import planners
from geodelivery.check.layers.integrity import has_footprints
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.errors import InputError, raise_faults, some
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.geo.transforms import WGS84, reproject
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.plan import Event, Outcome, Plan
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import Vehicle, trucks_text
from geodelivery.planners.replan import Replanned
from geodelivery.planners.replan import replan as solve
from geodelivery.planners.replan.last_plan_and_news import News
from geodelivery.planners.replan.late_drones import delays_of
from geodelivery.planners.supported_inputs import refuse_ride_rules
from geodelivery.progress import Progress
from geodelivery.project.build.problem_with_map import Case, refuse_violations
from geodelivery.project.extra_layers.conflicts_layer import ground_line
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering_plan
from geodelivery.project.replanning.alerts import warnings_of
from geodelivery.project.replanning.last_plan import Last
from geodelivery.project.replanning.merged_inputs import Replanning, as_it_was_planned, differences
from geodelivery.project.replanning.past_and_new_lines import facing_as_planned, footprints_of, legs_of
from geodelivery.project.replanning.reported_events import cut_s, events_of
from geodelivery.project.replanning.sorties_under_new_sky import Airspace
from geodelivery.project.unused_input_notes import read_by_others, unlimited_drones
from geodelivery.read.input_source import Source

_SAME_S = 1e-3


def replan(inputs: Inputs, last: Last, at: Any, events: Source | None, progress: Progress) -> GeoPlan:
    notes: list[str] = []
    at_s = cut_s(at, last)
    inputs = as_it_was_planned(inputs, last, notes)
    workspace = Replanning(progress, last, at_s)
    refuse_ride_rules((*last.problem.deliveries, *workspace.given(inputs).deliveries), "Planning again")
    reported = None
    while True:
        case = workspace.case(inputs)
        case = replace(case, problem=facing_as_planned(case, last, at_s))
        planners.require_support(case.problem)
        _refuse_lost_vehicles(case.problem, last, at_s)
        if reported is None:
            reported = events_of(events, at_s, case.problem, last, notes)
        airspace = Airspace(case, last, at_s, delays_of(last.plan, reported))
        given = {item.id for item in workspace.given(inputs).deliveries}
        found = solve(case.problem, _news(airspace, given, reported), progress)
        _refuse_no_way(found)
        if not (longer := covering_plan(inputs, case, found.plan)):
            break
        inputs = longer
    progress("Checking", 0.0)
    case.notes.extend(notes + read_by_others(inputs, case.places) + unlimited_drones(found.problem, found.plan))
    return _checked(replace(case, problem=found.problem), airspace, found)


def _refuse_lost_vehicles(problem: Problem, last: Last, at_s: float) -> None:
    """Refuse a fleet that lacks a vehicle which has set out."""
    flown = [leg for leg in last.plan.flights if leg.start_s < at_s]
    if problem.own_fleet:
        lost = {leg.vehicle for leg in flown} - {aircraft.id for aircraft in problem.own_fleet.aircraft}
    else:
        lost = {drive.vehicle for drive in last.plan.drives if drive.start_s < at_s}
        lost = (lost | {leg.carrier for leg in flown if leg.carrier}) - {truck.id for truck in problem.trucks}
    if lost:
        raise InputError(
            f"The project's fleet lacks {some(sorted(lost))}, which has already set out. "
            "Keep it in the fleet, and report it as `out` in the events."
        )


def _rules_that_differ(problem: Problem, last: Last) -> list[str]:
    """The keys and tables that differ from the last plan's. The order of a table's rows is no rule."""
    before = last.problem
    names = list(differences(problem.settings, before.settings))
    tables = {name.partition(".")[0] for name in names}  # Their keys fill the rows of the fleet.
    if "truck" not in tables and _truck_rows(problem.own_trucks) != _truck_rows(before.own_trucks):
        names.append("data.trucks")
    if not tables & {"drone", "depot"} and _fleet_rows(problem.own_fleet) != _fleet_rows(before.own_fleet):
        names.append("data.fleet")
    return names if set(problem.sites) == set(before.sites) else [*names, "data.sites"]


def _truck_rows(trucks: tuple[Vehicle, ...] | None) -> set[str | None]:
    return {trucks_text((replace(truck, roads=0),)) for truck in trucks or ()}


def _fleet_rows(fleet: Fleet | None) -> set[tuple[Any, ...]]:
    return (
        {(aircraft, fleet.types[aircraft.drone_type].model_dump_json()) for aircraft in fleet.aircraft}
        if fleet
        else set()
    )


def _news(airspace: Airspace, given: set[str], events: list[Event]) -> News:
    problem, last = airspace.problem, airspace.last
    return News(
        at_s=airspace.at_s,
        plan=replace(airspace.plan, outcomes=_outcomes(problem, airspace.plan)),
        delays=airspace.delays,
        promised=_outcomes(problem, last.plan),
        orders=last.problem.delivery_named,
        names=last.problem.names,
        cancelled=set(last.problem.delivery_named) - given,
        events=events,
        has_same_rules=not _rules_that_differ(problem, last),
        has_same_drives=_has_same_drives(problem, last.plan, airspace.at_s),
        holds=airspace.holds,
        ground_line=lambda leg: ground_line(last.row_of(leg).geometry, last.problem.level_m(leg)),
    )


def _outcomes(problem: Problem, plan: Plan) -> list[Outcome]:
    """An earlier plan's outcomes in the order of a problem's deliveries, with a blank one for each new order."""
    outcomes = {outcome.id: outcome for outcome in plan.outcomes}
    return [outcomes.get(item.id, Outcome(item.id)) for item in problem.deliveries]


def _has_same_drives(problem: Problem, plan: Plan, at_s: float) -> bool:
    for drive in (drive for drive in plan.drives if drive.start_s >= at_s and drive.from_no != drive.to_no):
        truck = problem.truck_named(drive.vehicle)
        if (
            not truck
            or not abs(problem.roads[truck.roads].drive_s[drive.from_no, drive.to_no] - drive.free_s) < _SAME_S
        ):
            return False
    return True


def _refuse_no_way(found: Replanned) -> None:
    names = found.problem.names
    raise_faults(
        [
            f"No way leads {drive.vehicle} from '{names[drive.from_no]}' to '{names[drive.to_no]}' any more. "
            "Keep those roads, or those rows of data.travel, or report the truck as `out`."
            for drive in found.plan.drives
            if math.isinf(drive.length_m)
        ]
    )


def _checked(case: Case, airspace: Airspace, found: Replanned) -> GeoPlan:
    """The plan's layers, checked. What was done is judged by its own record, so only the layers can be checked."""
    last, plan, at_s = airspace.last, found.plan, airspace.at_s
    closed_by = airspace.closed_by()
    plan.flights = [replace(leg, closed_by=closed_by.get((leg.sortie, leg.seq), leg.closed_by)) for leg in plan.flights]
    if has_footprints(last.layers) and case.flights.sky.data.density is None:
        case.notes.append(
            "The project no longer has data.population, so the plan has no ground risk, even for its past."
        )
    _add_positions(found, last, at_s)
    former_s = [period.from_s for period in last.problem.periods if period.from_s < at_s]
    scene = replace(
        case.scene(plan, legs_of(case, last, plan, found.kept)),
        closed=airspace.closed,
        periods_s=[*former_s, at_s, *(period.from_s for period in case.problem.periods if period.from_s > at_s)],
        strongest_wind_ms=max(case.flights.sky.strongest_wind_ms, last.summary["strongest_wind_ms"]),
    )
    scene = replace(scene, notes=[*warnings_of(case.problem, airspace, plan, scene.conflicts), *scene.notes])
    layers = case.layers(plan, replace(scene, footprints=footprints_of(scene.footprints, last, at_s)))
    violations = check_layers(layers)
    if violations and (differing := _rules_that_differ(case.problem, last)):
        raise InputError(
            f"What has been done does not fit the project, which differs from the plan in {some(differing)}. "
            f"Change that back. {violations[0].message}"
        )
    refuse_violations(violations)
    return GeoPlan(layers, case.rasters())


def _add_positions(found: Replanned, last: Last, at_s: float) -> None:
    """Say where a truck that is out would have been on its drive, so that its parcels can be fetched."""
    for row in found.plan.tables["changes"]:
        truck_state = found.truck_states.get(row["id"])
        if row["change"] == "out" and truck_state and (drive := truck_state.lost_on):
            share = (at_s - drive.start_s) / (drive.end_s - drive.start_s)
            point = last.drives[drive.vehicle, drive.seq].geometry.interpolate(share, normalized=True)
            point = reproject(point, last.crs, WGS84)
            row["now"] += f", near {point.y:.5f}, {point.x:.5f}"
