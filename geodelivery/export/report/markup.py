"""Elements of the page."""

from typing import Any
from xml.etree.ElementTree import Element, SubElement

from geodelivery.export.text import xml_text


def add(parent: Element, tag: str, text: Any = None, *, tip: str | None = None, **attributes: Any) -> Element:
    """A child element. An underscore in an attribute's name is a hyphen. `tip` shows under the pointer."""
    element = SubElement(
        parent, tag, {name.rstrip("_").replace("_", "-"): xml_text(value) for name, value in attributes.items()}
    )
    element.text = None if text is None else xml_text(text)
    if tip:
        add(element, "title", tip)
    return element
