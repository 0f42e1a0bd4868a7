"""The report's map: SVG in Web Mercator, so that base tiles can go beneath it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely

from geodelivery.export.layers import replanned
from geodelivery.export.layers.no_fly_limits import limits_in_words
from geodelivery.export.maps import palette
from geodelivery.export.maps.static_map import extent
from geodelivery.export.rasters.pictures import picture_uri
from geodelivery.export.rasters.ramps import OPACITY
from geodelivery.export.report.legend import SITE_SHAPES, TITLES, add_legend, is_hidden
from geodelivery.export.text.html import add
from geodelivery.export.text.summary_text import clock_of
from geodelivery.geo.transforms import WGS84, to_crs
from geodelivery.settings.clock import Clock

_WEEK_S = 7 * 86400
_DETAIL_M = 3
_USUAL_HEIGHT_PX = 620
_MOST_NAMED = 300
_MOST_CONFLICTS = 10_000
"""With more, a browser would be slow, so they are one shape and share a tip."""

Projection = Callable[[Any], Any]


def add_map(body: Element, layers: Mapping[str, Any], summary: dict[str, Any], cost: Any) -> None:
    """Add the map, with its player and its legend.

    Marks and labels keep their size through the variable `--pixel`, which is the size of one in the map's units.
    """
    area = layers["sites"].geometry[:1].copy()
    area.iloc[0] = shapely.box(*extent(layers))
    left, bottom, right, top = to_crs(area, 3857).total_bounds
    margin, clock = 0.06 * max(right - left, top - bottom, 2000), clock_of(summary)
    width, height = right - left + 2 * margin, top - bottom + 2 * margin
    frame = add(body, "div", class_="map")
    svg = add(
        frame,
        "svg",
        id="map",
        viewBox=f"{-margin:.0f} {-margin:.0f} {width:.0f} {height:.0f}",
        style=f"--pixel: {max(width, height) / _USUAL_HEIGHT_PX:.3f}",
        data_left=left,
        data_top=top,
        data_metres=np.cos(np.radians(to_crs(area, WGS84).total_bounds[1::2].mean())),
        role="img",
        aria_label="Map of the plan",
    )
    add(svg, "g", id="tiles")
    if cost:
        uri, (west, south, east, north) = picture_uri(cost)
        place = {"x": west - left, "y": top - north, "width": east - west, "height": north - south}
        add(add(svg, "g", id="cost"), "image", href=uri, opacity=OPACITY, **place)
    trucks = palette.truck_colours(layers["drives"]["vehicle"])
    shown = [name for name in TITLES if len(layers.get(name, ()))]
    if len(layers["stops"]) > palette.MOST_NUMBERED_STOPS:
        shown.remove("stops")

    def on_the_map(layer: Any) -> Any:
        return to_crs(layer.geometry.simplify(_DETAIL_M), 3857).affine_transform([1, 0, 0, -1, -left, top])

    for name in shown:
        group = add(svg, "g", id=name, **({"style": "display: none"} if is_hidden(name, cost) else {}))
        if name == "conflicts" and len(layers[name]) > _MOST_CONFLICTS:
            spots = dict.fromkeys(map(_line, shapely.get_coordinates(on_the_map(layers[name]))[:, None]))
            add(group, "path", d="".join(spots), stroke=palette.CONFLICT, tip="Drones too close")
            continue
        drawn = layers[name][layers[name].geometry.notna()]
        table = drawn.drop(columns="geometry")
        if name == "deliveries":
            table = table.assign(is_cancelled=replanned.is_cancelled(table))
        rows = zip(table.to_dict("records"), on_the_map(drawn))
        if name == "stops":
            _add_stops(group, rows, trucks, clock)
        elif name == "sites":
            _add_sites(group, rows)
        else:
            for row, shape in rows:
                add(group, "path", d=_path(shape), **_look(name, row, trucks, clock))
    _add_labels(add(svg, "g", id="labels"), layers, on_the_map)
    add(svg, "g", id="vehicles")
    buttons = add(frame, "div", class_="zoom")
    for label, name, factor in (("+", "Zoom in", 0.6), ("\u2212", "Zoom out", 1 / 0.6)):
        add(buttons, "button", label, type="button", data_zoom=factor, aria_label=name)
    add(frame, "div", id="scale")
    add(frame, "small", "© OpenStreetMap contributors, where used")
    player = add(body, "div", class_="controls")
    add(player, "button", "Play", type="button", id="play")
    add(
        player,
        "input",
        type="range",
        id="time",
        min=0,
        max=round(summary["makespan_s"]),
        value=0,
        aria_label="Time",
        data_clock=_clock_changes(clock, summary["makespan_s"]),
    )
    add(player, "output", clock.hours(0), id="clock")
    add_legend(body, layers, shown, trucks, cost)


def _add_mark(group: Element, point: Any, **attributes: Any) -> Element:
    return add(group, "g", style=f"--x: {point.x:.0f}px; --y: {point.y:.0f}px", **attributes)


def _add_stops(
    group: Element, rows: Iterable[tuple[dict[str, Any], Any]], trucks: dict[str, str], clock: Clock
) -> None:
    """Add the stops, with the numbers of the drivers' pages. A start has none, nor an end at which nothing is done."""
    numbered = ((row, point) for row, point in rows if row["seq"] and row["action"] != "end")
    for row, point in numbered:
        tip = f"{row['vehicle']}, stop {row['seq']} at {row['place']}, {clock.hours(row['arrive_s'])}: {row['action']}"
        mark = _add_mark(group, point, class_="mark number", data_vehicle=row["vehicle"], tip=tip)
        add(mark, "circle", r=9, stroke=trucks.get(row["vehicle"], palette.TRUCKS[0]))
        add(mark, "text", row["seq"], y=3.5)


