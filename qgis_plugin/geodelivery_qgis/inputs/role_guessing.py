"""Guess which layer holds which data, and which field is which, from the words in the engine's schema."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsVectorLayer

from .layer_entries import is_from_osm_file, kind_of


def _spaced(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower()).strip()


def _squeezed(name: str) -> str:
    return _spaced(name).replace(" ", "")


def guess_role(layer: Any, roles: dict[str, dict[str, Any]]) -> str | None:
    """The role that a layer probably has.

    A layer must have the role's usual geometry, since land parcels are no deliveries.
    """
    kind = kind_of(layer)
    if is_from_osm_file(layer):
        return "roads" if kind == "line" else None
    if kind == "table" and {"lat", "latitude", "address", "street"} & set(map(_squeezed, layer.fields().names())):
        kind = "point"
    if kind == "point" and _has_a_depot(layer, roles["sites"]):
        return "sites"
    for name, role in roles.items():
        if role["words"] and kind == role["takes"][0] and re.search(role["words"], _spaced(layer.name())):
            return name
    return None


def _has_a_depot(layer: Any, sites: dict[str, Any]) -> bool:
    names = ("kind", *sites["other_names"]["kind"])
    fields = (at for at, field in enumerate(layer.fields().names()) if _squeezed(field) in names)
    return any(_squeezed(str(value)) == "depot" for at in fields for value in layer.uniqueValues(at, 50))


def guess_columns(layer: Any, role: dict[str, Any]) -> dict[str, str]:
    """Fields for the columns that the engine does not find by itself. An id must differ in every row."""
    if not isinstance(layer, QgsVectorLayer):
        return {}
    fields = {_squeezed(name): name for name in layer.fields().names()}
    guesses = {}
    for column, others in role["other_names"].items():
        found = [fields[name] for name in map(_squeezed, others) if name in fields]
        if column == "id":
            house_number = fields.get("number") if "street" in fields else None
            found = [name for name in found if name != house_number and _is_unique(layer, name)]
        if found and column not in fields:
            guesses[column] = found[0]
    return guesses


def _is_unique(layer: Any, field: str) -> bool:
    return len(layer.uniqueValues(layer.fields().lookupField(field))) == layer.featureCount()
