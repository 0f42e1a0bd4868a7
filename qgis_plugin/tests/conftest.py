import os
import sys
import time
from pathlib import Path

import pytest
import qgis.utils
from qgis.core import QgsApplication, QgsProject, QgsSettings
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtTest import QTest

ROOT = Path(__file__).resolve().parents[2]
ENGINE = Path(os.environ["TEST_ENGINE"])
NAME = "geodelivery_qgis"


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "Timed out"
        QgsApplication.processEvents()
        time.sleep(0.005)


def finish(panel):
    wait_for(lambda: panel.job is None)


def message():
    item = qgis.utils.iface.messageBar().currentItem()
    return item.text() if item else ""


def engine_processes():
    """The ids of QGIS's children that run the engine."""
    children = [pid for path in Path("/proc/self/task").glob("*/children") for pid in path.read_text().split()]
    return [int(pid) for pid in children if b"geodelivery" in Path(f"/proc/{pid}/cmdline").read_bytes()]


@pytest.fixture(scope="session")
def plugin():
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(str(ROOT / "dist" / f"{NAME}.zip"))
    assert QgsApplication.qgisSettingsDirPath() in sys.modules[NAME].__file__
    return qgis.utils.plugins[NAME]


@pytest.fixture
def panel(plugin, tmp_path, monkeypatch):
    """The panel of an empty QGIS project. An exception in any slot fails the test."""
    errors = []
    monkeypatch.setattr(sys, "excepthook", lambda kind, error, trace: errors.append(error))
    QgsSettings().setValue("geodelivery/engine", str(ENGINE))
    QgsProject.instance().clear()
    QgsProject.instance().setPresetHomePath(str(tmp_path))
    qgis.utils.iface.messageBar().clearWidgets()
    plugin.panel.engine = None
    yield plugin.panel
    plugin.panel.cancel()
    finish(plugin.panel)
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    if errors:
        raise errors[0]


@pytest.fixture
def example(panel):
    panel.example_button.click()
    finish(panel)
    QTest.qWait(50)
    assert message() == ""
    panel.page.settings.fields["search.iterations"].put(300)
    return panel
