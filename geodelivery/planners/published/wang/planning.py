"""Runs one of the three methods, and writes its segments as tours."""

from typing import NamedTuple

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners.published.wang import htdd, kga, pdstsp
from geodelivery.planners.published.wang.area import DEPOT, Area, Segment
from geodelivery.planners.published.wang.schedule import in_order
from geodelivery.planners.tandem.tables import Tables, start_item
from geodelivery.planners.tandem.tours import Operation, Tour

_SCHEDULES = {"htdd": htdd.schedules, "pdstsp": pdstsp.schedules, "kga": kga.schedules}
"""Each yields its best schedule so far, and never changes one that it has yielded."""


class Result(NamedTuple):
    tours: list[Tour]  # none, if Ctrl-C came before the first schedule
    interrupted: bool


def best_tours(problem: Problem, tables: Tables, progress: Progress) -> Result:
    search = problem.settings.search
    work: list[list[Segment]] = []
    interrupted = False
    try:
        for schedule in _SCHEDULES[search.method](Area(problem, tables), np.random.default_rng(search.seed), progress):
            work = schedule.work
    except KeyboardInterrupt:
        interrupted = True
    return Result([[_operation(tables, segment) for segment in in_order(own)] for own in work], interrupted)


def _operation(tables: Tables, segment: Segment) -> Operation:
    flown = tuple(node - 1 for node in segment.flown)
    if segment.waits:
        return Operation(flown)
    end = start_item(tables.rules[0], segment.vehicle) + 1
    return Operation(flown, tuple(end if node == DEPOT else node - 1 for node in segment.path[1:]))
