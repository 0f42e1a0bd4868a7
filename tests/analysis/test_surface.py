"""The cost surface and its factors."""

import numpy as np
import pytest
import rasterio
import shapely

import geodelivery as gd
from tests.support.cases import ROOT
from tests.support.surfaces import at, notes_of
from tests.support.town import UTM, X0, Y0, cli, frame, points, town, town_raster, write_raster

AREA = frame([shapely.box(-1000, -1000, 5000, 5000)])


def surface_of(**data):
    return gd.Project(area=AREA, air={"cell_m": 20}, **data).surface()


@pytest.mark.parametrize("area", ["[15.0, 49.6, 15.1, 49.7]", '"area.gpkg"', "[500000, 5494000, 507000, 5505000]"])
def test_a_surface_needs_only_an_area(tmp_path, area):
    frame([shapely.box(0, -6000, 7000, 5000)]).to_file(tmp_path / "area.gpkg")
    frame([shapely.box(2000, 0, 3000, 1000)], name=["jail"]).to_file(tmp_path / "zones.gpkg")
    (tmp_path / "p.toml").write_text(f'crs = "{UTM}"\n[data]\narea = {area}\nzones = "zones.gpkg"')
    assert cli("surface", tmp_path / "p.toml", "-o", tmp_path / "s.gpkg").returncode == 0
    with rasterio.open(f"GPKG:{tmp_path / 's.gpkg'}:cost") as file:
        cost = [own[0] for own in file.sample([(X0 + 1000, Y0), (X0 + 2500, Y0 + 500)], masked=True)]
        assert cost[0] == 1 and cost[1] is np.ma.masked and 7000 <= file.bounds.right - file.bounds.left < 7400


@pytest.mark.parametrize(
    ("area", "words"),
    [
        (None, "needs an area"),
        ([15.1, 49.6, 15.0, 49.7], "in that order"),
        ([15, 49, 16], "four numbers"),
        ([500_000, 5_494_000, 507_000, 5_505_000], "set `crs`"),
        (points([(0, 0)]), "one or more polygons"),
    ],
)
def test_a_bad_area_is_named(area, words):
    with pytest.raises(gd.InputError, match=words):
        gd.Project(area=area).surface()


def test_the_total_is_the_sum_of_its_factors(tmp_path):
    result = surface_of(
        forecast=write_raster(tmp_path / "p.tif", town_raster(lambda x, y: 0.5 * (x > 2000))),
        weather=gd.Weather(risk_weight=4),
        population={"data": frame([shapely.box(0, 0, 1000, 1000)], population=[2000]), "weight": 0.001},
        cost=[
            {
                "path": write_raster(tmp_path / "Noise map.tif", town_raster(lambda x, y: 30 * (y > 3000))),
                "weight": 0.1,
            },
            {"data": frame([shapely.box(0, 0, 4000, 4000)]), "name": "summary", "credit": "© The county"},
        ],
    )
    assert list(result.rasters) == ["cost", "weather", "population", "noise_map", "cost_summary"]
    spots = [(-500, -500), (500, 500), (3500, 3500)]
    assert at(result.weather, *spots) == [0, 0, 0.5] and at(result.population, *spots) == [0, 2000, 0]
    assert at(result.noise_map, *spots) == pytest.approx([0, 0, 3]) and at(result.cost, *spots) == pytest.approx(
        [1, 4, 7]
    )
    assert result.cost_summary.credit == "Sources: © The county" and "© The county" in result.cost.credit


def test_a_cost_holds_within_its_radius_and_then_fades():
    schools = {"data": points([(1010, 1010), (1010, 1030)]), "weight": 4, "radius_m": 100, "fade_m": 400}
    costs = at(surface_of(cost=schools).cost, *((1010 + away, 1010) for away in (0, 100, 200, 400, 500, 900)))
    assert costs == pytest.approx([5, 5, 4, 2, 1, 1], abs=1e-4)


def test_a_polygon_fades_outwards_and_into_its_hole_and_a_row_has_its_own_radius():
    ring = shapely.box(0, 0, 3000, 3000).difference(shapely.box(1000, 1000, 2000, 2000))
    cost = {"data": frame([ring, shapely.Point(4510, 4510)], radius_m=[None, 300]), "fade_m": 200}
    spots = [(510, 510), (3110, 510), (1050, 1510), (1510, 1510), (4510, 4210), (4510, 4110)]
    assert at(surface_of(cost=cost).cost, *spots) == pytest.approx([2, 1.45, 1.75, 1, 2, 1.5], abs=1e-4)


def test_a_path_takes_a_preferred_corridor_whose_pieces_do_not_add_up():
    river = frame(map(shapely.LineString, [[(0, 300), (2000, 800)], [(2000, 800), (5000, 300)]]))
    cost = {"data": river, "weight": -0.5, "radius_m": 60}
    project = town(zones=None, deliveries=points([(5000, 0)], id=["a"]), cost=cost)
    assert np.nanmin(project.surface().cost.values) == 0.5
    (path,) = project.paths().paths.query("from_id == 'D'").geometry
    assert path.intersection(river.union_all().buffer(100)).length > 0.8 * path.length


