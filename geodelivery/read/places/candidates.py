"""The places at which a base could go, as one table of sites."""

from typing import Any

import geopandas as gpd
import pandas as pd

from geodelivery.read.addresses.geocoding import Geocoding
from geodelivery.read.input_source import Source
from geodelivery.read.places.site_columns import sites_layer
from geodelivery.read.places.sites_and_deliveries import points_of
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.size_limits import MAX_RATE

_OURS = ("id", "kind", "launch", "drones", "cost_per_day")


def read_bases(
    source: Source, settings: Settings, geocoding: Geocoding, notes: list[str], *, are_sites: bool
) -> gpd.GeoDataFrame:
    """A table of bases with our own headers.

    Rows without ids are numbered, and those without a kind are hubs, as all candidates are.
    """
    layer = sites_layer(source, notes)
    points, located, _ = points_of(layer, settings, geocoding)
    ids = layer.ids() if layer.column("id") else _made_up_ids(layer)
    table: dict[str, Any] = {
        name: layer.cells(name) for name in _OURS if layer.column(name) and (are_sites or name != "kind")
    }
    costs = layer.numbers("cost_per_day", 0.0, least=0, most=MAX_RATE)
    table |= {"id": ids, "kind": table.get("kind", "hub"), "cost_per_day": costs}
    if set(located) != {"given"}:
        table["located"] = located
    if not are_sites:
        layer.warn_of_blanks("cost_per_day", "cost nothing")
    layer.raise_faults()
    others = layer.leftovers().rename(columns=lambda name: f"input_{name}" if values.key(name) in _OURS else name)
    frame = pd.concat([pd.DataFrame(table), others.loc[:, ~others.columns.duplicated()]], axis=1)
    return gpd.GeoDataFrame(frame, geometry=points)


def _made_up_ids(layer: Layer) -> list[str]:
    """Ids for candidates that have none: their names, if each has its own."""
    for header in layer.headers_like("name"):
        names = [None if values.is_blank(cell) else values.text(cell) for cell in layer.frame[header]]
        if None not in names and len(set(names)) == len(names):
            return [str(name) for name in names]
    layer.note(f"has no column 'id', so each is named after its {layer.row_word}, as in C{layer.frame.index[0]}.")
    return [f"C{number}" for number in layer.frame.index]
