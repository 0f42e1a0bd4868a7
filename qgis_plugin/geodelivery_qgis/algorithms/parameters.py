"""Entries of the engine's schema as Processing parameters, and their values back."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)

from ..engine.panel_wording import setting_label, title
from ..inputs import cost_factors

ROADS_FILE = "ROADS_FILE"
AREA_EXTENT = "AREA_EXTENT"
FACTORS = "FACTORS"
ONCE_ALIKE = ("plan", "retime", "replan", "paths", "robust", "sweep", "compare", "front")
"""These were released with every setting and role as a parameter, and a plan's figures. Models may name any of them."""

_IN_VIEW = dict.fromkeys(("surface", "reach", "corridors"), (*cost_factors.ROLES, "area")) | {
    "locate": ("candidates", "population"),
    "year": ("history",),
    "exposure": ("population", "districts"),
}
"""The roles that an algorithm shows beside the common ones."""
_OF_THE_AIR = ("surface", "reach", "corridors", "paths")
_SELDOM_TYPED = ("drone.power.", "drone.carrier_cm", "drone.payload_exponent", "air.spot_within_m", "geocoder.")
"""The analyses of the air read these too, but leave them out of their dialogs to keep those short."""
_NUMBERS = {"integer": "Integer", "number": "Double"}


def parameter_name(key: str) -> str:
    return key.upper().replace(".", "_").replace("_FILE", "")


def _helped(parameter: Any, text: str, advanced: bool = False) -> Any:
    parameter.setHelp(text)
    if advanced:
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def takes_layer_list(role: dict[str, Any]) -> bool:
    """Whether a role needs a list of layers. Processing has no other parameter that takes both rasters and vectors."""
    return role["several"] or "raster" in role["takes"]


def project_parameters(schema: dict[str, Any], command: dict[str, Any]) -> Iterator[tuple[Any, bool]]:
    """Each parameter that stands for a part of a project file, and whether the command reads that."""
    own_roles = _IN_VIEW.get(command["name"], ())
    for role in schema["roles"]:
        name = role["name"]
        in_view = role["common"] or name in own_roles
        beside = {"roads": _roads_file_parameter, "area": _extent_parameter, "population": _factors_parameter}
        for parameter in (_role_parameter(role), *([beside[name]()] if name in beside else [])):
            yield _helped(parameter, parameter.help(), not in_view), name in command["roles"]
    for entry in schema["settings"]:
        parameter = _setting_parameter(entry)
        is_seldom_typed = command["name"] in _OF_THE_AIR and entry["key"].startswith(_SELDOM_TYPED)
        yield hidden(parameter) if is_seldom_typed else parameter, entry["key"] in command["keys"]


def hidden(parameter: Any) -> Any:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagHidden)
    return parameter


def _role_parameter(role: dict[str, Any]) -> Any:
    name, label, kinds = parameter_name(role["name"]), title(role["name"]), QgsProcessing.SourceType
    if takes_layer_list(role):
        kind = kinds.TypeMapLayer if "raster" in role["takes"] else kinds.TypeVectorAnyGeometry
        kind = kinds.TypeRaster if list(role["takes"]) == ["raster"] else kind
        parameter = QgsProcessingParameterMultipleLayers(name, label, kind, optional=True)
    else:
        parameter = QgsProcessingParameterFeatureSource(name, label, [kinds.TypeVector], optional=True)
    return _helped(parameter, role["description"])


def _extent_parameter() -> Any:
    parameter = QgsProcessingParameterExtent(AREA_EXTENT, "Or the area as an extent", optional=True)
    return _helped(parameter, "A rectangle, such as that of the map view.")


def _factors_parameter() -> Any:
    parameter = QgsProcessingParameterMatrix(FACTORS, "Table of factors", 1, False, cost_factors.HEADERS, optional=True)
    return _helped(
        parameter,
        "A row for each factor that needs a weight or other options. Its first cell has the name of a cost layer, "
        "that layer's number among the costs, or the word population. The project file's factors count too.",
    )


def _roads_file_parameter() -> Any:
    parameter = QgsProcessingParameterFile(
        ROADS_FILE,
        "Or roads from an OpenStreetMap extract (.pbf)",
        optional=True,
        fileFilter="Road networks (*.pbf *.osm *.gz *.bz2 *.graphml);;All files (*)",
    )
    return _helped(parameter, "An .osm.pbf, .osm or GraphML file. It need not be on the map.")


def _setting_parameter(entry: dict[str, Any]) -> Any:
    """The parameter for a setting. It has no default, so that leaving it empty leaves the project file's value."""
    label = setting_label(entry)
    if entry["unit"]:
        label += f", {entry['unit']}"
    choices = ["true", "false"] if entry["type"] == "boolean" else entry["choices"]
    parameter = _value_parameter(parameter_name(entry["key"]), label, {**entry, "default": None, "choices": choices})
    default = "" if entry["default"] in (None, []) else f" Default: {entry['default']}."
    return _helped(parameter, entry["description"] + default, not entry["common"])


def option_parameter(option: dict[str, Any]) -> Any:
    name, label = parameter_name(option["name"]), title(option["name"])
    if option["name"] == "output":
        is_geopackage = str(option["default"]).endswith(".gpkg")
        parameter = QgsProcessingParameterFileDestination(
            name, label, "GeoPackage (*.gpkg)" if is_geopackage else "All files (*)"
        )
    elif option["name"] == "folder" and option["default"] == ".":
        parameter = QgsProcessingParameterFile(name, label, QgsProcessingParameterFile.Behavior.Folder)
    elif option["name"] == "folder":
        parameter = QgsProcessingParameterFolderDestination(name, label)
    elif option["type"] == "path":
        parameter = QgsProcessingParameterFile(
            name, label, optional=option["name"] == "project_file" or not option["required"]
        )
    else:
        parameter = _value_parameter(name, label, option)
    return _helped(parameter, option["description"])


def _value_parameter(name: str, label: str, entry: dict[str, Any]) -> Any:
    default, optional = entry["default"], not entry.get("required")
    if entry["choices"]:
        return QgsProcessingParameterEnum(
            name, label, entry["choices"], False, default, optional, usesStaticStrings=True
        )
    if entry["type"] == "boolean":
        return QgsProcessingParameterBoolean(name, label, default)
    if entry["type"] in _NUMBERS:
        kind = getattr(QgsProcessingParameterNumber.Type, _NUMBERS[entry["type"]])
        return QgsProcessingParameterNumber(name, label, kind, default, optional)
    return QgsProcessingParameterString(name, label, default, optional=optional)


def value_of(algorithm: Any, entry: dict[str, Any], name: str, values: dict[str, Any], context: Any) -> Any:
    """A parameter's value, or None if it was left empty. Lists have semicolons between their items."""
    kind = algorithm.parameterDefinition(name).type()
    if kind == "boolean":
        return algorithm.parameterAsBoolean(values, name, context)
    if kind in ("fileDestination", "folderDestination"):
        return algorithm.parameterAsFileOutput(values, name, context)
    text = algorithm.parameterAsString(values, name, context).strip()
    if not text:
        return None
    if kind == "number":
        return int(float(text)) if entry["type"] == "integer" else float(text)
    if entry["type"] == "array" or entry.get("multiple"):
        return [item.strip() for item in text.split(";") if item.strip()]
    return text
