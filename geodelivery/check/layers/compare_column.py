"""Holds a column of a saved plan against the values that it should have."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from geodelivery.check.layers.integrity import features
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.violation import SLACK_S, Violation


def agrees(
    layers: Layers, name: str, column: str, expected: Iterable[Any], slack: float = SLACK_S
) -> Iterator[Violation]:
    """A violation if a column is not what the rest of the plan makes it. None stands for an empty cell."""
    if column not in layers[name]:
        yield Violation("layers", f"{name} has no column {column}.")
        return
    cells, expected = layers[name][column].tolist(), list(expected)
    if len(cells) != len(expected):
        yield Violation("layers", f"{name} has {len(cells)} rows, but the other layers give {len(expected)}.")
    elif any(wrong := [not _same(cell, wanted, slack) for cell, wanted in zip(cells, expected)]):
        cell, wanted = cells[wrong.index(True)], expected[wrong.index(True)]
        where = name if name == "summary" else f"{name}, {features(wrong)}"
        kind: Any = "summary" if name == "summary" else "layers"
        yield Violation(kind, f"{where}: {column} is {_shown(cell)}, but the layers give {_shown(wanted)}.")


def unless(holds: Any, name: str, fault: str) -> Iterator[Violation]:
    if not np.all(holds):
        yield Violation("layers", f"{name}, {features(~np.asarray(holds, bool))}: {fault}.")


def _same(cell: Any, expected: Any, slack: float) -> bool:
    if pd.isna(cell) or pd.isna(expected):
        return bool(pd.isna(cell) and pd.isna(expected))
    if isinstance(cell, str) or isinstance(expected, str):
        return cell == expected
    return isinstance(cell, int | float) and abs(cell - expected) <= slack


def _shown(value: Any) -> str:
    return "empty" if pd.isna(value) else f"{value:g}" if isinstance(value, float) else repr(value)
