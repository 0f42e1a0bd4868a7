"""Drones alone, from several warehouses, with orders that arrive all day."""

from typing import Any

import numpy as np

from geodelivery.model.plan import Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.planners import supported_inputs
from geodelivery.planners.dispatch.simulation import Day
from geodelivery.progress import Progress

SUPPORTS = (
    supported_inputs.BASICS
    | supported_inputs.keys("truck", "count capacity_kg shift_min")
    | supported_inputs.WINDOWS
    | {"deliveries.windows", "deliveries.ordered_s", "drone.range_km", "drone.charge_min"}
    | supported_inputs.keys("dispatch", "scheme policy shortcut_m ramps_apart_m separation_m lane_gap_m terminal_m")
)


def solve(problem: Problem, progress: Progress) -> Plan:
    assert problem.own_fleet is not None
    day = Day(problem, problem.own_fleet.aircraft)
    day.run(progress)
    queued = sum(
        day.loaded_s.get(order, np.inf) > joined_s
        for warehouse in day.warehouses.values()
        for order, joined_s in warehouse.joined_s.items()
    )
    return _with_figures(problem, day.builder.plan, queued, day.queue_rows)


def resumed(problem: Problem, plan: Plan, last: Plan, future: Plan) -> Plan:
    """A whole day's plan with its figures and tables. It follows the `last` plan until the `future` one begins."""
    rows = [row for row in last.tables.get("queue", []) if plan.is_on_record(row["time_s"])]
    rows += [row for row in future.tables.get("queue", []) if not plan.is_on_record(row["time_s"])]
    sorties = grouped(plan.flights, lambda leg: leg.sortie)
    queued = 0
    for item, outcome in zip(problem.deliveries, plan.outcomes):
        if outcome.sortie:
            first = sorties[outcome.sortie][0]
            drone = problem.fleet[first.drone_type]
            moved = sorties.get(outcome.transfer_sortie or 0)
            there_s = moved[-1].end_s + problem.fleet[moved[-1].drone_type].recovery_s if moved else item.ordered_s
            if item.has_window:
                out_s = problem.periods[problem.period_at(first.start_s)].fly_s[first.drone_type][
                    first.from_no, item.place
                ]
                opens_s = problem.window(item, item.service(drone.service_s))[0]
                there_s = max(there_s, opens_s - out_s * drone.load_factor(item.weight_kg) - drone.handling_s)
            queued += first.start_s - (len(sorties[outcome.sortie]) - 1) * drone.handling_s > there_s + 1e-6
    return _with_figures(problem, plan, queued, rows)


def _with_figures(problem: Problem, plan: Plan, queued: int, queue: list[dict[str, Any]]) -> Plan:
    items = problem.deliveries
    wait_s = np.array([outcome.delivered_s for outcome in plan.outcomes], float) - [item.ordered_s for item in items]
    served = ~np.isnan(wait_s)
    premium = wait_s[served & np.array([item.premium for item in items])]
    plan.figures = {
        "queued": queued,
        "transferred": sum(outcome.transfer_sortie is not None for outcome in plan.outcomes),
        "sorties": len({flight.sortie for flight in plan.flights}),
        "mean_wait_s": wait_s[served].mean() if served.any() else np.nan,
        "p95_wait_s": np.quantile(wait_s[served], 0.95) if served.any() else np.nan,
        "premium_wait_s": premium.mean() if len(premium) else np.nan,
    }
    plan.tables = {"drones": _utilisation(problem, plan), "queue": queue}
    return plan


def _utilisation(problem: Problem, plan: Plan) -> list[dict[str, Any]]:
    assert problem.own_fleet is not None
    legs, rows = grouped(plan.flights, lambda flight: flight.vehicle), []
    for aircraft in problem.own_fleet.aircraft:
        sorties = grouped(legs.get(aircraft.id, []), lambda flight: flight.sortie).values()
        away_s = float(sum(sortie[-1].end_s - sortie[0].start_s for sortie in sorties))
        names = {
            "vehicle": aircraft.id,
            "warehouse": problem.names[aircraft.home],
            "drone_type": aircraft.drone_type,
            "reserved": aircraft.reserved,
        }
        counts = {"sorties": len(sorties), "parcels": sum(len(sortie) - 1 for sortie in sorties)}
        km = sum(flight.length_m for flight in legs.get(aircraft.id, [])) / 1000
        rows.append(names | counts | {"km": km, "away_s": away_s, "utilisation": away_s / (plan.makespan_s or 1)})
    return rows
