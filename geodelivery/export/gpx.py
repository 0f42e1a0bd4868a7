"""The trucks' routes for a navigation device."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely

from geodelivery.export.text import xml_text


def gpx(layers: Mapping[str, Any]) -> str:
    """GPX 1.1. Each truck has a route of its stops, and a track along the roads."""
    root = Element("gpx", xmlns="http://www.topografix.com/GPX/1/1", version="1.1", creator="geodelivery")
    stops, drives = (layers[name].sort_values("seq").to_crs(4326) for name in ("stops", "drives"))

    def point(parent: Element, tag: str, lon: float, lat: float) -> Element:
        return SubElement(parent, tag, lat=f"{lat:.7f}", lon=f"{lon:.7f}")

    def named(element: Element, name: str) -> Element:
        SubElement(element, "name").text = xml_text(name)
        return element

    for truck, own in stops.groupby("vehicle"):
        route = named(SubElement(root, "rte"), truck)
        for stop in own.itertuples():
            element = named(point(route, "rtept", stop.geometry.x, stop.geometry.y), f"{stop.seq} {stop.place}")
            SubElement(element, "desc").text = xml_text(stop.action)
    for truck, own in drives.groupby("vehicle"):
        segment = SubElement(named(SubElement(root, "trk"), truck), "trkseg")
        for lon, lat in shapely.get_coordinates(own.geometry.to_numpy()):
            point(segment, "trkpt", lon, lat)
    indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tostring(root, encoding="unicode")
