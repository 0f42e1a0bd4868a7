"""Days of trucks and drones that are written out, on one straight road with a place every kilometre and 100 s."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from geodelivery.check.layers.upgrade import SavedStop, with_activities
from geodelivery.export.layers.plan_layers import Scene, plan_layers
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.model.flight.energy import draw_of, hover_wh, leg_wh
from geodelivery.model.plan import Drive, Flight, Outcome, Plan
from geodelivery.model.problem import ALWAYS, Delivery, Pickup, Site
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.model.vehicles import Vehicle
from geodelivery.project.extra_layers.conflicts_layer import conflicts_layer
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck
from tests.support.matrices import problem_on, with_matrices
from tests.support.town import UTM, X0, Y0

METRES = 1000.0 * abs(np.arange(5)[:, None] - np.arange(5))
SITES = (Site("D", "depot", 0), Site("E", "depot", 4))
DRONE = {"speed_ms": 50, "altitude_m": 100, "climb_ms": 10, "descent_ms": 10, "service_s": 10, "handling_s": 30}
POWER = {
    "load_kg": [0, 2.5],
    "climb_w": [1000, 1500],
    "cruise_w": [400, 650],
    "descent_w": [200, 450],
    "hover_w": [800, 1300],
}


def van(name="van", depot=0, end=0, earliest_s=0.0, latest_s=None, skills=(), roads=0, **keys):
    return Vehicle(name, Truck(**keys), depot, end, earliest_s, latest_s, skills, roads)


def order(name, place, weight_kg=1.0, **fields):
    if windows := fields.get("windows"):
        fields |= {"earliest_s": windows[0][0], "latest_s": windows[-1][1]}
    return Delivery(name, place, weight_kg, **fields)


def shipment(name, start, end, windows_there=ALWAYS, **fields):
    return order(name, end, shipped_from=Pickup(f"{name} (from)", start, windows_there), **fields)


def street(orders, *trucks, **settings):
    """The second roads take twice as long. Without trucks of their own, there is only the first depot."""
    no_flights = np.full_like(METRES, np.inf)
    return problem_on(
        Settings.parse({"mode": "truck"} | settings, "street"),
        SITES if trucks else SITES[:1],
        tuple(orders),
        METRES / 10,
        METRES,
        no_flights,
        no_flights,
        own_trucks=trucks or None,
        other_roads=(Roads(METRES / 5, METRES),),
    )


def stop(place, arrive_s, depart_s=None, *, reload=False, rest=(None, 0.0), **handed):
    """`rest` is a break's start and length, and `handed` has the end of each order's hand-over."""
    return SavedStop("", 0, place, arrive_s, arrive_s if depart_s is None else depart_s, reload, *rest), handed


def written(problem, **days):
    """The plan with these stops for each truck. The drives fill the time between them."""
    outcomes = {item.id: Outcome(item.id, reason="Left out.") for item in problem.deliveries}
    plan, saved = Plan([]), []
    for name, stops in days.items():
        for seq, (own, handed) in enumerate(stops):
            if seq:
                last = saved[-1]
                places = (last.place_no, own.place_no)
                plan.drives.append(Drive(name, seq, *places, last.depart_s, own.arrive_s, float(METRES[places])))
            saved.append(replace(own, vehicle=name, seq=seq))
            outcomes |= {
                item: Outcome(item, "truck", name, delivered_s=end_s, stop_seq=seq) for item, end_s in handed.items()
            }
    plan = replace(plan, outcomes=list(outcomes.values()), makespan_s=max(own.depart_s for own in saved))
    return with_activities(problem, plan, saved)


def filled_in(problem, plan):
    """The plan with its activities found anew, as for one of an earlier release, after a change to its flights."""
    names = ("vehicle", "seq", "place_no", "arrive_s", "depart_s", "reload", "break_start_s", "break_s")
    return with_activities(problem, plan, [SavedStop(*(getattr(own, name) for name in names)) for own in plan.stops])


def airy(orders, *trucks, mode="tandem", drone=None, sites=None, **settings):
    """A street with drones. A leg takes 20 s, and 20 s for each kilometre."""
    problem = street(orders, *trucks, mode=mode, drone=DRONE | (drone or {}), **settings)
    return with_matrices(replace(problem, sites=sites or problem.sites), fly_s=20 + METRES / 50, fly_m=METRES)


def fly(problem, plan, drone, parcel, start, start_s, end=None, *, seq=None, hover_s=0.0, pack=None, supplier=None):
    """The plan with another sortie. A drone such as `van/1` rides on the van, and `seq` is the stop that it leaves."""
    kind = problem.settings.drone
    at = [item.id for item in problem.deliveries].index(parcel)
    item = problem.deliveries[at]
    carrier = next((own.vehicle for own in plan.stops if drone.startswith(f"{own.vehicle}/")), None)
    end = start if end is None else end
    lands = problem.settings.tandem.lands_at_depot and carrier and end == problem.truck_named(carrier).end
    is_caught = carrier and problem.settings.mode == "tandem" and not lands
    number = 1 + len(plan.flights) // 2
    time_s = start_s
    battery = 1.0
    for leg, places, load_kg in ((1, (start, item.place), item.weight_kg), (2, (item.place, end), 0.0)):
        draw = draw_of(kind, load_kg)
        waits_s = hover_s if leg == 2 else 0.0
        end_s = time_s + problem.fly_s[places] + waits_s
        used_wh = leg_wh(draw, problem.fly_s[places]) + hover_wh(draw, waits_s)
        if leg == 2 and is_caught:
            used_wh += hover_wh(draw, kind.recovery_s)
        left = battery - used_wh / kind.battery_wh
        if leg == 1 and not kind.lands_to_deliver:
            used_wh += hover_wh(draw, kind.service_s)
        flight = Flight(drone, number, leg, *places, time_s, end_s, METRES[places], load_kg, left, carrier)
        more = {"battery_start": battery, "hover_s": waits_s, "battery": pack, "energy_wh": used_wh}
        plan.flights.append(replace(flight, supplier=carrier or supplier, **more))
        battery -= used_wh / kind.battery_wh
        time_s = end_s + kind.service_s
    delivered_s = plan.flights[-1].start_s
    plan.outcomes[at] = Outcome(parcel, "drone", drone, problem.names[start], number, delivered_s, stop_seq=seq)
    plan.makespan_s = max(plan.makespan_s, end_s + kind.recovery_s)
    return filled_in(problem, plan)


def mapped(problem, plan, **own_columns):
    """A plan with its layers. Each place is on the road."""
    xy = np.column_stack([X0 + METRES[0], np.full(len(METRES), Y0)])
    lines = [shapely.LineString(xy[[leg.from_no, leg.to_no]]) for leg in plan.flights]
    scene = Scene(
        crs=UTM,
        xy=xy,
        walk_m=np.zeros(len(xy)),
        site_columns=pd.DataFrame(),
        delivery_columns=pd.DataFrame(own_columns),
        drive_lines=[shapely.LineString(xy[[drive.from_no, drive.to_no]]) for drive in plan.drives],
        turn_s=[0.0] * len(plan.drives),
        flight_lines=lines,
        risk=np.full((len(plan.flights), 2), np.nan),
        wind_s=np.zeros(len(plan.flights)),
        strongest_wind_ms=0.0,
        closed=[],
        conflicts=conflicts_layer(problem, plan, lines, xy, UTM),
        notes=[],
    )
    return GeoPlan(plan_layers(problem, plan, scene))


def busy_day(lorry="lorry", start="2026-06-01T08:00:00+02:00"):
    """A plan that uses every column. The van reloads and rests, and the slow lorry leaves late and does not return."""
    orders = [
        order("a", 1, 8, windows=((0, 600), (3600, 7230)), volume_m3=1.5, needs=("cold", "lift"), priority=2),
        order("back", 1, 0, pickup_kg=6, volume_m3=1),
        order("swap", 2, 9, pickup_kg=3, ordered_s=300),
        order("here", 0, 1, service_s=0),
        order("far", 3, 50, warehouse="E"),
        order("left", 2, 900, penalty=40),
    ]
    rests = {"break_after_min": 12, "break_min": 5}
    first = van(skills=("cold", "lift"), capacity_kg=10, capacity_m3=2, reloads=True, reload_s=200, **rests)
    second = van(lorry, 4, None, roads=1, speed_kmh=18, leaves_late=True, parking_s=30, cost_per_km=1)
    problem = street(orders, first, second, start=start)
    days = {
        "van": [
            stop(0, 0),
            stop(1, 100, 160, a=160),
            stop(1, 160, 220, back=220),
            stop(0, 320, 820, reload=True, rest=(520, 300)),
            stop(0, 820, here=820),
            stop(2, 1020, 1080, swap=1080),
            stop(0, 1280),
        ],
        lorry: [stop(4, 500), stop(3, 700, 790, far=790)],
    }
    return mapped(problem, written(problem, **days))


def flying_day():
    """Two drones share a van's packs. One is caught, and two sorties land at the depot before the van is there."""
    orders = [order("a", 1), order("x", 2), order("y", 2), order("z", 3)]
    drone = {"power": POWER, "recovery_s": 20, "batteries": 2, "swap_s": 15, "charge_min": 30}
    problem = airy(orders, van(drones=2), drone=drone, tandem={"lands_at_depot": True}, start="2026-06-01T08:00:00Z")
    plan = written(problem, van=[stop(0, 0, 60), stop(1, 160, 285, a=285), stop(0, 385, 425)])
    plan = fly(problem, plan, "van/1", "x", 0, 30, 1, seq=0, hover_s=20, pack="van/pack-1")
    plan = fly(problem, plan, "van/2", "y", 0, 60, 0, seq=0, pack="van/pack-2")
    plan = fly(problem, plan, "van/1", "z", 1, 225, 0, seq=1, pack="van/pack-3")
    return mapped(problem, plan)
