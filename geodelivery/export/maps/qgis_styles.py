"""QGIS styles (QML) for the layers. They are built as XML trees, so users' text stays text."""

import datetime as dt
import itertools
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from geodelivery.export.layers.plan_layers import is_of_a_plan
from geodelivery.export.layers.replanned import has_stranded_pickup, is_cancelled
from geodelivery.export.maps import palette
from geodelivery.export.text.escaping import xml_text
from geodelivery.model.layers import schema
from geodelivery.model.plan import grouped
from geodelivery.settings.size_limits import MAX_HORIZON_S

NOMINAL_START = dt.datetime(2000, 1, 1)
"""The day that the Temporal Controller plays when a plan has no `start`."""

_Part = tuple[str, dict[str, Any], "_Symbol | None"]
_Symbol = tuple[str, list[_Part]]
_Rules = list[tuple[str, str, _Symbol]]
_WHITE, _DARK = "255,255,255,255", "40,40,40,255"
_ROADS = {"major": ("185,185,185,255", 0.4), "minor": ("212,212,212,255", 0.18)}
_TIMES = {name: tuple(f'"{time}"' for time in layer.during) for name, layer in schema.BY_NAME.items() if layer.during}
_TIMES |= {
    "conflicts": ('"at_s" - 30', '"at_s" + 30'),
    "no_fly": ('max(coalesce("start_s", -86400), -86400)', f'min(coalesce("end_s", {MAX_HORIZON_S}), {MAX_HORIZON_S})'),
}
_IS_HOME = "action like '%end' and action not like '%deliver%' and action not like '%collect%'"
"""The last stop of an open route is a customer's, and keeps its number."""
_LABELS = {
    "stops": (f'nullif(if({_IS_HOME}, 0, "seq"), 0)', 7),
    "sites": ('"id"', 9),
    "geocoded": ("""if("status" = 'found', null, "id")""", 8),
}
_MOST_RULES = 100
"""QGIS tries each rule on each row, so in a larger fleet the trucks of one colour share one, as do all corridors."""
_MANY_POINTS = 2000
_STREET_SCALE = "5000"
_RIMS_MM = {"drone": 0.5, "truck": 0.3}
_FOOTPRINT_OPACITY = "0.3"
"""That of the whole layer. Were each footprint to shine through, a hundred of them would add up to solid colour."""
_ALIASES = {
    "by": "Vehicle",
    "minutes": "Within (min)",
    "area_km2": "Area (km²)",
    "people": "People",
    "addresses": "Addresses",
    "site": "Quickest site",
    "time_s": "Time from that site (s)",
    "energy_wh": "Energy of the round trip (Wh)",
    "truck_site": "Quickest site by truck",
    "truck_time_s": "Driving time (s)",
    "saved_s": "Time that the drone saves (s)",
    "number": "Value in the raster nearest",
    "within": "Share over the best way",
    "length_m": "Length (m)",
    "straight_m": "Straight line (m)",
    "out_s": "Time there (s)",
    "back_s": "Time back (s)",
    "mean_s": "Mean time (s)",
    "people_exposed": "People exposed",
    "addresses_exposed": "Addresses exposed",
    "most_noise_db": "Highest sound exposure level (dB)",
    "stands_for": "Days that its day stands for",
}
"""For the layers of the analyses."""


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(str(part) for part in (*bytes.fromhex(colour[1:]), alpha))


def _marker(shape: str, colour: str, size_mm: float, outline: str = _WHITE, width_mm: float = 0.25) -> _Symbol:
    options = {"name": shape, "color": colour, "size": size_mm, "outline_color": outline, "outline_width": width_mm}
    return "marker", [("SimpleMarker", options, None)]


def _line(colour: str, width_mm: float, *, arrows: bool = False) -> _Symbol:
    parts: list[_Part] = [
        ("SimpleLine", {"line_color": colour, "line_width": width_mm, "joinstyle": "round", "capstyle": "round"}, None)
    ]
    arrow = _marker("filled_arrowhead", colour, 3.6, colour, 0)
    along = {"placement": "interval", "placements": "Interval", "interval": 16, "offset_along_line": 6, "rotate": 1}
    return "line", parts + [("MarkerLine", along, arrow)] * arrows


def _fill(colour: str, alpha: int = 55) -> _Symbol:
    return "fill", [
        (
            "SimpleFill",
            {"color": _rgba(colour, alpha), "outline_color": _rgba(colour, 200), "outline_width": 0.25},
            None,
        )
    ]


