"""Planning again in the middle of the day."""

import datetime as dt
import json
import shutil

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from tests.support.oracles import replan_audit
from tests.support.oracles.replan_audit import MODES, assert_same_past
from tests.support.street_days import DEPOT, START, changes, day, order, street, with_orders
from tests.support.town import cli, frame, points, shared, town, town_files, write_raster


def plus(orders, xy, name, **columns):
    return pd.concat([orders, points([xy], id=[name], **{"weight_kg": 1.0} | columns)], ignore_index=True)


@pytest.fixture(scope="module")
def morning():
    return day(orders=street(), truck={"stops": list("abcd")}).plan()


@pytest.fixture(scope="module")
def timed():
    return day().plan()


# On day 598 a break falls due between the two parcels of a sortie, while another drone waits to be fetched.
@pytest.mark.parametrize("seed", [*range(16), 598])
def test_random_days_lose_no_parcel(seed):
    assert replan_audit.play(seed).total() > 0


@pytest.mark.parametrize("seed", range(100, 112))
def test_with_nothing_changed_the_plan_is_no_worse_and_its_past_is_the_same(seed):
    random = np.random.default_rng(seed)
    project, _ = replan_audit.random_project(random, MODES[seed % 4])
    plan = project.plan()
    was = plan.to_dict()
    at_s = random.uniform(0, 0.9) * was["makespan_s"]
    new = project.replan(plan, at_s)
    now = new.to_dict()
    objective = "cost" if was["objective"] == "cost" else "makespan_s"
    assert (-now["served"], now[objective]) <= (-was["served"], was[objective] + 1e-6)
    assert_same_past(plan, new, at_s)


@pytest.mark.parametrize("mode", MODES[:3])
def test_one_new_order_moves_no_other(mode):
    """The search starts from the last plan's own routes, with all their drones."""
    random = np.random.default_rng(5)
    orders = replan_audit.random_orders(random, "truck", [f"p{number}" for number in range(30)])[["id", "geometry"]]
    fleet = {"truck": {"count": 2, "drones": 4}, "depot": {"drones": 1}, "hubs": {"takeoff": "when_ready"}}
    project = day(mode, orders, search={"iterations": 2000}, **fleet)
    plan = project.plan()
    too_heavy = plus(orders, (3500, 3500), "x", weight_kg=99)
    project = with_orders(project, too_heavy).changed({"replan.change_s": 3600, "search.iterations": 100})
    for share in (0.2, 0.4, 0.6):
        new = project.replan(plan, share * plan.to_dict()["makespan_s"])
        assert changes(new) == {"x": "new"}
        assert new.to_dict()["makespan_s"] <= plan.to_dict()["makespan_s"] + 30


def test_a_change_is_made_only_for_a_gain_that_is_worth_it():
    project = day(orders=street(), truck={"count": 2})
    plan = project.changed({"truck.count": 1}).plan()
    assert changes(project.changed({"replan.change_s": 179}).replan(plan, 0)) == {"d": "moved"}
    assert changes(project.changed({"replan.change_s": 181}).replan(plan, 0)) == {}


def test_a_new_order_waits_at_the_depot_for_a_truck_that_may_reload(timed):
    orders = plus(street(latest_s=[300, 600, 900, None]), (3000, 0), "x")
    refused = day(orders=orders).replan(timed, "08:05")
    assert "unless truck.reloads is true" in order(refused, "x")["reason"]
    new = day(orders=orders, truck={"reloads": True, "reload_s": 100}).replan(timed, "08:05")
    assert new.stops["action"].tolist()[-3:] == ["reload", "deliver 1", "end"]
    assert order(new, "x")["delivered_s"] == pytest.approx(1840 + 100 + 300 + 60)
    assert order(new, "x")["ordered_time"] == "2026-06-01T08:05:00+00:00"
    assert "Planned again at 08:05: 1 order is new." in str(new)


def test_a_spare_truck_takes_a_new_order_and_a_pickup_needs_no_depot(timed):
    orders = plus(
        plus(street(latest_s=[300, 600, 900, None]), (0, 3000), "x"), (7000, 0), "y", weight_kg=0, pickup_kg=5
    )
    new = day(orders=orders, truck={"count": 2}).replan(timed, 300)
    assert [order(new, name)["vehicle"] for name in "xy"] == ["truck-2", "truck-1"]
    assert order(new, "x")["delivered_s"] == pytest.approx(300 + 300 + 60)


