"""A run sheet for each driver, and for each site that keeps drones."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from geodelivery.export.crews.duties import Duty, duties_of, pack_of, positions
from geodelivery.export.crews.parcel_details import parcel_table
from geodelivery.export.text.escaping import file_names, sheet_cell
from geodelivery.settings.clock import Clock

_OF_DUTIES = ("time", "time_s", "task", "place", "lat", "lon", "leave", "trip", "load_kg", "drone", "sortie", "pack")


def run_sheets(layers: Mapping[str, Any], clock: Clock) -> dict[str, str]:
    """The text of each CSV file, by file name. A row is one thing to do, with the parcel's own columns."""
    crews, places, parcels = duties_of(layers), positions(layers), _parcels(layers, clock)
    names = file_names(crew.name for crew in crews)
    sheets = {}
    for crew, duties in crews.items():
        has_trips = any(duty.stop and duty.stop.reload for duty in duties)
        rows = [_row(duty, places, clock, has_trips) | parcels.get(duty.parcel, {}) for duty in duties]
        sheets[f"{crew.kind}-{names[crew.name]}.csv"] = _csv(rows)
    return sheets


def _parcels(layers: Mapping[str, Any], clock: Clock) -> dict[str | None, dict[str, Any]]:
    """Each order's cells, by id. A user's column whose name the sheet needs gets `own_` before it."""
    ours, users_columns = parcel_table(layers, clock)
    table = ours.astype(object)
    table.insert(0, "delivery", ours.index)
    for name in users_columns:
        free = name
        while free.casefold() in _OF_DUTIES or free in table or (free != name and free in users_columns):
            free = f"own_{free}"
        table[free] = users_columns[name]
    return table.to_dict("index")


def _row(duty: Duty, places: dict[int, tuple[float, float]], clock: Clock, has_trips: bool) -> dict[str, Any]:
    stop, leg = duty.stop, duty.leg
    lat, lon = places[duty.place_no]
    row = {"time": clock.hours(duty.time_s), "time_s": round(duty.time_s), "task": duty.verb, "place": duty.place}
    row |= {"lat": lat, "lon": lon}
    if duty.until_s is not None:
        return row | {"task": f"{duty.verb} until {clock.hours(duty.until_s)}"}
    if duty.verb == "stop":
        row |= {"task": f"stop {stop.seq}: {stop.action}", "leave": clock.hours(stop.depart_s)}
    if stop and has_trips:
        row["trip"] = stop.trip
    if duty.verb == "stop" and stop.load_kg is not None:
        row["load_kg"] = round(stop.load_kg, 3)
    if leg:
        row |= {"drone": leg.vehicle, "sortie": leg.sortie} | ({"pack": pack_of(leg)} if pack_of(leg) else {})
    return row


def _csv(rows: list[dict[str, Any]]) -> str:
    """Rows as the text of a CSV file. The byte-order mark makes Excel read it as UTF-8."""
    table = pd.DataFrame(rows, dtype=object)
    table = table.where(table.notna(), "")  # Beside a null, a whole number would become 5.0.
    cells = [[sheet_cell(cell) for cell in row] for row in table.to_numpy().tolist()]
    table = pd.DataFrame(cells, columns=[sheet_cell(name) for name in table], dtype=object)
    return "\ufeff" + table.to_csv(index=False, lineterminator="\r\n")
