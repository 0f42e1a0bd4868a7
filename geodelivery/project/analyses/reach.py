"""Where drones and trucks get to from the sites: rasters, isochrones, service areas, and each address's times."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import rasterio.features
import shapely

from geodelivery.air.sky import Sky
from geodelivery.analysis import contours
from geodelivery.analysis.reach import Coverage, from_each, in_the_air
from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.export.rasters.raster import Raster, raster_of
from geodelivery.export.results.analysis_result_classes import Reach
from geodelivery.model.layers import analyses
from geodelivery.model.layers.layer_base_class import Layer
from geodelivery.model.map_inputs import Grid
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Site
from geodelivery.project.analyses.feasible_round_trips import Trip, delivery_rows, round_trips
from geodelivery.project.analyses.site_to_delivery_flights import ACCUMULATED, DIRECTION
from geodelivery.project.analyses.steps_of_every_analysis import ALL_DAY_AT_ONE_LEVEL, Survey, at_places, needs_sites
from geodelivery.project.analyses.truck_reach import Trucks, trucks_from_sites
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.settings.inputs_by_task import AIR_ROLES

_TOWN_MS = 10.0
"""About a truck's speed, by which its isochrones are smoothed."""


class _Times(NamedTuple):
    """The times of drones or of trucks.

    `nearest` has the sites' numbers, and `outlined` turns a raster into polygons.
    """

    time_s: Grid
    nearest: Grid
    speed_ms: float
    outlined: Callable[[Grid], Any]


def survey_reach(inputs: Inputs, survey: Survey) -> Reach:
    needs_sites(inputs, "reach")
    inputs = inputs.changed(ALL_DAY_AT_ONE_LEVEL | {"drone.launch_at_deliveries": False})
    places, area, trucks = survey.places(inputs), survey.area(inputs), trucks_from_sites(inputs, survey)
    survey.notes += ["`reach` flies [drone], and does not read data.fleet."] * bool(inputs.data["fleet"])
    if trucks:
        survey.also = trucks.bounds_within(60 * max(inputs.settings.reach.minutes))
    deliveries, sky = _delivery_rows(inputs, survey, trucks), survey.sky_for_reach(inputs)
    reasons = {site.id: why_grounded(site, sky, places) for site in places.sites}
    coverage = _coverage(sky, places, reasons, survey)
    cells, xy = sky.costs.grid, places.xy[[site.place for site in places.sites if not reasons[site.id]]]
    time_s, nearest = replace(cells, values=coverage.time_s), replace(cells, values=coverage.nearest)
    times = {"drone": _Times(time_s, nearest, sky.drone.speed_ms, lambda excess: in_the_air(sky, excess, xy))}
    if trucks:
        survey.progress("Reach of the trucks", 0.0)
        time_s, nearest = (replace(cells, values=values) for values in trucks.on_cells(cells))
        nearest.values[time_s.values > 60 * max(inputs.settings.reach.minutes)] = np.nan  # Roads go on for ever.
        times["truck"] = _Times(time_s, nearest, _TOWN_MS, contours.outline)
    survey.progress("Isochrones", 0.0)
    layers = _areas(times, sky, places, area) | survey.area_layer(inputs)
    if area is not None:
        _keep_to(area, cells, coverage, times)
        survey.notes += ["No site reaches into data.area."] * bool(np.isnan(coverage.time_s).all())
    sites = [
        vars(site) | {"number": number, "reason": reasons[site.id], "truck_reason": trucks and trucks.reasons[site.id]}
        for number, site in enumerate(places.sites, 1)
    ]
    layers["sites"] = at_places(table(sites, analyses.ReachSites), places, places.sites)
    layers["deliveries"] = at_places(table(deliveries, analyses.ReachDeliveries), places, places.deliveries)
    rasters, served = _rasters(inputs, sky, places, coverage, times.get("truck")), layers["service_areas"]
    saved_s = rasters["saved_s"].values[~np.isnan(rasters["saved_s"].values)] if trucks else np.empty(0)
    figures = {
        "cell_m": cells.transform.a,
        "area_km2": served["area_km2"][served["by"] == "drone"].sum(),
        "people": served["people"][served["by"] == "drone"].sum() if sky.data.census else np.nan,
        "reachable": sum(row["reason"] is None for row in deliveries),
        "drone_quicker_share": (saved_s > 0).mean() if len(saved_s) else np.nan,
    }
    return Reach(survey.finished("reach", inputs, figures, layers, ("roads", *AIR_ROLES)), rasters)


def why_grounded(site: Site, sky: Sky, places: Places) -> str | None:
    xy = places.xy[[site.place]]
    if not site.launch:
        return "its `launch` is false"
    if sky.regions(xy)[0] < 0:
        return sky.why_closed(xy)[0]
    if not sky.reach_m(sky.drone):
        return "the battery does not last two climbs and two descents"
    return sky.windbound({"drone": sky.drone}).get("drone")


