"""A mode that cannot honour a constraint says so. It never ignores one."""

from geodelivery.model.errors import InputError
from geodelivery.model.problem import Problem


def refuse(problem: Problem, who: str, *unsupported: str) -> None:
    """Raise if the problem has any of the named constraints."""
    settings, truck = problem.settings, problem.settings.truck
    timed = [item.id for item in problem.deliveries if item.has_window]
    present = {
        "time windows": timed and f"time windows (delivery '{timed[0]}' has one)",
        "order times": any(item.ordered_s for item in problem.deliveries) and "order times (the column `ordered`)",
        "drone.range_km": settings.drone.range_km and "drone.range_km",
        "drone.charge_min": settings.drone.charge_min and "drone.charge_min",
        "cost": settings.objective == "cost" and 'objective = "cost"',
        "truck.stops": truck.stops is not None and "truck.stops",
        "truck.count": truck.count > 1 and f"truck.count = {truck.count}",
        "truck.capacity_kg": truck.capacity_kg and "truck.capacity_kg",
        "truck.shift_min": truck.shift_min and "truck.shift_min",
        "drone.recharge_rate": settings.drone.recharge_rate and "drone.recharge_rate",
    }
    if found := [str(present[name]) for name in unsupported if present[name]]:
        raise InputError(f"{who} cannot honour {' or '.join(found)}. Remove that, or choose another mode or method.")
