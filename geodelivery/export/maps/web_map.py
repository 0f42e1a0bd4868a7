"""Layers and rasters as an interactive map for notebooks."""

import html
from collections.abc import Mapping
from typing import Any

import geopandas as gpd
import pandas as pd

from geodelivery.export.layers.plan_layers import is_of_a_plan
from geodelivery.export.maps import palette
from geodelivery.export.maps.qgis_styles import is_of_a_choice
from geodelivery.export.maps.static_map import extent
from geodelivery.export.optional_imports import optional
from geodelivery.export.rasters.pictures import WEB_MERCATOR, key_html, legend_html, picture_uri
from geodelivery.export.rasters.ramps import OPACITY
from geodelivery.geo.transforms import WGS84, to_crs, transformer
from geodelivery.model.map_inputs import Bounds

_COUNTS = ("area_km2", "people", "addresses")
_SHOWN = {
    "study_area": ("study_area_km2",),
    "exposed": ("name", "people", "people_exposed", "addresses_exposed", "most_overflights", "most_noise_db"),
    "no_fly": ("cause", "name", "start_time", "end_time"),
    "footprints": ("sortie", "ground_risk_class", "max_density_km2"),
    "reach": ("id", "area_km2"),
    "service_areas": ("id", "by", *_COUNTS),
    "isochrones": ("by", "minutes", *_COUNTS),
    "corridors": ("from_id", "to_id", "area_km2"),
    "network": ("length_m",),
    "paths": ("from_id", "to_id", "length_m", "out_s", "back_s"),
    "flights": ("vehicle", "from_id", "to_id", "start_s", "end_s", "altitude_m", "battery_left"),
    "drives": ("vehicle", "from_id", "to_id", "start_s", "end_s"),
    "spots": ("id", "offset_m"),
    "deliveries": ("id", "located", "served_by", "vehicle", "delivered_s", "site", "time_s", "truck_time_s", "reason"),
    "demand": ("id", "demand", "site", "time_s", "reason"),
    "sites": ("id", "kind", "demand", "reason"),
}
_FILLS = {"no_fly": 0.25, "footprints": 0.25, "service_areas": 0.1, "deliveries": 1, "demand": 1, "sites": 1}
_WEIGHTS = {"drives": 3, "network": 4, "isochrones": 2, "exposed": 0.4}
_OTHER_CANDIDATE = "other candidate"
_PLAIN = {
    "exposed": ("district", palette.REACH),
    "study_area": ("study area", palette.STUDY_AREA),
    "spots": ("spot for the drone", palette.SPOT),
    "sites": ("site", palette.SITE),
    "reach": ("reach of a site", palette.REACH),
    "corridors": ("corridor", palette.REACH),
    "network": ("network", palette.NETWORK),
}
_LEGEND = (
    '<div class="legend" style="position: absolute; z-index: 1000; right: 10px; bottom: 24px; max-height: 70%; '
    'max-width: 260px; overflow: auto; padding: 6px 10px; background: #fffe; font: 12px/1.5 sans-serif">{}</div>'
)


