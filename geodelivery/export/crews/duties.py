"""Each crew's day, as the things that it does in order."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import pandas as pd

from geodelivery.export.layers import replanned
from geodelivery.geo.transforms import WGS84, to_crs
from geodelivery.model.layers import schema
from geodelivery.model.plan import grouped

_SLACK_S = 0.01

Verb = Literal["stop", "hand over", "collect", "failed", "break", "launch", "take in", "unload"]


class Crew(NamedTuple):
    kind: Literal["driver", "site"]
    name: str


@dataclass(frozen=True)
class Duty:
    """One thing that a crew does.

    `stop` is the row of the stop at which a driver does it, and `leg` that of its sortie's first or last leg.
    """

    time_s: float
    verb: Verb
    place: str
    place_no: int
    parcel: str | None = None
    stop: Any = None
    leg: Any = None


def duties_of(layers: Mapping[str, Any]) -> dict[Crew, list[Duty]]:
    """Each crew's duties, in order of time.

    Within one second, the order is: the stop's own work, recoveries by landing, launches by take-off, a break.
    """
    stops = layers["stops"].sort_values("seq", kind="stable")
    deliveries = layers["deliveries"]
    if not schema.FLEET.is_in(layers):
        stops = stops.assign(reload=False, break_start_s=math.nan, break_s=0.0, load_kg=None)
        deliveries = deliveries.assign(pickup_kg=0.0, stop_seq=None)
    stops = stops.assign(trip=stops.groupby("vehicle")["reload"].cumsum() + 1)
    by_truck = grouped(stops.itertuples(), lambda stop: stop.vehicle)
    days = _Days({truck: by_truck[truck] for truck in layers["stops"]["vehicle"].unique()})
    is_handed = (deliveries["served_by"] == "truck") & ~replanned.is_reported(layers)
    handed = deliveries[is_handed].sort_values(["delivered_s", "stop_seq"], kind="stable")
    orders = grouped(
        handed[["id", "vehicle", "delivered_s", "place_no", "stop_seq", "weight_kg", "pickup_kg"]].itertuples(),
        lambda order: order.vehicle,
    )
    for truck in days.stops:
        days.add_stops(truck, orders.get(truck, []))
    attempts = replanned.attempts(layers)
    for attempt in attempts[attempts["tried_by"] == "truck"].itertuples():
        days.add(
            attempt.vehicle, Duty(attempt.tried_s, "failed", attempt.id, attempt.place_no, attempt.id), attempt.stop_seq
        )
    days.add_sorties(layers["flights"], _aboard(deliveries, attempts))
    return {crew: sorted(duties, key=_turn) for crew, duties in days.duties.items()}


def _turn(duty: Duty) -> tuple[int, bool]:
    return round(duty.time_s), duty.verb == "break"


def _aboard(deliveries: Any, attempts: Any) -> dict[int, list[tuple[str, Any]]]:
    """By sortie, its parcels in the order of their addresses, each with the stop at which it leaves its truck."""
    aboard = defaultdict(list)
    parts = (
        (deliveries, "sortie", "delivered_s"),
        (attempts, "sortie", "tried_s"),
        (deliveries, "transfer_sortie", "ordered_s"),
    )
    for rows, column, time in parts:
        for sortie, *parcel in rows[rows[column].notna()][[column, time, "id", "stop_seq"]].to_numpy().tolist():
            aboard[int(sortie)].append(parcel)
    return {
        sortie: [(name, seq) for _, name, seq in sorted(parcels, key=lambda each: each[0])]
        for sortie, parcels in aboard.items()
    }


class _Days:
    def __init__(self, stops: dict[str, list[Any]]) -> None:
        self.stops = stops
        self.duties: dict[Crew, list[Duty]] = defaultdict(list)

    def add(self, truck: str, duty: Duty, seq: Any = None) -> None:
        self.duties[Crew("driver", truck)].append(replace(duty, stop=self._stop_of(truck, duty, seq)))

    def _stop_of(self, truck: str, duty: Duty, seq: Any) -> Any:
        """The one that is named, or else the last that was reached at its place. An edited plan may have neither."""
        there = [stop for stop in self.stops.get(truck, []) if stop.place_no == duty.place_no]
        named = [stop for stop in there if pd.notna(seq) and stop.seq == seq]
        reached = [stop for stop in there if stop.arrive_s <= duty.time_s + _SLACK_S]
        return next(iter(named or reached[::-1]), None)

    def add_stops(self, truck: str, orders: list[Any]) -> None:
        """Each stop, and then what is done there."""
        duties, waiting = self.duties[Crew("driver", truck)], deque(orders)
        for stop in self.stops[truck]:
            duties.append(Duty(stop.arrive_s, "stop", stop.place, stop.place_no, stop=stop))
            while waiting and not stop.reload and _is_at(waiting[0], stop):
                duties += _hand_over(waiting.popleft(), stop)
            if stop.break_s:
                duties.append(Duty(stop.break_start_s, "break", stop.place, stop.place_no, stop=stop))
        for order in waiting:  # Of a plan that was edited and not timed again.
            duties += _hand_over(order, None)

    def add_sorties(self, flights: Any, aboard: dict[int, list[tuple[str, Any]]]) -> None:
        legs = pd.DataFrame(flights).drop(columns="geometry").sort_values(["sortie", "seq"]).itertuples()
        sorties = grouped(legs, lambda leg: leg.sortie).values()
        self._add_recoveries([legs[-1] for legs in sorties])
        for first in sorted((legs[0] for legs in sorties), key=lambda leg: leg.start_s):
            for parcel, seq in aboard.get(first.sortie, [(None, None)]):
                launch = Duty(first.start_s, "launch", first.from_id, first.from_no, parcel, leg=first)
                if pd.notna(first.carrier):
                    self.add(first.carrier, launch, seq)
                    continue
                self.duties[Crew("site", first.from_id)].append(launch)
                if pd.notna(first.supplier) and (stop := self._stop_of(first.supplier, launch, seq)):
                    unload = Duty(_unloaded_s(stop), "unload", first.from_id, first.from_no, parcel, stop)
                    self.duties[Crew("driver", first.supplier)].append(unload)

    def _add_recoveries(self, last_legs: list[Any]) -> None:
        """A drone that lands before its truck is there is taken in at the next stop that recovers one."""
        left = {(stop.vehicle, stop.seq): stop.recovered for route in self.stops.values() for stop in route}
        for last in sorted(last_legs, key=lambda leg: leg.end_s):
            time_s = last.fetched_s if getattr(last, "landed", False) else last.end_s
            duty = Duty(time_s, "take in", last.to_id, last.to_no, leg=last)
            if pd.isna(last.carrier):
                self.duties[Crew("site", last.to_id)].append(duty)
            elif pd.notna(time_s):
                there = (stop for stop in self.stops.get(last.carrier, []) if stop.place_no == last.to_no)
                stop = next(
                    (stop for stop in there if left[stop.vehicle, stop.seq] and stop.depart_s >= time_s - _SLACK_S),
                    None,
                )
                if stop:
                    left[stop.vehicle, stop.seq] -= 1
                    duty = replace(duty, time_s=max(time_s, stop.arrive_s))
                self.add(last.carrier, duty, stop and stop.seq)


def _is_at(order: Any, stop: Any) -> bool:
    is_later = pd.notna(order.stop_seq) and order.stop_seq > stop.seq and order.delivered_s >= stop.depart_s - _SLACK_S
    return order.place_no == stop.place_no and order.delivered_s <= stop.depart_s + _SLACK_S and not is_later


def _hand_over(order: Any, stop: Any) -> list[Duty]:
    verbs: list[Verb] = ["hand over"] if order.weight_kg or not order.pickup_kg else []
    verbs += ["collect"] if order.pickup_kg else []
    return [Duty(order.delivered_s, verb, order.id, order.place_no, order.id, stop) for verb in verbs]


def _unloaded_s(stop: Any) -> float:
    """When a truck has unloaded for a site's drones. The unloading ends the truck's stop, unless a break follows it."""
    rests_last = stop.break_s and stop.break_start_s + stop.break_s >= stop.depart_s - _SLACK_S
    return float(stop.break_start_s if rests_last else stop.depart_s)


def positions(layers: Mapping[str, Any]) -> dict[int, tuple[float, float]]:
    """Each place's latitude and longitude."""
    found: dict[int, tuple[float, float]] = {}
    for name in ("stops", "deliveries", "sites"):
        points = to_crs(layers[name].geometry, WGS84)
        found |= dict(zip(layers[name]["place_no"], zip(points.y.round(6), points.x.round(6))))
    return found


def pack_of(leg: Any) -> str | None:
    """The one to fit before a launch, and to put on charge after a recovery."""
    pack = getattr(leg, "battery", None)
    return pack if isinstance(pack, str) else None
