"""The working days of a year: each with its orders, its start and its weather."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from geodelivery.errors import InputError, some
from geodelivery.model.flight.energy import HOUR_S
from geodelivery.progress import Progress
from geodelivery.project.analyses.flyability import Hours
from geodelivery.project.build.osm_and_geocoding_sources import geocoding_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.addresses.geocoding import Geocoding
from geodelivery.read.input_source import Source
from geodelivery.read.places.orders_by_day import orders_by_day
from geodelivery.read.places.sites_and_deliveries import read_places
from geodelivery.settings.analysis_sections import WEEKDAYS

DAYS_A_YEAR = 365
_USUAL_START = dt.time(8)
_ANY_YEAR = 2026
_WIND_STEP_MS, _WIND_STEP_DEG = 0.5, 10


class Load(NamedTuple):
    """What may make a day need more trucks. `tree_km` is the shortest network of straight lines among its places."""

    orders: int
    tree_km: float
    weight_kg: float
    not_for_drones: int


@dataclass(frozen=True, eq=False)
class Day:
    """A working day of the year.

    It is planned from `start`, in the weather of `weather_at`. `flyable` is a share of its working hours.
    """

    date: dt.date
    orders: list[Source]
    load: Load
    start: dt.datetime
    weather_at: float | None = None
    flyable: float = 1.0
    wind_ms: float = 0.0
    wind_from_deg: float = 0.0

    def under(self, hours: Hours | None, period_s: float) -> "Day":
        """The day with the flyable hours that some drones have, and the wind in those."""
        if hours is None or self.weather_at is None:
            return self
        rows = hours.flyability.rows_from(self.weather_at, period_s)
        is_flyable = hours.flyability.is_flyable[rows, *hours.cell] & (rows >= 0)
        wind_ms, from_deg = _wind(hours, rows[is_flyable])
        return replace(self, flyable=is_flyable.mean(), wind_ms=wind_ms, wind_from_deg=from_deg)

    def of(self, inputs: Inputs) -> Inputs:
        """The inputs for this day."""
        changes: dict[str, Any] = {"start": self.start}
        if self.weather_at is not None:
            changes |= {"data.weather": None, "data.wind": None}
            changes |= {"weather.wind_speed_ms": self.wind_ms, "weather.wind_from_deg": self.wind_from_deg}
        of_the_day = inputs.changed(changes)
        return Inputs(
            of_the_day.settings, of_the_day.data | {"deliveries": self.orders}, of_the_day.folder, of_the_day.origin
        )


@dataclass(frozen=True, eq=False)
class Calendar:
    """The working days of a year. Sums over `days` are those of a year if they are multiplied by `scale`."""

    days: list[Day]
    scale: float


def calendar_of(inputs: Inputs, hours: Hours | None, progress: Progress, notes: list[str]) -> Calendar:
    settings, geocoding = inputs.settings, geocoding_of(inputs)
    zone = settings.zone or (hours.zone if hours else dt.UTC)
    given = settings.clock.start
    clock = given.time() if given else _USUAL_START
    notes += [f"With no `start`, each day begins at {clock:%H:%M}."] * (given is None and hours is not None)
    known = _dates_of(hours, zone) if hours else []
    if sheets := orders_by_day(inputs.every("deliveries"), zone, notes):
        first, span, days = min(sheets), (max(sheets) - min(sheets)).days + 1, list[Day]()
        weekdays = {WEEKDAYS[date.weekday()] for date in sheets}
        for date, sheet in sheets.items():
            progress("Reading the orders", len(days) / len(sheets))
            start = dt.datetime.combine(date, clock, zone)
            days.append(Day(date, sheet, _load(inputs, sheet, start, geocoding), start))
        notes += ["year.weekdays has no effect, since the orders have dates."] * (
            "weekdays" in settings.year.model_fields_set
        )
    else:
        first = known[0] if known else dt.date(given.year if given else _ANY_YEAR, 1, 1)
        span, weekdays = (known[-1] - first).days + 1 if known else DAYS_A_YEAR, set(settings.year.weekdays)
        start, orders = dt.datetime.combine(given.date() if given else first, clock, zone), inputs.data["deliveries"]
        load = _load(inputs, orders, start, geocoding)
        days = [Day(date, orders, load, start) for date in _dates_on(weekdays, first, span)]
    if not days:
        raise InputError(f"{inputs.label('history')}: has none of the days in year.weekdays.")
    is_a_year = abs(span - DAYS_A_YEAR) <= 7
    a_year = len(days) * (1 if is_a_year else DAYS_A_YEAR * len(weekdays) / 7 / len(_dates_on(weekdays, first, span)))
    if hours:
        days = _in_their_weather(days, hours, known, inputs, notes)
    else:
        notes.append("With no data.history, every day has the project's own weather, and none is lost to it.")
    if span < DAYS_A_YEAR and not is_a_year:
        notes.append(
            f"The data spans {span} days, with work on {len(weekdays)} days of the week. "
            f"The year is taken to be like it, with {a_year:.0f} working days."
        )
    return Calendar(days, a_year / len(days))


def _dates_on(weekdays: set[Any], first: dt.date, span: int) -> list[dt.date]:
    dates = (first + dt.timedelta(days=at) for at in range(span))
    return [date for date in dates if WEEKDAYS[date.weekday()] in weekdays]


def _load(inputs: Inputs, orders: list[Source], start: dt.datetime, geocoding: Geocoding) -> Load:
    """The days that are planned are read again, and give their notes then."""
    try:
        places = read_places(
            inputs.one("sites"), orders, inputs.settings.changed({"start": start}), [], geocoding=geocoding
        )
    except InputError as error:
        raise InputError(f"For {start.date()}: {error}") from None
    items, drone = places.deliveries, inputs.settings.drone
    not_for_drones = sum(bool(item.why_not_on(drone)) for item in items)
    return Load(len(items), _tree_km(places.xy), sum(item.weight_kg for item in items), not_for_drones)


def _tree_km(xy: np.ndarray) -> float:
    """The length of the minimum spanning tree of some points.

    A minimum spanning tree lies among the edges of a Delaunay triangulation.
    """
    edges = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(xy), only_edges=True))
    if not len(edges):
        return 0.0
    ends = np.unique(shapely.get_coordinates(edges), axis=0, return_inverse=True)[1].reshape(-1, 2).astype(np.int32)
    graph = sparse.csr_array((shapely.length(edges), tuple(ends.T)), shape=(len(xy), len(xy)))
    return float(minimum_spanning_tree(graph).sum()) / 1000


def _dates_of(hours: Hours, zone: dt.tzinfo) -> list[dt.date]:
    """The dates from the first to the last of which the history has the middle."""
    first, last = (dt.datetime.fromtimestamp(int(hours.flyability.history.hours[at]) * HOUR_S, zone) for at in (0, -1))
    begin, end = (first + dt.timedelta(hours=11)).date(), (last - dt.timedelta(hours=12)).date()
    return [begin + dt.timedelta(days=at) for at in range(max(1, (end - begin).days + 1))]


def _in_their_weather(
    days: list[Day], hours: Hours, known: list[dt.date], inputs: Inputs, notes: list[str]
) -> list[Day]:
    """A day that the history lacks takes the weather of the same day in its latest year that has it."""
    alike: Mapping[tuple[int, int], dt.date] = {(date.month, date.day): date for date in known}
    flyability, period_s, kept, lost = hours.flyability, inputs.settings.period_s, [], []
    for day in days:
        date = day.date if known[0] <= day.date <= known[-1] else alike.get((day.date.month, day.date.day))
        at = dt.datetime.combine(date or day.date, day.start.time(), day.start.tzinfo).timestamp()
        if (flyability.rows_from(at, period_s) < 0).any():
            lost.append(str(day.date))
        else:
            kept.append(replace(day, weather_at=at))
    label = flyability.history.label
    if not kept:
        raise InputError(f"{label}: has the working hours of none of the days. It is for {known[0]} to {known[-1]}.")
    if lost:
        notes.append(f"{label} lacks working hours of {some(lost, 3)}. The other days stand for those.")
    if any(not known[0] <= day.date <= known[-1] for day in kept):
        notes.append(f"Days that {label} lacks have the weather of the same day in another year.")
    if "from_deg" not in flyability.history.values:
        notes.append(f"{label} has no wind_from_deg, so on flyable hours the drones are timed in calm air.")
    if idle := [f"data.{role}" for role in ("weather", "wind") if inputs.data[role]]:
        notes.append(f"Each day has the weather of {label}, in place of {some(idle)}.")
    return kept


def _wind(hours: Hours, rows: np.ndarray) -> tuple[float, float]:
    """The mean speed of some hours, and the direction of their mean."""
    values = hours.flyability.history.values
    if not {"wind", "from_deg"} <= set(values) or not len(rows):
        return 0.0, 0.0
    speeds_ms, from_deg = (values[name][rows, *hours.cell] for name in ("wind", "from_deg"))
    way = np.angle(np.nansum(speeds_ms * np.exp(1j * np.radians(from_deg))), deg=True)
    mean_ms = float(np.nan_to_num(speeds_ms).mean())
    return round(mean_ms / _WIND_STEP_MS) * _WIND_STEP_MS, float(round(way / _WIND_STEP_DEG) * _WIND_STEP_DEG % 360)
