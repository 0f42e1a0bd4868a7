"""Layers that show a part of one of a result's: the orders left out, or the rows of one vehicle or threshold."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeatureRequest,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
)

_MOST_LABELS = 15


def draws_any(layer: Any, rule: Any) -> bool:
    request = QgsFeatureRequest()
    if rule.filterExpression() and not rule.isElse():
        request.setFilterExpression(rule.filterExpression())
    return any(not feature.geometry().isEmpty() for feature in layer.getFeatures(request))


def _where(layer: Any, condition: str) -> Any:
    """A copy with only some rows. After `setSubsetString`, QGIS 3.22 could read no more styles from the file."""
    part = layer.clone()
    part.setDataSource(f"{layer.source().partition('|subset=')[0]}|subset={condition}", layer.name(), "ogr")
    return part


def split(layer: Any, column: str) -> dict[Any, Any]:
    """A layer for each value of a column, in their order. Each keeps only the classes that it has, switched on."""
    parts = {}
    for value in sorted(layer.uniqueValues(layer.fields().lookupField(column))):
        part = parts[value] = _where(layer, f"{QgsExpression.quotedColumnRef(column)} = {value!r}")
        if isinstance(part.renderer(), QgsRuleBasedRenderer):
            root = part.renderer().rootRule()
            for at, rule in reversed(list(enumerate(root.children()))):
                rule.setActive(True)
                if column == "threshold":
                    rule.setLabel(rule.label().partition(": ")[2])
                if not draws_any(part, rule):
                    root.removeChildAt(at)
    return parts


def unserved_view(deliveries: Any, name: str, is_replanned: bool) -> Any:
    """A layer of the orders that are left out.

    Only a few ids are written on the map. The reasons are long, so they are map tips and rows in the panel.
    """
    layer = _where(deliveries, '"reason" is not null' + ' and "event" is null' * is_replanned)
    layer.setName(f"{name}, with reasons")
    layer.setReadOnly(True)
    layer.setMapTipTemplate("""[% replace("id" || ': ' || "reason", array('&', '<'), array('&amp;', '&lt;')) %]""")
    text = QgsTextFormat()
    text.setSize(8)
    text.buffer().setEnabled(True)
    labels = QgsPalLayerSettings()
    labels.setFormat(text)
    labels.fieldName = "id"
    labels.dist = 2
    labels.thinningSettings().setLimitNumberLabelsEnabled(True)
    labels.thinningSettings().setMaximumNumberLabels(_MOST_LABELS)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer
