"""A year of days, each in its own weather, with drones and without."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geodelivery import planners
from geodelivery.analysis.day_sampling import Sample
from geodelivery.check import check
from geodelivery.errors import InputError, some
from geodelivery.execution.runner import Runner, Task
from geodelivery.export.answers.year_report import Year
from geodelivery.export.layers.typed_frames import spatial, summary_table, table
from geodelivery.geo.transforms import to_crs
from geodelivery.model.dispatch_fleet import fleet_text
from geodelivery.model.layers import analyses
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.totals import rank
from geodelivery.model.vehicles import trucks_text
from geodelivery.planners.comparison_without_drones import without_drones
from geodelivery.progress import silent
from geodelivery.project.analyses.flyability import Hours, survey_hours
from geodelivery.project.analyses.steps_of_every_analysis import Survey, at_places
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.build.problem_with_map import Case, refuse_violations
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import covering_plan
from geodelivery.read.online.transfer import reporting_to
from geodelivery.settings.drone import Drone
from geodelivery.settings.inputs_by_task import AIR_ROLES
from geodelivery.studies.run_many_plans import Point, cell_of, solve_without_drones
from geodelivery.studies.sweep import combinations
from geodelivery.studies.year_calendar import Calendar, Day, calendar_of
from geodelivery.studies.yearly_cost import Accounts, Work, at_daily_rates, owned_by, work_of

_SHARE_OF_TIME = 1 / 3
"""Of `search.time_limit_s`, for each search of a day."""
_MOST_PLANS = 100_000
_LEAST_DRAWN = 4
_READ_HERE = re.compile(r"The \w+ mode plans without data\.(roads|travel|trucks)")
_FIXED = ("data.deliveries", "data.history", "year.", "start", "timezone")
_WEATHER_WEIGHT, _WIND_WEIGHT_S_M, _SEASON_WEIGHT = 0.5, 0.01, 0.01
"""About what share of a day's cost may turn on its being flyable, on a m/s of wind, and on its place in the year."""


@dataclass
class Planned:
    """The trucks `alone`, the `plan` with drones, and the trucks' plan for the `rest`, if the mode leaves one."""

    alone: Plan
    plan: Plan
    rest: Plan | None = None


def plan_day(problem: Problem, trucks: Problem) -> Planned:
    """The search with drones starts from the trucks' routes. If it flies nothing, it is their better day."""
    alone = solve_without_drones(trucks)
    plan = planners.solve(problem, silent, {trucks.settings.objective: alone})
    if _leaves_a_rest(problem):
        rest = _rest_of(trucks, plan)
        is_whole = len(rest.deliveries) == len(trucks.deliveries)
        return Planned(
            alone.plan, plan, (alone if is_whole else solve_without_drones(rest)).plan if rest.deliveries else None
        )
    is_better = not plan.flights and rank(trucks, plan) < rank(trucks, alone.plan)
    return Planned(plan if is_better else alone.plan, plan)


def _leaves_a_rest(problem: Problem) -> bool:
    """Whether only drones deliver in its mode."""
    return problem.settings.rules.from_sites


def _rest_of(trucks: Problem, plan: Plan) -> Problem:
    return replace(
        trucks,
        deliveries=tuple(item for item, outcome in zip(trucks.deliveries, plan.outcomes) if not outcome.served_by),
    )


class _Run(NamedTuple):
    """Positions among the fleets, the sample's days and the seeds, and any longer period that its trucks need."""

    fleet: int
    day: int
    seed: int
    period_h: float | None = None
    lands_by_s: float = math.inf


@dataclass
class _Fleet:
    """What is known of one of the user's fleets so far. `flights` are those of each day's first seed."""

    point: Point
    hours: Hours | None
    days: list[Day]
    work: Any = None
    owned: Counter[str] = field(default_factory=Counter)
    types: dict[str, Drone] = field(default_factory=dict)
    flights: dict[int, Any] = field(default_factory=dict)
    sites: Any = None
    stored: dict[str, Any] = field(default_factory=dict)  # its own trucks and drones, as a plan's summary has them


