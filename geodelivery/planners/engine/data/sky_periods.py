"""A sky that changes, as the kernels see it: the legs of each period, and until when they are open."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.by_reference import by_reference
from geodelivery.jit.compiled import inlined, inner
from geodelivery.model.flight.energy import Draw, leg_wh
from geodelivery.model.flight.legs_by_period import sparse
from geodelivery.model.problem import Problem


@by_reference
class Periods(NamedTuple):
    from_s: np.ndarray  # of each, and then infinity
    columns: np.ndarray  # from place to place, the leg's entry in the last axis of the rest
    fly_s: np.ndarray  # by type of drone and period
    fly_m: np.ndarray  # by period
    open_until_s: np.ndarray


class Hop(NamedTuple):
    """A flight from a place, by an address, to a place."""

    origin: int
    address: int
    destination: int
    service_s: float


def build_periods(problem: Problem, names: list[str]) -> Periods:
    periods = problem.own_periods
    if not periods or not names:
        nothing = np.zeros((0, 0))
        return Periods(np.array([math.inf]), np.zeros((0, 0), np.int32), np.zeros((0, 0, 0)), nothing, nothing)
    return Periods(
        np.array([*(period.from_s for period in periods), math.inf]),
        np.ascontiguousarray(sparse(periods[0].fly_m).columns, np.int32),
        np.array([[sparse(period.fly_s[name]).values for period in periods] for name in names]),
        np.array([sparse(period.fly_m).values for period in periods]),
        np.array([sparse(period.open_until_s).values for period in periods]),
    )


@inlined
def period_at(periods: Periods, takeoff_s: float) -> int:
    period = 0
    while period + 2 < len(periods.from_s) and periods.from_s[period + 1] <= takeoff_s:
        period += 1
    return period


@inner
def first_open_s(periods: Periods, kind: int, empty: Draw, usable_wh: float, hop: Hop, takeoff_s: float) -> float:
    """A lower bound on a hop's take-off, from a time on. It is judged as if the drone had no load."""
    out = periods.columns[hop.origin, hop.address]
    back = periods.columns[hop.address, hop.destination]
    for period in range(period_at(periods, takeoff_s), len(periods.fly_m)):
        takeoff_s = max(takeoff_s, periods.from_s[period])
        out_s = periods.fly_s[kind, period, out]
        back_s = periods.fly_s[kind, period, back]
        lasts = leg_wh(empty, out_s) + leg_wh(empty, back_s) <= usable_wh
        done_s = takeoff_s + out_s + hop.service_s
        if (
            lasts
            and done_s <= periods.open_until_s[period, out]
            and done_s + back_s <= periods.open_until_s[period, back]
        ):
            return takeoff_s
    return math.inf
