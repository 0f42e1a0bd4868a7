"""The user's own positions of customers, addresses and postcodes."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84
from geodelivery.model.geocodes import Match, Position
from geodelivery.read.addresses import sheet_columns
from geodelivery.read.addresses.fuzzy_names import in_full, words_of
from geodelivery.read.addresses.gazetteer import Entry, distance_m
from geodelivery.read.addresses.matching import ONE_HOUSE_M
from geodelivery.read.addresses.sheet_columns import Customer
from geodelivery.read.input_source import Source
from geodelivery.read.tables import values
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings

_NUMBER = r"\d{1,5} ?[A-Za-z]?(?:[-/]\d+[A-Za-z]?)?"
_STREETS = (
    re.compile(rf"(?P<number>{_NUMBER}) (?P<street>\D{{3,}})(?P<rest>)"),
    re.compile(rf"(?P<street>\D{{3,}}?) ?(?P<number>{_NUMBER})(?P<rest>(?: .*)?)"),
)
_BRITISH = r"\b[A-Z]{1,2}\d[A-Z\d]? ?\d[A-Z]{2}\b"
_POSTCODE = re.compile(rf"({_BRITISH}|\b\d{{4}} ?[A-Z]{{2}}\b|\b\d{{4,7}}\b)")


class Row(NamedTuple):
    """An entry of the user's address book.

    `rank` is that of its file. Its position's label is its address, if it has one.
    """

    rank: int
    customer: Customer
    position: Position


class Found(NamedTuple):
    """A match, and whether its row is the customer's own, and has an address."""

    match: Match
    is_hers: bool
    has_an_address: bool


@dataclass
class Book:
    """Rows by customer and by the very words of an address, and `entries` for any other way to write one."""

    by_customer: dict[str, list[Row]] = field(default_factory=dict)
    by_address: dict[tuple[str, ...], list[Row]] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)

    def find(self, address: str, customer: Customer) -> Found | None:
        """Look an order up in the book.

        A customer's own position counts unless the order goes to another address than the book's.
        """
        known = next(filter(None, (self.by_customer.get(values.key(key)) for key in customer.keys)), [])
        hers = [row for row in known if row.customer.may_be(customer) and _agree(row.position.label, address)]
        rows = [*hers, *(self.by_address.get(_key(address), []) if address else [])]
        if not rows:
            return None
        first = min(rows, key=lambda row: row.rank)
        rivals = [row.position for row in (hers if first in hers else rows) if row.rank == first.rank]
        rivals = [rival._replace(label=rival.label or address) for rival in rivals]
        match = Match(rivals[0])
        if any(distance_m(rivals[0], rival.lon, rival.lat) > ONE_HOUSE_M for rival in rivals):
            match = Match(None, f"{first.position.source} has several positions for it", tuple(dict.fromkeys(rivals)))
        return Found(match, first in hers, bool(first.position.label))

    def add(self, rank: int, customer: Customer, address: str, entry: Entry) -> None:
        row = Row(rank, customer, Position(entry.lon, entry.lat, entry.located, address, entry.source))
        for key in customer.keys:
            self.by_customer.setdefault(values.key(key), []).append(row)
        if entry.street or entry.name:
            self.by_address.setdefault(_key(address), []).append(row)
        if entry.number or entry.located == "postcode":
            self.entries.append(entry._replace(name=""))


def read_book(sources: list[Source], settings: Settings, notes: list[str]) -> Book:
    """Read the user's address book. Of several files, the first that has an address counts."""
    book = Book()
    for rank, source in enumerate(sources):
        layer = read_layer(source, ROLES["addresses"].columns, notes)
        shapes, addresses = layer.geometry(settings.crs, may_lack=True), sheet_columns.typed_addresses(layer)
        is_of_customers = bool(layer.column("customer")) or any(
            customer.number for customer in sheet_columns.customers(layer)
        )
        customers = sheet_columns.customers(layer, *["id"] * (not is_of_customers))
        layer.raise_faults()
        if (
            len(shapes)
            and not any(address.text for address in addresses)
            and not any(customer.keys for customer in customers)
        ):
            raise InputError(f"{layer.label}: has no column customer, address, street or postcode. Add one.")
        if lacking := int(shapes.isna().sum()):
            layer.note(f"{lacking:,} of its rows have no position, and are passed over.")
        rows = np.flatnonzero(shapes.notna()).tolist()
        xy = shapely.get_coordinates(layer.placed(shapes.iloc[rows].representative_point(), WGS84))
        stated = sheet_columns.stated_exactness(layer)
        for row, (lon, lat) in zip(rows, xy.tolist()):
            entry = _parsed(addresses[row], Entry(lon, lat, layer.label, "house", is_own=True))
            if stated[row] not in (None, "given"):
                entry = entry._replace(located=stated[row])
            elif entry.postcode and not (entry.street or entry.name or is_of_customers):
                entry = entry._replace(located="postcode")
            book.add(rank, customers[row], addresses[row].text, entry)
    return book


def _parsed(typed: sheet_columns.Typed, entry: Entry) -> Entry:
    """The parts of an address that is written with care: the street and its number, and after them the town."""
    entry = entry._replace(postcode=typed.postcode, towns=typed.towns)
    if typed.number and typed.lines:
        return entry._replace(street=typed.lines[-1], number=typed.number)
    text = re.sub(r"(?<=[^\W\d]), *(?=\d{1,3}[A-Za-z]?(,|$))", " ", ", ".join(typed.lines))  # Calle Mayor, 5
    lines = [line.strip() for line in text.split(",") if line.strip()]
    for at, line in enumerate(lines):
        is_a_flat = re.match(r"(?i)(flat|apt|apartment|unit|suite)\b", line)
        if not is_a_flat and (found := next(filter(None, (pattern.fullmatch(line) for pattern in _STREETS)), None)):
            rest = ", ".join([found["rest"], *lines[at + 1 :]])
            postcode = typed.postcode or next(iter(_POSTCODE.findall(rest)), "")
            towns = (town.strip() for town in _POSTCODE.sub("", rest).split(","))
            named_towns = (*(town for town in towns if re.fullmatch(r"\D{3,}", town)), *typed.towns)
            return entry._replace(
                street=found["street"].strip(), number=found["number"], postcode=postcode, towns=named_towns
            )
    if len(lines) == 1 and _POSTCODE.fullmatch(lines[0].upper()):
        return entry._replace(postcode=lines[0])
    return entry._replace(name=next(iter(lines), ""))


def _key(address: str) -> tuple[str, ...]:
    """What an address is filed under. A British postcode says nothing that the rest does not, and is often left out."""
    return in_full(words_of(re.sub(f"(?i){_BRITISH}", "", address) if "," in address else address))


def _agree(first: str, second: str) -> bool:
    """Whether one address says all that the other does."""
    one, other = (set(in_full(words_of(text))) for text in (first, second))
    return one <= other or other <= one
