"""The mFSTSP cases of Murray and Raj (2020) and the VRP-D cases of Sacramento et al. (2019)."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geodelivery.model.problem import Problem
from tests.support.cases import shared
from tests.support.instances import euclidean, from_matrices
from tests.support.matrices import with_matrices

_POUND_KG = 0.453592
_ALTITUDE_M, _TURN_S, _RECOVERY_S = 50, 0.5, 30
_EARTH_M = 6_378_100
_TYPES = {101: (31.2928, 457_503), 102: (31.2928, 904_033), 103: (15.6464, 291_094), 104: (15.6464, 562_990)}
"""Cruise speed in m/s, and the battery in J. They climb at half that speed, and descend at a quarter."""


def _watts(load_kg: float, forward_ms: float, vertical_ms: float) -> float:
    """The model of Liu, Sengupta and Kurzhanskiy (2017)."""
    lift = 9.8 * (1.5 + load_kg) - 0.0279 * (forward_ms * math.cos(math.radians(10))) ** 2
    thrust = math.hypot(lift, 0.0296 * forward_ms**2)
    induced = 0.8554 * thrust * (vertical_ms / 2 + math.sqrt(vertical_ms**2 / 4 + thrust / 0.3051**2))
    return induced + 0.3177 * thrust**1.5 + 0.0296 * forward_ms**3


def _mfstsp_settings(case: Any) -> dict[str, Any]:
    """A recovery takes no energy there, so the battery has that much more here."""
    speed_ms, joules = _TYPES[case.vehicles]
    loads_kg = [pounds * _POUND_KG for pounds in range(6)]
    phases = {"climb": (0, speed_ms / 2), "cruise": (speed_ms, 0), "descent": (0, speed_ms / 4), "hover": (0, 0)}
    drone = {
        "speed_ms": speed_ms,
        "climb_ms": _ALTITUDE_M / (_ALTITUDE_M / (speed_ms / 2) + _TURN_S),
        "descent_ms": speed_ms / 4,
        "altitude_m": _ALTITUDE_M,
        "payload_kg": loads_kg[-1],
        "battery_wh": (joules + _RECOVERY_S * _watts(0, 0, 0)) / 3600,
        "reserve": 0,
        "service_s": 60,
        "handling_s": 60,
        "recovery_s": _RECOVERY_S,
        "power.load_kg": loads_kg,
    }
    drone |= {f"power.{name}_w": [_watts(load, *speeds) for load in loads_kg] for name, speeds in phases.items()}
    others = {"mode": "tandem", "truck.drones": int(case.drones), "truck.service_s": 30, "tandem.loops": False}
    return others | {f"drone.{key}": value for key, value in drone.items()}


def _mfstsp_tables(case: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    folder = shared(f"benchmarks/mfstsp/problems/{case.problem}")
    nodes = pd.read_csv(folder / "tbl_locations.csv", comment="%", names=["id", "type", "lat", "lon", "z", "pounds"])
    names = ["from_id", "to_id", "time_s", "length_m"]
    travel = pd.read_csv(folder / "tbl_truck_travel_data_PG.csv", comment="%", names=names)
    return nodes.assign(weight_kg=nodes["pounds"] * _POUND_KG), travel


def mfstsp(case: Any) -> Problem:
    """With the paper's own flight distances, on a sphere."""
    nodes, travel = _mfstsp_tables(case)
    lat, lon = np.radians(nodes[["lat", "lon"]].to_numpy().T)
    across = np.outer(np.cos(lat), np.cos(lat)) * np.sin((lon[:, None] - lon) / 2) ** 2
    fly_m = 2 * _EARTH_M * np.arcsin(np.sqrt(np.sin((lat[:, None] - lat) / 2) ** 2 + across))
    speed_ms = _TYPES[case.vehicles][0]
    fly_s = fly_m / speed_ms + _ALTITUDE_M / (speed_ms / 2) + _TURN_S + _ALTITUDE_M / (speed_ms / 4)
    drive_s = travel.pivot(index="from_id", columns="to_id", values="time_s").to_numpy()
    return from_matrices(drive_s, fly_s, _mfstsp_settings(case), weight_kg=nodes["weight_kg"][1:].tolist())


def write_mfstsp_project(case: Any, folder: Path) -> Path:
    nodes, travel = _mfstsp_tables(case)
    nodes[:1][["id", "lon", "lat"]].assign(kind="depot").to_csv(folder / "sites.csv", index=False)
    nodes[1:][["id", "lon", "lat", "weight_kg"]].to_csv(folder / "deliveries.csv", index=False)
    travel.to_csv(folder / "travel.csv", index=False)
    values = _mfstsp_settings(case) | {f"data.{name}": f"{name}.csv" for name in ("sites", "deliveries", "travel")}
    (folder / "project.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items()))
    return folder / "project.toml"


def vrpd(name: str) -> Problem:
    """A mile is a kilometre here. The launch counts against the endurance there, so that is a minute less here."""
    rows = np.loadtxt(shared(f"benchmarks/vrpd/instances/{name}.txt"), skiprows=2)
    miles = euclidean(np.vstack([(0, 0), rows[:, :2]]))
    per_mile = 0.127351
    truck = {"count": 4 + len(rows) // 10, "capacity_kg": 1300, "service_s": 120, "shift_min": 480}
    drone = {"endurance_min": 29, "payload_kg": 5, "lands_to_deliver": False}
    drone |= {"service_s": 60, "handling_s": 60, "recovery_s": 60}
    changes = {"objective": "cost", "tandem.loops": False, "tandem.lands_at_depot": True}
    for table, own, share in (("truck", truck, 1), ("drone", drone, 0.1)):
        rates = {"cost_per_km": share * per_mile, "cost_per_vehicle": 0, "cost_per_hour": 0}
        changes |= {f"{table}.{key}": value for key, value in (own | rates).items()}
    problem = from_matrices(miles / 35 * 3600, miles / 50 * 3600, changes, weight_kg=rows[:, 2].tolist())
    return with_matrices(problem, drive_m=1000 * miles, fly_m=1000 * miles)
