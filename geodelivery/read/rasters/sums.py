"""Amounts that add up from step to step, such as rain since the run began."""

import itertools
from dataclasses import replace

import numpy as np

from geodelivery.model.geodata import Grid
from geodelivery.model.plan import grouped
from geodelivery.read.rasters.band import Band
from geodelivery.read.rasters.steps import Load, Series

_ROUNDING = 0.01
"""Packed totals can fall by this share of the largest."""


def by_step(series: Series, load: Load, notes: list[str]) -> Load:
    """A way to load bands that gives what each step adds to a running total."""
    sums = [band for band in series.bands if band.is_sum and band.position.time is not None]
    before: dict[Band, Band] = {}
    for bands in grouped(sums, lambda band: band.position._replace(time=None)).values():
        chain = sorted(bands, key=lambda band: band.position.time or 0)
        if len({band.position.time for band in chain}) < len(chain):
            continue
        # Hourly amounts are called accumulated too. Unless the file gives their spans, only a total never falls.
        if chain[0].position.summed_since is not None or _never_falls(chain, load):
            before |= zip(chain[1:], chain)
    if before:
        notes.append(f"{series.label} is a running total, so the limit applies to what is added in each time step.")

    def added(band: Band) -> Grid:
        grid = load(band)
        if band not in before:
            return grid
        return replace(grid, values=grid.values - np.nan_to_num(load(before[band]).values))

    return added


def _never_falls(chain: list[Band], load: Load) -> bool:
    totals = (np.nan_to_num(load(band).values) for band in chain)
    return all((later >= earlier - _ROUNDING * later.max()).all() for earlier, later in itertools.pairwise(totals))
