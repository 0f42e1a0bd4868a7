"""Where the bases should go, whether drones pay, and who lives under them: in the panel and in Processing."""

import processing
from conftest import choose, column, finish, lay_out, press, run_task, scratch_points, shot
from layouts import assert_fits_the_page, printed
from maps import drawn, shown
from models import run_model
from qgis.core import QgsRasterLayer, QgsVectorLayer

FEW = {"search.iterations": 30, "year.days": 6, "year.seeds": 1}


def put(panel, values):
    for key, value in values.items():
        panel.page.settings.fields[key].put(value)


def test_bases_are_chosen_among_points_on_the_map(example, opened):
    spots = [(-71.25, -29.9), (-71.33, -29.97), (-71.26, -29.96), (-71.25, -30.03)]
    choose(
        example,
        "candidates",
        scratch_points("Yards", ["name:string"], [(*own, f"Y{at}") for at, own in enumerate(spots)]),
    )
    put(example, {"locate.count": 2, "locate.within_min": 5})
    result = run_task(example, "locate", warning="leave “Weather” out")
    assert drawn(result.layers["sites"]) == {"chosen": 2, "existing site": 6, "other candidate": 2}
    assert drawn(result.layers["demand"])["covered"] == result.summary["covered"]
    assert example.view.table.rowCount() == 4 and "With 2 bases at Y" in example.view.words.toPlainText()
    shot("map-locate")
    layout = lay_out(example)
    assert "With 2 bases" in printed(layout, "locate")
    assert_fits_the_page(layout)
    press(example, "Report")
    finish(example)
    assert len(opened) == 1


def test_a_year_and_then_its_exposure(example):
    folder = example.page.data.pickers["zones"][0].layer.source().rpartition("/")[0]
    choose(example, "history", QgsVectorLayer(f"{folder}/history.csv", "Weather"))
    put(example, FEW | {"drone.max_wind_ms": 10, "drone.sound_db": 70, "drone.sound_at_m": 15})
    result = run_task(example, "year")
    assert result.summary["verdict"] == "do not buy" and "Do not buy" in example.view.words.toPlainText()
    assert shown(result) == {"sites", "flights"}
    shot("map-year")
    result = run_task(example, "exposure")
    assert result.summary["of"] == "year" and shown(result) == {"sites", "exposed", "overflights"}
    shot("map-exposure")
    assert "Overflights in a year" in printed(lay_out(example), "exposure")


def test_a_model_goes_from_the_bases_to_a_plan_and_its_exposure(demo, tmp_path):
    quick = demo | {"SEARCH_ITERATIONS": 30, "SEARCH_COMPARE": "false"}
    steps = {
        "locate": ("geodelivery:locate", demo | {"CANDIDATES": str(tmp_path / "candidates.csv"), "LOCATE_COUNT": 1}),
        "plan": ("geodelivery:plan", quick | {"SITES": ("locate", "SITES")}),
        "exposure": ("geodelivery:exposure", demo | {"PLAN": ("plan", "OUTPUT")}),
    }
    results, _ = run_model(tmp_path, steps)
    assert len(column(QgsVectorLayer(results["plan"]["SITES"]), "id")) == 7
    assert results["exposure"]["PEOPLE_EXPOSED"] > 0 and QgsRasterLayer(results["exposure"]["BURDEN"]).isValid()


def test_flyable_hours_need_only_a_history(demo, tmp_path):
    given = {"HISTORY": [str(tmp_path / "history.csv")], "DRONE_MAX_WIND_MS": 10, "OUTPUT": "TEMPORARY_OUTPUT"}
    rows = (tmp_path / "history.csv").read_text().splitlines()[1:]
    assert processing.run("geodelivery:year", given)["FLYABLE_HOURS"] == sum(
        float(row.split(",")[1]) <= 10 for row in rows
    )
