"""The first and the second `geodelivery demo` on a machine, beside the same at the first release."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support.cases import ROOT

PEER = "5a0c41d"
"""It needs PyVRP, from the extra `benchmarks`."""


def demo_s(tree: Path, folder: Path) -> float:
    """Compiled kernels are kept in the folder."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "geodelivery", "demo", tempfile.mkdtemp(dir=folder)]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder), "PYTHONPATH": str(tree)}
    subprocess.run(command, cwd=tree, env=environment, capture_output=True, check=True)
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.run(["git", "archive", PEER], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x"], cwd=old, input=archive.stdout, check=True)
        for name, tree in ((PEER, Path(old)), ("now", ROOT)):
            with tempfile.TemporaryDirectory() as folder:
                print(f"{name}: first {demo_s(tree, Path(folder)):.1f} s, then {demo_s(tree, Path(folder)):.1f} s")
