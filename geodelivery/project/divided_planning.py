"""When a day is planned in parts, and the way from its inputs to a checked plan."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from geodelivery.check import check
from geodelivery.execution.runner import Runner
from geodelivery.model.flight.legs_by_period import NO_FLIGHTS
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners import divided
from geodelivery.planners.divided.part_record import MOST_ORDERS, Part, Tour
from geodelivery.planners.divided.subproblem import piece_of
from geodelivery.progress import Progress
from geodelivery.project.build.flight_paths import FlightMap
from geodelivery.project.build.ground_steps import refuse_ends_out_of_reach, refuse_too_many_kinds
from geodelivery.project.build.inputs_to_problem import Workspace, over_the_limit
from geodelivery.project.build.part_matrices import MapAtlas
from geodelivery.project.build.problem_with_map import Case, Legs, refuse_violations
from geodelivery.project.extra_layers.credits import credits_of_a_plan
from geodelivery.project.inputs import Inputs
from geodelivery.settings.size_limits import MAX_ORDERS, MAX_PLACES

DIVIDED_FROM = 2500
_MOST_KINDS = 200
"""Each part gets matrices for every kind of truck."""
_LEAST_TRUCKS = 8
"""With fewer, a day that fits into one problem is not divided."""


def is_divided(inputs: Inputs, workspace: Workspace) -> bool:
    """Whether a day is planned in parts. Raises if the day is too large to be planned either way."""
    settings = inputs.settings
    if not settings.rules.drives or settings.rules.slots:
        return False
    places = workspace.places(inputs)
    size = max(len(places.xy), len(places.deliveries))
    if size < DIVIDED_FROM:
        return False
    trucks = workspace.trucks(inputs)
    obstacles = {
        "data.travel": inputs.data["travel"],
        "shipments or max_ride_min": any(item.has_ride_rules for item in places.deliveries),
        "truck.stops": any(truck.type.stops is not None for truck in trucks),
        "tandem.min_flights": settings.rules.meets and settings.tandem.min_flights,
        f'search.method = "{settings.search.method}"': settings.search.method not in ("auto", "search"),
    }
    obstacle = next((name for name, holds in obstacles.items() if holds), None)
    if size <= MAX_PLACES:
        return obstacle is None and len(trucks) >= _LEAST_TRUCKS
    if len(places.deliveries) > MAX_ORDERS:
        raise over_the_limit(inputs, places, f"{MAX_ORDERS:,} for one plan", "Split them by area or by day.")
    if obstacle:
        remedy = "Remove that, or split them by area or by day."
        raise over_the_limit(inputs, places, f"{MAX_PLACES:,} for a plan with {obstacle}", remedy)
    if len(trucks) < (least := math.ceil(len(places.deliveries) / MOST_ORDERS)):
        remedy = f"Plan with at least {least} trucks, or split them by area or by day."
        raise over_the_limit(inputs, places, f"{MOST_ORDERS:,} deliveries for each truck", remedy)
    return True


def plan_in_parts(inputs: Inputs, workspace: Workspace, runner: Runner) -> tuple[Case, Plan, Legs]:
    """Plan a large day. The case has no matrices. Each part of the plan has passed the checker against its own."""
    inputs = workspace.prepare(inputs)
    places, sky, day = workspace.places(inputs), workspace.sky(inputs), workspace.day(inputs)
    problem, driving = workspace.without_matrices(inputs)
    refuse_too_many_kinds(inputs, driving, _MOST_KINDS)
    workspace.progress("Driving times", 0.0)
    atlas = MapAtlas(places, driving, sky, day)
    if problem.own_trucks:
        refuse_ends_out_of_reach(inputs, _among_sites(problem, atlas))

    def results(tasks: Iterable[Any], count: int, progress: Progress) -> Iterator[Any]:
        return replace(runner, progress=progress).results(tasks, count, "")

    def draw(part: Case, plan: Plan) -> Legs:
        refuse_violations(check(part.problem, plan))
        return part.legs(plan)

    plan, found = divided.solve(problem, atlas, results, workspace.progress, draw)
    if len(day.periods) > 1 and problem.settings.rules.flies:
        problem = replace(
            problem, own_periods=tuple(replace(NO_FLIGHTS, from_s=period.from_s) for period in day.periods)
        )
    problem = replace(problem, winds=sky.winds)
    case = Case(
        problem,
        places,
        driving,
        FlightMap(sky, day, places.for_drones.xy, []),
        list(workspace.notes),
        credits_of_a_plan(inputs),
    )
    return case, plan, _joined(found)


def _among_sites(problem: Problem, atlas: MapAtlas) -> Problem:
    """The trucks with their depots and ends, and one order."""
    piece = piece_of(problem, atlas.xy, Part([Tour(at, []) for at in range(len(problem.trucks))], unserved=[0]))
    return atlas.block(piece.problem, piece.places, piece.flown, final=False).problem


def _joined(parts: list[Legs]) -> Legs:
    drive_lines, turn_s, flight_lines, risk, wind_s = zip(*parts)
    lists = (list(itertools.chain(*of_parts)) for of_parts in (drive_lines, turn_s, flight_lines))
    return Legs._make((*lists, np.concatenate(risk), np.concatenate(wind_s)))
