"""A result of the engine, as the layers and rasters that QGIS has of it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsRectangle, QgsReferencedRectangle

from ..inputs.layer_entries import source_parts

RESULT_MARK = "geodelivery/result"
"""A property of a result's group and layers. Its value tells one result from another."""
RESULT_ROLE = "geodelivery/layer"
"""A property of a result's layers: the name that each has in its `Result`."""
AT_THRESHOLD = " at threshold "

WARNING = "Warning: "

RESULT_TEXT = "geodelivery/text"
_FRAMED = (
    "study_area",
    "demand",
    "sites",
    "deliveries",
    "drives",
    "flights",
    "corridors",
    "network",
    "reach",
    "service_areas_by_drone",
)
_LEAST_MARGIN_M = 100


@dataclass(frozen=True)
class Result:
    """A result that QGIS has opened.

    `layers` and `rasters` are by their names in the file.

    Some layers are views: `unserved`, those like `isochrones_by_drone`, and those like `drives at threshold 0.5`.
    """

    layers: dict[str, Any]
    summary: dict[str, Any]
    rasters: dict[str, Any]

    @property
    def mark(self) -> str:
        return self.layers["summary"].customProperty(RESULT_MARK)

    @property
    def path(self) -> Path:
        return Path(source_parts(self.layers["summary"])["path"])

    @property
    def text(self) -> str:
        """What the engine said of it, if it was made here. A QGIS project reads an empty text back as NULL."""
        return plain(self.layers["summary"].customProperty(RESULT_TEXT)) or ""

    @property
    def task(self) -> str:
        """That of an analysis. It is empty for a plan or a study."""
        return self.summary.get("task") or ("paths" if self.counts_reachable else "")

    @property
    def is_plan(self) -> bool:
        return {"deliveries", "sites", "stops", "drives", "flights"} <= set(self.layers)

    @property
    def counts_reachable(self) -> bool:
        """Whether it says which deliveries a drone can reach, as Paths and Reach do."""
        return "reachable" in self.summary and "deliveries" in self.layers

    def extent(self) -> Any:
        """What a map of it should hold, with its CRS, or None. Closed areas and roads go on far beyond that."""
        framed = [layer for name, layer in self.layers.items() if name in _FRAMED and layer.featureCount()]
        if self.task in ("surface", "exposure") or not framed:
            framed = list(self.rasters.values())
        if not framed:
            return None
        extent = QgsRectangle(framed[0].extent())
        for layer in framed[1:]:
            extent.combineExtentWith(layer.extent())
        return QgsReferencedRectangle(extent.buffered(_LEAST_MARGIN_M), framed[0].crs())


def warnings_in(notes: str | None) -> list[str]:
    """The notes that bear on safety."""
    return [note for note in (notes or "").splitlines() if note.startswith(WARNING)]


def plain(value: Any) -> Any:
    """An attribute, with None for QGIS's NULL."""
    return value if isinstance(value, (str, int, float)) else None
