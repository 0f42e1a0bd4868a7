"""Judges a tour by the raw tags and relations of an OSM file. Imports nothing from geodelivery.

Conditional tags and ferries are not judged: the audited extracts have none.
"""

from collections import defaultdict, deque
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import osmium
import shapely
from pyproj import Transformer

TOLERANCE_M = 0.01
MAIN = {"motorway", "trunk", "primary", "secondary", "tertiary"}
ROADS = MAIN | {f"{name}_link" for name in MAIN} | {"unclassified", "residential", "living_street", "service", "road"}
ROADS_IF_SIGNED = {"track", "pedestrian"}
OPEN = {"yes", "permissive", "designated"}
ACCESS_ONLY = {"destination", "delivery", "private", "customers"}
PASSABLE = {"gate", "lift_gate", "swing_gate", "bump_gate", "cattle_grid", "border_control", "toll_booth", "entrance"}


class Vehicle(NamedTuple):
    gross_t: float
    height_m: float
    width_m: float

    @property
    def classes(self):
        """The access keys that apply, the most specific first."""
        return ("hgv" if self.gross_t > 3.5 else "goods", "motorcar", "motor_vehicle", "vehicle", "access")

    def access(self, tags):
        return next((tags[key] for key in self.classes if key in tags), None)

    def exceeds(self, tags):
        sizes = {"maxweight": self.gross_t, "maxheight": self.height_m, "maxwidth": self.width_m}
        return [key for key, size in sizes.items() if key in tags and size > float(tags[key])]


class Step(NamedTuple):
    """A move along a way, from one of its nodes towards the next."""

    way: int
    tail: int
    head: int
    forward: bool

    def reversed(self):
        return Step(self.way, self.head, self.tail, not self.forward)


class Restriction(NamedTuple):
    tags: dict
    ways: tuple  # From, any via ways, and to.
    via_node: int | None = None


class Layout:
    """Where the ways run, whatever their tags."""

    def __init__(self, lon_lat, way_nodes):
        self.lon_lat, self.way_nodes = lon_lat, way_nodes
        self.steps = [Step(way, a, b, True) for way, nodes in way_nodes.items() for a, b in pairwise(nodes)]
        self.exits = defaultdict(list)
        for step in self.steps:
            self.exits[step.tail].append(step)
            self.exits[step.head].append(step.reversed())
        self._trees = {}

    def tree(self, crs):
        """The ends of each of `steps` in a CRS, and a tree of the segments between them."""
        if crs not in self._trees:
            project = Transformer.from_crs(4326, crs, always_xy=True).transform
            ends = np.array([(self.lon_lat[step.tail], self.lon_lat[step.head]) for step in self.steps])
            ends = np.stack(project(ends[..., 0], ends[..., 1]), axis=-1)
            self._trees[crs] = ends, shapely.STRtree(shapely.linestrings(ends))
        return self._trees[crs]


@dataclass
class Map:
    """The highways of an OSM file. Each dict is keyed by OSM id."""

    layout: Layout
    node_tags: dict
    way_tags: dict
    restrictions: dict

    @classmethod
    def read(cls, path):
        lon_lat, way_nodes, node_tags, way_tags, restrictions = {}, {}, {}, {}, {}
        wanted = osmium.filter.KeyFilter("highway", "barrier", "restriction", "restriction:hgv")
        for item in osmium.FileProcessor(path).with_locations().with_filter(wanted):
            tags = dict(item.tags)
            if item.is_node():
                node_tags[item.id] = tags
            elif item.is_way() and "highway" in tags:
                way_tags[item.id] = tags
                way_nodes[item.id] = [node.ref for node in item.nodes]
                lon_lat.update((node.ref, (node.lon, node.lat)) for node in item.nodes)
            elif item.is_relation() and tags.get("type") == "restriction":
                roles = ("from", "via", "to")
                ways = tuple(m.ref for role in roles for m in item.members if (m.type, m.role) == ("w", role))
                via_node = next((m.ref for m in item.members if (m.type, m.role) == ("n", "via")), None)
                restrictions[item.id] = Restriction(tags, ways, via_node)
        return cls(Layout(lon_lat, way_nodes), node_tags, way_tags, restrictions)

    def write(self, path):
        new = osmium.osm.mutable
        with osmium.SimpleWriter(path) as file:
            for node, location in sorted(self.layout.lon_lat.items()):
                file.add_node(new.Node(id=node, location=location, tags=self.node_tags.get(node, {})))
            for way, nodes in sorted(self.layout.way_nodes.items()):
                file.add_way(new.Way(id=way, nodes=nodes, tags=self.way_tags[way]))
            for relation, (tags, ways, via_node) in sorted(self.restrictions.items()):
                via = [("n", via_node, "via")] if via_node else [("w", way, "via") for way in ways[1:-1]]
                members = [("w", ways[0], "from"), *via, ("w", ways[-1], "to")]
                file.add_relation(new.Relation(id=relation, members=members, tags=tags))
        return path


