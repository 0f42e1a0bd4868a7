"""The panel's second page: what the last run found."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QLabel, QPushButton, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from . import results
from .timeline import Timeline, clock

_TABLES = ("runs", "thresholds", "changes")


def warnings_of(summary: dict[str, Any]) -> list[str]:
    """The notes that bear on safety."""
    return [note for note in (summary["notes"] or "").splitlines() if note.startswith("Warning: ")]


class ResultView(QWidget):
    run_chosen = pyqtSignal(str)

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self.canvas = canvas
        self.layer_ids: set[str] = set()
        self.words, self.timeline, self.table = QLabel(), Timeline(canvas), QTableWidget()
        self.words.setWordWrap(True)
        self.words.setTextFormat(Qt.TextFormat.RichText)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.cellDoubleClicked.connect(lambda row, _: self.run_chosen.emit(self.table.item(row, 0).text()))
        self.play = QPushButton(QgsApplication.getThemeIcon("/temporal_navigation/forward.svg"), "Play the day")
        self.play.setCheckable(True)
        self.play.toggled.connect(lambda playing: results.play(canvas, playing))
        layout = QVBoxLayout(self)
        for widget in (self.words, self.table, self.timeline, self.play):
            layout.addWidget(widget)
        QgsProject.instance().layersWillBeRemoved.connect(self._forget_if_removed)
        self.clear()

    def clear(self) -> None:
        self.words.setText("Run a task to see its result here.")
        self.layer_ids = set()
        self.play.setChecked(False)
        self.timeline.clear()
        for widget in (self.table, self.timeline, self.play):
            widget.hide()

    def _forget_if_removed(self, removed: list[Any]) -> None:
        if self.layer_ids & {layer if isinstance(layer, str) else layer.id() for layer in removed}:
            self.clear()

    def show_result(self, layers: dict[str, Any], summary: dict[str, Any]) -> None:
        self.clear()
        self.layer_ids = {layer.id() for layer in layers.values()}
        table = next((layers[name] for name in _TABLES if name in layers and layers[name].featureCount()), None)
        notes = [f"Note: {note}" for note in (summary["notes"] or "").splitlines() if note not in warnings_of(summary)]
        lines = summary["text"].split("\n\n")[0].splitlines() + notes
        heading = ""
        if "stops" in layers:
            heading = f"Makespan {clock(summary['makespan_s'])} h"
            if (summary.get("saving_s") or 0) > 0:
                peer = "trucks" if (summary.get("truck_alone_trucks_used") or 1) > 1 else "truck"
                heading += f", {summary['saving_s'] / summary['truck_alone_makespan_s']:.0%} under the {peer} alone"
            heading += f"<br>Trucks: {summary['trucks_used']}. Drones: {summary['drones_used']}."
            self.timeline.show_plan(layers, summary["makespan_s"])
            results.set_day(self.canvas, summary)
            self.timeline.show()
            self.play.show()
        self.words.setText(
            f"<h3>{heading}</h3>" + "".join(f"<p style='margin: 3px 0'>{html.escape(line)}</p>" for line in lines)
        )
        if table is not None:
            self._show_table(table)

    def _show_table(self, layer: Any) -> None:
        names, rows = [name for name in layer.fields().names() if name != "fid"], list(layer.getFeatures())
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(names))
        self.table.setHorizontalHeaderLabels(names)
        for row, feature in enumerate(rows):
            for column, name in enumerate(names):
                value = feature[name]
                text = (
                    f"{value:.6g}" if isinstance(value, float) else str(value) if isinstance(value, (int, str)) else ""
                )
                self.table.setItem(row, column, QTableWidgetItem(text))
        self.table.resizeColumnsToContents()
        self.table.setToolTip("Double-click a run to load its plan." if names[0] == "run" else "")
        self.table.show()
