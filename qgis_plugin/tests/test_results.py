"""The result page: playing, cancelling, opening, exporting, checking and editing."""

import json
import sqlite3
import subprocess
from contextlib import closing

from conftest import (
    ENGINE,
    choose,
    click,
    column,
    finish,
    group_layers,
    message,
    press,
    run,
    scratch_points,
    shot,
    wait_for,
)
from maps import assert_drawn_rightly
from osgeo import ogr
from qgis.core import NULL, QgsApplication, QgsPointXY, QgsProject, QgsSettings
from qgis.gui import QgsAttributeEditorContext, QgsAttributeForm
from qgis.PyQt.QtCore import QEvent, Qt, QUrl
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QComboBox, QDialog, QDockWidget, QFileDialog, QTextBrowser
from qgis.utils import iface


def drawn_map():
    canvas = iface.mapCanvas()
    canvas.refresh()
    QTest.qWait(100)
    wait_for(lambda: not canvas.isDrawing())
    return canvas.grab().toImage()


def route_pixels():
    image, blue = drawn_map(), QColor("#1f4e9c").rgb()
    return sum(image.pixel(x, y) == blue for x in range(0, image.width(), 2) for y in range(0, image.height(), 2))


def test_the_examples_report_is_at_most_four_clicks_from_an_empty_profile(panel, opened, monkeypatch):
    QgsSettings().remove("geodelivery")
    QgsProject.instance().clear()
    monkeypatch.setenv("PATH", f"{ENGINE.parent}:/usr/bin:/bin")
    clicks = 0
    for button in (panel.example_button, panel.run_button, panel.view.buttons["Report"]):
        assert not opened and QApplication.activeModalWidget() is None
        click(button)
        clicks += 1
        finish(panel)
    (report,) = opened
    assert clicks <= 4 and report.suffix == ".html" and "P80" in report.read_text()


def test_stopping_the_day_shows_all_routes_again_and_those_of_later_plans(example):
    run(example)
    whole = route_pixels()
    click(example.view.play)
    iface.mapCanvas().temporalController().pause()
    assert route_pixels() < whole / 2
    click(example.view.play)
    assert route_pixels() == whole
    click(example.view.play)
    run(example)
    assert route_pixels() > 0.9 * whole and not example.view.play.isChecked()

    click(example.view.play)
    controller = iface.mapCanvas().temporalController()
    controller.setCurrentFrameNumber(controller.totalFrameCount() - 2)
    wait_for(lambda: not example.view.play.isChecked(), 10)
    assert route_pixels() > 0.9 * whole


def test_vehicles_move_under_a_clock(example):
    drives = run(example)[1]["drives"]
    click(example.view.play)
    controller, vehicles = iface.mapCanvas().temporalController(), example.view.vehicles
    controller.pause()
    drive = max(drives.getFeatures(), key=lambda leg: leg["end_s"] - leg["start_s"])
    first = int(drive["start_s"] / controller.frameDuration().seconds()) + 1
    along = []
    for frame in range(first, first + 4):
        controller.setCurrentFrameNumber(frame)
        (pixel,) = [pixel for leg, pixel in vehicles.places(vehicles.time_s()) if leg.vehicle == "truck-1"]
        point = drive.geometry().fromPointXY(QgsPointXY(vehicles.toMapCoordinates(pixel.toPoint())))
        assert drive.geometry().distance(point) < 2 * iface.mapCanvas().mapUnitsPerPixel()
        along.append(drive.geometry().lineLocatePoint(point))
    assert along == sorted(set(along))
    assert vehicles.clock_text(vehicles.time_s()) == controller.dateTimeRangeForFrameNumber(frame).begin().toString(
        "HH:mm"
    )
    image = drawn_map()
    assert image.pixelColor(70, 20) == QColor("#282828")
    shot("playing")
    click(example.view.play)
    assert drawn_map().pixelColor(70, 20) != QColor("#282828")


def test_cancel_keeps_the_best_plan(example):
    example.page.settings.set_values({"search.time_limit_s": 600})
    click(example.run_button)
    wait_for(lambda: example.bar.format() == "Truck routes")
    click(example.cancel_button)
    wait_for(lambda: example.worker.job is None, 60)
    assert example.view.result.summary["interrupted"] and example.view.result.summary["served"] >= 74
    assert "best plan until then" in example.view.words.toPlainText()
    press(example, "Check")
    assert "passes every check" in message()


