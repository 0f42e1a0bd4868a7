"""Whether a saved plan's layers are whole: each cell of the right kind, each key once, and each link to something."""

import re
from collections.abc import Iterator
from numbers import Real
from typing import Any, get_args

import numpy as np
import pandas as pd
import shapely

from geodelivery.check.layers.release_columns import (
    LATER_COLUMNS,
    has_address_columns,
    has_energy_columns,
    has_sky_columns,
    has_winds,
    is_first_release,
    is_replanned,
    replanned_columns,
)
from geodelivery.check.layers.to_plan import Layers, has_spots, is_unlocated
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.errors import some
from geodelivery.model.drone_fleet import Fleet
from geodelivery.model.geocodes import Located
from geodelivery.model.problem import SiteKind
from geodelivery.model.vehicles import Vehicle
from geodelivery.settings.project import Settings

# The kinds of cell: text; a flag; a count, which is whole and not negative; a size, which is not negative; any
# number; the times at which periods begin; two or more windows in seconds; and the steps of the wind.
# A column with ? may have nulls.
_LEG = "vehicle:text seq:count from_id:text to_id:text start_s:size end_s:size length_m:size from_no:count to_no:count"
_COLUMNS = {
    "summary": "format_version:count mode:text status:text objective:text makespan_s:size strongest_wind_ms:size "
    "interrupted:flag truck_alone_makespan_s:size? truck_alone_served:count? truck_alone_cost:size? saving_s:number?",
    "deliveries": "id:text served_by:text? vehicle:text? launched_from:text? sortie:count? delivered_s:size? "
    "walk_m:size? reason:text? weight_kg:size launch:flag? serve_by:text? service_s:size? earliest_s:size? "
    "latest_s:number? length_cm:size? width_cm:size? height_cm:size? signature:flag ordered_s:size premium:flag "
    "warehouse:text? wait_s:number? transfer_sortie:count? place_no:count",
    "sites": "id:text kind:text used:flag launch:flag drones:count? place_no:count",
    "stops": "vehicle:text seq:count place:text arrive_s:size depart_s:size action:text delivered:count launched:count "
    "recovered:count unloaded:count battery_in:size? battery_out:size? place_no:count",
    "drives": f"{_LEG} road_s:size",
    "flights": f"{_LEG} sortie:count payload_kg:size battery_start:size battery_left:number hover_s:size "
    "drone_type:text max_probability:size? mean_probability:size? wind_s:number carrier:text? supplier:text?",
    "no_fly": "cause:text",
}
_KINDS = {
    "size": "number of 0 or more",
    "count": "whole number of 0 or more",
    "times": "list of rising seconds from 0",
    "windows": "list such as 3600-7200; 9000-12000",
    "winds": "list such as -inf 3600.0 4.5; 0.0 inf 7.0",
}
_CONFLICTS = (
    "vehicle:text sortie:count other_vehicle:text other_sortie:count at_s:size distance_m:size altitude_m:number"
)
_OF_THE_SKY = {
    "summary": "periods_s:times conflicts:count ground_risk_class:count?",
    "flights": "altitude_m:size max_density_km2:size? ground_risk_class:count?",
    "no_fly": "start_s:number? end_s:number? floor_m:size?",
}
_OF_ADDRESSES = {"summary": "unlocated:count", "deliveries": "located:text?", "no_fly": "top_m:size?"}
_FOOTPRINTS = "vehicle:text sortie:count seq:count start_s:size end_s:size width_m:size max_density_km2:size"
_OF_MODES = {
    "mothership": {"slots": "vehicle:text slot:count start_s:size stop:text state:text battery_wh:size"},
    "dispatch": {
        "conflicts": _CONFLICTS,
        "highways": "length_m:size",
        "service_areas": "id:text area_km2:size",
        "drones": "vehicle:text warehouse:text drone_type:text reserved:flag sorties:count parcels:count km:size "
        "away_s:size utilisation:size",
        "queue": "warehouse:text time_s:size waiting:count",
    },
}
_MAY_BE_ABSENT = ("slots", "drones", "queue")
"""A table with no rows is not written."""
_SHAPES: dict[str, tuple[str, ...]] = dict.fromkeys(
    ("deliveries", "sites", "stops", "conflicts", "attempts", "spots"), ("Point",)
)
_SHAPES |= dict.fromkeys(("drives", "flights", "highways"), ("LineString",))
_SHAPES |= dict.fromkeys(("no_fly", "service_areas", "footprints"), ("MultiPolygon", "Polygon"))
_WINDOWS = re.compile(r"(\d+(\.\d+)?-\d+(\.\d+)?; )+\d+(\.\d+)?-(\d+(\.\d+)?)?")
_NUMBER = r"\d+(\.\d+)?(e[-+]\d+)?"
_WIND_STEP = rf"(-inf|-?{_NUMBER}) (inf|-?{_NUMBER}) {_NUMBER}"
_PATTERNS = {"windows": _WINDOWS, "winds": re.compile(rf"calm|{_WIND_STEP}(; {_WIND_STEP})*")}
_NUMBERED = {"stops": ("vehicle", 0), "drives": ("vehicle", 1), "flights": ("sortie", 1)}