def _equals(column: str, value: str) -> str:
    return f'"{column}" = {_quoted(value)}'


def _quoted(value: str) -> str:
    return "'" + value.replace("\\", "\\\\").replace("'", "''") + "'"


def _drive_rules(vehicles: Any) -> _Rules:
    colours = palette.truck_colours(vehicles)
    if len(colours) <= _MOST_RULES:
        return [
            (truck, _equals("vehicle", truck), _line(_rgba(colour), 0.7, arrows=True))
            for truck, colour in colours.items()
        ]
    return [
        (
            f"{trucks[0]} and {len(trucks) - 1} more",
            f'"vehicle" in ({", ".join(map(_quoted, trucks))})',
            _line(_rgba(colour), 0.4),
        )
        for colour, trucks in grouped(colours, colours.__getitem__).items()
    ]


def _delivery_rules(frame: Any) -> _Rules:
    cross = _marker("cross2", _rgba(palette.UNSERVED), 3, _rgba(palette.UNSERVED), 0.8)
    if not is_of_a_plan(frame):
        dot = _marker("circle", _rgba(palette.FLIGHT), 2.2)
        return [("in reach", '"launch_site_count" > 0', dot), ("not by drone", '"launch_site_count" = 0', cross)]
    rules = [
        (f"by {by}", _equals("served_by", by), _marker("circle", _rgba(colour), 2.2))
        for by, colour in palette.SERVED_BY.items()
    ]
    if has_stranded_pickup(frame).any():
        ring = _marker("circle", _WHITE, 3, _rgba(palette.UNSERVED), 0.8)
        rules.append(("pickup stranded", '"served_by" is not null and "reason" is not null', ring))
    if not is_cancelled(frame).any():
        return [*rules, ("unserved", '"served_by" is null', cross)]
    return [
        *rules,
        ("unserved", '"served_by" is null and "event" is not \'cancelled\'', cross),
        ("cancelled", _equals("event", "cancelled"), _marker("circle", _WHITE, 1.8, _DARK)),
    ]


def _outline(colour: str, width_mm: float) -> _Symbol:
    options = {"style": "no", "outline_color": _rgba(colour), "outline_width": width_mm, "joinstyle": "round"}
    return "fill", [("SimpleFill", options, None)]


def _solid(colour: str) -> _Symbol:
    return "fill", [("SimpleFill", {"color": _rgba(colour), "outline_style": "no"}, None)]


def is_of_a_choice(sites: Any) -> bool:
    return {"chosen", "existing"} <= set(sites) and "place_no" not in sites


