"""Progress on standard error, and a front end's request to end the search."""

import json
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from numba.core import event

from geodelivery.progress import Progress, silent

_EVERY_S = 0.2
_AFTER_THE_SEARCH = ("Checking", "Writing")
_COMPILING = "Compiling for this machine. Only the first run does this."
_NOT_KEPT = "Compiling for this machine. No cache folder can be written: set NUMBA_CACHE_DIR to one, to do this once."


@contextmanager
def reporter(kind: str) -> Iterator[Progress]:
    """A callback that draws a bar on a terminal, or writes JSON lines."""
    with ExitStack() as stack:
        show: Progress = silent
        if kind == "json":
            show = _json_line
        elif kind == "auto" and sys.stderr.isatty():
            show = stack.enter_context(_bar())
        if kind != "none":
            stack.enter_context(event.install_listener("numba:compile", _CompileNotice(kind == "json")))
        if request := os.environ.get("GEODELIVERY_INTERRUPT_FILE"):
            show = _Interruptible(show, Path(request))
        yield _Throttled(show)


def _json_line(stage: str, done: float) -> None:
    print(json.dumps({"stage": stage, "done": round(done, 3)}), file=sys.stderr, flush=True)


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import console, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bars:
        task = bars.add_task("", total=1.0)
        yield lambda stage, done: bars.update(task, description=stage, completed=done)


class _Throttled:
    def __init__(self, show: Progress) -> None:
        self.show, self.stage, self.shown_at, self.lock = show, "", 0.0, threading.Lock()

    def __call__(self, stage: str, done: float) -> None:
        with self.lock:
            if stage != self.stage or time.monotonic() - self.shown_at > _EVERY_S:
                self.stage, self.shown_at = stage, time.monotonic()
                self.show(stage, done)


class _Interruptible:
    """Acts as one Ctrl-C when a file appears. On Windows, no signal reaches a program that has no console."""

    def __init__(self, show: Progress, request: Path) -> None:
        self.show = show
        self.request = request
        self.is_answered = False

    def __call__(self, stage: str, done: float) -> None:
        self.show(stage, done)
        if not self.is_answered and stage not in _AFTER_THE_SEARCH and self.request.exists():
            self.is_answered = True
            raise KeyboardInterrupt


class _CompileNotice(event.Listener):
    def __init__(self, as_json: bool) -> None:
        self.as_json, self.said = as_json, False

    def on_start(self, compiling: Any) -> None:
        if not self.said:
            self.said = True
            notice = _COMPILING if compiling.data["dispatcher"].stats.cache_path else _NOT_KEPT
            _json_line(notice, 0.0) if self.as_json else print(notice, file=sys.stderr, flush=True)

    def on_end(self, _: Any) -> None:
        """Do nothing, since the notice stands for the whole run."""
