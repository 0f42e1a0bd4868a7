"""Each rule of a truck's day, on plans that are written by hand: one that just keeps to it, and one that does not."""

from dataclasses import replace

import pytest

from geodelivery.check import check
from geodelivery.model.plan import Flight, Outcome
from tests.support.matrices import with_matrices
from tests.support.written_days import filled_in, order, stop, street, van, written

A = order("a", 1)
B = order("b", 2)
ROUND = [stop(0, 0), stop(1, 100, 160, a=160), stop(2, 260, 320, b=320), stop(0, 520)]
TWO_TRIPS = [
    stop(0, 0),
    stop(1, 100, 160, a=160),
    stop(0, 260, 560, reload=True),
    stop(2, 760, 820, b=820),
    stop(0, 1020),
]


def faults(stops, orders=(A, B), /, **truck):
    problem = street(orders, van(**truck))
    return "\n".join(map(str, check(problem, written(problem, van=stops))))


def but(stops, seq, own):
    return [*stops[:seq], own, *stops[seq + 1 :]]


@pytest.mark.parametrize(
    ("keeps", "breaks", "words"),
    [
        ({}, {"depot": 4}, "route: van starts at 'D', and its depot is 'E'."),
        ({}, {"end": 4}, "route: van ends at 'D', and must end at 'E'."),
        ({}, {"earliest_s": 10}, "shift: van is paid from 0 s, but its day begins at 10 s."),
        ({"latest_s": 520}, {"latest_s": 519}, "shift: van is done at 520 s, but its shift ends at 519 s."),
        ({"shift_min": 9}, {"shift_min": 8}, "shift: van is done at 520 s, but its shift ends at 480 s."),
        ({"max_work_min": 9}, {"max_work_min": 8}, "shift: van works for 8.7 min, and max_work_min is 8."),
        ({"max_km": 4}, {"max_km": 3.9}, "route: van drives 4.0 km, and max_km is 3.9."),
        ({"capacity_kg": 2}, {"capacity_kg": 1.9}, "van loads 2.00 kg at stop 0, over its capacity of 1.9 kg."),
        ({"service_s": 50}, {"service_s": 61}, "van is not at delivery 'a' for its hand-over at 160 s."),
        ({}, {"roads": 1}, "timing: Drive 1 of van takes 100.0 s, but needs 200.0 s."),
        ({"break_after_min": 9}, {"break_after_min": 8}, "no break for 8.7 min from 0 s, and break_after_min is 8."),
        ({"stops": ("D", "a", "b")}, {"stops": ("b", "a")}, "does not keep to truck.stops: it stops at a, b."),
        (
            {"service_s": 40, "parking_s": 20},
            {"service_s": 40, "parking_s": 21},
            "van hands over 'a' after 20.0 s of parking at stop 1, which takes 21 s.",
        ),
    ],
)
def test_each_figure_is_the_trucks_own(keeps, breaks, words):
    assert faults(ROUND, **keeps) == ""
    assert words in faults(ROUND, **breaks)


def test_trucks_are_those_of_the_fleet():
    days = {"van": [stop(0, 0), stop(1, 100, 160, a=160), stop(0, 260)], "lorry": [stop(4, 0)]}
    problem = street([A], van(), van("lorry", 4, 4), truck={"shift_min": 1})
    assert check(problem, written(problem, **days)) == []
    problem = street([A], van())
    assert "trucks that the fleet lacks: lorry" in str(check(problem, written(problem, **days)))


def test_trucks_that_are_alike_have_any_name():
    problem = street([A, B])
    assert check(problem, written(problem, mine=ROUND)) == []
    assert "uses 2 trucks, and there are 1" in str(check(problem, written(problem, mine=ROUND, yours=[stop(0, 0)])))


def test_one_drive_of_the_right_length_joins_two_stops():
    problem = street([A, B], van())
    plan = written(problem, van=ROUND)
    short = replace(plan.drives[0], length_m=900)
    assert "has 2 drives between 4 stops" in str(check(problem, replace(plan, drives=plan.drives[1:])))
    assert "states 900.0 m" in str(check(problem, replace(plan, drives=[short, *plan.drives[1:]])))
    assert "van has drives, but no stops" in str(check(problem, replace(plan, activities={})))


def test_an_open_route_ends_with_its_last_work():
    assert faults(ROUND[:-1], end=None) == ""
    assert "ends at 'D', where it has no work" in faults(ROUND, end=None)
    assert "hands over 'b' after 0.0 s of parking" in faults(ROUND[:-1], end=None, parking_s=1)


