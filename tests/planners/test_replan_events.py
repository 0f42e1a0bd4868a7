"""What follows from an event when the day is planned again: late drones, stranded pickups, idle stops and slips."""

from dataclasses import replace

import pytest
import shapely

import geodelivery as gd
from geodelivery.planners.replan import _is_worth_it
from geodelivery.project.replanning.last_plan import Last
from tests.support.inputs.timed_zones import zone_file
from tests.support.street_days import changes, day, order, street, with_orders
from tests.support.town import points

DRONE = {"speed_ms": 20, "endurance_min": 30, "reserve": 0.2, "service_s": 60, "handling_s": 30, "recovery_s": 20}
FLYERS = ["hubs truck", "hubs depot", "tandem truck", "tandem depot", "dispatch depot"]


def flying(kind, drone=None, columns=None, **values):
    """One drone flies to x and to y, one after the other, from the depot or from a truck at a hub."""
    mode, base = kind.split()
    orders = points([(4000, 3000), (4100, 3000)], id=["x", "y"], serve_by="drone", launch=False, **columns or {})
    if base == "truck":
        values["sites"] = points([(0, 0), (4000, 0)], id=["D", "H"], kind=["depot", "hub"], launch=[False, True])
    truck = {"drones": int(base == "truck")} | values.pop("truck", {})
    return day(mode, orders, truck=truck, depot={"drones": int(base == "depot")}, drone=DRONE | (drone or {}), **values)


def first_sortie(plan):
    return plan.flights[plan.flights["sortie"] == plan.flights["sortie"][plan.flights["start_s"].idxmin()]]


def late(project, plan, minutes, after_s=30, more=()):
    """Plan again some time after the first take-off, with that drone late."""
    first = first_sortie(plan).iloc[0]
    return project.replan(plan, first["start_s"] + after_s, [(first["vehicle"], "late", minutes), *more])


def warnings(plan):
    return "\n".join(line for line in str(plan).splitlines() if line.startswith("Warning"))


def edited(plan, **layers):
    return " ".join(violation.message for violation in gd.check_plan(gd.GeoPlan({**plan.layers, **layers})))


@pytest.mark.parametrize("kind", FLYERS)
def test_a_late_drone_lands_later_and_what_follows_waits(kind, tmp_path):
    project = flying(kind)
    plan = project.plan()
    new = late(project, plan, 3)
    was, now = first_sortie(plan), first_sortie(new)
    parcel = was["to_id"].iloc[0]
    assert now["end_s"].tolist() == pytest.approx((was["end_s"] + 180).tolist())
    assert now["delay_s"].tolist() == [180, 0]
    assert now["battery_left"].tolist() == pytest.approx((was["battery_left"] - 3 / 30).tolist())
    assert order(new, parcel)["delivered_s"] == pytest.approx(order(plan, parcel)["delivered_s"] + 180)
    handling_s = 0 if kind == "hubs depot" else 30  # There the next parcel is prepared while the drone is away.
    assert new.flights["start_s"].iloc[2] == pytest.approx(now["end_s"].max() + 20 + handling_s)
    assert new.events["until_s"][0] == pytest.approx(now["end_s"].max() + 20)
    assert "caught" not in changes(new).values()
    new.to_file(tmp_path / "new.gpkg")
    again = late(project, gd.read_plan(tmp_path / "new.gpkg"), 2, after_s=60)
    assert first_sortie(again)["end_s"].tolist() == pytest.approx((was["end_s"] + 300).tolist())
    assert first_sortie(again)["delay_s"].tolist() == [300, 0]
    assert first_sortie(project.replan(again, now["start_s"].min() + 90)).equals(first_sortie(again))


@pytest.mark.parametrize("kind", FLYERS)
def test_a_late_drone_whose_battery_runs_out_is_named_and_the_plan_exports(kind, tmp_path):
    project = flying(kind)
    new = late(project, project.plan(), 40)
    first = first_sortie(new).iloc[0]
    told = f"Warning: {first['vehicle']} is in the air on sortie 1, and with its delay the battery runs out"
    assert str(new).startswith(told)
    assert first_sortie(new)["battery_left"].tolist() == [0, 0]
    assert changes(new)[first["to_id"]] == "delayed"
    assert str(project.replan(new, first["start_s"] + 600)).startswith(told)
    for to in ("html", "pages", "qgc"):
        assert new.export(to, tmp_path / to)


def test_a_late_drone_that_draws_on_its_reserve_is_named():
    project = flying("hubs depot")
    plan = project.plan()
    spare_min = (first_sortie(plan)["battery_left"].iloc[-1] - 0.2) * 30
    assert warnings(late(project, plan, spare_min - 0.1)) == ""
    assert "leaves it 10% of its battery, and the reserve is 20%" in warnings(late(project, plan, spare_min + 3))


