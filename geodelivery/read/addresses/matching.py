"""Find an address in a gazetteer. In doubt it gives candidates, and never a guess."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from geodelivery.model.geocodes import Match, Position
from geodelivery.read.addresses.fuzzy_names import Token, identity, tokens_of
from geodelivery.read.addresses.gazetteer import Entry, Gazetteer, Points, beginning_of, distance_m
from geodelivery.read.addresses.parsing import Reading, country_at, is_beside, readings_of, suggested_streets

MOST_CANDIDATES = 5
NAMESAKES = "the map has several such streets, and that number in only one"
"""Most houses are not on the map, so that one is likely but not sure. It does for a truck, whose driver can tell."""
_MOST_WORDS = 40
ONE_HOUSE_M = 50.0
"""A house is often mapped twice: as a building, and as the shop or the entrance in it."""
_ONE_PLACE_M = 150.0
_ONE_STREET_M = 2000.0
"""Pieces of one name in one town are one street, if they lie within this."""
_FINE_POSTCODE_M = 1000.0
_WIDE_POSTCODE_M = 2000.0
"""How far a street may lie from the nearest address that is known to have the postcode."""
_LARGEST_TOWN_M = 25_000


class _Choice(NamedTuple):
    """The rows of a street or of a named place that fit the town and the postcode."""

    points: Points
    rows: np.ndarray


def match(text: str, gazetteer: Gazetteer) -> Match:
    tokens = tokens_of(text)[:_MOST_WORDS]
    if not tokens:
        return Match(None, "it is empty")
    found = [_Matcher(tokens, reading, gazetteer).match() for reading in readings_of(tokens, gazetteer)]
    positions = list(dict.fromkeys(match.position for match in found if match.position))
    if len(positions) > 1:
        return found[0]._replace(position=None, doubt="it can be read in several ways", candidates=tuple(positions))
    return next((match for match in found if match.position), found[0])


def is_a_bare_street(text: str, gazetteer: Gazetteer) -> bool:
    """Whether an address names a street of the map, and no house in it."""
    readings = readings_of(tokens, gazetteer) if (tokens := tokens_of(text)[:_MOST_WORDS]) else []
    return any(reading.streets and not (reading.numbers or reading.places or reading.unknown) for reading in readings)


def _is_fine(postcode: str) -> bool:
    """Whether a postcode stands for a few houses, as a British or a Dutch one does, and not for a whole village."""
    return len(postcode) >= 7 or (len(postcode) >= 5 and not re.fullmatch(r"[a-z]*\d+", postcode))


class _Matcher:
    def __init__(self, tokens: list[Token], reading: Reading, gazetteer: Gazetteer) -> None:
        self.tokens, self.reading, self.gazetteer = tokens, reading, gazetteer
        localities = gazetteer.localities
        self.towns = sorted(reading.towns, key=lambda names: max(localities[name].rank_m for name in names))
        self.postcode = gazetteer.postcodes.get(reading.postcode)
        self.has_town = any(
            localities[name].radius_m < _LARGEST_TOWN_M for namesakes in self.towns[:1] for name in namesakes
        )
        self.near = next((localities[name].centre for namesakes in self.towns[:1] for name in sorted(namesakes)), None)

    def match(self) -> Match:
        reading, gazetteer = self.reading, self.gazetteer
        streets = [gazetteer.streets[name] for name in sorted(reading.streets)]
        if not streets:
            return self._without_a_street()
        choices = self._fitting(streets)
        if not choices:
            return self._by_postcode(is_all=False) or self._doubt("the map has no such street there", streets)
        if word := self._word_against_it():
            return self._by_postcode(is_all=False) or self._doubt(f"'{word}' is not on the map", streets, choices)
        houses = [choice._replace(rows=rows) for choice in choices if len(rows := self._houses(choice))]
        if len(houses) == 1 < len(choices):  # The map itself may spell one street in two ways.
            points = houses[0].points
            choices = [
                one
                for one in choices
                if points.distances_m(one.points)[one.rows].max() > _ONE_PLACE_M or one.points is points
            ]
        has_namesakes = self._has_namesakes(choices)
        if len(houses) == 1 and houses[0].points.span_m(houses[0].rows) <= ONE_HOUSE_M:
            house = houses[0].points.entries[houses[0].rows[0]]
            if not has_namesakes or self._is_vouched_for(houses[0]):
                return self._found(house)
            if len(choices) == 1:
                return Match(self._position(house._replace(located="street")), NAMESAKES)
        if has_namesakes:
            return self._doubt("the map has several such streets", streets, choices)
        return self._named_place(choices[0]) or self._found(self._on_the_street(choices[0]))

    def _fitting(self, all_points: Iterable[Points]) -> list[_Choice]:
        """Which points fit the town and the postcode.

        The smallest town that is named must fit, unless a fine postcode does. Any other tells namesakes apart.
        """
        scored = []
        for points in all_points:
            key = (points, self.reading.postcode, *map(frozenset, self.towns))
            if key not in self.gazetteer.remembered:
                self.gazetteer.remembered[key] = self._scored(points)
            scored.append(self.gazetteer.remembered[key])
        most = max((score for score, _ in scored), default=0)
        return [choice for score, choice in scored if score == most > 0]

    def _scored(self, points: Points) -> tuple[int, _Choice]:
        """How well the best of some points fit, and those that belong to the same street as these."""
        in_towns = [
            np.max([self.gazetteer.within(points, name) for name in namesakes], axis=0) for namesakes in self.towns
        ]
        has_it, near_it = self._with_the_postcode(points)
        fits = in_towns[0] > 0 if in_towns else np.ones(len(points.lon), bool)
        if self.postcode and _is_fine(self.reading.postcode):
            fits = has_it | (fits & near_it)
        elif self.reading.postcode and self.gazetteer.postcodes and not self.has_town:
            fits &= near_it
        score = np.where(fits, 1 + sum(in_towns) + 2 * near_it, 0)
        best = np.isin(points.cluster, points.cluster[score == score.max()])
        return score.max(), _Choice(points, np.flatnonzero(fits & best))

    def _with_the_postcode(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """Whether each point has the postcode, and whether it may have it."""
        typed = self.reading.postcode
        has_it = (points.postcodes == typed) & bool(typed)
        if self.postcode is None:
            return has_it, np.full(len(has_it), beginning_of(typed) in self.gazetteer.postcode_beginnings)
        if _is_fine(typed):
            return has_it, self.postcode.distances_m(points) <= _FINE_POSTCODE_M
        return has_it, has_it | ((points.postcodes == "") & (self.postcode.distances_m(points) <= _WIDE_POSTCODE_M))

    def _word_against_it(self) -> str | None:
        """A word that casts doubt on a match, if there is one.

        An unknown word may be the rest of the street's name, or a town beyond the map.
        """
        reading = self.reading
        if self.has_town or self.postcode:
            against = [at for at in reading.unknown if is_beside(self.tokens, reading.span, at)]
        else:
            against = reading.unknown + reading.regions
        return self.tokens[against[0]].text if against else None

    def _houses(self, choice: _Choice) -> np.ndarray:
        """The houses with the number, and with no other postcode. Only the first source that has one counts."""
        points, numbers = choice.points, self.reading.numbers
        if not numbers:
            return choice.rows[:0]
        wanted = numbers[:1] if self.reading.is_number_sure else numbers
        rows = sorted(set(choice.rows.tolist()).intersection(*(points.numbered.get(number, ()) for number in wanted)))
        rows = [row for row in rows if points.postcodes[row] in ("", self.reading.postcode or points.postcodes[row])]
        rows = [row for row in rows if points.entries[row].source == points.entries[rows[0]].source]
        rows = [row for row in rows if not re.search("[-,;]", points.entries[row].number)] or rows
        return np.array(sorted(rows, key=lambda row: bool(points.entries[row].name)), int)

    def _has_namesakes(self, choices: list[_Choice]) -> bool:
        """Whether several streets have the name.

        One road through several villages counts too, since each may have its own numbers.
        """
        if len(choices) > 1:
            return True
        points, rows = choices[0]
        if points.span_m(rows) <= _ONE_STREET_M:
            return False
        if len(set(points.cluster[rows])) > 1:
            return True
        return not (self.has_town or self.postcode) and len(self._by_town(choices[0])) > 1

    def _is_vouched_for(self, houses: _Choice) -> bool:
        """Whether a house itself has the postcode that is typed."""
        return bool(self.reading.postcode and houses.points.postcodes[houses.rows[0]] == self.reading.postcode)

    def _by_town(self, choice: _Choice) -> list[_Choice]:
        points, rows = choice
        keys = [(points.cluster[row], self.gazetteer.town_at(points.entries[row])) for row in rows.tolist()]
        return [_Choice(points, rows[[other == key for other in keys]]) for key in dict.fromkeys(keys)]

    def _on_the_street(self, choice: _Choice) -> Entry:
        """The point of the street by the postcode, or by the nearest known number, or else its middle."""
        points, rows = choice
        on_the_road = [row for row in rows.tolist() if not (points.entries[row].number or points.entries[row].name)]
        kept = np.array(on_the_road or rows)
        row = points.middle(kept)
        known = [
            (int(found[0]), row) for row in rows.tolist() if (found := re.match(r"\d{1,5}", points.entries[row].number))
        ]
        if self.postcode and _is_fine(self.reading.postcode):
            row = kept[self.postcode.distances_m(points)[kept].argmin()]
        elif known and self.reading.numbers:
            typed = int(re.split(r"\D", self.reading.numbers[0])[0] or 0)
            house = points.entries[min(known, key=lambda pair: abs(pair[0] - typed))[1]]
            row = kept[distance_m(house, points.lon[kept], points.lat[kept]).argmin()]
        return points.entries[row]._replace(number="", name="", located="street")

    def _named_place(self, street: _Choice | None = None) -> Match | None:
        """The only place of its name that fits, and that lies by the street if one is named."""
        found = []
        for points, rows in self._fitting(self.gazetteer.places[name] for name in sorted(self.reading.places)):
            if street:
                by_it = Points([street.points.entries[row] for row in street.rows]).distances_m(points)
                rows = rows[by_it[rows] <= _ONE_PLACE_M]
            found += [points.entries[row] for row in rows]
        if not found or Points(found).span_m(slice(None)) > _ONE_PLACE_M:
            return None
        entry = min(found, key=lambda entry: (not entry.is_own, entry.located != "house"))
        is_alone = Points(found).span_m(slice(None)) <= ONE_HOUSE_M
        has_other_number = (
            (entry.number or not street)
            and self.reading.numbers
            and not Points([entry]).numbered.get(self.reading.numbers[0])
        )
        return self._found(entry if is_alone and not has_other_number else entry._replace(located="street"))

    def _without_a_street(self) -> Match:
        reading, gazetteer = self.reading, self.gazetteer
        if not reading.unknown and (self.has_town or not reading.regions) and (found := self._named_place()):
            return found
        if found := self._by_postcode(is_all=not (reading.unknown or reading.places)):
            return found
        places = [gazetteer.places[name] for name in sorted(reading.places)]
        streets = [gazetteer.streets[name] for name in suggested_streets(self.tokens, reading, gazetteer)]
        doubt = "it names no street" if self.has_town and not reading.unknown else "the map has no such street or place"
        if places and not reading.unknown:
            doubt = "the map has several such places, or none there"
        return self._doubt(doubt, places + streets, self._fitting(places + streets))

    def _by_postcode(self, *, is_all: bool) -> Match | None:
        """The position of the address's postcode.

        The map's postcode for a whole village does only if it `is_all` that there is to go by.
        """
        if (points := self.postcode) is None:
            return None
        rows = np.flatnonzero([entry.is_own and entry.located == "postcode" for entry in points.entries])
        if not len(rows) and not (is_all or _is_fine(self.reading.postcode)):
            return None
        entry = points.entries[points.middle(rows if len(rows) else np.arange(len(points.lon)))]
        label = ", ".join(filter(None, [entry.postcode, self.gazetteer.town_at(entry)]))
        return Match(Position(entry.lon, entry.lat, "postcode", label, entry.source))

    def _found(self, entry: Entry) -> Match:
        """The match of a house.

        An unknown word after the street may be a village, with its own house of that number.
        """
        is_followed = any(at >= self.reading.span.stop for at in self.reading.unknown)
        is_sure = not is_followed or (_is_fine(self.reading.postcode) and self.postcode is not None)
        if not (self.has_town or self.postcode):
            if self.reading.country and country_at(entry.lon, entry.lat) not in (self.reading.country, ""):
                return Match(None, "the map has it in another country", (self._position(entry),))
            is_sure &= not self.reading.postcode or bool(self.gazetteer.postcodes)
        return Match(self._position(entry if is_sure else entry._replace(located="street")))

    def _doubt(self, doubt: str, named: list[Points], choices: list[_Choice] | None = None) -> Match:
        """A match that is in doubt. Its candidates are houses before streets, and then the nearest to its town."""
        entries = []
        for whole in choices or [_Choice(points, np.arange(len(points.lon))) for points in named]:
            for part in self._by_town(whole):
                houses = [part.points.entries[row] for row in self._houses(part)]
                first = part.points.entries[part.rows[0]]
                is_a_place = self.gazetteer.places.get(identity(first.name)) is part.points
                entries += houses or [first if is_a_place else self._on_the_street(part)]
        entries.sort(
            key=lambda candidate: (candidate.located != "house", distance_m(candidate, *self.near) if self.near else 0)
        )
        candidates = tuple(dict.fromkeys(map(self._position, entries[:MOST_CANDIDATES])))
        return Match(None, doubt, candidates, self.near)

    def _position(self, entry: Entry) -> Position:
        parts = (entry.name, f"{entry.street} {entry.number}".strip(), self.gazetteer.town_at(entry))
        return Position(entry.lon, entry.lat, entry.located, ", ".join(filter(None, parts)), entry.source)
