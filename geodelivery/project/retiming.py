"""Give new times to a plan that the user has edited."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from geodelivery import planners
from geodelivery.check import check
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.check.layers.upgrade import turns_of_orders
from geodelivery.errors import InputError, raise_faults, some
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.totals import rank, totals
from geodelivery.model.travel.headings import Driven, Headings
from geodelivery.planners.comparison_without_drones import TrucksAlone
from geodelivery.planners.edited_routes import Choice, EditedStop, edited_plan, edited_routes
from geodelivery.planners.engine import Routes, headings_for
from geodelivery.planners.supported_inputs import refuse_ride_rules
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.build.problem_with_map import Case
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering_plan
from geodelivery.project.replanning.last_plan import Last
from geodelivery.read.tables import values
from geodelivery.settings.project_sections import Settings

_LEFT_OUT = "It was left out by hand."


def retime(inputs: Inputs, edited: GeoPlan, workspace: Workspace) -> GeoPlan:
    made_with = edited.to_dict()["settings"]
    if made_with["mode"] not in ("truck", "hubs"):
        raise InputError(f"Plans of the modes truck and hubs can be re-timed, and this one is {made_with['mode']}.")
    if schema.REPLANNED.is_in(edited.layers):
        raise InputError("This plan was made again in the course of its day, and re-timing would change its past.")
    flies = edited.deliveries["launched_from"].notna().any()
    inputs = inputs.changed({"mode": "hubs" if flies else made_with["mode"], "truck.stops": None})
    if (made_with["period_h"] or 0) * 3600 > inputs.settings.period_s:  # The plan outlasted the working period.
        inputs = inputs.changed({"period_h": made_with["period_h"]})
    refuse_ride_rules(workspace.places(inputs).deliveries, "Re-timing")
    case = workspace.case(inputs)
    case = replace(case, problem=case.problem.without_fixed_stops())
    problem, choices = case.problem, _choices(case.problem, edited)
    planners.require_support(problem)
    routes = edited_routes(problem, _stops(problem, edited, choices), choices)
    plan = _best_timing(case, edited, routes)
    if longer := covering_plan(inputs, case, plan):
        return retime(longer, edited, workspace)
    raise_faults([f"The edited plan breaks a rule. {violation.message}" for violation in check(problem, plan)])
    _keep_reasons(plan, edited)
    now, then = problem.settings.model_dump(), Settings.saved(made_with).model_dump()
    then["truck"]["stops"] = None
    if others := [name for name in ("truck", "drone", "depot", "hubs", "weather", "air") if now[name] != then[name]]:
        case.notes.append(f"The plan was made with other settings under {some(others)}. The project's own were used.")
    return case.checked(TrucksAlone(problem, workspace.progress).beside(plan))


def _best_timing(case: Case, edited: GeoPlan, routes: Routes) -> Plan:
    """Time the routes anew. A plan without edits keeps its own times, unless the new ones are as good in all.

    Headings, and the levels and waits of drones, are chosen by rules of thumb, so they can come out worse than before.
    """
    problem = case.problem
    fitting = headings_for(problem, routes)
    former = _former_headings(problem, edited, fitting)
    plans, refusals = [], []
    for headings in [fitting] if former is None or former == fitting else [former, fitting]:
        try:
            plans.append(_timed(problem, routes, headings))
        except InputError as error:
            refusals.append(error)
    plans.sort(key=lambda plan: (len(check(problem, plan)), rank(problem, plan)))
    if former is not None and (unedited := _unedited(problem, edited, former)):
        gains = (plan for plan in plans if _is_as_good(problem, plan, unedited) and not check(problem, plan))
        if plan := next(gains, None):
            return plan
        if not check_layers(case.layers(unedited, case.scene(unedited, case.legs(unedited)))):
            return unedited
    if not plans:
        raise refusals[-1]
    return plans[0]


def _timed(problem: Problem, routes: Routes, headings: Headings) -> Plan:
    plan = edited_plan(problem, routes, headings, _LEFT_OUT)
    for drive in (drive for drive in plan.drives if math.isinf(drive.length_m)):
        raise InputError(f"No way leads from '{problem.names[drive.from_no]}' to '{problem.names[drive.to_no]}'.")
    return plan


def _is_as_good(problem: Problem, plan: Plan, other: Plan) -> bool:
    figures, others = totals(problem, plan), totals(problem, other)
    return all(figures[name] <= others[name] for name in ("unserved", "makespan_s", "cost"))


def _former_headings(problem: Problem, edited: GeoPlan, otherwise: Headings) -> Headings | None:
    """The headings of the plan's drives, which no edit touches. None if the project's places or roads are others."""
    if not problem.turns:
        return otherwise
    drives: list[list[Driven]] = [[] for _ in problem.roads]
    for row in edited.drives.itertuples():
        truck = problem.truck_named(row.vehicle)
        if truck is None or not {row.from_no, row.to_no} <= problem.names.keys():
            return None
        if row.from_no != row.to_no:
            drives[truck.roads].append(Driven(int(row.from_no), int(row.to_no), row.road_s, row.length_m))
    former = tuple(
        roads.turning.as_driven(driven, usual) if roads.turning and usual else None
        for roads, driven, usual in zip(problem.roads, drives, otherwise)
    )
    return None if former.count(None) > otherwise.count(None) else former


def _unedited(problem: Problem, edited: GeoPlan, headings: Headings) -> Plan | None:
    """The plan as it was saved, if it has no edits and keeps the rules of the project as that is now."""
    try:
        last = Last.of(edited, "The plan")
    except InputError:  # An edit leaves the layers at odds with each other.
        return None
    has_its_trucks = all(problem.truck_named(stop.vehicle) for stop in last.plan.stops)
    if _places(problem) != _places(last.problem) or not has_its_trucks:
        return None
    plan = replace(last.plan, headings=headings)
    return None if check(problem, plan) else plan


def _places(problem: Problem) -> list[tuple[str, int]]:
    return [(site.id, site.place) for site in problem.sites] + [(item.id, item.place) for item in problem.deliveries]


def _keep_reasons(plan: Plan, edited: GeoPlan) -> None:
    """Carry over the reasons of the plan. An order that the planner had left out keeps the planner's reason."""
    reasons = edited.deliveries.set_index("id")["reason"].dropna()
    for order, outcome in enumerate(plan.outcomes):
        if outcome.reason == _LEFT_OUT and outcome.id in reasons:
            plan.outcomes[order] = replace(outcome, reason=reasons[outcome.id])


