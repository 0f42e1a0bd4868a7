"""Sites and deliveries."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from geodelivery.model import limits
from geodelivery.model.errors import InputError, raise_faults, some, suggest
from geodelivery.model.problem import Delivery, Site
from geodelivery.model.roles import ROLES
from geodelivery.model.settings import Settings
from geodelivery.read import values
from geodelivery.read.crs import GEOD, WGS84, parse_crs, working_crs
from geodelivery.read.formats import read_layer
from geodelivery.read.headers import stated_factor
from geodelivery.read.layer import Layer
from geodelivery.read.leftovers import note_unread
from geodelivery.read.source import Source
from geodelivery.read.windows import read_order_times, read_windows

_KINDS = {"depot": "depot", "warehouse": "depot", "remotedepot": "remote_depot", "hub": "hub"}
_SAME_POINT_M = 0.05
_SAME_CELL_M = 0.01
_MANY_MINUTES = 45
_FAR_M = 600_000
_SWAP_FITS_M = 100_000


@dataclass(frozen=True, eq=False)
class Places:
    """Sites and deliveries in the working CRS. `xy` has a row for each place; the tables hold users' own columns."""

    crs: CRS
    xy: np.ndarray
    sites: tuple[Site, ...]
    deliveries: tuple[Delivery, ...]
    site_columns: pd.DataFrame
    delivery_columns: pd.DataFrame
    site_rows: tuple[str, ...]


def read_places(sites: Source, deliveries: Source, settings: Settings, notes: list[str]) -> Places:
    site_layer = read_layer(sites, ROLES["sites"].columns, notes)
    delivery_layer = read_layer(deliveries, ROLES["deliveries"].columns, notes)
    site_layer.require("id", "kind")
    delivery_layer.require("id")
    layers = (site_layer, delivery_layer)
    points = [_points(layer, settings) for layer in layers]
    site_fields = _site_fields(site_layer)
    delivery_fields = _delivery_fields(delivery_layer, settings, site_fields)
    if any(f" {header} is '" in fault for header in delivery_layer.guessed.values() for fault in delivery_layer.faults):
        delivery_layer.faults.append(delivery_layer.guesses)
    raise_faults(site_layer.faults + delivery_layer.faults)
    for layer in layers:
        layer.note_guesses()
        note_unread(layer)

    lon, lat = np.vstack([shapely.get_coordinates(series.to_crs(WGS84)) for series in points]).T
    rows = [layer.where(position) for layer in layers for position in range(len(layer.frame))]
    _refuse_strays(lon, lat, rows, len(site_layer.frame))
    stated = [parse_crs(settings.crs, "the project file")] if settings.crs else []
    crs = working_crs(lon, lat, stated + [series.crs for series in points])
    xy, place = _merge(np.vstack([shapely.get_coordinates(series.to_crs(crs)) for series in points]))
    count = len(site_layer.frame)
    return Places(
        crs,
        xy,
        _build(Site, site_fields, place[:count]),
        _build(Delivery, delivery_fields, place[count:]),
        site_layer.leftovers(),
        delivery_layer.leftovers(),
        tuple(rows[:count]),
    )


def _build(kind: Callable[..., Any], fields: dict[str, list[Any]], places: list[int]) -> tuple[Any, ...]:
    return tuple(kind(place=place, **dict(zip(fields, row))) for place, *row in zip(places, *fields.values()))


def _points(layer: Layer, settings: Settings) -> gpd.GeoSeries:
    """One point a row: a building stands for a point inside it."""
    if not len(layer.frame):
        raise InputError(f"{layer.label}: has no rows. Add at least one.")
    shapes = layer.geometry(settings.crs)
    for position, shape in enumerate(shapes):
        if (
            shape is not None
            and not shape.is_empty
            and shape.area == 0
            and not shape.equals(shape.representative_point())
        ):
            layer.faults.append(
                f"{layer.where(position)}: is a {shape.geom_type} with several positions. Give one point or a polygon."
            )
    return shapes.representative_point()


def _ids(layer: Layer) -> list[str]:
    ids = layer.parse("id", values.text)
    first: dict[str, int] = {}
    for position, name in enumerate(ids):
        if name is None:
            layer.faults.append(f"{layer.where(position)}: has no id. Give it one.")
        elif first.setdefault(name, position) != position:
            earlier = f"{layer.row_word} {layer.frame.index[first[name]]}"
            layer.faults.append(f"{layer.where(position)}: the id '{name}' is also in {earlier}. Make ids unique.")
    return ids


def _site_fields(layer: Layer) -> dict[str, list[Any]]:
    def kind(cell: Any) -> str:
        if (name := values.key(cell).replace("_", "")) not in _KINDS:
            raise ValueError("write depot, remote_depot or hub")
        return _KINDS[name]

    for position, cell in enumerate(layer.cells("kind")):
        if values.says_nothing(cell):
            layer.faults.append(f"{layer.where(position)}: has no kind. Write depot, remote_depot or hub.")
    return {
        "id": _ids(layer),
        "kind": layer.parse("kind", kind),
        "launch": layer.parse("launch", values.flag, True),
        "drones": layer.counts("drones", None, limits.MAX_DRONES),
    }


