"""Sites and deliveries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from scipy.spatial import KDTree

from geodelivery.errors import InputError, raise_faults
from geodelivery.geo.transforms import WGS84, to_crs, transformer
from geodelivery.model.geocodes import UNKNOWN, Lookup
from geodelivery.model.problem import Delivery, Site
from geodelivery.read.addresses.geocoding import Geocoding
from geodelivery.read.addresses.row_positions import Rows, locate_rows
from geodelivery.read.crs import GEOD, parse_crs, working_crs
from geodelivery.read.input_source import Source
from geodelivery.read.osm.opening_hours import Position
from geodelivery.read.places.order_columns import delivery_fields
from geodelivery.read.places.shipments import pickups_of, read_ends, with_numbered_starts, with_their_ends
from geodelivery.read.places.site_columns import SiteIds, site_costs, site_fields, sites_layer
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import OF_ORDERS, OF_SITES, note_unread
from geodelivery.settings.address_columns import PARTS
from geodelivery.settings.input_kinds import OF_ANALYSES, ROLES
from geodelivery.settings.project_sections import Settings

SAME_POINT_M = 0.05
_SAME_CELL_M = 0.01
_FAR_M = 600_000
_SWAP_FITS_M = 100_000


@dataclass(frozen=True, eq=False)
class Places:
    """Sites and deliveries in the working CRS. `xy` has a row for each place; the tables hold users' own columns.

    `site_costs` are for a day, and `demand` is how much each delivery counts, if that was asked for.
    `lookups` are of the rows that have only an address. With `air.clear_m`, drones use each place's row of `spots`.
    """

    crs: CRS
    xy: np.ndarray
    sites: tuple[Site, ...]
    deliveries: tuple[Delivery, ...]
    site_columns: pd.DataFrame
    delivery_columns: pd.DataFrame
    site_rows: tuple[str, ...]
    site_costs: tuple[float, ...] = ()
    demand: tuple[float, ...] = ()
    lookups: tuple[Lookup, ...] = ()
    spots: np.ndarray | None = None

    @cached_property
    def for_drones(self) -> "Places":
        """The same places, each where drones take off and land."""
        return self if self.spots is None else replace(self, xy=self.spots, spots=None)

    def without_the_unknown(self) -> "Places":
        """The places without the orders whose address is not found."""
        kept = [row for row, item in enumerate(self.deliveries) if item.located != UNKNOWN]
        if len(kept) == len(self.deliveries):
            return self
        columns = self.delivery_columns.iloc[kept].reset_index(drop=True)
        demand = tuple(self.demand[row] for row in kept) if self.demand else ()
        return replace(
            self, deliveries=tuple(self.deliveries[row] for row in kept), delivery_columns=columns, demand=demand
        )

    @cached_property
    def depots_lon_lat(self) -> list[Position]:
        """Where holidays and the sun are judged. The first place stands in if there is no depot."""
        depots = [site.place for site in self.sites if site.kind == "depot"] or [0]
        return list(zip(*(axis.tolist() for axis in transformer(self.crs, WGS84)(*self.xy[depots].T))))


def read_places(
    sites: Source,
    deliveries: list[Source],
    settings: Settings,
    notes: list[str],
    crs: CRS | None = None,
    *,
    with_demand: bool = False,
    geocoding: Geocoding | None = None,
) -> Places:
    """Read the sites and the deliveries, in a CRS that suits them unless one is given.

    Each file of deliveries, if any, has its own columns and CRS.
    """
    site_layer = sites_layer(sites, notes)
    sheets = _with_rows([read_layer(source, ROLES["deliveries"].columns, notes) for source in deliveries])
    site_layer, *sheets = (
        replace(layer, known=tuple(name for name in layer.known if name not in (*OF_ANALYSES, *PARTS)))
        for layer in (site_layer, *sheets)
    )
    site_layer.require("id", "kind")
    for sheet in sheets:
        sheet.require("id")
    layers = (site_layer, *sheets)
    found = [points_of(site_layer, settings, geocoding)]
    of_sites = site_fields(site_layer, found[0].located)
    site_ids = SiteIds(zip(of_sites["id"], of_sites["kind"]))
    ends = [read_ends(sheet, site_ids, settings, geocoding) for sheet in sheets]
    starts = []
    for sheet, own_ends in zip(sheets, ends):
        own = _own_points(sheet, own_ends.without_a_place, settings, geocoding)
        doors, own_starts = with_their_ends(sheet, own_ends, own, found[0].shapes.set_axis(of_sites["id"]))
        found.append(doors)
        starts.append(own_starts)
    points = [_with_stand_ins(placed.shapes, found[0].shapes) for placed in found] + starts
    degrees = [_in_degrees(series) for series in points]
    home = next(((x, y) for x, y in degrees[0].tolist() if abs(x) <= 360 and abs(y) <= 90), None)
    of_sheets = [
        delivery_fields(sheet, settings.clock, site_ids, home) | {"located": placed.located}
        for sheet, placed in zip(sheets, found[1:])
    ]
    for sheet, own_ends, fields in zip(sheets, ends, of_sheets):
        fields["shipped_from"] = pickups_of(sheet, own_ends, fields, settings, home)
    demand = [weight for sheet in sheets if with_demand for weight in _demand(sheet)]
    costs, faults = site_costs(site_layer), site_layer.faults
    for sheet in sheets:
        faults = sheet.explained_faults(faults)
    raise_faults(faults or _ids_in_two_files(sheets, [fields["id"] for fields in of_sheets]))
    for layer in layers:
        note_unread(layer, OF_SITES if layer is site_layer else OF_ORDERS)

    lon, lat = np.vstack(degrees).T
    rows = [layer.where(position) for layer in layers for position in range(len(layer.frame))]
    rows += [f"the start of {sheet.where(row)}" for sheet, own in zip(sheets, starts) for row in own.index]
    _refuse_strays(lon, lat, rows, len(site_layer.frame))
    stated = [parse_crs(settings.crs, "the project file")] if settings.crs else []
    crs = crs or working_crs(lon, lat, stated + [series.crs for series in points])
    placed = [layer.placed(series, crs) for layer, series in zip((*layers, *sheets), points)]
    xy = shapely.get_coordinates(np.concatenate(placed))
    xy[np.flatnonzero([located == UNKNOWN for placed in found for located in placed.located])] = xy[0]
    xy, place = _merge(xy)
    count = len(site_layer.frame)
    of_deliveries = {
        name: [cell for fields in of_sheets for cell in fields[name]] for name in next(iter(of_sheets), ())
    }
    first_start = len(place) - sum(map(len, starts))
    all_sites = _build(Site, of_sites, place[:count])
    items = _build(Delivery, of_deliveries, place[count:first_start])
    return Places(
        crs,
        xy,
        all_sites,
        with_numbered_starts(items, place[first_start:], all_sites, rows[count:first_start]),
        site_layer.leftovers(),
        _stacked([sheet.leftovers() for sheet in sheets]),
        tuple(rows[:count]),
        costs,
        tuple(demand),
        tuple(lookup for placed in found for lookup in placed.lookups),
    )


def _own_points(sheet: Layer, without: list[int], settings: Settings, geocoding: Geocoding | None) -> Rows:
    """The positions of a sheet's orders, but for some rows that need none."""
    if not without:
        return points_of(sheet, settings, geocoding, are_orders=True)
    count, kept = len(sheet.frame), sorted(set(range(len(sheet.frame))) - set(without))
    if replace(sheet, frame=sheet.frame.iloc[without]).has_positions:
        sheet.note("a row with both a start and a to_id goes between those, and its own position is not used.")
    if isinstance(sheet.frame, gpd.GeoDataFrame) and sheet.frame.active_geometry_name:
        sheet.taken.add(sheet.frame.active_geometry_name)
        sheet.cells_under(sheet.frame.active_geometry_name)
    if not kept:
        return Rows(gpd.GeoSeries([None] * count), ["given"] * count, [])
    own = points_of(replace(sheet, frame=sheet.frame.iloc[kept]), settings, geocoding, are_orders=True)
    located = dict(zip(kept, own.located))
    shapes = own.shapes.set_axis(kept).reindex(range(count))
    return Rows(shapes, [located.get(row, "given") for row in range(count)], own.lookups)


