"""What drivers and site crews are given: pages, run sheets and GPX."""

import datetime as dt
import re
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.export.crews.duties import Duty
from geodelivery.export.crews.loading_lists import load_at
from geodelivery.export.layers.recipients import address_columns, recipients
from tests.support.phones import PHONES, broken_words, shop_day
from tests.support.town import EVIL, WIDTHS, awkward_plan, points, rows_of, shared, show, town, town_data
from tests.support.written_days import busy_day, flying_day, mapped, order, stop, street, written

START = "2026-06-01T08:00+02:00"


@pytest.fixture(scope="module")
def plan():
    """An order sheet with a gap among its numbers, and with columns that are named like a run sheet's."""
    orders = town_data()["deliveries"].assign(
        customer=[f"Shop {name}" for name in "ABCDEFG"],
        latest_s=[7200, *[None] * 6],
        signature=[True, *[False] * 6],
        order_no=[1001, 1002, None, 1004, 1005, 1006, 1007],
        place="porch",
        task="ring twice",
        trip="T7",
        remark="x" * 120,
    )
    return town(mode="truck", deliveries=orders, start=START).plan()


def spaced(page, selector):
    return page.inner_text(selector).replace("\N{NO-BREAK SPACE}", " ")


def loaded(page, seq):
    """A stop's loading list, as parcel and stop."""
    rows = page.locator(f"#stop-{seq} .loading tbody tr").all()
    return [(cells[1].split("\n")[0], cells[-1]) for cells in (row.locator("td").all_inner_texts() for row in rows)]


def test_a_sheet_keeps_all_that_the_order_said(plan, tmp_path):
    (path,) = plan.export("csv", tmp_path)
    rows = {row["delivery"]: row for row in rows_of(path)}
    wanted = {"customer": "Shop A", "window": "08:00-10:00", "signature": "yes", "order_no": "1001"}
    wanted |= {"task": "hand over", "place": "a", "own_task": "ring twice", "own_place": "porch", "own_trip": "T7"}
    assert {name: rows["a"][name] for name in wanted} == wanted
    assert [rows["c"][name] for name in ("window", "signature", "order_no")] == ["", "", ""]


@pytest.mark.parametrize("width", WIDTHS)
def test_a_drivers_page_has_the_stops_in_order_with_all_columns(page, plan, tmp_path, width):
    (path,) = plan.export("pages", tmp_path)
    show(page, path, width)
    places = plan.stops.place.tolist()
    shops = [f"Shop {name.upper()}" for name in places[1:-1]]
    assert page.locator("h2 .name").all_inner_texts() == ["Start at D", *shops, "End at D"]
    assert loaded(page, 0) == [(name, str(seq)) for seq, name in enumerate(places[1:-1], 1)][::-1]
    first = page.inner_text(f"#stop-{places.index('a')}")
    for part in ("Shop A", "08:00-10:00", "Signature", "1001", "porch", "ring twice", "T7", "x" * 120):
        assert part in first
    assert "1001.0" not in first and page.locator(".signature").count() == 1


@pytest.mark.parametrize(
    "start", ["https://www.google.com/maps/dir/?api=1&destination=", "https://maps.apple.com/?daddr=", "geo:"]
)
def test_each_stop_has_a_link_for_each_kind_of_phone(page, plan, tmp_path, start):
    show(page, plan.export("pages", tmp_path)[0], WIDTHS[1])
    links = page.locator(f'a[href^="{start}"]').all()
    linked = [link.get_attribute("href").removeprefix(start).split("?")[0].split(",") for link in links]
    assert np.array(linked, float)[:, ::-1] == pytest.approx(plan.stops.to_crs(4326).get_coordinates(), abs=1e-6)
    assert min(link.bounding_box()["height"] for link in links) >= 44


@pytest.mark.parametrize("width", PHONES)
def test_no_id_and_no_time_breaks_on_a_phone(page, tmp_path, width):
    for name, plan in zip(("morning", "noon"), shop_day()):
        show(page, plan.export("pages", tmp_path / name)[0], width)
        assert "ORD-2026-06-01-000101" in page.inner_text("body") and broken_words(page) == []
    assert page.locator("#changes").count() == 1


