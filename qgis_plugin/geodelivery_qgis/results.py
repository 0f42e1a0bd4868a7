"""Load a result's GeoPackage as a styled group, and set the Temporal Controller to its day."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDateTimeRange,
    QgsInterval,
    QgsPalLayerSettings,
    QgsProject,
    QgsProviderRegistry,
    QgsTemporalNavigationObject,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QDateTime, Qt

RESULT_MARK = "geodelivery/result"

_TOP_DOWN = ("conflicts", "attempts", "sites", "stops", "deliveries", "drives", "flights", "paths")
_FRAMES = 240


def result_layers(path: Path) -> dict[str, Any]:
    """Each layer and table with its stored style, from the top of the map down."""
    names = [
        part.name()
        for part in QgsProviderRegistry.instance().querySublayers(str(path))
        if part.name() != "layer_styles"
    ]
    layers = {}
    for name in sorted(names, key=lambda name: (*_TOP_DOWN, name).index(name)):
        layer = layers[name] = QgsVectorLayer(f"{path}|layername={name}", name.replace("_", " "), "ogr")
        layer.loadDefaultStyle()  # Only a second reading switches the time on.
        layer.setCustomProperty(RESULT_MARK, True)
    return layers


def load_group(path: Path, name: str) -> dict[str, Any]:
    """Add a result above all else. Earlier results stay, switched off."""
    project, layers = QgsProject.instance(), result_layers(path)
    for earlier in project.layerTreeRoot().findGroups():
        if earlier.customProperty(RESULT_MARK):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    group = project.layerTreeRoot().insertGroup(0, name)
    group.setCustomProperty(RESULT_MARK, True)
    if "deliveries" in layers and (unserved := _unserved(layers["deliveries"], "changes" in layers)).featureCount():
        layers = {"unserved": unserved, **layers}
    for layer in sorted(layers.values(), key=lambda layer: not layer.isSpatial()):
        node = group.addLayer(project.addMapLayer(layer, False))
        node.setExpanded(layer.name() in ("deliveries", "sites", "drives", "no fly"))
    return layers


def _unserved(deliveries: Any, is_replanned: bool) -> Any:
    layer = deliveries.clone()
    layer.setName("unserved, with reasons")
    layer.setSubsetString('"reason" is not null' + ' and "event" is null' * is_replanned)
    labels, text = QgsPalLayerSettings(), QgsTextFormat()
    text.setSize(8)
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    labels.fieldName, labels.isExpression, labels.dist = 'wordwrap("id" || \': \' || "reason", 36)', True, 2
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return layer


def set_day(canvas: Any, summary: dict[str, Any]) -> None:
    """The styles count from the plan's local start, or from the year 2000 if it has none."""
    start = QDateTime.fromString((summary.get("start_time") or "2000-01-01T00:00:00")[:19], Qt.DateFormat.ISODate)
    day = QgsDateTimeRange(start, start.addSecs(int(summary["makespan_s"]) + 1))
    QgsProject.instance().timeSettings().setTemporalRange(day)
    controller = canvas.temporalController()
    if isinstance(controller, QgsTemporalNavigationObject):
        controller.setTemporalExtents(day)
        controller.setFrameDuration(QgsInterval(max(1, round(summary["makespan_s"] / _FRAMES))))
        controller.setFramesPerSecond(8)


def play(canvas: Any, playing: bool) -> None:
    controller = canvas.temporalController()
    modes = QgsTemporalNavigationObject.NavigationMode
    controller.setNavigationMode(modes.Animated if playing else modes.NavigationOff)
    controller.rewindToStart()
    controller.playForward() if playing else controller.pause()
