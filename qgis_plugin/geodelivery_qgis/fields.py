"""A widget for each kind of setting, and forms made from the engine's schema."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsDoubleSpinBox, QgsFileWidget
from qgis.PyQt.QtCore import QLocale, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QLineEdit, QVBoxLayout, QWidget

_LARGE = 2**31 - 1


class _Number(QgsDoubleSpinBox):
    """Below its least value, a number that may be left out shows as 'not set'."""

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self.entry, self.whole = entry, entry["type"] == "integer"
        least, most = entry.get("least"), entry.get("most")
        self.setDecimals(0 if self.whole else 6)
        self.setRange(
            (-_LARGE if least is None else least) - (entry["default"] is None), _LARGE if most is None else most
        )
        self.setSingleStep(0.05 if most == 1 else 1)
        self.setSuffix(f" {entry['unit']}" if entry.get("unit") else "")
        if entry["default"] is None:
            self.setClearValueMode(QgsDoubleSpinBox.ClearValueMode.MinimumValue, "not set")
        else:
            self.setClearValue(entry["default"])
            QDoubleSpinBox.setSpecialValueText(self, "")  # QGIS would show the least value as a blank.
        self.setMinimumWidth(90)
        self.edited = self.valueChanged

    def textFromValue(self, value: float) -> str:
        return f"{value:.6f}".rstrip("0").rstrip(".").replace(".", str(QLocale().decimalPoint()))

    def get(self) -> Any:
        if self.entry["default"] is None and self.value() == self.minimum():
            return None
        return int(self.value()) if self.whole else self.value()

    def put(self, value: Any) -> None:
        self.setValue(self.minimum() if value is None else value)


class _Flag(QCheckBox):
    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self.edited = self.toggled

    def get(self) -> Any:
        return self.isChecked()

    def put(self, value: Any) -> None:
        self.setChecked(bool(value))


class _OptionalFlag(QComboBox):
    _VALUES = (None, True, False)

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self.addItems(["not set", "yes", "no"])
        self.edited = self.currentIndexChanged

    def get(self) -> Any:
        return self._VALUES[self.currentIndex()]

    def put(self, value: Any) -> None:
        self.setCurrentIndex(self._VALUES.index(value))


class _Choice(QComboBox):
    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self.addItems([""] * (entry["default"] is None) + entry["choices"])
        self.edited = self.currentIndexChanged

    def get(self) -> Any:
        return self.currentText() or None

    def put(self, value: Any) -> None:
        self.setCurrentText(value or "")


class _Text(QLineEdit):
    """Text, or a list with semicolons between its items: names and numbers may hold commas."""

    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self.entry, self.is_list = entry, entry["type"] == "array" or entry.get("multiple", False)
        self.setPlaceholderText(
            "2026-06-01T08:00+01:00" if entry["type"] == "datetime" else "one; another" * self.is_list
        )
        self.edited = self.textChanged

    def get(self) -> Any:
        if self.text().strip() in ("", self._shown(self.entry["default"])):
            return self.entry["default"]
        return (
            [item.strip() for item in self.text().split(";") if item.strip()] if self.is_list else self.text().strip()
        )

    def put(self, value: Any) -> None:
        self.setText(self._shown(value))

    def _shown(self, value: Any) -> str:
        return "; ".join(map(str, value or ())) if self.is_list else value or ""


class _Path(QgsFileWidget):
    def __init__(self, entry: dict[str, Any]) -> None:
        super().__init__()
        self.setFilter("Plans (*.gpkg)" if entry.get("name") == "plan_file" else "All files (*)")
        self.edited = self.fileChanged

    def get(self) -> Any:
        return self.filePath().strip() or None

    def put(self, value: Any) -> None:
        self.setFilePath(value or "")


def make_field(entry: dict[str, Any]) -> Any:
    kinds = {"boolean": _OptionalFlag if entry["default"] is None else _Flag, "integer": _Number, "number": _Number}
    kinds["path"] = _Path
    field: Any = (_Choice if entry["choices"] else kinds.get(entry["type"], _Text))(entry)
    field.put(entry["default"])
    field.setToolTip(f"<p>{entry['description']}</p><code>{entry.get('key', '')}</code>")
    return field


def folded(title: str, inside: Any) -> Any:
    box = QgsCollapsibleGroupBoxBasic(title)
    box.setLayout(inside)
    box.setCollapsed(True)
    return box


def title(words: str) -> str:
    return words[:1].upper() + words[1:].replace("_", " ").replace(".", " ")


class SettingsForm(QWidget):
    """Common settings in view, and the others folded away by table."""

    changed = pyqtSignal()

    def __init__(self, entries: list[dict[str, Any]]) -> None:
        super().__init__()
        self.entries = {entry["key"]: entry for entry in entries}
        self.fields = {key: make_field(entry) for key, entry in self.entries.items()}
        self.given: set[str] = set()
        common, tables = QFormLayout(), {}
        for key, entry in self.entries.items():
            table = key.rpartition(".")[0]
            if table not in tables:
                tables[table] = QFormLayout()
            label = f"{table} {entry['label']}".strip() if entry["common"] else entry["label"]
            (common if entry["common"] else tables[table]).addRow(title(label), self.fields[key])
            self.fields[key].edited.connect(self.changed)
        more, layout = QVBoxLayout(), QVBoxLayout(self)
        for table, form in tables.items():
            if form.rowCount():
                more.addWidget(folded(title(table or "general"), form))
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(common)
        layout.addWidget(folded("More settings", more))

    def values(self) -> dict[str, Any]:
        """The settings that differ from their defaults, or that were given to override a drone's model."""
        return {
            key: field.get()
            for key, field in self.fields.items()
            if field.get() != self.entries[key]["default"] or self._overrides_a_model(key)
        }

    def _overrides_a_model(self, key: str) -> bool:
        model = self.fields.get(f"{key.partition('.')[0]}.model")
        return key in self.given and self.fields[key].get() is not None and model is not None and bool(model.get())

    def starter_values(self) -> dict[str, Any]:
        """What a new set-up begins with, such as a fleet that one could own."""
        return {key: entry["starter"] for key, entry in self.entries.items() if entry.get("starter") is not None}

    def set_values(self, values: dict[str, Any]) -> None:
        self.given = set(values)
        for key, field in self.fields.items():
            field.put(values.get(key, self.entries[key]["default"]))
