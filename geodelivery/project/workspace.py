"""The steps from inputs to a problem. Each is remembered, and done again only if something that it reads changes."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from geodelivery.air.area import Area
from geodelivery.air.sky import AirData, Paths, Sky
from geodelivery.model.errors import WARNING, InputError, some
from geodelivery.model.fleet import Fleet
from geodelivery.model.headings import Turning
from geodelivery.model.limits import MAX_ORDERS, MAX_PLACES
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem, Site, only_depot
from geodelivery.model.progress import Progress, silent
from geodelivery.model.vehicles import Drone
from geodelivery.project import pairs
from geodelivery.project.case import Case
from geodelivery.project.dispatching import dispatch_problem
from geodelivery.project.driving import Driving, own_matrices
from geodelivery.project.inputs import Inputs
from geodelivery.project.unused import without_effect
from geodelivery.read.airspace.files import read_zones
from geodelivery.read.airspace.near import zones_near
from geodelivery.read.fleet import read_fleet
from geodelivery.read.forecast import read_forecasts
from geodelivery.read.places import Places, read_places
from geodelivery.read.roads import read_roads
from geodelivery.read.surfaces import read_cost, read_highest_ground, read_terrain
from geodelivery.read.travel import read_travel
from geodelivery.read.wind import read_wind
from geodelivery.roads.network import Network
from geodelivery.roads.snap import DepotOffRoadError

T = TypeVar("T")

_KEPT_PER_STEP = 4
_LEAST_MARGIN_M = 1000.0
_MOST_MARGIN_M = 300_000.0


class Workspace:
    """`notes` gathers what the steps of the latest case had to say.

    The study area reaches `margin_share` of a drone's reach beyond the places. A half is enough for any round trip
    among them, since a path strays from its ends by at most half its length.
    """

    def __init__(self, progress: Progress = silent, margin_share: float = 0.5) -> None:
        self.progress, self.margin_share = progress, margin_share
        self.notes: list[str] = []
        self._done: dict[str, list[tuple[tuple[Any, ...], Any, list[str]]]] = {}

    def _step(self, name: str, reads: tuple[Any, ...], work: Callable[[list[str]], T]) -> T:
        done = self._done.setdefault(name, [])
        entry = next((entry for entry in done if all(map(_same, entry[0], reads))), None)
        if entry is None:
            self.progress(name, 0.0)
            notes: list[str] = []
            entry = (reads, work(notes), notes)
            done[:] = [entry, *done][:_KEPT_PER_STEP]
        self.notes += [note for note in dict.fromkeys(entry[2]) if note not in self.notes]
        return entry[1]

    def places(self, inputs: Inputs) -> Places:
        settings, sites, deliveries = inputs.settings, inputs.one("sites"), inputs.one("deliveries")
        reads = (inputs.data["sites"], inputs.data["deliveries"], settings.crs, settings.start, settings.timezone)
        return self._step("Reading places", reads, lambda notes: read_places(sites, deliveries, settings, notes))

    def depot(self, inputs: Inputs) -> Site:
        try:
            return only_depot(self.places(inputs).sites)
        except InputError as error:
            raise InputError(f"{inputs.one('sites').label}: {error}") from None

    def network(self, inputs: Inputs) -> Network:
        places, settings, source = self.places(inputs), inputs.settings, inputs.one("roads")
        depot = self.depot(inputs)
        truck = settings.truck.model_dump(include={"gross_t", "height_m", "width_m", "ferries"})
        period = (settings.start, settings.timezone, settings.period_s)
        reads = (inputs.data["roads"], places.crs, settings.crs, truck, period, source.is_download and places)
        links = self._step("Reading roads", reads, lambda notes: read_roads(source, places, settings, notes))

        def snap(notes: list[str]) -> Network:
            try:
                network = Network(links, places.xy, depot.place, settings.truck.max_walk_m)
            except DepotOffRoadError as error:
                raise InputError(
                    f"{places.site_rows[places.sites.index(depot)]}: the depot '{depot.id}' {error}. "
                    "Check its position, and that longitude and latitude are not swapped. "
                    "Or give roads that cover it, or raise truck.max_walk_m."
                ) from None
            off_road = network.snaps.off_road
            stranded = grouped(
                (site for site in places.sites if site.place in off_road), lambda site: off_road[site.place]
            )
            for cause, sites in stranded.items() if not inputs.data["travel"] else ():
                notes.append(f"No truck stops at {some(site.id for site in sites)}: {cause}.")
            return network

        return self._step(
            "Snapping to roads", (links, places, settings.truck.max_walk_m, bool(inputs.data["travel"])), snap
        )

    def roads_alone(self, inputs: Inputs) -> tuple[Problem, Driving]:
        """The problem with its drives, and no flights yet."""
        places, settings, truck = self.places(inputs), inputs.settings, inputs.settings.truck
        self.depot(inputs)
        network = self.network(inputs) if inputs.data["roads"] or not inputs.data["travel"] else None
        speeds = network.speeds_kmh(truck.speed_kmh) if network else np.empty(0)
        none = np.empty(0)
        blank = Problem(settings, places.sites, places.deliveries, none, none, none, none)
        if inputs.data["travel"]:
            if truck.speed_kmh:
                raise InputError("data.travel and truck.speed_kmh both set the driving times. Remove one.")
            drive_s, drive_m = self._step(
                "Reading driving times",
                (inputs.data["travel"], places, network),
                lambda notes: own_matrices(read_travel(inputs.one("travel"), places, notes), places.xy, network, notes),
            )
            problem = replace(blank, drive_s=drive_s, drive_m=drive_m)
            cause = "data.travel has no way there from the depot and back"
            off_road = dict.fromkeys(np.flatnonzero(~problem.on_road).tolist(), cause)
            return replace(problem, off_road=off_road), Driving(places.xy, network, speeds, has_own_times=True)

        def times(_: list[str]) -> tuple[np.ndarray, np.ndarray, Turning | None]:
            assert network is not None
            turning = network.turning(speeds, truck.u_turn_s, self.progress) if truck.u_turn_s else None
            return *network.matrices(speeds, progress=self.progress), turning

        assert network is not None
        drive_s, drive_m, turning = self._step("Driving times", (network, truck.speed_kmh, truck.u_turn_s), times)
        problem = replace(blank, drive_s=drive_s, drive_m=drive_m, turning=turning, off_road=network.snaps.off_road)
        return problem, Driving(places.xy, network, speeds, truck.u_turn_s)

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
        return paths, grounded

    def case(self, inputs: Inputs) -> Case:
        self.notes = []
        places, settings = self.places(inputs), inputs.settings
        most = MAX_PLACES if settings.rules.drives else MAX_ORDERS
        if max(len(places.xy), len(places.deliveries)) > most:
            raise InputError(
                f"{inputs.one('deliveries').label}: {len(places.deliveries):,} deliveries and {len(places.sites)} "
                f"sites are over the limit of {most:,} for one plan. Split them by area or by day."
            )
        self.notes += without_effect(inputs, places)
        sky = self.sky(inputs)
        if not settings.rules.drives:
            problem, airways = dispatch_problem(inputs, places, self.fleet(inputs), sky, self.notes)
            return Case(problem, places, Driving(places.xy, None, np.empty(0)), sky, airways, list(self.notes))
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


def _same(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if isinstance(first, np.ndarray):
        return np.array_equal(first, second)
    if isinstance(first, list):  # Sources may hold frames, which have no plain equality.
        return len(first) == len(second) and all(
            a.data is b.data and a.model_dump(exclude={"data"}) == b.model_dump(exclude={"data"})
            for a, b in zip(first, second)
        )
    return bool(first == second)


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
