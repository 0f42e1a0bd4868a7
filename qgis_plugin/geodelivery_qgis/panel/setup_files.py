"""The set-up as a project file: the example's, one that is opened or saved, or the one that a run reads."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsCsException, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox

from ..engine.process import EngineError, Watch
from ..engine.program import Engine
from ..inputs.layer_entries import extent_entry, unused_path, write_snapshots
from ..inputs.project_file import write_project
from ..inputs.project_layers import open_data, zoom_to
from ..inputs.text_files import DEGREES
from .host import Host
from .messages import Level

_PROJECT_FILES = "Project files (*.toml)"
_YES = QMessageBox.StandardButton.Yes


class ProjectFileError(EngineError):
    """A fault in the user's own project file. Its message keeps the file's keys."""


class SetupFiles:
    def __init__(self, panel: Host) -> None:
        self.panel = panel

    def load_example(self) -> None:
        question = "Replace your choice of layers and your settings with the example's? Your layers stay on the map."
        if not self.panel.page.is_blank() and QMessageBox.question(self.panel, "Load example", question) != _YES:
            return
        folder = unused_path(self.panel.folder(), "example", "")

        def work(engine: Engine, watch: Watch) -> Any:
            return engine.call("describe", [engine.call("demo", ["--no-plan", folder], watch)["project"]], watch)

        self.panel.worker.with_engine(work, lambda described: self._show_project(described, "Example"))

    def use_extent(self) -> None:
        """Let the engine write a project for the map view, and take from it what the set-up lacks."""
        canvas, folder = self.panel.canvas, unused_path(self.panel.folder(), "area", "")
        crs = canvas.mapSettings().destinationCrs()
        try:
            if not crs.isValid() or canvas.extent().isEmpty():
                raise QgsCsException("")
            to_degrees = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem(DEGREES), QgsProject.instance())
            box = to_degrees.transformBoundingBox(canvas.extent())
        except QgsCsException:
            self.panel.say(
                "The map shows no place yet. Add a base map or a layer, and zoom to your area.", Level.Warning
            )
            return
        extent = ",".join(f"{side:.5f}" for side in extent_entry(box, crs)["data"])

        def work(engine: Engine, watch: Watch) -> Any:
            answer = engine.call("init", [folder, f"--extent={extent}"], watch)
            return engine.call("describe", [answer["project"]], watch), answer["notes"]

        self.panel.worker.with_engine(work, lambda answers: self._fill_in(*answers))

    def _fill_in(self, described: dict[str, Any], notes: str) -> None:
        """Fill the set-up from a new project.

        The area is always the new one. The orders stay for the user to choose.
        """
        state = self.panel.page.state()
        taken = {role for role, chosen in state["data"].items() if chosen and role != "area"} | {"deliveries"}
        new = {role: entries for role, entries in described["data"].items() if entries and role not in taken}
        data, settings = {**state["data"], **open_data(new, "Area")}, {**described["settings"], **state["settings"]}
        self.panel.page.set_state({**state, "data": data, "settings": settings})
        sheets = tuple(Path(described["data"][role][0]["path"]).name for role in taken & {"sites", "deliveries"})
        lines = [line for line in notes.splitlines() if not line.startswith(sheets)]
        self.panel.say("\n".join(["Choose your orders under Deliveries, and press Run.", *lines]), Level.Info)

    def open_project(self, path: Path) -> None:
        def work(engine: Engine, watch: Watch) -> Any:
            try:
                return engine.call("describe", [path], watch)
            except EngineError as error:
                raise ProjectFileError(str(error)) from None

        self.panel.worker.with_engine(work, lambda described: self._show_project(described, path.stem))

    def _show_project(self, described: dict[str, Any], name: str) -> None:
        was_empty = not QgsProject.instance().count()
        self.panel.page.set_state({"data": open_data(described["data"], name), "settings": described["settings"]})
        self.panel.tabs.setCurrentIndex(0)
        # QGIS gives an empty project its first layer's CRS and extent a moment later, which would undo ours.
        QTimer.singleShot(0, lambda: zoom_to(self.panel.canvas, self._widest_layer(), was_empty))

    def _widest_layer(self) -> Any:
        layers = (self.panel.page.data.pickers[role][0].layer for role in ("deliveries", "area", "sites"))
        return next((layer for layer in layers if layer is not None), None)

    def writer(self, *, links: bool = False) -> Callable[[Path, Watch], None]:
        """A function that writes the panel as it is now to a project file."""
        data = self.panel.page.data.entries(links=links)
        settings = self.panel.page.settings.values()
        return lambda path, watch: write_project(
            path, settings, write_snapshots(data, path.parent / f"{path.stem}-data", watch)
        )

    def save_project(self, path: Path) -> None:
        try:
            write = self.writer(links=True)
        except EngineError as error:
            self.panel.report(error)
            return
        self.panel.worker.start(
            lambda watch: write(path, watch), lambda _: self.panel.say(f"Saved {path}", Level.Success)
        )

    def ask_to_open(self) -> None:
        if path := QFileDialog.getOpenFileName(self.panel, "Open a project file", "", _PROJECT_FILES)[0]:
            self.open_project(Path(path))

    def ask_to_save(self) -> None:
        if path := QFileDialog.getSaveFileName(self.panel, "Save a project file", "project.toml", _PROJECT_FILES)[0]:
            self.save_project(Path(path))
