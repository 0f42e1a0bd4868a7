"""Print a layout, and look at its page."""

import itertools
import os
from xml.etree import ElementTree

from qgis.core import QgsLayoutExporter, QgsProject, QgsRenderContext


def printed(layout, name):
    """Every text on the page, as it is drawn."""
    exporter, path = QgsLayoutExporter(layout), f"{QgsProject.instance().homePath()}/page.svg"
    settings = QgsLayoutExporter.SvgExportSettings()
    settings.textRenderFormat = QgsRenderContext.TextFormatAlwaysText
    settings.dpi = 96
    assert exporter.exportToSvg(path, settings) == QgsLayoutExporter.ExportResult.Success
    if "PICTURES" in os.environ:
        exporter.renderPageToImage(0, dpi=130).save(f"{os.environ['PICTURES']}/layout-{name}.png")
    texts = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return " ".join(" ".join("".join(text.itertext()) for text in texts).split())


def assert_fits_the_page(layout):
    items = [layout.itemById(name).sceneBoundingRect() for name in ("title", "map", "scale", "legend", "credits")]
    assert all(layout.pageCollection().page(0).rect().contains(box) for box in items)
    assert not any(one.intersects(other) for one, other in itertools.combinations(items, 2))
