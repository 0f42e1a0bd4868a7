"""A plan with shipments: its layers, what the checker holds against it, and what refuses it."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import geodelivery as gd
from geodelivery.check import check
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.errors import InputError
from tests.support.cases import case_of, solved
from tests.support.town import UTM, cli, points, rows_of, town, town_data
from tests.support.written_days import order, shipment, street, van


def courier(**changes):
    orders = town_data()["deliveries"].assign(
        from_id=["H", None, None, "R", None, None, None],
        to_id=[None, "H", None, None, None, None, None],
        from_window=["08:30-09:30", None, None, "08:00-08:05; from 08:20", None, None, None],
        max_ride_min=[30, 20, None, 25, 40, None, None],
    )
    return town(**{"deliveries": orders, "start": "2026-06-01T08:00+02:00", "mode": "truck"} | changes)


@pytest.fixture(scope="module")
def plan():
    return courier().plan()


@pytest.mark.parametrize(
    ("changes", "truck", "fault"),
    [
        ({"max_ride_min": 3}, {}, "'s' rides on van for 3.3 min, and its max_ride_min is 3"),
        ({"windows_there": ((0, 200),)}, {}, "outside its from_window"),
        ({"ordered_s": 400}, {}, "'s' is picked up at 300 s, but is ordered at 400 s"),
        ({"weight_kg": 6}, {"capacity_kg": 5}, "holds 6.00 kg after the pickup of 's'"),
        ({}, {"service_s": 90}, "picks up 's' at 's (from)' in 60.0 s, but needs 90 s"),
    ],
)
def test_the_checker_holds_a_shipment_to_its_rules(changes, truck, fault):
    made = solved(street([shipment("s", 3, 1)], van()), {"search.iterations": 10})
    assert fault in "\n".join(map(str, check(street([shipment("s", 3, 1, **changes)], van(**truck)), made)))


def test_the_checker_wants_each_pickup_once_and_before_its_hand_over():
    problem = street([shipment("s", 1, 1), order("a", 2, max_ride_min=10)], van())
    made = solved(problem, {"search.iterations": 10})
    swapped = {"pick_up": "hand_over", "hand_over": "pick_up"}

    def faults(day, other=problem):
        return "\n".join(map(str, check(other, replace(made, activities={"van": day}))))

    day = made.activities["van"]
    assert "has not picked it up" in faults([own for own in day if own.kind != "pick_up"])
    turned = [replace(own, kind=swapped[own.kind]) if own.order_id == "s" else own for own in day]
    assert "has not picked it up" in faults(turned)
    plain = street([order("s", 1), order("a", 2, max_ride_min=3)], van())
    assert "no order and no flight calls for" in faults(day, plain) and "'a' rides on van" in faults(day, plain)


@pytest.mark.parametrize("mode", ["truck", "hubs", "tandem"])
def test_a_plan_with_shipments_is_saved_and_serves_as_an_order_sheet(mode, tmp_path):
    courier(mode=mode).plan().to_file(tmp_path / "plan.gpkg")
    assert gd.check_plan(tmp_path / "plan.gpkg") == []
    saved = gd.read_plan(tmp_path / "plan.gpkg")
    shipped = saved.deliveries.dropna(subset="from_id")
    assert shipped["from_id"].tolist() == ["H", "b (from)", "R"] and saved.to_dict()["shipments"] == 3
    assert (shipped["picked_up_s"] < shipped["delivered_s"]).all() and saved.stops["collected"].sum() == 3

    def rules(project):
        case = case_of(project)
        return [
            (
                item.max_ride_min,
                item.shipped_from and (*case.places.xy[item.shipped_from.place].round(2), item.shipped_from.windows),
            )
            for item in case.problem.deliveries
        ]

    assert rules(courier(deliveries=saved.deliveries.to_crs(4326), crs=UTM)) == rules(courier())


@pytest.mark.parametrize("window", ["06:00-07:00", "2026-05-31 09:00-10:00"])
def test_a_pickup_window_that_is_over_stays_so_in_the_saved_layer(window):
    orders = town_data()["deliveries"][:1].assign(from_id="H", from_window=window)
    for _ in range(2):
        orders = courier(deliveries=orders).plan().deliveries
        assert "the window of its pickup closes" in orders["reason"][0]


def test_a_page_has_each_address_and_window_at_its_own_end(tmp_path):
    orders = points([(1000, 0), (2000, 1000)], id=["blood", "pills"], address=["Clinic Street 5", "Patient Road 1"])
    orders = orders.assign(to_id=["H", None], from_id=[None, "R"], from_window="08:00-11:00", window="08:00-12:00")
    [page] = courier(deliveries=orders).plan().export("pages", tmp_path)
    stops = [re.sub("<[^>]*>", "", stop) for stop in page.read_text().split("<section")]

    def at(task):
        return next(stop for stop in stops if task in stop)

    assert "Clinic Street 5" in at("Pick up blood") and "Clinic Street 5" not in at("Hand over blood")
    assert "Patient Road 1" in at("Hand over pills") and "Patient Road 1" not in at("Pick up pills")
    assert "Window08:00-11:00" in at("Pick up blood") and "Window08:00-12:00" in at("Hand over blood")


def test_the_address_of_a_start_is_no_correction_and_must_be_found(tmp_path):
    book = points([(3000, 1000)], address=["1 Mill Lane, Upton"])
    orders = pd.DataFrame({"id": ["a"], "address": "1 Mill Lane, Upton", "to_id": "H"})
    courier(deliveries=orders, addresses=book).plan().to_file(tmp_path / "plan.gpkg")
    assert "has no correction" in cli("keep", tmp_path / "plan.gpkg", "-o", tmp_path / "kept.csv").stderr
    with pytest.raises(InputError, match="Correct it"):
        courier(deliveries=orders.assign(address="9 Nowhere Road, Downton"), addresses=book).plan()


def test_a_plan_without_shipments_has_none_of_their_columns():
    plain = town(mode="truck").plan()
    assert "shipments" not in plain.to_dict() and not {"from_id", "picked_up_s"} & set(plain.deliveries)


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("from_lon", 15.01),
        ("from_lat", 95.0),
        ("from_id", "R"),
        ("to_id", "R"),
        ("from_no", 0),
        ("from_no", None),
        ("from_windows_s", "0-10"),
        ("from_windows_s", "soon"),
        ("from_window", "08:00-09:30"),
        ("from_service_s", 500.0),
        ("max_ride_min", 1.0),
        ("picked_up_s", 5.0),
        ("picked_up_s", None),
        ("picked_up_time", "2026-06-01T08:00:00+02:00"),
    ],
)
def test_no_cell_of_a_shipment_can_be_altered(plan, column, value):
    deliveries = plan.deliveries.copy()
    deliveries.loc[0, column] = value
    assert check_layers(plan.layers) == [] and check_layers(plan.layers | {"deliveries": deliveries})


def test_the_driver_picks_a_shipment_up_and_does_not_load_it(plan, tmp_path):
    [page], [sheet] = plan.export("pages", tmp_path / "pages"), plan.export("csv", tmp_path / "csv")
    text = page.read_text()
    assert "Load 3 parcels" in text and "Pick up a" in text and "08:30-09:30" in text
    tasks = [row["task"] for row in rows_of(sheet) if row["delivery"] == "a"]
    assert tasks == ["pick up", "hand over"]
    assert plan.export("html", tmp_path / "report.html") and plan.export("gpx", tmp_path / "plan.gpx")


def test_what_cannot_honour_a_shipment_refuses_it_by_name(plan):
    for mode in ("dispatch", "mothership"):
        with pytest.raises(InputError, match=f"The {mode} mode cannot honour .*the pickup of a shipment"):
            courier(mode=mode).plan()
    refused = {
        "Planning again": lambda: courier().replan(plan, 600),
        "Re-timing": lambda: courier().retime(plan),
        "Robust planning": lambda: courier().robust(),
    }
    for who, call in refused.items():
        with pytest.raises(InputError, match=f"{who} cannot honour a shipment \\(delivery 'a'\\)"):
            call()
