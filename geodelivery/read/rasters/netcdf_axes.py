"""What the axes of a NetCDF variable mean, by the CF conventions and by the names that common tools give them."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import cftime
import numpy as np

from geodelivery.read.rasters.band_record import Position

_Kind = Literal["valid", "run", "lead", "member", "level", "undated", "unknown"]

_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "second": 1, "minute": 60, "hour": 3600}
_SECONDS |= {"s": 1, "sec": 1, "min": 60, "h": 3600, "hr": 3600, "day": 86400, "d": 86400}
_SINCE = re.compile(
    r"(?P<unit>\w+) since (?P<date>\d+-\d+-\d+)(?:[ t]+(?P<time>\d+(?::\d+){0,2})(?:\.\d*)?)?"
    r"\s*(?:z|utc|gmt)?\s*(?:(?P<sign>[+-]?)(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_RUN = re.compile(r"ref_?time|reference|^init|^run|analysis|^issue|^base_?time")
_MEMBER = re.compile(r"reali[sz]ation|member|^number$|^ens(emble)?\d*$|^eps$|perturb")
_LEVEL = re.compile(r"^z$|lev|height|altitude|depth|pressure|isobar|threshold|percentile|quantile")
TIME_NAME = re.compile(r"time|step|lead|period|hour|^t$")


@dataclass(frozen=True, eq=False)
class Axis:
    """A coordinate of a variable. It has a value for each step along its `dimensions`, or just one."""

    name: str
    dimensions: tuple[str, ...]
    values: np.ndarray
    attributes: Mapping[str, Any]
    bounds: np.ndarray | None = None

    def says(self, attribute: str) -> str:
        return str(self.attributes.get(attribute, "")).strip().lower()

    def at(self, index: Mapping[str, int], values: np.ndarray | None = None) -> Any:
        return (self.values if values is None else values)[tuple(index[name] for name in self.dimensions)]


class Axes:
    """Tells the position of each band of one variable. `sizes` has its dimensions, apart from those of the map."""

    def __init__(self, axes: list[Axis], sizes: Mapping[str, int]) -> None:
        kinds = [(axis, _kind(axis)) for axis in axes]

        def of(kind: _Kind) -> list[Axis]:
            return [axis for axis, axis_kind in kinds if axis_kind == kind]

        self.members, self.levels = of("member"), of("level")
        self.lead = next(iter(of("lead")), None)
        self.run = next(iter(of("run")), None)
        dated = sorted(of("valid"), key=lambda axis: ("valid" not in axis.name.lower(), -len(axis.dimensions)))
        self.valid = next(iter(dated), None)
        counts_runs: bool | None = False
        if self.run is None and len(dated) > 1:
            self.run = dated[1]
        elif self.run is None and self.valid and self.lead and (counts_runs := _counts_runs(self.valid, self.lead)):
            self.run, self.valid = self.valid, None
        # Steps that cannot be dated would all pass for the moment at which their run began.
        dated_dimensions = {name for axis in (self.valid, self.run, self.lead) if axis for name in axis.dimensions}
        self.has_dates = counts_runs is not None and all(
            name in dated_dimensions or sizes[name] == 1 for axis in of("undated") for name in axis.dimensions
        )
        explained = {name for axis, kind in kinds if kind != "unknown" for name in axis.dimensions}
        self.unnamed = [name for name, size in sizes.items() if size > 1 and name not in explained]

    def position(self, index: Mapping[str, int], has_range: bool = False) -> Position:
        """Where a band stands in its forecast.

        With `has_range`, a value holds between the bounds of its time, and not only at that moment.
        """
        time, run, since = self._times(index, has_range) if self.has_dates else (None, None, None)
        if self.valid is None and self.lead is None and self.unnamed:
            time = run = None  # The unnamed axis may well count lead times.
        levels = [(axis, axis.at(index)) for axis in self.levels]
        return Position(
            time=time,
            run=run,
            member=tuple(str(axis.at(index)) for axis in self.members) or None,
            levels=tuple(float(value) for _, value in levels),
            level_name=" ".join(f"{axis.name} {value:g} {axis.says('units')}".strip() for axis, value in levels),
            unnamed=tuple(index[name] for name in self.unnamed) or None,
            since=since,
        )

    def _times(self, index: Mapping[str, int], has_range: bool) -> tuple[float | None, float | None, float | None]:
        """A band's valid time and run, and the beginning of its step range."""
        run = posix_time(self.run.at(index), self.run) if self.run else None
        lead_s = float(self.lead.at(index)) * _unit_s(self.lead) if self.lead else None
        if self.valid is None:
            return None if run is None else run + (lead_s or 0), run, None
        time = posix_time(self.valid.at(index), self.valid)
        if run is None and time is not None and lead_s is not None:
            run = time - lead_s
        if not has_range or self.valid.bounds is None:
            return time, run, None
        first, last = sorted(self.valid.at(index, self.valid.bounds))
        return posix_time(last, self.valid), run, posix_time(first, self.valid)


