"""The engine beside PyVRP and VROOM. Install them with the extra `benchmarks`. Name parts to run only those."""

import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyvrp
from support import rich_vrp, shipment_cases, with_vroom
from support.harness import run_parts

import geodelivery as gd
from geodelivery.jit.compiled import cores
from tests.support.cases import shared

SECONDS = 30
_SCALES = {"dimacs": 10, "exact": 1000}


def _by_pyvrp(path: Path, seed: int) -> float:
    rounding = rich_vrp.rounding_of(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        data = pyvrp.read(path, round_func=rounding)
        cost = pyvrp.solve(data, pyvrp.stop.MaxRuntime(SECONDS), seed=seed, collect_stats=False).cost()
    return cost / _SCALES[rounding] / (100 if path.parent.name == "hfvrp" else 1)


def _by_engine(path: Path, changes: dict[str, float]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        summary = gd.load(rich_vrp.write_project(path, Path(folder))).changed(changes).plan().to_dict()
    assert not summary["unserved"] or path.parent.name == "pcvrptw"
    return summary["cost"]


def rich() -> None:
    """PyVRP uses one core, so it gets a run on each, with its own seed, and the best counts."""
    cases, rows = rich_vrp.rich_cases(), []
    _by_engine(cases["path"].iloc[-4], {"search.iterations": 1000})  # This compiles the kernels.
    for case in cases.itertuples():
        with ProcessPoolExecutor(cores()) as pool:
            theirs = min(pool.map(_by_pyvrp, [case.path] * cores(), range(cores())))
        ours = _by_engine(case.path, {"search.time_limit_s": SECONDS})
        rows.append({"set": case.set, "engine": ours / case.best - 1, "PyVRP": theirs / case.best - 1})
        print(f"{case.set} {case.instance}: {rows[-1]['engine']:.2%}, PyVRP {rows[-1]['PyVRP']:.2%}", flush=True)
    gaps = pd.DataFrame(rows).set_index("set")
    means = gaps.groupby("set", sort=False).mean()
    means.loc["all"] = gaps.mean()
    print(means.map("{:.2%}".format))


def vroom() -> None:
    """VROOM runs its fullest search on all cores. The engine then gets as long as that took."""
    rows = []
    for seed, trucks in enumerate((5, 6, 7, 8, 10, 12) * 2):
        day = with_vroom.generated_day(seed, trucks)
        project = with_vroom.as_project(day)
        project.changed({"search.iterations": 10}).plan()
        began = time.perf_counter()
        theirs = with_vroom.by_vroom(day)
        seconds = time.perf_counter() - began
        ours = with_vroom.result_of(project.changed({"search.time_limit_s": seconds}).plan())
        rows.append((ours.served >= theirs.served, ours.cost / theirs.cost - 1))
        print(f"{trucks} trucks, {seconds:.1f} s: {ours}, VROOM {theirs}, cost {rows[-1][1]:+.2%}", flush=True)
    serves, costs = np.array(rows).T
    print(
        f"As much served in {serves.sum():.0f} of {len(rows)}. Cost: mean {costs.mean():+.2%}, worst {costs.max():+.2%}"
    )


def _shipped(case: shipment_cases.Case, **search: float) -> tuple[int, float]:
    """The trucks and the distance of a plan, which is infinite unless it serves all."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gd.InputWarning)
        plan = shipment_cases.project_of(case, **search).plan()
    summary = plan.to_dict()
    return summary["trucks_used"], np.inf if summary["unserved"] else plan.drives["length_m"].sum()


def darp() -> None:
    """Shipments with a longest ride, against their proven optima."""
    folder, gaps = shared("benchmarks/darp"), []
    _shipped(shipment_cases.darp(folder / "a2-16.txt"), iterations=10)  # This compiles the kernels.
    for case in pd.read_csv(folder / "best-known.csv").itertuples():
        _, length = _shipped(shipment_cases.darp(folder / f"{case.instance}.txt"), time_limit_s=SECONDS)
        gaps.append(round(length, 2) - case.optimum)
        print(f"{case.instance}: {length:.2f}, optimum {case.optimum:.2f}", flush=True)
    at, below = (np.abs(gaps) < 0.015).sum(), (np.array(gaps) < -0.015).sum()
    print(f"At the optimum in {at} of {len(gaps)}, and below it in {below}.")


def pickup_and_delivery() -> None:
    """Shipments with windows, against records that count the vehicles first."""
    rows = []
    for name, read in (("li-lim", shipment_cases.li_lim), ("sartori-buriol", shipment_cases.sartori_buriol)):
        folder = shared(f"benchmarks/{name}")
        for case in pd.read_csv(folder / "best-known.csv").rename(columns={"minutes": "distance"}).itertuples():
            trucks, length = _shipped(read(folder / f"{case.instance}.txt"), time_limit_s=2 * SECONDS)
            rows.append((trucks - case.vehicles, length / case.distance - 1))
            print(f"{case.instance}: {rows[-1][0]:+} vehicles, {rows[-1][1]:+.2%}", flush=True)
    gaps = [gap for more, gap in rows if more <= 0 and np.isfinite(gap)]
    print(f"The record's vehicles in {len(gaps)} of {len(rows)}, and there a mean gap of {np.mean(gaps):.2%}.")


if __name__ == "__main__":
    run_parts(rich, vroom, darp, pickup_and_delivery)
