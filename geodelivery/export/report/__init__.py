"""One HTML file for someone without a GIS: the answer first, then what it rests on, and then the day in detail."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any
from xml.etree.ElementTree import Element

from geodelivery.export.layers import replanned
from geodelivery.export.report.arrivals import add_arrivals
from geodelivery.export.report.assumptions import add_assumptions
from geodelivery.export.report.comparison import add_comparison
from geodelivery.export.report.folded_lists import folded
from geodelivery.export.report.headline import add_answer
from geodelivery.export.report.svg_map import add_map
from geodelivery.export.report.timeline import add_batteries, add_timeline
from geodelivery.export.report.vehicle_tables import add_vehicles
from geodelivery.export.text import summary_text
from geodelivery.export.text.html import add, add_cards, add_table, new_page, page_text
from geodelivery.export.text.robust_study_text import on_fresh_days


def report(layers: Mapping[str, Any], summary: dict[str, Any], cost: Any = None) -> str:
    """A plan's report, as HTML. `cost` is the plan's raster of that name."""
    page, body = begun("Delivery plan", summary, has_map=True)
    add_answer(body, summary)
    if "thresholds" in layers:
        add(body, "p", " ".join(on_fresh_days(layers["thresholds"], summary)))
    add_assumptions(body, summary, is_robust="thresholds" in layers)
    add(body, "h2", "Map")
    add_map(body, layers, summary, cost)
    if changes := replanned.changes_in_words(layers, summary_text.clock_of(summary)):
        add(body, "h2", "Changes")
        add_cards(folded(body, len(changes), "changes"), replanned.CHANGES_HEADER, changes, id="changes")
    _add_unserved(body, layers)
    if len(layers["stops"]) or len(layers["flights"]):
        add(body, "h2", "Vehicles")
        add_vehicles(body, layers, summary)
        add(body, "h2", "Timeline")
        add_timeline(body, layers, summary)
    if len(layers["flights"]):
        add(body, "h2", "Batteries")
        add_batteries(add(body, "div", class_="scroll"), layers["flights"], summary)
    if summary["served"]:
        add(body, "h2", "Arrival times")
        add_arrivals(body, layers, summary)
    add_footer(body, summary)
    add(body, "script").text = files(__name__).joinpath("report.js").read_text(encoding="utf-8")
    return page_text(page)


def study_report(runs: Any, summary: dict[str, Any]) -> str:
    """The report of a comparison, a sweep or a front, as HTML."""
    page, body = begun("Delivery plans", summary, has_map=False)
    add_comparison(body, runs, summary)
    trucks = runs["trucks"].dropna() if "trucks" in runs else ()
    add_assumptions(body, summary | {"trucks": next(iter(trucks), None)})
    add_footer(body, summary)
    return page_text(page)


def begun(title: str, summary: dict[str, Any], *, has_map: bool, is_of_a_day: bool = True) -> tuple[Element, Element]:
    page, body = new_page(title, files(__name__).joinpath("report.css"), has_map=has_map)
    start = summary_text.clock_of(summary).start if is_of_a_day else None
    heading = add(body, "h1", f"{title} for " if start else title)
    if start:
        add(heading, "time", f"{start:%Y-%m-%d}")
    for warning in summary_text.warnings(summary):
        add(body, "p", warning, class_="warning", role="alert")
    return page, body


def _add_unserved(body: Element, layers: Mapping[str, Any]) -> None:
    add(body, "h2", "Unserved deliveries")
    if rows := replanned.unserved(layers)[["id", "reason"]].to_numpy().tolist():
        add_table(folded(body, len(rows), "deliveries"), ("Delivery", "Reason"), rows, id="unserved")
    else:
        add(body, "p", "None: every delivery is served.")


def add_footer(body: Element, summary: dict[str, Any]) -> None:
    add(body, "footer", f"Made with geodelivery {summary['version']}. A planning aid, not a flight authorisation.")
