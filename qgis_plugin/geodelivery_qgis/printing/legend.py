"""The legend of a print layout: only the classes that its map draws, and no more than fit the page."""

from __future__ import annotations

import textwrap
from typing import Any

from qgis.core import (
    QgsLayoutItemLegend,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayerLegendUtils,
    QgsRuleBasedRenderer,
    QgsSimpleLegendNode,
    QgsVectorLayer,
)

from ..results.layer_views import draws_any
from ..results.result import RESULT_ROLE
from .labels import as_literal, set_text_size

_MOST_LINES = 34
_FEWEST_CLASSES = 3
_LINE_LETTERS = 30
_CELLS_SAMPLED = 1_000_000
_REPEATED = "unserved"
"""This view draws what the deliveries' legend has already."""


def legend_of(layout: Any, view: Any, layers: list[Any], columns: int) -> Any:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(view)
    legend.setAutoUpdateModel(False)
    legend.setSymbolWidth(6)
    legend.setSymbolHeight(3)
    legend.setBoxSpace(1)
    legend.setColumnCount(columns)
    legend.setColumnSpace(8)
    styles = QgsLegendStyle.Style
    set_text_size(legend.rstyle(styles.Subgroup), 8, is_bold=True)
    set_text_size(legend.rstyle(styles.SymbolLabel), 8)
    legend.rstyle(styles.Subgroup).setMargin(QgsLegendStyle.Side.Top, 2.2)
    legend.rstyle(styles.Symbol).setMargin(QgsLegendStyle.Side.Top, 0.9)
    model = legend.model()
    model.rootGroup().removeAllChildren()
    nodes = [model.rootGroup().addLayer(layer) for layer in layers if layer.customProperty(RESULT_ROLE) != _REPEATED]
    classes = [_classes(model, node) for node in nodes]
    most = max(map(len, classes), default=0)
    while most > _FEWEST_CLASSES and sum(1 + min(most, len(shown)) for shown in classes) > _MOST_LINES:
        most -= 1
    for node, shown in zip(nodes, classes):
        if shown:
            _list_classes(model, node, shown, most)
        else:
            model.rootGroup().removeChildNode(node)
    return legend


def _classes(model: Any, node: Any) -> dict[int, str]:
    """The label of each entry that is worth listing, by its place in the layer's own legend."""
    layer = node.layer()
    if not isinstance(layer, QgsVectorLayer):
        has_values = layer.dataProvider().bandStatistics(1, sampleSize=_CELLS_SAMPLED).elementCount
        entries = model.layerLegendNodes(node) if has_values else []
        # A raster's first entry only names its band.
        return {at: entry.data(0) for at, entry in enumerate(entries) if not isinstance(entry, QgsSimpleLegendNode)}
    renderer = layer.renderer()

    def is_drawn(key: str) -> bool:
        rule = renderer.rootRule().findRuleByKey(key) if isinstance(renderer, QgsRuleBasedRenderer) else None
        return rule is None or (rule.active() and draws_any(layer, rule))

    items = renderer.legendSymbolItems() if layer.featureCount() else []
    return {at: item.label() for at, item in enumerate(items) if is_drawn(item.ruleKey())}


def _list_classes(model: Any, node: Any, classes: dict[int, str], most: int) -> None:
    layer, listed = node.layer(), list(classes)[:most]
    name = layer.name()[:1].upper() + layer.name()[1:]
    if len(classes) > most:
        name += f" ({most} of {len(classes)})"
    node.setCustomProperty("legend/title-label", as_literal(textwrap.fill(name, _LINE_LETTERS)))
    QgsLegendRenderer.setNodeLegendStyle(node, QgsLegendStyle.Style.Subgroup)
    QgsMapLayerLegendUtils.setLegendNodeOrder(node, listed)
    for at in listed:
        QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, at, as_literal(textwrap.fill(classes[at], _LINE_LETTERS)))
    model.refreshLayerLegend(node)
