"""The settings of drones and their pilots."""

import itertools
import math
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, create_model, model_validator

from geodelivery.jit.compiled import inlined
from geodelivery.settings import known_aircraft, size_limits
from geodelivery.settings.section_base_class import SAVED, Section, most_of, setting
from geodelivery.settings.truck import HOUR_OF_WORK, SOURCE_OF_WAGES

_ROUNDING = 0.005


class Pilots(Section):
    """The people who fly the drones, from anywhere. They are paid beside the drivers."""

    drones_each: int = setting(
        1, "How many drones one pilot may have in use.", common=True, ge=1, most=size_limits.MAX_DRONES
    )
    cost_per_day: float = setting(
        0,
        "Cost of each pilot that is needed.",
        common=True,
        ge=0,
        most=size_limits.MAX_RATE,
        starter=8 * HOUR_OF_WORK,
        basis=f"eight hours at {SOURCE_OF_WAGES}",
    )

    def needed_for(self, drones: int) -> int:
        return math.ceil(drones / self.drones_each)


Watts = tuple[Annotated[float, Field(gt=0)], ...]


class Power(Section):
    """What a drone draws at some loads. Between them, power is linear."""

    load_kg: tuple[Annotated[float, Field(ge=0)], ...] = setting(
        ..., "The loads at which power is given, from 0 up to at least payload_kg.", most=size_limits.MAX_KG
    )
    climb_w: Watts = setting(..., "Power while climbing, at each load.", most=size_limits.MAX_RATE)
    cruise_w: Watts = setting(..., "Power while cruising, at each load.", most=size_limits.MAX_RATE)
    descent_w: Watts = setting(..., "Power while descending, at each load.", most=size_limits.MAX_RATE)
    hover_w: Watts = setting(..., "Power while hovering, at each load.", most=size_limits.MAX_RATE)

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        loads = self.load_kg
        if not loads or loads[0] != 0 or any(low >= high for low, high in itertools.pairwise(loads)):
            raise ValueError("load_kg must begin at 0 and rise, as in [0, 1, 2.5]")
        for name, values in self:
            if len(values) != len(loads):
                raise ValueError(
                    f"load_kg has {len(loads)} values, and {name} has {len(values)}. Give one for each load"
                )
        return self


class _FromModel(Section):
    """A table whose `model` fills the keys that are not given."""

    @model_validator(mode="wrap")
    @classmethod
    def _filled(cls, values: Any, validate: Any) -> Any:
        model = values.get("model") if isinstance(values, dict) else None
        if not isinstance(model, str) or model not in known_aircraft.SHEETS:
            return validate(values)
        given = cls.in_our_units(values)
        makers_keys = known_aircraft.keys_of(model)
        filled = makers_keys | given
        given_power = Power.in_our_units(given.get("power"))
        if isinstance(given_power, dict):
            filled["power"] = makers_keys["power"] | given_power
        drone = validate(filled)
        # What was filled does not count as given, so that a copy with another model is filled anew.
        drone.model_fields_set.intersection_update(given)
        if isinstance(given_power, dict):
            drone.power.model_fields_set.intersection_update(given_power)
        return drone


