"""The user's own driving times, and the time that turning round takes, in every mode with trucks."""

import itertools

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from tests.support.town import QUICK, points, town, town_data

MODES = ["truck", "hubs", "tandem", "mothership"]


def own_times(rows, **values):
    return gd.Project(
        sites=points([(0, 0)], id=["D"], kind=["depot"]),
        deliveries=points([(1000, 0), (0, 1000), (500, 500)], id=["a", "007", "ç"]),
        travel=rows,
        mode="truck",
        search=QUICK,
        **values,
    )


def table(*rows):
    return pd.DataFrame(rows, columns=["from_id", "to_id", "time_s", "length_m"])


RING = table(("D", "a", 100, 1100), ("a", "007", 200, 1500), ("007", "D", 300, 1200), ("D", "ç", 50, 800))


def test_a_missing_pair_is_no_way(tmp_path):
    RING.to_csv(tmp_path / "travel.csv", index=False)
    plan = own_times(tmp_path / "travel.csv").plan()
    assert plan.drives.road_s.tolist() == [100, 200, 300]
    assert plan.drives.length_m.tolist() == [1100, 1500, 1200]
    assert "data.travel has no way" in plan.deliveries.reason[2]


def test_roads_draw_the_drives_and_the_table_times_them():
    plan = own_times(RING.drop(columns="length_m"), roads=town_data()["roads"]).plan()
    assert plan.drives.road_s.tolist() == [100, 200, 300]
    assert plan.drives.length.tolist() == plan.drives.length_m.tolist() == pytest.approx([1000, 2000, 1000])
    assert "gives no length_m" in str(plan.to_dict()["notes"])


def test_an_accent_matches_however_it_is_encoded():
    rows = pd.concat([RING, table(("c\u0327", "a", 50, 800))], ignore_index=True)
    assert own_times(rows).plan().to_dict()["served"] == 3


def test_rows_that_are_left_out_are_named():
    rows = pd.concat([RING, table(("D", "x", 1, 1), ("D", "a", 90, 1000))], ignore_index=True)
    notes = str(own_times(rows).plan().to_dict()["notes"])
    assert "no site or delivery" in notes
    assert "The slower counts" in notes


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(table(("D", "a", -5, 1)), "time_s"), (table(("x", "y", 5, 1)), "Check its ids"), (RING.iloc[:, :2], "time_s")],
)
def test_a_bad_table_is_refused(rows, cause):
    with pytest.raises(gd.InputError, match=cause):
        own_times(rows).plan()


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("seed", range(3))
def test_no_plan_uses_a_missing_pair(mode, seed):
    data, random = town_data(), np.random.default_rng(seed)
    pairs = itertools.permutations([*data["sites"].id, *data["deliveries"].id], 2)
    rows = table(*((*pair, random.integers(60, 900), 1000) for pair in pairs if random.random() < 0.5))
    plan = town(mode=mode, roads=None, travel=rows).plan()
    given = rows.set_index(["from_id", "to_id"]).time_s
    assert plan.to_dict()["served"] > 0
    assert plan.drives.road_s.tolist() == pytest.approx(
        [given[pair] for pair in zip(plan.drives.from_id, plan.drives.to_id)]
    )


@pytest.mark.parametrize("mode", MODES)
def test_a_drive_that_doubles_back_pays_for_the_turn(mode):
    plan = town(mode=mode, truck={"u_turn_s": 45, "speed_kmh": 36}, drone={"payload_kg": 1}).plan()
    drives = plan.drives
    assert (drives.road_s - drives.turn_s).tolist() == pytest.approx((drives.length_m / 10).tolist(), abs=0.01)
    for (before, _), (after, turn_s) in itertools.pairwise(zip(drives.geometry, drives.turn_s)):
        came, goes = np.diff(before.coords[-2:], axis=0)[0], np.diff(after.coords[:2], axis=0)[0]
        assert turn_s == (45 if came @ goes < 0 else 0)


def there_and_back(**columns):
    """To `a`, which is 1 km away."""
    plan = own_times(pd.DataFrame({"from_id": ["D", "a"], "to_id": ["a", "D"]} | columns)).plan()
    return plan.drives.road_s.tolist(), plan.drives.length_m.round().tolist(), plan.to_dict()["notes"]


@pytest.mark.parametrize(
    ("columns", "time_s", "length_m", "words"),
    [
        ({"duration": 3, "distance": 1.3}, 180, 1300, "'duration' is read in minutes"),
        ({"time": 0.05, "length": 0.8}, 180, 1287, "'length' is read in miles"),
        ({"time": 180_000, "distance": 1300}, 180, 1300, "milliseconds"),
        ({"Total_Minutes": 3, "Total_Kilometers": 1.3}, 180, 1300, "'Total_Minutes' is read as time_s"),
        ({"duration": "0:00:03", "length_m": 1300}, 3, 1300, "over 200 km/h"),
        ({"time_s": 3, "length_m": 1300}, 3, 1300, "over 200 km/h"),
        ({"time_s": 180, "length_m": 2}, 180, 2, "0.002 times its straight line"),
    ],
)
def test_units_are_judged_by_the_straight_line_unless_they_are_stated(columns, time_s, length_m, words):
    times_s, lengths_m, notes = there_and_back(**columns)
    assert (times_s, lengths_m) == ([time_s] * 2, [length_m] * 2) and words in notes


@pytest.mark.parametrize("marker", [-1, np.inf, 99999, 2**31 - 1, 1.7976931348623157e308, "Infinity"])
def test_a_marker_for_no_way(marker):
    rows = pd.concat([RING, table(("ç", "D", marker, marker))], ignore_index=True)
    given = rows.copy()
    plan = own_times(rows).plan()
    assert plan.summary.served[0] == 2 and "marks a pair with no way" in plan.to_dict()["notes"]
    pd.testing.assert_frame_equal(rows, given)


def test_a_free_way_back_is_kept_and_doubted():
    plan = own_times(table(("D", "a", 100, 1100), ("a", "007", 200, 1500), ("007", "D", 0, 0))).plan()
    assert plan.summary.served[0] == 2 and "row 2 covers its straight line at over" in plan.to_dict()["notes"]
