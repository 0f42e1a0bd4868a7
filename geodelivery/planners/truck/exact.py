"""The exact solver of the hubs mode, for one truck with few orders and no drones."""

from typing import NamedTuple

from geodelivery.model.problem import Problem
from geodelivery.planners import support
from geodelivery.planners.engine.records import PASS
from geodelivery.planners.engine.routes import Routes
from geodelivery.planners.engine.tables import Tables
from geodelivery.planners.routing import exact
from geodelivery.planners.routing.tables import build_tables


class Best(NamedTuple):
    """Routes that leave windows, capacity, the shift and turning aside, and a makespan that no plan can beat."""

    routes: Routes
    bound_s: float


def solve_exactly(problem: Problem, tables: Tables) -> Best | None:
    """None if the case is too large, or has rules that the exact solver does not know."""
    if len(problem.trucks) > 1 or tables.orders["is_possible"].sum() > exact.MOST_PARCELS:
        return None
    if any(key.startswith(("truck.", "deliveries.", "data.")) for key in support.unmet(problem, support.ROUTING)):
        return None
    own_tables = build_tables(problem, drones=False)
    own_tables.parcels["by_truck"] = tables.orders["is_possible"]
    if (found := exact.relaxed_best(problem, own_tables)) is None:
        return None
    passes = {int(visit["place"]): at for at, visit in enumerate(tables.visits) if visit["kind"] == PASS}
    timings = tables.timings[0]
    route = []
    for visit in found.routes[0]:
        if visit.node in passes:
            route.append(passes[visit.node])
        route += sorted(visit.own, key=lambda order: (timings["closes_s"][order], timings["opens_s"][order]))
    return Best([route], found.bound_s)
