"""Check a plan from its map layers alone: rebuild its problem from them, then test the geometry too."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import shapely

from geodelivery.check import check
from geodelivery.check.highways import check_highways
from geodelivery.check.violation import SLACK_S, Violation, differs
from geodelivery.model.fleet import Fleet, stored_fleet
from geodelivery.model.plan import Drive, Flight, Outcome, Plan, Stop
from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.model.settings import Settings
from geodelivery.model.totals import totals
from geodelivery.model.vehicles import Drone

Layers = Mapping[str, Any]

_SLACK_M = 0.1
_DEPOT_YARD_M = 500.0


def check_layers(layers: Layers) -> list[Violation]:
    """Road speeds and the wind are not in the layers, so each leg's `road_s` and `wind_s` stand in for them."""
    summary = layers["summary"].iloc[0]
    settings = Settings.parse(json.loads(summary["settings"]), "the plan's settings")
    problem = _problem(layers, settings, stored_fleet(summary["fleet"]))
    plan = Plan(
        _records(Outcome, layers["deliveries"]),
        _records(Stop, layers["stops"]),
        _records(Drive, layers["drives"]),
        _records(Flight, layers["flights"]),
        float(summary["makespan_s"]),
    )
    points = {place: point for name in ("deliveries", "sites") for place, point in _points(layers[name])}
    legs = [*plan.drives, *plan.flights]
    used = {stop.place_no for stop in plan.stops} | {leg.from_no for leg in legs} | {leg.to_no for leg in legs}  # type: ignore[attr-defined]
    if unknown := used - set(points):
        return [Violation("coverage", f"The plan goes to places that are in no layer: {sorted(unknown, key=str)}.")]
    violations = check(problem, plan)
    if not {flight.drone_type for flight in plan.flights} <= set(problem.fleet):
        return violations
    violations += _check_points(layers, points)
    violations += _check_drives(layers["drives"], points, problem)
    violations += _check_flights(layers["flights"], points, problem, float(summary["strongest_wind_ms"]))
    violations += _check_airspace(layers["flights"], layers["no_fly"])
    if problem.own_fleet and not violations:
        depots = {site.place for site in problem.sites if site.kind == "depot"}
        violations += check_highways(layers["flights"], layers.get("highways"), depots, settings.dispatch)
    for name, value in totals(problem, plan).items():
        if differs(summary[name], value, SLACK_S):
            violations.append(Violation("summary", f"{name} is {summary[name]:g}, but the layers give {value:g}."))
    return violations


def _records(kind: Any, frame: Any, **renamed: str) -> list[Any]:
    """A layer's rows as records. A null takes the field's default, or else becomes NaN, which fails every check."""
    columns = {
        field.name: frame[renamed.get(field.name, field.name)]
        for field in fields(kind)
        if renamed.get(field.name, field.name) in frame
    }
    optional = {
        field.name
        for field in fields(kind)
        if field.default is None or field.name in ("earliest_s", "latest_s", "ordered_s")
    }
    rows = zip(*(zip(column.tolist(), column.isna()) for column in columns.values()))
    return [
        kind(
            **{
                name: math.nan if null else value
                for name, (value, null) in zip(columns, row)
                if not (null and name in optional)
            }
        )
        for row in rows
    ]


def _points(frame: Any) -> Iterator[tuple[int, Any]]:
    return zip(frame["place_no"].tolist(), frame.geometry)


def _problem(layers: Layers, settings: Settings, own_fleet: Fleet | None) -> Problem:
    """Only the legs that are used are known, so dictionaries stand in for the matrices."""
    drives, flights = layers["drives"], layers["flights"]
    fixed_kmh = settings.truck.speed_kmh
    drive_s: Any = dict(zip(_pairs(drives), drives["length_m"] * 3.6 / fixed_kmh if fixed_kmh else drives["road_s"]))
    fleet = own_fleet.types if own_fleet else settings.drone_types
    fly_s: Any = {kind: {} for kind in fleet}
    for row in flights[flights["drone_type"].isin(fleet)].itertuples():
        fly_s[row.drone_type][row.from_no, row.to_no] = _still_air_s(row.geometry, fleet[row.drone_type]) + row.wind_s
    sites, deliveries = (
        _records(Site, layers["sites"], place="place_no"),
        _records(Delivery, layers["deliveries"], place="place_no"),
    )
    return Problem(
        settings, tuple(sites), tuple(deliveries), drive_s, np.empty(0), np.empty(0), np.empty(0), {}, fly_s, own_fleet
    )


