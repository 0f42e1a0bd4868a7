"""One of the engine's commands as a Processing algorithm."""

from __future__ import annotations

import html
import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingOutputBoolean,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
)

from ..engine.panel_wording import SCRATCH_PROJECT, in_panel_words, title
from ..engine.process import CancelledError, EngineError, Watch
from ..engine.program import Engine, Schema, find_engine
from ..inputs import cost_factors
from ..inputs.layer_entries import Entry, write_snapshots
from ..inputs.project_file import data_value, option_arguments, toml_value
from . import outputs, parameters
from .given_data import given_data, with_rasters_opened
from .loading import load_on_completion
from .parameters import parameter_name, value_of

_HOW = (
    "Give a project file, or layers and settings, or both: what you fill in here replaces the file's own. "
    "Roads from a download, and fields with other names, are set in the project file."
)


class CommandAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, schema: Schema, command: dict[str, Any]) -> None:
        super().__init__()
        self.schema, self.command = schema, command
        self.options = {option["name"]: option for option in command["options"]}
        self.takes_project = "project_file" in self.options
        self.writes_layers = str(self.options.get("output", {}).get("default")).endswith(".gpkg")
        self.data: dict[str, list[Entry]] = {}
        self.unread: dict[str, str] = {}  # The labels of the parameters that only other commands read.

    def createInstance(self) -> CommandAlgorithm:
        return CommandAlgorithm(self.schema, self.command)

    def name(self) -> str:
        return self.command["name"]

    def displayName(self) -> str:
        return title(self.name())

    def shortDescription(self) -> str:
        return self.command["description"].splitlines()[0]

    def shortHelpString(self) -> str:
        options = [
            f"<b>{title(name)}</b>: {html.escape(option['description'])}" for name, option in self.options.items()
        ]
        return "\n".join([html.escape(self.command["description"]), *[_HOW] * self.takes_project, *options])

    def initAlgorithm(self, config: Any = None) -> None:
        for option in self.options.values():
            self.addParameter(parameters.option_parameter(option))
        for parameter, is_read in (
            parameters.project_parameters(self.schema, self.command) if self.takes_project else ()
        ):
            if not is_read:
                self.unread[parameter.name()] = parameter.description()
            if is_read or self.name() in parameters.ONCE_ALIKE:
                self.addParameter(parameter if is_read else parameters.hidden(parameter))
        if self.writes_layers:
            self.addParameter(QgsProcessingParameterBoolean("LOAD", "Add the result to the map", True))
            for output in outputs.declared(self.command):
                self.addOutput(output)
        if self.name() == "check":
            self.addOutput(QgsProcessingOutputBoolean("OK", "The plan passes"))
        self.addOutput(QgsProcessingOutputString("REPORT", "Report"))

    def _roles(self) -> list[dict[str, Any]]:
        roles = self.schema["roles"] if self.takes_project else ()
        return [role for role in roles if self.parameterDefinition(parameter_name(role["name"]))]

    def checkParameterValues(self, values: dict[str, Any], context: Any) -> tuple[bool, str]:
        opened = with_rasters_opened(values, self._roles())
        return super().checkParameterValues(opened, context)

    def prepareAlgorithm(self, values: dict[str, Any], context: Any, feedback: Any) -> bool:
        """Read the inputs. This runs on the main thread, where layers may be touched."""
        for name, label in self.unread.items():
            if values.get(name) not in (None, "", []):
                feedback.pushWarning(f"{self.displayName()} does not use “{label}” ({name}).")
        try:
            self.data = given_data(self, self._roles(), values, context)
        except EngineError as error:
            raise QgsProcessingException(str(error)) from None
        return True

    def processAlgorithm(self, values: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        def progress(stage: str, done: float) -> None:
            if stages[-1:] != [stage]:
                stages.append(stage)
                feedback.setProgressText(stage)
            feedback.setProgress(100 * done)

        def worded(text: str) -> str:
            """A message in the user's terms. Keys are left as they are for one who has a project file."""
            return text if values.get("PROJECT") else in_panel_words(text, self.schema)

        stages: list[str] = []
        watch = Watch(progress, lambda note: feedback.pushWarning(worded(note)), feedback.isCanceled)
        given = {
            name: value_of(self, option, parameter_name(name), values, context) for name, option in self.options.items()
        }
        output = Path(given["output"]) if "output" in given else None
        try:
            with tempfile.TemporaryDirectory(prefix="geodelivery-") as scratch:
                engine, changes = find_engine(watch), []
                if self.takes_project and not given["project_file"]:
                    given["project_file"] = Path(scratch, SCRATCH_PROJECT)
                    given["project_file"].touch()
                if self.takes_project:
                    data = self._data(values, engine, given["project_file"], Path(scratch), watch)
                    changes = self._changes(data, values, context)
                arguments = [
                    word for name, option in self.options.items() for word in option_arguments(option, given[name])
                ]
                answer = engine.call(self.name(), [*arguments, *changes], watch, output)
        except CancelledError:
            raise QgsProcessingException("Cancelled.") from None
        except EngineError as error:
            raise QgsProcessingException(worded(str(error))) from None
        feedback.pushInfo(answer["text"])
        if output and self.writes_layers and context.project() and self.parameterAsBoolean(values, "LOAD", context):
            load_on_completion(output, answer["text"], context)
        return {
            **(outputs.values_of(self.command, answer, output, context) if output and self.writes_layers else {}),
            **({"OK": answer["ok"]} if "ok" in answer else {}),
            **{name.upper(): given[name] for name in ("output", "folder") if name in given},
            "REPORT": answer["text"],
        }

    def _data(self, values: dict[str, Any], engine: Engine, project: Any, scratch: Path, watch: Watch) -> Any:
        """What replaces the project file's data. The table of factors may name that file's own."""
        data = write_snapshots(self.data, scratch, watch)
        if rows := cost_factors.rows_of(values.get(parameters.FACTORS)):
            data |= cost_factors.apply_rows(rows, engine.call("describe", [project], watch)["data"] | data)
        return data

    def _changes(self, data: dict[str, list[Entry]], values: dict[str, Any], context: Any) -> list[str]:
        changes = {f"data.{role}": data_value(entries) for role, entries in data.items()}
        for entry in self.schema["settings"]:
            if self.parameterDefinition(name := parameter_name(entry["key"])):
                changes[entry["key"]] = value_of(self, entry, name, values, context)
        return [f"--set={key}={toml_value(value)}" for key, value in changes.items() if value is not None]
