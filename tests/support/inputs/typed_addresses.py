"""The numbered addresses of an extract, as people might type them."""

import random
import re
from typing import NamedTuple

import osmium
import shapely

_ABBREVIATIONS = {"strasse": "str.", "Strasse": "Str.", "Straße": "Str.", "Street": "St", "Road": "Rd", "Lane": "Ln"}
_ABBREVIATIONS |= {"Close": "Cl", "Avenue": "Ave", "Drive": "Dr", "Sankt": "St."}
_ORDERS = (
    "{street} {number}, {postcode} {town}",
    "{number} {street}, {town} {postcode}",
    "{town}, {street} {number}",
    "{postcode} {town} {street} {number}",
    "{street} {number} {town}",
    "{number}, {street}, {town}",
)


class House(NamedTuple):
    """`town` is its own tag, or else the municipality that it lies in."""

    street: str
    number: str
    postcode: str
    town: str
    tagged_town: str
    lon: float
    lat: float


def houses_of(path):
    """Read with osmium's own area builder, and so with none of the product's code."""
    factory, towns, found = osmium.geom.WKBFactory(), [], []
    for item in osmium.FileProcessor(str(path)).with_areas():
        tags = dict(item.tags)
        is_house = "addr:housenumber" in tags and "addr:street" in tags
        if item.is_node() and is_house:
            found.append((tags, shapely.Point(item.lon, item.lat)))
        elif item.is_area() and (is_house or tags.get("admin_level") in ("8", "10")) and item.num_rings()[0]:
            shape = shapely.from_wkb(factory.create_multipolygon(item))
            found.append((tags, shape.representative_point())) if is_house else towns.append((tags.get("name"), shape))
    towns.sort(key=lambda town: town[1].area)
    return [
        House(
            *(tags.get(f"addr:{key}", "") for key in ("street", "housenumber", "postcode")),
            tags.get("addr:city") or next((name for name, shape in towns if name and shape.contains(point)), ""),
            tags.get("addr:city", ""),
            *point.coords[0],
        )
        for tags, point in found
    ]


def typed(house, seed):
    """In another case and order, abbreviated half of the time, and always with one wrong letter in a name."""
    draw, parts = random.Random(seed), house._asdict()
    if draw.random() < 0.5:
        for long, short in _ABBREVIATIONS.items():
            parts["street"] = parts["street"].replace(long, short)
    if draw.random() < 0.3:
        parts["street"] = parts["street"].translate(str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"}))
    name = "town" if house.town and draw.random() < 0.25 else "street"
    parts[name] = _with_a_slip(parts[name], draw)
    text = re.sub(r"^[, ]+|[, ]+$", "", draw.choice(_ORDERS).format(**parts))
    return draw.choice([str.lower, str.upper, str.title, str])(text)


def _with_a_slip(name, draw):
    at = draw.choice([at for at, letter in enumerate(name) if letter.isalpha()])
    other = draw.choice([letter for letter in "abcdefghijklmnopqrstuvwxyz" if letter != name[at].lower()])
    slips = [other, other, "", name[at] + other]
    swapped = [name[:at] + name[at + 1] + name[at] + name[at + 2 :]] if name[at + 1 : at + 2].isalpha() else []
    return draw.choice([name[:at] + slip + name[at + 1 :] for slip in slips] + swapped)
