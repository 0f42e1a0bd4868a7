"""Which way each line may be driven, in whichever codes a column says it."""

import re
from typing import Any

from geodelivery.read.osm import road_tags as osm_tags
from geodelivery.read.tables import headers, values
from geodelivery.read.tables.column_access import Layer

_ALONG, _AGAINST, _BOTH, _CLOSED = "one way", "one way against the drawing", "both ways", "closed"
_TAGS = {
    _ALONG: {"oneway": "yes"},
    _AGAINST: {"oneway": "-1"},
    _BOTH: {"oneway": "no"},
    _CLOSED: {"impassable": "yes"},
    "reversible": {"oneway": "reversible"},
}
_PLAIN = {
    code: meaning
    for meaning, codes in {
        _ALONG: "ft forward forwards with indirection positive oneway",
        _AGAINST: "-1 tf reverse backward backwards against inoppositedirection negative",
        _BOTH: "b tw both bothways bothdirections twoway bidirectional alternating",
        _CLOSED: "nv closed",
        "reversible": "reversible",
    }.items()
    for code in codes.split()
}
"""Codes that mean the same in any layer."""
_FROM_AND_TO = {"f": _ALONG, "t": _AGAINST, "n": _CLOSED}
"""As Geofabrik and HERE write them, with B for both ways."""
_WITH_AND_AGAINST = {"w": _ALONG, "a": _AGAINST, "t": _BOTH, "p": _CLOSED}
_SAYS_ONE_WAY = re.compile("(one|1)way|einbahn|sensunique")
_OF_OTHERS = re.compile("bike|cycl|bus|psv|foot|ped|walk|digit|draw|park|lane|conditional")
_NAMES_A_DIRECTION = re.compile("dir|flow|richt(ung|ing)|sens")


def read_directions(layer: Layer, *, may_guess: bool) -> list[dict[str, str]]:
    """Each line's tags."""
    is_unnamed = layer.column("oneway") is None and "oneway" not in layer.source.columns
    if may_guess and is_unnamed and (header := _by_values(layer)):
        layer.guess("oneway", header)
    found = {_code(cell) for cell in layer.cells("oneway")}
    meanings = _meanings(found, layer.column("oneway"))
    letters = sorted(found & meanings.keys() & {*_FROM_AND_TO, *_WITH_AND_AGAINST})
    if letters and (meanings != _flags(found) | _PLAIN or found & {"ft", "tf"}):
        readings = ", ".join(f"'{code.upper()}' is read as {meanings[code]}" for code in letters)
        layer.note(f"in '{layer.column('oneway')}', {readings}.")

    def tags(cell: Any) -> dict[str, str]:
        if _code(cell) not in meanings:
            raise ValueError("write yes, no, or -1 for one way against the drawing")
        return _TAGS[meanings[_code(cell)]]

    return layer.parse("oneway", tags, {})


def _code(cell: Any) -> str:
    """A cell's code for a direction.

    Of the several values of a merged edge, the last is the strictest: True, after False.
    """
    if values.says_nothing(cell):
        return ""
    word = osm_tags.listed(cell)[-1].strip().removesuffix(".0")
    return word if word == "-1" else headers.squeezed(word)


def _flags(codes: set[str]) -> dict[str, str]:
    flags = (code for code in codes if re.fullmatch(values.FLAG_PATTERN, code))
    return {code: _ALONG if values.flag(code) else _BOTH for code in flags}


def _meanings(codes: set[str], header: Any) -> dict[str, str]:
    """The direction that each code of a column means.

    T is true, towards the start, or two-way, and N is no or none. The codes beside them tell which.
    """
    meanings = _flags(codes) | _PLAIN
    if "a" in codes or {"w", "t"} <= codes:
        return meanings | _WITH_AND_AGAINST
    may_hold_flags = _SAYS_ONE_WAY.search(headers.squeezed(header))
    if (codes & {"f", "t"} and "b" in codes) or (
        codes & {"f", "t", "b"} and not may_hold_flags and codes <= {*"ftbn", ""}
    ):
        return meanings | _FROM_AND_TO
    has_other_for_both = "" in codes or any(_PLAIN.get(code) == _BOTH for code in codes)
    if codes & {"ft", "tf"} and has_other_for_both and not codes & {"y", "yes"}:
        return meanings | {"n": _CLOSED}
    return meanings


def _by_values(layer: Layer) -> str | None:
    """The fullest column all of whose codes we know. Flags need a name that says what they are true of."""
    filled = {}
    for key, header in layer.free_headers().items():
        says_one_way = _SAYS_ONE_WAY.search(key)
        is_likely = says_one_way or _NAMES_A_DIRECTION.search(key) or {"FT", "TF"} <= set(map(str, layer.frame[header]))
        if not is_likely or _OF_OTHERS.search(key):
            continue
        cells = [code for code in map(_code, layer.frame[header]) if code]
        codes = set(cells)
        is_telling = says_one_way or codes & {"a", *_PLAIN} or {"w", "t"} <= codes
        if codes and codes <= _meanings(codes, header).keys() and is_telling:
            filled[header] = len(cells)
    return max(filled, key=filled.__getitem__, default=None)
