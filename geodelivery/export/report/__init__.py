"""One HTML file for someone without a GIS. It is built as a tree, so users' text stays text, and it loads nothing."""

from collections.abc import Iterable, Mapping
from importlib.resources import files
from typing import Any
from xml.etree.ElementTree import Element, tostring

from geodelivery.export import replanned, words
from geodelivery.export.report.markup import add
from geodelivery.export.report.timeline import add_batteries, add_timeline
from geodelivery.export.report.worldmap import add_map

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data: https://tile.openstreetmap.org"


def report(layers: Mapping[str, Any], summary: dict[str, Any]) -> str:
    page = Element("html", lang="en")
    head, body = add(page, "head"), add(page, "body")
    add(head, "meta", charset="utf-8")
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "meta", http_equiv="Content-Security-Policy", content=_POLICY)
    add(head, "link", rel="icon", href="data:,")
    add(head, "title", "Delivery plan")
    add(head, "style").text = files(__name__).joinpath("report.css").read_text(encoding="utf-8")
    add(body, "h1", "Delivery plan" + (f" for {summary['start_time'][:10]}" if summary["start_time"] else ""))
    for warning in words.warnings(summary):
        add(body, "p", warning, class_="warning", role="alert")
    _add_figures(body, summary)
    if replanned.is_replanned(layers) and len(layers["changes"]):
        add(body, "h2", "Changes")
        changes = layers["changes"][["id", "change", "was", "now"]].fillna("")
        _add_table(body, "changes", ("What", "Change", "Was", "Now"), changes.itertuples(index=False))
    add(body, "h2", "Map")
    add_map(body, layers, summary)
    if len(layers["stops"]) or len(layers["flights"]):
        add(body, "h2", "Timeline")
        add_timeline(body, layers, summary)
    if len(layers["flights"]):
        add(body, "h2", "Batteries")
        add_batteries(body, layers["flights"], summary)
    _add_unserved(body, replanned.unserved(layers))
    add(body, "footer", f"Made with geodelivery {summary['version']}. A planning aid, not a flight authorisation.")
    add(body, "script").text = files(__name__).joinpath("report.js").read_text(encoding="utf-8")
    return "<!doctype html>\n" + tostring(page, encoding="unicode", method="html")


def _add_figures(body: Element, summary: dict[str, Any]) -> None:
    figures = {
        "deliveries served": words.served_of_all(summary),
        "by drone": summary["served_by_drone"],
        "trucks and drones used": f"{summary['trucks_used']} + {summary['drones_used']}",
        "until all are done": words.duration(summary["makespan_s"]),
        "cost": f"{summary['cost']:.2f}",
        "driven": f"{summary['truck_km']:.0f} km",
        "flown": f"{summary['drone_km']:.0f} km",
        "CO₂": f"{summary['co2_kg']:.0f} kg",
    }
    cards = add(body, "div", class_="figures")
    for label, value in figures.items():
        card = add(cards, "div")
        add(card, "strong", value)
        add(card, "span", label)
    add(
        body,
        "p",
        " ".join([f"Mode: {summary['mode']}.", f"It takes {words.fleet(summary)}.", *words.headline(summary)[4:]]),
    )
    for note in (summary["notes"] or "").splitlines():
        if note not in words.warnings(summary):
            add(body, "p", note, class_="note")


def _add_unserved(body: Element, unserved: Any) -> None:
    add(body, "h2", "Unserved deliveries")
    if len(unserved):
        _add_table(body, "unserved", ("Delivery", "Reason"), zip(unserved["id"], unserved["reason"]))
    else:
        add(body, "p", "None: every delivery is served.")


def _add_table(body: Element, name: str, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    table = add(body, "table", id=name)
    for tag, cells in [("th", header), *(("td", row) for row in rows)]:
        row = add(table, "tr")
        for cell in cells:
            add(row, tag, cell)
