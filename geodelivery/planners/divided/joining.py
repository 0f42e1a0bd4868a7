"""From the parts to one plan. They are timed one after the other, each with what those before it have settled."""

from collections.abc import Callable
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np

from geodelivery.model.day_under_way import Track
from geodelivery.model.flight.leg_phases import tracks_of
from geodelivery.model.plan import Outcome, Plan, grouped
from geodelivery.model.problem import Problem
from geodelivery.model.travel.atlas_protocol import Atlas, Block
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.divided.part_record import MOST_ORDERS, Part
from geodelivery.planners.divided.part_resources import NO_MEANS, Resources, resources_of
from geodelivery.planners.divided.subproblem import Piece, piece_of
from geodelivery.planners.engine import anneal_through, build_tables, explain, goal_of, plan_of, timetable, with_turns
from geodelivery.progress import Progress, silent

B = TypeVar("B", bound=Block)

_NO_SEARCH = Budget(0.0, 0, 0, 1)


class Finisher(Generic[B]):
    """Times the parts, and joins them into one plan.

    `budget` is for counting the time to turn round, where that takes any.
    """

    def __init__(self, whole: Problem, atlas: Atlas[B], budget: Budget, interrupted: bool) -> None:
        self.whole = whole
        self.atlas = atlas
        self.budget = budget
        self.interrupted = interrupted
        self.joined = Plan([Outcome(item.id) for item in whole.deliveries])
        self.all_means: Resources = NO_MEANS
        self.trucks_used = 0
        self.sorties = 0
        self.tracks: list[Track] = []
        self.track_bounds: list[np.ndarray] = []
        self.headings: list[dict[int, int]] = []  # by roads and place: which of that place's headings it has

    def plan(self, parts: list[Part], progress: Progress, each: Callable[[B, Plan], None]) -> Plan:
        self.all_means = NO_MEANS.union(*(resources_of(self.whole, part) for part in parts))
        for number, part in enumerate(parts):
            progress("", number / len(parts))
            if part.served or part.unserved:
                piece, block, plan = self._timed(part)
                each(block, plan)
                self._settle(piece, block.problem, plan)
                self._join(piece, plan)
            for first in range(0, len(part.waiting), MOST_ORDERS // 2):
                self._explain(part, part.waiting[first : first + MOST_ORDERS // 2])
        return self.joined

    def _timed(self, part: Part) -> tuple[Piece, B, Plan]:
        piece = piece_of(self.whole, self.atlas.xy, part)
        problem = piece.problem
        if not problem.own_trucks:
            problem = replace(problem, trucks_before=self.trucks_used)
        block = self.atlas.block(problem, piece.places, piece.flown, final=True)
        problem = self._with_what_is_settled(piece, block.problem)
        tables = build_tables(problem)
        routes = anneal_through(tables, goal_of(problem), piece.start(tables), _NO_SEARCH, 1.0, 1.0)
        if problem.turns:
            budget = self.budget.share(len(piece.orders) / len(self.whole.deliveries)).after(0, self.interrupted)
            problem, tables, routes, stopped = with_turns(problem, tables, routes, budget, silent)
            self.interrupted |= stopped
        return piece, block, self._with_its_trucks(plan_of(problem, tables, routes), tables.orders["is_possible"], part)

    def _with_what_is_settled(self, piece: Piece, problem: Problem) -> Problem:
        """A part's problem with what earlier parts have settled.

        Drones keep clear of those that are booked, and trucks arrive at a place as the others do.
        """
        if self.tracks:
            (left, bottom, right, top), lines = np.array(self.track_bounds).T, self.atlas.xy[piece.places]
            reach_m = problem.settings.air.separation_m + max(_reach_m(problem), 0.0)
            (west, south), (east, north) = lines.min(axis=0) - reach_m, lines.max(axis=0) + reach_m
            near = np.flatnonzero((left <= east) & (right >= west) & (bottom <= north) & (top >= south))
            problem = replace(
                problem, booked=tuple(sorted((self.tracks[at] for at in near), key=lambda track: track.start_s))
            )
        if not self.headings:
            return problem
        numbered = list(enumerate(piece.places.tolist()))
        roads = [
            replace(roads, turning=roads.turning.only({at: chosen[place] for at, place in numbered if place in chosen}))
            if roads.turning
            else roads
            for roads, chosen in zip(problem.roads, self.headings)
        ]
        return problem.on(roads)

    def _settle(self, piece: Piece, problem: Problem, plan: Plan) -> None:
        if problem.separates:
            lines = problem.lines
            assert lines is not None
            for legs in grouped(plan.flights, lambda leg: leg.sortie).values():
                period = problem.period_at(legs[0].start_s)
                grounds = [lines.ground_line(period, leg.from_no, leg.to_no) for leg in legs]
                self.tracks += tracks_of(problem, legs, grounds)
                self.track_bounds += [np.r_[line[:, :2].min(axis=0), line[:, :2].max(axis=0)] for line in grounds]
        if problem.turns:
            self.headings = self.headings or [{} for _ in problem.roads]
            for roads, headings, chosen in zip(problem.roads, plan.headings, self.headings):
                if roads.turning and headings:
                    for place in {stop.place_no for stop in plan.stops}:
                        chosen[int(piece.places[place])] = headings[place] - int(roads.turning.first[place])

    def _join(self, piece: Piece, plan: Plan) -> None:
        joined, places, before = self.joined, piece.places.tolist(), self.sorties
        for vehicle, day in plan.activities.items():
            joined.activities.setdefault(vehicle, []).extend(
                replace(each, place_no=places[each.place_no], sortie=each.sortie and before + each.sortie)
                for each in day
            )
        joined.drives += [replace(leg, from_no=places[leg.from_no], to_no=places[leg.to_no]) for leg in plan.drives]
        joined.flights += [
            replace(leg, sortie=before + leg.sortie, from_no=places[leg.from_no], to_no=places[leg.to_no])
            for leg in plan.flights
        ]
        for order, outcome in zip(piece.orders.tolist(), plan.outcomes):
            joined.outcomes[order] = replace(outcome, sortie=before + outcome.sortie) if outcome.sortie else outcome
        joined.makespan_s = max(joined.makespan_s, plan.makespan_s)
        self.sorties += max((leg.sortie for leg in plan.flights), default=0)
        self.trucks_used += len({stop.vehicle for stop in plan.stops})

    def _explain(self, part: Part, orders: list[int]) -> None:
        """Give their reasons to orders for which the part had no room."""
        piece = piece_of(self.whole, self.atlas.xy, replace(part, unserved=orders))
        problem = self.atlas.block(piece.problem, piece.places, piece.flown, final=False).problem
        tables = build_tables(problem)
        routes = piece.start(tables)
        plan = explain(problem, tables, routes, timetable(problem, tables, routes))
        plan = self._with_its_trucks(plan, tables.orders["is_possible"], part)
        wanted = set(orders)
        for order, outcome in zip(piece.orders.tolist(), plan.outcomes):
            if order in wanted:
                self.joined.outcomes[order] = outcome

    def _with_its_trucks(self, plan: Plan, is_possible: np.ndarray, part: Part) -> Plan:
        """The plan with reasons that name the part's trucks, so that none seems to speak of the whole fleet."""
        tried = f" It was offered to the {len(part.tours)} of {len(self.whole.trucks)} trucks that work in its part."
        lacks_means = resources_of(self.whole, part) != self.all_means
        for order, outcome in enumerate(plan.outcomes):
            if outcome.reason and (is_possible[order] or lacks_means):
                plan.outcomes[order] = replace(outcome, reason=outcome.reason + tried)
        return plan


def _reach_m(problem: Problem) -> float:
    """The farthest that a path can stray from its ends."""
    return max(drone.usable_s * drone.speed_ms for drone in problem.fleet.values())
