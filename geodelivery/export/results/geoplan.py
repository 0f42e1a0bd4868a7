"""Results as users hold them: named layers and rasters."""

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

from geodelivery.errors import InputError, InputWarning, printable, suggest
from geodelivery.export import charts
from geodelivery.export.files.export_by_format import export_plan
from geodelivery.export.files.result_files import Output, Parts
from geodelivery.export.files.write_guard import Guard, Input
from geodelivery.export.layers import replanned
from geodelivery.export.maps.static_map import plot_layers
from geodelivery.export.maps.web_map import explore_layers
from geodelivery.export.rasters.raster import Raster
from geodelivery.export.text import summary_text
from geodelivery.export.text.savings import against_trucks_alone


class Result:
    """Named layers, tables and ``rasters``. Each is an attribute too, as in ``result.sites``."""

    summary: gpd.GeoDataFrame
    _inputs: tuple[Input, ...] = ()
    """The files that it was made from, which writing it must spare."""

    def __init__(self, layers: Mapping[str, pd.DataFrame], rasters: Mapping[str, Raster] | None = None) -> None:
        self.rasters = dict(rasters or {})
        self._layers = {
            name: frame if isinstance(frame, gpd.GeoDataFrame) else gpd.GeoDataFrame(frame)
            for name, frame in layers.items()
        }

    @property
    def layers(self) -> Mapping[str, gpd.GeoDataFrame]:
        """Every layer, by name."""
        return MappingProxyType(self._layers)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "rasters" or (name not in self._layers and name not in self.rasters):
            raise AttributeError(f"{type(self).__name__} has no layer or attribute {name!r}")
        return self._layers[name] if name in self._layers else self.rasters[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._layers, *self.rasters]

    def to_dict(self) -> dict[str, Any]:
        """The summary row as plain values, with None for those that do not apply."""
        row = json.loads(pd.DataFrame(self.summary).to_json(orient="records", double_precision=12))[0]
        return row | {"settings": json.loads(row["settings"])}

    def to_file(self, path: str | os.PathLike[str]) -> None:
        """Write a styled GeoPackage. An earlier result in it is replaced, and your own layers there stay."""
        Output(Path(path), Guard(self._inputs)).write(self._parts())

    def plot(self, ax: Any = None, *, raster: str | bool = True) -> Any:
        """Draw a map on matplotlib axes, new ones unless given, and return them.

        Beneath the layers lies the ``raster`` of that name, with a colour bar. True is the first one, and False none.
        """
        shown = self._raster(raster)
        return plot_layers(self._drawn_with(shown and shown.name), self._title(), ax, shown)

    def explore(self, *, tiles: str | None = "OpenStreetMap", raster: str | bool = True) -> Any:
        """An interactive folium map with a legend, and a ``raster`` as in `plot`. ``tiles=None`` gives no base map."""
        shown = self._raster(raster)
        return explore_layers(self._drawn_with(shown and shown.name), tiles, shown)

    def _raster(self, name: str | bool) -> Any:
        rasters = self._flat_rasters()
        if isinstance(name, bool):
            return next(iter(rasters.values()), None) if name else None
        if name not in rasters:
            raise InputError(f"This result has no raster '{name}'. {suggest(name, rasters) if rasters else ''}".strip())
        return rasters[name]

    def _flat_rasters(self) -> dict[str, Raster]:
        """The rasters, each with one band."""
        return self.rasters

    def _drawn_with(self, raster: str | None) -> dict[str, Any]:
        return self._layers

    def _parts(self) -> Parts:
        return Parts(self._layers, summary_text.clock_of(self.to_dict()).start, self._flat_rasters())

    def _title(self) -> str:
        raise NotImplementedError

    def _lines(self) -> list[str]:
        raise NotImplementedError

    def __str__(self) -> str:
        return printable("\n".join([*summary_text.warnings(self.to_dict()), *self._lines()]))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        text, _, table = str(self).partition("\n\n")
        sizes = [f"{name} ({len(layer)})" for name, layer in self._layers.items() if name != "summary"]
        lines = [*text.splitlines(), f"Layers: {', '.join(sizes)}."]
        lines += [f"Rasters: {', '.join(self.rasters)}."] * bool(self.rasters)
        table = f"<pre>{html.escape(table)}</pre>" if table else ""
        return f"<div><p>{'<br>'.join(map(html.escape, lines))}</p>{table}{self._more_html()}</div>"

    def _more_html(self) -> str:
        return raster._repr_html_() if (raster := self._raster(True)) else ""


class GeoPlan(Result):
    """A checked plan: ``summary``, ``deliveries``, ``sites``, ``stops``, ``drives``, ``flights`` and ``no_fly``.

    The table ``activities`` has all that each vehicle does, in order. With soft costs, there is the raster ``cost``.
    """

    deliveries: gpd.GeoDataFrame
    sites: gpd.GeoDataFrame
    stops: gpd.GeoDataFrame
    drives: gpd.GeoDataFrame
    flights: gpd.GeoDataFrame
    no_fly: gpd.GeoDataFrame
    activities: gpd.GeoDataFrame

    def _title(self) -> str:
        summary = self.to_dict()
        return f"{summary['mode']}: {summary['served']} deliveries in {summary_text.duration(summary['makespan_s'])}"

    def chart(self) -> Any:
        """A matplotlib figure of what the mode adds to the map, such as the batteries by slot, or None."""
        drawn = (
            draw(pd.DataFrame(self._layers[name]))
            for name, draw in charts.BY_TABLE.items()
            if len(self._layers.get(name, ()))
        )
        return next(drawn, None)

    def export(self, to: str, path: str | os.PathLike[str], *, autopilot: str | None = None) -> list[Path]:
        """Write a file (``"html"``, ``"gpx"``) or a folder (``"qgc"``, ``"csv"``, ``"pages"``). Returns the files.

        ``autopilot`` is ``"px4"`` or ``"ardupilot"``, for missions. What a pilot must know comes as warnings.
        The flight sheet, the notes and the parameters lie beside the missions, and are not in the list.
        """
        files, notes = export_plan(self, to, Path(path), Guard(self._inputs), autopilot)
        for note in notes:
            warnings.warn(note, InputWarning, stacklevel=2)
        return files

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        return summary_text.headline(summary) + against_trucks_alone(summary)

    def _more_html(self) -> str:
        unserved = pd.DataFrame(replanned.unserved(self._layers)[["id", "reason"]])
        return unserved.to_html(index=False, max_rows=10) if len(unserved) else ""
