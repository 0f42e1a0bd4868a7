"""The tiny projects of ../shared/faults, each against the condition in its expected.toml."""

import re
import tomllib

import pytest

import geodelivery as gd
from tests.support.cases import SHARED
from tests.support.town import shared

CASES = sorted(
    path.parent
    for kind in ("air", "orders", "roads", "fleets", "answers", "sky", "maps", "sheets")
    for path in (SHARED / "faults" / kind).glob("*/expected.toml")
)


@pytest.mark.parametrize("case", CASES or [None], ids=lambda case: case and case.name)
def test_a_fault_comes_out_right(case):
    shared("faults")
    expected = tomllib.loads((case / "expected.toml").read_text())
    try:
        project = gd.load(case / "project.toml")
        project = project if case.parent.name == "answers" else project.changed({"search.iterations": 200})
        plan = project.plan()
        if "replan_at" in expected:
            plan = project.replan(plan, expected["replan_at"], case / "events.csv")
        said = f"{plan.to_dict()['notes']} {plan} {plan.deliveries.reason.dropna().tolist()}"
        names = {**plan.layers, "summary": plan.summary.iloc[0], "deliveries": plan.deliveries.set_index("id")}
    except gd.InputError as error:
        said, names = str(error), {}
    names |= {"planned": bool(names), "refused": not names, "says": lambda words: re.search(words, said, re.I)}
    assert eval(expected["holds"], names), said
