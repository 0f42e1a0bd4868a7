"""Drives keep to turn restrictions, barriers, sizes, access and hours."""

import pytest

from tests.support.inputs.osm_maps import Map, km_there_and_back, project_on, short_cut, turn

FREE, NOT_OUT, NOT_BACK, SHUT = [2, 2], [3, 2], [2, 3], [3, 3]
LORRY = {"truck": {"gross_t": 12, "height_m": 3.8, "width_m": 2.5}}
MONDAY = {"start": "2026-06-01T08:00", "timezone": "Europe/Prague", "truck": {"shift_min": 240}}


def through(folder, roads, **values):
    return km_there_and_back(project_on(roads.saved_in(folder), [(2000, 0)], **values))


@pytest.mark.parametrize(
    ("relation", "values", "km"),
    [
        (turn(10, 2, 11, restriction="no_straight_on"), {}, NOT_OUT),
        (turn(10, 2, 13, restriction="only_left_turn"), {}, NOT_OUT),
        (turn(10, 2, 11, restriction="only_straight_on"), {}, FREE),
        (turn(12, 4, 11, restriction="no_straight_on"), {}, NOT_BACK),
        (turn(10, 11, 12, restriction="no_straight_on"), {}, NOT_OUT),
        (turn(10, 13, 12, restriction="only_left_turn"), {}, NOT_OUT),
        (turn(13, 11, 12, restriction="no_left_turn"), {}, FREE),
        (turn(10, 2, 11, restriction="no_straight_on", **{"except": "psv;motorcar"}), {}, FREE),
        (turn(10, 2, 11, restriction="no_straight_on", **{"except": "motorcar"}), LORRY, NOT_OUT),
        (turn(10, 2, 11, restriction="no_straight_on", **{"except": "bicycle"}), {}, NOT_OUT),
        (turn(10, 2, 11, **{"restriction:hgv": "no_straight_on"}), {}, FREE),
        (turn(10, 2, 11, **{"restriction:hgv": "no_straight_on"}), LORRY, NOT_OUT),
        (turn(10, 2, 11, **{"restriction:conditional": "no_straight_on @ (Mo-Fr 07:00-09:00)"}), MONDAY, NOT_OUT),
        (turn(10, 2, 11, **{"restriction:conditional": "no_straight_on @ (Sa,Su)"}), MONDAY, FREE),
        (turn(10, 2, 99, restriction="no_left_turn"), {}, FREE),
    ],
)
def test_turn_restrictions(tmp_path, relation, values, km):
    assert through(tmp_path, short_cut(relations=[relation]), **values) == km


@pytest.mark.parametrize("u_turn_s", [0, 30])
def test_a_stop_on_a_two_way_via_does_not_lift_a_restriction(tmp_path, u_turn_s):
    roads = short_cut(relations=[turn(10, 11, 12, restriction="no_straight_on")])
    roads.ways[13] = ([2, 6, 7, 4], {"oneway": "yes"})
    truck = {"u_turn_s": u_turn_s, "stops": ["p0", "p1"]}
    assert km_there_and_back(project_on(roads.saved_in(tmp_path), [(1200, 0), (2000, 0)], truck=truck))[:2] == [
        1.2,
        3.2,
    ]


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        ({"barrier": "bollard"}, SHUT),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, FREE),
        ({"barrier": "gate"}, FREE),
        ({"barrier": "gate", "locked": "yes"}, SHUT),
        ({"barrier": "lift_gate", "access": "private"}, SHUT),
        ({"barrier": "cattle_grid"}, FREE),
        ({"barrier": "height_restrictor", "maxheight": "2.2"}, SHUT),
        ({"barrier": "height_restrictor", "maxheight": "4"}, FREE),
    ],
    ids=str,
)
def test_barriers(tmp_path, tags, km):
    assert through(tmp_path, short_cut(node_tags=tags)) == km


