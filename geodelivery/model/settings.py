"""Every setting of a project. The descriptions here become the reference page and the QGIS forms."""

import datetime as dt
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model, field_validator

from geodelivery.model.errors import InputError, raise_faults, suggest
from geodelivery.model.rules import RULES, Rules

Mode = Literal["truck", "hubs", "tandem", "mothership"]
Method = Literal["auto", "search", "aronga", "htdd", "pdstsp", "kga"]

_DEFAULT_PERIOD_H = 12.0


def setting(default: Any, description: str, *, common: bool = False, **limits: Any) -> Any:
    """Declare a setting. Forms keep `common` ones in view and fold the others away."""
    return Field(default, description=description, json_schema_extra={"common": True} if common else None, **limits)


class Section(BaseModel):
    """A table of the project file. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @classmethod
    def parse(cls, values: dict[str, Any], origin: str, prefix: str = "") -> Self:
        """Validate values, reporting every fault together under the name of their origin."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            raise_faults([f"{origin}: {_explain(cls, fault, prefix)}" for fault in error.errors()])
            raise


def _keys(section: type[BaseModel]) -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        keys.append(name)
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                keys += [f"{name}.{key}" for key in _keys(kind)]
    return keys


def _explain(section: type[BaseModel], fault: Any, prefix: str) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        known = _keys(section)
        misplaced = [name for name in known if name.split(".")[-1] == fault["loc"][-1]]
        return f"unknown key '{prefix}{key}'. {suggest(misplaced[0] if misplaced else key, known)}"
    if fault["type"] == "missing":
        return f"the key '{prefix}{key}' is missing. Add it."
    return f"{prefix}{key} = {fault['input']!r}: {fault['msg'].removeprefix('Value error, ')}."


class Weather(Section):
    """How the forecast and the wind bear on flights."""

    max_probability: float = setting(
        0.7, "Accepted risk: cells with a higher probability of bad weather are closed.", common=True, ge=0, le=1
    )
    risk_weight: float = setting(0, "In open cells a metre costs 1 + risk_weight * probability.", ge=0)
    limit: float | None = setting(
        None, "For a forecast of values, such as an ensemble of wind speeds: weather is bad above this, in its unit."
    )
    variable: str | None = setting(None, "The variable to read from a GRIB2 or NetCDF forecast.")
    band: int | None = setting(None, "The one band to read from the forecast, counted from 1.", ge=1)
    units: Literal["auto", "fraction", "percent"] = setting("auto", "How the forecast writes probabilities.")
    missing: Literal["closed", "open"] = setting("closed", "What holds where the forecast has no value.")
    wind_speed_ms: float = setting(0, "A constant wind, used when there is no wind raster.", ge=0)
    wind_from_deg: float = setting(0, "Where that wind comes from, clockwise from true north.", ge=0, le=360)


class Air(Section):
    """Where drones may fly."""

    zone_buffer_m: float = setting(0, "Extra distance to keep from restricted zones.", ge=0)
    granted: tuple[str, ...] = setting((), "Names or identifiers of zones for which you hold an authorisation.")
    ceiling_m: float | None = setting(None, "Highest altitude above sea level. It needs terrain, and closes ridges.")
    ground_m: float | None = setting(
        None, "Without terrain: the highest ground in the area, to judge zones whose floor is given above sea level."
    )
    cell_m: float | None = setting(None, "Cell size of the cost surface. Chosen from the area unless given.", gt=0)


class Truck(Section):
    """The trucks, all alike."""

    count: int = setting(1, "Number of trucks.", common=True, ge=1, le=500)
    drones: int | None = setting(
        None, "Drones on each truck. Unless given: unlimited in hubs, 1 in tandem, 4 in mothership.", common=True, ge=0
    )
    speed_kmh: float | None = setting(None, "One speed that replaces the roads' own.", gt=0)
    service_s: float = setting(60, "Time to hand over, or to unload, one parcel.", ge=0)
    max_walk_m: float = setting(150, "A delivery farther from a usable road is for drones only.", ge=0)
    capacity_kg: float | None = setting(None, "Most that a truck loads. Unlimited unless given.", gt=0)
    shift_min: float | None = setting(None, "Each truck is home this long after the start.", gt=0)
    gross_t: float = setting(3.5, "Weight, for roads with a weight limit. Above 3.5, hgv tags apply.", gt=0)
    stops: tuple[str, ...] | None = setting(None, "Ids of the only places at which the one truck stops, in order.")
    cost_per_vehicle: float = setting(50, "Cost of each truck that is used.", ge=0)
    cost_per_km: float = setting(0.35, "Cost of driving.", ge=0)
    cost_per_hour: float = setting(25, "Cost of a truck from the start until it is home.", ge=0)
    kwh_per_km: float = setting(0.9, "Energy for driving.", ge=0)
    co2_kg_per_kwh: float = setting(0.27, "Emissions of that energy.", ge=0)


