"""Each real service, asked for Vaduz. `make test-online` runs these, and nothing else does."""

import datetime as dt
import os

import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.read.online import terrain, transfer
from geodelivery.settings import data_services

SITES = pd.DataFrame({"id": ["Depot"], "kind": ["depot"], "lon": [9.5175], "lat": [47.1385]})
ORDERS = pd.DataFrame({"id": ["a"], "lon": [9.5120], "lat": [47.1500]})
PUBLIC_GEOCODERS = {"nominatim": data_services.NOMINATIM.usual_url, "photon": "https://photon.komoot.io"}


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path))


def project(**values):
    """Its period is short, so that few steps of a forecast are fetched."""
    start = dt.datetime.now(dt.UTC).replace(microsecond=0) + dt.timedelta(hours=1)
    usual = {"mode": "dispatch", "sites": SITES, "deliveries": ORDERS, "start": start, "period_h": 1}
    return gd.Project(**usual | {"drone": {"endurance_min": 10}, "search": {"iterations": 50}} | values)


def test_nominatim_gives_a_boundary():
    area = gd.Project(area={"place": "Liechtenstein"}).surface().study_area
    assert 140 < area.area.sum() / 1e6 < 320


@pytest.mark.parametrize("server", [data_services.GEOFABRIK, data_services.OVERPASS], ids=lambda own: own.title)
def test_the_map_has_roads_addresses_zones_obstacles_and_buildings(server, monkeypatch):
    if server is data_services.OVERPASS:
        monkeypatch.setenv(server.variable, server.url)
        monkeypatch.delenv(data_services.GEOFABRIK.variable, raising=False)
    deliveries = pd.DataFrame({"id": ["a"], "address": ["Alvierweg 10, Vaduz"]})
    values = {"roads": "osm", "zones": "osm", "obstacles": "osm", "air": {"clear_m": 2}, "mode": "hubs"}
    plan = project(deliveries=deliveries, area=[9.51, 47.13, 9.53, 47.16], **values).plan()
    notes = plan.to_dict()["notes"]
    assert plan.deliveries["located"].tolist() == ["house"] and plan.to_dict()["served"] == 1
    assert f"from {server.title}" in notes and "stands in" not in notes and "has 0 obstacles" not in notes


def test_copernicus_has_the_floor_of_the_rhine_valley():
    assert 430 < project(terrain="copernicus").plan().flights["from_ground_m"][0] < 520
    assert transfer.size_of(data_services.COPERNICUS_90, terrain.url_of("N47_00_E009_00", data_services.COPERNICUS_90))


def test_ghsl_has_people_in_vaduz():
    assert 300 < project(population="ghsl").plan().flights["max_density_km2"].max() < 30_000


@pytest.mark.parametrize("weather", data_services.DOWNLOADS["weather"])
def test_a_forecast_has_gusts_in_metres_a_second(weather):
    def served(max_gust_ms):
        return (
            project(weather=weather, drone={"endurance_min": 10, "max_gust_ms": max_gust_ms}).plan().to_dict()["served"]
        )

    assert (served(60), served(0.1)) == (1, 0)


def test_open_meteo_has_past_weather():
    summary = gd.Project(sites=SITES, history="open-meteo", drone={"max_gust_ms": 12}).year().to_dict()
    assert summary["valid_hours"] > 43_000 and 0.3 < summary["flyable_share"] < 1


@pytest.mark.parametrize("service", PUBLIC_GEOCODERS)
def test_a_geocoder_finds_the_art_museum(service):
    url = os.environ.get("TEST_GEOCODER_URL", PUBLIC_GEOCODERS[service])
    deliveries = pd.DataFrame({"id": ["a"], "address": ["Städtle 32, 9490 Vaduz"]})
    plan = project(deliveries=deliveries, geocoder={"url": url, "service": service}).plan()
    assert (
        plan.deliveries["located"].tolist() == ["house"] and plan.deliveries.distance(plan.sites.geometry[0])[0] < 800
    )
