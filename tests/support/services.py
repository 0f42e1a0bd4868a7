"""One server on loopback that plays every open data service, by the replies that each documents."""

import datetime as dt
import hashlib
import io
import json
import re
import sys
import threading
import time
import zipfile
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import eccodes
import numpy as np
import osmium
import rasterio
import shapely
from affine import Affine
from pyproj import Transformer

TOWN = shapely.box(26.93, 60.52, 26.97, 60.54)
"""What `town.osm.pbf` covers."""
MEMBERS = 4
GROUND_M, PEOPLE_IN_A_CELL = 30, 8
VARIABLES = {
    "NOMINATIM": "nominatim",
    "GEOFABRIK": "geofabrik",
    "OVERPASS": "overpass",
    "COPERNICUS": "dem30",
    "COPERNICUS_90": "dem90",
    "GHSL": "ghsl",
    "ECMWF": "ecmwf",
    "OPEN_METEO": "meteo",
    "OPEN_METEO_ARCHIVE": "archive",
}
CUT_OFF = "cut off"


class Services(ThreadingHTTPServer):
    """`faults` has, for a part of a path, what comes in place of its next replies: a status, or CUT_OFF.

    A path with a part that is in `missing` gets 404. `asked` has each request's method, path and headers.
    """

    daemon_threads = True

    def __init__(self, extract=Path(__file__).parents[1] / "data/town.osm.pbf", outline=TOWN):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.extract, self.outline, self.place = extract, outline, outline.buffer(-0.002)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.faults, self.missing, self.asked, self.found = {}, [], [], []
        self.gust_ms, self.latest_run, self.extract_bytes = 5.0, time.time() - 7 * 3600, None
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    @property
    def environment(self):
        return {f"GEODELIVERY_{name}_URL": f"{self.url}/{path}" for name, path in VARIABLES.items()}

    def gust_at(self, step):
        return self.gust_ms

    def count(self, part, method="GET"):
        return sum(part in path and own == method for own, path, _ in self.asked)

    def stop(self):
        self.shutdown()
        self.server_close()

    def nominatim(self, _, query):
        west, south, east, north = self.place.bounds
        centre = self.place.centroid
        place = {"osm_type": "relation", "osm_id": 1, "lat": str(centre.y), "lon": str(centre.x), "importance": 0.5}
        place |= {"display_name": f"{query['q']}, Earth", "geojson": self.place.__geo_interface__}
        place["boundingbox"] = list(map(str, (south, north, west, east)))
        return [] if "Nowhere" in query["q"] else [place]

    def geocoder(self, path, query):
        return self.found if path == "search" else {"type": "FeatureCollection", "features": self.found}

    def geofabrik(self, path, _):
        if path == "index-v1.json":
            regions = {
                "europe": self.outline.buffer(20),
                "europe/town": self.outline,
                "asia": shapely.box(90, 0, 99, 9),
            }
            return {"type": "FeatureCollection", "features": [_region(*region) for region in regions.items()]}
        content = self.extract.read_bytes()
        return (
            f"{hashlib.md5(content).hexdigest()}  town-latest.osm.pbf\n".encode() if path.endswith("md5") else content
        )

    def overpass(self, *_):
        """All of the extract, whatever is asked."""
        return {"elements": _elements(self.extract)}

    def dem30(self, path, _):
        north, lat, east, lon = re.search(r"([NS])(\d\d)_00_([EW])(\d{3})", path).groups()
        west, south = int(lon) * (1 if east == "E" else -1), int(lat) * (1 if north == "N" else -1)
        transform = Affine(1 / 360, 0, west - 1 / 720, 0, -1 / 360, south + 1 + 1 / 720)
        return _geotiff(np.full((360, 360), GROUND_M + 70 * ("_30_" in path)), transform, "EPSG:4326", "COG")

    dem90 = dem30

    def ghsl(self, path, _):
        """Only the part of a tile that is around the extract."""
        row, column = map(int, re.search(r"_R(\d+)_C(\d+)", path).groups())
        x, y = Transformer.from_crs(4326, "ESRI:54009", always_xy=True).transform(*self.outline.centroid.coords[0])
        if (row, column) != ((9e6 - y) // 1e6 + 1, (x + 18_041_000) // 1e6 + 1):
            return None
        transform = Affine(100, 0, x // 100 * 100 - 40_000, 0, -100, y // 100 * 100 + 40_000)
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            counts = _geotiff(np.full((800, 800), PEOPLE_IN_A_CELL), transform, "ESRI:54009", "GTiff", nodata=-200)
            archive.writestr(zipfile.ZipInfo("GHSL_Data_Package_2023.pdf"), b"")
            archive.writestr(zipfile.ZipInfo(path.rpartition("/")[2].replace(".zip", ".tif")), counts)
        return packed.getvalue()

    def ecmwf(self, path, _):
        found = re.fullmatch(r"\d{8}/\d\dz/ifs/0p25/enfo/(\d{10})0000-(\d+)h-enfo-ef\.(index|grib2)", path)
        run = dt.datetime.strptime(found[1], "%Y%m%d%H").replace(tzinfo=dt.UTC)
        if run.timestamp() > self.latest_run:
            return None
        index, content = _run(run, int(found[2]), self.gust_at(int(found[2])), self.outline.centroid.coords[0])
        return index if found[3] == "index" else content

    def meteo(self, _, query):
        points = [self._hourly(query, MEMBERS) for _ in query["latitude"].split(",")]
        return points if len(points) > 1 else points[0]

    def archive(self, _, query):
        return self._hourly(query, 0)

    def _hourly(self, query, members):
        """In km/h unless m/s are asked for. A day of gales comes each tenth day of the archive."""
        first, last = (
            dt.datetime.fromisoformat(f"{query[key]}T00:00Z").timestamp() for key in ("start_date", "end_date")
        )
        times = np.arange(first, last + 86400, 3600).astype(int)
        gusts = np.where((times // 86400 % 10 == 0) & (not members), 25.0, self.gust_ms)
        factor = 1 if query.get("wind_speed_unit") == "ms" else 3.6
        usual = {"wind_gusts_10m": gusts * factor, "wind_speed_10m": gusts * factor / 2, "wind_direction_10m": 270}
        usual |= {"precipitation": 0.5, "temperature_2m": 9.0}
        assert query["timeformat"] == "unixtime"
        hourly = {"time": times.tolist()}
        for name in query["hourly"].split(","):
            for key in (name, *(f"{name}_member{number:02d}" for number in range(1, members + 1))):
                hourly[key] = np.broadcast_to(usual[name], times.shape).tolist()
        return {"utc_offset_seconds": 0, "timezone": "GMT", "hourly": hourly}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, url = self.server, urlsplit(self.path)
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.asked.append((self.command, self.path, dict(self.headers)))
        queues = (own for part, own in server.faults.items() if part in self.path and own and self.command != "HEAD")
        fault = next(queues, [None]).pop(0)
        service, _, path = url.path.lstrip("/").partition("/")
        is_missing = any(part in self.path for part in server.missing)
        body = None if is_missing else getattr(server, service)(path, dict(parse_qsl(url.query)))
        status, headers = 200, {}
        if isinstance(fault, int) or body is None:
            status, body = fault or 404, {"error": True, "reason": "Said the server"}
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        tag = headers["ETag"] = f'"{hashlib.md5(body).hexdigest()}"'
        wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if wanted and status == 200 and self.headers.get("If-Range", tag) == tag:
            first, last = int(wanted[1]), int(wanted[2] or len(body) - 1)
            status, headers["Content-Range"], body = 206, f"bytes {first}-{last}/{len(body)}", body[first : last + 1]
        is_sized = self.command == "HEAD" and path.endswith(".pbf")
        headers["Content-Length"] = (is_sized and server.extract_bytes) or len(body)
        self.send_response(status)
        for header in headers.items():
            self.send_header(*header)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body[: len(body) * 3 // 4] if fault == CUT_OFF else body)

    do_HEAD = do_POST = do_GET

    def log_message(self, *_):
        pass


def _region(path, outline):
    urls = {"pbf": f"https://download.geofabrik.de/{path}-latest.osm.pbf"}
    properties = {"id": path.rpartition("/")[2], "name": path.rpartition("/")[2].title(), "urls": urls}
    return {"type": "Feature", "properties": properties, "geometry": outline.__geo_interface__}


@cache
def _elements(path):
    kinds, found = {"n": "node", "w": "way", "r": "relation"}, []
    for item in osmium.FileProcessor(str(path)):
        element = {"type": kinds[item.type_str()], "id": item.id, "tags": dict(item.tags)}
        if item.is_node():
            element |= {"lon": item.lon, "lat": item.lat}
        elif item.is_way():
            element["nodes"] = [node.ref for node in item.nodes]
        else:
            element["members"] = [{"type": kinds[own.type], "ref": own.ref, "role": own.role} for own in item.members]
        found.append(element)
    return found


def _geotiff(values, transform, crs, driver, **options):
    height, width = values.shape
    with rasterio.MemoryFile() as memory:
        with memory.open(driver, width, height, 1, crs, transform, "float32", compress="deflate", **options) as file:
            file.write(values.astype("float32"), 1)
        return memory.read()


_CODING = threading.Lock()


@cache
def _run(run, step, gust_ms, centre):
    """The index and the GRIB file of a step. It rains 1 mm an hour, as a running total in metres."""
    gusts = "10fg3" if 93 <= step <= 144 else "10fg"
    fields = {"2t": (282.0, step), gusts: (gust_ms, f"{step - 1}-{step}"), "tp": (step / 1000, f"0-{step}")}
    lines, content = [], b""
    for number in range(1, MEMBERS + 1):
        for name, (value, steps) in fields.items():
            with _CODING:
                message = _message(run, name, steps, number, value, centre)
            about = {"date": f"{run:%Y%m%d}", "time": f"{run:%H%M}", "type": "pf", "stream": "enfo", "step": str(step)}
            about |= {"levtype": "sfc", "number": str(number), "param": name}
            lines.append(json.dumps(about | {"_offset": len(content), "_length": len(message)}))
            content += message
    return "\n".join(lines).encode(), content


def _message(run, name, steps, number, value, centre):
    lon, lat = map(round, centre)
    handle = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib2")
    keys = {"centre": "ecmf", "dataDate": int(f"{run:%Y%m%d}"), "dataTime": run.hour * 100}
    keys |= {"productDefinitionTemplateNumber": 1 if name == "2t" else 11}
    keys |= {
        "paramId": {"2t": 167, "tp": 228, "10fg": 49, "10fg3": 228028}[name],
        "perturbationNumber": number,
        "stepRange": str(steps),
    }
    keys |= {"Ni": 17, "Nj": 17, "iDirectionIncrementInDegrees": 0.25, "jDirectionIncrementInDegrees": 0.25}
    keys |= {"latitudeOfFirstGridPointInDegrees": lat + 2, "latitudeOfLastGridPointInDegrees": lat - 2}
    keys |= {"longitudeOfFirstGridPointInDegrees": lon - 2, "longitudeOfLastGridPointInDegrees": lon + 2}
    for key, own in keys.items():
        eccodes.codes_set(handle, key, own)
    eccodes.codes_set_values(handle, np.full(17 * 17, float(value)))
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


if __name__ == "__main__":  # For tests in another Python. It serves until its input ends.
    print(json.dumps(Services().environment), flush=True)
    sys.stdin.read()
