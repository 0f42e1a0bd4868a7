"""Columns that only repeat what other columns say. People read these, so they must not say anything else."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from geodelivery.check.drones.flight_legs import is_caught, parcels_by_sortie
from geodelivery.check.layers.compare_column import agrees, unless
from geodelivery.check.layers.integrity import features
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.parcel_custody import stranded_pickups
from geodelivery.check.violation import Violation
from geodelivery.model.layers import schema
from geodelivery.model.plan import Drive, Plan
from geodelivery.model.problem import ALWAYS, Problem, Window
from geodelivery.settings.clock import Clock

_CLOCKS = {
    "deliveries": ("delivered", "earliest", "latest", "ordered"),
    "stops": ("arrive", "depart"),
    "drives": ("start", "end"),
    "flights": ("start", "end"),
}
_REPLANNED_CLOCKS = {
    "summary": ("replanned",),
    "flights": ("fetched",),
    "attempts": ("tried",),
    "events": ("at", "until"),
    "changes": ("was", "now"),
}


def check_labels(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    clock, names = problem.settings.clock, problem.names
    for name, stems in _CLOCKS.items():
        for stem in stems:
            yield from _check_clock(layers, name, stem, clock)
    for stem in ("start", "end") if schema.ACTIVITIES.is_in(layers) else ():
        yield from _check_clock(layers, "activities", stem, clock)
    if problem.own_fleet or (schema.SKY.is_in(layers) and problem.settings.rules.flies):
        yield from _check_clock(layers, "conflicts", "at", clock)
    for stem in ("start", "end") if schema.SKY.is_in(layers) else ():
        yield from _check_clock(layers, "no_fly", stem, clock)
    if schema.FLEET.is_in(layers):
        yield from _check_clock(layers, "stops", "break_start", clock)
        yield from _check_windows(layers, problem)
    if schema.SHIPMENTS.is_in(layers):
        yield from _check_shipments(layers, problem, plan)
    for name, stems in _REPLANNED_CLOCKS.items() if plan.replanned_s is not None else ():
        for stem in stems:
            yield from _check_clock(layers, name, stem, clock)
    used = {stop.place_no for stop in plan.stops} | {flight.from_no for flight in plan.flights}
    yield from agrees(layers, "sites", "used", [site.place in used for site in problem.sites])
    yield from agrees(layers, "drives", "from_id", [names[drive.from_no] for drive in plan.drives])
    yield from agrees(layers, "drives", "to_id", [names[drive.to_no] for drive in plan.drives])
    yield from agrees(layers, "drives", "road_s", [_free_s(problem, plan, drive) for drive in plan.drives])
    yield from _check_deliveries(layers, problem, plan)
    yield from _check_flights(layers, problem, plan)


def _free_s(problem: Problem, plan: Plan, drive: Drive) -> float:
    if plan.is_on_record(drive.start_s):
        return drive.free_s
    truck = problem.truck_named(drive.vehicle)
    if truck and truck.type.traffic and drive.from_no != drive.to_no:
        return problem.drive(truck, drive.from_no, drive.to_no)[0]
    return drive.end_s - drive.start_s


def _check_clock(layers: Layers, name: str, stem: str, clock: Clock) -> Iterator[Violation]:
    times = [None if pd.isna(seconds) else clock.iso(seconds) for seconds in layers[name][f"{stem}_s"]]
    return agrees(layers, name, f"{stem}_time", times)


def _check_deliveries(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    for column, kept_by in (
        ("vehicle", ("truck", "drone")),
        ("delivered_s", ("truck", "drone")),
        ("launched_from", ("drone",)),
        ("sortie", ("drone",)),
        ("transfer_sortie", ("drone", None) if problem.own_fleet else ()),
    ):
        kept = [getattr(outcome, column) if outcome.served_by in kept_by else None for outcome in plan.outcomes]
        yield from agrees(layers, "deliveries", column, kept)
    yield from _check_reasons(layers, problem, plan)
    waits = [
        None if outcome.delivered_s is None else outcome.delivered_s - item.ordered_s
        for item, outcome in zip(problem.deliveries, plan.outcomes)
    ]
    yield from agrees(layers, "deliveries", "wait_s", waits)


def _check_reasons(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Check which orders have a reason.

    Of the orders that are served, those have a reason whose pickup is stranded. Earlier releases gave none.
    """
    is_counted = "stranded_pickups" in layers["summary"]
    certain, possible = stranded_pickups(problem, plan) if is_counted else (set(), set())
    kept = [
        outcome.reason if outcome.served_by is None or outcome.id in possible else None for outcome in plan.outcomes
    ]
    yield from agrees(layers, "deliveries", "reason", kept)
    is_told = [bool(outcome.reason) or outcome.id not in certain for outcome in plan.outcomes]
    yield from unless(is_told, "deliveries", "its pickup is aboard a truck that is out, and reason does not say so")
    if is_counted:
        count = sum(outcome.has_stranded_pickup for outcome in plan.outcomes)
        yield from agrees(layers, "summary", "stranded_pickups", [count])


