"""A bar for each truck and each group of drones, with its legs beneath. Clicking a row zooms to it."""

from __future__ import annotations

import html
from typing import Any

from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QStyledItemDelegate, QTreeWidget, QTreeWidgetItem

_ROW = Qt.ItemDataRole.UserRole
_COLOURS = {"drives": "#1f4e9c", "stops": "#ffb300", "flights": "#00a087"}
_MOST_LEGS_LISTED = 2000


def clock(seconds: float) -> str:
    return f"{int(seconds) // 3600}:{int(seconds) // 60 % 60:02d}"


class _Bars(QStyledItemDelegate):
    def paint(self, painter: Any, option: Any, index: Any) -> None:
        super().paint(painter, option, index)
        timeline, box = self.parent(), QRectF(option.rect).adjusted(2, 3, -2, -3)
        scale = box.width() / max(timeline.makespan_s, 1)
        for layer, _, start_s, end_s in timeline.rows[index.siblingAtColumn(0).data(_ROW)]:
            bar = QRectF(box.left() + start_s * scale, box.top(), max(1.0, (end_s - start_s) * scale), box.height())
            painter.fillRect(bar, QColor(_COLOURS[layer]))


class Timeline(QTreeWidget):
    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self.canvas, self.makespan_s = canvas, 0.0
        self.layers: dict[str, Any] = {}
        self.rows: list[list[tuple[str, int, float, float]]] = []
        self.setColumnCount(2)
        self.setUniformRowHeights(True)
        self.setColumnWidth(0, 180)
        self.setIndentation(12)
        self.setItemDelegateForColumn(1, _Bars(self))
        self.setToolTip("Blue: driving. Amber: at a stop. Green: flying. Click a row to zoom to it.")
        self.itemClicked.connect(self.zoom_to)

    def show_plan(self, layers: dict[str, Any], makespan_s: float) -> None:
        self.clear()
        self.layers, self.makespan_s, self.rows = layers, makespan_s, []
        self.setHeaderLabels(["Vehicle", f"0:00 to {clock(makespan_s)}"])
        groups: dict[str, list[tuple[str, tuple[str, int, float, float]]]] = {}
        for name in _COLOURS:
            times = ("arrive_s", "depart_s") if name == "stops" else ("start_s", "end_s")
            for leg in layers[name].getFeatures():
                owner = f"drones of {leg['vehicle'].rpartition('/')[0]}" if name == "flights" else leg["vehicle"]
                words = f"{leg['place']}: {leg['action']}" if name == "stops" else f"{leg['from_id']} → {leg['to_id']}"
                groups.setdefault(owner, []).append((words, (name, leg.id(), leg[times[0]], leg[times[1]])))
        for owner, legs in groups.items():
            parent = self._add(self, owner, [bar for _, bar in legs])
            for words, bar in sorted(legs, key=lambda leg: leg[1][2:])[:_MOST_LEGS_LISTED]:
                self._add(parent, f"{clock(bar[2])}  {words}", [bar])

    def _add(self, parent: Any, text: str, bars: list[tuple[str, int, float, float]]) -> Any:
        item = QTreeWidgetItem(parent, [text])
        item.setToolTip(0, f"<p>{html.escape(text)}</p>")
        item.setData(0, _ROW, len(self.rows))
        self.rows.append(bars)
        return item

    def zoom_to(self, item: Any) -> None:
        bars = self.rows[item.data(0, _ROW)]
        layer, ids = self.layers[bars[0][0]], [bar[1] for bar in bars if bar[0] == bars[0][0]]
        self.canvas.zoomToFeatureIds(layer, ids)
        self.canvas.flashFeatureIds(layer, ids)
