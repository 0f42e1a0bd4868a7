"""What-if studies: the same project under other settings, modes or sites."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, get_args

from geodelivery.errors import InputError, suggest
from geodelivery.execution.runner import Runner
from geodelivery.export.files.write_guard import Input
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.export.results.study_result_classes import Study
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.inputs import Inputs
from geodelivery.settings.mode_sections import Dispatch
from geodelivery.settings.project_sections import Mode
from geodelivery.studies.run_many_plans import Point, Series

_MOST_ENUMERATED = 40
_MOST_RUNS = 10_000


def combinations(inputs: Inputs, vary: Mapping[str, Sequence[Any]]) -> list[Point]:
    """Every combination. All are validated before the first is run."""
    for key, values in vary.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"To vary {key}, give a list of values, such as {key}=40,60,80.")
    if (count := math.prod(map(len, vary.values()))) > _MOST_RUNS:
        raise InputError(f"These values make {count:,} runs, and the limit is {_MOST_RUNS:,}. Vary fewer.")
    changes = (dict(zip(vary, values)) for values in itertools.product(*vary.values()))
    return [Point(change, inputs.changed(change)) for change in changes]


def varied_files(inputs: Inputs, vary: Mapping[str, Sequence[Any]]) -> list[Input]:
    changes = ({key: value} for key, values in vary.items() if key.startswith("data.") for value in values)
    return [file for change in changes for file in inputs.changed(change).files]


def compare(inputs: Inputs, dispatch: bool, workspace: Workspace, runner: Runner) -> Study:
    series = Series(workspace, runner)
    choices = {f"dispatch.{name}": get_args(Dispatch.model_fields[name].annotation) for name in ("scheme", "policy")}
    points = (
        combinations(inputs.changed({"mode": "dispatch"}), choices)
        if dispatch
        else combinations(inputs, {"mode": get_args(Mode)})
    )
    series.run(points, may_refuse=True)
    return Study(*series.results(inputs, lambda _, point: "-".join(point.values.values())))


def sweep(
    inputs: Inputs,
    vary: Mapping[str, Sequence[Any]],
    choose: int | None,
    candidates: Sequence[str] | None,
    workspace: Workspace,
    runner: Runner,
) -> Study:
    if not vary and choose is None:
        raise InputError("A sweep needs settings to vary, such as --vary drone.endurance_min=40,60, or --choose K.")
    series, points, best = Series(workspace, runner), combinations(inputs, vary), None
    if choose is None:
        series.run(points)
    else:
        best = {
            "best_remote_depots": "; ".join(", ".join(_choose(series, point, choose, candidates)) for point in points)
        }
    return Study(*series.results(inputs, lambda number, _: f"run-{number}", best))


def _choose(series: Series, point: Point, count: int, named: Sequence[str] | None) -> tuple[str, ...]:
    """The best sites to make remote depots: from all sets if they are few, else added one by one and swapped."""
    sites = series.workspace.places(point.inputs).sites
    allowed = [site.id for site in sites if site.kind != "depot"]
    candidates = list(dict.fromkeys(named or [site.id for site in sites if site.kind == "hub"]))
    for name in set(candidates) - set(allowed):
        raise InputError(f"The candidate '{name}' is no hub or remote depot. {suggest(name, allowed)}")
    if point.inputs.settings.mode != "hubs" or not 1 <= count <= len(candidates):
        raise InputError(
            f'Choosing {count} remote depots needs mode = "hubs", and 1 to {len(candidates)} of the candidates.'
        )
    ranks: dict[tuple[str, ...], tuple[float, ...]] = {}

    def best_of(options: Any) -> tuple[str, ...]:
        sets = list(dict.fromkeys(tuple(name for name in candidates if name in option) for option in options))
        new = [depots for depots in sets if depots not in ranks]
        plans = series.run(
            [
                replace(point, values=point.values | {"remote_depots": ", ".join(depots)}, depots=depots)
                for depots in new
            ]
        )
        objective = "cost" if point.inputs.settings.objective == "cost" else "makespan_s"
        for depots, plan in zip(new, plans):
            assert isinstance(plan, GeoPlan)
            ranks[depots] = tuple(plan.to_dict()[name] for name in ("unserved", objective, "travel_s"))
        return min(sets, key=ranks.__getitem__)

    if math.comb(len(candidates), count) <= _MOST_ENUMERATED:
        return best_of(itertools.combinations(candidates, count))
    chosen: tuple[str, ...] = ()
    for _ in range(count):
        chosen = best_of((*chosen, name) for name in candidates if name not in chosen)
    for out in chosen:
        chosen = best_of([chosen, *({*chosen, name} - {out} for name in candidates if name not in chosen)])
    return chosen