def _rules(name: str, frame: Any) -> _Rules:
    """Label, filter and symbol of each class of a layer."""
    if name == "isochrones":
        return [
            (
                f"{minutes:g} min by {by}",
                f'{_equals("by", by)} and "minutes" = {minutes!r}',
                _outline(colour, _RIMS_MM[by]),
            )
            for (by, minutes), colour in palette.isochrone_colours(frame).items()
        ]
    if name == "service_areas" and "by" in frame:
        colours = dict(zip(frame["id"].unique(), palette.class_colours(len(frame))))
        return [
            (f"{site}, by {by}", f"{_equals('id', site)} and {_equals('by', by)}", _fill(colours[site], 60))
            for site, by in zip(frame["id"], frame["by"])
        ]
    if name == "corridors" and len(frame) <= _MOST_RULES:
        return [
            (f"{start} to {end}", f"{_equals('from_id', start)} and {_equals('to_id', end)}", _outline(colour, 0.35))
            for start, end, colour in zip(frame["from_id"], frame["to_id"], itertools.cycle(palette.TRUCKS))
        ]
    if name == "paths" and "battery_left" not in frame:
        return [("best way", "", _line(_DARK, 0.3))]
    if name == "drives":
        return _drive_rules(frame["vehicle"])
    if name == "deliveries":
        return _delivery_rules(frame)
    if name == "geocoded":
        street = _marker("diamond", _WHITE, 3.4, _rgba(palette.LOOKUPS["found"]), 0.4)
        return [
            (
                "found at the house",
                "\"status\" = 'found' and \"located\" = 'house'",
                _marker("diamond", _rgba(palette.LOOKUPS["found"]), 3),
            ),
            ("found by street or postcode", "\"status\" = 'found' and \"located\" != 'house'", street),
            *(
                (status, _equals("status", status), _marker("diamond", _rgba(palette.LOOKUPS[status]), 4.4))
                for status in ("candidate", "unknown")
            ),
        ]
    if name == "demand":
        conditions = ('"covered"', 'not "covered" and "site" is not null', '"site" is null')
        size_mm = 1.8 if len(frame) < _MANY_POINTS else 0.8
        return [
            (label, condition, _marker("circle", _rgba(colour), size_mm, _rgba(colour), 0))
            for (label, colour), condition in zip(palette.DEMAND, conditions)
        ]
    if name == "sites" and is_of_a_choice(frame):
        return [
            ("chosen", '"chosen"', _marker("star", _rgba(palette.SITE), 7, _DARK)),
            ("existing site", '"existing" and not "chosen"', _marker("square", _rgba(palette.TRUCKS[0]), 3.2)),
            ("other candidate", 'not "existing" and not "chosen"', _marker("square", _WHITE, 1.8, _DARK)),
        ]
    if name == "sites":
        shapes = {"depot": ("star", 6.5), "remote_depot": ("square", 3.6), "hub": ("triangle", 4.2)}
        return [
            (kind.replace("_", " "), _equals("kind", kind), _marker(shape, _rgba(palette.SITE), size, _DARK))
            for kind, (shape, size) in shapes.items()
        ]
    if name == "service_areas":
        return [
            (site, _equals("id", site), _fill(colour, 25))
            for site, colour in palette.truck_colours(frame["id"]).items()
        ]
    if name == "no_fly":
        causes = [cause for cause in palette.CLOSED if cause in set(frame["cause"])]
        return [(cause, _equals("cause", cause), _fill(palette.CLOSED[cause])) for cause in causes]
    if name == "nearby_roads":
        return [
            (f"{kind} road", _equals("road_class", kind), _line(colour, width_mm))
            for kind, (colour, width_mm) in _ROADS.items()
        ]
    if name == "footprints":
        found = [risk_class for risk_class in palette.GROUND_RISK if (frame["ground_risk_class"] == risk_class).any()]
        rules = [
            (f"class {risk_class}", f'"ground_risk_class" = {risk_class}', _solid(palette.GROUND_RISK[risk_class]))
            for risk_class in found
        ]
        return [*rules, ("outside SORA", '"ground_risk_class" is null', _solid(palette.OUTSIDE_SORA))]
    single = {
        "flights": ("flight", _line(_rgba(palette.FLIGHT, 235), 0.4)),
        "exposed": ("district", _outline(palette.REACH, 0.25)),
        "study_area": ("study area", _outline(palette.STUDY_AREA, 0.4)),
        "paths": ("path", _line(_rgba(palette.FLIGHT, 150), 0.2)),
        "stops": ("stop", _marker("circle", _WHITE, 4, _DARK, 0.3)),
        "highways": ("highway", _line(_rgba(palette.HIGHWAY, 150), 1.6)),
        "network": ("network", _line(_rgba(palette.NETWORK), 0.9)),
        "corridors": ("corridor", _outline(palette.REACH, 0.3)),
        "conflicts": ("conflict", _marker("diamond", _rgba(palette.CONFLICT), 3)),
        "spots": ("spot for the drone", _marker("circle", "0,0,0,0", 3.4, _rgba(palette.SPOT), 0.5)),
        "attempts": ("failed attempt", _marker("circle", "0,0,0,0", 5, _rgba(palette.UNSERVED), 0.5)),
        # The areas of several sites overlap, and must not add up to a colour that hides the paths.
        "reach": ("reachable", _fill(palette.REACH, 10)),
    }
    return [(single[name][0], "", single[name][1])] if name in single else []


def _add_symbol(parent: Element, name: str, symbol: _Symbol) -> None:
    element = SubElement(parent, "symbol", type=symbol[0], name=name, alpha="1")
    for number, (kind, options, inner) in enumerate(symbol[1]):
        part = SubElement(element, "layer", {"class": kind, "enabled": "1"})
        holder = SubElement(part, "Option", type="Map")
        for key, value in options.items():
            SubElement(holder, "Option", type="QString", name=key, value=str(value))
        if inner:
            _add_symbol(part, f"@{name}@{number}", inner)


