"""A print layout of a result: an A4 page with its map, a title, a legend, a scale bar and the credits."""

from __future__ import annotations

import itertools
from typing import Any

from qgis.core import (
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsPrintLayout,
    QgsProject,
    QgsUnitTypes,
)

from ..engine.panel_wording import title
from ..engine.process import EngineError
from ..inputs.layer_entries import SOURCES
from ..results.headline_figures import at_threshold, headline
from ..results.result import AT_THRESHOLD, RESULT_MARK, RESULT_ROLE, Result
from .labels import as_literal, set_text_size, text_format
from .legend import legend_of

_TITLES = {
    "surface": "Cost surface",
    "paths": "Flight paths",
    "reach": "Reach from the sites",
    "locate": "Where the bases should go",
    "year": "A year with drones",
    "exposure": "Who lives under the flights",
}
_WIDE = {
    "title": (10, 8, 277, 10),
    "headline": (10, 18, 277, 7),
    "map": (10, 26, 212, 155),
    "legend": (225, 25, 64, 164),
    "credits": (10, 191, 277, 12),
    "scale": (10, 182, 60, 8),
}
"""Left, top, width and height of each item on a page that lies on its side, in mm."""
_UPRIGHT = {
    "title": (10, 8, 190, 10),
    "headline": (10, 18, 190, 9),
    "map": (10, 27, 190, 175),
    "legend": (9, 211, 190, 68),
    "credits": (10, 281, 190, 12),
    "scale": (10, 203, 60, 8),
}
_MARGIN = 1.08


def add_layout(result: Result, left_out: set[str]) -> Any:
    """Add a print layout of a result to the project.

    It shows the result's layers that are switched on, over any others whose ids are not `left_out`.
    """
    project, extent = QgsProject.instance(), result.extent()
    of_result, others = _layers_on_show(result, left_out)
    if not of_result or extent is None:
        raise EngineError("None of the result's layers is switched on. Tick those that the page should show.")
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    is_upright = extent.height() > extent.width()
    layout.pageCollection().page(0).setPageSize(QgsLayoutSize(210, 297) if is_upright else QgsLayoutSize(297, 210))
    name = _TITLES.get(result.task) or title(result.task or "delivery plan")
    names = (f"{name}, {result.path.stem}" + f" ({count})" * (count > 1) for count in itertools.count(1))
    layout.setName(next(name for name in names if project.layoutManager().layoutByName(name) is None))

    view = _place(layout, QgsLayoutItemMap(layout), "map")
    view.setCrs(extent.crs())
    view.setLayers([*of_result, *others])
    view.setKeepLayerSet(True)
    view.zoomToExtent(extent.scaled(_MARGIN))
    view.setFrameEnabled(True)
    view.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
    _add_label(layout, "title", name, 20)
    threshold = max(layer.customProperty(RESULT_ROLE).partition(AT_THRESHOLD)[2] for layer in of_result)
    _add_label(layout, "headline", at_threshold(result, float(threshold)) if threshold else headline(result), 10)
    _add_label(layout, "credits", _credits(result, others), 7)
    _place(layout, legend_of(layout, view, of_result, columns=3 if is_upright else 1), "legend")
    _add_scale_bar(layout, view)
    project.layoutManager().addLayout(layout)
    return layout


def _layers_on_show(result: Result, left_out: set[str]) -> tuple[list[Any], list[Any]]:
    """The result's and the others, each from the top down. The result's group as a whole may be switched off."""
    of_result, others = [], []
    for node in QgsProject.instance().layerTreeRoot().findLayers():
        layer = node.layer()
        if layer is None or not layer.isSpatial():
            continue
        if layer.customProperty(RESULT_MARK) == result.mark:
            of_result += [layer] * _is_on_in_its_group(node)
        elif node.isVisible() and not layer.customProperty(RESULT_MARK) and layer.id() not in left_out:
            others.append(layer)
    return of_result, others


def _is_on_in_its_group(node: Any) -> bool:
    while node.parent() is not None and node.parent().customProperty(RESULT_MARK):
        if not node.itemVisibilityChecked():
            return False
        node = node.parent()
    return True


def _credits(result: Result, layers: list[Any]) -> str:
    """Those of the result's sources, and of each other layer on the page."""
    lines = [result.summary.get("credits")]
    for layer in layers:
        about = layer.serverProperties()
        lines += [*layer.metadata().rights(), (about if hasattr(about, "attribution") else layer).attribution()]
    parts = (part.strip() for line in filter(None, lines) for part in line.removeprefix(SOURCES).split("; "))
    sources = "; ".join(dict.fromkeys(filter(None, parts)))
    return f"{SOURCES}{sources}. " * bool(sources) + "Made with geodelivery and QGIS."


def _place(layout: Any, item: Any, name: str) -> Any:
    page = layout.pageCollection().page(0).pageSize()
    left, top, width, height = (_UPRIGHT if page.height() > page.width() else _WIDE)[name]
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptResize(QgsLayoutSize(width, height))
    item.attemptMove(QgsLayoutPoint(left, top))
    return item


def _add_label(layout: Any, name: str, text: str, size_pt: float) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(as_literal(text))
    set_text_size(label, size_pt, is_bold=name == "title")
    _place(layout, label, name)


def _add_scale_bar(layout: Any, view: Any) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(view)
    bar.setStyle("Single Box")
    units = QgsUnitTypes.DistanceUnit
    is_wide = view.scale() > 25_000  # Then a quarter of the map is over a kilometre.
    bar.applyDefaultSize(units.DistanceKilometers if is_wide else units.DistanceMeters)
    bar.setNumberOfSegmentsLeft(0)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(text_format(8))
    bar.setBoxContentSpace(0.5)
    _place(layout, bar, "scale").resizeToMinimumWidth()