def check_columns(
    layers: Layers, settings: Settings, fleet: Fleet | None, trucks: tuple[Vehicle, ...] | None
) -> Iterator[Violation]:
    wanted = _COLUMNS | _OF_MODES.get(settings.mode, {})
    if not is_first_release(layers):
        wanted |= {name: f"{wanted[name]} {later}" for name, later in LATER_COLUMNS.items()}
    if has_energy_columns(layers):
        wanted["flights"] += " energy_wh:size battery:text?"
    if has_sky_columns(layers):
        wanted |= {name: f"{wanted[name]} {later}" for name, later in _OF_THE_SKY.items()}
        wanted |= {"conflicts": _CONFLICTS} if settings.rules.flies else {}
        wanted |= {"footprints": _FOOTPRINTS} if has_footprints(layers) else {}
    if has_address_columns(layers):
        wanted |= {name: f"{wanted[name]} {later}" for name, later in _OF_ADDRESSES.items()}
        wanted |= {"spots": "id:text offset_m:size place_no:count"} if has_spots(settings) else {}
    if has_winds(layers):
        wanted["summary"] += " winds:winds"
    if is_replanned(layers):
        wanted |= {name: f"{wanted.get(name, '')} {own}" for name, own in replanned_columns(layers).items()}
    wanted = {name: own for name, own in wanted.items() if name in layers or name not in _MAY_BE_ABSENT}
    faults = [fault for name, columns in wanted.items() for fault in _cells(name, layers.get(name), columns)]
    faults = faults or [fault for name in _SHAPES if name in wanted for fault in _shapes(name, layers)]
    faults = faults or [*_keys(layers), *_trucks(layers, settings, trucks), *_choices(layers, settings, fleet)]
    faults = faults or list(_links(layers) if is_replanned(layers) else ())
    return (Violation("layers", fault) for fault in faults)


def has_footprints(layers: Layers) -> bool:
    """Without densities, a layer of that name is the user's own."""
    flights = layers.get("flights", ())
    return "max_density_km2" in flights and bool(flights["max_density_km2"].notna().any())


def features(wrong: Any) -> str:
    """Words for the rows in which a condition holds, as QGIS numbers them."""
    return f"feature {some(np.flatnonzero(wrong) + 1)}"


def _cells(name: str, frame: Any, columns: str) -> Iterator[str]:
    if frame is None:
        yield f"The layer {name} is missing."
        return
    for column, kind in (entry.split(":") for entry in columns.split()):
        if column not in frame:
            yield f"{name} has no column {column}."
            continue
        cells = frame[column].to_numpy()
        is_null = pd.isna(cells)
        if is_null.any() and not kind.endswith("?"):
            yield f"{name}, {features(is_null)}: {column} is empty."
            continue
        wrong = ~is_null
        wrong[~is_null] = ~_fits(cells[~is_null], kind.rstrip("?"))
        if wrong.any():
            what = _KINDS.get(kind.rstrip("?"))
            yield f"{name}, {features(wrong)}: {column} is no {what or kind.rstrip('?')}."


def _fits(cells: np.ndarray, kind: str) -> np.ndarray:
    """None of the cells is null."""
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


def _shapes(name: str, layers: Layers) -> Iterator[str]:
    frame, crs = layers[name], getattr(layers["sites"], "crs", None)
    if "geometry" not in frame or crs is None or frame.crs != crs:
        yield f"{name} is not in the CRS of the plan's sites."
    elif not crs.is_projected or crs.axis_info[0].unit_conversion_factor != 1:
        yield f"{name} is in a CRS that does not count in metres."
    else:
        shapes = frame.geometry.to_numpy()
        wrong = ~frame.geom_type.isin(_SHAPES[name]).to_numpy()
        if name != "service_areas":
            wrong |= ~np.isfinite(shapely.bounds(shapes).reshape(-1, 4)).all(axis=1)
        if name == "deliveries":
            wrong = np.where(is_unlocated(layers), ~shapely.is_missing(shapes), wrong)
        if wrong.any():
            yield f"{name}, {features(wrong)}: is no {_SHAPES[name][-1].lower()}."


def _keys(layers: Layers) -> Iterator[str]:
    for name in ("deliveries", "sites"):
        if (twice := layers[name]["id"].duplicated()).any():
            yield f"{name}, {features(twice)}: its id is used twice."
    for name, (owner, first) in _NUMBERED.items():
        frame = layers[name]
        if (wrong := frame["seq"] != frame.groupby(owner)["seq"].rank(method="first") - 1 + first).any():
            yield f"{name}, {features(wrong)}: seq does not count on from {first} for its {owner}."
    places = {*layers["deliveries"]["place_no"], *layers["sites"]["place_no"]}
    if is_replanned(layers):  # An order may have moved since.
        flights = layers["flights"]
        places |= {*layers["stops"]["place_no"], *layers["attempts"]["place_no"]}
        places |= set(flights["to_no"][flights["landed"].astype(bool)])
    for name in _NUMBERED:
        for column in {"place_no", "from_no", "to_no"} & set(layers[name].columns):
            if (wrong := ~layers[name][column].isin(places)).any():
                yield f"{name}, {features(wrong)}: {column} is a place that is in no layer."


def _links(layers: Layers) -> Iterator[str]:
    """Of the tables of a plan that was made again."""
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
    if has_address_columns(layers):
        choices["deliveries", "located"] = get_args(Located)
    if is_replanned(layers):
        choices["deliveries", "event"] = ["cancelled", "done"]
        choices["attempts", "tried_by"] = ["truck", "drone"]
        choices["events", "event"] = ["out", "late", "failed", "done"]
    for (name, column), allowed in choices.items():
        cells = layers[name][column]
        if (wrong := cells.notna() & ~cells.isin(allowed)).any():
            yield f"{name}, {features(wrong)}: {column} is not one of {some(allowed)}."
