"""The layers of a plan."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelivery.export.layers import replanned, window_text
from geodelivery.export.layers.activity_and_stop_rows import Timeline
from geodelivery.export.layers.geocoded_and_spots import geocoded_layer, spots_layer
from geodelivery.export.layers.typed_frames import spatial, summary_table, table, with_own_columns
from geodelivery.geo.transforms import WGS84, reproject
from geodelivery.model.dispatch_fleet import fleet_text
from geodelivery.model.door_calls import tries
from geodelivery.model.geocodes import UNKNOWN, Lookup
from geodelivery.model.layers import schema
from geodelivery.model.map_inputs import closure_mark
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import ALWAYS, Pickup, Problem
from geodelivery.model.totals import drone_budget, totals
from geodelivery.model.vehicles import trucks_text
from geodelivery.settings.clock import Clock


def is_of_a_plan(deliveries: Any) -> bool:
    """Whether deliveries are a plan's, and not those of flight paths. Our columns come before any of the user's."""
    return next((name for name in deliveries if name in ("served_by", "launch_sites")), None) == "served_by"


def own_columns(layers: Mapping[str, Any], name: str) -> pd.DataFrame:
    """The columns of the deliveries or the sites that are the user's."""
    names = table([], schema.BY_NAME[name].columns_in(layers)).columns
    return pd.DataFrame(layers[name]).drop(columns=[*names, "geometry"], errors="ignore")


@dataclass(frozen=True, eq=False)
class Scene:
    """What the map adds to a plan. The lines, `risk`, `wind_s` and `footprints` have a row for each drive or flight."""

    crs: Any
    xy: np.ndarray
    walk_m: np.ndarray
    site_columns: pd.DataFrame
    delivery_columns: pd.DataFrame
    drive_lines: list[Any]
    turn_s: list[float]
    flight_lines: list[Any]
    risk: np.ndarray
    wind_s: np.ndarray
    strongest_wind_ms: float
    closed: list[Any]
    notes: list[str]
    conflicts: pd.DataFrame
    footprints: pd.DataFrame | None = None
    periods_s: list[float] | None = None  # when each begins, if they are not the problem's
    credits: str = ""
    lookups: tuple[Lookup, ...] = ()
    spots: np.ndarray | None = None


def plan_layers(problem: Problem, plan: Plan, scene: Scene) -> dict[str, pd.DataFrame]:
    points, names = shapely.points(scene.xy), problem.names

    def layer(name: str, rows: Any, shapes: Any, users_columns: pd.DataFrame | None = None) -> pd.DataFrame:
        is_replanned, has_shipments = plan.replanned_s is not None, _has_ride_rules(problem)
        columns = schema.BY_NAME[name].columns_to_write(is_replanned=is_replanned, has_shipments=has_shipments)
        frame = table(rows, columns, problem.settings.clock)
        return spatial(frame if users_columns is None else with_own_columns(frame, users_columns), shapes, scene.crs)

    used = {stop.place_no for stop in plan.stops} | {flight.from_no for flight in plan.flights}
    sites = [vars(site) | {"place_no": site.place, "used": site.place in used} for site in problem.sites]
    deliveries = _deliveries(problem, plan, scene)
    drives = [
        vars(drive)
        | {
            "from_id": names[drive.from_no],
            "to_id": names[drive.to_no],
            "road_s": drive.free_s,
            "turn_s": turn_s,
            "drawn_m": line.length,
        }
        for drive, line, turn_s in zip(plan.drives, scene.drive_lines, scene.turn_s)
    ]
    flights = layer("flights", _flights(problem, plan, scene), scene.flight_lines)
    of_flights = {"conflicts": scene.conflicts} if problem.settings.rules.flies else {}
    if scene.footprints is not None:
        of_flights["footprints"] = scene.footprints
        for column in ("max_density_km2", "ground_risk_class"):
            flights[column] = scene.footprints[column]
    if scene.spots is not None:
        of_flights["spots"] = spots_layer(problem, scene.xy, scene.spots, scene.crs)
    timeline = Timeline(problem, plan)
    doors = (None if item.located == UNKNOWN else points[item.place] for item in problem.deliveries)
    return {
        "summary": _summary(problem, plan, scene),
        "deliveries": layer("deliveries", deliveries, doors, scene.delivery_columns),
        "sites": layer("sites", sites, (points[site.place] for site in problem.sites), scene.site_columns),
        "stops": layer("stops", timeline.stop_rows(), (points[stop.place_no] for stop in plan.stops)),
        "drives": layer("drives", drives, scene.drive_lines),
        "flights": flights,
        "no_fly": no_fly_layer(scene.closed, scene.crs, problem.settings.clock),
        "activities": timeline.activities(),
        **of_flights,
        **({"geocoded": geocoded_layer(scene.lookups, points[0], scene.crs)} if scene.lookups else {}),
        **{name: pd.DataFrame(rows) for name, rows in plan.tables.items() if rows},
        **replanned.layers_of(plan, problem.settings.clock, points, scene.crs),
    }


