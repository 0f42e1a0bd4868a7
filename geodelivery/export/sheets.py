"""A run sheet for each driver, and for each site that keeps drones."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from geodelivery.export.layers import COLUMNS
from geodelivery.export.text import file_names, sheet_cell
from geodelivery.model.clock import Clock


def run_sheets(layers: Mapping[str, Any], clock: Clock) -> dict[str, str]:
    """The text of each CSV file, by file name. A row is one thing to do, with the parcel's own columns."""
    stops, flights, deliveries = layers["stops"], layers["flights"], layers["deliveries"]
    ours = {column.split(":")[0] for column in COLUMNS["deliveries"].split()}
    own = [
        name
        for name in deliveries.columns
        if name not in ours and name != "geometry" and name.replace("_time", "_s") not in ours
    ]
    parcels = {
        row["id"]: {"delivery": row["id"]} | {name: row[name] for name in ("weight_kg", *own)}
        for _, row in deliveries.iterrows()
    }
    positions = {
        place: (point.x, point.y)
        for name in ("deliveries", "sites")
        for place, point in zip(layers[name]["place_no"], layers[name].to_crs(4326).geometry)
    }
    sheets: dict[tuple[str, str], list[dict[str, Any]]] = {}

    def add(sheet: tuple[str, str], time_s: float, task: str, place: str, place_no: int, **details: Any) -> None:
        lon, lat = positions[place_no]
        row = {
            "time": clock.hours(time_s),
            "time_s": round(time_s),
            "task": task,
            "place": place,
            "lat": round(lat, 6),
            "lon": round(lon, 6),
        }
        sheets.setdefault(sheet, []).append(
            row | {(f"own_{name}" if name in row else name): value for name, value in details.items()}
        )

    for stop in stops.itertuples():
        add(
            ("driver", stop.vehicle),
            stop.arrive_s,
            f"stop {stop.seq}: {stop.action}",
            stop.place,
            stop.place_no,
            leave=clock.hours(stop.depart_s),
        )
    for row in deliveries[deliveries["served_by"] == "truck"].itertuples():
        add(("driver", row.vehicle), row.delivered_s, "hand over", row.id, row.place_no, **parcels[row.id])
    aboard = {column: deliveries.groupby(column)["id"].agg(list).to_dict() for column in ("sortie", "transfer_sortie")}
    for number, legs in flights.sort_values("seq").groupby("sortie"):
        first, last = legs.iloc[0], legs.iloc[-1]
        crews = (
            [("driver", first["carrier"])] * 2
            if pd.notna(first["carrier"])
            else [("site", first["from_id"]), ("site", last["to_id"])]
        )
        details = {"drone": first["vehicle"], "sortie": str(number)}
        for parcel in [parcels[name] for own_ids in aboard.values() for name in own_ids.get(number, [])] or [{}]:
            add(crews[0], first["start_s"], "launch", first["from_id"], first["from_no"], **details | parcel)
            if pd.notna(first["supplier"]) and pd.isna(first["carrier"]):
                there = stops[(stops["vehicle"] == first["supplier"]) & (stops["place_no"] == first["from_no"])]
                add(
                    ("driver", first["supplier"]),
                    there["depart_s"].max(),
                    "unload",
                    first["from_id"],
                    first["from_no"],
                    **parcel,
                )
        add(crews[1], last["end_s"], "take in", last["to_id"], last["to_no"], **details)
    names = file_names(name for _, name in sheets)
    return {f"{kind}-{names[name]}.csv": _csv(rows) for (kind, name), rows in sheets.items()}


def _csv(rows: list[dict[str, Any]]) -> str:
    """The byte-order mark makes Excel read it as UTF-8."""
    table = pd.DataFrame(rows, dtype=object).sort_values("time_s", kind="stable")
    return "\ufeff" + table.map(sheet_cell).rename(columns=sheet_cell).to_csv(index=False, lineterminator="\r\n")
