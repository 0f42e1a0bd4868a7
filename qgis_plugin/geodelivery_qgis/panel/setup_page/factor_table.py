"""The panel's table of factors: each cost and the population, with its weight and its other options."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtWidgets import QHBoxLayout, QLabel, QLineEdit, QVBoxLayout

from ...engine.process import EngineError
from ...inputs.cost_factors import OPTIONS, as_text, with_options
from ...inputs.layer_entries import Entry, kind_of
from ..widgets import Remark
from .pickers import SourcePicker

_WEIGHT_WIDTH = 58
_OF_SHAPES, _OF_RASTERS = ("radius_m", "fade_m"), ("missing", "total")
_HEADINGS = {"cost": "Cost factors", "population": "Population"}
_HOW = "Flying a metre costs 1, plus each factor times its weight. People count per km²."


class FactorPicker(SourcePicker):
    """A row of the table. Its state also has `typed`: the options whose text differs from that of its `entry`."""

    def __init__(self, role: dict[str, Any]) -> None:
        super().__init__(role)
        self.options = {name: QLineEdit() for name in OPTIONS if name in (*role["own_options"], "credit")}
        form = self.details.layout()
        for name, combo in self.columns.items():
            form.labelForField(combo).setText(f"Field for {name}")
        for at, (name, field) in enumerate(self.options.items()):
            field.setPlaceholderText(OPTIONS[name].example)
            field.setToolTip(f"<p>{OPTIONS[name].description}</p>")
            field.textChanged.connect(self.changed)
            if name != "weight":
                form.insertRow(at - 1, OPTIONS[name].label, field)
        weight = self.options["weight"]
        weight.setFixedWidth(_WEIGHT_WIDTH)
        if role["name"] == "population":
            weight.setPlaceholderText("0")
        self.row.insertSpacing(1, 4)
        self.row.insertWidget(2, weight)
        self.details_button.setToolTip("Options, fields and selection")
        self._offer_options()

    def _given(self, option: str) -> str:
        return as_text(self.wanted.get("entry", {}).get(option))

    def _offer_options(self) -> None:
        """Those that mean nothing to the layer are out of sight, unless they have a value."""
        kind, form = kind_of(self.layer), self.details.layout()
        idle = {"": (), "raster": (*_OF_SHAPES, *self.columns)}.get(kind, _OF_RASTERS)
        for name, field in self.options.items():
            field.setEnabled(bool(self.wanted))
            if name != "weight":
                _show_row(form, field, name not in idle or bool(field.text()))
        for field in (*self.columns.values(), self.selected, self.ignored):
            _show_row(form, field, kind != "raster")

    def state(self) -> dict[str, Any]:
        typed = {name: field.text() for name, field in self.options.items() if field.text() != self._given(name)}
        return {**super().state(), "typed": typed}

    def set_state(self, state: dict[str, Any]) -> None:
        was_blocked = self.blockSignals(True)
        super().set_state(state)
        for name, field in self.options.items():
            field.setText(state.get("typed", {}).get(name, self._given(name)))
            field.setCursorPosition(0)
        self._offer_options()
        self.blockSignals(was_blocked)
        self.changed.emit()

    def entry(self, *, links: bool = False) -> Entry | None:
        entry = super().entry(links=links)
        if entry is None:
            return None
        for name in set(self.options) & set(self.columns):
            combo = self.columns[name]
            if _is_number(text := combo.currentText()) and combo.findText(text) < 0:
                raise EngineError(
                    f"{self.choice.currentText()}: has no field '{text}'. "
                    f"Type a number under “{OPTIONS[name].label}”, and leave “Field for {name}” empty."
                )
        return with_options(entry, self.state()["typed"])


def _is_number(text: str) -> bool:
    return text.strip().lstrip("-").replace(".", "", 1).isdigit()


def _show_row(form: Any, field: Any, is_shown: bool) -> None:
    for widget in filter(None, (field, form.labelForField(field))):
        widget.setVisible(is_shown)


def factor_table(stacks: dict[str, Any], button_width: int) -> Any:
    """The rows of each role, under a heading of its own."""
    table = QVBoxLayout()
    for role, stack in stacks.items():
        heads, weight = QHBoxLayout(), QLabel(OPTIONS["weight"].label)
        weight.setFixedWidth(_WEIGHT_WIDTH + 3 * button_width)
        heads.addWidget(QLabel(_HEADINGS[role]), 1)
        heads.addWidget(weight)
        table.addLayout(heads)
        table.addLayout(stack)
    table.addWidget(how := Remark())
    how.say(_HOW)
    return table
