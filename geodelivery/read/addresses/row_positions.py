"""Give a position to each row of a sheet that has only an address."""

from collections import Counter
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from geodelivery.errors import WARNING, InputError, some
from geodelivery.geo.transforms import WGS84, reproject
from geodelivery.model.geocodes import UNKNOWN, Lookup
from geodelivery.read.addresses import sheet_columns
from geodelivery.read.addresses.geocoding import Geocoding, Question
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.settings.project_sections import Settings


class Rows(NamedTuple):
    """A shape for each row, or None where it is not found; how exact each is; and the look-ups that it took."""

    shapes: gpd.GeoSeries
    located: list[str]
    lookups: list[Lookup]


def locate_rows(layer: Layer, settings: Settings, geocoding: Geocoding | None, *, are_orders: bool = False) -> Rows:
    """A position for each row of a sheet.

    A row's own position comes first. An order may stay without one, and for any other row that is a fault.
    """
    located = [stated or "given" for stated in sheet_columns.stated_exactness(layer)]
    by_customer = are_orders and geocoding is not None and bool(geocoding.books)
    if geocoding is None or not (sheet_columns.address_headers(layer) or by_customer):
        return Rows(layer.geometry(settings.crs), located, [])
    has_positions = layer.has_positions
    shapes = (
        layer.geometry(settings.crs, may_lack=True)
        if has_positions
        else gpd.GeoSeries([None] * len(located), crs=WGS84)
    )
    rows = np.flatnonzero(shapes.isna()).tolist()
    if not rows:
        return Rows(shapes, located, [])
    typed, customers = (
        sheet_columns.typed_addresses(layer),
        sheet_columns.customers(layer) if are_orders else [sheet_columns.Customer()] * len(located),
    )
    questions = [Question(typed[row].text, customers[row]) for row in rows]
    if not any(address or (customer.keys and by_customer) for address, customer in questions):
        return Rows(layer.geometry(settings.crs), located, [])
    if not geocoding.has_data:
        raise InputError(
            f"{layer.where(rows[0])}: has no position, and the project has nothing to look its address up in. "
            'Give an .osm.pbf extract or "osm" as data.roads, your own positions as data.addresses, or lon and lat.'
        )
    ids = [values.text(cell) for cell in layer.cells("id")]
    lookups, points = [], shapes.to_numpy().copy()
    for row, (address, customer), found in zip(rows, questions, geocoding.find(questions)):
        lookups.append(Lookup(ids[row], are_orders, address, next(iter(customer.keys), ""), found))
        located[row] = found.position.located if found.position else UNKNOWN
        if not (found.position or are_orders):
            layer.faults.append(f"{layer.where(row)}: {lookups[-1].reason} Correct it, or give its lon and lat.")
    placed = {row: lookup.match.position[:2] for row, lookup in zip(rows, lookups) if lookup.match.position}
    points[list(placed)] = reproject(shapely.points(np.reshape(list(placed.values()), (-1, 2))), WGS84, shapes.crs)
    layer.notes += geocoding.notes
    _note(layer, lookups)
    return Rows(gpd.GeoSeries(points, crs=shapes.crs), located, lookups)


def _note(layer: Layer, lookups: list[Lookup]) -> None:
    counts = Counter(lookup.match.position.located for lookup in lookups if lookup.match.position)
    found = [f"{counts[kind]:,} at the {kind}" for kind in ("house", "street", "postcode") if counts[kind]]
    rough = " Drones fly only to a house." * bool(set(counts) - {"house"})
    if found:
        layer.note(f"found by address: {', '.join(found)}.{rough}")
    if likely := [f"'{lookup.id}'" for lookup in lookups if lookup.match.position and lookup.match.doubt]:
        layer.notes.append(
            f"{WARNING}{layer.label}: the street of {some(likely)} is on the map several times, and only one has that "
            "number. The truck goes there, and no drone. Add the village or the postcode."
        )
    if lost := [f"'{lookup.id}'" for lookup in lookups if lookup.is_an_order and not lookup.match.position]:
        layer.notes.append(f"{WARNING}{layer.label}: left out, with no sure position for the address: {some(lost)}.")
