"""The form of all the data: which layers or files have which role."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QVBoxLayout, QWidget

from ...engine.panel_wording import title
from ...inputs import cost_factors
from ...inputs.layer_entries import Entry
from ...inputs.role_guessing import guess_role
from ...results.result import RESULT_MARK
from ..widgets import Remark, folded, tool_button
from .factor_table import FactorPicker, factor_table
from .pickers import SourcePicker


class DataForm(QWidget):
    """A picker for each role, and more on request where a role takes several sources."""

    changed = pyqtSignal()

    def __init__(self, roles: list[dict[str, Any]]) -> None:
        super().__init__()
        self.roles = {role["name"]: role for role in roles}
        self.pickers: dict[str, list[SourcePicker]] = {name: [] for name in self.roles}
        self.stacks = {name: QVBoxLayout() for name in self.roles}
        common, others, layout = QFormLayout(), QFormLayout(), QVBoxLayout(self)
        for name, role in self.roles.items():
            if name not in cost_factors.ROLES:
                (common if role["common"] else others).addRow(title(name), self.stacks[name])
            first = self.add_picker(name)
            if role["several"]:
                first.row.addWidget(
                    tool_button("/symbologyAdd.svg", "Add another", lambda name=name: self.add_picker(name))
                )
        layout.setContentsMargins(0, 0, 0, 0)
        self.guessed = Remark()
        self.guessed_roles: dict[str, None] = {}
        layout.addLayout(common)
        layout.addWidget(self.guessed)
        rows = {name: self.stacks[name] for name in cost_factors.ROLES}
        layout.addSpacing(6)
        layout.addLayout(factor_table(rows, self.pickers["cost"][0].details_button.sizeHint().width()))
        layout.addWidget(folded("More data", others))

    def add_picker(self, role: str) -> SourcePicker:
        picker = (FactorPicker if role in cost_factors.ROLES else SourcePicker)(self.roles[role])
        if role in cost_factors.ROLES and (self.pickers[role] or not self.roles[role]["several"]):
            picker.row.addSpacing(picker.details_button.sizeHint().width())  # Where the first row has its plus.
        picker.changed.connect(self.changed)
        self.pickers[role].append(picker)
        self.stacks[role].addWidget(picker)
        return picker

    def list_layers(self) -> None:
        for pickers in self.pickers.values():
            for picker in pickers:
                picker.list_layers()

    def guess(self, layer_ids: list[str]) -> None:
        """Give these layers the roles that they suggest. No choice that has been made is changed."""
        taken = {picker.wanted.get("layer_id") for pickers in self.pickers.values() for picker in pickers}
        for layer in map(QgsProject.instance().mapLayer, layer_ids):
            if layer is None or layer.id() in taken or layer.customProperty(RESULT_MARK) or not layer.isValid():
                continue
            role = guess_role(layer, self.roles)
            if role is not None and not any(picker.wanted for picker in self.pickers[role]):
                self.pickers[role][0].choose({"layer_id": layer.id()})
                self.guessed_roles[title(role)] = None
        if self.guessed_roles:
            self.guessed.say(f"Guessed: {', '.join(self.guessed_roles)}. Look them over.")

    def guess_all(self) -> None:
        self.guess(QgsProject.instance().layerTreeRoot().findLayerIds())

    def state(self) -> dict[str, list[dict[str, Any]]]:
        return {role: [picker.state() for picker in pickers if picker.wanted] for role, pickers in self.pickers.items()}

    def set_state(self, state: dict[str, list[dict[str, Any]]]) -> None:
        self.guessed_roles.clear()
        self.guessed.say("")
        for role, pickers in self.pickers.items():
            states = state.get(role) or [{}]
            while len(pickers) > len(states):
                pickers.pop().deleteLater()
            for at, picker_state in enumerate(states):
                (pickers[at] if at < len(pickers) else self.add_picker(role)).set_state(picker_state)

    def entries(self, *, links: bool = False) -> dict[str, list[Entry]]:
        return {
            role: [entry for picker in pickers if (entry := picker.entry(links=links))]
            for role, pickers in self.pickers.items()
        }
