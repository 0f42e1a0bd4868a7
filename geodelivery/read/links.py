"""Gather road links from any source into arrays."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pyproj import CRS

from geodelivery.model.errors import InputError
from geodelivery.model.geodata import RoadLinks
from geodelivery.read import osm_tags
from geodelivery.read.crs import transformer


@dataclass
class LinkList:
    """Links, added one at a time in the CRS of their source."""

    label: str
    xy: list[Any] = field(default_factory=list)
    nodes: list[Any] = field(default_factory=list)
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    names: list[dict[str, str]] = field(default_factory=list)

    def add(
        self,
        xy: Any,
        nodes: Any,
        tags: osm_tags.Tags,
        speeds_kmh: tuple[float, float],
        names: dict[str, str],
        length_m: float = np.nan,
        speed_sd_kmh: float = np.nan,
    ) -> None:
        """Add a link with a node number for each vertex. `names` identify it in its source."""
        if len(xy) > 1 and any(speeds_kmh):
            self.xy.append(xy)
            self.nodes.append(nodes)
            self.names.append(names)
            self.rows.append((speeds_kmh, speed_sd_kmh, length_m, tags.get("highway", ""), osm_tags.may_stop(tags)))

    def finish(self, source_crs: CRS, crs: CRS) -> RoadLinks:
        if not self.rows:
            raise InputError(f"{self.label}: has no road that a truck may drive. Give a file that covers the area.")
        xy = np.concatenate(self.xy)
        if source_crs != crs:
            xy = np.column_stack(transformer(source_crs, crs).transform(xy[:, 0], xy[:, 1]))
        link = np.repeat(np.arange(len(self.rows)), [len(part) for part in self.xy])
        speed, spread, length, highway, may_stop = (np.array(column) for column in zip(*self.rows))
        nodes = np.concatenate(self.nodes)
        return RoadLinks(
            self.label, xy, nodes, link, speed, spread, length, highway, may_stop, pd.DataFrame(self.names)
        )
