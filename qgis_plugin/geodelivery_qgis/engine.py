"""Find the geodelivery program, or set it up in a private environment."""

from __future__ import annotations

import json
import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsSettings

from .process import EngineError, Watch, clean_environment, run

HERE = Path(__file__).parent
PATH_SETTING = "geodelivery/engine"

Schema = dict[str, Any]


class NoEngineError(EngineError):
    """No engine that fits this plugin is installed."""


def bundled_schema() -> Schema:
    """The schema of the engine that this plugin was built with. Forms use it until an engine is found."""
    return json.loads((HERE / "schema.json").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Engine:
    program: Path
    schema: Schema

    def call(self, command: str, arguments: Sequence[Any], watch: Watch, output: Path | None = None) -> dict[str, Any]:
        """Run a command and return the JSON that it prints. A draft that a killed run left by `output` is removed."""
        reports = any(entry["name"] == command and entry["reports"] for entry in self.schema["commands"])
        options = [] if command == "describe" else ["--json", *(["--progress", "json"] * reports)]

        def drafts() -> set[Path]:
            return set(output.parent.glob(f".geodelivery-*/{output.name}")) if output else set()

        before = drafts()
        try:
            # `check` exits with 1 for a plan that breaks a rule, and still answers.
            return json.loads(run([self.program, command, *options, *arguments], watch, accepted=(0, 1)))
        finally:
            for draft in drafts() - before:
                shutil.rmtree(draft.parent, ignore_errors=True)


def private_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "geodelivery-engine"


def _private(program: str) -> Path:
    return private_folder() / (f"Scripts/{program}.exe" if os.name == "nt" else f"bin/{program}")


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def find_engine(watch: Watch) -> Engine:
    """The program that the user chose, else the private one, else one on the PATH. It must be new enough."""
    needed, faults = bundled_schema()["version"], []
    folders = os.pathsep.join([clean_environment().get("PATH", ""), str(Path.home() / ".local" / "bin")])
    chosen = os.environ.get("GEODELIVERY_ENGINE") or QgsSettings().value(PATH_SETTING, "")
    for program in (chosen, _private("geodelivery"), shutil.which("geodelivery", path=folders)):
        if not program or (program != chosen and not Path(program).exists()):
            continue
        try:
            schema = json.loads(run([program, "schema"], watch))
            if _numbers(schema["version"]) >= _numbers(needed):
                return Engine(Path(program), schema)
            faults.append(f"{program} is version {schema['version']}, and this plugin needs {needed} or later.")
        except (EngineError, ValueError, KeyError, TypeError) as error:
            faults.append(f"{program} is no working engine ({error})")
    raise NoEngineError(
        " ".join(["The geodelivery engine is not set up.", *faults, "Set it up in the geodelivery panel."])
    )


def _pythons() -> Iterator[list[str]]:
    """`sys.executable` is QGIS itself on Windows and macOS, so it is never a candidate."""
    folders = os.pathsep.join([clean_environment().get("PATH", ""), "/opt/homebrew/bin", "/usr/local/bin"])
    for name in ("python3", "python", "python3.13", "python3.12", "python3.11", "py"):
        if program := shutil.which(name, path=folders):
            yield [program, "-3"] if name == "py" else [program]
    yield from (
        [str(path)] for path in (Path(sys.prefix, "python.exe"), Path(sys.prefix, "bin", "python3")) if path.exists()
    )


def set_up_engine(watch: Watch) -> Engine:
    """Install the wheel that came with the plugin, and its libraries from PyPI, into an environment of its own."""
    watch.progress("Looking for Python 3.11 or later", 0.05)
    python = next((python for python in _pythons() if _is_fit(python, watch)), None)
    if python is None:
        raise EngineError(
            "The engine needs Python 3.11 or later with venv. Install it, from python.org or as python3-venv."
        )
    wheel, pip = next(HERE.glob("geodelivery-*.whl")), [_private("python"), "-m", "pip", "install", "--quiet"]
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
    return find_engine(watch)


def _is_fit(python: list[str], watch: Watch) -> bool:
    try:
        return (
            run([*python, "-c", "import sys, ensurepip; print(sys.version_info >= (3, 11))"], watch).strip() == "True"
        )
    except EngineError:
        return False