@pytest.mark.parametrize(
    ("tags", "values", "km"),
    [
        ({"maxheight": "3.5"}, {}, FREE),
        ({"maxheight": "3.5"}, LORRY, SHUT),
        ({"maxheight": "7'6\""}, {}, SHUT),
        ({"maxheight": "default"}, LORRY, FREE),
        ({"maxwidth": "2 m"}, {}, SHUT),
        ({"maxweight": "7.5"}, {}, FREE),
        ({"maxweight": "7.5"}, LORRY, SHUT),
        ({"motor_vehicle": "no", "goods": "yes"}, {}, FREE),
        ({"motor_vehicle": "no", "goods": "yes"}, LORRY, SHUT),
        ({"motorcar": "no"}, LORRY, SHUT),
        ({"delivery": "no"}, {}, SHUT),
        ({"hgv": "no"}, {}, FREE),
        ({"hgv": "no"}, LORRY, SHUT),
        ({"access": "no", "motor_vehicle": "yes"}, {}, FREE),
        ({"motor_vehicle:forward": "no"}, {}, NOT_OUT),
        ({"oneway:motor_vehicle": "yes"}, {}, NOT_BACK),
        ({"oneway": "yes", "oneway:bicycle": "no"}, {}, NOT_BACK),
        ({"motor_vehicle:conditional": "no @ (Mo-Fr 11:00-18:00)"}, MONDAY, SHUT),
        ({"motor_vehicle:conditional": "no @ (Mo-Fr 13:00-18:00)"}, MONDAY, FREE),
        ({"motor_vehicle:conditional": "no @ (Nov-Apr)"}, MONDAY, FREE),
        ({"motor_vehicle:conditional": "no @ (Sa,Su)"}, {}, SHUT),
        ({"motor_vehicle:conditional": "no @ wet"}, MONDAY, SHUT),
        ({"motor_vehicle:conditional": "no @ (weight>7.5)"}, {}, FREE),
        ({"motor_vehicle:conditional": "no @ (weight>7.5)"}, LORRY, SHUT),
        ({"motor_vehicle": "no", "motor_vehicle:conditional": "yes @ (06:00-14:00)"}, MONDAY, FREE),
        ({"motor_vehicle": "no", "motor_vehicle:conditional": "yes @ (06:00-10:00)"}, MONDAY, SHUT),
    ],
    ids=str,
)
def test_sizes_access_and_hours(tmp_path, tags, values, km):
    assert through(tmp_path, short_cut(tags), **values) == km


def test_a_day_that_runs_into_a_closure_is_planned_without_that_road(tmp_path):
    roads = short_cut({"motor_vehicle:conditional": "no @ (Mo-Su 22:00-23:00)"})
    day = {"start": "2026-06-01T08:00", "timezone": "Europe/Prague"}
    assert through(tmp_path, roads, **day) == FREE
    assert through(tmp_path, roads, **day, truck={"service_s": 14 * 3600}) == SHUT


@pytest.mark.parametrize(
    "tags",
    [
        {"access": "destination"},
        {"motor_vehicle": "delivery"},
        {"access": "private"},
        {"highway": "service", "service": "driveway"},
        {"highway": "pedestrian", "motor_vehicle": "delivery"},
        {"maxweight": "2", "maxweight:conditional": "none @ delivery"},
    ],
    ids=str,
)
def test_a_road_for_access_serves_its_own_addresses_and_is_no_short_cut(tmp_path, tags):
    assert through(tmp_path, short_cut(tags)) == SHUT
    plan = project_on(short_cut(tags).saved_in(tmp_path), [(900, 0)]).plan()
    assert plan.deliveries.walk_m.tolist() == pytest.approx([0], abs=1)


def test_a_private_ferry_is_no_short_cut(tmp_path):
    roads = short_cut({"highway": "", "route": "ferry", "ferry": "secondary", "access": "private", "duration": "00:01"})
    assert through(tmp_path, roads, truck={"ferries": True}) == SHUT


