"""Roads from an Overpass server, which a stand-in on loopback plays."""

import json
import os
import re
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs

import numpy as np
import pytest
import shapely
from pyproj import CRS

import geodelivery as gd
from geodelivery.read.input_source import Source
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.roads.any_format import read_roads
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck
from tests.support.inputs.osm_maps import km_there_and_back, project_on, short_cut, turn

TILES = 2
"""The map lies on 15° east, where two tiles meet."""
ROADS = short_cut(relations=[turn(10, 2, 11, restriction="no_straight_on")])


@pytest.fixture
def server(tmp_path, monkeypatch, pauses_s):
    """It answers with the queued replies (status, headers, changes to the body), and then with its `roads`."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            [query] = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())["data"]
            server.boxes.append(tuple(map(float, re.search(r"\(([-\d.,]+)\)", query)[1].split(","))))
            server.paths.append(self.path)
            status, headers, changes = server.queue.pop(0) if server.queue else (200, {}, {})
            self.send_response(status)
            for header in headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(json.dumps({"elements": server.roads.elements()} | changes).encode())

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.queue, server.paths, server.boxes, server.pauses_s, server.roads = [], [], [], pauses_s, ROADS
    server.url = f"http://127.0.0.1:{server.server_port}/api"
    server.cached = lambda: list((tmp_path / "cache").rglob("*.json"))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("GEODELIVERY_OVERPASS_URL", server.url)
    yield server
    server.shutdown()
    server.server_close()


def project():
    return project_on("osm", [(2000, 0)])


def download_around(xy):
    places = Places(CRS(32633), xy, (), (), None, None, ())
    return list(read_roads(OsmOrigin(Source(data="osm", name="osm")), places, Settings(), [Truck()], []))


def age(server, days):
    for path in server.cached():
        os.utime(path, (time.time() - days * 86400 - 60,) * 2)


def test_a_download_retries_refuses_a_partial_reply_and_is_cached(server):
    server.queue += [(429, {}, {}), (200, {}, {"remark": "runtime error: timed out", "elements": []})]
    assert km_there_and_back(project()) == km_there_and_back(project()) == [3, 2]
    assert len(server.paths) == TILES + 2
    assert len(server.cached()) == TILES


def test_a_download_has_its_barriers(server):
    server.roads = short_cut(node_tags={"barrier": "bollard"})
    assert km_there_and_back(project()) == [3, 3]


@pytest.mark.parametrize("kept", [0, 200])
def test_a_cache_file_that_is_empty_or_cut_off_is_discarded(server, kept):
    project().plan()
    path = server.cached()[0]
    path.write_bytes(path.read_bytes()[:kept])
    assert km_there_and_back(project()) == km_there_and_back(project()) == [3, 2]
    assert len(server.paths) == TILES + 1


def test_a_cached_map_says_its_age_and_is_renewed(server):
    project().plan()
    server.roads = short_cut()
    age(server, 12)
    assert "12 days ago" in str(project().plan().to_dict()["notes"])
    age(server, 30)
    assert km_there_and_back(project()) == [2, 2]


def test_an_old_map_serves_while_the_server_is_down(server):
    project().plan()
    age(server, 40)
    server.queue += [(504, {}, {})] * 4
    assert "could not be renewed" in str(project().plan().to_dict()["notes"])


def test_each_tile_has_its_own_retries(server):
    server.queue += [*[(504, {}, {})] * 3, (200, {}, {})] * 9
    download_around(np.array([(500e3, 5550e3), (540e3, 5550e3)]))
    assert len(server.paths) == 4 * len(server.cached()) == 16


def test_retry_after_is_honoured(server):
    server.queue += [(429, {"Retry-After": "77"}, {})]
    project().plan()
    assert server.pauses_s == [77]


@pytest.mark.parametrize(("status", "tries"), [(400, 1), (404, 1), (504, 4)])
def test_a_download_gives_up(server, status, tries):
    server.queue += [(status, {}, {})] * 9
    with pytest.raises(ConnectionError, match=str(status)):
        project().plan()
    assert len(server.paths) == tries


@pytest.mark.parametrize("ending", ["", "/", "/interpreter"])
def test_the_address_may_end_in_interpreter(server, monkeypatch, ending):
    monkeypatch.setenv("GEODELIVERY_OVERPASS_URL", server.url + ending)
    project().plan()
    assert server.paths == ["/api/interpreter"] * TILES


def test_an_empty_download_is_bad_input_and_is_not_kept(server):
    server.queue += [(200, {}, {"elements": []})] * TILES
    with pytest.raises(gd.InputError, match="no roads"):
        project().plan()
    assert not server.cached()


def test_an_address_without_a_scheme_is_refused_at_once(server, monkeypatch):
    monkeypatch.setenv("GEODELIVERY_OVERPASS_URL", server.url.removeprefix("http://"))
    with pytest.raises(gd.InputError, match="must begin with"):
        project().plan()


def test_too_many_requests_are_followed_by_half_a_minute(server):
    server.queue += [(429, {"Retry-After": "1"}, {}), (504, {}, {})]
    project().plan()
    assert server.pauses_s == [30, 10]


OUT_OF_MEMORY = (200, {}, {"remark": "runtime error: Query run out of memory using about 2048 MB of RAM."})


def test_a_tile_that_runs_out_of_memory_comes_in_quarters(server):
    server.queue += [OUT_OF_MEMORY]
    assert km_there_and_back(project()) == [3, 2]
    whole, *quarters = (shapely.box(*box) for box in server.boxes[:5])
    assert shapely.union_all(quarters).equals(whole) and {own.area for own in quarters} == {whole.area / 4}
    asked = len(server.boxes)
    assert km_there_and_back(project()) == [3, 2] and len(server.boxes) == asked and not server.pauses_s


def test_a_server_with_no_memory_at_all_is_given_up_on(server):
    server.queue += [OUT_OF_MEMORY] * 99
    with pytest.raises(ConnectionError, match="out of memory"):
        project().plan()
    assert len(server.boxes) == 4


def test_other_days_in_one_town_download_no_tile_twice(server):
    random = np.random.default_rng(0)
    for _ in range(10):
        download_around(random.normal((500e3, 5550e3), 2000, (30, 2)))
    assert len(server.boxes) == len(set(server.boxes)) <= 9
