"""The dispatch mode's problem, which has no roads and no matrices, and the layers that it adds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from geodelivery.air.closed.sky_periods import SkyDay, SkyPeriod
from geodelivery.air.paths.dispatch_legs import Airways
from geodelivery.air.paths.highways import Highways
from geodelivery.air.sky import Sky
from geodelivery.errors import InputError, raise_faults
from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.flight.legs_by_period import NEVER
from geodelivery.model.layers import schema
from geodelivery.model.problem import Problem
from geodelivery.planners.dispatch.warehouse_choice import round_trip_fits
from geodelivery.project.build.flight_pairs import cargo_of, grounded_by_wind, grounded_places, grounded_throughout
from geodelivery.project.inputs import Inputs
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.tables import values
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import note_unread
from geodelivery.settings.input_kinds import ROLES

_AREA_CELLS = 15_000


def _highways(inputs: Inputs, places: Places, sky: Sky, warehouses: list[int], notes: list[str]) -> Highways | None:
    if inputs.settings.dispatch.scheme == "free":
        return None
    if not inputs.data["highways"]:
        raise InputError(
            f'dispatch.scheme = "{inputs.settings.dispatch.scheme}" needs a line layer. Add data.highways.'
        )
    layer = read_layer(inputs.one("highways"), ROLES["highways"].columns, notes)
    lines, names = layer.lines(inputs.settings.crs), layer.parse("name", values.text)
    raise_faults(layer.faults + [f"{layer.label}: has no highway. Draw some."] * (not len(lines)))
    labels = [
        f"{name} ({layer.row_word} {row})" if name else f"{layer.row_word} {row}"
        for name, row in zip(names, layer.frame.index)
    ]
    note_unread(layer)
    return Highways(dict(zip(labels, layer.placed(lines, places.crs))), places.xy[warehouses], sky, notes)


def dispatch_problem(
    inputs: Inputs, places: Places, fleet: Fleet, day: SkyDay, notes: list[str]
) -> tuple[Problem, list[Airways]]:
    """The problem of the dispatch mode, and its airways in each period.

    The problem's own legs are those of its first period.
    """
    warehouses = sorted({site.place for site in places.sites if site.kind == "depot"})
    # Later orders rank higher, so each newcomer to a queue gets all its legs in one go.
    first_s = np.full(len(places.xy), np.inf)
    np.minimum.at(first_s, [item.place for item in places.deliveries], [item.ordered_s for item in places.deliveries])
    first_s[warehouses] = np.inf
    rank = np.lexsort((first_s, np.isin(np.arange(len(first_s)), warehouses))).argsort()
    most_m = 2 * max(map(day.open_sky.reach_m, fleet.types.values()))
    highways, settings = _highways(inputs, places, day.open_sky, warehouses, notes), inputs.settings
    ramps = highways.ramps(places.xy, day.open_sky, most_m) if highways else None
    cargo = {kind: cargo_of(places, drone) for kind, drone in fleet.types.items()}
    airways = [
        Airways(period, highways, ramps, settings.dispatch, fleet.types, places.xy, rank, warehouses, most_m, cargo)
        for period in day.periods
    ]
    periods = tuple(period_ways.as_period(_grounded(period_ways)) for period_ways in airways)
    grounded = grounded_throughout(periods)
    notes += [
        f"No drone can leave {site.id}: {grounded[site.place]}."
        for site in places.sites
        if site.kind == "depot" and not any(period_ways.is_open[site.place] for period_ways in airways)
    ]
    all_day, winds = replace(periods[0], open_until_s=NEVER, grounded=grounded), day.open_sky.winds
    problem = Problem(settings, places.sites, places.deliveries, own_fleet=fleet, all_day=all_day, winds=winds)
    return replace(problem, own_periods=periods if len(periods) > 1 else ()), airways


def _grounded(airways: Airways) -> dict[int, str]:
    sky, xy = airways.sky, airways.xy
    return grounded_by_wind(sky, airways.types, len(xy)) | grounded_places(sky, xy, ~airways.is_open)


def dispatch_layers(problem: Problem, sky: Sky, airways: Airways) -> dict[str, pd.DataFrame]:
    """The layers of highways and service areas. `sky` has what is closed all day."""
    crs = sky.area.crs
    highways = airways.highways.lines if airways.highways else []
    areas = _service_areas(problem, sky, airways)
    return {
        "highways": spatial(table(({"length_m": line.length} for line in highways), schema.Highways), highways, crs),
        "service_areas": spatial(
            table(
                ({"id": name, "area_km2": area.area / 1e6} for name, area in areas.items()),
                schema.ServiceAreas.every_column(),
            ),
            areas.values(),
            crs,
        ),
    }


def _service_areas(problem: Problem, sky: Sky, airways: Airways) -> dict[str, Any]:
    """Where each warehouse is the nearest, under the scheme, that one of its drones can reach with a light parcel."""
    assert problem.own_fleet is not None
    grid = sky.area.grid(sky.area.cell_for(_AREA_CELLS), 0)
    rows, columns = np.indices(grid.values.shape).reshape(2, -1) + 0.5
    homes = sorted(
        {aircraft.home for aircraft in problem.own_fleet.aircraft if not aircraft.reserved} & problem.launch_places
    )
    xy = np.vstack([np.column_stack(grid.transform @ (columns, rows)), airways.xy[homes]])
    at_homes, cells = list(range(len(rows), len(xy))), np.arange(len(rows))
    highways, most_m = airways.highways, airways.most_m / 2
    ramps = highways.ramps(xy, sky, most_m) if highways else None
    all_day = SkyPeriod.lasting(sky)
    mesh = Airways(
        all_day, highways, ramps, airways.rules, problem.fleet, xy, np.arange(len(xy)), at_homes, most_m, None
    )
    distances = [np.full(len(cells), np.finfo(float).max)]
    for home, origin in zip(homes, at_homes):
        metres, seconds = mesh.legs(origin, cells)
        kinds = {
            aircraft.drone_type
            for aircraft in problem.own_fleet.aircraft
            if aircraft.home == home and not aircraft.reserved
        }
        fits = [
            round_trip_fits(drone, metres, times, 0.0, 0.0)
            for (kind, drone), times in zip(problem.fleet.items(), seconds)
            if kind in kinds
        ]
        distances.append(np.where(np.any(fits, axis=0), metres[:, 0], np.inf))
    # Cells whose centre is closed follow their nearest neighbour. The true outlines are cut out afterwards.
    closed = ~mesh.is_open[cells].reshape(grid.values.shape)
    nearest = ndimage.distance_transform_edt(closed, return_distances=False, return_indices=True)
    owner = np.argmin(distances, axis=0).reshape(closed.shape)[tuple(nearest)]
    areas = {
        problem.names[home]: sky.area.outline(grid, owner == number).difference(sky.barriers.shape)
        for number, home in enumerate(homes, 1)
    }
    return {name: sky.area.clip(area) for name, area in areas.items()}