def _kind(axis: Axis) -> _Kind:
    name, standard = axis.name.lower(), axis.says("standard_name")
    is_number = axis.values.dtype.kind in "fiu"
    if standard == "realization" or _MEMBER.search(name):
        return "member"
    if is_number and _unit_s(axis) and (standard == "forecast_period" or " since " not in axis.says("units")):
        return "lead"
    if axis.values.size and any(posix_time(value, axis) is not None for value in axis.values.flat):
        return "run" if standard == "forecast_reference_time" or _RUN.search(name) else "valid"
    if TIME_NAME.search(name):
        return "undated"
    is_vertical = axis.says("positive") or axis.says("axis") == "z" or axis.says("units") in ("m", "pa", "hpa", "mb")
    return "level" if is_number and (is_vertical or _LEVEL.search(name)) else "unknown"


def _counts_runs(dated: Axis, lead: Axis) -> bool | None:
    """Whether an axis that is only called `time` holds the beginnings of runs, as in cfgrib's files. None in doubt."""
    if "valid" in dated.name.lower():
        return False
    if not set(lead.dimensions) <= set(dated.dimensions):
        return True
    return False if lead.dimensions or dated.says("standard_name") == "time" or not lead.values.any() else None


def _unit_s(axis: Axis) -> float:
    """Seconds in the axis's unit, or 0 if that is no unit of time."""
    unit = axis.says("units").partition(" since ")[0]
    return _SECONDS.get(unit, _SECONDS.get(unit.removesuffix("s"), 0))


def posix_time(value: Any, axis: Axis) -> float | None:
    """A value of an axis as a moment, or None if it is not one."""
    if isinstance(value, str):
        return iso_time(value.replace("_", " "))
    since = _SINCE.fullmatch(axis.says("units"))
    if not since or not _unit_s(axis) or not np.isfinite(value):
        return None
    clock = ":".join([*(since["time"] or "0").split(":"), "0", "0"][:3])
    try:
        # cftime knows the calendars, but not every way of writing an offset.
        moment = cftime.num2date(
            round(float(value) * _unit_s(axis)),
            f"seconds since {since['date']} {clock}",
            axis.says("calendar") or "standard",
        )
        local = dt.datetime(*moment.timetuple()[:6], tzinfo=dt.UTC)
    except (ValueError, OverflowError):
        return None
    offset_s = 3600 * int(since["hours"] or 0) + 60 * int(since["minutes"] or 0)
    return local.timestamp() + (offset_s if since["sign"] == "-" else -offset_s)


def iso_time(text: str) -> float | None:
    """The ISO date and time in a text, in UTC unless it says otherwise."""
    found = re.search(r"\d{4}-\d\d-\d\d(?:[T ]\d\d(?::\d\d){0,2}(?:\.\d+)?(?:Z|[+-]\d\d:?\d\d)?)?|\d{8}T\d+Z?", text)
    try:
        moment = dt.datetime.fromisoformat(found[0] if found else "")
    except ValueError:
        return None
    return moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()
