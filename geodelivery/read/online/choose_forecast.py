"""Fetch the forecast for the working period. An old one never passes for today's."""

import datetime as dt
import time

from geodelivery.errors import WARNING, InputError
from geodelivery.model.flight.energy import HOUR_S
from geodelivery.model.map_inputs import Bounds
from geodelivery.model.weather_history import strictest
from geodelivery.read.input_source import Source
from geodelivery.read.online import cache
from geodelivery.settings.data_services import ECMWF, OPEN_METEO
from geodelivery.settings.project_sections import Settings

_USUAL_AGE_H = 18
"""A run comes out every 6 hours, and up to 9 hours after its time. Beyond this age, a newer one has been missed."""
_GREATEST_AGE_H = 48
_AGE_WHEN_FETCHED_H = 15
"""Open-Meteo does not say which run it serves, so that is taken to be as old as a current one can be."""


def download_forecast(source: Source, settings: Settings, box: Bounds, notes: list[str]) -> Source:
    """A file with the quantities that the drones limit, for a box in degrees. Without a `start`, it is for now."""
    now = time.time()
    period = settings.clock.posix_span(settings.period_s) or (now, now + settings.period_s)
    quantities, options = _wanted(source, settings, notes)
    is_over = period[1] < now
    current_at = period[0] if is_over else now  # A day that is over keeps the forecast of its morning.
    oldest = current_at - _GREATEST_AGE_H * HOUR_S
    if source.data == "ecmwf":
        from geodelivery.read.online.ecmwf import download_run

        file, run = download_run(period, quantities, current_at, oldest, notes)
        cache.note_download(ECMWF, f"The forecast's run of {_utc(run)} UTC", [file], notes)
    else:
        from geodelivery.read.online.open_meteo import download_ensemble, with_its_terms

        file = download_ensemble(period, quantities, box, notes)
        run = file.saved_at - _AGE_WHEN_FETCHED_H * HOUR_S
        if run < oldest:
            raise ConnectionError(
                f"{OPEN_METEO.title} cannot be renewed, and that of {_utc(file.saved_at)} UTC in the cache is too old. "
                f"Try later, or {OPEN_METEO.remedy}."
            )
        options["accumulated"] = False
        cache.note_download(with_its_terms(OPEN_METEO), f"The forecast of {_utc(file.saved_at)} UTC", [file], notes)
    if (age_h := (current_at - run) / HOUR_S) > _USUAL_AGE_H:
        notes.append(f"{WARNING}The forecast is not the latest: its run is up to {age_h:.0f} hours old.")
    if is_over:
        notes.append(f"{WARNING}The forecast is for the day of `start`, {_utc(period[0])} UTC, which is over.")
    return source.model_copy(update={"data": None, "path": file.path} | options)


def _wanted(source: Source, settings: Settings, notes: list[str]) -> tuple[list[str], dict[str, object]]:
    """The quantities to fetch, and the options to read them with. A `limit` is one for gusts, in m/s."""
    if source.limit is not None or settings.weather.limit is not None:
        return ["gust"], {}
    limits = strictest(settings.drone_types.values())
    if not limits:
        raise InputError(
            f'weather = "{source.data}" needs to know which weather grounds your drones. Set drone.max_gust_ms, '
            "and any of drone.max_rain_mm, drone.min_temp_c and drone.max_temp_c."
        )
    if set(limits) == {"wind"}:
        notes.append(f"{source.label}: its gusts are held against drone.max_wind_ms, since there is no max_gust_ms.")
        return ["gust"], {"limit": limits["wind"]}
    if "wind" in limits and "gust" not in limits:
        notes.append(f"{WARNING}{source.label} is not held against drone.max_wind_ms. Set drone.max_gust_ms too.")
    named = {"gust": "gust", "rain": "rain", "cold": "temperature", "heat": "temperature"}
    return list(dict.fromkeys(quantity for cause, quantity in named.items() if cause in limits)), {}


def _utc(moment: float) -> str:
    return f"{dt.datetime.fromtimestamp(moment, dt.UTC):%Y-%m-%d %H:%M}"
