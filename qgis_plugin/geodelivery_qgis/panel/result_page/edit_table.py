"""The one attribute table in which a plan is edited."""

from __future__ import annotations

from typing import Any

from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QDockWidget


class EditTable:
    """QGIS opens another table each time that it is asked for one, and newer versions dock them all."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.table: Any = None
        self.layer_id = ""

    def show(self, layer: Any) -> None:
        """Bring the layer's table to the front. It takes the place of that of another layer."""
        frame = self._frame()
        if frame is not None and layer.id() == self.layer_id and not frame.isHidden():
            frame.raise_()
            frame.activateWindow()
            return
        self.close()
        self.table = self.iface.showAttributeTable(layer)
        self.layer_id = layer.id()

    def close(self) -> None:
        if (frame := self._frame()) is not None:
            frame.close()
        self.table = None

    def _frame(self) -> Any:
        """The dock or the window that holds the table, unless it has gone."""
        if self.table is None or sip.isdeleted(self.table):
            return None
        frame = self.table
        while not (frame.isWindow() or isinstance(frame, QDockWidget)):
            frame = frame.parentWidget()
        return None if frame is self.iface.mainWindow() else frame