class Rules:
    """What one vehicle may do on a map."""

    def __init__(self, osm, vehicle):
        self.osm, self.vehicle = osm, vehicle
        self.restrictions_from = defaultdict(list)
        for relation, restriction in osm.restrictions.items():
            tags = restriction.tags
            kind = tags.get(f"restriction:{vehicle.classes[0]}", tags.get("restriction"))
            if kind and not set(tags.get("except", "").split(";")) & set(vehicle.classes):
                self.restrictions_from[restriction.ways[0]].append((relation, kind, restriction))

    def way_faults(self, step):
        tags = self.osm.way_tags[step.way]
        access = self.vehicle.access(tags)
        faults = self.vehicle.exceeds(tags)
        if tags["highway"] not in ROADS and not (tags["highway"] in ROADS_IF_SIGNED and access):
            faults.append("class")
        if access and access not in OPEN | ACCESS_ONLY:
            faults.append("access")
        implied = tags.get("junction") == "roundabout" or tags["highway"] == "motorway"
        oneway = tags.get("oneway", "yes" if implied else "no")
        if oneway in (("-1",) if step.forward else ("yes", "true", "1")):
            faults.append("oneway")
        return faults

    def node_faults(self, node):
        tags = self.osm.node_tags.get(node, {})
        if "barrier" not in tags:
            return []
        access = self.vehicle.access(tags)
        passable = access in OPEN | ACCESS_ONLY if access else tags["barrier"] in PASSABLE
        return self.vehicle.exceeds(tags) + ([] if passable else ["barrier"])

    def access_only(self, step):
        tags = self.osm.way_tags[step.way]
        return tags["highway"] == "pedestrian" or self.vehicle.access(tags) in ACCESS_ONLY

    def may_stop(self, way):
        tags = self.osm.way_tags[way]
        fast = tags["highway"].startswith("motorway") or "yes" in (tags.get("motorroad"), tags.get("expressway"))
        return tags["highway"] in ROADS | ROADS_IF_SIGNED and not fast and tags.get("bridge") != "viaduct"

    def turn(self, begun, before, after):
        """The restrictions that a turn breaks, and those whose via ways the vehicle is on after it.

        `begun` is the second value of the previous turn: each rule with the position of the current way in it.
        """
        broken, going_on = [], []
        along = (before.way, before.forward) == (after.way, after.forward)
        for rule in self.restrictions_from.get(before.way, ()):
            relation, kind, (_, ways, via_node) = rule
            if via_node == before.head:
                named = after.way == ways[-1] and not (along and kind.endswith("u_turn"))
                if named == kind.startswith("no_"):
                    broken.append(relation)
            elif via_node is None and after.way == ways[1]:
                going_on.append((relation, kind, ways, 1))
        for relation, kind, ways, position in begun:
            follows = after.way == ways[position + 1]
            if along:
                going_on.append((relation, kind, ways, position))
            elif follows and position + 2 < len(ways):
                going_on.append((relation, kind, ways, position + 1))
            elif follows == kind.startswith("no_"):
                broken.append(relation)
        return broken, tuple(going_on)

    def joined_by_open_roads(self, first, last):
        """Whether one step leads to another legally, on roads open to through traffic, without turning round."""
        queue = deque([(first, ())])
        seen = set(queue)
        while queue:
            before, begun = queue.popleft()
            if before == last:
                return True
            if self.node_faults(before.head) or self.private_gate(before.head):
                continue
            for after in self.osm.layout.exits[before.head]:
                if after.head == before.tail or self.way_faults(after) or self.access_only(after):
                    continue
                tags = self.osm.way_tags[after.way]
                # No lorry need go round by a farm track, or by a road that is closed to vans.
                if tags["highway"] not in ROADS or tags.get("goods") == "no":
                    continue
                broken, going_on = self.turn(begun, before, after)
                if not broken and (after, going_on) not in seen:
                    seen.add((after, going_on))
                    queue.append((after, going_on))
        return False

    def private_gate(self, node):
        tags = self.osm.node_tags.get(node, {})
        return "barrier" in tags and self.vehicle.access(tags) in ACCESS_ONLY


