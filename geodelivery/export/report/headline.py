"""What the day costs, how long it takes, the fleet that it needs and its CO2, each beside trucks alone."""

from collections.abc import Callable, Iterator
from typing import Any
from xml.etree.ElementTree import Element

from geodelivery.export.text import savings, summary_text
from geodelivery.export.text.html import add

_Card = tuple[str, str, str]
"""A label, a figure, and what stands beside it."""


def add_answer(body: Element, summary: dict[str, Any]) -> None:
    add(body, "p", _sentence(summary), class_="answer")
    if savings.is_compared(summary):
        add(body, "p", " ".join(savings.verdict(summary)), id="verdict")
    cards = add(body, "div", class_="figures")
    for label, value, beside in (_cost(summary), _time(summary), _fleet(summary), _co2(summary), _served(summary)):
        card = add(cards, "div")
        add(card, "span", label)
        add(card, "strong", value)
        if beside:
            add(card, "small", beside)
    add(body, "p", " ".join(_remarks(summary)))


def _sentence(summary: dict[str, Any]) -> str:
    return (
        f"Serving {summary_text.served_of_all(summary)} deliveries "
        f"costs {summary_text.money(summary['cost'], summary)}, "
        f"takes {summary_text.hours_and_minutes(summary['makespan_s'])}, and needs {summary_text.vehicles(summary)}"
        f"{summary_text.with_pilots(summary)}."
    )


def _cost(summary: dict[str, Any]) -> _Card:
    may_claim = savings.may_claim_money(summary) or summary["cost"] > (summary["truck_alone_cost"] or 0)
    return "Cost", *_beside(summary, "cost", lambda cost: summary_text.money(cost, summary), "cheapest", may_claim)


def _time(summary: dict[str, Any]) -> _Card:
    return "Time until all are back", *_beside(summary, "makespan_s", summary_text.hours_and_minutes, "quickest")


def _co2(summary: dict[str, Any]) -> _Card:
    return "CO₂", *_beside(summary, "co2_kg", "{:,.1f}\N{NO-BREAK SPACE}kg".format, "cheapest")


def _beside(
    summary: dict[str, Any], name: str, shown: Callable[[float], str], day: str, may_claim: bool = True
) -> tuple[str, str]:
    """A figure, and that of one day without drones. A percentage needs drones that fly, and the same orders."""
    value, alone = summary[name], summary.get(f"truck_alone_{name}")
    if alone is None:
        return shown(value), "Trucks alone: not saved in this plan" if savings.is_compared(summary) else ""
    best = f" at their {day}" if savings.has_best_days(summary) else ""
    if not (may_claim and alone and summary["drones_used"] and savings.is_same_job(summary)):
        return shown(value), f"Trucks alone{best}: {shown(alone)}"
    change = round(100 * (value / alone - 1))
    against = f"{abs(change)}% {'more' if change > 0 else 'less'} than" if change else "About the same as"
    return shown(value), f"{against} trucks alone{best}: {shown(alone)}"


def _fleet(summary: dict[str, Any]) -> _Card:
    trucks, quickest = (summary.get(f"truck_alone_{name}") for name in ("trucks_used", "quickest_trucks"))
    beside = "" if trucks is None else f"Trucks alone: {summary_text.counted(trucks, 'truck')}"
    if quickest not in (None, trucks):
        beside += f" at their cheapest, {quickest:g} at their quickest"
    pilots = f"\n{summary_text.counted(summary['pilots'], 'pilot')}" if summary.get("pilots") else ""
    return "Fleet", summary_text.vehicles(summary).replace(" and ", "\n") + pilots, beside


def _served(summary: dict[str, Any]) -> _Card:
    beside = f"Trucks alone: {summary['truck_alone_served']:g}" if savings.is_compared(summary) else ""
    return "Deliveries served", summary_text.served_of_all(summary), beside


def _remarks(summary: dict[str, Any]) -> Iterator[str]:
    if summary.get("changed"):
        yield summary["changed"]
    if summary.get("changed") and summary["mode"] != "truck":
        yield "A day that has been planned again is not set beside trucks alone."
    elif not savings.is_compared(summary):
        yield from savings.why_not_compared(summary)
    yield f"Trucks drive {summary['truck_km']:,.0f} km." if summary["truck_km"] else ""
    if summary["served_by_drone"]:
        aloft = f", with at most {summary['most_aloft']:g} aloft at once" if summary.get("most_aloft") else ""
        parcels = summary_text.counted(summary["served_by_drone"], "parcel")
        yield f"Drones fly {summary['drone_km']:,.0f} km for {parcels}{aloft}."
    yield from summary_text.remarks(summary)
