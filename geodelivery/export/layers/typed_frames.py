"""Tables with fixed column types, so that an empty layer has the same columns as a full one."""

import re
from collections.abc import Iterable
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from geodelivery import __version__
from geodelivery.errors import one_line
from geodelivery.model.layers.layer_base_class import Column, Layer
from geodelivery.settings.clock import Clock
from geodelivery.settings.project_sections import Settings

FORMAT_VERSION = 1

_TYPES = {"text": "str", "int": "int64", "int?": "Int64", "real": "float64", "flag": "bool", "flag?": "boolean"}
_RESERVED = {"fid", "geom", "geometry"}


def table(
    rows: Iterable[dict[str, Any]], columns: type[Layer] | dict[str, Column], clock: Clock | None = None
) -> pd.DataFrame:
    """Rows as a table, with the columns of a layer, or some of them."""
    rows = list(rows)
    index = pd.RangeIndex(len(rows))
    data: dict[str, Any] = {}
    for name, kind in _storage(columns if isinstance(columns, dict) else columns.every_column()):
        values = [row.get(name) for row in rows]
        if kind == "text":
            data[name] = pd.Series(values, index, dtype=object)
        elif kind == "clock":
            data[name] = np.array([np.nan if value == np.inf else value for value in values], float)
            # ISO text keeps the UTC offset, which QGIS drops from a date-time field.
            texts = [clock and clock.iso(value) for value in data[name].tolist()]
            data[name.removesuffix("_s") + "_time"] = pd.Series(texts, index, dtype=object)
        elif kind.endswith("?"):
            data[name] = pd.array(values, _TYPES[kind])
        else:
            data[name] = np.array(values, _TYPES[kind])
    return pd.DataFrame(data, index)


def _storage(columns: dict[str, Column]) -> list[list[str]]:
    """Each column's name, and how it is stored."""
    kinds = []
    for name, column in columns.items():
        kind = {"size": "real", "number": "real", "count": "int", "flag": "flag"}.get(column.cell, "text")
        if column.may_be_null and kind in ("int", "flag"):
            kind += "?"
        kinds.append([name, "clock" if column.on_the_clock else kind])
    return kinds


def summary_table(figures: dict[str, Any], settings: Settings, notes: list[str]) -> pd.DataFrame:
    """A result's one-row summary: its own figures, and how it was made."""
    made = {"notes": "\n".join(map(one_line, notes)), "settings": settings.model_dump_json(), "version": __version__}
    return pd.DataFrame([{"format_version": FORMAT_VERSION} | figures | made])


def spatial(frame: pd.DataFrame, shapes: Any, crs: Any) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(frame, geometry=gpd.GeoSeries(list(shapes), crs=crs))


def with_own_columns(frame: pd.DataFrame, users_columns: pd.DataFrame) -> pd.DataFrame:
    """Append a user's columns. GeoPackage names ignore case, so one that is taken gets the prefix `input_`."""
    taken, added = {name.casefold() for name in frame.columns} | _RESERVED, {}
    for position, original in enumerate(users_columns.columns):
        name = str(original)
        while name.casefold() in taken:
            name = f"input_{name}"
        taken.add(name.casefold())
        added[name] = _storable(users_columns.iloc[:, position])
    return pd.concat([frame, pd.DataFrame(added, index=frame.index)], axis=1) if added else frame


def _storable(column: pd.Series) -> pd.Series:
    """A user's column as a GeoPackage can hold it.

    Text that is plainly a number becomes one, but 007 and 1.10 stay as they were typed.
    """
    if pd.api.types.is_numeric_dtype(column) or pd.api.types.is_bool_dtype(column):
        return column
    texts = [
        None if cell is None or cell is pd.NA or cell is pd.NaT or cell != cell or cell == "" else str(cell)
        for cell in map(_scalar, column)
    ]
    filled = [text for text in texts if text is not None]
    if filled and all(re.fullmatch(r"0|-?[1-9]\d{0,14}", text) for text in filled):
        return pd.Series([text and int(text) for text in texts], dtype="Int64")
    if filled and all(re.fullmatch(r"-?(0|[1-9]\d{0,8})(\.0|\.\d{0,5}[1-9])?", text) for text in filled):
        return pd.Series([text and float(text) for text in texts], dtype=float)
    return pd.Series(texts, dtype=object)


def _scalar(cell: Any) -> Any:
    return None if cell is pd.NA else cell if pd.api.types.is_scalar(cell) else str(cell)