def test_a_truck_is_paid_from_its_earliest_time_unless_it_leaves_late():
    later = [stop(1, 700, 760, a=760), stop(0, 860)]
    waits = [stop(0, 50, 600), *later]
    leaves = [stop(0, 600), *later]
    assert faults(waits, earliest_s=50, max_work_min=5, break_after_min=5) == ""
    assert faults(leaves, earliest_s=50, leaves_late=True) == ""
    assert "paid from 600 s, but its day begins at 50 s" in faults(leaves, earliest_s=50)
    assert "that is when it leaves, at 600 s" in faults(waits, earliest_s=50, leaves_late=True)
    assert "its day begins at 601 s" in faults(leaves, earliest_s=601, leaves_late=True)


def test_an_order_at_the_depot_has_a_stop_of_its_own_and_needs_no_parking():
    orders = [order("a", 0)]
    assert faults([stop(0, 0), stop(0, 0, 60, a=60), stop(0, 60)], orders, parking_s=30) == ""
    assert faults([stop(0, 0), stop(0, 0, a=0), stop(0, 0)], orders, service_s=0) == ""
    assert "at stop 0, which is its start" in faults([stop(0, 0, 60, a=60), stop(0, 60)], orders)
    assert "takes 5.0 s, but needs 0.0 s" in faults([stop(0, 0), stop(0, 5, 65, a=65), stop(0, 65)], orders)


def test_a_place_may_be_visited_again_for_another_window():
    stops = [*ROUND[:3], stop(1, 420, 560, c=560), stop(0, 660)]
    assert faults(stops, [A, B, order("c", 1, windows=((0, 50), (500, 560)))]) == ""
    late = order("c", 1, windows=((0, 550), (600, 700)))
    assert "'c' is handed over at 560 s, outside 0 s to 550 s and 600 s to 700 s." in faults(stops, [A, B, late])


def test_stops_in_a_row_at_one_place_count_as_one_of_the_fixed():
    stops = [stop(0, 0), stop(1, 100, 160, a=160), stop(1, 160, 220, c=220), stop(4, 520)]
    assert faults(stops, [A, order("c", 1)], end=4, stops=("a", "E")) == ""


def test_hand_overs_follow_each_other():
    orders = [A, order("c", 1, service_s=0)]
    assert faults([stop(0, 0), stop(1, 100, 160, a=160, c=100), stop(0, 260)], orders) == ""
    assert "at once" in faults([stop(0, 0), stop(1, 100, 160, a=160, c=120), stop(0, 260)], orders)


def test_an_order_needs_its_skills_and_its_warehouse():
    orders = [order("a", 1, needs=("cold", "lift"), warehouse="D"), B]
    assert faults(ROUND, orders, skills=("lift", "cold", "crane")) == ""
    assert "skills: van serves 'a', but lacks its skills: lift." in faults(ROUND, orders, skills=("cold",))
    assert "van loads at 'D', but 'b' is at 'E'." in faults(ROUND, [A, order("b", 2, warehouse="E")])


def test_a_reload_makes_room():
    assert faults(TWO_TRIPS, reloads=True, reload_s=300, capacity_kg=1) == ""
    assert "over its capacity" in faults(but(TWO_TRIPS, 2, stop(0, 260, 560)), reloads=True, capacity_kg=1)
    assert "truck.reloads is off" in faults(TWO_TRIPS)
    assert "reloads at stop 2 in 300.0 s, and reload_s is 301" in faults(TWO_TRIPS, reloads=True, reload_s=301)


def test_a_reload_is_a_stop_of_its_own_at_the_depot():
    assert "not at its depot 'D'" in faults(but(ROUND, 1, stop(1, 100, 160, reload=True)), reloads=True)
    assert "its start or its end" in faults(but(ROUND, 3, stop(0, 520, reload=True)), reloads=True)
    busy = but(TWO_TRIPS, 2, stop(0, 260, 560, reload=True, c=320))
    assert "'c' at stop 2, which is a reload" in faults(busy, [A, B, order("c", 0)], reloads=True)


def test_pickups_stay_aboard_until_the_trip_ends():
    orders = [order("a", 1, 0, pickup_kg=5, volume_m3=2), order("b", 2, 4, volume_m3=1)]
    assert faults(ROUND, orders, capacity_kg=9, capacity_m3=3) == ""
    assert "holds 9.00 kg after the pickup at 'a', over its capacity of 8 kg" in faults(ROUND, orders, capacity_kg=8)
    assert "holds 3.00 m3 after the pickup at 'a'" in faults(ROUND, orders, capacity_m3=2)
    assert faults(TWO_TRIPS, orders, reloads=True, capacity_kg=5, capacity_m3=2) == ""


