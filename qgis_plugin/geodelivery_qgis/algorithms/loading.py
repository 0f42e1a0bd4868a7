"""Have Processing load a result as the panel does: as one group, in order."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsVectorLayer

from ..results.layer_tree import add_group
from ..results.reading import read_result

_PATH = "geodelivery/path"
_TEXT = "geodelivery/answer"


class _Grouper(QgsProcessingLayerPostProcessorInterface):
    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        add_group(read_result(Path(layer.customProperty(_PATH)), layer.customProperty(_TEXT)))
        context.project().removeMapLayer(layer.id())


_groupers: list[_Grouper] = []
"""QGIS calls each after its algorithm has gone, and keeps no Python object alive for that."""


def load_on_completion(path: Path, text: str, context: Any) -> None:
    """QGIS 3.22 loads layers in no order and no group. So it gets one stand-in, which is then swapped for the group."""
    stand_in = QgsVectorLayer("None", path.stem, "memory")
    stand_in.setCustomProperty(_PATH, str(path))
    stand_in.setCustomProperty(_TEXT, text)
    _groupers.append(_Grouper())
    details = QgsProcessingContext.LayerDetails(path.stem, context.project(), "")
    details.setPostProcessor(_groupers[-1])
    context.addLayerToLoadOnCompletion(context.temporaryLayerStore().addMapLayer(stand_in).id(), details)
