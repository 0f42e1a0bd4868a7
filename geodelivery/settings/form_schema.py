"""The settings as a flat list, for forms and for the reference page."""

from typing import Any

from geodelivery.settings.project_sections import Settings
from geodelivery.settings.units import unit_of


def settings_schema() -> list[dict[str, Any]]:
    """For each dotted key: its type, default, limits, choices, label, unit and description."""
    schema = Settings.model_json_schema()
    return _entries("", schema, schema["$defs"])


def _entries(prefix: str, table: dict[str, Any], tables: dict[str, Any]) -> list[dict[str, Any]]:
    entries = []
    for name, field in table["properties"].items():
        inner = next((part["$ref"] for part in field.get("anyOf", [field]) if "$ref" in part), None)
        if inner is None:
            entries.append(_entry(prefix + name, field))
        else:
            entries += _entries(f"{prefix}{name}.", tables[inner.rsplit("/", 1)[1]], tables)
    return entries


def _entry(key: str, field: dict[str, Any]) -> dict[str, Any]:
    kind = next(part for part in field.get("anyOf", [field]) if part.get("type") != "null")
    name = key.rpartition(".")[2]
    suffix, unit = unit_of(name)
    label = name.removesuffix(f"_{suffix}") if name != suffix else "energy"
    return {
        "key": key,
        "type": "datetime" if kind.get("format") == "date-time" else kind["type"],
        "default": field.get("default"),
        "choices": kind.get("enum"),
        "least": kind.get("minimum", kind.get("exclusiveMinimum")),
        "most": field.get("most", kind.get("maximum", kind.get("exclusiveMaximum"))),
        "starter": field.get("starter"),
        "label": label.replace("_", " "),
        "unit": unit,
        "description": field["description"],
        "common": field.get("common", False),
    }
