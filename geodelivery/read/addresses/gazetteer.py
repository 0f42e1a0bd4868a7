"""All that is known of where houses, streets, named places, towns and postcodes are."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from geodelivery.model.geocodes import Located
from geodelivery.model.plan import grouped
from geodelivery.read.addresses.fuzzy_names import Names, identity, postcode_key, words_of

M_PER_DEGREE = 111_320.0
SETTLEMENT_M = {"city": 15_000, "town": 4000, "village": 2500, "hamlet": 1000}
DISTRICT_M = {"borough": 5000, "suburb": 2500, "quarter": 1500, "neighbourhood": 1000, "locality": 1000}
"""How far each kind of place is taken to reach, where the map has only its middle."""
_BEYOND_HALFWAY = 1.3
"""A house counts as in a village unless another is this many times nearer."""
_NEXT_DOOR_M = 300.0
_GAP_IN_A_STREET_M = 500.0
_LONGEST_RANGE = 12


class Entry(NamedTuple):
    """A house, a named place, or with neither number nor name a point of a street or of a postcode.

    `source` names the data that it is from. `is_own` means that this is the user's.
    """

    lon: float
    lat: float
    source: str
    located: Located
    street: str = ""
    number: str = ""
    name: str = ""
    postcode: str = ""
    towns: tuple[str, ...] = ()
    is_own: bool = False


class Town(NamedTuple):
    """A settlement, a part of one or a region: its boundary, or else its middle and its `kind`.

    One whose boundary the data cuts off has no shape.
    """

    name: str
    shape: Any
    kind: str
    other_names: tuple[str, ...] = ()

    @property
    def middle(self) -> Entry:
        return Entry(self.shape.x, self.shape.y, "", "street", name=self.name)


def distance_m(first: Any, lon: Any, lat: Any) -> Any:
    """The distance from an entry, on a plane that touches the Earth there."""
    return np.hypot((lon - first.lon) * math.cos(math.radians(first.lat)), lat - first.lat) * M_PER_DEGREE


def number_keys(text: str) -> list[str]:
    """The house numbers that one on the map stands for. 71-75 is also 71, 73 and 75."""
    keys = ["".join(words_of(part)) for part in re.split("[,;&+]", text)]
    for key in list(keys):
        if ends := re.fullmatch(r"(\d+)-(\d+)", key):
            low, high = int(ends[1]), int(ends[2])
            keys += map(str, range(low, high + 1, 1 if (high - low) % 2 else 2)) if high - low <= _LONGEST_RANGE else ()
    return [key.lstrip("0") or key for key in keys if key]


class Points:
    """Some entries, with their positions as arrays."""

    def __init__(self, entries: list[Entry]) -> None:
        self.entries = entries
        self.lon, self.lat = np.array([entry[:2] for entry in entries], float).reshape(-1, 2).T

    @cached_property
    def xy(self) -> np.ndarray:
        return self.flat(self.lon, self.lat)

    def flat(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """Positions nearby, in metres."""
        return np.column_stack([lon * math.cos(math.radians(self.lat[0])), lat]) * M_PER_DEGREE

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.xy)

    def distances_m(self, others: "Points") -> np.ndarray:
        """The distance from each of the others to the nearest of these."""
        return self._tree.query(self.flat(others.lon, others.lat))[0]

    @cached_property
    def cluster(self) -> np.ndarray:
        """For each, a number that it shares with those of the same street, and not with a namesake elsewhere."""
        near = self._tree.sparse_distance_matrix(self._tree, _GAP_IN_A_STREET_M, output_type="coo_matrix")
        near.data[:] = 1
        return connected_components(near, directed=False)[1]

    @cached_property
    def numbered(self) -> dict[str, list[int]]:
        pairs = ((key, row) for row, entry in enumerate(self.entries) for key in number_keys(entry.number))
        return {
            key: [row for _, row in pairs_of_key] for key, pairs_of_key in grouped(pairs, lambda pair: pair[0]).items()
        }

    @cached_property
    def postcodes(self) -> np.ndarray:
        return np.array([postcode_key(entry.postcode) for entry in self.entries])

    def span_m(self, rows: Any) -> float:
        return float(np.hypot(*np.ptp(self.xy[rows], axis=0)))

    def middle(self, rows: np.ndarray) -> int:
        """The one of some rows that is nearest to their centre."""
        return int(rows[np.hypot(*(self.xy[rows] - self.xy[rows].mean(axis=0)).T).argmin()])


@dataclass
class Locality:
    """All that bears one name: boundaries, middles, and the entries that give it as their town."""

    name: str
    towns: list[Town] = field(default_factory=list)
    tagged: list[Entry] = field(default_factory=list)

    @cached_property
    def boundary(self) -> Any:
        """The outline of the locality. Of a town and a district of one name, the town is meant."""
        shapes = [town.shape for town in self.towns if town.shape is not None and town.shape.area]
        least = [shape for shape in shapes if not any(_is_much_larger(shape, other) for other in shapes)]
        boundary = shapely.union_all(least)
        shapely.prepare(boundary)
        return boundary

    @cached_property
    def middles(self) -> list[Town]:
        """The middles that no boundary describes better."""
        points = (town for town in self.towns if town.shape is not None and not town.shape.area)
        return [town for town in points if not self.boundary.intersects(town.shape)]

    @cached_property
    def radius_m(self) -> float:
        radii = [(SETTLEMENT_M | DISTRICT_M)[town.kind] for town in self.middles]
        return max([math.sqrt(self.boundary.area / math.pi) * M_PER_DEGREE, *radii]) or SETTLEMENT_M["town"]

    @cached_property
    def rank_m(self) -> float:
        """How small a locality is.

        Less for a village than for its post town, whose own boundary may well be the smaller.
        """
        kinds = [(SETTLEMENT_M | DISTRICT_M).get(town.kind, 0) for town in self.towns]
        return max(kinds, default=0) or self.radius_m

    @cached_property
    def tagged_points(self) -> Points:
        return Points(self.tagged)

    @property
    def centre(self) -> tuple[float, float] | None:
        points = [town.shape for town in self.towns if town.shape is not None and not town.shape.area]
        points += [self.boundary.representative_point()] * (not self.boundary.is_empty)
        return points[0].coords[0] if points else self.tagged[0][:2] if self.tagged else None


def _is_much_larger(shape: Any, other: Any) -> bool:
    return bool(shape.area > 2 * other.area and shape.intersects(other.representative_point()))


class Gazetteer:
    """The houses, streets, places, towns and postcodes of a map.

    Each index is by the `identity` of a name. `regions` are names that fit too much of the map to say anything.
    """

    def __init__(self, entries: Iterable[Entry], towns: Iterable[Town] = (), regions: Iterable[str] = ()) -> None:
        entries, self._towns = list(entries), list(towns)
        self.localities: dict[str, Locality] = {}
        names = []
        for town in self._towns:
            for name in (town.name, *town.other_names):
                self.localities.setdefault(identity(name), Locality(town.name)).towns.append(town)
                names.append(name)
        for entry in entries:
            for name in entry.towns:
                self.localities.setdefault(identity(name), Locality(name)).tagged.append(entry)
                names.append(name)
        named = [entry for entry in entries if re.search(r"[^\W\d]{3}", entry.name)]
        named = [entry for entry in named if identity(entry.name) not in self.localities]
        self.streets = _indexed((entry for entry in entries if entry.street), lambda entry: identity(entry.street))
        self.places = _indexed(named, lambda entry: identity(entry.name))
        self.postcodes = _indexed(
            (entry for entry in entries if entry.postcode), lambda entry: postcode_key(entry.postcode)
        )
        self.street_names = Names(entry.street for entry in entries)
        self.place_names = Names(entry.name for entry in named)
        self.town_names = Names(names)
        self.regions = {identity(name) for name in regions}
        self._within: dict[tuple[Points, str], np.ndarray] = {}
        self.remembered: dict[Any, Any] = {}  # For matching, since many addresses share a street and a town.
        self._towns_at: dict[Entry, str] = {}

    @cached_property
    def postcode_beginnings(self) -> set[str]:
        return {beginning_of(key) for key in self.postcodes}

    @cached_property
    def _settlements(self) -> Points:
        middles = (town for town in self._towns if town.kind in SETTLEMENT_M)
        return Points([town.middle for town in middles])

    @cached_property
    def _villages(self) -> Points:
        """The settlements other than hamlets. A hamlet takes no house from the village that it belongs to."""
        hamlets = {town.name for town in self._towns if town.kind == "hamlet"}
        return Points([entry for entry in self._settlements.entries if entry.name not in hamlets])

    @cached_property
    def _boundaries(self) -> tuple[list[Town], Any]:
        towns = [town for town in self._towns if town.shape is not None and town.shape.area]
        return towns, shapely.STRtree([town.shape for town in towns])

    def within(self, points: Points, name: str) -> np.ndarray:
        """Whether each of some points is in a locality: 2 if it lies there, 1 if it only says so, and else 0.

        Villages often give the nearest post town as theirs.
        """
        if (points, name) not in self._within:
            locality = self.localities[name]
            says_so = np.array([name in map(identity, entry.towns) for entry in points.entries])
            is_in = shapely.intersects_xy(locality.boundary, points.lon, points.lat)
            for town in locality.middles:
                away_m = distance_m(town.middle, points.lon, points.lat)
                is_near = away_m <= (SETTLEMENT_M | DISTRICT_M)[town.kind]
                if town.kind in ("town", "village") and self._villages.entries:
                    is_near &= away_m <= _BEYOND_HALFWAY * self._villages.distances_m(points) + 1
                is_in |= is_near
            if locality.tagged and locality.boundary.is_empty and not locality.middles:
                has_no_word = np.array([not entry.towns for entry in points.entries])
                says_so |= has_no_word & (locality.tagged_points.distances_m(points) <= _NEXT_DOOR_M)
            self._within[points, name] = np.where(is_in, 2, says_so)
        return self._within[points, name]

    def town_at(self, entry: Entry) -> str:
        """An entry's town for a label: the smallest boundary around it, its own, or else the nearest settlement."""
        if entry not in self._towns_at:
            self._towns_at[entry] = self._find_town(entry)
        return self._towns_at[entry]

    def _find_town(self, entry: Entry) -> str:
        towns, tree = self._boundaries
        around = [towns[at] for at in tree.query(shapely.Point(entry[:2]), "intersects")]
        if around:
            return min(around, key=lambda town: town.shape.area).name
        near = self._settlements
        if entry.towns or not near.entries:
            return next(iter(entry.towns), "")
        return near.entries[int(distance_m(entry, near.lon, near.lat).argmin())].name


def beginning_of(postcode: str) -> str:
    """What the postcodes of one district share."""
    return postcode[: -3 if not postcode.isdigit() else -1 if len(postcode) < 7 else 2]


def _indexed(entries: Iterable[Entry], key: Any) -> dict[str, Points]:
    return {name: Points(named) for name, named in grouped(entries, key).items() if name}