class Depot(Section):
    """Depots and remote depots."""

    drones: int | None = setting(
        None,
        "Drones at each depot. Unless given: unlimited in hubs, 0 in tandem. A site's `drones` column wins.",
        common=True,
        ge=0,
    )


class Drone(Section):
    """One type of drone."""

    speed_ms: float = setting(14.45, "Cruise speed through the air.", common=True, gt=0)
    endurance_min: float = setting(40, "Time in the air on a full battery.", common=True, gt=0)
    payload_kg: float = setting(2.5, "Most that a drone lifts.", common=True, ge=0)
    climb_ms: float = setting(4.25, "Rate of climb.", gt=0)
    descent_ms: float = setting(3.4, "Rate of descent.", gt=0)
    altitude_m: float = setting(120, "Cruise height above the ground.", ge=0)
    reserve: float = setting(0.1, "Share of the battery that must remain.", ge=0, lt=1)
    service_s: float = setting(60, "Time to hand over one parcel.", ge=0)
    handling_s: float = setting(300, "Time to prepare one parcel before take-off.", ge=0)
    recovery_s: float = setting(0, "Time to take a drone back in after its sortie.", ge=0)
    lands_to_deliver: bool = setting(True, "If not, the drone hovers and the service time drains the battery.")
    launch_at_deliveries: bool = setting(True, "Whether drones may start at deliveries that have no `launch` value.")
    parcels: int = setting(1, "Most parcels on one sortie, in tandem.", ge=1, le=12)
    recharge_rate: float | None = setting(
        None, "In tandem: seconds of flight gained for each second aboard. Unless given, batteries are swapped.", gt=0
    )
    carrier_cm: tuple[Annotated[float, Field(gt=0)], ...] | None = setting(
        None, "The three inner sides of a parcel's carrier. Any size fits unless given.", min_length=3, max_length=3
    )
    mass_kg: float = setting(10, "Mass without a load.", gt=0)
    payload_exponent: float = setting(0, "A load multiplies flight time by ((mass + load) / mass) ** this.", ge=0)
    battery_wh: float = setting(600, "Energy in a full battery.", gt=0)
    cost_per_vehicle: float = setting(2, "Cost of each drone that is used.", ge=0)
    cost_per_km: float = setting(0.02, "Cost of flying, by distance.", ge=0)
    cost_per_hour: float = setting(2, "Cost of flying, by time.", ge=0)
    co2_kg_per_kwh: float = setting(0.25, "Emissions of charging.", ge=0)

    @property
    def endurance_s(self) -> float:
        return self.endurance_min * 60

    @property
    def usable_s(self) -> float:
        """Airborne time that a sortie may take."""
        return self.endurance_s * (1 - self.reserve)

    @property
    def vertical_s(self) -> float:
        """Climb and descent of one leg over flat ground."""
        return self.altitude_m / self.climb_ms + self.altitude_m / self.descent_ms

    def load_factor(self, load_kg: Any) -> Any:
        """How many times longer a leg takes with a load, or with each of an array of loads."""
        return ((self.mass_kg + load_kg) / self.mass_kg) ** self.payload_exponent


def _all_optional(section: type[Section], left_out: tuple[str, ...]) -> dict[str, Any]:
    return {
        name: (
            Annotated[field.annotation, *field.metadata, Field()] | None,
            setting(None, f"As drone.{name} unless given."),
        )
        for name, field in section.model_fields.items()
        if name not in left_out
    }


DepotDrone: Any = create_model(
    "DepotDrone",
    __base__=Section,
    __doc__="In tandem: the type of the drones that work from the depot, where it differs from the carried one.",
    __module__=__name__,
    **_all_optional(Drone, ("launch_at_deliveries", "recharge_rate")),
)


class Tandem(Section):
    """Drones that leave a moving truck."""

    loops: bool = setting(True, "Whether a drone may return to the stop that it left.")
    preloaded: bool = setting(False, "Whether a sortie that leaves the depot at the start is prepared beforehand.")
    nearest_meetings: int | None = setting(
        None, "A sortie starts and ends among this many stops nearest to its parcel.", ge=1
    )
    min_flights: int = setting(0, "At least this many parcels go by drone.", ge=0)


TERMS = {
    "energy": ("vehicle", "drone", "stored"),
    "time": ("vehicle", "drone", "stored", "time"),
    "served": ("vehicle", "drone", "stored", "served"),
}


