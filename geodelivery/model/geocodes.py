"""The position that was found for an address, and how exact it is."""

from typing import Literal, NamedTuple

Located = Literal["given", "house", "street", "postcode"]
UNKNOWN = "unknown"
"""In place of those, for an order whose address is not found. It stands at the first site, and nothing serves it."""
EXACT = ("given", "house")
"""A drone flies only to these."""


class Position(NamedTuple):
    """Where an address was found. `label` is the address as the `source` has it."""

    lon: float
    lat: float
    located: Located
    label: str
    source: str


class Match(NamedTuple):
    """A `position`, or else any `candidates`, and the `doubt` that there is. `near` is the middle of its town."""

    position: Position | None
    doubt: str = ""
    candidates: tuple[Position, ...] = ()
    near: tuple[float, float] | None = None


class Lookup(NamedTuple):
    """What became of the address of an order or a site, which has this `id`."""

    id: str
    is_an_order: bool
    address: str
    customer: str
    match: Match

    @property
    def reason(self) -> str:
        """Why it has no position."""
        subject = f"The address '{self.address}'" if self.address else "Its address"
        labels = "; ".join(dict.fromkeys(candidate.label for candidate in self.match.candidates))
        if not labels:
            return f"{subject} is not found: {self.match.doubt}."
        return f"{subject} is in doubt: {self.match.doubt}. It may be: {labels}."
