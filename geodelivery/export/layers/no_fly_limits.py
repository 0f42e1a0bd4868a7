"""When and at what levels the rows of `no_fly` are closed. In plans of the first release, all are throughout."""

import math
from typing import Any

import pandas as pd

from geodelivery.model.flight.legs_by_period import MARGIN_S
from geodelivery.settings.clock import Clock

_THROUGHOUT = {"start_s": -math.inf, "end_s": math.inf, "floor_m": 0.0, "top_m": math.inf}


def limits_of(no_fly: Any) -> pd.DataFrame:
    return pd.DataFrame(no_fly).reindex(columns=list(_THROUGHOUT)).astype(float).fillna(_THROUGHOUT)


def closes_partly(no_fly: Any) -> pd.Series:
    return (limits_of(no_fly) != pd.Series(_THROUGHOUT)).any(axis=1)


def closed_between(no_fly: Any, from_s: float, until_s: float) -> pd.Series:
    limits = limits_of(no_fly)
    return (limits["start_s"] - MARGIN_S < until_s) & (limits["end_s"] + MARGIN_S > from_s)


def limits_in_words(row: dict[str, Any], clock: Clock) -> str:
    """When and where an area is closed, such as: from 09:00 until 10:00, from 100 m up.

    It is empty for an area that is closed throughout.
    """
    start_s, end_s, floor_m, top_m = (
        usual if pd.isna(row.get(name)) else row[name] for name, usual in _THROUGHOUT.items()
    )
    levels = f"from {floor_m:g} m up" if floor_m else f"up to {top_m:g} m" if top_m else "to take off and land"
    return ", ".join(filter(None, [clock.span_words(start_s, end_s), levels * bool(floor_m or top_m < math.inf)]))