def _demand(sheet: Layer) -> list[float]:
    """1 for each row, unless it has a column `demand` or `population`."""
    name = "demand" if sheet.column("demand") else "population"
    if sheet.column(name) not in (None, "demand"):
        sheet.note(f"each row counts as much as its '{sheet.column(name)}' says.")
    sheet.warn_of_blanks(name, "count for nothing")
    return sheet.numbers(name, 0.0 if sheet.column(name) else 1.0, least=0)


def _with_rows(sheets: list[Layer]) -> list[Layer]:
    """The sheets that have rows. One of several files may be empty, as that of yesterday's leftovers often is."""
    filled = [sheet for sheet in sheets if len(sheet.frame)]
    for sheet in sheets if filled else ():
        if not len(sheet.frame):
            sheet.note("has no rows.")
    return filled or sheets


def _in_degrees(points: gpd.GeoSeries) -> np.ndarray:
    """Positions in degrees, infinite where a position does not fit its CRS."""
    return np.column_stack(transformer(points.crs, WGS84).where_possible(*shapely.bounds(points.to_numpy())[:, :2].T))


def _ids_in_two_files(sheets: list[Layer], ids: list[list[str]]) -> list[str]:
    first: dict[str, tuple[Layer, int]] = {}
    faults = []
    for sheet, names in zip(sheets, ids):
        for position, name in enumerate(names):
            other, row = first.setdefault(name, (sheet, position))
            if other is not sheet:
                faults.append(
                    f"{sheet.where(position)}: the id '{name}' is also in {other.where(row)}. Make ids unique."
                )
    return faults


