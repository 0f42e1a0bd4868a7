"""All that a run starts from."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geodelivery.errors import InputError, some, suggest
from geodelivery.export.files.write_guard import Input
from geodelivery.read.input_source import Source, sources
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.inputs_by_task import AIR_ROLES
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.section_base_class import set_key

_JOINED = ("deliveries",)
"""Roles that are one layer in the forms, and may be a list of files in a project file."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """Settings, and the sources of each role. Relative paths start from `folder`; `origin` names them in messages."""

    settings: Settings
    data: dict[str, list[Source]]
    folder: Path
    origin: str

    @classmethod
    def parse(cls, values: dict[str, Any], folder: Path, origin: str) -> "Inputs":
        data = values.get("data", {})
        if not isinstance(data, dict):
            raise InputError(f"{origin}: `data` must be a table. Write [data] on a line of its own, above the files.")
        for role in set(values) & set(ROLES) - {"weather"}:
            raise InputError(f"{origin}: unknown key '{role}'. Did you mean 'data.{role}'? It goes under [data].")
        settings = Settings.parse({key: value for key, value in values.items() if key != "data"}, origin)
        empty = cls(settings, {role: [] for role in ROLES}, folder, origin)
        return empty.changed({f"data.{role}": value for role, value in data.items()})

    def changed(self, changes: dict[str, Any]) -> "Inputs":
        """A copy with other values for dotted keys, those under `data` too."""
        data = dict(self.data)
        for key, value in changes.items():
            if key.startswith("data."):
                role, _, option = key.removeprefix("data.").partition(".")
                data[role] = self._sources(
                    role, [_with(source, option, value) for source in data.get(role, [])] if option else value
                )
        others = {key: value for key, value in changes.items() if not key.startswith("data.")}
        return Inputs(self.settings.changed(others, self.origin), data, self.folder, self.origin)

    def _sources(self, role: str, value: Any) -> list[Source]:
        if role not in ROLES:
            top = f"'{role}' belongs above [data]." if role in Settings.model_fields else suggest(role, ROLES)
            raise InputError(f"{self.origin}: unknown key 'data.{role}'. {top}")
        found = sources(value, role, self.folder, self.origin)
        if not ROLES[role].several and role not in _JOINED and len(found) > 1:
            raise InputError(f"{self.origin}: data.{role} has {len(found)} entries. Merge them into one.")
        return found

    def as_far_as_read(self) -> "Inputs":
        """The inputs without the obstacles and the downloads for the air, if the mode flies no drone."""
        if self.settings.rules.flies:
            return self
        kept = {
            role: [source for source in self.data[role] if not source.is_download] for role in (*AIR_ROLES, "history")
        }
        return Inputs(self.settings, self.data | kept | {"obstacles": []}, self.folder, self.origin)

    def every(self, role: str) -> list[Source]:
        """The sources of a role that must have some."""
        if not self.data[role]:
            raise InputError(f"{self.origin}: the key 'data.{role}' is missing. Add {role} = \"...\" under [data].")
        return self.data[role]

    def one(self, role: str) -> Source:
        return self.every(role)[0]

    def label(self, role: str) -> str:
        return some(source.label for source in self.every(role))

    @property
    def files(self) -> tuple[Input, ...]:
        named = ((role, source) for role, found in self.data.items() for source in found)
        return tuple(Input(f"the project's {role}", source.path, source.layer) for role, source in named if source.path)


def _with(source: Source, option: str, value: Any) -> dict[str, Any]:
    values = {name: getattr(source, name) for name in source.model_fields_set} | {"columns": dict(source.columns)}
    set_key(values, option, value)
    return values