def year_study(inputs: Inputs, vary: Mapping[str, Sequence[Any]], runner: Runner) -> Year:
    survey = Survey(runner.progress)
    if not (inputs.data["history"] or inputs.data["deliveries"]):
        raise InputError(
            f'{inputs.origin}: `year` needs past weather, orders or both. Add history = "..." under [data].'
        )
    if vary and not inputs.data["deliveries"]:
        raise InputError("Fleets are compared by their plans, so `vary` needs orders. Add data.deliveries.")
    points = _points(inputs, vary) if inputs.data["deliveries"] else [Point({}, inputs)]
    weather = [survey_hours(point.inputs, survey) if inputs.data["history"] else None for point in points]
    hours, notes, settings, figures = weather[0], survey.notes, inputs.settings, dict[str, Any]()
    if inputs.data["deliveries"]:
        with reporting_to(runner.progress, survey.failures):
            calendar = calendar_of(points[0].inputs, hours, runner.progress, notes)
        best, figures, layers = _Study(points, weather, calendar, runner, notes).results()
        hours, settings, inputs = best.hours, best.point.inputs.settings, calendar.days[0].of(inputs)
    else:
        layers = dict(hours.tables if hours else {})
    figures = {"task": "year", **(hours.figures if hours else {}), **figures}
    figures["credits"] = credits_of(
        inputs, ("history", "roads", *AIR_ROLES) if inputs.data["deliveries"] else ["history"]
    )
    summary = summary_table(figures, settings, list(dict.fromkeys(notes)))
    return Year({"summary": summary, **layers}, hours.rasters if hours else {})


def _points(inputs: Inputs, vary: Mapping[str, Sequence[Any]]) -> list[Point]:
    for key in (key for key in vary if key.startswith(_FIXED)):
        raise InputError(f"All fleets of a year share its days, so {key} cannot be varied. Run `year` for each value.")
    points = combinations(inputs, vary)
    for run_inputs in (point.inputs for point in points):
        if not run_inputs.settings.rules.flies:
            raise InputError('`year` sets drones beside trucks alone, so it needs a mode that flies, such as "hubs".')
        if not (run_inputs.data["roads"] or run_inputs.data["travel"]):
            raise InputError(f"{inputs.origin}: `year` sets drones beside trucks alone. Add data.roads for those.")
    return points


