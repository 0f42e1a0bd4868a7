"""The steps from inputs to a problem. Each is remembered, and done again only if something that it reads changes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from geodelivery.air.closed.sky_periods import SkyDay
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.population_density import widest_footprint_m
from geodelivery.air.sky import Sky
from geodelivery.air.study_area import Area
from geodelivery.analysis.flyability import Flyability
from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.flight.energy import round_trip_reach_m
from geodelivery.model.flight.levels import has_lanes, levels_m
from geodelivery.model.map_inputs import Grounding, Span
from geodelivery.model.problem import Problem
from geodelivery.model.weather_history import strictest
from geodelivery.progress import Progress, silent
from geodelivery.project.build import flight_pairs
from geodelivery.project.build.air_data import LEAST_MARGIN_M, read_air, with_spots
from geodelivery.project.build.dispatch_problem import dispatch_problem
from geodelivery.project.build.drive_times_and_lines import Driving
from geodelivery.project.build.flight_paths import Detours, FlightMap, Ways, find_paths, with_flights, with_lines
from geodelivery.project.build.ground_steps import Ground
from geodelivery.project.build.osm_and_geocoding_sources import osm_source
from geodelivery.project.build.problem_with_map import Case
from geodelivery.project.extra_layers.credits import credits_of_a_plan
from geodelivery.project.inputs import Inputs
from geodelivery.project.unused_input_notes import (
    idle_drone_keys,
    notes_on_drones,
    notes_on_ground_risk,
    notes_on_limits,
    notes_on_options,
    notes_on_the_sky,
    without_effect,
)
from geodelivery.read.fleet.drones import read_fleet
from geodelivery.read.input_source import Source
from geodelivery.read.online.open_meteo import download_history, last_whole_year
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.rasters.gridded_weather_history import read_gridded
from geodelivery.read.weather.station_history import read_station
from geodelivery.settings.drone import Drone
from geodelivery.settings.inputs_by_task import AIR_ROLES, CHANGING_ROLES
from geodelivery.settings.size_limits import MAX_HORIZON_S, MAX_ORDERS, MAX_PLACES

_AFTER_THE_LAST_ORDER_S = 7200.0
_HISTORY_BOX_M = 20_000.0
_MOST_MARGIN_M = 300_000.0


class Workspace(Ground):
    """The steps from inputs to a problem.

    It adds the steps in the air to those on the ground. `notes` are those of the latest case.
    """

    def __init__(self, progress: Progress = silent) -> None:
        super().__init__(progress)
        self.weather_at: float | None = None  # In POSIX seconds, where the history is read if not at `start`.
        self.lands_by_s = math.inf  # With a history, no drone flies after this time from the start.

    def places(self, inputs: Inputs) -> Places:
        places, air = super().places(inputs), inputs.settings.air
        if not (air.clear_m and inputs.settings.rules.flies):
            return places
        sources = [source for source in (osm_source(inputs), *inputs.data["obstacles"]) if source]
        reads = (places, sources, air.clear_m, air.spot_within_m, air.obstacle_buffer_m)
        return self._step("Finding spots", reads, lambda notes: with_spots(inputs, places, self.progress, notes))

    def fleet(self, inputs: Inputs) -> Fleet:
        places, settings, found = self.places(inputs), inputs.settings, inputs.data["fleet"]
        reads = (places, found, settings.drone, settings.depot)
        return self._step("Reading the fleet", reads, lambda notes: read_fleet(found, places.sites, settings, notes))

    def drone_types(self, inputs: Inputs) -> dict[str, Drone]:
        return inputs.settings.drone_types if inputs.settings.rules.drives else self.fleet(inputs).types

    def margin_m(self, inputs: Inputs, share: float) -> float:
        """A share of the longest reach of any drone, within limits."""
        reach_m = max(map(round_trip_reach_m, self.drone_types(inputs).values()))
        return min(max(LEAST_MARGIN_M, share * reach_m), _MOST_MARGIN_M)

    def study_area(self, inputs: Inputs) -> Area:
        """The area in which flights are sought.

        Half a reach around the places holds any round trip, since a path strays by at most half its length.
        """
        places = self.places(inputs)
        return Area.around(places.xy, places.crs, self.margin_m(inputs, 0.5))

    def flyability(self, inputs: Inputs) -> Flyability:
        """The flyable hours, by the strictest limits of the drones.

        Rasters are read for a wide box, which the days of a year share.
        """
        sources, zone = [self._past_weather(source, inputs) for source in inputs.every("history")], inputs.settings.zone
        if not any(source.is_raster for source in sources):
            history = self._step(
                "Reading the history", (sources, zone), lambda notes: read_station(sources, zone, notes)
            )
        elif all(source.is_raster for source in sources):
            area = self.study_area(inputs)
            low, high = np.reshape(area.bounds, (2, 2)) / _HISTORY_BOX_M
            box: Any = tuple(np.r_[np.floor(low), np.ceil(high)] * _HISTORY_BOX_M)
            reads = (sources, zone, area.crs, box)
            history = self._step("Reading the history", reads, lambda notes: read_gridded(*reads, notes))
        else:
            raise InputError(f"{inputs.label('history')}: are tables and rasters. Give one station, or one model.")
        types = (
            self.drone_types(inputs) if inputs.data["fleet"] and inputs.data["sites"] else inputs.settings.drone_types
        )
        limits = strictest(types.values())
        flyability = self._step("Judging the history", (history, limits), lambda _: Flyability(history, limits))
        self._note(notes_on_limits(flyability))
        return flyability

    def _past_weather(self, source: Source, inputs: Inputs) -> Source:
        """A source of history as a file. A download is for the first site, or for the middle of the area."""
        if not source.is_download:
            return source
        if not (inputs.data["sites"] or inputs.data["area"]):
            raise InputError(
                f'{inputs.origin}: history = "{source.data}" needs to know where. Give data.area, or sites.'
            )
        places = self.places(inputs)
        lon, lat = transformer(places.crs, WGS84)(*(places.xy[0] if places.sites else places.xy.mean(axis=0)))
        return self._step("Fetching past weather", (lon, lat), lambda notes: download_history(lon, lat, notes))

    def groundings(self, inputs: Inputs) -> tuple[Grounding, ...]:
        """When the history has weather beyond the drones' limits, in the working period."""
        settings = inputs.settings
        if not (inputs.data["history"] and settings.rules.flies):
            return ()
        try:
            flyability, at = self.flyability(inputs), self.weather_at
        except ConnectionError as error:
            if self.weather_at or not settings.start or settings.start.year <= last_whole_year():
                raise
            self._note([f"The plan does without past weather, which ends before its day. {error}"])
            return ()
        if at is None and settings.start:
            at = settings.start.replace(tzinfo=settings.start.tzinfo or flyability.history.zone).timestamp()
        if at is None or (flyability.rows_from(at, settings.period_s) < 0).all():
            cause = "does not cover the day of `start`" if at else "needs a `start` with a date"
            self._note([f"{flyability.history.label} {cause}, so it grounds no drone here."])
            return ()
        end_s = min(self.lands_by_s if settings.follows_the_clock else math.inf, settings.period_s)
        night = [Grounding("the end of the working day", Span(end_s, math.inf), None)] * (end_s < settings.period_s)
        return self._step(
            "Grounding", (flyability, at, end_s, len(night)), lambda _: (*flyability.groundings(at, end_s), *night)
        )

    def sky(self, inputs: Inputs) -> Sky:
        places, settings = self.places(inputs), inputs.settings
        self._note(notes_on_options(inputs))
        inputs = inputs.as_far_as_read()
        wanted = self.study_area(inputs)
        reading = settings.weather.model_dump(
            exclude={"max_probability", "risk_weight", "wind_speed_ms", "wind_from_deg"}
        )
        found = [inputs.data[role] for role in AIR_ROLES]
        types = tuple(self.drone_types(inputs).values())
        footprint_m = widest_footprint_m(types) if inputs.data["population"] else 0.0
        reads: tuple[object, ...] = (
            places,
            (wanted.bounds, wanted.usual_m2),
            *found,
            reading,
            settings.clock,
            settings.period_s,
            settings.air.zone_buffer_m,
        )
        reads += (settings.follows_the_clock, footprint_m, strictest(settings.drone_types.values()))
        reads += ([source for source in [osm_source(inputs)] if source],)
        area, data = self._step(
            "Reading airspace", reads, lambda notes: (wanted, read_air(inputs, places, wanted, footprint_m, notes))
        )
        # Of a drone, only these bear on what is closed, and on what a path costs.
        flown = {tuple(levels_m(settings, drone)) for drone in types}
        matters = settings.air.max_ground_risk or settings.air.minimise != "length"
        groundings = self.groundings(inputs)
        rules = (
            data,
            groundings,
            settings.air,
            settings.weather,
            flown,
            matters and types,
            has_lanes(settings) and settings.dispatch.lane_gap_m,
        )
        data, xy = replace(data, groundings=groundings), places.for_drones.xy
        return self._step("Closing airspace", rules, lambda notes: Sky(data, settings, types, area, xy, notes))

    def day(self, inputs: Inputs) -> SkyDay:
        sky = self.sky(inputs)
        types = self.drone_types(inputs).values()
        reads = (sky, max(map(flight_pairs.longest_sortie_s, types)), {drone.most_wind_ms for drone in types})
        return self._step("Closing airspace by the hour", reads, lambda _: SkyDay.of(*reads))

    def flights(self, inputs: Inputs, on_road: np.ndarray) -> tuple[Paths, list[Detours], dict[int, str]]:
        """The paths that the mode may need; those of each period, if there are several; and why places have none."""
        places, day, settings = self.places(inputs).for_drones, self.day(inputs), inputs.settings
        sky = day.open_sky
        wanted, most_m, grounded = flight_pairs.candidates(places, settings, sky, on_road)

        reads = (day, wanted, most_m, sky.has_soft_costs and settings.drone)
        paths, detours = self._step(
            "Flight paths", reads, lambda _: find_paths(day, places, settings, wanted, most_m, self.progress)
        )
        return paths, detours, grounded

    def note_drones(self, inputs: Inputs) -> None:
        if inputs.settings.rules.flies:
            self.notes += notes_on_drones(inputs.settings)
            self.notes += notes_on_the_sky(inputs.settings, self.day(inputs), self.drone_types(inputs))
            self.note_ground_risk(inputs)

    def note_ground_risk(self, inputs: Inputs) -> None:
        self.notes += notes_on_ground_risk(inputs, self.drone_types(inputs))

    def _for_late_orders(self, inputs: Inputs) -> Inputs:
        """What is closed when the working period ends stays closed. So by default that lasts beyond the last order."""
        settings = inputs.settings
        may_change = settings.follows_the_clock and any(inputs.data[role] for role in CHANGING_ROLES)
        if settings.truck.shift_min or not (may_change and settings.rules.flies):
            return inputs
        last_s = max(max(item.earliest_s, item.ordered_s) for item in self.places(inputs).deliveries)
        until_s = min(last_s + _AFTER_THE_LAST_ORDER_S, MAX_HORIZON_S)
        return inputs.changed({"period_h": math.ceil(until_s / 3600)}) if until_s > settings.period_s else inputs

    def _with_its_period(self, inputs: Inputs) -> Inputs:
        if inputs.settings.period_h is None:
            return self._for_late_orders(self.for_working_hours(inputs))
        return inputs

    def prepare(self, inputs: Inputs) -> Inputs:
        """Begin a case's notes. Returns the inputs with their working period."""
        self.notes = []
        inputs = self._with_its_period(inputs)
        trucks = self.trucks(inputs) if inputs.settings.rules.drives else ()
        self.notes += without_effect(inputs, self.places(inputs), trucks)
        self.day(inputs)
        self.notes += idle_drone_keys(inputs, self.places(inputs), self.drone_types(inputs))
        self.note_drones(inputs)
        return inputs

    def _refuse_too_many(self, inputs: Inputs) -> None:
        places = self.places(inputs)
        most = MAX_PLACES if inputs.settings.rules.drives else MAX_ORDERS
        if max(len(places.xy), len(places.deliveries)) > most:
            only = " Only `plan` takes more, in the modes truck, hubs and tandem." if most < MAX_ORDERS else ""
            raise over_the_limit(inputs, places, f"{most:,} for one plan", f"Split them by area or by day.{only}")

    def on_the_ground(self, inputs: Inputs) -> Problem:
        """The problem of `case` without its flights, for which nothing about the air is read."""
        self._refuse_too_many(inputs)
        return self.roads_alone(self._with_its_period(inputs))[0]

    def case(self, inputs: Inputs) -> Case:
        self._refuse_too_many(inputs)
        inputs = self.prepare(inputs)
        settings, places, sky, day = inputs.settings, self.places(inputs), self.sky(inputs), self.day(inputs)
        ways: Sequence[Ways]
        if settings.rules.drives:
            problem, driving = self.roads_alone(inputs)
            paths, detours, grounded = self.flights(inputs, problem.on_road)
            problem = with_flights(problem, day, places.for_drones.xy, paths, detours, grounded)
            ways = detours or [paths]
        else:
            problem, ways = dispatch_problem(inputs, places.for_drones, self.fleet(inputs), day, self.notes)
            driving = Driving(places.xy)
        flights = FlightMap(sky, day, places.for_drones.xy, ways)
        return Case(with_lines(problem, flights), places, driving, flights, list(self.notes), credits_of_a_plan(inputs))


def over_the_limit(inputs: Inputs, places: Places, limit: str, remedy: str) -> InputError:
    what = f"{len(places.deliveries):,} deliveries and {len(places.sites)} sites"
    return InputError(f"{inputs.label('deliveries')}: {what} are over the limit of {limit}. {remedy}")
