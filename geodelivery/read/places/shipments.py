"""The rows of an order sheet that are shipments: where each is picked up, and when."""

from dataclasses import replace
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from geodelivery.errors import InputError, raise_faults, suggest
from geodelivery.geo.transforms import to_crs
from geodelivery.model.geocodes import Lookup
from geodelivery.model.problem import ALWAYS, Delivery, Pickup, Site, Window, start_name
from geodelivery.read.addresses.geocoding import Geocoding
from geodelivery.read.addresses.row_positions import Rows, locate_rows
from geodelivery.read.addresses.sheet_columns import address_headers
from geodelivery.read.osm.opening_hours import Position
from geodelivery.read.places.site_columns import SiteIds
from geodelivery.read.places.time_windows import read_windows
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.settings import size_limits
from geodelivery.settings.address_columns import PARTS
from geodelivery.settings.project_sections import Settings

_COORDINATES = ("lon", "lat", "x", "y")
_TIMES = ("window", "earliest", "latest")
_UNLESS_MEANT = "If the from_ or to_ columns mean something else, list them under `ignore`."


class Ends(NamedTuple):
    """For each row of a sheet, the site or the name of its start, and the site that it goes to.

    `own_starts` are the positions of the `from_` columns, by row, and `lookups` those of their addresses.
    """

    from_ids: list[str | None]
    to_sites: list[str | None]
    own_starts: gpd.GeoSeries
    lookups: list[Lookup]

    def states_start(self, row: int) -> bool:
        return self.from_ids[row] is not None or row in self.own_starts.index

    def is_shipment(self, row: int) -> bool:
        return self.states_start(row) or self.to_sites[row] is not None

    @property
    def without_a_place(self) -> list[int]:
        """The rows that state both their ends, and so need no position of their own."""
        return [row for row, site in enumerate(self.to_sites) if site and self.states_start(row)]


def read_ends(sheet: Layer, sites: SiteIds, settings: Settings, geocoding: Geocoding | None) -> Ends:
    def site(cell: Any) -> str:
        if found := sites.find(cell):
            return found
        raise ValueError(f"write the id of a site. {suggest(values.text(cell), sites.kinds)}".rstrip(". "))

    for name in ("from_id", "to_id"):  # Under another header, such as `origin`, they would be guesses.
        sheet.usual.pop(name, None)
    known = len(sheet.faults)
    from_ids = sheet.parse("from_id", lambda cell: sites.find(cell) or values.text(cell))
    try:
        rows, located = _own_starts(sheet, from_ids, settings, geocoding)
    except InputError as error:
        raise InputError(f"For the from_ columns: {error} {_UNLESS_MEANT}") from None
    for row in sorted(set(range(len(from_ids))) - set(rows)):
        if (start := from_ids[row]) and start not in sites.kinds:
            sheet.faults.append(
                f"{sheet.where(row)}: {sheet.column('from_id')} is '{start}': write the id of a site, or give the "
                f"start's from_lon and from_lat, or its from_address. {suggest(start, sites.kinds)}".rstrip()
            )
    ends = Ends(from_ids, sheet.parse("to_id", site), located.shapes.set_axis(rows), located.lookups)
    if len(sheet.faults) > known:
        sheet.faults.append(f"{sheet.label}: a from_ or to_ column makes its row a shipment. {_UNLESS_MEANT}")
    if rows or any(from_ids) or any(ends.to_sites):
        _guess_no_time_from_an_end(sheet)
    return ends


def _guess_no_time_from_an_end(sheet: Layer) -> None:
    """Beside shipments, a `from_time` or a `to_time` may be of either end."""
    for name in ("earliest", "latest"):
        names = tuple(own for own in sheet.usual[name].names if own.partition("_")[0] not in ("from", "to"))
        sheet.usual[name] = sheet.usual[name]._replace(names=names)


def _own_starts(
    sheet: Layer, from_ids: list[str | None], settings: Settings, geocoding: Geocoding | None
) -> tuple[list[int], Rows]:
    """The rows whose start has a position or an address, and where each is."""
    starts = _of_the_start(sheet, _COORDINATES)
    stated = list(starts.frame.columns)
    for part in (part for part in PARTS if sheet.column(f"from_{part}")):
        starts.frame[part] = sheet.cells(f"from_{part}")
        sheet.pass_through(f"from_{part}")
    stated += [header for header, part in address_headers(starts).items() if part not in ("city", "number")]
    cells = starts.frame[stated].to_numpy().tolist()
    rows = [row for row in range(len(cells)) if not all(map(values.says_nothing, cells[row]))]
    if not rows:
        return rows, Rows(gpd.GeoSeries([]), [], [])
    ids = [name or start_name(values.text(cell)) for name, cell in zip(from_ids, sheet.cells("id"))]
    starts = replace(starts, frame=starts.frame.assign(id=ids).iloc[rows])
    return rows, locate_rows(starts, settings, geocoding)


