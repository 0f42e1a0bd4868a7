"""Whether a saved plan's layers are whole: each cell of the right kind, each key once, and each link to something."""

import re
from collections.abc import Iterator
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd
import shapely

from geodelivery.check.layers.rebuild_plan import Layers, has_spots, is_unlocated
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.errors import some
from geodelivery.model.activities import Kind
from geodelivery.model.dispatch_fleet import Fleet
from geodelivery.model.geocodes import Located
from geodelivery.model.layers import schema
from geodelivery.model.layers.layer_base_class import Layer
from geodelivery.model.problem import SiteKind
from geodelivery.model.vehicles import Vehicle
from geodelivery.settings.project_sections import Settings

_KINDS = {
    "size": "number of 0 or more",
    "count": "whole number of 0 or more",
    "times": "list of rising seconds from 0",
    "windows": "list such as 3600-7200; 9000-12000",
    "spans": "list such as 3600-7200",
    "winds": "list such as -inf 3600.0 4.5; 0.0 inf 7.0",
}
_MAY_BE_ABSENT = ("slots", "drones", "queue")
"""A table with no rows is not written."""
_SECONDS = r"\d+(\.\d+)?"
_WINDOWS = re.compile(rf"({_SECONDS}-{_SECONDS}; )+{_SECONDS}-({_SECONDS})?")
_SPANS = re.compile(rf"({_SECONDS}-{_SECONDS}; )*{_SECONDS}-(-?{_SECONDS})?")
_NUMBER = r"\d+(\.\d+)?(e[-+]\d+)?"
_WIND_STEP = rf"(-inf|-?{_NUMBER}) (inf|-?{_NUMBER}) {_NUMBER}"
_PATTERNS = {"windows": _WINDOWS, "spans": _SPANS, "winds": re.compile(rf"calm|{_WIND_STEP}(; {_WIND_STEP})*")}
_NUMBERED = {"stops": ("vehicle", 0), "drives": ("vehicle", 1), "flights": ("sortie", 1), "activities": ("vehicle", 0)}


def check_columns(
    layers: Layers, settings: Settings, fleet: Fleet | None, trucks: tuple[Vehicle, ...] | None
) -> Iterator[Violation]:
    wanted = [
        layer for layer in _wanted(layers, settings) if layer.table in layers or layer.table not in _MAY_BE_ABSENT
    ]
    faults = [fault for layer in wanted for fault in _cells(layer, layers)]
    faults = faults or [fault for layer in wanted if layer.shapes for fault in _shapes(layer, layers)]
    faults = faults or [*_keys(layers), *_trucks(layers, settings, trucks), *_choices(layers, settings, fleet)]
    faults = faults or list(_links(layers) if schema.REPLANNED.is_in(layers) else ())
    return (Violation("layers", fault) for fault in faults)


def _wanted(layers: Layers, settings: Settings) -> list[type[Layer]]:
    """The layers that a plan must have."""
    wanted: list[type[Layer]] = [schema.Summary, *schema.OF_EVERY_PLAN, *schema.OF_MODES.get(settings.mode, ())]
    if schema.ACTIVITIES.is_in(layers):
        wanted.append(schema.Activities)
    if schema.SKY.is_in(layers):
        wanted += [schema.Conflicts] if settings.rules.flies and schema.Conflicts not in wanted else []
        wanted += [schema.Footprints] if has_footprints(layers) else []
    if schema.ADDRESSES.is_in(layers) and has_spots(settings):
        wanted.append(schema.Spots)
    return [*wanted, *schema.OF_REPLANNING] if schema.REPLANNED.is_in(layers) else wanted


def has_footprints(layers: Layers) -> bool:
    """Whether a plan has a layer of footprints. Without densities, a layer of that name is the user's own."""
    flights = layers.get("flights", ())
    return "max_density_km2" in flights and bool(flights["max_density_km2"].notna().any())


def features(wrong: Any) -> str:
    """Words for the rows in which a condition holds, as QGIS numbers them."""
    return f"feature {some(np.flatnonzero(wrong) + 1)}"


