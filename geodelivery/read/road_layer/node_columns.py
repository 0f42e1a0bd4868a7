"""Pairs of columns that speak of a line's two ends: the ids of its nodes, and its levels there."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from geodelivery.read.tables import headers, values
from geodelivery.read.tables.column_access import Layer

_FIRST_AND_LAST = (
    *(("start", "end"), ("from", "to"), ("frm", "to"), ("f", "t"), ("begin", "end"), ("source", "target")),
    *(("u", "v"), ("a", "b"), ("ref", "nref"), ("von", "nach"), ("1", "2")),
)
_OF_A_NODE = re.compile("(node|junction|jnct|jct|knoten|nid|vertex|in)?(id|no)?")
_OF_A_LEVEL = re.compile("(node)?(z?lev(el)?|elev|lvl(co(de)?)?|z|gradesep(aration)?|gra)")
_SAME_NODE_M = 5.0
_TRUSTED_SHARE = 0.9


def node_ids(layer: Layer, rows: np.ndarray, ends_xy: np.ndarray) -> np.ndarray | None:
    """A number for the node at each end of some rows' lines, or -1 for none, if two columns agree with the drawing."""
    for pair in _pairs(layer, _OF_A_NODE):
        cells = [None if values.says_nothing(cell) else values.text(cell) for cell in _both(layer, pair, rows).ravel()]
        ids = _as_drawn(pd.factorize(pd.Series(cells, dtype=object))[0].reshape(-1, 2), ends_xy)
        away_m = np.hypot(*(ends_xy - _middles(ids, ends_xy)[ids]).T).T
        is_shared = (ids >= 0) & (np.bincount(ids.ravel() + 1)[ids + 1] > 1)
        if is_shared.any() and (away_m[is_shared] <= _SAME_NODE_M).mean() >= _TRUSTED_SHARE:
            _take(layer, pair, "the nodes at which lines join")
            return np.where(away_m <= _SAME_NODE_M, ids, -1)
    return None


def end_levels(layer: Layer, rows: np.ndarray) -> np.ndarray | None:
    """The level at each end of some rows' lines, as a number that differs by 1 or more between levels."""
    for pair in _pairs(layer, _OF_A_LEVEL):
        cells = pd.Series(_both(layer, pair, rows).ravel())
        levels = pd.to_numeric(cells, errors="coerce")
        if levels.isna().all():  # New York's are letters.
            levels = cells.map(lambda cell: ord(cell) - ord("M") if re.fullmatch("[A-Z]", str(cell)) else np.nan)
        if levels.notna().any() and not (levels.dropna() % 1).any() and levels.max() - levels.min() < 30:
            _take(layer, pair, "the levels at which lines end")
            return levels.to_numpy(float).reshape(-1, 2)
    return None


def _pairs(layer: Layer, subject: re.Pattern[str]) -> Iterator[tuple[str, str]]:
    """Headers that are alike but for a word such as `start` or `end`, and whose rest names the subject."""
    usable = (header for header in layer.frame.columns if not layer.is_ignored(header))
    by_key = {headers.squeezed(header): header for header in usable if len(layer.headers_like(header)) == 1}
    for first, last in _FIRST_AND_LAST:
        for key, header in by_key.items():
            for rest, other in ((key.removeprefix(first), last + "{}"), (key.removesuffix(first), "{}" + last)):
                if rest != key and subject.fullmatch(rest) and other.format(rest) in by_key:
                    yield header, by_key[other.format(rest)]


def _both(layer: Layer, pair: tuple[str, str], rows: np.ndarray) -> np.ndarray:
    return layer.frame[list(pair)].to_numpy(object)[rows]


def _take(layer: Layer, pair: tuple[str, str], meaning: str) -> None:
    for header in pair:
        layer.cells_under(header)
    layer.note(f"'{pair[0]}' and '{pair[1]}' are read as {meaning}. To leave them unread, list them in `ignore`.")


def _as_drawn(ids: np.ndarray, ends_xy: np.ndarray) -> np.ndarray:
    """Ids in the order of the drawing, which a line may run against. A node lies where most of its lines end."""
    each = pd.DataFrame({"id": np.repeat(ids.ravel(), 2), "line": np.repeat(np.arange(len(ids)), 4)})
    each[["x", "y"]] = np.tile(ends_xy, (1, 2, 1)).reshape(-1, 2).round()
    votes = each.groupby(["id", "x", "y"]).line.transform("nunique").to_numpy().reshape(-1, 4)
    is_turned = votes[:, 1] + votes[:, 2] > votes[:, 0] + votes[:, 3]
    return np.where(is_turned[:, None], ids[:, ::-1], ids)


def _middles(ids: np.ndarray, ends_xy: np.ndarray) -> np.ndarray:
    """Each node's position, and last that of no node."""
    middles = pd.DataFrame(ends_xy.reshape(-1, 2)).groupby(ids.ravel()).median()
    return middles.reindex([*range(ids.max() + 1), -1]).to_numpy()
