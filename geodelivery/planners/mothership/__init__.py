"""A boat or a van that only carries and charges, while its drones make every delivery."""

from dataclasses import replace
from typing import Any

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.progress import Progress
from geodelivery.planners import support
from geodelivery.planners.budget import Budget
from geodelivery.planners.logbook import Logbook, Sortie
from geodelivery.planners.mothership.construct import enough
from geodelivery.planners.mothership.day import Day, Schedule, build_day
from geodelivery.planners.mothership.optimise import PROVEN_GAP, Optimiser
from geodelivery.planners.reasons import causes_against

SUPPORTS = (
    support.BASICS
    | {"truck.capacity_kg"}
    | support.keys("mothership", "goal slots slot_min weights gap last_slot min_served max_vehicle_kwh")
)

_VEHICLE = "truck-1"


def solve(problem: Problem, progress: Progress) -> Plan:
    budget = Budget.of(problem.settings.search)
    if problem.turning is None:
        return _solve(problem, budget, progress)
    # A first plan, with turning taken as free, shows in which headings the vehicle should arrive.
    free = _solve(problem, budget.share(0.5), progress)
    headings = (problem.turning.best_for([[stop.place_no for stop in free.stops]], problem.depot.place),)
    plan = _solve(problem.facing(headings), budget.after(0.5, free.interrupted), progress)
    plan.notes.append("With truck.u_turn_s, the gap holds among plans that arrive at each stop as this one does.")
    return replace(plan, status="feasible", interrupted=free.interrupted or plan.interrupted)


def _solve(problem: Problem, budget: Budget, progress: Progress) -> Plan:
    day, own = build_day(problem), problem.settings.mothership
    optimiser = Optimiser(day, budget, own.gap, progress)
    try:
        optimiser.run()
    except KeyboardInterrupt:
        optimiser.interrupted = True
    schedule, terms = optimiser.best, day.terms(optimiser.best)
    plan = timetable(problem, day, schedule)
    plan.figures = {
        "gap": optimiser.gap,
        "weighted_sum": day.value(schedule),
        "vehicle_wh": terms["vehicle"],
        "drone_wh": terms["drone"],
        "stored_wh": day.slots * day.drones * day.full_wh - terms["stored"],
        "last_slot": terms["time"],
    }
    plan.tables = {"slots": _slot_rows(problem, day, schedule)}
    reason = "Serving it costs more than the weights allow."
    if len(schedule.missions) < day.wanted:
        reason = f"No room was found for it in {day.open_slots} slots with {day.drones} drones."
        counts = {what: enough(day, problem.settings.search.seed, what) for what in ("drones", "slots")}
        ways = [f"{count} {what}" for what, count in counts.items() if count]
        advice = (
            f"{' or '.join(ways)} would serve them all"
            if ways
            else "more drones or more slots alone did not serve them all"
        )
        plan.notes.append(f"{terms['served']} deliveries within reach do not fit: {advice}.")
    for order, (item, outcome) in enumerate(zip(problem.deliveries, plan.outcomes)):
        if outcome.served_by is None:
            causes = causes_against(problem, item, day.reachable[order] and not item.why_not_on(problem.settings.drone))
            plan.outcomes[order] = replace(outcome, reason=" ".join(causes) or reason)
    return replace(
        plan, status="optimal" if optimiser.gap <= PROVEN_GAP else "feasible", interrupted=optimiser.interrupted
    )


def timetable(problem: Problem, day: Day, schedule: Schedule) -> Plan:
    """A slot begins with the drive to its stop. After the last mission, the vehicle does not wait for slots."""
    log, drone = Logbook(problem), problem.settings.drone
    by_slot, spent = grouped(schedule.missions, lambda mission: mission.slot), day.spending(schedule)
    before = (day.levels(spent) + spent) / day.full_wh
    here, arrived_s, now = 0, 0.0, 0.0
    for slot, stop in enumerate([*schedule.route, 0] if schedule.missions else ()):
        now = max(now, slot * day.slot_s) if slot <= max(by_slot) else now
        if stop != here:
            log.stop(_VEHICLE, day.places[here], arrived_s, now)
            here, arrived_s = stop, log.arrival(_VEHICLE, day.places[stop])
        now = ready_s = max(now, arrived_s)
        for _, number, parcel in by_slot.get(slot, ()):
            sortie = Sortie(
                f"{_VEHICLE}/drone-{number + 1}", day.places[stop], [parcel], day.places[stop], _VEHICLE, _VEHICLE
            )
            now = max(
                now,
                log.sortie(sortie, ready_s + drone.handling_s, battery=float(before[slot, number])) + drone.recovery_s,
            )
    if schedule.missions:
        log.stop(_VEHICLE, day.places[0], arrived_s, now)
    return log.plan


def _slot_rows(problem: Problem, day: Day, schedule: Schedule) -> list[dict[str, Any]]:
    spent = day.spending(schedule)
    levels, parcels = day.levels(spent), {(slot, drone): parcel for slot, drone, parcel in schedule.missions}
    return [
        {
            "vehicle": f"{_VEHICLE}/drone-{drone + 1}",
            "slot": slot + 1,
            "start_s": slot * day.slot_s,
            "stop": problem.names[day.places[schedule.route[slot] if slot < len(schedule.route) else 0]],
            "state": "flying" if spent[slot, drone] else "charging" if slot and spent[slot - 1, drone] else "resting",
            "delivery": problem.deliveries[parcels[slot, drone]].id if (slot, drone) in parcels else None,
            "battery_wh": float(levels[slot, drone]),
        }
        for drone in range(day.drones)
        for slot in range(day.slots)
    ]
