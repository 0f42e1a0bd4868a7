"""The geometry of a saved plan: points at their places, and lines between them."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from geodelivery.check.drones.flight_legs import sorties_on_record
from geodelivery.check.layers.highways import check_highways
from geodelivery.check.layers.integrity import features
from geodelivery.check.layers.rebuild_plan import Layers, has_spots, periods_of, still_air_s
from geodelivery.check.violation import SLACK_M, SLACK_S, Violation, differs
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.settings.size_limits import DEPOT_YARD_M


def check_lines(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    flights = layers["flights"]
    points = {}
    if plan.replanned_s is not None:  # An order may have moved since.
        points = dict(zip(flights["to_no"].tolist(), shapely.get_point(flights.geometry.to_numpy(), -1)))
        points |= dict(_points(layers["stops"]))
    points |= dict(_starts(layers))
    points |= {place: point for name in ("deliveries", "sites") for place, point in _points(layers[name]) if point}
    spots = dict(_points(layers["spots"])) if has_spots(problem.settings) else {}
    yield from _check_points(layers, points)
    yield from _check_spots(layers, points, problem)
    yield from _check_drives(layers["drives"], points, problem, plan)
    yield from _check_walks(layers)
    yield from _check_flights(
        flights, points | spots, problem, plan, float(layers["summary"]["strongest_wind_ms"].iloc[0])
    )
    yield from _check_heights(flights, problem, plan)
    if problem.own_fleet:
        depots = {site.place for site in problem.sites if site.kind == "depot"}
        ahead = flights[~flights["sortie"].isin(sorties_on_record(plan))]
        yield from check_highways(ahead, layers["highways"], depots, problem.settings.dispatch)


def _points(frame: Any) -> Iterator[tuple[int, Any]]:
    return zip(frame["place_no"].tolist(), frame.geometry)


def _starts(layers: Layers) -> Iterator[tuple[int, Any]]:
    """The place and the point at which each shipment is picked up."""
    if schema.SHIPMENTS.is_in(layers) and len(rows := layers["deliveries"].dropna(subset="from_no")):
        degrees = rows[["from_lon", "from_lat"]].to_numpy(float).T
        yield from zip(
            map(int, rows["from_no"]), shapely.points(*transformer(WGS84, rows.crs).where_possible(*degrees))
        )


def _gap_m(line: Any, start: Any, end: Any) -> tuple[float, float]:
    return shapely.distance(shapely.get_point(line, 0), start), shapely.distance(shapely.get_point(line, -1), end)


def _check_points(layers: Layers, points: dict[int, Any]) -> Iterator[Violation]:
    for name in ("sites", "deliveries", "stops", *["attempts"] * schema.REPLANNED.is_in(layers)):
        for row, (place, point) in enumerate(_points(layers[name]), 1):
            if point is not None and not shapely.distance(point, points.get(place)) <= SLACK_M:
                yield Violation("coverage", f"Feature {row} of {name} is not at its place.")
    for place, point in _starts(layers):
        if not shapely.distance(point, points[place]) <= SLACK_M:
            yield Violation("coverage", f"A from_lon and from_lat of deliveries are not at their place, {place}.")


def _check_spots(layers: Layers, points: dict[int, Any], problem: Problem) -> Iterator[Violation]:
    """Check the layer of spots. What stands around a spot is not in the layers, so only its place is checked."""
    for row in layers["spots"].itertuples() if has_spots(problem.settings) else ():
        item, offset_m = problem.delivery_named.get(row.id), shapely.distance(row.geometry, points.get(row.place_no))
        is_its_own = item is not None and item.place == row.place_no and not differs(offset_m, row.offset_m, SLACK_M)
        if not (is_its_own and offset_m <= problem.settings.air.spot_within_m + SLACK_M):
            yield Violation("coverage", f"The spot of '{row.id}' is not by its address.")


def _check_drives(drives: Any, points: dict[int, Any], problem: Problem, plan: Plan) -> Iterator[Violation]:
    if not len(drives):
        return
    yards = {place for truck in problem.trucks for place in (truck.depot, truck.end)}
    for row in drives.itertuples():
        name = f"Drive {row.seq} of {row.vehicle}"
        line = row.geometry
        truck = problem.truck_named(row.vehicle)
        assert truck is not None
        for place, gap_m in zip((row.from_no, row.to_no), _gap_m(line, points[row.from_no], points[row.to_no])):
            yard_m = DEPOT_YARD_M if place in yards else 0
            if not gap_m <= max(truck.type.max_walk_m, yard_m) + SLACK_M:
                yield Violation("route", f"{name} ends {gap_m:.0f} m from '{problem.names[place]}'.")
        is_new = not plan.is_on_record(row.start_s)
        if (
            is_new
            and "turn_s" in drives
            and not any(abs(row.turn_s - turn_s) <= SLACK_S for turn_s in (0, truck.type.u_turn_s))
        ):
            yield Violation("timing", f"{name} takes {row.turn_s} s to turn round, which is not truck.u_turn_s.")
        # Roads may state lengths other than those drawn. The first release did not keep the drawn one.
        has_own = "drawn_m" in drives
        if differs(line.length, row.drawn_m, SLACK_M) if has_own else line.length > 3 * row.length_m + 1000:
            planned_m = row.drawn_m if has_own else row.length_m
            yield Violation(
                "route", f"{name} was planned along {planned_m:.0f} m, but is drawn as {line.length:.0f} m."
            )
    in_order = drives.sort_values(["vehicle", "seq"]).itertuples()
    for before, after in itertools.pairwise(in_order):
        gap_m = shapely.distance(shapely.get_point(before.geometry, -1), shapely.get_point(after.geometry, 0))
        if before.vehicle == after.vehicle and gap_m > SLACK_M:
            yield Violation("route", f"Drive {after.seq} of {after.vehicle} does not begin where the last one ends.")


def _check_walks(layers: Layers) -> Iterator[Violation]:
    """Check that each `walk_m` is the distance from where a truck stops for it. Unlike trucks may stop apart."""
    deliveries = layers["deliveries"]
    drives = layers["drives"].sort_values(["vehicle", "seq"])
    ends = shapely.get_point(drives.geometry.to_numpy(), -1)
    of_any = dict(zip(drives["to_no"], ends))
    of_own = dict(zip(zip(drives["vehicle"], drives["to_no"]), ends))
    kerbs = [of_own.get(key, of_any.get(key[1])) for key in zip(deliveries["vehicle"], deliveries["place_no"])]
    walk_m = shapely.distance(deliveries.geometry.to_numpy(), np.array(kerbs))
    if (wrong := ~np.isnan(walk_m) & ~(abs(deliveries["walk_m"].to_numpy(float) - walk_m) <= SLACK_M)).any():
        yield Violation("layers", f"deliveries, {features(wrong)}: walk_m is not the way from the truck.")


def _check_flights(
    flights: Any, points: dict[int, Any], problem: Problem, plan: Plan, wind_ms: float
) -> Iterator[Violation]:
    on_record = sorties_on_record(plan)
    for period, row in zip(periods_of(problem, flights), flights.itertuples()):
        accepted = (1.0 if row.sortie in on_record else problem.settings.weather.max_probability) + 1e-5
        name, line, drone = f"Sortie {row.sortie}, leg {row.seq}", row.geometry, problem.fleet[row.drone_type]
        # A spot may have moved since its flight, with the map.
        moved_m = 2 * problem.settings.air.spot_within_m * (row.sortie in on_record and has_spots(problem.settings))
        if not sum(_gap_m(line, points[row.from_no], points[row.to_no])) <= 2 * (SLACK_M + moved_m):
            yield Violation("route", f"{name} is not drawn from '{row.from_id}' to '{row.to_id}'.")
            continue
        if differs(row.length_m, line.length, SLACK_M):
            yield Violation("range", f"{name} states {row.length_m:.0f} m, but its line is {line.length:.0f} m.")
        if not line.length / drone.speed_ms + row.wind_s >= line.length / (drone.speed_ms + wind_ms) - SLACK_S:
            yield Violation("timing", f"{name} gains more than the strongest wind can give.")
        # The problem keeps one time for each pair of places, so one sortie's line could hide behind another's.
        planned_s = period.fly_s[row.drone_type][row.from_no, row.to_no]
        if differs(still_air_s(line, drone) + row.wind_s, planned_s):
            yield Violation("timing", f"{name} is not drawn or timed as the other flights between its places are.")
        highest, mean = (
            float(np.nan if value is None else value) for value in (row.max_probability, row.mean_probability)
        )
        if not (mean - 1e-5 <= highest <= accepted or (np.isnan(highest) and np.isnan(mean))):
            yield Violation(
                "airspace", f"{name} meets a chance of bad weather of {highest:.0%}, and {mean:.0%} on average."
            )


def _check_heights(flights: Any, problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Check the height at which each leg is drawn.

    With terrain a leg begins and ends at its height over the ground. Climbs in between show in its time.
    """
    ceiling_m = problem.settings.air.ceiling_m
    on_record = sorties_on_record(plan)
    for leg, row in zip(plan.flights, flights.itertuples()):
        name, heights = (
            f"Sortie {row.sortie}, leg {row.seq}",
            shapely.get_coordinates(row.geometry, include_z=True)[:, 2],
        )
        if ceiling_m is not None and leg.sortie not in on_record and not heights.max() <= ceiling_m + SLACK_M:
            yield Violation("airspace", f"{name} is above the ceiling of {ceiling_m:g} m.")
        if {"from_ground_m", "to_ground_m"} <= set(flights.columns):
            altitude_m = problem.level_m(leg)
            ground_m = np.array([row.from_ground_m, row.to_ground_m], float)
            if not np.allclose(heights[[0, -1]] - altitude_m, ground_m, rtol=0, atol=SLACK_M, equal_nan=True):
                yield Violation("airspace", f"{name} is not drawn at its height of {altitude_m:g} m over the ground.")
