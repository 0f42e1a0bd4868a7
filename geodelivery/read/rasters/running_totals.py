"""Amounts that add up from step to step, such as rain since the run began."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from geodelivery.model.map_inputs import Grid
from geodelivery.model.plan import grouped
from geodelivery.read.rasters.band_record import Band
from geodelivery.read.rasters.forecast_steps import Load, Series

_ROUNDING = 0.01
"""Packed totals can fall by this share of the largest."""


def with_spans(series: Series, notes: list[str]) -> Series:
    """Mark a running total as such, where its file does not give the span of each sum.

    Hourly amounts are called accumulated too, and their differences would hide steady rain. So the file must say that
    it accumulates, and no value anywhere in it may ever fall.
    """
    first, stated = series.bands[0], series.source.accumulated
    if stated is None and (first.position.is_sum or first.accumulates is False):
        return series
    if stated is None and all(len(chain) > 1 and _never_falls(chain) for chain in _chains(series.bands)):
        stated = first.accumulates
        if not stated:
            notes.append(
                f"{series.label} never falls, but does not say that it is a running total, so each step counts whole. "
                "If it is one, add accumulated = true."
            )
    changes: dict[str, Any] = {"is_sum": True, "since": None} if stated else {"is_sum": False}
    return replace(series, bands=[replace(band, position=band.position._replace(**changes)) for band in series.bands])


def by_step(series: Series, load: Load, notes: list[str]) -> tuple[Series, Load]:
    """The series with what each step adds to a running total in place of that total, and a way to load its bands."""
    earlier: dict[Band, list[Band]] = {}
    for chain in _chains([band for band in series.bands if band.position.is_sum]):
        for before, after in itertools.pairwise(chain):
            earlier |= dict.fromkeys(after, before)
    if earlier:
        notes.append(f"{series.label} is a running total, so the limit applies to what is added in each time step.")
    steps = {
        band: replace(band, position=band.position._replace(since=before[0].position.time))
        for band, before in earlier.items()
    }
    so_far = {steps[band]: before for band, before in earlier.items()}

    def added(band: Band) -> Grid:
        grid = load(band)
        if band not in so_far:
            return grid
        least = np.fmin.reduce([load(before).values for before in so_far[band]])
        return replace(grid, values=grid.values - np.nan_to_num(least))

    return replace(series, bands=[steps.get(band, band) for band in series.bands]), added


def _chains(bands: list[Band]) -> list[list[list[Band]]]:
    """The bands that differ only in time, in its order. Those with no time stand alone.

    A time may have several: GFS gives rain both since the run began and in buckets, and the first bucket is both.
    """
    chains = []
    for same in grouped(bands, lambda band: band.position._replace(time=None)).values():
        by_time: dict[Any, list[Band]] = grouped(same, lambda band: band.position.time)
        chains += [[[band]] for band in same] if None in by_time else [[by_time[time] for time in sorted(by_time)]]
    return chains


def _never_falls(chain: list[list[Band]]) -> bool:
    totals = (np.nan_to_num(band.cells(slice(None), slice(None))) for band, *_ in chain)
    return all((later >= earlier - _ROUNDING * later.max()).all() for earlier, later in itertools.pairwise(totals))
