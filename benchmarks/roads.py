"""Driving times on Rutland, beside an earlier commit in the same run, and a large table of the user's own times."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from support.harness import run_parts, rutland_with

import geodelivery as gd
from geodelivery.project.build.inputs_to_problem import Workspace
from tests.support.cases import ROOT

PEER = "5a0c41d"
"""The last commit without turn restrictions."""

# It runs under both commits, so it times the two methods that they share.
_TIMED = """
import json, sys, time
import geodelivery as gd
from geodelivery.roads.network import Network

seconds = {}
def timed(name):
    method = getattr(Network, name, None)
    def run(*arguments, **options):
        began = time.perf_counter()
        result = method(*arguments, **options)
        seconds[name] = time.perf_counter() - began
        return result
    setattr(Network, name, run)
for name in ("matrices", "turning", "lines"):
    timed(name)
runs = []
for _ in range(3):
    gd.load(sys.argv[1]).changed({"mode": "truck", "search.time_limit_s": 0.5} | json.loads(sys.argv[2])).plan()
    runs.append(dict(seconds))
print({name: round(min(run[name] for run in runs), 2) for name in seconds})
"""


def matrix() -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = rutland_with(Path(folder), 1000)
        archive = subprocess.run(["git", "archive", PEER, "geodelivery"], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
        for name, tree, changes in ((PEER, folder, {}), ("now", ROOT, {}), ("now", ROOT, {"truck.u_turn_s": 30})):
            print(name, changes, end=" ", flush=True)
            subprocess.run(
                [sys.executable, "-W", "ignore", "-c", _TIMED, project, json.dumps(changes)], cwd=tree, check=True
            )


def own_times() -> None:
    with tempfile.TemporaryDirectory() as folder:
        project = gd.load(rutland_with(Path(folder), 1000))
        ids = [item.id for item in Workspace().places(project._inputs).sites[:1]] + list(map(str, range(1000)))
        rows = pd.MultiIndex.from_product([ids, ids], names=["from_id", "to_id"]).to_frame(index=False)
        rows["time_s"] = np.random.default_rng(0).uniform(60, 1800, len(rows)).round(1)
        rows.assign(length_m=(rows.time_s * 12).round()).to_csv(Path(folder, "travel.csv"), index=False)
        inputs = project.changed({"data.travel": Path(folder, "travel.csv"), "data.roads": None})._inputs
        began = time.perf_counter()
        Workspace().roads_alone(inputs)
        took = time.perf_counter() - began
        pd.read_csv(Path(folder, "travel.csv"))
        print(f"{len(rows):,} rows: {took:.1f} s, and {time.perf_counter() - began - took:.1f} s for pandas.read_csv")


if __name__ == "__main__":
    run_parts(matrix, own_times)
