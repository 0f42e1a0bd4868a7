"""Let the user point to an engine, or set one up."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsSettings
from qgis.PyQt.QtWidgets import QFileDialog, QMenu, QToolButton

from ..engine import installing, program
from .host import Host
from .messages import Level
from .widgets import push_button

_SET_UP = "Set it up (downloads from PyPI)"


class EngineChoice(QToolButton):
    def __init__(self, panel: Host) -> None:
        super().__init__()
        self.panel = panel
        self.setIcon(QgsApplication.getThemeIcon("/mActionOptions.svg"))
        self.setToolTip("Choose the engine")
        self.setAutoRaise(True)
        self.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu = QMenu(self)
        menu.addAction("Choose the geodelivery program, or its python…", self._ask_for_program)
        menu.addAction("Choose its environment's folder…", self._ask_for_folder)
        menu.addAction(_SET_UP, self.set_up)
        self.setMenu(menu)

    def offers(self) -> list[Any]:
        """Buttons for a message that no engine was found."""
        return [push_button(_SET_UP, self.set_up), push_button("Locate it…", self.showMenu)]

    def set_up(self) -> None:
        self.panel.iface.messageBar().clearWidgets()
        self.panel.worker.start(installing.set_up_engine, self._adopt)

    def choose(self, path: str) -> None:
        """A choice that is no engine is refused, and the earlier one stays."""

        def keep(found: program.Engine) -> None:
            QgsSettings().setValue(program.PATH_SETTING, path)
            self._adopt(found)

        self.panel.worker.start(lambda watch: program.engine_at(path, watch), keep)

    def _adopt(self, found: program.Engine) -> None:
        self.panel.worker.adopt(found)
        self.panel.say(f"The engine {found.schema['version']} is ready.", Level.Success)

    def _ask_for_program(self) -> None:
        # A venv's python is a link, and the file behind it knows nothing of the environment.
        as_it_is = QFileDialog.Option.DontResolveSymlinks
        if path := QFileDialog.getOpenFileName(self, "Choose geodelivery or python", options=as_it_is)[0]:
            self.choose(path)

    def _ask_for_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "Choose the environment that has geodelivery"):
            self.choose(path)
