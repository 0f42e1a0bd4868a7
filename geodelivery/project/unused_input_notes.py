"""What the user gave that will have no effect, or not the one that she may expect."""

import itertools
import math
from collections.abc import Iterator, Sequence

from geodelivery.air.closed.sky_periods import SkyDay
from geodelivery.analysis.flyability import Flyability
from geodelivery.errors import WARNING, some
from geodelivery.model.flight import sora
from geodelivery.model.flight.levels import has_lanes
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem, drones_at
from geodelivery.model.totals import totals
from geodelivery.model.vehicles import Vehicle
from geodelivery.model.weather_history import LIMITS
from geodelivery.project.build.osm_and_geocoding_sources import osm_source
from geodelivery.project.inputs import Inputs
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.unused_options import idle_options
from geodelivery.settings.drone import Drone
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.inputs_by_task import AIR_ROLES
from geodelivery.settings.known_aircraft import SHEETS
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck

_OF_OTHERS = {"speeds": "robust", "scenarios": "robust", "candidates": "locate", "districts": "exposure"}
_ON_THE_ENGINE = ("truck", "hubs", "tandem")
_READ_BY = {
    "priority": _ON_THE_ENGINE,
    "penalty": _ON_THE_ENGINE,
    "premium": (*_ON_THE_ENGINE, "dispatch"),
    "warehouse": (*_ON_THE_ENGINE, "dispatch"),
}
"""The columns that other modes accept and do not read."""
_OF_GROUND_RISK = ("size_m", "top_speed_ms", "winged", "glide_ratio", "falls_ballistic")
_OF_OBSTACLES = ("obstacle_buffer_m", "obstacle_clearance_m")
_OF_ANY_SOURCE = {"path", "data", "name", "crs", "credit"}


def without_effect(inputs: Inputs, places: Places, trucks: Sequence[Vehicle]) -> Iterator[str]:
    yield from _unread_data(inputs, places)
    yield from _idle_columns(inputs, places)
    yield from _idle_capacities(inputs, places, trucks)
    yield from _idle_truck_keys(inputs, places, trucks)
    yield from _short_windows(inputs.settings, places, trucks)
    start, clock = inputs.settings.start, inputs.settings.clock
    if start and clock.start and start.tzinfo and start.utcoffset() and start.utcoffset() != clock.start.utcoffset():
        yield f"The offset of `start` is not that of {inputs.settings.timezone}, where it is then {clock.words(0)}."


def read_by_others(inputs: Inputs, places: Places) -> list[str]:
    """What a plan has no use for, and another command has."""
    notes = [
        f"data.{role} is not read: only `{task}` reads it." for role, task in _OF_OTHERS.items() if inputs.data[role]
    ]
    if any(places.site_costs):
        notes.append("The sites' cost_per_day is no part of a plan's cost. Only `locate` and `year` count it.")
    if inputs.settings.drone.price is not None:
        notes.append("A plan counts drone.cost_per_vehicle. Only `year` counts drone.price.")
    return notes


def notes_on_limits(flyability: Flyability) -> Iterator[str]:
    for cause in (cause for cause in flyability.limits if cause not in flyability.applied):
        key, quantity, _ = LIMITS[cause]
        yield f"{WARNING}{flyability.history.label} has no {quantity}, so drone.{key} grounds no drone."
    if "gust" in flyability.applied and "gust" not in flyability.history.values:
        label = flyability.history.label
        yield f"{WARNING}{label} has no gust_ms, so drone.max_gust_ms is held against the wind alone."
    if not flyability.limits:
        yield f"{WARNING}The drone has no limits, so no hour is lost. Set drone.max_wind_ms and the like."


def unlimited_drones(problem: Problem, plan: Plan) -> list[str]:
    """Notes on a number of drones that is not set. With no limit, a plan may use more drones than anyone owns."""
    if not (problem.settings.rules.flies and problem.settings.rules.drives):
        return []
    unset = ["truck.drones"] if any(problem.drones_on(truck) is None for truck in problem.trucks) else []
    if any(site.kind != "hub" and problem.drones_at(site) is None for site in problem.sites):
        unset.append("depot.drones")
    if not unset:
        return []
    figures = totals(problem, plan)
    notes = [
        f"No limit is set on the number of drones, and the plan uses {figures['drones_used']}, with "
        f"{figures['most_aloft']} aloft at once. Set {' and '.join(unset)} to what you own."
    ]
    if any(drone.packs for drone in problem.fleet.values()):
        notes.append(f"Battery packs are not counted while there is no limit in {' or '.join(unset)}.")
    return notes


