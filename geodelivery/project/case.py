"""A problem together with the map that it came from."""

from dataclasses import dataclass, replace

import numpy as np

from geodelivery.air.airways import Airways
from geodelivery.air.sky import Paths, Sky
from geodelivery.check import check
from geodelivery.check.layers import check_layers
from geodelivery.check.violation import Violation
from geodelivery.export.geoplan import GeoPlan
from geodelivery.export.layers import Scene, plan_layers
from geodelivery.model.errors import PlanError, some
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.progress import silent
from geodelivery.planners.routing.trucks import trucks_alone
from geodelivery.project.dispatching import dispatch_layers
from geodelivery.project.driving import Driving
from geodelivery.project.unused import unlimited_drones
from geodelivery.read.places import Places


@dataclass(frozen=True, eq=False)
class Case:
    problem: Problem
    places: Places
    driving: Driving
    sky: Sky
    paths: Paths | Airways
    notes: list[str]

    def at_speeds(self, speeds_kmh: np.ndarray) -> "Case":
        """The same case with other speeds on the roads. Its headings must be fixed, if turning takes time."""
        drive_s, drive_m = self.matrices_at(speeds_kmh)
        settings = self.problem.settings.changed({"truck.speed_kmh": None})
        problem = replace(self.problem, settings=settings, drive_s=drive_s, drive_m=drive_m)
        return replace(self, problem=problem, driving=replace(self.driving, speeds_kmh=speeds_kmh))

    def matrices_at(self, speeds_kmh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert self.driving.network is not None and self.problem.turning is None
        return self.driving.network.matrices(
            speeds_kmh, self.problem.headings, self.driving.u_turn_s if self.problem.headings else 0
        )

    def with_remote_depots(self, ids: tuple[str, ...]) -> "Case":
        sites = tuple(replace(site, kind="remote_depot") if site.id in ids else site for site in self.problem.sites)
        return replace(self, problem=replace(self.problem, sites=sites))

    def checked(self, plan: Plan) -> GeoPlan:
        """The plan on the map. It passes the checker twice: against the inputs, and as the layers will be saved."""
        _refuse(check(self.problem, plan))
        plan = replace(plan, notes=[*plan.notes, *unlimited_drones(self.problem, plan)])
        rules = self.problem.settings.rules
        if plan.truck_alone is None and rules.drives and rules.flies:
            plan.truck_alone = trucks_alone(self.problem, silent)
        scene = self._scene(plan)
        layers = plan_layers(self.problem, plan, scene)
        if isinstance(self.paths, Airways):
            layers |= dispatch_layers(self.problem, plan, self.paths, scene.flight_lines)
            layers["summary"]["conflicts"] = len(layers["conflicts"])
        _refuse(check_layers(layers))
        return GeoPlan(layers)

    def _scene(self, plan: Plan) -> Scene:
        fleet, places, wind_s = self.problem.fleet, self.places, np.zeros(len(plan.flights))
        paths = [
            self.paths.between(leg.from_no, leg.to_no) if leg.from_no != leg.to_no else places.xy[[leg.to_no] * 2]
            for leg in plan.flights
        ]
        lines = [self.sky.line(path, fleet[leg.drone_type].altitude_m) for leg, path in zip(plan.flights, paths)]
        for kind, legs in grouped(range(len(paths)), lambda at: plan.flights[at].drone_type).items():
            wind_s[legs] = self.sky.wind_delays([paths[at] for at in legs], fleet[kind])
        drive_lines, turn_s = self.driving.lines(plan)
        return Scene(
            crs=places.crs,
            xy=places.xy,
            walk_m=self.driving.walk_m,
            site_columns=places.site_columns,
            delivery_columns=places.delivery_columns,
            drive_lines=drive_lines,
            turn_s=turn_s,
            flight_lines=lines,
            risk=self.sky.risk(lines),
            wind_s=wind_s,
            strongest_wind_ms=self.sky.strongest_wind_ms,
            closed=self.sky.closed,
            notes=self.notes,
        )


def _refuse(violations: list[Violation]) -> None:
    if violations:
        raise PlanError(
            f"The plan failed its check, which is a fault in geodelivery. Please report it. {some(violations)}"
        )