class Drone(_FromModel):
    """One type of drone."""

    model: known_aircraft.Model | None = setting(
        None, "An aircraft whose maker's figures, read second-hand, fill the keys that are not given.", common=True
    )
    speed_ms: float = setting(14.45, "Cruise speed through the air.", common=True, gt=0, most=1000)
    endurance_min: float = setting(40, "Time in the air on a full battery.", common=True, gt=0, most=10**6)
    payload_kg: float = setting(2.5, "Most that a drone lifts.", common=True, ge=0, most=size_limits.MAX_KG)
    climb_ms: float = setting(4.25, "Rate of climb.", gt=0, most=10**9)
    descent_ms: float = setting(3.4, "Rate of descent.", gt=0, most=10**9)
    altitude_m: float = setting(120, "Cruise height above the ground.", ge=0, most=size_limits.MAX_HEIGHT_M)
    max_wind_ms: float | None = setting(None, "The drone stays on the ground in more wind than this.", ge=0, most=200)
    max_gust_ms: float | None = setting(None, "The same for gusts.", ge=0, most=200)
    max_rain_mm: float | None = setting(None, "The same for the rain of an hour.", ge=0, most=1000)
    min_temp_c: float | None = setting(None, "The drone stays on the ground in colder air than this.", ge=-100, le=100)
    max_temp_c: float | None = setting(None, "The same for warmer air.", ge=-100, le=100)
    reserve: float = setting(0.1, "Share of the battery that must remain.", ge=0, lt=1)
    service_s: float = setting(60, "Time to hand over one parcel.", ge=0, most=size_limits.MAX_TASK_S)
    handling_s: float = setting(300, "Time to prepare one parcel before take-off.", ge=0, most=size_limits.MAX_TASK_S)
    recovery_s: float = setting(0, "Time to take a drone back in after its sortie.", ge=0, most=size_limits.MAX_TASK_S)
    lands_to_deliver: bool = setting(True, "If not, the drone hovers and the service time drains the battery.")
    launch_at_deliveries: bool = setting(True, "Whether drones may start at deliveries that have no `launch` value.")
    parcels: int = setting(1, "Most parcels on one sortie, in tandem and dispatch.", ge=1, le=12)
    recharge_rate: float | None = setting(
        None,
        "In tandem: seconds of unloaded cruise gained for each second aboard. Unless given, batteries are swapped.",
        gt=0,
        most=10**6,
    )
    carrier_cm: tuple[Annotated[float, Field(gt=0)], ...] | None = setting(
        None,
        "The three inner sides of a parcel's carrier. Any size fits unless given.",
        min_length=3,
        max_length=3,
        most=10**6,
    )
    range_km: float | None = setting(None, "In dispatch: distance on a full battery without a load.", gt=0, most=10**6)
    range_loss_per_kg: float = setting(
        0.008, "In dispatch: the share more of that range that a metre takes for each kg aboard.", ge=0, most=100
    )
    batteries: int | None = setting(
        None,
        "In hubs and tandem: battery packs for each drone. Unless given, one with charge_min, and else any number.",
        ge=1,
        most=1000,
    )
    swap_s: float = setting(
        0,
        "In hubs and tandem: time to change the pack, before each sortie but a drone's first.",
        ge=0,
        most=size_limits.MAX_TASK_S,
    )
    charge_min: float = setting(0, "Time to charge a pack after each sortie.", ge=0, most=size_limits.MAX_TASK_S // 60)
    mass_kg: float = setting(10, "Mass without a load.", gt=0, most=size_limits.MAX_KG)
    size_m: float | None = setting(
        None, "For ground risk: the span, or the distance from tip to tip. Unless given, 3 m.", gt=0, most=1000
    )
    top_speed_ms: float | None = setting(
        None, "For ground risk: the most that the aircraft can do. Unless given, speed_ms.", gt=0, most=1000
    )
    winged: bool = setting(False, "For ground risk: whether it cruises on wings, and so turns where others stop.")
    glide_ratio: float | None = setting(
        None, "For ground risk: how far it glides without power, for each metre of height.", ge=1, most=100
    )
    falls_ballistic: bool = setting(
        False, "For ground risk: a multirotor's buffer follows its fall, and is not as wide as it flies high."
    )
    payload_exponent: float = setting(
        0, "A load multiplies flight time by ((mass + load) / mass) ** this.", ge=0, most=10
    )
    power: Power | None = setting(None, "Watts by phase and load. With it, endurance_min is not used.")
    battery_wh: float = setting(600, "Energy in a full battery.", gt=0, most=size_limits.MAX_RATE)
    cost_per_vehicle: float = setting(
        2,
        "Cost of each drone that is used.",
        ge=0,
        most=size_limits.MAX_RATE,
        starter=40,
        basis="a guess, of 30,000 EUR for an aircraft with its packs and insurance, over 750 working days",
    )
    cost_per_km: float = setting(0.02, "Cost of flying, by distance.", ge=0, most=size_limits.MAX_RATE)
    cost_per_hour: float = setting(
        2,
        "Cost of flying, by time.",
        ge=0,
        most=size_limits.MAX_RATE,
        starter=5,
        basis="a guess at the wear of packs and motors, in EUR",
    )
    co2_kg_per_kwh: float = setting(0.25, "Emissions of charging.", ge=0, most=size_limits.MAX_RATE)
    price: float | None = setting(
        None, "For year: what one costs to buy. It then replaces cost_per_vehicle.", ge=0, most=size_limits.MAX_RATE
    )
    life_years: float = setting(3, "For year: how long one lasts.", gt=0, most=100)
    sound_db: float | None = setting(
        None, "For exposure: its A-weighted sound level in flight, as measured at sound_at_m.", gt=0, le=200
    )
    sound_at_m: float | None = setting(
        None, "For exposure: the distance at which that was measured.", gt=0, most=10_000
    )

    @model_validator(mode="after")
    def _keys_agree(self, info: ValidationInfo) -> Self:
        if info.context == SAVED:
            return self
        of_packs = [name for name in ("batteries", "swap_s", "charge_min") if getattr(self, name)]
        if self.recharge_rate and of_packs:
            raise ValueError(
                f"recharge_rate charges the battery in the drone, so it cannot go with {' or '.join(of_packs)}. "
                "Remove one or the other"
            )
        if self.top_speed_ms and self.top_speed_ms < self.speed_ms:
            raise ValueError(f"top_speed_ms is {self.top_speed_ms:g}, and so below speed_ms, {self.speed_ms:g}")
        if self.falls_ballistic and (self.winged or self.glide_ratio):
            raise ValueError("falls_ballistic is for multirotors, so it cannot go with winged or glide_ratio")
        if self.min_temp_c is not None and self.max_temp_c is not None and self.min_temp_c > self.max_temp_c:
            raise ValueError(f"min_temp_c is {self.min_temp_c:g}, and so above max_temp_c, {self.max_temp_c:g}")
        if fault := self.fault_of_power():
            raise ValueError(fault)
        return self

    def fault_of_power(self) -> str | None:
        """Why the power table does not cover the payload, or None.

        A table may end a little short, as one does whose loads were converted and rounded.
        """
        if self.power is None or self.power.load_kg[-1] >= self.payload_kg * (1 - _ROUNDING):
            return None
        return (
            f"power.load_kg ends at {self.power.load_kg[-1]:g} kg, and payload_kg is {self.payload_kg:g}. "
            "Extend the table, or lower payload_kg"
        )

    @property
    def endurance_s(self) -> float:
        return self.endurance_min * 60

    @property
    def usable_s(self) -> float:
        """Airborne time that a sortie may take. With a power table, no sortie takes more, and most take less."""
        power = self.power
        if power is None:
            return self.endurance_s * (1 - self.reserve)
        return self.usable_wh * 3600 / min(power.climb_w + power.cruise_w + power.descent_w + power.hover_w)

    @property
    def usable_wh(self) -> float:
        return self.battery_wh * (1 - self.reserve)

    @property
    def packs(self) -> int | None:
        """How many packs each drone has, or None if they are not counted."""
        return self.batteries or (1 if self.charge_min else None)

    @property
    def usable_m(self) -> float:
        """Range that a sortie may take."""
        return (self.range_km or math.inf) * 1000 * (1 - self.reserve)

    @property
    def most_wind_ms(self) -> float:
        """The most wind that the drone flies in. A wind of just `max_wind_ms` is not lost to rounding."""
        return math.inf if self.max_wind_ms is None else self.max_wind_ms + 0.001

    @property
    def vertical_s(self) -> float:
        """Climb and descent of one leg over flat ground."""
        return self.altitude_m / self.climb_ms + self.altitude_m / self.descent_ms

    def load_factor(self, load_kg: Any) -> Any:
        """How many times longer a leg takes with a load, or with each of an array of loads."""
        return slowdown_at(self.mass_kg, self.payload_exponent, load_kg)


@inlined
def slowdown_at(mass_kg: float, exponent: float, load_kg: Any) -> Any:
    """How many times longer a leg takes with a load, or with each of an array of loads."""
    return ((mass_kg + load_kg) / mass_kg) ** exponent


def overriding(given: dict[str, Any]) -> dict[str, Any]:
    """The keys in which a type differs from [drone]. Its own endurance replaces a power table that it would inherit."""
    return {"power": None} | given if "endurance_min" in given else given


def _all_optional(section: type[Section], left_out: tuple[str, ...]) -> dict[str, Any]:
    return {
        name: (
            Annotated[field.annotation, *field.metadata, Field()] | None,
            setting(None, f"As drone.{name} unless given.", most=most_of(field)),
        )
        for name, field in section.model_fields.items()
        if name not in left_out
    }


DepotDrone: Any = create_model(
    "DepotDrone",
    __base__=_FromModel,
    __doc__="In tandem: the type of the drones that work from the depot, where it differs from the carried one.",
    __module__=__name__,
    **_all_optional(Drone, ("launch_at_deliveries", "recharge_rate", "range_km", "range_loss_per_kg")),
)
