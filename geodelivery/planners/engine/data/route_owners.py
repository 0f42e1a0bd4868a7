"""Who has a route: the trucks, and after them the drones that depots keep."""

from geodelivery.model.problem import Problem, Site
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.settings.truck import Truck


def fleet_of(problem: Problem) -> tuple[Vehicle, ...]:
    if problem.resumed:
        return problem.resumed_fleet
    depots = (site for site in problem.site_at.values() if site.kind == "depot" and site.launch)
    return *problem.trucks, *(station for site in depots for station in _stations(problem, site))


def _stations(problem: Problem, site: Site) -> list[Station]:
    """The routes of a depot's drones.

    In hubs, one person sees to all drones of a depot. In tandem, each drone has its own.
    """
    settings = problem.settings
    drones = problem.drones_at(site)
    if not settings.rules.flies or drones == 0:
        return []
    count = 1
    if settings.rules.meets:
        count = min(drones or 0, len(problem.deliveries))
        drones = 1
    rules = Truck(drones=drones, shift_min=drones_shift_min(problem))
    return [Station(site.id, rules, site.place, site.place)] * count


def drones_shift_min(problem: Problem) -> float | None:
    """The shift of the depots' drones.

    The shift of trucks that are all alike ends the work of the depots' drones too.
    """
    return None if problem.own_trucks else problem.settings.truck.shift_min


def drone_type_of(problem: Problem, vehicle: Vehicle) -> str:
    return "depot_drone" if isinstance(vehicle, Station) and problem.settings.rules.meets else "drone"
