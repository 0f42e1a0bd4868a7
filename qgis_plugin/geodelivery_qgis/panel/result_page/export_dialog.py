"""Ask how to export a plan. The formats and the options are those of the engine's `export` command."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QComboBox, QDialog, QDialogButtonBox, QFormLayout

from ...engine.panel_wording import title
from ...engine.program import Schema
from ...inputs.layer_entries import unused_path
from ...inputs.project_file import option_arguments
from ..fields import make_field
from ..widgets import spare_from_wheel

REPORT = "html"

_LABELS = {
    REPORT: "Report (HTML)",
    "qgc": "Drone missions (QGroundControl)",
    "gpx": "Truck routes (GPX)",
    "csv": "Run sheets (CSV)",
    "pages": "Drivers' pages (HTML)",
}
_SINGLE_FILES = (REPORT, "gpx")
_ONLY_FOR = {"autopilot": "qgc"}


def export_target(plan: Path, to: str, folder: Path) -> Path:
    """A file or a folder that does not exist yet."""
    kind = "report" if to == REPORT else to
    return unused_path(folder, f"{plan.stem}-{kind}", f".{to}" if to in _SINGLE_FILES else "")


class ExportDialog(QDialog):
    def __init__(self, parent: Any, schema: Schema, folder: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export the plan")
        self.setMinimumWidth(440)
        command = next(command for command in schema["commands"] if command["name"] == "export")
        options = {option["name"]: option for option in command["options"]}
        self.format = QComboBox()
        for to in options["to"]["choices"]:
            self.format.addItem(_LABELS.get(to, to), to)
        self.options = {name: option for name, option in options.items() if name not in ("plan_file", "to", "output")}
        self.fields = {name: make_field(option) for name, option in self.options.items()}
        self.folder = QgsFileWidget()
        self.folder.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.folder.setFilePath(str(folder))
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)

        form = QFormLayout(self)
        form.addRow("Format", self.format)
        for name, field in self.fields.items():
            form.addRow(title(name), field)
        form.addRow("Into the folder", self.folder)
        form.addRow(buttons)
        self.format.currentIndexChanged.connect(self._enable_options)
        self._enable_options()
        spare_from_wheel(self)

    @property
    def to(self) -> str:
        return self.format.currentData()

    def _enable_options(self) -> None:
        for name, field in self.fields.items():
            field.setEnabled(_ONLY_FOR.get(name, self.to) == self.to)

    def arguments(self) -> list[str]:
        given = {name: field.get() for name, field in self.fields.items() if field.isEnabled()}
        return [word for name, value in given.items() for word in option_arguments(self.options[name], value)]