@pytest.mark.parametrize("kind", FLYERS)
def test_a_late_drone_meets_a_zone_that_it_was_to_have_left_behind(kind, tmp_path):
    project = flying(kind)
    sortie = first_sortie(project.plan())
    closes_s = round(sortie["end_s"].max()) + 200
    wall = zone_file(tmp_path, [(shapely.box(1000, 1400, 6000, 1600), closes_s, closes_s + 600)])
    closed = project.changed({"data.zones": wall})
    assert "Zone 0" not in warnings(late(closed, project.plan(), 0.5))
    new = late(closed, project.plan(), 8)
    assert f"{sortie['vehicle'].iloc[0]} is in the air on sortie 1, and its way to" in warnings(new)
    assert first_sortie(new)["closed_by"].iloc[-1] == "Zone 0"


@pytest.mark.parametrize("lands", [True, False])
def test_a_drone_that_is_late_at_the_door_uses_its_battery_only_if_it_hovers(lands):
    project = flying("hubs depot", {"lands_to_deliver": lands})
    plan = project.plan()
    was = first_sortie(plan)
    now = first_sortie(late(project, plan, 3, after_s=was["end_s"].iloc[0] - was["start_s"].iloc[0] + 10))
    assert (now["end_s"] - was["end_s"]).tolist() == pytest.approx([0, 180])
    assert (was["battery_left"] - now["battery_left"]).tolist() == pytest.approx([0, 0 if lands else 0.1])


def test_a_drone_that_has_delivered_is_late_only_on_its_way_home():
    project = flying("hubs depot")
    plan = project.plan()
    parcel = first_sortie(plan)["to_id"].iloc[0]
    new = late(project, plan, 3, more=[(parcel, "done")])
    assert order(new, parcel)["delivered_s"] == order(plan, parcel)["delivered_s"]
    assert first_sortie(new)["delay_s"].tolist() == [0, 180]


def test_a_window_that_a_late_drone_misses_is_named():
    project = flying("hubs depot", columns={"latest_s": [500, None]})
    assert "D/drone-1 is late, and hands over 'x' at " in warnings(late(project, project.plan(), 5))


def test_a_late_drone_that_comes_too_close_to_another_is_named():
    orders = points([(3000, 0), (0, 6000)], id=["x", "y"], serve_by="drone", launch=False)
    project = day("hubs", orders, truck={"drones": 0}, depot={"drones": 2}, drone=DRONE, air={"separation_m": 50})
    plan = project.plan()
    first, second = plan.flights[plan.flights["seq"] == 2].sort_values("end_s").itertuples()
    new = project.replan(plan, first.start_s + 10, [(first.vehicle, "late", (second.end_s - first.end_s) / 60)])
    assert f"it comes too close to {second.vehicle} at " in warnings(new)


def test_a_break_gives_way_to_a_late_drone():
    project = flying("hubs truck", truck={"break_after_min": 20, "break_min": 5}, hubs={"takeoff": "when_ready"})
    project = with_orders(project, points([(4000, 3000)], id=["x"], serve_by="drone", launch=False))
    plan = project.plan()
    assert plan.stops["break_start_s"][1] == pytest.approx(plan.flights["end_s"].max() + 20)
    new = late(project, plan, 10)
    assert new.stops["break_start_s"].min() == pytest.approx(new.flights["end_s"].max() + 20)


def test_the_checker_excuses_no_more_than_was_reported():
    project = flying("hubs depot", columns={"latest_s": [500, None]})
    new = late(project, project.plan(), 20)
    faults = edited(new, events=new.events.assign(value=1.0))
    assert all(words in faults for words in ("more than was reported", "is in the air for", "'x' is handed over at"))
    assert "but needs" in edited(new, flights=new.flights.assign(delay_s=0.0))


def test_a_plan_of_an_earlier_release_has_no_delays_and_no_reasons_for_pickups():
    project = day(orders=street(pickup_kg=[2, 0, 0, 0], latest_s=[300, 600, 900, None]))
    new = project.replan(project.plan(), 400, [("truck-1", "out")])
    reasons = new.deliveries["reason"].where(new.deliveries["served_by"].isna(), None)
    layers = {"flights": new.flights.drop(columns="delay_s"), "deliveries": new.deliveries.assign(reason=reasons)}
    assert "reason does not say so" in edited(new, **layers)
    old = gd.GeoPlan({**new.layers, **layers, "summary": new.summary.drop(columns="stranded_pickups")})
    assert gd.check_plan(old) == []
    assert changes(project.replan(old, 500)) == {"a": "stranded"}


@pytest.fixture(scope="module")
def collecting():
    """The truck only picks up at a, delivers and picks up at b, delivers at c, and picks up at d."""
    orders = street(pickup_kg=[2, 3, 0, 4], latest_s=[300, 600, 900, None]).assign(weight_kg=[0, 1, 1, 0])
    project = day(orders=orders)
    return project, project.plan()


