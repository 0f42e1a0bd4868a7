"""Plans for a series of inputs, gathered into one table."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from geodelivery import planners
from geodelivery.export.frames import summary_table
from geodelivery.export.geoplan import GeoPlan
from geodelivery.export.runs import with_their_leads
from geodelivery.model.errors import InputError, some
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.project.case import Case
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering_plan
from geodelivery.project.runner import Runner, Task
from geodelivery.project.workspace import Workspace

_LEFT_OUT = (
    "format_version",
    "settings",
    "fleet",
    "notes",
    "version",
    "start_time",
    "interrupted",
    "strongest_wind_ms",
    "no_fly_marks",
    "periods_s",
)


def solve_alone(problem: Problem) -> Plan | str:
    """A plan found on one core, or the mode's reason for refusing."""
    try:
        return planners.solve(replace(problem, settings=problem.settings.changed({"search.threads": 1})))
    except InputError as error:
        return str(error)


@dataclass(frozen=True, eq=False)
class Point:
    """One run: the values that name it, its inputs, and the sites that become remote depots."""

    values: dict[str, Any]
    inputs: Inputs
    depots: tuple[str, ...] = ()


@dataclass
class Series:
    """Runs so far. A refused one has its reason in place of a plan."""

    workspace: Workspace
    runner: Runner
    runs: list[tuple[Point, GeoPlan | str]] = field(default_factory=list)

    def run(self, points: list[Point], *, may_refuse: bool = False) -> list[GeoPlan | str]:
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
                    yield (at, case), (solve_alone, (case.problem,))

        for (at, case), plan in self.runner.results(tasks(), len(points), "Planning"):
            if isinstance(plan, str) and not may_refuse:
                raise InputError(f"With {points[at].values}: {plan}")
            if not isinstance(plan, str) and (longer := covering_plan(points[at].inputs, case, plan)):
                again[at] = replace(points[at], inputs=longer)
            else:
                found[at] = plan if isinstance(plan, str) else case.checked(plan)
        if again:
            found |= zip(again, Series(self.workspace, self.runner).run(list(again.values()), may_refuse=may_refuse))
        self.runs += [(point, found[at]) for at, point in enumerate(points)]
        return [found[at] for at in range(len(points))]

    def results(
        self, inputs: Inputs, name_of: Callable[[int, Point], str], best: dict[str, Any] | None = None
    ) -> tuple[dict[str, pd.DataFrame], dict[str, GeoPlan]]:
        rows, plans = [], {}
        noted: dict[str, list[str]] = defaultdict(list)
        for number, (point, plan) in enumerate(self.runs, 1):
            row = {"run": name_of(number, point)} | {key: _cell(value) for key, value in point.values.items()}
            if isinstance(plan, str):
                rows.append(row | {"status": "refused", "reason": plan})
                continue
            summary, plans[row["run"]] = plan.to_dict(), plan
            rows.append(row | {key: value for key, value in summary.items() if key not in _LEFT_OUT})
            for note in (summary["notes"] or "").splitlines():
                noted[note].append(row["run"])
        if not plans:
            raise InputError(str(self.runs[0][1]))
        figures = {"runs": len(rows), "varied": ", ".join(self.runs[0][0].values)} | (best or {})
        runs = with_their_leads(pd.DataFrame(rows), 1 + len(self.runs[0][0].values)).dropna(axis=1, how="all")
        notes = [_with_its_runs(note, own, len(plans)) for note, own in noted.items()]
        return {"summary": summary_table(figures, inputs.settings, notes), "runs": runs}, plans


def _with_its_runs(note: str, runs: list[str], count: int) -> str:
    is_clear = len(runs) == count or f"The {some(runs)} mode" in note
    return note if is_clear else f"{note} (In {some(runs)}.)"


def _cell(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return f"{len(value)} rows"
    return value if isinstance(value, int | float | str | None) else str(value)
