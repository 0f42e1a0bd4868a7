"""Read a result's GeoPackage as styled layers, or find those again in a saved QGIS project."""

from __future__ import annotations

import uuid
from pathlib import Path
from typing import Any

from qgis.core import QgsProject, QgsRasterLayer

from ..engine.process import EngineError
from ..inputs.stored_styles import StyledFile
from .editing import offer_choices, why_not_editable
from .layer_views import split, unserved_view
from .result import AT_THRESHOLD, RESULT_MARK, RESULT_ROLE, RESULT_TEXT, Result, plain

_BY_VEHICLE = ("isochrones", "service_areas")


def _summary_row(layer: Any) -> dict[str, Any]:
    feature = next(layer.getFeatures(), None) if layer is not None and layer.isValid() else None
    if feature is None or "settings" not in layer.fields().names():
        return {}
    return {name: plain(feature[name]) for name in layer.fields().names()}


def read_result(path: Path, text: str = "") -> Result:
    """Each layer, table and raster with its stored style. They are not on the map yet."""
    file = StyledFile(path)
    layers = {name: layer for name in file.vectors if (layer := file.vector(name)).isValid()}
    summary = _summary_row(layers.get("summary"))
    if not summary:
        raise EngineError(f"{path.name} is not a result of geodelivery. Choose a GeoPackage that it wrote.")
    result = Result(layers, summary, {name: layer for name in file.rasters if (layer := file.raster(name)).isValid()})
    _add_views(result)
    if result.is_plan and not why_not_editable(result):
        offer_choices(result)
    mark = uuid.uuid4().hex
    for name, layer in (*layers.items(), *result.rasters.items()):
        layer.setCustomProperty(RESULT_MARK, mark)
        layer.setCustomProperty(RESULT_ROLE, name)
    for layer in result.rasters.values():
        layer.setName(layer.metadata().title() or layer.name())
    layers["summary"].setCustomProperty(RESULT_TEXT, text)
    return result


def _add_views(result: Result) -> None:
    """Add the orders left out, and split each layer whose rows would bury each other."""
    layers = result.layers
    if result.is_plan or result.counts_reachable:
        name = "unserved" if result.is_plan else "not by drone"
        if (unserved := unserved_view(layers["deliveries"], name, "changes" in layers)).featureCount():
            layers["unserved"] = unserved
    for name, layer in list(layers.items()):
        columns = layer.fields().names()
        if result.summary.get("task") == "reach" and name in _BY_VEHICLE:
            for vehicle, part in split(layers.pop(name), "by").items():
                part.setName(f"{layer.name()} by {vehicle}")
                layers[f"{name}_by_{vehicle}"] = part
        elif "thresholds" in layers and name.startswith("threshold_") and "threshold" in columns:
            for threshold, part in split(layers.pop(name), "threshold").items():
                part.setName(f"{layer.name().removeprefix('threshold ')} at {100 * threshold:g}%")
                layers[f"{name.removeprefix('threshold_')}{AT_THRESHOLD}{threshold!r}"] = part


def find_result(mark: Any) -> Result | None:
    """The result in the QGIS project that has this mark, if its file is still there."""
    layers: dict[str, Any] = {}
    rasters: dict[str, Any] = {}
    for layer in QgsProject.instance().mapLayers().values():
        if mark and layer.customProperty(RESULT_MARK) == mark and layer.isValid():
            (rasters if isinstance(layer, QgsRasterLayer) else layers)[layer.customProperty(RESULT_ROLE)] = layer
    summary = _summary_row(layers.get("summary"))
    return Result(layers, summary, rasters) if summary else None
