"""The engine's short cuts, each against a plain slow version."""

import itertools
import math
from dataclasses import replace
from unittest.mock import patch

import numba
import numpy as np
import pytest

from geodelivery.jit import lists, random_numbers
from geodelivery.jit.compiled import inner, kernel, layout
from geodelivery.planners import engine
from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.engine import LAUNCH, NONE, RECOVER, RELOAD, ROUND_TRIP, SERVE, Task
from geodelivery.planners.engine.data import spans
from geodelivery.planners.engine.data.records import ANY_WAY, Gap
from geodelivery.planners.engine.insert.insertion import Shortlist
from geodelivery.planners.engine.insert.insertion_cost import Request, position
from geodelivery.planners.engine.insert.round_trip_positions import best_round_trip
from geodelivery.planners.engine.insert.sortie_positions import best_sortie
from geodelivery.planners.engine.insert.truck_positions import best_by_truck
from geodelivery.planners.engine.simulate.objective import Weights, value_of
from geodelivery.progress import silent
from geodelivery.settings.truck import Truck
from tests.support.cases import changed, random_problem
from tests.support.mixed_problems import end_with_breaks, latest_start, mixed_problem, steps_of, timed

WEIGHTS = Weights(cost=1.0, work=0.01, flight=0.002)


def as_records(value):
    """So that kernels, which run as plain Python here, can read the fields of a row as attributes."""
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return type(value)(*map(as_records, value))
    return value.view(np.recarray) if isinstance(value, np.ndarray) and value.dtype.names else value


def one_truck(seed, orders, most_windows, **keys):
    """A mixed problem whose one truck has only these rules, and may take every order."""
    problem = mixed_problem(seed, orders, 1, most_windows)
    truck = replace(problem.trucks[0], type=Truck(parking_s=45, **keys), earliest_s=0, latest_s=None)
    items = (replace(item, needs=(), warehouse=None, priority=None, penalty=None) for item in problem.deliveries)
    return replace(problem, deliveries=tuple(items), own_trucks=(truck,))


def good_routes(problem, tables):
    start = engine.bare_routes(problem, tables)
    return engine.improve(tables, engine.goal_of(problem), start, Budget(0, 20, 0, 1), "", silent)[0]


def loaded(tables, routes):
    return as_records(engine.load_state(tables, routes, repaired=False))


@pytest.mark.parametrize("seed", range(30))
def test_merged_spans_time_a_run_as_playing_it_through_does(seed):
    random = np.random.default_rng(seed)
    opens_s = np.cumsum(random.uniform(0, 400, 6))
    steps = [(random.uniform(0, 300), [(time_s, time_s + random.uniform(200, 1500))]) for time_s in opens_s]
    runs = [spans.TimeSpan(seconds, opens + seconds, closes) for seconds, [(opens, closes)] in steps]
    while len(runs) > 1:
        at = random.integers(len(runs) - 1)
        runs[at : at + 2] = [spans.then(runs[at], 0.0, runs[at + 1])]
    for now_s in range(0, 3000, 50):
        end_s = max(now_s + runs[0].busy_s, runs[0].ready_s) if now_s <= runs[0].latest_s else math.inf
        assert end_s == pytest.approx(timed(steps, now_s))


@pytest.mark.parametrize("seed", range(10))
def test_a_visit_with_several_windows_begins_in_the_right_one(seed):
    cuts = np.sort(np.random.default_rng(seed).uniform(0, 5000, 6)).tolist()
    windows = list(zip(cuts[::2], cuts[1::2]))
    gaps = as_records(np.array(list(zip(cuts[1:-1:2], cuts[2::2])), layout(Gap)))
    timing = spans.Timing(60.0, cuts[0], cuts[-1], 0, 2)
    for time_s in np.linspace(cuts[0] + 60, cuts[-1], 80):
        assert max(time_s + 60, spans.span_at(gaps, timing, time_s).ready_s) == timed([(60, windows)], time_s)
        assert spans.latest_begin_s(gaps, timing, time_s) == pytest.approx(latest_start([(60, windows)], time_s))


def test_breaks_bring_a_truck_home_as_soon_as_the_best_of_all_ways_to_place_them():
    rests = 0
    for seed in range(150):
        problem = one_truck(seed, 5, 1, break_after_min=30, break_min=10)
        items = [replace(item, ordered_s=0) for item in problem.deliveries]
        problem = replace(problem, deliveries=tuple(sorted(items, key=lambda item: item.latest_s)))
        truck, tables = problem.trucks[0], engine.build_tables(problem)
        state = loaded(tables, [[engine.plain_task(tables, at) for at in range(5)]])
        end_s = state.routes[0].totals.end_s if state.routes[0].fault == NONE else math.inf
        steps = steps_of(problem, truck, [problem.deliveries])[0]
        assert end_s == pytest.approx(end_with_breaks(truck.type, steps, 0, len(steps))), seed
        rests += timed(steps, 0) < end_s < math.inf
    assert rests > 20


