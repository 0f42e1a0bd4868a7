"""Each rule for drones in hubs and tandem: a written plan that just keeps to it, and one that does not."""

from dataclasses import replace

import pytest

from geodelivery.check import check
from geodelivery.model.problem import Site
from tests.support.written_days import POWER, SITES, airy, fly, order, stop, van, written

ORDERS = [order("a", 1), order("x", 2), order("y", 2)]
READY = {"takeoff": "when_ready"}


def faults(stops, *sorties, orders=ORDERS, truck=None, **settings):
    """A sortie is the arguments of `fly`, and then its keywords."""
    problem = airy(orders, van(**{"drones": 2} | (truck or {})), **settings)
    plan = written(problem, van=stops)
    for *arguments, keywords in sorties:
        plan = fly(problem, plan, *arguments, **keywords)
    return "\n".join(map(str, check(problem, plan)))


def stay(depart_s, **more):
    """The van is at place 1 from 100 s. A round trip from there to place 2 takes 90 s."""
    return [stop(0, 0), stop(1, 100, depart_s, **more), stop(0, depart_s + 100)]


def sortie(drone, parcel, start_s, **keywords):
    return f"van/{drone}", parcel, 1, start_s, {"seq": 1} | keywords


def test_energy_follows_phase_and_load():
    drone = {"power": POWER, "lands_to_deliver": False, "recovery_s": 20, "battery_wh": 100}
    problem = airy(ORDERS, van(), drone=drone)
    plan = fly(problem, written(problem, van=stay(245)), "van/1", "x", 1, 130, hover_s=5)
    out_j = 10 * 1200 + 20 * 500 + 10 * 300 + 10 * 1000
    back_j = 10 * 1000 + 20 * 400 + 10 * 200 + 25 * 800
    assert [leg.energy_wh for leg in plan.flights] == pytest.approx([out_j / 3600, back_j / 3600])
    assert check(problem, plan) == []
    plan.flights[0] = replace(plan.flights[0], energy_wh=9.0)
    assert "states 9.00 Wh, but takes 9.72 Wh" in str(check(problem, plan)[0])
    flight = sortie(1, "x", 130, hover_s=5)
    assert "takes 20.8 Wh, and may take 20.0 Wh" in faults(stay(245), flight, drone=drone | {"reserve": 0.8})


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_a_pack_charges_before_its_swap_begins(mode):
    def second(start_s, pack, drone=1, **keys):
        flights = sortie(1, "x", 130, pack="p1"), sortie(drone, "y", start_s, pack=pack)
        return faults(stay(500), *flights, mode=mode, hubs=READY, drone={"charge_min": 1, "swap_s": 40} | keys)

    assert second(320, "p1") == ""
    assert "takes p1 at 279 s, but it is charging until 280 s" in second(319, "p1")
    assert second(290, "p2") == ""
    assert "and swap_s is 40" in second(259, "p2")
    assert second(280, "p1", drone=2) == ""
    assert "it is in sortie 1 until 220 s" in second(160, "p1", drone=2)
    assert "does not name its battery pack" in second(320, None)
    assert "packs are not counted" in second(320, "p1", charge_min=0)


def test_a_base_has_only_its_own_packs():
    flights = sortie(1, "x", 130, pack="p1"), sortie(1, "y", 250, pack="p2")
    assert faults(stay(340), *flights, truck={"drones": 1}, drone={"batteries": 2}) == ""
    assert "van uses 2 battery packs, and has 1" in faults(
        stay(340), *flights, truck={"drones": 1}, drone={"batteries": 1}
    )


def test_when_ready_the_driver_prepares_between_hand_overs():
    def at(first_s, second_s, **settings):
        return faults(stay(310, a=190), sortie(1, "x", first_s), sortie(2, "y", second_s), mode="hubs", **settings)

    assert at(130, 220, hubs=READY) == ""
    assert "'y' is prepared at 220 s" in at(130, 219, hubs=READY)
    assert "'x' is prepared at 220 s" in at(130, 220, hubs=READY, truck={"parking_s": 1})
    assert "but are ready at 250 s" in at(220, 220)


@pytest.mark.parametrize("takeoff", ["together", "when_ready"])
def test_preparing_at_a_supplied_depot_waits_only_for_a_break_before_the_unloading(takeoff):
    def at(start_s, rest_s):
        flight = ("R/1", "x", 1, start_s, {"seq": 1, "supplier": "van"})
        sites = (*SITES, Site("R", "remote_depot", 1))
        truck = {"break_after_min": 10, "break_min": 2}
        stops = stay(280, rest=(rest_s, 120))
        return faults(stops, flight, mode="hubs", hubs={"takeoff": takeoff}, sites=sites, truck=truck)

    assert at(190, 160) == ""
    assert "from 159 s, but the parcels before it take until 160 s" in at(189, 160)
    assert at(310, 100) == ""
    assert "from 279 s, but the parcels before it take until 280 s" in at(309, 100)


