"""What sets the modes apart, for the code that serves them all."""

from typing import NamedTuple


class Rules(NamedTuple):
    flies: bool = True
    batches: bool = False
    """The round trips of one stop are a batch, whose parcels one person prepares."""
    meets: bool = False
    """A carried drone may meet its truck at a later stop, where it hovers until it is caught."""
    one_parcel: bool = False
    """Every sortie is a round trip with one parcel."""
    slots: bool = False
    """The day is cut into slots, and a drone charges by sitting one out."""
    from_sites: bool = False
    """Drones start at sites only, never at deliveries."""
    drives: bool = True
    """There are trucks, and so roads."""
    truck_drones: int | None = None
    depot_drones: int | None = None
    """Drones on each truck and at each depot unless the user says, or None for no limit."""


RULES = {
    "truck": Rules(flies=False, batches=True, one_parcel=True),
    "hubs": Rules(batches=True, one_parcel=True),
    "tandem": Rules(meets=True, truck_drones=1, depot_drones=0),
    "mothership": Rules(one_parcel=True, slots=True, from_sites=True, truck_drones=4, depot_drones=0),
    "dispatch": Rules(from_sites=True, drives=False, depot_drones=2),
}
