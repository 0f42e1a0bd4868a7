"""Data by name, from a server on loopback that plays each service."""

import datetime as dt
import os
import shutil
import time

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.input_source import Source
from geodelivery.read.online import ecmwf, terrain
from geodelivery.read.osm.extract_cutting import cut
from geodelivery.read.osm.non_road_features import ANY, Topic, features_of_extract
from geodelivery.settings.data_services import DOWNLOADS, NOMINATIM
from tests.support.services import CUT_OFF, GROUND_M, PEOPLE_IN_A_CELL, TOWN
from tests.support.town import DATA, QUICK, cli, shared

ORDERS = 'id,address,weight_kg\na,"Tikankatu 11, Kotka",1\nb,kangaskatu 12,1\nc,Kortetie 77,1\n'
SOON = (dt.datetime.now(dt.UTC) + dt.timedelta(hours=2)).replace(microsecond=0)


def project(**values):
    sites = pd.DataFrame({"id": ["D"], "kind": ["depot"], "lon": [26.95], "lat": [60.53]})
    deliveries = pd.DataFrame({"id": ["a"], "lon": [26.96], "lat": [60.533], "serve_by": ["drone"]})
    usual = {
        "mode": "dispatch",
        "sites": sites,
        "deliveries": deliveries,
        "search": QUICK,
        "start": SOON,
        "period_h": 4,
    }
    return gd.Project(**usual | {"drone": {"endurance_min": 10, "max_gust_ms": 12}} | values)


def by_truck(**values):
    return project(mode="truck", **{"roads": "osm"} | values).changed({"data.deliveries.ignore": "serve_by"}).plan()


def notes_of(plan):
    return plan.to_dict()["notes"]


def age(folder, hours):
    for path in folder.rglob("*"):
        os.utime(path, (time.time() - hours * 3600,) * 2)


def test_init_for_a_place_needs_only_orders_and_then_works_offline(services, tmp_path, monkeypatch):
    folder = tmp_path / "new"
    made = cli("init", folder, "--place", "Kotka, Finland")
    assert "Copernicus DEM: 2 tiles, 0.1 MB" in made.stdout and "not for commercial use" in made.stdout
    assert not services.count("dem30") and not services.count("ecmwf")
    (folder / "orders.csv").write_text(ORDERS)
    command = ("plan", folder / "project.toml", "-o", folder / "plan.gpkg", "--set", "search.iterations=50")
    planned = cli(*command, "--set", f"start={SOON.isoformat()}", "--progress", "json")
    assert planned.returncode == 0, planned.stderr
    assert '"Downloading from ECMWF, 0.1 MB"' in planned.stderr
    plan = gd.read_plan(folder / "plan.gpkg")
    summary = plan.to_dict()
    assert plan.deliveries["located"].tolist() == ["house", "house", "street"] and summary["served"] == 3
    assert summary["settings"]["timezone"] == "Europe/Helsinki" and len(plan.spots) == 2
    for service in {NOMINATIM, *(next(iter(own.values())) for role, own in DOWNLOADS.items())}:
        title = service.title.replace("OpenStreetMap", "Geofabrik")
        assert service.credit in summary["credits"] and f"from {title} on {dt.date.today()}" in summary["notes"]

    services.stop()
    monkeypatch.setenv("GEODELIVERY_OFFLINE", "1")
    assert cli(*command, "--set", f"start={SOON.isoformat()}").returncode == 0
    assert gd.read_plan(folder / "plan.gpkg").to_dict()["makespan_s"] == summary["makespan_s"]


def test_init_keeps_her_files_and_takes_an_extent(services, tmp_path):
    shutil.copy(DATA / "town.osm.pbf", tmp_path)
    (tmp_path / "sites.csv").write_text("notes\nof hers\n")
    assert cli("init", tmp_path, "--extent=26.94,60.525,26.96,60.535").returncode == 0
    text = (tmp_path / "project.toml").read_text()
    assert 'roads = "town.osm.pbf"' in text and 'sites = "sites-2.csv"' in text and "start = 08:00:00" in text
    assert (tmp_path / "sites.csv").read_text() == "notes\nof hers\n" and not services.count("geofabrik")
    start = gd.load(tmp_path / "project.toml").settings.start
    assert (start.date(), start.hour) == (dt.datetime.now(start.tzinfo).date(), 8)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--place", "Nowhere"], "No place called 'Nowhere'"),
        (["--extent", "1,2,3"], "four numbers"),
        (["--extent", "a,b"], "west,south,east,north"),
        (["--extent", "0,40,10,50"], "km across"),
        (["--place", "a", "--extent", "1,2,3,4"], "Give one of"),
    ],
)
def test_init_refuses_a_bad_area_and_writes_nothing(services, tmp_path, options, cause):
    answer = cli("init", tmp_path / "new", *options)
    assert answer.returncode == 2 and cause in answer.stderr and not (tmp_path / "new").exists()


