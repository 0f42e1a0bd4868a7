"""The geodelivery plugin for QGIS 3.22 to 4. It runs on QGIS's own Python, 3.9 or later, and imports no wheel."""

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin import Plugin

    return Plugin(iface)
