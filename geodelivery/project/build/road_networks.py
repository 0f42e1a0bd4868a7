"""The legal roads of each kind of truck. Trucks share all that comes out the same for them."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from geodelivery.errors import InputError, some
from geodelivery.model.map_inputs import RoadLinks
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Site
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.roads.network import Kerbs, Network
from geodelivery.roads.snap import DepotOffRoadError
from geodelivery.settings.truck import Truck

_SIZE_KEYS = {"gross_t", "height_m", "width_m", "ferries"}


class Reach(NamedTuple):
    """The roads that a truck may drive, and how far from them it delivers."""

    links: RoadLinks
    max_walk_m: float


class Start(NamedTuple):
    """Where some trucks start. A message calls them `who`."""

    reach: Reach
    depot: int
    who: str


def size_of(truck: Truck) -> Truck:
    """A truck with only those of its keys that decide which roads it may drive."""
    return Truck(**truck.model_dump(include=_SIZE_KEYS))


def shared_where_equal(all_links: Iterable[RoadLinks]) -> list[RoadLinks]:
    """Let sizes share their links.

    Sizes between which no road tells get the very same links, and so need one network and one matrix.
    """
    shared: list[RoadLinks] = []
    for links in all_links:
        shared.append(next((earlier for earlier in shared if _are_equal(earlier, links)), links))
    return shared


def _are_equal(first: RoadLinks, second: RoadLinks) -> bool:
    for field in fields(RoadLinks):
        one = getattr(first, field.name)
        other = getattr(second, field.name)
        if isinstance(one, np.ndarray):
            is_equal = np.array_equal(one, other, equal_nan=one.dtype.kind == "f")
        elif field.name == "columns":
            is_equal = one.equals(other)
        else:
            is_equal = one == other
        if not is_equal:
            return False
    return True


def build_networks(starts: Iterable[Start], ends: Iterable[int], places: Places) -> dict[Reach, Network]:
    """A network for each reach, which holds the depots of its trucks. Every depot and every end has a yard."""
    yards = sorted({*ends, *(site.place for site in places.sites if site.kind == "depot")})
    networks = {}
    for reach, alike in grouped(starts, lambda start: start.reach).items():
        who = {start.depot: start.who for start in reversed(alike)}
        try:
            networks[reach] = Network(Kerbs.of(reach.links, places.xy, sorted(who), yards, reach.max_walk_m))
        except DepotOffRoadError as error:
            depot = next(site for site in places.sites if site.place == error.place and site.kind == "depot")
            raise InputError(
                f"{places.site_rows[places.sites.index(depot)]}: the depot '{depot.id}' {error}{who[error.place]}. "
                "Check its position, and that longitude and latitude are not swapped. "
                "Or give roads that cover it, or raise truck.max_walk_m."
            ) from None
    return networks


def stranded_sites(networks: list[Network], sites: tuple[Site, ...]) -> Iterator[str]:
    """Notes on the sites that no truck gets to."""
    stranded = [site for site in sites if not any(network.snaps.on_road[site.place] for network in networks)]
    causes = networks[0].snaps.off_road
    for cause, cut_off in grouped(stranded, lambda site: causes[site.place]).items():
        yield f"No truck stops at {some(site.id for site in cut_off)}: {cause}."
