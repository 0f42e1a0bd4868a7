"""A widget for each kind of setting or option in the engine's schema."""

from __future__ import annotations

from typing import Any

from qgis.gui import QgsDoubleSpinBox, QgsFileWidget
from qgis.PyQt.QtCore import QLocale
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QLineEdit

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
