"""The time from each candidate to each point of demand, by drone or by truck."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from geodelivery.air.sky import Cargo
from geodelivery.analysis import site_to_demand_times
from geodelivery.errors import WARNING, InputError
from geodelivery.model.problem import Delivery, Site
from geodelivery.project.analyses.reach import why_grounded
from geodelivery.project.analyses.steps_of_every_analysis import Survey
from geodelivery.project.analyses.truck_reach import links_of, network_of, truck_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.roads.travel_times import read_travel

_MOST_SEARCHED_PAIRS = 200_000
_WALK_OF_PEOPLE_M = 1000.0
"""A point of the population stands for many homes, and may itself lie in a field."""


class Times(NamedTuple):
    """The times between the demand and the sites.

    `seconds` has a row for each point. A site or a point has a reason if its own state keeps it from all others.
    """

    seconds: np.ndarray
    site_reasons: list[str | None]
    reasons: list[str | None]


def by_drone(inputs: Inputs, survey: Survey, sites: list[Site], items: list[Delivery]) -> Times:
    places, sky, drone = survey.places(inputs).for_drones, survey.sky_for_reach(inputs), inputs.settings.drone
    survey.note_drones(inputs)
    survey.notes += ["`locate` flies [drone], and does not read data.fleet."] * bool(inputs.data["fleet"])
    if any(closed_area.cause == "weather" for closed_area in sky.closed):
        survey.notes.append(
            f"{WARNING}One day's forecast closes some of the air, and so moves bases that are built to last. "
            "To choose for fair weather, leave data.weather out."
        )
    if inputs.data["travel"]:
        survey.notes.append('data.travel has the times of trucks. To choose by them, set locate.by = "truck".')
    site_reasons = [why_grounded(site, sky, places) for site in sites]
    points, reasons = np.array([item.place for item in items]), [item.why_not_on(drone) for item in items]
    closed = np.flatnonzero(sky.regions(places.xy[points]) < 0)
    for at, reason in zip(closed, sky.why_closed(places.xy[points[closed]])):
        reasons[at] = reasons[at] or reason
    rows, columns = (np.flatnonzero([not reason for reason in kind]) for kind in (reasons, site_reasons))
    origins, points = np.array([sites[at].place for at in columns], np.int64), points[rows]
    pairs = KDTree(places.xy[origins]).count_neighbors(KDTree(places.xy[points]), sky.reach_m(drone))
    if sky.is_searched and pairs > _MOST_SEARCHED_PAIRS:
        survey.notes.append(
            f"With {pairs:,} pairs in range, flight times are read from the rasters of `reach`, with a full load."
        )
        found = site_to_demand_times.on_cells(sky, places.xy, origins, points, survey.progress)
    else:
        cargo = Cargo(
            *np.reshape([(items[at].weight_kg, items[at].service(drone.service_s)) for at in rows], (-1, 2)).T.copy()
        )
        found = site_to_demand_times.along_paths(sky, places.xy, origins, points, cargo, survey.progress)
    seconds = np.full((len(items), len(sites)), np.inf)
    seconds[np.ix_(rows, columns)] = found
    return Times(seconds, site_reasons, reasons)


def by_truck(inputs: Inputs, survey: Survey, sites: list[Site], items: list[Delivery], *, are_people: bool) -> Times:
    places = survey.places(inputs)
    origins, points = [site.place for site in sites], [item.place for item in items]
    if inputs.data["travel"]:
        survey.progress("Reading driving times", 0.0)
        time_s = read_travel(inputs.one("travel"), places, survey.notes, 1 + max(origins)).time_s
        return Times(time_s[np.ix_(origins, points)].T, [None] * len(sites), [None] * len(items))
    if not inputs.data["roads"]:
        raise InputError(f'{inputs.origin}: locate.by = "truck" needs driving times. Add data.roads or data.travel.')
    truck = truck_of(inputs, survey)
    survey.notes += ["`locate` knows no time of day, so truck.traffic has no effect on it."] * bool(truck.traffic)
    if are_people:
        truck = truck.model_copy(update={"max_walk_m": max(truck.max_walk_m, _WALK_OF_PEOPLE_M)})
    network = network_of(links_of(inputs, survey, truck), places, truck)
    time_s = network.times_to_all(origins, network.speeds_kmh(truck.speed_kmh), survey.progress)
    site_reasons, reasons = ([network.snaps.off_road.get(place) for place in places] for places in (origins, points))
    return Times(time_s[:, points].T, site_reasons, reasons)
