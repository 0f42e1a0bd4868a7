"""When each order is reached and handed over, to tell its customer."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import pandas as pd

from geodelivery.export.crews.duties import duties_of
from geodelivery.export.crews.parcel_details import parcel_table
from geodelivery.export.layers import replanned
from geodelivery.export.layers.recipients import recipients
from geodelivery.export.report.folded_lists import folded
from geodelivery.export.text import summary_text
from geodelivery.export.text.escaping import cell_text
from geodelivery.export.text.html import add, add_cards
from geodelivery.model.plan import grouped

_HEADER = ("Delivery", "Vehicle", "Window", "Arrives", "Done")


class _Arrival(NamedTuple):
    """When an order is reached. An order that was reported as done has no `arrive_s`."""

    order: str
    vehicle: str
    arrive_s: float | None
    done_s: float


def add_arrivals(body: Element, layers: Mapping[str, Any], summary: dict[str, Any]) -> None:
    clock, who = summary_text.clock_of(summary), recipients(layers)
    windows = dict(parcel_table(layers, clock)[0].get("window", {}))
    arrivals = sorted(
        _arrivals(layers),
        key=lambda arrival: (arrival.done_s if arrival.arrive_s is None else arrival.arrive_s, arrival.done_s),
    )
    rows = [
        [
            arrival.order,
            arrival.vehicle,
            cell_text(windows.get(arrival.order)),
            "reported" if arrival.arrive_s is None else clock.hours(arrival.arrive_s),
            clock.hours(arrival.done_s),
        ]
        for arrival in arrivals
    ]
    shown = [at for at, name in enumerate(_HEADER) if windows or name != "Window"]
    table = add_cards(
        folded(body, len(rows), "deliveries"),
        [_HEADER[at] for at in shown],
        ([row[at] for at in shown] for row in rows),
        id="arrivals",
    )
    for arrival, row in zip(arrivals, table):
        if recipient := ", ".join(filter(None, who[arrival.order])):
            add(row[0], "span", recipient, class_="recipient")


def _arrivals(layers: Mapping[str, Any]) -> Iterator[_Arrival]:
    duties = (duty for duties in duties_of(layers).values() for duty in duties)
    stops = {duty.parcel: duty.stop for duty in duties if duty.verb in ("hand over", "collect") and duty.stop}
    sorties = grouped(layers["flights"].itertuples(), lambda leg: leg.sortie)
    deliveries = layers["deliveries"][["id", "served_by", "vehicle", "sortie", "place_no", "delivered_s"]]
    for order, is_reported in zip(deliveries.itertuples(), replanned.is_reported(layers)):
        if pd.isna(order.served_by):
            continue
        arrive_s = stops[order.id].arrive_s if order.id in stops else None
        if order.served_by == "drone" and not is_reported:
            there = (leg for leg in sorties[order.sortie] if leg.to_no == order.place_no)
            arrive_s = min((leg.end_s for leg in there), default=order.delivered_s)
        yield _Arrival(order.id, cell_text(order.vehicle), arrive_s, order.delivered_s)