def _place(problem: Problem, name: Any, was: Any, where: str) -> int:
    """The place that a name means. A site and a delivery may share an id, so the place that it had comes first."""
    name = values.text(name)
    return int(was) if pd.notna(was) and problem.names.get(int(was)) == name else problem.place_of(name, where)


def _in_order(problem: Problem, stops: Any) -> Iterator[tuple[Any, int]]:
    """Each row of the stops, with its place."""
    for row in stops.sort_values("seq", kind="stable").itertuples():
        if values.is_blank(row.vehicle):
            raise InputError(f"stops, seq {row.seq}: the stop at '{row.place}' has no vehicle. Give it a truck's id.")
        place = _place(problem, row.place, row.place_no, f"stops, seq {row.seq}")
        if not problem.on_road[place]:
            raise InputError(f"stops, seq {row.seq}: no road leads to '{row.place}'. Remove the stop.")
        yield row, place


def _stops(problem: Problem, edited: GeoPlan, choices: dict[int, Choice]) -> dict[str, list[EditedStop]]:
    """Each truck's stops, with their orders.

    Where a truck stops twice at a place, each order stays with the stop at which it left the truck.
    """
    rows = list(_in_order(problem, edited.stops))
    stops = [EditedStop(place, _reloads(problem, row, place), []) for row, place in rows]
    # A truck's first row and its reloads hand nothing over.
    usable = (at for at, (row, _) in enumerate(rows) if not (stops[at].reloads or str(row.action).startswith("start")))
    visits = grouped(usable, lambda at: (rows[at][0].vehicle, stops[at].place))
    for order, row, time_s in _in_turn(problem, edited, choices):
        truck, launch_place, _ = choices[order]
        there = visits.get((truck, problem.deliveries[order].place if launch_place is None else launch_place), [])
        then = [at for at in reversed(there) if rows[at][0].arrive_s <= time_s + 1e-6]
        named = [at for at in then if rows[at][0].seq == getattr(row, "stop_seq", None)]
        if there:
            stops[(named or then or there)[0]].orders.append(order)
    by_truck = grouped(range(len(rows)), lambda at: rows[at][0].vehicle)
    return {truck: [stops[at] for at in rows] for truck, rows in by_truck.items()}


