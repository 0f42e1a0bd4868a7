"""The manager's report of a plan and of a study, in a real browser."""

import re

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.export.text import summary_text
from tests.support.phones import PHONES, broken_words, shop_day
from tests.support.town import (
    DATA,
    EVIL,
    WIDTHS,
    awkward_plan,
    cli,
    on_extract,
    points,
    shared,
    show,
    town,
    town_files,
)
from tests.support.written_days import busy_day, flying_day, mapped, order, stop, street, van, written


@pytest.fixture(scope="module")
def plan():
    return town(start="2026-06-01T08:00+02:00").plan()


@pytest.fixture(scope="module")
def comparison():
    return town().compare()


def cards(page):
    return {
        card.locator("span").inner_text(): card.inner_text().replace("\N{NO-BREAK SPACE}", " ")
        for card in page.locator(".figures > div").all()
    }


@pytest.mark.parametrize("width", WIDTHS)
def test_the_report_opens_with_the_answer_beside_trucks_alone(page, plan, tmp_path, width):
    show(page, plan.export("html", tmp_path / "r.html")[0], width)
    ours, alone, shown = plan.to_dict(), town(mode="truck").plan().to_dict(), cards(page)
    assert f"{ours['cost']:.2f}" in shown["Cost"] and f"cheapest: {alone['cost']:.2f}" in shown["Cost"]
    assert f"{ours['co2_kg']:.1f} kg" in shown["CO₂"] and f"cheapest: {alone['co2_kg']:.1f} kg" in shown["CO₂"]
    hours = [summary_text.hours_and_minutes(own["makespan_s"]) for own in (ours, alone)]
    assert re.search(f"{hours[0]}\nTrucks alone at their quickest: {hours[1]}", shown["Time until all are back"])
    crews = [f"{ours['drones_used']} {what}" for what in ("drones", "pilots")]
    assert shown["Fleet"].split("\n")[1:] == ["1 truck", *crews, "Trucks alone: 1 truck"]
    box = page.locator(".figures").bounding_box()
    assert box["y"] + box["height"] < 850
    assert page.locator("h2").all_inner_texts()[0] == "Assumptions" and "0.35 a km" in page.inner_text("#assumptions")


@pytest.mark.parametrize("width", WIDTHS)
def test_the_map_has_roads_numbers_labels_a_true_scale_and_a_legend(page, plan, tmp_path, width):
    show(page, plan.export("html", tmp_path / "r.html")[0], width)
    assert page.locator("#nearby_roads path").bounding_box()["width"] > width / 3
    assert page.locator(".number text").all_text_contents() == [str(seq) for seq in plan.stops.seq[1:-1]]
    assert page.locator(".number:visible").count() >= 1
    assert {"D", "H", "R", "park", "jail"} <= set(page.locator(".label text").all_text_contents())
    drawn = set(page.eval_on_selector_all("#map > g", "all => all.map(layer => layer.id)")) - {"labels", "vehicles"}
    assert set(page.eval_on_selector_all("#key input", "all => all.map(box => box.dataset.layer)")) == drawn
    for entry in ("depot", "remote depot", "hub", "by truck", "by drone", "truck-1", "restricted zone"):
        assert entry in page.inner_text("#key")
    for _ in range(2):
        depot, remote = (page.locator(".site").nth(at).evaluate("mark => mark.getScreenCTM().e") for at in (0, 2))
        number, unit = page.inner_text("#scale").split()
        metres_a_pixel = float(number) * {"m": 1, "km": 1000}[unit] / page.locator("#scale").bounding_box()["width"]
        assert (remote - depot) * metres_a_pixel == pytest.approx(2000, rel=0.02)
        page.click("[data-zoom] >> nth=0")


def rows(page, table):
    return [row.locator("td").all_inner_texts() for row in page.locator(f"#{table} tbody tr").all()]


