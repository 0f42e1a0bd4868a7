"""The steps on the ground: from inputs to places, trucks and the drives between those places."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geodelivery.errors import InputError, raise_faults
from geodelivery.model.map_inputs import RoadLinks
from geodelivery.model.problem import Problem, only_depot
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.model.vehicles import Vehicle, alike_trucks
from geodelivery.project.build.cached_steps import Steps
from geodelivery.project.build.drive_times_and_lines import Driving, Kind, own_matrices
from geodelivery.project.build.osm_and_geocoding_sources import geocoding_of, osm_origin, osm_source
from geodelivery.project.build.road_networks import (
    Reach,
    Start,
    build_networks,
    shared_where_equal,
    size_of,
    stranded_sites,
)
from geodelivery.project.inputs import Inputs
from geodelivery.read.addresses.geocoding import Geocoding
from geodelivery.read.fleet.trucks import read_trucks
from geodelivery.read.input_source import Source
from geodelivery.read.places.sites_and_deliveries import Places, read_places
from geodelivery.read.roads.any_format import read_roads
from geodelivery.read.roads.travel_times import Travel, read_travel
from geodelivery.roads.network import Network
from geodelivery.settings.size_limits import MAX_DRIVES, MAX_HORIZON_S
from geodelivery.settings.truck import Truck


class _Pace(NamedTuple):
    """All that a truck's driving times depend on."""

    network: Network
    speed_kmh: float | None
    u_turn_s: float

    def rank(self) -> tuple[bool, int]:
        """A key that puts the kinds of roads in order.

        Traffic is described on the first roads. So those have the roads' own speeds, and the most open links.
        """
        return self.speed_kmh is not None, -int(np.count_nonzero(self.network.links.speed_kmh))


