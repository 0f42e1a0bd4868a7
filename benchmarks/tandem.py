"""The tandem planners beside published values. Name parts to run only those. All use the same search parameters."""

import tempfile
import time
from pathlib import Path

import pandas as pd
from support.harness import each_on_one_core, fleet_and_saving, measured, run_parts, solved_whole

from tests.support import instances
from tests.support.cases import UNCOMPARED, shared

QUICK = {"search.method": "search", "search.time_limit_s": 2}


def fstsp() -> None:
    rows = pd.read_csv(shared("benchmarks/fstsp/optima.csv"))
    for name, changes in (("exact solver", {}), ("search", QUICK | {"search.time_limit_s": 1})):
        found = each_on_one_core(map(instances.fstsp, rows["instance"]), changes)
        print(f"{name}: {((found['makespan_s'] / 60 - rows['value']).abs() < 1e-3).sum()} of {len(rows)} optima")


def tspd_optima() -> None:
    table = pd.read_csv(shared("benchmarks/tspd/optima.csv")).query("not truck_revisits")
    small = table[table.instance.str.extract(r"n(\d+)$")[0].astype(int) <= 13]
    for name, rows, changes in (("exact solver", small, {}), ("search", table, QUICK)):
        found = each_on_one_core(map(instances.tspd, rows["instance"]), changes)
        missed = rows["instance"][abs(found["makespan_s"].to_numpy() - rows["value"]) > 1e-4].tolist()
        proven = (found["status"] == "optimal").sum()
        print(f"{name}: {len(rows) - len(missed)} of {len(rows)} optima, {proven} proven. Missed: {missed}", flush=True)


def tspd_means() -> None:
    """Without loops, which the rivals do not fly, and in the time that the best of them took."""
    for row in pd.read_csv(shared("benchmarks/tspd/published-means.csv")).itertuples():
        names = sorted(
            path.stem for path in shared("benchmarks/tspd/instances").glob(f"{row.distribution}-*-n{row.n}.txt")
        )
        rivals = {"DPS": (row.dps25, row.dps25_s), "HGA-TAC+": (row.hgatac_best, row.hgatac_s)}
        rivals |= {"ICP": (row.icp, row.icp_s), "neural ICP": (row.nicp, row.nicp_s)}
        rival = min(rivals, key=rivals.__getitem__)
        best, seconds = rivals[rival]
        changes = {"search.time_limit_s": seconds, "tandem.loops": False}
        ours, took = each_on_one_core(map(instances.tspd, names), changes)[["makespan_s", "seconds"]].mean()
        print(
            f"| {row.distribution} | {row.n} | {len(names)} | {rival} | {best:.2f} | {seconds} "
            f"| {ours:.2f} | {took:.1f} | {ours / best - 1:+.1%} |",
            flush=True,
        )


def pdstsp() -> None:
    rows = pd.read_csv(shared("benchmarks/pdstsp/best-known.csv"))
    gaps = each_on_one_core(map(instances.pdstsp, rows["instance"]), {})["makespan_s"] / rows["value"] - 1
    print(
        f"{len(gaps)} cases: mean gap {gaps.mean():+.2%}, worst {gaps.max():+.2%}, "
        f"{(gaps < 1e-4).sum()} at or below the best known"
    )


def recharging() -> None:
    for seed, rate in enumerate((0.1, 0.25, 0.5, 1, 2)):
        changes = {"drone.recharge_rate": rate, "drone.payload_exponent": 5 / 3, "tandem.loops": False}
        began = time.perf_counter()
        plan = solved_whole(instances.generated(seed, 15, changes | UNCOMPARED, side_m=10_000, light=7))
        print(
            f"15 customers, 7 light, recharge rate {rate}: {plan.status} in {time.perf_counter() - began:.1f} s",
            flush=True,
        )


def wang() -> None:
    """Makespans and seconds. The published methods stop by themselves, so their time limit binds only trucks alone."""
    engine = {"search.method": "search", "search.time_limit_s": 15}
    columns = [engine | {"mode": "truck", "search.time_limit_s": 5}]
    columns.append({"search.method": "kga", "search.time_limit_s": 50})  # It starts from trucks alone, found in 5 s.
    columns += [{"search.method": method, "search.time_limit_s": 1} for method in ("pdstsp", "htdd")]
    columns.append(engine)
    for changes in columns:  # This loads the compiled kernels.
        solved_whole(instances.wang_fleet(0, 30), changes | {"search.iterations": 10})
    for count in (100, 200, 300, 400, 500):
        problem = instances.wang_fleet(count, count)
        cells = []
        for changes in columns:
            began = time.perf_counter()
            plan = solved_whole(problem, changes | UNCOMPARED)
            cells.append(f"{plan.makespan_s:.0f} ({time.perf_counter() - began:.0f} s)")
        print(f"| {count} | {' | '.join(cells)} |", flush=True)


def rutland() -> None:
    for changes in ([], ["--set=truck.count=3", "--set=depot.drones=2"]):
        with tempfile.TemporaryDirectory() as folder:
            summary, took, _ = measured(
                "plan", shared("cases/rutland/project.toml"), "--mode=tandem", "-o", Path(folder, "p.gpkg"), *changes
            )
        print(f"{changes}: {took:.0f} s | {fleet_and_saving(summary)}")


if __name__ == "__main__":
    run_parts(fstsp, tspd_optima, recharging, wang, rutland, pdstsp, tspd_means)
