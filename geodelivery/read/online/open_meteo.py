"""An ensemble forecast and past weather from Open-Meteo, saved as files that any reader of ours takes."""

import datetime as dt
import json
import math
import os
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from geodelivery.errors import InputError
from geodelivery.model.flight.energy import HOUR_S
from geodelivery.model.map_inputs import Bounds
from geodelivery.read.input_source import Source
from geodelivery.read.online import cache, transfer
from geodelivery.settings.data_services import OPEN_METEO, OPEN_METEO_ARCHIVE, Service

HISTORY_YEARS = 5
_CELL_DEG = 0.25
_MOST_POINTS = 100
"""A point of the ensemble costs 5 of the 600 calls that the free service allows in a minute."""
_FRESH_H = 3
_KEPT_DAYS = 5
_ARCHIVE_LAG = dt.timedelta(days=7)
_FORECAST = {
    "gust": ("wind_gusts_10m", "m s-1"),
    "rain": ("precipitation", "mm"),
    "temperature": ("temperature_2m", "degC"),
}
_HISTORY = {
    "wind_ms": "wind_speed_10m",
    "gust_ms": "wind_gusts_10m",
    "rain_mm": "precipitation",
    "temp_c": "temperature_2m",
    "wind_from_deg": "wind_direction_10m",
}
_IN_OUR_UNITS = {"wind_speed_unit": "ms", "timeformat": "unixtime", "cell_selection": "nearest"}


def download_ensemble(period: tuple[float, float], quantities: list[str], box: Bounds, notes: list[str]) -> cache.Kept:
    """A NetCDF file of the model's cells over a box in degrees, for the whole days of a period in POSIX times."""
    west, south, east, north = box
    lons, lats = _centres(west, east + 360 * (east < west)), _centres(south, north)
    if len(lons) * len(lats) > _MOST_POINTS:
        raise InputError(
            f"{OPEN_METEO.title} is read for at most {_MOST_POINTS} cells, and the area has {len(lons) * len(lats)}. "
            f"Instead, {OPEN_METEO.remedy}."
        )
    first, last = (dt.datetime.fromtimestamp(time_s, dt.UTC).date() for time_s in (period[0], period[1] + HOUR_S))
    asked = {
        "latitude": ",".join(f"{lat:g}" for lat in lats for _ in lons),
        "longitude": ",".join(f"{(lon + 180) % 360 - 180:g}" for _ in lats for lon in lons),
        "models": "ecmwf_ifs025_ensemble",
        "hourly": ",".join(_FORECAST[quantity][0] for quantity in quantities),
        "start_date": str(first),
        "end_date": str(last),
    }

    def write(draft: Path) -> None:
        points = _ask(OPEN_METEO, "ensemble", asked, len(lons) * len(lats))
        _write_ensemble(draft, points, lons, lats, quantities, period)
        cache.drop_old("forecasts", _KEPT_DAYS)

    return cache.kept(cache.path_for("forecasts", f"{OPEN_METEO.url} {asked}", ".nc"), write, notes, _FRESH_H / 24)


def download_history(lon: float, lat: float, notes: list[str]) -> Source:
    """The last whole years of ERA5, in the cell of a position."""
    last = last_whole_year()
    years = f"{last - HISTORY_YEARS + 1} to {last}"
    lon, lat = (round(degrees / _CELL_DEG) * _CELL_DEG for degrees in (lon, lat))
    asked = {
        "latitude": f"{lat:g}",
        "longitude": f"{lon:g}",
        "models": "era5",
        "hourly": ",".join(_HISTORY.values()),
        "start_date": f"{last - HISTORY_YEARS + 1}-01-01",
        "end_date": f"{last}-12-31",
    }

    def write(draft: Path) -> None:
        [hourly] = _ask(OPEN_METEO_ARCHIVE, "archive", asked, 1)
        table = pd.DataFrame({name: hourly[variable] for name, variable in _HISTORY.items()}, dtype=float)
        table.insert(0, "time_utc", pd.to_datetime(hourly["time"], unit="s"))
        # A table's empty gust means that there was none. Here it means that nothing is known.
        table.dropna(subset="gust_ms").to_csv(draft, index=False)

    file = cache.kept(cache.path_for("history", f"{OPEN_METEO_ARCHIVE.url} {asked}", ".csv"), write, notes)
    what = f"The weather of {years} at {lat:g}, {lon:g}"
    cache.note_download(with_its_terms(OPEN_METEO_ARCHIVE), what, [file], notes)
    return Source(path=file.path, name=OPEN_METEO_ARCHIVE.title)


def last_whole_year() -> int:
    """The last year that the archive has in full."""
    return (dt.date.today() - _ARCHIVE_LAG).year - 1


def with_its_terms(service: Service) -> Service:
    """A service with the terms that apply. A paid plan lifts them."""
    return service._replace(terms="") if _key() else service


def _key() -> str:
    return os.environ.get("GEODELIVERY_OPEN_METEO_KEY", "").strip()


def _centres(low: float, high: float) -> np.ndarray:
    """The centres of the cells that cover a span. There are at least two, or the file would not tell a cell's size."""
    first, last = math.floor(low / _CELL_DEG + 0.5), math.floor(high / _CELL_DEG + 0.5)
    return np.arange(first, max(last, first + 1) + 1) * _CELL_DEG


def _ask(service: Service, path: str, asked: dict[str, str], count: int) -> list[dict[str, list[Any]]]:
    """The hourly values at each of some points."""

    def parse(content: bytes) -> list[dict[str, list[Any]]]:
        document = json.loads(content)
        points = [point["hourly"] for point in (document if isinstance(document, list) else [document])]
        lengths = {len(values) for hourly in points for values in hourly.values()}
        is_alike = len(lengths) == 1 and all(hourly.keys() == points[0].keys() for hourly in points)
        if len(points) != count or not is_alike or not {"time", *asked["hourly"].split(",")} <= points[0].keys():
            raise ValueError
        return points

    url = service.url.replace("://", "://customer-") if _key() and not service.is_replaced else service.url
    transfer.report(f"Downloading from {service.title}")
    key = {"apikey": _key()} if _key() else {}
    return transfer.ask(service, f"{url}/v1/{path}", parse, params=asked | _IN_OUR_UNITS | key)


def _write_ensemble(
    path: Path,
    points: list[dict[str, list[Any]]],
    lons: np.ndarray,
    lats: np.ndarray,
    quantities: list[str],
    period: tuple[float, float],
) -> None:
    times = np.array(points[0]["time"], float)
    is_wanted = (times > period[0] - HOUR_S) & (times < period[1] + HOUR_S)
    fields = {}
    for name, unit in map(_FORECAST.__getitem__, quantities):
        members = sorted(key for key in points[0] if key == name or key.startswith(f"{name}_member"))
        values = np.array([[hourly[key] for key in members] for hourly in points], float)
        fields[name] = values.transpose(1, 2, 0).reshape(len(members), len(times), len(lats), len(lons)), unit
        if not (times[0] <= period[0] and period[1] <= times[-1]) or np.isnan(values[..., is_wanted]).all((0, 1)).any():
            raise ConnectionError(f"{OPEN_METEO.title} has no {name} for all of the working period. Check `start`.")
    axes = {"time": (times, "seconds since 1970-01-01"), "lat": (lats, "degrees_north"), "lon": (lons, "degrees_east")}
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, unit) in ({"member": (np.arange(len(members)), "1")} | axes).items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = unit
        for name, (values, unit) in fields.items():
            file.createVariable(name, "f4", ("member", *axes))[:] = values
            file[name].units = unit
