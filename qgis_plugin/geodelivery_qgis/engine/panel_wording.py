"""The engine's messages speak of a project file and its keys. These say the same in the words of the panel."""

from __future__ import annotations

import re
from typing import Any

SCRATCH_PROJECT = "set-up.toml"
"""The name of the project file that stands for a form during one run."""

_FIELDS_BUTTON = "the Fields button beside its layer in the panel"
_SET_CRS = "has no CRS. Add it to the map, set its CRS in the layer's properties, and choose that layer."
_PHRASES = {
    rf"{re.escape(SCRATCH_PROJECT)}: ": "",
    r"the key 'data\.(\w+)' is missing\. Add .* under \[data\]\.": r"Choose a layer or a file for data.\1.",
    r'with columns = \{ (\w+) = "\.\.\." \}': rf"as \1 with {_FIELDS_BUTTON}",
    r'add columns = \{ \w+ = "" \}': f"choose (none) for it with {_FIELDS_BUTTON}",
    r"with `columns` beside its path": f"with {_FIELDS_BUTTON}",
    r"Beside the file's path, `columns` gives one another name, and `ignore` lists those that do not matter": (
        f"With {_FIELDS_BUTTON}, say which field is which, and tick under Ignore those that do not matter"
    ),
    r"set total = (true|false)( beside its path)?": r"set “Whole surface” to \1, with the Fields button beside it",
    r"list them in `ignore`": f"tick them under Ignore, with {_FIELDS_BUTTON}",
    r"has no CRS\. (Save the layer|State it).*": _SET_CRS,
    r"with `crs`|`crs` beside its path": "in the layer's properties",
    r"Choose one, as in \{ path = .*": "Add the one that you mean to the map, and choose that layer.",
    r" Paths are relative to the project file\.": "",
    r"`start` in the project file, such as start = ": "`start`, such as ",
    r"\bthe project file\b": "the set-up",
    r"`geodelivery (\w+)`": r"The task \1",
}
# A key within quotes, a path or a file's name is the user's own text.
_KEY = re.compile(r"`(\w+)`|(?<![\w'./\\-])(\w+(?:\.\w+)+)(?![\w'/\\-]|\.\w)|^(\w+)(?= = )", re.MULTILINE)


def title(words: str) -> str:
    return words[:1].upper() + words[1:].replace("_", " ").replace(".", " ")


def setting_label(entry: dict[str, Any]) -> str:
    """A setting's name with that of its table, as in "Truck count"."""
    table = entry["key"].rpartition(".")[0]
    return title(f"{table} {entry['label']}".strip())


def in_panel_words(text: str, schema: dict[str, Any]) -> str:
    labels = {f"data.{role['name']}": f"“{title(role['name'])}”" for role in schema["roles"]}
    for entry in schema["settings"]:
        place = "" if entry["common"] else " (under More settings)"
        labels[entry["key"]] = f"“{setting_label(entry)}”{place}"
    for pattern, words in _PHRASES.items():
        text = re.sub(pattern, words, text)
    return _KEY.sub(lambda found: labels.get(found[1] or found[2] or found[3], found[0]), text)
