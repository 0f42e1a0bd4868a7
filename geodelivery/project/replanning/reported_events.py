"""When the plan is made again, and the events until then, held against the plan and the fleet."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from geodelivery.errors import InputError, some, suggest
from geodelivery.model.plan import Event, grouped
from geodelivery.model.problem import Problem
from geodelivery.project.inputs import Inputs
from geodelivery.project.replanning.last_plan import Last
from geodelivery.read.fleet.events import COLUMNS, read_events
from geodelivery.read.input_source import Source, sources
from geodelivery.read.places.time_windows import seconds_from_start
from geodelivery.settings.size_limits import DAY_S, MAX_HORIZON_S

_SOON_S = 900.0


def cut_s(at: Any, last: Last) -> float:
    clock = last.problem.settings.clock
    try:
        at_s = seconds_from_start(at, clock)
    except ValueError as error:
        raise InputError(f"The time to plan again from is '{at}': {error}.") from None
    given = f"The time to plan again from, {clock.words(at_s)},"
    if at_s < 0:
        raise InputError(
            f"{given} is before the start, {clock.words(0)}. Give a later one, with its date if it is on another day."
        )
    if last.plan.is_on_record(at_s):
        made = clock.words(last.plan.replanned_s or 0.0)
        raise InputError(f"{given} is before {made}, when this plan was made. Give a later one, or the earlier plan.")
    if at_s > MAX_HORIZON_S:
        raise InputError(f"{given} is more than {MAX_HORIZON_S // DAY_S} days after the start. Check its date.")
    return at_s


def events_source(events: Any, inputs: Inputs) -> Source | None:
    """The source of the events, from a path, a table, or a list of rows.

    Unlike the project's data, a path starts from the working folder.
    """
    if isinstance(events, list | tuple):
        rows = [row if isinstance(row, dict) else dict(zip(COLUMNS, row)) for row in events]
        events = pd.DataFrame(rows, range(1, len(rows) + 1), dtype=object) if rows else None
    found = sources(events, "events", inputs.folder.cwd(), inputs.origin)
    if len(found) > 1:
        raise InputError(f"{events} means {len(found)} files of events. Give one.")
    return next(iter(found), None)


def events_of(source: Source | None, at_s: float, problem: Problem, last: Last, notes: list[str]) -> list[Event]:
    if source is None:
        return []
    ids = _Ids(problem, last)
    events = [replace(event, id=ids.whole(event)) for event in read_events(source, at_s, ids.fault, notes)]
    notes += [f"{source.label}: {note}" for note in _oddities(events, last)]
    earlier = {(event.id, event.event, event.value) for event in last.plan.events}
    events = [
        event
        for event in events
        if event.event in ("late", "failed") or (event.id, event.event, event.value) not in earlier
    ]
    if again := [f"'{event.id}' {event.event}" for event in events if (event.id, event.event, event.value) in earlier]:
        notes.append(
            f"{source.label}: {some(again)} was reported for an earlier plan too, and counts again. "
            "List only what has happened since the last plan."
        )
    return events


def _oddities(events: list[Event], last: Last) -> Iterator[str]:
    """Events that count, though perhaps not as they were meant."""
    words = last.problem.settings.clock.words
    due_s = {outcome.id: outcome.delivered_s for outcome in last.plan.outcomes}
    ends_s = {stop.vehicle: stop.depart_s for stop in sorted(last.plan.stops, key=lambda stop: stop.seq)}
    named = {
        (event.id, event.event) for event in (*events, *(each for each in last.plan.events if each.event == "out"))
    }
    for event in events:
        if event.event == "failed" and (event.id, "done") in named:
            yield f"'{event.id}' has failed and is done. It counts as delivered after a failed attempt."
        elif event.event == "failed" and (time_s := due_s.get(event.id)) and time_s > event.at_s + _SOON_S:
            yield (
                f"'{event.id}' has failed, but was not due before {words(time_s)}. It is planned anew, with no attempt."
            )
        elif event.event == "late" and ((event.id, "out") in named or ends_s.get(event.id, event.at_s) < event.at_s):
            yield f"{event.id} is late, but its day is over. It only gets no new work for that long."


class _Ids:
    def __init__(self, problem: Problem, last: Last) -> None:
        self.problem = problem
        self.done = {outcome.id for outcome in last.plan.outcomes if outcome.event == "done"}
        self.vehicles = [truck.id for truck in problem.trucks] if problem.settings.rules.drives else []
        self.vehicles += dict.fromkeys(leg.vehicle for leg in last.plan.flights)
        self.bases: dict[str, int | None] = {}  # how many drones each has
        if problem.own_fleet:
            self.vehicles += [aircraft.id for aircraft in problem.own_fleet.aircraft]
        elif problem.settings.rules.flies:
            self.bases = {site.id: problem.drones_at(site) for site in problem.sites if site.kind != "hub"}
            self.bases |= {truck.id: problem.drones_on(truck) for truck in problem.trucks}
        self.vehicles = list(dict.fromkeys(self.vehicles))
        self.by_own_id = grouped(self.vehicles, lambda name: name.rpartition("/")[2])

    def whole(self, event: Event) -> str:
        """The full id that an event is about.

        A drone of data.fleet may be named without its warehouse, if no other has that name.
        """
        return self._whole(event.id) if event.event in ("out", "late") else event.id

    def _whole(self, name: str) -> str:
        meant = self.by_own_id.get(name, [])
        return meant[0] if len(meant) == 1 and name not in self.vehicles and self.problem.own_fleet else name

    def fault(self, event: str, name: str) -> str | None:
        orders = self.problem.delivery_named
        if event in ("out", "late"):
            if self._is_vehicle(self._whole(name)):
                return None
            hint = "It is a delivery, which is failed or done." if name in orders else suggest(name, self.vehicles)
            return f"'{name}' is no truck or drone of this plan. {hint}"
        if name not in orders:
            hint = "It is a vehicle, which is out or late." if self._is_vehicle(name) else suggest(name, orders)
            return f"'{name}' is no delivery of this plan. {hint}"
        return f"'{name}' was reported as done before." if event == "failed" and name in self.done else None

    def _is_vehicle(self, name: str) -> bool:
        """Whether an id is a truck's or a drone's. A drone that has not flown yet has its number too."""
        found = re.fullmatch(r"(.+)/drone-([1-9]\d*)", name, re.DOTALL)
        if name in self.vehicles or found is None or found[1] not in self.bases:
            return name in self.vehicles
        owned = self.bases[found[1]]
        return owned is None or int(found[2]) <= owned
