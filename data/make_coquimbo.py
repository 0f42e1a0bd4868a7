"""Build data/coquimbo: real roads and people, with generated deliveries, sites, zones, forecast and wind.

Run `python data/make_coquimbo.py`. It downloads the aequilibrae wheel with pip.
"""

import io
import sqlite3
import subprocess
import sys
import tempfile
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from affine import Affine
from scipy import ndimage

FOLDER = Path(__file__).parent / "coquimbo"
WHEEL = "aequilibrae==1.7.2"
UTM = 32719

SITES = [
    ("Depot", "depot", -71.2655, -29.9560),
    ("Compañías", "remote_depot", -71.2370, -29.8740),
    ("Tierras Blancas", "hub", -71.2570, -29.9770),
    ("Herradura", "hub", -71.3480, -29.9880),
    ("Puerto", "hub", -71.3370, -29.9560),
    ("San Joaquín", "hub", -71.2330, -29.9240),
]
# Name, centre, half-axes in metres, and angle.
ZONES = [
    ("Airfield", (-71.2010, -29.9160), (2600, 1100), -25),
    ("Stadium", (-71.3300, -29.9680), (550, 550), 0),
    ("Wetland", (-71.2690, -29.8950), (1100, 500), 10),
    ("Hospital", (-71.2560, -29.9370), (750, 750), 0),
]
# Centre, radius in metres and peak probability of each gusty patch.
GUSTS = [((-71.2990, -29.9900), 1700, 0.92), ((-71.3150, -29.9000), 3200, 0.9)]


def read_model() -> list[gpd.GeoDataFrame]:
    """Its links and its zones."""
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([sys.executable, "-m", "pip", "download", "-q", "--no-deps", "-d", scratch, WHEEL], check=True)
        with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
            model = zipfile.ZipFile(io.BytesIO(wheel.read("aequilibrae/reference_files/coquimbo.zip")))
        database = model.extract("project_database.sqlite", scratch)
        return [gpd.read_file(database, layer=layer) for layer in ("links", "zones")]


