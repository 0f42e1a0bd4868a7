"""QGIS runs this at its start for `city.py`. It opens a plan as the panel does, and times that until it is drawn."""

import os
import time
from pathlib import Path

from geodelivery_qgis.results.layer_tree import add_group
from geodelivery_qgis.results.reading import read_result
from qgis.core import QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QTimer
from qgis.utils import iface


def open_plan() -> None:
    canvas = iface.mapCanvas()
    began = time.perf_counter()
    result = read_result(Path(os.environ["PLAN"]))
    add_group(result)
    deliveries = result.layers["deliveries"]
    QgsProject.instance().setCrs(deliveries.crs())
    QCoreApplication.processEvents()
    canvas.setExtent(deliveries.extent())

    def done() -> None:
        if canvas.layers() and not canvas.isDrawing():
            print(f"QGIS opens and draws it in {time.perf_counter() - began:.1f} s.", flush=True)
            iface.mainWindow().grab().save("city-qgis.png")
            os._exit(0)

    canvas.mapCanvasRefreshed.connect(lambda: QTimer.singleShot(100, done))
    canvas.refresh()


iface.mainWindow().resize(1500, 940)
QTimer.singleShot(1000, open_plan)
