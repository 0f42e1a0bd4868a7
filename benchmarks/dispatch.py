"""The dispatch mode at scale, and its nine pairs of scheme and policy."""

import tempfile
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from cases import ROOT, measured, open_points, random_zones, run_parts

import geodelivery as gd

PROJECT = """mode = "dispatch"
[data]
sites = "sites.gpkg"
deliveries = "orders.gpkg"
zones = "zones.gpkg"
[drone]
speed_ms = 22
parcels = 4
payload_kg = 15
range_mi = 40
endurance_min = 70
handling_s = 30
charge_min = 20
"""


def write_region(folder: Path, orders: int, drones: int) -> Path:
    """Five warehouses among 50 zones, and 12 hours of orders. Returns the project file."""
    random = np.random.default_rng(0)
    zones = random_zones(random, 50)
    shapes = {
        "zones": zones,
        "sites": shapely.points(open_points(random, 5, zones)),
        "area": [shapely.box(0, 0, 40_000, 40_000)],
    }
    layers = {
        name: gpd.GeoDataFrame(geometry=gpd.GeoSeries(own, crs=32633).translate(480_000, 5_500_000))
        for name, own in shapes.items()
    }
    layers["zones"].to_file(folder / "zones.gpkg")
    layers["sites"].assign(id=list("ABCDE"), kind="depot", drones=drones // 5).to_file(folder / "sites.gpkg")
    gd.generate_orders(layers["area"], orders, hours=12).to_file(folder / "orders.gpkg")
    (folder / "project.toml").write_text(PROJECT)
    return folder / "project.toml"


def scale() -> None:
    first_s = None
    for orders, drones in ((50, 5), (5000, 50), (50_000, 500)):  # The first only loads the compiled kernels.
        with tempfile.TemporaryDirectory() as scratch:
            project = write_region(Path(scratch), orders, drones)
            summary, took, peak_gb = measured("plan", project, "-o", Path(scratch) / "plan.gpkg")
        if orders > 50:
            first_s = first_s or took
            print(
                f"{orders} orders, {drones} drones: {took:.0f} s ({took / first_s:.1f} times), "
                f"{peak_gb:.2f} GB, {summary['served']} served",
                flush=True,
            )


def one_address() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "sites.csv").write_text("id,kind,drones,lon,lat\nD,depot,50,10,50\n")
        (folder / "orders.csv").write_text("id,lon,lat\n" + "".join(f"{at},10.02,50\n" for at in range(20_000)))
        project = PROJECT.replace(".gpkg", ".csv").replace('zones = "zones.csv"', "")
        (folder / "project.toml").write_text(project)
        summary, took, peak_gb = measured("plan", folder / "project.toml", "-o", folder / "plan.gpkg")
    print(f"20,000 orders at one address: {took:.0f} s, {peak_gb:.2f} GB, {summary['served']} served")


def nine_ways() -> None:
    warnings.simplefilter("ignore", gd.InputWarning)
    folder, runs = ROOT / "data/warehouses", []
    for seed in range(25):
        orders = gd.generate_orders(folder / "area.geojson", 200, seed=seed)
        runs.append(
            pd.DataFrame(
                gd.load(folder / "project.toml").changed({"data.deliveries": orders}).compare(dispatch=True).runs
            )
        )
    for (scheme, policy), same in pd.concat(runs).groupby(["dispatch.scheme", "dispatch.policy"], sort=False):
        counts = same[["served", "queued", "drone_km", "sorties"]].mean()
        minutes = same[["mean_wait_s", "p95_wait_s", "premium_wait_s"]].mean() / 60
        print(f"| {scheme} | {policy} | " + " | ".join(f"{value:.1f}" for value in (*counts, *minutes)) + " |")


if __name__ == "__main__":
    run_parts(scale, one_address, nine_ways)
