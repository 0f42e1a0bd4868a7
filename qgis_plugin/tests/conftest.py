import faulthandler
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProject,
    QgsSettings,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget

pytest.register_assert_rewrite("maps")

ROOT = Path(__file__).resolve().parents[2]
ENGINE = Path(os.environ["TEST_ENGINE"])
NAME = "geodelivery_qgis"
os.environ["GEODELIVERY_OFFLINE"] = "1"


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "Timed out"
        QgsApplication.processEvents()
        time.sleep(0.005)


def finish(panel):
    wait_for(lambda: panel.worker.job is None)


def message():
    item = qgis.utils.iface.messageBar().currentItem()
    return item.text() if item else ""


def engine_processes():
    """The ids of QGIS's children that run the engine."""
    children = [pid for path in Path("/proc/self/task").glob("*/children") for pid in path.read_text().split()]
    return [int(pid) for pid in children if b"geodelivery" in Path(f"/proc/{pid}/cmdline").read_bytes()]


def run(panel):
    """Press Run, and return the name and the layers of the top group."""
    panel.run_button.click()
    finish(panel)
    return group_layers()


def run_task(panel, task, warning=""):
    """Run a task that must go well, and return its result."""
    panel.page.task.setCurrentIndex(panel.page.task.findData(task))
    run(panel)
    assert warning in message() if warning else message() == ""
    return panel.view.result


def column(layer, name):
    return [feature[name] for feature in layer.getFeatures()]


def scratch_points(name, fields, rows, crs="EPSG:3857"):
    layer = QgsVectorLayer(f"Point?crs={crs}&" + "&".join(f"field={field}" for field in fields), name, "memory")
    layer.dataProvider().addFeatures([point_feature(layer, *row) for row in rows])
    return QgsProject.instance().addMapLayer(layer)


def point_feature(layer, lon, lat, *values):
    feature = QgsFeature(layer.fields())
    to_layer = QgsCoordinateTransform(QgsCoordinateReferenceSystem("EPSG:4326"), layer.crs(), QgsProject.instance())
    feature.setGeometry(QgsGeometry.fromPointXY(to_layer.transform(QgsPointXY(lon, lat))))
    feature.setAttributes(list(values))
    return feature


def choose(panel, role, layer):
    picker = panel.page.data.pickers[role][0]
    picker.choice.activated.emit(picker.choice.findText(layer.name()))
    return picker


def click(button):
    """A real click, which a hidden or disabled button would not get."""
    assert button.isVisible() and button.isEnabled()
    QTest.mouseClick(button, Qt.MouseButton.LeftButton)


def press(panel, name):
    click(panel.view.buttons[name])
    finish(panel)


def lay_out(panel):
    """Press Print layout, and close the designer that opens."""
    press(panel, "Print layout")
    (designer,) = qgis.utils.iface.openLayoutDesigners()
    layout = QgsProject.instance().layoutManager().layoutByName(designer.masterLayout().name())
    designer.close()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return layout


def group_layers(at=0):
    group = QgsProject.instance().layerTreeRoot().children()[at]
    return group.name(), {node.name(): node.layer() for node in group.findLayers()}


def shot(name, widget=None):
    """Keep a picture for a person to look at, if PICTURES names a folder."""
    if "PICTURES" in os.environ:
        QTest.qWait(1200)
        (widget or qgis.utils.iface.mainWindow()).grab().save(f"{os.environ['PICTURES']}/{name}.png")


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol():
    """End QGIS when a test hangs, as behind a dialog, and say where."""
    faulthandler.dump_traceback_later(int(os.environ.get("TEST_SECONDS", 400)), exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture(scope="session")
def plugin():
    import pyplugin_installer

    def fail(kind, error, *_, **__):
        raise error

    qgis.utils.showException = fail  # Its dialog would wait for ever.
    pyplugin_installer.instance().installFromZipFile(str(ROOT / "dist" / f"{NAME}.zip"))
    window = qgis.utils.iface.mainWindow()
    window.setGeometry(0, 0, 1500, 940)
    window.findChild(QDockWidget, "Browser").hide()
    window.resizeDocks([window.findChild(QDockWidget, "Layers")], [220], Qt.Orientation.Horizontal)
    assert QgsApplication.qgisSettingsDirPath() in sys.modules[NAME].__file__
    return qgis.utils.plugins[NAME]


@pytest.fixture
def panel(plugin, tmp_path, monkeypatch):
    """The panel of an empty QGIS project. An exception in any slot fails the test."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error.with_traceback(trace)))
    QgsSettings().setValue("geodelivery/engine", str(ENGINE))
    QgsProject.instance().clear()
    QgsProject.instance().setPresetHomePath(str(tmp_path))
    qgis.utils.iface.messageBar().clearWidgets()
    plugin.panel.worker.engine = None
    yield plugin.panel
    plugin.panel.worker.cancel()
    plugin.panel.worker.cancel()
    finish(plugin.panel)
    for layer in QgsProject.instance().mapLayers().values():
        if layer.isEditable():
            layer.rollBack()
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if errors:
        raise errors[0]


@pytest.fixture
def opened(monkeypatch):
    """The files that were handed to the desktop, which starts no browser."""
    paths = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: paths.append(Path(url.toLocalFile())))
    return paths


@pytest.fixture
def example(panel):
    panel.example_button.click()
    finish(panel)
    QTest.qWait(50)
    assert message() == ""
    panel.page.settings.fields["search.iterations"].put(300)
    return panel


@pytest.fixture
def demo(panel, tmp_path):
    subprocess.run([ENGINE, "demo", tmp_path, "--no-plan"], check=True, env={})
    return {"PROJECT": str(tmp_path / "project.toml"), "LOAD": False}
