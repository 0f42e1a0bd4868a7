"""A trip runs from one loading to the next. Its orders are there when it is loaded, and always fit the truck."""

from collections.abc import Iterator
from typing import NamedTuple

from geodelivery.check.trucks.day_from_plan import Day, Visit
from geodelivery.check.violation import SLACK_KG, SLACK_S, Violation
from geodelivery.model.problem import Delivery, Problem

Trip = list[Visit]


class Load(NamedTuple):
    kg: float
    m3: float

    def after(self, item: Delivery) -> "Load":
        off_kg, off_m3 = item.delivered
        on_kg, on_m3 = item.picked_up
        return Load(self.kg - off_kg + on_kg, self.m3 - off_m3 + on_m3)


class _Step(NamedTuple):
    visit: Visit
    at: int  # among its activities
    item: Delivery | None
    load: Load


def check_trips(problem: Problem, day: Day) -> Iterator[Violation]:
    for visit in day.visits:
        if visit.stop.reload:
            yield from _check_reload(problem, day, visit)
    for trip in _trips(day):
        yield from _check_release(problem, day, trip)
        yield from _check_capacity(day, trip)


def loads_after(day: Day) -> list[Load]:
    """What is aboard after each activity. At the end, that is the last trip's pickups."""
    changes = {(step.visit, step.at): step.load for trip in _trips(day) for step in _loads(trip)}
    loads: list[Load] = []
    for visit in day.visits:
        for at in range(len(visit.stop.activities)):
            loads.append(changes.get((visit, at)) or loads[-1])
    return loads


def _trips(day: Day) -> list[Trip]:
    trips: list[Trip] = []
    for visit in day.visits:
        if visit.stop.reload or not trips:
            trips.append([])
        trips[-1].append(visit)
    return trips


def _loads(trip: Trip) -> Iterator[_Step]:
    """The load as the trip begins, and after each of its orders."""
    brought = [item.delivered for visit in trip for item in (*visit.items, *visit.riding)]
    load = Load(sum(kg for kg, _ in brought), sum(m3 for _, m3 in brought))
    yield _Step(trip[0], trip[0].loaded_at, None, load)
    for visit in trip:
        for at in sorted(visit.cargo.keys() | visit.shipped.keys()):
            for item in visit.cargo.get(at, ()):
                load = load.after(item)
                yield _Step(visit, at, item, load)
            if shipment := visit.shipped.get(at):
                sign = 1 if visit.stop.activities[at].kind == "pick_up" else -1
                load = Load(load.kg + sign * shipment.weight_kg, load.m3 + sign * shipment.volume_m3)
                yield _Step(visit, at, shipment, load)


def _is_new_pickup(day: Day, step: _Step) -> bool:
    activity = step.visit.stop.activities[step.at]
    return bool(step.item and step.item.pickup_kg) and activity.is_at_a_door and activity.start_s >= day.replanned_s


def _check_capacity(day: Day, trip: Trip) -> Iterator[Violation]:
    loads = list(_loads(trip))
    if trip[0].stop.depart_s < day.replanned_s:  # Parcels that came back may have left it too full.
        loads = [step for step in loads if _is_new_pickup(day, step)]
    if not loads:
        return
    for unit, capacity in (("kg", day.truck.type.capacity_kg), ("m3", day.truck.type.capacity_m3)):
        amounts = [getattr(step.load, unit) for step in loads]
        most = max(amounts)
        if capacity and most > capacity + SLACK_KG:
            visit, _, item, _ = loads[amounts.index(most)]
            what = f"loads {most:.2f} {unit} at stop {visit.stop.seq}"
            if item:
                what = f"holds {most:.2f} {unit} after the pickup {'of' if item.shipped_from else 'at'} '{item.id}'"
            yield Violation("capacity", f"{day.name} {what}, over its capacity of {capacity:g} {unit}.")


def _check_reload(problem: Problem, day: Day, visit: Visit) -> Iterator[Violation]:
    stop = visit.stop
    truck = day.truck
    reloads = f"{day.name} reloads at stop {stop.seq}"
    if not truck.type.reloads:
        yield Violation("route", f"{reloads}, and truck.reloads is off.")
    if stop.place_no != truck.depot:
        yield Violation("route", f"{reloads}, which is not at its depot '{problem.names[truck.depot]}'.")
    if visit is day.visits[0] or (visit is day.visits[-1] and not day.is_out):
        yield Violation("route", f"{reloads}, which is its start or its end. A reload is a stop of its own.")
    if (reload_s := stop.of("reload")[0].duration_s) < truck.type.reload_s - SLACK_S:
        yield Violation("timing", f"{reloads} in {reload_s:.1f} s, and reload_s is {truck.type.reload_s:g}.")


def _check_release(problem: Problem, day: Day, trip: Trip) -> Iterator[Violation]:
    words = problem.settings.clock.words
    loaded = [item for visit in trip for item in (*visit.items, *visit.riding)]
    if day.replanned_s:  # A truck on the road may have been told of a pickup.
        loaded = [item for item in loaded if not problem.delivery_named[item.id].only_picks_up]
        for hand_over in (hand_over for visit in trip for hand_over in visit.stop.of("hand_over")):
            item = problem.delivery_named.get(hand_over.order_id or "")
            if item and item.only_picks_up and hand_over.start_s < item.ordered_s - SLACK_S:
                yield Violation("release", f"{day.name} collects '{item.id}' before {words(item.ordered_s)}.")
    last = max(loaded, key=lambda item: item.ordered_s, default=None)
    stop = trip[0].stop
    what = "leaves"
    latest_s = stop.depart_s
    if stop.reload:
        what = f"begins to load at stop {stop.seq}"
        latest_s = stop.of("reload")[0].start_s
    if last and latest_s < last.ordered_s - SLACK_S:
        ordered = f"'{last.id}' is ordered at {words(last.ordered_s)}"
        yield Violation("release", f"{day.name} {what} at {words(latest_s)}, but {ordered}.")
