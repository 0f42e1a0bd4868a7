"""Opening hours with weekdays, orders left from an earlier day, and orders in several files."""

import pandas as pd
import pytest

import geodelivery as gd
from tests.support.cases import case_of
from tests.support.town import points, town

WEDNESDAY = {"start": "2026-06-03T08:00", "timezone": "Europe/Prague", "mode": "truck"}


def order(**columns):
    return points([(2000, 0)], **{"id": ["a"]} | {name: [cell] for name, cell in columns.items()})


def hours_of(deliveries, **values):
    """From the start."""
    item = case_of(town(deliveries=deliveries, **WEDNESDAY | values)).problem.deliveries[0]
    return [
        (opens_s / 3600, closes_s / 3600) for opens_s, closes_s in item.windows or [(item.earliest_s, item.latest_s)]
    ]


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mo,Tu 08:00-18:00; We 10:00-12:00,14:00-16:30", [(2, 4), (6, 8.5)]),
        ("Mon-Fri 9am-5pm, Sat 10am-1pm", [(1, 9)]),
        ("9:00-17:00 weekdays", [(1, 9)]),
        ("Mo-Fr 09:00-18:00; Mi 09:00-13:00", [(1, 5)]),
        ("Mo-Sa 08:00-12:00, Mo-Fr 14:00-18:00", [(0, 4), (6, 10)]),
        ("Mon-Sat 8-12, Mon-Fri 14-18", [(0, 4), (6, 10)]),
        ("Mon-Fri 9-5, Wed 9-1", [(1, 5)]),
        ("Closed Sundays", [(0, 64)]),
        ("9-17, closed on Mondays", [(1, 9)]),
        ("Wed, Fri 0900-1200", [(1, 4)]),
        ("Mon to Fri 0900-1700", [(1, 9)]),
        ("Mon-Fri 8:00-12:00, 1:00-5:00", [(0, 4), (5, 9)]),
        ("09:00-17:00; Jan off", [(1, 9)]),
        ("Sa-We 11:00-15:00; PH off", [(3, 7)]),
    ],
)
def test_the_hours_of_the_starts_day_count(text, hours):
    assert hours_of(order(opening_hours=text)) == hours


CLOSED = ("Th-Sa 09:00-17:00", "Mon-Fri 9-17 (closed Wed)", "9-5 (Sat only)", "Thu 0900-1200", "closed Wednesdays")


@pytest.mark.parametrize(
    ("text", "start"), [*((own, "06-03") for own in CLOSED), ("Mo-Fr 09:00-17:00; PH off", "10-28")]
)
def test_a_shop_that_is_closed_today_is_left_out_and_that_is_said(text, start):
    plan = town(deliveries=order(window=text), **WEDNESDAY | {"start": f"2026-{start}T08:00"}).plan()
    assert plan.summary.served[0] == 0 and "closed for the rest of the start's day" in plan.to_dict()["notes"]


def test_weekdays_need_a_start():
    with pytest.raises(gd.InputError, match="weekdays need `start`"):
        town(deliveries=order(window="Mo-Fr 09:00-17:00"), mode="truck").plan()


def test_fridays_leftovers_join_mondays_orders(tmp_path):
    friday = town(deliveries=order(window="09:00-11:00", weight_kg=50, shop="Bakery"), truck={"capacity_kg": 9})
    left = friday.changed(WEDNESDAY | {"start": "2026-05-29T08:00"}).plan().deliveries
    assert left.reason.notna().all()
    left.to_file(tmp_path / "left.gpkg")
    (tmp_path / "new.csv").write_text("ID;Longitude;Latitude;Weight (lb);floor\nb;15,01;49,652;2;3\n")
    monday = WEDNESDAY | {"start": "2026-06-01T07:30"}
    plan = town(deliveries=[tmp_path / "left.gpkg", tmp_path / "new.csv"], **monday).plan()
    rows = plan.deliveries.set_index("id")
    assert (rows.earliest_s["a"], rows.latest_s["a"], rows.shop["a"], rows.floor["b"]) == (5400, 12600, "Bakery", 3)
    assert plan.summary.served[0] == 2 and rows.weight_kg["b"] == pytest.approx(0.907, abs=0.001)
    assert "Warning" not in plan.to_dict()["notes"]


def test_an_id_in_two_files_is_refused_and_an_empty_file_is_not():
    with pytest.raises(gd.InputError, match="the id 'a' is also in"):
        town(deliveries=[order(), order()], mode="truck").plan()
    assert len(town(deliveries=[pd.DataFrame({"id": []}), order()], mode="truck").plan().deliveries) == 1


@pytest.mark.parametrize(("start", "opens_h"), [("21:00", 0), ("23:00", 6)])
def test_an_earliest_time_is_tomorrows_only_within_the_night(start, opens_h):
    assert hours_of(order(earliest="05:00" if opens_h else "07:00"), start=f"2026-06-03T{start}")[0][0] == opens_h


def test_a_shops_hours_that_came_unasked_do_not_refuse_the_sheet():
    for columns in (
        {"opening_hours": "Mo-Fr 09:00-17:00; SH off"},
        {"opening_hours": "We 09:00-10:00", "earliest": "11:00"},
    ):
        plan = town(deliveries=order(**columns), **WEDNESDAY).plan()
        assert (
            plan.summary.served[0] == 1
            and "Warning: deliveries: 'opening_hours' is not kept to" in plan.to_dict()["notes"]
        )
    assert town(deliveries=order(opening_hours="24/7"), mode="truck").plan().summary.served[0] == 1


def test_a_truck_that_works_on_other_days_stays_at_home():
    trucks = pd.DataFrame({"id": ["weekend", "week"], "window": ["Sa 09:00-17:00", "Mo-Fr 09:00-17:00"]})
    assert [truck.id for truck in case_of(town(trucks=trucks, **WEDNESDAY)).problem.trucks] == ["week"]


@pytest.mark.parametrize("timezone", ["Europe/Prague", None])
@pytest.mark.parametrize(
    ("columns", "hours"),
    [
        ({"window": "Mo,Tu 08:00-10:00; Th 14:00-18:00"}, [(8, 12)]),
        ({"opening_hours": "We,Th 07:00-09:00,15:00-16:00"}, [(1, 3), (9, 10)]),
        ({"window": "Mo-We 09:00-12:00"}, [(0, -18)]),
        ({"window": "We 09:00-17:00; Th 09:00-11:00", "earliest": "10:00"}, [(4, 5)]),
        ({"window": "09:00-11:00"}, [(3, 5)]),
        ({"window": "07:30-12:00"}, [(2, 6)]),
    ],
)
def test_wednesdays_leftovers_keep_thursdays_hours(tmp_path, columns, hours, timezone):
    too_heavy = town(deliveries=order(weight_kg=50, **columns), truck={"capacity_kg": 9})
    too_heavy.changed(WEDNESDAY | {"timezone": timezone}).plan().deliveries.to_file(tmp_path / "left.gpkg")
    assert hours_of(tmp_path / "left.gpkg", start="2026-06-04T06:00", timezone=timezone) == hours
