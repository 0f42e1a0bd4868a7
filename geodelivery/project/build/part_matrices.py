"""Roads and sky for all the places of a large problem, from which each part gets its own matrices."""

import hashlib
import threading
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelivery.air.closed.sky_periods import SkyDay
from geodelivery.air.sky import Sky
from geodelivery.model.problem import Problem
from geodelivery.model.travel.drive_matrices import Roads
from geodelivery.progress import silent
from geodelivery.project.build import flight_pairs
from geodelivery.project.build.drive_times_and_lines import Driving, Kind
from geodelivery.project.build.flight_paths import FlightMap, find_paths, with_flights, with_lines
from geodelivery.project.build.problem_with_map import Case
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.roads.hierarchy_queries import Hierarchy
from geodelivery.roads.network import Kerbs, Network

_NEAREST = 64
_NEAREST_IF_SEARCHED = 12
"""An address gets paths from so many other places, and from the sites."""

_ONE_AT_A_TIME = threading.Lock()
"""Threads may not share the prepared shapes of a sky."""


class _Ground(NamedTuple):
    kerbs: Kerbs
    speeds_kmh: np.ndarray
    u_turn_s: float
    hierarchy: Hierarchy


class MapAtlas:
    """The model's `Atlas`."""

    def __init__(self, places: Places, driving: Driving, sky: Sky, day: SkyDay) -> None:
        self.xy = places.for_drones.xy
        self.doors = places.xy
        self.crs = places.crs
        self.grounds = [
            _Ground(kind.network.kerbs, kind.speeds_kmh, kind.u_turn_s, kind.network.hierarchy(kind.speeds_kmh))
            for kind in driving.kinds
        ]
        self.sky = sky
        self.day = day
        self._digest = _digest_of(driving, sky)

    def __repr__(self) -> str:
        return f"<MapAtlas {self._digest}>"

    def block(self, problem: Problem, places: np.ndarray, flown: np.ndarray, *, final: bool) -> Case:
        """A part's problem with its matrices and its map. Only a final block can draw its drives."""
        xy, settings = self.xy[places], problem.settings
        roads, kinds = [], []
        for ground in self.grounds:
            kerbs = ground.kerbs.among(places)
            if final:
                kinds.append(Kind(Network(kerbs), ground.speeds_kmh, ground.u_turn_s))
            if final and ground.u_turn_s:
                roads.append(kinds[-1].roads(silent))
            else:
                roads.append(Roads(*ground.hierarchy.matrices(places), kerbs.snaps.off_road))
        problem = problem.on(roads)
        part_places = Places(self.crs, xy, problem.sites, problem.deliveries, pd.DataFrame(), pd.DataFrame(), ())
        nearest = _NEAREST_IF_SEARCHED if self.sky.is_searched else _NEAREST
        on_road = problem.on_road
        with _ONE_AT_A_TIME:
            wanted, most_m, grounded = flight_pairs.candidates(
                part_places, settings, self.day.open_sky, on_road, nearest, flown
            )
            paths, detours = find_paths(self.day, part_places, settings, wanted, most_m, silent)
            problem = with_flights(problem, self.day, xy, paths, detours, grounded)
        flights = FlightMap(self.sky, self.day, xy, detours or [paths])
        return Case(with_lines(problem, flights), part_places, Driving(self.doors[places], tuple(kinds)), flights, [])


def _digest_of(driving: Driving, sky: Sky) -> str:
    digest = hashlib.sha256(sky.digest.encode())
    for kind in driving.kinds:
        network = kind.network
        for values in (*network.moves, network.arcs.length_m, network.arcs.link, network.node, kind.speeds_kmh):
            digest.update(np.ascontiguousarray(values).data)
        digest.update(np.ascontiguousarray(network.snaps.on_road).data)
    return digest.hexdigest()
