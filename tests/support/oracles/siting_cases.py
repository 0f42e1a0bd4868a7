"""Public cases of location-allocation, with known optima."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

import geodelivery as gd
from tests.support.cases import shared

GOALS = {"max_cover": "cover", "p_median": "median", "p_centre": "center"}


def beasley(name: str) -> tuple[np.ndarray, int]:
    """The shortest paths among an instance's nodes, and its number of medians. The last of repeated edges counts."""
    (nodes, _, count), *edges = np.loadtxt(shared(f"benchmarks/p-median/{name}.txt"), int)
    lengths = np.zeros((nodes, nodes))
    for first, second, length in edges:
        lengths[first - 1, second - 1] = lengths[second - 1, first - 1] = length
    return shortest_path(csgraph_from_dense(lengths)), int(count)


def beasley_project(name: str, folder: Path) -> gd.Project:
    """The instances have no positions, so the nodes are put in rows."""
    time_s, count = beasley(name)
    ids = np.arange(1, len(time_s) + 1)
    pd.DataFrame({"id": ids, "lon": ids % 30 / 3000, "lat": 50 + ids // 30 / 3000}).to_csv(
        folder / "n.csv", index=False
    )
    pairs = {"from_id": ids.repeat(len(ids)), "to_id": np.tile(ids, len(ids)), "time_s": time_s.ravel().astype(int)}
    pd.DataFrame(pairs).to_csv(folder / "travel.csv", index=False)
    rules = {"goal": "median", "count": count, "by": "truck"}
    return gd.Project(
        candidates=folder / "n.csv", deliveries=folder / "n.csv", travel=folder / "travel.csv", locate=rules
    )


def san_francisco(goal: str, count: int, radius_m: float) -> float:
    """The value of its goal. A metre of road is taken as a second."""
    folder = shared("benchmarks/covering")
    columns = {"from_id": "name", "to_id": "DestinationName", "time_s": "distance"}
    project = gd.Project(
        candidates={"path": folder / "sites.csv", "columns": {"id": "NAME"}},
        deliveries={"path": folder / "tracts.csv", "columns": {"id": "NAME", "demand": "POP2000"}},
        travel={"path": folder / "distances.csv", "columns": columns},
        locate={"goal": GOALS[goal], "count": count, "by": "truck", "within_s": np.nan_to_num(radius_m, nan=2000)},
    )
    own = project.locate().to_dict()
    assert own["status"] == "optimal"
    return {"max_cover": own["covered"], "p_median": own["mean_s"] * own["demand"], "p_centre": own["worst_s"]}[goal]