def test_a_truck_that_has_ended_its_day_goes_out_again_after_its_rest(timed):
    rules = {"reloads": True, "break_after_min": 40, "break_min": 30}
    new = day(orders=plus(street(), (1000, 0), "x"), truck=rules).replan(timed, "10:00")
    assert new.stops["action"].tolist()[-4:] == ["pass", "reload, break", "deliver 1", "end"]
    assert order(new, "x")["delivered_s"] == pytest.approx(7200 + 100 + 60)


@pytest.mark.parametrize("reloads", [True, False])
@pytest.mark.parametrize("events", [[], [("x", "failed")]])
def test_a_truck_whose_day_ended_where_it_began_must_reload_for_a_new_order(reloads, events):
    orders = points([(3000, 1500)], id=["x"], serve_by="drone", launch=False)
    project = day("tandem", orders, truck={"drones": 1, "reloads": reloads, "returns": False}, depot={"drones": 0})
    plan = project.plan()
    assert plan.stops["place"].tolist() == ["D"]
    new = with_orders(project, plus(orders, (2000, 0), "n", serve_by="truck")).replan(plan, 2000, events)
    assert order(new, "x")["served_by"] == "drone"
    assert new.to_dict()["served"] == 1 + reloads
    assert new.stops["reload"].sum() == reloads


def test_a_cancelled_parcel_rides_home_and_a_delivered_row_may_be_removed(timed):
    new = day(orders=street(latest_s=[300, 600, 900, None], note=list("wxyz"))[1:3]).replan(timed, 300)
    assert (order(new, "a")["served_by"], order(new, "d")["event"]) == ("truck", "cancelled")
    assert order(new, "d")["reason"] == "It was cancelled. truck-1 brings it back to 'D' at 08:23."
    assert new.stops["load_kg"].tolist() == [4, 3, 2, 1, 0]
    assert "3 of 3 deliveries served" in str(new)
    back = day().replan(new, 400)
    assert (changes(back), order(back, "d")["served_by"]) == ({"d": "new"}, "truck")


def test_the_parcels_on_a_truck_that_is_out_stay_there(timed):
    new = day(truck={"count": 2}).replan(timed, 620, [("truck-1", "out")])
    assert changes(new) == {"truck-1": "out", "c": "stranded", "d": "stranded"}
    assert order(new, "d")["reason"] == "It is aboard truck-1, which is out."
    assert new.changes["now"][0] == "between 'b' and 'c', near 49.65252, 15.06927"
    assert new.stops["place"].tolist() == ["D", "a", "b"]
    assert day(truck={"count": 2}).replan(new, 900).to_dict()["served"] == 2


def test_a_truck_that_is_out_before_it_leaves_gives_its_parcels_to_another():
    project = day(orders=street(ordered=600), truck={"count": 2}, objective="cost")
    new = project.replan(project.plan(), 300, [("truck-1", "out")])
    assert set(new.deliveries["vehicle"]) == {"truck-2"}


def test_a_late_truck_drops_what_it_cannot_reach_and_comes_home_even_after_its_shift(timed):
    new = day().replan(timed, 300, [("truck-1", "late", 2)])
    assert new.drives["delay_s"].tolist()[:2] == [0, 120]
    assert changes(new) == {"truck-1": "late", "b": "dropped"}
    assert "its time window closes at 08:10" in order(new, "b")["reason"]
    tired = day(truck={"shift_min": 31}).replan(timed, 1100, [("truck-1", "late", 30)])
    assert tired.to_dict()["makespan_s"] == pytest.approx(1840 + 1800)


def test_lateness_holds_through_the_next_round(timed):
    new = day().replan(day().replan(timed, 230, [("truck-1", "late", 10)]), 400)
    assert new.stops["depart_s"][1] == pytest.approx(260 + 600)


def test_a_failed_delivery_is_tried_again_if_its_window_allows(morning):
    project = day(orders=street(), truck={"stops": None})
    new = project.replan(morning, 300, [("a", "failed")])
    assert new.attempts[["id", "tried_s"]].to_numpy().tolist() == [["a", pytest.approx(260)]]
    assert order(new, "a")["delivered_s"] == pytest.approx(1040 + 600 + 60)
    assert (new.stops["action"][1], new.stops["load_kg"][1]) == ("fail 1", 4)
    assert order(project.replan(morning, 300, [("a", "failed", 60)]), "a")["delivered_s"] >= 3900
    closed = with_orders(project, street(latest_s=[300, None, None, None])).replan(morning, 300, [("a", "failed")])
    assert order(closed, "a")["reason"].startswith("The attempt at 08:04:20 failed. Not by truck: its time window")