class Mothership(Section):
    """A vehicle that only carries and charges its drones."""

    goal: Literal["energy", "time", "served"] = setting(
        "energy", "Energy alone, or weighed against the finish time, or against the deliveries served."
    )
    slots: int = setting(16, "Slots in the day.", ge=1, le=200)
    slot_min: float = setting(30, "Length of a slot. The drive and the missions must fit in it.", gt=0)
    weights: tuple[Annotated[float, Field(ge=0)], ...] | None = setting(
        None, "Of vehicle energy, drone energy, stored energy, and the goal's own term. Equal unless given."
    )
    gap: float = setting(0, "Stop once the plan is proven to be within this share of the best.", ge=0, le=1)
    last_slot: int | None = setting(None, "No mission flies after this slot.", ge=1)
    min_served: int = setting(0, "With the goal served: serve at least this many, if they fit.", ge=0)
    max_vehicle_kwh: float | None = setting(None, "Most energy that the vehicle may use.", ge=0)


class Search(Section):
    """How hard to look for a good plan."""

    time_limit_s: float = setting(10, "Time for the search, apart from reading and writing.", common=True, gt=0)
    iterations: int | None = setting(None, "Replaces the time limit, and makes a run repeat exactly.", ge=1)
    seed: int = setting(0, "Seed of the random choices.", ge=0, lt=2**31)
    method: Method = setting(
        "auto",
        "auto solves small cases exactly and searches otherwise; search never tries the exact solver. "
        "The others are published methods, for comparison.",
    )
    threads: int | None = setting(None, "Cores to use. All unless given.", ge=1)


class Robust(Section):
    """Planning for uncertain traffic and weather."""

    scenarios: int = setting(30, "Traffic scenarios to fit the plan to, unless data.scenarios gives them.", ge=1)
    fresh_scenarios: int = setting(60, "Further scenarios, which only score the plan.", ge=1)
    thresholds: tuple[Annotated[float, Field(ge=0, le=1)], ...] = setting(
        (0.6, 0.7, 0.8, 0.9), "Values of weather.max_probability to plan for."
    )
    criterion: Literal["mean", "worst", "cvar"] = setting("mean", "Which regret to minimise.")
    cvar_share: float = setting(0.2, "cvar is the mean regret in this worst share of the scenarios.", gt=0, le=1)
    sampling: Literal["link", "mean"] = setting(
        "link", "link draws from each link's day-to-day spread; mean, from the confidence interval of its mean."
    )
    confidence: float = setting(0.9, "The central share of the distribution that speeds are drawn from.", gt=0, lt=1)
    correlation: float = setting(0.5, "With link sampling: how far slow days are slow everywhere.", ge=0, le=1)
    observations: int = setting(30, "With mean sampling: how many observations each mean rests on.", ge=1)


class Settings(Section):
    """Everything in a project file but its data."""

    mode: Mode = setting("hubs", "How trucks and drones work together.", common=True)
    objective: Literal["makespan", "cost"] = setting("makespan", "What to minimise, once most parcels are served.")
    crs: str | None = setting(None, "The CRS of tables with x, y or wkt columns.")
    start: dt.datetime | None = setting(None, "When the work starts, such as 2026-06-01T08:00:00+01:00.")
    period_h: float | None = setting(
        None, "Hours from the start for which zones and forecasts count. The shift, or 12, unless given.", gt=0
    )
    truck: Truck = Truck()
    drone: Drone = Drone()
    depot: Depot = Depot()
    depot_drone: DepotDrone = DepotDrone()
    tandem: Tandem = Tandem()
    mothership: Mothership = Mothership()
    weather: Weather = Weather()
    air: Air = Air()
    search: Search = Search()
    robust: Robust = Robust()

    @field_validator("crs", mode="before")
    @classmethod
    def _crs_as_text(cls, value: Any) -> Any:
        return f"EPSG:{value}" if isinstance(value, int) else value if value is None else str(value)

    @field_validator("mode", "objective", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.strip().lower() if isinstance(value, str) else value

    @property
    def rules(self) -> Rules:
        return RULES[self.mode]

    @property
    def drone_types(self) -> dict[str, Drone]:
        """The types of drone that the mode may use, by name."""
        own = self.depot_drone.model_dump(exclude_none=True)
        return {"drone": self.drone} | ({"depot_drone": self.drone.model_copy(update=own)} if self.rules.meets else {})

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


def set_key(values: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in nested tables."""
    *tables, last = key.split(".")
    for table in tables:
        values = values.setdefault(table, {})
        if not isinstance(values, dict):
            raise InputError(f"Cannot set '{key}': '{table}' is a single value, not a table.")
    values[last] = value
