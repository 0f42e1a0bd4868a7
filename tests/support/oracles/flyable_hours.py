"""Flyable hours beside known counts."""

from typing import Any

import pandas as pd

import geodelivery as gd
from tests.support.cases import shared


def known_counts() -> list[tuple[Any, dict[str, Any]]]:
    """Each row of the known counts, with our summary."""
    found = []
    for row in pd.read_csv(shared("benchmarks/weather/best-known.csv")).itertuples():
        drone = {"min_temp_c": row.min_c, "max_temp_c": row.max_c, "max_wind_ms": row.max_wind_ms}
        drone |= {"max_rain_mm": row.max_rain_mm, "max_gust_ms": row.max_wind_ms if row.gusts_count else None}
        project = gd.Project(history=shared(f"benchmarks/weather/{row.station}-2013.csv"), drone=drone)
        found.append((row, project.year().to_dict()))
    return found
