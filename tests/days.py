"""Days of trucks that are written by hand, on one straight road with a place every kilometre and 100 s."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from helpers import UTM, X0, Y0

from geodelivery.export.geoplan import GeoPlan
from geodelivery.export.layers import Scene, plan_layers
from geodelivery.model.plan import Drive, Outcome, Plan, Stop
from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.model.roads import Roads
from geodelivery.model.settings import Settings
from geodelivery.model.trucks import Vehicle
from geodelivery.model.vehicles import Truck

METRES = 1000.0 * abs(np.arange(5)[:, None] - np.arange(5))
SITES = (Site("D", "depot", 0), Site("E", "depot", 4))


def van(name="van", depot=0, end=0, earliest_s=0.0, latest_s=None, skills=(), roads=0, **keys):
    return Vehicle(name, Truck(**keys), depot, end, earliest_s, latest_s, skills, roads)


def order(name, place, weight_kg=1.0, **fields):
    if windows := fields.get("windows"):
        fields |= {"earliest_s": windows[0][0], "latest_s": windows[-1][1]}
    return Delivery(name, place, weight_kg, **fields)


def street(orders, *trucks, **settings):
    """The second roads take twice as long. Without trucks of their own, there is only the first depot."""
    no_flights = np.full_like(METRES, np.inf)
    return Problem(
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
    return Stop("", 0, place, arrive_s, arrive_s if depart_s is None else depart_s, reload, *rest), handed


def written(problem, **days):
    """The plan with these stops for each truck. The drives fill the time between them."""
    outcomes = {item.id: Outcome(item.id, reason="Left out.") for item in problem.deliveries}
    plan = Plan([])
    for name, stops in days.items():
        for seq, (own, handed) in enumerate(stops):
            if seq:
                last = plan.stops[-1]
                places = (last.place_no, own.place_no)
                plan.drives.append(Drive(name, seq, *places, last.depart_s, own.arrive_s, float(METRES[places])))
            plan.stops.append(replace(own, vehicle=name, seq=seq))
            outcomes |= {
                item: Outcome(item, "truck", name, delivered_s=end_s, stop_seq=seq) for item, end_s in handed.items()
            }
    return replace(plan, outcomes=list(outcomes.values()), makespan_s=max(own.depart_s for own in plan.stops))


def mapped(problem, plan, **own_columns):
    """A plan with its layers. Each place is on the road."""
    xy = np.column_stack([X0 + METRES[0], np.full(len(METRES), Y0)])
    scene = Scene(
        crs=UTM,
        xy=xy,
        walk_m=np.zeros(len(xy)),
        site_columns=pd.DataFrame(),
        delivery_columns=pd.DataFrame(own_columns),
        drive_lines=[shapely.LineString(xy[[drive.from_no, drive.to_no]]) for drive in plan.drives],
        turn_s=[0.0] * len(plan.drives),
        flight_lines=[],
        risk=np.zeros((0, 2)),
        wind_s=np.zeros(0),
        strongest_wind_ms=0.0,
        closed=[],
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
