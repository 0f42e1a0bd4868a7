"""From the rows of a line layer to road links."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelivery.errors import some
from geodelivery.model.map_inputs import RoadLinks
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.truck_access import Permit, is_access_value
from geodelivery.read.road_layer import joins
from geodelivery.read.road_layer.classes import NO_ROADS, Classes, is_known, read_classes
from geodelivery.read.road_layer.directions import read_directions
from geodelivery.read.road_layer.node_columns import end_levels, node_ids
from geodelivery.read.roads.link_list import LinkList
from geodelivery.read.tables import headers, values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.unread_columns import OF_ROADS, note_unread
from geodelivery.settings.project_sections import Settings

_LIMITS = {"maxspeed": "kmh", "maxheight": "m", "maxwidth": "m", "maxweight": "t"}
_OTHER_LINES = ("waterway", "railway", "aerialway", "barrier", "power")
_TELLING_VALUES = {
    "area": "yes",
    "route": "ferry",
    "status": "impassable",
    "service": "driveway|emergency_access",
    "junction": "roundabout|circular",
    "smoothness": "impassable|horrible",
}
"""A column with one of these names may be about anything. It only counts as OSM's tag if it has such a value."""
_OF_TRACKS = ("surface", "tracktype")
_USUAL_BRIDGES = 0.01
"""For each line. More crossings than that suggest a layer that was never split at its junctions."""


def layer_links(layer: Layer, crs: CRS, settings: Settings, permits: list[Permit]) -> Iterator[RoadLinks]:
    shapes = layer.lines(settings.crs, with_heights=True)
    lengths, speeds, spreads = (
        layer.numbers(name, np.nan, least=0) for name in ("length_m", "speed_kmh", "speed_sd_kmh")
    )
    names = pd.DataFrame({name: layer.parse(name, values.text) for name in ("id", "from", "to")}).to_dict("records")
    classes = read_classes(layer)
    tags = _tags(layer, classes)
    layer.raise_faults()
    is_road = _which_are_roads(layer, tags, speeds, classes.is_by_values)
    _note_unknown_classes(
        layer, [line_tags for line_tags, keep, speed in zip(tags, is_road, speeds) if keep and np.isnan(speed)]
    )

    kept = np.flatnonzero([keep and not osm_tags.is_for_others(line_tags) for keep, line_tags in zip(is_road, tags)])
    _note_left_out(layer, classes, tags)
    parts = _joined_parts(layer, kept, shapes, layer.placed(shapes, crs), _levels(layer, tags))
    layer.cells("name")  # Addresses are looked up by it.
    note_unread(layer, OF_ROADS)
    for permit in permits:
        links = LinkList(layer.label, permit)
        for row, xy, nodes, share in parts:
            speed_kmh, length_m = None if np.isnan(speeds[row]) else speeds[row], lengths[row] * share
            links.add(
                xy, nodes, tags[row], names[row], speed_kmh=speed_kmh, length_m=length_m, speed_sd_kmh=spreads[row]
            )
        yield links.finish(crs, crs)


def _tags(layer: Layer, classes: Classes) -> list[dict[str, str]]:
    has_tracks = any(line_tags.get("highway") == "track" for line_tags in classes.tags)
    present = {headers.squeezed(name) for name in (*layer.frame.columns, *layer.source.columns)}
    columns = {
        name: layer.parse(name, _tag_value)
        for name in sorted(osm_tags.KEYS - {"highway", "oneway", "duration"})
        if headers.squeezed(name) in present and (has_tracks or name not in _OF_TRACKS) and _is_a_tag(layer, name)
    }
    others = [_other_tags(text) for text in layer.parse("other_tags", values.text, "")]
    directions = read_directions(layer, may_guess=not any("oneway" in line_tags for line_tags in others))
    tags = [
        kind | other | {name: cells[row] for name, cells in columns.items() if cells[row]} | direction
        for row, (kind, other, direction) in enumerate(zip(classes.tags, others, directions))
    ]
    for line_tags in () if classes.is_of_osm else tags:
        if (
            line_tags.get("highway") == "motorway"
        ):  # In OpenStreetMap it is one carriageway. Others draw one line for both.
            line_tags.setdefault("oneway", "no")
    for name, unit in _LIMITS.items():
        for line_tags, limit in zip(tags, () if layer.column(name) else layer.numbers(f"{name}_{unit}", least=0)):
            line_tags |= {name: str(limit)} if limit else {}
    return tags


