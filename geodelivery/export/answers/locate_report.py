"""The result of `locate`."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from geodelivery.errors import some
from geodelivery.export import charts
from geodelivery.export.answers.answer_base_class import MONEY, SHARE, WHOLE, Answer, Columns, Shown
from geodelivery.export.files.result_files import Parts
from geodelivery.export.maps import palette
from geodelivery.export.report.assumptions import of_a_drone, of_the_sky
from geodelivery.export.results.geoplan import GeoPlan
from geodelivery.export.text import summary_text
from geodelivery.geo.transforms import WGS84, to_crs
from geodelivery.settings.project_sections import Settings

_GOALS = {
    "cover": "Cover the most demand within {:g} min",
    "median": "Reach the most demand, and then in the least mean time",
    "center": "Reach the most demand, and then in the least worst time",
    "fewest": "Cover all the demand that can be within {:g} min, with the fewest or the cheapest bases",
}
_FIGURES: Columns = {
    "bases": ("Bases", lambda names: some(names.split(", "), 8)),
    "covered_share": ("Covered", SHARE),
    "reached_share": ("Reached", SHARE),
    "mean_s": ("Mean time", summary_text.duration),
    "worst_s": ("Worst time", summary_text.duration),
}
_RUNS: Columns = {
    "bases": _FIGURES["bases"],
    "served": ("Served", WHOLE),
    "trucks_used": ("Trucks", WHOLE),
    "drones_used": ("Drones", WHOLE),
    "cost": ("Cost of the day", MONEY),
    "sites_cost": ("Cost of the sites", MONEY),
    "makespan_s": ("Time", summary_text.duration),
    "reason": ("Why not planned", str),
}
_OWN_MEASURE = re.compile(r"^(its \w+), [^,]*,")


class Locations(Answer):
    """The layers ``summary``, ``sites``, ``demand`` and ``service_areas``, and the tables ``curve`` and ``sets``.

    With ``locate.confirm``, the table ``runs`` has a row for each of ``plans``.
    """

    def __init__(self, layers: Mapping[str, pd.DataFrame], plans: dict[str, GeoPlan]) -> None:
        super().__init__(layers)
        self.plans = plans

    def chart(self) -> Any:
        """A matplotlib figure of what each further base adds."""
        summary, curve, (figure, (covered, times)) = self.to_dict(), self.curve, charts.panels(2)
        covered.plot(curve["count"], 100 * curve["covered_share"], marker="o", color=palette.FLIGHT)
        covered.set(title=f"Demand within {summary['settings']['locate']['within_min']:g} min, %", ylim=(0, 102))
        for name, colour in (("mean", palette.TRUCKS[0]), ("worst", palette.SITE)):
            times.plot(curve["count"], curve[f"{name}_s"] / 60, marker="o", color=colour, label=name)
        times.set(title="Time to the demand that is reached, min", ylim=(0, None))
        times.legend(frameon=False)
        for ax in (covered, times):
            ax.axvline(summary["count"], color=palette.BREAK, linestyle=":", zorder=0)
            ax.set_xlabel("Bases")
            ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        return figure

    def _parts(self) -> Parts:
        return replace(super()._parts(), plans={name: plan._parts() for name, plan in self.plans.items()})

    def _title(self) -> str:
        return "Where the bases should go"

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        rules, unit, count = summary["settings"]["locate"], summary["demand_of"], summary["count"]
        demand = f"{summary['demand']:,.0f} {unit} {summary['demand_in']}".strip()
        mean, worst = (summary_text.duration(summary[name] or 0) for name in ("mean_s", "worst_s"))
        lead = f"With {summary_text.counted(count, 'base')} at {self._named(summary['bases'])}, {rules['by']}s"
        within, times = f"within {rules['within_min']:g} min", f"in {mean} on average and {worst} at worst"
        lines = [
            f"{lead} get to {summary['covered']:,.0f} of {demand} {within}, which is {summary['covered_share']:.1%}.",
            f"They reach {summary['reached_share']:.1%} at all, {times}.",
        ]
        if rules["goal"] in ("median", "center"):
            lines = [
                f"{lead} reach {summary['reached']:,.0f} of {demand}, {times}.",
                f"They get to {summary['covered_share']:.1%} {within}.",
            ]
        among = f"choice among the {summary['candidates']:,} candidates"
        if summary["status"] == "optimal":
            lines.append(f"For the goal '{rules['goal']}', that is proven to be the best {among}.")
        elif summary["gap"] is not None:
            lines.append(
                f"For the goal '{rules['goal']}', no {among} is better by more than {max(summary['gap'], 1e-4):.2%}."
            )
        else:
            lines.append(f"For the goal '{rules['goal']}', that is the best {among} that was found. It is not proven.")
        if summary["cost_per_day"]:
            lines.append(f"The rent is {summary_text.money(summary['cost_per_day'], summary)} a day.")
        for row in self.curve[self.curve["count"] == count + 1].itertuples():
            worst = f", and {summary_text.duration(row.worst_s)} at worst" * (rules["goal"] == "center")
            mean = summary_text.duration(row.mean_s)
            lines.append(f"One more would cover {row.covered_share:.1%}, in {mean} on average{worst}.")
        if summary["out_of_reach"]:
            lines.append(
                f"No candidate reaches {summary['out_of_reach']:,.0f} of the {unit}. The layer demand says why."
            )
        return lines + list(self._plans_in_words())

    def _named(self, bases: str) -> str:
        """The ids of some bases, with the names of those that have one."""
        names = dict(zip(self.sites["id"], self.sites.get("name", ())))
        named = [(key, names.get(key)) for key in bases.split(", ")]
        return some((key if pd.isna(name) or name in ("", key) else f"{name} ({key})" for key, name in named), 8)

    def _plans_in_words(self) -> Iterator[str]:
        for run in self.runs.to_dict("records") if "runs" in self._layers else ():
            if run["status"] != "refused":
                cost = summary_text.money(run["cost"] + run["sites_cost"], self.to_dict())
                yield (
                    f"A plan with {some(run['bases'].split(', '), 8)} serves {run['served']:.0f} in "
                    f"{summary_text.duration(run['makespan_s'])} with {summary_text.vehicles(run)}, "
                    f"and costs {cost} with its sites."
                )

    def _tables(self) -> Iterator[Shown]:
        unit = self.to_dict()["demand_of"].capitalize()
        bases: Columns = {
            "id": ("Base", str),
            "name": ("Name", str),
            "use": ("Use", str),
            "position": ("Latitude, longitude", str),
            "demand": (f"{unit} reached", WHOLE),
            "mean_s": _FIGURES["mean_s"],
        }
        rent: Columns = {"cost_per_day": ("Rent a day", MONEY)} if self.sites["cost_per_day"].any() else {}
        chosen = to_crs(self.sites[self.sites["chosen"]], WGS84)
        yield Shown(
            "The bases", chosen.assign(position=[f"{at.y:.5f}, {at.x:.5f}" for at in chosen.geometry]), bases | rent
        )
        causes = self.demand["reason"].dropna().map(lambda name: _OWN_MEASURE.sub(r"\1", name))
        left_out = self.demand["demand"].groupby(causes).sum().sort_values(ascending=False).reset_index()
        if len(left_out):
            yield Shown("What is not reached", left_out, {"reason": ("Why", str), "demand": (unit, WHOLE)})
        proof = {"gap": ("Proven within", "{:.2%}".format)}
        yield Shown("What each base adds", self.curve, {"count": ("Count", WHOLE), **_FIGURES, **rent, **proof})
        yield Shown("The best set, and the best that differ from it in one base", self.sets, _FIGURES | rent)
        if "runs" in self._layers:
            yield Shown("A day's plan with each set", self.runs, _RUNS)

    def _assumptions(self) -> Iterator[tuple[str, str]]:
        settings = Settings.saved(self.to_dict()["settings"])
        rules = settings.locate
        kept = f" {summary_text.listed(list(rules.keep))} must stay." * bool(rules.keep)
        budget = f" The bases may cost {rules.budget:g} a day." if rules.budget is not None else ""
        yield "Goal", f"{_GOALS[rules.goal].format(rules.within_min)}.{kept}{budget}"
        yield "Times", "They run one way, from a base to the demand, without loading, queueing or the hand-over."
        if rules.by == "drone":
            yield "Drones", f"{of_a_drone(settings.drone)} It must also get back."
            yield "Sky", of_the_sky(settings)