def test_a_trucks_day_is_driving_work_breaks_and_waiting(page, tmp_path):
    orders = [order("a", 1, earliest_s=1600), order("b", 2, service_s=180, earliest_s=3720)]
    truck = van(service_s=120, parking_s=60, reloads=True, reload_s=240, break_after_min=40, break_min=15)
    problem = street(orders, truck, start="2026-06-01T08:00:00Z")
    day = [
        stop(0, 0),
        stop(1, 100, 1720, a=1720),  # It parks for 1 min and waits for 24.
        stop(0, 1820, 2060, reload=True),
        stop(2, 2260, 3900, rest=(2320, 1400), b=3900),  # The break takes in 8 min 20 s of waiting.
        stop(0, 4100),
    ]
    show(page, mapped(problem, written(problem, van=day)).export("html", tmp_path / "r.html")[0], WIDTHS[0])
    assert page.locator("#trucks th").all_inner_texts()[4:] == ["Driving", "Work at stops", "Breaks", "Waiting"]
    assert rows(page, "trucks") == [["van", "08:00\u201309:08", "2", "6.0 km", "10 min", "11 min", "15 min", "32 min"]]
    assert rows(page, "arrivals") == [
        ["a", "van", "from 08:26:40", "08:01", "08:28"],
        ["b", "van", "from 09:02", "08:37", "09:05"],
    ]


def test_each_truck_and_each_drone_has_its_row(page, tmp_path):
    show(page, busy_day(lorry=EVIL).export("html", tmp_path / "r.html")[0], WIDTHS[0])
    assert [(row[0], row[2], row[-1]) for row in rows(page, "trucks")] == [("van", "4", "0 min"), (EVIL, "1", "0 min")]
    assert page.locator("#drones, img").count() == 0
    show(page, flying_day().export("html", tmp_path / "r.html")[0], WIDTHS[0])
    assert rows(page, "drones") == [
        ["van/1", "08:00\u201308:06", "2", "2", "8.0 km", "4 min", "0 min", "1 min"],
        ["van/2", "08:01\u201308:03", "1", "1", "4.0 km", "2 min", "0 min", "0 min"],
    ]
    assert rows(page, "arrivals") == [
        ["x", "van/1", "08:01", "08:01"],
        ["y", "van/2", "08:02", "08:02"],
        ["a", "van", "08:02", "08:04"],
        ["z", "van/1", "08:04", "08:04"],
    ]


@pytest.mark.parametrize("mode", ["truck", "hubs", "tandem", "mothership", "dispatch"])
def test_each_mode_lists_all_its_vehicles_and_served_orders(page, comparison, tmp_path, mode):
    plan = comparison.plans[mode]
    show(page, plan.export("html", tmp_path / "r.html")[0], WIDTHS[1])
    vehicles = rows(page, "trucks") + rows(page, "drones")
    assert {row[0] for row in vehicles} == {*plan.stops.vehicle, *plan.flights.vehicle}
    assert sum(int(row[2]) for row in vehicles) == plan.to_dict()["served"]
    arrivals = rows(page, "arrivals")
    assert sorted(row[0] for row in arrivals) == sorted(plan.deliveries.dropna(subset="served_by").id)
    assert all(arrives <= done for *_, arrives, done in arrivals)


@pytest.mark.parametrize("width", PHONES)
def test_no_id_and_no_time_breaks_on_a_phone(page, tmp_path, width):
    for plan in shop_day():
        show(page, plan.export("html", tmp_path / "r.html")[0], width)
        assert "ORD-2026-06-01-000106" in page.inner_text("#unserved") and broken_words(page) == []
        assert "Smith-Jones Ltd, 7 Station Road, LE15 6QT, Oakham" in page.inner_text("#arrivals")
    assert page.locator("#changes").count() == 1


def test_a_users_column_called_event_cancels_nothing(page, tmp_path):
    plan = town(mode="truck", deliveries=points([(2000, 0), (4500, 4500)], id=["a", "b"], event="cancelled")).plan()
    show(page, plan.export("html", tmp_path / "r.html")[0], WIDTHS[0])
    assert page.locator("#deliveries .unserved").count() == 1


