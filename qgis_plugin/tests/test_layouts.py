"""The print layout of a result."""

import pytest
from conftest import choose, lay_out, message, press, run_task, scratch_points
from layouts import assert_fits_the_page, printed
from qgis.core import QgsProject


@pytest.mark.parametrize(
    ("task", "in_legend", "not_in_legend"),
    [
        ("plan", "truck-1", "Footprints"),
        ("reach", "5 min by drone", "by truck"),
        ("surface", "restricted", "People"),
        ("corridors", "Detour", "Deliveries"),
    ],
)
def test_one_click_makes_a_page(example, task, in_legend, not_in_legend):
    result = run_task(example, task)
    layout = lay_out(example)
    text = printed(layout, task)
    assert in_legend in text and not_in_legend not in text and "Band 1" not in text
    assert "© OpenStreetMap contributors" in text and "AequilibraE" in text and " km" in text
    assert_fits_the_page(layout)
    view = layout.itemById("map")
    assert view.extent().contains(result.extent())
    assert [layer.name() for layer in view.layers()][-1] == "roads"
    assert lay_out(example).name() == f"{layout.name()} (2)"


@pytest.mark.parametrize("is_wide", [False, True])
def test_users_text_stays_text_and_a_long_legend_fits(example, is_wide):
    names = ["[% 6*7 %]", "$CURRENT_DATE", *(f"S{at}" for at in range(40))]
    rows = [
        (-71.3 + at % 6 * (0.03 if is_wide else 0.002), -29.98 + at // 6 * 0.004, name, "depot")
        for at, name in enumerate(names)
    ]
    choose(example, "sites", scratch_points("Bases", ["id:string", "kind:string"], rows))
    example.page.data.pickers["population"][0].options["credit"].setText("<b>[% 5*5 %] $CURRENT_DATE(yyyy)")
    for role in ("roads", "deliveries", "zones", "weather"):
        example.page.data.pickers[role][0].choice.activated.emit(0)
    example.page.settings.fields["drone.endurance_min"].put(6)
    result, root = run_task(example, "reach"), QgsProject.instance().layerTreeRoot()
    areas = result.layers["service_areas_by_drone"]
    areas.setName("Areas [% 3*3 %]")
    result.rasters["nearest"].setName("Sites [% 4*4 %]")
    for layer in (areas, result.rasters["nearest"]):
        root.findLayer(layer).setItemVisibilityChecked(True)
    layout = lay_out(example)
    text = printed(layout, f"long-{is_wide}")
    for own in ("[% 6*7 %], by drone", "$CURRENT_DATE, by drone", "<b>[% 5*5 %] $CURRENT_DATE(yyyy)", "[% 3*3 %]"):
        assert own in text
    assert text.count("[% 6*7 %]") >= 2 and "Sites [% 4*4 %]" in text
    assert "'" not in text.replace("drones' reach", "") and " of 42)" in text
    page = layout.pageCollection().page(0).rect()
    assert (page.width() > page.height()) == is_wide
    assert_fits_the_page(layout)

    for node in root.children()[0].children():
        node.setItemVisibilityChecked(False)
    press(example, "Print layout")
    assert "None of the result's layers is switched on" in message()


def test_a_thresholds_page_has_its_own_figures_and_the_sources_credits(example):
    for key, value in {"search.iterations": 50, "robust.scenarios": 2, "robust.fresh_scenarios": 2}.items():
        example.page.settings.fields[key].put(value)
    example.page.settings.fields["robust.thresholds"].put([0.3, 0.7])
    root = QgsProject.instance().layerTreeRoot()
    zones = example.page.data.pickers["zones"][0].layer
    about = zones.metadata()
    about.setRights(["© The aviation authority"])
    zones.setMetadata(about)
    result = run_task(example, "robust")
    for node in root.children()[1:]:
        node.setItemVisibilityChecked(False)
    root.findGroup("threshold 30%").setItemVisibilityChecked(True)
    text = printed(lay_out(example), "threshold")
    (row,) = result.layers["thresholds"].getFeatures("threshold = 0.3 and plan = 'robust'")
    assert "up to 30%" in text and f"{row['mean_cost']:,.2f}" in text and f"{result.summary['cost']:,.2f}" not in text
    assert text.count("© OpenStreetMap contributors") == text.count("© The aviation authority") == 1
