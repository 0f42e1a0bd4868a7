"""Tell the street, the number, the town and the postcode of an address apart, in whatever order they stand."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files

from geodelivery.read.addresses.fuzzy_names import Token, Words, identity, postcode_key
from geodelivery.read.addresses.gazetteer import Gazetteer, beginning_of
from geodelivery.read.osm.opening_hours import zone_at

_LONGEST_NAME = 7
_NUMBER = re.compile(r"\d{1,5}[a-z]?([-/]\d+[a-z]?)*")
_POSTCODE = re.compile(r"\d{4,9}|[a-z]{1,2}\d[a-z\d]?\d[a-z]{2}|[a-z]\d[a-z]\d[a-z]\d|\d{4}[a-z]{2}|[a-z]{2}\d{3,5}")
_BEFORE_A_NUMBER = {"no", "nr", "num", "number", "numero", "haus", "hausnr"}
_OF_A_FLAT = re.compile("flat|apt|apartment|unit|suite|ste|room|top|whg|wohnung|piso|depto|apto")
_OF_A_FLOOR = re.compile("floor|og|stock|etage|andar")
_OF_A_DOOR = re.compile("left|right|links|rechts|eg|bajos?|izq|izda|dcha|atico")
_OTHER_COUNTRIES = {
    "GB": "UK, United Kingdom, Great Britain, England, Scotland, Wales, Northern Ireland",
    "CH": "Schweiz, Suisse, Svizzera",
    "BE": "België, Belgique",
    **{"US": "USA", "DE": "Deutschland", "AT": "Österreich", "ES": "España", "IT": "Italia", "NL": "Nederland"},
    **{"FI": "Suomi", "SE": "Sverige", "NO": "Norge", "DK": "Danmark", "PL": "Polska", "BR": "Brasil"},
    "LI": "Fürstentum Liechtenstein",
}


@dataclass
class Reading:
    """One way to read an address. Names are by their identity, and each of `towns` may be several.

    `streets` are those that the words in `span` may mean. `unknown` are the positions of the words that mean nothing
    on the map, and `regions` those of the names that say too little. `numbers` has the likeliest first.
    """

    span: range
    streets: Collection[str] = ()
    edits: int = 0
    numbers: list[str] = field(default_factory=list)
    is_number_sure: bool = True
    towns: list[Collection[str]] = field(default_factory=list)
    postcode: str = ""
    country: str = ""
    places: Collection[str] = ()
    unknown: list[int] = field(default_factory=list)
    regions: list[int] = field(default_factory=list)
    letters_left: int = 0


def readings_of(tokens: list[Token], gazetteer: Gazetteer) -> list[Reading]:
    """The readings that leave the fewest letters unexplained, and then have the fewest wrong ones."""
    spans = _spans(tokens, range(len(tokens)))

    def with_streets(find: Callable[[Words], Collection[str]], edits: int) -> list[Reading]:
        found = ((span, find(_words(tokens, span))) for span in spans)
        return [_read_rest(tokens, Reading(span, names, edits), gazetteer) for span, names in found if names]

    def cost(reading: Reading) -> tuple[int, int, int, int]:
        return reading.letters_left, reading.edits, not reading.streets, -len("".join(_words(tokens, reading.span)))

    readings = with_streets(gazetteer.street_names.exactly, 0)
    if all(reading.letters_left or reading.edits for reading in readings):
        readings += with_streets(gazetteer.street_names.nearly, 1)
    if all(reading.letters_left or reading.edits > 1 for reading in readings) or not any(
        reading.numbers for reading in readings
    ):
        readings.append(_read_rest(tokens, Reading(range(0)), gazetteer))
    least = min(map(cost, readings))
    return [reading for reading in readings if cost(reading) == least]


def suggested_streets(tokens: list[Token], reading: Reading, gazetteer: Gazetteer) -> list[str]:
    """The streets that are two letters from the unknown words."""
    spans = _spans(tokens, reading.unknown)
    return sorted({name for span in spans for name in gazetteer.street_names.nearly(_words(tokens, span), 2)})


def _words(tokens: list[Token], span: range) -> Words:
    return tuple([token.text for token in tokens[span.start : span.stop]])


def _spans(tokens: list[Token], free: Collection[int], longest: int = _LONGEST_NAME) -> list[range]:
    """The runs of free words within one line, the longest first."""
    return _runs(tuple((at, tokens[at].line) for at in sorted(free)), longest)


@lru_cache(maxsize=4096)
def _runs(free: tuple[tuple[int, int], ...], longest: int) -> list[range]:
    """The runs of neighbouring words that could be a name.

    `free` has each word's position and line. Most addresses of a sheet are laid out alike.
    """
    return [
        range(first, last + 1)
        for length in range(min(longest, len(free)), 0, -1)
        for (first, line), (last, last_line) in zip(free, free[length - 1 :])
        if last - first == length - 1 and line == last_line
    ]


def _read_rest(tokens: list[Token], reading: Reading, gazetteer: Gazetteer) -> Reading:
    free = set(range(len(tokens))) - set(reading.span) - set(_of_flats(tokens, reading.span))

    def take(
        find: Callable[[Words], Collection[str]], longest: int = _LONGEST_NAME
    ) -> Iterator[tuple[range, Collection[str]]]:
        for span in _spans(tokens, free, longest):
            if free.issuperset(span) and (found := find(_words(tokens, span))):
                free.difference_update(span)
                yield span, found

    def town_or_place(words: Words) -> Collection[str]:
        """The towns or places that some words name.

        Oakham School is no town. A place of one word must wait, since that may be a postcode or a country.
        """
        return gazetteer.town_names.exactly(words) or (gazetteer.place_names.exactly(words) if words[1:] else ())

    named = dict(take(town_or_place))
    towns = {span: names for span, names in named.items() if gazetteer.town_names.exactly(_words(tokens, span))}
    _take_postcode(tokens, reading, gazetteer, free)
    reading.country = next((min(codes) for _, codes in list(take(_country_of))), "")
    reading.regions = [
        at for span, _ in take(lambda words: gazetteer.regions & {identity(" ".join(words))}) for at in span
    ]
    places = {span: names for span, names in named.items() if span not in towns}
    places |= take(gazetteer.place_names.exactly)
    numbers = _take_numbers(tokens, free)
    misspelt = dict(take(gazetteer.town_names.nearly))
    if not reading.streets and not places:
        places = dict(take(gazetteer.place_names.nearly))
        reading.edits += bool(places)
    towns |= misspelt
    reading.edits += len(misspelt)
    reading.letters_left = sum(len(tokens[at].text) for at in free)
    # Two letters elsewhere are a state or a country, but beside the street they may be part of its name.
    reading.unknown = [at for at in sorted(free) if len(tokens[at].text) > 2 or is_beside(tokens, reading.span, at)]
    reading.places = [name for names in places.values() for name in names]
    reading.towns = _without_surnames(tokens, reading, towns)
    _choose_numbers(tokens, reading, numbers, [*reading.unknown, *(span.start for span in places)])
    return reading


def _without_surnames(
    tokens: list[Token], reading: Reading, towns: dict[range, Collection[str]]
) -> list[Collection[str]]:
    """The towns that an address names, in their order.

    On a line before the street, the Preston of John Preston is no town, if another is named.
    """
    spans = sorted(towns, key=lambda span: span.start)
    lines = {
        tokens[at].line for at in reading.unknown if reading.span and tokens[at].line < tokens[reading.span.start].line
    }
    sure = [span for span in spans if tokens[span.start].line not in lines]
    return [towns[span] for span in (sure if sure or reading.postcode else spans)]


def is_beside(tokens: list[Token], span: range, at: int) -> bool:
    return bool(span) and at in (span.start - 1, span.stop) and tokens[at].line == tokens[span.start].line


def _of_flats(tokens: list[Token], span: range) -> Iterator[int]:
    """The words that lead to a door within a house, as 'Flat 2', '3rd floor' and 'c/o Meier' do."""
    for at, token in enumerate(tokens):
        if at in span:
            continue
        if _OF_A_DOOR.fullmatch(token.text):
            yield at
        elif _words(tokens, range(at, at + 2)) == ("c", "o") and not (
            span and at < span.start and token.line == tokens[span.start].line
        ):
            yield from (other for other in range(at, len(tokens)) if tokens[other].line == token.line)
        elif _OF_A_FLAT.fullmatch(token.text) or _OF_A_FLOOR.fullmatch(token.text):
            yield at
            sides = (at + 1,) if _OF_A_FLAT.fullmatch(token.text) else (at + 1, at - 1)
            beside = (other for other in sides if 0 <= other < len(tokens) and tokens[other].line == token.line)
            labels = (
                other for other in beside if re.fullmatch(r"\d+\w{0,2}|\w|ground|first|second", tokens[other].text)
            )
            if (label := next(labels, None)) is not None and not (label == span.stop and label < at):
                yield label


def _take_postcode(tokens: list[Token], reading: Reading, gazetteer: Gazetteer, free: set[int]) -> None:
    """Take a postcode that the map knows, or else one of a district that it knows. The street keeps its only number."""
    numbers = [at for at in sorted(free) if _NUMBER.fullmatch(tokens[at].text)]
    for is_known in (gazetteer.postcodes.__contains__, _is_in_a_district(gazetteer), _POSTCODE.fullmatch):
        for span in _spans(tokens, free, 2):
            key = postcode_key("".join(_words(tokens, span)))
            is_two_numbers = len(span) == 2 and len(tokens[span.start].text) != 3 and key.isdigit()
            is_the_number = numbers[:1] == list(span) and span.start in (reading.span.start - 1, reading.span.stop)
            is_the_number &= bool(reading.span) and key not in gazetteer.postcodes
            is_the_number &= is_beside(tokens, reading.span, span.start) or (
                _is_alone(tokens, span.start) and len(key) < 5
            )
            if is_known(key) and not is_two_numbers and not (is_the_number and (len(numbers) == 1 or len(key) < 5)):
                reading.postcode = key
                free.difference_update(span)
                return


def _is_in_a_district(gazetteer: Gazetteer) -> Callable[[str], bool]:
    return lambda key: bool(_POSTCODE.fullmatch(key)) and beginning_of(key) in gazetteer.postcode_beginnings


def _is_alone(tokens: list[Token], at: int) -> bool:
    return sum(token.line == tokens[at].line for token in tokens) == 1


def _take_numbers(tokens: list[Token], free: set[int]) -> list[tuple[str, set[int]]]:
    """Take the numbers, each with the positions of its words, as those of 'No. 4 a' are."""
    fillers = {at for at in free if tokens[at].text in _BEFORE_A_NUMBER}
    numbers = []
    for at in sorted(free):
        if _NUMBER.fullmatch(number := tokens[at].text):
            span = {at, *({at - 1} & fillers)}
            after = tokens[at + 1] if at + 1 in free else None
            if after and after.line == tokens[at].line and re.fullmatch("[a-z]|bis|ter", after.text):
                number, span = number + after.text, span | {at + 1}
            numbers.append((number.lstrip("0") or number, span))
            free -= span
    return numbers


def _choose_numbers(
    tokens: list[Token], reading: Reading, numbers: list[tuple[str, set[int]]], others: list[int]
) -> None:
    """Choose the house number.

    The one next to the street is its own. One on a line with `others`, as in 'Plot 7', is theirs.
    """
    taken = {tokens[at].line for at in others} if reading.span else set()
    beside = [number for number, span in numbers if any(is_beside(tokens, reading.span, at) for at in span)]
    apart = [number for number, span in numbers if number not in beside and tokens[min(span)].line not in taken]
    reading.numbers = beside + apart
    reading.is_number_sure = len(beside or apart) < 2


def _country_of(words: Words) -> Collection[str]:
    return _countries().get(identity(" ".join(words)), ())


def country_at(lon: float, lat: float) -> str:
    """The code of the country at a position, by way of its time zone."""
    found = re.search(rf"^(\w\w)\t\S+\t{re.escape(zone_at((lon, lat)).key)}\s", _table("zone.tab"), re.MULTILINE)
    return found[1] if found else ""


@cache
def _countries() -> dict[str, tuple[str]]:
    names = re.findall(r"^([A-Z]{2})\t([^(\n]+)", _table("iso3166.tab"), re.MULTILINE)
    names += [(code, name) for code, names in _OTHER_COUNTRIES.items() for name in names.split(",")]
    return {identity(name): (code,) for code, name in names}


@cache
def _table(name: str) -> str:
    return (files("tzdata.zoneinfo") / name).read_text(encoding="utf-8")