def test_a_failed_delivery_may_get_a_better_address(morning):
    orders = street()
    orders.loc[0, "geometry"] = points([(8000, 1000)]).geometry[0]
    new = day(orders=orders, truck={"stops": None}).replan(morning, 300, [("a", "failed")])
    assert new.attempts.geometry[0].equals(morning.deliveries.geometry[0])
    assert order(new, "a")["geometry"].equals(orders.geometry[0])


def test_fixed_stops_are_kept_to(morning):
    new = day(orders=street()[1:], truck={"stops": list("abcd")}).replan(morning, 300, [("truck-1", "late", 1)])
    assert new.stops["place"].tolist() == list("DabcdD")


def test_a_delivery_that_is_done_early_needs_no_stop(timed):
    new = day().replan(timed, 300, [("d", "done"), ("a", "done")])
    assert order(new, "d")[["served_by", "event", "delivered_s"]].tolist() == ["truck", "done", 300]
    assert changes(new) == {"d": "done"}
    assert new.stops["place"].tolist() == list("DabcD")


def test_a_changed_row_comes_too_late_for_a_loaded_parcel(timed):
    with pytest.warns(gd.InputWarning, match="The row of 'a', 'd' has changed too late"):
        new = day(orders=street(latest_s=[999, 600, 900, None]).assign(weight_kg=[1, 1, 1, 5])).replan(timed, 300)
    assert new.deliveries["weight_kg"].sum() == 4


@pytest.fixture(scope="module")
def tandem():
    """The drone leaves a for x, and is caught at c."""
    orders = plus(street("abc", serve_by="truck", launch=[True, False, True]), (4000, 1500), "x", serve_by="drone")
    sites = DEPOT.assign(launch=False)
    project = day("tandem", orders, sites=sites, tandem={"loops": False}, drone={"handling_s": 30, "recovery_s": 20})
    plan = project.plan()
    return project, plan, plan.flights["start_s"][0] + 60


def test_a_truck_still_meets_its_drone_where_the_order_is_cancelled(tandem):
    project, plan, at_s = tandem
    meeting = plan.flights["to_id"][1]
    orders = project._inputs.one("deliveries").data
    new = with_orders(project, orders[orders["id"] != meeting]).replan(plan, at_s)
    assert new.stops.set_index("place")["action"][meeting] == "recover 1"
    assert not new.flights["landed"].any()


@pytest.mark.parametrize(("event", "words"), [(("late", 30), "until fetched"), (("out",), "where nobody fetches it")])
def test_a_drone_lands_if_its_truck_will_not_be_there(tandem, event, words):
    project, plan, at_s = tandem
    new = project.replan(plan, at_s, [("truck-1", *event)])
    assert str(new).startswith("Warning: truck-1/drone-1 will not meet its truck")
    assert words in str(new).splitlines()[0]
    assert (new.flights["fetched_s"][1] > at_s + 1800) == (event[0] == "late")
    assert order(new, "x")["served_by"] == "drone"


@pytest.mark.parametrize("mode", MODES[1:])
def test_a_new_zone_holds_from_then_on_and_a_drone_that_it_catches_is_named_first(mode):
    orders = points([(4000, 500), (4100, 600)], id=["x", "y"], serve_by="drone", launch=False)
    project = day(mode, orders, truck={"drones": 0}, depot={"drones": 1})
    plan = project.plan()
    wall = frame([shapely.box(2000, -300, 2200, 900)], name=["Fire"])
    new = project.changed({"data.zones": wall}).replan(plan, plan.flights["start_s"].min() + 30)
    assert str(new).startswith("Warning: D/drone-1 is in the air on sortie 1, and its way to ")
    assert new.changes.iloc[0][["id", "change"]].tolist() == ["D/drone-1", "caught"]
    assert new.flights["closed_by"].tolist() == ["Fire", "Fire", None, None]
    assert not new.flights.geometry[2:].intersects(wall.geometry[0]).any()
    assert new.no_fly["start_s"].tolist() == [new.to_dict()["replanned_s"]]
    lifted = project.replan(new, new.to_dict()["replanned_s"] + 300)
    assert lifted.flights["length_m"][2] < new.flights["length_m"][2]