def notes_on_drones(settings: Settings) -> Iterator[str]:
    """Where the figures of [drone] and [depot_drone] come from, and which of their keys have no effect."""
    for table, drone in settings.drone_types.items():
        section = getattr(settings, table)
        given = {name for name in section.model_fields_set if getattr(section, name) is not None}
        if "model" in given:
            sheet = SHEETS[section.model]
            yield (
                f"{table}.model: the figures of the {sheet.name} are second-hand, from public copies of "
                f"{sheet.source}. Check them against your own aircraft."
            )
        if drone.power and "endurance_min" in given:
            source = f"{table}.power" if "power" in given else f"the power table of {table}.model"
            yield f"{table}.endurance_min has no effect, since {source} says what the drone draws."
        if "batteries" in given and not drone.charge_min:
            yield f"{table}.batteries has no effect without charge_min, since a pack is then full again at once."


def idle_drone_keys(inputs: Inputs, places: Places, types: dict[str, Drone]) -> Iterator[str]:
    """Name the keys of the drones that a mode which flies accepts, and has no use for."""
    settings, rules = inputs.settings, inputs.settings.rules
    if not rules.flies:
        return
    given, mode = settings.drone.model_fields_set, f"the {settings.mode} mode"
    limits = [f"drone.{limit.key}" for limit in LIMITS.values() if limit.quantity != "wind_ms" and limit.key in given]
    if limits and not (inputs.data["history"] or inputs.data["weather"]):
        yield f"{some(limits)} has no effect without a forecast of that in data.weather, or data.history."
    if rules.one_parcel and settings.drone.parcels > 1:
        yield f"drone.parcels has no effect, since a sortie of {mode} takes one parcel. Tandem and dispatch take more."
    if rules.from_sites and "launch_at_deliveries" in given:
        yield f"drone.launch_at_deliveries has no effect, since the drones of {mode} start only at sites."
    if "range_loss_per_kg" in given and not any(drone.range_km for drone in types.values()):
        yield "drone.range_loss_per_kg has no effect without range_km, which only the dispatch mode reads."
    is_mass_read = inputs.data["population"] or any(drone.payload_exponent for drone in types.values())
    if "mass_kg" in given and not is_mass_read:
        yield "drone.mass_kg has no effect without payload_exponent or data.population."
    if inputs.data["fleet"] and not rules.drives and any(drone.recharge_rate for drone in types.values()):
        yield f"{inputs.one('fleet').label}: recharge_rate has no effect, since no drone of {mode} rides on a truck."
    if any(getattr(settings.depot_drone, key) is not None for key in settings.depot_drone.model_fields_set):
        if not rules.meets:
            yield f"[depot_drone] has no effect in {mode}. Only tandem gives the depot's drones a type of their own."
        elif not any(site.kind == "depot" and drones_at(site, settings) for site in places.sites):
            yield "[depot_drone] has no effect, since no depot keeps drones. Set depot.drones."


def notes_on_the_sky(settings: Settings, day: SkyDay, types: dict[str, Drone]) -> Iterator[str]:
    ends_s = [-math.inf, *(period.from_s for period in day.periods[1:]), math.inf]
    for name, drone in types.items():
        causes = [period.sky.windbound({name: drone}).get(name) for period in day.periods]
        for is_bound, run in itertools.groupby(enumerate(causes), lambda entry: entry[1] is not None):
            periods = [at for at, _ in run]
            if is_bound:
                hours = settings.clock.span_words(ends_s[periods[0]], ends_s[periods[-1] + 1])
                windiest = max(periods, key=lambda at: day.periods[at].sky.strongest_wind_ms)
                yield f"Drones of the type '{name}' stay on the ground{hours and ' '}{hours}: {causes[windiest]}."
    air, given = settings.air, settings.air.model_fields_set
    if air.closures == "timed" and "closures" in given and not settings.follows_the_clock:
        cause = "the published methods know no time of day"
        if not settings.clock.has_offset:
            cause = "the project has no `start` with a UTC offset or a `timezone`"
        yield f"Zones, forecasts and wind count for the whole working period, since {cause}."
    if "lowest_m" in given and not (air.separation_m or has_lanes(settings)):
        yield "air.lowest_m has no effect without air.separation_m."
    elif "lowest_m" in given and air.lowest_m > min(drone.altitude_m for drone in types.values()):
        yield "air.lowest_m is above drone.altitude_m, which is then the only level."
    idle = [f"dispatch.{key}" for key in ("separation_m", "terminal_m") if key in settings.dispatch.model_fields_set]
    if idle and air.separation_m and not settings.rules.drives:
        yield f"{some(idle)} has no effect, since air.separation_m keeps drones apart everywhere."


