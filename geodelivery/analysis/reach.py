"""Where a drone gets to from its sites and back, with a full load, cell by cell."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from scipy import ndimage

from geodelivery.air.sky import Aim, Sky
from geodelivery.analysis.accumulated_rasters import Accumulation, Window
from geodelivery.analysis.contours import outline, part_of, thinned
from geodelivery.jit.compiled import cores, in_threads
from geodelivery.model.flight.energy import most_wh, round_trip_wh
from geodelivery.model.map_inputs import Grid
from geodelivery.progress import Progress

_ROWS_AT_ONCE = 256
_MOST_CELLS_IN_THREADS = 10_000_000


@dataclass(frozen=True, eq=False)
class FromSite:
    """The rasters of one site over a window, by their names in `Coverage`.

    `time_s` and `energy_wh` are NaN where the battery would not last.
    """

    window: Window
    rasters: dict[str, np.ndarray]


def _round_trips(sky: Sky, aim: Aim, there: Accumulation, reach_m: float) -> tuple[np.ndarray, np.ndarray]:
    """The time from take-off to landing, and the energy there and back."""
    drone, media = sky.drone, sky.media(aim)
    out_s = there.cruise_s(is_back=False)
    back = Accumulation.around(sky, media[1], np.array([there.x, there.y]), reach_m) if media[1:] else there
    energy_wh = back.cruise_s(is_back=True) if sky.wind or sky.ground else out_s.copy()
    for first in range(0, len(out_s), _ROWS_AT_ONCE):  # In place, and in parts, to spare the memory.
        own_s, own_wh = out_s[first : first + _ROWS_AT_ONCE], energy_wh[first : first + _ROWS_AT_ONCE]
        own_s += drone.vertical_s
        own_wh[:] = round_trip_wh(drone, own_s, own_wh + drone.vertical_s, drone.payload_kg, drone.service_s)
        own_s *= drone.load_factor(drone.payload_kg)
        is_too_far = ~(own_wh <= most_wh(drone))
        own_s[is_too_far] = own_wh[is_too_far] = np.nan
    return out_s, energy_wh


def from_site(sky: Sky, xy: np.ndarray, reach_m: float) -> FromSite:
    """The rasters of one site's reach.

    As in a plan, a drone takes the cheapest way, or the thriftiest where its battery would not last that.
    """
    found: dict[str, np.ndarray] = {}
    aims: list[Aim] = ["thriftiest", "cheapest"] if sky.has_soft_costs else ["cheapest"]
    for aim in aims:
        there = None  # Frees the last march before the next is made.
        there = Accumulation.around(sky, sky.media(aim)[0], xy, reach_m)
        _put_over(found, *_round_trips(sky, aim, there, reach_m))
    assert there is not None
    return FromSite(there.window, found | {"accumulated": there.cost(), "direction": there.direction()})


def _put_over(found: dict[str, np.ndarray], time_s: np.ndarray, energy_wh: np.ndarray) -> None:
    for name, values in (("time_s", time_s), ("energy_wh", energy_wh)):
        np.copyto(found.setdefault(name, values), values, where=~np.isnan(time_s))


def from_each(sky: Sky, xy: np.ndarray, reach_m: float, progress: Progress) -> Iterator[FromSite]:
    """The rasters of each site, a few at a time, since all together may fill the memory."""
    cells = min(sky.surface.cost.size, (2 * reach_m / sky.surface.cell_m) ** 2)
    at_once = sky.settings.search.threads or cores() if cells < _MOST_CELLS_IN_THREADS else 1
    for first in range(0, len(xy), at_once):
        progress("Reach of the sites", first / len(xy))
        yield from in_threads(lambda site_xy: from_site(sky, site_xy, reach_m), xy[first : first + at_once])


@dataclass(frozen=True, eq=False)
class Coverage:
    """Rasters over all sites. `nearest` has the number of the quickest, whose time and energy these are."""

    time_s: np.ndarray
    energy_wh: np.ndarray
    accumulated: np.ndarray
    direction: np.ndarray
    nearest: np.ndarray

    @classmethod
    def of(cls, shape: tuple[int, ...], sites: Iterator[FromSite], numbers: list[int]) -> "Coverage":
        """Gather the sites' rasters.

        Pages that no site touches take no memory until the end, when the zeros become NaN.
        """
        whole = cls(*(np.zeros(shape, np.float32) for _ in range(5)))
        for site_xy, number in zip(sites, numbers):
            is_new, is_reached = whole.nearest[site_xy.window] == 0, ~np.isnan(site_xy.rasters["time_s"])
            for names in (("accumulated", "direction"), ("time_s", "energy_wh")):
                is_better = is_reached & (
                    is_new | (site_xy.rasters[names[0]] < getattr(whole, names[0])[site_xy.window])
                )
                for name in names:
                    np.copyto(getattr(whole, name)[site_xy.window], site_xy.rasters.pop(name), where=is_better)
            whole.nearest[site_xy.window][is_better] = number
        whole.clear(whole.nearest == 0)
        return whole

    def clear(self, cells: np.ndarray) -> None:
        for values in vars(self).values():
            values[cells] = np.nan


def _fill_the_rims(sky: Sky, excess: Grid) -> None:
    """Give closed cells the value of an open neighbour, so that an outline reaches into the closed areas."""
    values = excess.values
    beside = ndimage.minimum_filter(np.nan_to_num(values, nan=np.inf), 3)
    rows, columns = np.nonzero(np.isnan(values) & np.isfinite(beside))
    is_closed = shapely.intersects_xy(sky.barriers.shape, *(excess.transform @ (columns + 0.5, rows + 0.5)))
    rim = rows[is_closed], columns[is_closed]
    values[rim] = beside[rim]


def in_the_air(sky: Sky, excess: Grid, xy: np.ndarray) -> Any:
    """The outline of an area that drones can reach.

    As `outline`, but along the true edges of the closed areas, and only in the air around the points at `xy`.

    It writes into `excess`.
    """
    _fill_the_rims(sky, excess)
    regions = np.unique(sky.regions(xy))
    around = shapely.multipolygons(sky.open_parts[regions[regions >= 0]])
    return sky.area.clip(outline(excess, excess.transform.a / 10).intersection(around))


def reachable_area(sky: Sky, found: FromSite, xy: np.ndarray) -> Any:
    """Where a round trip from the site at `xy` fits the battery. To spare the memory, this empties `found`."""
    inside = np.where(np.isnan(found.rasters["time_s"]), np.float32(np.nan), np.float32(-1))
    found.rasters.clear()
    return in_the_air(sky, thinned(part_of(sky.costs.grid, found.window, inside)), xy[None])
