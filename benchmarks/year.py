"""`year`: flyable hours against known counts, its time for a county, and the error of its representative days."""

import time
import warnings

import numpy as np
import pandas as pd
from siting import beside_rutlands_roads
from support.harness import run_parts

import geodelivery as gd
from tests.support.cases import shared
from tests.support.oracles.flyable_hours import known_counts

LIMITS = {"max_wind_ms": 10, "max_gust_ms": 12, "max_rain_mm": 0, "min_temp_c": 0, "max_temp_c": 40}
FLEET = {
    **{f"drone.{key}": value for key, value in LIMITS.items()},
    **{"timezone": "America/New_York", "truck.count": 4, "truck.shift_min": 600, "truck.drones": 1, "depot.drones": 1},
    **{"drone.price": 30_000, "pilots.cost_per_day": 268, "pilots.drones_each": 4},
}


def hours() -> None:
    for row, own in known_counts():
        print(row.station, row.valid_hours, own["valid_hours"], row.flyable_hours, own["flyable_hours"])


def rutland_year(mean_orders: int, spread: float, seed: int = 0) -> gd.Project:
    """Other orders on each day of 2013, in the weather of New York, which is the only history at hand."""
    dates = pd.date_range("2013-01-01", "2013-12-31")
    counts = np.random.default_rng(seed).normal(mean_orders, spread * mean_orders, len(dates)).round().astype(int)
    orders = beside_rutlands_roads(counts.sum(), seed).assign(date=dates.strftime("%Y-%m-%d").repeat(counts))
    data = {"data.deliveries": orders, "data.history": shared("benchmarks/weather/JFK-2013.csv")}
    return gd.load(shared("cases/rutland/project.toml")).changed(FLEET | data)


def county() -> None:
    project, began = rutland_year(200, 0.1), time.perf_counter()
    print(project.year(), f"\n{time.perf_counter() - began:.0f} s")


def sampling() -> None:
    """25 orders a day. Every day is planned once, and then 24 are drawn with each of five seeds."""
    project = rutland_year(25, 0.2).changed({"search.iterations": 300, "truck.count": 2})
    whole = project.changed({"year.days": 366, "year.seeds": 1}).year().to_dict()
    print("Every day:", {name: round(whole[name]) for name in ("cost", "truck_alone_cost", "saving")}, flush=True)
    print("| Seed | Cost, error | Stated | Trucks alone, error | Stated | Saving, error | Stated |")
    for seed in range(1, 6):
        own = project.changed({"search.seed": seed}).year().to_dict()
        costs = [
            f"{own[name] / whole[name] - 1:+.2%} | {own[f'{name}_error'] / own[name]:.2%}"
            for name in ("cost", "truck_alone_cost")
        ]
        saving = f"{own['saving'] - whole['saving']:+.0f} | {own['saving_error']:.0f}"
        print(f"| {seed} | {' | '.join(costs)} | {saving} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", gd.InputWarning)
    run_parts(hours, county, sampling)