@pytest.mark.parametrize(("keys", "words"), [({"max_wind_ms": 8}, "the wind reaches 10"), ({}, "leaves it")])
def test_a_new_wind_catches_a_drone_too(tmp_path, keys, words):
    orders = points([(6000, 0)], id=["x"], serve_by="drone", launch=False)
    project = day("dispatch", orders, drone={"endurance_min": 20} | keys)
    wind = write_raster(tmp_path / "wind.tif", [np.full((60, 60), -10), np.zeros((60, 60))], names=["u", "v"])
    new = project.changed({"data.wind": wind}).replan(project.plan(), 330)
    assert words in str(new).splitlines()[0]


def test_a_drone_that_is_out_or_late_at_a_remote_depot_is_not_flown_before_its_time():
    sites = points([(0, 0), (8000, 8000)], id=["D", "R"], kind=["depot", "remote_depot"], drones=[0, 2])
    orders = points([(8500, 8500), (7500, 8500)], id=["x", "y"], serve_by="R")
    project = day("hubs", orders, sites=sites)
    plan = project.plan()
    new = project.replan(plan, 100, [("R/drone-1", "out"), ("R/drone-2", "late", 60)])
    assert set(new.flights["vehicle"]) == {"R/drone-2"}
    assert new.flights["start_s"].min() >= 3700


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_a_new_order_off_the_roads_gets_a_trip(mode):
    project = day(mode, street(serve_by="truck"), truck={"reloads": True, "drones": 1}, depot={"drones": 0})
    new = with_orders(project, plus(street(serve_by="truck"), (2500, 1500), "x")).replan(project.plan(), 300)
    assert order(new, "x")["vehicle"] == "truck-1/drone-1"


def test_an_order_time_that_is_taken_back_counts():
    project = day(orders=street(ordered=[0, 0, 0, 7200]), truck={"count": 2})
    assert order(with_orders(project, street()).replan(project.plan(), 300), "d")["delivered_s"] < 2000


def test_a_travel_table_may_drop_the_rows_of_a_cancelled_order():
    def table(names):
        km = dict(zip("Dabcd", range(0, 10, 2)))
        rows = [(one, other, 100 * abs(km[one] - km[other])) for one in names for other in names if one != other]
        return pd.DataFrame(rows, columns=["from_id", "to_id", "time_s"])

    project = day(travel=table("Dabcd"), roads=None)
    orders = street(latest_s=[300, 600, 900, None]).drop(index=1)
    new = with_orders(project, orders).changed({"data.travel": table("Dacd")}).replan(project.plan(), 300)
    assert new.stops["arrive_s"].tolist() == pytest.approx([0, 200, 460, 660, 920, 1780])


def test_a_truck_that_is_home_stays_there_though_its_end_changes():
    sites = points([(0, 0), (0, 5000)], id=["D", "E"], kind=["depot", "hub"])
    project = day(sites=sites, trucks=pd.DataFrame({"id": ["van"]}))
    new = project.changed({"data.trucks": pd.DataFrame({"id": ["van"], "end": "E"})}).replan(project.plan(), 5000)
    assert new.to_dict()["makespan_s"] == pytest.approx(1840)


def test_the_past_keeps_its_highways_and_its_ground_risk(tmp_path):
    orders = points([(4000, 300), (4100, 300)], id=["x", "y"], ordered=[0, 3000])
    highways = frame([shapely.LineString([(0, 0), (5000, 0)])])
    few, many = (write_raster(tmp_path / f"{count}.tif", np.full((60, 60), count)) for count in (1, 900))
    fleet = pd.DataFrame({"warehouse": ["D"], "id": ["A1"]})
    project = day("dispatch", orders, highways=highways, dispatch={"scheme": "highways"}, population=few, fleet=fleet)
    plan = project.plan()
    news = {"data.highways": highways.translate(0, 200).to_frame("geometry"), "data.population": many}
    new = project.changed(news).replan(plan, 2000, [("A1", "late", 1)])
    assert new.flights["max_density_km2"].round(-2).tolist() == [0, 0, 3600, 3600]
    assert changes(new) == {"D/A1": "late"}


def test_events_that_seem_odd_are_noted(timed):
    events = [("a", "failed"), ("a", "done"), ("d", "failed"), ("truck-1", "out"), ("truck-1", "late", 5)]
    notes = day().replan(timed, 100, events).to_dict()["notes"]
    assert all(words in notes for words in ("has failed and is done", "was not due before 08:17", "its day is over"))


