"""Quick schedules: slot by slot, go where most can be flown."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import shortest_path

from geodelivery.planners.mothership.slot_model import Day, Mission, Schedule

_TRIES = 40
_MOST_TRIED = 512


def construct(day: Day, seed: int, tries: int = _TRIES) -> Schedule:
    """The best of several greedy schedules, each with its own taste for short drives and for hard-to-reach parcels."""
    random = np.random.default_rng(seed)
    hops = shortest_path(day.drive_s <= day.slot_s, unweighted=True)
    return min([Schedule(), *(_greedy(day, hops, random) for _ in range(tries))], key=day.value)


def _greedy(day: Day, hops: np.ndarray, random: np.random.Generator) -> Schedule:
    schedule, left, level = Schedule(), day.reachable.copy(), np.full(day.drones, day.usable_wh)
    in_range = np.isfinite(day.mission_wh)
    choices = in_range.sum(axis=1).clip(1)
    thrift, scarcity = random.uniform(0, 3), random.uniform(0, 2)
    worth = choices[:, None] ** -scarcity / (1 + random.uniform(0, 4) * day.mission_wh / day.usable_wh)
    here, links, spent_wh, load_kg = 0, set(), 0.0, 0.0
    for slot in range(day.open_slots):
        limits = day.slot(slot)
        fits = left[:, None] & (limits.mission_s + limits.drive_s[here] <= day.slot_s)
        allowed = [
            stop
            for stop in np.flatnonzero(limits.drive_s[here] <= day.slot_s).tolist()
            if stop == here
            or (
                stop
                and (here, stop) not in links
                and spent_wh + day.drive_wh[here, stop] + day.drive_wh[stop, 0] <= day.most_vehicle_wh
            )
        ]
        if allowed == [here] and not fits[:, here].any() and slot >= len(day.own_slots) - 1:
            break  # It can neither drive on nor serve anything, and all later slots are the same.
        gain = np.sort(np.where(fits, worth, 0), axis=0)[::-1][: day.drones].sum(axis=0)
        gain *= random.uniform(0.8, 1, len(gain)) / (1 + thrift * day.drive_s[here] / day.slot_s)
        useful = in_range[left].any(axis=0)
        useful[0] = False
        to_useful = hops[:, useful].min(axis=1, initial=np.inf)
        stop = max(allowed, key=lambda stop: (gain[stop], -to_useful[stop], stop == here))
        links.add((here, stop))
        here, spent_wh, flying = stop, spent_wh + day.drive_wh[here, stop], np.zeros(day.drones, bool)
        schedule.route.append(stop)
        for parcel in sorted(np.flatnonzero(fits[:, stop]).tolist(), key=lambda parcel: -worth[parcel, stop]):
            able = np.flatnonzero(~flying & (level >= limits.mission_wh[parcel, stop]))
            if len(able) and load_kg + day.weights_kg[parcel] <= day.capacity_kg:
                drone = int(able[level[able].argmin()])
                schedule.missions.append(Mission(slot, drone, parcel))
                level[drone] -= limits.mission_wh[parcel, stop]
                flying[drone], left[parcel], load_kg = True, False, load_kg + day.weights_kg[parcel]
        level[~flying] = day.usable_wh
        if not left.any():
            break
    shorter = Schedule(schedule.route[: schedule.last_slot], schedule.missions)
    return shorter if day.terms(shorter)["vehicle"] <= day.most_vehicle_wh else schedule


def enough(day: Day, seed: int, what: str) -> int | None:
    """A count of "drones" or of "slots" with which a greedy schedule serves all that can be reached, if any does."""
    wanted = int(day.reachable.sum())

    def suffices(count: int) -> bool:
        larger = replace(day, drones=count) if what == "drones" else replace(day, slots=count, open_slots=count)
        return len(construct(replace(larger, wanted=wanted), seed, 6).missions) == wanted

    low = day.drones if what == "drones" else day.open_slots
    high = low + 1
    while not suffices(high):
        if high > (wanted if what == "drones" else _MOST_TRIED):
            return None
        low, high = high, 2 * high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
