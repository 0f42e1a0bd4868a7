"""Which bands of a forecast bear on the working period, and which of them are members of one moment."""

import datetime as dt
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from geodelivery.errors import WARNING, some
from geodelivery.model.map_inputs import ALWAYS, Grid, Span
from geodelivery.model.plan import grouped
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import Band, Position
from geodelivery.settings.project_sections import Settings

Load = Callable[[Band], Grid]

_SHORT_GAP_S = 3 * 3600
_LONG_GAP_S = 12 * 3600
_LONGEST_FORECAST_S = 20 * 86400


class Step(NamedTuple):
    """One moment of a forecast, or the range that ends at it. Of several steps with one time, the worst counts."""

    time: float | None
    members: dict[Any, Grid]


@dataclass(frozen=True, eq=False)
class Series:
    """The bands of one quantity on one grid, from one file or from several. `source` has their options."""

    label: str
    source: Source
    bands: list[Band]

    @cached_property
    def begins(self) -> dict[float, float]:
        """For each time, when its step range begins. That is the time itself, if it has none."""
        begins: dict[float, float] = {}
        for at in (band.position for band in self.bands):
            if at.time is not None:
                begins[at.time] = min(begins.get(at.time, at.time), at.time if at.since is None else at.since)
        return begins


def as_series(chosen: list[tuple[Source, list[Band]]]) -> list[Series]:
    """Group the bands of some files into forecasts.

    Files are one forecast if their paths differ only in digits, or if they hold different members of one run.
    """

    def kin(pair: tuple[Source, Band]) -> tuple[Any, ...]:
        source, band = pair
        path = str(source.path or id(source.data))
        if source.path and (band.position.time is not None or band.position.member is not None):
            path = re.sub(r"\d+", "#", path)
        options = source.model_dump_json(exclude={"path", "data", "name", "credit"})
        quantity = (band.variable, band.position.level_name) if band.is_quantity else None
        return path, options, quantity, band.unit, band.layout()

    joined: list[tuple[list[Any], list[tuple[Source, Band]]]] = []
    for (_, *kind), pairs in grouped(((source, band) for source, bands in chosen for band in bands), kin).items():
        ensemble = next(
            (members for like, members in joined if like == kind and _are_other_members(pairs, members)), None
        )
        if ensemble is None:
            joined.append((kind, pairs))
        else:
            ensemble += pairs

    series = []
    for _, pairs in joined:
        source, bands = pairs[0][0], [band for _, band in pairs]
        if source.bands == "members":
            bands = [_as_member(band) for band in bands]
        series.append(Series(some(dict.fromkeys(band.label for band in bands), 1), source, bands))
    return series


def _are_other_members(*groups: list[tuple[Source, Band]]) -> bool:
    """Whether two groups of bands share a run and no member, as a control and its ensemble do.

    They must have the same steps, or one would pass for the whole ensemble at the times that only it has.
    """
    if len({frozenset((band.position.since, band.position.time) for _, band in pairs) for pairs in groups}) > 1:
        return False
    first, second = ({band.position.member for _, band in pairs} for pairs in groups)
    runs = set.intersection(*({band.position.run for _, band in pairs} for pairs in groups)) - {None}
    are_named_alike = len(set(map(type, first | second))) == 1 and None not in first
    return bool(runs) and are_named_alike and first.isdisjoint(second)


def _as_member(band: Band) -> Band:
    at = band.position
    return band if at.unnamed is None else replace(band, position=at._replace(member=(at.member, at.unnamed)))


def steps_in_period(series: Series, load: Load, settings: Settings, notes: list[str]) -> Iterator[Step]:
    """The steps of the working period, and the nearest one on each side of it. Each is from the newest run."""
    by_time = grouped(series.bands, lambda band: band.position.time)
    begins = series.begins
    times = sorted(begins)
    empty: list[float | None] = []
    outdated: set[str] = set()

    def steps_at(time: float | None) -> Iterator[Step]:
        found = False
        for step in _newest(by_time[time], load, outdated):
            found = True
            yield step
        if not found:
            empty.append(time)

    period = settings.clock.posix_span(settings.period_s)
    is_dated = None not in by_time
    if period is None or not is_dated or period[1] < min(begins.values()) or period[0] > times[-1]:
        for time in by_time:
            yield from steps_at(time)
        if period is None and len(times) > 1:
            notes.append(f"{series.label}: with no `start`, the worst of all {len(times)} time steps counts.")
        if len(times) > 1 and times[-1] - times[0] > _LONGEST_FORECAST_S:
            notes.append(
                f"{WARNING}{series.label} spans {(times[-1] - times[0]) / 86400:,.0f} days, and the worst counts. "
                "To count the days on which drones fly, give the weather as data.history, and run `geodelivery year`."
            )
    else:
        within = [time for time in times if begins[time] < period[1] and time > period[0]]
        for time in within:
            yield from steps_at(time)
        # A range that holds an end of the period says all that there is to know of it.
        known = [time for time in within if time not in empty]
        earlier = [] if any(begins[time] <= period[0] for time in known) else reversed(times)
        later = [] if any(time >= period[1] for time in known) else times
        for side in (
            [time for time in earlier if time <= period[0]],
            [time for time in later if begins[time] >= period[1]],
        ):
            for time in side:
                yield from steps_at(time)
                if time not in empty:
                    break
    if outdated:
        notes.append(
            f"{some(sorted(outdated), 3)}: an older run is passed over wherever a newer one has the same time."
        )
    if period and not is_dated and len(_layers(series.bands)) > 1 and series.bands[0].position.unnamed is None:
        notes.append(f"{series.label}: its time steps cannot be dated, so the worst of them all counts.")
    if is_dated and len(empty) < len(times):
        notes += _coverage(series, [time for time in times if time not in empty], empty, settings)


