"""Robust plans from problems and scenario matrices, with what is needed to judge them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geodelivery.model.problem import Problem
from geodelivery.planners import robust as search
from geodelivery.planners.engine.routes import Routes
from geodelivery.studies.runner import Runner, Task


@dataclass(frozen=True, eq=False)
class Finding:
    """For one problem: the plans "robust" and "mean_speeds", their makespan in each scenario, and each one's best."""

    routes: dict[str, Routes]
    makespan_s: dict[str, np.ndarray]
    best_s: np.ndarray


def find_robust(problems: list[Problem], drive_s: np.ndarray, fitted: int, runner: Runner) -> list[Finding]:
    """Fit a plan to the first `fitted` scenarios, for each problem. The later scenarios only score it."""
    # The threshold has done its work in the matrices. Without it, equal problems are solved once.
    problems = [replace(problem, settings=problem.settings.changed({"weather": {}})) for problem in problems]
    tasks: Iterator[tuple[Any, Task]] = (
        (at, (search.own_best, (problem, None, None))) for at, problem in enumerate(problems)
    )
    nominal = dict(runner.results(tasks, len(problems), "Plans for mean speeds"))
    tasks = (
        ((at, day), (search.own_best, (problem, matrix, nominal[at][0])))
        for at, problem in enumerate(problems)
        for day, matrix in enumerate(drive_s)
    )
    own = dict(runner.results(tasks, len(problems) * len(drive_s), "Each scenario's best"))
    pools = [[nominal[at][0], *(own[at, day][0] for day in range(len(drive_s)))] for at in range(len(problems))]

    def robust_task(at: int) -> Task:
        pool, days = pools[at][: fitted + 1], drive_s[:fitted]
        return search.least_regret, (
            problems[at],
            days,
            _bests(problems[at], pool, search.served(problems[at], pool[0]), days),
            pool,
            nominal[at][1],
        )

    robust = dict(runner.results(((at, robust_task(at)) for at in range(len(problems))), len(problems), "Robust plans"))
    findings = []
    for at, problem in enumerate(problems):
        routes = {"robust": robust[at], "mean_speeds": nominal[at][0]}
        served = min(search.served(problem, own) for own in routes.values())
        best_s = _bests(problem, [robust[at], *pools[at]], served, drive_s)
        findings.append(
            Finding(routes, dict(zip(routes, search.makespans(problem, [*routes.values()], drive_s))), best_s)
        )
    return findings


def _bests(problem: Problem, pool: list[Routes], served: int, drive_s: np.ndarray) -> np.ndarray:
    """Each scenario tries every plan that serves enough, so that no regret is negative."""
    return np.min(
        search.makespans(problem, [own for own in pool if search.served(problem, own) >= served], drive_s), axis=0
    )
