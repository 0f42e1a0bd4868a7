"""Legs join a highway at the nearest point, keep to it, and leave it at the nearest point."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from geodelivery.check.violation import Violation
from geodelivery.settings.mode_sections import Dispatch

_ON_M = 0.1


def check_highways(flights: Any, highways: Any, warehouses: set[int], rules: Dispatch) -> Iterator[Violation]:
    flights = flights[flights["from_no"] != flights["to_no"]]
    if rules.scheme == "free" or not len(flights):
        return
    if highways is None or not len(highways):
        yield Violation("airspace", "The plan's scheme needs highways, and it has none.")
        return
    network, lines = (
        shapely.multilinestrings(shapely.get_parts(highways.geometry.to_numpy())),
        flights.geometry.to_numpy(),
    )
    shapely.prepare(network)
    xy, leg = shapely.get_coordinates(lines, return_index=True)
    ends = [shapely.get_point(lines, at) for at in (0, -1)]
    ramps = [shapely.get_point(shapely.shortest_line(network, end), 0) for end in ends]
    on = shapely.dwithin(network, shapely.points(xy), _ON_M)
    # The first vertex that is a nearest highway point of the leg's start, and the last that is one of its end.
    first, last = np.full(len(lines), len(xy)), np.full(len(lines), -1)
    for end, ramp, pick, found in ((ends[0], ramps[0], np.minimum, first), (ends[1], ramps[1], np.maximum, last)):
        away_m = np.hypot(*(xy - shapely.get_coordinates(shapely.force_2d(end))[leg]).T)
        at = np.flatnonzero(on & (away_m <= shapely.distance(end, ramp)[leg] + 1e-3))
        pick.at(found, leg[at], at)
    vertex = np.arange(len(xy) - 1)
    between = vertex[(vertex >= first[leg[:-1]]) & (vertex < last[leg[:-1]])]
    strays = between[
        ~(on[between] & shapely.dwithin(network, shapely.points((xy[between] + xy[between + 1]) / 2), _ON_M))
    ]
    off = (first > last) | np.isin(np.arange(len(lines)), leg[strays])
    if rules.scheme == "hybrid":
        among_customers = ~(flights["from_no"].isin(warehouses) | flights["to_no"].isin(warehouses)).to_numpy()
        near = (shapely.distance(*ends) < rules.shortcut_m + _ON_M) & (
            shapely.distance(*ramps) < rules.ramps_apart_m + _ON_M
        )
        off &= ~(among_customers & near)
    for row in flights[off].itertuples():
        yield Violation("airspace", f"Sortie {row.sortie}, leg {row.seq} leaves the highways.")