def test_a_stop_is_headed_by_its_customers_and_their_address(page, tmp_path):
    show(page, shop_day()[0].export("pages", tmp_path)[0], WIDTHS[1])
    assert page.locator("h2 .name").all_inner_texts() == [
        "Start at D",
        "Panadería La Espiga",
        "Smith-Jones Ltd; Óptica Mirador",
        "3 Mill Lane, Oakham",
        "ORD-2026-06-01-000105",
        "End at D",
    ]
    assert page.locator(".address").all_inner_texts() == [
        "Unit 4, 12-14 High Street, LE15 6AH, Oakham",
        "7 Station Road, LE15 6QT, Oakham",
    ]
    first, shared_stop = page.inner_text("#stop-1"), page.inner_text("#stop-2 ul")
    assert (first.count("Espiga"), first.count("High Street"), first.count("shop@example.org")) == (1, 1, 1)
    assert "000102 · Smith-Jones Ltd" in shared_stop and "000103 · Óptica Mirador" in shared_stop
    assert "Station Road" not in shared_stop


def test_a_long_id_gets_a_line_of_its_own_and_a_flown_parcel_keeps_its_address(page, tmp_path):
    ids = ["WEB-2026-06-01-A/000000101", "x"]
    orders = points([(2000, 0), (2500, 500)], id=ids, serve_by=["truck", "drone"], address=[None, "Hill Farm"])
    show(page, town(deliveries=orders, depot={"drones": 0}).plan().export("pages", tmp_path)[0], WIDTHS[1])
    assert page.locator("h2 .name .long").all_inner_texts() == ids[:1] and broken_words(page) == []
    assert page.inner_text(".launch dd") == "Hill Farm"


@pytest.mark.parametrize(
    ("headers", "wanted"),
    [
        (["ShipToAddress1", "ShipToAddress2", "ShipToCity", "Billing address", "IP address"], 3),
        (["Straße", "PLZ", "Gate"], 2),
        (["Dirección", "E-mail address", "Address id"], 1),
        (["addr:street", "addr:housenumber", "Capacity"], 2),
        (["City", "Zip", "Email Address"], 0),
    ],
)
def test_an_address_is_found_by_the_words_of_its_headers(headers, wanted):
    assert address_columns(pd.DataFrame(columns=headers)) == headers[:wanted]


def test_a_name_may_come_from_a_column_of_the_users_and_a_postcode_keeps_its_digits():
    problem = street([order("a", 1), order("b", 2, customer="Ours")])
    day = written(
        problem, **{"truck-1": [stop(0, 0), stop(1, 100, 160, a=160), stop(2, 260, 320, b=320), stop(0, 520)]}
    )
    plan = mapped(problem, day, Recipient=["Ann", "Bob"], Street=["Elm St", None], Zip=[10115.0, None])
    assert recipients(plan.layers) == {"a": ("Ann", "Elm St, 10115"), "b": ("Ours", "")}


def test_a_page_says_where_each_pickup_is_handed_in(page, tmp_path):
    busy_day().export("pages", tmp_path)
    show(page, tmp_path / "driver-van.html", WIDTHS[1])
    assert [spaced(page, f"#stop-{seq} .collect p").split(" · ")[-1] for seq in (2, 5)] == [
        "hand in at D, stop 3",
        "hand in at D, stop 6",
    ]
    assert spaced(page, "#stop-3 .hand-in") == "Hand in 1 pickup, 6 kg · back"
    assert spaced(page, "#stop-6 .hand-in") == "Hand in 1 pickup, 3 kg · swap"


@pytest.mark.parametrize("why", ["open route", "out of service"])
def test_a_pickup_that_gets_to_no_site_stays_aboard(page, tmp_path, why):
    orders = points([(2000, 0), (6000, 0)], id=["a", "b"], pickup_kg=[4, 0], latest_s=[300, None])
    project = town(mode="truck", deliveries=orders, start=START, truck={"returns": why != "open route"})
    plan = project.plan()
    if why == "out of service":
        plan = project.replan(plan, 400, [("truck-1", "out")])
    show(page, plan.export("pages", tmp_path)[0], WIDTHS[1])
    assert spaced(page, ".collect p").endswith("stays aboard")
    assert spaced(page, ".hand-in") == "Still aboard at the end: 1 pickup, 4 kg · a"


