"""The words of an address, and an index of names that forgives abbreviations and one wrong letter."""

import itertools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from rapidfuzz import process
from rapidfuzz.distance import OSA, Prefix

Words = tuple[str, ...]

_KINDS_OF_STREET = (
    "street st, road rd, lane ln, avenue ave av avenida avda avd avinguda, drive dr drv, close cl, court ct, "
    "crescent cres, place pl platz plaza placa plza, square sq, terrace ter terr tce, gardens gdns, grove gr, park pk, "
    "boulevard blvd bd bvd, highway hwy, parkway pkwy, circle cir, way wy, mount mt, strasse str straat, "
    "rua r rue, calle cl carrer, pasaje pje psje, carretera ctra, chemin ch chem, route rte, impasse imp, "
    "piazza pza, corso cso"
)
"""Each has its long form, its short form, and any others."""
_LONG = {word: group[0] for group in map(str.split, _KINDS_OF_STREET.split(",")[::-1]) for word in group}
_SHORT = {word: group[1] for group in map(str.split, _KINDS_OF_STREET.split(",")[::-1]) for word in group}
_SHORT |= {"saint": "st", "sankt": "st", "doctor": "dr", "doktor": "dr"}
_TITLES = {"st": "saint", "sankt": "saint", "dr": "doctor", "doktor": "doctor"}
"""These mean something else at the head of a name."""
_DIRECTIONS = {"n": "north", "s": "south", "e": "east", "w": "west", "upr": "upper", "lwr": "lower", "gt": "great"}
_DIRECTIONS |= {first + second: _DIRECTIONS[first] + _DIRECTIONS[second] for first in "ns" for second in "ew"}
_VOCABULARY = {*_LONG, *_DIRECTIONS, *_DIRECTIONS.values()}
_ENDINGS = {"strasse": "str", "straat": "str", "platz": "pl"}
_CURT_ENDINGS = {"gasse": "g", "gass": "g", "weg": "w", "gatan": "g", "vagen": "v", "katu": "k"}
"""One letter tells these apart, so they count only if no letter is wrong."""
_DISPENSABLE = {"de", "del", "des", "du", "la", "le", "les", "los", "las", "el", "the", "calle", "carrer"}
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i", "'": "", "\u2019": "", "`": ""}
)
_FRACTIONS = str.maketrans({"¼": "1/4", "½": "1/2", "¾": "3/4"})
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
_WORD = re.compile(r"\d+[a-z]?(?: ?[-/] ?\d+[a-z]?)+(?![^\W_])|[^\W\d_]{3,}(?=\d)|\d+(?=[^\W\d_]{4})|[^\W_]+")
_LEAST_LETTERS = 5
"""In a shorter name, one wrong letter too often makes another name."""


class Token(NamedTuple):
    """A word or a number, and the `line` of the address that it is in. Commas end a line too."""

    text: str
    line: int


@lru_cache(maxsize=1 << 16)
def words_of(text: str) -> Words:
    """The words of a text, in lower case and without accents. A number such as 12-14 or 7½ is one word."""
    text = re.sub(r"(?<=\d)(?=[¼½¾])|(?<=\d)\.(?=\d(?!\d))", "-", text).translate(_FRACTIONS)
    folded = unicodedata.normalize("NFKD", text.casefold().translate(_PLAIN).replace("\u2013", "-"))
    plain = "".join(letter for letter in folded if not unicodedata.combining(letter))
    return tuple(word.replace(" ", "") for word in _WORD.findall(plain))


def tokens_of(text: str) -> list[Token]:
    return [Token(word, line) for line, part in enumerate(re.split(r"[,;\n\r|]| - ", text)) for word in words_of(part)]


@lru_cache(maxsize=1 << 16)
def in_full(words: Words) -> Words:
    """Words with their abbreviations written out."""
    full = [_DIRECTIONS.get(word) or _LONG.get(word) or re.sub("(?<=..)str$", "strasse", word) for word in words]
    return (_TITLES[words[0]], *full[1:]) if len(words) > 1 and words[0] in _TITLES else tuple(full)


@lru_cache(maxsize=1 << 16)
def identity(name: str) -> str:
    """What all ways to write a name have in common."""
    return re.sub("(?<=[aou])e", "", "".join(in_full(words_of(name))))


