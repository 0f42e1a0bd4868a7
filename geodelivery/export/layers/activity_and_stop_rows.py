"""The rows of the layers of activities and of stops: what each vehicle does, and what it then has aboard."""

import itertools
from collections import Counter
from typing import Any

import pandas as pd

from geodelivery.export.layers.typed_frames import table
from geodelivery.model.activities import Activity, Stop
from geodelivery.model.layers import schema
from geodelivery.model.plan import Flight, Plan, grouped
from geodelivery.model.problem import Problem

_VERBS = {
    "delivered": "deliver",
    "collected": "collect",
    "recovered": "recover",
    "launched": "launch",
    "unloaded": "unload",
    "failed": "fail",
}
_OF_A_STOP = ("vehicle", "seq", "place_no", "arrive_s", "depart_s", "reload", "break_start_s", "break_s")


class Timeline:
    """A plan's activities, with the load after each."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.plan = plan
        self.sorties = grouped(sorted(plan.flights, key=lambda leg: leg.seq), lambda leg: leg.sortie)
        self.outcomes = {outcome.id: outcome for outcome in plan.outcomes}
        self.routes = grouped(plan.stops, lambda stop: stop.vehicle)
        self.rides = grouped((ride for ride in plan.rides if not ride.unloaded), lambda ride: ride.vehicle)
        self.loads_kg = {
            name: self._of_truck(day, self.routes[name]) if name in self.routes else self._of_drone(day)
            for name, day in plan.activities.items()
        }

    def activities(self) -> pd.DataFrame:
        rows = []
        for name, day in self.plan.activities.items():
            stop_seqs = (stop.seq for stop in self.routes.get(name, ()) for _ in stop.activities)
            for seq, (activity, load_kg) in enumerate(zip(day, self.loads_kg[name])):
                stop_seq = next(stop_seqs, None)
                place = self.problem.names[activity.place_no]
                rows.append(vars(activity) | {"seq": seq, "place": place, "load_kg": load_kg, "stop_seq": stop_seq})
        return table(rows, schema.Activities, self.problem.settings.clock)

    def stop_rows(self) -> list[dict[str, Any]]:
        rows = []
        for name, route in self.routes.items():
            for stop, so_far in zip(route, itertools.accumulate(len(stop.activities) for stop in route)):
                counts = self._counts(stop)
                row = {column: getattr(stop, column) for column in _OF_A_STOP} | self._batteries(stop)
                row |= {"place": self.problem.names[stop.place_no], "load_kg": self.loads_kg[name][so_far - 1]}
                rows.append(
                    row | {column: counts[column] for column in _VERBS} | {"action": self._action(stop, counts)}
                )
        return rows

    def _counts(self, stop: Stop) -> Counter[str]:
        items = [self.problem.delivery_named[each.order_id or ""] for each in stop.of("hand_over")]
        return Counter(
            delivered=sum(not item.only_picks_up for item in items),
            collected=sum(item.pickup_kg > 0 for item in items) + len(stop.of("pick_up")),
            recovered=len(stop.of("recover")),
            launched=len({each.sortie for each in stop.of("prepare")}),
            unloaded=len(stop.of("unload")),
            failed=len(stop.of("attempt")),
        )

    def _batteries(self, stop: Stop) -> dict[str, float]:
        """In tandem, those of the sorties with the highest numbers that begin and end at a stop."""
        batteries = {}
        if self.problem.settings.rules.meets and (launched := stop.of("prepare")):
            batteries["battery_out"] = self._last_of(launched)[0].battery_start
        if recovered := stop.of("recover"):
            batteries["battery_in"] = self._last_of(recovered)[-1].battery_left
        return batteries

    def _last_of(self, activities: list[Activity]) -> list[Flight]:
        return self.sorties[max(activity.sortie or 0 for activity in activities)]

    def _action(self, stop: Stop, counts: Counter[str]) -> str:
        unsaid = {"drive", "park", *(["end"] if stop.vehicle in self.plan.out else [])}
        kinds = dict.fromkeys(
            each.kind for each in stop.activities if not each.needs_parking and each.kind not in unsaid
        )
        first = [kind for kind in kinds if kind in ("start", "reload")]
        counted = [f"{verb} {counts[column]}" for column, verb in _VERBS.items() if counts[column]]
        return ", ".join([*first, *counted, *(kind for kind in kinds if kind not in first)]) or "pass"

    def _of_drone(self, day: list[Activity]) -> list[Any]:
        """While it is out, the load of the leg that it flies or will fly next."""
        ahead = {each.sortie: list(self.sorties[each.sortie or 0]) for each in day}
        loads_kg: list[float | None] = []
        for activity in day:
            legs = ahead[activity.sortie]
            if activity.kind == "fly":
                loads_kg.append(legs.pop(0).payload_kg)
            else:
                loads_kg.append(legs[0].payload_kg if activity.is_at_a_door and legs else None)
        return loads_kg

    def _of_truck(self, day: list[Activity], route: list[Stop]) -> list[Any]:
        """What the trip has yet to deliver, and what it has picked up or keeps aboard."""
        off_kg, on_kg = [0.0] * len(day), [0.0] * len(day)
        for at, activity in enumerate(day):
            if activity.order_id and activity.kind != "attempt":
                item = self.problem.delivery_named[activity.order_id]
                if item.shipped_from:
                    on_kg[at] = item.weight_kg if activity.kind == "pick_up" else -item.weight_kg
                elif activity.sortie in (None, self.outcomes[item.id].sortie):  # One whose flight fails has a ride.
                    off_kg[at], on_kg[at] = item.weight_kg, item.pickup_kg
        loadings = [at for at, activity in enumerate(day) if activity.kind in ("start", "reload")]
        arrivals = [0, *itertools.accumulate(len(stop.activities) for stop in route)]
        # Where a ride begins or ends at each stop: with its reload, or else on arrival.
        marks = [
            next((at for at in loadings if first <= at < end), first) for first, end in itertools.pairwise(arrivals)
        ]
        for ride in self.rides.get(route[0].vehicle, ()):
            item, from_at = self.problem.delivery_named[ride.id], marks[ride.from_seq]
            if ride.off_seq is None or any(from_at < at <= marks[ride.off_seq] for at in loadings):
                on_kg[from_at] += item.weight_kg
            else:
                off_kg[marks[ride.off_seq]] += item.weight_kg
                on_kg[marks[ride.off_seq]] += item.pickup_kg if self.outcomes[ride.id].event == "done" else 0.0
        loads_kg: list[float] = []
        for first, end in itertools.pairwise([*loadings, len(day)]):
            ahead_kg = [*itertools.accumulate(reversed(off_kg[first + 1 : end]), initial=0.0)][::-1]
            loads_kg += map(sum, zip(ahead_kg, itertools.accumulate(on_kg[first:end])))
        return [max(0.0, load_kg) for load_kg in loads_kg]  # Shipments can leave a rounding error.
