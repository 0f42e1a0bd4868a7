"""The layers and exports of a day with unlike trucks, reloads, breaks and pickups."""

import json
import math
from xml.etree import ElementTree

import pytest

import geodelivery as gd
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.export.maps import palette
from geodelivery.export.maps.qgis_styles import style_of
from tests.support.town import DATA, rows_of, shared
from tests.support.written_days import busy_day, flying_day, mapped, order, stop, street, van, written

EVIL = "_<img src=x onerror=alert({{7*7}})>/$\\x$'\""


@pytest.fixture(scope="module")
def plan():
    return busy_day()


def faults(plan, **layers):
    return "\n".join(map(str, check_layers(dict(plan.layers) | layers)))


def test_stops_say_what_is_done_and_what_is_aboard(plan):
    assert plan.stops[["action", "delivered", "collected", "load_kg"]].values.tolist() == [
        ["start", 0, 0, 8],
        ["deliver 1", 1, 0, 0],
        ["collect 1", 0, 1, 6],
        ["reload, break", 0, 0, 10],
        ["deliver 1", 1, 0, 9],
        ["deliver 1, collect 1", 1, 1, 3],
        ["end", 0, 0, 3],
        ["start", 0, 0, 50],
        ["deliver 1, end", 1, 0, 0],
    ]
    rest = plan.stops.iloc[3]
    assert (rest.reload, rest.break_start_time, rest.break_s) == (True, "2026-06-01T08:08:40+02:00", 300)
    assert plan.deliveries.needs[0] == "cold; lift"
    assert "The cost includes 40.00 in penalties" in str(plan)


def test_a_hand_over_of_no_time_belongs_to_the_stop_that_it_names():
    problem = street([order("a", 1), order("b", 1)], van(service_s=0))
    stops = [stop(0, 0), stop(1, 100, a=100), stop(1, 100, 200, b=200), stop(0, 300)]
    plan = mapped(problem, written(problem, van=stops))
    assert plan.stops.delivered.tolist() == [0, 1, 1, 0]
    assert faults(plan) == ""


@pytest.mark.parametrize(
    ("start", "last", "seconds", "words"),
    [
        ("2026-06-01T08:00", (9000, 12030), "0-3600; 9000-12030", "08:00-09:00; 10:30-11:20:30"),
        ("2026-06-01T08:00", (9000.25, math.inf), "0-3600; 9000.25-", "08:00-09:00; from 10:30"),
        (
            "2026-06-01T22:00+02:00",
            (9000, 12000),
            "0-3600; 9000-12000",
            "2026-06-01 22:00 - 2026-06-01 23:00; 2026-06-02 00:30 - 2026-06-02 01:20",
        ),
        (None, (9000, math.inf), "0-3600; 9000-", "0-3600; 9000-"),
    ],
)
def test_several_windows_are_written_exactly_and_for_people(start, last, seconds, words):
    problem = street([order("a", 1, windows=((0, 3600), last)), order("b", 2, latest_s=900)], van(), start=start)
    plan = mapped(problem, written(problem, van=[stop(0, 0), stop(1, 100, 160, a=160), stop(0, 260)]))
    assert plan.deliveries[["windows_s", "window"]].values.tolist() == [[seconds, words], [None, None]]
    assert faults(plan) == ""
    assert "window" in faults(plan, deliveries=plan.deliveries.assign(window=[words.replace("30", "31") + "1", None]))
    assert "do not span" in faults(plan, deliveries=plan.deliveries.assign(latest_s=[99999, 900]))


@pytest.mark.parametrize(
    ("at", "change", "words"),
    [
        (0, {"skills": []}, "lacks its skills"),
        (0, {"type": {"capacity_m3": 1}}, "loads 1.50 m3"),
        (0, {"type": {"speed_kmh": 18}}, "Drive 1 of van takes 100.0 s, but needs 200.0 s"),
        (0, {"type": {"stops": ["nowhere"]}}, "names nowhere, which is in no layer"),
        (1, {"type": {"cost_per_km": 2}}, "summary: cost is"),
        (1, {"type": {"parking_s": 31}}, "of parking at stop 1, which takes 31 s"),
        (1, {"id": "other"}, "vehicle is none of the plan's trucks"),
        (1, {"depot": 9}, "the depot or the end of lorry is in no layer"),
        (1, {"depot": "E"}, "cannot be read"),
    ],
)
def test_a_saved_plan_is_held_against_each_trucks_own_figures(plan, at, change, words):
    trucks = json.loads(plan.summary.trucks[0])
    trucks[at] |= change | {"type": trucks[at]["type"] | change.get("type", {})}
    assert words in faults(plan, summary=plan.summary.assign(trucks=json.dumps(trucks)))


