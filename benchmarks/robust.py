"""Robust planning on the Kouretas study and on Rutland."""

import tempfile
import time
from pathlib import Path

from cases import ROBUST_TARGETS, RUTLAND_FLEET, as_options, kouretas_robust, measured, run_parts, shared


def kouretas() -> None:
    kouretas_robust()  # Loads the compiled kernels.
    began = time.perf_counter()
    findings = kouretas_robust()
    print(f"All four in {time.perf_counter() - began:.1f} s")
    for (airspace, target_s), finding in zip(ROBUST_TARGETS.items(), findings):
        mean_s = finding.makespan_s["robust"].mean()
        print(
            f"{airspace}: mean makespan {mean_s:.1f} s (best known {target_s}), "
            f"mean regret {mean_s - finding.best_s.mean():.1f} s"
        )


def rutland() -> None:
    with tempfile.TemporaryDirectory() as folder:
        summary, took, peak_gb = measured(
            "robust",
            shared("cases/rutland/project.toml"),
            "-o",
            Path(folder, "robust.gpkg"),
            *as_options(RUTLAND_FLEET),
        )
    print(f"30 scenarios, 60 fresh ones and 4 thresholds: {took:.0f} s, {peak_gb:.2f} GB\n{summary['text']}")


if __name__ == "__main__":
    run_parts(kouretas, rutland)