def _is_a_tag(layer: Layer, name: str) -> bool:
    if name in layer.source.columns or (header := layer.column(name)) is None:
        return True
    cells = (str(cell) for cell in layer.frame[header] if not values.is_blank(cell))
    if name in ("access", *osm_tags.VEHICLES):
        return any(map(is_access_value, cells))
    return name not in _TELLING_VALUES or any(re.search(_TELLING_VALUES[name], cell) for cell in cells)


def _tag_value(cell: Any) -> str:
    is_list = isinstance(cell, list | np.ndarray) or str(cell).startswith("[")
    return osm_tags.MERGED.join(osm_tags.listed(cell)) if is_list else values.text(cell)


def _other_tags(text: str) -> dict[str, str]:
    """The tags in a cell. GDAL and QGIS keep most of a way's tags in one column, as "key"=>"value"."""
    return {name: value for name, value in re.findall(r'"([^"]+)"=>"([^"]*)"', text) if name in osm_tags.KEYS}


def _which_are_roads(layer: Layer, tags: list[dict[str, str]], speeds_kmh: list[float], has_gaps: bool) -> list[bool]:
    """Whether each line is a road.

    A layer of all of a map's lines holds rivers, railways and fences among its roads.

    With `has_gaps`, a road may lack its class.
    """
    marks = zip(*(layer.parse(name, values.key, "no") for name in _OTHER_LINES))
    is_other = [set(line_marks) != {"no"} or row.get("highway") in NO_ROADS for line_marks, row in zip(marks, tags)]
    if any(line_tags.get("highway") in osm_tags.CLASSES for line_tags in tags):
        is_road = [
            osm_tags.is_road(line_tags)
            or not (other or ("highway" not in line_tags and np.isnan(speed) and not has_gaps))
            for line_tags, other, speed in zip(tags, is_other, speeds_kmh)
        ]
    elif is_other and all(is_other):
        layer.note("has only waterways or other lines that are no streets. They are all taken as the vehicle's way.")
        is_road = is_other
    else:
        is_road = [not other for other in is_other]
    if dropped := [row for row, keep in zip(layer.frame.index, is_road) if not keep]:
        layer.note(f"{layer.row_word} {some(dropped)} has no class of road, and is left out.")
    return is_road


def _note_unknown_classes(layer: Layer, tags: list[dict[str, str]]) -> None:
    if unknown := sorted(
        name for name in {line_tags.get("highway", "road") for line_tags in tags} if not is_known(name)
    ):
        layer.note(
            f"the class {some(repr(name) for name in unknown)} is not known. It is taken for a road, with a usual "
            f"speed of {osm_tags.UNKNOWN_CLASS.usual_kmh:g} km/h."
        )


def _note_left_out(layer: Layer, classes: Classes, tags: list[dict[str, str]]) -> None:
    """Note the lines that are no roads.

    A path that says so plainly needs no note. One that we only take for a path does.
    """
    is_out = [
        (classes.is_by_values or is_mixed)
        and (osm_tags.is_for_others(line_tags) or line_tags.get("highway") == "pedestrian")
        for line_tags, is_mixed in zip(tags, classes.is_mixed)
    ]
    if any(is_out):
        rows = f"{layer.row_word} {some(layer.frame.index[is_out])}"
        layer.note(f"by '{layer.column('highway')}', {rows} is a path, a track or the like, at least in part.")


