"""The project file."""

import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from geodelivery.errors import InputError
from geodelivery.read.tables.encoding import read_text


def read_project_file(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise InputError(f"{path}: no such project file. `geodelivery demo` writes an example.")
    try:
        return tomllib.loads(read_text(path, []))
    except tomllib.TOMLDecodeError as error:
        hint = " Write paths with / or in single quotes." if "\\" in str(error) or "hex" in str(error) else ""
        raise InputError(f"{path.name}: is not valid TOML: {error}.{hint}") from None


def parse_value(text: str) -> Any:
    """A value from the command line: TOML if it is that, `none` for no value, and otherwise text."""
    if text.strip().lower() == "none":
        return None
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text.strip()


def split_assignment(text: str, option: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"{option} {text}: write key=value, such as drone.endurance_min=60.")
    return key.strip(), value


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    return {key: parse_value(value) for key, value in (split_assignment(text, "--set") for text in assignments)}


def parse_lists(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Keys with values that have commas between them, or that are written as a TOML array."""
    lists = {}
    for key, text in (split_assignment(assignment, "--vary") for assignment in assignments):
        values = parse_value(text)
        if not isinstance(values, list):
            values = parse_value(f"[{text}]")
        lists[key] = values if isinstance(values, list) else [parse_value(part) for part in text.split(",")]
    return lists