def test_a_plan_keeps_the_major_roads_in_view_and_the_minor_ones_near_it():
    plan = on_extract(shared("geodata/osm/rutland-latest.osm.pbf"), 6, mode="truck").plan()
    roads = plan.layers["nearby_roads"].set_index("road_class").geometry
    routes = plan.drives.union_all()
    assert roads.union_all().buffer(10).intersection(routes).length > 0.95 * routes.length
    near = routes.buffer(1500)
    minor, major = (near.intersection(roads[name]).length / roads[name].length for name in ("minor", "major"))
    assert minor > 0.9 and major < 0.7


@pytest.mark.parametrize("width", WIDTHS)
def test_a_comparison_leads_with_those_that_serve_the_most(page, comparison, tmp_path, width):
    show(page, comparison.export("html", tmp_path / "c.html")[0], width)
    served = comparison.runs.set_index("run").served
    assert served["dispatch"] < 7 == served["hubs"] and comparison.runs.set_index("run").cost.idxmin() == "dispatch"
    assert page.locator("#runs tbody th").all_inner_texts() == ["tandem", "hubs", "truck", "mothership", "dispatch"]
    assert page.locator("#runs thead th").all_text_contents()[1:5] == ["Served", "Fleet", "Cost", "Time"]
    answer = page.inner_text(".answer")
    assert "dispatch are for fewer" in answer and "dispatch is" not in answer
    assert "to what you own. (In hubs.)" in page.inner_text("body")


def test_tables_of_runs_lead_with_served_vehicles_cost_and_hours(comparison):
    leads = ["served", "trucks_used", "drones_used", "cost", "hours"]
    sweep = town().sweep({"truck.drones": [1, 2]})
    for study, names in ((comparison, ["run", "mode"]), (sweep, ["run", "truck.drones"])):
        assert list(study.runs)[:7] == names + leads
        header, first = str(study).splitlines()[-len(study.runs) - 1 :][:2]
        assert header.split()[:7] == names + leads and first.split()[2].isdigit()
        assert study.runs.hours.tolist() == pytest.approx(study.runs.makespan_s / 3600)


def test_a_saved_study_has_a_report_and_no_other_export(tmp_path):
    study = tmp_path / "modes.gpkg"
    assert cli("compare", town_files(tmp_path), "-o", study).returncode == 0
    assert cli("export", study, "--to", "html", "-o", tmp_path / "r.html").returncode == 0
    assert "The most served is 7 of 7" in (tmp_path / "r.html").read_text(encoding="utf-8")
    refused = cli("export", study, "--to", "gpx", "-o", tmp_path / "r.gpx")
    assert refused.returncode == 2 and "only a report" in refused.stderr


def test_assumptions_are_those_of_the_users_own_trucks_and_of_all_runs(tmp_path):
    def text(result):
        return result.export("html", tmp_path / "r.html")[0].read_text(encoding="utf-8")

    project = town(trucks=pd.DataFrame({"id": ["van"], "cost_per_km": [1.7]}))
    assert "1.7 a km" in text(project.plan()) and "round defaults" not in text(project.plan())
    varied = text(project.sweep({"drone.payload_kg": [1, 2]}))
    assert "<dt>van</dt>" in varied and "It lifts" not in varied
    assert "round defaults" in text(town().plan())
    assert "Best remote depots: H." in text(town().sweep(choose=1, candidates=["H"]))


def test_a_drive_of_no_length_has_its_place_on_the_map():
    orders = points([(2500, 30), (2500, -30)], id=["north", "south"])
    plan = town(mode="truck", deliveries=orders).plan()
    assert plan.drives.length.min() == 0 and len(plan.layers["nearby_roads"])


def test_a_first_release_plan_says_what_it_did_not_save(page, tmp_path):
    show(page, gd.read_plan(DATA / "format-1.gpkg").export("html", tmp_path / "r.html")[0], WIDTHS[1])
    assert "not saved in this plan" in cards(page)["CO₂"] and "Trucks alone: 84.88" in cards(page)["Cost"]


