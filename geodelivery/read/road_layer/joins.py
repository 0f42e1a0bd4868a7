"""Where lines join: at shared vertices and where one ends on another, unless node ids or levels keep them apart."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

NEAR_MISS_M = 2.0

_SHARED_WITHIN_M = 0.02
_ON_A_LINE_M = 0.1
_HEADROOM_M = 2.5


@dataclass(frozen=True, eq=False)
class Lines:
    """The lines of a road layer, as arrays.

    `xy`, `height_m` and `line` have a row for each vertex, in drawing order. A height that is not known is NaN.

    The others have a row for each line. `level` is that of a bridge or a tunnel, and holds between its ends.
    `node_ids` and `end_levels` have a column for each end.
    """

    xy: np.ndarray
    height_m: np.ndarray
    line: np.ndarray
    level: np.ndarray
    node_ids: np.ndarray | None = None
    end_levels: np.ndarray | None = None

    @cached_property
    def ends(self) -> np.ndarray:
        """Each line's first vertex and its last."""
        firsts = np.flatnonzero(np.diff(self.line, prepend=-1))
        return np.column_stack([firsts, np.append(firsts[1:], len(self.line)) - 1])

    @cached_property
    def arms(self) -> np.ndarray:
        """How many ways lead from each vertex along its line."""
        return self.at_vertices(np.ones(self.ends.shape), 2)

    @cached_property
    def shapes(self) -> np.ndarray:
        return np.asarray(shapely.linestrings(self.xy, indices=self.line))

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def at_vertices(self, of_ends: np.ndarray, between: float) -> np.ndarray:
        values = np.full(len(self.line), between)
        values[self.ends] = of_ends
        return values


def joined(lines: Lines) -> tuple[Lines, np.ndarray]:
    """The lines with a vertex wherever another ends on them, and a node number for each vertex."""
    lines = _with_vertices_at_ends(lines)
    node = _points(lines.xy)
    if lines.node_ids is not None:
        return lines, _by_ids(lines, lines.node_ids, node)
    node = _parted(lines, node, lines.height_m, _HEADROOM_M)
    if lines.end_levels is not None:
        node = _parted(lines, node, lines.at_vertices(lines.end_levels, np.nan), 0.5)
    return lines, _parted(lines, node, np.where(lines.arms == 2, lines.level[lines.line], np.nan), 0.5)


def parted_by_height(lines: Lines, node: np.ndarray) -> np.ndarray:
    """The lines with a vertex at a point that has several nodes, if only their heights can have parted those."""
    if lines.node_ids is not None or lines.end_levels is not None or np.isnan(lines.height_m).all():
        return np.empty(0, int)
    return np.unique(lines.line[pd.Series(node).groupby(_points(lines.xy)).transform("nunique") > 1])


def near_misses(lines: Lines, node: np.ndarray) -> dict[int, float]:
    """The lines with a dead end just short of another line or just beyond it, each with the gap in metres."""
    ends = lines.ends.ravel()
    ends = ends[np.bincount(node, lines.arms)[node[ends]] == 1]
    ends = ends[shapely.length(lines.shapes[lines.line[ends]]) > 2 * NEAR_MISS_M]
    end, other = _lines_beside(lines, node, ends, NEAR_MISS_M)
    gaps_m = shapely.distance(shapely.points(lines.xy[end]), lines.shapes[other])
    return pd.Series(gaps_m).groupby(lines.line[end]).min().to_dict()


def crossings(lines: Lines, node: np.ndarray) -> np.ndarray:
    """The pairs of lines that cross and do not join, where nothing says that one is above the other."""
    if lines.node_ids is not None or lines.end_levels is not None or not np.isnan(lines.height_m).all():
        return np.empty((0, 2), int)
    one, other = lines.tree.query(lines.shapes)
    on_line = _nodes_on_lines(lines, node)
    is_apart = (one < other) & (lines.level[one] == lines.level[other]) & ((on_line @ on_line.T)[one, other] == 0)
    pairs = np.column_stack([one, other])[is_apart]
    return pairs[shapely.crosses(*lines.shapes[pairs.T])]


def _points(xy: np.ndarray) -> np.ndarray:
    """A number for each vertex, the same for those at one point."""
    distinct, number = np.unique(xy.round(4), axis=0, return_inverse=True)
    near = KDTree(distinct).query_pairs(_SHARED_WITHIN_M, output_type="ndarray")
    graph = coo_array((np.ones(len(near)), (near[:, 0], near[:, 1])), shape=(len(distinct),) * 2)
    return connected_components(graph, directed=False)[1][number.ravel()]


def _nodes_on_lines(lines: Lines, node: np.ndarray) -> csr_array:
    return csr_array((np.ones(len(node)), (lines.line, node)))