@pytest.mark.parametrize("seed", range(30))
def test_summaries_say_what_lies_before_and_after_each_visit(seed):
    problem = one_truck(seed, 12, 1, capacity_kg=20, reloads=True, reload_s=300)
    tables = engine.build_tables(problem)
    route = good_routes(problem, tables)[0]
    state = loaded(tables, [route])
    visits = [state.visits[at] for at in (state.routes[0].start, *(task.visit for task in route), state.routes[0].end)]
    work = [(visit.timing.service_s, [(visit.timing.opens_s, visit.timing.closes_s)]) for visit in visits]
    steps = [
        step for visit, task in zip(visits, work) for step in ((visit.drive_s + visit.parking_s, [(0, 1e10)]), task)
    ]
    assert len(route) > 3
    for number, visit in enumerate(visits[1:-1], 1):
        assert visit.before.ready_s == pytest.approx(timed(steps[1 : 2 * number + 2], 0))
        rest = steps[2 * number + 1 :]
        assert timed(rest, visit.after.latest_s - 0.01) < timed(rest, visit.after.latest_s + 0.01) == math.inf
        assert timed(rest, 0) == pytest.approx(max(visit.after.busy_s, visit.after.ready_s))
        trip = [(at, other.load.kg) for at, other in enumerate(visits[:-1]) if other.trip == visit.trip]
        assert visit.fullest_before.kg == max(kg for at, kg in trip if at <= number)
        assert visit.fullest_after.kg == max(kg for at, kg in trip if at >= number)


def value(tables, route):
    state = loaded(tables, [route])
    is_sound = state.routes[0].fault == NONE
    return value_of(WEIGHTS, as_records(tables.trucks)[0], state.routes[0].totals) if is_sound else math.inf


def proposed(tables, route, order, finder):
    """What a finder says that its best position adds."""
    state, tables = loaded(tables, [route]), as_records(tables)
    request = Request(order, ANY_WAY, NONE, NONE, WEIGHTS, 0.0, random_numbers.stream(0, 0), lists.empty_list(1))
    where = {best_by_truck: [state.visits], best_round_trip: [state]}.get(finder)
    where = where or [state, as_records(Shortlist.of(tables).chances)]
    nothing_yet = position(math.inf, NONE, NONE, NONE)
    with patch.object(lists, "items", lists.items.py_func), np.errstate(over="ignore"):  # A position's key wraps round.
        return finder(tables, *where, state.routes[0], tables.trucks[0], request, nothing_yet).added


def inserted(route, *tasks):
    """The route with some tasks put in, in this order, in every way."""
    for places in itertools.combinations_with_replacement(range(len(route) + 1), len(tasks)):
        trial = list(route)
        for at, task in zip(places[::-1], tasks[::-1]):
            trial.insert(at, task)
        yield trial


def stops_of(route):
    return [place for place, _ in itertools.groupby([0, *(task.place for task in route), 0])]


def test_the_best_position_for_a_hand_over_is_the_best_of_all():
    found = 0
    for seed in range(60):
        problem = one_truck(seed, 8, 1, capacity_kg=25, max_km=45)
        tables = engine.build_tables(problem)
        route = [task for task in good_routes(problem, tables)[0] if task.visit != 0]
        if route and value(tables, route) < math.inf:
            least = min(value(tables, trial) for trial in inserted(route, engine.plain_task(tables, 0)))
            added = least - value(tables, route)
            assert proposed(tables, route, 0, best_by_truck) == pytest.approx(added, abs=1e-3), seed
            found += added < math.inf
    assert found > 20


@pytest.mark.parametrize("mode", ["hubs", "tandem"])
def test_the_best_position_for_a_flight_is_the_best_of_all(mode):
    found = 0
    for seed in range(80):
        problem = changed(random_problem(seed, 5), {"mode": mode, "depot.drones": 0, "truck.drones": 1})
        items = tuple(replace(item, serve_by=None) for item in problem.deliveries)
        problem = replace(problem, sites=problem.sites[:1], deliveries=items)  # Other sites are only sampled.
        tables = engine.build_tables(problem)
        handed = (task for task in good_routes(problem, tables)[0] if task.kind in (SERVE, RELOAD))
        route = [task for task in handed if task.visit != 0]
        if not route or not tables.may_serve[0, 0] & engine.BY_DRONE:
            continue
        places = sorted(problem.launch_places & {0, *(task.place for task in route)})
        ways = [[Task(0, ROUND_TRIP, place)] for place in places]
        if mode == "tandem":
            meeting = int(engine.recovery_of(tables, 0))
            ways = [[Task(0, LAUNCH, start), Task(meeting, RECOVER, end)] for start in places for end in places]
        trials = (trial for tasks in ways for trial in inserted(route, *tasks) if stops_of(trial) == stops_of(route))
        least = min((value(tables, trial) for trial in trials), default=math.inf)
        added = least - value(tables, route)
        ours = proposed(tables, route, 0, best_sortie if mode == "tandem" else best_round_trip)
        assert ours == pytest.approx(added, abs=1e-3), seed
        found += added < math.inf
    assert found > 10


@inner
def _element(values, at):
    return values[at]


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="only `make test-bounds` checks bounds")
def test_bounds_are_checked_in_the_parts_of_a_kernel():
    with pytest.raises(IndexError):
        kernel(lambda values, at: _element(values, at))(np.zeros(3), 3)