def test_a_pickup_that_was_reported_as_done_is_handed_in_too(page, tmp_path):
    orders = points([(2000, 0), (6000, 0)], id=["a", "b"], pickup_kg=[0, 4], weight_kg=1, latest_s=[300, None])
    project = town(mode="truck", deliveries=orders, start=START)
    show(page, project.replan(project.plan(), 250, [("b", "done")]).export("pages", tmp_path)[0], WIDTHS[1])
    assert spaced(page, ".stop:last-of-type .hand-in") == "Hand in 1 pickup, 4 kg · b"


def test_a_short_day_prints_on_one_sheet(page, tmp_path):
    show(page, busy_day().export("pages", tmp_path)[0], WIDTHS[0])
    assert re.search(rb"/Count (\d+)", page.pdf(format="A4"))[1] == b"1"


def test_a_page_shows_reloads_breaks_and_pickups(page, tmp_path):
    busy_day().export("pages", tmp_path)
    show(page, tmp_path / "driver-van.html", WIDTHS[1])
    assert (loaded(page, 0), loaded(page, 3)) == ([("a", "1")], [("swap", "5"), ("here", "4")])
    assert "Reload at D" in page.inner_text("#stop-3") and "Break until 08:13" in page.inner_text("#stop-3")
    assert "Collect back · 6\N{NO-BREAK SPACE}kg" in page.inner_text("#stop-2")


def test_a_page_shows_launches_and_recoveries_with_their_packs(page, tmp_path):
    show(page, flying_day().export("pages", tmp_path)[0], WIDTHS[1])
    assert loaded(page, 0) == [("a", "1"), ("z", "1, by drone"), ("y", "0, by drone"), ("x", "0, by drone")]
    assert page.locator("#stop-1 strong").all_inner_texts() == ["Take in 1", "Launch 1 with z", "Hand over a"]
    assert "charge pack-1" in page.inner_text("#stop-1") and "fit pack-3 · back 08:06 at D" in page.inner_text(
        "#stop-1"
    )


def test_users_text_stays_text_on_every_page(page, tmp_path):
    files, text = awkward_plan().export("pages", tmp_path), ""
    assert {path.parent for path in files} == {tmp_path} and len(files) == 3
    for path in files:
        show(page, path, WIDTHS[1])
        text += page.inner_text("body")
        assert page.locator("img, script").count() == 0
    assert "=1+1" in text and "=H()" in text
    orders = points([(2000, 0)], id=[EVIL], customer=EVIL, address=EVIL, **{EVIL: EVIL})
    show(page, town(mode="truck", deliveries=orders).plan().export("pages", tmp_path / "more")[0], WIDTHS[1])
    assert page.inner_text("#stop-1").count(EVIL) == 5 and page.locator("img").count() == 0


def test_a_page_of_a_day_planned_again_marks_the_past_and_a_failed_attempt(page, tmp_path):
    orders = points([(2000, 0), (4000, 0), (6000, 0)], id=list("abc"), latest_s=[300, 600, None])
    project = town(mode="truck", deliveries=orders, start=START)
    noon = project.replan(project.plan(), 400, [("a", "failed")])
    show(page, noon.export("pages", tmp_path)[0], WIDTHS[1])
    assert "Planned again at 08:06" in page.inner_text("body") and "Not delivered: a" in page.inner_text("#stop-1")
    assert page.locator(".past").count() == 2 and {name for name, _ in loaded(page, 0)} == set("abc")
    assert len(noon.layers["nearby_roads"])
    assert page.locator("#changes td").all_inner_texts()[:3] == ["a", "failed", "truck-1, 08:04"]


def test_a_page_says_what_is_cancelled_and_that_its_truck_is_out(page, tmp_path):
    orders = points([(2000, 0), (4000, 0), (6000, 0)], id=list("abc"), latest_s=[300, 600, None])
    project = town(mode="truck", deliveries=orders, start=START)
    morning = project.plan()
    noon = project.changed({"data.deliveries": orders[orders.id != "b"]}).replan(morning, 300)
    show(page, noon.export("pages", tmp_path)[0], WIDTHS[1])
    assert "do not deliver: b." in page.inner_text(".warning") and "Nothing to do here" in page.inner_text("#stop-2")
    show(page, project.replan(morning, 300, [("truck-1", "out")]).export("pages", tmp_path)[0], WIDTHS[1])
    assert "truck-1 is out of service since 08:05" in page.inner_text(".warning")
    assert page.locator("#changes td:nth-child(2)").all_inner_texts() == ["out", "stranded", "stranded"]


