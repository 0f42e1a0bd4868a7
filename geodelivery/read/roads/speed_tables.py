"""Tables of speeds on road links: observations, means and spreads, or whole scenarios."""

from typing import Any

import numpy as np
import pandas as pd

from geodelivery.errors import InputError, raise_faults, some
from geodelivery.model.map_inputs import RoadLinks
from geodelivery.model.plan import grouped
from geodelivery.read.input_source import Source
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import note_unread
from geodelivery.settings.input_kinds import ROLES

_DIRECTIONS = {"forward": (0,), "backward": (1,), "both": (0, 1)}


def read_speeds(source: Source, links: RoadLinks, has_scenarios: bool, notes: list[str]) -> pd.DataFrame:
    """A row for each speed given for a directed link: link, direction, scenario, speed_kmh and sd_kmh.

    With `has_scenarios`, the table has a `scenario` column or a column for each scenario. Other rows have none.
    """
    layer = read_layer(source, ROLES["scenarios"].columns, notes)
    matches = _matches(layer, links, notes)
    spreads = layer.numbers("sd_kmh", np.nan, least=0)
    series: list[tuple[Any, list[float]]] = [(None, layer.numbers("mean_kmh", np.nan, least=0.1))]
    if layer.column("speed_kmh") or not (has_scenarios or layer.column("mean_kmh")):
        layer.require("speed_kmh", *["scenario"] * has_scenarios)
        series.append(
            (
                layer.parse("scenario", values.text) if has_scenarios else None,
                layer.numbers("speed_kmh", np.nan, least=0.1),
            )
        )
    elif has_scenarios:
        names = [str(name) for name in layer.leftovers().columns if name != "geometry" and not layer.is_ignored(name)]
        if not names:
            raise InputError(
                f"{layer.label}: has no scenario. Add a column of speeds for each, or `scenario` and `speed_kmh`."
            )
        series += [(name, layer.numbers(values.key(name), np.nan, least=0.1)) for name in names]
    raise_faults(layer.faults)
    note_unread(layer)
    rows = pd.concat(
        pd.DataFrame({"row": range(len(spreads)), "scenario": name, "speed_kmh": speeds, "sd_kmh": spreads})
        for name, speeds in series
    )
    return rows.dropna(subset="speed_kmh").merge(matches, on="row")


def _matches(layer: Layer, links: RoadLinks, notes: list[str]) -> pd.DataFrame:
    """The directed links that each row speaks of."""
    usable = [name for name in ("from", "id", "osmid") if name in links.columns and links.columns[name].notna().any()]
    key = next((name for name in usable if layer.column(name)), None)
    if key is None:
        wanted = (
            f"a column {' or '.join(usable).replace('from', 'from and to')}"
            if usable
            else "an `id` column, and the roads too"
        )
        raise InputError(f"{layer.label}: its rows cannot be tied to the roads. Give it {wanted}.")

    def direction(cell: Any) -> tuple[int, ...]:
        if values.key(cell) not in _DIRECTIONS:
            raise ValueError("write forward, backward or both")
        return _DIRECTIONS[values.key(cell)]

    keys = ("from", "to") if key == "from" else (key,)
    layer.require(*keys)
    named = list(zip(*(layer.parse(name, values.text) for name in keys)))
    link_keys = list(zip(*(links.columns[name] for name in keys)))
    by_name, found = grouped(range(len(link_keys)), link_keys.__getitem__), []
    for row, (name, ways) in enumerate(zip(named, layer.parse("direction", direction, (0, 1)))):
        if name not in by_name and name[::-1] not in by_name:  # A column with gaps is often saved as 7.0.
            name = tuple(part and part.removesuffix(".0") for part in name)
        for way, wanted_name in ((0, name), (1, name[::-1])) if key == "from" else ((way, name) for way in ways):
            found += [(row, link, way) for link in by_name.get(wanted_name, ())]
    layer.taken.update(filter(None, map(layer.column, ("from", "to", "id", "osmid"))))  # None of these is a scenario.
    unmatched = sorted(set(range(len(named))) - {row for row, _, _ in found})
    if not found:
        raise InputError(f"{layer.label}: no row names a link of {links.label}. Check the column '{key}'.")
    if unmatched:
        notes.append(f"{layer.label}: {layer.row_word} {some(layer.frame.index[unmatched])} names no drivable link.")
    return pd.DataFrame(found, columns=["row", "link", "direction"])