def test_the_report_works_offline_in_a_browser(page, tmp_path):
    plan = awkward_plan()
    (path,) = plan.export("html", tmp_path / "report.html")
    with page.context.browser.new_page() as page:
        events, tiles = [], []
        page.route("https://**", lambda route: (tiles.append(route.request.url), route.abort()))
        for name in ("pageerror", "dialog", "console"):
            page.on(name, events.append)
        page.goto(path.as_uri())
        assert (
            "6 of 7" in page.inner_text(".figures")
            and EVIL in page.inner_text("#unserved")
            and "</script>" in page.inner_text("#unserved")
        )
        assert page.locator("img").count() == 0 and page.locator("#flights path").count() == len(plan.flights)
        assert (
            page.locator("#timeline g").count()
            == 1 + plan.flights.vehicle.nunique()
            == 1 + page.locator("#batteries path").count()
        )

        def view():
            return [float(number) for number in page.get_attribute("#map", "viewBox").split()]

        whole = view()
        page.click("[data-zoom] >> nth=0")
        zoomed = view()
        page.drag_and_drop("#map", "#map", source_position={"x": 300, "y": 300}, target_position={"x": 200, "y": 300})
        assert zoomed[2] < whole[2] and view()[0] > zoomed[0]
        page.fill("#time", "200")
        assert page.inner_text("#clock") == "08:03" and page.locator("#vehicles path").count() >= 1
        page.click("#timeline g >> nth=0")
        assert page.locator("#flights .dim").count() == len(plan.flights) and page.locator("#drives .dim").count() == 0
        page.uncheck("[data-layer=flights]")
        assert page.is_hidden("#flights") and (events, tiles) == ([], [])
        page.check("[data-layer=tiles]")
        links = page.eval_on_selector_all("#tiles image", "all => all.map(tile => tile.href.baseVal)")
        zoom, column, row = np.array([link.removesuffix(".png").split("/")[-3:] for link in links], float).mean(axis=0)
        lon, lat = (
            (column + 0.5) / 2**zoom * 360 - 180,
            np.degrees(np.arctan(np.sinh(np.pi * (1 - (row + 0.5) / 2 ** (zoom - 1))))),
        )
        assert (lon, lat) == pytest.approx((15.06, 49.68), abs=0.05)


def test_many_conflicts_are_one_shape_with_the_same_spots(page, tmp_path, monkeypatch):
    plan = town().plan()

    def shapes():
        show(page, plan.export("html", tmp_path / "r.html")[0], WIDTHS[0])
        return page.locator("#conflicts path").evaluate_all("(paths) => paths.map((path) => path.getAttribute('d'))")

    one_by_one = shapes()
    monkeypatch.setattr("geodelivery.export.report.svg_map._MOST_CONFLICTS", 1)
    assert len(one_by_one) > 1 and shapes() == ["".join(dict.fromkeys(one_by_one))]


def test_a_crowded_report_draws_the_same_bars_as_few_shapes_and_numbers_no_stop(page, plan, tmp_path, monkeypatch):
    def extents():
        show(page, plan.export("html", tmp_path / "r.html")[0], WIDTHS[0])
        return page.evaluate(
            """() => [...document.querySelectorAll("#timeline g")].flatMap((row) => {
                const boxes = [...row.children].slice(2).map((bar) => bar.getBBox());
                return [Math.min(...boxes.map((box) => box.x)), Math.max(...boxes.map((box) => box.x + box.width))];
            })"""
        )

    one_by_one = extents()
    monkeypatch.setattr("geodelivery.export.report.timeline._MOST_BARS", 2)
    monkeypatch.setattr("geodelivery.export.maps.palette.MOST_NUMBERED_STOPS", 1)
    assert extents() == pytest.approx(one_by_one, abs=0.01)
    assert page.locator("#timeline path").count() and not page.locator(".number, [data-layer=stops]").count()
