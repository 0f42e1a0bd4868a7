"""Made-up orders, for trying the dispatch mode."""

from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from geodelivery.errors import InputError, raise_faults
from geodelivery.geo.transforms import to_crs
from geodelivery.read.input_source import sources
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.size_limits import MAX_HORIZON_S, MAX_ORDERS


def generate_orders(
    area: Any, count: int, *, hours: float = 8, premium: float = 0.15, seed: int = 0
) -> gpd.GeoDataFrame:
    """Orders at even odds anywhere in an area and at any time. The same arguments give the same orders.

    Parameters
    ----------
    area
        A polygon layer: a path or a GeoDataFrame.
    count
        How many orders. One in ten comes from a customer who has ordered before, and one in fifty needs a signature.
    hours
        They are placed within this time from the start.
    premium
        The share of premium orders.
    """
    if count < 1 or hours < 0 or not 0 <= premium <= 1 or seed < 0:
        raise InputError(
            "Orders need a count of 1 or more, hours and a seed of 0 or more, and a premium share of 0 to 1."
        )
    if count > 10 * MAX_ORDERS or not hours <= MAX_HORIZON_S / 3600:
        raise InputError(f"The limits are {10 * MAX_ORDERS:,} orders and {MAX_HORIZON_S // 3600:,} hours.")
    layer = read_layer(sources(area, "area", Path.cwd(), "generate_orders")[0], (), [])
    shapes = layer.geometry(None)
    raise_faults(layer.faults)
    flat = to_crs(shapes.make_valid(), to_crs(shapes, 4326).estimate_utm_crs()) if len(shapes) else shapes
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(flat.union_all().buffer(0)))
    if not len(triangles):
        raise InputError(f"{layer.label}: has no polygon. Give the area that the orders should lie in.")
    random, areas = np.random.default_rng(seed), shapely.area(triangles)
    corners = shapely.get_coordinates(random.choice(triangles, count, p=areas / areas.sum())).reshape(count, 4, 2)[
        :, :3
    ]
    xy = (corners * random.dirichlet(np.ones(3), count)[:, :, None]).sum(axis=1)
    customer = np.arange(count)
    for again in np.flatnonzero(random.random(count) < 0.1):
        customer[again] = customer[max(0, int(again - random.integers(1, 10)))]
    sides = np.sort(random.lognormal(np.log([38, 26, 16]), 0.4, (count, 3)).round().clip(1), axis=1)
    columns = {
        "id": [f"O{number + 1}" for number in range(count)],
        "customer": [f"C{number + 1}" for number in customer],
        "ordered": np.sort(random.uniform(0, hours * 3600, count)).round(),
        "weight_kg": random.lognormal(0.7, 0.9, count).round(1).clip(0.1),
        **dict(zip(("height_cm", "width_cm", "length_cm"), sides.T)),
        "premium": random.random(count) < premium,
        "signature": random.random(count) < 0.02,
    }
    return to_crs(gpd.GeoDataFrame(columns, geometry=shapely.points(xy[customer]), crs=flat.crs), 4326)
