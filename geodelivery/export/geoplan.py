"""Results as users hold them: named layers."""

import html
import json
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import geopandas as gpd
import pandas as pd

from geodelivery.export import charts, replanned, words
from geodelivery.export.formats import export_plan
from geodelivery.export.output import Output, Parts
from geodelivery.export.plot import plot_layers
from geodelivery.export.savings import against_trucks_alone
from geodelivery.export.webmap import explore_layers
from geodelivery.model.errors import InputWarning, printable
from geodelivery.model.guard import Guard, Input


class Result:
    """Named layers and tables. Each is an attribute too, as in ``result.sites``."""

    _inputs: tuple[Input, ...] = ()
    """The files that it was made from, which writing it must spare."""

    def __init__(self, layers: Mapping[str, pd.DataFrame]) -> None:
        self._layers = {
            name: frame if isinstance(frame, gpd.GeoDataFrame) else gpd.GeoDataFrame(frame)
            for name, frame in layers.items()
        }

    @property
    def layers(self) -> Mapping[str, gpd.GeoDataFrame]:
        """Every layer, by name."""
        return MappingProxyType(self._layers)

    def __getattr__(self, name: str) -> gpd.GeoDataFrame:
        if name.startswith("_") or name not in self._layers:
            raise AttributeError(f"{type(self).__name__} has no layer or attribute {name!r}")
        return self._layers[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._layers]

    def to_dict(self) -> dict[str, Any]:
        """The summary row as plain values, with None for those that do not apply."""
        row = json.loads(pd.DataFrame(self.summary).to_json(orient="records", double_precision=12))[0]
        return row | {"settings": json.loads(row["settings"])}

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write a styled GeoPackage. An earlier result in it is replaced, and your own layers there stay."""
        Output(Path(path), Guard(self._inputs)).write(self._parts())

    def _parts(self) -> Parts:
        return Parts(self._layers, words.clock_of(self.to_dict()).start)

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def __str__(self) -> str:
        return printable("\n".join([*words.warnings(self.to_dict()), *self._lines()]))

    __repr__ = __str__


class GeoPlan(Result):
    """A checked plan: ``summary``, ``deliveries``, ``sites``, ``stops``, ``drives``, ``flights`` and ``no_fly``."""

    def plot(self, ax: Any = None) -> Any:
        """Draw the plan on matplotlib axes, new ones unless given, and return them."""
        summary = self.to_dict()
        title = f"{summary['mode']}: {summary['served']} deliveries in {words.duration(summary['makespan_s'])}"
        return plot_layers(self._layers, title, ax)

    def chart(self) -> Any:
        """A matplotlib figure of what the mode adds to the map, such as the batteries by slot, or None."""
        drawn = (
            draw(pd.DataFrame(self._layers[name]))
            for name, draw in charts.BY_TABLE.items()
            if len(self._layers.get(name, ()))
        )
        return next(drawn, None)

    def explore(self, *, tiles: str | None = "OpenStreetMap") -> Any:
        """An interactive folium map. With ``tiles=None`` it has no base map."""
        return explore_layers(self._layers, tiles)

    def export(self, to: str, path: str | os.PathLike[str], *, autopilot: str | None = None) -> list[Path]:
        """Write a file (``"html"``, ``"gpx"``) or a folder (``"qgc"``, ``"csv"``, ``"pages"``). Returns the files.

        ``autopilot`` is ``"px4"`` or ``"ardupilot"``, for missions. What a pilot must know comes as warnings.
        The flight sheet, the notes and the parameters lie beside the missions, and are not in the list.
        """
        files, notes = export_plan(self._layers, self.to_dict(), to, Path(path), Guard(self._inputs), autopilot)
        for note in notes:
            warnings.warn(note, InputWarning, stacklevel=2)
        return files

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        return words.headline(summary) + against_trucks_alone(summary)

    def _repr_html_(self) -> str:
        unserved = pd.DataFrame(replanned.unserved(self._layers)[["id", "reason"]])
        table = unserved.to_html(index=False, max_rows=10) if len(unserved) else ""
        return f"<div><p>{'<br>'.join(map(html.escape, str(self).splitlines()))}</p>{table}</div>"
