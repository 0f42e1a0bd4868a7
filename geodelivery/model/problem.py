"""What a planner is given: places, parcels, and the times between them."""

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from geodelivery.errors import InputError, some, suggest
from geodelivery.model.day_under_way import Resumption, Track
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.flight.legs_by_period import NEVER, NO_FLIGHTS, ByLeg, Period, WindStep
from geodelivery.model.flight.tracks import FlightLines
from geodelivery.model.geocodes import EXACT, UNKNOWN
from geodelivery.model.plan import Flight
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.model.travel.headings import Headings
from geodelivery.model.travel.traffic_margins import Margins
from geodelivery.model.vehicles import Station, Vehicle, alike_trucks
from geodelivery.settings.drone import Drone
from geodelivery.settings.hourly_traffic import driven_until_s, speed_factors, traffic_table
from geodelivery.settings.project_sections import Settings

SiteKind = Literal["depot", "remote_depot", "hub"]
Window = tuple[float, float]
ALWAYS = ((0.0, math.inf),)
NOT_FOUND = "its address is not found"


@dataclass(frozen=True)
class Site:
    id: str
    kind: SiteKind
    place: int
    launch: bool = True
    drones: int | None = None


@dataclass(frozen=True)
class Pickup:
    """Where a shipment is picked up, and in which windows. `id` is that of a site, or names the place.

    If its row names the site that it goes to, as `to_id`, then the row's own name and address are those of this place.
    """

    id: str
    place: int
    windows: tuple[Window, ...] = ALWAYS
    service_s: float | None = None
    to_id: str | None = None

    def service(self, default_s: float) -> float:
        return default_s if self.service_s is None else self.service_s


def start_name(order: str) -> str:
    """The id of a pickup whose place has no name."""
    return f"{order} (from)"


@dataclass(frozen=True)
class Delivery:
    """An order. With several time windows, `windows` lists them in order, and `earliest_s` and `latest_s` span them.

    `needs` are skills, in lower case. `ordered_s` is when the parcel is at the depot. `located` is as in `postal`.
    An address `has_room` unless it lacks a spot with `air.clear_m`.

    A shipment is `shipped_from` a pickup, and is there from `ordered_s`. Its ride begins with the end of that, and any
    other order's with the end of its loading.
    """

    id: str
    place: int
    weight_kg: float = 0.0
    launch: bool | None = None
    serve_by: str | None = None
    service_s: float | None = None
    earliest_s: float = 0.0
    latest_s: float = math.inf
    length_cm: float | None = None
    width_cm: float | None = None
    height_cm: float | None = None
    signature: bool = False
    ordered_s: float = 0.0
    premium: bool = False
    customer: str | None = None
    warehouse: str | None = None
    windows: tuple[Window, ...] = ()
    priority: float | None = None
    penalty: float | None = None
    pickup_kg: float = 0.0
    volume_m3: float = 0.0
    needs: tuple[str, ...] = ()
    located: str = "given"
    has_room: bool = True
    shipped_from: Pickup | None = None
    max_ride_min: float | None = None

    @property
    def has_ride_rules(self) -> bool:
        """Whether it matters where or when it comes aboard."""
        return self.shipped_from is not None or self.max_ride_min is not None

    @property
    def at_depot_s(self) -> float:
        """From when a trip that serves it may be loaded."""
        return 0.0 if self.shipped_from else self.ordered_s

    @property
    def why_no_drone_comes(self) -> str | None:
        """Why no drone may deliver, take off or land at its address, or None if one may."""
        if self.located not in EXACT:
            return NOT_FOUND if self.located == UNKNOWN else f"only its {self.located} is found, and not its house"
        return None if self.has_room else "no spot near it has the room that air.clear_m asks for"

    @property
    def why_not_by_truck(self) -> str | None:
        """Why no truck at all may hand it over, or None if one may."""
        if self.located == UNKNOWN:
            return NOT_FOUND
        return None if self.serve_by in (None, "truck") else f"serve_by is '{self.serve_by}'"

    @property
    def urgency(self) -> float:
        """Its priority. Where it has none, `premium` counts as 1."""
        return float(self.premium) if self.priority is None else self.priority

    @property
    def only_picks_up(self) -> bool:
        return self.pickup_kg > 0 and self.weight_kg == 0

    @property
    def delivered(self) -> tuple[float, float]:
        """The kg and m3 that a truck brings."""
        return self.weight_kg, 0.0 if self.only_picks_up else self.volume_m3

    @property
    def picked_up(self) -> tuple[float, float]:
        """The kg and m3 that a truck takes away. The volume is that of the pickup only if nothing is brought."""
        return self.pickup_kg, self.volume_m3 if self.only_picks_up else 0.0

    def why_not_on(self, drone: Drone) -> str | None:
        """Why a type of drone cannot take the parcel at all, or None if it can. A parcel may lie any way up."""
        sides = sorted(side or 0 for side in (self.length_cm, self.width_cm, self.height_cm))
        if self.serve_by == "truck":
            return "serve_by is 'truck'"
        if cause := self.why_no_drone_comes:
            return cause
        if self.signature:
            return "it needs a signature"
        if self.pickup_kg:
            return "it has a pickup"
        if self.has_ride_rules:
            return "it is a shipment" if self.shipped_from else "it has a max_ride_min"
        if self.needs:
            return f"it needs '{self.needs[0]}', and drones have no skills"
        if drone.carrier_cm and any(side > room + 1e-9 for side, room in zip(sides, sorted(drone.carrier_cm))):
            return f"its size, {' x '.join(f'{side:g}' for side in sides)} cm, fits no carrier"
        if self.weight_kg > drone.payload_kg + 1e-9:
            return f"its weight, {self.weight_kg:g} kg, is over the payload of {drone.payload_kg:g} kg"
        return None

    def service(self, default_s: float) -> float:
        """Time to hand the parcel over, from a vehicle that usually takes `default_s`."""
        return default_s if self.service_s is None else self.service_s

    @property
    def has_window(self) -> bool:
        return self.earliest_s > 0 or self.latest_s < math.inf