def test_a_depot_is_supplied_at_one_visit():
    stops = [stop(0, 0), stop(1, 100, 160), stop(1, 160, 220), stop(0, 320)]
    flights = [(f"R/{seq}", parcel, 1, 300, {"seq": seq, "supplier": "van"}) for seq, parcel in ((1, "x"), (2, "y"))]
    sites = (*SITES, Site("R", "remote_depot", 1))
    assert "supplies 'R' at 2 visits" in faults(stops, *flights, mode="hubs", sites=sites)


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_a_depot_flies_what_it_has_once_it_is_ordered(mode):
    def at(start_s, warehouse):
        orders = [order("x", 2, ordered_s=100, warehouse=warehouse)]
        return faults([stop(0, 0)], ("E/1", "x", 4, start_s, {}), orders=orders, mode=mode, depot={"drones": 1})

    assert at(130, "E") == ""
    assert "is ordered at 100 s, and handling_s is 30" in at(129, "E")
    assert "loads at 'E', but 'x' is at 'D'" in at(130, "D")


def test_a_tandem_driver_does_one_task_at_a_time():
    def at(first_s, second_s, **truck):
        flights = sortie(1, "x", first_s), sortie(2, "y", second_s)
        return faults(stay(400), *flights, drone={"recovery_s": 20}, truck=truck)

    assert at(130, 160) == at(130, 270) == ""
    assert "prepares 'x' for sortie 1 and prepares 'y' for sortie 2 at once" in at(130, 159)
    assert "recovers sortie 1 and prepares 'y' for sortie 2 at once" in at(130, 269)
    assert "of parking at stop 1, which takes 5 s" in at(130, 160, parking_s=5)
    assert "van uses 2 drones, and has 1" in at(130, 160, drones=1)
    assert "does not start from that stop" in faults(stay(220), sortie(1, "x", 130, seq=2))


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_no_break_overlaps_a_sortie_or_its_preparing(mode):
    def at(start_s, rest_s, parking_s=0):
        truck = {"break_after_min": 10, "break_min": 1, "parking_s": parking_s}
        return faults(stay(300, rest=(rest_s, 60)), sortie(1, "x", start_s), mode=mode, truck=truck)

    assert at(130, 220) == at(190, 100) == ""
    assert "while van/1 is out" in at(130, 219)
    assert at(189, 100) != ""
    assert "takes a break after 0.0 s of parking" in at(190, 100, parking_s=5)


def test_preloaded_drones_leave_before_any_other_task():
    def at(start_s, **handed):
        stops = [stop(0, 0, 300, **handed), stop(0, 300)]
        flights = [(f"van/{parcel}", parcel, 0, start_s, {"seq": 0}) for parcel in "xy"]
        return faults(stops, *flights, orders=[order("here", 0), *ORDERS], tandem={"preloaded": True})

    assert at(0) == at(70, here=130) == ""
    assert "at once" in at(100, here=60)


def test_a_drone_that_lands_at_the_depot_is_recovered_before_it_flies_again():
    def at(start_s, end_s, **tandem):
        stops = [stop(0, 0, 30), stop(1, 130, 190, a=190), stop(0, 290, end_s)]
        flights = [("van/1", "x", 0, 30, {"seq": 0})]
        if start_s:
            flights.append(("van/1", "y", 0, start_s, {"seq": 2}))
        return faults(stops, *flights, drone={"recovery_s": 20}, tandem={"lands_at_depot": True} | tandem)

    assert at(None, 310) == at(340, 490) == ""
    assert "no time at which van recovers sortie 1" in at(None, 309)
    assert "Sortie 2 takes off before its parcels are prepared" in at(339, 490)
    assert "tandem.loops is off" in at(None, 310, loops=False)


def test_without_loops_a_sortie_may_last_the_whole_tour():
    stops = [stop(0, 0, 30), stop(1, 130, 190, a=190), stop(0, 290)]
    assert faults(stops, ("van/1", "x", 0, 30, {"hover_s": 130}), tandem={"loops": False}) == ""
    stops = [stop(0, 0, 160), stop(1, 260, 320, a=320), stop(0, 420)]
    assert "tandem.loops is off" in faults(stops, ("van/1", "x", 0, 30, {}), tandem={"loops": False})


def test_a_sortie_may_span_a_reload_and_its_parcel_counts_in_the_trip_that_it_leaves():
    def at(seq, **truck):
        stops = [stop(0, 0, 30), stop(0, 30, reload=True), stop(1, 130, 190, a=190)]
        flight = ("van/1", "x", 0, 30, 1, {"seq": seq, "hover_s": 50})
        return faults(stops, flight, truck={"reloads": True, "end": None, "capacity_kg": 1} | truck)

    assert at(0) == ""
    assert "loads 2.00 kg at stop 1" in at(1)
