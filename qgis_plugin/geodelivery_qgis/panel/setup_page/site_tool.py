"""Place sites by clicking the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProject, QgsVectorLayer, QgsVectorLayerUtils
from qgis.gui import QgsMapToolEmitPoint

from ...engine.process import EngineError
from ...inputs.layer_entries import kind_of
from .pickers import SourcePicker


class SiteTool(QgsMapToolEmitPoint):
    """Adds to the chosen sites layer as an unsaved edit, or to a new scratch layer if none is chosen."""

    def add_site(self, picker: SourcePicker, point: Any, kind: str) -> None:
        layer = picker.layer
        if layer is None:
            layer = QgsVectorLayer("Point?crs=EPSG:4326&field=id:string&field=kind:string", "Sites", "memory")
            picker.set_state({"layer_id": QgsProject.instance().addMapLayer(layer).id()})
        columns = picker.state()["columns"]
        id_at, kind_at = (layer.fields().lookupField(columns.get(name, name)) for name in ("id", "kind"))
        if kind_of(layer) != "point" or min(id_at, kind_at) < 0:
            raise EngineError(f"{layer.name()}: sites can be added only to a point layer with id and kind fields.")
        if not (layer.isEditable() or layer.startEditing()):
            layer = _editable_copy(layer, picker)
        taken = {str(value) for value in layer.uniqueValues(id_at)}
        prefix = "" if layer.fields()[id_at].isNumeric() else f"{kind} "
        name = next(name for number in range(1, len(taken) + 2) if (name := f"{prefix}{number}") not in taken)
        shape = QgsGeometry.fromPointXY(self.toLayerCoordinates(layer, point))
        feature = QgsVectorLayerUtils.createFeature(layer, shape, {id_at: name if prefix else int(name), kind_at: kind})
        layer.addFeatures(QgsVectorLayerUtils.makeFeatureCompatible(feature, layer))
        layer.triggerRepaint()


def _editable_copy(layer: Any, picker: SourcePicker) -> Any:
    """A scratch layer with the same features.

    Text files cannot be edited in QGIS, so a scratch copy takes their place.
    """
    copy = layer.materialize(QgsFeatureRequest())
    copy.setName(f"{layer.name()} (edited)")
    copy.setRenderer(layer.renderer().clone())
    picker.set_state({**picker.state(), "layer_id": QgsProject.instance().addMapLayer(copy).id()})
    copy.startEditing()
    return copy
