"""The tables that go with the missions."""

import csv
import io
from typing import Any

import pandas as pd

from geodelivery.export.missions.mission_for_autopilot import Mission
from geodelivery.export.missions.parameters import Parameter
from geodelivery.export.missions.plan_file import Globe
from geodelivery.export.text.escaping import sheet_cell
from geodelivery.settings.clock import Clock


def flight_sheet(missions: list[Mission], clock: Clock, globe: Globe) -> str:
    """A row for each sortie, in the order of take-off."""
    in_order = sorted(missions, key=lambda mission: mission.sortie.rows[0]["start_s"])
    return _csv([_row(mission, clock, globe) for mission in in_order])


def parameter_sheet(by_type: dict[str, list[Parameter]]) -> str:
    return _csv(
        [
            {
                "drone_type": kind,
                "parameter": parameter.name,
                "value": f"{parameter.value:g}",
                "meaning": parameter.meaning,
            }
            for kind, parameters in by_type.items()
            for parameter in parameters
        ]
    )


def _row(mission: Mission, clock: Clock, globe: Globe) -> dict[str, Any]:
    sortie = mission.sortie
    first, last = sortie.rows[0], sortie.rows[-1]
    launch_lat, launch_lon = globe.lat_lon(sortie.legs[0].points[0])
    landing_lat, landing_lon = globe.lat_lon(sortie.legs[-1].points[-1])
    clearance_m = mission.fences.clearance_m
    return {
        "file": sortie.file,
        "sortie": first["sortie"],
        "drone": first["vehicle"],
        "drone_type": first["drone_type"],
        "pack": first.get("battery"),
        "take_off": _time(first["start_s"], clock),
        "at_parcels": "; ".join(_time(row["end_s"], clock) for row in sortie.rows[:-1]),
        "landing": _time(last["end_s"], clock),
        "from": first["from_id"],
        "parcels": "; ".join(sortie.parcels),
        "to": last["to_id"],
        "cargo": "; ".join(sortie.cargo),
        "payload_kg": round(first["payload_kg"], 2),
        "level_m": "; ".join(f"{leg.level_m:g}" for leg in sortie.legs),
        "distance_m": round(sortie.path.length),
        "wait_s": round(sortie.wait_s),
        "late_s": round(mission.late_s),
        "battery_start_pct": round(100 * first["battery_start"]),
        "battery_left_pct": round(100 * last["battery_left"]),
        "clearance_m": round(clearance_m, 1) if mission.fences.nearest else None,
        "truck": first["carrier"],
        "launch_lat": launch_lat,
        "launch_lon": launch_lon,
        "landing_lat": landing_lat,
        "landing_lon": landing_lon,
        "remark": _remark(last, clock),
    }


def _remark(last: dict[str, Any], clock: Clock) -> str:
    if not last.get("landed"):
        return ""
    if pd.isna(last["fetched_s"]):
        return "Lands without its truck, and nobody fetches it"
    return f"Lands without its truck, and is fetched at {_time(last['fetched_s'], clock)}"


def _time(seconds: float, clock: Clock) -> str:
    """A time to the second, since drones keep apart by seconds."""
    moment = clock.moment(seconds)
    return f"{clock.hours(round(seconds))}:{moment.second if moment else round(seconds) % 60:02d}"


def _csv(rows: list[dict[str, Any]]) -> str:
    """Rows as CSV text. The mark at its start tells a spreadsheet that it is UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(rows[0])
    writer.writerows(["" if pd.isna(cell) else sheet_cell(cell) for cell in row.values()] for row in rows)
    return "\ufeff" + text.getvalue()