def _classes(name: str, frame: Any) -> list[tuple[str, str]]:
    """Each feature's label in the legend, and its colour."""
    if name in ("drives", "service_areas"):
        owners = frame["vehicle" if name == "drives" else "id"]
        return list(zip(owners, owners.map(palette.truck_colours(owners))))
    if name == "deliveries" and is_of_a_plan(frame):
        served = {by: (f"by {by}", colour) for by, colour in palette.SERVED_BY.items()}
        return [served.get(by, ("unserved", palette.UNSERVED)) for by in frame["served_by"]]
    if name == "deliveries":
        return [
            ("in reach", palette.FLIGHT) if pd.isna(reason) else ("not by drone", palette.UNSERVED)
            for reason in frame["reason"]
        ]
    if name == "demand":
        return [
            palette.DEMAND[2 if pd.isna(site) else 1 - is_covered]
            for site, is_covered in zip(frame["site"], frame["covered"])
        ]
    if name == "sites" and is_of_a_choice(frame):
        others = [
            ("existing site", palette.TRUCKS[0]) if exists else (_OTHER_CANDIDATE, palette.BREAK)
            for exists in frame["existing"]
        ]
        return [("chosen", palette.SITE) if is_chosen else other for is_chosen, other in zip(frame["chosen"], others)]
    if name == "no_fly":
        return [(f"closed: {cause}", palette.CLOSED[cause]) for cause in frame["cause"]]
    if name == "footprints":
        risks = {risk: (f"ground risk class {risk}", colour) for risk, colour in palette.GROUND_RISK.items()}
        return [risks.get(risk, ("outside SORA", palette.OUTSIDE_SORA)) for risk in frame["ground_risk_class"]]
    if name == "isochrones":
        colours = palette.isochrone_colours(frame)
        return [
            (f"{minutes:g} min by {by}", colours[by, minutes]) for by, minutes in zip(frame["by"], frame["minutes"])
        ]
    return [_PLAIN.get(name, ("flight", palette.FLIGHT))] * len(frame)


def _untemplated(markup: str) -> str:
    """Text that stays as it is in a map's page. folium passes its HTML through templates."""
    return markup.replace("{", "&#123;").replace("}", "&#125;")


def _tip(row: dict[str, Any]) -> str:
    """A feature's tooltip, escaped. Leaflet shows a tooltip as HTML."""
    texts = (
        f"{name}: {round(value, 2) if isinstance(value, float) else value}"
        for name, value in row.items()
        if pd.notna(value)
    )
    return "<br>".join(_untemplated(html.escape(text)) for text in texts)


def _corners(bounds: Bounds, crs: Any) -> list[list[float]]:
    west, south, east, north = transformer(crs, WGS84).bounds(bounds)
    return [[south, west], [north, east + 360 * (east < west)]]


def explore_layers(layers: Mapping[str, Any], tiles: str | None, raster: Any = None) -> Any:
    folium = optional("folium")
    view, key = folium.Map(tiles=tiles, control_scale=True), dict[str, str]()
    if raster:
        uri, bounds = picture_uri(raster)
        corners = _corners(bounds, WEB_MERCATOR)
        folium.raster_layers.ImageOverlay(uri, corners, name=raster.name or "raster", opacity=OPACITY).add_to(view)
    for name, columns in _SHOWN.items():
        if len(frame := layers.get(name, ())) and len(frame := frame[frame.count_coordinates() > 0]):
            classes, is_shown = _classes(name, frame), not (raster and name == "footprints")
            key |= dict(classes if is_shown else ())
            tips = [_tip(row) for row in frame.filter(columns).to_dict("records")]
            radii = [(3 if label == _OTHER_CANDIDATE else 7) if name == "sites" else 4 for label, _ in classes]
            data = {"tip": tips, "colour": [colour for _, colour in classes], "radius": radii}
            style = {"weight": _WEIGHTS.get(name, 1), "fillOpacity": _FILLS.get(name, 0)}
            folium.GeoJson(
                to_crs(gpd.GeoDataFrame(data, geometry=frame.geometry.force_2d().array), WGS84),
                name=name,
                show=is_shown,
                style_function=lambda feature, style=style: (
                    dict.fromkeys(("color", "fillColor"), feature["properties"]["colour"])
                    | {"radius": feature["properties"]["radius"], **style}
                ),
                marker=folium.CircleMarker(fill=True),
                tooltip=folium.GeoJsonTooltip(["tip"], labels=False),
            ).add_to(view)
    parts = [legend_html(raster), f"<small>{html.escape(raster.credit)}</small>"] if raster else []
    parts = [key_html("Layers", key)] * bool(key) + parts
    view.get_root().html.add_child(folium.Element(_untemplated(_LEGEND.format("".join(parts)))))
    view.fit_bounds(
        _corners(
            extent(layers, raster),
            raster.crs if raster else next(layers[name].crs for name in _SHOWN if name in layers),
        )
    )
    folium.LayerControl().add_to(view)
    return view