@lru_cache(maxsize=1 << 16)
def postcode_key(text: str) -> str:
    """A postcode without a country's letters before it, and without the zeros that a spreadsheet drops."""
    key = "".join(words_of(re.sub(r"^\s*[A-Za-z]{1,2}-(?=\d)", "", text))).replace("-", "")
    return key.lstrip("0") if key.isdigit() else key


def _shortened(word: str, endings: dict[str, str]) -> str:
    ending = next((ending for ending in endings if word.endswith(ending) and word != ending), None)
    return word.removesuffix(ending) + endings[ending] if ending else word


@lru_cache(maxsize=1 << 16)
def _forms(words: Words) -> tuple[Words, ...]:
    """Words as they are, in full and abbreviated."""
    short = tuple(_DIRECTIONS.get(word) or _SHORT.get(word) or _shortened(word, _ENDINGS) for word in words)
    return tuple(dict.fromkeys((words, in_full(words), short)))


def _bare(words: Words) -> str:
    return "".join(word for word in in_full(words) if word not in _DISPENSABLE)


def _marks(words: Words) -> list[str]:
    """The numbers in a name, and a single letter at its end. A wrong one of those makes another street."""
    letter = [words[-1]] if len(words[-1]) == 1 else []
    return [word for word in words if not word.isalpha()] + letter


class Names:
    """Finds the `identity` of the names that some words may mean."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact: dict[str, set[str]] = defaultdict(set)
        self._loose: dict[str, set[str]] = defaultdict(set)
        self._fuzzy: dict[str, set[str]] = defaultdict(set)
        self._words: dict[str, Words] = {}
        self.exactly, self.nearly = cache(self._exactly), cache(self._nearly)
        for name in dict.fromkeys(names):
            for words in {words_of(name), words_of(name.casefold().translate(_UMLAUTS))} - {()}:
                self._add(identity(name), words)
        self._by_length: dict[int, list[str]] = defaultdict(list)
        for key in self._fuzzy:
            self._by_length[len(key)].append(key)

    def _add(self, name: str, words: Words) -> None:
        for form in _forms(words):
            self._exact["".join(form)].add(name)
            for order in (form, form[::-1]) if len(form) == 2 else (form,):
                self._fuzzy["".join(order)].add(name)
                self._words["".join(order)] = order
        curt = "".join(_shortened(word, _CURT_ENDINGS) for word in words)
        for key in (curt, _bare(words), " ".join(sorted(in_full(words)))):
            self._loose[key].add(name)

    def _exactly(self, words: Words) -> set[str]:
        """The names that fit with no wrong letter.

        Only if nothing else fits may the words be in another order, or lack a 'de la'.
        """
        for form in _forms(words):
            if found := self._exact.get("".join(form)):
                return found
        if words[0] in _DISPENSABLE and len(words) == 1:
            return set()
        return self._loose.get(_bare(words)) or self._loose.get(" ".join(sorted(in_full(words)))) or set()

    def _nearly(self, words: Words, edits: int = 1) -> frozenset[str]:
        """The names that fit with a letter wrong, added, dropped or swapped.

        More `edits` serve only for suggestions.
        """
        keys = (key for form in _forms(words) for key in self._within(form, edits))
        return frozenset(name for key in keys for name in self._fuzzy[key])

    def _within(self, words: Words, edits: int) -> list[str]:
        typed = "".join(words)
        lengths = range(max(len(typed) - edits, _LEAST_LETTERS * edits), len(typed) + edits + 1)
        keys = (
            key
            for length in lengths
            for key, _, _ in process.extract(
                typed, self._by_length.get(length, ()), scorer=OSA.distance, score_cutoff=edits, limit=None
            )
        )
        return [
            key for key in keys if edits > 1 or (_marks(words) == _marks(self._words[key]) and _is_slip(words, key))
        ]


def _is_slip(words: Sequence[str], key: str) -> bool:
    """Whether the wrong letter lies in a word that means nothing as it is. Mill Ct is no slip for Mill St."""
    typed = "".join(words)
    at, ends = Prefix.similarity(typed, key), list(itertools.accumulate(map(len, words)))
    letters = (at - 1, at) if len(typed) < len(key) else (at,)
    touched = [word for word, end in zip(words, ends) if any(end - len(word) <= letter < end for letter in letters)]
    return not set(touched) <= _VOCABULARY
