"""`retime` never worsens a plan that was not edited."""

import numpy as np
import pytest

from tests.support.town import points, town

OPTIONS = {
    "mode": ["truck", "hubs", "hubs"],
    "objective": ["makespan", "cost"],
    "truck.count": [1, 2, 3],
    "truck.u_turn_s": [0, 120, 300],
    "truck.break_after_min": [None, 35],
    "truck.leaves_late": [False, True],
    "truck.traffic": [None, "08:20=0.5; 09:00=1"],
    "truck.returns": [True, True, False],
    "truck.capacity_kg": [None, 12],
    "truck.drones": [1, 3],
    "depot.drones": [0, 2],
    "hubs.takeoff": ["together", "when_ready"],
    "air.separation_m": [0, 300],
}


def random_day(seed, count=14):
    random = np.random.default_rng(seed)
    xy = np.column_stack([random.integers(9, size=count) * 1000, random.uniform(0, 8000, count)])
    xy = random.permuted(xy, axis=1)[random.integers(count, size=count)]  # Some share an address.
    orders = points(xy, id=[f"p{at}" for at in range(count)], weight_kg=random.choice([1, 2, 5], count))
    if random.random() < 0.5:
        opens_s = random.choice([0, 1800, 3600], count)
        orders = orders.assign(earliest_s=opens_s, latest_s=opens_s + 2400)
    changes = {key: values[random.integers(len(values))] for key, values in OPTIONS.items()}
    changes |= {"truck.reloads": changes["truck.capacity_kg"] is not None, "truck.break_min": 10}
    return town(deliveries=orders, zones=None, start="2026-06-01T08:00+02:00", search={"iterations": 60}).changed(
        changes
    )


def assert_no_worse(again, plan):
    before, after = plan.to_dict(), again.to_dict()
    assert after["served"] == before["served"]
    assert after["makespan_s"] <= before["makespan_s"]
    assert after["cost"] <= before["cost"]


@pytest.mark.parametrize("seed", range(8))
def test_a_plan_without_edits_comes_back_no_worse(seed):
    project = random_day(seed)
    plan = project.plan()
    assert_no_worse(project.retime(plan), plan)
