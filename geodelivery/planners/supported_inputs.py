"""Each solver lists what it can honour, and all else is refused by name. A new constraint is thus never ignored.

A constraint is any setting that differs from its default, and any field of a site or a delivery that does.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import MISSING, fields
from typing import Any

from geodelivery.errors import InputError
from geodelivery.model.problem import Delivery, Problem
from geodelivery.settings.section_base_class import Section


def keys(table: str, names: str) -> frozenset[str]:
    return frozenset(f"{table}.{name}" for name in names.split())


_OF_MODES = ("hubs", "tandem", "mothership", "dispatch")
_OF_ANALYSES = ("reach", "corridors", "locate", "year", "exposure")
_OTHERS_TABLES = ("weather", "air", "geocoder", "search", "robust", "replan", *_OF_ANALYSES, *_OF_MODES)
"""They are for the steps before and after the solver, or for the mode of that name alone."""

_ALREADY_MET = (
    {"mode", "crs", "start", "timezone", "period_h", "windows", "currency"}
    | keys("truck", "speed_kmh max_walk_m gross_t height_m width_m ferries")
    | keys("drone", "speed_ms climb_ms descent_ms altitude_m")
)
"""The problem's times and matrices already keep to these."""

_RATES = (
    keys("truck", "cost_per_vehicle cost_per_km cost_per_hour kwh_per_km co2_kg_per_kwh")
    | keys("drone", "cost_per_vehicle cost_per_km cost_per_hour battery_wh co2_kg_per_kwh")
    | keys("pilots", "drones_each cost_per_day")
)
_DRONE = "endurance_min payload_kg reserve service_s handling_s recovery_s lands_to_deliver launch_at_deliveries"
_DRONE += " parcels carrier_cm mass_kg payload_exponent range_loss_per_kg power model max_wind_ms"
_DRONE += " size_m top_speed_ms winged glide_ratio falls_ballistic"
_DRONE += " max_gust_ms max_rain_mm min_temp_c max_temp_c price life_years sound_db sound_at_m"
_TYPE_ONLY = (
    "speed_ms climb_ms descent_ms altitude_m cost_per_vehicle cost_per_km cost_per_hour battery_wh co2_kg_per_kwh"
)

BASICS = (
    _RATES
    | keys("truck", "drones service_s u_turn_s")
    | keys("depot", "drones")
    | keys("drone", _DRONE)
    | keys("depot_drone", f"{_DRONE} {_TYPE_ONLY}")
    | keys("sites", "launch drones")
    | keys("deliveries", "weight_kg launch serve_by service_s length_cm width_cm height_cm signature")
    | keys("deliveries", "located has_room")
    | keys("deliveries", "premium customer warehouse priority penalty volume_m3")
)
"""Every solver keeps to these, or has no vehicle that they could bind. A mode that serves as many orders as it can,
whatever their priority and penalty, has that said in a note."""

PUBLISHED = BASICS - keys("deliveries", "premium priority penalty")
"""The published methods have no such note, so they refuse those."""

WINDOWS = keys("deliveries", "earliest_s latest_s")
ENGINE = (
    BASICS
    | WINDOWS
    | {"objective", "data.trucks"}
    | keys("truck", "count capacity_kg shift_min stops")
    | keys("drone", "batteries swap_s charge_min")
    | keys("depot_drone", "batteries swap_s charge_min")
    | keys("truck", "capacity_m3 parking_s reloads reload_s returns leaves_late max_work_min balance")
    | keys("truck", "break_after_min break_min max_km traffic")
    | keys("deliveries", "windows ordered_s pickup_kg needs shipped_from max_ride_min")
)

_WORDS = dict.fromkeys(WINDOWS, "time windows") | {
    "deliveries.ordered_s": "order times",
    "deliveries.windows": "several time windows",
    "deliveries.shipped_from": "the pickup of a shipment",
}


def unmet(problem: Problem, supported: Collection[str]) -> dict[str, str]:
    """The problem's constraints that are not among those supported, each with words for it."""
    found = dict(_of_settings(problem)) | dict(_of_rows("sites", problem.sites))
    found |= _of_rows("deliveries", problem.deliveries)
    if problem.own_trucks:
        found["data.trucks"] = "data.trucks"
    return {key: words for key, words in found.items() if key not in {*supported, *_ALREADY_MET}}


def require(problem: Problem, who: str, supported: Collection[str]) -> None:
    """Raise if the problem has any constraint that is not among those supported."""
    if found := unmet(problem, supported):
        what = " or ".join({_WORDS.get(key, key): words for key, words in found.items()}.values())
        hint = " The modes truck, hubs and tandem can." if set(found) <= ENGINE else ""
        raise InputError(f"{who} cannot honour {what}. Remove that, or choose another mode or method.{hint}")


def refuse_ride_rules(deliveries: Iterable[Delivery], who: str) -> None:
    """Raise if there is a shipment or a `max_ride_min`, for what builds on the engine and knows neither."""
    if item := next((item for item in deliveries if item.has_ride_rules), None):
        what = "a shipment" if item.shipped_from else "max_ride_min"
        raise InputError(
            f"{who} cannot honour {what} (delivery '{item.id}'). Only a whole day can be planned with one."
        )


def _of_settings(problem: Problem) -> Iterator[tuple[str, str]]:
    settings = problem.settings
    for name, value in settings:
        if not isinstance(value, Section):
            yield from _if_changed(name, value, type(settings).model_fields[name].default)
        elif name == settings.mode or name not in _OTHERS_TABLES:
            for key, inner in value:
                yield from _if_changed(f"{name}.{key}", inner, type(value).model_fields[key].default)


def _if_changed(key: str, value: Any, default: Any) -> Iterator[tuple[str, str]]:
    if value != default:
        shown = {str: f' = "{value}"', int: f" = {value}", bool: f" = {str(value).lower()}"}
        yield key, key + shown.get(type(value), "")


def _of_rows(table: str, rows: tuple[Any, ...]) -> Iterator[tuple[str, str]]:
    for field in fields(rows[0]) if rows else ():
        first = next((row for row in rows if getattr(row, field.name) != field.default), None)
        if first is not None and (field.default is not MISSING or field.default_factory is not MISSING):
            key, noun = f"{table}.{field.name}", "site" if table == "sites" else "delivery"
            yield key, f"{_WORDS.get(key, f'the column {field.name}')} ({noun} '{first.id}' has one)"
