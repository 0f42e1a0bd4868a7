"""The cost surface on its own, with a raster for each of its factors."""

from dataclasses import replace

import numpy as np
import shapely

from geodelivery.air.cost_factors import Factor, given_cells
from geodelivery.air.sky import Sky
from geodelivery.air.study_area import burn
from geodelivery.errors import InputError
from geodelivery.export.layers.typed_frames import table
from geodelivery.export.rasters.raster import Raster, cost_raster, raster_of
from geodelivery.export.results.analysis_result_classes import Surface
from geodelivery.model.layers import analyses
from geodelivery.model.map_inputs import Grid
from geodelivery.project.analyses.steps_of_every_analysis import Survey, at_places
from geodelivery.project.extra_layers.credits import credit_line, credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.settings.inputs_by_task import AIR_ROLES


def survey_surface(inputs: Inputs, survey: Survey) -> Surface:
    if not (inputs.data["area"] or inputs.data["sites"]):
        raise InputError(
            f"{inputs.origin}: `surface` needs an area. Add area = [west, south, east, north] under [data], or sites."
        )
    if not inputs.data["sites"]:
        inputs = inputs.changed({"mode": "hubs"})
    survey.only = survey.area(inputs)
    sky = survey.sky(inputs)
    survey.progress("Cost surface", 0.0)
    grid = sky.costs.as_shown()
    if inputs.data["deliveries"] and inputs.data["sites"] and sky.has_soft_costs:
        with survey.as_planned(inputs):
            _copy_costs(survey.sky(inputs).costs.as_shown(), grid)
    factors = {factor.name: _raster(factor, sky, inputs) for factor in sky.costs.factors.each(grid, with_idle=True)}
    area = survey.only or shapely.box(*sky.area.bounds)
    known = grid.values[burn([area], grid) & ~np.isnan(grid.values)]
    figures = {
        "area_km2": area.area / 1e6,
        "cell_m": grid.transform.a,
        "closed_share": shapely.union_all([closed_area.shape for closed_area in sky.closed]).intersection(area).area
        / area.area,
        "least_cost": float(known.min()) if len(known) else np.nan,
        "most_cost": float(known.max()) if len(known) else np.nan,
        "factors": ", ".join(factors),
    }
    layers, places = survey.area_layer(inputs), survey.places(inputs)
    if places.sites:
        layers["sites"] = at_places(table(map(vars, places.sites), analyses.Sites), places, places.sites)
    layers = survey.finished("surface", inputs, figures, layers, AIR_ROLES)
    return Surface(layers, {"cost": cost_raster(grid, sky.data.credit)} | factors)


def _copy_costs(planned: Grid, grid: Grid) -> None:
    """Copy the costs of a plan's surface into a wider grid.

    A raster is resampled a little differently in each window, and a plan's very costs must come back to it.
    """
    costs = given_cells(planned, grid)
    np.copyto(grid.values, costs, where=~np.isnan(costs + grid.values) & (planned.transform.a == grid.transform.a))


def _raster(factor: Factor, sky: Sky, inputs: Inputs) -> Raster:
    """The raster of one factor.

    The weather and the people are as they were read. Each cost is what it adds to a metre.
    """
    grid, weight = replace(sky.costs.grid, values=factor.values), f"with a weight of {factor.weight:g}"
    if factor.name == "weather":
        return raster_of(
            factor.name, grid, f"Chance of bad weather, {weight}", "share", credits_of(inputs, ["weather"])
        )
    if factor.name == "population":
        return raster_of(factor.name, grid, f"People, {weight}", "per km²", credits_of(inputs, ["population"]))
    source = inputs.data["cost"][[cost.name for cost in sky.data.costs].index(factor.name)]
    return raster_of(factor.name, grid, f"Cost added by {source.label}", "", credit_line([source]))
