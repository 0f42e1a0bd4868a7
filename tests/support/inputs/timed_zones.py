"""Zones that hold for a part of the day."""

import datetime as dt

from pyproj import Transformer

from tests.support.inputs.airspace_files import written
from tests.support.town import UTM, X0, Y0

START = dt.datetime(2026, 6, 1, 8, tzinfo=dt.UTC)


def at(seconds):
    return (START + dt.timedelta(seconds=float(seconds))).isoformat()


def zone_file(folder, zones):
    """ED-269 from shapes in the town's metres, each with the seconds between which it applies."""
    to_degrees = Transformer.from_crs(UTM, 4326, always_xy=True).transform
    features = []
    for number, (shape, from_s, until_s) in enumerate(zones):
        ring = [to_degrees(X0 + x, Y0 + y) for x, y in shape.exterior.coords]
        volume = {"uomDimensions": "M", "lowerLimit": 0, "lowerVerticalReference": "AGL"}
        volume |= {"horizontalProjection": {"type": "Polygon", "coordinates": [ring]}}
        times = {"permanent": "NO", "startDateTime": at(from_s), "endDateTime": at(until_s)}
        names = {"identifier": f"Z{number}", "name": f"Zone {number}", "restriction": "PROHIBITED"}
        features.append(names | {"applicability": [times], "geometry": [volume]})
    return written(folder, {"features": features})
