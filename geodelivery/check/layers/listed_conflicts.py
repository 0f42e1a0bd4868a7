"""A saved plan lists its conflicts and no others. With `air.separation_m` it has none."""

from collections.abc import Iterator

import numpy as np
import shapely

from geodelivery.check.drones.flight_legs import back_s, sorties_of, sorties_on_record
from geodelivery.check.layers.closest_approaches import approaches, near_pairs, tracks_of
from geodelivery.check.layers.compare_column import agrees, unless
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.violation import SLACK_M, SLACK_S, Violation
from geodelivery.errors import some
from geodelivery.model.layers import schema
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem

Pairs = set[tuple[int, int]]


def check_conflicts(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Check the layer of conflicts. The first release listed conflicts in dispatch alone, and by another rule."""
    if not problem.settings.rules.flies and schema.SKY.is_in(layers):
        yield from agrees(layers, "summary", "conflicts", [0])
    elif problem.own_fleet or schema.SKY.is_in(layers):
        yield from agrees(layers, "summary", "conflicts", [len(layers["conflicts"])])
        yield from _check_rows(layers, problem, plan)
        if schema.SKY.is_in(layers):
            yield from _check_pairs(layers, problem, plan)


def _check_rows(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    conflicts, sorties = layers["conflicts"], sorties_of(plan)

    def is_out(vehicle: str, sortie: int, time_s: float) -> bool:
        legs = sorties.get(sortie)
        if not legs or legs[0].vehicle != vehicle:
            return False
        return legs[0].start_s - SLACK_S <= time_s <= back_s(problem, legs) + SLACK_S

    for prefix in ("", "other_"):
        out = list(map(is_out, conflicts[f"{prefix}vehicle"], conflicts[f"{prefix}sortie"], conflicts["at_s"]))
        yield from unless(out, "conflicts", f"its {prefix}sortie is not in the air then")
    apart_m = problem.settings.conflict_m
    yield from unless(
        conflicts["distance_m"] <= apart_m + SLACK_M, "conflicts", f"the drones are over {apart_m:g} m apart"
    )


def _check_pairs(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    settings, conflicts = problem.settings, layers["conflicts"]
    certain, possible = _found(layers, problem, plan)
    listed = _as_set(np.sort(conflicts[["sortie", "other_sortie"]].to_numpy(int), axis=1))
    on_record = sorties_on_record(plan)
    if (new := {pair for pair in certain if not on_record.issuperset(pair)}) and settings.air.separation_m:
        yield Violation("airspace", f"These come within {settings.conflict_m:g} m of each other: {_named(new)}.")
    elif missed := certain - listed:
        yield Violation("layers", f"conflicts lacks {_named(missed)}, which come within {settings.conflict_m:g} m.")
    if needless := listed - possible:
        yield Violation("layers", f"conflicts lists {_named(needless)}, which keep apart.")


def _found(layers: Layers, problem: Problem, plan: Plan) -> tuple[Pairs, Pairs]:
    """The pairs of sorties that are in conflict beyond any rounding, and those that may be."""
    settings = problem.settings
    apart_m, above_m = settings.conflict_m, settings.air.vertical_separation_m
    tracks = tracks_of(problem, plan, layers["flights"].geometry)
    if not len(tracks.first):
        return set(), set()
    pairs = near_pairs(tracks, apart_m + SLACK_M)
    certain = approaches(tracks, pairs, apart_m - SLACK_M, above_m - SLACK_M, SLACK_S)
    counts = np.ones(len(certain.xy), bool)
    if problem.own_fleet and not settings.air.separation_m and settings.dispatch.terminal_m:
        depots = layers["sites"].geometry[layers["sites"]["kind"] == "depot"].union_all()
        away_m = shapely.distance(depots, shapely.points(certain.xy))
        counts = certain.is_sharp & (away_m > settings.dispatch.terminal_m + 2 * apart_m)
    return _as_set(certain.sorties[counts]), _as_set(
        approaches(tracks, pairs, apart_m + SLACK_M, above_m + SLACK_M, 0).sorties
    )


def _as_set(pairs: np.ndarray) -> Pairs:
    return {(one, other) for one, other in pairs.tolist()}


def _named(pairs: Pairs) -> str:
    return some((f"sorties {one} and {other}" for one, other in sorted(pairs)), 3)
