"""Build the generated examples. Run `python data/make_examples.py`."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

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


if __name__ == "__main__":
    canal()
