"""What flying takes from a battery, as a share of a full one. This is worked out apart from the planners' model."""

from bisect import bisect_left

from geodelivery.settings.drone import Drone


def slowdown(drone: Drone, load_kg: float) -> float:
    return (1 + load_kg / drone.mass_kg) ** drone.payload_exponent


def leg_share(drone: Drone, load_kg: float, unloaded_s: float, level_m: float) -> float:
    """The share of a battery from take-off to landing, for a leg between two places that takes some time without a
    load.
    """
    power = drone.power
    if power is None:
        return slowdown(drone, load_kg) * unloaded_s / drone.endurance_s
    climb_s = level_m / drone.climb_ms
    descent_s = level_m / drone.descent_ms
    cruise_s = unloaded_s - climb_s - descent_s
    phases = ((climb_s, power.climb_w), (descent_s, power.descent_w), (cruise_s, power.cruise_w))
    joules = sum(seconds * _watts(power.load_kg, watts, load_kg) for seconds, watts in phases)
    return slowdown(drone, load_kg) * joules / 3600 / drone.battery_wh


def cruise_share(drone: Drone, seconds: float) -> float:
    """What cruising without a load takes. `recharge_rate` counts in such seconds."""
    if drone.power is None:
        return seconds / drone.endurance_s
    return seconds * drone.power.cruise_w[0] / 3600 / drone.battery_wh


def hover_share(drone: Drone, load_kg: float, seconds: float) -> float:
    power = drone.power
    if power is None:
        return seconds / drone.endurance_s
    return seconds * _watts(power.load_kg, power.hover_w, load_kg) / 3600 / drone.battery_wh


def _watts(loads_kg: tuple[float, ...], watts: tuple[float, ...], load_kg: float) -> float:
    """The power at a load, from a table. Beyond the table, its last slope goes on."""
    if len(loads_kg) == 1:
        return watts[0]
    above = bisect_left(loads_kg, load_kg, 1, len(loads_kg) - 1)
    below = above - 1
    slope = (watts[above] - watts[below]) / (loads_kg[above] - loads_kg[below])
    return watts[below] + slope * (load_kg - loads_kg[below])