class _Study:
    def __init__(
        self, points: list[Point], weather: list[Hours | None], calendar: Calendar, runner: Runner, notes: list[str]
    ) -> None:
        self.calendar, self.workspace, self.runner, self.notes = calendar, Workspace(), runner, notes
        self.rules = (settings := points[0].inputs.settings).year
        self.fleets = [
            _Fleet(point, hours, [day.under(hours, point.inputs.settings.period_s) for day in calendar.days])
            for point, hours in zip(points, weather)
        ]
        self.sample = _sample(self.fleets, self.rules.days, settings.search.seed)
        self.days = [calendar.days[at] for at in self.sample.days]
        shape = len(points), len(self.days), self.rules.seeds
        if math.prod(shape) > _MOST_PLANS:
            raise InputError(
                f"That makes {math.prod(shape):,} plans, and the limit is {_MOST_PLANS:,}. Lower year.days."
            )
        for fleet in self.fleets:
            fleet.work = np.zeros((2, len(Work._fields), *shape[1:]))
        self.day_notes: Counter[str] = Counter()
        runs = [
            _Run(fleet, day, seed) for day in range(shape[1]) for fleet in range(shape[0]) for seed in range(shape[2])
        ]
        while runs:
            runs = list(self._planned(runs))

    def _inputs(self, run: _Run) -> Inputs:
        fleet = self.fleets[run.fleet]
        run_inputs = fleet.days[self.sample.days[run.day]].of(fleet.point.inputs)
        search, changes = run_inputs.settings.search, dict[str, Any]({"period_h": run.period_h} if run.period_h else {})
        if "objective" not in run_inputs.settings.model_fields_set and not run_inputs.settings.rules.from_sites:
            changes["objective"] = "cost"
        return run_inputs.changed(
            changes | {"search.time_limit_s": search.time_limit_s * _SHARE_OF_TIME, "search.compare": False}
        )

    def _tasks(self, runs: list[_Run]) -> Iterator[tuple[tuple[_Run, Case, Problem], Task]]:
        """The searches to run. The seeds of a day share its case, and no two searches of a fleet share a seed."""
        last, case, trucks = None, None, None
        for run in runs:
            inputs, day = self._inputs(run), self.days[run.day]
            if last != run._replace(seed=0):
                last = run._replace(seed=0)
                self.workspace.weather_at, self.workspace.lands_by_s = day.weather_at, run.lands_by_s
                try:
                    case = self.workspace.case(inputs)
                    drives = inputs.settings.rules.drives
                    trucks = case.problem if drives else self.workspace.on_the_ground(inputs.changed({"mode": "truck"}))
                except InputError as error:
                    raise InputError(f"For {day.date}: {error}") from None
            assert case is not None and trucks is not None
            seed = (inputs.settings.search.seed + run.day * self.rules.seeds + run.seed) % 2**31
            problem = at_daily_rates(_seeded(case.problem, seed), len(self.calendar.days) * self.calendar.scale)
            objective = "cost" if _leaves_a_rest(problem) else problem.settings.objective
            alone = without_drones(_seeded(trucks, seed), objective)
            yield (run, replace(case, problem=problem), alone), (plan_day, (problem, alone))

    def _planned(self, runs: list[_Run]) -> Iterator[_Run]:
        """Take in the finished days.

        Yields those that outlast their working period, with a longer one in which drones still stop then.
        """
        for (run, case, trucks), found in self.runner.results(self._tasks(runs), len(runs), "Planning the days"):
            if longer := covering_plan(self._inputs(run), case, found.plan):
                lands_by_s = min(run.lands_by_s, case.problem.settings.period_s)
                yield run._replace(period_h=longer.settings.period_h, lands_by_s=lands_by_s)
                continue
            parts = [(case.problem, found.plan), *([(_rest_of(trucks, found.plan), found.rest)] if found.rest else [])]
            refuse_violations([fault for part in parts for fault in check(*part)])
            self._keep(run, case, found.plan, work_of(*parts), work_of((trucks, found.alone)))

    def _keep(self, run: _Run, case: Case, plan: Plan, flying: Work, alone: Work) -> None:
        fleet, problem = self.fleets[run.fleet], case.problem
        fleet.work[:, :, run.day, run.seed] = flying, alone
        if (owned := owned_by(problem)) is None:
            owned = Counter({leg.vehicle: leg.drone_type for leg in plan.flights}.values())
            self.notes.append(
                "No limit is set on the number of drones, so the fleet is the largest that any day uses. "
                "To weigh a fleet of your own, set truck.drones and depot.drones."
            )
        fleet.owned |= owned
        fleet.types = problem.own_fleet.types if problem.own_fleet else fleet.point.inputs.settings.drone_types
        fleet.stored = {"fleet": fleet_text(problem.own_fleet), "own_trucks": trucks_text(problem.own_trucks)}
        if run.seed == 0:
            day = {
                "date": str(self.days[run.day].date),
                "stands_for": self.sample.stands_for[run.day] * self.calendar.scale,
            }
            rows = [vars(leg) | day | {"altitude_m": problem.level_m(leg)} for leg in plan.flights]
            fleet.flights[run.day] = spatial(
                table(rows, analyses.SampledFlights),
                map(shapely.LineString, case.flight_paths(plan)[1]),
                case.places.crs,
            )
            fleet.sites = fleet.sites or case.places
            self.day_notes.update(dict.fromkeys(case.notes, 1 / len(self.fleets)))

    def _accounts(self, fleet: _Fleet) -> Accounts:
        places, costs = fleet.sites, np.array(fleet.sites.site_costs)
        if np.isnan(costs).any():
            raise InputError(f"{fleet.point.inputs.label('sites')}: cost_per_day must hold numbers of at least 0.")
        owned = [fleet.types[kind] for kind in fleet.owned.elements()]
        of_depots = costs[[site.kind == "depot" for site in places.sites]].sum()
        flying, alone = (Work(*row) for row in fleet.work)
        return Accounts(
            fleet.point.inputs.settings, self.sample, self.calendar.scale, flying, alone, owned, costs.sum(), of_depots
        )

    def results(self) -> tuple[_Fleet, dict[str, Any], dict[str, pd.DataFrame]]:
        """The fleet with drones that costs least, its figures, and the layers with those of the weather."""
        accounts = [self._accounts(fleet) for fleet in self.fleets]
        rows: list[dict[str, Any]] = [
            {"run": f"run-{number}"}
            | {key: _label(value) for key, value in fleet.point.values.items()}
            | account.figures()
            for number, (fleet, account) in enumerate(zip(self.fleets, accounts), 1)
        ]
        each = np.nan_to_num([row["truck_alone_cost_per_parcel"] for row in rows]).mean()
        ranks = [(not row["drones"], row["cost"] + each * row["unserved"]) for row in rows]
        best = self.fleets[at := ranks.index(min(ranks))]
        places, tables = best.sites, best.hours.tables if best.hours else {}
        self._note_the_days()
        figures = {name: value for name, value in rows[at].items() if name not in best.point.values}
        figures |= {"varied": ", ".join(best.point.values), "working_days": accounts[at].working_days}
        figures |= best.stored
        figures |= {"days": len(self.calendar.days), "days_planned": len(self.days)}
        layers = {
            "fleets": pd.DataFrame(rows),
            **tables,
            "days": self._days(best, tables.get("days")),
            "day_plans": pd.concat(
                map(self._day_plans, (row["run"] for row in rows), self.fleets, accounts), ignore_index=True
            ),
            "flights": pd.concat(
                [to_crs(best.flights[day], places.crs) for day in sorted(best.flights)], ignore_index=True
            ),
            "sites": at_places(table(map(vars, places.sites), analyses.Sites), places, places.sites),
        }
        return best, figures, layers

    def _note_the_days(self) -> None:
        """What most days noted. The roads that a mode without trucks leaves unread are read here."""
        usual = [note for note, days in self.day_notes.items() if 2 * days * len(self.fleets) > len(self.days)]
        self.notes += [note for note in usual if not _READ_HERE.match(note)]
        if len(self.days) < len(self.calendar.days):
            self.notes.append(
                "The number of trucks is the most that a planned day needs, and another day may need more. "
                f"To be sure, set year.days = {len(self.calendar.days)}."
            )

    def _days(self, fleet: _Fleet, weather: pd.DataFrame | None) -> pd.DataFrame:
        stands_for = dict(zip(self.sample.days.tolist(), self.sample.stands_for))
        rows = [
            {
                "date": str(day.date),
                "orders": day.load.orders,
                "working_share": day.flyable,
                "stands_for": stands_for.get(at),
            }
            for at, day in enumerate(fleet.days)
        ]
        days = table(rows, analyses.Days)
        return days.assign(flyable_hours=np.nan) if weather is None else weather.merge(days, "outer", "date")

    def _day_plans(self, name: str, fleet: _Fleet, accounts: Accounts) -> pd.DataFrame:
        seeds, (cost, alone), flying = self.rules.seeds, accounts.costs, accounts.flying
        columns = {"cost": cost, "truck_alone_cost": alone, "parcels": flying.parcels, "by_drone": flying.by_drone}
        columns |= {
            "truck_alone_parcels": accounts.alone.parcels,
            "trucks_used": flying.trucks,
            "drones_used": flying.drones,
        }
        columns |= {"hours": flying.hours, "truck_alone_hours": accounts.alone.hours}
        days: dict[str, Any] = {
            "date": [str(day.date) for day in self.days],
            "working_share": [fleet.days[at].flyable for at in self.sample.days],
        }
        days["stands_for"] = list(self.sample.stands_for)
        rows = {"run": name, **{key: np.repeat(column, seeds) for key, column in days.items()}}
        return pd.DataFrame(
            rows
            | {"seed": np.tile(range(seeds), len(self.days))}
            | {key: column.ravel() for key, column in columns.items()}
        )


