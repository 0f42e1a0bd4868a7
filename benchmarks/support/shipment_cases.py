"""The public cases of pickup and delivery as ordinary projects. A unit is a second, a metre, and 1 of cost."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import geodelivery as gd

VEHICLE_COST = 1e5
"""Where the records count vehicles first. It is more than any case's whole distance."""
_NODES = ["x", "y", "load", "opens", "closes", "service", "pickup", "delivery"]


class Case(NamedTuple):
    """Node 0 is the depot. A pickup names its `delivery`."""

    nodes: pd.DataFrame
    legs: np.ndarray
    truck: dict[str, Any]
    max_ride_s: float | None = None


def darp(path: Path) -> Case:
    (vehicles, tasks, longest_s, capacity, ride_s), *rows = _numbers(path.read_text().splitlines())
    nodes = pd.DataFrame(rows, columns=["id", "x", "y", "service", "load", "opens", "closes"])
    count = int(tasks) // 2
    nodes.loc[0, "closes"] = nodes["closes"].iloc[-1] if len(nodes) > tasks + 1 else nodes["closes"][0]
    nodes = nodes[: 2 * count + 1].assign(delivery=[0, *range(count + 1, 2 * count + 1), *[0] * count])
    truck = {"count": int(vehicles), "capacity_kg": capacity, "max_work_min": longest_s / 60, "leaves_late": True}
    return Case(nodes, _straight(nodes), truck, ride_s)


def li_lim(path: Path) -> Case:
    (vehicles, capacity, _), *rows = _numbers(path.read_text().splitlines())
    nodes = pd.DataFrame(rows, columns=["id", *_NODES])
    truck = {"count": int(vehicles), "capacity_kg": capacity, "cost_per_vehicle": VEHICLE_COST}
    return Case(nodes, _straight(nodes), truck)


def sartori_buriol(path: Path) -> Case:
    lines = path.read_text().splitlines()
    first, middle = lines.index("NODES"), lines.index("EDGES")
    nodes = pd.DataFrame(_numbers(lines[first + 1 : middle]), columns=["id", *_NODES])
    capacity = float(dict(line.split(": ", 1) for line in lines[:first])["CAPACITY"])
    truck = {"count": len(nodes) // 4, "capacity_kg": capacity, "cost_per_vehicle": VEHICLE_COST}
    return Case(nodes, np.array(_numbers(lines[middle + 1 : middle + 1 + len(nodes)])), truck)


def _numbers(lines: list[str]) -> list[list[float]]:
    return [list(map(float, line.split())) for line in lines if line.strip()]


def _straight(nodes: pd.DataFrame) -> np.ndarray:
    xy = nodes[["x", "y"]].to_numpy()
    return np.hypot(*(xy[:, None] - xy[None]).T)


def project_of(case: Case, **search: Any) -> gd.Project:
    """The drives come from a table, so each node stands at a point of its own on a grid."""
    rows, columns = np.divmod(np.arange(len(case.nodes)), 30)
    nodes = case.nodes.assign(id=[f"n{at}" for at in case.nodes.index], x=500_000.0 + columns, y=5_500_000.0 + rows)
    names = {"opens": "earliest_s", "closes": "latest_s", "service": "service_s"}
    ends = nodes.rename(columns=names)[["id", "x", "y", *names.values()]]
    pickups = nodes[nodes["delivery"] > 0]
    orders = ends.loc[pickups["delivery"].astype(int)].set_axis(pickups.index)
    orders = orders.join(ends.add_prefix("from_")).assign(weight_kg=pickups["load"], max_ride_s=case.max_ride_s)
    pairs = {"from_id": nodes["id"].repeat(len(nodes)).to_numpy(), "to_id": np.tile(nodes["id"], len(nodes))}
    rates = {"cost_per_vehicle": 0, "cost_per_km": 1000, "cost_per_hour": 0}
    return gd.Project(
        mode="truck",
        objective="cost",
        windows="arrival",
        crs="EPSG:32632",
        sites=nodes[:1][["id", "x", "y"]].assign(kind="depot"),
        deliveries=orders,
        travel=pd.DataFrame(pairs | {"time_s": case.legs.ravel(), "length_m": case.legs.ravel()}),
        truck=rates | case.truck | {"shift_min": nodes["closes"][0] / 60},
        search=search,
    )