def notes_on_ground_risk(inputs: Inputs, types: dict[str, Drone]) -> Iterator[str]:
    if not inputs.data["population"]:
        if idle := [f"drone.{key}" for key in _OF_GROUND_RISK if key in inputs.settings.drone.model_fields_set]:
            yield f"{some(idle)} has no effect without data.population."
        return
    yield sora.DISCLAIMER
    if any(drone.size_m is None for drone in types.values()):
        yield f"drone.size_m is not given, so the ground risk is that of an aircraft of {sora.USUAL_SIZE_M:g} m."
    if any(drone.top_speed_ms is None for drone in types.values()):
        yield "drone.top_speed_ms is not given, so speed_ms stands in. A faster aircraft may have a higher class."
    if any(drone.winged and not drone.glide_ratio for drone in types.values()):
        yield "drone.glide_ratio is not given, so the footprints hold only if the aircraft is made unable to glide."


def _unread_data(inputs: Inputs, places: Places) -> Iterator[str]:
    settings, rules = inputs.settings, inputs.settings.rules
    unread = ["fleet", "highways"] if rules.drives else ["roads", "travel", "trucks"]
    unread += [] if rules.flies else [*AIR_ROLES, "history"]
    source = osm_source(inputs)
    is_map_read = bool(places.lookups or places.spots is not None) or any(
        source.is_download for role in ("zones", "obstacles") for source in inputs.data[role] if rules.flies
    )
    unread = [role for role in unread if not (role == "roads" and is_map_read)]
    if named := [f"data.{role}" for role in unread if inputs.data[role]]:
        yield f"The {settings.mode} mode plans without {some(named, 8)}."
    if inputs.data["area"] and not (source and source.is_download) and not settings.geocoder.url:
        yield "data.area does not limit a plan. Only the analyses read it."
    if inputs.data["addresses"] and not places.lookups:
        yield "data.addresses is not read, since every row has its own position."
    given = settings.air.model_fields_set
    if (idle := [f"air.{key}" for key in _OF_OBSTACLES if key in given]) and not inputs.data["obstacles"]:
        yield f"{some(idle)} has no effect without data.obstacles."
    if "spot_within_m" in given and not settings.air.clear_m:
        yield "air.spot_within_m has no effect without air.clear_m."
    if settings.geocoder.model_fields_set and not settings.geocoder.url:
        yield "[geocoder] has no effect without its url. No address is sent anywhere."
    if rules.drives and inputs.data["travel"] and settings.truck.u_turn_s:
        yield "truck.u_turn_s has no effect, since data.travel gives the driving times."
    if not rules.drives and settings.dispatch.scheme == "free" and inputs.data["highways"]:
        yield 'data.highways is not read while dispatch.scheme is "free".'


def notes_on_options(inputs: Inputs) -> Iterator[str]:
    for role, sources in inputs.data.items():
        for source in sources:
            options = source.model_fields_set - _OF_ANY_SOURCE
            given = {name for name in options if getattr(source, name) not in (None, {}, ())}
            if idle := sorted(given - set(ROLES[role].options)):
                yield f"data.{role} has no use for the option {some(idle)}."
            if idle := sorted(given & set(ROLES[role].options) & idle_options(source, ROLES[role])):
                yield f"{source.label}: the option {some(idle)} has no effect on this kind of file."


