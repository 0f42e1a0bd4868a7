"""Map layers as entries of a project file's `data` table."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerFeatureSource,
    QgsWkbTypes,
)

from ..engine.process import CancelledError, EngineError, Watch
from .text_files import link_to, position_fields

VIRTUAL = "vrt://"
"""Before a raster's source, it makes GDAL open that raster as a virtual one."""
SOURCES = "Sources: "
Entry = dict[str, Any]

_READ_IN_PLACE = (".gpkg", ".shp", ".geojson", ".json", ".kml", ".kmz", ".fgb")
_KEY = "_fid_"
"""A copy's key column. The engine takes any spelling of `fid` for the feature's id, and a layer may have a `fid`."""


class Snapshot:
    """A layer's features as they stand, unsaved edits too. Take it on the main thread; write it on any."""

    def __init__(self, name: str, layer: Any, features: Any, request: Any = None) -> None:
        self.name, self.features, self.request = name, features, request or QgsFeatureRequest()
        self.fields, self.crs, self.is_spatial = (
            layer.fields(),
            layer.sourceCrs(),
            layer.wkbType() != QgsWkbTypes.Type.NoGeometry,
        )
        self.implied_fields = _implied_fields(layer) if isinstance(layer, QgsVectorLayer) else set()

    def write(self, path: Path, watch: Watch, mapped: Iterable[str] = ()) -> Entry:
        """Copy the features with their ids, so that the engine's messages name the ones that QGIS shows.

        Fields that only repeat the id or the position are left out, unless they are `mapped`.
        """
        left_out = self.implied_fields.difference(mapped)
        kept = [at for at, name in enumerate(self.fields.names()) if name not in left_out]
        fields = QgsFields()
        fields.append(QgsVectorLayer(f"None?field={_KEY}:int8", "", "memory").fields()[0])
        for field in map(self.fields.at, kept):
            # A text field must not be cut to a width that unsaved edits have outgrown.
            fields.append(QgsField(field.name(), field.type()))
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.layerName, options.layerOptions = (
            "GPKG",
            "features",
            [f"FID={_KEY}", "SPATIAL_INDEX=NO"],
        )
        kind = QgsWkbTypes.Type.Unknown if self.is_spatial else QgsWkbTypes.Type.NoGeometry
        path.parent.mkdir(parents=True, exist_ok=True)
        writer = QgsVectorFileWriter.create(str(path), fields, kind, self.crs, QgsCoordinateTransformContext(), options)
        try:
            for feature in self.features.getFeatures(self.request):
                if watch.is_cancelled():
                    raise CancelledError
                copy, shape = QgsFeature(fields), feature.geometry()
                if QgsWkbTypes.isCurvedType(shape.wkbType()):
                    shape.convertToStraightSegment()
                values = feature.attributes()
                copy.setAttributes([feature.id(), *(values[at] for at in kept)])
                copy.setGeometry(shape)
                if not writer.addFeature(copy):
                    raise EngineError(f"{self.name}, feature {feature.id()}: cannot be copied. {writer.errorMessage()}")
        finally:
            del writer  # That closes the file.
        return {"path": str(path), "name": self.name}


def _implied_fields(layer: Any) -> set[str]:
    """Those that the engine does not pass on when it reads the layer's own file."""
    keys = {layer.fields()[at].name() for at in layer.primaryKeyAttributes()}
    return (keys & {"fid"}) | position_fields(layer)


def kind_of(layer: Any) -> str:
    if isinstance(layer, QgsRasterLayer):
        return "raster" if layer.providerType() == "gdal" else ""
    if not isinstance(layer, QgsVectorLayer):
        return ""
    kinds = QgsWkbTypes.GeometryType
    return {kinds.PointGeometry: "point", kinds.LineGeometry: "line", kinds.PolygonGeometry: "polygon"}.get(
        layer.geometryType(), "table"
    )


def source_parts(layer: Any) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source().removeprefix(VIRTUAL))


def is_from_osm_file(layer: Any) -> bool:
    return layer.providerType() == "ogr" and (source_parts(layer).get("path") or "").lower().endswith((".osm", ".pbf"))


def refuse_if_broken(layer: Any) -> None:
    """A layer whose file has gone reads as empty, which for zones would mean an open sky."""
    parts = source_parts(layer)
    path = Path(parts.get("path") or "")
    is_gone = (
        path.is_absolute() and not parts.get("vsiPrefix") and not str(path).startswith("/vsi") and not path.exists()
    )
    if is_gone or not layer.isValid():
        raise EngineError(
            f"{layer.name()}: cannot be read from {path if is_gone else layer.publicSource()}. "
            "Repair the layer's data source, or choose another layer."
        )


