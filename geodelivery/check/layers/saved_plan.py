"""Check a plan from its map layers alone: that they are whole, that the plan in them holds, and that they agree."""

import json
from typing import NamedTuple

from geodelivery.check import check
from geodelivery.check.activities import check_form
from geodelivery.check.drones.wind import check_strongest_wind
from geodelivery.check.layers.airspace import check_airspace
from geodelivery.check.layers.derived_columns import check_labels
from geodelivery.check.layers.geometry import check_lines
from geodelivery.check.layers.ground_risk import check_ground_risk
from geodelivery.check.layers.integrity import check_columns
from geodelivery.check.layers.listed_conflicts import check_conflicts
from geodelivery.check.layers.old_columns_and_totals import without_namesakes
from geodelivery.check.layers.rebuild_plan import Layers, plan_of, problem_of
from geodelivery.check.layers.stops_against_activities import check_stops
from geodelivery.check.layers.summary import check_figures
from geodelivery.check.layers.upgrade import upgraded
from geodelivery.check.violation import Violation
from geodelivery.model.dispatch_fleet import stored_fleet
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.vehicles import stored_trucks
from geodelivery.settings.project_sections import Settings


class Saved(NamedTuple):
    """A saved plan as records, and its layers without the user's columns that have names of ours."""

    layers: Layers
    problem: Problem
    plan: Plan


def check_layers(layers: Layers) -> list[Violation]:
    """Every way in which a plan's layers break its rules.

    Road speeds and the wind's field are not in the layers, so each leg's `road_s` and `wind_s` stand in for them.
    """
    saved = rebuilt(layers)
    if not isinstance(saved, Saved):
        return saved
    checks = (check_lines, check_airspace, check_conflicts, check_ground_risk, check_labels, check_stops, check_figures)
    of_layers = [violation for each in checks for violation in each(*saved)]
    return [*check(saved.problem, saved.plan), *of_layers, *check_strongest_wind(*saved)]


def rebuilt(layers: Layers) -> Saved | list[Violation]:
    """The problem and the plan that some layers hold, or else why they are not whole."""
    # Names that pandas keeps as Arrow text are slow to look up.
    layers = {
        name: frame.set_axis(frame.columns.astype(object), axis=1) for name, frame in without_namesakes(layers).items()
    }
    summary = layers["summary"].iloc[0]
    try:
        settings = Settings.saved(json.loads(summary["settings"]))
        fleet = stored_fleet(summary["fleet"])
        trucks = stored_trucks(summary.get("trucks"))
    except (ValueError, TypeError, KeyError) as error:
        cause = str(error).splitlines()[0]
        return [Violation("layers", f"The summary's settings, fleet or trucks cannot be read: {cause}")]
    if (fleet is None) != settings.rules.drives or (fleet and trucks):
        return [Violation("layers", f"The summary's fleet does not fit the {settings.mode} mode.")]
    if violations := list(check_columns(layers, settings, fleet, trucks)):
        return violations
    problem = problem_of(layers, settings, fleet, trucks)
    plan = plan_of(layers)
    if violations := list(check_form(problem, plan)):
        return violations
    return Saved(layers, problem, upgraded(layers, problem, plan))
