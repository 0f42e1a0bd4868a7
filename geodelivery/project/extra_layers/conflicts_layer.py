"""A plan's conflicts between drones, as a layer."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.air.conflicts import Leg, find_conflicts
from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.jit.compiled import layout
from geodelivery.model.flight.leg_phases import phases_of
from geodelivery.model.flight.tracks import Phases
from geodelivery.model.layers import schema
from geodelivery.model.plan import Flight, Plan
from geodelivery.model.problem import Problem


def conflicts_layer(problem: Problem, plan: Plan, flown: list[Any], xy: np.ndarray, crs: Any) -> pd.DataFrame:
    """A point for each pair of legs that come too close. `flown` has each leg's line, and `xy` each place's point."""
    settings, flights = problem.settings, plan.flights
    lines = [ground_line(line, problem.level_m(leg)) for line, leg in zip(flown, flights)]
    legs = np.zeros(len(flights), layout(Leg))
    legs["end"] = np.cumsum([len(line) for line in lines])
    legs["first"][1:] = legs["end"][:-1]
    legs["drone"] = pd.factorize(pd.Series([leg.vehicle for leg in flights]))[0]
    legs["level_m"] = [problem.level_m(leg) for leg in flights]
    legs["start_s"] = [leg.start_s for leg in flights]
    starts_s = {(leg.sortie, leg.seq): leg.start_s for leg in flights}
    phases = [phases_of(problem, leg, starts_s.get((leg.sortie, leg.seq + 1))) for leg in flights]
    legs["phases"] = np.array(phases, layout(Phases))
    has_terminals = not (settings.rules.drives or settings.air.separation_m)
    found = find_conflicts(
        np.vstack([np.empty((0, 3)), *lines]),
        legs,
        settings.conflict_m,
        settings.air.vertical_separation_m,
        xy[[site.place for site in problem.sites if site.kind == "depot" and has_terminals]],
        settings.dispatch.terminal_m,
    )
    points = shapely.points(found["x"], found["y"])
    ground_m = [_ground_m(lines[at], point) for at, point in zip(found["leg"], points)]
    rows = map(_row, (flights[at] for at in found["leg"]), (flights[at] for at in found["other_leg"]), found.tolist())
    frame = table(rows, schema.Conflicts, settings.clock).assign(altitude_m=found["z"] - ground_m)
    return spatial(frame, points, crs)


def ground_line(line: Any, level_m: float) -> np.ndarray:
    """The ground under a leg as it is drawn, which may be in a saved plan."""
    return np.nan_to_num(shapely.get_coordinates(line, include_z=True) - [0, 0, level_m])


def _ground_m(ground_line: np.ndarray, point: Any) -> float:
    if not ground_line[:, 2].any():
        return 0.0
    line = shapely.LineString(ground_line)
    return line.interpolate(line.project(point)).z


def _row(one: Flight, other: Flight, conflict: tuple[Any, ...]) -> dict[str, Any]:
    names = {"vehicle": one.vehicle, "sortie": one.sortie, "other_vehicle": other.vehicle, "other_sortie": other.sortie}
    return names | {"at_s": conflict[2], "distance_m": conflict[3]}
