"""A plan's summary in sentences."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from geodelivery.errors import WARNING
from geodelivery.settings.clock import Clock


def duration(seconds: float) -> str:
    """A time in words, with seconds if it is under an hour."""
    whole_s = round(abs(seconds))
    return hours_and_minutes(whole_s) + (f" {whole_s % 60:02d} s" if whole_s < 3600 else "")


def hours_and_minutes(seconds: float) -> str:
    """Whole minutes, as a clock shows them."""
    minutes = round(seconds) // 60
    return f"{minutes // 60} h {minutes % 60:02d} min" if minutes >= 60 else f"{minutes} min"


def money(amount: float, summary: Mapping[str, Any]) -> str:
    """An amount in words, with the project's currency if it names one."""
    return f"{amount:,.2f} {summary['settings'].get('currency') or ''}".rstrip()


def clock_of(summary: Mapping[str, Any]) -> Clock:
    start = summary["settings"]["start"]
    return Clock.of(dt.datetime.fromisoformat(start) if start else None, summary["settings"].get("timezone"))


def warnings(summary: Mapping[str, Any]) -> list[str]:
    return [note for note in (summary["notes"] or "").splitlines() if note.startswith(WARNING)]


def headline(summary: Mapping[str, Any]) -> list[str]:
    lines = [
        f"Mode {summary['mode']}: {served_of_all(summary)} deliveries served, {summary['served_by_drone']} by drone.",
        f"It takes {fleet(summary)}.",
        f"Makespan {duration(summary['makespan_s'])} ({summary['makespan_s']:.1f} s), {summary['status']}.",
        f"Trucks {summary['truck_km']:.1f} km, drones {summary['drone_km']:.1f} km. "
        f"Cost {money(summary['cost'], summary)}, "
        f"energy {summary['energy_kwh']:.1f} kWh, CO2 {summary['co2_kg']:.1f} kg.",
    ]
    lines += [summary["changed"]] if summary.get("changed") else []
    return lines + remarks(summary)


def remarks(summary: Mapping[str, Any]) -> list[str]:
    """What only some plans have to say."""
    lines = []
    if summary.get("penalty_cost"):
        lines.append(
            f"The cost includes {money(summary['penalty_cost'], summary)} in penalties for unserved deliveries."
        )
    if summary.get("gap") is not None:
        lines.append(
            f"The last slot used is {summary['last_slot']:g}. The plan is within {summary['gap']:.2%} of its bound."
        )
    if summary.get("mean_wait_s") is not None:
        waits = f"{duration(summary['mean_wait_s'])} on average, and 95% at most {duration(summary['p95_wait_s'])}"
        counts = f"{counted(summary['sorties'], 'sortie')}, {counted(summary['conflicts'], 'conflict')}"
        lines.append(f"{counts}. Orders wait {waits}.")
    elif summary.get("conflicts"):
        conflicts = counted(summary["conflicts"], "conflict")
        lines.append(f"Drones come too close in {conflicts}. air.separation_m keeps them apart.")
    if summary.get("ground_risk_class") is not None:
        lines.append(f"The highest intrinsic ground risk class is {summary['ground_risk_class']:g}.")
    return lines + ["The search was interrupted: this is the best plan until then."] * bool(summary["interrupted"])


def served_of_all(summary: Mapping[str, Any]) -> str:
    return f"{summary['served']:.0f} of {summary['served'] + summary['unserved'] - summary.get('cancelled', 0):.0f}"


def counted(count: float, noun: str) -> str:
    return f"{count:g} {noun}" if count == 1 else f"{count:g} {noun}s"


def listed(parts: list[str]) -> str:
    """Parts as a list in words, such as: a, b and c."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def vehicles(summary: Mapping[str, Any]) -> str:
    """The vehicles of a plan in words, with only the kinds that are used."""
    counts = {"truck": summary["trucks_used"], "drone": summary["drones_used"]}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count) or "no vehicle"


def fleet(summary: Mapping[str, Any]) -> str:
    aloft = f", at most {summary['most_aloft']:g} aloft at once" if summary.get("most_aloft") else ""
    trucks, drones = counted(summary["trucks_used"], "truck"), counted(summary["drones_used"], "drone")
    return f"{trucks} and {drones}{with_pilots(summary)}{aloft}"


def with_pilots(summary: Mapping[str, Any]) -> str:
    return f" with {counted(summary['pilots'], 'pilot')}" if summary.get("pilots") else ""
