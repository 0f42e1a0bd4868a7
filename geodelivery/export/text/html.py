"""HTML pages. They are built as trees, so users' text stays text, and they load nothing."""

from collections.abc import Iterable, Sequence
from importlib.resources.abc import Traversable
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from geodelivery.export.files.provenance import MAKER
from geodelivery.export.text import linebreaks
from geodelivery.export.text.escaping import xml_text

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_WITH_A_MAP = f"{_POLICY} https://tile.openstreetmap.org; script-src 'unsafe-inline'"


def new_page(title: str, style: Traversable, *, has_map: bool = False) -> tuple[Element, Element]:
    """A page and its body."""
    page = Element("html", lang="en")
    head, body = add(page, "head"), add(page, "body")
    add(head, "meta", charset="utf-8")
    add(head, "meta", name="generator", content=MAKER)
    add(head, "meta", name="viewport", content="width=device-width, initial-scale=1")
    add(head, "meta", http_equiv="Content-Security-Policy", content=_WITH_A_MAP if has_map else _POLICY)
    add(head, "link", rel="icon", href="data:,")
    add(head, "title", title)
    add(head, "style").text = style.read_text(encoding="utf-8") + linebreaks.STYLE
    return page, body


def page_text(page: Element) -> str:
    linebreaks.keep_words_whole(page)
    return "<!doctype html>\n" + tostring(page, encoding="unicode", method="html")


def add(parent: Element, tag: str, text: Any = None, /, *, tip: str | None = None, **attributes: Any) -> Element:
    """A child element. An underscore in an attribute's name is a hyphen. `tip` shows under the pointer."""
    element = SubElement(
        parent, tag, {name.rstrip("_").replace("_", "-"): xml_text(value) for name, value in attributes.items()}
    )
    element.text = None if text is None else xml_text(text)
    if tip:
        add(element, "title", tip)
    return element


def add_table(parent: Element, header: Iterable[str], rows: Iterable[Iterable[Any]], **attributes: Any) -> Element:
    """Add a table, and return its body."""
    table = add(parent, "table", **attributes)
    names = add(add(table, "thead"), "tr")
    for name in header:
        add(names, "th", name)
    body = add(table, "tbody")
    for cells in rows:
        row = add(body, "tr")
        for cell in cells:
            add(row, "td", cell)
    return body


def add_cards(parent: Element, header: Sequence[str], rows: Iterable[Iterable[Any]], **attributes: Any) -> Element:
    """A table too wide for a phone, where each row becomes a card that its first cell heads. Returns its body."""
    body = add_table(parent, header, rows, class_="cards", **attributes)
    for row in body:
        for cell, name in zip(row[1:], header[1:]):
            cell.set("data-label", name)
    return body
