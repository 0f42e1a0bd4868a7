"""The ground risk of a saved plan. The population is not in the file, so each leg's density is taken as given."""

from collections.abc import Iterator

import numpy as np
import shapely

from geodelivery.check.drones.flight_legs import sorties_on_record
from geodelivery.check.layers.compare_column import agrees, unless
from geodelivery.check.layers.integrity import has_footprints
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.violation import Violation
from geodelivery.model.flight import sora
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem

_ROUND_ENDS = 0.98
"""A footprint's bends and ends are chords, and so may come this near."""


def check_ground_risk(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    if not schema.SKY.is_in(layers):
        return
    flights, most = layers["flights"], problem.settings.air.max_ground_risk
    drones = [problem.fleet[leg.drone_type] for leg in plan.flights]
    densities = flights["max_density_km2"].astype(float)
    classes = [None if np.isnan(km2) else sora.ground_risk_class(drone, km2) for drone, km2 in zip(drones, densities)]
    yield from agrees(layers, "flights", "ground_risk_class", classes)
    yield from agrees(layers, "summary", "ground_risk_class", [np.array(classes, float).max() if classes else None])
    on_record = sorties_on_record(plan)
    for leg, risk_class in zip(plan.flights, classes):
        if most and leg.sortie not in on_record and (risk_class is None or risk_class > most):
            yield Violation(
                "airspace", f"Sortie {leg.sortie}, leg {leg.seq} is not within air.max_ground_risk, {most}."
            )
    if not has_footprints(layers):
        return
    widths_m = np.array([sora.footprint_m(drone, problem.level_m(leg)) for drone, leg in zip(drones, plan.flights)])
    yield from agrees(layers, "footprints", "width_m", widths_m)
    for column in (
        "vehicle",
        "sortie",
        "seq",
        "start_s",
        "start_time",
        "end_s",
        "end_time",
        "max_density_km2",
        "ground_risk_class",
    ):
        yield from agrees(layers, "footprints", column, flights[column].tolist())
    shapes, lines = layers["footprints"].geometry.to_numpy(), flights.geometry.to_numpy()
    if len(shapes) == len(lines):
        is_around = shapely.intersects(shapes, lines) & (
            shapely.distance(shapely.boundary(shapes), lines) >= _ROUND_ENDS * widths_m
        )
        yield from unless(is_around, "footprints", "it does not lie around its leg")
