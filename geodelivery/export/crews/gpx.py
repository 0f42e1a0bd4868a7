"""The trucks' routes for a navigation device."""

import datetime as dt
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import shapely

from geodelivery.export.text.escaping import xml_text
from geodelivery.geo.transforms import WGS84, to_crs
from geodelivery.settings.clock import Clock


def gpx(layers: Mapping[str, Any], clock: Clock) -> str:
    """The routes as GPX 1.1.

    Each truck has a route of its stops, and a track along the roads. Many devices show only waypoints.
    """
    root = Element("gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="geodelivery")
    about = SubElement(root, "metadata")
    _add_text(about, "name", f"Delivery plan for {clock.start:%Y-%m-%d}" if clock.start else "Delivery plan")
    _add_time(about, clock, 0)
    stops = to_crs(layers["stops"].sort_values("seq"), WGS84)
    deliveries = layers["deliveries"].dropna(subset="customer")
    customers = deliveries.groupby("place_no")["customer"].agg(lambda names: ", ".join(dict.fromkeys(names))).to_dict()

    def add_stop(parent: Element, tag: str, stop: Any, prefix: str) -> None:
        point = _add_point(parent, tag, stop.geometry.x, stop.geometry.y)
        _add_time(point, clock, stop.arrive_s)
        _add_text(point, "name", f"{prefix}{stop.seq} {stop.place} {customers.get(stop.place_no, '')}".rstrip())
        _add_text(point, "desc", f"{clock.hours(stop.arrive_s)} to {clock.hours(stop.depart_s)}: {stop.action}")

    by_truck = dict(list(stops.groupby("vehicle")))
    for truck, rows in by_truck.items():
        for stop in rows.itertuples():
            add_stop(root, "wpt", stop, f"{truck}: " if len(by_truck) > 1 else "")
    for truck, rows in by_truck.items():
        route = SubElement(root, "rte")
        _add_text(route, "name", truck)
        for stop in rows.itertuples():
            add_stop(route, "rtept", stop, "")
    drives = layers["drives"].sort_values("seq")
    for truck, rows in drives.assign(degrees=to_crs(drives.geometry, WGS84)).groupby("vehicle"):
        _add_track(root, truck, rows, clock)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")


def _add_track(root: Element, truck: str, drives: Any, clock: Clock) -> None:
    """Add a truck's drives as a track. Along a drive, the times are those of an even speed."""
    track = SubElement(root, "trk")
    _add_text(track, "name", truck)
    segment = SubElement(track, "trkseg")
    for drive in drives.itertuples():
        along_m = np.r_[0, np.hypot(*np.diff(shapely.get_coordinates(drive.geometry), axis=0).T).cumsum()]
        times_s = np.interp(along_m, [0, along_m[-1]], [drive.start_s, drive.end_s])
        for (lon, lat), time_s in zip(shapely.get_coordinates(drive.degrees), times_s.tolist()):
            _add_time(_add_point(segment, "trkpt", lon, lat), clock, time_s)


def _add_point(parent: Element, tag: str, lon: float, lat: float) -> Element:
    return SubElement(parent, tag, lat=f"{lat:.7f}", lon=f"{lon:.7f}")


def _add_text(parent: Element, tag: str, text: str) -> None:
    SubElement(parent, tag).text = xml_text(text)


def _add_time(parent: Element, clock: Clock, time_s: float) -> None:
    """Add a time in UTC, as GPX asks. A start with no offset gives times with none, and no start gives no times."""
    moment = clock.moment(time_s)
    if moment and moment.tzinfo:
        _add_text(parent, "time", f"{moment.astimezone(dt.UTC):%Y-%m-%dT%H:%M:%S}Z")
    elif moment:
        _add_text(parent, "time", moment.isoformat())
