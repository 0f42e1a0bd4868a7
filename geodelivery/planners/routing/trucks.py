"""Where the searches with drones start: the routes of trucks alone."""

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.planners.fixed import fixed_stops
from geodelivery.planners.routing.tables import Routes, Tables, Visit
from geodelivery.planners.routing.turning import feasible


def bare_routes(problem: Problem) -> Routes:
    """Routes that serve nothing: empty, or along the user's fixed stops."""
    stops = fixed_stops(problem, problem.trucks[0]) or ()
    return [[Visit(place) for place in stops], *([] for _ in range(problem.settings.truck.count))]


def routes_of_trucks(problem: Problem, tables: Tables, alone: Plan) -> Routes:
    """A truck acts once at a place here, so it may lose the parcels of a second visit."""
    served = [at for at, outcome in enumerate(alone.outcomes) if outcome.served_by]
    served.sort(key=lambda at: alone.outcomes[at].delivered_s or 0)
    routes = bare_routes(problem)
    for route, parcels in zip(routes, grouped(served, lambda at: alone.outcomes[at].vehicle).values()):
        route += [Visit(place, own) for place, own in grouped(parcels, lambda at: problem.deliveries[at].place).items()]
    return feasible(tables, routes)