def _pairs(legs: Any) -> Iterator[tuple[int, int]]:
    return zip(legs["from_no"].tolist(), legs["to_no"].tolist())


def _still_air_s(line: Any, drone: Drone) -> float:
    if line is None:
        return math.nan
    steps = np.diff(np.nan_to_num(shapely.get_coordinates(line, include_z=True)[:, 2]))
    up_m, down_m = drone.altitude_m + steps[steps > 0].sum(), drone.altitude_m - steps[steps < 0].sum()
    return up_m / drone.climb_ms + line.length / drone.speed_ms + down_m / drone.descent_ms


def _gap_m(line: Any, start: Any, end: Any) -> tuple[float, float]:
    return shapely.distance(shapely.get_point(line, 0), start), shapely.distance(shapely.get_point(line, -1), end)


def _check_points(layers: Layers, points: dict[int, Any]) -> Iterator[Violation]:
    for name in ("sites", "deliveries", "stops"):
        for row, (place, point) in enumerate(_points(layers[name]), 1):
            if not shapely.distance(point, points[place]) <= _SLACK_M:
                yield Violation("coverage", f"Feature {row} of {name} is not at its place.")


def _check_drives(drives: Any, points: dict[int, Any], problem: Problem) -> Iterator[Violation]:
    walk_m = problem.settings.truck.max_walk_m
    for row in drives.itertuples():
        gaps = _gap_m(row.geometry, points[row.from_no], points[row.to_no])
        for place, gap_m in zip((row.from_no, row.to_no), gaps):
            if not gap_m <= max(walk_m, _DEPOT_YARD_M * (place == problem.depot.place)) + _SLACK_M:
                name = problem.names[place]
                yield Violation("route", f"Drive {row.seq} of {row.vehicle} ends {gap_m:.0f} m from '{name}'.")


def _check_flights(flights: Any, points: dict[int, Any], problem: Problem, wind_ms: float) -> Iterator[Violation]:
    ceiling_m = problem.settings.air.ceiling_m
    for row in flights.itertuples():
        name, line = f"Sortie {row.sortie}, leg {row.seq}", row.geometry
        speed_ms = problem.fleet[row.drone_type].speed_ms
        if not sum(_gap_m(line, points[row.from_no], points[row.to_no])) <= 2 * _SLACK_M:
            yield Violation("route", f"{name} is not drawn from '{row.from_id}' to '{row.to_id}'.")
            continue
        if differs(row.length_m, line.length, _SLACK_M):
            yield Violation("range", f"{name} states {row.length_m:.0f} m, but its line is {line.length:.0f} m.")
        if not line.length / speed_ms + row.wind_s >= line.length / (speed_ms + wind_ms) - SLACK_S:
            yield Violation("timing", f"{name} gains more than the strongest wind can give.")
        if (
            ceiling_m is not None
            and not shapely.get_coordinates(line, include_z=True)[:, 2].max() <= ceiling_m + _SLACK_M
        ):
            yield Violation("airspace", f"{name} is above the ceiling of {ceiling_m:g} m.")


def _check_airspace(flights: Any, no_fly: Any) -> Iterator[Violation]:
    areas = shapely.make_valid(no_fly.geometry.to_numpy())
    for area, flight in shapely.STRtree(flights.geometry.to_numpy()).query(areas, predicate="intersects").T:
        leg, closed = flights.iloc[flight], no_fly.iloc[area]
        yield Violation(
            "airspace", f"Sortie {leg['sortie']}, leg {leg['seq']} enters '{closed['name']}' ({closed['cause']})."
        )