def test_a_metre_always_costs_something_and_that_is_said():
    result = surface_of(cost=frame([shapely.box(0, 0, 3000, 3000)], weight=[-5]))
    assert at(result.cost, (100, 100)) == pytest.approx([0.01]) and "It costs 0.01 there" in notes_of(result)


def test_a_buffer_thinner_than_a_cell_is_not_lost():
    result = surface_of(cost={"data": points([(1000, 1000)]), "radius_m": 1})
    assert result.cost.values.max() == 2 and "narrower than the cells" in notes_of(result)


def test_the_classes_of_a_raster_cost_or_close(tmp_path):
    cover = town_raster(lambda x, y: np.select([x < 1000, x < 2000, x < 3000, x < 4000], [10, 50, 90, 255], 10))
    path = write_raster(tmp_path / "cover.tif", cover, dtype="uint8", nodata=255)
    result = surface_of(cost={"path": path, "classes": {50: 3, "90": "closed", 7: 1}, "weight": 2, "missing": 0.5})
    costs = at(result.cost, *((x, 0) for x in (500, 1500, 2500, 3500)))
    assert costs == pytest.approx([1, 7, np.nan, 2], nan_ok=True)
    assert result.no_fly.total_bounds[::2] - X0 == pytest.approx([2000, 3000])
    assert "no cost to 10" in notes_of(result) and "the class 7 does not occur" in notes_of(result)
    with pytest.raises(gd.InputError, match="classes of a raster are numbers"):
        surface_of(cost={"path": path, "classes": {"forest": 1}})


def test_the_classes_of_a_layer_cost_or_close():
    land = frame([shapely.box(x, 0, x + 1000, 1000) for x in (0, 1000, 2000)], use=["Forest", "prison", "farm"])
    cost = {"data": land, "columns": {"class": "use"}, "classes": {"forest": 2, "prison": "closed"}}
    result = surface_of(cost=cost)
    assert at(result.cost, (500, 500), (1500, 500), (2500, 500)) == pytest.approx([3, np.nan, 1], nan_ok=True)
    assert result.no_fly.area.sum() == pytest.approx(1e6)


@pytest.fixture(scope="module")
def weighted(tmp_path_factory):
    """A town with every kind of factor, its surface, and its paths."""
    folder = tmp_path_factory.mktemp("weighted")
    project = town(
        forecast=write_raster(
            folder / "p.tif",
            town_raster(lambda x, y: 0.9 * np.exp(-(((x - 6000) / 900) ** 2) - ((y - 3000) / 900) ** 2)),
        ),
        weather=gd.Weather(risk_weight=3, wind_speed_ms=4),
        population={"data": frame([shapely.box(500, 4500, 3000, 5500)], population=[9000]), "weight": 0.001},
        cost=[
            {"data": points([(1200, 200), (4500, 6500)]), "weight": 5, "radius_m": 200, "fade_m": 300},
            {"data": frame([shapely.Point(400, 1500).buffer(500)], **{"class": ["a"]}), "classes": {"a": "closed"}},
        ],
        air={"minimise": "time", "zone_buffer_m": 30},
    )
    return project, project.surface(), project.paths().paths


@pytest.mark.parametrize("form", ["raster", "xarray", "geotiff", "geopackage", "its layer", "dataset", "netcdf"])
def test_a_surface_that_is_given_back_gives_the_same_paths(weighted, tmp_path, form):
    project, surface, paths = weighted
    surface.to_file(tmp_path / "s.gpkg")
    surface.cost.to_file(tmp_path / "s.tif")
    surface.cost.to_xarray().to_netcdf(tmp_path / "s.nc")
    with rasterio.open(tmp_path / "s.tif") as dataset:
        given = {
            "raster": surface.cost,
            "xarray": surface.cost.to_xarray() * 1.0,
            "geotiff": tmp_path / "s.tif",
            "geopackage": tmp_path / "s.gpkg",
            "its layer": {"path": tmp_path / "s.gpkg", "layer": "cost"},
            "dataset": dataset,
            "netcdf": tmp_path / "s.nc",
        }[form]
        again = project.changed({"data.cost": given}).paths()
    assert (paths.length_m > 1.02 * paths.straight_m).sum() > 2 and again.paths.equals(paths)
    assert "taken as the whole cost surface" in notes_of(again) and notes_of(again).count("has no value") == 1


def test_a_plan_on_a_surface_that_is_given_back_is_the_same(weighted):
    project, surface, _ = weighted
    first, again = project.plan(), project.changed({"data.cost": surface.cost}).plan()
    assert again.flights.equals(first.flights) and again.no_fly.geometry.equals(first.no_fly.geometry)


