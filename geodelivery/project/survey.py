"""Flight paths on their own, with no roads and no plan."""

from typing import Any

import numpy as np
import shapely

from geodelivery.air import analysis
from geodelivery.air.sky import Paths, Sky
from geodelivery.air.surface import path_cost
from geodelivery.export.flightpaths import FlightPaths, Raster
from geodelivery.export.frames import spatial, summary_table, table, with_own_columns
from geodelivery.export.layers import no_fly_layer
from geodelivery.model.compiled import in_threads
from geodelivery.model.energy import most_wh, round_trip_wh
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Delivery, Site, launch_places
from geodelivery.model.vehicles import Drone
from geodelivery.planners.reasons import against_drone
from geodelivery.project import pairs
from geodelivery.project.inputs import Inputs
from geodelivery.project.workspace import Workspace
from geodelivery.read.places import Places

_PATH_COLUMNS = (
    "from_id:text to_id:text length_m:real straight_m:real cost:real out_s:real back_s:real battery_left:real "
    "max_probability:real mean_probability:real"
)
_ALL_DAY_AT_ONE_LEVEL = {"mode": "hubs", "air.closures": "all_day", "air.separation_m": 0}


def survey_paths(inputs: Inputs, workspace: Workspace, with_rasters: bool) -> FlightPaths:
    # Paths between all deliveries would bury those from the sites, so they are drawn only on request.
    asked = "launch_at_deliveries" in inputs.settings.drone.model_fields_set
    inputs = inputs.changed(_ALL_DAY_AT_ONE_LEVEL | ({} if asked else {"drone.launch_at_deliveries": False}))
    places, sky, drone = workspace.places(inputs), workspace.sky(inputs), inputs.settings.drone
    paths, _, grounded = workspace.flights(inputs, np.ones(len(places.xy), bool))
    open_sky = workspace.day(inputs).open_sky
    grounded = pairs.grounded_by_wind(open_sky, inputs.settings.drone_types, len(places.xy)) | grounded
    workspace.note_drones(inputs)
    rows, lines = _candidates(places, sky, paths, drone)
    origins = {name: [row["from_id"] for row in same] for name, same in grouped(rows, lambda row: row["to_id"]).items()}
    deliveries = [
        {
            "id": item.id,
            "launch_sites": ", ".join(origins.get(item.id, [])),
            "launch_site_count": len(origins.get(item.id, [])),
        }
        | {"reason": None if item.id in origins else against_drone(item, drone, grounded, False)}
        for item in places.deliveries
    ]
    sites = [site for site in places.sites if site.launch]
    reach_m, areas = pairs.round_trip_reach_m(drone), []
    for count, site in enumerate(sites):
        workspace.progress("Reachable areas", count / len(sites))
        areas.append(analysis.reachable_area(sky, places.xy[site.place], reach_m, drone))

    def at_places(frame: Any, own: Any, items: tuple[Site, ...] | tuple[Delivery, ...]) -> Any:
        return spatial(
            with_own_columns(frame, own), shapely.points(places.xy[[item.place for item in items]]), places.crs
        )

    reach = [{"id": site.id, "area_km2": area.area / 1e6} for site, area in zip(sites, areas)]
    layers = {
        "summary": summary_table({"paths": len(rows), "reachable": len(origins)}, inputs.settings, workspace.notes),
        "paths": spatial(table(rows, _PATH_COLUMNS), lines, places.crs),
        "deliveries": at_places(
            table(deliveries, "id:text launch_sites:text launch_site_count:int reason:text"),
            places.delivery_columns,
            places.deliveries,
        ),
        "sites": at_places(
            table(map(vars, places.sites), "id:text kind:text launch:flag"), places.site_columns, places.sites
        ),
        "reach": spatial(table(reach, "id:text area_km2:real"), areas, places.crs),
        "no_fly": no_fly_layer(sky.closed, places.crs, inputs.settings.clock),
    }
    return FlightPaths(layers, _rasters(sky, places, sites, reach_m) if with_rasters else {})


def _candidates(places: Places, sky: Sky, paths: Paths, drone: Drone) -> tuple[list[dict[str, Any]], list[Any]]:
    """Every round trip that the battery allows with its parcel, the quickest first for each delivery."""
    allowed = launch_places(places.sites, places.deliveries, sky.settings)
    names = {item.place: item.id for item in places.deliveries[::-1] + places.sites[::-1] if item.place in allowed}
    times, items = sky.times(paths, drone), grouped(places.deliveries, lambda item: item.place)
    site_places = {site.id: site.place for site in places.sites}
    found = []
    for row, way in np.argwhere(np.isfinite(times)):
        origin, target = paths.pairs[row, way], paths.pairs[row, 1 - way]
        for item in items.get(target, []) if origin in names else ():
            out_s, back_s = times[row, way] * drone.load_factor(item.weight_kg), times[row, 1 - way]
            energy_wh = float(
                round_trip_wh(drone, times[row, way], back_s, item.weight_kg, item.service(drone.service_s))
            )
            wanted = item.serve_by in (None, "drone") or site_places.get(item.serve_by or "") == origin
            if wanted and not item.why_not_on(drone) and energy_wh <= most_wh(drone):
                path = np.ascontiguousarray(paths.path(row)[:: 1 - 2 * way])
                values = {"from_id": names[origin], "to_id": item.id, "length_m": paths.length_m[row]}
                values |= {"straight_m": np.hypot(*(path[0] - path[-1])), "out_s": out_s, "back_s": back_s}
                values["battery_left"] = 1 - energy_wh / drone.battery_wh
                values["cost"] = path_cost(sky.surface, path, len(path)) if sky.has_soft_costs else paths.length_m[row]
                found.append((values, sky.line(path, drone.altitude_m)))
    found.sort(key=lambda entry: (entry[0]["to_id"], -entry[0]["battery_left"]))
    lines = [line for _, line in found]
    risks = sky.risk(lines)
    return [
        values | {"max_probability": risk[0], "mean_probability": risk[1]} for (values, _), risk in zip(found, risks)
    ], lines


def _rasters(sky: Sky, places: Places, sites: list[Site], reach_m: float) -> dict[str, Raster]:
    surface, place = sky.surface, (sky.cost.transform, places.crs)
    rasters = {"cost": Raster(np.where(surface.closed, np.float32(np.nan), surface.cost)[None], ["cost"], *place)}
    if sites:
        totals = in_threads(lambda site: analysis.accumulated_cost(sky, places.xy[site.place], reach_m), sites)
        names = [site.id for site in sites]
        rasters["accumulated"] = Raster(np.array(totals), names, *place)
        rasters["direction"] = Raster(np.array([analysis.back_direction(total) for total in totals]), names, *place)
    return rasters
