"""Runs one of the three methods, and writes its segments as tours."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.planners.engine import Routes
from geodelivery.planners.one_drone.problem_arrays import Tables, start_item
from geodelivery.planners.one_drone.tour_conversion import Operation, Tour
from geodelivery.planners.published.wang import htdd, kga, pdstsp
from geodelivery.planners.published.wang.instance import DEPOT, Area, Segment
from geodelivery.planners.published.wang.solution_state import Schedule, in_order
from geodelivery.progress import Progress


class Result(NamedTuple):
    tours: list[Tour]  # none, if Ctrl-C came before the first schedule
    interrupted: bool


def schedules(problem: Problem, tables: Tables, alone: Routes, progress: Progress) -> Iterator[Schedule]:
    """The method's best so far, from time to time. One that was yielded is never changed."""
    search = problem.settings.search
    area = Area(problem, tables)
    random = np.random.default_rng(search.seed)
    if search.method == "kga":
        routes = [[task.visit + 1 for task in route] for route in alone[: area.trucks]]
        return kga.schedules(routes, area, random, progress)
    return {"htdd": htdd, "pdstsp": pdstsp}[search.method].schedules(area, random, progress)


def best_tours(problem: Problem, tables: Tables, alone: Routes, progress: Progress) -> Result:
    """Run a published method. `alone` has the routes of the trucks without drones."""
    work: list[list[Segment]] = []
    interrupted = False
    try:
        for schedule in schedules(problem, tables, alone, progress):
            work = schedule.work
    except KeyboardInterrupt:
        interrupted = True
    return Result([[_operation(tables, segment) for segment in in_order(segments)] for segments in work], interrupted)


def _operation(tables: Tables, segment: Segment) -> Operation:
    flown = tuple(node - 1 for node in segment.flown)
    if segment.waits:
        return Operation(flown)
    end = start_item(tables.rules[0], segment.vehicle) + 1
    return Operation(flown, tuple(end if node == DEPOT else node - 1 for node in segment.path[1:]))
