"""A project for a year that can be worked out by hand."""

import numpy as np
import pandas as pd

from tests.support.town import points, town

FAR = points([(8000, 8000)], id=["a"])
"""The truck takes 32 km and 3,260 s, and so 85.84 with its day's rate. A drone takes 22.6 km."""
RATES = {"cost_per_vehicle": 52, "cost_per_km": 0.35, "cost_per_hour": 25, "drones": 0}


def weather(days, bad):
    times = pd.date_range("2026-01-01", periods=24 * days, freq="h", tz="UTC")
    return pd.DataFrame({"time": times, "wind_ms": np.where(np.isin(times.day_of_year - 1, bad), 20, 0)})


def one_far_order(**values):
    drone = {"max_wind_ms": 10, "cost_per_km": 0, "cost_per_hour": 0, "price": 6000, "life_years": 2}
    usual = {"sites": points([(0, 0)], id=["D"], kind=["depot"]), "deliveries": FAR, "zones": None, "truck": RATES}
    usual |= {"drone": drone, "depot": {"drones": 1}, "history": weather(365, range(73)), "year": {"days": 8}}
    return town(**usual | {"search": {"iterations": 20}} | values)
