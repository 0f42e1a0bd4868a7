"""The results of studies, as users hold them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from geodelivery.export import charts
from geodelivery.export.geoplan import GeoPlan, Result
from geodelivery.export.output import Parts
from geodelivery.export.words import duration

_OF_DISPATCH = (
    "served",
    "drones_used",
    "cost",
    "queued",
    "drone_km",
    "sorties",
    "mean_wait_s",
    "p95_wait_s",
    "premium_wait_s",
    "conflicts",
)


def _as_text(table: pd.DataFrame) -> str:
    return pd.DataFrame(table).to_string(
        index=False, na_rep="-", float_format=lambda value: f"{value:.6g}" if abs(value) < 10 else f"{value:.1f}"
    )


class Study(Result):
    """The tables ``summary`` and ``runs``. ``plans`` holds each run's checked plan under its name in ``runs``.

    ``to_file`` writes the plans into a folder NAME-plans beside the tables.
    """

    _shown: tuple[str, ...] = (
        "status",
        "served",
        "unserved",
        "trucks_used",
        "drones_used",
        "makespan_s",
        "cost",
        "truck_alone_makespan_s",
        "truck_alone_cost",
        "energy_kwh",
    )

    def __init__(self, layers: Mapping[str, pd.DataFrame], plans: dict[str, GeoPlan]) -> None:
        super().__init__(layers)
        self.plans = plans

    @property
    def _varied(self) -> list[str]:
        return self.to_dict()["varied"].split(", ")

    def chart(self) -> Any:
        """A matplotlib figure of the runs side by side."""
        return charts.runs_chart(pd.DataFrame(self.runs), self._varied)

    def _parts(self) -> Parts:
        return replace(super()._parts(), plans={name: plan._parts() for name, plan in self.plans.items()})

    def _lines(self) -> list[str]:
        summary, runs = self.to_dict(), self.runs
        lines = [f"{len(self.plans)} {'plan' if len(self.plans) == 1 else 'plans'}, by {summary['varied']}."]
        lines += [f"Best remote depots: {summary['best_remote_depots']}."] if "best_remote_depots" in summary else []
        lines += [f"Not {row.run}: {row.reason}" for row in runs.itertuples() if row.status == "refused"]
        shown = _OF_DISPATCH if "sorties" in runs and runs["sorties"].notna().all() else self._shown
        columns = [name for name in dict.fromkeys(("run", *self._varied, *shown)) if name in runs]
        return [*lines, "", _as_text(runs.loc[runs["status"] != "refused", columns])]


class Front(Study):
    """A study whose runs are the points of a Pareto front."""

    _shown = ("vehicle_wh", "drone_wh", "stored_wh", "last_slot", "served", "drones_used", "cost", "gap")

    def chart(self) -> Any:
        """A matplotlib figure of the trade-offs."""
        return charts.front_chart(pd.DataFrame(self.runs))


class RobustPlan(GeoPlan):
    """The plan for the accepted weather risk, with the tables ``thresholds``, ``scenarios`` and ``arrivals``."""

    def chart(self) -> Any:
        """A matplotlib figure of what caution costs, and of the makespans on fresh scenarios."""
        return charts.tradeoff_chart(pd.DataFrame(self.thresholds), pd.DataFrame(self.scenarios))

    def _lines(self) -> list[str]:
        threshold = self.to_dict()["settings"]["weather"]["max_probability"]
        table = self.thresholds
        lines = [f"On fresh scenarios, at a weather threshold of {threshold:.0%}:"]
        for row in table[table["threshold"] == threshold].itertuples():
            name = "The robust plan" if row.plan == "robust" else "The plan made on mean speeds"
            lines.append(
                f"{name} takes {duration(row.mean_s)} on average and {duration(row.p95_s)} "
                f"at the 95th percentile, with a mean regret of {row.mean_regret_s:.0f} s."
            )
        columns = [
            "threshold",
            "plan",
            "served",
            "mean_s",
            "median_s",
            "p95_s",
            "mean_regret_s",
            "caution_costs_s",
            "caution_loses",
        ]
        return [*super()._lines(), *lines, "", _as_text(table[columns])]
