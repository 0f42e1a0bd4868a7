"""Robust planning on the Kouretas study and on Rutland."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from support.harness import RUTLAND_FLEET, as_options, measured, run_parts

import geodelivery as gd
from tests.support.cases import ROBUST_TARGETS, UNCOMPARED, kouretas_robust, shared


def kouretas() -> None:
    kouretas_robust()  # Loads the compiled kernels.
    began = time.perf_counter()
    findings = kouretas_robust()
    print(f"All four in {time.perf_counter() - began:.1f} s")
    for (airspace, target_s), (makespan_s, best_s) in zip(ROBUST_TARGETS.items(), findings):
        mean_s = makespan_s.mean()
        print(
            f"{airspace}: mean makespan {mean_s:.1f} s (best known {target_s}), "
            f"mean regret {mean_s - best_s.mean():.1f} s"
        )


def rutland() -> None:
    with tempfile.TemporaryDirectory() as folder:
        summary, took, peak_gb = measured(
            "robust",
            shared("cases/rutland/project.toml"),
            "-o",
            Path(folder, "robust.gpkg"),
            *as_options(RUTLAND_FLEET | UNCOMPARED),
        )
    print(f"30 scenarios, 60 fresh ones and 4 thresholds: {took:.0f} s, {peak_gb:.2f} GB\n{summary['text']}")


def with_two_hour_windows(mode: str, seed: int) -> gd.Project:
    """Each order gets one of the four windows of an eight-hour day, at random."""
    orders = pd.read_csv(shared("cases/rutland/deliveries.csv"))
    opens_s = 7200 * np.random.default_rng(seed).integers(4, size=len(orders))
    changes = {"data.deliveries": orders.assign(earliest_s=opens_s, latest_s=opens_s + 7200), "search.seed": seed}
    changes |= {"mode": mode, "objective": "cost", "truck.count": 8, "truck.shift_min": 510}
    changes |= {} if mode == "truck" else {"truck.drones": 2, "depot.drones": 2, "hubs.takeoff": "when_ready"}
    changes |= {"robust.criterion": "late", "robust.thresholds": [0.7], "robust.fresh_scenarios": 120}
    return gd.load(shared("cases/rutland/project.toml")).changed(changes | {"search.iterations": 20_000})


def windows() -> None:
    """The last column is the cost of an ordinary plan, which gets twice the steps of the study's own on mean speeds."""
    fleets = (("truck", 30), ("hubs", 30), ("tandem", 30), ("tandem", 15))
    for seed, (mode, endurance_min) in enumerate(fleets, 1):
        project = with_two_hour_windows(mode, seed).changed({"drone.endurance_min": endurance_min})
        rows, ordinary = project.robust().thresholds.to_dict("records"), project.changed(UNCOMPARED).plan().to_dict()
        for row in rows:
            fleet = f"{row['served']} | {row['trucks_used']} | {row['drones_used']}"
            late = f"{row['mean_late']:.2f} | {row['mean_late_shifts']:.2f} | {row.get('battery_risk', 0):.1%}"
            costs = f"{row['mean_cost']:.1f} | {row['cost']:.1f} | {ordinary['cost']:.1f}"
            print(f"| {mode} | {endurance_min} | {row['plan']} | {fleet} | {late} | {costs} |", flush=True)


if __name__ == "__main__":
    run_parts(kouretas, rutland, windows)
