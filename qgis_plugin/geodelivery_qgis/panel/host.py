"""What the parts of the panel may ask of the dock that holds them."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable, Protocol

from ..engine.jobs import Worker
from .result_page.page import ResultView
from .setup_page.page import SetupPage


class Host(Protocol):
    """The dock, as its parts see it. It is a widget too, and the parent of their dialogs."""

    iface: Any
    canvas: Any
    tabs: Any
    worker: Worker
    page: SetupPage
    view: ResultView

    def folder(self) -> Path: ...

    def run_task(
        self, task: str, arguments_in: Callable[[Path], list[Any]], on_success: Callable[[], None] = ...
    ) -> None: ...

    def say(self, text: str, level: Any, *buttons: Any) -> None: ...

    def report(self, error: Exception) -> None: ...
