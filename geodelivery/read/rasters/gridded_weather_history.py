"""A weather history from NetCDF, GRIB or dated GeoTIFFs."""

import datetime as dt
from dataclasses import replace

import numpy as np
from pyproj import CRS

from geodelivery.errors import InputError, some
from geodelivery.geo.transforms import WGS84, transformer
from geodelivery.model.map_inputs import Bounds, Grid
from geodelivery.model.plan import grouped
from geodelivery.model.weather_history import History
from geodelivery.read.input_source import Source
from geodelivery.read.rasters.band_record import Band, Lattice
from geodelivery.read.rasters.band_selection import band_lister, choose_bands
from geodelivery.read.rasters.crop_to_area import band_reader
from geodelivery.read.rasters.forecast_steps import Series
from geodelivery.read.rasters.running_totals import by_step, with_spans
from geodelivery.read.weather.names_and_units import Unit, is_rate, is_second_best, quantity_of, unit_of
from geodelivery.read.weather.station_history import Records, by_the_hour
from geodelivery.read.weather.wind import component_of

_MOST_VALUES = 30_000_000
"""Of one quantity. With more, its cells are merged, each with its worst value."""
_NO_AIR_IS = 150.0


def extent_of(source: Source) -> Bounds:
    """The bounds of a gridded history, in longitude and latitude."""
    with band_lister() as list_bands:
        layout = list_bands(source)[0].layout()
    if not isinstance(layout, Lattice):
        return np.nanmin(layout.lon), np.nanmin(layout.lat), np.nanmax(layout.lon), np.nanmax(layout.lat)
    x, y = np.transpose([layout.transform @ corner for corner in ((0, 0), (layout.width, layout.height))])
    return transformer(layout.crs, WGS84).bounds((x.min(), y.min(), x.max(), y.max()))


def read_gridded(sources: list[Source], zone: dt.tzinfo | None, crs: CRS, bounds: Bounds, notes: list[str]) -> History:
    label = some(source.label for source in sources)
    with band_lister() as list_bands:
        named = [(name, source, band) for source in sources for name, band in _named(source, list_bands(source), notes)]
        if undated := [band.label for _, _, band in named if band.position.time is None]:
            raise InputError(f"{undated[0]}: its bands have no dates. A history needs the time of each.")
        if len({band.layout() for _, _, band in named}) > 1:
            raise InputError(f"{label}: are on different grids. Give the history of one model.")
        kinds = grouped(named, lambda entry: entry[0])
        most_cells = max(1, _MOST_VALUES // max(map(len, kinds.values()), default=1))
        found, sample = {}, Grid("", np.empty(0), None, None)
        for name, kind in kinds.items():
            series = Series(label, kind[0][1], [band for _, _, band in kind])
            found[name], sample = _records(name, series, crs, bounds, most_cells, notes)
    if "u" in found and "v" in found:
        _add_wind(label, found)
    found = {name: records for name, records in found.items() if name not in "uv"}
    if found and all(np.isnan(records.values).all() for records in found.values()):
        raise InputError(f"{label}: has no value in the study area. Check its area and its CRS.")
    return replace(by_the_hour(label, found, zone or dt.UTC, notes), transform=sample.transform, crs=sample.crs)


def _named(source: Source, bands: list[Band], notes: list[str]) -> list[tuple[str, Band]]:
    """Each band that is read, with its quantity, or u or v. Of several fields for one, the fittest is taken."""
    bands = choose_bands(bands, source) if source.variable or source.band else bands
    fields = grouped(bands, lambda band: (band.variable, band.position.level_name) if band.is_quantity else None)
    mapped = {variable.casefold(): name for name, variable in source.columns.items()}
    chosen: dict[str, list[Band]] = {}
    for field_bands in sorted(fields.values(), key=lambda bands: is_second_best(_in_words(bands[0]))):
        if source.level is None or not field_bands[0].position.levels or source.level in field_bands[0].position.levels:
            words = f"{field_bands[0].variable} {field_bands[0].meaning}"
            name = (
                mapped.pop(field_bands[0].variable.casefold(), None)
                or component_of(field_bands[0])
                or quantity_of(words)
            )
            if name is None and len(fields) == 1:
                name = next(iter(source.columns), None) or quantity_of(source.label.rpartition(".")[0])
                mapped.clear()
            if name and (name not in chosen or field_bands[0].variable in source.columns.values()):
                chosen[name] = field_bands
    if absent := [name for name in mapped if name]:
        raise InputError(
            f"{source.label}: has no variable '{absent[0]}', only {some({band.variable for band in bands})}."
        )
    if len(chosen) < len(fields):
        read = (f"{bands[0].variable} {bands[0].position.level_name}".strip() for bands in chosen.values())
        notes.append(f"{source.label}: of its {len(fields)} fields, only these are read: {some(read, 8)}.")
    return [(name, band) for name, bands in chosen.items() for band in bands]


def _in_words(band: Band) -> str:
    return f"{band.variable} {band.meaning} {band.position.level_name}"


def _records(
    name: str, series: Series, crs: CRS, bounds: Bounds, most_cells: int, notes: list[str]
) -> tuple[Records, Grid]:
    quantity, first = "wind_ms" if name in "uv" else name, series.bands[0]
    unit = unit_of(quantity, first.unit)
    if unit is None and first.unit:
        raise InputError(f"{first.label}: {first.variable} is in {first.unit}, which is no unit for {quantity}.")
    load = band_reader(first, crs, bounds, np.max if name in ("wind_ms", "gust_ms", "rain_mm") else np.mean, most_cells)
    if name == "rain_mm":
        series, load = by_step(with_spans(series, notes), load, notes)
    stacked = np.stack([load(band).values for band in series.bands])
    if name == "temp_c":  # The values tell kelvin from Celsius. Converters often leave the unit's tag wrong.
        unit = (
            Unit(1.0, -273.15)
            if np.nanmin(stacked, initial=np.inf) > _NO_AIR_IS
            else unit
            if unit and unit.factor < 1
            else None
        )
    factor, offset = unit or Unit(1.0)
    seconds = np.array([band.position.time for band in series.bands], float)
    return Records(
        seconds, stacked * np.float32(factor) + np.float32(offset), is_rate(f"{first.meaning} {first.unit}")
    ), load(first)


def _add_wind(label: str, found: dict[str, Records]) -> None:
    (seconds, u, _), (others, v, _) = (_in_order(found[name]) for name in "uv")
    if not np.array_equal(seconds, others):
        raise InputError(f"{label}: u has {len(seconds)} steps and v has {len(others)}, or their times differ.")
    found.setdefault("wind_ms", Records(seconds, np.hypot(u, v)))
    found.setdefault("wind_from_deg", Records(seconds, np.degrees(np.arctan2(-u, -v)) % 360))


def _in_order(records: Records) -> Records:
    order = np.argsort(records.seconds, kind="stable")
    return Records(records.seconds[order], records.values[order])
