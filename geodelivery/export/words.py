"""A plan's summary in sentences."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

from geodelivery.model.clock import Clock
from geodelivery.model.errors import WARNING


def duration(seconds: float) -> str:
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{minutes // 60} h {minutes % 60:02d} min" if minutes >= 60 else f"{minutes} min {second:02d} s"


def clock_of(summary: Mapping[str, Any]) -> Clock:
    start = summary["settings"]["start"]
    return Clock.of(dt.datetime.fromisoformat(start) if start else None, summary["settings"].get("timezone"))


def warnings(summary: Mapping[str, Any]) -> list[str]:
    return [note for note in (summary["notes"] or "").splitlines() if note.startswith(WARNING)]


def headline(summary: Mapping[str, Any]) -> list[str]:
    served, total = summary["served"], summary["served"] + summary["unserved"]
    lines = [
        f"Mode {summary['mode']}: {served} of {total} deliveries served, {summary['served_by_drone']} by drone.",
        f"Makespan {duration(summary['makespan_s'])} ({summary['makespan_s']:.1f} s), {summary['status']}.",
        f"Trucks {summary['truck_km']:.1f} km, drones {summary['drone_km']:.1f} km. "
        f"Cost {summary['cost']:.2f}, energy {summary['energy_kwh']:.1f} kWh, CO2 {summary['co2_kg']:.1f} kg.",
    ]
    if summary.get("gap") is not None:
        lines.append(
            f"The last slot used is {summary['last_slot']:g}. The plan is within {summary['gap']:.2%} of its bound."
        )
    if summary.get("mean_wait_s") is not None:
        waits = f"{duration(summary['mean_wait_s'])} on average, and 95% at most {duration(summary['p95_wait_s'])}"
        lines.append(f"{summary['sorties']:g} sorties, {summary['conflicts']} conflicts. Orders wait {waits}.")
    if saving := against_truck(summary):
        lines.append(saving)
    return lines + ["The search was interrupted: this is the best plan until then."] * bool(summary["interrupted"])


def against_truck(summary: Mapping[str, Any]) -> str | None:
    alone_s = summary["truck_alone_makespan_s"]
    if alone_s is None or math.isnan(alone_s):
        return None
    saved_s, more = summary["saving_s"], int(summary["served"] - summary["truck_alone_served"])
    share = f" ({abs(saved_s) / alone_s:.0%})" if alone_s else ""
    effect = f"save {duration(saved_s)}{share}" if saved_s >= 0 else f"add {duration(saved_s)}{share}"
    if summary["objective"] == "cost":
        effect += f", change the cost by {summary['cost'] - summary['truck_alone_cost']:+.2f}"
    served = f" and serve {abs(more)} {'more' if more > 0 else 'fewer'}" if more else ""
    return f"Against the truck alone ({duration(alone_s)}), the drones {effect}{served}."
