"""A boat or a van that only carries and charges, while its drones make every delivery."""

import time
from collections.abc import Mapping
from dataclasses import replace

from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners import supported_inputs
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.comparison_without_drones import TrucksAlone
from geodelivery.planners.engine import Found
from geodelivery.planners.mothership.anneal_and_bound_loop import PROVEN_GAP, Optimiser
from geodelivery.planners.mothership.greedy import enough
from geodelivery.planners.mothership.objective_scaling import Scaled, scaled_by_maxima
from geodelivery.planners.mothership.slot_limits import stops_in_range
from geodelivery.planners.mothership.slot_model import Day, build_day
from geodelivery.planners.mothership.timetable import timetable
from geodelivery.planners.unservable_reasons import causes_against, no_clear_time, when_closed
from geodelivery.progress import Progress

SUPPORTS = (
    supported_inputs.BASICS
    | {"truck.capacity_kg", "truck.traffic"}
    | supported_inputs.keys(
        "mothership", "goal slots slot_min weights scaling gap last_slot min_served max_vehicle_kwh"
    )
)
_SHARE_FOR_MAXIMA = 0.4


def solve(problem: Problem, progress: Progress, known: Mapping[str, Found] | None = None) -> Plan:
    return TrucksAlone(problem, progress, known).beside(_with_headings(problem, progress))


def _with_headings(problem: Problem, progress: Progress) -> Plan:
    budget = Budget.of(problem.settings.search)
    if (turning := problem.roads[0].turning) is None:
        return _solve(problem, budget, progress)
    # A first plan, with turning taken as free, shows in which headings the vehicle should arrive.
    free = _solve(problem, budget.share(0.5), progress)
    headings = (turning.best_for([[stop.place_no for stop in free.stops]], problem.depot.place),)
    plan = _solve(problem.facing(headings), budget.after(0.5, free.interrupted), progress)
    plan.notes.append("With truck.u_turn_s, the gap holds among plans that arrive at each stop as this one does.")
    return replace(plan, status="feasible", interrupted=free.interrupted or plan.interrupted)


def _solve(problem: Problem, budget: Budget, progress: Progress) -> Plan:
    day = build_day(problem)
    mothership = problem.settings.mothership
    scaled = Scaled(day, {}, 0.0, False)
    if mothership.scaling == "solved":
        began = time.perf_counter()
        scaled = scaled_by_maxima(day, mothership, budget.share(_SHARE_FOR_MAXIMA), progress)
        day = scaled.day
        spent = min(_SHARE_FOR_MAXIMA, (time.perf_counter() - began) / budget.seconds)
        budget = budget.after(spent if budget.iterations is None else _SHARE_FOR_MAXIMA, scaled.interrupted)
    optimiser = Optimiser(day, budget, mothership.gap, progress)
    optimiser.run()
    plan, flown, schedule = timetable(problem, day, optimiser.best)
    terms = flown.terms(schedule)
    plan.figures = {
        "gap": optimiser.gap,
        "weighted_sum": flown.value(schedule),
        **{f"{name}_wh": wh for name, wh in flown.energies_wh(schedule).items()},
        "last_slot": terms["time"],
        **{f"max_{name}_wh": wh for name, wh in scaled.maxima_wh.items()},
    }
    if scaled.gap > PROVEN_GAP:
        plan.notes.append("The maxima that scale the terms are the largest that were found, and are not all proven.")
    reason = "Serving it costs more than the weights allow."
    if len(optimiser.best.missions) < day.wanted:
        reason = f"No room was found for it in {day.open_slots} slots with {day.drones} drones."
        counts = {what: enough(day, problem.settings.search.seed, what) for what in ("drones", "slots")}
        ways = [f"{count} {what}" for what, count in counts.items() if count]
        advice = (
            f"{' or '.join(ways)} would serve them all"
            if ways
            else "more drones or more slots alone did not serve them all"
        )
        plan.notes.append(f"{terms['served']} deliveries within reach do not fit: {advice}.")
    planned = {mission.parcel for mission in optimiser.best.missions}
    for order, outcome in enumerate(plan.outcomes):
        if outcome.served_by is None:
            own_reason = no_clear_time(problem) if order in planned else _reason(problem, day, order, reason)
            plan.outcomes[order] = replace(outcome, reason=own_reason)
    # The model has one level, and one period for each mission in a slot.
    is_proven = max(optimiser.gap, scaled.gap) <= PROVEN_GAP and not problem.separates and not problem.own_periods
    return replace(plan, status="optimal" if is_proven else "feasible", interrupted=optimiser.interrupted)


def _reason(problem: Problem, day: Day, order: int, otherwise: str) -> str:
    item = problem.deliveries[order]
    may_fly = item.why_not_on(problem.settings.drone) is None
    closed = None
    if may_fly and problem.own_periods:
        closed = when_closed(problem, stops_in_range(problem, day.places, order), item, "drone")
    if closed and not day.reachable[order]:
        return f"It fits no slot: {closed}."
    reason = " ".join(causes_against(problem, item, day.reachable[order] and may_fly)) or otherwise
    return f"{reason} Besides, {closed}." if closed else reason
