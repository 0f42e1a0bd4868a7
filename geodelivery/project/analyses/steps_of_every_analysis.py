"""The steps of an analysis, which needs fewer inputs than a plan and looks farther."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from geodelivery.air.sky import Sky
from geodelivery.air.study_area import Area
from geodelivery.analysis.contours import as_polygons
from geodelivery.errors import InputError
from geodelivery.export.layers.plan_layers import no_fly_layer
from geodelivery.export.layers.typed_frames import spatial, summary_table, table, with_own_columns
from geodelivery.model.flight.energy import round_trip_reach_m
from geodelivery.model.layers import analyses
from geodelivery.model.map_inputs import Bounds, Grounding
from geodelivery.model.problem import Delivery, Site
from geodelivery.progress import Progress
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.area import corners_of, placed_area, read_area
from geodelivery.read.places.sites_and_deliveries import Places

ALL_DAY_AT_ONE_LEVEL = {"mode": "hubs", "air.closures": "all_day", "air.separation_m": 0}
"""An analysis of flights knows no time of day and no other drone."""

_FEWEST_CELLS_IN_REACH, _USUAL_CELLS_IN_REACH = 50, 100
_MOST_CELLS_FOR_REACH = 9_000_000


class Survey(Workspace):
    """The steps that the analyses share.

    Its study area reaches a drone's whole reach beyond the places, and holds `also`. Or it is `only` some bounds.
    """

    has_demand = False

    def __init__(self, progress: Progress) -> None:
        super().__init__(progress)
        self.also: Bounds | None = None
        self.only: Any = None
        self._is_as_planned = False

    @contextmanager
    def as_planned(self, inputs: Inputs) -> Iterator[None]:
        """Take a plan's own study area, if rasters bear on the paths. Each area resamples them a little differently.

        That area's notes would only repeat those of ours, and are dropped.
        """
        sky = self.sky(inputs)
        self._is_as_planned = bool(sky.has_soft_costs or sky.wind or sky.ground)
        notes = list(self.notes)
        try:
            yield
        finally:
            self._is_as_planned, self.notes = False, notes

    def _places(self, inputs: Inputs) -> Places:
        """The places of an analysis. An analysis leaves out the orders whose address is not found."""
        settings, data = inputs.settings, inputs.data
        if not data["sites"] and data["area"]:
            area = self._area(inputs)
            return self._step("Placing the area", (data["area"], settings.crs), lambda _: corners_of(area, settings))
        given = self._read_places(inputs, data["deliveries"], with_demand=self.has_demand)
        return self._step("Placing the addresses", (given,), lambda _: given.without_the_unknown())

    def groundings(self, inputs: Inputs) -> tuple[Grounding, ...]:
        """No groundings: an analysis is for a day on which drones fly."""
        return ()

    def _area(self, inputs: Inputs) -> Any:
        reads = (inputs.data["area"], inputs.settings.crs)
        return self._step(
            "Reading the area", reads, lambda notes: read_area(inputs.one("area"), inputs.settings, notes)
        )

    def area(self, inputs: Inputs) -> Any:
        """`data.area` in the working CRS, or None."""
        return placed_area(self._area(inputs), self.places(inputs).crs) if inputs.data["area"] else None

    def study_area(self, inputs: Inputs) -> Area:
        places, usual = self.places(inputs), super().study_area(inputs)
        if self._is_as_planned:
            return usual
        usual_m2 = usual.size_m2 if places.sites else None
        if self.only is not None:
            return Area(places.crs, self.only.bounds, self.only.convex_hull, usual_m2)
        area = Area.around(places.xy, places.crs, self.margin_m(inputs, 1.0))
        both = np.array([area.bounds, self.also or area.bounds])
        return replace(area, bounds=(*both[:, :2].min(axis=0), *both[:, 2:].max(axis=0)), usual_m2=usual_m2)

    def note_ground_risk(self, inputs: Inputs) -> None:
        """Note what is assumed of the ground risk.

        An analysis gives no flight a class, so only what the classes close matters.
        """
        if inputs.settings.air.max_ground_risk:
            super().note_ground_risk(inputs)

    def area_layer(self, inputs: Inputs) -> dict[str, pd.DataFrame]:
        """`study_area`, if `data.area` is given."""
        if (area := self.area(inputs)) is None:
            return {}
        frame = table([{"study_area_km2": area.area / 1e6}], analyses.StudyArea)
        return {"study_area": spatial(frame, [as_polygons(area)], self.places(inputs).crs)}

    def sky_for_reach(self, inputs: Inputs) -> Sky:
        """The usual sky, unless places that lie far apart make its cells too large to show a drone's reach."""
        sky, reach_m = self.sky(inputs), round_trip_reach_m(inputs.settings.drone)
        usual_m = sky.costs.factors.cell_m(sky.settings, sky.area)
        if inputs.settings.air.cell_m or not reach_m or usual_m * _FEWEST_CELLS_IN_REACH <= reach_m:
            return sky
        cell_m = float(f"{max(reach_m / _USUAL_CELLS_IN_REACH, sky.area.cell_for(_MOST_CELLS_FOR_REACH)):.2g}")
        if cell_m * _FEWEST_CELLS_IN_REACH > reach_m:
            self.notes.append(
                f"The places lie so far apart that a cell is {cell_m:g} m wide, and a drone's reach is drawn roughly. "
                "Lower air.cell_m, or take fewer sites at once."
            )
        return self.sky(inputs.changed({"air.cell_m": cell_m})) if cell_m < usual_m else sky

    def finished(
        self,
        task: str,
        inputs: Inputs,
        figures: dict[str, Any],
        layers: dict[str, pd.DataFrame],
        roles: tuple[str, ...],
    ) -> dict[str, pd.DataFrame]:
        """A task's layers between its summary and the closed areas. `roles` are the kinds of data that it has read."""
        figures = {"task": task, **figures, "credits": credits_of(inputs, roles)}
        sky = self.sky(inputs)
        return {
            "summary": summary_table(figures, inputs.settings, self.notes),
            **layers,
            "no_fly": no_fly_layer(sky.closed, sky.area.crs, inputs.settings.clock),
        }


def needs_sites(inputs: Inputs, task: str) -> None:
    if not inputs.data["sites"]:
        raise InputError(f'{inputs.origin}: `{task}` starts from sites. Add sites = "..." under [data].')


def at_places(frame: pd.DataFrame, places: Places, items: tuple[Site, ...] | tuple[Delivery, ...]) -> Any:
    """A table with a row for each of the sites or of the deliveries, as points and with the user's own columns."""
    users_columns = places.site_columns if items is places.sites else places.delivery_columns
    return spatial(
        with_own_columns(frame, users_columns), shapely.points(places.xy[[item.place for item in items]]), places.crs
    )
