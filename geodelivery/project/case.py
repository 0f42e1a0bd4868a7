"""A problem together with the map that it came from."""

from dataclasses import dataclass, replace

import numpy as np

from geodelivery.air.sky import Paths, Sky
from geodelivery.check import check
from geodelivery.check.layers import check_layers
from geodelivery.check.violation import Violation
from geodelivery.export.geoplan import GeoPlan
from geodelivery.export.layers import Scene, plan_layers
from geodelivery.model.errors import PlanError, some
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.read.places import Places
from geodelivery.roads.network import Network


@dataclass(frozen=True, eq=False)
class Case:
    problem: Problem
    places: Places
    network: Network
    speeds_kmh: np.ndarray
    sky: Sky
    paths: Paths
    notes: list[str]

    def at_speeds(self, speeds_kmh: np.ndarray) -> "Case":
        """The same case with other speeds on the roads."""
        drive_s, drive_m = self.network.matrices(speeds_kmh)
        settings = self.problem.settings.changed({"truck.speed_kmh": None})
        return replace(
            self,
            problem=replace(self.problem, settings=settings, drive_s=drive_s, drive_m=drive_m),
            speeds_kmh=speeds_kmh,
        )

    def with_remote_depots(self, ids: tuple[str, ...]) -> "Case":
        sites = tuple(replace(site, kind="remote_depot") if site.id in ids else site for site in self.problem.sites)
        return replace(self, problem=replace(self.problem, sites=sites))

    def checked(self, plan: Plan) -> GeoPlan:
        """The plan on the map. It passes the checker twice: against the inputs, and as the layers will be saved."""
        _refuse(check(self.problem, plan))
        layers = plan_layers(self.problem, plan, self._scene(plan))
        _refuse(check_layers(layers))
        return GeoPlan(layers)

    def _scene(self, plan: Plan) -> Scene:
        fleet, places, wind_s = self.problem.fleet, self.places, np.zeros(len(plan.flights))
        found = [self.paths.find(flight.from_no, flight.to_no) for flight in plan.flights]
        lines = [
            self.sky.line(self.paths.path(row), fleet[leg.drone_type].altitude_m)
            for leg, (row, _) in zip(plan.flights, found)
        ]
        for kind, legs in grouped(range(len(found)), lambda at: plan.flights[at].drone_type).items():
            delays = self.sky.wind_delays(self.paths, [found[at][0] for at in legs], fleet[kind])
            wind_s[legs] = [both[int(found[at][1])] for at, both in zip(legs, delays)]
        return Scene(
            crs=places.crs,
            xy=places.xy,
            walk_m=self.network.snaps.walk_m,
            site_columns=places.site_columns,
            delivery_columns=places.delivery_columns,
            drive_lines=self.network.lines([(drive.from_no, drive.to_no) for drive in plan.drives], self.speeds_kmh),
            flight_lines=[line.reverse() if backwards else line for line, (_, backwards) in zip(lines, found)],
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