def _delivery_fields(layer: Layer, settings: Settings, site_fields: dict[str, list[Any]]) -> dict[str, list[Any]]:
    site_ids = site_fields["id"]
    depots = [name for name, kind in zip(site_ids, site_fields["kind"]) if name and kind == "depot"]
    sites = {name.casefold(): name for name in site_ids if name} | {name: name for name in site_ids if name}

    def serve_by(cell: Any) -> str | None:
        name = values.text(cell)
        if values.key(name) in ("truck", "drone"):
            return values.key(name)
        if site := sites.get(name, sites.get(name.casefold())):
            return site
        if values.key(name) != "any":
            raise ValueError(f"write truck, drone or the id of a site. {suggest(name, sites.values())}".rstrip("."))
        return None

    def warehouse(cell: Any) -> str:
        name = values.text(cell)
        if sites.get(name, sites.get(name.casefold())) not in depots:
            raise ValueError(f"write the id of a depot. {suggest(name, depots)}".rstrip("."))
        return sites.get(name) or sites[name.casefold()]

    windows = read_windows(layer, settings.clock)
    return {
        "id": _ids(layer),
        "weight_kg": _weights(layer),
        "launch": layer.parse("launch", values.flag),
        "serve_by": layer.parse("serve_by", serve_by),
        "service_s": _service_times(layer),
        "earliest_s": [window[0] for window in windows],
        "latest_s": [window[1] for window in windows],
        **{name: layer.numbers(name, least=0) for name in ("length_cm", "width_cm", "height_cm")},
        **{name: layer.parse(name, values.flag, False) for name in ("signature", "premium")},
        "ordered_s": read_order_times(layer, settings.clock),
        "customer": layer.parse("customer", values.text),
        "warehouse": layer.parse("warehouse", warehouse),
    }


def _weights(layer: Layer) -> list[float]:
    weights = layer.numbers("weight_kg", least=0, most=limits.MAX_KG)
    blank = [layer.frame.index[position] for position, weight in enumerate(weights) if weight is None]
    if blank and layer.column("weight_kg"):
        layer.note(f"{layer.row_word} {some(blank)} has no weight, and counts as 0 kg.")
    return [weight or 0.0 for weight in weights]


def _service_times(layer: Layer) -> list[float | None]:
    seconds, header = layer.numbers("service_s", least=0, most=limits.MAX_TASK_S), layer.column("service_s")
    if any(seconds) and max(filter(None, seconds)) <= _MANY_MINUTES and stated_factor(header, "service_s") is None:
        layer.note(
            f"the numbers in '{header}' are read as seconds, but look like minutes. "
            f'If they are, add columns = {{ service_min = "{header}" }}.'
        )
    return seconds


def _refuse_strays(lon: np.ndarray, lat: np.ndarray, rows: list[str], site_count: int) -> None:
    """Name the points that lie far from the sites, and say so if swapping their coordinates brings them home."""
    raise_faults([f"{rows[n]}: the position does not fit its CRS. Check `crs`." for n in np.flatnonzero(np.isinf(lon))])
    middle = np.argsort(lat[:site_count])[site_count // 2]

    def distance(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return GEOD.inv(x, y, np.full(len(x), lon[middle]), np.full(len(x), lat[middle]))[2]

    away, swapped = distance(lon, lat), distance(lat, lon)
    looks_swapped = (swapped < _SWAP_FITS_M) & (away > 3 * _SWAP_FITS_M)
    strays = np.flatnonzero((away > _FAR_M) | looks_swapped)
    faults = [
        f"{rows[n]}: longitude {lon[n]:.6f}, latitude {lat[n]:.6f} is {away[n] / 1000:,.0f} km from {rows[middle]}. "
        + (
            "Longitude and latitude look swapped in one of them: swap them."
            if looks_swapped[n]
            else "Check both positions and their CRS."
        )
        for n in strays
    ]
    if len(faults) > 3:
        faults[3:] = [f"The same holds for {len(faults) - 3} more."]
    raise_faults(faults)


def _merge(xy: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The distinct points, and the one that each row is at."""
    # Rows in one tiny cell go together first, since the pairs among thousands at one address would fill the memory.
    _, leads, lead_of = np.unique(np.floor(xy / _SAME_CELL_M), axis=0, return_index=True, return_inverse=True)
    near = KDTree(xy[leads]).query_ball_point(xy[leads], _SAME_POINT_M)
    first = np.array([leads[own].min() for own in near])[lead_of.ravel()]
    distinct, place = np.unique(first, return_inverse=True)
    return xy[distinct], place.tolist()
