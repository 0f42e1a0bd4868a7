import os
import sqlite3
from xml.etree import ElementTree
from xml.etree.ElementTree import fromstring

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

import geodelivery as gd
from geodelivery.export.maps.qgis_styles import style_of
from tests.support.town import UTM, town, town_data


@pytest.fixture(scope="module")
def plan():
    return town(start="2026-06-01T08:00:00+02:00").plan()


def test_a_saved_plan_reads_back_whole(plan, tmp_path):
    plan.to_file(tmp_path / "plan.gpkg")
    again = gd.read_plan(tmp_path / "plan.gpkg")
    first_release = {"summary", "deliveries", "sites", "stops", "drives", "flights", "no_fly"}
    assert set(again.layers) == first_release | {"conflicts", "nearby_roads", "activities"}
    assert again.to_dict() == plan.to_dict()
    pd.testing.assert_frame_equal(*(each.activities.convert_dtypes() for each in (again, plan)), check_exact=True)
    for name in set(plan.layers) - {"summary", "activities"}:
        assert again.layers[name].crs == UTM
        assert (
            again.layers[name].to_wkt().astype(object).fillna("").values.tolist()
            == plan.layers[name].to_wkt().astype(object).fillna("").values.tolist()
        )
    assert again.stops.depart_time[0] == "2026-06-01T08:00:00+02:00"
    assert os.listdir(tmp_path) == ["plan.gpkg"]


def test_empty_layers_exist_with_their_types_and_styles_are_inside(tmp_path):
    town(zones=None).plan("truck").to_file(path := tmp_path / "plan.gpkg")
    types = dict(pyogrio.list_layers(path))
    assert (types["flights"], types["no_fly"]) == ("LineString", "MultiPolygon")
    database = sqlite3.connect(path)
    assert database.execute("PRAGMA user_version").fetchone() == (10200,)
    styles = dict(
        database.execute("SELECT f_table_name, styleQML FROM layer_styles WHERE useAsDefault AND f_table_schema = ''")
    )
    assert {"deliveries", "sites", "stops", "drives", "flights"} <= set(styles)
    assert all(ElementTree.fromstring(style).find("renderer-v2") is not None for style in styles.values())


def test_own_columns_pass_through_whatever_they_are_called(tmp_path):
    own = {"fid": "x", "Name": "A", "name": "b", "Reason": "gift", "zip": "01234", "tags": [["a"]] * 7}
    deliveries = town_data()["deliveries"].assign(**own)
    before = deliveries.copy()
    town(deliveries=deliveries).plan().to_file(tmp_path / "plan.gpkg")
    row = gpd.read_file(tmp_path / "plan.gpkg", layer="deliveries").iloc[0]
    assert row[["input_fid", "Name", "input_name", "input_Reason", "zip", "tags"]].tolist() == [
        "x",
        "A",
        "b",
        "gift",
        "01234",
        "['a']",
    ]
    pd.testing.assert_frame_equal(deliveries, before)


def test_a_failed_write_leaves_the_old_file(plan, tmp_path, monkeypatch):
    plan.to_file(path := tmp_path / "plan.gpkg")
    old, write = path.read_bytes(), pyogrio.write_dataframe

    def fail_late(frame, *arguments, layer, **options):
        if layer == "flights":
            raise pyogrio.errors.DataLayerError("disk is full")
        write(frame, *arguments, layer=layer, **options)

    monkeypatch.setattr(pyogrio, "write_dataframe", fail_late)
    with pytest.raises(OSError, match="is as it was"):
        plan.to_file(path)
    assert (path.read_bytes(), os.listdir(tmp_path)) == (old, ["plan.gpkg"])


def test_a_file_that_is_being_edited_stays_and_the_result_is_kept(plan, tmp_path):
    plan.to_file(path := tmp_path / "plan.gpkg")
    editor = sqlite3.connect(path)
    editor.executescript("PRAGMA journal_mode=WAL; CREATE TABLE mine (a); INSERT INTO mine VALUES (1)")
    with pytest.raises(OSError, match=r"kept as .*plan-1.gpkg"):
        plan.to_file(path)
    assert editor.execute("SELECT a FROM mine").fetchall() == [(1,)]
    assert gd.check_plan(tmp_path / "plan-1.gpkg") == []


def test_other_files_and_later_formats_are_refused_in_words(plan, tmp_path):
    town_data()["sites"].to_file(tmp_path / "sites.gpkg")
    with pytest.raises(gd.InputError, match="not a plan"):
        gd.read_plan(tmp_path / "sites.gpkg")
    gd.GeoPlan({**plan.layers, "summary": plan.summary.assign(format_version=99)}).to_file(tmp_path / "later.gpkg")
    with pytest.raises(gd.InputError, match="Upgrade"):
        gd.read_plan(tmp_path / "later.gpkg")


def test_the_plot_draws_every_kind_of_thing(plan):
    labels = {text.get_text() for text in plan.plot().get_legend().get_texts()}
    assert {"closed: restricted", "flight", "truck-1", "by truck", "by drone", "depot"} <= labels


def test_notebook_views_keep_text_as_text():
    evil = "<script>alert({{7*7}})</script>"
    plan = town(deliveries=town_data()["deliveries"].assign(id=[*"abcde", evil, "g"], serve_by="drone")).plan()
    for page in (plan._repr_html_(), plan.explore(tiles=None).get_root().render()):
        assert "alert(" in page and "7*7" in page
        assert "<script>alert" not in page


def test_a_citys_styles_have_few_rules_for_its_trucks_and_show_stops_only_close_up():
    trucks = pd.DataFrame({"vehicle": [f"van's {number}" for number in range(400)]})
    filters = [rule.get("filter") for rule in fromstring(style_of("drives", trucks, None)).iter("rule")]
    assert len(filters) < 20 and all(" ".join(filters).count(f"'van''s {number}'") == 1 for number in range(400))
    few, many = (fromstring(style_of("stops", pd.DataFrame(index=range(count)), None)) for count in (500, 30_000))
    assert (few.find(".//rule").get("scalemaxdenom"), many.find(".//rule").get("scalemaxdenom")) == (None, "5000")
