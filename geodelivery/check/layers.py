"""Check a plan from its map layers alone: that they are whole, that the plan in them holds, and that they agree."""

import json

from geodelivery.check import check
from geodelivery.check.columns import check_columns
from geodelivery.check.figures import check_figures
from geodelivery.check.labels import check_labels
from geodelivery.check.lines import check_lines
from geodelivery.check.records import Layers, plan_of, problem_of
from geodelivery.check.violation import Violation
from geodelivery.model.fleet import stored_fleet
from geodelivery.model.settings import Settings


def check_layers(layers: Layers) -> list[Violation]:
    """Road speeds and the wind are not in the layers, so each leg's `road_s` and `wind_s` stand in for them."""
    summary = layers["summary"].iloc[0]
    try:
        settings, fleet = Settings.saved(json.loads(summary["settings"])), stored_fleet(summary["fleet"])
    except (ValueError, TypeError, KeyError) as error:
        return [Violation("layers", f"The summary's settings or fleet cannot be read: {str(error).splitlines()[0]}")]
    if (fleet is None) != settings.rules.drives:
        return [Violation("layers", f"The summary's fleet does not fit the {settings.mode} mode.")]
    # Nothing else can be worked out from layers that are not whole.
    if violations := list(check_columns(layers, settings, fleet)):
        return violations
    problem, plan = problem_of(layers, settings, fleet), plan_of(layers)
    checks = (check_lines, check_labels, check_figures)
    return check(problem, plan) + [violation for each in checks for violation in each(layers, problem, plan)]
