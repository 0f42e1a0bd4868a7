"""Build the generated examples. Run `python data/make_examples.py`."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import geodelivery as gd

HERE = Path(__file__).parent


def layer(origin: tuple[float, float, int], shapes: list, **columns: object) -> gpd.GeoDataFrame:
    """Shapes in metres from an origin in a projected CRS, as longitude and latitude."""
    moved = gpd.GeoSeries(list(shapes), crs=origin[2]).translate(*origin[:2])
    return gpd.GeoDataFrame(geometry=moved).assign(**columns).to_crs(4326)


def write_points(points: gpd.GeoDataFrame, path: Path) -> None:
    table = pd.DataFrame(points.drop(columns="geometry"))
    table.assign(lon=points.geometry.x.round(6), lat=points.geometry.y.round(6)).to_csv(path, index=False)


def canal() -> None:
    """A winding canal with two branches, ten landings and twenty addresses."""
    folder, origin, random = HERE / "canal", (650_000.0, 5_840_000.0, 32631), np.random.default_rng(3)
    east = np.linspace(0, 4800, 49)
    main = np.column_stack([east, 700 * np.sin(east / 650)])
    canals = [
        shapely.LineString(main),
        shapely.LineString([main[12], (1400, 1400), (2300, 1700)]),
        shapely.LineString([main[30], (3300, -1500)]),
    ]
    landings = [*main[[0, 7, 14, 21, 28, 35, 41, 48]], (2300, 1700), (3300, -1500)]
    addresses = np.array(landings)[random.integers(1, 10, 20)] + random.uniform(-550, 550, (20, 2))
    layer(origin, canals, speed_kmh=8).to_file(folder / "canals.geojson", COORDINATE_PRECISION=7)
    ids = ["Wharf", *(f"L{number}" for number in range(1, 10))]
    write_points(layer(origin, shapely.points(landings), id=ids, kind=["depot"] + ["hub"] * 9), folder / "sites.csv")
    write_points(
        layer(
            origin,
            shapely.points(addresses),
            id=[f"P{n}" for n in range(1, 21)],
            weight_kg=random.uniform(0.2, 1.2, 20).round(1),
        ),
        folder / "deliveries.csv",
    )


def warehouses() -> None:
    """Five warehouses in a region of 60 by 50 km, with highways between them and out to its edges."""
    folder, origin = HERE / "warehouses", (650_000.0, 5_870_000.0, 32630)
    km = np.array([(30, 25), (12, 39), (48, 39), (47, 10), (13, 11)]) * 1000
    spokes = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (2, 3), (3, 4), (4, 1)]
    highways = [shapely.LineString(km[list(pair)]) for pair in spokes] + [
        shapely.LineString([xy, xy + 0.5 * (xy - km[0])]) for xy in km[1:]
    ]
    zones = [shapely.Point(30_000, 33_500).buffer(3000, 8), shapely.box(18_000, 22_000, 22_000, 27_500)]
    write_points(
        layer(origin, shapely.points(km), id=[f"WH{n}" for n in range(1, 6)], kind="depot"), folder / "sites.csv"
    )
    layer(origin, highways, name=[f"H{n}" for n in range(1, 13)]).to_file(
        folder / "highways.geojson", COORDINATE_PRECISION=6
    )
    layer(origin, zones, name=["Airfield (made up)", "Range (made up)"]).to_file(
        folder / "zones.geojson", COORDINATE_PRECISION=6
    )
    layer(origin, [shapely.box(0, 0, 60_000, 50_000)], name="region").to_file(
        folder / "area.geojson", COORDINATE_PRECISION=6
    )
    write_points(gd.generate_orders(folder / "area.geojson", 200), folder / "orders.csv")


if __name__ == "__main__":
    canal()
    warehouses()
