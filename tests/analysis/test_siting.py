"""The solvers of location-allocation, against trying every set."""

import itertools
import time

import numpy as np
import pytest

from geodelivery.analysis.siting.question_and_answer import Deadline, Terms
from geodelivery.analysis.siting.solve_by_goal import Siting
from geodelivery.progress import silent


def random_case(seed, goal):
    """Times with no geometry behind them, so that swaps and bounds often fall short."""
    random = np.random.default_rng(seed)
    times = random.uniform(1, 100, (40, 11)).round(seed % 2 * 3)
    times[random.random(times.shape) < (0, 0.3, 0.7)[seed % 3]] = np.inf
    times = times[np.isfinite(times).any(axis=1)]
    keep, fees = np.arange(11) < seed % 4 // 3, random.integers(1, 9, 11) * float(seed % 5 < 2)
    budget = 12.0 if fees.any() and goal != "fewest" else np.inf
    terms = Terms(keep, 11 if goal == "fewest" else 3, fees, budget)
    return Siting(goal, times, random.integers(1, 9, len(times)).astype(float), 35.0), terms


def value_of(siting, terms, is_open):
    own = siting.figures(is_open)
    if siting.goal == "fewest":
        return -own["covered"], terms.fees[is_open].sum(), is_open.sum()
    if siting.goal == "cover":
        return (-own["covered"],)
    return -own["reached"], own["mean_s" if siting.goal == "median" else "worst_s"]


@pytest.mark.parametrize("goal", ["cover", "median", "center", "fewest"])
@pytest.mark.parametrize("seed", range(12))
def test_what_is_called_proven_is_the_best_of_all_sets(goal, seed):
    siting, terms = random_case(seed, goal)
    every = (np.array(own) for own in itertools.product([False, True], repeat=11))
    allowed = [own for own in every if own.any() and terms.allows(own) and own[terms.keep].all()]
    least = min(value_of(siting, terms, own) for own in allowed)
    best, curve = siting.with_curve(terms.for_count(terms.count), Deadline(time.monotonic() + 60, silent))
    assert terms.allows(best.is_open) and best.is_open[terms.keep].all()
    if goal == "center" and least[0] > -siting.weights.sum():
        assert np.isnan(best.gap) and value_of(siting, terms, best.is_open)[0] == least[0]
    else:
        assert best.gap == 0 and value_of(siting, terms, best.is_open) == pytest.approx(least)
    assert [own.is_open.sum() for own in curve] == sorted({own.is_open.sum() for own in curve})


@pytest.mark.parametrize("goal", ["cover", "median", "center", "fewest"])
def test_with_no_time_there_is_an_answer_and_its_gap_holds_the_optimum(goal):
    siting, terms = random_case(3, goal)
    quick, best = (siting.best(terms, Deadline(time.monotonic() + limit_s, silent)) for limit_s in (0, 60))
    ours, least = (abs(value_of(siting, terms, own.is_open)[-1]) for own in (quick, best))
    assert quick.gap > 0 and abs(ours - least) <= quick.gap * ours + 1e-9


@pytest.mark.parametrize("seed", range(12))
def test_a_light_point_is_reached_before_a_heavy_one_is_reached_sooner(seed):
    siting, terms = random_case(3 * seed + 2, "median")
    siting.weights[:] = 10.0 ** np.random.default_rng(seed).integers(0, 7, len(siting.weights))
    sets = (np.isin(range(11), own) for count in (1, 2, 3) for own in itertools.combinations(range(11), count))
    least = min(value_of(siting, terms, own) for own in sets if terms.allows(own) and own[terms.keep].all())
    best = siting.best(terms.for_count(3), Deadline(time.monotonic() + 60, silent))
    reached, mean_s = value_of(siting, terms, best.is_open)
    assert reached == least[0] and not mean_s * (1 - best.gap) > least[1] * (1 + 1e-9)
