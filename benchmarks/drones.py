"""Several drones on a truck, and several trucks for least cost, beside published values. Name parts to run only those.

Each case has one core, as the published methods had, and the cores take a case each.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from support import sidekicks
from support.harness import each_on_one_core, run_parts

import geodelivery as gd
from tests.support.cases import UNCOMPARED, shared


def _mfstsp_cases() -> pd.DataFrame:
    return pd.read_csv(shared("benchmarks/mfstsp/best-known.csv"))


def mfstsp_sample() -> pd.DataFrame:
    """At 50 and at 100 customers, one case for each type and number of drones. The problems take turns."""
    cases = _mfstsp_cases().query("customers >= 50").sort_values(["customers", "vehicles", "drones", "problem"])
    turn = cases.groupby(["customers", "vehicles", "drones"]).cumcount()
    kinds = cases.groupby(["vehicles", "drones"]).ngroup()
    return cases[turn == kinds % cases.groupby("customers")["problem"].transform("nunique")]


def mfstsp_optima() -> None:
    cases = _mfstsp_cases().query("proven_optimal == 'yes'")
    found = each_on_one_core(map(sidekicks.mfstsp, cases.itertuples()), {"search.time_limit_s": 2})
    excess_s = found["makespan_s"].to_numpy() - cases["best_s"]
    print(f"{(excess_s.abs() < 0.05).sum()} of {len(cases)} optima, and {(excess_s < -0.05).sum()} below theirs")
    print(f"Worst gap {(excess_s / cases['best_s']).max():.2%}")


def mfstsp_large() -> None:
    cases = mfstsp_sample()
    found = each_on_one_core(map(sidekicks.mfstsp, cases.itertuples()), {"search.time_limit_s": 10})
    gaps = found["makespan_s"].to_numpy() / cases["best_s"] - 1
    print(gaps.groupby(cases["customers"]).agg(["count", "mean", "max"]), f"\nAll: {gaps.mean():+.2%}")


def mfstsp_projects() -> None:
    """Flight distances are then those on the ellipsoid, so the makespans differ a little."""
    gaps = []
    for case in _mfstsp_cases().query("proven_optimal == 'yes'")[::7].itertuples():
        with tempfile.TemporaryDirectory() as folder:
            project = gd.load(sidekicks.write_mfstsp_project(case, Path(folder)))
            gaps.append(
                project.changed({"search.time_limit_s": 1} | UNCOMPARED).plan().to_dict()["makespan_s"] / case.best_s
                - 1
            )
    print(f"{len(gaps)} cases: from {min(gaps):+.2%} to {max(gaps):+.2%} of the optimum, mean {np.mean(gaps):+.2%}")


def _vrpd_gaps(which: str, seconds: float) -> pd.DataFrame:
    cases = pd.read_csv(shared("benchmarks/vrpd/best-known.csv"), dtype={"instance": str}).query(which)
    found = each_on_one_core(map(sidekicks.vrpd, cases["instance"]), {"search.time_limit_s": seconds})
    return cases.assign(gap=found["cost"].to_numpy() / cases["best_eur"] - 1)


def vrpd_optima() -> None:
    cases = _vrpd_gaps("customers <= 12", 5)
    print(f"{(cases['gap'] < 1e-4).sum()} of {len(cases)} at or below the optimum")
    print(cases[cases["gap"].abs() > 1e-4][["instance", "gap"]])


def vrpd_large() -> None:
    cases = _vrpd_gaps("customers >= 50", 30)
    print(cases.groupby("customers")["gap"].agg(["count", "mean", "max"]), f"\nAll: {cases['gap'].mean():+.2%}")


if __name__ == "__main__":
    run_parts(mfstsp_optima, mfstsp_large, mfstsp_projects, vrpd_optima, vrpd_large)
