"""What goes aboard a truck for one trip."""

from typing import Any, NamedTuple

import pandas as pd

from geodelivery.export.crews.duties import Duty

STAYS_ABOARD = "stays aboard"
_OFF_THE_TRUCK = ("hand over", "launch", "unload")


class Load(NamedTuple):
    """Each parcel with where it comes off, the first to come off first."""

    new: dict[str, str]
    aboard: dict[str, str]  # since an earlier trip


def load_at(stop: Any, duties: list[Duty], rides: list[Any]) -> Load:
    """What goes aboard at a start or a reload.

    `rides` are the truck's, of parcels that a trip carries and does not deliver.
    """
    trip = [duty for duty in duties if duty.parcel and duty.stop and duty.stop.trip == stop.trip]
    ends = {
        ride.id: (float("inf"), STAYS_ABOARD) if pd.isna(ride.off_seq) else (ride.off_seq, f"{ride.off_seq:.0f}")
        for ride in rides
        if ride.from_seq == stop.seq
    }
    shipped = {duty.parcel for duty in trip if duty.verb == "pick up"}
    for duty in sorted(trip, key=lambda duty: (duty.stop.seq, duty.time_s)):
        if duty.verb in _OFF_THE_TRUCK and duty.parcel not in shipped:
            ends.pop(duty.parcel, None)
            ends[duty.parcel] = (duty.stop.seq, f"{duty.stop.seq}" + ("" if duty.verb == "hand over" else ", by drone"))
    earlier = (ride for ride in rides if ride.from_seq < stop.seq)
    brought = {ride.id for ride in earlier if pd.isna(ride.off_seq) or ride.off_seq == stop.seq}
    load = Load({}, {})
    for name, (_, where) in sorted(ends.items(), key=lambda each: each[1][0]):
        (load.aboard if name in brought else load.new)[name] = where
    return load
