"""How many people live where."""

import re
from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from geodelivery.errors import WARNING, InputError
from geodelivery.geo.transforms import reaches_into
from geodelivery.model.map_inputs import Bounds, Census, Grid
from geodelivery.read.input_source import Source
from geodelivery.read.online.population import download_population
from geodelivery.read.rasters.crop_to_area import read_grid
from geodelivery.read.rasters.terrain import only_band
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import note_unread
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings

_GROUPED = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_MARKS = "Counts below 0 are read as marks for no value."


def read_population(source: Source, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]) -> Census:
    weight = source.weight if "weight" in source.model_fields_set else 0.0
    if weight < 0:
        raise InputError(f"{source.label}: weight = {weight:g}. A cost cannot be negative.")
    if source.is_download:
        source = Source(path=download_population(crs, bounds, notes), name=source.label)
    if source.is_raster:
        return Census(source.label, _cells(source, crs, bounds, notes), weight)
    return Census(source.label, _polygons(source, settings, crs, bounds, notes), weight)


def _cells(source: Source, crs: CRS, bounds: Bounds, notes: list[str]) -> Grid:
    has_marks = False

    def add_up(blocks: np.ndarray, axis: tuple[int, ...]) -> np.ndarray:
        nonlocal has_marks
        has_marks = has_marks or bool((blocks < 0).any())
        return np.where(np.isnan(blocks).all(axis), np.nan, np.where(blocks > 0, blocks, 0).sum(axis))

    with only_band(source, notes) as band:
        grid = read_grid(band, crs, bounds, add_up)
    if (source.path and "dens" in source.path.name.lower()) or band.made_as or "km" in band.unit.lower():
        notes.append(f"{WARNING}{source.label} is read as people in each cell, but may hold densities. Give counts.")
    if has_marks:
        notes.append(f"{source.label}: {_MARKS}")
    return replace(grid, label=source.label)


def _polygons(
    source: Source, settings: Settings, crs: CRS, bounds: Bounds, notes: list[str]
) -> list[tuple[shapely.Geometry, float]]:
    layer = read_layer(source, ROLES["population"].columns, notes)
    layer.require("population")
    shapes, counts = layer.geometry(settings.crs), np.array(layer.numbers("population", 0.0), float)
    note_unread(layer)
    typed = [cell.strip() for cell in layer.cells("population") if isinstance(cell, str) and "." in cell]
    if typed and all(_GROUPED.fullmatch(cell) for cell in typed) and (counts % 1).any():
        layer.faults.append(
            f"{layer.label}: the '.' in '{typed[0]}' could mark decimals or thousands. Write whole numbers."
        )
    for position in np.flatnonzero(shapes.notna() & (shapely.get_dimensions(shapes.to_numpy()) < 2)):
        layer.faults.append(
            f"{layer.where(position)}: is a {shapes.geom_type[position]}, and a density needs an area. "
            "Give polygons or a raster."
        )
    layer.raise_faults()
    if (counts < 0).any():
        layer.note(_MARKS)
    near = reaches_into(shapes.to_numpy(), shapes.crs, bounds, crs)
    return list(zip(shapely.make_valid(layer.placed(shapes[near], crs)), counts[near].clip(0).tolist()))
