"""Plans for a series of inputs, gathered into one table."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from geodelivery import planners
from geodelivery.errors import InputError, some
from geodelivery.execution.runner import Runner, Task, name_and_size
from geodelivery.export.layers.typed_frames import summary_table
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.export.results.run_table import with_their_leads
from geodelivery.export.text.savings import may_claim_money
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.planners.comparison_without_drones import is_compared, search_until_stalled, without_drones
from geodelivery.planners.engine import Found
from geodelivery.progress import silent
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.build.problem_with_map import Case
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering_plan
from geodelivery.settings.project_sections import OBJECTIVES

_LEFT_OUT = (
    "format_version",
    "settings",
    "fleet",
    "activities",
    "notes",
    "version",
    "start_time",
    "interrupted",
    "strongest_wind_ms",
    "winds",
    "no_fly_marks",
    "periods_s",
    "credits",
)


def solve_alone(problem: Problem, known: dict[str, Found]) -> Plan | str:
    """A plan found on one core, or the mode's reason for refusing."""
    try:
        return planners.solve(_on_one_core(problem), silent, known)
    except InputError as error:
        return str(error)


def solve_without_drones(trucks: Problem) -> Found:
    return search_until_stalled(_on_one_core(trucks), "", silent)


def _on_one_core(problem: Problem) -> Problem:
    return replace(problem, settings=problem.settings.changed({"search.threads": 1}))


def _comparisons(problem: Problem) -> Iterator[tuple[str, str, Task]]:
    """For each objective, the task that plans a problem without drones, and the name that it has in all runs."""
    for objective in OBJECTIVES if problem.settings.rules.drives else ():
        task = solve_without_drones, (without_drones(problem, objective),)
        yield objective, name_and_size(task)[0], task


@dataclass(frozen=True, eq=False)
class Point:
    """One run: the values that name it, its inputs, and the sites that become remote depots."""

    values: dict[str, Any]
    inputs: Inputs
    depots: tuple[str, ...] = ()


@dataclass
class Series:
    """Runs so far. A refused one has its reason in place of a plan. Runs share their days `without_drones`."""

    workspace: Workspace
    runner: Runner
    runs: list[tuple[Point, GeoPlan | str]] = field(default_factory=list)
    without_drones: dict[str, Found] = field(default_factory=dict)

    def _plan_without_drones(self, points: list[Point]) -> None:
        compared = [point for point in points if is_compared(point.inputs.settings)]

        def tasks() -> Iterator[tuple[str, Task]]:
            for point in compared:
                with suppress(InputError):  # The run itself will say so.
                    wanted = _comparisons(self.workspace.on_the_ground(point.inputs))
                    yield from ((name, task) for _, name, task in wanted if name not in self.without_drones)

        if compared:
            self.without_drones |= self.runner.results(tasks(), len(OBJECTIVES) * len(compared), "Trucks alone")

    def _known(self, problem: Problem) -> dict[str, Found]:
        found = self.without_drones
        return {objective: found[name] for objective, name, _ in _comparisons(problem) if name in found}

    def run(self, points: list[Point], *, may_refuse: bool = False) -> list[GeoPlan | str]:
        self._plan_without_drones(points)
        found: dict[int, GeoPlan | str] = {}
        again: dict[int, Point] = {}

        def tasks() -> Iterator[tuple[tuple[int, Case], Task]]:
            for at, point in enumerate(points):
                try:
                    case = self.workspace.case(point.inputs).with_remote_depots(point.depots)
                except InputError as error:
                    if not may_refuse:
                        raise
                    found[at] = str(error)
                else:
                    yield (at, case), (solve_alone, (case.problem, self._known(case.problem)))

        for (at, case), plan in self.runner.results(tasks(), len(points), "Planning"):
            if isinstance(plan, str) and not may_refuse:
                raise InputError(f"With {points[at].values}: {plan}")
            if not isinstance(plan, str) and (longer := covering_plan(points[at].inputs, case, plan)):
                again[at] = replace(points[at], inputs=longer)
            else:
                found[at] = plan if isinstance(plan, str) else case.checked(plan)
        if again:
            longer_days = Series(self.workspace, self.runner, without_drones=self.without_drones)
            found |= zip(again, longer_days.run(list(again.values()), may_refuse=may_refuse))
        self.runs += [(point, found[at]) for at, point in enumerate(points)]
        return [found[at] for at in range(len(points))]

    def results(
        self, inputs: Inputs, name_of: Callable[[int, Point], str], best: dict[str, Any] | None = None
    ) -> tuple[dict[str, pd.DataFrame], dict[str, GeoPlan]]:
        rows, plans = [], {}
        noted: dict[str, list[str]] = defaultdict(list)
        for number, (point, plan) in enumerate(self.runs, 1):
            row = {"run": name_of(number, point)} | {key: cell_of(value) for key, value in point.values.items()}
            if isinstance(plan, str):
                rows.append(row | {"status": "refused", "reason": plan})
                continue
            summary, plans[row["run"]] = plan.to_dict(), plan
            row |= {key: value for key, value in summary.items() if key not in _LEFT_OUT}
            rows.append(row | {"at_default_rates": float(not may_claim_money(summary))})
            for note in (summary["notes"] or "").splitlines():
                noted[note].append(row["run"])
        if not plans:
            raise InputError(str(self.runs[0][1]))
        figures = {"runs": len(rows), "varied": ", ".join(self.runs[0][0].values)} | (best or {})
        runs = with_their_leads(pd.DataFrame(rows), 1 + len(self.runs[0][0].values)).dropna(axis=1, how="all")
        notes = [_with_its_runs(note, runs, len(plans)) for note, runs in noted.items()]
        return {"summary": summary_table(figures, inputs.settings, notes), "runs": runs}, plans


def _with_its_runs(note: str, runs: list[str], count: int) -> str:
    is_clear = len(runs) == count or f"The {some(runs)} mode" in note
    return note if is_clear else f"{note} (In {some(runs)}.)"


def cell_of(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return f"{len(value)} rows"
    return value if isinstance(value, int | float | str | None) else str(value)
