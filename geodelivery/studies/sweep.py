"""What-if studies: the same project under other settings, modes or sites."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

import pandas as pd

from geodelivery import planners
from geodelivery.export.frames import summary_table
from geodelivery.export.geoplan import GeoPlan
from geodelivery.export.studies import Study
from geodelivery.model.errors import InputError, suggest
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.settings import Mode
from geodelivery.project.case import Case
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering_flights
from geodelivery.project.workspace import Workspace
from geodelivery.studies.runner import Runner, Task

_MOST_ENUMERATED = 40
_LEFT_OUT = ("format_version", "settings", "notes", "version", "start_time", "interrupted", "strongest_wind_ms")


def solve_alone(problem: Problem) -> Plan | str:
    """A plan found on one core, or the mode's reason for refusing."""
    try:
        return planners.solve(replace(problem, settings=problem.settings.changed({"search.threads": 1})))
    except InputError as error:
        return str(error)


@dataclass(frozen=True, eq=False)
class _Point:
    """One run: the values that name it, its inputs, and the sites that become remote depots."""

    values: dict[str, Any]
    inputs: Inputs
    depots: tuple[str, ...] = ()


@dataclass
class _Series:
    """Runs so far. A refused one has its reason in place of a plan."""

    workspace: Workspace
    runner: Runner
    runs: list[tuple[_Point, GeoPlan | str]] = field(default_factory=list)

    def run(self, points: list[_Point], *, may_refuse: bool = False) -> list[GeoPlan | str]:
        found: dict[int, GeoPlan | str] = {}
        again: dict[int, _Point] = {}

        def tasks() -> Iterator[tuple[tuple[int, Case], Task]]:
            for at, point in enumerate(points):
                try:
                    case = self.workspace.case(point.inputs).with_remote_depots(point.depots)
                except InputError as error:
                    if not may_refuse:
                        raise
                    found[at] = str(error)
                else:
                    yield (at, case), (solve_alone, (case.problem,))

        for (at, case), plan in self.runner.results(tasks(), len(points), "Planning"):
            if isinstance(plan, str) and not may_refuse:
                raise InputError(f"With {points[at].values}: {plan}")
            if not isinstance(plan, str) and (longer := covering_flights(points[at].inputs, plan)):
                again[at] = replace(points[at], inputs=longer)
            else:
                found[at] = plan if isinstance(plan, str) else case.checked(plan)
        if again:
            found |= zip(again, _Series(self.workspace, self.runner).run(list(again.values()), may_refuse=may_refuse))
        self.runs += [(point, found[at]) for at, point in enumerate(points)]
        return [found[at] for at in range(len(points))]

    def study(self, inputs: Inputs, name_of: Callable[[int, _Point], str], best: dict[str, Any] | None = None) -> Study:
        rows, plans = [], {}
        notes: dict[str, None] = {}
        for number, (point, plan) in enumerate(self.runs, 1):
            row = {"run": name_of(number, point)} | {key: _cell(value) for key, value in point.values.items()}
            if isinstance(plan, str):
                rows.append(row | {"status": "refused", "reason": plan})
                continue
            summary, plans[row["run"]] = plan.to_dict(), plan
            rows.append(row | {key: value for key, value in summary.items() if key not in _LEFT_OUT})
            notes |= dict.fromkeys((summary["notes"] or "").splitlines())
        if not plans:
            raise InputError(str(self.runs[0][1]))
        figures = {"runs": len(rows), "varied": ", ".join(self.runs[0][0].values)} | (best or {})
        runs = pd.DataFrame(rows).dropna(axis=1, how="all")
        return Study({"summary": summary_table(figures, inputs.settings, list(notes)), "runs": runs}, plans)


def _cell(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return f"{len(value)} rows"
    return value if isinstance(value, int | float | str | None) else str(value)


def _grid(inputs: Inputs, vary: Mapping[str, Sequence[Any]]) -> list[_Point]:
    """Every combination. All are validated before the first is run."""
    for key, values in vary.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"To vary {key}, give a list of values, such as {key}=40,60,80.")
    changes = (dict(zip(vary, values)) for values in itertools.product(*vary.values()))
    return [_Point(change, inputs.changed(change)) for change in changes]


def compare(inputs: Inputs, workspace: Workspace, runner: Runner) -> Study:
    series = _Series(workspace, runner)
    series.run(_grid(inputs, {"mode": get_args(Mode)}), may_refuse=True)
    return series.study(inputs, lambda _, point: point.values["mode"])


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
    series, points, best = _Series(workspace, runner), _grid(inputs, vary), None
    if choose is None:
        series.run(points)
    else:
        best = {
            "best_remote_depots": "; ".join(", ".join(_choose(series, point, choose, candidates)) for point in points)
        }
    return series.study(inputs, lambda number, _: f"run-{number}", best)


def _choose(series: _Series, point: _Point, count: int, named: Sequence[str] | None) -> tuple[str, ...]:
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
        new = [own for own in sets if own not in ranks]
        plans = series.run(
            [replace(point, values=point.values | {"remote_depots": ", ".join(own)}, depots=own) for own in new]
        )
        objective = "cost" if point.inputs.settings.objective == "cost" else "makespan_s"
        for own, plan in zip(new, plans):
            assert isinstance(plan, GeoPlan)
            ranks[own] = tuple(plan.to_dict()[name] for name in ("unserved", objective, "travel_s"))
        return min(sets, key=ranks.__getitem__)

    if math.comb(len(candidates), count) <= _MOST_ENUMERATED:
        return best_of(itertools.combinations(candidates, count))
    chosen: tuple[str, ...] = ()
    for _ in range(count):
        chosen = best_of((*chosen, name) for name in candidates if name not in chosen)
    for out in chosen:
        chosen = best_of([chosen, *({*chosen, name} - {out} for name in candidates if name not in chosen)])
    return chosen
