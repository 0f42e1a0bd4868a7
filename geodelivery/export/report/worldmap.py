"""The report's map: SVG in Web Mercator, so that base tiles can go beneath it."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import shapely

from geodelivery.export import palette
from geodelivery.export.closures import limits_in_words
from geodelivery.export.plot import extent
from geodelivery.export.report.markup import add
from geodelivery.export.words import clock_of
from geodelivery.model.clock import Clock

_LAYERS = {
    "no_fly": "Closed areas",
    "footprints": "Ground risk",
    "highways": "Highways",
    "flights": "Flights",
    "drives": "Drives",
    "deliveries": "Deliveries",
    "sites": "Sites",
    "conflicts": "Conflicts",
}
_WEEK_S = 7 * 86400
_DETAIL_M = 3


def add_map(body: Element, layers: Mapping[str, Any], summary: dict[str, Any]) -> None:
    area = layers["sites"].geometry[:1].copy()
    area.iloc[0] = shapely.box(*extent(layers))
    left, bottom, right, top = area.to_crs(3857).total_bounds
    margin, clock = 0.05 * max(right - left, top - bottom, 2000), clock_of(summary)
    shown = [name for name in _LAYERS if len(layers.get(name, ()))]
    controls = add(body, "div", class_="controls")
    for name, label, colour in [
        *((name, _LAYERS[name], _legend(name)) for name in shown),
        ("tiles", "Base map (needs the internet)", "transparent"),
    ]:
        box = add(controls, "label", style=f"border-color: {colour}")
        add(box, "input", type="checkbox", data_layer=name, **({} if name == "tiles" else {"checked": ""})).tail = label
    frame = add(body, "div", class_="map")
    view = f"{-margin:.0f} {-margin:.0f} {right - left + 2 * margin:.0f} {top - bottom + 2 * margin:.0f}"
    svg = add(
        frame, "svg", id="map", viewBox=view, data_left=left, data_top=top, role="img", aria_label="Map of the plan"
    )
    add(svg, "g", id="tiles")
    trucks = palette.truck_colours(layers["drives"]["vehicle"])
    for name in shown:
        group = add(svg, "g", id=name)
        shapes = (
            layers[name]
            .geometry.force_2d()
            .simplify(_DETAIL_M)
            .to_crs(3857)
            .affine_transform([1, 0, 0, -1, -left, top])
        )
        for row, shape in zip(layers[name].drop(columns="geometry").to_dict("records"), shapes):
            add(group, "path", d=_path(shape), **_look(name, row, trucks, clock))
    add(svg, "g", id="vehicles")
    buttons = add(frame, "div", class_="zoom")
    for label, factor in (("+", 0.6), ("\u2212", 1 / 0.6)):
        add(buttons, "button", label, type="button", data_zoom=factor)
    add(frame, "small", "Roads and base map: © OpenStreetMap contributors, where used")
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


def _clock_changes(clock: Clock, end_s: float) -> str:
    """The clock at the start, and wherever it is put forward or back, as "seconds=hh:mm"."""
    offsets = {
        time_s: (moment := clock.moment(time_s)) and moment.utcoffset()
        for time_s in range(0, min(int(end_s), _WEEK_S) + 1, 60)
    }
    changes = [time_s for time_s in offsets if not time_s or offsets[time_s] != offsets[time_s - 60]]
    return " ".join(f"{time_s}={clock.hours(time_s)}" for time_s in changes)


def _legend(name: str) -> str:
    colours = {
        "no_fly": palette.CLOSED["restricted"],
        "highways": palette.HIGHWAY,
        "flights": palette.FLIGHT,
        "sites": palette.SITE,
        "footprints": palette.GROUND_RISK[5],
        "conflicts": palette.CONFLICT,
    }
    return colours.get(name, palette.TRUCKS[0])


def _look(name: str, row: dict[str, Any], trucks: dict[str, str], clock: Clock) -> dict[str, Any]:
    if name in ("drives", "flights"):
        hours = f"{clock.hours(row['start_s'])} to {clock.hours(row['end_s'])}"
        tip = f"{row['vehicle']}: {row['from_id']} to {row['to_id']}, {hours}"
        times = {"data_vehicle": row["vehicle"], "data_start": round(row["start_s"]), "data_end": round(row["end_s"])}
        return {"stroke": trucks.get(row["vehicle"], palette.FLIGHT), "tip": tip, **times}
    if name == "deliveries":
        if pd.isna(row["served_by"]):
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
    if name == "conflicts":
        pair = f"{row['vehicle']} and {row['other_vehicle']}"
        return {"stroke": palette.CONFLICT, "tip": f"{pair}: {row['distance_m']:.0f} m at {clock.hours(row['at_s'])}"}
    return {"stroke": _legend(name), "tip": f"{row['id']} ({row['kind']})" if name == "sites" else "Highway"}


def _path(shape: Any) -> str:
    """A point is a line of no length, whose round end keeps its size at any zoom."""
    parts = shapely.get_rings(shapely.get_parts(shape)) if shape.area else [shape]
    lines = (np.resize(xy, (max(2, len(xy)), 2)) for xy in map(shapely.get_coordinates, parts))
    return "".join("M" + "L".join(f"{x:.0f} {y:.0f}" for x, y in xy) for xy in lines)