def test_the_order_of_hand_overs_at_a_stop_decides_the_load():
    orders = [order("back", 1, 0, pickup_kg=5), order("a", 1, 5)]
    assert faults([stop(0, 0), stop(1, 100, 220, a=160, back=220), stop(0, 320)], orders, capacity_kg=5) == ""
    assert "10.00 kg" in faults([stop(0, 0), stop(1, 100, 220, back=160, a=220), stop(0, 320)], orders, capacity_kg=5)
    assert faults([stop(0, 0), stop(1, 100, a=100, back=100), stop(0, 200)], orders, capacity_kg=5, service_s=0) == ""


def test_a_trip_waits_for_its_orders():
    truck = {"reloads": True, "reload_s": 200}
    assert faults(TWO_TRIPS, [A, order("b", 2, ordered_s=360)], **truck) == ""
    late = order("b", 2, 0, pickup_kg=1, ordered_s=361)
    assert "begins to load at stop 2 at 360 s, but 'b' is ordered at 361 s" in faults(TWO_TRIPS, [A, late], **truck)
    assert "release: van leaves at 0 s, but 'b' is ordered at 361 s." in faults(ROUND, [A, late])


RESTS = {"break_after_min": 4, "break_min": 2, "parking_s": 20}


def resting(start_s, length_s=120, handed_s=180):
    return [stop(0, 0), stop(1, 100, 300, rest=(start_s, length_s), a=handed_s), stop(0, 400)]


@pytest.mark.parametrize(
    ("stops", "truck", "words"),
    [
        (resting(180), {"break_after_min": None}, "has no break_after_min"),
        (resting(180), {"break_after_min": 2.9}, "no break for 3.0 min from 0 s"),
        (resting(120, handed_s=300), {"break_after_min": 2.5}, "no break for 2.7 min from 240 s"),
        (resting(180, 114), {}, "lasts 1.9 min, and break_min is 2"),
        (resting(181), {}, "takes a break and drives at once"),
        (resting(179), {}, "hands over 'a' and takes a break at once"),
        (resting(119, handed_s=300), {}, "takes a break after 19.0 s of parking at stop 1, which takes 20 s"),
        (resting(None), {}, "has no break for 6.7 min"),
    ],
)
def test_breaks(stops, truck, words):
    assert faults(resting(180), **RESTS) == ""
    assert faults(resting(120, handed_s=300), **RESTS) == ""
    assert words in faults(stops, **RESTS | truck)


def test_a_break_at_a_reload_comes_before_or_after_the_loading():
    def at(start_s, ordered_s=0):
        stops = but(TWO_TRIPS, 2, stop(0, 260, 560, reload=True, rest=(start_s, 120)))
        orders = [A, order("b", 2, ordered_s=ordered_s)]
        return faults(stops, orders, reloads=True, reload_s=180, break_after_min=11, break_min=2)

    assert at(260, ordered_s=380) == ""
    assert at(440, ordered_s=260) == ""
    assert "begins to load at stop 2 at 260 s" in at(440, ordered_s=261)
    assert "reloads at stop 2 in 140.0 s" in at(300)


def test_a_hub_may_launch_at_each_of_its_visits():
    def faults_of(*takeoffs_s, **truck):
        orders = [order("x", 3), order("y", 3), A, B]
        drone = {"handling_s": 0, "service_s": 0, "endurance_min": 100}
        problem = street(orders, mode="hubs", drone=drone, truck=truck)
        problem = with_matrices(problem, fly_s=problem.drive_m / 100)
        stops = [stop(0, 0), stop(1, 100, 200), stop(2, 300, 360, b=360), stop(1, 460, 560, a=520), stop(0, 660)]
        plan = written(problem, van=stops)
        for number, start_s in enumerate(takeoffs_s, 1):
            drone_id = f"van/drone-{number}"
            out = Flight(drone_id, number, 1, 1, 3, start_s, start_s + 20, 2000, 1, 1 - 20 / 6000, "van", "van")
            back = replace(out, seq=2, from_no=3, to_no=1, start_s=out.end_s, end_s=start_s + 40, payload_kg=0)
            plan.flights += [out, replace(back, battery_start=out.battery_left, battery_left=1 - 40 / 6000)]
            plan.outcomes[number - 1] = Outcome(orders[number - 1].id, "drone", drone_id, "a", number, out.end_s)
        return "\n".join(map(str, check(problem, filled_in(problem, plan))))

    assert faults_of(100, 100, capacity_kg=4) == ""
    assert faults_of(520, 520) == ""
    assert "loads 4.00 kg" in faults_of(100, 100, capacity_kg=3)
    assert faults_of(100, 520) == ""
    assert "No truck is at 'a' to wait for" in faults_of(100, 530)