@dataclass(frozen=True, eq=False)
class Problem:
    """A case to plan. A place is a distinct point: sites and deliveries at one point share it.

    `own_trucks` are those of `data.trucks`. Each truck drives on one of the `roads`. There are none in dispatch, which
    has its `own_fleet`, nor in the whole of a day that is planned in parts. A problem that is rebuilt from a saved plan
    knows only that plan's drives, which are `saved_drives` in their place.

    `all_day` has the legs of the drones. Where the sky changes, that is the best of each leg and what grounds a place
    throughout, and `own_periods` have the true legs. There are `lines` where legs get levels. The legs already keep to
    `max_wind_ms`, and the `winds` are there for the checker to verify that.

    The rest of a day that is under way is `resumed`, and its `resumed_fleet` has each truck and station with its start.
    `other_names` are those of places that the day has used, and that its sites and deliveries may no longer name.

    In a part of a larger day, alike trucks are numbered after `trucks_before`, and drones keep clear of the `booked`.
    """

    settings: Settings
    sites: tuple[Site, ...]
    deliveries: tuple[Delivery, ...]
    other_names: dict[int, str] = field(default_factory=dict)

    own_trucks: tuple[Vehicle, ...] | None = None
    roads: tuple[Roads, ...] = ()
    saved_drives: tuple[dict[tuple[int, int], tuple[float, float]], ...] = ()
    margins: Margins = field(default_factory=Margins)

    own_fleet: Fleet | None = None
    all_day: Period = NO_FLIGHTS
    own_periods: tuple[Period, ...] = ()
    lines: FlightLines | None = None
    winds: tuple[WindStep, ...] = ()

    resumed: Resumption | None = None
    resumed_fleet: tuple[Vehicle, ...] = ()
    trucks_before: int = 0
    booked: tuple[Track, ...] = ()

    def on(self, roads: Sequence[Roads]) -> "Problem":
        """The same problem on other roads."""
        return replace(self, roads=tuple(roads))

    def with_legs(self, fly_s: Mapping[str, np.ndarray], fly_m: np.ndarray, grounded: dict[int, str]) -> "Problem":
        """The same problem with matrices of the drones' legs. A type that has none flies as "drone" does."""
        return replace(self, all_day=Period(0.0, fly_s, fly_m, NEVER, grounded))

    def drive(self, truck: Vehicle, origin: int, target: int) -> tuple[float, float]:
        """The seconds on free roads, and the metres, of a truck's way between two places."""
        if self.saved_drives:
            return self.saved_drives[truck.roads][origin, target]
        roads = self.roads[truck.roads]
        return float(roads.drive_s[origin, target]), float(roads.drive_m[origin, target])

    @property
    def drive_s(self) -> np.ndarray:
        """The times on the first roads, for the planners that know one kind of truck."""
        return self.roads[0].drive_s

    @property
    def drive_m(self) -> np.ndarray:
        return self.roads[0].drive_m

    @property
    def fly_s(self) -> np.ndarray:
        return self.fly_s_of("drone")

    @property
    def fly_m(self) -> np.ndarray:
        return _matrix(self.all_day.fly_m)

    @property
    def grounded(self) -> dict[int, str]:
        return self.all_day.grounded

    def facing(self, headings: Headings) -> "Problem":
        """The same problem with the true times of drives that arrive at each place in its heading."""
        if not self.turns or not any(headings):
            return self
        return self.on([roads.facing(chosen) for roads, chosen in zip(self.roads, headings)])

    @property
    def turns(self) -> bool:
        """Whether turning round takes time that the drives do not count yet."""
        return any(roads.turning for roads in self.roads)

    @cached_property
    def trucks(self) -> tuple[Vehicle, ...]:
        resumed = tuple(vehicle for vehicle in self.resumed_fleet if not isinstance(vehicle, Station))
        return resumed or self.own_trucks or alike_trucks(self.settings.truck, self.depot.place, self.trucks_before)

    @cached_property
    def holders(self) -> dict[str, Vehicle]:
        """By id, the truck or station that has each parcel that no other can get."""
        return {name: vehicle for vehicle in self.resumed_fleet if vehicle.start for name in vehicle.start.parcels}

    @cached_property
    def delivery_named(self) -> dict[str, Delivery]:
        return {item.id: item for item in self.deliveries}

    def without_fixed_stops(self) -> "Problem":
        free = [replace(truck, type=truck.type.model_copy(update={"stops": None})) for truck in self.own_trucks or ()]
        return replace(self, settings=self.settings.changed({"truck.stops": None}), own_trucks=tuple(free) or None)

    def truck_named(self, name: str | None) -> Vehicle | None:
        """The truck behind a plan's `vehicle`. Trucks that are all alike may have any name."""
        return self._own_by_name.get(name) if self.own_trucks else self.trucks[0]

    @cached_property
    def _own_by_name(self) -> dict[str | None, Vehicle]:
        return {truck.id: truck for truck in self.own_trucks or ()}

    @cached_property
    def traffic(self) -> dict[str, np.ndarray]:
        """A table for `driven_until_s`, by each `truck.traffic` that some truck has."""
        texts = dict.fromkeys(truck.type.traffic for truck in self.trucks)
        return {text: traffic_table(speed_factors(text, self.settings.clock)) for text in texts if text}

    def arrival_s(self, truck: Vehicle, leave_s: float, free_s: float) -> float:
        """When a drive ends that takes some time on free roads."""
        if truck.type.traffic is None or not free_s:
            return leave_s + free_s
        return float(driven_until_s(self.traffic[truck.type.traffic], leave_s, free_s))

    @cached_property
    def fleet(self) -> dict[str, Drone]:
        return self.own_fleet.types if self.own_fleet else self.settings.drone_types

    def fly_s_of(self, drone_type: str) -> np.ndarray:
        return _matrix(self._seconds_of(drone_type))

    def _seconds_of(self, drone_type: str) -> ByLeg:
        return self.all_day.fly_s[drone_type if drone_type in self.all_day.fly_s else "drone"]

    @cached_property
    def periods(self) -> tuple[Period, ...]:
        return self.own_periods or (replace(self.all_day, fly_s={kind: self._seconds_of(kind) for kind in self.fleet}),)

    def period_at(self, takeoff_s: float) -> int:
        return max(0, bisect.bisect_right(self.periods, takeoff_s, key=lambda period: period.from_s) - 1)

    def period_end_s(self, period: int) -> float:
        return self.periods[period + 1].from_s if period + 1 < len(self.periods) else math.inf

    def level_m(self, leg: Flight) -> float:
        return self.fleet[leg.drone_type].altitude_m if leg.altitude_m is None else leg.altitude_m

    def is_caught(self, carrier: str | None, place: int) -> bool:
        """Whether a sortie that ends at a place hovers there until its truck has recovered it."""
        truck = self.truck_named(carrier) if carrier and self.settings.rules.meets else None
        return truck is not None and not (self.settings.tandem.lands_at_depot and truck.end == place)

    @property
    def separates(self) -> bool:
        """Whether drones are kept apart."""
        return self.settings.rules.flies and self.settings.air.separation_m > 0

    @cached_property
    def depot(self) -> Site:
        """The only depot, or that of the first truck in `data.trucks`."""
        return self.site_at[self.own_trucks[0].depot] if self.own_trucks else only_depot(self.sites)

    @cached_property
    def names(self) -> dict[int, str]:
        """Each place's id: that of its main site, or else of its first delivery, or else of its first pickup."""
        names = {pickup.place: pickup.id for item in reversed(self.deliveries) if (pickup := item.shipped_from)}
        names |= {delivery.place: delivery.id for delivery in reversed(self.deliveries)}
        return names | {place: site.id for place, site in self.site_at.items()} | self.other_names

    @cached_property
    def site_at(self) -> dict[int, Site]:
        """The site that sets the rules at a place: a depot before a remote depot before a hub."""
        rank = {"hub": 0, "remote_depot": 1, "depot": 2}
        ordered = sorted(self.sites, key=lambda site: (site.kind != "depot", not site.launch, -rank[site.kind]))
        return {site.place: site for site in reversed(ordered)}

    @cached_property
    def on_road(self) -> np.ndarray:
        """Whether some truck gets to each place and on to its end, if only by way of other stops."""
        distinct = {(truck.roads, truck.first_place, truck.end): truck for truck in self.trucks}
        return np.any([np.isfinite(sum(self.least_drives_s(truck))) for truck in distinct.values()], axis=0)

    def least_drives_s(self, truck: Vehicle) -> tuple[np.ndarray, np.ndarray]:
        """The least time from where a truck starts to each place, and from each place to its end."""
        roads = self.roads[truck.roads]
        there_s = roads.least_s(truck.first_place)
        return there_s, np.zeros(len(there_s)) if truck.end is None else roads.least_s(truck.end, towards=True)

    @cached_property
    def launch_places(self) -> set[int]:
        if self.resumed:
            return self.resumed.launch_places
        return launch_places(self.sites, self.deliveries, self.settings)

    def windows(self, item: Delivery, service_s: float) -> list[Window]:
        """When a hand-over may begin."""
        return self.starts_in(item.windows or [(item.earliest_s, item.latest_s)], service_s)

    def pickup_windows(self, item: Delivery, service_s: float) -> list[Window]:
        """When a shipment's pickup may begin. If it is ordered too late for all, the last opens after it has closed."""
        starts = self.starts_in(item.shipped_from.windows if item.shipped_from else ALWAYS, service_s)
        ahead = [window for window in starts if window[1] >= item.ordered_s] or starts[-1:]
        return [(max(opens_s, item.ordered_s), closes_s) for opens_s, closes_s in ahead]

    def starts_in(self, given: Sequence[Window], service_s: float) -> list[Window]:
        """When work in some windows may begin. If it must lie in one that is too short, it ends with that window."""
        if self.settings.windows == "arrival":
            return list(given)
        return [(min(opens_s, closes_s - service_s), closes_s - service_s) for opens_s, closes_s in given]

    def window(self, item: Delivery, service_s: float) -> Window:
        """The first and the last moment of all those."""
        windows = self.windows(item, service_s)
        return windows[0][0], windows[-1][1]

    def drones_at(self, site: Site) -> int | None:
        return drones_at(site, self.settings)

    @property
    def truck_drones(self) -> int | None:
        """How many drones each truck carries, or None for no limit."""
        return self.settings.rules.truck_drones if self.settings.truck.drones is None else self.settings.truck.drones

    def drones_on(self, truck: Vehicle) -> int | None:
        """How many drones a truck carries, or None for no limit."""
        return self.settings.rules.truck_drones if truck.type.drones is None else truck.type.drones

    @cached_property
    def _places_by_id(self) -> dict[str, int]:
        places = {name: place for place, name in self.other_names.items()}
        return places | {item.id: item.place for item in self.deliveries} | {site.id: site.place for site in self.sites}

    def place_of(self, name: str, where: str) -> int:
        """The place of a site's or a delivery's id. Sites come first."""
        places = self._places_by_id
        if name not in places:
            raise InputError(f"{where}: '{name}' is not the id of a site or a delivery. {suggest(name, places)}")
        return places[name]