def _lines_beside(lines: Lines, node: np.ndarray, ends: np.ndarray, within_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of an end and a line at its level that passes close by, and has not its node."""
    at, other = lines.tree.query(shapely.points(lines.xy[ends]), "dwithin", within_m)
    end = ends[at]
    if not len(end):
        return end, other
    is_beside = (_nodes_on_lines(lines, node)[other, node[end]] == 0) & (
        lines.level[other] == lines.level[lines.line[end]]
    )
    end, other = end[is_beside], other[is_beside]
    is_level = ~(np.abs(lines.height_m[end] - _where_on(lines, end, other)[1]) > _HEADROOM_M)
    return end[is_level], other[is_level]


def _where_on(lines: Lines, vertices: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each vertex lies along another line, as a vertex number with a fraction, and that line's height there."""
    count = np.arange(len(lines.line))
    along_m = np.append(0, np.hypot(*np.diff(lines.xy, axis=0).T).cumsum())
    first, last = lines.ends[others].T
    from_first_m = shapely.line_locate_point(lines.shapes[others], shapely.points(lines.xy[vertices]))
    position = np.interp(along_m[first] + from_first_m, along_m, count).clip(first + 1e-6, last - 1e-6)
    return position, np.interp(position, count, lines.height_m)


def _with_vertices_at_ends(lines: Lines) -> Lines:
    point, ends = _points(lines.xy), lines.ends.ravel()
    ends = ends[~np.isin(point[ends], point[lines.arms == 2])]
    end, other = _lines_beside(lines, point, ends, _ON_A_LINE_M)
    # An end that is a junction already may lie by a line by chance, so it must lie right on it.
    is_dead_end = np.bincount(point)[point[end]] == 1
    is_meant = is_dead_end | shapely.dwithin(shapely.points(lines.xy[end]), lines.shapes[other], _SHARED_WITHIN_M)
    end, other = end[is_meant], other[is_meant]
    if not len(end):
        return lines
    _, distinct = np.unique(np.column_stack([point[end], other]), axis=0, return_index=True)
    end, other = end[distinct], other[distinct]
    position, height_m = _where_on(lines, end, other)
    order = np.argsort(np.append(np.arange(len(point)), position), kind="stable")
    return replace(
        lines,
        xy=np.vstack([lines.xy, lines.xy[end]])[order],
        height_m=np.append(lines.height_m, height_m)[order],
        line=np.append(lines.line, other)[order],
    )


def _by_ids(lines: Lines, node_ids: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Number the nodes by their ids.

    Ends join by their ids. One with none joins all at its point, and one alone with its id joins a passing line.
    """
    ids = lines.at_vertices(node_ids, -1)
    is_end = lines.arms == 1
    is_alone = (ids >= 0) & (np.bincount(ids + 1)[ids + 1] == 1)
    takes_all = np.isin(point, point[is_end & (ids < 0)])
    is_side_road = np.isin(point, point[is_alone]) & np.isin(point, point[~is_end]) & (is_alone | ~is_end)
    by_point, by_id = np.flatnonzero(takes_all | is_side_road), np.flatnonzero(ids >= 0)
    count = len(point)
    hubs = np.append(count + point[by_point], 2 * count + ids[by_id])
    graph = coo_array((np.ones(len(hubs)), (np.append(by_point, by_id), hubs)), shape=(3 * count + ids.max() + 1,) * 2)
    return connected_components(graph, directed=False)[1][:count]


def _parted(lines: Lines, node: np.ndarray, level: np.ndarray, gap: float) -> np.ndarray:
    """Part each node at which roads go on at levels more than a gap apart.

    A single end is no road of its own, so it joins the nearest level. A vertex with no level joins the ground.
    """
    levels = pd.Series(level).groupby(node)
    uneven = np.flatnonzero(levels.transform("max") - levels.transform("min") > gap)
    node, spare = node.copy(), node.max() + 1
    for at in pd.Series(uneven).groupby(node[uneven]).indices.values():
        vertices = uneven[at]
        vertex_levels = level[vertices]
        vertex_levels[np.isnan(vertex_levels)] = vertex_levels[np.nanargmin(np.abs(vertex_levels))]
        order = np.argsort(vertex_levels)
        decks = np.split(order, np.flatnonzero(np.diff(vertex_levels[order]) > gap) + 1)
        through = np.array([vertex_levels[deck].mean() for deck in decks if lines.arms[vertices[deck]].sum() > 1])
        for deck in decks if len(through) > 1 else ():
            node[vertices[deck]] = spare + np.argmin(np.abs(through - vertex_levels[deck].mean()))
        spare += len(through)
    return node