def _add_labels(root: Element, expression: str, size: int, over_point: bool) -> None:
    root.set("labelsEnabled", "1")
    settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
    style = SubElement(
        settings,
        "text-style",
        fieldName=expression,
        isExpression="1",
        fontSize=str(size),
        fontWeight="75",
        textColor=_DARK,
        textOpacity="1",
    )
    SubElement(
        style,
        "text-buffer",
        bufferDraw=str(int(not over_point)),
        bufferSize="0.7",
        bufferColor=_WHITE,
        bufferOpacity="1",
    )
    SubElement(
        settings,
        "placement",
        placement="1" if over_point else "6",
        quadOffset="4",
        dist="2.5",
        distUnits="MM",
        priority="5" if over_point else "8",
    )
    SubElement(settings, "rendering", drawLabels="1", obstacle="0")


def _threshold_rules(name: str, frame: Any) -> _Rules:
    """The classes of a plan's layer for each threshold."""
    return [
        (f"{threshold:.0%}: {label}", " and ".join(filter(None, [f'"threshold" = {threshold!r}', condition])), symbol)
        for threshold in frame["threshold"].unique().tolist()
        for label, condition, symbol in _rules(name, frame[frame["threshold"] == threshold])
    ]


def _is_on_at_first(name: str, frame: Any, condition: str) -> bool:
    """Where a layer's classes would bury each other, only those of drones, or of the highest threshold, are on."""
    if name == "service_areas" and "by" in frame:
        return condition.endswith(_equals("by", "drone"))
    if name.startswith("threshold_") and "threshold" in frame:
        return condition.partition(" and ")[0] == f'"threshold" = {float(frame["threshold"].max())!r}'
    return True


def _stack(symbols: Iterable[Element]) -> None:
    """Let each symbol cover those before it, whatever the order of the rows."""
    for level, symbol in enumerate(symbols):
        symbol[0].set("pass", str(level))


def _add_descriptions(root: Element, frame: Any, credits: str) -> None:
    """The aliases of an analysis's columns, and the credits of its sources."""
    root.attrib["styleCategories"] += "|Fields"
    aliases = SubElement(root, "aliases")
    for column in filter(_ALIASES.__contains__, frame.columns):
        SubElement(aliases, "alias", field=column, name=_ALIASES[column])
    SubElement(SubElement(root, "resourceMetadata"), "rights").text = xml_text(credits)


def style_of(name: str, frame: Any, start: dt.datetime | None, credits: str | None = None) -> str | None:
    """A layer's style, or None if it needs none. Those of an analysis have `credits`."""
    is_by_threshold = name.startswith("threshold_") and "threshold" in frame
    rules = _threshold_rules(name.removeprefix("threshold_"), frame) if is_by_threshold else _rules(name, frame)
    if not rules:
        return None
    root = Element("qgis", version="3.22.0", styleCategories="Symbology|Labeling|Temporal|MapTips")
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    holder, symbols = SubElement(renderer, "rules", key="root"), SubElement(renderer, "symbols")
    for number, (label, condition, symbol) in enumerate(rules):
        rule = SubElement(
            holder, "rule", key=f"rule-{number}", label=xml_text(label), filter=xml_text(condition), symbol=str(number)
        )
        if not _is_on_at_first(name, frame, condition):
            rule.set("checkstate", "0")
        _add_symbol(symbols, str(number), symbol)
    if name == "footprints":
        _stack(symbols)
        root.attrib["styleCategories"] += "|Rendering"
        SubElement(root, "layerOpacity").text = _FOOTPRINT_OPACITY
    elif name == "isochrones":
        _stack(reversed(symbols))
    if credits is not None:
        _add_descriptions(root, frame, credits)
    if name == "sites" and is_of_a_choice(frame):
        _add_labels(root, 'if("chosen" or "existing", "id", null)', _LABELS[name][1], over_point=False)
    elif name in _LABELS:
        _add_labels(root, *_LABELS[name], over_point=name == "stops")
    if name == "stops" and len(frame) > palette.MOST_NUMBERED_STOPS:
        holder[0].set("scalemaxdenom", _STREET_SCALE)
        for rendering in root.iter("rendering"):
            rendering.attrib |= {"scaleVisibility": "1", "scaleMin": "0", "scaleMax": _STREET_SCALE}
    if name in _TIMES and "stands_for" not in frame and (name != "no_fly" or "start_s" in frame):
        origin = f"to_datetime('{start or NOMINAL_START:%Y-%m-%dT%H:%M:%S}')"
        begins, ends = (f"{origin} + make_interval(seconds:={seconds})" for seconds in _TIMES[name])
        SubElement(root, "temporal", enabled="1", mode="4", startExpression=begins, endExpression=ends)
    return tostring(root, encoding="unicode")
