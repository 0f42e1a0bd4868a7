"""Choose the layers or files of each kind of data, and map their fields."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgsCheckableComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)
from qgis.utils import iface

from ...engine.panel_wording import title
from ...engine.process import EngineError
from ...inputs.layer_entries import Entry, extent_entry, kind_of, layer_entry, source_parts
from ...inputs.role_guessing import guess_columns
from ...results.result import RESULT_MARK, RESULT_ROLE
from ..widgets import spare_from_wheel, tool_button

_UNREAD = "(none)"
_MAP_VIEW = "map_view"
_FROM_RESULTS = {"cost": "cost", "highways": "network"}
"""The roles that a layer of a result can have, and which layer that is."""


def _file_of(state: dict[str, Any]) -> Any:
    """What tells one source without a layer from another."""
    entry = state.get("entry", {})
    return entry.get("path") or entry.get("data") or entry.get("place") or state.get("layer_id")


class SourcePicker(QWidget):
    """One source. Its state is a `layer_id` or a project file's `entry`, with `selected`, `columns` and `ignore`."""

    changed = pyqtSignal()

    def __init__(self, role: dict[str, Any]) -> None:
        super().__init__()
        self.role = role
        self.wanted: dict[str, Any] = {}
        self.other_columns: dict[str, str] = {}  # Those of a project file that have no box here.
        self.choice, self.details = QComboBox(), QWidget()
        self.choice.setToolTip(role["description"])
        self.choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.selected = QCheckBox("Selected features only")
        self.columns = {name: QComboBox() for name in role["columns"]}
        form, self.row, layout = QFormLayout(self.details), QHBoxLayout(), QVBoxLayout(self)
        form.addRow(self.selected)
        for name, combo in self.columns.items():
            combo.setEditable(True)
            combo.lineEdit().setPlaceholderText("found by its name")
            combo.editTextChanged.connect(self.changed)
            form.addRow(name, combo)
        self.ignored = QgsCheckableComboBox()
        self.ignored.setDefaultText("no field")
        self.ignored.setToolTip("Fields that do not matter to the plan. They are not read, and cause no warning.")
        self.ignored.checkedItemsChanged.connect(self.changed)
        form.addRow("Ignore", self.ignored)
        self.row.setSpacing(0)
        self.row.addWidget(self.choice, 1)
        self.row.addWidget(tool_button("/mActionFileOpen.svg", "Choose a file", self._browse))
        self.details_button = tool_button(
            "/mSourceFields.svg", "Fields and selection", self.details.setVisible, checkable=True
        )
        if role["columns"] or role["name"] == "area":
            self.row.addWidget(self.details_button)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(self.row)
        layout.addWidget(self.details)
        self.details.hide()
        self.choice.activated.connect(lambda at: self.choose(self.choice.itemData(at) or {}))
        self.selected.toggled.connect(self.changed)
        self.list_layers()
        spare_from_wheel(self)

    @property
    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self.wanted.get("layer_id", ""))

    @property
    def is_missing(self) -> bool:
        """Whether a layer was chosen and then removed, and no file stands behind it."""
        return "layer_id" in self.wanted and self.layer is None and "path" not in self.wanted.get("entry", {})

    def list_layers(self) -> None:
        """Offer the project's layers that fit. Of results, only those that are made to be given back."""
        self.choice.clear()
        self.choice.addItem("", {})
        for layer in sorted(QgsProject.instance().mapLayers().values(), key=lambda layer: layer.name()):
            kind = kind_of(layer)
            fits = kind in self.role["takes"] or (kind == "table" and self.columns)
            name = layer.name()
            if layer.customProperty(RESULT_MARK):
                fits = fits and layer.customProperty(RESULT_ROLE) == _FROM_RESULTS.get(self.role["name"], "")
                name = f"{Path(source_parts(layer).get('path') or '').stem}: {name}"
            if layer is self.layer or fits:
                icon = QgsApplication.getThemeIcon(
                    "/mIconRaster.svg" if kind == "raster" else f"/mIcon{kind.title()}Layer.svg"
                )
                self.choice.addItem(icon, name, {"layer_id": layer.id()})
                if layer is self.layer:
                    self.choice.setCurrentIndex(self.choice.count() - 1)
        entry = self.wanted.get("entry", {})
        for word, service in self.role["downloads"].items():
            self.choice.addItem(f"Download from {service}", {"entry": {"data": word}})
            if entry.get("data") == word:
                self.choice.setCurrentIndex(self.choice.count() - 1)
        if self.role["name"] == "area":
            self.choice.addItem("Take the extent of the map view", {_MAP_VIEW: True})
            if "data" in entry:
                self.choice.addItem("Extent " + ", ".join(f"{side:.7g}" for side in entry["data"]), self.wanted)
            if "place" in entry:
                self.choice.addItem(entry["place"], self.wanted)
        if "path" in entry and self.layer is None:
            self.choice.addItem(Path(entry["path"]).name, {"entry": entry})
        if self.is_missing:
            self.choice.addItem(QgsApplication.getThemeIcon("/mIconWarning.svg"), "(removed layer)", self.wanted)
        if self.layer is None and (
            {"path", "place"} & set(entry) or isinstance(entry.get("data"), list) or self.is_missing
        ):
            self.choice.setCurrentIndex(self.choice.count() - 1)

    def _browse(self) -> None:
        path = QFileDialog.getOpenFileName(self, self.role["description"])[0]
        if path:
            self.set_state({"entry": {"path": path}})

    def choose(self, source: dict[str, Any]) -> None:
        """Take another source, with a guess at its fields. The one that is there already keeps its own."""
        if source.get(_MAP_VIEW):
            canvas = iface.mapCanvas()
            self.set_state({"entry": extent_entry(canvas.extent(), canvas.mapSettings().destinationCrs())})
            return
        layer = QgsProject.instance().mapLayer(source.get("layer_id", ""))
        if layer is not self.layer or (layer is None and _file_of(source) != _file_of(self.wanted)):
            self.set_state({**source, "columns": guess_columns(layer, self.role)})

    def state(self) -> dict[str, Any]:
        columns = dict(self.other_columns)
        for name, combo in self.columns.items():
            if field := combo.currentText():
                columns[name] = "" if field == _UNREAD else field
        ignore = self.ignored.checkedItems()
        return {**self.wanted, "selected": self.selected.isChecked(), "columns": columns, "ignore": ignore}

    def set_state(self, state: dict[str, Any]) -> None:
        self.wanted = {key: state[key] for key in ("layer_id", "entry") if key in state}
        self.list_layers()
        is_vector = isinstance(self.layer, QgsVectorLayer)
        self.selected.setEnabled(is_vector)
        self.selected.setChecked(state.get("selected", False))
        columns = state.get("columns", {})
        self.other_columns = {name: field for name, field in columns.items() if name not in self.columns}
        fields = self.layer.fields().names() if is_vector else []
        ignore = state.get("ignore", [])
        self.ignored.clear()
        self.ignored.addItems(list(dict.fromkeys([*ignore, *fields])))
        self.ignored.setCheckedItems(ignore)
        for name, combo in self.columns.items():
            combo.clear()
            combo.addItems(["", _UNREAD, *fields])
            if name in columns:
                combo.setEditText(columns[name] or _UNREAD)
        self.changed.emit()

    def entry(self, *, links: bool = False) -> Entry | None:
        """What to write in the project file. Options that came from one, such as a forecast's `limit`, are kept."""
        state, entry = self.state(), self.wanted.get("entry", {})
        if self.layer is not None:
            options = {key: value for key, value in entry.items() if key not in ("path", "layer")}
            entry = {**layer_entry(self.layer, self.role["name"], state["selected"], links=links), **options}
        elif self.is_missing:
            raise EngineError(
                f"{title(self.role['name'])}: the chosen layer is no longer in the project. "
                "Choose another, or the empty line for none."
            )
        columns = {**state["columns"], **entry.get("columns", {})}
        ignore = {"ignore": state["ignore"]} if state["ignore"] else {}
        return {**entry, "columns": columns, **ignore} if {"path", "data", "place", "snapshot"} & set(entry) else None
