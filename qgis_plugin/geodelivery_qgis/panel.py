"""The dock: it ties the two pages to the engine."""

from __future__ import annotations

import html
import json
import tempfile
from pathlib import Path
from typing import Any, Callable

from qgis.core import Qgis, QgsApplication, QgsCoordinateReferenceSystem, QgsProject, QgsSettings
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import (
    QFileDialog,
    QFrame,
    QHBoxLayout,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from . import engine, results
from .jobs import Job
from .opening import open_data
from .pickers import tool_button
from .process import CancelledError, EngineError, Watch
from .project_file import write_project
from .result_view import ResultView, warnings_of
from .setup_page import SetupPage
from .site_tool import SiteTool
from .sources import unused_path, write_snapshots

_STORED = ("geodelivery", "panel")
_PROJECT_FILES = "Project files (*.toml)"


def _button(text: str, action: Callable[[], Any]) -> Any:
    button = QPushButton(text)
    button.clicked.connect(lambda: action())
    return button


class Panel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("geodelivery")
        self.setObjectName("geodelivery")
        self.iface, self.canvas, self.project = iface, iface.mapCanvas(), QgsProject.instance()
        self.engine: engine.Engine | None = None
        self.job: Job | None = None
        self.site_tool = SiteTool(self.canvas)
        self.site_tool.canvasClicked.connect(self._place_site)
        self.last_output = Path()
        self._lay_out()
        self.view.run_chosen.connect(self._load_run)
        self._build_page(engine.bundled_schema())
        self._restore()
        self.project.layersAdded.connect(self._list_layers)
        self.project.layersRemoved.connect(self._list_layers)
        self.project.readProject.connect(self._restore)
        self.project.cleared.connect(self._restore)

    def _lay_out(self) -> None:
        self.example_button = _button("Load example", self.load_example)
        self.run_button, self.cancel_button = _button("Run", self.run), _button("Cancel", self.cancel)
        self.run_button.setIcon(QgsApplication.getThemeIcon("/mActionStart.svg"))
        self.bar, self.tabs, self.scroll, self.view = (
            QProgressBar(),
            QTabWidget(),
            QScrollArea(),
            ResultView(self.canvas),
        )
        self.scroll.setWidgetResizable(True)
        self.scroll.setFrameShape(QFrame.Shape.NoFrame)
        self.tabs.addTab(self.scroll, "Set up")
        self.tabs.addTab(self.view, "Result")
        top, bottom, body = QHBoxLayout(), QHBoxLayout(), QWidget()
        top.addWidget(self.example_button)
        top.addStretch()
        top.addWidget(tool_button("/mActionFileOpen.svg", "Open a project.toml", self._ask_to_open))
        top.addWidget(tool_button("/mActionFileSave.svg", "Save as a project.toml", self._ask_to_save))
        top.addWidget(tool_button("/mActionOptions.svg", "Choose the geodelivery program", self._ask_for_engine))
        bottom.addWidget(self.run_button, 2)
        bottom.addWidget(self.cancel_button, 1)
        layout = QVBoxLayout(body)
        layout.addLayout(top)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.bar)
        layout.addLayout(bottom)
        body.setMinimumWidth(370)
        self.setWidget(body)
        self._show_busy(False)

    def _build_page(self, schema: engine.Schema) -> None:
        self.page = SetupPage(schema)
        self.scroll.setWidget(self.page)
        self.page.changed.connect(self._store)
        self.page.place_sites.toggled.connect(self._toggle_site_tool)
        self.site_tool.setButton(self.page.place_sites)

    def _list_layers(self, *_: Any) -> None:
        self.page.data.list_layers()

    def _store(self) -> None:
        self.project.writeEntry(*_STORED, json.dumps(self.page.state()))

    def _restore(self, *_: Any) -> None:
        self.page.blockSignals(True)
        self.page.set_state(json.loads(self.project.readEntry(*_STORED, "{}")[0]))
        self.page.blockSignals(False)

    def _toggle_site_tool(self, on: bool) -> None:
        if on != (self.canvas.mapTool() is self.site_tool):
            self.canvas.setMapTool(self.site_tool) if on else self.canvas.unsetMapTool(self.site_tool)

    def _place_site(self, point: Any, *_: Any) -> None:
        try:
            self.site_tool.add_site(self.page.data.pickers["sites"][0], point, self.page.site_kind.currentText())
        except EngineError as error:
            self._report(error)

    def _folder(self) -> Path:
        """Where results go: beside the QGIS project, or in the profile while that is unsaved."""
        return Path(self.project.homePath() or QgsApplication.qgisSettingsDirPath()) / "geodelivery"

    def load_example(self) -> None:
        folder = unused_path(self._folder(), "example", "")

        def work(found: engine.Engine, watch: Watch) -> Any:
            return found.call("describe", [found.call("demo", ["--no-plan", folder], watch)["project"]], watch)

        self._with_engine(work, lambda described: self._show_project(described, "Example"))

    def open_project(self, path: Path) -> None:
        self._with_engine(
            lambda found, watch: found.call("describe", [path], watch),
            lambda read: self._show_project(read, path.stem),
        )

    def _show_project(self, described: dict[str, Any], name: str) -> None:
        was_empty = not self.project.count()
        self.page.set_state({"data": open_data(described["data"], name), "settings": described["settings"]})
        self.tabs.setCurrentIndex(0)
        # QGIS gives an empty project its first layer's CRS and extent a moment later, which would undo ours.
        QTimer.singleShot(0, lambda: self._zoom_to_deliveries(was_empty))

    def _zoom_to_deliveries(self, choose_crs: bool) -> None:
        layer = self.page.data.pickers["deliveries"][0].layer
        if layer is not None:
            if choose_crs and layer.crs().isGeographic():
                middle = layer.extent().center()
                utm_zone = (32601 if middle.y() > 0 else 32701) + int(middle.x() + 180) // 6 % 60
                self.project.setCrs(QgsCoordinateReferenceSystem(f"EPSG:{utm_zone}"))
            self.canvas.setExtent(
                self.canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()).scaled(1.15)
            )
            self.canvas.refresh()

    def _project_writer(self) -> Callable[[Path, Watch], None] | None:
        """A function that writes the panel as it is now to a project file, or None after reporting why it cannot."""
        try:
            data, settings = self.page.data.entries(), self.page.settings.values()
        except EngineError as error:
            self._report(error)
            return None
        return lambda path, watch: write_project(
            path, settings, write_snapshots(data, path.parent / f"{path.stem}-data", watch)
        )

    def save_project(self, path: Path) -> None:
        if write := self._project_writer():
            self._start(
                lambda watch: write(path, watch),
                lambda _: self._say(f"Saved {path}", Qgis.MessageLevel.Success),
            )

    def run(self) -> None:
        try:
            task, arguments = self.page.task.currentData(), self.page.task_arguments()
        except EngineError as error:
            self._report(error)
            return
        write = self._project_writer()
        # A new file each time: the last one may be open on the map.
        output = unused_path(self._folder(), task, ".gpkg")
        if write is None:
            return

        def work(found: engine.Engine, watch: Watch) -> Any:
            with tempfile.TemporaryDirectory(prefix="geodelivery-") as scratch:
                write(Path(scratch, "panel.toml"), watch)
                return found.call(task, [Path(scratch, "panel.toml"), "-o", output, *arguments], watch, output)

        def show(summary: dict[str, Any]) -> None:
            name = output.stem.replace("-", " ").capitalize() + (f" ({summary['mode']})" if "mode" in summary else "")
            self.view.show_result(results.load_group(output, name), summary)
            self.last_output = output
            if "mode" in summary:
                self.page.go_on_from(output)
            self.tabs.setCurrentIndex(1)
            if warnings := warnings_of(summary):
                self._say("\n".join(warnings), Qgis.MessageLevel.Critical)

        self._with_engine(work, show)

    def _load_run(self, name: str) -> None:
        path = self.last_output.with_name(f"{self.last_output.stem}-plans") / f"{name}.gpkg"
        if path.is_file():
            results.load_group(path, f"{self.last_output.stem}: {name}")

    def set_up_engine(self) -> None:
        def ready(found: engine.Engine) -> None:
            self._adopt(found)
            self._say(f"The engine {found.schema['version']} is ready.", Qgis.MessageLevel.Success)

        self.iface.messageBar().clearWidgets()
        self._start(engine.set_up_engine, ready)

    def _adopt(self, found: engine.Engine) -> None:
        """A newer engine may know more settings than the plugin came with."""
        self.engine = found
        if found.schema != self.page.schema:
            state = self.page.state()
            self._build_page(found.schema)
            self.page.set_state(state)

    def _with_engine(self, work: Callable[[engine.Engine, Watch], Any], then: Callable[[Any], None]) -> None:
        known = self.engine

        def both(watch: Watch) -> Any:
            found = known if known and known.program.exists() else engine.find_engine(watch)
            return found, work(found, watch)

        def done(result: Any) -> None:
            self._adopt(result[0])
            then(result[1])

        self._start(both, done)

    def _start(self, work: Callable[[Watch], Any], then: Callable[[Any], None]) -> None:
        def done() -> None:
            job.wait()
            self.job = None
            self._show_busy(False)
            self._report(job.error) if job.error else then(job.result)

        if self.job is None:
            job = self.job = Job(work)
            job.stage.connect(self._show_stage)
            job.finished.connect(done)
            self._show_busy(True)
            self._show_stage("Starting", 0.0)
            job.start()

    def cancel(self) -> None:
        if self.job is not None:
            self.job.requestInterruption()

    def shut_down(self) -> None:
        if self.job is not None:
            self.job.finished.disconnect()
            self.cancel()
            self.job.wait()
        self.canvas.unsetMapTool(self.site_tool)

    def _show_busy(self, busy: bool) -> None:
        self.bar.setVisible(busy)
        self.cancel_button.setEnabled(busy)
        self.run_button.setEnabled(not busy)
        self.example_button.setEnabled(not busy)

    def _show_stage(self, stage: str, done: float) -> None:
        self.bar.setFormat(stage)
        self.bar.setValue(round(100 * done))

    def _say(self, text: str, level: Any, *buttons: Any) -> None:
        item = self.iface.messageBar().createMessage(
            "geodelivery", html.escape(text, quote=False).replace("\n", "<br>")
        )
        for button in buttons:
            item.layout().addWidget(button)
        self.iface.messageBar().pushWidget(item, level, 0 if level == Qgis.MessageLevel.Critical or buttons else 6)

    def _report(self, error: Exception) -> None:
        if isinstance(error, CancelledError):
            self._say("Cancelled.", Qgis.MessageLevel.Info)
        elif isinstance(error, engine.NoEngineError):
            offers = (
                _button("Set it up (downloads from PyPI)", self.set_up_engine),
                _button("Locate it…", self._ask_for_engine),
            )
            self._say(str(error), Qgis.MessageLevel.Warning, *offers)
        else:
            self._say(str(error), Qgis.MessageLevel.Critical)

    def _ask_to_open(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Open a project file", "", _PROJECT_FILES)[0]:
            self.open_project(Path(path))

    def _ask_to_save(self) -> None:
        if path := QFileDialog.getSaveFileName(self, "Save a project file", "project.toml", _PROJECT_FILES)[0]:
            self.save_project(Path(path))

    def _ask_for_engine(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Choose the geodelivery program")[0]:
            QgsSettings().setValue(engine.PATH_SETTING, path)
            self._start(engine.find_engine, self._adopt)
