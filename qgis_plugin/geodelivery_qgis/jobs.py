"""Background work for the panel, so that QGIS never freezes."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QThread, pyqtSignal

from .process import Watch


class Job(QThread):
    """Runs `work` and keeps its result or its error. A QgsTask would cover the panel's message with one of its own."""

    stage = pyqtSignal(str, float)

    def __init__(self, work: Callable[[Watch], Any]) -> None:
        super().__init__()
        self.work = work
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self.result = self.work(Watch(self.stage.emit, is_cancelled=self.isInterruptionRequested))
        except Exception as error:
            self.error = error
