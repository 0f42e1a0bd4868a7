"""Where a driver takes in a drone that landed at the route's end. The plan says only when it landed."""

from geodelivery.model.delivery_attempts import tries
from geodelivery.model.plan import Flight, Plan, Stop, grouped
from geodelivery.model.problem import Problem

_SLACK_S = 0.01

_Span = tuple[float, float]


def lands_alone(problem: Problem, last: Flight) -> bool:
    truck = problem.truck_named(last.carrier) if last.carrier else None
    lands = problem.settings.rules.meets and problem.settings.tandem.lands_at_depot
    return lands and truck is not None and truck.end == last.to_no


def recovery_stops(problem: Problem, plan: Plan) -> dict[int, Stop]:
    """By sortie: in the order of landing, the first stop there at which the driver has the time."""
    sorties = grouped(plan.flights, lambda leg: leg.sortie).values()
    landed = [legs[-1] for legs in sorties if lands_alone(problem, legs[-1]) and not legs[-1].landed]
    landed.sort(key=lambda last: (last.end_s, last.sortie))
    found = {}
    for truck, last_legs in grouped(landed, lambda last: last.carrier).items():
        stops = [stop for stop in plan.stops if stop.vehicle == truck and stop.place_no == last_legs[0].to_no]
        busy = _busy(problem, plan, stops)
        for last in last_legs:
            recovery_s = problem.fleet[last.drone_type].recovery_s
            while True:
                span = _first_gap(busy, max(last.end_s, stops[0].arrive_s), recovery_s)
                if span[1] <= stops[0].depart_s + _SLACK_S or len(stops) == 1:
                    break
                stops.pop(0)
            busy.append(span)
            found[last.sortie] = stops[0]
    return found


def _busy(problem: Problem, plan: Plan, stops: list[Stop]) -> list[_Span]:
    """The driver's other work at some stops of one truck. A reload is taken to end its stop."""
    name = stops[0].vehicle
    rules = (problem.truck_named(name) or problem.trucks[0]).type
    busy = [(stop.depart_s - rules.reload_s, stop.depart_s) for stop in stops if stop.reload]
    busy += [(stop.break_start_s, stop.break_start_s + stop.break_s) for stop in stops if stop.break_start_s]
    for item, outcome in tries(problem, plan):
        if outcome.vehicle == name and outcome.delivered_s is not None:
            busy.append((outcome.delivered_s - item.service(rules.service_s), outcome.delivered_s))
    carried = sorted((leg for leg in plan.flights if leg.carrier == name), key=lambda leg: (leg.start_s, leg.seq))
    has_flown = set()
    for legs in grouped(carried, lambda leg: leg.sortie).values():
        first = legs[0]
        drone = problem.fleet[first.drone_type]
        work_s = (len(legs) - 1) * drone.handling_s
        if first.vehicle in has_flown:
            work_s += drone.swap_s
        has_flown.add(first.vehicle)
        busy.append((first.start_s - work_s, first.start_s))
    return busy


def _first_gap(busy: list[_Span], from_s: float, duration_s: float) -> _Span:
    for start_s, end_s in sorted(busy):
        if min(end_s, from_s + duration_s) - max(start_s, from_s) > _SLACK_S:
            from_s = end_s
    return from_s, from_s + duration_s