def _has_ride_rules(problem: Problem) -> bool:
    return any(item.has_ride_rules for item in problem.deliveries)


def no_fly_layer(closed: list[Any], crs: Any, clock: Clock) -> pd.DataFrame:
    """The layer of closed areas. A closure that has no beginning, no end or no top has a null there."""
    ends = ([None if math.isinf(end) else end for end in (*area.span, area.top_m)] for area in closed)
    rows = (vars(area) | dict(zip(("start_s", "end_s", "top_m"), limits)) for area, limits in zip(closed, ends))
    return spatial(table(rows, schema.NoFly, clock), (area.shape for area in closed), crs)


def _summary(problem: Problem, plan: Plan, scene: Scene) -> pd.DataFrame:
    settings = problem.settings
    row = {"mode": settings.mode, "status": plan.status, **totals(problem, plan), "conflicts": len(scene.conflicts)}
    classes = [] if scene.footprints is None else scene.footprints["ground_risk_class"].astype(float)
    row["ground_risk_class"] = float(np.max(np.array(classes))) if len(classes) else np.nan
    row |= plan.figures | replanned.figures_of(plan, settings.clock)
    if _has_ride_rules(problem):
        row["shipments"] = sum(item.shipped_from is not None for item in problem.deliveries)
    row |= _of_trucks_alone(problem, plan)
    row["saving_s"] = row["truck_alone_makespan_s"] - plan.makespan_s
    row |= _of_budget(problem, plan, row["truck_alone_cost"])
    row |= {
        "objective": settings.objective,
        "start_time": settings.clock.iso(0),
        "fleet": fleet_text(problem.own_fleet),
        "trucks": trucks_text(problem.own_trucks),
        "interrupted": plan.interrupted,
        "unlocated": sum(item.located == UNKNOWN for item in problem.deliveries),
        "activities": sum(map(len, plan.activities.values())),
        "credits": scene.credits,
        "strongest_wind_ms": scene.strongest_wind_ms,
        "winds": "; ".join(" ".join(repr(float(figure)) for figure in step) for step in problem.winds) or "calm",
        "no_fly_marks": " ".join(
            closure_mark(area.shape, area.span, area.floor_m, area.top_m) for area in scene.closed
        ),
        "periods_s": " ".join(
            repr(float(from_s)) for from_s in scene.periods_s or (period.from_s for period in problem.periods)
        ),
    }
    return summary_table(row, settings, scene.notes + plan.notes)


def _of_trucks_alone(problem: Problem, plan: Plan) -> dict[str, float]:
    """The figures of the cheapest and of the quickest day without drones. All are null if nothing is compared."""
    days = {objective: totals(problem, day) for objective, day in plan.trucks_alone.items()}
    sources = {
        "makespan_s": ("makespan", "makespan_s"),
        "served": (problem.settings.objective, "served"),
        "cost": ("cost", "cost"),
        "trucks_used": ("cost", "trucks_used"),
        "co2_kg": ("cost", "co2_kg"),
        "penalty_cost": ("cost", "penalty_cost"),
        "quickest_trucks": ("makespan", "trucks_used"),
    }
    figures = {name: float(days[day][figure]) if days else np.nan for name, (day, figure) in sources.items()}
    plans = (plan, *plan.trucks_alone.values())
    served = [{outcome.id for outcome in day.outcomes if outcome.served_by} for day in plans]
    figures["other_orders"] = float(len(set.union(*served) - set.intersection(*served))) if days else np.nan
    return {f"truck_alone_{name}": value for name, value in figures.items()}


