"""Layers, and a raster beneath them, as a still map."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from geodelivery.export.layers.no_fly_limits import closes_partly
from geodelivery.export.layers.plan_layers import is_of_a_plan
from geodelivery.export.maps import palette
from geodelivery.export.optional_imports import optional
from geodelivery.export.rasters.pictures import bounds_of
from geodelivery.export.rasters.ramps import OPACITY, coloured, heading_of, ramp_of
from geodelivery.model.map_inputs import Bounds

_MOST_PIXELS_A_SIDE = 2000
_MOST_SITES_NAMED = 40
_MOST_CLASSES_LABELLED = 12


class _Map:
    """Axes, and the entries of their legend."""

    def __init__(self, ax: Any) -> None:
        self.ax = ax
        self.handles: list[Any] = []

    def lines(self, frame: Any, label: str, **style: Any) -> None:
        if frame is not None and len(frame := frame[~frame.is_empty]):
            frame.plot(ax=self.ax, **style)
            self.handles.append(optional("matplotlib.lines").Line2D([], [], label=label, **style))

    def points(self, frame: Any, label: str, marker: str, size: float, colour: str, edge: str = "white") -> None:
        if len(frame) and len(frame := frame[frame.geometry.notna()]):
            style = {"marker": marker, "s": size, "color": colour, "edgecolors": edge, "linewidths": 0.5}
            x, y = frame.geometry.x, frame.geometry.y
            self.handles.append(self.ax.scatter(x, y, label=label, zorder=3 + len(self.handles), **style))

    def areas_as_one(self, frame: Any, label: str, **style: Any) -> None:
        frame.dissolve().plot(ax=self.ax, **style)
        self.handles.append(optional("matplotlib.patches").Patch(label=label, **style))


def plot_layers(layers: Mapping[str, Any], title: str, ax: Any = None, raster: Any = None) -> Any:
    ax = ax or optional("matplotlib.pyplot").subplots(figsize=(9, 9), layout="constrained")[1]
    drawn = _Map(ax)
    if raster:
        _draw_raster(ax, raster)
    _draw_areas(drawn, layers, has_raster=bool(raster))
    _draw_lines(drawn, layers)
    _draw_points(drawn, layers)

    left, bottom, right, top = extent(layers, raster)
    margin = 0.06 * max(right - left, top - bottom, 1000)
    ax.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin), aspect="equal")
    ax.set(title=_as_typed(title), xlabel="km east", ylabel="km north")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda metres, _: f"{metres / 1000:g}")
    if handles := [handle for handle in drawn.handles if handle.get_label() != "_"]:
        ax.legend(handles=handles, fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax


def _draw_raster(ax: Any, raster: Any) -> None:
    """Draw a raster with its colour bar, along which its stops stand evenly."""
    stops, (height, width) = ramp_of(raster), raster.values.shape[1:]
    step = 1 + max(height, width) // _MOST_PIXELS_A_SIDE
    (left, top), (right, bottom) = raster.transform @ (0, 0), raster.transform @ (width, height)
    pixels = coloured(raster.values[0, ::step, ::step], stops)
    ax.imshow(pixels, extent=(left, right, bottom, top), alpha=OPACITY, interpolation="nearest", zorder=-1)
    colors, colours, last = optional("matplotlib.colors"), [stop.colour for stop in stops], len(stops) - 1
    if raster.classes:
        scale = colors.Normalize(-0.5, last + 0.5), colors.ListedColormap(colours)
    else:
        scale = colors.Normalize(0, last), colors.LinearSegmentedColormap.from_list(raster.name, colours)
    mappable = optional("matplotlib.cm").ScalarMappable(*scale)
    pad = 0.02 if ax.figure.get_constrained_layout() else 0.12  # Only that layout leaves room for the axis itself.
    bar = ax.figure.colorbar(mappable, ax=ax, location="bottom", shrink=0.9, aspect=45, pad=pad, alpha=OPACITY)
    ticks = range(len(stops) if len(stops) <= _MOST_CLASSES_LABELLED else 0)
    bar.set_ticks(ticks, labels=[textwrap.fill(_as_typed(stops[at].label), 11) for at in ticks], fontsize=8)
    bar.set_label(_as_typed("\n".join([heading_of(raster), *textwrap.wrap(raster.credit, 110)])), fontsize=8)


def _draw_areas(drawn: _Map, layers: Mapping[str, Any], *, has_raster: bool) -> None:
    if len(roads := layers.get("nearby_roads", ())):
        widths = [0.8 if road_class == "major" else 0.3 for road_class in roads["road_class"]]
        roads.plot(ax=drawn.ax, color=palette.ROAD, linewidth=widths, zorder=0)
    closed = layers.get("no_fly", ())
    for (cause, is_partly), rows in closed.groupby([closed["cause"], closes_partly(closed)]) if len(closed) else ():
        colour = palette.CLOSED[cause]
        if is_partly:
            hatched = {"facecolor": "none", "edgecolor": colour, "hatch": "//", "alpha": 0.35, "linewidth": 0.5}
            drawn.areas_as_one(rows, f"closed at some times or levels: {cause}", **hatched)
        else:
            drawn.areas_as_one(rows, f"closed: {cause}", color=colour, alpha=0.45 if has_raster else 0.25, linewidth=0)
    # Their colours would pass for those of the raster.
    if "footprints" in layers and not has_raster:
        footprints = layers["footprints"]
        for risk, rows in footprints.groupby(footprints["ground_risk_class"].fillna(0).astype(int)):
            label = f"ground risk class {risk}" if risk else "outside SORA"
            colour = palette.GROUND_RISK.get(risk, palette.OUTSIDE_SORA)
            drawn.areas_as_one(rows, label, color=colour, alpha=0.3, linewidth=0)
    if len(areas := layers.get("service_areas", ())) and len(areas := areas[~areas.is_empty]):
        if "demand" in layers:
            drawn.lines(areas.boundary, "service area", color=palette.REACH, linewidth=0.7)
        else:
            colours = areas["id"].map(palette.truck_colours(layers["service_areas"]["id"]))
            areas.plot(ax=drawn.ax, color=colours, alpha=0.1, linewidth=0)
    if "exposed" in layers:
        drawn.lines(layers["exposed"].boundary, "district", color=palette.REACH, linewidth=0.4)


def _draw_lines(drawn: _Map, layers: Mapping[str, Any]) -> None:
    if "study_area" in layers:
        drawn.lines(layers["study_area"].boundary, "study area", color=palette.STUDY_AREA, linewidth=1, linestyle="-.")
    if len(layers.get("reach", ())):
        drawn.lines(layers["reach"].boundary, "reach of a site", color="grey", linewidth=0.6, linestyle="--")
    if len(isochrones := layers.get("isochrones", ())):
        for (by, minutes), colour in palette.isochrone_colours(isochrones).items():
            rows = isochrones[(isochrones["by"] == by) & (isochrones["minutes"] == minutes)]
            drawn.lines(
                rows.boundary, f"{minutes:g} min by {by}", color=colour, linewidth=1.1 if by == "drone" else 0.5
            )
    if len(layers.get("corridors", ())):
        drawn.lines(layers["corridors"].boundary, "edge of a corridor", color=palette.REACH, linewidth=0.6)
    drawn.lines(layers.get("network"), "network", color=palette.NETWORK, linewidth=2.2)
    drawn.lines(layers.get("highways"), "highway", color=palette.HIGHWAY, linewidth=3, alpha=0.4)
    drawn.lines(layers.get("flights", layers.get("paths")), "flight", color=palette.FLIGHT, linewidth=0.7, alpha=0.8)
    if "drives" in layers:
        drives = layers["drives"]
        for truck, colour in palette.truck_colours(drives["vehicle"]).items():
            label = _as_typed(truck) if len(drawn.handles) < 12 else "_"
            drawn.lines(drives[drives["vehicle"] == truck], label, color=colour, linewidth=1.6)


def _draw_points(drawn: _Map, layers: Mapping[str, Any]) -> None:
    drawn.points(layers.get("spots", ()), "spot for the drone", "P", 16, palette.SPOT)
    if len(deliveries := layers.get("deliveries", ())):
        if is_of_a_plan(deliveries):
            for by, colour in palette.SERVED_BY.items():
                drawn.points(deliveries[deliveries["served_by"] == by], f"by {by}", "o", 22, colour)
        else:
            drawn.points(deliveries[deliveries["reason"].isna()], "in reach", "o", 22, palette.FLIGHT)
        label = "unserved" if is_of_a_plan(deliveries) else "not by drone"
        drawn.points(deliveries[deliveries["reason"].notna()], label, "X", 60, palette.UNSERVED)
    drawn.points(layers.get("conflicts", ()), "conflict", "D", 18, palette.CONFLICT)
    sites = layers.get("sites", ())
    if "demand" in layers:
        _draw_choice(drawn, sites, layers["demand"])
        sites = sites[sites["chosen"] | sites["existing"]]
    for kind, marker, size in (("hub", "^", 70), ("remote_depot", "s", 55), ("depot", "*", 240)) if len(sites) else ():
        drawn.points(sites[sites["kind"] == kind], kind.replace("_", " "), marker, size, palette.SITE, "black")
    halo = [optional("matplotlib.patheffects").withStroke(linewidth=2, foreground="white")]
    for name, point in zip(sites["id"], sites.geometry) if 0 < len(sites) <= _MOST_SITES_NAMED else ():
        beside = {"xytext": (5, 5), "textcoords": "offset points", "fontsize": 7, "zorder": 100}
        drawn.ax.annotate(_as_typed(name), (point.x, point.y), path_effects=halo, **beside)


def _draw_choice(drawn: _Map, sites: Any, demand: Any) -> None:
    """The demand by how it is served, the other candidates, and a ring round each base."""
    usual, is_reached = float(np.clip(8000 / len(demand), 1.5, 22)), demand["site"].notna()
    sizes = usual * (demand["demand"] / demand["demand"].mean()).clip(0.05, 8)
    for is_shown, (label, colour) in zip(
        (demand["covered"], ~demand["covered"] & is_reached, ~is_reached), palette.DEMAND
    ):
        if is_shown.any():
            drawn.ax.scatter(
                demand.geometry.x[is_shown],
                demand.geometry.y[is_shown],
                sizes[is_shown],
                colour,
                linewidths=0,
                zorder=2,
            )
            drawn.handles.append(drawn.ax.scatter([], [], 22, colour, label=label))
    drawn.points(sites[~(sites["chosen"] | sites["existing"])], "other candidate", "s", 12, "white", "black")
    drawn.points(sites[sites["chosen"]], "chosen", "o", 330, "white", "black")


def _as_typed(text: str) -> str:
    """Escape text for matplotlib, which reads a formula between dollar signs and may hide a label that begins with an
    underscore.
    """
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def extent(layers: Mapping[str, Any], raster: Any = None) -> Bounds:
    """The bounds of what happens. Closed areas, and the raster beneath flights, reach far beyond them."""
    names = (
        "study_area",
        "demand",
        "sites",
        "deliveries",
        "drives",
        "flights",
        "footprints",
        "paths",
        "corridors",
        "network",
    )
    boxes = [layers[name].total_bounds for name in names if len(layers.get(name, ()))]
    if raster and not {"flights", "paths"} & set(layers):
        boxes.append(bounds_of(raster))
    bounds = np.array(boxes)
    return (*np.nanmin(bounds[:, :2], axis=0), *np.nanmax(bounds[:, 2:], axis=0))
