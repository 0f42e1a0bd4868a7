"""Who lives under the flights."""

from functools import cache

import numpy as np
import pytest
import shapely

import geodelivery as gd
from tests.support.surfaces import at
from tests.support.town import DATA, EVIL, cli, frame, points, town, town_files
from tests.support.years import one_far_order

SOUND = {"drone.sound_db": 70, "drone.sound_at_m": 10}
VILLAGE = frame([shapely.box(2500, -400, 3500, 400)], population=[800])


@cache
def one_way(length_m=6000):
    """There and back along the middle of a row of cells."""
    ends = {
        "sites": points([(50, 50)], id=["D"], kind=["depot"]),
        "deliveries": points([(length_m + 50, 50)], id=["a"]),
    }
    project = gd.Project(mode="dispatch", drone={"speed_ms": 20, "altitude_m": 100}, population=VILLAGE, **ends)
    return project, project.plan()


@pytest.mark.parametrize("within_m", [0, 130])
def test_overflights_match_a_count_of_the_lines_that_meet_each_cell(within_m):
    xy = np.random.default_rng(0).uniform(-3000, 5000, (12, 2))
    project = town(
        deliveries=points(xy, id=range(12)), sites=points([(33, 71)], id=["D"], kind=["depot"]), mode="dispatch"
    )
    plan = project.plan()
    counts = project.changed({"exposure.within_m": within_m}).exposure(plan).overflights
    rows, columns = np.indices(counts.values.shape[1:]).reshape(2, -1)
    cells = shapely.box(*(counts.transform @ (columns, rows + 1)), *(counts.transform @ (columns + 1, rows)))
    met = shapely.STRtree(cells).query(plan.flights.geometry.to_numpy(), "dwithin", within_m)[1]
    assert len(plan.flights) > 15 and np.array_equal(counts.values.ravel(), np.bincount(met, minlength=len(cells)))


@pytest.mark.parametrize("aside_m", [0, 300, 1500])
def test_the_sound_of_a_straight_pass_matches_its_closed_form(aside_m):
    project, plan = one_way(12_000)
    away_m = np.hypot(100, aside_m)
    passing = 2 * np.arctan(6000 / away_m) / (20 * away_m)
    ends = (100 / 4.25 + 100 / 3.4) / (6000**2 + aside_m**2)
    level = 70 + 10 * np.log10(10**2 * 2 * (passing + ends))
    assert at(project.changed(SOUND).exposure(plan).noise_db, (6050, 50 + aside_m)) == pytest.approx([level], abs=0.02)
    damped = project.changed(SOUND | {"exposure.air_takes_db": 4}).exposure(plan)
    assert at(damped.noise_db, (6050, 50 + aside_m)) == pytest.approx([level - 4 * away_m / 1000], abs=0.1)


def test_people_and_addresses_are_counted_by_district():
    project, plan = one_way()
    districts = frame(
        [shapely.box(0, -900, 2750, 900), shapely.box(2750, -900, 7000, 900)], name=["W", EVIL], code=[1, 2]
    )
    result = project.changed({"data.districts": districts}).exposure(plan)
    counts = result.exposed[["people", "people_exposed", "addresses_exposed", "most_overflights", "code"]]
    assert counts.to_numpy().ravel().tolist() == pytest.approx([200, 25, 0, 2, 1, 600, 75, 1, 2, 2])
    assert result.to_dict()["people_exposed"] == pytest.approx(100) and "noise_db" not in result.rasters
    assert project.changed({"exposure.more_than": 2}).exposure(plan).to_dict()["people_exposed"] == 0


def test_given_back_as_a_cost_it_moves_the_flights_off_the_people(tmp_path):
    project, plan = one_way()
    project.exposure(plan).to_file(tmp_path / "e.gpkg")
    moved = project.changed({"data.cost": tmp_path / "e.gpkg"}).plan()
    assert project.exposure(moved).to_dict()["people_exposed"] < 10 and "no value" not in moved.to_dict()["notes"]


def test_a_years_flights_count_for_all_the_days_that_they_stand_for(tmp_path):
    project = one_far_order().changed(SOUND)
    project.year().to_file(tmp_path / "y.gpkg")
    year, day = project.exposure(tmp_path / "y.gpkg"), project.exposure(project.changed({"objective": "cost"}).plan())
    assert at(year.overflights, (4050, 4050)) == pytest.approx([2 * 292])
    assert year.noise_db.values - day.noise_db.values == pytest.approx(10 * np.log10(0.8), abs=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"drone.sound_db": 70}, "Set both"),
        ({"exposure.above_db": 60}, "the aircraft's own level"),
        ({"exposure.cell_m": 1}, "Use 3 or more"),
        ({"data.districts": points([(0, 0)])}, "districts are polygons"),
        ({"data.districts": frame([shapely.box(90_000, 0, 91_000, 900)])}, "none is near the flights"),
    ],
)
def test_bad_input_is_named(changes, words):
    project, plan = one_way()
    with pytest.raises(gd.InputError, match=words):
        project.changed(changes).exposure(plan)


def test_the_command_takes_a_plan_of_the_first_release_and_spares_it(tmp_path):
    project, plan = town_files(tmp_path), tmp_path / "plan.gpkg"
    plan.write_bytes((DATA / "format-1.gpkg").read_bytes())
    run = cli("exposure", project, plan, "-o", tmp_path / "e.gpkg")
    assert run.returncode == 0 and "addresses are flown over" in run.stdout and (tmp_path / "e.png").exists()
    assert cli("export", tmp_path / "e.gpkg", "--to", "html", "-o", tmp_path / "e.html").returncode == 0
    assert cli("exposure", project, plan, "-o", plan).returncode == 2
    with pytest.raises(gd.InputError, match="has no flights"):
        town().exposure(town().plan("truck"))
