"""Keep ids and times whole on a narrow screen. A browser would break ORD-17 or 08:00-10:00 at its hyphen."""

import re
from xml.etree.ElementTree import Element

STYLE = """
.whole { white-space: nowrap; }
.long { display: inline-block; max-width: 100%; text-indent: 0; overflow-wrap: anywhere; }
"""

_LONGEST_WHOLE = 22
"""Letters. A longer word might not fit beside another column on a phone, so it breaks where a line cannot hold it."""
_AT_RISK = re.compile(rf"((?<!\S)(?:\S{{{_LONGEST_WHOLE + 1},}}|\S+[-/|\u2010-\u2014]\S+))")
_PROSE = {"p", "h1", "h2", "h3", "td", "th", "dt", "dd"}


def keep_words_whole(element: Element, *, is_prose: bool = False) -> None:
    """Put each word of a page that might be broken into a span, which `STYLE` keeps together."""
    if element.tag == "svg":
        return
    is_prose = is_prose or element.tag in _PROSE
    for child in element:
        keep_words_whole(child, is_prose=is_prose)
    if is_prose:
        element.text, children = _split(element.text)
        for child in element:
            child.tail, spans = _split(child.tail)
            children += [child, *spans]
        element[:] = children


def _split(text: str | None) -> tuple[str, list[Element]]:
    """The text up to its first word at risk, and a span for each such word, with what follows it."""
    start, *rest = _AT_RISK.split(text or "")
    spans = []
    for word, following in zip(rest[::2], rest[1::2]):
        span = Element("span", {"class": "whole" if len(word) <= _LONGEST_WHOLE else "long"})
        span.text, span.tail = word, following
        spans.append(span)
    return start, spans
