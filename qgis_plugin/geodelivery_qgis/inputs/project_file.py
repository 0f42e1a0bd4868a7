"""Write project files. QGIS's Python has no TOML writer, and reading is left to the engine."""

from __future__ import annotations

import json
import os
import re
from pathlib import Path
from typing import Any

from .layer_entries import Entry


def _toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(key)} = {toml_value(inner)}" for key, inner in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    # JSON's strings, numbers and booleans are TOML's too, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def data_value(entries: list[Entry], folder: Path | None = None) -> Any:
    """A role's value. Paths within the folder become relative, so that it can be moved."""

    def one(entry: Entry) -> Any:
        rest = {key: value for key, value in entry.items() if key != "path" and value not in (None, {})}
        if "path" not in entry:
            # The engine names a download and an extent by itself.
            is_bare = set(rest) - {"name"} == {"data"} and (
                isinstance(rest["data"], str) or rest.get("name") in (None, "area")
            )
            return entry["data"] if is_bare else rest
        path = Path(entry["path"])
        text = (path.relative_to(folder) if folder in path.parents else path).as_posix()  # type: ignore[arg-type]
        return {"path": text, **rest} if rest else text

    return one(entries[0]) if len(entries) == 1 else [one(entry) for entry in entries]


def write_project(path: Path, settings: dict[str, Any], data: dict[str, list[Entry]]) -> None:
    values = {f"data.{role}": data_value(entries, path.parent) for role, entries in data.items() if entries}
    tables: dict[str, list[str]] = {"": []}
    for key, value in {**values, **settings}.items():
        table, _, name = key.rpartition(".")
        tables.setdefault(table, [f"\n[{table}]"]).append(f"{name} = {toml_value(value)}")
    draft = path.with_name(f".{path.name}.draft")
    draft.write_text("\n".join(line for lines in tables.values() for line in lines).lstrip() + "\n", encoding="utf-8")
    os.replace(draft, path)


def option_arguments(option: dict[str, Any], value: Any) -> list[str]:
    """A command's option as arguments."""
    flags = option["flags"]
    if value is None or value == "":
        return []
    if option["type"] == "boolean":
        return flags[:1] if value else flags[1:]
    values = value if isinstance(value, list) else [value]
    return [f"{flags[0]}={one}" if flags else str(one) for one in values]