def test_the_result_is_there_after_reopening_the_project(example, tmp_path, opened):
    run(example)
    example.page.settings.fields["mode"].put("truck")
    run(example)
    tree = iface.layerTreeView()
    earlier = tree.visualRect(tree.node2index(QgsProject.instance().layerTreeRoot().children()[1]))
    QTest.mouseClick(tree.viewport(), Qt.MouseButton.LeftButton, pos=earlier.center())
    words, project = example.view.words.toPlainText(), QgsProject.instance()
    assert words.startswith("plan-1.gpkg") and project.write(str(tmp_path / "map.qgz"))
    project.clear()
    assert example.view.result is None
    assert project.read(str(tmp_path / "map.qgz"))
    assert example.view.words.toPlainText() == words and example.view.timeline.topLevelItemCount() > 1
    press(example, "Report")
    assert [path.name for path in opened] == ["plan-1-report-1.html"]


def test_a_plan_is_opened_with_its_roads_at_the_bottom(panel, tmp_path, monkeypatch):
    subprocess.run([ENGINE, "demo", tmp_path, "--set", "search.iterations=50"], check=True, env={})
    plan = ogr.Open(str(tmp_path / "plan.gpkg"), 1)
    if plan.GetLayerByName("nearby_roads") is None:
        plan.CopyLayer(plan.GetLayerByName("drives"), "nearby_roads")
    del plan
    for name in ("roads.gpkg", "plan.gpkg"):
        monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_, name=name: (str(tmp_path / name), ""))
        click(panel.open_button)
    assert "roads.gpkg is not a result" in message()
    name, layers = group_layers()
    assert (name, list(layers)[-2:]) == ("Plan (hubs)", ["nearby roads", panel.view.result.rasters["cost"].name()])
    assert "80 of 80" in panel.view.words.toPlainText()
    QTest.qWait(200)
    assert iface.mapCanvas().extent().contains(layers["deliveries"].extent())


def export(panel, to, **options):
    click(panel.view.buttons["Export…"])
    dialog = QApplication.activeModalWidget()
    dialog.format.setCurrentIndex(dialog.format.findData(to))
    for name, value in options.items():
        dialog.fields[name].put(value)
    shot("export", dialog)
    offered = [dialog.format.itemData(at) for at in range(dialog.format.count())]
    dialog.accept()
    finish(panel)
    return offered


def test_exports_follow_the_schema_and_overwrite_nothing(example, tmp_path, opened):
    run(example)
    folder = tmp_path / "geodelivery"
    (folder / "plan-1-gpx-1.gpx").write_text("mine")
    assert {"html", "qgc", "gpx", "csv", "pages"} <= set(export(example, "gpx", autopilot="px4"))
    assert (folder / "plan-1-gpx-1.gpx").read_text() == "mine" and "<gpx" in (folder / "plan-1-gpx-2.gpx").read_text()
    export(example, "qgc", autopilot="ardupilot")
    assert list((folder / "plan-1-qgc-1").glob("*.plan")) and not opened
    export(example, "pages")
    assert (folder / "plan-1-pages-1/driver-truck-1.html").is_file()
    export(example, "html")
    assert opened == [folder / "plan-1-report-1.html"]


def test_an_exports_options_reach_the_engine_and_its_warnings_stay_in_view(example, tmp_path):
    from geodelivery_qgis.engine.program import Engine

    run(example)
    answer = json.dumps({"files": [], "notes": "Warning: sortie 3 passes <b>close to a zone."})
    (tmp_path / "engine").write_text(f"#!/bin/sh\necho \"$@\" > {tmp_path}/asked\necho '{answer}'\n")
    (tmp_path / "engine").chmod(0o755)
    example.worker.engine = Engine(tmp_path / "engine", example.page.schema)
    export(example, "qgc", autopilot="px4")
    assert {"--to=qgc", "--autopilot=px4"} <= set((tmp_path / "asked").read_text().split())
    assert "Warning: sortie 3 passes &lt;b&gt;close" in message()
    assert iface.messageBar().currentItem().duration() == 0


def open_tables():
    """The attribute tables on the screen, docked or in windows."""
    QTest.qWait(100)
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return [own for own in QApplication.allWidgets() if own.inherits("QgsAttributeTableDialog") and own.isVisible()]


