"""Every setting of a project. The descriptions here become the reference page and the QGIS forms."""

import datetime as dt
import re
from contextlib import suppress
from typing import Any, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import field_validator, model_validator

from geodelivery.errors import suggest
from geodelivery.settings import size_limits
from geodelivery.settings.analysis_sections import Corridors, Exposure, Locate, Reach, Year
from geodelivery.settings.clock import Clock
from geodelivery.settings.drone import DepotDrone, Drone, Pilots, overriding
from geodelivery.settings.mode_rules import RULES, Rules
from geodelivery.settings.mode_sections import Dispatch, Hubs, Mothership, Replan, Robust, Tandem
from geodelivery.settings.section_base_class import Section, set_key, setting
from geodelivery.settings.truck import Depot, Truck

Mode = Literal["truck", "hubs", "tandem", "mothership", "dispatch"]
Objective = Literal["makespan", "cost"]
OBJECTIVES: tuple[str, ...] = get_args(Objective)
Method = Literal["auto", "search", "aronga", "htdd", "pdstsp", "kga"]

_DEFAULT_PERIOD_H = 12.0
_CONFLICT_M = 50.0


def is_a_time_of_day(value: Any) -> bool:
    return bool(re.fullmatch(r"([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?", str(value)))


class Weather(Section):
    """How the forecast and the wind bear on flights."""

    max_probability: float = setting(
        0.7, "Accepted risk: cells with a higher probability of bad weather are closed.", common=True, ge=0, le=1
    )
    risk_weight: float = setting(0, "In open cells a metre costs 1 + risk_weight * probability.", ge=0, most=10**6)
    limit: float | None = setting(
        None, "For a forecast of values, such as an ensemble of wind speeds: weather is bad beyond this, in its unit."
    )
    bad: Literal["above", "below"] | None = setting(
        None, "The side of the limit that is bad. Unless given: above, but below for a visibility or a cloud base."
    )
    variable: str | None = setting(None, "The variable to read from a GRIB or NetCDF forecast.")
    level: float | None = setting(None, "The height, pressure level or threshold to read, where there are several.")
    bands: Literal["times", "members"] | None = setting(
        None, "What a forecast's bands are, where the file does not say. The worst counts unless they are members."
    )
    band: int | None = setting(None, "The one band to read from the forecast, counted from 1.", ge=1, most=10**6)
    units: Literal["auto", "fraction", "percent"] = setting("auto", "How the forecast writes probabilities.")
    missing: Literal["closed", "open"] = setting("closed", "What holds where the forecast has no value.")
    wind_speed_ms: float = setting(0, "A constant wind, used when there is no wind raster.", ge=0, most=200)
    wind_from_deg: float = setting(0, "Where that wind comes from, clockwise from true north.", ge=0, le=360)


class Air(Section):
    """Where drones may fly."""

    zone_buffer_m: float = setting(0, "Extra distance to keep from restricted zones.", ge=0, most=100_000, starter=50)
    closures: Literal["timed", "all_day"] = setting(
        "timed", "Whether zones, forecasts and wind count only at their own times, or for all of the working period."
    )
    separation_m: float = setting(
        0, "Above 0, drones are kept this far apart, or vertical_separation_m in height.", ge=0, most=10_000, starter=50
    )
    vertical_separation_m: float = setting(10, "Drones this far apart in height are clear.", ge=1, most=1000)
    lowest_m: float = setting(
        60, "Cruise levels lie between this and drone.altitude_m.", gt=0, most=size_limits.MAX_HEIGHT_M
    )
    max_ground_risk: int | None = setting(
        None, "The highest intrinsic SORA class that a flight may have. It needs data.population.", ge=1, le=10
    )
    minimise: Literal["length", "time", "energy"] = setting(
        "length",
        "What paths keep least, and what soft costs multiply. For time and energy they follow wind and terrain.",
        starter="time",
    )
    granted: tuple[str, ...] = setting((), "Names or identifiers of zones for which you hold an authorisation.")
    ceiling_m: float | None = setting(
        None, "Highest altitude above sea level. It needs terrain, and closes ridges.", most=100_000
    )
    ground_m: float | None = setting(
        None,
        "Without terrain: the highest ground in the area, to judge zones whose floor is given above sea level.",
        most=size_limits.MAX_HEIGHT_M,
    )
    obstacle_buffer_m: float = setting(20, "Distance to keep from obstacles, to the side.", ge=1, most=10_000)
    obstacle_clearance_m: float = setting(15, "Height to keep above obstacles.", ge=0, most=size_limits.MAX_HEIGHT_M)
    clear_m: float = setting(
        0, "Above 0, the room that a hand-over needs from buildings, water, wires, trees and roads.", ge=0, most=500
    )
    spot_within_m: float = setting(50, "How far from its address a spot with that room may lie.", gt=0, most=2000)
    cell_m: float | None = setting(
        None, "Cell size of the cost surface. Chosen from the area unless given.", gt=0, most=100_000
    )


