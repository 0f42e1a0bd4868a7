"""Gather road links from any source into arrays."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from geodelivery.errors import InputError
from geodelivery.geo.transforms import reproject, transformer
from geodelivery.model.map_inputs import Access, Restriction, RoadLinks
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.truck_access import Permit

_SAME_DEG = 1e-6


@dataclass
class LinkList:
    """Links, added one at a time in the CRS of their source."""

    label: str
    permit: Permit
    restrictions: list[Restriction] = field(default_factory=list)
    _xy: list[Any] = field(default_factory=list)
    _nodes: list[Any] = field(default_factory=list)
    _rows: list[tuple[Any, ...]] = field(default_factory=list)
    _names: list[dict[str, str]] = field(default_factory=list)
    _barred: list[Any] = field(default_factory=list)
    _barriers: dict[int, Access] = field(default_factory=dict)

    def add(
        self,
        xy: Any,
        nodes: Any,
        tags: osm_tags.Tags,
        names: dict[str, str],
        *,
        speed_kmh: Any = None,
        access: tuple[Access, Access] | None = None,
        length_m: float = np.nan,
        speed_sd_kmh: float = np.nan,
    ) -> None:
        """Add a link with a node number for each vertex. `names` identify it in its source.

        Its tags give its access, and its speed or one for each direction, unless those are stated.
        """
        if len(xy) < 2:
            return
        access = access or self.permit.on_way(tags)
        stated = speed_kmh if isinstance(speed_kmh, tuple) else (speed_kmh, speed_kmh)
        speeds = [
            0.0 if allowed == Access.BARRED else self.permit.speed_kmh(tags, direction, speed)
            for allowed, direction, speed in zip(access, osm_tags.DIRECTIONS, stated)
        ]
        if not any(speeds):
            self._barred += [] if osm_tags.is_ferry(tags) else [shapely.LineString(xy)]
            return
        self._xy.append(xy)
        self._nodes.append(nodes)
        self._names.append(names)
        self._rows.append((speeds, access, speed_sd_kmh, length_m, tags.get("highway", ""), osm_tags.may_stop(tags)))

    def add_barrier(self, node: int, tags: osm_tags.Tags) -> None:
        if (access := self.permit.at_node(tags)) != Access.OPEN:
            self._barriers[node] = access

    def finish(self, source_crs: CRS, crs: CRS) -> RoadLinks:
        if not self._rows:
            truck = self.permit.truck
            raise InputError(
                f"{self.label}: has no road that this truck may drive, with {truck.gross_t:g} t, {truck.height_m:g} m "
                f"of height and {truck.width_m:g} m of width. Give a file that covers the area."
            )
        xy, node = np.concatenate(self._xy), np.concatenate(self._nodes)
        if source_crs.is_geographic:
            _join_at_the_antimeridian(xy, node)
        if source_crs != crs:
            xy = np.column_stack(transformer(source_crs, crs)(xy[:, 0], xy[:, 1]))
        speed, access, spread, length, highway, may_stop = (np.array(column) for column in zip(*self._rows))
        return RoadLinks(
            label=self.label,
            xy=xy,
            node=node,
            link=np.repeat(np.arange(len(self._rows)), [len(part) for part in self._xy]),
            speed_kmh=speed.astype(float),
            speed_sd_kmh=spread,
            length_m=length,
            access=access,
            highway=highway,
            may_stop=may_stop,
            columns=pd.DataFrame(self._names),
            barriers=self._barriers,
            restrictions=tuple(self.restrictions),
            barred=reproject(np.array(self._barred, object), source_crs, crs),
            unchanged_until_s=self.permit.conditions.unchanged_until_s,
        )


def _join_at_the_antimeridian(lon_lat: np.ndarray, node: np.ndarray) -> None:
    """Join the roads that cross the antimeridian.

    A road is cut there, with one node at 180° and one at -180°. They get one number.
    """
    west, east = (np.flatnonzero(np.abs(lon_lat[:, 0] - lon) < _SAME_DEG) for lon in (180, -180))
    for vertex in east:
        for twin in west[np.abs(lon_lat[west, 1] - lon_lat[vertex, 1]) < _SAME_DEG][:1]:
            node[vertex] = node[twin]