def _cells(layer: type[Layer], layers: Layers) -> Iterator[str]:
    name, frame = layer.table, layers.get(layer.table)
    if frame is None:
        yield f"The layer {name} is missing."
        return
    for column, kind in layer.columns_in(layers).items():
        if not kind.is_checked:
            continue
        if column not in frame:
            yield f"{name} has no column {column}."
            continue
        cells = frame[column].to_numpy()
        is_null = pd.isna(cells)
        if is_null.any() and not kind.may_be_null:
            yield f"{name}, {features(is_null)}: {column} is empty."
            continue
        wrong = ~is_null
        wrong[~is_null] = ~_fits(cells[~is_null], kind.cell)
        if wrong.any():
            yield f"{name}, {features(wrong)}: {column} is no {_KINDS.get(kind.cell, kind.cell)}."


def _fits(cells: np.ndarray, kind: str) -> np.ndarray:
    """Whether each cell is of a kind. None of the cells is null."""
    if kind == "text":
        return np.array([isinstance(cell, str) for cell in cells.tolist()], bool)
    if kind == "times":
        return np.array([_is_rising(str(cell)) for cell in cells.tolist()], bool)
    if kind in _PATTERNS:
        return np.array([bool(_PATTERNS[kind].fullmatch(str(cell))) for cell in cells.tolist()], bool)
    if cells.dtype.kind not in "biuf":
        cells = np.array([cell if isinstance(cell, Real | np.bool_) else np.nan for cell in cells.tolist()], float)
    values = cells.astype(float)
    fits = np.isfinite(values)
    if kind == "size":
        return fits & (values >= -SLACK_S)
    if kind == "count":
        return fits & (values >= 0) & (values == np.floor(values))
    return (values == 0) | (values == 1) if kind == "flag" else fits


def _is_rising(text: str) -> bool:
    if not re.fullmatch(r"0\.0( \d+\.\d+(e-\d+)?)*", text):
        return False
    return bool((np.diff(np.array(text.split(), float)) > 0).all())


def _shapes(layer: type[Layer], layers: Layers) -> Iterator[str]:
    name = layer.table
    frame, crs = layers[name], getattr(layers["sites"], "crs", None)
    if "geometry" not in frame or crs is None or frame.crs != crs:
        yield f"{name} is not in the CRS of the plan's sites."
    elif not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        yield f"{name} is in a CRS that does not count in metres."
    else:
        shapes = frame.geometry.to_numpy()
        wrong = ~frame.geom_type.isin(layer.shapes).to_numpy()
        if name != "service_areas":
            wrong |= ~np.isfinite(shapely.bounds(shapes).reshape(-1, 4)).all(axis=1)
        if name == "deliveries":
            wrong = np.where(is_unlocated(layers), ~shapely.is_missing(shapes), wrong)
        if wrong.any():
            yield f"{name}, {features(wrong)}: is no {layer.shapes[-1].lower()}."


def _keys(layers: Layers) -> Iterator[str]:
    for name in ("deliveries", "sites"):
        if (twice := layers[name]["id"].duplicated()).any():
            yield f"{name}, {features(twice)}: its id is used twice."
    numbered = {name: by for name, by in _NUMBERED.items() if name != "activities" or schema.ACTIVITIES.is_in(layers)}
    for name, (owner, first) in numbered.items():
        frame = layers[name]
        if (wrong := frame["seq"] != frame.groupby(owner)["seq"].rank(method="first") - 1 + first).any():
            yield f"{name}, {features(wrong)}: seq does not count on from {first} for its {owner}."
    places = {*layers["deliveries"]["place_no"], *layers["sites"]["place_no"]}
    if schema.SHIPMENTS.is_in(layers):
        start = ["from_id", "from_lon", "from_lat", "from_no"]
        is_stated = layers["deliveries"][[*start, "from_windows_s", "from_service_s", "to_id"]].notna()
        is_on_earth = layers["deliveries"]["from_lat"].astype(float).abs().le(90)
        if (wrong := is_stated.any(axis=1) & ~(is_stated[start].all(axis=1) & is_on_earth)).any():
            yield f"deliveries, {features(wrong)}: it is a shipment, but lacks a sound {some(start)}."
        places |= set(layers["deliveries"]["from_no"].dropna())
    if schema.REPLANNED.is_in(layers):  # An order may have moved since.
        flights = layers["flights"]
        places |= {*layers["stops"]["place_no"], *layers["attempts"]["place_no"]}
        places |= set(flights["to_no"][flights["landed"].astype(bool)])
    for name in numbered:
        for column in {"place_no", "from_no", "to_no"} & set(layers[name].columns):
            if (wrong := ~layers[name][column].isin(places)).any():
                yield f"{name}, {features(wrong)}: {column} is a place that is in no layer."