def spans_of(series: Series, times: Iterable[float | None], settings: Settings) -> dict[float | None, Span]:
    """When the steps of some times count. Each does in its step range, and in a gap before or after it, since the
    weather may turn at any moment between two steps. Steps that cannot be set against the clock always count.
    """
    given = set(times)
    dated = sorted(time for time in given if time and settings.follows_the_clock)
    ends = [time - settings.clock.posix_start for time in dated]
    begins = [series.begins[time] - settings.clock.posix_start for time in dated]
    if len(dated) < len(given) or ends[-1] < 0 or min(begins) > settings.period_s:
        return dict.fromkeys(given, ALWAYS)
    before, after = [-math.inf, *ends], [*ends[1:], math.inf]
    spans: dict[float | None, Span] = {}
    for at, time in enumerate(dated):
        is_followed = min(begins[at + 1 :], default=math.inf) <= ends[at]
        spans[time] = Span(min(begins[at], before[at]), ends[at] if is_followed else after[at])
    return spans


def _newest(bands: list[Band], load: Load, outdated: set[str]) -> Iterator[Step]:
    """The steps of one valid time, each member from the newest run that has values for its whole range.

    The labels of the files whose bands are passed over go into `outdated`.
    """
    is_ordered = all(band.position.run is not None for band in bands)
    by_run = grouped(bands, lambda band: band.position.run if is_ordered else 0)
    grids: dict[Band, Grid] = {}
    for run in sorted(by_run, key=lambda run: -(run or 0)):
        newer = [band.position for band in grids]
        for band in by_run[run]:
            if any(other.member == band.position.member and _since(other) <= _since(band.position) for other in newer):
                outdated.add(band.label)
            elif not np.isnan((grid := load(band)).values).all():
                grids[band] = grid
    for members in _layers(list(grids)):
        yield Step(members[0].position.time, {band.position.member: grids[band] for band in members})


def _since(position: Position) -> float:
    return math.inf if position.since is None else position.since


def _layers(bands: list[Band]) -> list[list[Band]]:
    """Groups in which each member stands once. Only those may be averaged."""
    seen: Counter[Any] = Counter()

    def turn(band: Band) -> int:
        seen[band.position.member] += 1
        return seen[band.position.member]

    return list(grouped(bands, turn).values())


def _coverage(series: Series, times: list[float], empty: list[Any], settings: Settings) -> Iterator[str]:
    # Gusts and rain have no value at the moment when a run begins. The next step stands for that one.
    first = min([times[0], *empty])
    if gaps := [_utc(time) for time in sorted(empty) if time != first]:
        yield f"{series.label} has no value at {some(gaps, 3)} UTC. The nearest steps that have values count instead."
    if settings.clock.start is None:
        return
    start = settings.clock.posix_start
    usual_s = min(np.diff(times), default=0)
    for before, after in itertools.pairwise(times):
        is_long = series.begins[after] - before > min(max(3 * usual_s, _SHORT_GAP_S), _LONG_GAP_S)
        if is_long and before < start + settings.period_s and after > start:
            yield f"{series.label} has no step between {_utc(before)} and {_utc(after)} UTC. Those two count."
    begins = min(series.begins[time] for time in times)
    if start < min(first, begins) or start + settings.period_s > times[-1]:
        span = " to ".join(dict.fromkeys(map(_utc, (begins, times[-1]))))
        is_stale = not begins - settings.period_s <= start <= times[-1]
        yield (
            f"{WARNING if is_stale else ''}{series.label} is for {span} UTC, which does not cover the working period, "
            f"{_utc(start)} to {_utc(start + settings.period_s)}. Get a forecast that does."
        )


def _utc(time: float) -> str:
    return f"{dt.datetime(1970, 1, 1) + dt.timedelta(seconds=time):%Y-%m-%d %H:%M}"
