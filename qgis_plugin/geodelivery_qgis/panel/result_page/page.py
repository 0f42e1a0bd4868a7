"""The panel's second page: one result's figures, table and timeline, and the buttons that act on it."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QFrame,
    QGridLayout,
    QPushButton,
    QTableWidget,
    QTableWidgetItem,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ...engine.panel_wording import in_panel_words
from ...engine.program import Schema
from ...results.editing import why_not_editable
from ...results.headline_figures import figures_table, headline
from ...results.result import Result, plain, warnings_in
from . import playback
from .timeline import Timeline

_TABLES = ("runs", "thresholds", "changes", "unserved", "curve", "fleets", "exposed", "flyability")
_BUTTONS = {
    "Report": ("/mIconHtml.svg", "Write the report, and open it in the browser"),
    "Export…": ("/mActionSharingExport.svg", "Write missions, routes or sheets for pilots and drivers"),
    "Check": ("/mIconSuccess.svg", "Check the plan, with any edits, against every rule"),
    "Edit": ("/mActionToggleEditing.svg", "Choose each delivery's vehicle and launch place in a table"),
    "Retime": ("/mActionRefresh.svg", "Make a new plan from your edits, with new times"),
    "Play the day": ("/temporal_navigation/forward.svg", "Show the vehicles as they move. Press again to stop."),
    "Keep positions": (
        "/mActionMoveFeaturePoint.svg",
        "Keep the points that you moved or ticked in the layer geocoded",
    ),
    "Print layout": ("/mActionNewLayout.svg", "Make a page of the map, with a legend, a scale bar and the credits"),
}
_HOW_TO_SEE_A_RUN = "Double-click a run to see its plan on the map."
_WORDS_HEIGHT = 260
_MOST_ROWS_FITTED = 500
"""Measuring more rows would make the panel slow to resize. Their reasons are in their tips."""


class ResultView(QWidget):
    run_chosen = pyqtSignal(str)

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self.canvas = canvas
        self.result: Result | None = None
        self.layer_ids: set[str] = set()
        self.columns: list[str] = []
        self.is_busy = False
        self.vehicles = playback.Vehicles(canvas)
        self.timeline = Timeline(canvas)
        self.words = QTextBrowser()
        self.words.setFrameShape(QFrame.Shape.NoFrame)
        self.words.viewport().setAutoFillBackground(False)
        self.words.document().documentLayout().documentSizeChanged.connect(
            self._fit_words, Qt.ConnectionType.QueuedConnection
        )
        self.table = QTableWidget()
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.verticalHeader().hide()
        self.table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.table.horizontalHeader().sectionResized.connect(self._fit_rows, Qt.ConnectionType.QueuedConnection)
        self.table.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.table.cellDoubleClicked.connect(self._choose_run)
        self.buttons = {
            text: QPushButton(QgsApplication.getThemeIcon(icon), text) for text, (icon, _) in _BUTTONS.items()
        }
        self.play = self.buttons["Play the day"]
        self.play.setCheckable(True)
        self.play.toggled.connect(self._play)
        self._lay_out()
        canvas.temporalRangeChanged.connect(self._stop_at_the_end, Qt.ConnectionType.QueuedConnection)
        QgsProject.instance().layersWillBeRemoved.connect(self._forget_if_removed)
        self.clear()

    def _lay_out(self) -> None:
        grid = QGridLayout()
        for at, button in enumerate(self.buttons.values()):
            grid.addWidget(button, at // 3, at % 3, 1, 2 if button is self.buttons["Print layout"] else 1)
        layout = QVBoxLayout(self)
        layout.addWidget(self.words, 1000)
        layout.addLayout(grid)
        layout.addWidget(self.table, 200)
        layout.addWidget(self.timeline, 300)
        layout.addStretch(1)

    def _fit_words(self, *_: Any) -> None:
        self.words.setMaximumHeight(min(_WORDS_HEIGHT, int(self.words.document().size().height()) + 4))

    def clear(self) -> None:
        self.play.setChecked(False)
        self.result = None
        self.layer_ids = set()
        self.words.setPlainText("Run a task, or open a plan, to see the result here.")
        self.vehicles.follow(None)
        self.timeline.clear()
        self.timeline.hide()
        self.table.hide()
        self._enable_buttons()

    def _forget_if_removed(self, removed: list[Any]) -> None:
        if self.layer_ids & {layer if isinstance(layer, str) else layer.id() for layer in removed}:
            self.clear()

    def show_result(self, result: Result, schema: Schema) -> None:
        self.clear()
        self.result = result
        self.layer_ids = {layer.id() for layer in result.layers.values()}
        self.words.setHtml(_words(result, schema))
        if result.is_plan:
            self.timeline.show_plan(result.layers, result.summary["makespan_s"])
            self.timeline.show()
            self.vehicles.follow(result)
        for name in _TABLES:
            if name in result.layers and result.layers[name].featureCount():
                self._show_table(name, result.layers[name], schema)
                break
        self._enable_buttons()

    def show_busy(self, is_busy: bool) -> None:
        self.is_busy = is_busy
        self._enable_buttons()

    def _enable_buttons(self) -> None:
        for text, button in self.buttons.items():
            obstacle = self._obstacle(text)
            button.setToolTip(obstacle or _BUTTONS[text][1])
            button.setEnabled(not obstacle and (button is self.play or not self.is_busy))

    def _obstacle(self, button: str) -> str:
        if self.result is None:
            return "There is no result yet."
        if not self.result.is_plan:
            offered = ["Print layout"] * bool(self.result.task and self.result.extent() is not None)
            offered += ["Report"] * ("runs" in self.result.layers or "answer" in self.result.summary)
            return "" if button in offered else "This result has none."
        if button == "Keep positions" and "geocoded" not in self.result.layers:
            return "No address was looked up for this plan."
        return why_not_editable(self.result) if button in ("Edit", "Retime") else ""

    def _play(self, is_on: bool) -> None:
        if is_on and self.result:
            playback.set_day(self.canvas, self.result.summary)
            playback.play(self.canvas)
        else:
            playback.stop(self.canvas)

    def _stop_at_the_end(self) -> None:
        controller = self.canvas.temporalController()
        if controller.currentFrameNumber() >= controller.totalFrameCount() - 1:
            self.play.setChecked(False)

    def _show_table(self, name: str, layer: Any, schema: Schema) -> None:
        self.columns = [column for column in layer.fields().names() if column != "fid"]
        heads = self.columns
        if name == "unserved":
            self.columns = ["id", "reason"]
            heads = ["Unserved" if self.result and self.result.is_plan else "No path", "Reason"]
        rows = list(layer.getFeatures())
        self.table.setRowCount(len(rows))
        self.table.setColumnCount(len(heads))
        self.table.setHorizontalHeaderLabels(heads)
        for row, feature in enumerate(rows):
            for at, column in enumerate(self.columns):
                item = QTableWidgetItem(_cell(plain(feature[column])))
                if column == "reason":
                    item.setText(in_panel_words(item.text(), schema))
                    item.setToolTip(f"<p>{html.escape(item.text())}</p>")
                self.table.setItem(row, at, item)
        self.table.horizontalHeader().setStretchLastSection(False)
        self.table.resizeColumnsToContents()
        if name == "unserved":
            self._wrap_reasons()
        self.table.setToolTip(_HOW_TO_SEE_A_RUN if name == "runs" else "")
        self.table.show()

    def _wrap_reasons(self) -> None:
        """Let the reasons wrap. They are sentences, and take the width that the ids leave."""
        self.table.setColumnWidth(1, 0)
        self.table.horizontalHeader().setStretchLastSection(True)
        self._fit_rows()

    def _fit_rows(self, *_: Any) -> None:
        if self.table.rowCount() <= _MOST_ROWS_FITTED:
            self.table.resizeRowsToContents()

    def _choose_run(self, row: int, _: int) -> None:
        if self.result and "runs" in self.result.layers:
            self.run_chosen.emit(self.table.item(row, self.columns.index("run")).text())


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value)


def _words(result: Result, schema: Schema) -> str:
    summary = result.summary
    warnings = warnings_in(summary.get("notes"))
    if result.is_plan:
        lines = [summary["changed"]] if summary.get("changed") else []
        if summary.get("interrupted"):
            lines.append("The search was cancelled: this is the best plan until then.")
        if summary.get("gap") is not None:
            lines.append(f"The plan is within {summary['gap']:.2%} of its bound.")
    elif result.task == "paths" or (result.task and not result.text):
        lines = [headline(result)]
    else:
        lines = [line for line in result.text.split("\n\n")[0].splitlines() if line not in warnings]
        lines += [_HOW_TO_SEE_A_RUN] * ("runs" in result.layers)
    lines += [f"Note: {note}" for note in (summary.get("notes") or "").splitlines() if note not in warnings]

    def paragraphs(texts: list[str], style: str) -> str:
        shown = (html.escape(in_panel_words(text, schema)) for text in texts)
        return "".join(f"<p style='margin: 3px 2px; {style}'>{text}</p>" for text in shown)

    heading = f"<h3 style='margin: 2px'>{html.escape(result.path.name)}</h3>"
    figures = figures_table(summary) if result.is_plan else ""
    return heading + figures + paragraphs(warnings, "color: #d7191c") + paragraphs(lines, "")
