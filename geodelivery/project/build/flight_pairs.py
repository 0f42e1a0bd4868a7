"""Which pairs of places need a flight path."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.sky import Cargo, Sky
from geodelivery.model.flight.legs_by_period import Period
from geodelivery.model.problem import launch_places
from geodelivery.progress import Progress
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.settings.drone import Drone
from geodelivery.settings.project_sections import Settings

_MOST_PAIRS = 2_000_000
_MOST_SEARCHED_PAIRS = 200_000
_NO_PAIRS = np.empty((0, 2), int)


def longest_sortie_s(drone: Drone) -> float:
    """The longest time from take-off to landing, with a drone's usual hand-overs."""
    return drone.usable_s + drone.parcels * drone.service_s


def grounded_throughout(periods: Sequence[Period]) -> dict[int, str]:
    """The places that are grounded in every period, with their first few causes."""
    always = set.intersection(*(set(period.grounded) for period in periods))
    causes = {place: list(dict.fromkeys(period.grounded[place] for period in periods)) for place in sorted(always)}
    return {place: ", and then ".join(listed[:3]) for place, listed in causes.items()}


def grounded_places(sky: Sky, xy: np.ndarray, is_closed: np.ndarray) -> dict[int, str]:
    return dict(zip(np.flatnonzero(is_closed).tolist(), sky.why_closed(xy[is_closed])))


def grounded_by_wind(sky: Sky, types: dict[str, Drone], places: int) -> dict[int, str]:
    """Every place, if no type of drone can fly. The reason is that of the type that stands the most wind."""
    causes = sky.windbound(types)
    if len(causes) < len(types):
        return {}
    hardiest = max(types, key=lambda name: types[name].max_wind_ms or 0)
    return dict.fromkeys(range(places), causes[hardiest])


def candidates(
    places: Places,
    settings: Settings,
    sky: Sky,
    on_road: np.ndarray,
    most_near: int | None = None,
    also: np.ndarray = _NO_PAIRS,
) -> tuple[np.ndarray, float, dict[int, str]]:
    """Pairs of launch place and address that are in range in a straight line; that range; and the grounded places.

    An address is paired with at most `most_near` places that are no sites, and as in `also`.
    """
    fleet, rules, xy, region = settings.drone_types.values(), settings.rules, places.xy, sky.regions(places.xy)
    # A sortie that need not come back the same way can spend nearly all of its range on one leg.
    most_m = max(map(sky.reach_m, fleet)) * (1 if rules.one_parcel else 2)
    grounded = grounded_places(sky, xy, region < 0)
    allowed = launch_places(places.sites, places.deliveries, settings) if rules.flies else set()
    origins = np.array(sorted(place for place in allowed if on_road[place] and region[place] >= 0), int)
    light = {item.place for item in places.deliveries if not all(item.why_not_on(drone) for drone in fleet)}
    targets = np.array(sorted(light - set(grounded)), int)
    if not len(origins) or not len(targets):
        return np.empty((0, 2), int), most_m, grounded
    for place in targets[~np.isin(region[targets], region[origins])]:
        grounded[int(place)] = "closed areas cut it off from every launch place"
    if not rules.one_parcel and max(drone.parcels for drone in fleet) > 1:
        origins = np.union1d(origins, targets)

    # Where all pairs would be too many, an address keeps every site, and the nearest of the other launch places.
    most_pairs = _MOST_SEARCHED_PAIRS if sky.is_searched else _MOST_PAIRS
    count = min(len(origins), most_near or most_pairs // len(targets))
    nearest = KDTree(xy[origins]).query(xy[targets], range(1, count + 1))[1]
    sites = np.intersect1d(origins, [site.place for site in places.sites])
    starts = np.hstack([origins[nearest], np.tile(sites, (len(targets), 1))])
    origin = np.r_[starts.ravel(), also[:, 0]]
    target = np.r_[np.repeat(targets, starts.shape[1]), also[:, 1]]
    useful = (
        (origin != target) & (region[origin] == region[target]) & (np.hypot(*(xy[origin] - xy[target]).T) <= most_m)
    )
    return _once_each(origin[useful], target[useful], np.isin(np.arange(len(xy)), origins)), most_m, grounded


def _once_each(origin: np.ndarray, target: np.ndarray, is_origin: np.ndarray) -> np.ndarray:
    """The pairs without their reverses. One pair serves both directions."""
    turn = is_origin[target] & (target < origin)
    keys = np.unique(np.where(turn, target << 32 | origin, origin << 32 | target))
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


def cargo_of(places: Places, drone: Drone) -> Cargo:
    """The heaviest weight and the longest hand-over at each place, of the parcels that a drone lifts."""
    cargo = Cargo(*np.zeros((2, len(places.xy))))
    for item in places.deliveries:
        if item.weight_kg <= drone.payload_kg:
            cargo.load_kg[item.place] = max(cargo.load_kg[item.place], item.weight_kg)
            cargo.service_s[item.place] = max(cargo.service_s[item.place], item.service(drone.service_s))
    return cargo


def flyable_paths(
    sky: Sky, places: Places, settings: Settings, pairs: np.ndarray, most_m: float, progress: Progress
) -> Paths:
    """The cheapest paths, or the thriftiest where the battery would not last the cheapest with the heaviest parcel."""
    paths = sky.paths(places.xy, pairs, most_m, progress=progress)
    if not sky.has_soft_costs:
        return paths
    too_long = sky.beyond_the_battery(paths, settings.drone, cargo_of(places, settings.drone))
    return paths.with_rows(too_long, sky.paths(places.xy, paths.pairs[too_long], most_m, "thriftiest"))


def as_matrix(paths: Paths, values: np.ndarray, size: int) -> np.ndarray:
    """Values of each path, with a column for each direction, from place to place."""
    matrix = np.full((size, size), np.inf)
    origin, target = paths.pairs.T
    matrix[origin, target], matrix[target, origin] = values.T
    return matrix