class Ground(Steps):
    def places(self, inputs: Inputs) -> Places:
        return self._places(inputs)

    def _places(self, inputs: Inputs) -> Places:
        inputs.one("sites")
        return self._read_places(inputs, inputs.every("deliveries"))

    def _read_places(self, inputs: Inputs, deliveries: list[Source], **options: Any) -> Places:
        """Read the sites and the deliveries, and look their addresses up.

        The options are those of `read_places`. Rows that all have their positions do not depend on the map.
        """
        settings, sites, geocoding = inputs.settings, inputs.one("sites"), self.geocoding(inputs)

        def read(notes: list[str]) -> Places:
            return read_places(sites, deliveries, settings, notes, geocoding=geocoding, **options)

        reads = (inputs.data["sites"], deliveries, settings.crs, settings.start, settings.timezone)
        first, used = self._step("Reading places", reads, lambda notes: (read(notes), geocoding))
        return (
            self._step("Finding addresses", (first, geocoding), read)
            if first.lookups and used is not geocoding
            else first
        )

    def geocoding(self, inputs: Inputs) -> Geocoding:
        data, settings = inputs.data, inputs.settings
        on_the_map = [source for source in (osm_source(inputs), *data["roads"], *data["area"]) if source]
        around = data["sites"] if not data["area"] and (on_the_map or settings.geocoder.url) else []
        reads = (data["addresses"], on_the_map, around, settings.crs, settings.geocoder)
        return self._step("Preparing for addresses", reads, lambda _: geocoding_of(inputs))

    def trucks(self, inputs: Inputs) -> tuple[Vehicle, ...]:
        """The trucks of `data.trucks`, or else those of [truck]. Their roads are not numbered yet."""
        places = self.places(inputs)
        settings = inputs.settings
        if not inputs.data["trucks"]:
            try:
                return alike_trucks(settings.truck, only_depot(places.sites).place)
            except InputError as error:
                raise InputError(f"{inputs.one('sites').label}: {error}") from None
        has_own_times = bool(inputs.data["travel"])
        return self._step(
            "Reading trucks",
            (inputs.data["trucks"], places, settings.truck, has_own_times),
            lambda notes: read_trucks(inputs.one("trucks"), places, settings, notes, has_own_times=has_own_times),
        )

    def for_working_hours(self, inputs: Inputs) -> Inputs:
        """The inputs with a working period that lasts until the last truck of `data.trucks` is home."""
        settings = inputs.settings
        if settings.period_h is not None or not inputs.data["trucks"] or not settings.rules.drives:
            return inputs
        end_s = 0.0
        for truck in self.trucks(inputs):
            if math.isfinite(truck.due_s):
                end_s = max(end_s, truck.due_s)
            else:
                end_s = max(end_s, truck.earliest_s + settings.period_s)
        return inputs.changed({"period_h": min(end_s, MAX_HORIZON_S) / 3600})

    def network(self, inputs: Inputs) -> Network:
        """The network of the problem's first roads."""
        return min(self._paces(inputs), key=_Pace.rank).network

    def roads_alone(self, inputs: Inputs) -> tuple[Problem, Driving]:
        """The problem with its drives, and no flights yet."""
        if inputs.data["travel"]:
            problem, driving = self._on_own_times(inputs, self._bare(inputs))
        else:
            problem, driving = self.without_matrices(inputs)
            kinds = driving.kinds
            refuse_too_many_kinds(inputs, driving, MAX_DRIVES // len(driving.xy) ** 2)
            paces = tuple((kind.network, kind.speeds_kmh.tobytes(), kind.u_turn_s) for kind in kinds)
            roads = self._step("Driving times", (paces,), lambda _: [kind.roads(self.progress) for kind in kinds])
            problem = problem.on(roads)
        refuse_ends_out_of_reach(inputs, problem)
        return problem, driving

    def _bare(self, inputs: Inputs) -> Problem:
        places = self.places(inputs)
        trucks = self.trucks(inputs)
        own_trucks = trucks if inputs.data["trucks"] else None
        return Problem(inputs.settings, places.sites, places.deliveries, own_trucks=own_trucks)

    def without_matrices(self, inputs: Inputs) -> tuple[Problem, Driving]:
        """The problem with its trucks' roads numbered, and the map behind each of those."""
        problem = self._bare(inputs)
        paces = self._paces(inputs)
        distinct = tuple(sorted(dict.fromkeys(paces), key=_Pace.rank))
        kinds = tuple(Kind(pace.network, pace.network.speeds_kmh(pace.speed_kmh), pace.u_turn_s) for pace in distinct)
        if problem.own_trucks:
            numbered = (replace(truck, roads=distinct.index(pace)) for truck, pace in zip(problem.own_trucks, paces))
            problem = replace(problem, own_trucks=tuple(numbered))
        return problem, Driving(self.places(inputs).xy, kinds)

    def _on_own_times(self, inputs: Inputs, problem: Problem) -> tuple[Problem, Driving]:
        if inputs.settings.truck.speed_kmh:
            raise InputError("data.travel and truck.speed_kmh both set the driving times. Remove one.")
        places = self.places(inputs)
        network = self.network(inputs) if inputs.data["roads"] else None
        drive_s, drive_m = self._step(
            "Reading driving times",
            (inputs.data["travel"], places, network),
            lambda notes: own_matrices(self.travel(inputs, notes), places.xy, network, notes),
        )
        problem = problem.on([Roads(drive_s, drive_m)])
        cause = "data.travel has no way there from the depot and back"
        if any(truck.end != truck.depot for truck in problem.trucks):
            cause = "data.travel has no way by it from a truck's depot to its end"
        off_road = dict.fromkeys(np.flatnonzero(~problem.on_road).tolist(), cause)
        kinds = (Kind(network, network.speeds_kmh(None)),) if network else ()
        return problem.on([Roads(drive_s, drive_m, off_road)]), Driving(places.xy, kinds, has_own_times=True)

    def travel(self, inputs: Inputs, notes: list[str]) -> Travel:
        return read_travel(inputs.one("travel"), self.places(inputs), notes)

    def _paces(self, inputs: Inputs) -> list[_Pace]:
        """A pace for each truck."""
        places = self.places(inputs)
        trucks = self.trucks(inputs)
        links = self.links(inputs, tuple(dict.fromkeys(size_of(truck.type) for truck in trucks)))
        reaches = [Reach(links[size_of(truck.type)], truck.type.max_walk_m) for truck in trucks]
        starts: dict[tuple[Reach, int], Start] = {}
        for reach, truck in zip(reaches, trucks):
            who = f" for the truck '{truck.id}'" if inputs.data["trucks"] else ""
            starts.setdefault((reach, truck.depot), Start(reach, truck.depot, who))
        ends = {truck.end for truck in trucks if truck.end is not None}
        has_own_times = bool(inputs.data["travel"])

        def snap(notes: list[str]) -> dict[Reach, Network]:
            networks = build_networks(starts.values(), ends, places)
            if not has_own_times:
                notes += stranded_sites(list(networks.values()), places.sites)
            return networks

        networks = self._step("Snapping to roads", (starts, ends, places, has_own_times), snap)
        return [
            _Pace(networks[reach], truck.type.speed_kmh, truck.type.u_turn_s) for reach, truck in zip(reaches, trucks)
        ]

    def links(self, inputs: Inputs, sizes: tuple[Truck, ...]) -> dict[Truck, RoadLinks]:
        places = self.places(inputs)
        source = inputs.one("roads")
        settings = self.for_working_hours(inputs).settings
        period = (settings.start, settings.timezone, settings.period_s, places.depots_lon_lat)

        def read(notes: list[str]) -> dict[Truck, RoadLinks]:
            origin = osm_origin(inputs, places, notes) if source.is_download else None
            return dict(zip(sizes, shared_where_equal(read_roads(origin or source, places, settings, sizes, notes))))

        reads = (inputs.data["roads"], places.crs, settings.crs, set(sizes), period, source.is_download and places)
        return self._step("Reading roads", reads, read)


def refuse_too_many_kinds(inputs: Inputs, driving: Driving, most: int) -> None:
    if len(driving.kinds) > most:
        raise InputError(
            f"{inputs.label('trucks')}: its trucks have {len(driving.kinds):,} different driving times, by their "
            f"speeds, sizes and u_turn_s. With {len(driving.xy):,} places the limit is {most:,}. "
            "Round those, so that more trucks are alike."
        )


def refuse_ends_out_of_reach(inputs: Inputs, problem: Problem) -> None:
    faults = []
    for truck in problem.trucks:
        if truck.end is None or truck.end == truck.depot:
            continue
        roads = problem.roads[truck.roads]
        if math.isinf(roads.least_s(truck.depot)[truck.end]):
            cause = roads.off_road.get(truck.end, "no way leads there")
            faults.append(
                f"{inputs.one('trucks').label}: the truck '{truck.id}' cannot get from '{problem.names[truck.depot]}' "
                f"to its end, '{problem.names[truck.end]}': {cause}. Choose another end, or add the way there."
            )
    raise_faults(faults)
