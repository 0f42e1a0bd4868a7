"""No leg of a saved plan touches an area that is closed at its time and level."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from geodelivery.check.drones.flight_legs import left_s, sorties_of, sorties_on_record
from geodelivery.check.layers.rebuild_plan import Layers
from geodelivery.check.violation import SLACK_M, SLACK_S, Violation
from geodelivery.model.flight.legs_by_period import MARGIN_S
from geodelivery.model.map_inputs import Span, closure_mark
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem


def check_airspace(layers: Layers, problem: Problem, plan: Plan) -> Iterator[Violation]:
    """Check that no leg enters a closed area. Closed areas may be added to a saved plan, to try it against them."""
    no_fly, marks = layers["no_fly"], layers["summary"].iloc[0].get("no_fly_marks")
    from_s, until_s, floor_m, top_m = (
        no_fly[name].astype(float).fillna(blank).to_numpy() if name in no_fly else np.full(len(no_fly), blank)
        for name, blank in (("start_s", -math.inf), ("end_s", math.inf), ("floor_m", 0.0), ("top_m", math.inf))
    )
    found = map(closure_mark, no_fly.geometry, map(Span, from_s, until_s), floor_m, top_m)
    if isinstance(marks, str) and (lost := set(marks.split()) - set(found)):
        yield Violation("airspace", f"{len(lost)} of the closed areas were moved, redrawn, changed or removed.")
    over_s = {
        (leg.sortie, leg.seq): own_s
        for legs in sorties_of(plan).values()
        for leg, own_s in zip(legs, left_s(problem, legs))
    }
    on_record = sorties_on_record(plan)
    areas = shapely.make_valid(no_fly.geometry.to_numpy())
    ends = shapely.get_point(layers["flights"].geometry.to_numpy(), [[0], [-1]])  # There a drone passes every level.
    for area, flight in shapely.STRtree(layers["flights"].geometry.to_numpy()).query(areas, predicate="intersects").T:
        leg = plan.flights[flight]
        if leg.sortie in on_record and leg.closed_by:  # The area closed when the drone was already in the air.
            continue
        margin_s = 0.0 if leg.sortie in on_record else MARGIN_S
        is_before = over_s[leg.sortie, leg.seq] <= from_s[area] - margin_s + SLACK_S
        is_after = leg.start_s >= until_s[area] + MARGIN_S - SLACK_S
        is_above = (
            problem.level_m(leg) > top_m[area] + SLACK_M and not shapely.intersects(areas[area], ends[:, flight]).any()
        )
        if not (is_before or is_after or is_above or problem.level_m(leg) < floor_m[area] - SLACK_M):
            closed = no_fly.iloc[area]
            yield Violation(
                "airspace", f"Sortie {leg.sortie}, leg {leg.seq} enters '{closed['name']}' ({closed['cause']})."
            )
