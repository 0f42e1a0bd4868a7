"""How the time of a plan's leg divides into climb, cruise, hover and descent."""

from collections.abc import Sequence

import numpy as np

from geodelivery.model.day_under_way import Track
from geodelivery.model.flight.tracks import Phases
from geodelivery.model.plan import Flight
from geodelivery.model.problem import Problem


def phases_of(problem: Problem, leg: Flight, next_start_s: float | None) -> Phases:
    """How a leg's time divides. `next_start_s` is that of the sortie's next leg, if it has one."""
    drone = problem.fleet[leg.drone_type]
    if next_start_s is None:
        stay_s = drone.recovery_s if problem.is_caught(leg.carrier, leg.to_no) else 0.0
    else:
        stay_s = 0.0 if drone.lands_to_deliver else next_start_s - leg.end_s
    if leg.from_no == leg.to_no:
        return Phases(0.0, 0.0, 0.0, 0.0, stay_s)
    slowed_m = problem.level_m(leg) * drone.load_factor(leg.payload_kg)
    climb_s, descent_s = slowed_m / drone.climb_ms, slowed_m / drone.descent_ms
    return Phases(climb_s, leg.end_s - leg.start_s - leg.hover_s - climb_s - descent_s, leg.hover_s, descent_s, stay_s)


def tracks_of(problem: Problem, legs: Sequence[Flight], ground_lines: Sequence[np.ndarray]) -> list[Track]:
    """The tracks of one sortie."""
    next_starts_s = [*(leg.start_s for leg in legs[1:]), None]
    return [
        Track(line, problem.level_m(leg), leg.start_s, phases_of(problem, leg, next_start_s))
        for leg, line, next_start_s in zip(legs, ground_lines, next_starts_s)
    ]
