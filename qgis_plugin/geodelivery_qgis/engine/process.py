"""Run another program apart from QGIS's libraries, follow its progress, and stop it on request."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Callable

from .proxy import proxy_variables

_QGIS_ONLY = (
    *("PYTHONHOME", "PYTHONPATH", "PYTHONEXECUTABLE", "PYTHONSTARTUP", "__PYVENV_LAUNCHER__"),
    *("PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH", "GDAL_PAM_PROXY_DIR", "GEOTIFF_CSV", "QT_PLUGIN_PATH"),
)
_GRACE_S = 3


class EngineError(Exception):
    """The engine refused or failed. The message is for the user."""


class CancelledError(Exception):
    """The user stopped the work."""


@dataclass
class Watch:
    """How a run talks to whoever started it. All are called off the main thread.

    A run that is cancelled stops at once. One that is interrupted may end its search and give its best plan.
    """

    progress: Callable[[str, float], None] = field(default=lambda stage, done: None)
    note: Callable[[str], None] = field(default=lambda text: None)
    is_cancelled: Callable[[], bool] = field(default=lambda: False)
    is_interrupted: Callable[[], bool] = field(default=lambda: False)


def clean_environment() -> dict[str, str]:
    """QGIS's environment, less all that would make a child load QGIS's Python, GDAL or PROJ, and with its proxy."""
    environment = {name: value for name, value in os.environ.items() if name.upper() not in _QGIS_ONLY}
    for name in ("PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"):
        if name in environment:
            folders = environment[name].split(os.pathsep)
            environment[name] = os.pathsep.join(folder for folder in folders if not _is_of_qgis(folder))
    return {**environment, **proxy_variables(), "PYTHONUTF8": "1"}


def _is_of_qgis(folder: str) -> bool:
    return any(part.lower().startswith(("qgis", "osgeo4w")) for part in Path(folder).parts)


def run(command: Sequence[Any], watch: Watch, accepted: Sequence[int] = (0,)) -> str:
    """Run to the end and return the standard output. However this ends, the process has ended too."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    complaints: list[str] = []
    with tempfile.TemporaryFile() as output, tempfile.TemporaryDirectory(prefix="geodelivery-") as scratch:
        interrupt = Path(scratch, "interrupt")
        environment = {**clean_environment(), "GEODELIVERY_INTERRUPT_FILE": str(interrupt)}
        try:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": subprocess.PIPE}
            child = subprocess.Popen([str(part) for part in command], env=environment, **streams, **apart)
        except OSError as error:
            raise EngineError(f"{command[0]} cannot be started: {error.strerror}.") from None
        listener = threading.Thread(target=_listen, args=(child.stderr, watch, complaints), daemon=True)
        listener.start()
        try:
            while child.poll() is None:
                if watch.is_cancelled():
                    raise CancelledError
                if watch.is_interrupted():
                    interrupt.touch()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    child.wait(0.05)
        finally:
            _stop(child)
            listener.join(_GRACE_S)
        output.seek(0)
        text = output.read().decode("utf-8", "replace")
    if child.returncode in accepted and (text or not child.returncode):
        return text
    if watch.is_interrupted():  # There was no plan yet.
        raise CancelledError
    said = "\n".join(complaints[-25:])
    if "Error: " in said and child.returncode in (1, 2):
        raise EngineError(said.split("Error: ", 1)[1])
    raise EngineError(f"{Path(command[0]).name} stopped unexpectedly, with code {child.returncode}. {said}".strip())


def _listen(stream: Any, watch: Watch, complaints: list[str]) -> None:
    with stream:
        for raw in stream:
            line = raw.decode("utf-8", "replace").rstrip()
            try:
                event = json.loads(line)
                watch.note(event["note"]) if "note" in event else watch.progress(event["stage"], event["done"])
            except (ValueError, KeyError, TypeError):
                complaints.append(line)


def _stop(child: subprocess.Popen[bytes]) -> None:
    """Ask first, so that the engine can remove its draft. Then end it and all that it started."""
    if sys.platform == "win32":
        if child.poll() is None:
            kill = ["taskkill", "/T", "/F", "/PID", str(child.pid)]
            subprocess.run(kill, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
    else:
        child.terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(_GRACE_S)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.wait()
