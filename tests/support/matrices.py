"""Problems whose drives and flights are given as plain matrices."""

from dataclasses import replace

from geodelivery.model.problem import Problem
from geodelivery.model.travel.drive_matrices import Roads


def problem_on(settings, sites, deliveries, drive_s, drive_m, fly_s, fly_m, other_roads=(), **fields):
    roads = (Roads(drive_s, drive_m), *other_roads)
    return Problem(settings, sites, deliveries, roads=roads, **fields).with_legs({"drone": fly_s}, fly_m, {})


def with_matrices(problem, fly_s=None, fly_m=None, **drives):
    """A problem with other matrices of its flights, or of its first roads."""
    problem = problem.on([replace(problem.roads[0], **drives), *problem.roads[1:]])
    fly_s = problem.fly_s if fly_s is None else fly_s
    return problem.with_legs({"drone": fly_s}, problem.fly_m if fly_m is None else fly_m, problem.grounded)
