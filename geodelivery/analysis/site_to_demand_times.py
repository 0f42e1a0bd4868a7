"""The time from each of many sites to each of many points, where the battery lasts the round trip."""

import numpy as np

from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.paths.shortest import SightLines
from geodelivery.air.sky import Aim, Cargo, Sky
from geodelivery.analysis.reach import from_each
from geodelivery.jit.compiled import in_threads
from geodelivery.model.flight.energy import most_wh, round_trip_wh
from geodelivery.progress import Progress


def along_paths(
    sky: Sky, xy: np.ndarray, sites: np.ndarray, points: np.ndarray, cargo: Cargo, progress: Progress
) -> np.ndarray:
    """A row for each of the places `points`, with its own `cargo`, and a column for each of the `sites`.

    These are the paths of a plan, but none is kept.
    """
    drone, reach_m, region = sky.drone, sky.reach_m(sky.drone), sky.regions(xy)
    sight = SightLines(sky.barriers, xy, reach_m, sky.settings.search.threads)
    aims: list[Aim] = ["cheapest", "thriftiest"] if sky.has_soft_costs else ["cheapest"]
    times = np.full((len(sites), len(points)), np.inf)

    def fill(at: int) -> None:
        progress("Flight times", at / len(sites))
        site = int(sites[at])
        is_near = (region[points] == region[site]) & (np.hypot(*(xy[points] - xy[site]).T) <= reach_m)
        times[at, points == site] = 0.0
        left = np.flatnonzero(is_near & (points != site))
        for aim in aims if len(left) else ():
            chains = sky.chains(sight, site, points[left], aim)
            there_s, back_s = sky.times(Paths.each_way(np.empty((len(left), 2)), [chains]), drone).T
            fits = round_trip_wh(drone, there_s, back_s, cargo.load_kg[left], cargo.service_s[left]) <= most_wh(drone)
            times[at, left[fits]] = there_s[fits] * drone.load_factor(cargo.load_kg[left[fits]])
            if not len(left := left[~fits]):
                break

    in_threads(fill, range(len(sites)), sky.settings.search.threads)
    return times.T


def on_cells(sky: Sky, xy: np.ndarray, sites: np.ndarray, points: np.ndarray, progress: Progress) -> np.ndarray:
    """The flight times from the rasters of `reach`, and so with a full load. It takes no longer for more points."""
    columns, rows = (np.floor(axis).astype(int) for axis in ~sky.costs.grid.transform @ tuple(xy[points].T))
    times, region = np.full((len(points), len(sites)), np.inf), sky.regions(xy)
    for at, found in enumerate(from_each(sky, xy[sites], sky.reach_m(sky.drone), progress)):
        (top, bottom), (left, right) = ((extent.start, extent.stop) for extent in found.window)
        inside = (top <= rows) & (rows < bottom) & (left <= columns) & (columns < right)
        inside &= region[points] == region[sites[at]]
        times[inside, at] = np.nan_to_num(
            found.rasters["time_s"][rows[inside] - top, columns[inside] - left], nan=np.inf
        )
        times[points == sites[at], at] = 0.0
    return times