def drop_envelopes(path: Path) -> None:
    """A GeoPackage may store each line without its box, which here saves a quarter of the file."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.create_function("bare", 1, lambda blob: blob[:3] + bytes([blob[3] & ~0b1110]) + blob[4:8] + blob[40:])
        database.executescript("UPDATE roads SET geom = bare(geom); VACUUM")


def roads_of(links: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    links = links[(links["link_type"] != "centroid_connector") & links["modes"].str.contains("c")]
    columns = {
        "highway": links["link_type"],
        "name": links["name"],
        "oneway": links["direction"] == 1,
        "maxspeed": links["speed_ab"].astype("Int16"),
    }
    return gpd.GeoDataFrame(columns, geometry=links.geometry)


def in_metres(lon: float, lat: float) -> shapely.Point:
    return gpd.GeoSeries([shapely.Point(lon, lat)], crs=4326).to_crs(UTM).iloc[0]


def deliveries_of(roads: gpd.GeoDataFrame, random: np.random.Generator) -> pd.DataFrame:
    """74 addresses beside streets, and 6 farms inland that no road reaches."""
    roads = roads.to_crs(UTM)
    streets = roads[roads["highway"].isin(["residential", "unclassified"])]
    chosen = streets.sample(74, weights=streets.length.clip(upper=600), random_state=random, replace=True)
    xy = shapely.get_coordinates(chosen.interpolate(random.random(74), normalized=True)) + random.normal(0, 10, (74, 2))
    inland = shapely.points(
        shapely.get_coordinates(in_metres(-71.27, -30.04)) + random.uniform(0, 1, (400, 2)) * [8000, 12000]
    )
    away_m = roads.sindex.nearest(inland, return_all=False, return_distance=True)[1]
    farms = shapely.get_coordinates(inland[(away_m > 500) & (away_m < 1800)][:6])
    points = gpd.GeoSeries(shapely.points(np.vstack([xy, farms])), crs=UTM).to_crs(4326)
    weights = np.r_[random.lognormal(0.3, 0.8, 74), random.uniform(0.3, 2, 6)].round(1).clip(0.1)
    ids = [f"P{number:02d}" for number in range(1, 81)]
    return pd.DataFrame({"id": ids, "weight_kg": weights, "lon": points.x.round(6), "lat": points.y.round(6)})


def zones() -> gpd.GeoDataFrame:
    shapes = [
        shapely.affinity.rotate(shapely.affinity.scale(in_metres(*centre).buffer(1, 8), *axes), angle)
        for _, centre, axes, angle in ZONES
    ]
    return gpd.GeoDataFrame({"name": [f"{zone[0]} (made up)" for zone in ZONES]}, geometry=shapes, crs=UTM).to_crs(4326)


def write_forecast(path: Path) -> None:
    cell_m, side, middle = 250, 240, in_metres(-71.26, -29.96)
    transform = Affine(cell_m, 0, round(middle.x, -3) - 30_000, 0, -cell_m, round(middle.y, -3) + 30_000)
    rows, columns = np.indices((side, side)) + 0.5
    x, y = transform @ (columns, rows)
    probability = np.full((side, side), 0.1)
    for centre, radius_m, peak in GUSTS:
        point = in_metres(*centre)
        probability = np.maximum(
            probability, peak * np.exp(-((np.hypot(x - point.x, y - point.y) / radius_m) ** 2) / 2)
        )
    profile = {"width": side, "height": side, "count": 1, "dtype": "float32", "compress": "deflate"}
    with rasterio.open(path, "w", crs=f"EPSG:{UTM}", transform=transform, **profile) as file:
        file.write(probability.round(2).astype("float32"), 1)


def write_wind(path: Path) -> None:
    """A sea breeze from the south-west, of 7 m/s over the water and 2 m/s inland."""
    cell_deg, side = 0.01, 70
    transform = Affine(cell_deg, 0, -71.61, 0, -cell_deg, -29.61)
    rows, columns = np.indices((side, side)) + 0.5
    lon, lat = transform @ (columns, rows)
    inland_deg = lon + 71.28 + np.clip(2 * (-29.94 - lat), 0, 0.09)  # South of the bay, the coast lies farther west.
    speed_ms = 4.5 - 2.5 * np.tanh(inland_deg / 0.03)
    profile = {"width": side, "height": side, "count": 2, "dtype": "float32", "compress": "deflate"}
    with rasterio.open(path, "w", crs="EPSG:4326", transform=transform, **profile) as file:
        file.write(np.round([0.8 * speed_ms, 0.6 * speed_ms], 1).astype("float32"))
        file.descriptions = ("u", "v")


def write_population(districts: gpd.GeoDataFrame, path: Path) -> None:
    shapes = districts.to_crs(UTM).make_valid().simplify(10).to_crs(4326)
    people = gpd.GeoDataFrame({"population": districts["population"].astype(int)}, geometry=shapes)
    people.to_file(path, COORDINATE_PRECISION=5)


def history(random: np.random.Generator) -> pd.DataFrame:
    """A year with a sea breeze each afternoon, windy spells of a few days, and a few rainy days in winter."""
    times = pd.date_range("2025-01-01", "2025-12-31 23:00", freq="h")
    afternoon, summer = np.cos((times.hour - 15) / 12 * np.pi), np.cos((times.day_of_year - 20) / 182.5 * np.pi)
    spells, wet = (ndimage.gaussian_filter1d(random.normal(size=len(times)), hours) for hours in (14, 8))
    wind_ms = np.maximum(4.5 + 2 * afternoon + 0.8 * summer + 2.2 * spells / spells.std(), 0)
    columns = {
        "wind_ms": wind_ms + random.uniform(0, 1, len(times)),
        "wind_from_deg": random.normal(23, 2, len(times)).round().astype(int) * 10,
        "rain_mm": np.maximum(3 * (wet / wet.std() - 2.2 - summer), 0),
        "temp_c": 15 + 3.5 * summer + 3 * afternoon,
    }
    return pd.DataFrame({"time": times.strftime("%Y-%m-%dT%H:%M-04:00"), **columns}).round(1)


def candidates_of(roads: gpd.GeoDataFrame, random: np.random.Generator) -> pd.DataFrame:
    points = roads.to_crs(4326).sample(40, random_state=random).representative_point()
    ids, costs = [f"C{number}" for number in range(1, 41)], random.integers(2, 9, 40) * 5
    return pd.DataFrame({"id": ids, "lon": points.x, "lat": points.y, "cost_per_day": costs}).round(6)


def main() -> None:
    links, districts = read_model()
    roads = roads_of(links)
    (FOLDER / "roads.gpkg").unlink(missing_ok=True)
    roads.to_file(FOLDER / "roads.gpkg", layer="roads", index=False, SPATIAL_INDEX="NO", VERSION="1.2")
    drop_envelopes(FOLDER / "roads.gpkg")
    deliveries_of(roads, np.random.default_rng(7)).to_csv(FOLDER / "deliveries.csv", index=False)
    pd.DataFrame(SITES, columns=["id", "kind", "lon", "lat"]).to_csv(FOLDER / "sites.csv", index=False)
    zones().to_file(FOLDER / "zones.geojson", COORDINATE_PRECISION=6)
    write_forecast(FOLDER / "gust-probability.tif")
    write_wind(FOLDER / "wind.tif")
    history(np.random.default_rng(1)).to_csv(FOLDER / "history.csv", index=False)
    candidates_of(roads, np.random.default_rng(1)).to_csv(FOLDER / "candidates.csv", index=False)
    write_population(districts, FOLDER / "population.geojson")


if __name__ == "__main__":
    main()
