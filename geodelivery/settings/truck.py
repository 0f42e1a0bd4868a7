"""The settings of trucks and depots."""

from typing import Any

from pydantic import field_validator

from geodelivery.settings import size_limits
from geodelivery.settings.hourly_traffic import traffic_text
from geodelivery.settings.section_base_class import Section, setting

HOUR_OF_WORK = 33.5
SOURCE_OF_WAGES = "the EU's mean hourly labour cost in 2024, in EUR (Eurostat, lc_lci_lev)"


class Truck(Section):
    """The trucks. A row of data.trucks may give its own value for any of these."""

    count: int = setting(1, "Number of trucks.", common=True, ge=1, le=size_limits.MAX_TRUCKS)
    drones: int | None = setting(
        None,
        "Drones on each truck. Unless given: unlimited in hubs, 1 in tandem, 4 in mothership.",
        common=True,
        ge=0,
        most=size_limits.MAX_DRONES,
        starter=2,
    )
    speed_kmh: float | None = setting(None, "One speed that replaces the roads' own.", gt=0, most=1000)
    traffic: str | None = setting(None, "Factors on all speeds, each from its time of day on: 07:00=0.7; 09:30=1.")
    service_s: float = setting(60, "Time to hand over, or to unload, one parcel.", ge=0, most=size_limits.MAX_TASK_S)
    parking_s: float = setting(
        0, "Time to park, once at each stop with a hand-over.", ge=0, most=size_limits.MAX_TASK_S
    )
    max_walk_m: float = setting(
        150, "A delivery farther from a usable road is for drones only.", ge=0, most=size_limits.MAX_DISTANCE_M
    )
    capacity_kg: float | None = setting(
        None, "Most that a truck loads. Unlimited unless given.", gt=0, most=size_limits.MAX_KG
    )
    capacity_m3: float | None = setting(None, "Room in a truck. Unlimited unless given.", gt=0, most=size_limits.MAX_KG)
    reloads: bool = setting(False, "Whether a truck may return to its depot for another load.")
    reload_s: float = setting(0, "Time to load again.", ge=0, most=size_limits.MAX_TASK_S)
    returns: bool = setting(True, "If not, the route ends at its last stop.")
    shift_min: float | None = setting(
        None, "Each truck is home this long after the start.", gt=0, most=size_limits.MAX_HORIZON_S // 60
    )
    leaves_late: bool = setting(
        False, "Whether a truck leaves as late as it can without being home later, and is paid from then."
    )
    max_work_min: float | None = setting(
        None, "Longest time from leaving to being home.", gt=0, most=size_limits.MAX_HORIZON_S // 60
    )
    max_km: float | None = setting(None, "Longest distance that a truck drives in its day.", gt=0, most=10**6)
    break_after_min: float | None = setting(
        None,
        "Longest time without a break, from leaving or from the last one.",
        gt=0,
        most=size_limits.MAX_HORIZON_S // 60,
    )
    break_min: float = setting(30, "Length of a break.", gt=0, most=size_limits.MAX_TASK_S // 60)
    balance: bool = setting(False, "Of equally good plans, take the one that shares the work most evenly.")
    gross_t: float = setting(3.5, "Weight, for roads with a weight limit. Above 3.5, hgv tags apply.", gt=0, most=1000)
    height_m: float = setting(2.6, "Height, for roads with a limit.", gt=0, most=100)
    width_m: float = setting(2.1, "Width, for roads with a limit.", gt=0, most=100)
    ferries: bool = setting(False, "Whether trucks take car ferries. The wait for one is not counted.")
    u_turn_s: float = setting(
        0, "Time to turn round at a stop, except in a dead end.", ge=0, most=size_limits.MAX_TASK_S, starter=30
    )
    stops: tuple[str, ...] | None = setting(None, "Ids of the only places at which the one truck stops, in order.")
    cost_per_vehicle: float = setting(
        50,
        "Cost of each truck that is used.",
        ge=0,
        most=size_limits.MAX_RATE,
        starter=60,
        basis="a guess at a van's lease and insurance for a day, in EUR",
    )
    cost_per_km: float = setting(
        0.35,
        "Cost of driving.",
        ge=0,
        most=size_limits.MAX_RATE,
        starter=0.25,
        basis="a guess at a van's fuel and wear, in EUR",
    )
    cost_per_hour: float = setting(
        25,
        "Cost of a truck from its start until it is home.",
        ge=0,
        most=size_limits.MAX_RATE,
        starter=HOUR_OF_WORK,
        basis=f"the driver, at {SOURCE_OF_WAGES}",
    )
    kwh_per_km: float = setting(0.9, "Energy for driving.", ge=0, most=size_limits.MAX_RATE)
    co2_kg_per_kwh: float = setting(0.27, "Emissions of that energy.", ge=0, most=size_limits.MAX_RATE)

    @field_validator("traffic", mode="before")
    @classmethod
    def _traffic_as_text(cls, value: Any) -> str | None:
        return None if value is None else traffic_text(value)


class Depot(Section):
    """Depots and remote depots."""

    drones: int | None = setting(
        None,
        "Drones at each depot without a `drones` value. Unless given: unlimited in hubs, 0 in tandem, 2 in dispatch.",
        common=True,
        ge=0,
        most=size_limits.MAX_DRONES,
        starter=2,
    )
