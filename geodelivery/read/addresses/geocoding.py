"""Look an address up: in the user's own book, then on the map, and only then on a server that she has named."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from geodelivery.errors import WARNING
from geodelivery.model.geocodes import Match
from geodelivery.model.map_inputs import Bounds
from geodelivery.read.addresses.address_book import Book, read_book
from geodelivery.read.addresses.gazetteer import Gazetteer, distance_m
from geodelivery.read.addresses.matching import is_a_bare_street, match
from geodelivery.read.addresses.osm import Mapped
from geodelivery.read.addresses.sheet_columns import Customer
from geodelivery.read.input_source import Source
from geodelivery.read.online import cache, transfer
from geodelivery.settings.project_sections import Settings

_ELSEWHERE_M = 200.0
_RANKS = {None: 0, "postcode": 1, "street": 2, "house": 3}


class Question(NamedTuple):
    address: str
    customer: Customer


class Geocoding:
    """Looks addresses up.

    Nothing is read until an address needs it. `notes` gathers what reading had to say.

    `read_map` gives the map's addresses, and `read_box` the box in degrees within which a server searches, if any.
    """

    def __init__(
        self,
        books: list[Source],
        settings: Settings,
        read_map: Callable[[list[str]], Mapped | None] = lambda notes: None,
        read_box: Callable[[], Bounds | None] = lambda: None,
    ) -> None:
        self.books, self.settings, self._read_map, self._read_box = books, settings, read_map, read_box
        self.notes: list[str] = []
        self._matches: dict[str, Match] = {}

    @cached_property
    def _book(self) -> Book:
        return read_book(self.books, self.settings, self.notes)

    @cached_property
    def _mapped(self) -> Mapped | None:
        return self._read_map(self.notes)

    @cached_property
    def _gazetteer(self) -> Gazetteer:
        entries, towns, regions = self._mapped or Mapped([], [], [])
        return Gazetteer([*self._book.entries, *entries], towns, regions)

    @cached_property
    def _server(self) -> Any:
        from geodelivery.read.addresses.geocoding_server import Server

        return Server(self.settings.geocoder, self.notes)

    @cached_property
    def _box(self) -> Bounds | None:
        return self._read_box()

    @property
    def has_data(self) -> bool:
        return bool(self.books or self.settings.geocoder.url or self._mapped)

    def find(self, questions: Sequence[Question]) -> list[Match]:
        found = []
        for done, question in enumerate(questions):
            transfer.report("Finding addresses", done / len(questions))
            found.append(self._in_the_book(*question) or self._on_the_map(*question))
        if "_server" in vars(self) and self._server.files:
            what = "Addresses that are not at a house on the map"
            cache.note_download(self._server.service, what, self._server.files, self.notes)
        return found

    def _in_the_book(self, address: str, customer: Customer) -> Match | None:
        found = self._book.find(address, customer)
        if found is None or (position := found.match.position) is None:
            return found.match if found else None
        if not found.is_hers and is_a_bare_street(address, self._gazetteer):
            return Match(position._replace(located="street"))  # One door in it is not that of every order there.
        other = None if found.has_an_address or not address else match(address, self._gazetteer).position
        if other and other.located == "house" and distance_m(position, other.lon, other.lat) > _ELSEWHERE_M:
            return Match(
                None,
                f"{position.source} has the customer elsewhere",
                (position._replace(label=customer.keys[0]), other),
            )
        return found.match

    def _on_the_map(self, address: str, customer: Customer) -> Match:
        if not address:
            return Match(None, "data.addresses lacks the customer" if customer.keys and self.books else "it is empty")
        if address not in self._matches:
            self._matches[address] = self._improved(address, match(address, self._gazetteer))
        return self._matches[address]

    def _improved(self, address: str, on_the_map: Match) -> Match:
        """The server's match, if there is a server and that is the more exact."""
        if not self.settings.geocoder.url or _rank(on_the_map) == _RANKS["house"]:
            return on_the_map
        try:
            entries, regions = self._server.search(address, self._box)
        except ConnectionError as error:
            note = f"{WARNING}Some addresses are found without the geocoding server. {error}"
            self.notes += [note] * (note not in self.notes)
            return on_the_map
        other = match(address, Gazetteer(entries, (), regions))
        is_overruled = not on_the_map.position and bool(on_the_map.candidates) and _rank(other) < _RANKS["house"]
        if _rank(other) > _rank(on_the_map) and not is_overruled:
            return other
        return (
            on_the_map
            if on_the_map.position
            else on_the_map._replace(candidates=tuple(dict.fromkeys(on_the_map.candidates + other.candidates)))
        )


def _rank(found: Match) -> int:
    return _RANKS[found.position and found.position.located]