def _idle_columns(inputs: Inputs, places: Places) -> Iterator[str]:
    settings, items, label = inputs.settings, places.deliveries, inputs.label("deliveries")
    for name, modes in _READ_BY.items():
        if settings.mode not in modes and any(getattr(item, name) for item in items):
            yield f"{label}: the column {name} has no effect. Only the modes {', '.join(modes)} read it."
    if settings.mode in _ON_THE_ENGINE:
        if both := [f"'{item.id}'" for item in items if item.premium and item.priority is not None]:
            yield f"{label}: {some(both)} has a priority, so premium has no effect on it."
        priced = [f"'{item.id}'" for item in items if item.penalty is not None and item.urgency]
        if priced and settings.objective == "cost":
            yield f'{label}: with objective = "cost", {some(priced)} is weighed by its penalty, not by its priority.'
    if settings.drone.carrier_cm and not any(item.length_cm or item.width_cm or item.height_cm for item in items):
        yield f"drone.carrier_cm has no effect, since no parcel in {label} has a size."


def _idle_capacities(inputs: Inputs, places: Places, trucks: Sequence[Vehicle]) -> Iterator[str]:
    label = inputs.label("deliveries")
    table = "" if inputs.data["trucks"] else "truck."
    numeric = [f"'{name}'" for name, cells in places.delivery_columns.items() if _is_numeric(cells.tolist())][:3]

    def note(key: str, measure: str, column: str) -> str:
        hint = f' If {" or ".join(numeric)} holds it, say so with columns = {{ {column} = "..." }}.'
        return f"{table}{key} has no effect, since no parcel in {label} has a {measure}.{hint if numeric else ''}"

    has_weights = any(item.weight_kg or item.pickup_kg for item in places.deliveries)
    if any(truck.type.capacity_kg for truck in trucks) and not has_weights:
        yield note("capacity_kg", "weight", "weight_kg")
    if any(truck.type.capacity_m3 for truck in trucks) and not any(item.volume_m3 for item in places.deliveries):
        yield note("capacity_m3", "volume", "volume_m3")


def _idle_truck_keys(inputs: Inputs, places: Places, trucks: Sequence[Vehicle]) -> Iterator[str]:
    usual = inputs.settings.truck
    has_order_times = any(item.ordered_s or item.max_ride_min is not None for item in places.deliveries)

    def is_idle_reload_s(truck: Truck) -> bool:
        return bool(truck.reload_s) and not truck.reloads

    def is_idle_reloads(truck: Truck) -> bool:
        return truck.reloads and not (truck.capacity_kg or truck.capacity_m3 or has_order_times)

    def is_idle_break_min(truck: Truck) -> bool:
        return "break_min" in truck.model_fields_set and truck.break_after_min is None

    for key, is_idle, cause in (
        ("reload_s", is_idle_reload_s, "reloads is false"),
        (
            "reloads",
            is_idle_reloads,
            "there is no capacity and no order time that could call for another load in a first plan",
        ),
        ("break_min", is_idle_break_min, "break_after_min is not set"),
    ):
        idle = [truck for truck in trucks if is_idle(truck.type)]
        differing = [f"'{truck.id}'" for truck in idle if getattr(truck.type, key) != getattr(usual, key)]
        if differing:
            yield f"{inputs.one('trucks').label}: {key} has no effect on {some(differing)}, since {cause}."
        elif idle and len(idle) == len(trucks):  # A value in [truck] may be meant for only some of them.
            yield f"{'truck.' if key in usual.model_fields_set else ''}{key} has no effect, since {cause}."
    for key in sorted(usual.model_fields_set - {"count"}) if trucks and inputs.data["trucks"] else ():
        if all(getattr(truck.type, key) != getattr(usual, key) for truck in trucks):
            yield f"truck.{key} has no effect, since every row of data.trucks has its own."
    if trucks and inputs.data["trucks"] and "count" in usual.model_fields_set:
        yield "truck.count has no effect, since data.trucks lists the trucks. Its column `count` repeats a row."


def _is_numeric(cells: list[object]) -> bool:
    return any(str(cell).replace(".", "", 1).replace(",", "", 1).isdigit() for cell in cells)


def _short_windows(settings: Settings, places: Places, trucks: Sequence[Vehicle]) -> Iterator[str]:
    usual_s = max((truck.type.service_s for truck in trucks), default=settings.drone.service_s)
    short = []
    for item in places.deliveries:
        windows = item.windows or [(item.earliest_s, item.latest_s)]
        if any(0 < opens_s > closes_s - item.service(usual_s) for opens_s, closes_s in windows):
            short.append(f"'{item.id}'")
    if short and settings.windows == "handover":
        yield (
            f"The hand-over of {some(short)} is longer than its window, so it begins before the window opens. "
            'With windows = "arrival" it would begin within it.'
        )
