"""Plan for tomorrow: one plan for uncertain traffic, at each accepted weather risk."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from geodelivery import planners
from geodelivery.errors import WARNING, InputError, some
from geodelivery.execution.runner import Runner
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.export.results.study_result_classes import RobustPlan
from geodelivery.model.layers.layers_by_result import BY_THRESHOLD
from geodelivery.model.problem import Problem
from geodelivery.planners.comparison_without_drones import TrucksAlone
from geodelivery.planners.robust_searches import tried_out
from geodelivery.progress import Progress
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.build.problem_with_map import Case
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering
from geodelivery.read.roads.speed_tables import read_speeds
from geodelivery.roads.speed_scenarios import Traffic
from geodelivery.settings.project_sections import Settings
from geodelivery.studies.robust_search import Finding, find_robust
from geodelivery.studies.robust_tables import Trial, misses, sortie_risks, study_tables

_MOST_CELLS = 500_000_000
_WORTH_A_NOTE = 1e-3


def robust_study(inputs: Inputs, workspace: Workspace, runner: Runner) -> RobustPlan:
    settings = inputs.settings
    _refuse_what_is_not_covered(inputs)
    notes = list(_unused_settings(settings))
    inputs = inputs.changed({"air.closures": "all_day"})
    thresholds, chosen = _thresholds(settings)
    cases = [workspace.case(inputs.changed({"weather.max_probability": threshold})) for threshold in thresholds]
    network = workspace.network(inputs)
    tables = [
        read_speeds(source, network.links, role == "scenarios", notes)
        for role in ("speeds", "scenarios")
        for source in inputs.data[role]
    ]
    traffic = Traffic.of(network.links, cases[0].driving.speeds_kmh, tables)
    # The comparison is free to choose its own headings. Those of the robust plan must be the same on every day.
    free = cases[chosen].problem
    if free.turns:
        uncompared = replace(free, settings=free.settings.changed({"search.compare": False}))
        headings = planners.solve(uncompared, workspace.progress).headings
        cases = [replace(case, problem=case.problem.facing(headings)) for case in cases]
    if tables:
        cases = [case.at_speeds(traffic.mean_kmh) for case in cases]

    names = list(traffic.given) or [str(number + 1) for number in range(settings.robust.scenarios)]
    fitted = len(names)
    names += [f"fresh {number + 1}" for number in range(settings.robust.fresh_scenarios)]
    drive_s = _drives_by_day(cases[0], traffic, len(names), workspace.progress)
    findings = find_robust([replace(case.problem, lines=None) for case in cases], drive_s, fitted, runner)
    pairs = [_trials(*each, drive_s) for each in zip(thresholds, (case.problem for case in cases), findings)]
    last_s = max(robust.days.makespan_s.max() for robust, _ in pairs)
    if longer := covering(inputs, cases[chosen], last_s, last_s):
        return robust_study(longer, workspace, runner)

    robust, usual = pairs[chosen]
    case = replace(cases[chosen], notes=[*cases[chosen].notes, *notes, *_shortfalls(robust, usual, fitted)])
    mapped = case.checked(TrucksAlone(case.problem if tables else free, workspace.progress).beside(robust.plan))
    plans = [mapped if at == chosen else cases[at].checked(pair[0].plan) for at, pair in enumerate(pairs)]
    figures = study_tables([trial for pair in pairs for trial in pair], names, fitted)
    return RobustPlan({**mapped.layers, **figures, **_by_threshold(dict(zip(thresholds, plans)))}, mapped.rasters)


def _by_threshold(plans: dict[float, GeoPlan]) -> dict[str, pd.DataFrame]:
    """Each threshold's closed areas and robust plan, under each other."""
    stacked = {}
    for name, columns in BY_THRESHOLD.items():
        parts = [plan.layers[name].assign(threshold=threshold) for threshold, plan in plans.items()]
        parts = [part[["threshold", *columns.split(), "geometry"]] for part in parts]
        stacked[f"threshold_{name}"] = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    return stacked


def _refuse_what_is_not_covered(inputs: Inputs) -> None:
    settings = inputs.settings
    if settings.mode not in ("truck", "hubs", "tandem"):
        raise InputError('Robust planning covers the modes "truck", "hubs" and "tandem". Choose one of those.')
    if settings.objective != "makespan" and settings.robust.criterion != "late":
        raise InputError('A regret is one of time. Choose objective = "makespan", or robust.criterion = "late".')
    if inputs.data["travel"]:
        raise InputError("Robust planning varies the speeds of the roads, which data.travel replaces. Remove it.")


