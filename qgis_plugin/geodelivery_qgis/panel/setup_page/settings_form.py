"""The form of the settings, made from the engine's schema."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from ...engine.panel_wording import setting_label, title
from ..fields import make_field
from ..widgets import Remark, folded


def _is_same(one: Any, other: Any) -> bool:
    """Whether two values of a setting are the same. A field gives the numbers of a list as text."""
    if isinstance(one, list) and isinstance(other, list):
        return list(map(str, one)) == list(map(str, other))
    return one == other


class SettingsForm(QWidget):
    """Common settings in view, and the others folded away by table. A drone's model shows its figures in them."""

    changed = pyqtSignal()

    def __init__(self, entries: list[dict[str, Any]]) -> None:
        super().__init__()
        self.entries = {entry["key"]: entry for entry in entries}
        self.fields = {key: make_field(entry) for key, entry in self.entries.items()}
        self.remarks = {key: Remark() for key, entry in self.entries.items() if "fills" in entry}
        self.usual = self._usual_values({})
        self._lay_out()
        for key, field in self.fields.items():
            field.edited.connect(self._follow_models if key in self.remarks else self._describe_models)
            field.edited.connect(self.changed)

    def _lay_out(self) -> None:
        common = QFormLayout()
        tables: dict[str, Any] = {}
        for key, entry in self.entries.items():
            table = key.rpartition(".")[0]
            if entry["common"]:
                form = common
                form.addRow(setting_label(entry), self.fields[key])
            else:
                form = tables.setdefault(table, QFormLayout())
                form.addRow(title(entry["label"]), self.fields[key])
            if key in self.remarks:
                form.addRow(self.remarks[key])
        more = QVBoxLayout()
        for table, form in tables.items():
            more.addWidget(folded(title(table or "general"), form))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(common)
        layout.addWidget(folded("More settings", more))

    def _fills(self, model_key: str, model: str | None) -> dict[str, Any]:
        figures = self.entries[model_key]["fills"].get(model, {})
        return {key: value for key, value in figures.items() if key in self.entries}

    def _usual_values(self, values: dict[str, Any]) -> dict[str, Any]:
        """What each setting is unless it is given: its default, or the figure of the model among these values."""
        usual = {key: entry["default"] for key, entry in self.entries.items()}
        for key in self.remarks:
            usual.update(self._fills(key, values.get(key)))
        return usual

    def _follow_models(self, *_: Any) -> None:
        self.set_values(self.values())

    def _describe_models(self, *_: Any) -> None:
        for model_key, remark in self.remarks.items():
            fills = self._fills(model_key, self.fields[model_key].get())
            given = [key for key in fills if self._is_given(key)]
            filled = [key for key in fills if key not in given]
            sentences = [f"The model fills {self._listed(filled)}."] if filled else []
            if given:
                sentences.append(f"Your own values stay for {self._listed(given)}.")
            remark.say(" ".join(sentences))

    def _listed(self, keys: list[str]) -> str:
        labels = ("power" if ".power." in key else self.entries[key]["label"] for key in keys)
        return ", ".join(dict.fromkeys(labels))

    def _is_given(self, key: str) -> bool:
        value = self.fields[key].get()
        return value is not None and not _is_same(value, self.usual[key])

    def values(self) -> dict[str, Any]:
        """The settings that differ from what the engine would take anyway."""
        return {key: field.get() for key, field in self.fields.items() if self._is_given(key)}

    def starter_values(self) -> dict[str, Any]:
        """What a new set-up begins with, such as a fleet that one could own."""
        return {key: entry["starter"] for key, entry in self.entries.items() if entry.get("starter") is not None}

    def set_values(self, values: dict[str, Any]) -> None:
        self.usual = self._usual_values(values)
        for key, field in self.fields.items():
            field.blockSignals(True)
            field.put(values.get(key, self.usual[key]))
            field.blockSignals(False)
        self._describe_models()
        self.changed.emit()