def _stacked(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Several tables as one. Columns of one name go under each other. A file may itself repeat a name."""
    if len(tables) < 2:
        return tables[0] if tables else pd.DataFrame()
    numbered = []
    for table in tables:
        names = list(table.columns)
        keys = [(name, names[:at].count(name)) for at, name in enumerate(names)]
        numbered.append(table.astype(object).set_axis(pd.Index(keys, tupleize_cols=False), axis=1))
    stacked = pd.concat(numbered, ignore_index=True)
    return stacked.set_axis([name for name, _ in stacked.columns], axis=1).infer_objects()


def _build(kind: Callable[..., Any], fields: dict[str, list[Any]], places: list[int]) -> tuple[Any, ...]:
    return tuple(kind(place=place, **dict(zip(fields, row))) for place, *row in zip(places, *fields.values()))


def _with_stand_ins(points: gpd.GeoSeries, sites: gpd.GeoSeries) -> gpd.GeoSeries:
    """The positions, with one for each order.

    An order whose address is not found stands at the first site, so that it adds no place to the map.
    """
    if sites.isna().any() or not points.isna().any():
        return points
    return points.fillna(to_crs(sites[:1], points.crs).iloc[0])


def points_of(layer: Layer, settings: Settings, geocoding: Geocoding | None, *, are_orders: bool = False) -> Rows:
    """One point a row: a building stands for a point inside it, and an address for where it is found."""
    if not len(layer.frame):
        raise InputError(f"{layer.label}: has no rows. Add at least one.")
    rows = locate_rows(layer, settings, geocoding, are_orders=are_orders)
    shapes = rows.shapes.to_numpy()
    is_point = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT) & shapely.is_valid(shapes)
    for position in np.flatnonzero(~is_point & ~shapely.is_missing(shapes)):
        shape = shapes[position]
        if not shape.is_empty and shape.area == 0 and not shape.equals(shape.representative_point()):
            layer.faults.append(
                f"{layer.where(position)}: is a {shape.geom_type} with several positions. Give one point or a polygon."
            )
    return rows._replace(shapes=rows.shapes.representative_point())


def _refuse_strays(lon: np.ndarray, lat: np.ndarray, rows: list[str], site_count: int) -> None:
    """Name the points that lie far from the sites, and say so if swapping their coordinates brings them home."""
    raise_faults([f"{rows[n]}: the position does not fit its CRS. Check `crs`." for n in np.flatnonzero(np.isinf(lon))])
    middle = np.argsort(lat[:site_count])[site_count // 2]

    def distance(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return GEOD.inv(x, y, np.full(len(x), lon[middle]), np.full(len(x), lat[middle]))[2]

    away, swapped = distance(lon, lat), distance(lat, lon)
    looks_swapped = (swapped < _SWAP_FITS_M) & (away > 3 * _SWAP_FITS_M)
    strays = np.flatnonzero((away > _FAR_M) | looks_swapped)
    faults = [
        f"{rows[n]}: longitude {lon[n]:.6f}, latitude {lat[n]:.6f} is {away[n] / 1000:,.0f} km from {rows[middle]}. "
        + (
            "Longitude and latitude look swapped in one of them: swap them."
            if looks_swapped[n]
            else "Check both positions and their CRS."
        )
        for n in strays
    ]
    if len(faults) > 3:
        faults[3:] = [f"The same holds for {len(faults) - 3} more."]
    raise_faults(faults)


def _merge(xy: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The distinct points, and the one that each row is at."""
    # Rows in one tiny cell go together first, since the pairs among thousands at one address would fill the memory.
    _, leads, lead_of = np.unique(np.floor(xy / _SAME_CELL_M), axis=0, return_index=True, return_inverse=True)
    near = KDTree(xy[leads]).query_ball_point(xy[leads], SAME_POINT_M)
    first = np.array([leads[nearby].min() for nearby in near])[lead_of.ravel()]
    distinct, place = np.unique(first, return_inverse=True)
    return xy[distinct], place.tolist()
