"""Read, and where need be download, all that bears on flying over an area."""

from dataclasses import replace

import numpy as np
import shapely

from geodelivery.air.conditions import AirData
from geodelivery.air.handover_spots import clear_spots
from geodelivery.air.population_density import density_of
from geodelivery.air.study_area import Area
from geodelivery.errors import WARNING, InputError
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.model.geocodes import EXACT
from geodelivery.model.map_inputs import Bounds, Clutter, Grid, Obstacle, Zone
from geodelivery.progress import Progress
from geodelivery.project.build.osm_and_geocoding_sources import osm_origin
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.airspace.any_format import read_zones
from geodelivery.read.airspace.near_study_area import crss_of, zones_near
from geodelivery.read.costs import read_costs
from geodelivery.read.crs import note_if_inexact
from geodelivery.read.obstacles import read_obstacles, read_surface_model
from geodelivery.read.online.choose_forecast import download_forecast
from geodelivery.read.online.terrain import download_terrain
from geodelivery.read.osm import zones_and_obstacles as on_the_map
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.rasters.population import read_population
from geodelivery.read.rasters.terrain import read_highest_ground, read_terrain
from geodelivery.read.weather.forecast import read_forecasts
from geodelivery.read.weather.wind import read_wind

LEAST_MARGIN_M = 1000.0
_AT_ITS_BUILDING_M = 30.0
_BEYOND_THE_BUFFER_M = 1.5
"""A spot lies outside the walls that paths keep to."""


def read_air(inputs: Inputs, places: Places, area: Area, footprint_m: float, notes: list[str]) -> AirData:
    settings, data, crs = inputs.settings, inputs.data, places.crs
    bounds = area.padded(LEAST_MARGIN_M)
    box = transformer(crs, WGS84).bounds(bounds)
    zones = _zones(inputs, places, area, notes)
    costs, density, census = read_costs(data["cost"], settings, crs, bounds, notes), None, None
    for source in data["population"]:
        wider = replace(area, bounds=area.padded(footprint_m + LEAST_MARGIN_M))
        census = read_population(source, settings, crs, wider.bounds, notes)
        density = density_of(census, wider, notes)
    tiles = [
        tile
        for source in data["terrain"]
        for tile in (download_terrain(box, notes) if source.is_download else [source])
    ]
    terrain = [read_terrain(source, crs, bounds, notes) for source in tiles]
    grids = (*terrain, *(cost.values for cost in costs), density and census and census.weight and census.counts)
    for grid in (grid for grid in grids if isinstance(grid, Grid) and grid.label):
        note_if_inexact(grid.crs, crs, transformer(crs, grid.crs).where_possible(*places.xy[0]), grid.label, notes)
    if any(source.is_download for source in data["terrain"]) and any(
        source.is_raster and source.above != "ground" for source in data["obstacles"]
    ):
        notes.append(
            f"{WARNING}Copernicus's terrain includes buildings and trees, and so hides some of the surface "
            "model's. Give bare terrain."
        )
    forecasts = [
        download_forecast(source, settings, box, notes) if source.is_download else source for source in data["weather"]
    ]
    return AirData(
        zones,
        read_forecasts(forecasts, settings, crs, bounds, notes),
        terrain,
        costs,
        read_wind(data["wind"], settings, crs, bounds, notes) if data["wind"] else None,
        read_highest_ground(crs, bounds) if zones else None,
        density,
        census,
        credits_of(inputs, ("zones", "obstacles", "weather", "terrain", "cost", "population")),
        obstacles=_obstacles(inputs, places, bounds, notes),
        surface_models=[
            read_surface_model(source, crs, bounds, notes) for source in data["obstacles"] if source.is_raster
        ],
    )


def _zones(inputs: Inputs, places: Places, area: Area, notes: list[str]) -> list[Zone]:
    settings, crs, zones = inputs.settings, places.crs, list[Zone]()
    bounds = area.padded(settings.air.zone_buffer_m + 10)
    for source in inputs.data["zones"]:
        if source.is_download:
            zones += on_the_map.sketched_zones(_origin(inputs, places, notes), crs, bounds, notes)
            continue
        found = read_zones(source, settings, notes)
        zones += (near := zones_near(found, crs, bounds, source.label))
        for source_crs in crss_of(found) if near else ():
            at = transformer(crs, source_crs).where_possible(*places.xy[0])
            note_if_inexact(source_crs, crs, at, source.label, notes, max(1.0, settings.air.zone_buffer_m))
        if found and not near:
            notes.append(
                f"{WARNING}{source.label}: none of its {len(found)} zones is near the deliveries. "
                "Check its CRS and area."
            )
    if any(source.is_download for role in ("zones", "obstacles") for source in inputs.data[role]):
        zones += on_the_map.unmapped(_origin(inputs, places, notes), crs, area.padded(LEAST_MARGIN_M), notes)
    return zones


def _obstacles(inputs: Inputs, places: Places, bounds: Bounds, notes: list[str]) -> list[Obstacle]:
    found = []
    for source in inputs.data["obstacles"]:
        if source.is_download:
            found += on_the_map.mapped_obstacles(_origin(inputs, places, notes), places.crs, bounds, notes)
        elif not source.is_raster:
            found += read_obstacles(source, inputs.settings, places.crs, bounds, notes)
    return found


def _origin(inputs: Inputs, places: Places, notes: list[str]) -> OsmOrigin:
    if (origin := osm_origin(inputs, places, notes)) is None:
        raise InputError(
            "air.clear_m needs the buildings, water, wires and trees of OpenStreetMap. "
            'Give an extract or "osm" as data.roads, or "osm" as data.obstacles.'
        )
    return origin


def with_spots(inputs: Inputs, places: Places, progress: Progress, notes: list[str]) -> Places:
    """The places with a spot for each address that has the room of `air.clear_m`. A site is its own spot."""
    air = inputs.settings.air
    doors = sorted(
        {item.place for item in places.deliveries if item.located in EXACT} - {site.place for site in places.sites}
    )
    spots = places.xy.copy()
    if not doors:
        return replace(places, spots=spots)
    bounds = Area.around(places.xy[doors], places.crs, air.spot_within_m + air.clear_m + LEAST_MARGIN_M / 4).bounds
    clutter = on_the_map.mapped_clutter(_origin(inputs, places, notes), places.crs, bounds, notes)
    more_m = max(0.0, air.obstacle_buffer_m * 1.01 + _BEYOND_THE_BUFFER_M - air.clear_m)
    clutter += [
        Clutter(obstacle.shape, obstacle.radius_m + more_m) for obstacle in _obstacles(inputs, places, bounds, [])
    ]
    found = clear_spots(places.xy[doors], clutter, air.clear_m, air.spot_within_m, progress)
    has_one = ~np.isnan(found[:, 0])
    spots[np.array(doors)[has_one]] = found[has_one]
    cramped = set(np.array(doors)[~has_one].tolist())
    buildings = shapely.STRtree([thing.shape for thing in clutter if thing.is_a_building])
    at_one = set(buildings.query(shapely.points(places.xy[doors]), "dwithin", _AT_ITS_BUILDING_M)[0].tolist())
    notes.append(
        f"{has_one.sum():,} of {len(doors):,} addresses have a spot with {air.clear_m:g} m of room on the map."
    )
    if bare := len(doors) - len(at_one):
        notes.append(f"{WARNING}The map has no building at {bare:,} of the addresses, so those spots may not be clear.")
    deliveries = tuple(replace(item, has_room=item.place not in cramped) for item in places.deliveries)
    return replace(places, deliveries=deliveries, spots=spots)
