"""The round trips that a drone can make with each parcel, as a plan would find them."""

from typing import Any, NamedTuple

import numpy as np

from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.sky import Sky
from geodelivery.model.flight.energy import most_wh, round_trip_wh
from geodelivery.model.plan import grouped
from geodelivery.model.problem import launch_places
from geodelivery.planners.unservable_reasons import against_drone
from geodelivery.project.analyses.steps_of_every_analysis import Survey
from geodelivery.project.build import flight_pairs
from geodelivery.project.inputs import Inputs


class Trip(NamedTuple):
    """A round trip with one parcel. It goes out on one `way` of a row of the paths, and comes back on the other."""

    from_id: str
    to_id: str
    origin: int
    row: int
    way: int
    out_s: float
    back_s: float
    energy_wh: float


class Trips(NamedTuple):
    """The round trips from all sites.

    `found` are by delivery, the thriftiest first. `grounded` says why no drone gets to some places.
    """

    sky: Sky
    paths: Paths
    found: list[Trip]
    grounded: dict[int, str]


def round_trips(inputs: Inputs, survey: Survey) -> Trips:
    """Every round trip that the battery allows."""
    places, drone = survey.places(inputs), inputs.settings.drone
    with survey.as_planned(inputs):
        sky, (paths, _, grounded) = survey.sky(inputs), survey.flights(inputs, np.ones(len(places.xy), bool))
    grounded = flight_pairs.grounded_by_wind(sky, inputs.settings.drone_types, len(places.xy)) | grounded
    survey.note_drones(inputs)
    allowed = launch_places(places.sites, places.deliveries, sky.settings)
    names = {item.place: item.id for item in places.deliveries[::-1] + places.sites[::-1] if item.place in allowed}
    times, items = sky.times(paths, drone), grouped(places.deliveries, lambda item: item.place)
    site_places = {site.id: site.place for site in places.sites}
    found = []
    for row, way in np.argwhere(np.isfinite(times)).tolist():
        origin, target = paths.pairs[row, way], paths.pairs[row, 1 - way]
        for item in items.get(target, []) if origin in names else ():
            there_s, back_s = times[row, way], times[row, 1 - way]
            energy_wh = float(round_trip_wh(drone, there_s, back_s, item.weight_kg, item.service(drone.service_s)))
            wanted = item.serve_by in (None, "drone") or site_places.get(item.serve_by or "") == origin
            if wanted and not item.why_not_on(drone) and energy_wh <= most_wh(drone):
                out_s = there_s * drone.load_factor(item.weight_kg)
                found.append(Trip(names[origin], item.id, origin, row, way, out_s, back_s, energy_wh))
    return Trips(sky, paths, sorted(found, key=lambda trip: (trip.to_id, trip.energy_wh)), grounded)


def delivery_rows(inputs: Inputs, survey: Survey, trips: Trips) -> list[dict[str, Any]]:
    """A row for each delivery, of the layer `Deliveries`."""
    trips_to, drone = grouped(trips.found, lambda trip: trip.to_id), inputs.settings.drone
    return [
        {
            "id": item.id,
            "launch_sites": ", ".join(trip.from_id for trip in trips_to.get(item.id, ())),
            "launch_site_count": len(trips_to.get(item.id, ())),
            "reason": None if item.id in trips_to else against_drone(item, drone, trips.grounded, False),
        }
        for item in survey.places(inputs).deliveries
    ]
