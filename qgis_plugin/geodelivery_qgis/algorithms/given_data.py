"""The data that an algorithm was given, as entries of a project file's `data` table."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem, QgsRasterLayer

from ..engine.process import EngineError
from ..inputs.layer_entries import (
    VIRTUAL,
    Entry,
    Snapshot,
    credit_of,
    extent_entry,
    is_from_osm_file,
    layer_entry,
    refuse_if_broken,
)
from ..inputs.stored_styles import StyledFile
from ..inputs.text_files import DEGREES
from .parameters import AREA_EXTENT, ROADS_FILE, parameter_name, takes_layer_list


def with_rasters_opened(values: dict[str, Any], roles: list[dict[str, Any]]) -> dict[str, Any]:
    """The values with each raster of a GeoPackage as a layer.

    Given the source of a GeoPackage's raster, Processing would open nothing, or the file's first vector layer.
    """
    values = dict(values)
    for role in roles:
        name = parameter_name(role["name"])
        if "raster" in role["takes"] and (given := values.get(name)):
            values[name] = [_opened(one, role["name"]) for one in (given if isinstance(given, list) else [given])]
    return values


def _opened(given: Any, role: str) -> Any:
    """A whole result that is given as a cost stands for its cost surface, as in a project file."""
    if isinstance(given, str) and given.removeprefix(VIRTUAL).startswith("GPKG:"):
        return QgsRasterLayer(given, given.rpartition(":")[2], "gdal")
    if role == "cost" and isinstance(given, str) and given.lower().endswith(".gpkg") and Path(given).is_file():
        file = StyledFile(Path(given).absolute())
        return file.raster("cost") if "cost" in file.rasters else given
    return given


def given_data(algorithm: Any, roles: list[dict[str, Any]], values: dict[str, Any], context: Any) -> dict[str, Any]:
    """Call it on the main thread, where layers may be touched."""
    values = with_rasters_opened(values, roles)
    data = {
        role["name"]: _entries(algorithm, role, values, context)
        for role in roles
        if values.get(parameter_name(role["name"]))
    }
    if values.get(ROADS_FILE) and algorithm.parameterDefinition(ROADS_FILE):
        if "roads" in data:
            raise EngineError("Give the roads as a layer or as a file, and not both.")
        data["roads"] = [{"path": str(Path(algorithm.parameterAsFile(values, ROADS_FILE, context)).absolute())}]
    if values.get(AREA_EXTENT) and algorithm.parameterDefinition(AREA_EXTENT):
        if "area" in data:
            raise EngineError("Give the area as a layer or as an extent, and not both.")
        crs = algorithm.parameterAsExtentCrs(values, AREA_EXTENT, context)
        crs = crs if crs.isValid() else QgsCoordinateReferenceSystem(DEGREES)
        data["area"] = [extent_entry(algorithm.parameterAsExtent(values, AREA_EXTENT, context), crs)]
    return data


def _entries(algorithm: Any, role: dict[str, Any], values: dict[str, Any], context: Any) -> list[Entry]:
    """A zone layer that failed to load must never pass for no zones."""
    name = parameter_name(role["name"])
    value = values[name]
    if takes_layer_list(role):
        layers = algorithm.parameterAsLayerList(values, name, context)
        if len(layers) < (len(value) if isinstance(value, list) else 1):
            raise EngineError(algorithm.invalidSourceError(values, name))
        return [layer_entry(layer, role["name"]) for layer in layers]
    if (layer := algorithm.parameterAsVectorLayer(values, name, context)) is not None:
        refuse_if_broken(layer)
        if role["name"] == "roads" and is_from_osm_file(layer):
            return [layer_entry(layer, "roads", getattr(value, "selectedFeaturesOnly", False))]
    if (source := algorithm.parameterAsSource(values, name, context)) is None:
        raise EngineError(algorithm.invalidSourceError(values, name))
    snapshot = Snapshot(source.sourceName(), source if layer is None else layer, source)
    return [{"snapshot": snapshot, **({} if layer is None else credit_of(layer))}]