def _stated(crs: Any) -> Entry:
    return {"crs": crs.authid() or crs.toWkt()} if crs.isValid() else {}


def extent_entry(extent: Any, crs: Any) -> Entry:
    return {"data": [extent.xMinimum(), extent.yMinimum(), extent.xMaximum(), extent.yMaximum()], **_stated(crs)}


def layer_entry(layer: Any, role: str, selected_only: bool = False, *, links: bool = False) -> Entry:
    """The layer's own file, if that holds just what QGIS shows. Otherwise a snapshot, for `write_snapshots`.

    Text files count only with `links`, for a set-up that is saved and should follow them as they change.
    """
    return {**_whereabouts(layer, role, selected_only, links), **credit_of(layer)}


def credit_of(layer: Any) -> Entry:
    """The rights in a layer's metadata."""
    rights = [line.removeprefix(SOURCES) for line in layer.metadata().rights() if line.strip()]
    return {"credit": "; ".join(rights)} if rights else {}


def _whereabouts(layer: Any, role: str, selected_only: bool, links: bool) -> Entry:
    refuse_if_broken(layer)
    parts = source_parts(layer)
    # The engine would take a relative path from the project file's folder.
    path, inner = Path(parts.get("path") or "").absolute(), parts.get("layerName")
    if is_from_osm_file(layer):
        # QGIS shows such a file without its nodes, its relations and most of its tags.
        if not (selected_only or layer.subsetString()):
            return {"path": str(path), "name": layer.name(), **({} if role == "roads" else {"layer": inner})}
        if role == "roads":
            raise EngineError(
                f"{layer.name()}: roads are read from the whole of {path.name}, so the layer's filter or selection "
                "would be ignored. Remove it, or export those features as a GeoPackage."
            )
    if not isinstance(layer, QgsVectorLayer):
        if layer.providerType() != "gdal" or not path.is_file():
            raise EngineError(f"{layer.name()}: is not a raster file on this computer. Export it as GeoTIFF.")
        part = {"layer" if path.suffix.lower() == ".gpkg" else "variable": inner} if inner else {}
        return {"path": str(path), "name": layer.name(), **_stated(layer.crs()), **part}
    if selected_only and not layer.selectedFeatureCount():
        raise EngineError(
            f"{layer.name()}: no feature is selected. Select some, or switch off 'selected features only'."
        )
    provider = layer.dataProvider()
    as_saved = not (selected_only or layer.isModified() or layer.subsetString()) and provider is not None
    as_saved = as_saved and layer.fields().count() == provider.fields().count()
    if as_saved and links and (link := link_to(layer, path)):
        return link
    if (
        as_saved
        and layer.crs() == provider.crs()
        and layer.providerType() == "ogr"
        and path.suffix.lower() in _READ_IN_PLACE
        and path.is_file()
        and not parts.get("layerId")
        and "geometrytype=" not in layer.source()
    ):
        return {
            "path": str(path),
            "name": layer.name(),
            **({"layer": inner} if inner and path.suffix.lower() == ".gpkg" else {}),
        }
    request = QgsFeatureRequest().setFilterFids(layer.selectedFeatureIds()) if selected_only else None
    return {"snapshot": Snapshot(layer.name(), layer, QgsVectorLayerFeatureSource(layer), request)}


def write_snapshots(data: dict[str, list[Entry]], folder: Path, watch: Watch) -> dict[str, list[Entry]]:
    """The entries, with each snapshot written to a new file in the folder."""

    def written(role: str, entry: Entry) -> Entry:
        if "snapshot" not in entry:
            return entry
        watch.progress(f"Copying {entry['snapshot'].name}", 0.0)
        rest = {key: value for key, value in entry.items() if key != "snapshot"}
        path = unused_path(folder, role, ".gpkg")
        return {**rest, **entry["snapshot"].write(path, watch, entry.get("columns", {}).values())}

    return {role: [written(role, entry) for entry in entries] for role, entries in data.items()}


def unused_path(folder: Path, stem: str, suffix: str) -> Path:
    paths = (folder / f"{stem}-{number}{suffix}" for number in range(1, 1_000_000))
    return next(path for path in paths if not path.exists())