def _of_budget(problem: Problem, plan: Plan, alone_cost: float) -> dict[str, float]:
    """What the plan's drones may cost, or if it has none, those that come nearest to paying."""
    flown = plan if plan.flights else plan.nearest_to_paying
    if flown is None or not plan.trucks_alone:
        return {"drone_budget": np.nan, "drones_in_budget": np.nan}
    figures = totals(problem, flown)
    return {"drone_budget": drone_budget(figures, alone_cost), "drones_in_budget": float(figures["drones_used"])}


def _deliveries(problem: Problem, plan: Plan, scene: Scene) -> list[dict[str, Any]]:
    rows, lookups = [], {lookup.id: lookup for lookup in scene.lookups if lookup.is_an_order}
    for item, outcome, walk_m in zip(problem.deliveries, plan.outcomes, _walks_m(problem, plan, scene)):
        row = vars(item) | vars(outcome) | {"place_no": item.place, "walk_m": walk_m}
        if item.located == UNKNOWN:
            row |= {"located": None, "walk_m": None}
            row |= {"reason": lookups[item.id].reason} if item.id in lookups and not outcome.event else {}
        row["earliest_s"] = item.earliest_s or None
        row["needs"] = "; ".join(item.needs) or None
        if outcome.delivered_s is not None:
            row["wait_s"] = outcome.delivered_s - item.ordered_s
        if item.windows:
            row["windows_s"] = window_text.in_seconds(item.windows)
            row["window"] = window_text.on_the_clock(item.windows, problem.settings.clock)
        rows.append(row | _of_pickup(item.shipped_from, scene, problem.settings.clock) if item.shipped_from else row)
    return rows


def _of_pickup(pickup: Pickup, scene: Scene, clock: Clock) -> dict[str, Any]:
    """The start is in degrees, so that it stays true if the layer is saved in another CRS."""
    start = reproject(shapely.Point(scene.xy[pickup.place]), CRS.from_user_input(scene.crs), WGS84)
    row = {"from_id": pickup.id, "from_lon": start.x, "from_lat": start.y, "from_no": pickup.place}
    row |= {"from_service_s": pickup.service_s, "to_id": pickup.to_id}
    if pickup.windows != ALWAYS:
        row["from_windows_s"] = window_text.in_seconds(pickup.windows)
        row["from_window"] = window_text.on_the_clock(pickup.windows, clock)
    return row


def _walks_m(problem: Problem, plan: Plan, scene: Scene) -> Iterator[float]:
    """For each delivery, the distance from its truck to the door.

    Trucks of unlike size may stop on different roads. A delivery's own truck counts, or else any that is there.
    """
    by_truck: dict[tuple[str | None, int], float] = {}
    by_place: dict[int, float] = {}
    for drive, line in sorted(zip(plan.drives, scene.drive_lines), key=lambda pair: (pair[0].vehicle, pair[0].seq)):
        walk_m = math.dist(line.coords[-1][:2], scene.xy[drive.to_no])
        by_truck[drive.vehicle, drive.to_no] = walk_m
        by_place[drive.to_no] = walk_m
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        yield by_truck.get((outcome.vehicle, item.place), by_place.get(item.place, scene.walk_m[item.place]))


def _flights(problem: Problem, plan: Plan, scene: Scene) -> list[dict[str, Any]]:
    """The rows of the flights layer.

    An end of a leg is named for the parcel that is delivered there, or else for its place.
    """
    flown = sorted(
        (outcome for _, outcome in tries(problem, plan) if outcome.sortie), key=lambda outcome: outcome.delivered_s or 0
    )
    by_sortie = grouped(flown, lambda outcome: outcome.sortie)
    parcels = {
        (sortie, seq): outcome.id for sortie, outcomes in by_sortie.items() for seq, outcome in enumerate(outcomes, 1)
    }
    return [
        vars(flight)
        | {"from_id": parcels.get((flight.sortie, flight.seq - 1), problem.names[flight.from_no])}
        | {"to_id": parcels.get((flight.sortie, flight.seq), problem.names[flight.to_no])}
        | {"max_probability": risk[0], "mean_probability": risk[1], "wind_s": wind_s}
        | {"altitude_m": problem.level_m(flight)}
        | _ground_under(line, problem.level_m(flight))
        for flight, line, risk, wind_s in zip(plan.flights, scene.flight_lines, scene.risk, scene.wind_s)
    ]


def _ground_under(line: Any, altitude_m: float) -> dict[str, float]:
    heights = shapely.get_coordinates(line, include_z=True)[[0, -1], 2] - altitude_m
    return dict(zip(("from_ground_m", "to_ground_m"), heights))
