"""How a table of settings is declared and validated."""

import inspect
import textwrap
from functools import cache
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator, model_validator
from pydantic.fields import FieldInfo

from geodelivery.errors import InputError, raise_faults, suggest
from geodelivery.settings.units import spellings, unit_of

SAVED = "saved"
_LONGEST_LIST = 20


def setting(
    default: Any,
    description: str,
    *,
    common: bool = False,
    most: float | None = None,
    starter: Any = None,
    basis: str = "",
    **limits: Any,
) -> Any:
    """Declare a setting. Forms keep `common` ones in view and fold the others away.

    `most` is the largest value that can be planned with. A saved plan opens whatever it has. A new project starts from
    `starter`, where that is what an operator would choose and the default has to stay as it was released.
    The `basis` of such a rate is its source, or says that it is a guess.
    """
    if basis:
        description += f" A new project starts from {starter:g}: {basis}."
    extra = {"common": common or None, "most": most, "starter": starter}
    extra = {name: value for name, value in extra.items() if value is not None}
    return Field(default, description=description, json_schema_extra=extra or None, **limits)


def most_of(field: FieldInfo) -> Any:
    return field.json_schema_extra.get("most") if isinstance(field.json_schema_extra, dict) else None


def with_parameters(docstring: str | None, texts: dict[str, str]) -> str:
    """A docstring with a NumPy-style list of parameters."""
    entries = (f"{name}\n{textwrap.indent(textwrap.fill(text, 76), '    ')}" for name, text in texts.items())
    return "\n".join([inspect.cleandoc(docstring or ""), "", "Parameters", "----------", *entries])


class Section(BaseModel):
    """A table of the project file. Unknown keys are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **_: Any) -> None:
        cls.__doc__ = with_parameters(cls.__doc__, cls.explained())

    @classmethod
    def explained(cls) -> dict[str, str]:
        """For `help()`: what each key means, with its unit and its default."""
        texts = {}
        for name, field in cls.model_fields.items():
            if isinstance(field.default, Section):
                texts[name] = inspect.cleandoc(field.default.__doc__ or "").partition("\n\n")[0]
            elif field.description:
                unit = unit_of(name)[1]
                has_default = not field.is_required() and field.default is not None
                texts[name] = field.description + f" In {unit}." * bool(unit)
                texts[name] += f" By default {field.default!r}." * has_default
        return texts

    @model_validator(mode="before")
    @classmethod
    def _converted(cls, values: Any) -> Any:
        return cls.in_our_units(values)

    @classmethod
    def in_our_units(cls, values: Any) -> Any:
        """Take payload_lb for payload_kg, and so on. Of two spellings, the later one counts."""
        if not isinstance(values, dict):
            return values
        known = _spellings_in(cls)
        converted = {}
        for key, value in values.items():
            name, factor = known.get(key, (key, 1.0))
            parts = value if isinstance(value, list | tuple) else [value]
            if factor != 1 and value is not None:
                if not all(isinstance(part, int | float) for part in parts):
                    raise ValueError(f"{key} must be a number")
                value = [part * factor for part in parts] if parts is value else value * factor
            converted[name] = value
        return converted

    @field_validator("*")
    @classmethod
    def _within_its_limit(cls, value: Any, info: ValidationInfo) -> Any:
        most = _limits_in(cls).get(info.field_name or "")
        if most is not None and value is not None and info.context != SAVED:
            if isinstance(value, tuple) and len(value) > _LONGEST_LIST:
                raise ValueError(f"the limit is {_LONGEST_LIST} values")
            if max(value if isinstance(value, tuple) else [value], default=0) > most:
                raise ValueError(f"the limit is {most:,.10g}")
        return value

    @classmethod
    def saved(cls, values: dict[str, Any]) -> Self:
        """The settings that a plan was saved with."""
        return cls.parse(values, "the plan's settings", context=SAVED)

    @classmethod
    def parse(cls, values: dict[str, Any], origin: str, prefix: str = "", context: Any = None) -> Self:
        """Validate values, reporting every fault together under the name of their origin."""
        try:
            return cls.model_validate(values, context=context)
        except ValidationError as error:
            raise_faults([f"{origin}: {_explain(cls, fault, prefix)}" for fault in error.errors()])
            raise


@cache
def _spellings_in(section: type[BaseModel]) -> dict[str, tuple[str, float]]:
    """For each way to write a key, our own name and the factor to its unit."""
    return {other: (name, factor) for name in section.model_fields for other, factor in spellings(name).items()}


@cache
def _limits_in(section: type[BaseModel]) -> dict[str, Any]:
    return {name: most_of(field) for name, field in section.model_fields.items()}


def _keys(section: type[BaseModel]) -> list[str]:
    keys = []
    for name, field in section.model_fields.items():
        keys.append(name)
        for table in _tables_in(field.annotation):
            keys += [f"{name}.{key}" for key in _keys(table)]
    return keys


def _tables_in(kind: Any) -> list[type[BaseModel]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return [kind]
    return [table for part in get_args(kind) for table in _tables_in(part)]


def _explain(section: type[BaseModel], fault: Any, prefix: str) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        known = _keys(section)
        misplaced = [name for name in known if name.split(".")[-1] == fault["loc"][-1]]
        return f"unknown key '{prefix}{key}'. {suggest(misplaced[0] if misplaced else key, known)}"
    if fault["type"] == "missing":
        return f"the key '{prefix}{key}' is missing. Add it."
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "value_error" and isinstance(fault["input"], dict):  # The fault lies between a table's keys.
        return f"{prefix}{key}: {message}." if key else f"{message}."
    return f"{prefix}{key} = {fault['input']!r}: {message}."


def set_key(values: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key in nested tables."""
    *tables, last = key.split(".")
    for table in tables:
        if values.get(table) is None:
            values[table] = {}
        values = values[table]
        if not isinstance(values, dict):
            raise InputError(f"Cannot set '{key}': '{table}' is a single value, not a table.")
    values[last] = value
