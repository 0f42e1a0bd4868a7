"""A bar for each truck and each group of drones, with its legs beneath. Clicking a row zooms to it."""

from __future__ import annotations

import html
from collections.abc import Iterator
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QStyledItemDelegate, QTreeWidget, QTreeWidgetItem

_ROW = Qt.ItemDataRole.UserRole
COLOURS = {"drive": "#1f4e9c", "stop": "#ffb300", "reload": "#ab47bc", "break": "#90a4ae", "flight": "#00a087"}
_KEY = "Blue: driving. Amber: at a stop. Purple: reloading. Grey: on a break. Green: flying. Click a row to zoom to it."
_MOST_LEGS_LISTED = 2000


def clock(seconds: float) -> str:
    return f"{int(seconds) // 3600}:{int(seconds) // 60 % 60:02d}"


class Bar(NamedTuple):
    """What a vehicle does for a time, and the feature of a layer that shows where."""

    owner: str
    kind: str
    words: str
    layer: str
    feature: int
    start_s: float
    end_s: float


def _bars(layers: dict[str, Any]) -> Iterator[Bar]:
    """The timeline's bars. A break lies within its stop, so it comes after it and is painted over it."""
    for leg in layers["drives"].getFeatures():
        yield Bar(leg["vehicle"], "drive", _way(leg), "drives", leg.id(), leg["start_s"], leg["end_s"])
    has_breaks = "break_s" in layers["stops"].fields().names()  # Plans of the first release have none, nor reloads.
    for stop in layers["stops"].getFeatures():
        kind = "reload" if has_breaks and stop["reload"] else "stop"
        words = f"{stop['place']}: {stop['action']}"
        bar = Bar(stop["vehicle"], kind, words, "stops", stop.id(), stop["arrive_s"], stop["depart_s"])
        yield bar
        if has_breaks and stop["break_s"]:
            start_s = stop["break_start_s"]
            words = f"{stop['place']}: break of {stop['break_s'] / 60:.0f} min"
            yield bar._replace(kind="break", words=words, start_s=start_s, end_s=start_s + stop["break_s"])
    for leg in layers["flights"].getFeatures():
        owner = f"drones of {leg['vehicle'].rpartition('/')[0]}"
        yield Bar(owner, "flight", _way(leg), "flights", leg.id(), leg["start_s"], leg["end_s"])


def _way(leg: Any) -> str:
    return f"{leg['from_id']} → {leg['to_id']}"


class _Bars(QStyledItemDelegate):
    def paint(self, painter: Any, option: Any, index: Any) -> None:
        super().paint(painter, option, index)
        timeline, box = self.parent(), QRectF(option.rect).adjusted(2, 3, -2, -3)
        scale = box.width() / max(timeline.makespan_s, 1)
        for bar in timeline.rows[index.siblingAtColumn(0).data(_ROW)]:
            width = max(1.0, (bar.end_s - bar.start_s) * scale)
            area = QRectF(box.left() + bar.start_s * scale, box.top(), width, box.height())
            painter.fillRect(area, QColor(COLOURS[bar.kind]))


class Timeline(QTreeWidget):
    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self.canvas, self.makespan_s = canvas, 0.0
        self.layers: dict[str, Any] = {}
        self.rows: list[list[Bar]] = []
        self.setColumnCount(2)
        self.setUniformRowHeights(True)
        self.setColumnWidth(0, 180)
        self.setIndentation(12)
        self.setItemDelegateForColumn(1, _Bars(self))
        self.setToolTip(_KEY)
        self.itemClicked.connect(self.zoom_to)

    def show_plan(self, layers: dict[str, Any], makespan_s: float) -> None:
        self.clear()
        self.layers, self.makespan_s, self.rows = layers, makespan_s, []
        self.setHeaderLabels(["Vehicle", f"0:00 to {clock(makespan_s)}"])
        groups: dict[str, list[Bar]] = {}
        for bar in _bars(layers):
            groups.setdefault(bar.owner, []).append(bar)
        for owner, bars in groups.items():
            parent = self._add(self, owner, bars)
            for bar in sorted(bars, key=lambda bar: (bar.start_s, bar.end_s))[:_MOST_LEGS_LISTED]:
                self._add(parent, f"{clock(bar.start_s)}  {bar.words}", [bar])

    def _add(self, parent: Any, text: str, bars: list[Bar]) -> Any:
        item = QTreeWidgetItem(parent, [text])
        item.setToolTip(0, f"<p>{html.escape(text)}</p>")
        item.setData(0, _ROW, len(self.rows))
        self.rows.append(bars)
        return item

    def zoom_to(self, item: Any) -> None:
        bars = self.rows[item.data(0, _ROW)]
        layer = self.layers[bars[0].layer]
        ids = [bar.feature for bar in bars if bar.layer == bars[0].layer]
        self.canvas.zoomToFeatureIds(layer, ids)
        self.canvas.flashFeatureIds(layer, ids)