def _links(layers: Layers) -> Iterator[str]:
    """The broken links in the tables of a plan that was made again."""
    for name in ("attempts", "rides"):
        if (wrong := ~layers[name]["id"].isin(layers["deliveries"]["id"])).any():
            yield f"{name}, {features(wrong)}: id is no delivery's."
    rides = layers["rides"]
    last_seq = rides["vehicle"].map(layers["stops"].groupby("vehicle")["seq"].max())
    off_seq = rides["off_seq"].astype(float).fillna(last_seq)
    if (wrong := ~((rides["from_seq"] <= off_seq) & (off_seq <= last_seq))).any():
        yield f"rides, {features(wrong)}: it does not lead from one stop of its truck to another."


def _trucks(layers: Layers, settings: Settings, trucks: tuple[Vehicle, ...] | None) -> Iterator[str]:
    sites = layers["sites"]
    depots = (sites["kind"] == "depot").sum()
    if settings.rules.drives and not trucks and depots != 1:
        yield f"sites has {depots} depots, and trucks start from one."
    ids = {*sites["id"], *layers["deliveries"]["id"]}
    fixed = {name for kind in (settings.truck, *(truck.type for truck in trucks or ())) for name in kind.stops or ()}
    if unknown := fixed - ids:
        yield f"truck.stops names {some(sorted(unknown))}, which is in no layer."
    starts = set(sites["place_no"])
    ends = {None, *starts, *layers["deliveries"]["place_no"]}
    if lost := [truck.id for truck in trucks or () if truck.depot not in starts or truck.end not in ends]:
        yield f"summary: the depot or the end of {some(lost)} is in no layer."
    if trucks or not settings.rules.drives:
        for name in ("stops", "drives"):
            if (wrong := ~layers[name]["vehicle"].isin([truck.id for truck in trucks or ()])).any():
                yield f"{name}, {features(wrong)}: vehicle is none of the plan's trucks."


def _choices(layers: Layers, settings: Settings, fleet: Fleet | None) -> Iterator[str]:
    sites = layers["sites"]
    depots = sites["id"][sites["kind"] == "depot"].tolist()
    choices = {
        ("summary", "mode"): [settings.mode],
        ("summary", "objective"): [settings.objective],
        ("summary", "status"): ["optimal", "feasible"],
        ("summary", "format_version"): [1],
        ("sites", "kind"): get_args(SiteKind),
        ("deliveries", "serve_by"): ["truck", "drone", *sites["id"]],
        ("deliveries", "warehouse"): depots,
        ("flights", "drone_type"): list(fleet.types if fleet else settings.drone_types),
        ("no_fly", "cause"): ["restricted", "weather", "terrain", "population", "obstacle"],
    }
    if schema.ACTIVITIES.is_in(layers):
        choices["activities", "kind"] = get_args(Kind)
    if schema.ADDRESSES.is_in(layers):
        choices["deliveries", "located"] = get_args(Located)
    if schema.REPLANNED.is_in(layers):
        choices["deliveries", "event"] = ["cancelled", "done"]
        choices["attempts", "tried_by"] = ["truck", "drone"]
        choices["events", "event"] = ["out", "late", "failed", "done"]
    for (name, column), allowed in choices.items():
        cells = layers[name][column]
        if (wrong := cells.notna() & ~cells.isin(allowed)).any():
            yield f"{name}, {features(wrong)}: {column} is not one of {some(allowed)}."
