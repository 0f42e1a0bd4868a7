"""Find the geodelivery program, and call it."""

from __future__ import annotations

import json
import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsSettings

from .process import EngineError, Watch, clean_environment, run

PLUGIN_FOLDER = Path(__file__).parents[1]
PATH_SETTING = "geodelivery/engine"

Schema = dict[str, Any]


class NoEngineError(EngineError):
    """No engine that fits this plugin is installed."""


def bundled_schema() -> Schema:
    """The schema of the engine that this plugin was built with. Forms use it until an engine is found."""
    return json.loads((PLUGIN_FOLDER / "schema.json").read_text(encoding="utf-8"))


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
            return json.loads(run([*_start_of(self.program), command, *options, *arguments], watch, accepted=(0, 1)))
        finally:
            for draft in drafts() - before:
                shutil.rmtree(draft.parent, ignore_errors=True)


def private_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath()) / "geodelivery-engine"


def program_in(environment: Path, name: str) -> Path:
    return environment / (f"Scripts/{name}.exe" if os.name == "nt" else f"bin/{name}")


def _start_of(program: Path) -> list[Any]:
    """The command that starts the engine.

    With -P, a Python takes no module from the folder that QGIS happens to be in.
    """
    is_python = program.name.lower().startswith("python")
    return [program, "-P", "-m", "geodelivery"] if is_python else [program]


def _program_at(choice: Path) -> Path:
    """The program that the user's choice stands for.

    A choice is the program, a Python that has the package, an environment's folder, or its folder of programs.
    """
    if not choice.is_dir():
        return choice
    suffix = ".exe" if os.name == "nt" else ""
    for name in ("geodelivery", "python"):
        for program in (program_in(choice, name), choice / f"{name}{suffix}"):
            if program.is_file():
                return program
    raise EngineError("this folder holds neither geodelivery nor python")


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def engine_at(choice: str | Path, watch: Watch) -> Engine:
    """The engine that the user has chosen. It must be at least as new as the plugin."""
    needed = bundled_schema()["version"]
    try:
        program = _program_at(Path(choice))
        schema = json.loads(run([*_start_of(program), "schema"], watch))
        is_new_enough = _numbers(schema["version"]) >= _numbers(needed)
    except (EngineError, ValueError, KeyError, TypeError) as error:
        raise NoEngineError(f"{choice} is no working engine ({error}).") from None
    if not is_new_enough:
        raise NoEngineError(f"{choice} is version {schema['version']}, and this plugin needs {needed} or later.")
    return Engine(program, schema)


def find_engine(watch: Watch) -> Engine:
    """The one that the user chose, else the private one, else one on the PATH."""
    folders = os.pathsep.join([clean_environment().get("PATH", ""), str(Path.home() / ".local" / "bin")])
    chosen = os.environ.get("GEODELIVERY_ENGINE") or QgsSettings().value(PATH_SETTING, "")
    private = private_folder() if private_folder().exists() else None
    faults = []
    for choice in filter(None, (chosen, private, shutil.which("geodelivery", path=folders))):
        try:
            return engine_at(choice, watch)
        except NoEngineError as error:
            faults.append(str(error))
    raise NoEngineError(
        " ".join(["The geodelivery engine is not set up.", *faults, "Set it up in the geodelivery panel."])
    )
