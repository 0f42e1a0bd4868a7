"""The columns of the sites, and their ids where other tables name them."""

import math
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from geodelivery.errors import WARNING, some, suggest
from geodelivery.model.geocodes import EXACT
from geodelivery.read.input_source import Source
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings import size_limits
from geodelivery.settings.input_kinds import ROLES

_OF_LOCATE = ("chosen", "existing", "demand", "mean_s", "reason")
_KINDS = {"depot": "depot", "warehouse": "depot", "remotedepot": "remote_depot", "hub": "hub"}


def sites_layer(source: Source, notes: list[str]) -> Layer:
    """The rows of the sites.

    Of the sites that `locate` wrote, only those that it chose and those that were there already.
    """
    layer = read_layer(source, ROLES["sites"].columns, notes)
    if lacking := [name for name in _OF_LOCATE if name not in layer.frame.columns]:
        if not set(_OF_LOCATE[:2]) & set(lacking):
            layer.note(f"every row is a site, `chosen` or not, since it lacks {some(lacking)} of what `locate` writes.")
        return layer
    is_kept = [
        any(not values.says_nothing(cell) and values.flag(cell) for cell in row)
        for row in layer.frame[list(_OF_LOCATE[:2])].to_numpy()
    ]
    if not all(is_kept):
        layer.note(f"only the {sum(is_kept)} sites that are `chosen` or `existing` are read.")
    return replace(layer, frame=layer.frame[is_kept].drop(columns=list(_OF_LOCATE)))


def site_costs(layer: Layer) -> tuple[float, ...]:
    """Each site's cost, with NaN where a cell is no cost. A plan does not read them, so that is no fault here."""
    faults = list(layer.faults)
    costs = layer.numbers("cost_per_day", 0.0, least=0, most=size_limits.MAX_RATE)
    has_faults, layer.faults = len(layer.faults) > len(faults), faults
    layer.pass_through("cost_per_day")
    return tuple(math.nan if has_faults else cost for cost in costs)


def site_fields(layer: Layer, located: list[str]) -> dict[str, list[Any]]:
    """For each field of `Site` but its place, the values of all rows. `located` says how exact their positions are."""

    def kind(cell: Any) -> str:
        if (name := values.key(cell).replace("_", "")) not in _KINDS:
            raise ValueError("write depot, remote_depot or hub")
        return _KINDS[name]

    for position, cell in enumerate(layer.cells("kind")):
        if values.says_nothing(cell):
            layer.faults.append(f"{layer.where(position)}: has no kind. Write depot, remote_depot or hub.")
    ids, launch = layer.ids(), layer.parse("launch", values.flag, True)
    if rough := [f"'{name}'" for name, exactness, may in zip(ids, located, launch) if may and exactness not in EXACT]:
        layer.notes.append(
            f"{WARNING}{layer.label}: no drone starts or lands at {some(rough)}, whose house is not found. "
            "Give its lon and lat."
        )
    return {
        "id": ids,
        "kind": layer.parse("kind", kind),
        "launch": [may and exactness in EXACT for may, exactness in zip(launch, located)],
        "drones": layer.counts("drones", None, size_limits.MAX_DRONES),
    }


class SiteIds:
    """Parsers for cells that name a site. Letter case counts only where it tells two sites apart."""

    def __init__(self, ids_and_kinds: Iterable[tuple[str | None, str]]) -> None:
        self.kinds = {name: kind for name, kind in ids_and_kinds if name}
        self.depots = [name for name, kind in self.kinds.items() if kind == "depot"]
        self._by_folded = {_folded(name): name for name in self.kinds}

    def find(self, cell: Any) -> str | None:
        name = values.text(cell)
        if name in self.kinds:
            return name
        # A column with gaps is often saved as 7.0.
        return self._by_folded.get(_folded(name)) or self._by_folded.get(name.removesuffix(".0"))

    def site(self, cell: Any) -> str:
        name = self.find(cell)
        if name is None:
            raise ValueError(f"write the id of a site. {suggest(values.text(cell), self.kinds)}".rstrip("."))
        return name

    def depot(self, cell: Any) -> str:
        name = self.find(cell)
        if name is None or self.kinds[name] != "depot":
            raise ValueError(f"write the id of a depot. {suggest(values.text(cell), self.depots)}".rstrip("."))
        return name


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
