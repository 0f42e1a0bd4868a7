"""PDSTSP: the depot's drones fly one parcel at a time, and the trucks carry no drone."""

from collections.abc import Iterator

import numpy as np

from geodelivery.planners.published.wang import depot_drone_share
from geodelivery.planners.published.wang.instance import DEPOT, Area
from geodelivery.planners.published.wang.local_search import LocalSearch
from geodelivery.planners.published.wang.solution_state import Schedule
from geodelivery.progress import Progress


def schedules(area: Area, random: np.random.Generator, progress: Progress) -> Iterator[Schedule]:
    """Ever better schedules.

    The drones start with all that they can reach. Customers are then moved and exchanged while that helps.
    """
    progress("PDSTSP", 0.0)
    rounds = depot_drone_share.balanced(area, lambda truck, route: area.drives(truck, [DEPOT, *route, DEPOT]), random)
    for done, built in enumerate(rounds, 1):
        yield built
        progress("PDSTSP", done / (depot_drone_share.ROUNDS + 1))
    improved = Schedule(area, built.segments)
    LocalSearch(area).descend(improved, area.customers)
    yield improved
