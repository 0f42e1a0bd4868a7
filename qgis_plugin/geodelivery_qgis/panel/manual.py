"""The manual that comes with the plugin. It needs no network."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QTextBrowser, QVBoxLayout

from ..engine.program import PLUGIN_FOLDER
from .widgets import push_button


class Manual(QDialog):
    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self.setWindowTitle("geodelivery help")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.resize(820, 760)
        self.page = QTextBrowser()
        self.page.setOpenLinks(False)
        self.page.anchorClicked.connect(self._follow)
        self.page.setSource(QUrl.fromLocalFile(str(PLUGIN_FOLDER / "docs" / "qgis.md")))
        buttons = QHBoxLayout()
        buttons.addWidget(push_button("Back", self.page.backward))
        buttons.addStretch()
        buttons.addWidget(push_button("Close", self.close))
        layout = QVBoxLayout(self)
        layout.addWidget(self.page)
        layout.addLayout(buttons)

    def _follow(self, link: Any) -> None:
        url = self.page.source().resolved(link)
        if not url.isLocalFile():
            QDesktopServices.openUrl(url)
        elif Path(url.toLocalFile()).is_file():
            self.page.setSource(url)
