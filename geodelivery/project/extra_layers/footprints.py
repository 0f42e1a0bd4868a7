"""Each flight's footprint and ground risk, as a layer."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.air.population_density import Density
from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.model.flight import sora
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem


def footprints_layer(problem: Problem, plan: Plan, lines: list[Any], density: Density, crs: Any) -> pd.DataFrame:
    """The footprint and the ground risk of each leg, in their order."""
    drones = [problem.fleet[leg.drone_type] for leg in plan.flights]
    widths_m = [sora.footprint_m(drone, problem.level_m(leg)) for drone, leg in zip(drones, plan.flights)]
    shapes = shapely.buffer(shapely.force_2d(np.array(lines, object)), np.array(widths_m, float), quad_segs=12)
    rows = (
        vars(leg)
        | {"width_m": width_m, "max_density_km2": km2, "ground_risk_class": sora.ground_risk_class(drone, km2)}
        for leg, drone, width_m, km2 in zip(plan.flights, drones, widths_m, density.highest(shapes).tolist())
    )
    return spatial(table(rows, schema.Footprints, problem.settings.clock), shapes, crs)
