import math

import numpy as np
import pandas as pd
import pytest

import geodelivery as gd
from geodelivery import planners
from geodelivery.planners.engine import build_tables
from geodelivery.planners.exact.kouretas_node_model import build_nodes
from tests.support.cases import KOURETAS, UNCOMPARED, case_of, restricted_problem

EXPECTED = pd.read_csv(KOURETAS / "expected.csv")


@pytest.mark.parametrize("row", list(EXPECTED.itertuples()), ids=lambda row: f"{row.project}-{row[2]}-{row[3]}")
def test_every_optimum_is_found_and_proven(row):
    changes = {"drone.endurance_min": row.endurance_min, "truck.speed_kmh": row.truck_speed_kmh}
    summary = gd.load(KOURETAS / row.project).changed(changes | UNCOMPARED).plan().to_dict()
    assert (summary["status"], summary["unserved"]) == ("optimal", 0)
    assert summary["makespan_s"] == pytest.approx(row.optimum_s, abs=1)


def test_setup1_has_the_assignments_that_the_thesis_counts():
    problem = case_of(KOURETAS / "setup1.toml").problem
    nodes = build_nodes(problem, build_tables(problem))
    assert math.prod(np.isfinite(nodes.trip_s).sum(axis=1) + np.isfinite(nodes.service_s)) == 30_720


def test_the_truck_alone_misses_the_delivery_off_the_roads():
    plan = gd.load(KOURETAS / "setup1.toml").plan("truck")
    assert plan.to_dict()["makespan_s"] == pytest.approx(25670.7, abs=1)
    unserved = plan.deliveries[plan.deliveries.served_by.isna()]
    assert unserved.id.tolist() == ["21"]
    assert "no usable road" in unserved.reason.iloc[0]


def test_the_thesis_order_of_stops_gives_its_arrival_times():
    plan = gd.load(KOURETAS / "setup1.toml").changed({"truck.stops": [8, 10, 12, 2]}).plan()
    deliveries = plan.deliveries.set_index("id")
    assert plan.stops.place.tolist() == ["0", "8", "10", "12", "2", "0"]
    assert deliveries.launched_from["7"] == "0"
    assert deliveries.delivered_s[["7", "9", "12", "20"]].tolist() == pytest.approx(
        [1117.0, 3658.1, 7506.5, 16529.5], abs=1
    )
    assert plan.to_dict()["truck_alone_makespan_s"] == pytest.approx(25670.7, abs=1)


def test_open_sky():
    summary = gd.load(KOURETAS / "restricted/open-sky.toml").plan().to_dict()
    assert (summary["makespan_s"], summary["status"]) == (pytest.approx(14636.3, abs=1), "optimal")


def test_problems_built_from_matrices_reach_the_restricted_optima():
    case = case_of(KOURETAS / "restricted/open-sky.toml", UNCOMPARED)
    for row in pd.read_csv(KOURETAS / "restricted/expected.csv", keep_default_na=False).itertuples():
        plan = planners.solve(restricted_problem(case, row.airspace, row.scenario or None))
        assert (plan.makespan_s, plan.status) == (pytest.approx(row.optimum_s, abs=1), "optimal")
