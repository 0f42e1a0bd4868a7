"""The columns of the sites, and their ids where other tables name them."""

import unicodedata
from collections.abc import Iterable
from typing import Any

from geodelivery.model import limits
from geodelivery.model.errors import suggest
from geodelivery.read import values
from geodelivery.read.layer import Layer

_KINDS = {"depot": "depot", "warehouse": "depot", "remotedepot": "remote_depot", "hub": "hub"}


def site_fields(layer: Layer) -> dict[str, list[Any]]:
    """For each field of `Site` but its place, the values of all rows."""

    def kind(cell: Any) -> str:
        if (name := values.key(cell).replace("_", "")) not in _KINDS:
            raise ValueError("write depot, remote_depot or hub")
        return _KINDS[name]

    for position, cell in enumerate(layer.cells("kind")):
        if values.says_nothing(cell):
            layer.faults.append(f"{layer.where(position)}: has no kind. Write depot, remote_depot or hub.")
    return {
        "id": layer.ids(),
        "kind": layer.parse("kind", kind),
        "launch": layer.parse("launch", values.flag, True),
        "drones": layer.counts("drones", None, limits.MAX_DRONES),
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
