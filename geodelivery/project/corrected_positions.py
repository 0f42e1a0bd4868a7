"""Keep the positions that the user has corrected in a plan, as an address book for her next."""

import csv
import datetime as dt
import io
from pathlib import Path
from typing import Any

import pandas as pd
import shapely

from geodelivery.errors import InputError, raise_faults, some
from geodelivery.export.files.geopackage import read_layers
from geodelivery.export.files.write_guard import Guard, Input
from geodelivery.export.text.escaping import cell_text, sheet_cell
from geodelivery.geo.transforms import WGS84, reproject
from geodelivery.model.plan import grouped

_HEADER = ["address", "customer", "lon", "lat", "located", "kept_on"]
_MOVED_M = 0.5


def keep_positions(plan_file: Path, output: Path) -> tuple[int, list[str]]:
    """Add a plan's corrected positions to a CSV file, in place of any earlier ones for the same addresses.

    Returns how many there are, and notes on those that cannot be kept.
    """
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the positions go into a CSV file, so its name must end in .csv.")
    layers = read_layers(plan_file, ("geocoded", "deliveries"))
    if not {"status", "found_lon", "found_lat", "keep"} <= set(layers.get("geocoded", ())):
        raise InputError(f"{plan_file}: has no layer 'geocoded', since no address was looked up for it.")
    notes: list[str] = []
    by_address = grouped(_corrections(layers, notes), lambda row: tuple(row[:2]))
    raise_faults(
        [
            f"{plan_file}: '{address or customer}' has {len(rows)} corrected positions. Move or tick only one."
            for (address, customer), rows in by_address.items()
            if len({tuple(row) for row in rows}) > 1
        ]
    )
    if not by_address:
        raise InputError(
            f"{plan_file}: has no correction. In its layer 'geocoded', move a point to the door or tick `keep`, "
            f"and save the edits. {' '.join(notes)}".strip()
        )
    with Guard([Input("the plan", plan_file)]) as guard:
        guard.check(output, lambda path: _earlier(path) is not None)
        earlier = _earlier(output) or []
        kept = [row for row in earlier if tuple(row[:2]) not in by_address]
        text = io.StringIO()
        csv.writer(text).writerows([_HEADER, *kept, *(rows[0] for rows in by_address.values())])
        guard.draft(output).write_bytes(text.getvalue().encode("utf-8-sig"))
    return len(by_address), notes


def _corrections(layers: dict[str, Any], notes: list[str]) -> list[list[str]]:
    """The rows of the positions to keep.

    A point that is moved is at the house. One that is only ticked stays as exact as it was found.
    """
    geocoded, deliveries = layers["geocoded"].dropna(subset=["found_lon", "found_lat"]), layers.get("deliveries")
    found = reproject(shapely.points(geocoded[["found_lon", "found_lat"]].to_numpy(float)), WGS84, geocoded.crs)
    doors = {} if deliveries is None else dict(zip(deliveries["id"], deliveries.geometry))
    rows, unmoved = [], []
    for row, was in zip(geocoded.itertuples(), found):
        door = doors.get(row.id) if row.kind == "delivery" else None
        moved = [point for point in (row.geometry, door) if point and point.distance(was) > _MOVED_M]
        if door and not moved and row.status != "found":
            moved = [door]
        is_ticked = pd.notna(row.keep) and bool(row.keep)
        if is_ticked and not moved and row.status == "unknown":
            unmoved.append(f"'{row.id}'")
        elif (moved or is_ticked) and pd.isna(row.address) and pd.isna(row.customer):
            notes.append(f"'{row.id}' has no address and no customer to be known by. Give its row lon and lat instead.")
        elif moved or is_ticked:
            lon, lat = reproject((moved or [was])[0].representative_point(), geocoded.crs, WGS84).coords[0][:2]
            names = (sheet_cell(cell_text(cell)) for cell in (row.address, row.customer))
            rows.append([*names, f"{lon:.7f}", f"{lat:.7f}", "house" if moved else row.located, str(dt.date.today())])
    if unmoved:
        raise InputError(f"The point of {some(unmoved)} is ticked, but only stands in for it. Move it to the door.")
    return rows


def _earlier(path: Path) -> list[list[str]] | None:
    """The rows of a file that this wrote. None for any other file."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            header, *rows = csv.reader(file)
    except (OSError, ValueError, csv.Error):
        return None
    return rows if header == _HEADER else None
