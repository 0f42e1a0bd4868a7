"""The layers and rasters of a result's GeoPackage, with the styles and descriptions that it holds for them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProviderRegistry, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtXml import QDomDocument

_STYLES = "layer_styles"
_MAKER = "geodelivery"


def vector_source(path: Path, table: str) -> str:
    return f"{path}|layername={table}"


def raster_source(path: Path, table: str) -> str:
    return f"GPKG:{path}:{table}"


class StyledFile:
    """A result's GeoPackage with its styles.

    `vectors` are the names of its layers and tables. `rasters` has the table of each of our rasters, by its name.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        parts = QgsProviderRegistry.instance().querySublayers(str(path))
        self.vectors = [part.name() for part in parts if part.providerKey() == "ogr" and part.name() != _STYLES]
        self._ours: dict[str, str] = {}
        self._defaults: dict[str, str] = {}
        styles = QgsVectorLayer(vector_source(path, _STYLES), "", "ogr") if parts else None
        for row in styles.getFeatures() if styles is not None and styles.isValid() else ():
            if row["styleName"] == _MAKER:
                self._ours[row["f_table_name"]] = row["styleQML"]
            if row["useAsDefault"]:
                self._defaults[row["f_table_name"]] = row["styleQML"]
        tables = [part.name() for part in parts if part.providerKey() == "gdal" and part.name() in self._ours]
        # A raster has the prefix where a layer of the user's had taken its name.
        self.rasters = {table.removeprefix(f"{_MAKER}_"): table for table in tables}

    def vector(self, name: str) -> Any:
        layer = QgsVectorLayer(vector_source(self.path, name), name.replace("_", " "), "ogr")
        if layer.isValid():
            layer.loadDefaultStyle()  # Only a second reading switches the time on.
            self._describe(layer, name)
        return layer

    def raster(self, name: str) -> Any:
        """A raster as a styled layer. QGIS 3.22 does not look for a raster's style in its GeoPackage."""
        table = self.rasters[name]
        layer = QgsRasterLayer(raster_source(self.path, table), name, "gdal")
        if layer.isValid():
            layer.importNamedStyle(_document(self._defaults.get(table, self._ours[table])))
            self._describe(layer, table)
        return layer

    def _describe(self, layer: Any, table: str) -> None:
        """Give a layer its title and its credits. No QGIS reads the title and the credits that come with a style."""
        about = _document(self._ours.get(table, "")).documentElement().firstChildElement("resourceMetadata")
        if not about.isNull():
            metadata = layer.metadata()
            metadata.setTitle(about.firstChildElement("title").text())
            metadata.setAbstract(about.firstChildElement("abstract").text())
            metadata.setRights(list(filter(None, [about.firstChildElement("rights").text()])))
            layer.setMetadata(metadata)


def _document(text: str) -> Any:
    document = QDomDocument()
    document.setContent(text)
    return document
