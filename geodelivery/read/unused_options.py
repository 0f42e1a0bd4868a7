"""Which of a role's options mean nothing to one kind of file."""

from geodelivery.read.input_source import Source
from geodelivery.read.roads.any_format import holds_no_layer
from geodelivery.read.tables import csv_and_excel
from geodelivery.settings.input_kinds import OPTIONS_OF_LAYERS, OPTIONS_OF_RASTERS, Role


def idle_options(source: Source, role: Role) -> set[str]:
    if role.takes == ("raster",) or source.is_raster or holds_no_layer(source):
        has_layers = source.path is not None and source.path.suffix.lower() == ".gpkg"
        return {*OPTIONS_OF_LAYERS, "radius_m", "fade_m"} - ({"layer"} if has_layers else set())
    idle = {*OPTIONS_OF_RASTERS, "missing", "total", "units", "above"}
    suffix = source.path.suffix.lower() if source.path and source.data is None else None
    if suffix in (None, ".parquet", ".geoparquet"):
        return idle | {"layer", "encoding"}
    if suffix in csv_and_excel.EXCEL_SUFFIXES:
        return idle | {"encoding"}
    return idle | {"layer"} if suffix in (*csv_and_excel.TEXT_SUFFIXES, ".geojson", ".json") else idle
