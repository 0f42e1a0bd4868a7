"""What sets the modes apart, for the code that serves them all."""

from typing import NamedTuple


class Rules(NamedTuple):
    flies: bool = True
    together: bool = False
    """A place's parcels are all prepared first, and its drones take off together. A truck acts once at a place."""
    meets: bool = False
    """A carried drone may meet its truck at a later stop, where it hovers until it is caught."""
    one_parcel: bool = False
    """Every sortie is a round trip with one parcel."""


RULES = {
    "truck": Rules(flies=False, together=True, one_parcel=True),
    "hubs": Rules(together=True, one_parcel=True),
    "tandem": Rules(meets=True),
}
