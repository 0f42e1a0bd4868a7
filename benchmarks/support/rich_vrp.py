"""The cases of ../shared/benchmarks/rich-vrp as ordinary projects. A unit is a second, a metre, and 1 of cost."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import vrplib

from tests.support.cases import shared

_CUT_TO_A_TENTH = ("vrptw", "multitrip", "pcvrptw")
_PROJECT = """mode = "truck"
objective = "cost"
windows = "arrival"
crs = "EPSG:32632"

[data]
sites = "sites.csv"
deliveries = "deliveries.csv"
trucks = "trucks.csv"
travel = "travel.parquet"

[truck]
cost_per_hour = 0
"""


def rich_cases() -> pd.DataFrame:
    """Each case's set, instance, best known value and path."""
    folder = shared("benchmarks/rich-vrp")
    cases = pd.read_csv(folder / "best-known.csv").query("set != 'belgium'")
    return cases.assign(path=[folder / row.set / f"{row.instance}.vrp" for row in cases.itertuples()])


def rounding_of(path: Path) -> str:
    """As PyVRP names it."""
    return "dimacs" if path.parent.name in _CUT_TO_A_TENTH else "exact"


def write_project(path: Path, folder: Path) -> Path:
    case = vrplib.read_instance(path)
    size, depots = case["dimension"], len(case["depot"])
    windows = case.get("time_window", np.tile([0, np.nan], (size, 1)))
    nodes = pd.DataFrame(
        {
            "id": [f"n{node}" for node in range(size)],
            # Some nodes share a point. They may, as every drive between them takes no time.
            "x": 500_000 + 10 * case["node_coord"][:, 0],
            "y": 5_500_000 + 10 * case["node_coord"][:, 1],
            "weight_kg": case["demand"],
            "service_s": case.get("service_time", 0),
            "earliest_s": windows[:, 0],
            "latest_s": windows[:, 1],
            "ordered_s": case.get("release_time"),
            "penalty": case.get("prize"),
        }
    )
    nodes[:depots][["id", "x", "y"]].assign(kind="depot").to_csv(folder / "sites.csv", index=False)
    nodes[depots:].to_csv(folder / "deliveries.csv", index=False)
    _trucks(case, nodes).to_csv(folder / "trucks.csv", index=False)
    exact = case["edge_weight"]
    legs = np.floor(exact * 10) / 10 if rounding_of(path) == "dimacs" else exact.round(3)
    ends = {"from_id": nodes["id"].repeat(size).to_numpy(), "to_id": np.tile(nodes["id"], size)}
    pd.DataFrame(ends | {"time_s": legs.ravel(), "length_m": legs.ravel()}).to_parquet(folder / "travel.parquet")
    (folder / "project.toml").write_text(_PROJECT)
    return folder / "project.toml"


def _trucks(case: dict[str, Any], nodes: pd.DataFrame) -> pd.DataFrame:
    depots = nodes.iloc[np.broadcast_to(case.get("vehicles_depot", 1), case["vehicles"]) - 1]
    longest_s = case.get("vehicles_max_duration")
    each = pd.DataFrame(
        {
            "depot": depots["id"].to_numpy(),
            "earliest_s": depots["earliest_s"].to_numpy(),
            "latest_s": depots["latest_s"].to_numpy(),
            "capacity_kg": case["capacity"],
            "cost_per_vehicle": case.get("vehicles_fixed_cost", 0) / 100,
            "cost_per_km": case.get("vehicles_unit_distance_cost", 100) * 10,
            "max_work_s": longest_s,
            "leaves_late": longest_s is not None,
            "reloads": "vehicles_reload_depot" in case,
        }
    )
    kinds = each.value_counts(dropna=False, sort=False).reset_index()
    return kinds.assign(id=[f"kind{number}" for number in range(len(kinds))])
