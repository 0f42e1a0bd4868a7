"""How near the quickest paths come to exact ones, and to those of a slow search over real mountains."""

import warnings

import numpy as np
from support.harness import run_parts

import geodelivery as gd
from tests.support.oracles.quickest_paths import (
    andorra,
    cone,
    half_plane,
    steady_wind,
)


def _row(name: str, errors: np.ndarray) -> None:
    print(
        f"| {name} | {errors.size:,} | {errors.mean():+.2%} | {errors.min():+.2%} | {errors.max():+.2%} |", flush=True
    )


def exact() -> None:
    _row("Cells of `reach` in a steady wind", steady_wind())
    _row("A headwind over half the plane", half_plane())
    _row("A conical hill", cone())


def mountains() -> None:
    slow, shortest = (np.concatenate(own) for own in zip(*(andorra(seed=seed) for seed in range(3))))
    _row("Andorra, against the slow search", slow)
    _row("Andorra, against the shortest path", shortest)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gd.InputWarning)
    run_parts(exact, mountains)
