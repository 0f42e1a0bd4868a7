"""Neither GDAL nor PROJ goes to the web on account of a user's file or of her environment."""

import json
import os
import re
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import PureWindowsPath

import geopandas as gpd
import numpy as np
import pytest
import shapely

import geodelivery as gd
from geodelivery.geo.geopackage_database import sqlite_uri
from geodelivery.geo.transforms import reproject
from tests.support.cases import ROOT
from tests.support.town import UTM, cli_process, town, town_data


@pytest.fixture
def server(monkeypatch):
    """It has nothing, and keeps a list of what it was asked for."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

        def log_message(self, *_):
            pass

    server = HTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield server
    server.shutdown()
    server.server_close()


def linked_zones(folder, link):
    document = json.loads(town_data()["zones"].to_json()) | {"crs": {"type": "link", "properties": {"href": link}}}
    (folder / "zones.geojson").write_text(json.dumps(document))
    return folder / "zones.geojson"


def test_a_link_to_a_crs_is_read_for_its_code_or_else_refused(tmp_path, server):
    assert len(town(zones=linked_zones(tmp_path, f"{server.url}/ref/epsg/32633/proj4/")).paths().no_fly) == 2
    unknown = linked_zones(tmp_path, f"{server.url}/ours.wkt")
    with pytest.raises(gd.InputError, match="not followed"):
        town(zones=unknown).paths()
    assert len(town(zones={"path": unknown, "crs": UTM}).paths().no_fly) == 2
    assert not server.asked


def raster_vrt(source):
    return (
        f'<VRTDataset rasterXSize="9" rasterYSize="9"><SRS>{UTM}</SRS>'
        "<GeoTransform>490000, 3000, 0, 5520000, 0, -3000</GeoTransform>"
        f'<VRTRasterBand dataType="Float32" band="1"><SimpleSource><SourceFilename>{source}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>"
    )


def test_a_vrt_that_points_to_the_web_is_refused_by_name(tmp_path, server):
    (tmp_path / "inner.vrt").write_text(raster_vrt(f"/vsicurl/{server.url}/dem.tif"))
    (tmp_path / "outer.vrt").write_text(raster_vrt(tmp_path / "inner.vrt"))
    (tmp_path / "zones.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="z"><SrcDataSource>{server.url}/z.json</SrcDataSource>'
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    for data in ({"terrain": tmp_path / "outer.vrt"}, {"zones": tmp_path / "zones.vrt"}):
        with pytest.raises(gd.InputError, match=f"{server.url}.*not followed"):
            town(**data).paths()
    assert not server.asked


def test_a_description_of_a_web_service_reaches_nothing(tmp_path, server):
    (tmp_path / "dem.tif").write_text(
        f'<GDAL_WMS><Service name="TMS"><ServerUrl>{server.url}/${{z}}/${{x}}/${{y}}.tif</ServerUrl></Service>'
        "<DataWindow><UpperLeftX>480000</UpperLeftX><UpperLeftY>5530000</UpperLeftY><LowerRightX>530000</LowerRightX>"
        f"<LowerRightY>5480000</LowerRightY><TileLevel>0</TileLevel></DataWindow><Projection>{UTM}</Projection>"
        "<BandsCount>1</BandsCount></GDAL_WMS>"
    )
    with pytest.raises(gd.InputError, match=r"dem\.tif"):
        town(terrain=tmp_path / "dem.tif").paths()
    assert not server.asked


def test_zones_outlast_a_proj_that_is_told_to_download_its_grids(tmp_path, server):
    zone = shapely.Point(488_000, 309_000).buffer(600)
    gpd.GeoDataFrame({"name": ["range"]}, geometry=[zone], crs=27700).to_crs(4326).to_file(tmp_path / "zones.geojson")
    (tmp_path / "sites.csv").write_text("id,kind,x,y\nD,depot,486000,309000\n")
    (tmp_path / "orders.csv").write_text("id,x,y\na,490000,309000\n")
    (tmp_path / "project.toml").write_text(
        'crs = "EPSG:27700"\nmode = "dispatch"\n[data]\nsites = "sites.csv"\ndeliveries = "orders.csv"\n'
        'zones = "zones.geojson"\n'
    )
    online = {"PROJ_NETWORK": "ON", "PROJ_NETWORK_ENDPOINT": server.url, "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path)}
    done = cli_process("paths", tmp_path / "project.toml", "-o", tmp_path / "out.gpkg", env=os.environ | online)
    assert done.returncode == 0, done.stderr
    closed = gpd.read_file(tmp_path / "out.gpkg", layer="no_fly")
    assert closed.union_all().hausdorff_distance(zone) < 3 and not server.asked


def test_a_position_that_a_crs_cannot_hold_is_named():
    far_side = np.array([shapely.Point(0, 0), shapely.Point(170, 10)])
    with pytest.raises(gd.InputError, match=r"cannot be moved.*\(170, 10\)"):
        reproject(far_side, "EPSG:4326", "+proj=ortho +datum=WGS84")


@pytest.mark.parametrize(
    ("path", "uri"), [(r"\\nas\gis\a b.gpkg", "file:////nas/gis/a%20b.gpkg"), (r"C:\a.gpkg", "file:///C:/a.gpkg")]
)
def test_a_windows_share_is_no_host_to_sqlite(path, uri):
    assert sqlite_uri(PureWindowsPath(path)) == uri


def test_no_code_goes_round_our_transforms():
    others = (path for path in (ROOT / "geodelivery").rglob("*.py") if path.parent.name != "geo")
    assert [path.name for path in others if re.search(r"\.to_crs\(|\bTransformer\b", path.read_text())] == []
