"""Long lists, kept out of the reader's way."""

from xml.etree.ElementTree import Element

from geodelivery.export.text.html import add

FOLDED_FROM = 12
"""A list with more rows would push the next heading off a phone's screen."""


def folded(parent: Element, rows: int, what: str) -> Element:
    """The element to put a list in: the parent itself, or a part of it that opens on a click."""
    if rows <= FOLDED_FROM:
        return parent
    details = add(parent, "details")
    add(details, "summary", f"Show all {rows:,} {what}")
    return details
