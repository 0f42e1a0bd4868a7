"""Commands that describe the engine and a project in JSON, for front ends such as the QGIS plugin."""

import enum
import json
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

import typer

from geodelivery import __version__
from geodelivery.cli.common import ProjectFile

_TYPES = {bool: "boolean", int: "integer", float: "number", Path: "path"}
_SHARED_OPTIONS = ("changes", "as_json", "reporting", "mode")


def schema(context: typer.Context) -> None:
    """Print every setting, kind of data and command as JSON."""
    from geodelivery.settings.data_services import DOWNLOADS
    from geodelivery.settings.form_schema import settings_schema
    from geodelivery.settings.input_kinds import ROLES, other_names
    from geodelivery.settings.known_aircraft import keys_of

    root: Any = context.find_root().command
    commands = [_command(name, command) for name, command in root.commands.items() if not command.hidden]
    titles = {role: {word: service.title for word, service in services.items()} for role, services in DOWNLOADS.items()}
    roles = [
        {"name": name, "other_names": other_names(name), "downloads": titles.get(name, {})} | role._asdict()
        for name, role in ROLES.items()
    ]
    settings = settings_schema()
    for command in commands:
        command |= _inputs_and_outputs(command["name"], [entry["key"] for entry in settings])
    for entry in settings:
        table, _, name = entry["key"].rpartition(".")
        if name == "model":
            entry["fills"] = {model: _dotted(keys_of(model), f"{table}.") for model in entry["choices"]}
    print(json.dumps({"version": __version__, "settings": settings, "roles": roles, "commands": commands}))


def _command(name: str, command: Any) -> dict[str, Any]:
    hints = get_type_hints(command.callback)
    options = [
        _option(parameter, hints[parameter.name])
        for parameter in command.params
        if parameter.name not in _SHARED_OPTIONS
    ]
    return {"name": name, "description": command.help, "options": options, "reports": "reporting" in hints}


def _inputs_and_outputs(name: str, keys: list[str]) -> dict[str, Any]:
    """The roles and keys that a command reads, and the layers and rasters that it may write."""
    from geodelivery.model.layers.layers_by_result import LAYERS, RASTERS
    from geodelivery.settings.inputs_by_task import READS
    from geodelivery.settings.mode_rules import RULES

    if name not in READS:
        return {"roles": [], "keys": [], "layers": [], "rasters": []}
    kinds = [name]
    if name in ("sweep", "compare", "front"):
        kinds = ["study"]
    elif name in ("plan", "retime", "replan", "robust"):
        kinds = ["plan", "ground_risk", "addresses", "map", *filter(READS[name].has_key, RULES), name]
    return {
        "roles": READS[name].roles,
        "keys": list(filter(READS[name].has_key, keys)),
        "layers": ["summary", *dict.fromkeys(layer for kind in kinds for layer in LAYERS.get(kind, ()))],
        "rasters": RASTERS.get(kinds[0], ()),
    }


def _option(parameter: Any, hint: Any) -> dict[str, Any]:
    if isinstance(hint, UnionType):
        hint = get_args(hint)[0]
    multiple = get_origin(hint) is list
    kind, default = get_args(hint)[0] if multiple else hint, parameter.default
    return {
        "name": parameter.name,
        "flags": [flag for flag in (*parameter.opts[:1], *parameter.secondary_opts) if flag.startswith("-")],
        "type": _TYPES.get(kind, "string"),
        "default": default if isinstance(default, bool | int | float | None) else str(default),
        "choices": list(kind) if issubclass(kind, enum.Enum) else None,
        "multiple": multiple,
        "required": parameter.required,
        "description": parameter.help or "",
    }


def _dotted(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict):
            flat |= _dotted(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def describe(project_file: ProjectFile) -> None:
    """Print a project file's own settings by dotted key, and its data with full paths, as JSON."""
    from geodelivery.api import load
    from geodelivery.project.project_file import read_project_file
    from geodelivery.settings.project_sections import is_a_time_of_day

    inputs = load(project_file)._inputs
    settings = _dotted(inputs.settings.model_dump(mode="json", exclude_unset=True))
    if is_a_time_of_day(start := read_project_file(project_file).get("start")):
        settings["start"] = str(start)  # Tomorrow it is tomorrow's.
    data = {
        role: [source.model_dump(mode="json", exclude_unset=True) for source in found]
        for role, found in inputs.data.items()
    }
    print(json.dumps({"settings": settings, "data": data}))
