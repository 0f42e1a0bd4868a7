"""Where a driver hands in what was picked up."""

from collections.abc import Iterable
from typing import Any

from geodelivery.export.crews.duties import Duty


def hand_in_stops(
    stops: list[Any], duties: list[Duty], reported: Iterable[Any], ends_at_a_site: bool
) -> dict[str, Any]:
    """By order, the stop that ends the trip on which it is collected, or None if the pickup stays aboard.

    `reported` are the truck's rides of pickups that were reported as done, and so have no duty.
    """
    collected = {ride.id: ride.off_seq for ride in reported}
    collected |= {duty.parcel: duty.stop.seq for duty in duties if duty.verb == "collect" and duty.stop}
    ends = [stop for stop in stops if stop.reload]
    # A truck that is out of service has no `end`.
    if ends_at_a_site and stops and stops[-1].action.endswith("end"):
        ends.append(stops[-1])
    return {
        order: next((end for end in ends if end.seq > seq or (end.seq == seq and not end.reload)), None)
        for order, seq in collected.items()
    }
