"""Small values for time and load that merge in constant time."""

import math
from typing import NamedTuple

import numpy as np

from geodelivery.jit.compiled import Record, inlined

TOLERANCE = 1e-6
NEVER_S = 1e10
"""The end of a window that does not close. It is finite, so that a drive which is impossible misses it."""


class TimeSpan(NamedTuple):
    """The timing of a run of visits, whatever comes before and after it.

    A run that is begun at `now_s`, no later than `latest_s`, is over at `max(now_s + busy_s, ready_s)`.
    """

    busy_s: float  # all that it takes but waiting
    ready_s: float  # it cannot be over before this, for its windows
    latest_s: float  # beginning after this misses a window


class Timing(NamedTuple):
    """How long a visit takes, and when it may begin. Several windows are one long window with gaps in it."""

    service_s: float
    opens_s: float
    closes_s: float
    first_gap: int  # its rows of Tables.gaps, in order of time
    end_gap: int


class Window(NamedTuple):
    opens_s: float
    closes_s: float


class Load(NamedTuple):
    kg: float
    m3: float


@inlined
def then(first: TimeSpan, travel_s: float, second: TimeSpan) -> TimeSpan:
    """One run after the other. If that misses a window, it is never ready."""
    arrival_s = first.ready_s + travel_s
    if arrival_s > second.latest_s + TOLERANCE:
        return TimeSpan(math.inf, math.inf, -math.inf)
    return TimeSpan(
        first.busy_s + travel_s + second.busy_s,
        max(arrival_s + second.busy_s, second.ready_s),
        min(first.latest_s, second.latest_s - travel_s - first.busy_s),
    )


@inlined
def shortest_s(span: TimeSpan) -> float:
    """How long a run takes if it is begun as late as it may be."""
    return max(span.busy_s, span.ready_s - span.latest_s)


@inlined
def window_at(gaps: np.ndarray, timing: Timing, arrival_s: float) -> Window:
    """The first window that has not closed on arrival, or else the last."""
    opens_s = timing.opens_s
    for row in range(timing.first_gap, timing.end_gap):
        if arrival_s <= gaps[row].from_s + TOLERANCE:
            return Window(opens_s, gaps[row].from_s)
        opens_s = gaps[row].until_s
    return Window(opens_s, timing.closes_s)


@inlined
def span_at(gaps: np.ndarray, timing: Timing, arrival_s: float) -> TimeSpan:
    """One visit, in the window that an arrival leads to."""
    window = window_at(gaps, timing, arrival_s)
    return TimeSpan(timing.service_s, window.opens_s + timing.service_s, window.closes_s)


@inlined
def latest_begin_s(gaps: np.ndarray, timing: Timing, over_by_s: float) -> float:
    """The last moment in any window at which a visit can begin and be over in time."""
    begin_s = min(timing.closes_s, over_by_s - timing.service_s)
    for row in range(timing.first_gap, timing.end_gap):
        if gaps[row].from_s < begin_s < gaps[row].until_s - TOLERANCE:
            return gaps[row].from_s
    return begin_s


@inlined
def plus(first: Load, second: Load) -> Load:
    return Load(first.kg + second.kg, first.m3 + second.m3)


@inlined
def minus(first: Load, second: Load) -> Load:
    return Load(first.kg - second.kg, first.m3 - second.m3)


@inlined
def larger(first: Load, second: Load) -> Load:
    return Load(max(first.kg, second.kg), max(first.m3, second.m3))


@inlined
def fits(load: Load, capacity: Load) -> bool:
    return load.kg <= capacity.kg + TOLERANCE and load.m3 <= capacity.m3 + TOLERANCE


@inlined
def store_load(field: Record, load: Load) -> None:
    field.kg = load.kg
    field.m3 = load.m3


@inlined
def store_span(field: Record, span: TimeSpan) -> None:
    field.busy_s = span.busy_s
    field.ready_s = span.ready_s
    field.latest_s = span.latest_s