def _check_windows(layers: Layers, problem: Problem) -> Iterator[Violation]:
    items = problem.deliveries
    clock = problem.settings.clock
    wrong = [
        bool(item.windows) and (item.earliest_s, item.latest_s) != (item.windows[0][0], item.windows[-1][1])
        for item in items
    ]
    if any(wrong):
        yield Violation("layers", f"deliveries, {features(wrong)}: earliest_s and latest_s do not span windows_s.")
    yield from _check_window_text(layers, "window", [item.windows for item in items], clock)


def _check_window_text(
    layers: Layers, column: str, of_rows: list[tuple[Window, ...]], clock: Clock
) -> Iterator[Violation]:
    if clock.start is None:
        yield from agrees(layers, "deliveries", column, layers["deliveries"][f"{column}s_s"])
        return
    wrong = [not _tells(text, windows, clock) for text, windows in zip(layers["deliveries"][column], of_rows)]
    if any(wrong):
        yield Violation("layers", f"deliveries, {features(wrong)}: {column} does not have the times of {column}s_s.")


def _check_shipments(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    clock, pickups = problem.settings.clock, [item.shipped_from for item in problem.deliveries]
    yield from agrees(layers, "summary", "shipments", [sum(map(bool, pickups))])
    sites = {site.id: site.place for site in problem.sites}
    is_named = [
        pickup is None
        or (
            sites.get(pickup.id, pickup.place) == pickup.place
            and (not pickup.to_id or sites.get(pickup.to_id) == item.place)
        )
        for item, pickup in zip(problem.deliveries, pickups)
    ]
    yield from unless(is_named, "deliveries", "from_id or to_id is not the site at that end")
    ends_s = {each.order_id: each.end_s for stop in plan.stops for each in stop.of("pick_up")}
    yield from agrees(layers, "deliveries", "picked_up_s", [ends_s.get(item.id) for item in problem.deliveries])
    yield from _check_clock(layers, "deliveries", "picked_up", clock)
    windows = [pickup.windows if pickup and pickup.windows != ALWAYS else () for pickup in pickups]
    yield from _check_window_text(layers, "from_window", windows, clock)


def _tells(text: Any, windows: tuple[Window, ...], clock: Clock) -> bool:
    """Whether a cell has the clock times at which some windows open and close."""
    if pd.isna(text):
        return not windows
    found = re.findall(r"(?:(\d{4}-\d\d-\d\d) )?(\d\d:\d\d)(:\d\d)?", text)
    told = [f"{day or format(clock.start, '%Y-%m-%d')}T{time}{seconds or ':00'}" for day, time, seconds in found]
    ends_s = [seconds for window in windows for seconds in window]
    moments = [clock.moment(seconds) for seconds in (ends_s[-1:] if ends_s and ends_s[-1] < 0 else ends_s)]
    return bool(told) and told == [f"{moment:%Y-%m-%dT%H:%M:%S}" for moment in moments if moment]


def _check_flights(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Check the names in the flights layer.

    An end of a leg is named for the parcel that is delivered there, or else for its place.
    """
    parcels = {
        (sortie, seq): item.id
        for sortie, parcels in parcels_by_sortie(problem, plan).items()
        for seq, (item, _) in enumerate(parcels, 1)
    }
    legs, names = plan.flights, problem.names
    yield from agrees(
        layers, "flights", "from_id", [parcels.get((leg.sortie, leg.seq - 1), names[leg.from_no]) for leg in legs]
    )
    yield from agrees(
        layers, "flights", "to_id", [parcels.get((leg.sortie, leg.seq), names[leg.to_no]) for leg in legs]
    )
    hovers = [leg.hover_s if is_caught(problem, leg) and (leg.sortie, leg.seq) not in parcels else 0 for leg in legs]
    yield from agrees(layers, "flights", "hover_s", hovers)
    trucks = {stop.vehicle for stop in plan.stops}
    suppliers = [leg.carrier or (leg.supplier if leg.supplier in trucks else None) for leg in legs]
    yield from agrees(layers, "flights", "supplier", suppliers)