def _matrix(figures: ByLeg) -> np.ndarray:
    if not isinstance(figures, np.ndarray):
        raise TypeError("This problem has no matrices of its flights.")
    return figures


def drones_at(site: Site, settings: Settings) -> int | None:
    """How many drones a depot keeps, or None for no limit."""
    return next(
        (count for count in (site.drones, settings.depot.drones, settings.rules.depot_drones) if count is not None),
        None,
    )


def only_depot(sites: tuple[Site, ...]) -> Site:
    """Where the trucks start and end."""
    depots = [site for site in sites if site.kind == "depot"]
    if not depots:
        raise InputError("No site has the kind 'depot'. Give that kind to the site where the trucks start.")
    if len(depots) > 1:
        raise InputError(
            f"Trucks start from one depot, but the sites have {len(depots)}: {some(site.id for site in depots)}. "
            "Make the others 'remote_depot' or 'hub', or give each truck its depot in data.trucks."
        )
    return depots[0]


def launch_places(sites: tuple[Site, ...], deliveries: tuple[Delivery, ...], settings: Settings) -> set[int]:
    """The places at which the user lets drones start. Where there is a site, the site decides."""
    default = settings.drone.launch_at_deliveries
    open_to_drones = (item for item in deliveries if not item.why_no_drone_comes)
    at_deliveries = {item.place for item in open_to_drones if (default if item.launch is None else item.launch)}
    if settings.rules.from_sites:
        at_deliveries = set()
    return at_deliveries - {site.place for site in sites} | {site.place for site in sites if site.launch}