def test_what_a_truck_that_is_out_has_picked_up_is_stranded(collecting, tmp_path):
    project, plan = collecting
    new = project.replan(plan, 620, [("truck-1", "out")])
    assert changes(new) == {"truck-1": "out", "a": "stranded", "b": "stranded", "c": "stranded", "d": "dropped"}
    for own in (new, project.replan(new, 900)):
        assert order(own, "a")["reason"] == "Its pickup is stranded aboard truck-1, which is out."
        assert own.to_dict()["stranded_pickups"] == 2
        assert str(own).startswith("Warning: truck-1 is out with what it picked up at 'a', 'b'.")
    assert changes(project.replan(new, 900)) == {}
    new.to_file(tmp_path / "new.gpkg")
    assert b"pickup stranded" in (tmp_path / "new.gpkg").read_bytes()  # In the style of the deliveries.
    assert "pickup stranded" in new.export("html", tmp_path / "report.html")[0].read_text()


def test_a_pickup_that_is_reported_done_is_stranded_too(collecting):
    project, plan = collecting
    new = project.replan(plan, 620, [("truck-1", "out"), ("d", "done")])
    assert new.changes["change"][new.changes["id"] == "d"].tolist() == ["stranded", "done"]


def test_a_pickup_that_has_reached_the_depot_is_not_stranded(collecting):
    project, plan = collecting
    assert changes(project.replan(plan, 5000, [("truck-1", "out")])) == {"truck-1": "out"}
    orders = street("ab", pickup_kg=[2, 2], latest_s=[300, None])
    project = day(orders=orders, truck={"reloads": True, "capacity_kg": 3})
    plan = project.plan()
    new = project.replan(plan, order(plan, "b")["delivered_s"] + 10, [("truck-1", "out")])
    assert changes(new) == {"truck-1": "out", "b": "stranded"}


@pytest.fixture(scope="module")
def parking():
    """The truck is at a at 200 s, has parked at 380 s, and has handed over at 440 s."""
    project = day(orders=street("ab", latest_s=[600, None]), truck={"parking_s": 180})
    return project, project.plan()


@pytest.mark.parametrize(("at_s", "leaves_s"), [(100, 200), (250, 250)])
def test_a_truck_does_not_park_for_a_cancelled_order(parking, at_s, leaves_s):
    project, plan = parking
    new = with_orders(project, street("ab")[1:]).replan(plan, at_s)
    assert new.stops.loc[1, ["action", "depart_s"]].tolist() == ["pass", pytest.approx(leaves_s)]
    assert order(new, "b")["delivered_s"] == pytest.approx(leaves_s + 200 + 180 + 60)


def test_a_truck_does_not_park_for_an_order_that_it_is_too_late_for(parking):
    project, plan = parking
    new = project.replan(plan, 100, [("truck-1", "late", 10)])
    assert new.stops.loc[1, ["action", "arrive_s", "depart_s"]].tolist() == ["pass", *[pytest.approx(800)] * 2]


@pytest.mark.parametrize("stops", [None, ["a", "b"]])
def test_a_truck_parks_once_for_the_work_that_stays(parking, stops):
    project = parking[0].changed({"truck.stops": stops})
    assert order(project.replan(project.plan(), 100, [("truck-1", "late", 1)]), "a")["delivered_s"] == pytest.approx(
        500
    )


def test_a_truck_that_is_parking_goes_on_with_it(parking):
    project, plan = parking
    new = with_orders(project, street("ab", latest_s=[600, None])[:1]).replan(plan, 250)
    assert order(new, "a")["delivered_s"] == pytest.approx(440)


def test_an_overdue_break_comes_before_the_parking():
    project = day(orders=street("a"), truck={"parking_s": 180, "break_after_min": 20, "break_min": 5})
    new = project.replan(project.plan(), 100, [("truck-1", "late", 30)])
    assert new.stops["action"].tolist() == ["start", "break", "deliver 1", "end"]
    assert order(new, "a")["delivered_s"] == pytest.approx(2000 + 300 + 180 + 60)


def test_a_delivery_that_slips_by_over_15_minutes_is_listed():
    project = day(orders=street("ab", latest_s=[300, None]))
    plan = project.plan()
    assert changes(project.replan(plan, 300, [("truck-1", "late", 15)])) == {"truck-1": "late"}
    new = project.replan(plan, 300, [("truck-1", "late", 16)])
    assert new.changes.iloc[1][["id", "change", "was_s", "now_s"]].tolist() == [
        *("b", "delayed"),
        *map(pytest.approx, (520, 520 + 960)),
    ]
    assert "1 vehicle is late and 1 delivery is over 15 min later." in str(new)


@pytest.mark.parametrize(("change", "is_worth_it"), [("delayed", True), ("moved", False)])
def test_a_slip_has_no_price(change, is_worth_it):
    last = Last.of(day().plan(), "plan")
    rows = [{"change": "moved"}, {"change": change}]
    quicker = replace(last.plan, makespan_s=last.plan.makespan_s - 90, tables={"changes": rows})
    assert _is_worth_it(last.problem, quicker, last.plan) == is_worth_it
