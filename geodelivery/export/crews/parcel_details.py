"""What a crew needs to know of each parcel: all that the order sheet said."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from geodelivery.export.layers import window_text
from geodelivery.export.layers.plan_layers import own_columns
from geodelivery.model.layers import schema
from geodelivery.settings.clock import Clock

_OF_ANY_PLAN = ("customer", "signature", "premium", "length_cm", "width_cm", "height_cm")
_OF_LATER_PLANS = ("pickup_kg", "volume_m3", "needs", "priority")
_OF_SHIPMENTS = ("from_id", "to_id", "from_window", "max_ride_min")
_ROUGH = {"street": "only the street is known", "postcode": "only the postcode is known"}
_EXACT_UP_TO = 2**53


def parcel_table(layers: Mapping[str, Any], clock: Clock) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By id: the weight and those of our columns in which any order has a value; and the user's own columns."""
    deliveries = layers["deliveries"]
    names = [*_OF_ANY_PLAN, *(_OF_LATER_PLANS if schema.FLEET.is_in(layers) else ())]
    names += _OF_SHIPMENTS if schema.SHIPMENTS.is_in(layers) else ()
    ours = pd.DataFrame(deliveries[["weight_kg", *names]]).assign(window=_windows(layers, clock))
    for flag in ("signature", "premium"):
        ours[flag] = ours[flag].map({True: "yes"})
    if schema.ADDRESSES.is_in(layers):
        ours["located"] = deliveries["located"].map(_ROUGH)
    ours = ours[[name for name in ours if name == "weight_kg" or any(ours[name].dropna())]]
    users_columns = own_columns(layers, "deliveries").apply(_as_typed)
    return ours.set_axis(deliveries["id"]), users_columns.set_axis(deliveries["id"])


def _windows(layers: Mapping[str, Any], clock: Clock) -> list[str | None]:
    """Each order's windows as text.

    The layer fills `window` only where there are several. To a driver, a blank would mean that there is none.
    """
    deliveries = layers["deliveries"]
    several = deliveries["window"] if schema.FLEET.is_in(layers) else [None] * len(deliveries)
    spans = zip(deliveries["earliest_s"].fillna(0), deliveries["latest_s"].fillna(math.inf))
    single = (None if span == (0, math.inf) else window_text.on_the_clock((span,), clock) for span in spans)
    return [one if pd.isna(windows) else windows for windows, one in zip(several, single)]


def _as_typed(column: pd.Series) -> pd.Series:
    """A column with its whole numbers as they were typed.

    A column of whole numbers with a gap in it comes back from a file as 1001.0.
    """
    filled = column.dropna()
    if column.dtype.kind == "f" and ((filled % 1 == 0) & (filled.abs() < _EXACT_UP_TO)).all():
        return column.astype("Int64").astype(object)
    return column.astype(object)