def test_keys_that_were_set_for_the_plan_hold_and_others_must_fit_the_past(timed):
    plan = day(truck={"service_s": 10}).plan()
    with pytest.warns(gd.InputWarning, match="does not set truck.service_s, so the plan's own"):
        assert day().replan(plan, 300).to_dict()["settings"]["truck"]["service_s"] == 10
    with pytest.raises(gd.InputError, match=r"differs from the plan in truck\.service_s"):
        day(truck={"service_s": 100}).replan(timed, 300)


@pytest.mark.parametrize("at", ["08:05", "8:05 am", dt.time(8, 5), "2026-06-01T10:05+02:00", 300, "300 s"])
def test_the_time_may_be_written_in_many_ways(timed, at):
    assert day().replan(timed, at).to_dict()["replanned_s"] == 300


@pytest.mark.parametrize(
    ("at", "events", "words"),
    [
        ("07:30", None, r"07:30, is before the start, 08:00"),
        ("soon", None, "write a time such as 8:30"),
        ("11.30", None, "could be a time of day or seconds"),
        ("930", None, "could be a time of day or seconds"),
        (300, [("truck-9", "out")], r"row 1: 'truck-9' is no truck or drone of this plan. Did you mean 'truck-1'"),
        (300, [("q", "failed")], "'q' is no delivery of this plan"),
        (300, [("a", "out")], "It is a delivery, which is failed or done"),
        (300, [("truck-1", "lat", 5)], "Did you mean 'late'"),
        (300, [("truck-1", "late")], "not by how much"),
        (300, [("truck-1", "late", -5)], "write minutes from 0"),
        (300, [("truck-1", "out", 5)], "takes no value"),
        (300, [("a", "cancelled")], "remove the order's row"),
        (300, [("truck-1", "late", 5), ("truck-1", "late", 6)], "in an earlier row too"),
    ],
)
def test_bad_times_and_events_are_named(timed, at, events, words):
    with pytest.raises(gd.InputError, match=words):
        day().replan(timed, at, events)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"start": "2026-06-02T08:00:00+00:00"}, "The plan starts at 2026-06-01"),
        ({"sites": points([(1000, 0)], id=["D"], kind=["depot"])}, "another project: its depot D"),
        ({"orders": street("wxyz")}, "another project: none of its deliveries"),
        ({"orders": street("dabc")}, "another project: 4 of the 4 deliveries"),
    ],
)
def test_a_plan_of_another_project_is_refused(timed, values, words):
    with pytest.raises(gd.InputError, match=words):
        day(**values).replan(timed, 300)


def test_what_cannot_be_planned_again_is_refused(timed):
    project = day()
    new = project.replan(timed, 600)
    with pytest.raises(gd.InputError, match="is before 08:10, when this plan was made"):
        project.replan(new, 300)
    with pytest.raises(gd.InputError, match="would change its past"):
        project.retime(new)
    with pytest.raises(gd.InputError, match="is a mothership plan"):
        project.replan(town(mode="mothership", mothership={"slots": 2, "gap": 1}).plan(), 300)
    edited = gd.GeoPlan({**timed.layers, "stops": timed.stops.assign(depart_s=0.0)})
    with pytest.raises(gd.InputError, match="fails its check"):
        project.replan(edited, 300)
    two = day(orders=points([(8000, 0), (0, 8000)], id=["a", "b"]), truck={"count": 2})
    with pytest.raises(gd.InputError, match="lacks truck-2, which has already set out"):
        two.changed({"truck.count": 1}).replan(two.plan(), 300)


