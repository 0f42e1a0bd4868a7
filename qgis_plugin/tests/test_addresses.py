"""From the map's extent and a sheet of addresses to a plan, and a corrected position kept for the next."""

import json
import subprocess

import pytest
from conftest import ENGINE, ROOT, choose, click, column, finish, message, press, run, shot
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
)

DEGREES = QgsCoordinateReferenceSystem("EPSG:4326")
ORDERS = 'id,address\na,"Tikankatu 11, Kotka"\nb,Kangaskatu 12\nc,Kortetie 77\nd,Olematontie 5\n'
DOOR = QgsPointXY(26.9502, 60.5302)


@pytest.fixture
def services(tmp_path, monkeypatch):
    command = [ENGINE.with_name("python"), ROOT / "tests/support/services.py"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env={}) as server:
        for name, value in json.loads(server.stdout.readline()).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("GEODELIVERY_OFFLINE")
        yield


def test_from_the_extent_and_addresses_to_a_plan_and_a_kept_position(services, panel, tmp_path):
    project = QgsProject.instance()
    (tmp_path / "orders.csv").write_text(ORDERS)
    orders = project.addMapLayer(QgsVectorLayer(str(tmp_path / "orders.csv"), "orders", "ogr"))
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:3857"))
    to_map = QgsCoordinateTransform(DEGREES, project.crs(), project)
    panel.canvas.setExtent(to_map.transformBoundingBox(QgsRectangle(26.938, 60.525, 26.962, 60.535)))
    panel.tabs.setCurrentIndex(0)
    click(panel.page.extent_button)
    finish(panel)
    chosen = {role: own[0].choice.currentText() for role, own in panel.page.data.pickers.items()}
    assert chosen["terrain"] == "Download from Copernicus DEM" and chosen["weather"] == "Download from ECMWF"
    assert chosen["sites"] == "sites" and chosen["area"].startswith("Extent 26.9")
    assert panel.page.settings.values()["start"] == "08:00:00" and "Choose your orders" in message()
    shot("addresses-set-up")

    choose(panel, "deliveries", orders)
    panel.page.settings.fields["search.iterations"].put(100)
    run(panel)
    layers = panel.view.result.layers
    assert column(layers["deliveries"], "located")[:3] == ["house", "house", "street"]
    assert column(layers["unserved"], "id") == ["d"] and column(layers["spots"], "id") == ["a", "b"]
    assert project.layerTreeRoot().findLayer(layers["geocoded"]).isVisible()
    shot("addresses-plan")

    press(panel, "Keep positions")
    assert "has no correction" in message()
    geocoded = layers["geocoded"]
    geocoded.startEditing()
    door = QgsCoordinateTransform(DEGREES, geocoded.crs(), project).transform(DOOR)
    geocoded.changeGeometry(next(geocoded.getFeatures("\"id\" = 'd'")).id(), QgsGeometry.fromPointXY(door))
    press(panel, "Keep positions")
    run(panel)
    *_, corrected = panel.view.result.layers["deliveries"].getFeatures()
    assert corrected["located"] == "house" and corrected.geometry().asPoint().distance(door) < 0.1
    assert panel.view.result.summary["unlocated"] == 0


def test_an_empty_map_has_no_extent(panel):
    panel.tabs.setCurrentIndex(0)
    panel.canvas.setDestinationCrs(QgsCoordinateReferenceSystem())
    click(panel.page.extent_button)
    assert "shows no place" in message() and panel.worker.job is None
