"""The Processing provider: an algorithm for each of the engine's commands."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..engine.program import PLUGIN_FOLDER, bundled_schema
from .algorithm import CommandAlgorithm


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "geodelivery"

    def name(self) -> str:
        return "geodelivery"

    def icon(self) -> Any:
        return QIcon(str(PLUGIN_FOLDER / "icon.svg"))

    def loadAlgorithms(self) -> None:
        schema = bundled_schema()
        for command in schema["commands"]:
            self.addAlgorithm(CommandAlgorithm(schema, command))