def test_an_edit_moves_the_paths_and_a_cell_with_no_value_is_closed(weighted):
    project, surface, paths = weighted
    cost, wall = surface.cost.to_xarray(), frame([shapely.box(1500, -400, 1700, 900)]).geometry[0]
    left, bottom, right, top = wall.buffer(40).bounds
    edited = cost.where(~((cost.x > left) & (cost.x < right) & (cost.y > bottom) & (cost.y < top)))
    assert paths.intersects(wall).any()
    assert not project.changed({"data.cost": edited}).paths().paths.intersects(wall).any()


def test_total_says_what_a_raster_without_our_tags_is(weighted, tmp_path):
    project, surface, paths = weighted
    bare = write_raster(tmp_path / "bare.tif", surface.cost.values, transform=surface.cost.transform)
    assert project.changed({"data.cost": {"path": bare, "total": True}}).paths().paths.equals(paths)
    added = project.changed({"data.cost": bare}).surface()
    assert added.cost.values[surface.cost.values > 0].min() >= 2 and "set total = true" in notes_of(added)
    with pytest.raises(gd.InputError, match="always costs something"):
        project.changed({"data.cost": surface.cost.to_xarray() - 1}).surface()
    with pytest.raises(gd.InputError, match="each is a whole cost surface"):
        project.changed({"data.cost": [surface.cost, surface.cost]}).surface()


def test_the_examples_surface_gives_its_paths_back():
    """Its sources are in other CRSs, and so are resampled."""
    project = gd.load(ROOT / "data/coquimbo/project.toml").changed({"data.cost": {"path": "wind.tif", "band": 1}})
    assert project.changed({"data.cost": project.surface().cost}).paths().paths.equals(project.paths().paths)


def test_the_examples_legs_bend_over_its_surface():
    plan = (
        gd.load(ROOT / "data/coquimbo/project.toml").changed({"search": {"iterations": 300, "compare": False}}).plan()
    )
    lines = plan.flights.geometry[plan.flights.length > 0].to_numpy()
    straight_m = shapely.distance(shapely.get_point(lines, 0), shapely.get_point(lines, -1))
    assert (shapely.length(lines) > 1.01 * straight_m).mean() >= 0.3
    assert np.nanmax(plan.cost.values) > 5 * np.nanmin(plan.cost.values)


@pytest.mark.parametrize("role", ["cost", "zones"])
def test_a_surface_leaves_no_lane_along_its_edge(role):
    reserve = frame([shapely.box(-3000, 2000, 8000, 3000)], **{"class": ["reserve"]})
    closing = {"data": reserve} | ({"classes": {"reserve": "closed"}} if role == "cost" else {})
    ends = {"sites": points([(2500, 500)], id=["A"], kind="depot"), "deliveries": points([(2500, 4500)], id=["a"])}
    project = gd.Project(area=AREA, drone={"endurance_min": 60}, **ends)
    surface = project.changed({f"data.{role}": closing}).surface()
    assert len(project.paths().paths) == 1 and project.changed({"data.cost": surface.cost}).paths().paths.empty


def test_infinite_cells_that_are_painted_into_a_surface_get_the_buffer(weighted):
    project, surface, _ = weighted
    cost, spot = surface.cost.to_xarray(), frame([shapely.Point(1600, 200)]).geometry[0]
    edited = cost.where(np.hypot(cost.x - spot.x, cost.y - spot.y) > 200, np.inf)
    assert project.changed({"data.cost": edited, "air.zone_buffer_m": 200}).paths().paths.distance(spot).min() > 380


def test_the_figures_are_of_the_area_and_not_of_its_box():
    triangle = frame([shapely.Polygon([(0, 0), (10_000, 0), (0, 10_000)])])
    result = gd.Project(area=triangle, zones=frame([shapely.box(0, 0, 5000, 5000)])).surface()
    assert (result.to_dict()["area_km2"], result.to_dict()["closed_share"]) == pytest.approx((50, 0.5))
    assert result.study_area.geom_equals(triangle).all() and not result.plot(raster=False).images


@pytest.mark.parametrize(
    ("cost", "words", "most"),
    [
        ({"data": frame([shapely.box(0, 0, 500, 500)], radius_m=[300])}, "radius_m counts for points and lines", 625),
        ({"data": frame([shapely.box(1, 1, 9, 9)])}, "1 of its polygons are smaller than the cells", 0),
        ({"data": points([(5, 5)], **{"class": ["a"]}), "classes": {"a": "closed"}, "fade_m": 500}, "not fade", 0),
    ],
)
def test_what_has_less_effect_than_it_seems_is_noted(cost, words, most):
    result = surface_of(cost=cost)
    assert words in notes_of(result) and (result.cost.values > 1).sum() == most


def test_two_classes_that_differ_only_in_case_are_refused():
    with pytest.raises(gd.InputError, match="letter case"):
        surface_of(cost={"data": points([(5, 5)], **{"class": ["a"]}), "classes": {"A": "closed", "a": 1}})
