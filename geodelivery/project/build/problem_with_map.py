"""A problem together with the map that it came from."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from geodelivery.air.paths.dispatch_legs import Airways
from geodelivery.check import check
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.check.violation import Violation
from geodelivery.errors import PlanError, some
from geodelivery.export.layers.plan_layers import Scene, plan_layers
from geodelivery.export.rasters.raster import Raster, cost_raster
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.model.map_inputs import Span
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.project.build.dispatch_problem import dispatch_layers
from geodelivery.project.build.drive_times_and_lines import Driving
from geodelivery.project.build.flight_paths import FlightMap
from geodelivery.project.extra_layers.conflicts_layer import conflicts_layer
from geodelivery.project.extra_layers.footprints import footprints_layer
from geodelivery.project.extra_layers.nearby_roads import nearby_roads_layer
from geodelivery.project.unused_input_notes import unlimited_drones
from geodelivery.read.places.sites_and_deliveries import Places


class Legs(NamedTuple):
    """What the map adds to a plan's drives and flights, as in `Scene`."""

    drive_lines: list[Any]
    turn_s: list[float]
    flight_lines: list[Any]
    risk: np.ndarray
    wind_s: np.ndarray


@dataclass(frozen=True, eq=False)
class Case:
    problem: Problem
    places: Places
    driving: Driving
    flights: FlightMap
    notes: list[str]
    credits: str = ""

    def at_speeds(self, speeds_kmh: np.ndarray) -> "Case":
        """The same case on `roads_at` those speeds. No truck keeps a fixed speed."""
        problem = self.problem.on(self.roads_at(speeds_kmh))
        problem = replace(problem, settings=problem.settings.changed({"truck.speed_kmh": None}))
        if problem.own_trucks:
            trucks = (
                replace(truck, type=truck.type.model_copy(update={"speed_kmh": None})) for truck in problem.own_trucks
            )
            problem = replace(problem, own_trucks=tuple(trucks))
        return replace(self, problem=problem, driving=replace(self.driving, kinds=self.driving.kinds_at(speeds_kmh)))

    def roads_at(self, speeds_kmh: np.ndarray) -> list[Roads]:
        """Each of the problem's roads, with other speeds on the links of the first. Their headings must be fixed."""
        return [kind.timed(roads) for kind, roads in zip(self.driving.kinds_at(speeds_kmh), self.problem.roads)]

    def with_remote_depots(self, ids: tuple[str, ...]) -> "Case":
        sites = tuple(replace(site, kind="remote_depot") if site.id in ids else site for site in self.problem.sites)
        return replace(self, problem=replace(self.problem, sites=sites))

    def checked(self, plan: Plan) -> GeoPlan:
        """The plan on the map. It passes the checker twice: against the inputs, and as the layers will be saved."""
        refuse_violations(check(self.problem, plan))
        return self.mapped(plan, self.legs(plan))

    def mapped(self, plan: Plan, legs: Legs) -> GeoPlan:
        """A plan that has passed the checker against the inputs."""
        plan = replace(plan, notes=[*plan.notes, *unlimited_drones(self.problem, plan)])
        layers = self.layers(plan, self.scene(plan, legs))
        refuse_violations(check_layers(layers))
        return GeoPlan(layers, self.rasters())

    def rasters(self) -> dict[str, Raster]:
        """The cost surface, if it shapes the flights."""
        sky = self.flights.sky
        has_one = sky.has_soft_costs and self.problem.settings.rules.flies
        return {"cost": cost_raster(sky.costs.as_shown(), sky.data.credit)} if has_one else {}

    def flight_paths(self, plan: Plan) -> tuple[list[int], list[np.ndarray]]:
        """Each leg's period, and its path."""
        period_of = {leg.sortie: self.problem.period_at(leg.start_s) for leg in plan.flights if leg.seq == 1}
        periods = [period_of[leg.sortie] for leg in plan.flights]
        return periods, [
            self.flights.path(period, leg.from_no, leg.to_no) for period, leg in zip(periods, plan.flights)
        ]

    def legs(self, plan: Plan) -> Legs:
        problem, flights, sky = self.problem, self.flights, self.flights.sky
        periods, paths = self.flight_paths(plan)
        lines = [sky.line(path, problem.level_m(leg)) for leg, path in zip(plan.flights, paths)]
        wind_s = np.zeros(len(plan.flights))
        alike = grouped(range(len(paths)), lambda at: (periods[at], plan.flights[at].drone_type))
        for (period, kind), legs in alike.items():
            then = flights.day.periods[period].sky
            wind_s[legs] = then.wind_delays([paths[at] for at in legs], problem.fleet[kind])
        risk = sky.risk(lines, [Span(leg.start_s, leg.end_s) for leg in plan.flights])
        return Legs(*self.driving.lines(problem, plan), lines, risk, wind_s)

    def scene(self, plan: Plan, legs: Legs) -> Scene:
        problem, sky, places, lines = self.problem, self.flights.sky, self.places, legs.flight_lines
        density = sky.data.density if problem.settings.rules.flies else None
        return Scene(
            crs=places.crs,
            xy=places.xy,
            walk_m=self.driving.walk_m,
            site_columns=places.site_columns,
            delivery_columns=places.delivery_columns,
            **legs._asdict(),
            strongest_wind_ms=sky.strongest_wind_ms,
            closed=sky.closed,
            conflicts=conflicts_layer(problem, plan, lines, places.for_drones.xy, places.crs),
            footprints=footprints_layer(problem, plan, lines, density, places.crs) if density else None,
            notes=self.notes,
            credits=self.credits,
            lookups=places.lookups,
            spots=places.spots,
        )

    def layers(self, plan: Plan, scene: Scene) -> dict[str, pd.DataFrame]:
        problem = self.problem
        layers = plan_layers(problem, plan, scene)
        if network := self.driving.network:
            layers["nearby_roads"] = nearby_roads_layer(network, scene.drive_lines, scene.xy, scene.crs)
        if isinstance(problem.all_day.airways, Airways):
            layers |= dispatch_layers(problem, self.flights.day.open_sky, problem.all_day.airways)
        return layers


def refuse_violations(violations: list[Violation]) -> None:
    if violations:
        raise PlanError(
            f"The plan failed its check, which is a fault in geodelivery. Please report it. {some(violations)}"
        )