def test_a_first_release_plan_keeps_the_users_columns_of_our_later_names(tmp_path):
    old = gd.read_plan(DATA / "format-1.gpkg")
    own = {"priority": "A", "needs": "a ladder", "window": "the left one", "penalty": 5, "pickup_kg": "n/a"}
    plan = gd.GeoPlan({**old.layers, "deliveries": old.deliveries.assign(**own), "stops": old.stops.assign(reload="x")})
    assert gd.check_plan(plan) == []
    rows = [row for path in plan.export("csv", tmp_path) for row in rows_of(path) if row["delivery"]]
    assert {(row["needs"], row["penalty"]) for row in rows} == {("a ladder", "5")}
    assert "collect" not in {row["task"] for row in rows}
    assert palette.RELOAD not in plan.export("html", tmp_path / "r.html")[0].read_text(encoding="utf-8")


def test_a_first_release_plan_may_count_a_truck_that_never_moved():
    plan = gd.read_plan(shared("released/5a0c41d/plans/mothership.gpkg"))
    assert (plan.stops.place_no.nunique(), plan.to_dict()["trucks_used"], gd.check_plan(plan)) == (1, 1, [])


def test_a_later_plan_needs_its_later_columns(plan, tmp_path):
    gd.GeoPlan({**plan.layers, "stops": plan.stops.drop(columns="reload")}).to_file(tmp_path / "plan.gpkg")
    with pytest.raises(gd.InputError, match="lacks the columns reload"):
        gd.read_plan(tmp_path / "plan.gpkg")


def test_the_run_sheet_lists_reloads_breaks_and_pickups(plan, tmp_path):
    plan.export("csv", tmp_path)
    rows = rows_of(tmp_path / "driver-van.csv")
    assert [(row["task"], row["delivery"], row["trip"]) for row in rows] == [
        ("stop 0: start", "", "1"),
        ("stop 1: deliver 1", "", "1"),
        ("hand over", "a", "1"),
        ("stop 2: collect 1", "", "1"),
        ("collect", "back", "1"),
        ("stop 3: reload, break", "", "2"),
        ("break until 08:13", "", ""),
        ("stop 4: deliver 1", "", "2"),
        ("hand over", "here", "2"),
        ("stop 5: deliver 1, collect 1", "", "2"),
        ("hand over", "swap", "2"),
        ("collect", "swap", "2"),
        ("stop 6: end", "", "2"),
    ]
    assert (rows[2]["needs"], rows[4]["pickup_kg"], rows[5]["load_kg"]) == ("cold; lift", "6.0", "10.0")
    assert "trip" not in rows_of(tmp_path / "driver-lorry.csv")[0]


def test_the_timeline_has_colours_for_reloads_and_breaks(plan, tmp_path):
    page = plan.export("html", tmp_path / "report.html")[0].read_text(encoding="utf-8")
    assert f'fill="{palette.RELOAD}"><title>D: reload, break' in page
    assert f'fill="{palette.BREAK}"><title>D: break of 5 min 00 s' in page
    assert "in penalties" in page


def test_a_trucks_id_stays_text_everywhere(tmp_path):
    plan = busy_day(lorry=EVIL)
    plan.to_file(tmp_path / "plan.gpkg")
    assert gd.check_plan(tmp_path / "plan.gpkg") == []
    routes = ElementTree.parse(plan.export("gpx", tmp_path / "r.gpx")[0]).iterfind("{*}rte")
    assert {route.findtext("{*}name"): len(route.findall("{*}rtept")) for route in routes} == {"van": 7, EVIL: 2}
    assert {path.parent for path in plan.export("csv", tmp_path / "sheets")} == {tmp_path / "sheets"}
    rules = ElementTree.fromstring(style_of("drives", plan.drives, None)).iter("rule")
    assert [rule.get("label") for rule in rules] == ["van", EVIL]
    report = plan.export("html", tmp_path / "r.html")[0].read_text(encoding="utf-8")
    assert "&lt;img" in report
    web = plan.explore(tiles=None).get_root().render()
    assert "7*7" in web and "<img" not in web
    axes = plan.plot()
    axes.figure.canvas.draw()
    assert any("7*7" in text.get_text() for text in axes.get_legend().get_texts())


def test_stops_count_several_drones_and_those_that_landed_before_the_truck():
    plan = flying_day()
    assert gd.check_plan(plan) == []
    assert plan.stops.action.tolist() == ["start, launch 2", "deliver 1, recover 1, launch 1", "recover 2, end"]
    assert plan.stops.load_kg.tolist() == [2, 0, 0]


def test_a_run_sheet_names_each_drone_and_its_pack_in_order(tmp_path):
    (path,) = flying_day().export("csv", tmp_path)
    rows = [row for row in rows_of(path) if row["drone"]]
    assert [(row["time_s"], row["task"], row["drone"], row["pack"]) for row in rows] == [
        ("30", "launch", "van/1", "van/pack-1"),
        ("60", "launch", "van/2", "van/pack-2"),
        ("160", "take in", "van/1", "van/pack-1"),
        ("225", "launch", "van/1", "van/pack-3"),
        ("385", "take in", "van/2", "van/pack-2"),
        ("405", "take in", "van/1", "van/pack-3"),
    ]
