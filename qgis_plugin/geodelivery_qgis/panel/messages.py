"""What the panel says in QGIS's message bar."""

from __future__ import annotations

import html
from typing import Any

from qgis.core import Qgis

Level = Qgis.MessageLevel

_SHOWN_S = 6


def say(iface: Any, text: str, level: Any, *buttons: Any) -> None:
    """Show a message in QGIS's message bar. Faults and offers stay until they are closed."""
    item = iface.messageBar().createMessage("geodelivery", html.escape(text, quote=False).replace("\n", "<br>"))
    for button in buttons:
        item.layout().addWidget(button)
    iface.messageBar().pushWidget(item, level, 0 if level == Level.Critical or buttons else _SHOWN_S)