def test_a_place_that_is_a_point_gets_a_circle_and_osmnx_keeps_its_settings(services):
    import osmnx

    services.place, before = shapely.Point(26.95, 60.53), dict(vars(osmnx.settings))
    area = gd.Project(area={"place": "Kotka"}).surface().study_area
    assert area.area.sum() == pytest.approx(np.pi * 5000**2, rel=0.02) and vars(osmnx.settings) == before


@pytest.mark.parametrize("fault", [429, CUT_OFF])
@pytest.mark.parametrize(
    ("part", "values"),
    [
        ("nominatim", {"zones": "osm", "area": {"place": "Kotka"}}),
        ("index-v1", {"zones": "osm"}),
        (".osm.pbf", {"zones": "osm"}),
        ("dem30", {"terrain": "copernicus"}),
        ("ghsl", {"population": "ghsl"}),
        (".index", {"weather": "ecmwf"}),
        (".grib2", {"weather": "ecmwf"}),
        ("meteo/", {"weather": "open-meteo"}),
        ("archive/", {"history": "open-meteo"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_service_is_tried_again_in_the_same_way(services, pauses_s, part, values, fault):
    services.faults[part] = [fault]
    assert project(**values).plan().to_dict()["served"] == 1
    assert pauses_s == [30 if fault == 429 else 2] and not services.faults[part]


def test_a_download_goes_on_where_it_broke_off_even_in_the_next_run(services, monkeypatch):
    services.missing, services.faults["pbf"] = ["overpass"], [CUT_OFF, *[503] * 3]
    with pytest.raises(ConnectionError):
        by_truck()
    assert by_truck().to_dict()["served"] == 1
    *_, last = (headers for method, path, headers in services.asked if (method, path[-3:]) == ("GET", "pbf"))
    assert int(last["Range"].removeprefix("bytes=").rstrip("-")) > 60_000


def test_a_forecast_keeps_the_fields_that_it_has(services, tmp_path, monkeypatch):
    project(weather="ecmwf").plan()
    wanted = [path for _, path, _ in services.asked if path.endswith(".grib2")]
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "empty"))
    services.faults[".grib2"] = [None] * 5 + [400] * 99
    with pytest.raises(ConnectionError, match="HTTP 400"):
        project(weather="ecmwf").plan()
    services.faults, services.asked = {}, []
    project(weather="ecmwf").plan()
    assert services.count(".grib2") == len(wanted) - 5


def test_roads_come_from_the_smallest_extract_unless_that_is_far_too_large(services, tmp_path, monkeypatch):
    own = by_truck(roads=DATA / "town.osm.pbf").to_dict()["truck_km"]
    assert by_truck().to_dict()["truck_km"] == own
    assert services.count("europe/town-latest.osm.pbf") == 2 and not services.count("overpass", "POST")
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "other"))
    services.extract_bytes, services.asked = 500_000_000, []
    plan = by_truck()
    assert plan.to_dict()["truck_km"] == own and "from Overpass" in notes_of(plan) and not services.count(".pbf")


def test_overpass_has_the_addresses_zones_obstacles_and_spots_of_the_extract(services, tmp_path, monkeypatch):
    (tmp_path / "orders.csv").write_text(ORDERS)
    values = {"deliveries": tmp_path / "orders.csv", "zones": "osm", "obstacles": "osm", "air": {"clear_m": 5}}
    values["drone"] = {"endurance_min": 10, "altitude_m": 50}
    from_the_extract = project(**values).plan()
    monkeypatch.delenv("GEODELIVERY_GEOFABRIK_URL")
    from_overpass = project(**values).plan()
    assert services.count("overpass", "POST") and len(from_overpass.spots) == 2
    for name in ("geocoded", "spots"):
        assert from_overpass.layers[name].geom_equals_exact(from_the_extract.layers[name], 0.01).all()
    names = [set(plan.no_fly["name"]) for plan in (from_the_extract, from_overpass)]
    assert names[0] - names[1] == {"beyond the map's data"} and any("power line" in name for name in names[1])