def test_a_ferry_is_taken_on_request_and_in_its_own_time(tmp_path):
    roads = short_cut({"highway": "", "route": "ferry", "motor_vehicle": "yes", "duration": "00:02"})
    assert through(tmp_path, roads) == SHUT
    drives = project_on(roads.saved_in(tmp_path), [(2000, 0)], truck={"ferries": True}).plan().drives
    assert drives.road_s.tolist() == pytest.approx([120 + 1000 * 3.6 / 25] * 2, rel=0.01)


@pytest.mark.parametrize(
    ("tags", "cause"),
    [
        ({"highway": "trunk", "bridge": "viaduct"}, "may not stop"),
        ({"highway": "trunk", "motorroad": "yes"}, "may not stop"),
        ({"maxheight": "2"}, "barred to this truck"),
        ({"highway": "footway"}, "no usable road lies within"),
    ],
    ids=str,
)
def test_the_reason_names_what_keeps_the_truck_away(tmp_path, tags, cause):
    plan = project_on(short_cut(tags).saved_in(tmp_path), [(1000, 5), (2000, 0)], truck={"max_walk_m": 100}).plan()
    assert cause in plan.deliveries.reason[0]


def test_a_road_behind_bollards_is_not_connected(tmp_path):
    roads = short_cut(node_tags={"barrier": "bollard"})
    del roads.ways[13]
    assert "not connected" in project_on(roads.saved_in(tmp_path), [(2000, 0), (400, 0)]).plan().deliveries.reason[0]


@pytest.mark.parametrize(
    ("u_turn_s", "km", "turns_s"), [(0, [1, 1], [0, 0]), (60, [1, 1], [0, 60]), (900, [1, 3], [0, 0])]
)
def test_a_truck_turns_round_only_if_that_is_faster_than_the_block(tmp_path, u_turn_s, km, turns_s):
    roads = short_cut()
    del roads.ways[12]
    plan = project_on(roads.saved_in(tmp_path), [(1000, 0)], truck={"u_turn_s": u_turn_s}).plan()
    assert sorted((plan.drives.length_m / 1000).round(1)) == km
    assert plan.drives.turn_s.tolist() == turns_s
    assert plan.drives.road_s.sum() == pytest.approx(sum(km) * 3600 / 25 + sum(turns_s), rel=0.01)


@pytest.mark.parametrize(("east_m", "km", "turn_s"), [(1000, 2, 0), (990, 2, 0), (500, 1, 60)])
def test_turning_is_free_where_a_road_ends(tmp_path, east_m, km, turn_s):
    roads = Map({1: (0, 0), 2: (1000, 0)}, {10: ([1, 2], {})}).saved_in(tmp_path)
    drives = project_on(roads, [(east_m, 0)], truck={"u_turn_s": 60}).plan().drives
    assert drives.turn_s.tolist() == [0, turn_s]
    assert drives.road_s.sum() == pytest.approx(turn_s + km * 3600 / 25, rel=0.01)


def at(start, **truck):
    """Two hours in Prague's time. The map lies in Czechia, at 49.7° north."""
    return {"start": start, "timezone": "Europe/Prague", "truck": {"shift_min": 120} | truck}


@pytest.mark.parametrize(
    ("hours", "start", "km"),
    [
        ("PH", "2026-10-28T10:00", SHUT),
        ("PH", "2026-10-27T10:00", FREE),
        ("Mo-Fr 06:00-20:00; PH off", "2026-10-28T10:00", FREE),
        ("PH -1 day 09:00-24:00", "2026-10-27T10:00", SHUT),
        ("SH", "2026-10-27T10:00", SHUT),
        ("dusk-dawn", "2026-12-14T17:00", SHUT),
        ("sunset-sunrise", "2026-06-15T17:00", FREE),
        ("sunset-sunrise", "2026-06-15T19:30", SHUT),
        ("week 44-12", "2027-01-12T10:00", SHUT),
        ("week 44-12", "2026-09-01T10:00", FREE),
    ],
)
def test_holidays_the_sun_and_weeks(tmp_path, hours, start, km):
    assert through(tmp_path, short_cut({"motor_vehicle:conditional": f"no @ ({hours})"}), **at(start)) == km