def test_a_page_says_that_a_drone_brought_its_parcel_back(page, tmp_path):
    project = town(deliveries=points([(1500, 500)], id=["x"], serve_by="D"), start=START)
    morning = project.plan()
    noon = project.replan(morning, morning.to_dict()["makespan_s"], [("x", "failed")])
    show(page, noon.export("pages", tmp_path)[0], WIDTHS[1])
    assert ["NOT DELIVERED" in own for own in page.locator(".launch").all_inner_texts()] == [True, False]


def test_a_parcel_that_stayed_aboard_is_not_loaded_again():
    stops = [SimpleNamespace(seq=seq, trip=1 + (seq >= 3)) for seq in range(6)]
    duties = [Duty(seq, "hand over", name, 0, name, stops[seq]) for seq, name in ((2, "a"), (4, "new"), (5, "kept"))]
    rides = [SimpleNamespace(id=name, from_seq=0, off_seq=seq) for name, seq in (("kept", 3), ("done", 1))]
    first, second = (load_at(stops[seq], duties, rides) for seq in (0, 3))
    assert (list(first.new.items()), first.aboard) == ([("done", "1"), ("a", "2"), ("kept", "3")], {})
    assert second == ({"new": "4"}, {"kept": "5"})


@pytest.mark.parametrize("mode", ["truck", "hubs", "tandem", "mothership", "dispatch"])
def test_a_first_release_plan_gives_each_served_parcel_to_a_crew(tmp_path, mode):
    plan = gd.read_plan(shared(f"released/5a0c41d/plans/{mode}.gpkg"))
    rows = [row for path in plan.export("csv", tmp_path) for row in rows_of(path)]
    served = set(plan.deliveries.id[plan.deliveries.served_by.notna()])
    assert {row["delivery"] for row in rows if row["task"] in ("hand over", "launch")} - {""} == served
    text = "".join(path.read_text(encoding="utf-8") for path in plan.export("pages", tmp_path))
    text = re.sub("</?span[^>]*>", "", text)
    assert all(f" {name}</strong>" in text for name in served) and "At no stop" not in text


def test_gpx_has_names_and_times(plan, tmp_path):
    root = ElementTree.parse(plan.export("gpx", tmp_path / "r.gpx")[0]).getroot()
    assert re.fullmatch("metadata(wpt)+rtetrk", "".join(child.tag.split("}")[1] for child in root))
    start = dt.datetime.fromisoformat(START)

    def seconds(points):
        return [(dt.datetime.fromisoformat(point.findtext("{*}time")) - start).total_seconds() for point in points]

    stops, track = root.findall(".//{*}rtept"), seconds(root.iterfind(".//{*}trkpt"))
    assert seconds(stops) == pytest.approx(plan.stops.arrive_s, abs=1)
    assert stops[1].findtext("{*}name") == f"1 {plan.stops.place[1]} Shop {plan.stops.place[1].upper()}"
    assert track == sorted(track) and track[-1] == pytest.approx(plan.to_dict()["makespan_s"], abs=1)


@pytest.mark.parametrize(
    ("columns", "recipient"),
    [
        (
            {"Pickup address": "1 Mill Ln", "Pickup city": "Stamford", "Delivery address": "12 High St"}
            | {"Delivery city": "Oakham", "Address verified": "yes", "Contact": "07700 900123", "Recipient": "Ann"},
            ("Ann", "12 High St, Oakham"),
        ),
        (
            {"Name": "#1005", "Shipping Name": "Ann", "Shipping Street": "12 High St, Flat 2"}
            | {"Shipping Address1": "12 High St", "Shipping Address2": "Flat 2"},
            ("Ann", "12 High St, Flat 2"),
        ),
        ({"Kunde": "Ann", "Straße": "Hauptstr.", "Hausnummer": "4a", "Ort": "Pirna"}, ("Ann", "Hauptstr., 4a, Pirna")),
    ],
)
def test_the_recipient_is_told_from_the_sender(columns, recipient):
    problem = street([order("a", 1)])
    day = written(problem, **{"truck-1": [stop(0, 0), stop(1, 100, 160, a=160), stop(0, 260)]})
    assert recipients(mapped(problem, day, **{name: [cell] for name, cell in columns.items()}).layers)["a"] == recipient


def test_an_order_with_no_road_says_so_after_planning_again():
    assert "no usable road" in shop_day()[1].deliveries.reason.iloc[-1]
