"""The user's own districts, and her addresses as bare positions."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.read.addresses.geocoding import Geocoding
from geodelivery.read.input_source import Source
from geodelivery.read.places.sites_and_deliveries import points_of
from geodelivery.read.tables import values
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings


def read_districts(
    source: Source, settings: Settings, crs: CRS, notes: list[str]
) -> tuple[list[str], Any, pd.DataFrame]:
    """The names of some districts, their shapes and their other columns."""
    layer = read_layer(source, ROLES["districts"].columns, notes)
    shapes, names = layer.geometry(settings.crs), layer.parse("name", values.text)
    layer.raise_faults()
    if not len(shapes) or not shapely.area(shapes.to_numpy()).all():
        raise InputError(f"{layer.label}: districts are polygons, one in each row. Give those.")
    names = [name or f"{layer.row_word} {number}" for name, number in zip(names, layer.frame.index)]
    return names, shapely.make_valid(layer.placed(shapes, crs)), layer.leftovers()


def read_addresses(
    sources: list[Source], settings: Settings, geocoding: Geocoding, crs: CRS, notes: list[str]
) -> np.ndarray:
    """The distinct positions of some orders, which may be those of many days."""
    found = [np.empty((0, 2))]
    for source in sources:
        layer = read_layer(source, ROLES["deliveries"].columns, notes)
        points = points_of(layer, settings, geocoding, are_orders=True).shapes.dropna()
        layer.raise_faults()
        found.append(shapely.get_coordinates(layer.placed(points, crs)))
    return np.unique(np.concatenate(found).round(2), axis=0)
