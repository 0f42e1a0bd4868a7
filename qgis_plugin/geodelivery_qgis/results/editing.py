"""Edit a plan in its layers. The edits go into a copy, so the plan's own file stays as it was checked."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from qgis.core import QgsEditorWidgetSetup, QgsFeature, QgsValueMapFieldFormatter, QgsVectorLayer

from ..engine.process import EngineError
from .result import Result

_CHOICES = {"deliveries": ("served_by", "vehicle", "launched_from"), "stops": ("seq",)}
"""The fields that timing a plan again reads."""


def why_not_editable(plan: Result) -> str:
    if plan.summary["mode"] not in ("truck", "hubs"):
        return "Only plans of the modes truck and hubs can be edited and timed again."
    if plan.summary.get("replanned_s") is not None:
        return "This plan was made again in the course of its day, and new times would change its past."
    return ""


def offer_choices(plan: Result) -> None:
    """Give the deliveries drop-down fields. Their other fields are locked, since a change there would be ignored."""
    deliveries = plan.layers["deliveries"]
    form = deliveries.editFormConfig()
    for at, name in enumerate(deliveries.fields().names()):
        form.setReadOnly(at, name not in _CHOICES["deliveries"])
    deliveries.setEditFormConfig(form)
    sites, parcels = ([row["id"] for row in plan.layers[name].getFeatures()] for name in ("sites", "deliveries"))
    _drop_down(deliveries, "served_by", "(leave out)", ["truck", "drone"])
    _drop_down(deliveries, "vehicle", "(any truck)", _trucks(plan))
    _drop_down(deliveries, "launched_from", "(no flight)", [*sites, *parcels])


def _trucks(plan: Result) -> list[str]:
    """Idle trucks too, which no layer names."""
    if trucks := plan.summary.get("trucks"):
        return [truck["id"] for truck in json.loads(trucks)]
    count = json.loads(plan.summary["settings"])["truck"]["count"]
    return [f"truck-{number}" for number in range(1, count + 1)]


def _drop_down(layer: Any, field: str, blank: str, values: Iterable[str]) -> None:
    items = [{blank: QgsValueMapFieldFormatter.NULL_VALUE}, *({value: value} for value in dict.fromkeys(values))]
    layer.setEditorWidgetSetup(layer.fields().lookupField(field), QgsEditorWidgetSetup("ValueMap", {"map": items}))


def has_edits(plan: Result) -> bool:
    return any(layer.isModified() for layer in plan.layers.values())


def copy_with_edits(plan: Result, folder: Path) -> Path:
    """A copy of the plan's file, with the rows of each edited layer as QGIS shows them."""
    copy = folder / plan.path.name
    try:
        original = sqlite3.connect(f"{plan.path.resolve().as_uri()}?mode=ro", uri=True)
        with closing(original), closing(sqlite3.connect(copy)) as database:
            original.backup(database)
    except sqlite3.Error as error:
        raise EngineError(f"{plan.path} cannot be read: {error}.") from None
    for name, layer in plan.layers.items():
        if layer.isModified():
            _replace_rows(QgsVectorLayer(f"{copy}|layername={name}", name, "ogr"), layer)
    return copy


def _replace_rows(target: Any, edited: Any) -> None:
    rows = []
    for feature in edited.getFeatures():
        row = QgsFeature(target.fields())
        row.setGeometry(feature.geometry())
        for name in set(target.fields().names()) & set(edited.fields().names()) - {"fid"}:
            row[name] = feature[name]
        rows.append(row)
    provider = target.dataProvider()
    if not (provider.truncate() and provider.addFeatures(rows)[0]):
        raise EngineError(f"{edited.name()}: the edits cannot be copied. {' '.join(provider.errors())}")


def pending_choices(plan: Result) -> dict[str, Any]:
    """The unsaved values of each layer whose edits are all of a kind that a re-timed plan takes over."""
    pending = {}
    for name, fields in _CHOICES.items():
        layer = plan.layers[name]
        edits = layer.editBuffer()
        if edits is None or edits.addedFeatures() or edits.changedGeometries() or edits.addedAttributes():
            continue
        values = edits.changedAttributeValues()
        if {layer.fields()[at].name() for row in values.values() for at in row} <= set(fields):
            pending[name] = values
    return pending
