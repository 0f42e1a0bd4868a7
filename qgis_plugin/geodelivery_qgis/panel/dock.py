"""The dock: it ties the two pages to the engine."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsApplication, QgsProject, QgsReferencedRectangle
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QProgressBar,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from ..engine.jobs import Worker
from ..engine.panel_wording import SCRATCH_PROJECT, in_panel_words
from ..engine.process import CancelledError, EngineError, Watch
from ..engine.program import Engine, NoEngineError, Schema, bundled_schema
from ..inputs.layer_entries import unused_path
from ..results.layer_tree import add_group
from ..results.reading import find_result, read_result
from ..results.result import RESULT_MARK, Result, warnings_in
from . import messages
from .engine_choice import EngineChoice
from .manual import Manual
from .messages import Level
from .result_actions import ResultActions
from .result_page import playback
from .result_page.page import ResultView
from .setup_files import ProjectFileError, SetupFiles
from .setup_page.page import SetupPage
from .setup_page.site_tool import SiteTool
from .widgets import push_button, tool_button

_STORED_SET_UP = ("geodelivery", "panel")
_STORED_RESULT = ("geodelivery", "result")
_SEARCHES = ("plan", "replan")


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("geodelivery")
        self.setObjectName("geodelivery")
        self.iface = iface
        self.canvas = iface.mapCanvas()
        self.project = QgsProject.instance()
        self.is_reading = False
        self.worker = Worker()
        self.site_tool = SiteTool(self.canvas)
        self.view = ResultView(self.canvas)
        self.result_actions = ResultActions(self)
        self.files = SetupFiles(self)
        self._lay_out()
        self._build_page(bundled_schema())
        self._restore()
        self._show_state()
        self._connect()

    def _lay_out(self) -> None:
        self.example_button = push_button("Load example", self.files.load_example)
        self.open_button = push_button("Open plan", self._ask_for_plan)
        self.help_button = tool_button("/mActionHelpContents.svg", "Help", self._show_manual)
        self.engine_choice = EngineChoice(self)
        top = QHBoxLayout()
        top.addWidget(self.example_button)
        top.addWidget(self.open_button)
        top.addStretch()
        top.addWidget(tool_button("/mActionFileOpen.svg", "Open a set-up from a project.toml", self.files.ask_to_open))
        top.addWidget(tool_button("/mActionFileSave.svg", "Save the set-up as a project.toml", self.files.ask_to_save))
        top.addWidget(self.engine_choice)
        top.addWidget(self.help_button)

        self.scroll = QScrollArea()
        self.scroll.setWidgetResizable(True)
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.scroll, "Set up")
        self.tabs.addTab(self.view, "Result")

        self.bar = QProgressBar()
        self.run_button = push_button("Run", self.run, "/mActionStart.svg")
        self.cancel_button = push_button("Cancel", self.worker.cancel)
        bottom = QHBoxLayout()
        bottom.addWidget(self.run_button, 2)
        bottom.addWidget(self.cancel_button, 1)

        body = QWidget()
        layout = QVBoxLayout(body)
        layout.addLayout(top)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.bar)
        layout.addLayout(bottom)
        body.setMinimumWidth(390)
        self.setWidget(body)

    def _connect(self) -> None:
        self.worker.state_changed.connect(self._show_state)
        self.worker.stage.connect(self._show_stage)
        self.worker.failed.connect(self.report)
        self.worker.engine_found.connect(self._follow_engine)
        self.site_tool.canvasClicked.connect(self._place_site)
        self.view.run_chosen.connect(self._load_run)
        self.iface.layerTreeView().clicked.connect(self._show_clicked_result)
        self.openedStateChanged.connect(self._guess_at_first_sight)
        self.project.layersAdded.connect(self._take_in_layers)
        self.project.layersRemoved.connect(self._list_layers)
        self.project.layerLoaded.connect(self._note_reading)
        self.project.readProject.connect(self._restore)
        self.project.cleared.connect(self._restore)

    def _show_manual(self) -> None:
        manual = next((window for window in self.findChildren(Manual) if window.isVisible()), None) or Manual(self)
        manual.show()
        manual.raise_()

    def _build_page(self, schema: Schema) -> None:
        self.page = SetupPage(schema)
        self.scroll.setWidget(self.page)
        self.page.changed.connect(self._store)
        self.page.place_sites.toggled.connect(self._toggle_site_tool)
        self.page.extent_button.clicked.connect(lambda: self.files.use_extent())
        self.site_tool.setButton(self.page.place_sites)

    def _follow_engine(self, engine: Engine) -> None:
        """Build the set-up page anew if the engine's schema differs.

        A newer engine may know more settings than the plugin came with.
        """
        if engine.schema != self.page.schema:
            state = self.page.state()
            self._build_page(engine.schema)
            self.page.set_state(state)

    def shut_down(self) -> None:
        self.worker.shut_down()
        self.view.clear()
        self.view.vehicles.remove()
        self.canvas.unsetMapTool(self.site_tool)

    def _store(self) -> None:
        self.project.writeEntry(*_STORED_SET_UP, json.dumps(self.page.state()))

    def _note_reading(self, *_: Any) -> None:
        self.is_reading = True

    def _restore(self, *_: Any) -> None:
        self.is_reading = False
        self.page.blockSignals(True)
        self.page.set_state(json.loads(self.project.readEntry(*_STORED_SET_UP, "{}")[0]))
        self.page.blockSignals(False)
        result = find_result(self.project.readEntry(*_STORED_RESULT, "")[0])
        if result is not None:
            self.view.show_result(result, self.page.schema)
        self.tabs.setCurrentWidget(self.scroll if result is None else self.view)

    def _list_layers(self, *_: Any) -> None:
        self.page.data.list_layers()

    def _take_in_layers(self, layers: list[Any]) -> None:
        self._list_layers()
        if self.isVisible() and not self.is_reading:
            ids = [layer.id() for layer in layers]
            # Whoever adds a layer may be about to give it a role.
            QTimer.singleShot(0, lambda: self.page.data.guess(ids))

    def _guess_at_first_sight(self, is_open: bool) -> None:
        if is_open and not self.project.readEntry(*_STORED_SET_UP, "")[0]:
            self.page.data.guess_all()

    def folder(self) -> Path:
        """Where results go: beside the QGIS project, or in the profile while that is unsaved."""
        return Path(self.project.homePath() or QgsApplication.qgisSettingsDirPath()) / "geodelivery"

    def _toggle_site_tool(self, on: bool) -> None:
        if not on:
            self.canvas.unsetMapTool(self.site_tool)
        elif self.canvas.mapTool() is not self.site_tool:
            self.canvas.setMapTool(self.site_tool)

    def _place_site(self, point: Any, *_: Any) -> None:
        try:
            self.site_tool.add_site(self.page.data.pickers["sites"][0], point, self.page.site_kind.currentText())
        except EngineError as error:
            self.report(error)

    def run(self) -> None:
        try:
            arguments = self.page.task_arguments()
            self.run_task(self.page.task.currentData(), lambda _: arguments)
        except EngineError as error:
            self.report(error)

    def run_task(
        self, task: str, arguments_in: Callable[[Path], list[Any]], on_success: Callable[[], None] = lambda: None
    ) -> None:
        """Run one of the engine's commands, and open its result.

        `arguments_in` gives the task's own arguments. It is handed a folder that lasts as long as the run.
        """
        write = self.files.writer()
        scratch = tempfile.TemporaryDirectory(prefix="geodelivery-")
        project_file = Path(scratch.name, SCRATCH_PROJECT)
        # A new file each time: the last one may be open on the map.
        output = unused_path(self.folder(), task, ".gpkg")
        arguments = [project_file, "-o", output, *arguments_in(project_file.parent)]

        def work(engine: Engine, watch: Watch) -> Any:
            with scratch:
                write(project_file, watch)
                return engine.call(task, arguments, watch, output)

        def show(answer: dict[str, Any]) -> None:
            on_success()
            self.open_result(output, text=answer["text"])

        self.worker.with_engine(work, show, keeps_best=task in _SEARCHES)

    def open_result(self, path: Path, *, name: str = "", text: str = "") -> None:
        try:
            result = read_result(path, text)
        except EngineError as error:
            self.report(error)
            return
        add_group(result, name)
        self._show_result(result)
        if "flights" in result.layers:
            self.page.expose(path)
        if result.is_plan:
            self.page.go_on_from(path)
            playback.set_day(self.canvas, result.summary)
            playback.stop(self.canvas)
        if warnings := warnings_in(result.summary.get("notes")):
            self.say("\n".join(warnings), Level.Critical)

    def _show_result(self, result: Result) -> None:
        self.view.show_result(result, self.page.schema)
        self.project.writeEntry(*_STORED_RESULT, result.mark)
        self.tabs.setCurrentWidget(self.view)

    def _show_clicked_result(self, *_: Any) -> None:
        tree = self.iface.layerTreeView()
        clicked = tree.currentLayer() or tree.currentNode()
        mark = None if clicked is None else clicked.customProperty(RESULT_MARK)
        is_shown = self.view.result is not None and self.view.result.mark == mark
        if not is_shown and (result := find_result(mark)):
            self._show_result(result)

    def _load_run(self, name: str) -> None:
        if self.view.result is not None:
            study = self.view.result.path
            path = study.with_name(f"{study.stem}-plans") / f"{name}.gpkg"
            if path.is_file():
                self.open_result(path, name=f"{study.stem}: {name}")

    def _ask_for_plan(self) -> None:
        path = QFileDialog.getOpenFileName(self, "Open a plan", str(self.folder()), "Results (*.gpkg)")[0]
        if path:
            self.open_result(Path(path))
            QTimer.singleShot(0, self._zoom_to_result)

    def _zoom_to_result(self) -> None:
        if self.view.result is not None and (extent := self.view.result.extent()) is not None:
            self.canvas.setReferencedExtent(QgsReferencedRectangle(extent.scaled(1.15), extent.crs()))
            self.canvas.refresh()

    def _show_state(self) -> None:
        job = self.worker.job
        is_busy = job is not None
        self.bar.setVisible(is_busy)
        self.cancel_button.setEnabled(is_busy)
        self.cancel_button.setText("Stop at once" if job is not None and job.is_interrupted else "Cancel")
        for button in (self.run_button, self.example_button, self.page.extent_button, self.engine_choice):
            button.setEnabled(not is_busy)
        self.view.show_busy(is_busy)

    def _show_stage(self, stage: str, done: float) -> None:
        self.bar.setFormat(stage)
        self.bar.setValue(round(100 * done))

    def say(self, text: str, level: Any, *buttons: Any) -> None:
        messages.say(self.iface, in_panel_words(text, self.page.schema), level, *buttons)

    def report(self, error: Exception) -> None:
        if isinstance(error, CancelledError):
            self.say("Cancelled.", Level.Info)
        elif isinstance(error, NoEngineError):
            self.say(str(error), Level.Warning, *self.engine_choice.offers())
        elif isinstance(error, ProjectFileError):
            messages.say(self.iface, str(error), Level.Critical)
        else:
            self.say(str(error), Level.Critical)
