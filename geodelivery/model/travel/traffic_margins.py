"""What a plan keeps in hand against slow traffic."""

import math
from dataclasses import dataclass

import numpy as np

_CONFIDENCE = 0.95


@dataclass(frozen=True, eq=False)
class Margins:
    """What a plan keeps in hand against slow traffic.

    A drone's battery must last even if its truck's drives take `slow_s`, which has a matrix for each of the roads.

    A truck that leaves as late as it can leaves `head_start_s` before that.
    """

    slow_s: np.ndarray | None = None
    head_start_s: float = 0.0


def slow_drives_s(drive_s: np.ndarray, deviations: float) -> np.ndarray:
    """Each drive's mean time over some days, plus so many of its standard deviations."""
    with np.errstate(invalid="ignore"):
        spread_s = drive_s.std(axis=0, ddof=1) if len(drive_s) > 1 else 0.0
    return drive_s.mean(axis=0) + deviations * np.nan_to_num(spread_s)


def rarely_exceeded_s(drive_s: np.ndarray, chance: float) -> np.ndarray:
    """Times that drives exceed on at most a share of all days, as far as some days tell.

    It is the normal tolerance limit, which grows as the days get fewer, or else what those days themselves show.
    """
    from scipy.special import nctdtrit, ndtri

    days = max(len(drive_s), 2)
    deviations = nctdtrit(days - 1, ndtri(1 - chance) * math.sqrt(days), _CONFIDENCE) / math.sqrt(days)
    seen_s = np.quantile(drive_s, 1 - chance, axis=0, method="higher")
    return np.maximum(slow_drives_s(drive_s, deviations), seen_s)
