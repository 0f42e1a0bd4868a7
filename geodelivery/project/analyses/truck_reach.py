"""The drives from every site, to set beside a drone's reach."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geodelivery.analysis.truck_reach import Drives
from geodelivery.errors import InputError
from geodelivery.model.map_inputs import Bounds, Grid, RoadLinks
from geodelivery.model.problem import Site
from geodelivery.project.analyses.steps_of_every_analysis import Survey
from geodelivery.project.build.road_networks import size_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.roads.network import Kerbs, Network
from geodelivery.roads.snap import DepotOffRoadError
from geodelivery.settings.truck import Truck


@dataclass(frozen=True, eq=False)
class Trucks:
    """The trucks' drives from the sites.

    `drives` start from the `origins`, which are positions among the `sites`. The others have `reasons`.
    """

    drives: Drives
    sites: tuple[Site, ...]
    origins: list[int]
    reasons: dict[str, str | None]
    walk_m: float

    def bounds_within(self, most_s: float) -> Bounds | None:
        """The bounds of all that is served in a time."""
        bounds = self.drives.bounds_within(most_s)
        return bounds and tuple(np.add(bounds, self.walk_m * np.array([-1, -1, 1, 1])))  # type: ignore[return-value]

    def to_place(self, place: int) -> tuple[str, float] | None:
        """The quickest site, and its seconds."""
        seconds = self.drives.to_place_s[:, place]
        return (self.sites[self.origins[seconds.argmin()]].id, seconds.min()) if np.isfinite(seconds).any() else None

    def on_cells(self, cells: Grid) -> tuple[np.ndarray, np.ndarray]:
        """The seconds, and the number of the quickest site."""
        time_s, nearest = self.drives.on_cells(cells, self.walk_m)
        numbers = np.r_[np.add(self.origins, 1), np.nan].astype(np.float32)
        return time_s, numbers[np.nan_to_num(nearest, nan=-1).astype(np.int32)]


def truck_of(inputs: Inputs, survey: Survey) -> Truck:
    """[truck], or the first of `data.trucks`."""
    if not inputs.data["trucks"]:
        return inputs.settings.truck
    first, *others = survey.trucks(inputs)
    if any(other.type != first.type for other in others):
        survey.notes.append(f"The roads and speeds are those of the first truck of data.trucks, '{first.id}'.")
    return first.type


def links_of(inputs: Inputs, survey: Survey, truck: Truck) -> RoadLinks:
    return survey.links(inputs, (size_of(truck),))[size_of(truck)]


def legal_graph(inputs: Inputs, survey: Survey) -> Any:
    from geodelivery.roads.osmnx_graph import road_graph  # networkx is slow to import.

    truck = truck_of(inputs, survey)
    links = links_of(inputs, survey, truck)
    return road_graph(links, links.speeds_kmh(truck.speed_kmh), survey.places(inputs).crs)


def trucks_from_sites(inputs: Inputs, survey: Survey) -> Trucks | None:
    """The drives from every site, or None without roads."""
    survey.notes += ["`reach` times trucks on data.roads, and does not read data.travel."] * bool(inputs.data["travel"])
    if not inputs.data["roads"]:
        return None
    places, truck = survey.places(inputs), truck_of(inputs, survey)
    if truck.traffic:
        survey.notes.append("`reach` knows no time of day, so truck.traffic has no effect on it.")
    network = network_of(links_of(inputs, survey, truck), places, truck)
    snaps = network.snaps
    origins = [at for at, site in enumerate(places.sites) if snaps.on_road[site.place]]
    drives = Drives.of(network, network.speeds_kmh(truck.speed_kmh), [places.sites[at].place for at in origins])
    reasons = {site.id: snaps.off_road.get(site.place) for site in places.sites}
    return Trucks(drives, places.sites, origins, reasons, truck.max_walk_m)


def network_of(links: RoadLinks, places: Places, truck: Truck) -> Network:
    """The road network for some sites.

    As in a plan, it holds the roads that are joined to a depot's. If none is on a road, each site is one.
    """
    depots = sorted({site.place for site in places.sites if site.kind == "depot"})
    for homes in (list(depots), sorted({site.place for site in places.sites} - set(depots))):
        while homes:
            try:
                return Network(Kerbs.of(links, places.xy, homes, depots, truck.max_walk_m))
            except DepotOffRoadError as error:
                homes.remove(error.place)
    raise InputError(
        f"{links.label}: has no usable road near any site. Check its area, or raise truck.max_walk_m. "
        "For drones alone, leave data.roads out."
    )