def test_a_cut_has_all_that_reaches_into_its_box(tmp_path):
    whole, box = shared("geodata/osm/rutland-latest.osm.pbf"), (-0.75, 52.625, -0.625, 52.7)
    cut(whole, box, tmp_path / "cut.osm.pbf")
    topic = Topic("", [{key: ANY} for key in ("highway", "natural", "leisure", "boundary", "addr:street")])
    found = [features_of_extract(Source(path=path), topic, box) for path in (whole, tmp_path / "cut.osm.pbf")]
    assert found[0] == found[1] and len(found[0]) > 1000
    assert (tmp_path / "cut.osm.pbf").stat().st_size < whole.stat().st_size / 2


def test_terrain_and_people_are_read_as_they_are_served(services):
    flights = project(terrain="copernicus", population="ghsl").plan().flights
    assert flights["from_ground_m"].tolist() == pytest.approx([GROUND_M] * 2)
    assert flights["max_density_km2"].tolist() == pytest.approx([100 * PEOPLE_IN_A_CELL] * 2, rel=0.02)
    assert terrain.tiles_over((179.5, -0.5, -179.5, -0.2)) == ["S01_00_E179_00", "S01_00_W180_00"]


def test_a_missing_tile_is_never_flat_ground(services, tmp_path, monkeypatch):
    east = pd.DataFrame({"id": ["a", "b"], "lon": [26.96, 27.01], "lat": [60.533, 60.53]})
    services.missing = ["COG_10_N60_00_E027"]
    plan = project(terrain="copernicus", deliveries=east, drone={"endurance_min": 30}).plan()
    assert plan.flights["to_ground_m"].max() == pytest.approx(GROUND_M + 70) and "cells of 90 m" in notes_of(plan)

    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "second"))
    services.missing = ["E027"]
    plan = project(terrain="copernicus", deliveries=east, drone={"endurance_min": 30}).plan()
    assert plan.deliveries["served_by"].notna().tolist() == [True, False] and "closed to drones" in str(plan)
    monkeypatch.setenv("GEODELIVERY_OFFLINE", "1")
    assert project(terrain="copernicus", deliveries=east, drone={"endurance_min": 30}).plan().to_dict()["served"] == 1

    monkeypatch.delenv("GEODELIVERY_OFFLINE")
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "third"))
    services.missing = ["dem", "ghsl"]
    for values in ({"terrain": "copernicus"}, {"population": "ghsl"}):
        with pytest.raises(gd.InputError, match="has no tile"):
            project(**values).plan()


@pytest.mark.parametrize("weather", ["ecmwf", "open-meteo"])
@pytest.mark.parametrize(
    ("limits", "served"),
    [
        ({"max_gust_ms": 6, "max_rain_mm": 4, "min_temp_c": 0}, 1),
        ({"max_gust_ms": 4}, 0),
        ({"max_wind_ms": 4}, 0),
        ({"max_rain_mm": 0.3}, 0),
        ({"min_temp_c": 10}, 0),
    ],
    ids=str,
)
def test_a_forecast_is_held_against_the_drones_limits(services, weather, limits, served):
    plan = project(weather=weather, drone=limits).plan()
    assert plan.to_dict()["served"] == served and "Warning" not in notes_of(plan)


def test_a_forecast_needs_a_limit_and_a_day_within_its_reach(services):
    with pytest.raises(gd.InputError, match=r"Set drone\.max_gust_ms"):
        project(weather="ecmwf", drone={}).plan()
    with pytest.raises(gd.InputError, match="15 days"):
        project(weather="ecmwf", start=SOON + dt.timedelta(days=20)).plan()
    assert project(weather="ecmwf", start=SOON + dt.timedelta(days=4)).plan().to_dict()["served"] == 1
    assert "which is over" in str(project(weather="ecmwf", start=SOON - dt.timedelta(days=1)).plan())
    assert ecmwf._steps(0, (4 * 3600, 10 * 3600)) == [3, 6, 9, 12]


