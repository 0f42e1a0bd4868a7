"""The first page: its inputs, its guesses, its words, and saving it."""

import json
import subprocess

import pytest
from conftest import ENGINE, choose, click, column, finish, message, run, scratch_points, shot
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QPoint, QPointF, Qt
from qgis.PyQt.QtGui import QWheelEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QMessageBox
from qgis.utils import iface


def turn_wheel(widget):
    """Returns whether the widget kept the turn from the page behind it."""
    at, keys = QPointF(5, 5), Qt.KeyboardModifier.NoModifier
    phase = Qt.ScrollPhase.NoScrollPhase
    event = QWheelEvent(at, at, QPoint(), QPoint(0, -120), Qt.MouseButton.NoButton, keys, phase, False)
    QApplication.sendEvent(widget, event)
    return event.isAccepted()


def test_the_wheel_changes_only_an_input_that_has_the_focus(example):
    page = example.page
    fields = page.settings.fields
    inputs = [fields["mode"], fields["drone.payload_kg"], page.task, page.data.pickers["zones"][0].choice]
    inputs.append(page.data.add_picker("zones").choice)
    before = page.state()
    for widget in inputs:
        assert not turn_wheel(widget) and widget.focusPolicy() == Qt.FocusPolicy.StrongFocus
    assert page.state() == before
    QApplication.setActiveWindow(iface.mainWindow())
    fields["mode"].setFocus()
    turn_wheel(fields["mode"])
    assert fields["mode"].get() == "tandem"


def chosen(panel):
    return {role: own[0].layer.name() for role, own in panel.page.data.pickers.items() if own[0].layer}


def test_layers_and_fields_are_guessed(panel, tmp_path):
    subprocess.run([ENGINE, "demo", tmp_path, "--no-plan"], check=True, env={})
    project = QgsProject.instance()
    for name, shape in (("Land parcels", "Polygon"), ("Rivers", "LineString"), ("Border posts", "Point")):
        project.addMapLayer(QgsVectorLayer(f"{shape}?crs=EPSG:4326", name, "memory"))
    project.addMapLayer(QgsVectorLayer(str(tmp_path / "roads.gpkg"), "Streets 2026", "ogr"))
    project.addMapLayer(QgsVectorLayer(str(tmp_path / "zones.geojson"), "no_fly", "ogr"))
    scratch_points("Ours", ["Name:string", "Type:string"], [(-71.2655, -29.956, "Main", "Depot")])
    rows = [(-71.25, -29.91, "Ana", "A1", 2.2), (-71.26, -29.97, "Ana", "A2", 22)]
    scratch_points("monday_orders", ["Name:string", "Order No:string", "Weight lb:double"], rows)
    QTest.qWait(50)
    guessed = {"roads": "Streets 2026", "sites": "Ours", "deliveries": "monday_orders", "zones": "no_fly"}
    assert chosen(panel) == guessed and "Roads, Zones, Sites, Deliveries" in panel.page.data.guessed.text()
    assert panel.page.minimumSizeHint().width() <= panel.scroll.viewport().width()
    shot("guessed")
    scratch_points("More orders", ["id:string"], [])
    QTest.qWait(50)
    panel.page.settings.fields["search.iterations"].put(20)
    deliveries = run(panel)[1]["deliveries"]
    assert column(deliveries, "id") == ["A1", "A2"]
    assert column(deliveries, "weight_kg") == pytest.approx([1, 10], rel=0.01)

    panel.page.data.pickers["zones"][0].choice.activated.emit(0)
    assert project.write(str(tmp_path / "map.qgz")) and project.read(str(tmp_path / "map.qgz"))
    QTest.qWait(50)
    assert "zones" not in chosen(panel)
    panel.tabs.setCurrentIndex(0)
    click(panel.page.guess_button)
    assert chosen(panel) == guessed


def test_errors_speak_of_the_panel(example):
    def said():
        example.run_button.click()
        finish(example)
        assert not any(word in message() for word in ("toml", "[data]", "data.", "`", "project file", "columns ="))
        return message()

    fields = example.page.settings.fields
    fields["truck.traffic"].put("07:00=0.7")
    fields["start"].put(None)
    assert "“Truck traffic” (under More settings) has times of day" in said() and "“Start”" in message()
    fields["truck.traffic"].put(None)
    fields["drone.speed_ms"].put(0)
    assert said().startswith("“Drone speed” = 0")
    fields["drone.speed_ms"].put(18)
    choose(example, "sites", scratch_points("Bases", ["a:string"], [(-71.26, -29.95, "x"), (-71.25, -29.95, "y")]))
    assert "with the Fields button" in said()
    example.page.data.pickers["sites"][0].choice.activated.emit(0)
    assert said() == "Choose a layer or a file for “Sites”."


def test_the_users_text_and_project_file_keep_their_words(panel, tmp_path):
    from geodelivery_qgis.engine.panel_wording import in_panel_words

    own = "/maps/data.roads: id is 'truck.count', in data.sites.csv"
    assert in_panel_words(own, panel.page.schema) == own
    (tmp_path / "mine.toml").write_text("[truck]\ncount = 0\n")
    panel.files.open_project(tmp_path / "mine.toml")
    finish(panel)
    assert "mine.toml: truck.count = 0" in message()


def test_the_example_asks_before_it_replaces_a_set_up(panel, monkeypatch):
    answers = [QMessageBox.StandardButton.Yes, QMessageBox.StandardButton.No]
    monkeypatch.setattr(QMessageBox, "question", lambda *_: answers.pop())
    panel.page.settings.fields["truck.count"].put(7)
    for count in (7, 1):
        click(panel.example_button)
        finish(panel)
        assert panel.page.settings.fields["truck.count"].get() == count
    assert not answers


def test_csv_layers_are_saved_as_links(example, tmp_path):
    orders = tmp_path / "my orders.csv"
    orders.write_text("Ref;Este m;Norte;lon;lat\nA;282000;6685000;0;0\n")
    uri = f"{orders.as_uri()}?type=csv&delimiter=;&xField=Este%20m&yField=Norte&crs=EPSG:32719"
    layer = QgsProject.instance().addMapLayer(QgsVectorLayer(uri, "Mine", "delimitedtext"))
    choose(example, "deliveries", layer)
    saved = tmp_path / "saved.toml"
    example.files.save_project(saved)
    finish(example)
    assert "sites.csv" in saved.read_text() and not (tmp_path / "saved-data").exists()

    orders.write_text(orders.read_text() + "B;282300;6685400;0;0\n")
    example.files.open_project(saved)
    finish(example)
    example.files.save_project(saved)
    finish(example)
    done = subprocess.run([ENGINE, "plan", saved, "-o", tmp_path / "p.gpkg", "--json"], capture_output=True, env={})
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["served"] == 2

    layer.setSubsetString("Ref = 'A'")
    example.page.data.pickers["deliveries"][0].set_state({"layer_id": layer.id()})
    example.files.save_project(saved)
    finish(example)
    assert "saved-data/deliveries-1.gpkg" in saved.read_text()


def test_a_drones_model_shows_what_it_fills(example):
    form = example.page.settings
    before = form.values()
    form.fields["drone.model"].put("flycart-30")
    assert (form.fields["drone.payload_kg"].get(), form.fields["drone.speed_ms"].get()) == (30, 18)
    assert form.values() == before | {"drone.model": "flycart-30"}
    assert "Your own values stay for speed, top speed." in form.remarks["drone.model"].text()
    shot("model")
    form.fields["drone.payload_kg"].put(2.5)
    assert form.values()["drone.payload_kg"] == 2.5
    form.fields["drone.model"].put(None)
    assert form.values() == before
