"""What the figures rest on, and the notes."""

from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

from geodelivery.errors import some
from geodelivery.export.text import summary_text
from geodelivery.export.text.html import add
from geodelivery.model.dispatch_fleet import stored_fleet
from geodelivery.model.plan import grouped
from geodelivery.model.vehicles import Vehicle, stored_trucks
from geodelivery.settings.drone import Drone, Pilots
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck

_MODES = {
    "truck": "Trucks work alone",
    "hubs": "Trucks stop to launch drones, which come back to the same place",
    "tandem": "Drones leave their truck at one stop, and meet it at a later one",
    "mothership": "One vehicle carries and charges the drones, which make all deliveries",
    "dispatch": "Drones fly from warehouses, as the orders come in",
}
_MOST_KINDS = 6
_RATES = ("cost_per_vehicle", "cost_per_km", "cost_per_hour", "co2_kg_per_kwh")


def add_assumptions(body: Element, summary: dict[str, Any], *, is_robust: bool = False) -> None:
    add_listed(body, assumptions_of(summary, is_robust=is_robust), summary)


def add_listed(body: Element, assumptions: Iterable[tuple[str, str]], summary: dict[str, Any]) -> None:
    add(body, "h2", "Assumptions")
    listed = add(body, "dl", id="assumptions")
    for label, text in assumptions:
        add(listed, "dt", label)
        add(listed, "dd", text)
    if notes := [note for note in (summary["notes"] or "").splitlines() if note not in summary_text.warnings(summary)]:
        add(body, "h2", "Notes")
        for note in notes:
            add(body, "p", note, class_="note")


def assumptions_of(summary: dict[str, Any], *, is_robust: bool) -> Iterator[tuple[str, str]]:
    """The assumptions behind some runs. A study states only those that all its runs share."""
    settings = Settings.saved(summary["settings"])
    varied = summary.get("varied", "").split(", ")
    if "varied" in summary:
        yield "Varied", f"{summary['varied']}. All runs share the following."
    else:
        yield "Way of working", f"{_MODES[settings.mode]} (mode {settings.mode})."
        yield "Aim", _aim(settings, summary, is_robust)

    def is_shared(*keys: str) -> bool:
        return not any(name.startswith(keys) for name in varied)

    trucks, fleet = stored_trucks(summary.get("trucks")), stored_fleet(summary.get("fleet"))
    drones = fleet.types if fleet else settings.drone_types
    drives, flies = (is_used or "mode" in varied for is_used in (settings.rules.drives, settings.rules.flies))
    stated: list[Truck | Drone] = []
    if drives and is_shared("truck.", "data.trucks"):
        stated += [truck.type for truck in trucks] if trucks else [settings.truck]
        yield from (
            _trucks(trucks) if trucks else [("Trucks", f"Up to {settings.truck.count}. {_truck(settings.truck)}")]
        )
    if flies and is_shared("drone.", "depot_drone.", "data.fleet"):
        stated += drones.values()
        kinds = grouped(drones, lambda name: of_a_drone(drones[name]))
        for text, names in list(kinds.items())[:_MOST_KINDS]:
            yield "Drones" if len(kinds) == 1 else f"Drones of the type {names[0]}", text
    if flies and is_shared("pilots."):
        yield "Pilots", _pilots(settings.pilots)
    if flies and is_shared("air.", "weather."):
        yield "Sky", of_the_sky(settings)
    are_defaults = all(
        getattr(section, rate) == type(section).model_fields[rate].default for section in stated for rate in _RATES
    )
    if stated and are_defaults and not settings.pilots.cost_per_day:
        currency = settings.currency or "no particular currency"
        yield "Rates", f"Those above are round defaults, in {currency}. Enter yours before you decide."
    elif settings.currency and is_shared("currency"):
        yield "Rates", f"All are in {settings.currency}."


def _trucks(trucks: Iterable[Vehicle]) -> Iterator[tuple[str, str]]:
    kinds = grouped(trucks, lambda truck: _truck(truck.type))
    for text, alike in list(kinds.items())[:_MOST_KINDS]:
        yield some((truck.id for truck in alike), 3), text
    if len(kinds) > _MOST_KINDS:
        yield "Other trucks", f"{len(kinds) - _MOST_KINDS} more kinds, as in data.trucks."


def _aim(settings: Settings, summary: dict[str, Any], is_robust: bool) -> str:
    if not settings.rules.drives:
        return f"Each drone takes waiting orders by the policy '{settings.dispatch.policy}'."
    least = "the lowest cost" if settings.objective == "cost" else "the shortest day"
    if settings.rules.slots:
        least = f"the goal '{settings.mothership.goal}'"
    elif is_robust and settings.robust.criterion == "late":
        allowance = f"{settings.robust.allowance * 100:g}%"
        least = f"the fewest missed windows and shifts in uncertain traffic, within {allowance} of {least}"
    elif is_robust:
        least = "the least regret in uncertain traffic"
    proof = (
        "is proven to be the best" if summary["status"] == "optimal" else "is the best that was found, without proof"
    )
    return f"Serve as many as can be, and then {least}. This plan {proof}."


def _truck(truck: Truck) -> str:
    limits = [f"carries {truck.capacity_kg:g} kg"] if truck.capacity_kg else []
    limits += [f"is home within {truck.shift_min:g} min"] if truck.shift_min else []
    limits += [f"rests {truck.break_min:g} min after {truck.break_after_min:g} min"] if truck.break_after_min else []
    return (
        f"One costs {truck.cost_per_vehicle:g} a day, {truck.cost_per_km:g} a km and {truck.cost_per_hour:g} an hour, "
        f"and emits {truck.kwh_per_km * truck.co2_kg_per_kwh:.3g} kg of CO₂ a km. "
        f"It {summary_text.listed([f'takes {truck.service_s:g} s for a hand-over', *limits])}."
    )


def of_a_drone(drone: Drone) -> str:
    battery = f"on {drone.battery_wh:g} Wh" if drone.power else f"for {drone.endurance_min:g} min"
    return (
        f"One costs {drone.cost_per_vehicle:g} a day, {drone.cost_per_km:g} a km and {drone.cost_per_hour:g} an hour "
        f"in the air, and emits {drone.co2_kg_per_kwh:g} kg of CO₂ a kWh. It lifts {drone.payload_kg:g} kg, flies "
        f"{drone.speed_ms * 3.6:.0f} km/h {battery} with {drone.reserve:.0%} in reserve, and takes "
        f"{drone.handling_s:g} s to load."
    )


def _pilots(pilots: Pilots) -> str:
    wage = f"One costs {pilots.cost_per_day:g} a day" if pilots.cost_per_day else "No wage is counted"
    return f"{wage}. Each may have {summary_text.counted(pilots.drones_each, 'drone')} in use."


def of_the_sky(settings: Settings) -> str:
    air = settings.air
    apart = f"stay {air.separation_m:g} m apart" if air.separation_m else "are not kept apart"
    return (
        f"Drones keep {air.zone_buffer_m:g} m from the zones that were given, {apart}, and avoid any forecast with "
        f"more than a {settings.weather.max_probability:.0%} chance of bad weather."
    )
