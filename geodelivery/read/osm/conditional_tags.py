"""Conditional tags, such as `no @ (Mo-Fr 06:00-22:00)`, judged for one truck over the whole working period."""

import enum
import math
import operator
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from geodelivery.model.problem import Window
from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.osm.opening_hours import Position, UnknownHoursError, depends_on_place, open_spans
from geodelivery.settings.clock import Clock
from geodelivery.settings.size_limits import DAY_S
from geodelivery.settings.truck import Truck

_PART = re.compile(r"\s*([^@;]+(?:;[^@;]+)*?)\s*@\s*(\(.*?\)(?:\s+AND\s+[^;]+)?|[^;]+)\s*(?:;|$)")
_COMPARISON = re.compile(r"(weight|weightrating|height|width)\s*(<=|>=|<|>|=)\s*(.+)")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}
_PURPOSES = {"delivery", "destination", "customers", "loading", "private", "residents"}
_OTHERS = {"agricultural", "forestry", "emergency", "psv", "bus", "taxi", "disabled", "hazmat", "trailer", "permit"}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_LOOK_AHEAD_S = 7 * DAY_S


class Holds(enum.IntEnum):
    NEVER = 0
    AT_TIMES = 1
    """Also where it cannot be known, such as `wet`, or hours with no `start`."""
    FOR_ACCESS = 2
    """Always, for a truck that has business on that road."""
    ALWAYS = 3


@dataclass
class Conditions:
    """Judges conditional tags for one truck.

    Holidays and the sun are judged at each of the `positions`.

    `unchanged_until_s` is how long all the answers so far would hold, were the period longer.
    """

    truck: Truck
    clock: Clock
    period_s: float
    positions: Sequence[Position] = ()
    unchanged_until_s: float = math.inf
    _known: dict[str, Holds] = field(default_factory=dict)

    def values(self, text: str) -> Iterator[tuple[str, Holds]]:
        """The values of a conditional tag with when each holds, the last first, since it overrides the others."""
        for value, condition in reversed(_PART.findall(text)):
            yield value.strip(), min(map(self.holds, re.split(r"\s+(?:AND|and)\s+", condition)))

    def holds(self, term: str) -> Holds:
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
        """How far some opening hours hold in the working period.

        A holiday of only some regions may or may not be one here, so both readings count.
        """
        ahead = (0, self.period_s + _LOOK_AHEAD_S)
        readings: list[tuple[Position | None, bool]] = [(None, False)]
        if depends_on_place(hours) and self.positions:
            readings = [(position, regional) for position in self.positions for regional in (False, True)]
        try:
            each = [
                open_spans(hours, self.clock, ahead, position, regional=is_regional)
                for position, is_regional in readings
            ]
        except UnknownHoursError:
            return Holds.AT_TIMES
        states = set(map(self._over_period, each))
        if states not in ({Holds.ALWAYS}, {Holds.NEVER}):
            return Holds.AT_TIMES
        changes_s = (edge_s for spans in each for span in spans for edge_s in span if edge_s >= self.period_s)
        self.unchanged_until_s = min(self.unchanged_until_s, ahead[1], *changes_s)
        return states.pop()

    def _over_period(self, spans: list[Window]) -> Holds:
        if any(from_s <= 0 and until_s >= self.period_s for from_s, until_s in spans):
            return Holds.ALWAYS
        return (
            Holds.AT_TIMES if any(from_s < self.period_s and until_s > 0 for from_s, until_s in spans) else Holds.NEVER
        )


def older_hours(tags: osm_tags.Tags) -> str:
    """What tags such as `hour_on` and `day_off` say, as opening hours. It is empty if there are none, or only half."""
    parts = []
    for name, written in (("date", _date), ("day", _weekday), ("hour", _time)):
        firsts, lasts = (tags.get(f"{name}_{end}", "").replace(",", ";").split(";") for end in ("on", "off"))
        if any(firsts + lasts) and not (len(firsts) == len(lasts) and all(firsts + lasts)):
            return ""
        parts.append(",".join(f"{written(on.strip())}-{written(off.strip())}" for on, off in zip(firsts, lasts) if on))
    parts[-1] = parts[-1] or tags.get("time", "").replace(";", ",")
    return " ".join(filter(None, parts))


def _date(text: str) -> str:
    found = re.fullmatch(r"(?:(\d{4})-)?(0[1-9]|1[0-2])-(\d\d)", text)
    return f"{found[1] or ''} {_MONTHS[int(found[2]) - 1]} {found[3]}".strip() if found else text


def _weekday(text: str) -> str:
    return text[:2].capitalize()


def _time(text: str) -> str:
    found = re.fullmatch(r"(\d\d?)(?:[:.](\d\d))?(?::\d\d)?", text)
    return f"{int(found[1]):02d}:{found[2] or '00'}" if found else text