def _of_the_start(sheet: Layer, names: tuple[str, ...]) -> Layer:
    """Some `from_` columns of a sheet, as a table in which they go by their plain names."""
    headers = {name: header for name in names if (header := sheet.column(f"from_{name}"))}
    frame = pd.DataFrame({header: sheet.cells(f"from_{name}") for name, header in headers.items()}, sheet.frame.index)
    is_a_map = isinstance(sheet.frame, gpd.GeoDataFrame) and sheet.frame.active_geometry_name
    crs = sheet.frame.crs if is_a_map and "x" in headers else None
    changes = {"columns": headers, "ignore": (), "crs": crs.to_wkt() if crs else sheet.source.crs}
    source = sheet.source.model_copy(update=changes)
    return Layer(
        source, frame, f"the start of {sheet.row_word}", sheet.decimal_comma, sheet.faults, sheet.notes, usual={}
    )


def with_their_ends(sheet: Layer, ends: Ends, own: Rows, sites: gpd.GeoSeries) -> tuple[Rows, gpd.GeoSeries]:
    """Where each row is handed over, and by row where each shipment starts. `sites` are their points, by id.

    A row with a `to_id` and no other start starts at its own position, which must then be found.
    """
    crs, rows = own.shapes.crs or sites.crs, list(filter(ends.is_shipment, range(len(own.shapes))))
    shapes, located, starts = own.shapes.to_numpy().copy(), list(own.located), {}
    site_points = dict(to_crs(sites.dropna(), crs).items()) if rows else {}
    stated = dict(to_crs(ends.own_starts.dropna(), crs).representative_point().items()) if len(ends.own_starts) else {}
    ids = [values.text(cell) for cell in sheet.cells("id")]
    of_starts = {ids[row]: row for row in rows if not ends.states_start(row)}
    for row in rows:
        starts[row] = stated.get(row, site_points.get(ends.from_ids[row])) if ends.states_start(row) else shapes[row]
        if site := ends.to_sites[row]:
            shapes[row], located[row] = site_points.get(site), "given"
    for lost in (lookup for lookup in own.lookups if lookup.id in of_starts and not lookup.match.position):
        sheet.faults.append(f"{sheet.where(of_starts[lost.id])}: {lost.reason} Correct it, or give its lon and lat.")
    lookups = [lookup._replace(is_an_order=lookup.id not in of_starts) for lookup in own.lookups]
    doors = Rows(gpd.GeoSeries(shapes, crs=crs), located, [*lookups, *ends.lookups])
    return doors, gpd.GeoSeries(list(starts.values()), np.array(list(starts), int), crs=crs)


def pickups_of(
    sheet: Layer, ends: Ends, fields: dict[str, list[Any]], settings: Settings, home: Position | None
) -> list[Pickup | None]:
    """Each row's pickup if it is a shipment, with a place that is not numbered yet. `fields` are the orders' own."""
    times = _of_the_start(sheet, _TIMES)
    windows = [list(ALWAYS)] * len(times.frame) if times.frame.empty else read_windows(times, settings.clock, home)
    services_s = sheet.numbers("from_service_s", least=0, most=size_limits.MAX_TASK_S)
    ids = fields["id"]
    pickups: list[Pickup | None] = []
    for row, (name, spans, service_s) in enumerate(zip(ends.from_ids, windows, services_s)):
        is_shipment = ends.is_shipment(row)
        pickup = Pickup(name or start_name(ids[row]), -1, tuple(spans), service_s, ends.to_sites[row])
        pickups.append(pickup if is_shipment else None)
        if is_shipment:
            sheet.faults += _as_a_shipment(sheet, row, fields)
        else:
            sheet.faults += _without_a_start(sheet, row, tuple(spans), service_s)
    if count := sum(pickup is not None for pickup in pickups):
        are = "is a shipment" if count == 1 else "are shipments"
        sheet.note(f"{count:,} of its rows {are}, picked up on the way. {_UNLESS_MEANT}")
    return pickups


def _without_a_start(sheet: Layer, row: int, windows: tuple[Window, ...], service_s: float | None) -> list[str]:
    if windows == ALWAYS and not service_s:
        return []
    return [f"{sheet.where(row)}: has a time for its pickup, but no start. Add a from_id, a from_ position or a to_id."]


def _as_a_shipment(sheet: Layer, row: int, fields: dict[str, list[Any]]) -> list[str]:
    """The faults of a shipment's columns that speak of the depot."""
    remedies = {
        "pickup_kg": "Give its weight as weight_kg, and a pickup for the depot a row of its own",
        "warehouse": "It is not loaded there, so empty one",
    }
    return [
        f"{sheet.where(row)}: is a shipment, and has a {name}. {remedy}."
        for name, remedy in remedies.items()
        if fields[name][row]
    ]


def with_numbered_starts(
    items: tuple[Delivery, ...], places: list[int], sites: tuple[Site, ...], rows: list[str]
) -> tuple[Delivery, ...]:
    """The orders with the `places` of their starts. A name must stand for one place. `rows` are for the errors."""
    named = {item.id: item.place for item in items} | {site.id: site.place for site in sites}
    ahead, numbered, faults = iter(places), [], []
    for item, row in zip(items, rows):
        if item.shipped_from:
            pickup = replace(item.shipped_from, place=next(ahead))
            item = replace(item, shipped_from=pickup)
            if named.setdefault(pickup.id, pickup.place) != pickup.place:
                faults.append(
                    f"{row}: its start is called '{pickup.id}', which is the id of another place. "
                    "Rename it, or empty its from_ position if that place is meant."
                )
        numbered.append(item)
    raise_faults(faults)
    return tuple(numbered)
