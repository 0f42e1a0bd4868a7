"""Set the engine up in a private environment."""

from __future__ import annotations

import os
import re
import shutil
import sys
from pathlib import Path
from typing import Any

from .process import EngineError, Watch, clean_environment, run
from .program import PLUGIN_FOLDER, Engine, find_engine, private_folder, program_in

_PYTHON_NAME = re.compile(r"(python(3(\.\d+)?)?|py)(\.exe)?", re.IGNORECASE)
_OFF_THE_PATH = ("~/.local/bin", "/opt/homebrew/bin", "/usr/local/bin")
_FIND_FAULT = """
import sys
if sys.version_info < (3, 11):
    print("is Python %d.%d" % sys.version_info[:2])
else:
    try:
        import ssl, venv, ensurepip
    except ImportError as error:
        print("lacks the module " + str(error.name).lstrip("_"))
"""


def pythons() -> list[list[str]]:
    """The commands of the Pythons on this computer.

    `sys.executable` is QGIS itself on Windows and macOS, so it is never a candidate.
    """
    folders = [*clean_environment().get("PATH", "").split(os.pathsep), *_OFF_THE_PATH, sys.prefix, f"{sys.prefix}/bin"]
    found: dict[str, list[str]] = {}
    for folder in filter(None, folders):
        for path in sorted(Path(folder).expanduser().glob("py*")):
            if _PYTHON_NAME.fullmatch(path.name):
                command = [str(path), "-3"] if path.stem == "py" else [str(path)]
                found.setdefault(os.path.realpath(path), command)
    return list(found.values())


def set_up_engine(watch: Watch) -> Engine:
    """Try each Python in turn. One that looks fit may still fail, as when the libraries have no wheels for it yet."""
    faults = []
    for python in pythons():
        watch.progress("Looking for Python 3.11 or later", 0.05)
        try:
            if fault := run([*python, "-c", _FIND_FAULT], watch).strip():
                faults.append(f"{python[0]} {fault}.")
                continue
            _install(python, watch)
        except EngineError as error:
            faults.append(f"{python[0]} failed: {str(error).splitlines()[-1]}")
        else:
            return find_engine(watch)
    remedy = "The engine needs Python 3.11 or later with venv and ssl, as from python.org, and a way to PyPI."
    raise EngineError("\n".join([remedy, *faults]))


def _install(python: list[str], watch: Watch) -> None:
    """Install the engine in a new environment. The wheel comes with the plugin, and its libraries from PyPI."""
    wheel = next(PLUGIN_FOLDER.glob("geodelivery-*.whl"))
    pip = [program_in(private_folder(), "python"), "-m", "pip", "install", "--quiet"]
    steps: dict[str, list[Any]] = {
        "Creating the environment": [*python, "-m", "venv", private_folder()],
        "Downloading libraries (a few minutes)": [*pip, f"{wheel}[plot]"],
        "Installing the engine": [*pip, "--force-reinstall", "--no-deps", wheel],
    }
    try:
        for count, (stage, command) in enumerate(steps.items(), 1):
            watch.progress(stage, count / (len(steps) + 1))
            run(command, watch)
    except BaseException:
        shutil.rmtree(private_folder(), ignore_errors=True)
        raise
