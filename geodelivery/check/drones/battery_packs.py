"""In hubs and tandem, each sortie flies on a full pack of its base, and changing packs takes time."""

import itertools
from collections.abc import Iterator

from geodelivery.check.drones.base_of_drone import Base, base_name, base_of, drones_of
from geodelivery.check.drones.flight_legs import Sortie, Work, aboard_s, work_for
from geodelivery.check.violation import SLACK_S, Violation
from geodelivery.model.plan import grouped
from geodelivery.model.problem import Problem


def check_packs(problem: Problem, sorties: list[Sortie], work: Work) -> Iterator[Violation]:
    """Check each sortie's battery pack. `sorties` are in the order of their take-offs."""
    for legs in sorties:
        yield from _check_name(problem, legs)
    for group in grouped(sorties, lambda legs: legs[0].vehicle).values() if has_packs(problem) else ():
        for before, legs in itertools.pairwise(group):  # A drone begins the day with a pack fitted.
            first = legs[0]
            swap_s = problem.fleet[first.drone_type].swap_s
            taken_s = first.start_s - max(_swap_begins_s(work, legs), aboard_s(problem, before))
            if -SLACK_S <= taken_s < swap_s - SLACK_S:
                when = f"after {taken_s:.1f} s of swapping the pack of {first.vehicle}, and swap_s is {swap_s:g}"
                yield Violation("timing", f"Sortie {first.sortie} takes off {when}.")
    named = [legs for legs in sorties if legs[0].battery and _packs_at(problem, legs)]
    for base, group in grouped(named, lambda legs: base_of(legs[0])).items():
        yield from _check_count(problem, base, group)
    for group in grouped(named, lambda legs: legs[0].battery).values():
        yield from _check_turns(problem, group, work)


def has_packs(problem: Problem) -> bool:
    """Whether a mode swaps battery packs. The other modes have their own rules for charging."""
    return problem.settings.mode in ("hubs", "tandem")


def _swap_begins_s(work: Work, legs: Sortie) -> float:
    return min([legs[0].start_s, *(swap.start_s for swap in work_for(work, legs, "swap"))])


def _packs_at(problem: Problem, legs: Sortie) -> int | None:
    """How many packs a sortie's base has, or None if they are not counted."""
    each = problem.fleet[legs[0].drone_type].packs
    if not has_packs(problem) or each is None:
        return None
    drones = drones_of(problem, base_of(legs[0]))
    return None if drones is None else each * drones


def _check_name(problem: Problem, legs: Sortie) -> Iterator[Violation]:
    name = f"Sortie {legs[0].sortie}"
    packs = {leg.battery for leg in legs}
    if _packs_at(problem, legs) is None:
        if packs != {None}:
            yield Violation("fleet", f"{name} names a battery pack, but packs are not counted at its base.")
    elif not all(packs):
        yield Violation("fleet", f"{name} does not name its battery pack on every leg.")
    elif len(packs) > 1:
        yield Violation("fleet", f"{name} changes its battery pack on the way.")


def _check_count(problem: Problem, base: Base, sorties: list[Sortie]) -> Iterator[Violation]:
    used = len({legs[0].battery for legs in sorties})
    owned = _packs_at(problem, sorties[0]) or 0
    if used > owned:
        yield Violation("fleet", f"{base_name(problem, base)} uses {used} battery packs, and has {owned}.")


def _check_turns(problem: Problem, sorties: list[Sortie], work: Work) -> Iterator[Violation]:
    """Check that a pack is free and full for each of its sorties."""
    pack = sorties[0][0].battery
    words = problem.settings.clock.words
    if len({base_of(legs[0]) for legs in sorties}) > 1:
        yield Violation("fleet", f"{pack} is used at more than one base.")
    for before, legs in itertools.pairwise(sorties):
        first = legs[0]
        fitted_s = _swap_begins_s(work, legs)
        free_s = aboard_s(problem, before)
        full_s = free_s + problem.fleet[first.drone_type].charge_min * 60
        takes = f"Sortie {first.sortie} takes {pack} at {words(fitted_s)}"
        if fitted_s < free_s - SLACK_S:
            yield Violation("fleet", f"{takes}, but it is in sortie {before[0].sortie} until {words(free_s)}.")
        elif fitted_s < full_s - SLACK_S:
            yield Violation("range", f"{takes}, but it is charging until {words(full_s)}.")
