"""The drones of the dispatch mode, and the legs between its places."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from pydantic import TypeAdapter

from geodelivery.settings.drone import Drone
from geodelivery.settings.section_base_class import SAVED


@dataclass(frozen=True)
class Aircraft:
    """One drone. A `reserved` one only moves parcels between warehouses."""

    id: str
    home: int
    drone_type: str
    reserved: bool = False


@dataclass(frozen=True)
class Fleet:
    types: dict[str, Drone]
    aircraft: tuple[Aircraft, ...]


class Airways(Protocol):
    """Legs that are found as they are asked for, since a day's orders are too many for matrices."""

    rank: np.ndarray
    """Each leg is found from its end of higher rank, so asking from that end finds many at once."""

    windbound: dict[str, str]
    """Why the wind keeps some types of drone on the ground."""

    def legs(self, origin: int, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Metres by target and direction (there, back), and seconds without a load by type of drone and those."""


def fleet_text(fleet: Fleet | None) -> str | None:
    """A fleet as it is stored in a plan's summary."""
    return None if fleet is None else TypeAdapter(Fleet).dump_json(fleet).decode()


def stored_fleet(text: object) -> Fleet | None:
    return TypeAdapter(Fleet).validate_json(text, context=SAVED) if isinstance(text, str) and text else None
