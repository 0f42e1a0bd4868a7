"""What each mark on the report's map means. A heading switches its layer on and off."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from geodelivery.export.layers import replanned
from geodelivery.export.layers.no_fly_limits import closes_partly
from geodelivery.export.maps import palette
from geodelivery.export.rasters.ramps import OPACITY, heading_of, ramp_of
from geodelivery.export.text.html import add

TITLES = {
    "nearby_roads": "Roads",
    "no_fly": "Closed to drones",
    "footprints": "Ground risk",
    "highways": "Air highways",
    "flights": "Flights",
    "drives": "Drives",
    "spots": "Spots",
    "deliveries": "Deliveries",
    "conflicts": "Conflicts",
    "stops": "Stops",
    "sites": "Sites",
}
"""The layers, from the bottom up."""
SITE_SHAPES = {
    "depot": "M0 -11L3.2 -3.9L10.5 -3.4L5 1.7L6.5 8.9L0 5.2L-6.5 8.9L-5 1.7L-10.5 -3.4L-3.2 -3.9Z",
    "remote_depot": "M-6 -6H6V6H-6Z",
    "hub": "M0 -8L7.5 6H-7.5Z",
}
_CLOSED = {
    "restricted": "restricted zone",
    "weather": "bad weather",
    "obstacle": "obstacle",
    "terrain": "terrain",
    "population": "crowded area",
}


class _Entry(NamedTuple):
    label: str
    shape: str  # line, dot, area, cell, or a kind of site
    colour: str


def is_hidden(name: str, cost: Any) -> bool:
    """Whether a layer starts switched off. The colours of the ground risk would pass for those of the cost surface."""
    return name == "footprints" and cost is not None


def add_legend(body: Element, layers: Mapping[str, Any], shown: list[str], trucks: dict[str, str], cost: Any) -> None:
    legend = add(body, "div", id="key")
    for name in reversed(shown):
        group = add(legend, "div")
        ticked = {} if is_hidden(name, cost) else {"checked": ""}
        add(add(group, "label"), "input", type="checkbox", data_layer=name, **ticked).tail = TITLES[name]
        for entry in _entries(name, layers, trucks):
            _add_entry(group, entry)
    if cost:
        group = add(legend, "div")
        add(add(group, "label"), "input", type="checkbox", data_layer="cost", checked="").tail = heading_of(cost)
        for stop in ramp_of(cost):
            _add_entry(group, _Entry(stop.label, "cell", stop.colour))
        add(group, "small", cost.credit)
    add(
        add(add(legend, "div"), "label"), "input", type="checkbox", data_layer="tiles"
    ).tail = "Base map (needs the internet)"


def _entries(name: str, layers: Mapping[str, Any], trucks: dict[str, str]) -> Iterator[_Entry]:
    layer = layers[name]
    if name == "drives":
        yield from (_Entry(truck, "line", colour) for truck, colour in list(trucks.items())[: len(palette.TRUCKS)])
        if len(trucks) > len(palette.TRUCKS):
            yield _Entry(f"and {len(trucks) - len(palette.TRUCKS)} more, in the same colours", "line", "transparent")
    elif name == "deliveries":
        yield from (
            _Entry(f"by {by}", "dot", colour)
            for by, colour in palette.SERVED_BY.items()
            if (layer["served_by"] == by).any()
        )
        yield from [_Entry("unserved", "dot", palette.UNSERVED)] * bool(len(replanned.unserved(layers)))
        yield from [_Entry("pickup stranded", "dot", palette.UNSERVED)] * bool(
            replanned.has_stranded_pickup(layer).any()
        )
        yield from [_Entry("cancelled", "dot", palette.BREAK)] * bool(layers["summary"].iloc[0].get("cancelled"))
    elif name == "sites":
        yield from (
            _Entry(kind.replace("_", " "), kind, palette.SITE) for kind in SITE_SHAPES if (layer["kind"] == kind).any()
        )
    elif name == "no_fly":
        yield from (_Entry(_CLOSED[cause], "area", palette.CLOSED[cause]) for cause in layer["cause"].unique())
        if closes_partly(layer).any():
            yield _Entry("only at some times or heights", "dashed", "#555")
    elif name == "footprints":
        for risk in sorted(layer["ground_risk_class"].astype(float).fillna(0).astype(int).unique()):
            yield _Entry(
                f"class {risk}" if risk else "outside SORA", "area", palette.GROUND_RISK.get(risk, palette.OUTSIDE_SORA)
            )
    else:
        yield {
            "stops": _Entry("in the order driven", "number", next(iter(trucks.values()), palette.TRUCKS[0])),
            "spots": _Entry("where a drone has room", "dot", palette.SPOT),
            "flights": _Entry("a drone's path", "line", palette.FLIGHT),
            "highways": _Entry("lane", "line", palette.HIGHWAY),
            "conflicts": _Entry("drones too close", "dot", palette.CONFLICT),
            "nearby_roads": _Entry("near the routes", "line", palette.ROAD),
        }[name]


def _add_entry(group: Element, entry: _Entry) -> None:
    item = add(group, "span")
    icon = add(item, "svg", viewBox="-12 -12 24 24", aria_hidden="true")
    if entry.shape == "number":
        add(icon, "circle", r=9, fill="#fff", stroke=entry.colour, stroke_width=2)
        add(icon, "text", "1", y=4, text_anchor="middle", font_size=11)
    elif entry.shape == "dashed":
        add(icon, "path", d="M-10 -7H10V7H-10Z", fill="none", stroke=entry.colour, stroke_dasharray="3 3")
    elif entry.shape in SITE_SHAPES:
        add(icon, "path", d=SITE_SHAPES[entry.shape], fill=entry.colour, stroke="#333")
    else:
        outline = {
            "line": "M-11 -1.5H11V1.5H-11Z",
            "dot": "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0",
            "area": "M-10 -7H10V7H-10Z",
        }
        opacity = {"area": 0.35, "cell": OPACITY}.get(entry.shape, 1)
        add(icon, "path", d=outline.get(entry.shape, outline["area"]), fill=entry.colour, fill_opacity=opacity)
    add(item, "span", entry.label)