def _unused_settings(settings: Settings) -> Iterator[str]:
    given = settings.robust.model_fields_set
    if settings.air.closures == "timed" and "closures" in settings.air.model_fields_set:
        yield "In a robust plan, closures count for the whole working period, since traffic moves each flight."
    if "allowance" in given and settings.robust.criterion != "late":
        yield 'robust.allowance has no effect without robust.criterion = "late".'
    if "battery_risk" in given and not settings.rules.meets:
        yield "robust.battery_risk has no effect, since only in tandem does a drone wait aloft for its truck."


def _thresholds(settings: Settings) -> tuple[list[float], int]:
    """The thresholds in order, and the position of the boldest that the accepted risk allows."""
    accepted, thresholds = settings.weather.max_probability, sorted(set(settings.robust.thresholds))
    if not thresholds or thresholds[0] > accepted:
        thresholds.insert(0, accepted)
    return thresholds, sum(threshold <= accepted for threshold in thresholds) - 1


def _drives_by_day(case: Case, traffic: Traffic, days: int, progress: Progress) -> np.ndarray:
    """The user's own scenarios, and then as many as are missing, drawn at random."""
    settings, kinds, size = case.problem.settings, len(case.problem.roads), len(case.problem.drive_s)
    if days * kinds * size**2 > _MOST_CELLS:
        raise InputError(
            f"{days} scenarios of {size:,} places are too many to hold. "
            f"Keep robust.scenarios and robust.fresh_scenarios to {_MOST_CELLS // (kinds * size**2)} together."
        )
    drawn = traffic.draw(days - len(traffic.given), settings.robust, np.random.default_rng(settings.search.seed))
    drive_s = np.empty((days, kinds, size, size), np.float32)
    for day, speeds in enumerate(itertools.chain(traffic.given.values(), drawn)):
        progress("Traffic scenarios", day / days)
        drive_s[day] = [roads.drive_s for roads in case.roads_at(speeds)]
    return drive_s


def _trials(threshold: float, problem: Problem, finding: Finding, drive_s: np.ndarray) -> list[Trial]:
    """The trials of the robust plan, and of the one made on mean speeds."""
    tried = {
        "robust": tried_out(replace(problem, margins=finding.margins), finding.robust, drive_s),
        "mean_speeds": tried_out(problem, finding.usual, drive_s),
    }
    best_s = np.min([finding.best_s, *(days.makespan_s for _, days in tried.values())], axis=0)
    return [Trial(threshold, name, problem, plan, days, best_s) for name, (plan, days) in tried.items()]


def _shortfalls(robust: Trial, usual: Trial, fitted: int) -> Iterator[str]:
    """Where the fresh scenarios show that the plan does not keep to what was asked."""
    settings = robust.problem.settings
    if settings.rules.meets:
        risks = sortie_risks(robust, fitted)
        if len(risky := risks[risks["battery_risk"] > settings.robust.battery_risk]):
            yield (
                f"{WARNING}On up to {risky['battery_risk'].max():.1%} of the fresh scenarios a drone draws on its "
                f"reserve, in the sorties {some(risky['sortie'])}. Lower robust.battery_risk, and plan again."
            )
    if settings.robust.criterion == "late":
        name = "cost" if settings.objective == "cost" else "makespan_s"
        ours, other = (getattr(trial.days, name)[fitted:].mean() for trial in (robust, usual))
        if ours > other * (1 + settings.robust.allowance + _WORTH_A_NOTE) > 0:
            yield (
                f"On the fresh scenarios the {settings.objective} is {ours / other - 1:.1%} above that of the plan "
                "made on mean speeds, which is more than robust.allowance. Serving orders and safe flights come first."
            )
        ours, other = (misses(trial.days)[fitted:].mean() for trial in (robust, usual))
        if ours >= other > 0 and robust.plan.served <= usual.plan.served:
            yield (
                "On the fresh scenarios the plan misses no fewer windows and shifts than the one made on mean speeds. "
                "More vehicles, a larger robust.allowance or more robust.scenarios may help."
            )
