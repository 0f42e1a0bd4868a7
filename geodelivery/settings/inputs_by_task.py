"""What each task reads of a project, so that a front end offers only that."""

from typing import NamedTuple

from geodelivery.settings.input_kinds import ROLES


class Reads(NamedTuple):
    """The kinds of data and the keys that bear on a task. A table's name stands for all its keys."""

    roles: tuple[str, ...]
    keys: tuple[str, ...]

    def has_key(self, key: str) -> bool:
        return any(key == read or key.startswith(f"{read}.") for read in self.keys)


def _of(table: str, names: str) -> tuple[str, ...]:
    return tuple(f"{table}.{name}" for name in names.split())


AIR_ROLES = ("zones", "obstacles", "weather", "wind", "terrain", "cost", "population")
CHANGING_ROLES = ("zones", "weather", "wind", "history")
"""These may close other air at another time."""

_CLOSING = (
    *("crs", "start", "timezone", "period_h", "geocoder"),
    *_of("drone", "max_gust_ms max_rain_mm min_temp_c max_temp_c"),
    *_of("weather", "max_probability risk_weight limit bad variable level bands band units missing"),
    *_of(
        "air", "zone_buffer_m max_ground_risk granted ceiling_m ground_m cell_m obstacle_buffer_m obstacle_clearance_m"
    ),
    *_of(
        "drone", "model speed_ms altitude_m mass_kg payload_kg size_m top_speed_ms winged glide_ratio falls_ballistic"
    ),
)
_FLYING = (
    *_CLOSING,
    *_of("weather", "wind_speed_ms wind_from_deg"),
    *_of("drone", "climb_ms descent_ms max_wind_ms"),
    "air.minimise",
)
_ROUND_TRIPS = (
    *_FLYING,
    *_of("air", "clear_m spot_within_m"),
    *_of("drone", "endurance_min reserve service_s lands_to_deliver carrier_cm payload_exponent power battery_wh"),
)
_PLANNING = (
    *("mode", "objective", "currency", "crs", "start", "timezone", "windows", "period_h", "weather", "air", "search"),
    *("truck", "drone", "depot", "depot_drone", "pilots", "geocoder"),
)
_OF_PLANS = tuple(role for role in ROLES if role not in ("candidates", "districts", "speeds", "scenarios"))
_ON_ROADS = tuple(role for role in _OF_PLANS if role not in ("fleet", "highways"))
_ANY_PLAN = Reads(_OF_PLANS, (*_PLANNING, "hubs", "tandem", "mothership", "dispatch"))

_PLACES = ("sites", "deliveries", "addresses")

READS = {
    "surface": Reads(("area", *_PLACES, *AIR_ROLES), (*_CLOSING, "drone.endurance_min")),
    "reach": Reads(
        (*_PLACES, "roads", "trucks", "area", *AIR_ROLES),
        (*_ROUND_TRIPS, "reach", *_of("truck", "speed_kmh max_walk_m gross_t height_m width_m ferries")),
    ),
    "corridors": Reads((*_PLACES, *AIR_ROLES), (*_FLYING, "corridors")),
    "paths": Reads((*_PLACES, *AIR_ROLES), (*_ROUND_TRIPS, "drone.launch_at_deliveries")),
    "locate": Reads((*_OF_PLANS, "candidates"), (*_ANY_PLAN.keys, "locate")),
    "year": Reads(_OF_PLANS, (*_ANY_PLAN.keys, "year")),
    "exposure": Reads(
        ("population", "deliveries", "addresses", "districts"),
        ("crs", "exposure", *_of("drone", "sound_db sound_at_m")),
    ),
    "plan": _ANY_PLAN,
    "sweep": _ANY_PLAN,
    "compare": _ANY_PLAN,
    "front": Reads(_ON_ROADS, (*_PLANNING, "mothership")),
    "retime": Reads(_ON_ROADS, (*_PLANNING, "hubs")),
    "replan": Reads(_OF_PLANS, (*_PLANNING, "hubs", "tandem", "dispatch", "replan")),
    "robust": Reads((*_ON_ROADS, "speeds", "scenarios"), (*_PLANNING, "hubs", "tandem", "robust")),
}