def _in_turn(problem: Problem, edited: GeoPlan, choices: dict[int, Choice]) -> list[tuple[int, Any, float]]:
    """The orders that keep their way, each with its row and when it left its truck, as their drivers saw to them."""
    numbers = {item.id: order for order, item in enumerate(problem.deliveries)}
    turns, left = [], turns_of_orders(edited.layers)
    for row in edited.deliveries.itertuples():
        choice = choices.get(order := numbers[row.id])
        was_handed = choice and choice.launch_place is None and pd.isna(row.sortie) and pd.notna(row.delivered_s)
        if was_handed or (choice and choice.was_flown):
            turns.append((left[row.id], order, row))
    return [(order, row, turn.time_s) for turn, order, row in sorted(turns, key=lambda entry: entry[0])]


def _reloads(problem: Problem, row: Any, place: int) -> bool:
    flag = getattr(row, "reload", None)
    if pd.isna(flag) or not flag:
        return False
    truck = problem.truck_named(row.vehicle)
    if truck and place != truck.depot:
        raise InputError(f"stops, seq {row.seq}: {row.vehicle} reloads only at '{problem.names[truck.depot]}'.")
    return True


def _choices(problem: Problem, edited: GeoPlan) -> dict[int, Choice]:
    parcels = {item.id: at for at, item in enumerate(problem.deliveries)}
    if unknown := [name for name in edited.deliveries["id"] if name not in parcels]:
        raise InputError(
            f"The plan has deliveries that the project lacks: {some(unknown)}. Give the plan's own project."
        )
    takeoffs = {row.sortie: row for row in edited.flights[edited.flights["seq"] == 1].itertuples()}
    choices = {}
    for row in edited.deliveries.sort_values("sortie", kind="stable").itertuples():
        by, where = "" if values.is_blank(row.served_by) else values.key(row.served_by), f"deliveries, id '{row.id}'"
        before, launch_given = (
            None if pd.isna(row.sortie) else takeoffs.get(row.sortie),
            not values.is_blank(row.launched_from),
        )
        if by not in ("", "truck", "drone") or (by == "drone" and not launch_given):
            raise InputError(f"{where}: served_by is '{row.served_by}'. Write truck, or drone with a launched_from.")
        # A launch place on a row that had no flight was typed by the user, who then means a drone.
        if by == "drone" or (launch_given and pd.isna(row.sortie)):
            place = _place(problem, row.launched_from, before and before.from_no, where)
            was_flown = before is not None and before.from_no == place
            stops_there = set(edited.stops["vehicle"][edited.stops["place_no"] == place])
            supplier = before.supplier if before and was_flown and before.supplier in stops_there else None
            choices[parcels[row.id]] = Choice(supplier, place, was_flown)
        elif by == "truck":
            is_truck = not values.is_blank(row.vehicle) and "/" not in row.vehicle
            choices[parcels[row.id]] = Choice(row.vehicle.strip() if is_truck else None, None)
    return choices
