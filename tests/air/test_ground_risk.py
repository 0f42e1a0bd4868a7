"""Footprints, densities and intrinsic classes after SORA 2.5."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine

import geodelivery as gd
from geodelivery.model.flight import sora
from tests.support.cases import ROOT
from tests.support.town import X0, Y0, frame, points, shared, town, town_data, town_raster, write_raster

SMALL = {"size_m": 0.9, "top_speed_ms": 22, "handling_s": 30}


def test_the_worked_examples_of_annex_a():
    rotor = gd.Drone(speed_ms=10, size_m=1.5)
    winged = gd.Drone(speed_ms=30, winged=True, glide_ratio=20)
    assert sora.contingency_width_m(rotor) == pytest.approx(22.1, abs=0.05)
    assert sora.contingency_width_m(winged) == pytest.approx(195.9, abs=0.05)
    assert sora.contingency_top_m(rotor, 100) == pytest.approx(113.1, abs=0.005)
    assert sora.contingency_top_m(winged, 100) == pytest.approx(149.52, abs=0.005)
    assert sora.buffer_m(rotor, 113.1) == pytest.approx(113.85)
    assert sora.buffer_m(gd.Drone(speed_ms=10, size_m=1.5, falls_ballistic=True), 113.1) == pytest.approx(
        48.77, abs=0.005
    )
    assert sora.buffer_m(winged, 149.52) == pytest.approx(2990.4)


def test_every_class_is_that_of_the_published_table():
    table = pd.read_csv(shared("geodata/population/igrc.csv"), index_col=0)[1:]
    for column, classes in table.items():
        size_m, speed_ms = (float(part.rstrip("ms")) for part in column.split("_"))
        drone = gd.Drone(size_m=size_m, top_speed_ms=speed_ms)
        found = [sora.ground_risk_class(drone, min(float(below), 1e6) - 0.01) for below in classes.index]
        assert found == [None if np.isnan(own) else own for own in classes]


@pytest.mark.parametrize(
    ("drone", "density_km2", "expected"),
    [
        ({"size_m": 2, "top_speed_ms": 40}, 100, 6),
        ({"size_m": 1, "top_speed_ms": 25}, 500, 5),
        ({"size_m": 0.2, "mass_kg": 0.2, "payload_kg": 0.05}, 90_000, 1),
        ({"size_m": 5}, 60_000, None),
        ({"size_m": 50}, 0, None),
    ],
)
def test_the_column_fits_both_size_and_top_speed(drone, density_km2, expected):
    assert sora.ground_risk_class(gd.Drone(**drone), density_km2) == expected


def over(population, **values):
    """One round trip along the x axis, from 0 to 4 km."""
    data = {"deliveries": points([(4000, 0)], id=["x"], serve_by=["drone"]), "sites": town_data()["sites"][:1]}
    return town(**data | {"zones": None, "population": population, "drone": SMALL} | values)


def village(south_m, people=1000):
    """A quarter of a square kilometre."""
    return frame([shapely.box(2000, south_m, 2500, south_m + 500)], population=[people])


def test_the_highest_density_anywhere_in_the_footprint_sets_the_class():
    width_m = sora.footprint_m(gd.Drone(**SMALL), 120)
    touched, missed = (over(village(width_m + gap_m)).plan() for gap_m in (-1, 1))
    assert touched.flights["max_density_km2"].tolist() == pytest.approx([4000] * 2)
    assert touched.flights["ground_risk_class"].tolist() == [5, 5]
    assert missed.flights["ground_risk_class"].tolist() == [2, 2]
    assert touched.footprints.area.tolist() == pytest.approx([2 * width_m * 4000 + np.pi * width_m**2] * 2, rel=1e-3)
    assert "are not one" in touched.to_dict()["notes"]
    assert "ground risk class is 5" in str(touched)


@pytest.mark.parametrize("mode", ["hubs", "tandem", "mothership", "dispatch"])
def test_a_lower_limit_moves_a_flight_and_then_grounds_it(mode):
    plans = {most: over(village(-250), mode=mode, air={"max_ground_risk": most}).plan() for most in (5, 4, 1)}
    assert plans[5].flights["length_m"].tolist() == pytest.approx([4000] * 2)
    assert plans[4].flights["length_m"].min() > 4050
    assert plans[4].flights["ground_risk_class"].tolist() == [2, 2]
    assert plans[4].no_fly["cause"].tolist() == ["population"]
    assert "air.max_ground_risk" in plans[1].deliveries["reason"][0]


def test_a_weight_makes_people_a_soft_cost():
    plan = over({"data": village(-250), "weight": 0.001}).plan()
    assert not plan.flights.intersects(village(-250).geometry[0].buffer(-60)).any()
    assert plan.no_fly.empty


def test_footprints_hold_along_paths_that_bend_at_any_angle():
    people = {"path": shared("geodata/population/coquimbo-zones.gpkg"), "weight": 0.001}
    project = gd.load(ROOT / "data/coquimbo/project.toml").changed({"data.population": people, "search.iterations": 20})
    assert gd.check_plan(project.plan()) == []


def test_counts_become_densities_by_their_true_area(tmp_path):
    """2,000 people a square kilometre, in four layouts."""
    in_degrees = Affine(1 / 1200, 0, 14.9, 0, -1 / 1200, 49.75)
    rows = np.indices((240, 300))[0] + 0.5
    cell_km2 = (111.22 / 1200) * (111.54 / 1200) * np.cos(np.radians(49.75 - rows / 1200))
    cells = [shapely.box(x, y, x + 100, y + 100) for x in range(-500, 4500, 100) for y in range(-500, 500, 100)]
    layouts = [
        write_raster(tmp_path / "metres.tif", town_raster(lambda x, y: 500)),
        write_raster(tmp_path / "degrees.tif", 2000 * cell_km2, transform=in_degrees, crs="EPSG:4326"),
        frame(cells, Einwohner=[20] * len(cells)).to_crs(4326),
        village(0, 500).to_crs(3857),
    ]
    densities = [over(layout).plan().flights["max_density_km2"][0] for layout in layouts]
    assert densities == pytest.approx([2000] * 4, rel=0.005)


def test_a_fine_grid_is_smoothed_to_200_m(tmp_path):
    house = np.zeros((200, 200))
    house[100, 100] = 8
    plan = over(write_raster(tmp_path / "p.tif", house, cell=10, corner=(1000, 1000))).plan()
    assert plan.flights["max_density_km2"][0] == pytest.approx(8 / 0.04, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_no_footprint_touches_a_cell_above_the_limit(tmp_path, seed):
    counts = np.where(np.random.default_rng(seed).random((60, 60)) < 0.08, 2000, 10)
    counts[38:42, 18:22] = 10
    people = write_raster(tmp_path / "p.tif", counts)
    plan = town(population=people, drone=SMALL, air={"max_ground_risk": 4, "separation_m": 50}).plan()
    rows, columns = np.nonzero(counts > 10)
    x, y = X0 - 10_000 + 500 * columns, Y0 + 20_000 - 500 * rows
    assert len(plan.footprints) > 0
    assert not plan.footprints.intersects(shapely.union_all(shapely.box(x, y - 500, x + 500, y))).any()


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"population": None, "air": {"max_ground_risk": 4}}, "Add data.population"),
        ({"population": points([(0, 0)], population=[3])}, "needs an area"),
        ({"population": village(0).rename(columns={"population": "n"})}, "no column 'population'"),
        ({"population": village(0, "many")}, "'many'"),
        ({"population": village(0, "1.250")}, "decimals or thousands"),
        ({"population": village(0), "drone": {"top_speed_ms": 5}}, "below speed_ms"),
    ],
)
def test_bad_input_is_named(values, words):
    with pytest.raises(gd.InputError, match=words):
        over(**values).plan()


def test_what_is_assumed_is_said():
    notes = over(village(900_000, 5), drone={}).plan().to_dict()["notes"]
    assert all(words in notes for words in ("counts nobody", "aircraft of 3 m", "top_speed_ms is not given"))


def test_footprints_are_saved_and_replaced_with_their_plan(tmp_path):
    over(village(0)).plan().to_file(tmp_path / "plan.gpkg")
    assert gd.check_plan(tmp_path / "plan.gpkg") == []
    assert len(gd.read_plan(tmp_path / "plan.gpkg").footprints) == 2
    over(None).plan().to_file(tmp_path / "plan.gpkg")
    assert "footprints" not in gd.read_plan(tmp_path / "plan.gpkg").layers


def helsinki(most):
    """Orders all over the grid and around it, from a warehouse by the water."""
    path = shared("geodata/population/helsinki-250m.gpkg")
    left, bottom, right, top = gpd.read_file(path).to_crs(3067).total_bounds
    xy = np.random.default_rng(0).uniform([left - 700, bottom - 700], [right + 700, top + 700], (40, 2))
    orders = gpd.GeoDataFrame({"id": range(40)}, geometry=shapely.points(xy), crs=3067)
    sites = gpd.GeoDataFrame(
        {"id": ["D"], "kind": "depot"}, geometry=[shapely.Point(right + 400, bottom + 900)], crs=3067
    )
    return gd.Project(
        mode="dispatch", sites=sites, deliveries=orders, population=path, drone=SMALL, air={"max_ground_risk": most}
    )


def test_in_helsinki_a_lower_limit_moves_flights_and_grounds_others():
    plans = [helsinki(most).plan() for most in (6, 5, 4)]
    assert [plan.to_dict()["ground_risk_class"] for plan in plans] == [6, 5, 4]
    assert plans[0].flights["max_density_km2"].max() == pytest.approx(34_193, rel=0.005)
    assert 40 == plans[0].to_dict()["served"] > plans[1].to_dict()["served"] > plans[2].to_dict()["served"] > 0
    lengths_m = [plan.flights.query("seq == 1").set_index("to_id")["length_m"] for plan in plans]
    assert (lengths_m[1] - lengths_m[0]).max() > 500
