"""Small OpenStreetMap extracts, as XML and as the reply of an Overpass server."""

from dataclasses import dataclass, field
from xml.sax.saxutils import quoteattr

import geopandas as gpd
import shapely
from pyproj import Transformer

import geodelivery as gd
from tests.support.town import QUICK, UTM, X0, Y0

_TO_DEGREES = Transformer.from_crs(UTM, 4326, always_xy=True)


def degrees(xy):
    return _TO_DEGREES.transform(X0 + xy[0], Y0 + xy[1])


@dataclass
class Map:
    """Nodes are in metres. A way is its nodes and tags, and a relation its members (kind, number, role) and tags."""

    nodes: dict
    ways: dict
    node_tags: dict = field(default_factory=dict)
    relations: list = field(default_factory=list)

    def elements(self):
        found = [
            {"type": "node", "id": number, "lon": lon, "lat": lat, "tags": self.node_tags.get(number, {})}
            for number, (lon, lat) in zip(self.nodes, map(degrees, self.nodes.values()))
        ]
        found += [
            {"type": "way", "id": number, "nodes": refs, "tags": {"highway": "residential"} | tags}
            for number, (refs, tags) in self.ways.items()
        ]
        for number, (members, tags) in enumerate(self.relations, 1):
            members = [{"type": kind, "ref": ref, "role": role} for kind, ref, role in members]
            found.append({"type": "relation", "id": number, "members": members, "tags": {"type": "restriction"} | tags})
        return found

    def saved_in(self, folder):
        lines = []
        for own in self.elements():
            position = f'lon="{own["lon"]}" lat="{own["lat"]}"' if "lon" in own else ""
            lines.append(f'<{own["type"]} id="{own["id"]}" version="1" {position}>')
            lines += [f'<nd ref="{ref}"/>' for ref in own.get("nodes", ())]
            lines += ['<member type="{type}" ref="{ref}" role="{role}"/>'.format(**m) for m in own.get("members", ())]
            lines += [f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in own["tags"].items() if value]
            lines.append(f"</{own['type']}>")
        (folder / "map.osm").write_text(f'<osm version="0.6">{"".join(lines)}</osm>')
        return folder / "map.osm"


def project_on(roads, stops, **values):
    """Trucks from a depot at the origin to some stops."""

    def layer(xy, **columns):
        return gpd.GeoDataFrame(columns, geometry=shapely.points([degrees(own) for own in xy]), crs=4326)

    deliveries = layer(stops, id=[f"p{number}" for number in range(len(stops))])
    sites = layer([(0, 0)], id=["D"], kind=["depot"])
    return gd.Project(
        **{"roads": roads, "sites": sites, "deliveries": deliveries, "mode": "truck", "search": QUICK} | values
    )


def short_cut(tags=None, node_tags=None, relations=()):
    """A road east from the depot, by ways 10, 11 and 12, with a detour of 1 km round way 11, which has the tags."""
    nodes = {1: (0, 0), 2: (500, 0), 3: (1000, 0), 4: (1500, 0), 5: (2000, 0), 6: (500, 500), 7: (1500, 500)}
    ways = {10: ([1, 2], {}), 11: ([2, 3, 4], tags or {}), 12: ([4, 5], {}), 13: ([2, 6, 7, 4], {})}
    return Map(nodes, ways, {3: node_tags or {}}, list(relations))


def turn(start, via, end, **tags):
    """A restriction by node if `via` is below 10, and else by way."""
    return [("way", start, "from"), ("node" if via < 10 else "way", via, "via"), ("way", end, "to")], tags


def km_there_and_back(project):
    return [round(metres / 1000, 1) for metres in project.plan().drives.length_m]
