"""The address and the customer of each row of a sheet."""

import re
from typing import Any, NamedTuple, get_args

from geodelivery.model.postal import PARTS, Located, address_parts
from geodelivery.read import values
from geodelivery.read.layer import Layer

_OF_A_CUSTOMER = ("customer_id", "customer_no", "customer_number", "kundennummer", "kundennr", "account")


class Typed(NamedTuple):
    """An address in the parts that its sheet has. `lines` may hold all of it."""

    lines: tuple[str, ...] = ()
    number: str = ""
    postcode: str = ""
    towns: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """On one line, with no part twice."""
        lines = [" ".join([*self.lines[:1], self.number]).strip(), *self.lines[1:]]
        said = f"_{values.key(' '.join(lines[1:] if len(lines) > 1 else lines[0].split(',')[1:]))}_"
        postcode, *towns = (own * (f"_{values.key(own)}_" not in said) for own in (self.postcode, *self.towns))
        return ", ".join(filter(None, [*lines, *towns[:-1], " ".join([postcode, *towns[-1:]]).strip()]))


def address_headers(layer: Layer) -> dict[str, str]:
    """The headers that hold the address, each as one of `PARTS`. A town alone is no address."""
    free = [header for header in layer.frame.columns if isinstance(header, str) and not layer.is_ignored(header)]
    mapped = {header: name for name in PARTS if layer.source.columns.get(name) and (header := layer.column(name))}
    spoken_for = {"street" if part == "address" else part for part in PARTS if part in layer.source.columns}
    parts = {header: part for header, part in address_parts(free).items() if part not in spoken_for} | mapped
    if (number := layer.column("number")) and number != layer.column("id") and "number" not in parts.values():
        parts[number] = "number"
    return parts if set(parts.values()) - {"city", "number"} else {}


def typed_addresses(layer: Layer) -> list[Typed]:
    """One for each row. The columns still pass through to the output."""
    columns = [(part, _texts(layer.cells_under(header))) for header, part in address_headers(layer).items()]
    found = []
    for row in range(len(layer.frame)):
        cells = [
            (part, _as_a_code(texts[row]) if part in ("number", "postcode") else texts[row])
            for part, texts in columns
            if texts[row]
        ]
        lines, numbers, postcodes, towns = (
            tuple(dict.fromkeys(text for part, text in cells if part in wanted))
            for wanted in (("address", "street"), ("number",), ("postcode",), ("city",))
        )
        # Beside a street that has its number, a column of numbers is something else, or says it again.
        has_number = bool(lines and re.search(r"^\d+\w?\b(?!\.)|\s\d+\s?\w?(,|$)", lines[0]))
        number = "" if has_number and "street" not in map(values.key, layer.frame.columns) else "".join(numbers[:1])
        number *= not (lines and lines[0].endswith(f" {number}"))
        found.append(Typed(lines, number, "".join(postcodes[:1]), towns))
    return found


def customers(layer: Layer, *others: str) -> list[tuple[str, ...]]:
    """For each row, the names and numbers that tell its customer. `others` are more headers that may hold one."""
    headers = [
        layer.column("customer"),
        *(own for name in (*_OF_A_CUSTOMER, *others) for own in layer.headers_like(name)),
    ]
    headers.sort(key=lambda header: header == layer.column("customer"))  # A number is surer than a name.
    columns = [_texts(layer.cells_under(own)) for own in dict.fromkeys(headers) if own and not layer.is_ignored(own)]
    return [tuple(filter(None, row)) for row in zip(*columns)] if columns else [()] * len(layer.frame)


def stated_exactness(layer: Layer) -> list[Any]:
    """Each row's `located`, or None. A plan's own deliveries may come back as orders, no more exact than they were."""
    headers = layer.headers_like("located")
    if len(headers) != 1 or layer.is_ignored(headers[0]):
        return [None] * len(layer.frame)
    cells = [values.key(text) or None for text in _texts(layer.frame[headers[0]].tolist())]
    if not set(cells) <= {None, *get_args(Located)}:
        return [None] * len(cells)
    layer.cells_under(headers[0])
    layer.taken.add(headers[0])
    return cells


def _as_a_code(text: str) -> str:
    """Other programs write the postcode 9494 as 9494.0, or as 9,494."""
    if re.fullmatch(r"\d{1,2}[,. ']\d{3}", text):
        return re.sub(r"\D", "", text)
    return re.sub(r"^(\d+)[.,]0$", r"\1", text)


def _texts(cells: list[Any]) -> list[str]:
    lines = (() if values.says_nothing(cell) else values.text(cell).splitlines() for cell in cells)
    return [", ".join(" ".join(line.split()).strip(" ,") for line in own if line.strip(" ,")) for own in lines]
