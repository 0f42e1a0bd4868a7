"""The plan that is to be made again, as records and as it is drawn."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from geodelivery.air.closed.weather_and_terrain_closures import ClosedArea
from geodelivery.check.layers.old_columns_and_totals import without_namesakes
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.layers.saved_plan import Saved, check_layers, rebuilt
from geodelivery.errors import InputError, raise_faults
from geodelivery.export.layers.no_fly_limits import limits_of
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.model.map_inputs import Span
from geodelivery.model.plan import Flight, Plan
from geodelivery.model.problem import Problem

MODES = ("truck", "hubs", "tandem", "dispatch")


@dataclass(frozen=True, eq=False)
class Last:
    """The plan that is to be made again.

    `problem` knows only the legs that `plan` uses. The rows of `layers` are in the order of the plan's records.
    """

    layers: Layers
    problem: Problem
    plan: Plan

    @classmethod
    def of(cls, saved: GeoPlan, label: str) -> "Last":
        layers = without_namesakes(saved.layers)
        summary = layers["summary"].iloc[0]
        if summary["mode"] not in MODES:
            raise InputError(f"{label}: is a {summary['mode']} plan. Only {', '.join(MODES)} can be planned again.")
        remedy = "fails its check, so nothing says what has been done. If you have edited it, run retime first."
        raise_faults([f"{label} {remedy} {violation}" for violation in check_layers(layers)[:3]])
        whole = rebuilt(layers)
        assert isinstance(whole, Saved)
        _, problem, plan = whole
        plan.tables = {name: pd.DataFrame(layers[name]).to_dict("records") for name in _tables(problem, layers)}
        return cls(saved.layers, problem, plan)

    @property
    def summary(self) -> Any:
        return self.layers["summary"].iloc[0]

    @property
    def crs(self) -> Any:
        return self.layers["sites"].crs

    @cached_property
    def drives(self) -> dict[tuple[str, int], Any]:
        """The layer's rows, by truck and `seq`."""
        return {(row.vehicle, row.seq): row for row in self.layers["drives"].itertuples()}

    @cached_property
    def _flights(self) -> dict[tuple[int, int], Any]:
        return {(row.sortie, row.seq): row for row in self.layers["flights"].itertuples()}

    def row_of(self, leg: Flight) -> Any:
        """A leg's row in the layer, or None if it has none."""
        return self._flights.get((leg.sortie, leg.seq))

    @cached_property
    def closed(self) -> list[ClosedArea]:
        no_fly = self.layers["no_fly"]
        from_s, until_s, floor_m, top_m = (column.tolist() for _, column in limits_of(no_fly).items())
        spans = map(Span, from_s, until_s)
        return list(map(ClosedArea, no_fly["cause"], no_fly["name"], no_fly.geometry, spans, floor_m, top_m))


def _tables(problem: Problem, layers: Layers) -> list[str]:
    return [name for name in ("drones", "queue") if problem.own_fleet and name in layers]
