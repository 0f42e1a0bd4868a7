"""The panel's first page: data, settings and the task to run."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QGroupBox, QHBoxLayout, QPushButton, QVBoxLayout, QWidget

from ...engine.panel_wording import title
from ...engine.process import EngineError
from ...engine.program import Schema
from ...inputs.project_file import option_arguments
from ..fields import make_field
from ..widgets import push_button, spare_from_wheel
from .data_form import DataForm
from .settings_form import SettingsForm


def _boxed(name: str, *parts: Any) -> Any:
    box = QGroupBox(name)
    layout = QVBoxLayout(box)
    for part in parts:
        layout.addWidget(part) if isinstance(part, QWidget) else layout.addLayout(part)
    return box


class SetupPage(QWidget):
    changed = pyqtSignal()

    def __init__(self, schema: Schema) -> None:
        super().__init__()
        self.schema = schema
        self.data, self.settings = DataForm(schema["roles"]), SettingsForm(schema["settings"])
        self.site_kind, self.place_sites = QComboBox(), QPushButton("Click the map to add a")
        self.site_kind.addItems(["depot", "remote_depot", "hub"])
        self.place_sites.setCheckable(True)
        self.guess_button = push_button("Guess from the layers", self.data.guess_all)
        self.guess_button.setToolTip("Fill the empty lines with the layers whose names fit")
        self.extent_button = QPushButton("Use the map's extent")
        self.extent_button.setToolTip("Fill the empty lines with open data for what the map shows")
        filling = QHBoxLayout()
        filling.addWidget(self.guess_button)
        filling.addWidget(self.extent_button)
        placing = QHBoxLayout()
        placing.addWidget(self.place_sites, 1)
        placing.addWidget(self.site_kind)

        self.task = QComboBox()
        self.options: dict[str, Any] = {}
        self.option_pages: dict[str, Any] = {}
        for command in schema["commands"]:
            others = [option for option in command["options"] if option["name"] not in ("project_file", "output")]
            if len(others) == len(command["options"]) - 2 and command["name"] != "retime":
                self._add_task(command, others)
        self.task.currentIndexChanged.connect(self._show_options)
        self._show_options()

        layout = QVBoxLayout(self)
        layout.addWidget(_boxed("Data", self.data, filling, placing))
        layout.addWidget(_boxed("Settings", self.settings))
        layout.addWidget(_boxed("Task", self.task, *self.option_pages.values()))
        layout.addStretch()
        self.data.changed.connect(self.changed)
        self.settings.changed.connect(self.changed)
        self.task.currentIndexChanged.connect(self.changed)
        spare_from_wheel(self)

    def _add_task(self, command: dict[str, Any], options: list[dict[str, Any]]) -> None:
        name = command["name"]
        self.task.addItem(title(name), name)
        self.task.setItemData(self.task.count() - 1, command["description"], Qt.ItemDataRole.ToolTipRole)
        self.options[name] = {option["name"]: (option, make_field(option)) for option in options}
        self.option_pages[name] = QWidget()
        form = QFormLayout(self.option_pages[name])
        form.setContentsMargins(0, 0, 0, 0)
        for option, field in self.options[name].values():
            form.addRow(title(option["name"]), field)
            field.edited.connect(self.changed)

    def _show_options(self) -> None:
        for name, page in self.option_pages.items():
            page.setHidden(name != self.task.currentData() or not self.options[name])

    def task_arguments(self) -> list[str]:
        options = self.options[self.task.currentData()].values()
        if missing := [title(option["name"]) for option, field in options if option["required"] and not field.get()]:
            raise EngineError(f"Fill in {' and '.join(missing)} under Task.")
        return [argument for option, field in options for argument in option_arguments(option, field.get())]

    def go_on_from(self, plan: Path) -> None:
        """Make a plan the one to plan again. The events that led to it have been counted."""
        for name, value in (("plan_file", str(plan)), ("events", None)):
            if name in self.options.get("replan", {}):
                self.options["replan"][name][1].put(value)

    def expose(self, flown: Path) -> None:
        """Make a plan or a year the one whose exposure is mapped."""
        if "exposure" in self.options:
            self.options["exposure"]["plan_file"][1].put(str(flown))

    def is_blank(self) -> bool:
        return not any(self.data.state().values()) and self.settings.values() == self.settings.starter_values()

    def state(self) -> dict[str, Any]:
        options = {
            task: {name: field.get() for name, (_, field) in fields.items()} for task, fields in self.options.items()
        }
        return {
            "data": self.data.state(),
            "settings": self.settings.values(),
            "task": self.task.currentData(),
            "options": options,
        }

    def set_state(self, state: dict[str, Any]) -> None:
        self.data.set_state(state.get("data", {}))
        self.settings.set_values(state.get("settings", self.settings.starter_values()))
        self.task.setCurrentIndex(max(0, self.task.findData(state.get("task"))))
        for task, fields in self.options.items():
            for name, (option, field) in fields.items():
                field.put(state.get("options", {}).get(task, {}).get(name, option["default"]))
