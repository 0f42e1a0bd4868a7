"""The results of studies, as users hold them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from geodelivery.errors import InputError, some, suggest
from geodelivery.export import charts
from geodelivery.export.files.export_by_format import export_study
from geodelivery.export.files.result_files import Parts
from geodelivery.export.files.write_guard import Guard
from geodelivery.export.maps.static_map import plot_layers
from geodelivery.export.results.geoplan import GeoPlan, Result
from geodelivery.export.results.run_table import LEADS, as_text, verdict
from geodelivery.export.text.robust_study_text import on_fresh_days
from geodelivery.export.text.summary_text import counted
from geodelivery.model.layers.layers_by_result import BY_THRESHOLD

_OF_DISPATCH = ("mean_wait_s", "p95_wait_s", "premium_wait_s", "queued", "drone_km", "sorties", "conflicts")


def _in_minutes(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its times in minutes, for reading. A setting that was varied keeps its unit."""
    times = [name for name in table if name.endswith("_s") and "." not in name]
    return table.assign(**{name: table[name] / 60 for name in times}).rename(
        columns={name: f"{name.removesuffix('_s')}_min" for name in times}
    )


class Study(Result):
    """The tables ``summary`` and ``runs``. ``plans`` holds each run's checked plan under its name in ``runs``.

    ``to_file`` writes the plans into a folder NAME-plans beside the tables.
    """

    _shown: tuple[str, ...] = ("co2_kg", "truck_alone_served", "truck_alone_cost", "status")

    def __init__(self, layers: Mapping[str, pd.DataFrame], plans: dict[str, GeoPlan]) -> None:
        super().__init__(layers)
        self.plans = plans

    @property
    def _varied(self) -> list[str]:
        return self.to_dict()["varied"].split(", ")

    def chart(self) -> Any:
        """A matplotlib figure of the runs side by side."""
        return charts.runs_chart(pd.DataFrame(self.runs), self._varied)

    def plot(self, ax: Any = None, *, raster: str | bool = True, run: str | None = None) -> Any:
        """Draw the plan of a run, which is the first unless it is named."""
        return self._plan(run).plot(ax, raster=raster)

    def explore(self, *, tiles: str | None = "OpenStreetMap", raster: str | bool = True, run: str | None = None) -> Any:
        """The plan of a run as an interactive map."""
        return self._plan(run).explore(tiles=tiles, raster=raster)

    def _plan(self, run: str | None) -> GeoPlan:
        name = next(iter(self.plans), "") if run is None else run
        if name not in self.plans:
            raise InputError(f"The study has no plan '{name}'. {suggest(name, self.plans)}")
        return self.plans[name]

    def export(self, to: str, path: str | os.PathLike[str]) -> list[Path]:
        """Write a report (``"html"``) that sets the runs side by side, and return its path."""
        return export_study(self.runs, self.to_dict(), to, Path(path), Guard(self._inputs)).files

    def _parts(self) -> Parts:
        return replace(super()._parts(), plans={name: plan._parts() for name, plan in self.plans.items()})

    def _heading(self) -> str:
        return f"{counted(len(self.plans), 'plan')}, by {', '.join(self._varied)}."

    def _lines(self) -> list[str]:
        summary, runs = self.to_dict(), self.runs
        lines = [self._heading()]
        made = pd.DataFrame(runs[runs["status"] != "refused"])
        lines.append(" ".join(verdict(made, summary)))
        lines += [f"Not {row.run}: {row.reason}" for row in runs.itertuples() if row.status == "refused"]
        shown = _OF_DISPATCH if "sorties" in runs and runs["sorties"].notna().all() else self._shown
        columns = [name for name in dict.fromkeys(("run", *self._varied, *LEADS, *shown)) if name in runs]
        return [*lines, "", as_text(_in_minutes(made[columns]))]


class Front(Study):
    """A study whose runs are the points of a Pareto front."""

    _shown = ("vehicle_wh", "drone_wh", "stored_wh", "last_slot", "gap")

    def chart(self) -> Any:
        """A matplotlib figure of the trade-offs."""
        return charts.front_chart(pd.DataFrame(self.runs))

    def _heading(self) -> str:
        return f"{counted(len(self.plans), 'plan')} on the Pareto front."


class RobustPlan(GeoPlan):
    """The plan for the accepted weather risk, with the tables ``thresholds``, ``scenarios`` and ``arrivals``.

    In tandem it has ``sortie_risks`` too. The layers ``threshold_no_fly``, ``threshold_drives``,
    ``threshold_flights`` and ``threshold_deliveries`` hold the closed areas and the plan of every threshold.
    """

    def plot(self, ax: Any = None, *, raster: str | bool = True, threshold: float | None = None) -> Any:
        """Draw the plan, or that of another weather threshold."""
        if threshold is None:
            return super().plot(ax, raster=raster)
        if threshold not in (known := self.thresholds["threshold"].unique().tolist()):
            raise InputError(f"The study has no threshold {threshold}. Choose from: {some(known)}.")
        every = {name: self.layers[f"threshold_{name}"] for name in BY_THRESHOLD}
        layers = {name: frame[frame["threshold"] == threshold] for name, frame in every.items()}
        layers |= {name: self.layers[name] for name in ("sites", "nearby_roads") if name in self.layers}
        return plot_layers(layers, f"The plan for a weather threshold of {threshold:.0%}", ax, self._raster(raster))

    def chart(self) -> Any:
        """A matplotlib figure of what caution costs, and of the makespans on fresh scenarios."""
        return charts.tradeoff_chart(pd.DataFrame(self.thresholds), pd.DataFrame(self.scenarios))

    def _lines(self) -> list[str]:
        table = self.thresholds
        lines = on_fresh_days(table, self.to_dict())
        column = "mean_regret_s" if table["mean_regret_s"].notna().all() else "mean_late"
        columns = ["threshold", "plan", *LEADS[:-1], "p95_s", column, "caution_costs_s", "caution_loses"]
        return [*super()._lines(), *lines, "", as_text(_in_minutes(pd.DataFrame(table[columns])))]
