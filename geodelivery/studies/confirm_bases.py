"""Choose bases, and confirm the best sets with full plans."""

import numpy as np
import pandas as pd

from geodelivery.errors import InputError
from geodelivery.execution.runner import Runner
from geodelivery.export.answers.locate_report import Locations
from geodelivery.export.layers.typed_frames import summary_table
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.project.analyses.locate import Located, survey_locate
from geodelivery.project.analyses.locate_inputs import DemandSurvey
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.inputs import Inputs
from geodelivery.studies.run_many_plans import Point, Series

NO_NEW_SITE = "no new site"


def locate_study(inputs: Inputs, runner: Runner) -> Locations:
    if inputs.settings.locate.confirm and not inputs.data["deliveries"]:
        raise InputError("locate.confirm plans a day of orders for each set of bases. Add data.deliveries.")
    survey = DemandSurvey(runner.progress)
    located = survey_locate(inputs, survey)
    layers, plans = dict(located.layers), dict[str, GeoPlan]()
    if inputs.settings.locate.confirm:
        layers["runs"], plans = _confirmed(inputs, located, runner, survey.notes)
    summary = summary_table(located.figures, inputs.settings, list(dict.fromkeys(survey.notes)))
    return Locations({"summary": summary, **layers}, plans)


def _confirmed(
    inputs: Inputs, located: Located, runner: Runner, notes: list[str]
) -> tuple[pd.DataFrame, dict[str, GeoPlan]]:
    """Plan a day for each of the best sets of bases.

    The first run has only the sites that are there already. Each has its sites' cost beside that of its plan.
    """
    bases, mode = located.bases, inputs.settings.mode
    sets = [np.zeros(len(bases.table), bool), *located.sets[: inputs.settings.locate.confirm]]
    names = [NO_NEW_SITE, *located.layers["sets"]["bases"]]
    sites = [bases.as_sites(is_open | bases.is_kept, mode) for is_open in sets]
    series = Series(Workspace(), runner)
    series.run(
        [Point({"bases": name}, inputs.changed({"data.sites": table})) for name, table in zip(names, sites)],
        may_refuse=True,
    )
    if all(isinstance(plan, str) for _, plan in series.runs):
        raise InputError(f"locate.confirm: the chosen sites cannot be planned with. {series.runs[-1][1]}")
    tables, plans = series.results(inputs, lambda number, _: f"run-{number - 1}")
    notes += tables["summary"]["notes"].item().splitlines()
    runs = tables["runs"].assign(sites_cost=[table["data"]["cost_per_day"].sum() for table in sites])
    if not len(sites[0]["data"]):
        runs.loc[0, "reason"] = "Without a new site there is none. Name those that you have in locate.keep."
    return runs, plans
