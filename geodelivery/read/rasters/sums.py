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


def with_spans(series: Series, notes: list[str]) -> Series:
    """Mark a running total as such, where its file does not give the span of each sum.

    Hourly amounts are called accumulated too, and their differences would hide steady rain. So the file must say that
    it accumulates, and no value anywhere in it may ever fall.
    """
    first, stated = series.bands[0], series.source.accumulated
    if stated is None and (first.position.summed_since is not None or first.accumulates is False):
        return series
    if stated is None and all(len(chain) > 1 and _never_falls(chain) for chain in _chains(series.bands)):
        stated = first.accumulates
        if not stated:
            notes.append(
                f"{series.label} never falls, but does not say that it is a running total, so each step counts whole. "
                "If it is one, add accumulated = true."
            )
    since = -np.inf if stated else None
    return replace(
        series, bands=[replace(band, position=band.position._replace(summed_since=since)) for band in series.bands]
    )


def by_step(series: Series, load: Load, notes: list[str]) -> Load:
    """A way to load bands that gives what each step adds to a running total."""
    before: dict[Band, Band] = {}
    for chain in _chains([band for band in series.bands if band.position.summed_since is not None]):
        before |= zip(chain[1:], chain)
    if before:
        notes.append(f"{series.label} is a running total, so the limit applies to what is added in each time step.")

    def added(band: Band) -> Grid:
        grid = load(band)
        if band not in before:
            return grid
        return replace(grid, values=grid.values - np.nan_to_num(load(before[band]).values))

    return added


def _chains(bands: list[Band]) -> list[list[Band]]:
    """The bands that differ only in time, in its order. Those that it cannot order stand alone."""
    chains = []
    for same in grouped(bands, lambda band: band.position._replace(time=None)).values():
        is_ordered = len({band.position.time for band in same} - {None}) == len(same)
        chains += [sorted(same, key=lambda band: band.position.time or 0)] if is_ordered else [[band] for band in same]
    return chains


def _never_falls(chain: list[Band]) -> bool:
    totals = (np.nan_to_num(band.cells(slice(None), slice(None))) for band in chain)
    return all((later >= earlier - _ROUNDING * later.max()).all() for earlier, later in itertools.pairwise(totals))
