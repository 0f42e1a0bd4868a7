"""How a layer is declared: as a class, whose annotations are its columns in their order."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache
from types import NoneType
from typing import Annotated, Any, ClassVar, Literal, Union, get_args, get_origin

Cell = Literal["text", "flag", "count", "size", "number", "times", "windows", "spans", "winds"]
"""A count is whole and not negative, and a size is not negative. The last four are lists, written as text.

There are several windows, and one or more spans."""


class Addition(Enum):
    """Columns that only some plans have. A plan has them if it has the column that is named here, by its layer."""

    FLEET = "summary", "trucks"
    ENERGY = "flights", "energy_wh"
    SKY = "summary", "periods_s"
    WINDS = "summary", "winds"
    ADDRESSES = "summary", "unlocated"
    REPLANNED = "summary", "replanned_s"
    LATE_DRONES = "flights", "delay_s"
    ACTIVITIES = "summary", "activities"
    SHIPMENTS = "summary", "shipments"

    def is_in(self, layers: Mapping[str, Any]) -> bool:
        """Whether a plan has these columns.

        Only the summary has no columns of the user's, so a column elsewhere counts only beside one of its own.
        """
        layer, column = self.value
        beside = {Addition.ENERGY: Addition.FLEET, Addition.LATE_DRONES: Addition.REPLANNED}.get(self)
        return column in layers.get(layer, ()) and (beside is None or beside.is_in(layers))


class Note(Enum):
    UNCHECKED = "The checker takes its cells as they are."


@dataclass(frozen=True)
class Column:
    """What a column holds.

    A time `on_the_clock` has a column of ISO text beside it, such as `start_time` for `start_s`.
    """

    cell: Cell
    on_the_clock: bool = False
    may_be_null: bool = False
    is_checked: bool = True
    addition: Addition | None = None


Text = Annotated[str, Column("text")]
Flag = Annotated[bool, Column("flag")]
Count = Annotated[int, Column("count")]
Size = Annotated[float, Column("size")]
Number = Annotated[float, Column("number")]
Time = Annotated[float, Column("size", on_the_clock=True)]
AnyTime = Annotated[float, Column("number", on_the_clock=True)]
"""It may lie before the start."""


class Layer:
    """A layer, whose name in a GeoPackage is `table`.

    `marks` are columns that no user's layer is likely to have. On the map, a row shows `during` two of its times.
    """

    table: ClassVar[str]
    shapes: ClassVar[tuple[str, ...]]
    marks: ClassVar[str]
    during: ClassVar[tuple[str, ...]]

    def __init_subclass__(cls, name: str = "", marks: str = "", shapes: tuple[str, ...] = (), during: str = "") -> None:
        if name:  # Otherwise it is a form of the layer that it extends.
            cls.table, cls.marks, cls.shapes, cls.during = name, marks, shapes, tuple(during.split())

    @classmethod
    @cache
    def every_column(cls) -> dict[str, Column]:
        """Its columns, after those of any layer that it extends."""
        declared = (inspect.get_annotations(layer) for layer in reversed(cls.__mro__[:-2]))
        return {name: _column(annotation) for columns in declared for name, annotation in columns.items()}

    @classmethod
    def columns_in(cls, layers: Mapping[str, Any]) -> dict[str, Column]:
        """Those that a saved plan has. Any other of the same name is the user's own."""
        columns = cls.every_column().items()
        return {name: column for name, column in columns if column.addition is None or column.addition.is_in(layers)}

    @classmethod
    def columns_to_write(cls, *, is_replanned: bool = False, has_shipments: bool = False) -> dict[str, Column]:
        left_out = [] if is_replanned else [Addition.REPLANNED, Addition.LATE_DRONES]
        left_out += [] if has_shipments else [Addition.SHIPMENTS]
        return {name: column for name, column in cls.every_column().items() if column.addition not in left_out}


def _column(annotation: Any) -> Column:
    if get_origin(annotation) is Union:
        return replace(_column(next(part for part in get_args(annotation) if part is not NoneType)), may_be_null=True)
    inner, *notes = get_args(annotation)
    column = notes[0] if isinstance(notes[0], Column) else _column(inner)
    addition = next((note for note in notes if isinstance(note, Addition)), None)
    return replace(column, addition=addition, is_checked=Note.UNCHECKED not in notes)
