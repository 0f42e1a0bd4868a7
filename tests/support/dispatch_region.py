"""A small region for the dispatch mode."""

import shapely

import geodelivery as gd
from tests.support.town import frame, points

HIGHWAYS = frame(
    [shapely.LineString([(-9000, 0), (19_000, 0)]), shapely.LineString([(5000, -9000), (5000, 9000)])], name=["A", "B"]
)
POLICIES = ["optimal", "premium", "fifo", "joint"]
DRONE = {"parcels": 3, "payload_kg": 10, "speed_ms": 20, "range_km": 30, "handling_s": 30, "charge_min": 10}


def region(orders, **values):
    sites = points([(0, 0), (10_000, 0)], id=["W", "E"], kind="depot")
    return gd.Project(
        **{"mode": "dispatch", "sites": sites, "deliveries": orders, "drone": DRONE, "highways": HIGHWAYS} | values
    )