def _add_sites(group: Element, rows: Iterable[tuple[dict[str, Any], Any]]) -> None:
    for row, point in rows:
        mark = _add_mark(group, point, class_="mark site", tip=f"{row['id']} ({row['kind'].replace('_', ' ')})")
        add(mark, "path", d=SITE_SHAPES[row["kind"]], fill=palette.SITE)


def _add_labels(group: Element, layers: Mapping[str, Any], on_the_map: Projection) -> None:
    """Add the labels, the most wanted first, since the page hides a label that would cover an earlier one."""
    zones = layers["no_fly"][layers["no_fly"]["cause"] == "restricted"].drop_duplicates("name").dropna(subset="name")
    zones = zones.set_geometry(zones.intersection(shapely.box(*extent(layers))).representative_point())
    named = {
        "sites": (layers["sites"], "id"),
        "deliveries": (replanned.unserved(layers), "id"),
        "no_fly": (zones, "name"),
    }
    for name, (layer, column) in named.items():
        layer = layer[shapely.get_num_coordinates(layer.geometry.to_numpy()) > 0][:_MOST_NAMED]
        for text, point in zip(layer[column], on_the_map(layer)):
            mark = _add_mark(group, point, class_="mark label", data_of=name)
            add(mark, "text", text if len(text) < 30 else f"{text[:28]}…", y=0 if name == "no_fly" else -13)


def _clock_changes(clock: Clock, end_s: float) -> str:
    """The clock at the start, and wherever it is put forward or back, as "seconds=hh:mm"."""
    offsets = {
        time_s: (moment := clock.moment(time_s)) and moment.utcoffset()
        for time_s in range(0, min(int(end_s), _WEEK_S) + 1, 60)
    }
    changes = [time_s for time_s in offsets if not time_s or offsets[time_s] != offsets[time_s - 60]]
    return " ".join(f"{time_s}={clock.hours(time_s)}" for time_s in changes)


def _look(name: str, row: dict[str, Any], trucks: dict[str, str], clock: Clock) -> dict[str, Any]:
    if name in ("drives", "flights"):
        hours = f"{clock.hours(row['start_s'])} to {clock.hours(row['end_s'])}"
        tip = f"{row['vehicle']}: {row['from_id']} to {row['to_id']}, {hours}"
        times = {"data_vehicle": row["vehicle"], "data_start": round(row["start_s"]), "data_end": round(row["end_s"])}
        return {"stroke": trucks.get(row["vehicle"], palette.FLIGHT), "tip": tip, **times}
    if name == "deliveries":
        if row["is_cancelled"]:
            return {"stroke": palette.BREAK, "tip": f"{row['id']}: {row['reason']}"}
        if pd.isna(row["served_by"]) or pd.notna(row["reason"]):
            return {"stroke": palette.UNSERVED, "class_": "unserved", "tip": f"{row['id']}: {row['reason']}"}
        return {
            "stroke": palette.SERVED_BY[row["served_by"]],
            "tip": f"{row['id']}: {clock.hours(row['delivered_s'])}, by {row['vehicle']}",
        }
    if name == "no_fly":
        ends = {"data_closes": row.get("start_s", np.nan), "data_opens": row.get("end_s", np.nan)}
        times = {key: round(value) for key, value in ends.items() if pd.notna(value)}
        tip = f"{row['name']} ({row['cause']}) {limits_in_words(row, clock)}".strip()
        return {"fill": palette.CLOSED[row["cause"]], "tip": tip, **times}
    if name == "footprints":
        risk = None if pd.isna(row["ground_risk_class"]) else int(row["ground_risk_class"])
        tip = f"Sortie {row['sortie']}: {f'class {risk}' if risk else 'outside SORA'}, "
        tip += f"over up to {row['max_density_km2']:,.0f} people a km²"
        return {"fill": palette.GROUND_RISK.get(risk or 0, palette.OUTSIDE_SORA), "tip": tip}
    if name == "spots":
        return {"stroke": palette.SPOT, "tip": f"Spot for {row['id']}, {row['offset_m']:.0f} m from its address"}
    if name == "conflicts":
        pair = f"{row['vehicle']} and {row['other_vehicle']}"
        return {"stroke": palette.CONFLICT, "tip": f"{pair}: {row['distance_m']:.0f} m at {clock.hours(row['at_s'])}"}
    return (
        {"class_": row["road_class"]} if name == "nearby_roads" else {"stroke": palette.HIGHWAY, "tip": "Air highway"}
    )


def _path(shape: Any) -> str:
    parts = shapely.get_rings(shapely.get_parts(shape)) if shape.area else shapely.get_parts(shape)
    return "".join(map(_line, map(shapely.get_coordinates, parts)))


def _line(xy: np.ndarray) -> str:
    """Points as an SVG path. A point is a line of no length, whose round end keeps its size at any zoom."""
    return "M" + "L".join(f"{x:.0f} {y:.0f}" for x, y in np.resize(xy, (max(2, len(xy)), 2)))
