"""The dispatch mode's problem, which has no roads and no matrices, and the layers that it adds."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy import ndimage

from geodelivery.air.airways import Airways
from geodelivery.air.conflicts import find_conflicts
from geodelivery.air.highways import Highways
from geodelivery.air.sky import Sky
from geodelivery.export.frames import spatial, table
from geodelivery.model.errors import InputError, raise_faults
from geodelivery.model.fleet import Fleet
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.roles import ROLES
from geodelivery.model.settings import Settings
from geodelivery.planners.dispatch.reach import round_trip_fits
from geodelivery.project.inputs import Inputs
from geodelivery.project.pairs import grounded_by_wind, grounded_places, round_trip_reach_m
from geodelivery.read import values
from geodelivery.read.formats import read_layer
from geodelivery.read.places import Places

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
    return Highways(dict(zip(labels, lines.to_crs(places.crs))), places.xy[warehouses], sky, notes)


def dispatch_problem(
    inputs: Inputs, places: Places, fleet: Fleet, sky: Sky, notes: list[str]
) -> tuple[Problem, Airways]:
    warehouses = sorted({site.place for site in places.sites if site.kind == "depot"})
    # Later orders rank higher, so each newcomer to a queue gets all its legs in one go.
    first_s = np.full(len(places.xy), np.inf)
    np.minimum.at(first_s, [item.place for item in places.deliveries], [item.ordered_s for item in places.deliveries])
    first_s[warehouses] = np.inf
    rank = np.lexsort((first_s, np.isin(np.arange(len(first_s)), warehouses))).argsort()
    most_m = 2 * max(map(round_trip_reach_m, fleet.types.values()))
    highways, settings = _highways(inputs, places, sky, warehouses, notes), inputs.settings
    airways = Airways(sky, highways, settings.dispatch, fleet.types, places.xy, rank, warehouses, most_m)
    fly_s, none = {kind: airways.matrix(kind) for kind in fleet.types}, np.empty(0)
    grounded = grounded_places(sky, places.xy, ~airways.is_open)
    notes += [
        f"No drone can leave {site.id}: {grounded[site.place]}."
        for site in places.sites
        if site.place in grounded and site.kind == "depot"
    ]
    grounded = grounded_by_wind(sky, fleet.types, len(places.xy)) | grounded
    return Problem(
        settings,
        places.sites,
        places.deliveries,
        none,
        none,
        none,
        airways.matrix(None),
        grounded,
        fly_s,
        fleet,
        airways,
    ), airways


def dispatch_layers(problem: Problem, plan: Plan, airways: Airways, lines: list[Any]) -> dict[str, pd.DataFrame]:
    crs, settings = airways.sky.area.crs, problem.settings
    highways = airways.highways.lines if airways.highways else []
    drones = [problem.fleet[leg.drone_type] for leg in plan.flights]
    cruise_s = [
        (leg.start_s + own.altitude_m / own.climb_ms, leg.end_s - own.altitude_m / own.descent_ms)
        for leg, own in zip(plan.flights, drones)
    ]
    altitude_m = np.array([drone.altitude_m for drone in drones], float)
    found = find_conflicts(
        lines, np.reshape(cruise_s, (-1, 2)), altitude_m, highways, airways.xy[airways.is_warehouse], settings.dispatch
    )
    rows = (
        {
            "vehicle": one.vehicle,
            "sortie": one.sortie,
            "other_vehicle": other.vehicle,
            "other_sortie": other.sortie,
            "at_s": row[2],
            "distance_m": row[3],
            "altitude_m": row[4],
        }
        for row in found.tolist()
        for one, other in [(plan.flights[int(row[0])], plan.flights[int(row[1])])]
    )
    columns = "vehicle:text sortie:int other_vehicle:text other_sortie:int at_s:clock distance_m:real altitude_m:real"
    areas = _service_areas(problem, airways, settings)
    return {
        "conflicts": spatial(table(rows, columns, settings.clock), shapely.points(found[:, 5:]), crs),
        "highways": spatial(table(({"length_m": line.length} for line in highways), "length_m:real"), highways, crs),
        "service_areas": spatial(
            table(({"id": name, "area_km2": area.area / 1e6} for name, area in areas.items()), "id:text area_km2:real"),
            areas.values(),
            crs,
        ),
    }


def _service_areas(problem: Problem, airways: Airways, settings: Settings) -> dict[str, Any]:
    """Where each warehouse is the nearest, under the scheme, that one of its drones can reach with a light parcel."""
    assert problem.own_fleet is not None
    sky = airways.sky
    grid = sky.area.grid(sky.area.cell_for(_AREA_CELLS), 0)
    rows, columns = np.indices(grid.values.shape).reshape(2, -1) + 0.5
    homes = sorted({own.home for own in problem.own_fleet.aircraft if not own.reserved} & problem.launch_places)
    xy = np.vstack([np.column_stack(grid.transform @ (columns, rows)), airways.xy[homes]])
    at_homes, cells = list(range(len(rows), len(xy))), np.arange(len(rows))
    mesh = Airways(
        sky, airways.highways, settings.dispatch, problem.fleet, xy, np.arange(len(xy)), at_homes, airways.most_m / 2
    )
    distances = [np.full(len(cells), np.finfo(float).max)]
    for home, origin in zip(homes, at_homes):
        metres, seconds = mesh.legs(origin, cells)
        kinds = {own.drone_type for own in problem.own_fleet.aircraft if own.home == home and not own.reserved}
        fits = [
            round_trip_fits(drone, metres, times, 0.0, 0.0)
            for (kind, drone), times in zip(problem.fleet.items(), seconds)
            if kind in kinds
        ]
        distances.append(np.where(np.any(fits, axis=0), metres, np.inf))
    # Cells whose centre is closed follow their nearest neighbour. The true outlines are cut out afterwards.
    closed = ~mesh.is_open[cells].reshape(grid.values.shape)
    nearest = ndimage.distance_transform_edt(closed, return_distances=False, return_indices=True)
    owner = np.argmin(distances, axis=0).reshape(closed.shape)[tuple(nearest)]
    areas = {
        problem.names[home]: sky.area.outline(grid, owner == number).difference(sky.barriers.shape)
        for number, home in enumerate(homes, 1)
    }
    return {name: sky.area.clip(area) for name, area in areas.items()}
