"""Ways, barriers and turn restrictions to road links, whether they come from a file or from a server."""

import itertools
from collections.abc import Iterable

from pyproj import CRS

from geodelivery.geo.transforms import WGS84
from geodelivery.model.map_inputs import Restriction, RoadLinks
from geodelivery.read.crs import GEOD
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.truck_access import Permit
from geodelivery.read.roads.link_list import LinkList

Position = tuple[float, float]
Member = tuple[str, int, str]
"""Of a relation: its kind (n, w or r), its number and its role."""


class Elements:
    def __init__(self, label: str, permit: Permit) -> None:
        self.links, self.permit = LinkList(label, permit), permit

    def add_node(self, number: int, tags: osm_tags.Tags) -> None:
        self.links.add_barrier(number, tags)

    def add_way(self, number: int, nodes: list[tuple[int, Position | None]], tags: osm_tags.Tags) -> None:
        """Add the runs of a way whose nodes have a position: a clipped extract lacks the others."""
        runs = [list(run) for known, run in itertools.groupby(nodes, lambda node: node[1] is not None) if known]
        for run in runs:
            refs, xy = zip(*run)
            speed_kmh = None
            if (
                osm_tags.is_ferry(tags)
                and len(run) == len(nodes)
                and (hours := osm_tags.hours(tags.get("duration", "")))
            ):
                lons, lats = zip(*xy)
                speed_kmh = GEOD.line_length(lons, lats) / 1000 / hours
            self.links.add(xy, refs, tags, {"osmid": str(number)}, speed_kmh=speed_kmh)

    def add_relation(self, members: Iterable[Member], tags: osm_tags.Tags) -> None:
        by_role: dict[tuple[str, str], list[int]] = {}
        for kind, number, role in members:
            by_role.setdefault((kind, role), []).append(number)
        starts, via_ways, ends = (tuple(map(str, by_role.get(("w", role), ()))) for role in ("from", "via", "to"))
        via_node = next(iter(by_role.get(("n", "via"), ())), None)
        for rule in sorted(self.permit.turn_rules(tags)) if starts and ends and (via_ways or via_node) else ():
            if not rule.endswith("_on_red"):
                self.links.restrictions.append(Restriction(rule.startswith("only_"), starts, via_node, via_ways, ends))

    def finish(self, crs: CRS) -> RoadLinks:
        return self.links.finish(WGS84, crs)
