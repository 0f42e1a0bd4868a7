"""A saved plan's layers as the problem and the plan that they stand for."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.model.activities import Activity
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.flight.legs_by_period import NEVER, Period, WindStep
from geodelivery.model.geocodes import EXACT, UNKNOWN
from geodelivery.model.layers import schema
from geodelivery.model.plan import Attempt, Drive, Event, Flight, Outcome, Plan, Ride, grouped
from geodelivery.model.problem import ALWAYS, Delivery, Pickup, Problem, Site, Window
from geodelivery.model.vehicles import Vehicle
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck

Layers = Mapping[str, Any]


def plan_of(layers: Layers) -> Plan:
    """The plan as it is saved. `upgraded` adds what an earlier release left out."""
    activities = records(Activity, layers["activities"].sort_values("seq")) if schema.ACTIVITIES.is_in(layers) else []
    by_vehicle = grouped(activities, lambda activity: activity.vehicle)
    plan = Plan(
        records(Outcome, layers["deliveries"]),
        {name: by_vehicle[name] for name in layers["activities"]["vehicle"].unique()} if activities else {},
        records(Drive, layers["drives"]),
        records(Flight, layers["flights"]),
        float(layers["summary"]["makespan_s"].iloc[0]),
    )
    if schema.REPLANNED.is_in(layers):
        plan.replanned_s = float(layers["summary"]["replanned_s"].iloc[0])
        plan.events = records(Event, layers["events"])
        plan.attempts = records(Attempt, layers["attempts"])
        plan.rides = records(Ride, layers["rides"])
    return plan


def problem_of(
    layers: Layers, settings: Settings, own_fleet: Fleet | None, own_trucks: tuple[Vehicle, ...] | None
) -> Problem:
    """The problem that a saved plan solves. It knows only the drives and the legs that the plan uses."""
    flights = layers["flights"]
    fleet = own_fleet.types if own_fleet else settings.drone_types
    starts_s = [float(word) for word in layers["summary"].iloc[0].get("periods_s", "0").split()]
    fly_s: list[dict[str, dict[tuple[int, int], float]]] = [{kind: {} for kind in fleet} for _ in starts_s]
    periods = tuple(Period(from_s, seconds, NEVER, NEVER) for from_s, seconds in zip(starts_s, fly_s))
    sites = tuple(records(Site, layers["sites"], place="place_no"))
    rows = records(Delivery, layers["deliveries"], place="place_no", windows="windows_s", shipped_from="")
    deliveries = _as_found(layers, settings, _with_pickups(layers, tuple(map(_parsed, rows))))
    winds = _winds(layers, len(periods))
    problem = Problem(settings, sites, deliveries, own_fleet=own_fleet, own_periods=periods, winds=winds)
    drives = layers["drives"]
    if schema.REPLANNED.is_in(layers):
        named = {thing.place for thing in (*sites, *deliveries)}
        used = [*zip(layers["attempts"]["place_no"], layers["attempts"]["id"])]
        used += zip(layers["stops"]["place_no"], layers["stops"]["place"])
        used += zip(flights["to_no"][flights["landed"].astype(bool)], flights["to_id"][flights["landed"].astype(bool)])
        problem = replace(problem, other_names={place: name for place, name in used if place not in named})
        drives = drives[drives["start_s"] >= layers["summary"]["replanned_s"].iloc[0]]
    for period, row in zip(periods_of(problem, flights), flights.itertuples()):
        seconds = still_air_s(row.geometry, fleet[row.drone_type]) + row.wind_s
        fly_s[periods.index(period)][row.drone_type][row.from_no, row.to_no] = seconds
    if not own_trucks:
        return replace(problem, saved_drives=(_drives(drives, settings.truck),))
    trucks = tuple(replace(truck, roads=number) for number, truck in enumerate(own_trucks))
    saved = tuple(_drives(drives[drives["vehicle"] == truck.id], truck.type) for truck in trucks)
    return replace(problem, own_trucks=trucks, saved_drives=saved)


def has_spots(settings: Settings) -> bool:
    return bool(settings.air.clear_m and settings.rules.flies)


def is_unlocated(layers: Layers) -> np.ndarray:
    """For each delivery, whether its address was not found."""
    deliveries = layers["deliveries"]
    return deliveries["located"].isna().to_numpy() if "located" in deliveries else np.zeros(len(deliveries), bool)


def _as_found(layers: Layers, settings: Settings, deliveries: tuple[Delivery, ...]) -> tuple[Delivery, ...]:
    items = [replace(item, located=UNKNOWN) if is_so else item for item, is_so in zip(deliveries, is_unlocated(layers))]
    if not has_spots(settings):
        return tuple(items)
    roomy = set(layers["spots"]["id"])
    return tuple(replace(item, has_room=item.id in roomy or item.located not in EXACT) for item in items)


def _winds(layers: Layers, periods: int) -> tuple[WindStep, ...]:
    """The steps of the wind. A plan that does not list them has only its strongest, which holds if nothing changes."""
    summary = layers["summary"].iloc[0]
    if schema.WINDS.is_in(layers):
        steps = [] if summary["winds"] == "calm" else summary["winds"].split("; ")
        return tuple(WindStep(*map(float, step.split())) for step in steps)
    if periods > 1 or schema.REPLANNED.is_in(layers):
        return ()
    return (WindStep(-math.inf, math.inf, float(summary["strongest_wind_ms"])),)


def periods_of(problem: Problem, flights: Any) -> list[Period]:
    """For each leg, the period in which its sortie takes off."""
    first = flights[flights["seq"] == 1]
    takeoffs_s = dict(zip(first["sortie"], first["start_s"]))
    return [problem.periods[problem.period_at(takeoffs_s[sortie])] for sortie in flights["sortie"]]


def _drives(drives: Any, truck: Truck) -> dict[tuple[int, int], tuple[float, float]]:
    times_s = drives["road_s"]
    if truck.speed_kmh:
        times_s = drives["length_m"] * 3.6 / truck.speed_kmh + drives.get("turn_s", 0)
    return dict(zip(zip(drives["from_no"].tolist(), drives["to_no"].tolist()), zip(times_s, drives["length_m"])))


def _parsed(item: Any) -> Delivery:
    """A delivery whose skills and windows are still the text of their cells."""
    if item.needs:
        item = replace(item, needs=tuple(skill.strip() for skill in item.needs.split(";")))
    if item.windows:
        item = replace(item, windows=_windows(item.windows))
    return item


def _windows(text: str) -> tuple[Window, ...]:
    spans = (span.split("-", 1) for span in text.split("; "))
    return tuple((float(opens), float(closes or math.inf)) for opens, closes in spans)


def _with_pickups(layers: Layers, deliveries: tuple[Delivery, ...]) -> tuple[Delivery, ...]:
    if not schema.SHIPMENTS.is_in(layers):
        return deliveries
    items, is_shipment = list(deliveries), layers["deliveries"]["from_no"].notna().to_numpy()
    columns = {"id": "from_id", "place": "from_no", "windows": "from_windows_s", "service_s": "from_service_s"}
    for row, pickup in zip(np.flatnonzero(is_shipment), records(Pickup, layers["deliveries"][is_shipment], **columns)):
        windows = _windows(pickup.windows) if isinstance(pickup.windows, str) else ALWAYS
        items[row] = replace(items[row], shipped_from=replace(pickup, windows=windows))
    return tuple(items)


def records(kind: Any, frame: Any, **renamed: str) -> list[Any]:
    """A layer's rows as records. A null takes the field's default."""
    names = {field.name: column for field in fields(kind) if (column := renamed.get(field.name, field.name)) in frame}
    whole = {field.name for field in fields(kind) if field.type in (int, int | None)}
    columns = (frame[column].to_numpy() for column in names.values())
    rows = zip(*(zip(cells.tolist(), pd.isna(cells).tolist()) for cells in columns))
    return [
        kind(**{name: int(value) if name in whole else value for name, (value, null) in zip(names, row) if not null})
        for row in rows
    ]


def still_air_s(line: Any, drone: Drone) -> float:
    """The time of a leg without wind or load, at the drone's own level."""
    steps = np.diff(shapely.get_coordinates(line, include_z=True)[:, 2]) if line.has_z else np.zeros(0)
    if not np.isfinite(steps).all():
        return math.nan
    up_m, down_m = drone.altitude_m + steps[steps > 0].sum(), drone.altitude_m - steps[steps < 0].sum()
    return up_m / drone.climb_ms + line.length / drone.speed_ms + down_m / drone.descent_ms
