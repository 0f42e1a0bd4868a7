"""No drone is out in more wind than its `max_wind_ms`."""

from collections.abc import Iterator

from geodelivery.check.drones.flight_legs import left_s, sorties_of
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem

_SLACK_MS = 0.001
"""The wind is kept in single precision, so one of just the limit may come out a little above it."""


def check_wind(problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Hold each sortie against every step of the wind that it meets, from its take-off until its drone is down."""
    for number, legs in sorties_of(plan).items():
        limit_ms = problem.fleet[legs[0].drone_type].max_wind_ms
        takeoff_s = legs[0].start_s
        if limit_ms is None or plan.is_on_record(takeoff_s) or all(leg.from_no == leg.to_no for leg in legs):
            continue
        down_s = left_s(problem, legs)[-1]
        met = (step for step in problem.winds if step.from_s + SLACK_S < down_s and takeoff_s < step.until_s - SLACK_S)
        strongest_ms = max((step.strongest_ms for step in met), default=0.0)
        if strongest_ms > limit_ms + _SLACK_MS:
            fault = f"flies in a wind of {round(strongest_ms, 3):g} m/s, and max_wind_ms is {limit_ms:g}"
            yield Violation("airspace", f"Sortie {number} {fault}.")


def check_strongest_wind(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Check that the summary's strongest wind is that of its steps.

    In a plan that was made again, it may be an earlier one.
    """
    stated_ms = float(layers["summary"]["strongest_wind_ms"].iloc[0])
    excess_ms = stated_ms - max((step.strongest_ms for step in problem.winds), default=0.0)
    if schema.WINDS.is_in(layers) and (excess_ms < -_SLACK_MS or (excess_ms > _SLACK_MS and plan.replanned_s is None)):
        yield Violation("layers", f"summary: strongest_wind_ms is {stated_ms:g}, which is not the strongest in winds.")
