"""How each truck and each drone spends its day."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element

from geodelivery.export.layers.truck_settings import SavedTrucks
from geodelivery.export.report.folded_lists import folded
from geodelivery.export.text import summary_text
from geodelivery.export.text.html import add, add_cards
from geodelivery.model.plan import grouped

_OF_TRUCKS = ("Truck", "Hours", "Orders", "Distance", "Driving", "Work at stops", "Breaks", "Waiting")
_OF_DRONES = ("Drone", "Hours", "Orders", "Sorties", "Distance", "Flying", "Waiting aloft", "Between sorties")
_NO_WORK = ("drive", "break", "prepare", "swap", "recover")
_WHAT_COUNTS = (
    "Work at stops is parking, handing over, unloading and reloading. A break counts for its required length. "
    "Waiting is all other time that a truck stands: for a window, for parcels, or for its drones."
)


def add_vehicles(body: Element, layers: Mapping[str, Any], summary: dict[str, Any]) -> None:
    if trucks := list(_truck_rows(layers, summary)):
        add_cards(folded(body, len(trucks), "trucks"), _OF_TRUCKS, trucks, id="trucks")
        add(body, "p", _WHAT_COUNTS, class_="caption")
    if drones := list(_drone_rows(layers, summary)):
        add_cards(folded(body, len(drones), "drones"), _OF_DRONES, drones, id="drones")


def _truck_rows(layers: Mapping[str, Any], summary: dict[str, Any]) -> Iterator[list[Any]]:
    trucks, clock, stops = SavedTrucks(summary), summary_text.clock_of(summary), layers["stops"]
    days = grouped(layers["activities"].itertuples(), lambda activity: activity.vehicle)
    drives = grouped(layers["drives"].itertuples(), lambda drive: drive.vehicle)
    served = Counter(layers["deliveries"].query("served_by == 'truck'")["vehicle"])
    for name, truck_stops in grouped(stops.itertuples(), lambda stop: stop.vehicle).items():
        route, figures = sorted(truck_stops, key=lambda stop: stop.seq), trucks.figures(name)
        standing_s = sum(stop.depart_s - stop.arrive_s for stop in route)
        breaks_s = sum(
            min(each.end_s - each.start_s, 60 * figures.break_min) for each in days[name] if each.kind == "break"
        )
        work_s = sum(each.end_s - each.start_s for each in days[name] if each.kind not in _NO_WORK)
        driving_s = sum(drive.end_s - drive.start_s for drive in drives.get(name, []))
        yield [
            name,
            f"{clock.hours(route[0].arrive_s)}\u2013{clock.hours(route[-1].depart_s)}",
            served[name],
            _km(drives.get(name, [])),
            *map(summary_text.hours_and_minutes, (driving_s, work_s, breaks_s, standing_s - breaks_s - work_s)),
        ]


def _drone_rows(layers: Mapping[str, Any], summary: dict[str, Any]) -> Iterator[list[Any]]:
    clock = summary_text.clock_of(summary)
    served = Counter(layers["deliveries"].query("served_by == 'drone'")["vehicle"])
    flights = layers["flights"].sort_values("start_s", kind="stable").itertuples()
    for name, legs in grouped(flights, lambda leg: leg.vehicle).items():
        sorties = list(grouped(legs, lambda leg: leg.sortie).values())
        hovering_s = sum(leg.hover_s for leg in legs)
        flying_s = sum(leg.end_s - leg.start_s for leg in legs) - hovering_s
        between_s = sum(after[0].start_s - before[-1].end_s for before, after in pairwise(sorties))
        yield [
            name,
            f"{clock.hours(legs[0].start_s)}\u2013{clock.hours(legs[-1].end_s)}",
            served[name],
            len(sorties),
            _km(legs),
            *map(summary_text.hours_and_minutes, (flying_s, hovering_s, between_s)),
        ]


def _km(legs: list[Any]) -> str:
    return f"{sum(leg.length_m for leg in legs) / 1000:,.1f} km"
