"""Robust plans from problems and scenario matrices, by each criterion."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geodelivery.execution.runner import Runner, Task
from geodelivery.model.problem import Problem
from geodelivery.model.travel.traffic_margins import Margins, rarely_exceeded_s, slow_drives_s
from geodelivery.planners import robust_searches as search
from geodelivery.planners.engine import Routes
from geodelivery.studies.robust_tables import draws_on_reserve, misses

_CAUTIONS = (0.25, 0.5, 1.0, 2.0)
"""Against lateness, routes are first made for days on which every drive is this many standard deviations slower."""
_ROUNDING = 1 + 1e-6


@dataclass(frozen=True, eq=False)
class Finding:
    """For one problem: the robust routes with their margins, and the routes for the mean speeds.

    `best_s` is each scenario's best makespan, or NaN where the criterion has no use for it.
    """

    robust: Routes
    margins: Margins
    usual: Routes
    best_s: np.ndarray


def find_robust(problems: list[Problem], drive_s: np.ndarray, fitted: int, runner: Runner) -> list[Finding]:
    """Fit a plan to the first `fitted` scenarios, for each problem. The later scenarios only score it."""
    # The threshold has done its work in the matrices. Without it, equal problems are solved once.
    problems = [replace(problem, settings=problem.settings.changed({"weather": {}})) for problem in problems]
    study = _Study(problems, drive_s, fitted, runner)
    return study.fewest_late() if problems[0].settings.robust.criterion == "late" else study.least_regret()


class _Study:
    def __init__(self, problems: list[Problem], drive_s: np.ndarray, fitted: int, runner: Runner) -> None:
        self.problems = problems
        self.drive_s = drive_s
        self.fitted_s = drive_s[:fitted]
        self.runner = runner
        settings = problems[0].settings
        found = self._for_each("Plans for mean speeds", lambda at: (search.own_best, (problems[at], None, None)))
        self.usual: list[Routes] = [routes for routes, _ in found]
        self.is_small: list[bool] = [is_small for _, is_small in found]
        self.margins = Margins()
        self.safe = self.usual
        if settings.rules.meets:
            self.margins = Margins(rarely_exceeded_s(self.fitted_s, settings.robust.battery_risk))
            self.safe = self._for_each(
                "Plans whose batteries last", lambda at: (search.cautious, (self._wary(at), None, self.usual[at]))
            )

    def _wary(self, at: int) -> Problem:
        return replace(self.problems[at], margins=self.margins)

    def _for_each(self, stage: str, task: Callable[[int], Task]) -> list[Any]:
        return [result for (result,) in self._for_each_with(stage, [None], lambda at, _: task(at))]

    def _for_each_with(self, stage: str, values: Iterable[Any], task: Callable[[int, Any], Task]) -> list[list[Any]]:
        """The results by problem and value."""
        numbered, ats = list(enumerate(values)), range(len(self.problems))
        tasks = (((at, number), task(at, value)) for at in ats for number, value in numbered)
        results = dict(self.runner.results(tasks, len(ats) * len(numbered), stage))
        return [[results[at, number] for number, _ in numbered] for at in ats]

    def least_regret(self) -> list[Finding]:
        found = self._for_each_with(
            "Each scenario's best",
            self.drive_s,
            lambda at, day_s: (search.own_best, (self.problems[at], day_s, self.usual[at])),
        )
        day_routes = [[routes for routes, _ in days] for days in found]

        def task(at: int) -> Task:
            fitted = day_routes[at][: len(self.fitted_s)]
            best_s = _bests(self.problems[at], [self.usual[at]], fitted, self.fitted_s)
            candidates = [self.safe[at], *fitted]
            return search.least_regret, (self._wary(at), self.fitted_s, best_s, candidates, self.is_small[at])

        return [
            Finding(robust, self.margins, usual, _bests(problem, [robust, usual], days, self.drive_s))
            for problem, robust, usual, days in zip(
                self.problems, self._for_each("Robust plans", task), self.usual, day_routes
            )
        ]

    def fewest_late(self) -> list[Finding]:
        candidates = self._for_each_with(
            "Plans for slow days",
            (slow_drives_s(self.fitted_s, deviations) for deviations in _CAUTIONS),
            lambda at, slow_s: (search.cautious, (self._wary(at), slow_s, self.safe[at])),
        )

        def task(at: int) -> Task:
            allowed = (1 + self.problems[at].settings.robust.allowance) * self._figures(
                self.problems[at], self.usual[at]
            )
            # The batteries come first, even if that takes more than the allowance.
            limits = np.maximum(allowed, self._figures(self._wary(at), self.safe[at])) * _ROUNDING
            pool = [self.safe[at], *candidates[at]]
            return search.fewest_late, (self._wary(at), self.fitted_s, *limits.tolist(), pool, self.is_small[at])

        return [self._less_late(at, *found) for at, found in enumerate(self._for_each("Robust plans", task))]

    def _less_late(self, at: int, routes: Routes, head_start_s: float) -> Finding:
        """Search for routes that are late less often.

        The search counts near misses too, so its routes may really miss more than those that it began with.
        """
        unknown_s = np.full(len(self.drive_s), np.nan)
        found = Finding(routes, replace(self.margins, head_start_s=head_start_s), self.usual[at], unknown_s)
        plain = Finding(self.safe[at], self.margins, self.usual[at], unknown_s)

        def faults(finding: Finding) -> tuple[int, int, float]:
            problem = replace(self.problems[at], margins=finding.margins)
            (days,) = search.play(problem, [finding.robust], self.fitted_s)
            is_risky = draws_on_reserve(days).mean(axis=0) > problem.settings.robust.battery_risk
            return -search.served(problem, finding.robust), is_risky.sum(), misses(days).sum()

        return min(found, plain, key=faults)

    def _figures(self, problem: Problem, routes: Routes) -> np.ndarray:
        """The objective at the mean speeds, and its mean over the fitted scenarios."""
        usual_s = np.array([[roads.drive_s for roads in problem.roads]], np.float32)
        (days,) = search.play(problem, [routes], np.concatenate([usual_s, self.fitted_s]))
        values = days.cost if problem.settings.objective == "cost" else days.makespan_s
        return np.array([values[0], values[1:].mean()])


def _bests(problem: Problem, plans: list[Routes], day_routes: list[Routes], drive_s: np.ndarray) -> np.ndarray:
    """Each day tries some plans, and all the days' `own` that serve as many, so that no regret is negative."""
    least = min(search.served(problem, routes) for routes in plans)
    full = {day: routes for day, routes in enumerate(day_routes) if search.served(problem, routes) >= least}
    best_s = np.min([days.makespan_s for days in search.play(problem, [*plans, *full.values()], drive_s)], axis=0)
    for day, routes in full.items() if problem.settings.rules.meets else ():
        # At the mean speeds, which set the launches, a day's own sorties may not even be possible.
        (days,) = search.play(search.on_day(problem, drive_s[day]), [routes], drive_s[day : day + 1])
        best_s[day] = min(best_s[day], days.makespan_s[0])
    return best_s
