"""The address and the customer of each row of a sheet."""

import re
from typing import Any, NamedTuple, get_args

from geodelivery.model.geocodes import Located
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.settings.address_columns import PARTS, address_parts

_OF_A_CUSTOMER = ("customer_id", "customer_no", "customer_number", "kundennummer", "kundennr")
_NAMES = ("customer_name", "recipient", "kunde", "name")
_BARE_NUMBERS = ("number", "nr", "numero", "número")


class Typed(NamedTuple):
    """An address in the parts that its sheet has. `lines` may hold all of it."""

    lines: tuple[str, ...] = ()
    number: str = ""
    postcode: str = ""
    towns: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        """The address on one line, with no part twice."""
        lines = [*self.lines, self.number] if self.lines[1:] else [" ".join([*self.lines, self.number]).strip()]
        said = f"_{values.key(', '.join(lines).partition(',')[2])}_"
        postcode, *towns = (part * (f"_{values.key(part)}_" not in said) for part in (self.postcode, *self.towns))
        return ", ".join(filter(None, [*lines, *towns[:-1], " ".join([postcode, *towns[-1:]]).strip()]))


def address_headers(layer: Layer) -> dict[str, str]:
    """The headers that hold the address, each as one of `PARTS`. A town alone is no address."""
    free = [header for header in layer.frame.columns if isinstance(header, str) and not layer.is_ignored(header)]
    mapped = {header: name for name in PARTS if layer.source.columns.get(name) and (header := layer.column(name))}
    spoken_for = {"street" if part == "address" else part for part in PARTS if part in layer.source.columns}
    parts = {header: part for header, part in address_parts(free).items() if part not in spoken_for} | mapped
    # Beside a whole address, a mere `number` is as likely that of the order.
    if "number" not in parts.values() and any(
        parts[header] == "street" and "dres" not in header.lower() for header in parts
    ):
        bare = (header for name in _BARE_NUMBERS for header in layer.headers_like(name) if header in free)
        parts |= {header: "number" for header in bare if header != layer.column("id")}
    return parts if set(parts.values()) - {"city", "number"} else {}


def typed_addresses(layer: Layer) -> list[Typed]:
    """An address for each row. The columns still pass through to the output."""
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
        number = "".join(numbers[:1])
        is_said = any(re.search(rf"^{re.escape(number)} | {re.escape(number)}$", line) for line in lines[-1:])
        found.append(Typed(lines, "" if is_said else number, "".join(postcodes[:1]), towns))
    return found


class Customer(NamedTuple):
    """Her number, and what else a row calls her."""

    number: str = ""
    names: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.number, *self.names)))

    def may_be(self, other: "Customer") -> bool:
        """Whether two customers that share a key may be one. Namesakes have different numbers."""
        return not (self.number and other.number) or values.key(self.number) == values.key(other.number)


def customers(layer: Layer, *others: str) -> list[Customer]:
    """A customer for each row. `others` are more headers that may name her."""

    def rows_under(headers: list[Any]) -> list[tuple[str, ...]]:
        columns = [
            _texts(layer.cells_under(header))
            for header in dict.fromkeys(headers)
            if header and not layer.is_ignored(header)
        ]
        return [tuple(filter(None, row)) for row in zip(*columns)] if columns else [()] * len(layer.frame)

    numbers = rows_under([header for name in _OF_A_CUSTOMER for header in layer.headers_like(name)])
    names = rows_under(
        [layer.column("customer"), *(header for name in (*_NAMES, *others) for header in layer.headers_like(name))]
    )
    return [Customer("".join(number[:1]), row_names) for number, row_names in zip(numbers, names)]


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
    """A postcode as it was typed. Other programs write the postcode 9494 as 9494.0, or as 9,494."""
    if re.fullmatch(r"\d{1,2}[,. ']\d{3}", text):
        return re.sub(r"\D", "", text)
    return re.sub(r"^(\d+)[.,]0$", r"\1", text)


def _texts(cells: list[Any]) -> list[str]:
    lines = (() if values.says_nothing(cell) else values.text(cell).splitlines() for cell in cells)
    return [
        ", ".join(" ".join(line.split()).strip(" ,") for line in cell_lines if line.strip(" ,")) for cell_lines in lines
    ]