def test_the_command_writes_a_plan_that_exports_and_spares_the_old_one(tmp_path):
    project = town_files(tmp_path, f"start = {START}")
    plan, noon, events = (tmp_path / name for name in ("plan.gpkg", "noon.gpkg", "events.csv"))
    assert cli("plan", project, "-o", plan).returncode == 0
    saved, first = plan.read_bytes(), gd.read_plan(plan).deliveries.sort_values("delivered_s").iloc[0]
    events.write_text(f"ID;Event;Value;Who\ntruck-1;Delayed;7,5 min;\n{first['id']};failed;;\n")
    arguments = ["replan", project, plan, "--at", first["delivered_time"], "--events", events]
    assert "holds the last plan, which would be lost" in cli(*arguments, "-o", plan).stderr
    done = cli(*arguments, "-o", noon, "--json")
    assert "1 vehicle is late" in json.loads(done.stdout)["changed"]
    assert "'Who' does not affect the plan" in done.stderr
    assert plan.read_bytes() == saved
    assert gd.read_plan(noon).events["value"][0] == 7.5
    assert cli("check", noon).returncode == 0
    for to in ("html", "gpx", "csv", "qgc"):
        assert cli("export", noon, "--to", to, "-o", tmp_path / to).returncode == 0
    assert 'id="changes"' in (tmp_path / "html").read_text()
    ahead = gd.read_plan(noon).flights.query("seq == 1 and start_s >= @first.delivered_s")
    assert len(list((tmp_path / "qgc").glob("*.plan"))) == len(ahead)
    again = cli("replan", project, noon, "--at", "11:00", "--events", events, "-o", tmp_path / "later.gpkg")
    assert "was reported for an earlier plan too" in again.stderr
    assert cli("plan", project, "-o", noon).returncode == 0
    assert "changes" not in gd.read_plan(noon).layers


def test_a_users_column_named_event_stays_hers():
    project = day(orders=street(event=list("wxyz")))
    new = with_orders(project, street(event=list("wxyz"))[1:]).replan(project.plan(), 300)
    assert project.replan(new, 400).deliveries["input_event"].tolist() == list("wxyz")
    assert new.deliveries["input_event"].tolist() == list("wxyz")


@pytest.mark.parametrize("name", ["truck", "hubs", "tandem", "dispatch", "robust"])
def test_plans_of_the_first_release_can_be_planned_again(tmp_path, name):
    folder = shutil.copytree(shared("released/5a0c41d"), tmp_path / "old")
    project = gd.load(folder / "project.toml").changed({"search.iterations": 100})
    plan = gd.read_plan(folder / f"plans/{name}.gpkg")
    at_s = plan.to_dict()["makespan_s"] / 2
    same = project.replan(plan, at_s)
    served = plan.to_dict()["served"]
    assert same.to_dict()["served"] == served and same.to_dict()["makespan_s"] <= plan.to_dict()["makespan_s"] + 1e-6
    failed = plan.deliveries.sort_values("delivered_s")["id"].iloc[0]
    new = project.replan(folder / f"plans/{name}.gpkg", plan.deliveries["delivered_s"].min() + 1, [(failed, "failed")])
    assert new.attempts["id"].tolist() == [failed] and new.to_dict()["served"] == served
    assert_same_past(plan, same, at_s)


@pytest.fixture(scope="module")
def eventful(timed):
    project = day(orders=street(latest_s=[None, 600, 900, None])[:3], truck={"count": 2})
    return project.replan(timed, 300, [("a", "failed"), ("truck-1", "late", 1), ("c", "done")])


@pytest.mark.parametrize(
    ("layer", "edit", "words"),
    [
        ("rides", lambda rows: rows.assign(off_seq=1), "'d' leaves truck-1 on the road"),
        ("rides", lambda rows: rows.assign(from_seq=1), "where it does not load"),
        ("rides", lambda rows: rows[:0], "load_kg"),
        ("rides", lambda rows: rows.assign(id="a"), "'a' leaves 'D' on truck-1 at 08:00, but truck-1 has not brought"),
        ("rides", lambda rows: rows.assign(off_seq=99), "does not lead from one stop"),
        ("attempts", lambda rows: rows.assign(vehicle="truck-2"), "is not made by truck-2"),
        ("events", lambda rows: rows.assign(event=["failed", "out", "done"]), "truck-1 is out from 08:05, but sets"),
        ("events", lambda rows: rows.assign(value=30), "is not held for so long"),
        ("events", lambda rows: rows[1:], "was never reported as failed"),
        ("events", lambda rows: rows[:2], "counts as done, but that was not reported"),
        ("changes", lambda rows: rows[1:], "changes is"),
        ("drives", lambda rows: rows.assign(end_s=rows["end_s"] + 1), "does not fit the times"),
    ],
)
def test_the_checker_holds_a_plan_to_its_events(eventful, layer, edit, words):
    edited = gd.GeoPlan({**eventful.layers, layer: edit(eventful.layers[layer]).reset_index(drop=True)})
    assert any(words in violation.message for violation in gd.check_plan(edited))


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_drones_are_kept_apart_when_no_order_is_left(mode):
    project = day(mode, air={"separation_m": 50})
    plan = project.plan()
    assert project.replan(plan, plan.to_dict()["makespan_s"] - 1).to_dict()["served"] == 4
