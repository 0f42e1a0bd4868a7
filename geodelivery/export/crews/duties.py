"""Each crew's day, as the things that it does in order."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import pandas as pd

from geodelivery.geo.transforms import WGS84, to_crs
from geodelivery.model.layers import schema
from geodelivery.model.plan import grouped

_UNSAID = ("park", "swap", "reload", "fly", "end")
"""The kinds of activity that are no duty of their own. A stop's heading or a launch says them."""
_IN_ONE_SECOND = {"stop": 0, "take in": 2, "launch": 3, "break": 4}


class Crew(NamedTuple):
    kind: Literal["driver", "site"]
    name: str


@dataclass(frozen=True)
class Duty:
    """One thing that a crew does: a stop, pick up, hand over, collect, failed, launch, take in or unload.

    Any other `verb` is a kind of activity, such as a break, which lasts `until_s`. `stop` is the row of the stop at
    which a driver does it, and `leg` that of its sortie's first or last leg.
    """

    time_s: float
    verb: str
    place: str
    place_no: int
    parcel: str | None = None
    stop: Any = None
    leg: Any = None
    until_s: float | None = None


def duties_of(layers: Mapping[str, Any]) -> dict[Crew, list[Duty]]:
    """Each crew's duties, in order of time.

    Within one second, the order is: the stop's own work, recoveries, launches, a break.
    """
    days = _Days(layers)
    activities = pd.DataFrame(layers["activities"])
    for activity in activities[activities["stop_seq"].notna()].sort_values("seq", kind="stable").itertuples():
        days.add_of_truck(activity)
    days.add_sorties(activities[activities["stop_seq"].isna()])
    return {crew: sorted(duties, key=_turn) for crew, duties in days.duties.items()}


def _turn(duty: Duty) -> tuple[int, int, int, float]:
    rank = _IN_ONE_SECOND.get(duty.verb, 1)
    return duty.stop.seq if duty.stop else 0, round(duty.time_s), rank, duty.time_s if duty.leg else 0.0


class _Days:
    def __init__(self, layers: Mapping[str, Any]) -> None:
        stops, deliveries = layers["stops"].sort_values("seq", kind="stable"), layers["deliveries"]
        if not schema.FLEET.is_in(layers):
            stops = stops.assign(reload=False, load_kg=None)
            deliveries = deliveries.assign(pickup_kg=0.0)
        stops = stops.assign(trip=stops.groupby("vehicle")["reload"].cumsum() + 1)
        self.stops = {(stop.vehicle, stop.seq): stop for stop in stops.itertuples()}
        self.orders = {order.id: order for order in deliveries[["id", "weight_kg", "pickup_kg"]].itertuples()}
        legs = pd.DataFrame(layers["flights"]).drop(columns="geometry").sort_values(["sortie", "seq"]).itertuples()
        self.sorties = grouped(legs, lambda leg: leg.sortie)
        self.launched_at: dict[int, Any] = {}  # by sortie, the stop of its truck
        self.duties: dict[Crew, list[Duty]] = {Crew("driver", name): [] for name in layers["stops"]["vehicle"]}

    def add_of_truck(self, activity: Any) -> None:
        stop, name = self.stops[activity.vehicle, activity.stop_seq], activity.order_id
        duties = self.duties[Crew("driver", activity.vehicle)]
        here = Duty(activity.end_s, activity.kind, stop.place, stop.place_no, stop=stop)
        if activity.kind in ("start", "drive"):
            duties.append(replace(here, verb="stop"))
        elif activity.kind in ("hand_over", "attempt"):
            verbs = ["failed"] if activity.kind == "attempt" else _at_the_door(self.orders[name])
            duties += [replace(here, verb=verb, place=name, parcel=name) for verb in verbs]
        elif activity.kind == "pick_up":
            duties.append(replace(here, verb="pick up", parcel=name))
        elif activity.kind == "unload":
            duties.append(replace(here, parcel=name))
        elif activity.kind == "prepare":
            self.launched_at[activity.sortie] = stop
            duties.append(self._launch(activity.sortie, name, stop))
        elif activity.kind == "recover":
            duties.append(self._recovery(activity, stop))
        elif activity.kind not in _UNSAID:
            duties.append(replace(here, time_s=activity.start_s, until_s=activity.end_s))

    def add_sorties(self, of_drones: pd.DataFrame) -> None:
        """Add the work that is listed under drones, for their sites, or for the drivers who wait for them."""
        prepared = grouped(of_drones[of_drones["kind"] == "prepare"].itertuples(), lambda activity: activity.sortie)
        for number, (first, *_) in self.sorties.items():
            if pd.isna(first.carrier):
                names = [activity.order_id for activity in prepared.get(number, ())] or [None]
                self.duties.setdefault(Crew("site", first.from_id), []).extend(
                    self._launch(number, name) for name in names
                )
        for activity in of_drones[of_drones["kind"] == "recover"].itertuples():
            duty = self._recovery(activity, self.launched_at.get(activity.sortie))
            crew = Crew("driver", duty.stop.vehicle) if duty.stop else Crew("site", duty.place)
            self.duties.setdefault(crew, []).append(duty)

    def _launch(self, sortie: int, parcel: str | None, stop: Any = None) -> Duty:
        first = self.sorties[sortie][0]
        return Duty(first.start_s, "launch", first.from_id, first.from_no, parcel, stop, first)

    def _recovery(self, activity: Any, stop: Any) -> Duty:
        last = self.sorties[activity.sortie][-1]
        return Duty(activity.start_s, "take in", last.to_id, last.to_no, None, stop, last)


def _at_the_door(order: Any) -> list[str]:
    verbs = ["hand over"] if order.weight_kg or not order.pickup_kg else []
    return [*verbs, "collect"] if order.pickup_kg else verbs


def positions(layers: Mapping[str, Any]) -> dict[int, tuple[float, float]]:
    """Each place's latitude and longitude."""
    found: dict[int, tuple[float, float]] = {}
    for name in ("stops", "deliveries", "sites"):
        points = to_crs(layers[name].geometry, WGS84)
        found |= dict(zip(layers[name]["place_no"], zip(points.y.round(6), points.x.round(6))))
    return found


def pack_of(leg: Any) -> str | None:
    """The pack to fit before a launch, and to put on charge after a recovery."""
    pack = getattr(leg, "battery", None)
    return pack if isinstance(pack, str) else None