def _coverage(sky: Sky, places: Places, reasons: dict[str, str | None], survey: Survey) -> Coverage:
    """The rasters over all sites. A site that turns out to reach no cell gets its reason here."""
    numbers = [number for number, site in enumerate(places.sites, 1) if not reasons[site.id]]
    sites = [places.sites[number - 1] for number in numbers]
    xy, waiting = places.xy[[site.place for site in sites]], iter(sites)

    def noted(found: Any) -> Any:
        site = next(waiting)
        if np.isnan(found.rasters["accumulated"]).all():
            reasons[site.id] = "closed areas leave less room around it than one cell"
        elif np.isnan(found.rasters["time_s"]).all():
            wind = f", in a wind of up to {sky.strongest_wind_ms:.3g} m/s" if sky.wind else ""
            reasons[site.id] = f"the battery lasts no round trip with a full load{wind}"
        return found

    found = from_each(sky, xy, sky.reach_m(sky.drone), survey.progress)
    return Coverage.of(sky.costs.grid.values.shape, map(noted, found), numbers)


def _delivery_rows(inputs: Inputs, survey: Survey, trucks: Trucks | None) -> list[dict[str, Any]]:
    """A row for each delivery.

    Each with its own parcel and along the very paths of a plan, and so not from the rasters.
    """
    places, trips, drone = survey.places(inputs), round_trips(inputs, survey), inputs.settings.drone
    sites = {site.place: site for site in places.sites[::-1] if site.launch and site.place not in trips.grounded}
    found = [trip for trip in trips.found if trip.origin in sites]
    found += [
        Trip(sites[item.place].id, item.id, item.place, -1, 0, 0.0, 0.0, 0.0)
        for item in places.deliveries
        if item.place in sites and not item.why_not_on(drone)
    ]
    rows, trips_to = delivery_rows(inputs, survey, trips._replace(found=found)), grouped(found, lambda trip: trip.to_id)
    for row, item in zip(rows, places.deliveries):
        if quickest := min(trips_to.get(item.id, ()), key=lambda trip: trip.out_s, default=None):
            row |= {"site": quickest.from_id, "time_s": quickest.out_s, "energy_wh": quickest.energy_wh}
        if trucks and (drive := trucks.to_place(item.place)):
            row |= {"truck_site": drive[0], "truck_time_s": drive[1]}
            row["saved_s"] = drive[1] - quickest.out_s if quickest else None
    return rows


def _areas(times: dict[str, _Times], sky: Sky, places: Places, area: Any) -> dict[str, Any]:
    """The layers of isochrones and service areas.

    An isochrone holds all that is within its time, and so the smaller ones too.
    """
    isochrones, service_areas = [], []
    for by, vehicle_times in times.items():
        for minutes in sorted(set(sky.settings.reach.minutes), reverse=True):
            excess = contours.excess_over(vehicle_times.time_s, 60 * minutes, 1 / vehicle_times.speed_ms)
            isochrones.append(({"by": by, "minutes": minutes}, vehicle_times.outlined(excess)))
        for number, excess in contours.classes_of(vehicle_times.nearest):
            service_areas.append(({"id": places.sites[number - 1].id, "by": by}, vehicle_times.outlined(excess)))
    isochrones.sort(key=lambda entry: (entry[0]["by"], entry[0]["minutes"]))

    def counted(entries: list[tuple[dict[str, Any], Any]], layer: type[Layer]) -> Any:
        shapes = [shape if area is None else contours.as_polygons(shape.intersection(area)) for _, shape in entries]
        census, xy = sky.data.census, places.xy[[item.place for item in places.deliveries]]
        people = contours.people_in(shapes, census, sky.costs.grid) if census else [np.nan] * len(shapes)
        shapely.prepare(shapes)
        rows = [
            row | {"area_km2": shape.area / 1e6, "people": count, "addresses": shapely.intersects_xy(shape, xy).sum()}
            for (row, _), shape, count in zip(entries, shapes, people)
        ]
        return spatial(table(rows, layer), shapes, places.crs)

    return {
        "isochrones": counted(isochrones, analyses.Isochrones),
        "service_areas": counted(service_areas, analyses.ServiceAreas),
    }


def _keep_to(area: Any, cells: Grid, coverage: Coverage, times: dict[str, _Times]) -> None:
    outside = rasterio.features.geometry_mask([area], cells.values.shape, cells.transform, all_touched=True)
    coverage.clear(outside)
    for vehicle_times in times.values():
        vehicle_times.time_s.values[outside] = np.nan


def _rasters(inputs: Inputs, sky: Sky, places: Places, coverage: Coverage, trucks: _Times | None) -> dict[str, Raster]:
    air = credits_of(inputs, AIR_ROLES)

    def raster(name: str, values: np.ndarray, title: str, unit: str, credit: str = air, *classes: str) -> Raster:
        return raster_of(name, replace(sky.costs.grid, values=values), title, unit, credit, classes)

    rasters = [
        raster("time_s", coverage.time_s, "Flight time from the quickest site", "s"),
        raster("energy_wh", coverage.energy_wh, "Energy of the round trip with a full load", "Wh"),
        raster("accumulated", coverage.accumulated, ACCUMULATED, sky.cost_unit[0]),
        raster("direction", coverage.direction, DIRECTION, "°"),
        raster("nearest", coverage.nearest, "Quickest site by drone", "", air, *(site.id for site in places.sites)),
    ]
    if trucks:
        time_s, both = trucks.time_s.values, credits_of(inputs, ("roads", *AIR_ROLES))
        rasters += [
            raster("truck_time_s", time_s, "Driving time from the quickest site", "s", credits_of(inputs, ["roads"])),
            raster("saved_s", time_s - coverage.time_s, "Which is quicker, and by how much", "s", both),
        ]
    return {raster.name: raster for raster in rasters}