class Geocoder(Section):
    """A server for the addresses that the map lacks."""

    url: str | None = setting(
        None, "A geocoding server. Addresses that are not found at a house are sent to it. Unless given, none is sent."
    )
    service: Literal["nominatim", "photon"] = setting("nominatim", "The program that the server runs.")
    per_second: float = setting(1, "The requests that it allows in a second.", ge=0.01, most=1000)

    @field_validator("url")
    @classmethod
    def _plain_address(cls, url: str | None) -> str | None:
        """Refuse an address with a password or a query.

        Every plan holds its settings, so the address must hold no secret.
        """
        if url is not None and not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s?#]*)?", url):
            raise ValueError("write an address such as https://geocoder.example.org, with no password and no query")
        return url


class Search(Section):
    """How hard to look for a good plan."""

    time_limit_s: float = setting(
        10, "Time for the search, apart from reading and writing.", common=True, gt=0, most=size_limits.MAX_TASK_S
    )
    iterations: int | None = setting(
        None, "Replaces the time limit, and makes a run repeat exactly.", ge=1, most=10**10
    )
    seed: int = setting(0, "Seed of the random choices.", ge=0, lt=2**31)
    method: Method = setting(
        "auto",
        "auto solves small cases exactly and searches otherwise; search never tries the exact solver. "
        "The others are published methods, for comparison.",
    )
    compare: bool = setting(
        True, "Whether the day is also planned without drones, for cost and for time. Each may take the time limit."
    )
    threads: int | None = setting(None, "Cores to use. All unless given.", ge=1, most=1024)