class Piece(NamedTuple):
    """A straight part of a drive."""

    step: Step
    reaches_head: bool


def trace(drives, rules):
    """The pieces of each drive. Fails if one lies on no way."""
    steps = rules.osm.layout.steps
    ends, tree = rules.osm.layout.tree(drives.crs)
    traced = []
    for line in drives.geometry:
        xy = shapely.get_coordinates(line)
        xy = np.concatenate([xy[:1], xy[1:][np.hypot(*np.diff(xy, axis=0).T) > 1e-6]])
        vertices = shapely.points(xy)
        number, near = tree.query(vertices[:-1], "dwithin", TOLERANCE_M)
        miss = np.maximum(*(shapely.distance(vertices[number + end], tree.geometries[near]) for end in (0, 1)))
        fits = miss < TOLERANCE_M
        options = defaultdict(list)
        for i, segment, error in zip(number[fits], near[fits], miss[fits], strict=True):
            step, (tail, head) = steps[segment], ends[segment]
            if (xy[i + 1] - xy[i]) @ (head - tail) < 0:
                step, head = step.reversed(), tail
            piece = Piece(step, np.hypot(*(xy[i + 1] - head)) < TOLERANCE_M)
            # Where ways lie on top of each other, the drive has the benefit of the doubt.
            options[i].append((round(error, 3), len(rules.way_faults(step)), rules.access_only(step), piece))
        assert len(options) == len(xy) - 1, f"On no way: {[xy[i] for i in range(len(xy) - 1) if i not in options]}"
        traced.append([min(options[i])[-1] for i in range(len(xy) - 1)])
    return [pieces for pieces in traced if pieces]


def audit(tour, rules):
    """All that is illegal in the traced drives of one vehicle, as (kind, description)."""
    osm = rules.osm
    findings = set()

    def on_way(kind, way):
        findings.add((kind, f"way {way} {osm.way_tags[way]}"))

    pieces = [piece for drive in tour for piece in drive]
    for step in {piece.step for piece in pieces}:
        for kind in rules.way_faults(step):
            on_way(kind, step.way)

    # Turns are followed across stops, as a stop before a junction does not lift its restrictions.
    begun = ()
    for (before, at_node), (after, _) in pairwise(pieces):
        if after == before:
            continue
        back = (after.tail, after.head) == (before.head, before.tail)
        if back and not at_node:
            begun = ()
            continue
        if after.tail != before.head:
            findings.add(("gap", f"{before} to {after}"))
        for kind in [] if back else rules.node_faults(before.head):
            findings.add((kind, f"node {before.head} {osm.node_tags[before.head]}"))
        broken, begun = rules.turn(begun, before, after)
        for relation in broken:
            restriction = osm.restrictions[relation]
            kind = "turn via node" if restriction.via_node else "turn via way"
            findings.add((kind, f"relation {relation} {restriction}: {before} to {after}"))

    for drive in tour:
        steps = [piece.step for piece in drive]
        # A stop right on a junction stands on any of the roads that meet there.
        last, at_node = drive[-1]
        met = [step.way for step in osm.layout.exits[last.head] if at_node]
        if not any(rules.may_stop(way) for way in [last.way, *met]):
            on_way("stop", last.way)
        public = [number for number, step in enumerate(steps) if not rules.access_only(step)]
        middle = steps[public[0] : public[-1] + 1] if public else []
        ways = {step.way for step in middle if rules.access_only(step)}
        gates = {step.head for step in middle[:-1] if rules.private_gate(step.head)}
        if (ways or gates) and rules.joined_by_open_roads(middle[0], middle[-1]):
            for way in ways:
                on_way("short cut", way)
            findings.update(("short cut", f"node {node} {osm.node_tags[node]}") for node in gates)
    return sorted(findings)
