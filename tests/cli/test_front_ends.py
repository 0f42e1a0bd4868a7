"""What the engine offers to the QGIS plugin, tested without QGIS."""

from xml.etree import ElementTree

import pandas as pd
import pytest

from geodelivery.cli.progress_and_stop import reporter
from geodelivery.export.maps.qgis_styles import style_of


def test_a_file_interrupts_the_search_once_and_never_the_writing(tmp_path, monkeypatch):
    request = tmp_path / "interrupt"
    monkeypatch.setenv("GEODELIVERY_INTERRUPT_FILE", str(request))
    interrupted = []
    with reporter("none") as progress:
        for stage in ("Reading", "Checking", "Writing", "Search", "Polishing"):
            try:
                progress(stage, 0.0)
            except KeyboardInterrupt:
                interrupted.append(stage)
            request.touch()
    assert interrupted == ["Search"]


@pytest.mark.parametrize("kind", ["major", "minor"])
def test_nearby_roads_are_a_light_grey(kind):
    style = ElementTree.fromstring(style_of("nearby_roads", pd.DataFrame({"road_class": [kind]}), None))
    (rule,) = [rule for rule in style.iter("rule") if rule.get("filter") == f"\"road_class\" = '{kind}'"]
    colour = style.find(f".//symbol[@name='{rule.get('symbol')}']//Option[@name='line_color']").get("value")
    red, green, blue, _ = map(int, colour.split(","))
    assert red == green == blue > 170
