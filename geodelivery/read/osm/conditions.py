"""Conditional tags, such as `no @ (Mo-Fr 06:00-22:00)`, judged for one truck over the whole working period."""

import datetime as dt
import enum
import math
import operator
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from opening_hours import OpeningHours, State, validate

from geodelivery.model.clock import Clock
from geodelivery.model.vehicles import Truck
from geodelivery.read.osm import tags as osm_tags

_PART = re.compile(r"\s*([^@;]+(?:;[^@;]+)*?)\s*@\s*(\(.*?\)(?:\s+AND\s+[^;]+)?|[^;]+)\s*(?:;|$)")
_COMPARISON = re.compile(r"(weight|weightrating|height|width)\s*(<=|>=|<|>|=)\s*(.+)")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_PURPOSES = {"delivery", "destination", "customers", "loading", "private", "residents"}
_OTHERS = {"agricultural", "forestry", "emergency", "psv", "bus", "taxi", "disabled", "hazmat", "trailer", "permit"}


class Holds(enum.IntEnum):
    NEVER = 0
    AT_TIMES = 1
    """Also where it cannot be known, such as `wet`, or hours with no `start`."""
    FOR_ACCESS = 2
    """Always, for a truck that has business on that road."""
    ALWAYS = 3


@dataclass
class Conditions:
    """`unchanged_until_s` is how long all the answers so far would hold, were the period longer."""

    truck: Truck
    clock: Clock
    period_s: float
    unchanged_until_s: float = math.inf
    _known: dict[str, Holds] = field(default_factory=dict)

    def values(self, text: str) -> Iterator[tuple[str, Holds]]:
        """The values of a conditional tag with when each holds, the last first, since it overrides the others."""
        for value, condition in reversed(_PART.findall(text)):
            yield value.strip(), min(map(self._holds, re.split(r"\s+(?:AND|and)\s+", condition)))

    def _holds(self, term: str) -> Holds:
        term = term.strip("() ")
        if term not in self._known:
            self._known[term] = self._judge(term)
        return self._known[term]

    def _judge(self, term: str) -> Holds:
        words = set(re.split(r"\s*[;,]\s*", term.lower()))
        if words & _PURPOSES:
            return Holds.FOR_ACCESS
        if words <= _OTHERS:
            return Holds.NEVER
        if found := _COMPARISON.fullmatch(term):
            sizes = {"height": self.truck.height_m, "width": self.truck.width_m}
            limit = osm_tags.metres(found[3]) if found[1] in sizes else osm_tags.tonnes(found[3])
            if limit is not None:
                return (
                    Holds.ALWAYS if _COMPARE[found[2]](sizes.get(found[1], self.truck.gross_t), limit) else Holds.NEVER
                )
        return self._in_period(term)

    def _in_period(self, hours: str) -> Holds:
        start, end = self.clock.moment(0), self.clock.moment(self.period_s)
        if start is None or end is None or not validate(hours):
            return Holds.AT_TIMES
        schedule = OpeningHours(hours)
        start, end = start.replace(tzinfo=None), end.replace(tzinfo=None)
        states = {str(interval[2]) for interval in schedule.intervals(start, end)}
        if states not in ({str(State.OPEN)}, {str(State.CLOSED)}):
            return Holds.AT_TIMES
        if change := schedule.next_change(end - dt.timedelta(minutes=1)):
            self.unchanged_until_s = min(self.unchanged_until_s, self.clock.seconds(change))
        return Holds.ALWAYS if states == {str(State.OPEN)} else Holds.NEVER
