"""Days of trucks that are written by hand, on one straight road with a place every kilometre and 100 s."""

from dataclasses import replace

import numpy as np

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
            outcomes |= {item: Outcome(item, "truck", name, delivered_s=end_s) for item, end_s in handed.items()}
    return replace(plan, outcomes=list(outcomes.values()), makespan_s=max(own.depart_s for own in plan.stops))