@pytest.mark.parametrize(("hours", "said"), [(14, None), (30, "not the latest"), (60, "an older one is never used")])
def test_a_stale_run_never_passes_for_todays(services, hours, said):
    services.latest_run = time.time() - hours * 3600 + 3 * 3600 * (said is None)
    try:
        text = str(project(weather="ecmwf").plan())
    except ConnectionError as error:
        text = str(error)
    assert said in text if said else "Warning" not in text


def test_with_no_network_a_cached_forecast_serves_only_while_it_is_recent(services, pauses_s, tmp_path):
    project(weather="open-meteo").plan()
    services.stop()
    age(tmp_path / "cache", 10)
    assert "not the latest" in str(project(weather="open-meteo").plan()) and not pauses_s
    age(tmp_path / "cache", 40)
    with pytest.raises(ConnectionError, match="too old"):
        project(weather="open-meteo").plan()


def test_with_no_network_the_latest_cached_run_serves_and_says_so(services, pauses_s):
    services.latest_run -= 18 * 3600
    project(weather="ecmwf").plan()
    services.stop()
    plan = project(weather="ecmwf").plan()
    assert "not the latest" in str(plan) and "could not be fetched" in notes_of(plan) and not pauses_s


@pytest.mark.parametrize(
    ("role", "word"),
    [(role, word) for role in ("terrain", "population", "weather", "zones") for word in DOWNLOADS[role]],
)
def test_with_no_network_and_no_cache_the_error_says_what_to_do(services, role, word):
    services.stop()
    with pytest.raises(ConnectionError, match=r"cannot be reached.*Try later, or .* as data\."):
        project(**{role: word}).plan()


def test_past_weather_gives_the_flyable_hours_and_no_plan_waits_for_it(services, tmp_path, monkeypatch):
    monkeypatch.setenv("GEODELIVERY_OPEN_METEO_KEY", "s3cret")
    summary = gd.Project(area=list(TOWN.bounds), history="open-meteo", drone={"max_gust_ms": 12}).year().to_dict()
    assert summary["flyable_share"] == pytest.approx(0.9, abs=0.002) and "ERA5" in summary["credits"]
    assert services.count("apikey=s3cret") == 1
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "other"))
    services.faults["archive"] = [400]
    notes = notes_of(project(history="open-meteo").plan())
    assert "does without past weather" in notes and "Said the server" in notes and "s3cret" not in notes


def test_trucks_alone_download_nothing_for_the_air(services):
    values = {role: next(iter(DOWNLOADS[role])) for role in ("zones", "obstacles", "terrain", "weather", "history")}
    plan = by_truck(roads=DATA / "town.osm.pbf", **values)
    assert not services.asked and "ECMWF" not in plan.to_dict()["credits"]


def test_a_cache_that_cannot_be_written_costs_only_time(services, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "file"))
    assert "cannot be kept" in notes_of(project(terrain="copernicus").plan())


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"terrain": {"data": "copernicos"}}, "Did you mean 'copernicus'"),
        ({"zones": {"place": "x"}}, "only an area"),
        ({"terrain": {"data": "copernicus", "units": "ft"}}, "no option `units`"),
    ],
)
def test_a_wrong_word_is_refused(values, cause):
    with pytest.raises(gd.InputError, match=cause):
        gd.Project(**values)


@pytest.mark.parametrize("stormy", [range(91), range(93, 145)], ids=["10fg", "10fg3"])
def test_gusts_count_under_both_of_their_names(services, stormy):
    services.gust_at = lambda step: 25.0 if step in stormy else 5.0
    run = dt.datetime.fromtimestamp(services.latest_run // 21600 * 21600, dt.UTC)
    plan = project(weather="ecmwf", start=run + dt.timedelta(hours=84), period_h=15).plan()
    assert len(plan.no_fly) and "does not cover" not in notes_of(plan)
    assert plan.no_fly["start_s"].isna().all() == (0 in stormy)


def test_a_server_that_has_failed_is_not_waited_for_again_in_that_run(services, pauses_s):
    services.faults["geofabrik"] = [503] * 99
    plan = project(zones="osm", obstacles="osm", air={"clear_m": 3}).plan()
    assert pauses_s == [2, 10, 30] and "Overpass stands in" in notes_of(plan)


def test_bases_are_chosen_without_todays_forecast(services):
    services.gust_ms = 30
    assert project(weather="ecmwf", locate={"count": 1}).locate().to_dict()["covered_share"] == 1
    assert not services.asked
