"""Zone files as authorities publish them, and the closed areas that they give."""

import json

from geodelivery.read.airspace.any_format import read_zones
from geodelivery.read.input_source import Source
from geodelivery.settings.project_sections import Settings
from tests.support.town import town

CENTRE = (15.06, 49.68)
RING = [[15.05, 49.67], [15.07, 49.67], [15.07, 49.69], [15.05, 49.69], [15.05, 49.67]]
MONDAY = "2026-06-01T08:00:00+02:00"


def zones_in(path):
    return [zone for zone, _ in read_zones(Source(path=path), Settings(), [])]


def written(tmp_path, content, name="zones.json"):
    (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
    return tmp_path / name


def ed269(restriction="REQ_AUTHORISATION", applicability=(), **limits):
    volume = {
        "uomDimensions": "M",
        "lowerLimit": 0,
        "lowerVerticalReference": "AGL",
        "upperLimit": 3000,
        "upperVerticalReference": "AMSL",
    }
    volume |= limits | {"horizontalProjection": {"type": "Circle", "center": CENTRE, "radius": 1500}}
    zone = {
        "identifier": "Z1",
        "name": "Zone",
        "restriction": restriction,
        "applicability": applicability,
        "geometry": [volume],
    }
    return {"features": [zone]}


def survey(tmp_path, content, name="zones.json", **values):
    return town(zones=written(tmp_path, content, name), **values).paths()


EXPIRED = ed269(applicability=[{"permanent": "NO", "endDateTime": "2025-01-01T00:00:00Z"}])
