"""The user's own positions of customers, addresses and postcodes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import shapely

from geodelivery.geo.transforms import WGS84
from geodelivery.model.errors import InputError
from geodelivery.model.postal import Match, Position
from geodelivery.model.roles import ROLES
from geodelivery.model.settings import Settings
from geodelivery.read import values
from geodelivery.read.addresses import columns
from geodelivery.read.addresses.gazetteer import Entry, distance_m
from geodelivery.read.addresses.matching import ONE_HOUSE_M
from geodelivery.read.addresses.spelling import in_full, words_of
from geodelivery.read.formats import read_layer
from geodelivery.read.source import Source

_NUMBER = r"\d{1,5} ?[A-Za-z]?(?:[-/]\d+[A-Za-z]?)?"
_STREETS = (
    re.compile(rf"(?P<number>{_NUMBER}) (?P<street>\D{{3,}})(?P<rest>)"),
    re.compile(rf"(?P<street>\D{{3,}}?) ?(?P<number>{_NUMBER})(?P<rest>(?: .*)?)"),
)
_POSTCODE = re.compile(r"\b([A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z]{2}|\d{4} ?[A-Z]{2}|\d{4,7})\b")


@dataclass
class Book:
    """Positions by customer and by the very words of an address, and `entries` for any other way to write one."""

    by_customer: dict[str, list[Position]] = field(default_factory=dict)
    by_address: dict[tuple[str, ...], list[Position]] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)

    def find(self, address: str, customers: Iterable[str]) -> Match | None:
        """A customer's own position counts unless the order goes to another address than the book's."""
        known = next(filter(None, (self.by_customer.get(values.key(name)) for name in customers)), [])
        fitting = [own for own in known if not (address and own.label) or _key(own.label) == _key(address)]
        found = fitting or self.by_address.get(_key(address))
        if not found:
            return None
        found = [own._replace(label=own.label or address) for own in found if own.source == found[0].source]
        if any(distance_m(found[0], own.lon, own.lat) > ONE_HOUSE_M for own in found):
            return Match(None, f"{found[0].source} has several positions for it", tuple(dict.fromkeys(found)))
        return Match(found[0])


def read_book(sources: list[Source], settings: Settings, notes: list[str]) -> Book:
    """Of several files, the first that has an address counts."""
    book = Book()
    for source in sources:
        layer = read_layer(source, ROLES["addresses"].columns, notes)
        shapes = layer.geometry(settings.crs, may_lack=True)
        rows = list(zip(columns.typed_addresses(layer), columns.customers(layer, "id", "name")))
        layer.raise_faults()
        if len(rows) and not any(typed.text or names for typed, names in rows):
            raise InputError(f"{layer.label}: has no column customer, address, street or postcode. Add one.")
        if lacking := int(shapes.isna().sum()):
            layer.note(f"{lacking:,} of its rows have no position, and are passed over.")
        is_placed = shapes.notna().to_numpy()
        xy = iter(shapely.get_coordinates(layer.placed(shapes[is_placed].representative_point(), WGS84)).tolist())
        for (typed, names), stated, has_one in zip(rows, columns.stated_exactness(layer), is_placed):
            if has_one:
                lon, lat = next(xy)
                _add(book, typed, names, stated, _parsed(typed, Entry(lon, lat, layer.label, "house", is_own=True)))
    return book


def _add(book: Book, typed: columns.Typed, names: tuple[str, ...], stated: Any, entry: Entry) -> None:
    """`stated` is the row's own `located`, if it has one."""
    is_a_postcode = bool(entry.postcode and not (entry.street or entry.name))
    located: Any = "postcode" if is_a_postcode and not names else "house"
    position = Position(
        entry.lon, entry.lat, located if stated in (None, "given") else stated, typed.text, entry.source
    )
    for name in names:
        book.by_customer.setdefault(values.key(name), []).append(position)
    # Without a number, a customer's address is a whole street, and says nothing of her neighbours.
    if entry.number or (typed.text and not names and not is_a_postcode):
        book.by_address.setdefault(_key(typed.text), []).append(position)
    if entry.number or position.located == "postcode":
        book.entries.append(entry._replace(located=position.located, name=""))


def _parsed(typed: columns.Typed, entry: Entry) -> Entry:
    """The parts of an address that is written with care: the street and its number, and after them the town."""
    entry = entry._replace(postcode=typed.postcode, towns=typed.towns)
    if typed.number and typed.lines:
        return entry._replace(street=typed.lines[0], number=typed.number)
    lines = [line.strip() for line in ", ".join(typed.lines).split(",") if line.strip()]
    for at, line in enumerate(lines):
        is_a_flat = re.match(r"(?i)(flat|apt|apartment|unit|suite)\b", line)
        if not is_a_flat and (found := next(filter(None, (own.fullmatch(line) for own in _STREETS)), None)):
            rest = ", ".join([found["rest"], *lines[at + 1 :]])
            postcode = typed.postcode or next(iter(_POSTCODE.findall(rest)), "")
            towns = (town.strip() for town in _POSTCODE.sub("", rest).split(","))
            own = (*(town for town in towns if re.fullmatch(r"\D{3,}", town)), *typed.towns)
            return entry._replace(street=found["street"].strip(), number=found["number"], postcode=postcode, towns=own)
    if len(lines) == 1 and _POSTCODE.fullmatch(lines[0].upper()):
        return entry._replace(postcode=lines[0])
    return entry._replace(name=next(iter(lines), ""))


def _key(address: str) -> tuple[str, ...]:
    return in_full(words_of(address))
