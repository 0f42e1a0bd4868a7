"""Where one truck may drive, by the tags of ways, barriers and turn restrictions."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from geodelivery.model.map_inputs import Access
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.conditional_tags import Conditions, Holds, older_hours
from geodelivery.read.osm.opening_hours import Position
from geodelivery.read.osm.road_tags import Tags
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck

_HEAVY_T = 3.5
_OPENING = ("yes", "permissive", "designated", "official", "public")
_LIMITING = dict.fromkeys(("destination", "delivery", "customers", "residents", "local"), Access.FOR_ACCESS)
_LIMITING |= dict.fromkeys(("discouraged", "unsuitable"), Access.FOR_ACCESS) | {"private": Access.PRIVATE}
_LIMITING |= dict.fromkeys(("no", "permit", "restricted", "closed"), Access.BARRED)
_LIMITING |= dict.fromkeys(("agricultural", "forestry", "emergency", "military", "police", "disabled"), Access.BARRED)
_LIMITING |= dict.fromkeys(("psv", "bus", "minibus", "taxi", "share_taxi", "hov", "foot", "bicycle"), Access.BARRED)
_BY_VALUE = dict.fromkeys(_OPENING, Access.OPEN) | _LIMITING
_PASSABLE = {"no", "entrance", "cattle_grid", "border_control", "toll_booth", "sally_port", "arch", "height_restrictor"}
_PASSABLE |= {"gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "hampshire_gate", "checkpoint", "spikes"}
_LOW_KERBS = ("lowered", "flush", "rolled", "no")
_IN_BAD_WEATHER = re.compile(r"[^;@]+@[\s(]*(wet|rain|snow|ice|fog)\b[^;]*;?")


def is_access_value(text: str) -> bool:
    """Whether a cell speaks as OpenStreetMap does. Others write Yes or No of a truck route, or of limited access."""
    return any(
        word in _BY_VALUE or word.lower() in _BY_VALUE.keys() - {"yes", "no"} for word in re.findall(r"\w+", text)
    )


class Permit:
    """Where one truck may drive. A road counts as the worst that it is at any time in the working period."""

    def __init__(self, settings: Settings, truck: Truck | None = None, depots: Sequence[Position] = ()) -> None:
        self.truck = truck or settings.truck
        self.conditions = Conditions(self.truck, settings.clock, settings.period_s, depots)
        self._by_tags: dict[tuple[tuple[str, str], ...], tuple[Access, Access]] = {}
        self.unknown_values: set[str] = set()
        """Those of access tags. They count as private."""
        self.classes = osm_tags.VEHICLES if self.truck.gross_t > _HEAVY_T else osm_tags.VEHICLES[1:]
        """Those whose bans bind the truck, the most specific first."""
        self.own_classes = tuple(
            name for name in self.classes if self.truck.gross_t <= _HEAVY_T or name not in ("goods", "motorcar")
        )
        """Those whose exemptions it also has. A lorry has not those of vans and cars."""

    def on_way(self, tags: Tags) -> tuple[Access, Access]:
        """A truck's access along the way, and against it.

        Most ways have the very tags of another, so each answer is kept.
        """
        if (key := tuple(tags.items())) not in self._by_tags:
            self._by_tags[key] = self._both_ways(tags)
        return self._by_tags[key]

    def _both_ways(self, tags: Tags) -> tuple[Access, Access]:
        allowed = self._directions(tags)
        along, against = (self._one_way(tags, direction) for direction in osm_tags.DIRECTIONS)
        return along if allowed[0] else Access.BARRED, against if allowed[1] else Access.BARRED

    def _one_way(self, tags: Tags, direction: str) -> Access:
        if tags.get("service") == "emergency_access" or osm_tags.is_impassable(tags):
            return Access.BARRED
        if osm_tags.is_ferry(tags):
            takes_cars = tags.get("ferry") in osm_tags.CLASSES
            usual = Access.OPEN if takes_cars else Access.BARRED
            stated = (
                self._by_class(tags, direction, usual, general_opens=False) if self.truck.ferries else Access.BARRED
            )
        elif tags.get("highway") == "pedestrian":
            on_foot_only = {key: value for key, value in tags.items() if (key, value) != ("access", "private")}
            stated = max(self._by_class(on_foot_only, direction, Access.BARRED, general_opens=False), Access.FOR_ACCESS)
        elif tags.get("highway") == "track":
            stated = self._by_class(tags, direction, Access.BARRED)
        else:
            stated = self._by_class(
                tags, direction, Access.PRIVATE if tags.get("service") == "driveway" else Access.OPEN
            )
        return max(
            stated, self._by_size(tags, direction), Access.FOR_ACCESS if osm_tags.is_rough(tags) else Access.OPEN
        )

    def speed_kmh(self, tags: Tags, direction: str, stated_kmh: float | None = None) -> float:
        """The average on a way. One that its source states is kept, up to the truck's own limit."""
        limit_kmh = math.inf
        if any(key.startswith("maxspeed:") for key in tags):
            usual = ("maxspeed", f"maxspeed:{direction}")
            others = {key: _IN_BAD_WEATHER.sub("", value) for key, value in tags.items() if key not in usual}
            keys = _directed((*(f"maxspeed:{name}" for name in self.classes), "maxspeed"), direction)
            limits = (osm_tags.limit_kmh(value) for key in keys for value, _ in self._values(others, [key]) if value)
            limit_kmh = min(filter(None, limits), default=math.inf)
        return osm_tags.speed_kmh(tags, direction, limit_kmh) if stated_kmh is None else min(stated_kmh, limit_kmh)

    def at_node(self, tags: Tags) -> Access:
        barrier = tags.get("barrier", "no")
        is_crossing = barrier == "kerb" and (tags.get("kerb") in _LOW_KERBS or tags.get("highway") == "crossing")
        if barrier != "no" and tags.get("locked") == "yes":
            return Access.BARRED
        usual = Access.OPEN if barrier in _PASSABLE or is_crossing else Access.BARRED
        return max(self._by_class(tags, "", usual), self._by_size(tags, ""))

    def turn_rules(self, tags: Tags) -> set[str]:
        """The values of a restriction that may bind the truck, such as no_left_turn."""
        if {name.strip() for name in tags.get("except", "").split(";")} & {*self.own_classes, "delivery"}:
            return set()
        _, _, named = tags.get("type", "").partition(":")
        if named and named not in self.classes:
            return set()
        if (hours := older_hours(tags)) and self.conditions.holds(hours) == Holds.NEVER:
            return set()
        keys = [*(f"restriction:{name}" for name in self.classes), "restriction"]
        return {value for value, _ in self._values(tags, keys) if value and value.startswith(("no_", "only_"))}

    def _values(self, tags: Tags, keys: list[str]) -> Iterator[tuple[str | None, Holds]]:
        """Each value that may hold, down to the first that always does. That is None if no tag says."""
        for key in keys:
            if text := tags.get(f"{key}:conditional"):
                for value, holds in self.conditions.values(text):
                    if holds != Holds.NEVER:
                        yield value, holds
                    if holds == Holds.ALWAYS:
                        return
            if key in tags:
                yield tags[key], Holds.ALWAYS
                return
        yield None, Holds.ALWAYS

    def _worst(self, tags: Tags, keys: list[str], judge: Callable[[Any], Access]) -> Access:
        """An exception for those with business there turns any bar below it into a road for access only."""
        worst, most = Access.OPEN, Access.BARRED
        for value, holds in self._values(tags, keys):
            if holds == Holds.FOR_ACCESS and judge(value) < Access.BARRED:
                most = Access.FOR_ACCESS
            else:
                worst = max(worst, min(judge(value), most))
        return worst

    def _by_class(self, tags: Tags, direction: str, usual: Access, *, general_opens: bool = True) -> Access:
        """The access that a way's tags give the truck's class.

        On a pedestrian street or a ferry, access=yes is said of people. Then it does not open the way.
        """

        def judge(value: str | None) -> Access:
            if value is None:
                return usual
            parts = [re.findall(r"[^;,\s][^;,]*", part) or ["yes"] for part in value.lower().split(osm_tags.MERGED)]
            parts = [[word.strip() for word in words] for words in parts]
            self.unknown_values |= {word for words in parts for word in words if word not in _BY_VALUE}
            return max(min(_BY_VALUE.get(word, max(usual, Access.PRIVATE)) for word in words) for words in parts)

        if not general_opens and tags.get("access") not in _LIMITING:
            tags = {key: value for key, value in tags.items() if key != "access"}
        found = max(
            self._worst(tags, _directed((*classes, "access"), direction), judge)
            for classes in {self.classes, self.own_classes}
        )
        if tags.get("delivery") == "no":
            return Access.BARRED
        return Access.FOR_ACCESS if found == Access.BARRED and tags.get("delivery") == "yes" else found

    def _by_size(self, tags: Tags, direction: str) -> Access:
        worst = Access.OPEN
        for limit, (setting, parse) in osm_tags.SIZE_LIMITS.items():
            if any(key.startswith(limit) for key in tags):
                size = getattr(self.truck, setting)

                def judge(value: str | None, size: float = size, parse: Any = parse) -> Access:
                    return Access.BARRED if value and (parse(value) or size) < size else Access.OPEN

                names = (*(f"{limit}:{name}" for name in self.classes), limit)
                worst = max(worst, self._worst(tags, _directed(names, direction), judge))
        return worst

    def _directions(self, tags: Tags) -> tuple[bool, bool]:
        keys = [*(f"oneway:{name}" for name in self.classes), "oneway"]
        each = [
            osm_tags.directions(value, tags) for value, holds in self._values(tags, keys) if holds != Holds.FOR_ACCESS
        ]
        return all(along for along, _ in each), all(against for _, against in each)


def _directed(names: tuple[str, ...], direction: str) -> list[str]:
    return [key for name in names for key in ((f"{name}:{direction}", name) if direction else (name,))]
