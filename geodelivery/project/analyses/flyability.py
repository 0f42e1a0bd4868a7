"""The flyable hours of a history: by month and hour, by day, and on a map."""

import datetime as dt
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelivery.air.study_area import Area
from geodelivery.analysis.flyability import Flyability
from geodelivery.errors import InputError
from geodelivery.export.rasters.raster import Raster, raster_of
from geodelivery.geo.transforms import transformer
from geodelivery.geo.warping import warp
from geodelivery.model.flight.energy import HOUR_S
from geodelivery.model.map_inputs import Grid
from geodelivery.model.weather_history import LIMITS
from geodelivery.project.analyses.steps_of_every_analysis import Survey
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.rasters.gridded_weather_history import extent_of

_CELLS_OF_THE_MAP = 250_000
_WIDEST_DEG = 8.0


class Hours(NamedTuple):
    """The flyable hours of a history, as tables and rasters.

    The tables are for one `cell` of the history, in the time `zone`.
    """

    flyability: Flyability
    cell: tuple[int, int]
    zone: dt.tzinfo
    figures: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    rasters: dict[str, Raster]


def survey_hours(inputs: Inputs, survey: Survey) -> Hours:
    first, inputs = inputs.one("history"), inputs.changed({"data.deliveries": None})
    if first.is_raster and not (inputs.data["sites"] or inputs.data["area"]):
        west, south, east, north = extent_of(first)
        if max(east - west, north - south) > _WIDEST_DEG:
            raise InputError(
                f"{first.label}: covers too much of the world to be mapped whole. Give data.area, or sites."
            )
        inputs = inputs.changed({"data.area": [west, south, east, north]})
    if first.is_raster:
        survey.only = survey.area(inputs)
    flyability = survey.flyability(inputs)
    history, cell, rasters = flyability.history, (0, 0), {}
    if not flyability.applied and not inputs.data["sites"]:
        keys = ", ".join(f"drone.{LIMITS[cause].key}" for cause in LIMITS if cause in history.values)
        raise InputError(f"The drone has no limit that {history.label} could pass. Set any of {keys}.")
    if history.crs is not None:
        area, places = survey.study_area(inputs), survey.places(inputs)
        cell = _cell_at(flyability, places.xy[0] if places.sites else np.array(area.core.centroid.coords[0]), area)
        where = f"at '{places.sites[0].id}'" if places.sites else "in the middle of the area"
        survey.notes.append(f"The tables of flyable hours are for the cell of {history.label} {where}.")
        rasters["flyable_h"] = _raster(flyability, area, credits_of(inputs, ["history"]))
    if history.zone == dt.UTC and not inputs.settings.zone:
        survey.notes.append("Days and hours are those of UTC. For your own, set `timezone`.")
    hours = _by_hour(flyability, cell)
    if not (known := int(hours["hours"].sum())):
        raise InputError(f"{history.label}: has no hour with all the values that the drone's limits ask for.")
    if lacking := int(history.hours[-1] - history.hours[0] + 1 - known):
        survey.notes.append(f"{history.label}: {lacking:,} hours are absent or lack a value, and are left out.")
    counts = list(hours.columns.drop(["date", "month", "hour"]))
    by_hour = hours.groupby(["month", "hour"], as_index=False)[counts].sum()
    figures: dict[str, Any] = {"valid_hours": known, **{name: int(hours[name].sum()) for name in counts[1:]}}
    figures["flyable_share"] = figures["flyable_hours"] / known
    tables = {
        "flyability": by_hour.assign(flyable_share=by_hour["flyable_hours"] / by_hour["hours"].replace(0, np.nan)),
        "days": hours.groupby("date", as_index=False)[counts[:2]].sum(),
    }
    return Hours(flyability, cell, history.zone, figures, tables, rasters)


def _by_hour(flyability: Flyability, cell: tuple[int, int]) -> pd.DataFrame:
    """A row for each hour of the history. An hour may be lost to several causes."""
    local = pd.to_datetime(flyability.history.hours * HOUR_S, unit="s", utc=True).tz_convert(flyability.history.zone)
    flags = {"hours": flyability.is_known, "flyable_hours": flyability.is_flyable}
    flags |= {f"{cause}_hours": flyability.is_beyond(cause) for cause in LIMITS}
    counts = {name: values[:, cell[0], cell[1]].astype(np.int64) for name, values in flags.items()}
    return pd.DataFrame({"date": local.strftime("%Y-%m-%d"), "month": local.month, "hour": local.hour, **counts})


def _cell_at(flyability: Flyability, xy: np.ndarray, area: Area) -> tuple[int, int]:
    """The nearest cell that has values."""
    history = flyability.history
    rows, columns = np.nonzero(flyability.is_known.any(axis=0))
    if not len(rows):
        return 0, 0
    x, y = transformer(history.crs, area.crs)(*(history.transform @ (columns + 0.5, rows + 0.5)))
    column, row = ~history.transform @ transformer(area.crs, history.crs)(*xy)
    is_under = (rows == np.floor(row)) & (columns == np.floor(column))
    nearest = np.where(is_under, 0, np.hypot(x - xy[0], y - xy[1])).argmin()
    return int(rows[nearest]), int(columns[nearest])


def _raster(flyability: Flyability, area: Area, credit: str) -> Raster:
    history, cells = flyability.history, area.grid(float(f"{area.cell_for(_CELLS_OF_THE_MAP):.1g}"), 0)
    hours = np.where(flyability.is_known.any(axis=0), flyability.is_flyable.sum(axis=0), np.nan).astype(np.float32)
    values = warp(Grid("", hours, history.transform, history.crs), cells, "nearest")
    return raster_of("flyable_h", replace(cells, values=values), "Flyable hours", "h", credit)
