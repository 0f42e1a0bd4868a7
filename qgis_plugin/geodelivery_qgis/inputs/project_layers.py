"""Put the data of a project file on the map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsColorRampShader,
    QgsCoordinateReferenceSystem,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from .layer_entries import Entry, kind_of
from .stored_styles import raster_source
from .text_files import points_layer

_TOP_DOWN = ("sites", "deliveries", "area", "zones", "highways", "roads", "cost", "population", "weather")
_OFF_AT_FIRST = ("cost", "population")
"""They may cover the whole map, and a cost surface shows them better."""
_SYMBOLS = {
    "roads": (QgsLineSymbol, {"color": "190,190,190", "width": "0.15"}),
    "highways": (QgsLineSymbol, {"color": "120,120,120", "width": "0.4", "line_style": "dash"}),
    "zones": (QgsFillSymbol, {"color": "229,57,53,20", "outline_color": "229,57,53"}),
    "area": (QgsFillSymbol, {"style": "no", "outline_color": "60,60,60", "outline_style": "dash"}),
    "sites": (QgsMarkerSymbol, {"name": "square", "color": "255,179,0", "size": "2.2"}),
    "deliveries": (QgsMarkerSymbol, {"color": "90,90,90", "outline_color": "white", "size": "1.8"}),
}
_SYMBOL_OF = {"point": QgsMarkerSymbol, "line": QgsLineSymbol, "polygon": QgsFillSymbol}


def open_data(data: dict[str, list[Entry]], group_name: str) -> dict[str, list[dict[str, Any]]]:
    """The pickers' state for a project file's data. What QGIS can draw becomes a layer; the rest stays a file."""
    project = QgsProject.instance()
    group = project.layerTreeRoot().insertGroup(0, group_name)
    state: dict[str, list[dict[str, Any]]] = {}
    for role in sorted(data, key=lambda role: (*_TOP_DOWN, role).index(role)):
        states = state[role] = []
        for entry in data[role]:
            in_the_form: Entry = {key: entry[key] for key in ("columns", "ignore") if key in entry}
            states.append({**in_the_form, "entry": {key: entry[key] for key in entry if key not in in_the_form}})
            layer = _layer(role, entry) if "path" in entry and role in _TOP_DOWN else None
            if layer is not None and layer.isValid() and layer.crs().isValid():
                _style(role, layer)
                _credit(layer, entry)
                group.addLayer(project.addMapLayer(layer, False)).setItemVisibilityChecked(role not in _OFF_AT_FIRST)
                states[-1]["layer_id"] = layer.id()
    group.setExpanded(False)
    if not group.children():
        project.layerTreeRoot().removeChildNode(group)
    return state


def zoom_to(canvas: Any, layer: Any, choose_crs: bool) -> None:
    if layer is None:
        return
    if choose_crs and layer.crs().isGeographic():
        middle = layer.extent().center()
        utm_zone = (32601 if middle.y() > 0 else 32701) + int(middle.x() + 180) // 6 % 60
        QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(f"EPSG:{utm_zone}"))
    canvas.setExtent(canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()).scaled(1.15))
    canvas.refresh()


def _layer(role: str, entry: Entry) -> Any:
    path = Path(entry["path"])
    name, suffix = entry.get("name") or path.stem, path.suffix.lower()
    if suffix in (".tif", ".tiff"):
        return QgsRasterLayer(str(path), name)
    if suffix == ".gpkg" and _is_for_a_raster(path, entry.get("layer")):
        return QgsRasterLayer(raster_source(path, entry["layer"]), name) if entry.get("layer") else None
    if suffix in (".gpkg", ".shp", ".geojson", ".fgb"):
        layer = QgsVectorLayer(f"{path}|layername={entry['layer']}" if entry.get("layer") else str(path), name, "ogr")
        # With several layers and none named, only the engine can say what is meant.
        return layer if entry.get("layer") or (layer.isValid() and len(layer.dataProvider().subLayers()) <= 1) else None
    if suffix == ".csv" and path.is_file():
        return points_layer(entry, name)
    return None


def _is_for_a_raster(path: Path, table: str | None) -> bool:
    """Whether a GeoPackage's table is a raster. With none named, whether any is."""
    parts = QgsProviderRegistry.instance().querySublayers(str(path))
    return any(part.providerKey() == "gdal" and table in (None, part.name()) for part in parts)


def _credit(layer: Any, entry: Entry) -> None:
    if entry.get("credit"):
        metadata = layer.metadata()
        metadata.setRights([entry["credit"]])
        layer.setMetadata(metadata)


def _style(role: str, layer: Any) -> None:
    if isinstance(layer, QgsRasterLayer):
        highest = max(1.0, layer.dataProvider().bandStatistics(1, sampleSize=250_000).maximumValue)
        ramp, shader = QgsColorRampShader(0, highest), QgsRasterShader()
        steps = ((0.15 * highest, 0), (highest, 70))
        ramp.setColorRampItemList(
            [QgsColorRampShader.ColorRampItem(value, QColor(92, 107, 192, alpha)) for value, alpha in steps]
        )
        shader.setRasterShaderFunction(ramp)
        layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader))
    elif (
        role in _SYMBOLS
        and _SYMBOL_OF.get(kind_of(layer)) is _SYMBOLS[role][0]
        and layer.renderer().type() == "singleSymbol"
    ):
        layer.renderer().setSymbol(_SYMBOLS[role][0].createSimple(_SYMBOLS[role][1]))