@pytest.mark.parametrize(
    ("tags", "km"),
    [
        ({"hour_on": "6", "hour_off": "9"}, FREE),
        ({"hour_on": "06:00;11:00", "hour_off": "09:00;13:00"}, NOT_OUT),
        ({"day_on": "Saturday", "day_off": "Sunday"}, FREE),
        ({"date_on": "2026-07-01", "date_off": "2026-08-31"}, FREE),
        ({"date_on": "2026-05-01", "date_off": "2026-08-31"}, NOT_OUT),
        ({"time": "15:00-18:00"}, FREE),
        ({"hour_on": "06:00"}, NOT_OUT),
        ({"hour_on": "early", "hour_off": "late"}, NOT_OUT),
    ],
)
def test_the_older_tags_for_a_turn_bans_hours(tmp_path, tags, km):
    roads = short_cut(relations=[turn(10, 2, 11, restriction="no_straight_on", **tags)])
    assert through(tmp_path, roads, **at("2026-06-01T10:00")) == km


@pytest.mark.parametrize(
    ("tags", "km", "is_reached"),
    [
        ({"access": "taxi"}, SHUT, False),
        ({"vehicle": "NO"}, SHUT, False),
        ({"motorcar": "parking_guests"}, SHUT, True),
        ({"motorcar": "permissive"}, FREE, True),
        ({"smoothness": "very_horrible"}, SHUT, False),
        ({"smoothness": "horrible"}, SHUT, True),
        ({"smoothness": "bad"}, FREE, True),
        ({"highway": "track", "tracktype": "grade1"}, SHUT, False),
        ({"highway": "track", "access": "private"}, SHUT, False),
        ({"highway": "track", "access": "yes", "motor_vehicle": "agricultural"}, SHUT, False),
        ({"highway": "track", "motorcar": "yes", "tracktype": "grade4"}, SHUT, True),
    ],
)
def test_odd_access_values_rough_roads_and_tracks(tmp_path, tags, km, is_reached):
    assert through(tmp_path, short_cut(tags)) == km
    plan = project_on(short_cut(tags).saved_in(tmp_path), [(1000, 0)], truck={"max_walk_m": 100}).plan()
    assert plan.summary.served[0] == is_reached
    assert ("'parking_guests' is not known" in str(plan.to_dict()["notes"])) == ("parking_guests" in tags.values())


@pytest.mark.parametrize(
    ("tags", "van_kmh", "lorry_kmh"),
    [
        ({}, 78, 78),
        ({"maxspeed:hgv": "40 mph"}, 78, 50.2),
        ({"maxspeed:hgv:forward": "50"}, 78, 39),
        ({"maxspeed:hgv:backward": "50"}, 78, 78),
        ({"maxspeed:conditional": "60 @ (weight>7.5)"}, 78, 46.8),
        ({"maxspeed:conditional": "30 @ snow; 60 @ (weight>7.5)"}, 78, 46.8),
        ({"maxspeed:goods": "80"}, 62.4, 62.4),
    ],
)
def test_a_lorry_keeps_to_its_own_speed_limit(tmp_path, tags, van_kmh, lorry_kmh):
    road = Map({1: (0, 0), 2: (2000, 0)}, {10: ([1, 2], {"highway": "primary", "maxspeed": "100"} | tags)})
    for values, kmh in (({}, van_kmh), (LORRY, lorry_kmh)):
        out = project_on(road.saved_in(tmp_path), [(2000, 0)], **values).plan().drives.iloc[0]
        assert 3.6 * out.length_m / out.road_s == pytest.approx(kmh, abs=0.1)
