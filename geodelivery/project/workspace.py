"""The steps from inputs to a problem. Each is remembered, and done again only if something that it reads changes."""

from dataclasses import replace

import numpy as np

from geodelivery.air.area import Area
from geodelivery.air.sky import AirData, Paths, Sky
from geodelivery.model.errors import WARNING, InputError
from geodelivery.model.fleet import Fleet
from geodelivery.model.limits import MAX_ORDERS, MAX_PLACES
from geodelivery.model.progress import Progress, silent
from geodelivery.model.vehicles import Drone
from geodelivery.project import pairs
from geodelivery.project.case import Case
from geodelivery.project.dispatching import dispatch_problem
from geodelivery.project.driving import Driving
from geodelivery.project.ground import Ground
from geodelivery.project.inputs import Inputs
from geodelivery.project.unused import notes_on_drones, without_effect
from geodelivery.read.airspace.files import read_zones
from geodelivery.read.airspace.near import zones_near
from geodelivery.read.fleet import read_fleet
from geodelivery.read.forecast import read_forecasts
from geodelivery.read.places import Places
from geodelivery.read.surfaces import read_cost, read_highest_ground, read_terrain
from geodelivery.read.wind import read_wind

_LEAST_MARGIN_M = 1000.0
_MOST_MARGIN_M = 300_000.0


class Workspace(Ground):
    """It adds the steps in the air to those on the ground. `notes` are those of the latest case.

    The study area reaches `margin_share` of a drone's reach beyond the places. A half is enough for any round trip
    among them, since a path strays from its ends by at most half its length.
    """

    def __init__(self, progress: Progress = silent, margin_share: float = 0.5) -> None:
        super().__init__(progress)
        self.margin_share = margin_share

    def fleet(self, inputs: Inputs) -> Fleet:
        places, settings, found = self.places(inputs), inputs.settings, inputs.data["fleet"]
        reads = (places, found, settings.drone, settings.depot)
        return self._step("Reading the fleet", reads, lambda notes: read_fleet(found, places.sites, settings, notes))

    def drone_types(self, inputs: Inputs) -> dict[str, Drone]:
        return inputs.settings.drone_types if inputs.settings.rules.drives else self.fleet(inputs).types

    def sky(self, inputs: Inputs) -> Sky:
        places, settings = self.places(inputs), inputs.settings
        margin_m = max(
            _LEAST_MARGIN_M,
            *(pairs.round_trip_reach_m(drone) * self.margin_share for drone in self.drone_types(inputs).values()),
        )
        margin_m = min(margin_m, _MOST_MARGIN_M)
        reading = settings.weather.model_dump(
            exclude={"max_probability", "risk_weight", "wind_speed_ms", "wind_from_deg"}
        )
        found = [inputs.data[role] for role in ("zones", "weather", "wind", "terrain", "cost")]
        reads = (places, margin_m, *found, reading, settings.clock, settings.period_s, settings.air.zone_buffer_m)
        area, data = self._step("Reading airspace", reads, lambda notes: _read_air(inputs, places, margin_m, notes))
        altitude_m = max(drone.altitude_m for drone in self.drone_types(inputs).values())
        rules = (data, settings.air, settings.weather, altitude_m)
        return self._step(
            "Closing airspace",
            rules,
            lambda notes: Sky(data, settings, altitude_m, area, places.xy, notes),
        )

    def flights(self, inputs: Inputs, on_road: np.ndarray) -> tuple[Paths, dict[int, str]]:
        """The paths that the mode may need, and why some places have none."""
        places, sky, settings = self.places(inputs), self.sky(inputs), inputs.settings
        wanted, most_m, grounded = pairs.candidates(places, settings, sky, on_road)
        paths = self._step(
            "Flight paths",
            (sky, wanted, most_m, sky.has_soft_costs and settings.drone),
            lambda _: pairs.flyable_paths(sky, places, settings, wanted, most_m, self.progress),
        )
        if settings.rules.flies:
            grounded = pairs.grounded_by_wind(sky, settings.drone_types, len(places.xy)) | grounded
        return paths, grounded

    def note_drones(self, inputs: Inputs, sky: Sky) -> None:
        if not inputs.settings.rules.flies:
            return
        types = self.drone_types(inputs)
        self.notes += notes_on_drones(inputs.settings)
        for name, cause in sky.windbound(types).items():
            self.notes.append(f"Drones of the type '{name}' stay on the ground: {cause}.")

    def case(self, inputs: Inputs) -> Case:
        self.notes = []
        inputs = self.for_working_hours(inputs)
        places, settings = self.places(inputs), inputs.settings
        most = MAX_PLACES if settings.rules.drives else MAX_ORDERS
        if max(len(places.xy), len(places.deliveries)) > most:
            raise InputError(
                f"{inputs.one('deliveries').label}: {len(places.deliveries):,} deliveries and {len(places.sites)} "
                f"sites are over the limit of {most:,} for one plan. Split them by area or by day."
            )
        trucks = self.trucks(inputs) if settings.rules.drives else ()
        self.notes += without_effect(inputs, places, trucks)
        sky = self.sky(inputs)
        self.note_drones(inputs, sky)
        if not settings.rules.drives:
            problem, airways = dispatch_problem(inputs, places, self.fleet(inputs), sky, self.notes)
            return Case(problem, places, Driving(places.xy), sky, airways, list(self.notes))
        problem, driving = self.roads_alone(inputs)
        paths, grounded = self.flights(inputs, problem.on_road)
        by_drone = {
            drone: pairs.as_matrix(paths, sky.times(paths, drone), len(places.xy))
            for drone in set(settings.drone_types.values())
        }
        fly_s = {kind: by_drone[drone] for kind, drone in settings.drone_types.items()}
        fly_m = pairs.as_matrix(paths, paths.length_m[:, None], len(places.xy))
        problem = replace(problem, fly_s=fly_s.pop("drone"), fly_m=fly_m, grounded=grounded, other_fly_s=fly_s)
        return Case(problem, places, driving, sky, paths, list(self.notes))


def _read_air(inputs: Inputs, places: Places, margin_m: float, notes: list[str]) -> tuple[Area, AirData]:
    settings, data, crs = inputs.settings, inputs.data, places.crs
    area = Area.around(places.xy, crs, margin_m)
    bounds, zones = area.padded(_LEAST_MARGIN_M), []
    for source in data["zones"]:
        found = read_zones(source, settings, notes)
        zones += (near := zones_near(found, crs, area.padded(settings.air.zone_buffer_m + 10)))
        if found and not near:
            notes.append(
                f"{WARNING}{source.label}: none of its {len(found)} zones is near the deliveries. "
                "Check its CRS and area."
            )
    return area, AirData(
        zones,
        read_forecasts(data["weather"], settings, crs, bounds, notes),
        [read_terrain(source, crs, bounds, notes) for source in data["terrain"]],
        [read_cost(source, settings, crs, bounds, notes) for source in data["cost"]],
        read_wind(data["wind"], settings, crs, bounds, notes) if data["wind"] else None,
        read_highest_ground(crs, bounds) if zones else None,
    )
