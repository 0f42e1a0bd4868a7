"""The dispatch mode at scale, its twelve pairs of scheme and policy, and `joint` beside `optimal`."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from support.harness import measured, run_parts

import geodelivery as gd
from tests.support.cases import ROOT, open_points, random_zones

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


def write_region(folder: Path, orders: int, drones: int, seed: int = 0) -> Path:
    """Five warehouses among 50 zones, and 12 hours of orders. Returns the project file."""
    random = np.random.default_rng(seed)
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
    gd.generate_orders(layers["area"], orders, hours=12, seed=seed).to_file(folder / "orders.gpkg")
    (folder / "project.toml").write_text(PROJECT)
    return folder / "project.toml"


def scale() -> None:
    for policy in ("optimal", "joint"):
        scale_under(policy)


def scale_under(policy: str) -> None:
    first_s = None
    for orders, drones in ((50, 5), (5000, 50), (50_000, 500)):  # The first only loads the compiled kernels.
        with tempfile.TemporaryDirectory() as scratch:
            project = write_region(Path(scratch), orders, drones)
            summary, took, peak_gb = measured(
                "plan", project, f"--set=dispatch.policy={policy}", "-o", Path(scratch) / "plan.gpkg"
            )
        if orders > 50:
            first_s = first_s or took
            print(
                f"{policy}, {orders} orders, {drones} drones: {took:.0f} s ({took / first_s:.1f} times), "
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


def examples(count: int, seeds: range, scheme: str = "hybrid") -> Iterator[gd.Project]:
    """The warehouse example with generated orders."""
    folder = ROOT / "data/warehouses"
    for seed in seeds:
        orders = gd.generate_orders(folder / "area.geojson", count, seed=seed)
        yield gd.load(folder / "project.toml").changed({"data.deliveries": orders, "dispatch.scheme": scheme})


def regions(orders: int, drones: int, seeds: range) -> Iterator[gd.Project]:
    """Each seed has its own warehouses and zones."""
    for seed in seeds:
        with tempfile.TemporaryDirectory() as scratch:
            yield gd.load(write_region(Path(scratch), orders, drones, seed))


def twelve_ways() -> None:
    warnings.simplefilter("ignore", gd.InputWarning)
    runs = [pd.DataFrame(project.compare(dispatch=True).runs) for project in examples(200, range(25))]
    for (scheme, policy), same in pd.concat(runs).groupby(["dispatch.scheme", "dispatch.policy"], sort=False):
        counts = same[["served", "queued", "drone_km", "sorties"]].mean()
        minutes = same[["mean_wait_s", "p95_wait_s", "premium_wait_s"]].mean() / 60
        print(f"| {scheme} | {policy} | " + " | ".join(f"{value:.1f}" for value in (*counts, *minutes)) + " |")


def joint() -> None:
    warnings.simplefilter("ignore", gd.InputWarning)
    beside_optimal("Example, 200 orders, seeds 0 to 24", examples(200, range(25)))
    beside_optimal("Example, 200 orders, seeds 100 to 109", examples(200, range(100, 110)))
    beside_optimal("Example, 60 orders, seeds 200 to 209", examples(60, range(200, 210)))
    beside_optimal("Example, `free`, 400 orders, seeds 300 to 309", examples(400, range(300, 310), "free"))
    beside_optimal("Regions, 500 orders, 25 drones, seeds 1 to 10", regions(500, 25, range(1, 11)))


def beside_optimal(name: str, projects: Iterable[gd.Project]) -> None:
    runs = pd.concat(pd.DataFrame(own.sweep({"dispatch.policy": ["optimal", "joint"]}).runs) for own in projects)
    theirs, ours = (runs[runs["dispatch.policy"] == policy].reset_index() for policy in ("optimal", "joint"))
    units = {"served": 1, "mean_wait_s": 60, "p95_wait_s": 60, "drone_km": 1}
    cells = [f"{theirs[key].mean() / unit:.1f} / {ours[key].mean() / unit:.1f}" for key, unit in units.items()]
    waits_less = ours["mean_wait_s"] < theirs["mean_wait_s"]
    wins = waits_less & (ours["drone_km"] <= theirs["drone_km"]) & (ours["served"] >= theirs["served"])
    print(f"| {name} | {' | '.join(cells)} | {waits_less.sum()} | {wins.sum()} of {len(wins)} |", flush=True)


if __name__ == "__main__":
    run_parts(scale, one_address, twelve_ways, joint)
