"""What the day costs, how long it takes, the fleet that it needs and its CO2, each beside trucks alone."""

from collections.abc import Callable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

from geodelivery.export import words
from geodelivery.export.markup import add

_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "cost": ("Cost", "{:,.2f}".format),
    "makespan_s": ("Time until all are back", words.hours_and_minutes),
    "co2_kg": ("CO₂", "{:,.1f}\N{NO-BREAK SPACE}kg".format),
}


def add_answer(body: Element, summary: dict[str, Any]) -> None:
    add(body, "p", _sentence(summary), class_="answer")
    cards = add(body, "div", class_="figures")
    cost, time, co2 = (_card(summary, name) for name in _FIGURES)
    for label, value, beside in (cost, time, _fleet(summary), co2, _served(summary)):
        card = add(cards, "div")
        add(card, "span", label)
        add(card, "strong", value)
        if beside:
            add(card, "small", beside)
    add(body, "p", " ".join(_remarks(summary)))


def _is_compared(summary: dict[str, Any]) -> bool:
    return summary["truck_alone_served"] is not None


def _sentence(summary: dict[str, Any]) -> str:
    return (
        f"Serving {words.served_of_all(summary)} deliveries costs {summary['cost']:,.2f}, "
        f"takes {words.hours_and_minutes(summary['makespan_s'])}, and needs {words.vehicles(summary)}."
    )


def _card(summary: dict[str, Any], name: str) -> tuple[str, str, str]:
    label, shown = _FIGURES[name]
    value, alone = summary[name], summary.get(f"truck_alone_{name}")
    if alone is None:
        return label, shown(value), "Trucks alone: not saved in this plan" if _is_compared(summary) else ""
    change = round(100 * (value / alone - 1)) if alone else 0
    against = f"{abs(change)}% {'more' if change > 0 else 'less'} than" if change else "About the same as"
    return label, shown(value), f"{against} trucks alone: {shown(alone)}"


def _fleet(summary: dict[str, Any]) -> tuple[str, str, str]:
    trucks = summary.get("truck_alone_trucks_used")
    beside = "" if trucks is None else f"Trucks alone: {words.counted(trucks, 'truck')}"
    return "Fleet", words.vehicles(summary).replace(" and ", "\n"), beside


def _served(summary: dict[str, Any]) -> tuple[str, str, str]:
    beside = f"Trucks alone: {summary['truck_alone_served']:g}" if _is_compared(summary) else ""
    return "Deliveries served", words.served_of_all(summary), beside


def _remarks(summary: dict[str, Any]) -> Iterator[str]:
    if summary.get("changed"):
        yield summary["changed"]
    if _is_compared(summary) and (more := int(summary["served"] - summary["truck_alone_served"])):
        yield f"Trucks alone serve {abs(more)} {'fewer' if more > 0 else 'more'}, so their figures are for another job."
        if summary["served"] and summary["truck_alone_served"]:
            ours, theirs = (summary[f"{own}cost"] / summary[f"{own}served"] for own in ("", "truck_alone_"))
            yield f"A delivery costs {ours:.2f} here, and {theirs:.2f} with trucks alone."
    elif summary.get("changed") and summary["mode"] != "truck":
        yield "A day that has been planned again is not set beside trucks alone."
    elif summary["mode"] == "dispatch":
        yield from words.against_trucks_alone(summary)
    yield f"Trucks drive {summary['truck_km']:,.0f} km." if summary["truck_km"] else ""
    if summary["served_by_drone"]:
        aloft = f", with at most {summary['most_aloft']:g} aloft at once" if summary.get("most_aloft") else ""
        parcels = words.counted(summary["served_by_drone"], "parcel")
        yield f"Drones fly {summary['drone_km']:,.0f} km for {parcels}{aloft}."
    yield from words.remarks(summary)