def _seeded(problem: Problem, seed: int) -> Problem:
    return replace(problem, settings=problem.settings.changed({"search.seed": seed, "search.threads": 1}))


def _sample(fleets: list[_Fleet], most: int, seed: int) -> Sample:
    """Choose the days to plan.

    The days that are likeliest to need most trucks are planned for certain: those with the most of some load.
    """
    loads = np.array([day.load for day in fleets[0].days], float).T
    flyable, wind_ms = np.mean([[(day.flyable, day.wind_ms) for day in fleet.days] for fleet in fleets], axis=0).T
    orders, season = loads[0], np.arange(len(flyable)) / len(flyable)
    traits = [orders / orders.mean(), _WEATHER_WEIGHT * flyable, _WIND_WEIGHT_S_M * wind_ms, _SEASON_WEIGHT * season]
    peaks = [(-flyable, orders), (orders, -flyable), *((-flyable, load) for load in loads[1:] if np.ptp(load))]
    certain = list(dict.fromkeys(int(np.lexsort(keys)[-1]) for keys in peaks))[: most - _LEAST_DRAWN]
    return Sample.of(np.column_stack(traits), loads[:2].T, set(certain), most, seed)


def _label(value: Any) -> Any:
    """A varied value as a table's cell. A table of sites goes by its ids."""
    return some(value["id"], 8) if isinstance(value, pd.DataFrame) and "id" in value else cell_of(value)
