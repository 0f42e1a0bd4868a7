"""Who gets each order, and at what address, as far as the order sheet says."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from geodelivery.export.layers.plan_layers import own_columns
from geodelivery.export.text.escaping import cell_text
from geodelivery.settings.address_columns import OF_THE_DESTINATION, address_parts, header_words

_NAMES = (
    r"(recipient|consignee|receiver|empfanger)( ?name)?",
    rf"{OF_THE_DESTINATION} name",
    r"(customer|client|kunde)( ?name)?",
    r"company( ?name)?|firma",
    r"(contact ?|full )?name",
)
"""The likeliest first."""


class Recipient(NamedTuple):
    """Who gets an order, and where. Either part is empty where the sheet does not have it."""

    name: str
    address: str


def recipients(layers: Mapping[str, Any]) -> dict[str, Recipient]:
    """The recipients by the order's id.

    Without a `customer`, the name comes from a column of the user's that is headed like one.
    """
    deliveries, users_columns = layers["deliveries"], own_columns(layers, "deliveries")
    likely = [name for pattern in _NAMES for name in users_columns if re.fullmatch(pattern, header_words(name))]
    names = pd.concat([deliveries["customer"], users_columns[likely]], axis=1)
    rows = zip(deliveries["id"], _texts(names), _texts(users_columns[address_columns(users_columns)]))
    return {order: Recipient(next(iter(name), ""), _joined(address)) for order, name, address in rows}


def address_columns(users_columns: pd.DataFrame) -> list[str]:
    """Those of the user's columns that together are the postal address to deliver to. A town alone is none."""
    parts = address_parts(users_columns)
    return list(parts) if "street" in parts.values() else []


def _joined(lines: list[str]) -> str:
    """An address on one line, with no part twice. Some sheets have the whole street beside its parts."""
    return ", ".join(dict.fromkeys(part for line in lines for part in line.split(", ")))


def _texts(table: pd.DataFrame) -> list[list[str]]:
    """For each row, its cells that are not blank, each on one line."""
    rows = ([cell_text(cell).splitlines() for cell in row] for row in table.astype(object).to_numpy())
    return [[line.strip(" ,") for cell in row for line in cell if line.strip(" ,")] for row in rows]
