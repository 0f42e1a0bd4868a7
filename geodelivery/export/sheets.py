"""A run sheet for each driver, and for each site that keeps drones."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geodelivery.export import replanned, windows
from geodelivery.export.layers import has_fleet_columns, own_columns
from geodelivery.export.text import file_names, sheet_cell
from geodelivery.model.clock import Clock

_FOR_THE_CREW = ("pickup_kg", "volume_m3", "needs", "window", "priority")
"""They are on a sheet where any order has a value."""
_SLACK_S = 0.01

_Crew = tuple[str, str]
"""Whose sheet it is: "driver" or "site", and an id."""


class _Sheets:
    """The rows so far. `parcels` has the columns that go with each delivery's id."""

    def __init__(self, layers: Mapping[str, Any], clock: Clock) -> None:
        self.clock = clock
        self.rows: dict[_Crew, list[dict[str, Any]]] = defaultdict(list)
        if has_fleet_columns(layers):
            layers = {**layers, "deliveries": _with_all_windows(layers["deliveries"], clock)}
        columns = _parcel_columns(layers)
        self.parcels = {
            row["id"]: {"delivery": row["id"]} | {name: row[name] for name in columns}
            for _, row in layers["deliveries"].iterrows()
        }
        self._points = {
            place: point
            for name in ("stops", "deliveries", "sites")
            for place, point in zip(layers[name]["place_no"], layers[name].to_crs(4326).geometry)
        }

    def add(self, crew: _Crew, time_s: float, task: str, place: str, place_no: int, details: dict[str, Any]) -> None:
        row = {
            "time": self.clock.hours(time_s),
            "time_s": round(time_s),
            "task": task,
            "place": place,
            "lat": round(self._points[place_no].y, 6),
            "lon": round(self._points[place_no].x, 6),
        }
        self.rows[crew].append(
            row | {(f"own_{name}" if name in row else name): value for name, value in details.items()}
        )


def run_sheets(layers: Mapping[str, Any], clock: Clock) -> dict[str, str]:
    """The text of each CSV file, by file name. A row is one thing to do, with the parcel's own columns."""
    sheets = _Sheets(layers, clock)
    stops = layers["stops"].sort_values("seq")
    deliveries = layers["deliveries"]
    if not has_fleet_columns(layers):
        stops = stops.assign(reload=False, break_start_s=math.nan, break_s=0.0, load_kg=None)
        deliveries = deliveries.assign(pickup_kg=0.0, stop_seq=None)
    is_handed = (deliveries["served_by"] == "truck") & ~replanned.is_reported(layers)
    by_truck = deliveries[is_handed].sort_values(["delivered_s", "stop_seq"], kind="stable")
    for truck in layers["stops"]["vehicle"].unique():
        _add_day(sheets, ("driver", truck), stops[stops["vehicle"] == truck], by_truck[by_truck["vehicle"] == truck])
    _add_sorties(sheets, {**layers, "stops": stops})
    for own in replanned.attempts(layers).query("tried_by == 'truck'").itertuples():
        sheets.add(("driver", own.vehicle), own.tried_s, "failed", own.id, own.place_no, sheets.parcels[own.id])
    names = file_names(name for _, name in sheets.rows)
    return {f"{kind}-{names[name]}.csv": _csv(rows) for (kind, name), rows in sheets.rows.items()}


def _with_all_windows(deliveries: Any, clock: Clock) -> Any:
    """The layer fills `window` only where there are several. To a driver, a blank would mean that there is none."""
    spans = zip(deliveries["earliest_s"].fillna(0), deliveries["latest_s"].fillna(math.inf))
    single = [None if span == (0, math.inf) else windows.on_the_clock((span,), clock) for span in spans]
    return deliveries.assign(window=deliveries["window"].where(deliveries["window"].notna(), single))


def _parcel_columns(layers: Mapping[str, Any]) -> list[str]:
    deliveries = layers["deliveries"]
    filled = [name for name in _FOR_THE_CREW if has_fleet_columns(layers) and any(deliveries[name].dropna())]
    return ["weight_kg", *filled, *own_columns(layers, "deliveries").columns]


def _add_day(sheets: _Sheets, driver: _Crew, stops: Any, orders: Any) -> None:
    """Each stop, and then what is done there. With reloads, `trip` tells the driver what to load when."""
    hours = sheets.clock.hours
    waiting = deque(orders.itertuples())
    has_trips = stops["reload"].any()
    for stop, reloads in zip(stops.itertuples(), stops["reload"].cumsum()):
        trip = {"trip": str(reloads + 1)} if has_trips else {}
        details = {"leave": hours(stop.depart_s)} | trip
        if stop.load_kg is not None:
            details["load_kg"] = round(stop.load_kg, 3)
        sheets.add(driver, stop.arrive_s, f"stop {stop.seq}: {stop.action}", stop.place, stop.place_no, details)
        while waiting and not stop.reload and _is_at(waiting[0], stop):
            _add_order(sheets, driver, waiting.popleft(), trip)
        if stop.break_s:
            task = f"break until {hours(stop.break_start_s + stop.break_s)}"
            sheets.add(driver, stop.break_start_s, task, stop.place, stop.place_no, {})
    for order in waiting:  # Of a plan that was edited and not timed again.
        _add_order(sheets, driver, order, {})


