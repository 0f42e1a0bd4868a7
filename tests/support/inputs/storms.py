"""Forecasts with storms at known places and hours."""

import numpy as np

from tests.support.inputs.forecast_files import survey

MAP = ["time", "lat", "lon"]
HOURS = np.arange(6, 14)


def storms(forecast, **values):
    """How many areas of the storm's size are closed, and the notes."""
    result = survey(forecast, **values)
    return round(result.no_fly.area.sum() / 12.84e6, 1), result.to_dict()["notes"]