def _levels(layer: Layer, tags: list[dict[str, str]]) -> np.ndarray:
    """Each line's level between its ends. A column `layer` may also be the name of a drawing's layer."""
    levels = np.array(
        [osm_tags.is_marked(line_tags, "bridge") - osm_tags.is_marked(line_tags, "tunnel") for line_tags in tags], float
    )
    for header in (column for name in ("layer", "level", "z_level") if (column := layer.column(name))):
        stated = pd.to_numeric(layer.frame[header], errors="coerce").to_numpy(float, na_value=np.nan)
        if (np.abs(stated) <= 5).any() and not (np.abs(stated) > 5).any() and not (stated > 0).all():
            layer.cells_under(header)
            return np.where(np.nan_to_num(stated) != 0, stated, levels)
    return levels


def _joined_parts(
    layer: Layer, kept: np.ndarray, drawn: gpd.GeoSeries, placed: np.ndarray, levels: np.ndarray
) -> list[tuple[int, np.ndarray, np.ndarray, float]]:
    """Each part of the kept rows' lines: its row, its vertices, their nodes, and its share of the row's length."""
    parts, of_kept = shapely.get_parts(placed[kept], return_index=True)
    is_drawn = ~shapely.is_empty(parts)
    parts, rows = parts[is_drawn], kept[of_kept[is_drawn]]
    if not len(parts):
        return []
    xy, line = shapely.get_coordinates(parts, return_index=True)
    unit_m = drawn.crs.axis_info[0].unit_conversion_factor if drawn.crs.is_projected else 1.0
    height_m = shapely.get_coordinates(drawn.to_numpy()[kept], include_z=True)[:, 2] * unit_m
    height_m[np.bincount(line, np.nan_to_num(height_m) != 0)[line] == 0] = np.nan  # Flat lines are saved with 0.
    lines = joins.Lines(xy, height_m, line, levels[rows])
    # Columns speak of a row's two ends. Those between its parts have no id and no level.
    is_outer = np.column_stack([np.diff(rows, prepend=-1), np.diff(rows, append=-1)]) != 0
    outer_xy = xy[lines.ends.T[is_outer.T]].reshape(2, -1, 2).swapaxes(0, 1)
    distinct, of_row = np.unique(rows, return_inverse=True)
    ids, at_ends = node_ids(layer, distinct, outer_xy), end_levels(layer, distinct)
    lines, node = joins.joined(
        replace(
            lines,
            node_ids=None if ids is None else np.where(is_outer, ids[of_row], -1),
            end_levels=None if at_ends is None else np.where(is_outer, at_ends[of_row], np.nan),
        )
    )
    _note_unjoined(layer, lines, node, layer.frame.index[rows])
    shares = shapely.length(parts) / np.maximum(shapely.length(placed)[rows], 1e-9)
    cuts = lines.ends[1:, 0]
    return list(zip(rows.tolist(), np.split(lines.xy, cuts), np.split(node, cuts), shares.tolist()))


def _note_unjoined(layer: Layer, lines: joins.Lines, node: np.ndarray, rows: pd.Index) -> None:
    if len(parted := joins.parted_by_height(lines, node)):
        layer.note(
            f"{layer.row_word} {some(rows[parted])} shares a vertex with a line at another height, and is not joined "
            "to it there. If the heights mean nothing, save the layer without Z values."
        )
    if gaps_m := joins.near_misses(lines, node):
        named = some(f"{rows[line]} ({gap_m:.2f} m)" for line, gap_m in gaps_m.items())
        layer.note(
            f"{layer.row_word} {named} ends within {joins.NEAR_MISS_M:g} m of another line, and is not joined to it. "
            "If they meet, snap the end to that line."
        )
    if len(pairs := joins.crossings(lines, node)) > _USUAL_BRIDGES * len(rows):
        named = some(f"{rows[one]} with {rows[other]}" for one, other in pairs)
        layer.note(
            f"lines cross without a shared vertex, and are not joined there, as at a bridge: {layer.row_word} {named}. "
            "If they meet, split them there."
        )
