"""A result in the Layers panel: the order of its layers, and which of them show at first."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsProject

from .result import AT_THRESHOLD, RESULT_MARK, Result

_TOP_DOWN = (
    *(
        "conflicts",
        "attempts",
        "geocoded",
        "unserved",
        "sites",
        "stops",
        "deliveries",
        "spots",
        "demand",
        "drives",
        "flights",
        "network",
        "paths",
    ),
    *("isochrones_by_drone", "isochrones_by_truck", "study_area", "no_fly"),
)
_OF_ONE_PLAN = ("conflicts", "attempts", "unserved", "stops", "deliveries", "drives", "flights", "no_fly", "footprints")
_BOTTOM = "nearby_roads"
_EXPANDED = ("deliveries", "demand", "sites", "drives", "no_fly", "isochrones_by_drone", "isochrones_by_truck")
_OFF_AT_FIRST = ("isochrones_by_truck", "service_areas_by_drone", "service_areas_by_truck")
_RASTERS_FIRST = ("cost", "overflights", "time_s", "truck_time_s", "saved_s", "nearest", "energy_wh")


def add_group(result: Result, name: str = "") -> None:
    """Add a result above all else. Earlier results stay, switched off."""
    root = QgsProject.instance().layerTreeRoot()
    for earlier in root.findGroups():
        if earlier.customProperty(RESULT_MARK):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    group = QgsLayerTreeGroup(name or _group_name(result))
    group.setCustomProperty(RESULT_MARK, result.mark)
    home = _add_layers(group, result)
    if result.rasters:
        rasters = _subgroup(home, "rasters")
        for role in sorted(result.rasters, key=lambda role: _rank(role, _RASTERS_FIRST)):
            _add(rasters, result.rasters[role]).setExpanded(len(rasters.children()) == 1)
        rasters.setIsMutuallyExclusive(True, 0)
    root.insertChildNode(0, group)


def _add_layers(group: Any, result: Result) -> Any:
    """Add a result's layers to its group.

    Returns the group of the result's own plan. A robust study has others too, and shows one at a time.
    """
    thresholds = sorted({role.partition(AT_THRESHOLD)[2] for role in result.layers} - {""}, key=float)
    ordered = sorted(result.layers.items(), key=_depth)
    if thresholds:
        ordered.sort(key=lambda named: named[0] != "sites")
    branches: dict[str, Any] = {}
    for key, layer in ordered:
        role, _, threshold = key.partition(AT_THRESHOLD)
        is_in_a_branch = bool(thresholds) and role in _OF_ONE_PLAN
        if is_in_a_branch and not branches:
            branches = _branches(group, thresholds)
        node = _add(branches[threshold] if is_in_a_branch else group, layer)
        node.setExpanded(role in _EXPANDED)
        node.setItemVisibilityChecked(_shows_at_first(role, result))
    if not branches:
        return group
    branches[""].parent().setIsMutuallyExclusive(True, 0)
    return branches[""]


def _shows_at_first(role: str, result: Result) -> bool:
    """Whether a layer is switched on at first.

    Footprints, and the outlines of several corridors, would hide the raster that explains them.

    The addresses show if some need the user's hand.
    """
    if role == "footprints":
        return not result.rasters
    if role == "geocoded":
        return bool(result.summary.get("unlocated"))
    if role == "corridors":
        return result.layers[role].featureCount() == 1
    return role not in _OFF_AT_FIRST


def _branches(group: Any, thresholds: list[str]) -> dict[str, Any]:
    plans = _subgroup(group, "plans")
    names = {"": "chosen plan"} | {threshold: f"threshold {100 * float(threshold):g}%" for threshold in thresholds}
    branches = {threshold: _subgroup(plans, name) for threshold, name in names.items()}
    for branch in branches.values():
        branch.setExpanded(False)
    return branches


def _subgroup(parent: Any, name: str) -> Any:
    group = parent.addGroup(name)
    group.setCustomProperty(RESULT_MARK, parent.customProperty(RESULT_MARK))
    return group


def _add(group: Any, layer: Any) -> Any:
    return group.addLayer(QgsProject.instance().addMapLayer(layer, False))


def _group_name(result: Result) -> str:
    name = result.path.stem.replace("-", " ").capitalize()
    return f"{name} ({result.summary['mode']})" if result.is_plan else name


def _rank(name: str, order: tuple[str, ...]) -> int:
    return (*order, name).index(name)


def _depth(named: tuple[str, Any]) -> tuple[bool, bool, int, str]:
    key, layer = named
    return key == _BOTTOM, not layer.isSpatial(), _rank(key.partition(AT_THRESHOLD)[0], _TOP_DOWN), key