def _is_at(order: Any, stop: Any) -> bool:
    is_later = pd.notna(order.stop_seq) and order.stop_seq > stop.seq and order.delivered_s >= stop.depart_s - _SLACK_S
    return order.place_no == stop.place_no and order.delivered_s <= stop.depart_s + _SLACK_S and not is_later


def _add_order(sheets: _Sheets, driver: _Crew, order: Any, trip: dict[str, str]) -> None:
    details = trip | sheets.parcels[order.id]
    if order.weight_kg or not order.pickup_kg:
        sheets.add(driver, order.delivered_s, "hand over", order.id, order.place_no, details)
    if order.pickup_kg:
        sheets.add(driver, order.delivered_s, "collect", order.id, order.place_no, details)


def _add_sorties(sheets: _Sheets, layers: Mapping[str, Any]) -> None:
    """Within one second, recoveries come first, by landing, and then launches, by take-off."""
    aboard = [
        layers["deliveries"].groupby(column)["id"].agg(list).to_dict() for column in ("sortie", "transfer_sortie")
    ]
    aboard.append(replanned.attempts(layers).groupby("sortie")["id"].agg(list).to_dict())
    sorties = [(legs.iloc[0], legs.iloc[-1]) for _, legs in layers["flights"].sort_values("seq").groupby("sortie")]
    _add_recoveries(sheets, layers["stops"], [last for _, last in sorties])
    for first, _ in sorted(sorties, key=lambda ends: ends[0]["start_s"]):
        launcher = ("driver", first["carrier"]) if pd.notna(first["carrier"]) else ("site", first["from_id"])
        origin = (first["from_id"], first["from_no"])
        for parcel in [sheets.parcels[name] for ids in aboard for name in ids.get(first["sortie"], [])] or [{}]:
            sheets.add(launcher, first["start_s"], "launch", *origin, _of_sortie(first) | parcel)
            if pd.notna(first["supplier"]) and pd.isna(first["carrier"]):
                sheets.add(
                    ("driver", first["supplier"]), _unloaded_s(layers["stops"], first), "unload", *origin, parcel
                )


def _add_recoveries(sheets: _Sheets, stops: Any, last_legs: list[Any]) -> None:
    """A drone that lands before its truck is there is taken in at the next stop that recovers one."""
    recovering = stops[stops["recovered"] > 0].sort_values("seq")
    left = dict(recovering["recovered"])
    for last in sorted(last_legs, key=lambda leg: leg["end_s"]):
        catcher = ("driver", last["carrier"]) if pd.notna(last["carrier"]) else ("site", last["to_id"])
        time_s = last["fetched_s"] if last.get("landed") else last["end_s"]
        if pd.isna(time_s):
            continue
        there = recovering[(recovering["vehicle"] == last["carrier"]) & (recovering["place_no"] == last["to_no"])]
        for stop in there.itertuples():
            if left[stop.Index] and stop.depart_s >= time_s - _SLACK_S:
                left[stop.Index] -= 1
                time_s = max(time_s, stop.arrive_s)
                break
        sheets.add(catcher, time_s, "take in", last["to_id"], last["to_no"], _of_sortie(last))


def _of_sortie(leg: Any) -> dict[str, str]:
    """`pack` is the one to fit before a launch, and to put on charge after a recovery."""
    details = {"drone": leg["vehicle"], "sortie": str(leg["sortie"])}
    if pd.notna(leg.get("battery")):
        details["pack"] = leg["battery"]
    return details


def _unloaded_s(stops: Any, leg: Any) -> float:
    """The unloading ends the truck's stop, unless a break follows it."""
    is_there = (stops["vehicle"] == leg["supplier"]) & (stops["place_no"] == leg["from_no"])
    there = stops[is_there & (stops["unloaded"] > 0)]
    rest_s = there["break_start_s"].astype(float)
    rests_last = rest_s + there["break_s"] >= there["depart_s"] - _SLACK_S
    return rest_s.where(rests_last, there["depart_s"]).max()


def _csv(rows: list[dict[str, Any]]) -> str:
    """The byte-order mark makes Excel read it as UTF-8."""
    table = pd.DataFrame(rows, dtype=object).sort_values("time_s", kind="stable")
    table = table.where(table.notna(), "")  # Beside a null, a whole number would become 5.0.
    return "\ufeff" + table.map(sheet_cell).rename(columns=sheet_cell).to_csv(index=False, lineterminator="\r\n")
