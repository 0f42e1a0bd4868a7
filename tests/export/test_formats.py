from xml.etree import ElementTree

import geopandas as gpd
import pytest

import geodelivery as gd
from tests.support.town import UTM, awkward_plan, cli, rows_of, town


@pytest.fixture(scope="module")
def plan():
    return awkward_plan()


def test_gpx_holds_each_trucks_route(plan, tmp_path):
    plan.export("gpx", tmp_path / "r.gpx")
    assert gpd.read_file(tmp_path / "r.gpx", layer="tracks").to_crs(UTM).length.sum() == pytest.approx(
        plan.drives.length.sum(), abs=1
    )
    names = [element.text for element in ElementTree.parse(tmp_path / "r.gpx").iterfind(".//{*}rtept/{*}name")]
    assert len(names) == len(plan.stops) and any(name.endswith("=H()") for name in names)


def test_run_sheets_cover_every_parcel_and_hold_no_formula(plan, tmp_path):
    files = plan.export("csv", tmp_path)
    assert sorted(path.name for path in files) == ["driver-truck-1.csv", "site-D.csv", "site-R.csv"]
    rows = [row for path in files for row in rows_of(path)]
    assert sorted(row["delivery"] for row in rows if row["task"] in ("hand over", "launch")) == sorted(
        plan.deliveries.id[plan.deliveries.served_by.notna()]
    )
    assert [row["delivery"] for row in rows if row["task"] == "unload"] == ["d"]
    assert rows[0]["time"] == "08:00" and "'=1+1" in {row["note"] for row in rows}
    assert not any(cell.startswith("=") for row in rows for cell in row.values())


def test_export_refuses_stale_missions_and_broken_plans(plan, tmp_path):
    plan.to_file(tmp_path / "p.gpkg")
    assert cli("export", tmp_path / "p.gpkg", "--to", "qgc", "-o", tmp_path / "m").returncode == 0
    (tmp_path / "m/sortie-9999-old.plan").touch()
    with pytest.raises(gd.InputError, match="from another plan"):
        plan.export("qgc", tmp_path / "m")
    gd.GeoPlan({**plan.layers, "flights": plan.flights.assign(length_m=1.0)}).to_file(tmp_path / "p.gpkg")
    assert "fails its check" in cli("export", tmp_path / "p.gpkg", "--to", "html", "-o", tmp_path / "r.html").stderr


@pytest.mark.parametrize("mode", ["truck", "tandem", "mothership", "dispatch"])
def test_every_mode_exports(tmp_path, mode):
    plan = town(mode=mode).plan()
    for to in {"html", "qgc", "gpx", "csv", "pages"} - {{"truck": "qgc", "dispatch": "gpx"}.get(mode)}:
        assert all(path.stat().st_size > 100 for path in plan.export(to, tmp_path / to))


def test_missions_are_listed_alone_and_old_parameters_are_not_left_beside_them(plan, tmp_path):
    with pytest.warns(gd.InputWarning, match="no terrain"):
        files = plan.export("qgc", tmp_path, autopilot="px4")
    assert len(files) == plan.flights.sortie.nunique()
    beside = {"before-you-fly.txt", "flight-sheet.csv", "parameters.csv"}
    assert {path.name for path in set(tmp_path.iterdir()) - set(files)} == beside
    assert "no terrain" in (tmp_path / "before-you-fly.txt").read_text(encoding="utf-8")
    assert plan.export("qgc", tmp_path, autopilot="ardupilot") == files
    with pytest.raises(gd.InputError, match=r"holds parameters\.csv"):
        plan.export("qgc", tmp_path)
    for to, autopilot, words in (("qgc", "px5", "px4"), ("gpx", "px4", "no bearing")):
        with pytest.raises(gd.InputError, match=words):
            plan.export(to, tmp_path / "other", autopilot=autopilot)