class Settings(Section):
    """Everything in a project file but its data."""

    mode: Mode = setting("hubs", "How trucks and drones work together.", common=True)
    objective: Objective = setting("makespan", "What to minimise, once most parcels are served.")
    currency: str | None = setting(
        None, "The currency of all rates. It labels the costs, and converts none.", max_length=20, starter="EUR"
    )
    crs: str | None = setting(None, "The CRS of tables with x, y or wkt columns.")
    start: dt.datetime | None = setting(
        None, "When the work starts, such as 2026-06-01T08:00:00+01:00. A time alone, such as 08:00:00, is today's."
    )
    timezone: str | None = setting(None, "A time zone, such as Europe/Berlin. Clock times then follow its changes.")
    windows: Literal["handover", "arrival"] = setting(
        "handover", "What must lie within a time window: all of the hand-over, or only its beginning."
    )
    period_h: float | None = setting(
        None,
        "Hours from the start for which zones and forecasts count. Unless given, the trucks' hours, the shift, or 12. "
        "A sky that changes may lengthen it.",
        gt=0,
        most=size_limits.MAX_HORIZON_S // 3600,
    )
    truck: Truck = Truck()
    drone: Drone = Drone()
    depot: Depot = Depot()
    depot_drone: DepotDrone = DepotDrone()
    pilots: Pilots = Pilots()
    hubs: Hubs = Hubs()
    tandem: Tandem = Tandem()
    mothership: Mothership = Mothership()
    dispatch: Dispatch = Dispatch()
    weather: Weather = Weather()
    air: Air = Air()
    geocoder: Geocoder = Geocoder()
    search: Search = Search()
    robust: Robust = Robust()
    replan: Replan = Replan()
    reach: Reach = Reach()
    corridors: Corridors = Corridors()
    locate: Locate = Locate()
    year: Year = Year()
    exposure: Exposure = Exposure()

    @field_validator("crs", mode="before")
    @classmethod
    def _crs_as_text(cls, value: Any) -> Any:
        return f"EPSG:{value}" if isinstance(value, int) else value if value is None else str(value)

    @model_validator(mode="before")
    @classmethod
    def _time_alone_is_today(cls, values: Any) -> Any:
        """Take a start that is only a time of day for today's.

        Today is that of `timezone`, or else of this computer.
        """
        start = values.get("start") if isinstance(values, dict) else None
        if not is_a_time_of_day(start):
            return values
        zone = None
        with suppress(ValueError, AttributeError):  # The key's own check names the fault.
            zone = ZoneInfo(name) if (name := cls._known_timezone(values.get("timezone"))) else None
        moment = dt.datetime.combine(dt.datetime.now(zone).date(), dt.time.fromisoformat(str(start)), zone)
        return values | {"start": moment if zone else moment.astimezone()}

    @field_validator("start", mode="before")
    @classmethod
    def _start_is_no_number(cls, value: Any) -> Any:
        """Refuse a start that is a number.

        A number would be taken as seconds since 1970, when no dated zone applied.
        """
        if isinstance(value, int | float) or (isinstance(value, str) and re.fullmatch(r"\s*[+-]?[\d.]+\s*", value)):
            raise ValueError("write a date and a time, such as 2026-06-01T08:00:00+02:00")
        return value

    @field_validator("timezone")
    @classmethod
    def _known_timezone(cls, value: str | None) -> str | None:
        if value is None:
            return None
        names = {name.lower(): name for name in sorted(available_timezones())}
        if value.strip().lower() not in names:
            hint = suggest(value, names.values())
            raise ValueError(f"write a name such as Europe/Berlin. {hint if hint.endswith('?') else ''}".rstrip(". "))
        return names[value.strip().lower()]

    @field_validator("mode", "objective", "windows", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _depot_drone_has_power_for_its_payload(self) -> Self:
        if fault := self._depot_type().fault_of_power():
            raise ValueError(f"depot_drone: {fault}")
        return self

    def _depot_type(self) -> Drone:
        given = {name: value for name, value in self.depot_drone if value is not None}
        return self.drone.model_copy(update=overriding(given))

    @property
    def rules(self) -> Rules:
        return RULES[self.mode]

    @property
    def clock(self) -> Clock:
        return Clock.of(self.start, self.timezone)

    @property
    def zone(self) -> dt.tzinfo | None:
        """The time zone of `timezone`, or else the offset of `start`."""
        return ZoneInfo(self.timezone) if self.timezone else self.start.tzinfo if self.start else None

    @property
    def drone_types(self) -> dict[str, Drone]:
        """The types of drone that the mode may use, by name."""
        return {"drone": self.drone} | ({"depot_drone": self._depot_type()} if self.rules.meets else {})

    @property
    def follows_the_clock(self) -> bool:
        """Whether the sky changes in the course of the day. The published methods know no time of day."""
        return self.air.closures == "timed" and self.clock.has_offset and self.search.method in ("auto", "search")

    @property
    def conflict_m(self) -> float:
        """Drones that are nearer than this, and not apart in height, are in conflict."""
        return self.air.separation_m or (_CONFLICT_M if self.rules.drives else self.dispatch.separation_m)

    @property
    def period_s(self) -> float:
        """The working period, from the start."""
        if self.period_h is None and self.truck.shift_min:
            return self.truck.shift_min * 60
        return (self.period_h or _DEFAULT_PERIOD_H) * 3600

    def changed(self, changes: dict[str, Any], origin: str = "settings") -> "Settings":
        """A copy with other values for dotted keys, such as ``{"drone.endurance_min": 60}``."""
        values = self.model_dump(exclude_unset=True)
        for key, value in changes.items():
            set_key(values, key, value)
        return Settings.parse(values, origin)
