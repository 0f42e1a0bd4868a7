"""data.trucks: its rows, the roads of each kind of truck, and the notes on what has no effect."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.osm import overpass
from tests.support.cases import case_of
from tests.support.inputs.osm_maps import project_on, short_cut
from tests.support.town import QUICK, cli, frame, grid_roads, points, town_files

H = 3600
SITES = points([(0, 0), (4000, 0), (2000, 2000)], id=["West", "East", "Home"], kind=["depot", "depot", "hub"])
WEST, EAST, HOME = range(3)


def table(*rows):
    return pd.DataFrame(list(rows), index=range(2, len(rows) + 2))


def project(*rows, orders=None, **values):
    """Trucks on a grid of roads, from the west depot unless a row says otherwise."""
    usual = {
        "mode": "truck",
        "start": "2026-06-01T08:00",
        "roads": grid_roads(5),
        "sites": SITES,
        "deliveries": points([(1500, 0), (3500, 0)], id=["a", "b"], **orders or {}),
        "trucks": table(*({"depot": "West"} | row for row in rows)),
        "search": QUICK,
    }
    return gd.Project(**usual | values)


def trucks(*rows, **values):
    return case_of(project(*rows, **values)).problem.trucks


def notes(*rows, **values):
    return "\n".join(case_of(project(*rows, **values)).notes)


def test_a_blank_cell_takes_the_value_under_truck():
    lorry, first, second = trucks(
        {
            "id": "lorry",
            "Capacity (t)": 2,
            "capacity_l": 9000,
            "Reloads": "yes",
            "Reload (min)": 5,
            "skills": "Lift, ADR",
        },
        {"id": "spare", "count": 0},
        {"id": "van", "count": 2, "depot": "east", "shift_h": 4},
        truck={"capacity_kg": 300, "service_s": 10},
    )
    assert (lorry.id, lorry.depot, lorry.end, lorry.skills) == ("lorry", WEST, WEST, ("adr", "lift"))
    assert (lorry.type.capacity_kg, lorry.type.capacity_m3, lorry.type.reloads, lorry.type.reload_s) == (
        2000,
        9,
        True,
        300,
    )
    assert (first.id, second.id, second.depot, second.due_s) == ("van-1", "van-2", EAST, 4 * H)
    assert (second.type.capacity_kg, second.type.service_s, second.type.count) == (300, 10, 1)


@pytest.mark.parametrize(("row", "expected"), [({"reloads": True}, (True, 0)), ({"reload_s": 1}, (False, 1))])
def test_reloads_and_reload_s_are_two_columns(row, expected):
    kind = trucks({"id": "van"} | row)[0].type
    assert (kind.reloads, kind.reload_s) == expected


def test_where_a_truck_ends():
    rows = [{"id": "open"}, {"id": "home", "end": "Home"}, {"id": "back", "returns": "yes"}]
    found = trucks(*rows, truck={"returns": False})
    assert [(truck.end, truck.type.returns) for truck in found] == [(None, False), (HOME, True), (WEST, True)]


@pytest.mark.parametrize(
    ("row", "hours"),
    [
        ({}, (0, None)),
        ({"earliest": "9:00", "latest": "5 pm"}, (H, 9 * H)),
        ({"earliest": "06:00"}, (0, None)),
        ({"earliest": "22:00", "latest": "06:00"}, (14 * H, 22 * H)),
        ({"earliest_s": 600, "latest": "2026-06-02"}, (600, 40 * H)),
        ({"Start": "9:00", "End": "17:00"}, (H, 9 * H)),
        ({"Shift": "9-17"}, (H, 9 * H)),
    ],
)
def test_a_trucks_hours(row, hours):
    truck = trucks({"id": "van"} | row)[0]
    assert (truck.earliest_s, truck.latest_s, truck.end) == (*hours, WEST)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([{"id": "a"}, {"id": "a"}], "row 3: the id 'a' is also in row 2"),
        ([{"id": "a", "count": 2}, {"id": "a-2"}], "row 3: .*row 2 has a truck 'a-2' too"),
        ([{"id": "a/b"}], "row 2: the id 'a/b' has a /"),
        ([{"id": "a"}, {"id": None}], "row 3: has no id"),
        ([{"id": "a", "depot": "Wets"}], "row 2: depot is 'Wets': write the id of a depot.*West"),
        ([{"id": "a", "depot": "Home"}], "write the id of a depot"),
        ([{"id": "a", "depot": None}], "row 2: has no depot.*West, East"),
        ([{"id": "a", "end": "b"}], "row 2: end is 'b': write the id of a site"),
        ([{"id": "a", "end": "Home", "returns": False}], "row 2: it ends at 'Home', but returns is false"),
        ([{"id": "a", "earliest_s": 900, "latest_s": 600}], "row 2: .*earliest is after latest"),
        ([{"id": "a", "earliest": "14:00", "shift_min": 240}], "row 2: earliest is 14:00.*12:00.*max_work_min"),
        ([{"id": "a", "latest": "07:00"}], "row 2: its hours are over by the start"),
        ([{"id": "a", "window": "8-12; 14-18"}], "row 2: has several spans"),
        ([{"id": "a", "count": 0}], "has no truck"),
        ([{"id": "a", "count": 1.5}], "row 2: count is '1.5'"),
        ([{"id": "a", "count": 1500}, {"id": "b", "count": 501}], "2,001 trucks are over the limit"),
        ([{"id": "a", "count": 2, "stops": "a; b"}], "row 2: stops fixes the order of one truck"),
        ([{"id": "a", "reloads": True, "stops": "a"}], "row 2: stops fixes every stop"),
        ([{"id": "a", "stops": "a; Hom"}], "row 2: 'Hom' in stops"),
        ([{"id": "a", "capacity_kg": 0}, {"id": "b", "drones": 1.5}], "(?s)row 2: capacity_kg = 0.*row 3: drones"),
        ([{"id": "a", "ferries": "maybe"}], "row 2: ferries is 'maybe'"),
    ],
)
def test_a_faulty_table_is_refused_by_row(rows, cause):
    with pytest.raises(gd.InputError, match=cause) as refusal:
        trucks(*rows)
    assert str(refusal.value).startswith("trucks")


def test_fixed_stops_belong_to_one_truck():
    assert trucks({"id": "van", "stops": "b, Home, a"}, {"id": "free"})[0].type.stops == ("b", "Home", "a")
    with pytest.raises(gd.InputError, match=r"it would take truck\.stops"):
        trucks({"id": "van"}, {"id": "other"}, truck={"stops": ["a"]})


def test_several_depots_need_the_table():
    with pytest.raises(gd.InputError, match=r"give each truck its depot in data\.trucks"):
        trucks(trucks=None)


@pytest.mark.parametrize(
    ("row", "values", "words"),
    [
        ({"driver": "Ann", "capcity_kg": 5}, {}, "If 'capcity_kg' is our capacity_kg"),
        ({}, {"truck": {"count": 3}}, "truck.count has no effect"),
        ({"capacity_m3": 5}, {}, "capacity_m3 has no effect"),
        ({"capacity_kg": 5}, {}, "capacity_kg has no effect"),
        ({"reload_s": 60}, {}, "reload_s has no effect on 'van'"),
        ({}, {"truck": {"reloads": True}}, "truck.reloads has no effect"),
        ({"break_min": 45}, {}, "break_min has no effect on 'van'"),
        ({}, {"truck": {"break_min": 30}}, "truck.break_min has no effect"),
        (
            {},
            {"objective": "cost", "orders": {"penalty": [5, 5], "priority": [1, None]}},
            "'a' is weighed by its penalty",
        ),
        ({}, {"mode": "mothership", "orders": {"priority": [1, 2]}}, "column priority has no effect"),
        ({"service_s": 1200}, {"orders": {"window": ["9-12; 14:00-14:15", "9-12"]}}, "hand-over of 'a' is longer"),
        ({}, {"mode": "dispatch"}, "plans without data.roads, data.trucks"),
    ],
)
def test_what_has_no_effect_is_named(row, values, words):
    assert words in notes({"id": "van"} | row, **values)


def test_what_has_an_effect_gets_no_note():
    rows = [{"id": "van", "capacity_kg": 9, "reloads": True}, {"id": "lorry", "break_after_min": 90}]
    orders = {"pickup_kg": [1, 2], "premium": [True, False], "warehouse": ["West", None], "penalty": [None, 9]}
    assert notes(*rows, orders=orders, truck={"reload_s": 60, "break_min": 20}) == ""


LOW_BRIDGE = short_cut({"maxheight": "3"})
UNLIKE = table({"id": "lorry", "height_m": 4}, {"id": "van", "height_m": 2}, {"id": "car", "height_m": 1.5})


def km_to_the_stop(problem):
    return [round(problem.roads[truck.roads].drive_m[0, 1] / 1000, 1) for truck in problem.trucks]


def test_each_size_has_its_own_roads_and_the_most_open_come_first(tmp_path):
    problem = case_of(project_on(LOW_BRIDGE.saved_in(tmp_path), [(2000, 0)], trucks=UNLIKE)).problem
    assert ([truck.roads for truck in problem.trucks], km_to_the_stop(problem)) == ([1, 0, 0], [3, 2, 2])


def test_roads_are_downloaded_once_for_all_sizes(tmp_path, monkeypatch):
    asked = []
    monkeypatch.setenv("GEODELIVERY_CACHE", str(tmp_path))
    monkeypatch.setenv("GEODELIVERY_OVERPASS_URL", "http://127.0.0.1")
    monkeypatch.setattr(overpass, "ask", lambda query: asked.append(query) or LOW_BRIDGE.elements())
    case = case_of(project_on("osm", [(2000, 0)], trucks=UNLIKE))
    assert (len(asked), len(set(asked)), km_to_the_stop(case.problem)) == (2, 2, [3, 2, 2])
    assert case.notes == [f"The roads: downloaded from Overpass on {dt.date.today()}."]


@pytest.mark.parametrize(("latest", "km"), [("12:00", 2), ("21:00", 2), ("23:00", 3)])
def test_the_working_period_is_that_of_the_trucks(tmp_path, latest, km):
    roads = short_cut({"motor_vehicle:conditional": "no @ (22:00-06:00)"}).saved_in(tmp_path)
    fleet = table({"id": "early", "latest": "10:00"}, {"id": "late", "latest": latest})
    problem = case_of(project_on(roads, [(2000, 0)], trucks=fleet, start="2026-06-01T08:00")).problem
    assert km_to_the_stop(problem) == [km, km]


def test_trucks_of_other_speeds_share_a_network():
    case = case_of(project({"id": "bike", "speed_kmh": 18}, {"id": "van"}))
    assert [case.problem.roads[truck.roads].drive_s[WEST, EAST] for truck in case.problem.trucks] == [800, 400]
    assert case.driving.kinds[0].network is case.driving.kinds[1].network


def test_traffic_slows_all_roads_alike(tmp_path):
    fleet = table({"id": "van"}, {"id": "lorry", "height_m": 4}, {"id": "bike", "speed_kmh": 10})
    case = case_of(project_on(LOW_BRIDGE.saved_in(tmp_path), [(2000, 0)], trucks=fleet))
    usual_s = np.array([roads.drive_s[0, 1] for roads in case.problem.roads])
    speeds = case.driving.speeds_kmh.copy()
    speeds[(case.driving.network.links.columns["osmid"] == "13").to_numpy()] /= 2
    assert [roads.drive_s[0, 1] for roads in case.roads_at(speeds)] / usual_s == pytest.approx([1, 5 / 3, 1], rel=1e-3)
    slow = case.at_speeds(case.driving.speeds_kmh / 2)
    assert [roads.drive_s[0, 1] for roads in slow.problem.roads] == pytest.approx(2 * usual_s)
    assert slow.roads_at(case.driving.speeds_kmh)[0].drive_s[0, 1] == pytest.approx(usual_s[0])


def test_depots_and_ends_have_yards():
    sites = points([(500, 0), (2500, -400), (2500, 4400)], id=SITES["id"], kind=SITES["kind"])
    problem = case_of(project({"id": "van", "end": "Home", "u_turn_s": 60}, sites=sites)).problem
    assert (problem.roads[0].off_road, np.diff(problem.roads[0].turning.first).tolist()) == ({}, [1, 1, 1, 2, 2])


ISLANDS = frame(map(shapely.LineString, [[(0, 0), (2000, 0)], [(3000, 0), (4000, 0)]]), speed_kmh=[36, 36])


def test_depots_on_roads_that_are_not_joined():
    problem = case_of(project({"id": "west"}, {"id": "east", "depot": "East"}, roads=ISLANDS)).problem
    assert problem.drive_s[np.ix_([WEST, EAST], [3, 4])].tolist() == [[150, np.inf], [np.inf, 50]]
    with pytest.raises(gd.InputError, match="'west' cannot get from 'West' to its end, 'East'"):
        trucks({"id": "west", "end": "East"}, {"id": "east", "depot": "East"}, roads=ISLANDS)


def test_only_a_trucks_own_depot_must_lie_on_its_roads():
    roads = ISLANDS.assign(maxheight=[None, "3"])
    assert len(trucks({"id": "lorry", "height_m": 4}, {"id": "van", "depot": "East"}, roads=roads)) == 2
    with pytest.raises(gd.InputError, match=r"the depot 'East' is 2,000 m .* for the truck 'lorry'"):
        trucks({"id": "lorry", "height_m": 4, "depot": "East"}, roads=roads)


def test_own_driving_times_hold_for_all_trucks():
    travel = pd.DataFrame({"from_id": ["West", "a"], "to_id": ["a", "West"], "time_s": 180, "length_m": 1500})
    case = case_of(project({"id": "van"}, {"id": "lorry", "height_m": 4, "u_turn_s": 9}, travel=travel))
    assert [(truck.roads, truck.type.u_turn_s) for truck in case.problem.trucks] == [(0, 0), (0, 0)]
    assert case.notes == [
        "trucks: height_m, u_turn_s has no effect, since data.travel gives the driving times of all trucks."
    ]
    with pytest.raises(gd.InputError, match=r"row 2: data\.travel and speed_kmh"):
        trucks({"id": "van", "speed_kmh": 30}, travel=travel)


def test_init_finds_a_table_of_trucks(tmp_path):
    town_files(tmp_path).unlink()
    (tmp_path / "depot-list.csv").write_text("name,capacity_kg,speed_kmh\nvan,300,30\n")
    assert cli("init", tmp_path).returncode == 0
    problem = case_of(tmp_path / "project.toml").problem
    assert (problem.settings.mode, [truck.id for truck in problem.trucks]) == ("truck", ["van"])


def test_each_truck_is_drawn_on_its_own_roads(tmp_path):
    fleet = table(
        {"id": "van", "skills": "small", "u_turn_s": 20},
        {"id": "lorry", "height_m": 4, "skills": "big", "max_walk_m": 600, "u_turn_s": 45},
    )
    deliveries = points([(1000, 20), (1000, 20)], id=["a", "b"], needs=["small", "big"])
    plan = project_on(LOW_BRIDGE.saved_in(tmp_path), [(0, 0)], trucks=fleet, deliveries=deliveries).plan()
    assert plan.deliveries.vehicle.tolist() == ["van", "lorry"]
    assert plan.deliveries.walk_m.tolist() == pytest.approx([20, 480], abs=1)
    assert plan.drives.groupby("vehicle").turn_s.sum().to_dict() == pytest.approx({"van": 20, "lorry": 45})
    assert plan.drives.drawn_m.tolist() == pytest.approx(plan.drives.length_m.tolist(), abs=1)


def test_a_day_on_roads_that_are_not_joined():
    plan = project({"id": "west"}, {"id": "east", "depot": "East", "returns": False}, roads=ISLANDS).plan()
    assert plan.deliveries.vehicle.tolist() == ["west", "east"]
    assert plan.drives.groupby("vehicle").length_m.sum().to_dict() == pytest.approx({"west": 3000, "east": 500})


@pytest.mark.parametrize("start", [None, "2026-06-01T08:00", "2026-06-01T08:00+02:00"])
def test_a_plans_deliveries_keep_all_their_columns_when_planned_again(start):
    orders = {"window": ["0-1800; 3600-7200; 9000-", None], "priority": [2, None], "penalty": [None, 7]}
    orders |= {"pickup_kg": [None, 3], "volume_m3": [0.2, None], "needs": ["cold; tail lift", None]}
    first = project({"id": "van", "skills": "cold, tail lift"}, orders=orders, start=start)
    again = case_of(first, {"data.deliveries": first.plan().deliveries})
    assert again.problem.deliveries == case_of(first).problem.deliveries
    [note] = again.notes
    assert note.startswith("deliveries: 'served_by', 'vehicle',") and note.endswith("do not affect the plan.")