def test_edit_keeps_to_one_table(example):
    def docks():
        return [dock for dock in iface.mainWindow().findChildren(QDockWidget) if dock.isVisible()]

    run(example)
    before = docks()
    press(example, "Edit")
    (first,) = open_tables()
    press(example, "Edit")
    assert open_tables() == [first]
    press(example, "Retime")
    assert (open_tables(), docks()) == ([], before)
    for _ in range(2):
        press(example, "Edit")
        (table,) = open_tables()
        assert table.objectName().endswith(example.view.result.layers["deliveries"].id())
        (table if table.isWindow() else table.parentWidget()).close()
        assert open_tables() == []
    press(example, "Edit")
    run(example)
    press(example, "Edit")
    (table,) = open_tables()
    assert table.objectName().endswith(example.view.result.layers["deliveries"].id())


def test_an_edit_takes_a_drop_down_and_one_click(example, tmp_path):
    example.page.settings.fields["truck.count"].put(2)
    deliveries = run(example)[1]["deliveries"]
    flown = next(deliveries.getFeatures("served_by = 'drone' and walk_m < 50"))
    press(example, "Edit")
    (table,) = open_tables()
    shot("edit", table.window())
    form = QgsAttributeForm(deliveries, flown, QgsAttributeEditorContext())
    boxes = {name: form.findChild(QComboBox, name) for name in ("served_by", "vehicle", "launched_from")}
    assert boxes["launched_from"].findText("Compañías") > 0
    boxes["served_by"].setCurrentText("truck")
    boxes["vehicle"].setCurrentText("truck-2")
    assert form.save()

    press(example, "Report")
    assert "Press Retime first" in message()
    press(example, "Check")
    assert "fails its check" in message()
    iface.messageBar().clearWidgets()
    press(example, "Retime")
    name, layers = group_layers()
    now = layers["deliveries"].getFeature(flown.id())
    assert (name, message()) == ("Retime 1 (hubs)", "")
    assert (now["id"], now["served_by"], now["vehicle"]) == (flown["id"], "truck", "truck-2")
    assert not deliveries.isEditable()
    assert_drawn_rightly(example.view.result)
    shot("map-retime")
    with closing(sqlite3.connect(tmp_path / "geodelivery/plan-1.gpkg")) as first:
        assert first.execute("SELECT served_by FROM deliveries WHERE fid = ?", (flown.id(),)).fetchone() == ("drone",)


def test_an_edit_that_is_refused_stays_to_be_corrected(example):
    deliveries = run(example)[1]["deliveries"]
    heavy = next(deliveries.getFeatures("weight_kg > 3"))
    deliveries.startEditing()
    deliveries.changeAttributeValue(heavy.id(), deliveries.fields().lookupField("launched_from"), "Depot")
    press(example, "Retime")
    assert f"'{heavy['id']}' cannot be flown" in message() and deliveries.isModified()
    deliveries.changeAttributeValue(heavy.id(), deliveries.fields().lookupField("launched_from"), NULL)
    deliveries.changeAttributeValue(heavy.id(), deliveries.fields().lookupField("served_by"), NULL)
    press(example, "Retime")
    assert column(group_layers()[1]["unserved, with reasons"], "id") == [heavy["id"]]


def test_many_unserved_orders_get_few_labels(example):
    rows = [(-71.34 + at % 12 * 0.012, -30.02 + at // 12 * 0.015, f"N{at}", 5) for at in range(120)]
    choose(example, "deliveries", scratch_points("Heavy", ["id:string", "weight_kg:double"], rows))
    example.page.settings.fields["truck.capacity_kg"].put(20)
    unserved = run(example)[1]["unserved, with reasons"]
    drawn_map()
    shot("unserved")
    labels = iface.mapCanvas().labelingResults().labelsWithinRect(iface.mapCanvas().extent())
    texts = [label.labelText for label in labels if label.layerID == unserved.id()]
    assert unserved.featureCount() > 100 and 0 < len(texts) <= 15 and set(texts) <= set(column(unserved, "id"))
    assert example.view.table.rowCount() == unserved.featureCount() and example.view.table.item(0, 1).text()


def test_help_shows_the_manual_and_follows_its_links(panel):
    click(panel.help_button)
    click(panel.help_button)
    (manual,) = [dialog for dialog in panel.findChildren(QDialog) if dialog.isVisible()]
    page = manual.findChild(QTextBrowser)
    assert "Load example" in page.toPlainText() and "**" not in page.toPlainText()
    shot("help", manual)
    page.anchorClicked.emit(QUrl("replan.md"))
    assert page.toPlainText().startswith("Planning again")
    manual.close()
