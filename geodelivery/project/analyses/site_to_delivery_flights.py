"""Flight paths on their own, with no roads and no plan."""

import math
from typing import Any

import numpy as np
import shapely

from geodelivery.air.sky import Sky
from geodelivery.analysis.accumulated_rasters import Accumulation
from geodelivery.analysis.reach import from_each, reachable_area
from geodelivery.export.layers.plan_layers import no_fly_layer
from geodelivery.export.layers.typed_frames import spatial, summary_table, table
from geodelivery.export.rasters.raster import Raster, cost_raster
from geodelivery.export.results.analysis_result_classes import FlightPaths
from geodelivery.jit.compiled import in_threads
from geodelivery.model.layers import analyses
from geodelivery.model.problem import Site
from geodelivery.project.analyses.feasible_round_trips import Trips, delivery_rows, round_trips
from geodelivery.project.analyses.steps_of_every_analysis import ALL_DAY_AT_ONE_LEVEL, Survey, at_places
from geodelivery.project.inputs import Inputs
from geodelivery.read.places.sites_and_deliveries import Places

ACCUMULATED, DIRECTION = "Accumulated cost", "Way back to the site"


def survey_paths(inputs: Inputs, survey: Survey, with_rasters: bool) -> FlightPaths:
    for role in ("sites", "deliveries"):
        inputs.every(role)
    # Paths between all deliveries would bury those from the sites, so they are drawn only on request.
    asked = "launch_at_deliveries" in inputs.settings.drone.model_fields_set
    inputs = inputs.changed(ALL_DAY_AT_ONE_LEVEL | ({} if asked else {"drone.launch_at_deliveries": False}))
    places, sky, trips = survey.places(inputs), survey.sky(inputs), round_trips(inputs, survey)
    sites = [site for site in places.sites if site.launch]
    areas = _reachable_areas(inputs, survey, places.xy[[site.place for site in sites]])
    reach = [{"id": site.id, "area_km2": area.area / 1e6} for site, area in zip(sites, areas)]
    figures = {"paths": len(trips.found), "reachable": len({trip.to_id for trip in trips.found})}
    layers = {
        "summary": summary_table(figures, inputs.settings, survey.notes),
        "paths": _paths_layer(trips),
        "deliveries": at_places(
            table(delivery_rows(inputs, survey, trips), analyses.Deliveries), places, places.deliveries
        ),
        "sites": at_places(table(map(vars, places.sites), analyses.Sites), places, places.sites),
        "reach": spatial(table(reach, analyses.Reach), areas, places.crs),
        "no_fly": no_fly_layer(sky.closed, places.crs, inputs.settings.clock),
    }
    return FlightPaths(layers, _rasters(sky, places, sites) if with_rasters else {})


def _paths_layer(trips: Trips) -> Any:
    sky, rows, lines, lengths_m = trips.sky, [], [], trips.paths.lengths_m
    for trip in trips.found:
        path = trips.paths.flown(trip.row, trip.way)
        values = {"length_m": lengths_m[trip.row, trip.way], "back_m": lengths_m[trip.row, 1 - trip.way]}
        values |= {"straight_m": math.dist(path[0], path[-1]), "cost": sky.cost_of(path)}
        rows.append(trip._asdict() | values | {"battery_left": 1 - trip.energy_wh / sky.drone.battery_wh})
        lines.append(sky.line(np.ascontiguousarray(path), sky.drone.altitude_m))
    rows = [row | {"max_probability": risk[0], "mean_probability": risk[1]} for row, risk in zip(rows, sky.risk(lines))]
    return spatial(table(rows, analyses.Paths), lines, sky.area.crs)


def _reachable_areas(inputs: Inputs, survey: Survey, xy: np.ndarray) -> list[Any]:
    sky, drone = survey.sky_for_reach(inputs), inputs.settings.drone
    if sky.is_too_windy_for(drone):
        return [shapely.MultiPolygon()] * len(xy)
    found = from_each(sky, xy, sky.reach_m(drone), survey.progress)
    return [reachable_area(sky, trips, site) for trips, site in zip(found, xy)]


def _rasters(sky: Sky, places: Places, sites: list[Site]) -> dict[str, Raster]:
    grid, credit = sky.costs.as_shown(), sky.data.credit
    rasters = {"cost": cost_raster(grid, credit)}
    if not sites:
        return rasters
    totals, directions = np.full((2, len(sites), *grid.values.shape), np.nan, np.float32)
    medium, reach_m = sky.media("cheapest")[0], sky.reach_m(sky.drone)

    def fill(band: int) -> None:
        found = Accumulation.around(sky, medium, places.xy[sites[band].place], reach_m)
        totals[band][found.window], directions[band][found.window] = found.cost(), found.direction()

    in_threads(fill, range(len(sites)))
    place = ([site.id for site in sites], grid.transform, places.crs)
    return rasters | {
        "accumulated": Raster(totals, *place, "accumulated", ACCUMULATED, sky.cost_unit[0], credit),
        "direction": Raster(directions, *place, "direction", DIRECTION, "°", credit),
    }
