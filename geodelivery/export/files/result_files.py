"""All the files of one result: its GeoPackage, and beside it a chart, rasters or a folder of plans."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geodelivery.errors import InputError
from geodelivery.export.files import geopackage, provenance, sqlite_tables
from geodelivery.export.files.write_guard import Guard, check_place
from geodelivery.model.layers.layers_by_result import RASTERS

_RUN_NAME = re.compile(r"(run|point)-\d+|truck|hubs|tandem|mothership|dispatch|(free|highways|hybrid)-\w+")


@dataclass(frozen=True)
class Parts:
    """What a result writes. `start` is for the styles, and each of `plans` has parts of its own.

    `rasters` go into the GeoPackage, and `geotiffs` beside it.
    """

    layers: Mapping[str, Any]
    start: Any
    rasters: Mapping[str, Any] = field(default_factory=dict)
    chart: bytes | None = None
    geotiffs: Mapping[str, bytes] = field(default_factory=dict)
    plans: Mapping[str, "Parts"] = field(default_factory=dict)


@dataclass(frozen=True)
class Output:
    path: Path
    guard: Guard

    @property
    def _chart(self) -> Path:
        return self.path.with_suffix(".png")

    @property
    def _plans(self) -> Path:
        return self.path.with_name(f"{self.path.stem}-plans")

    def _raster(self, name: str) -> Path:
        return self.path.with_name(f"{self.path.stem}-{name}.tif")

    def check(self, kinds: Iterable[str], *, chart: bool, rasters: bool) -> None:
        """Refuse now whatever would stop a result of these kinds from being written later."""
        geopackage.check_target(self.guard, self.path, provenance.layer_names(*kinds))
        if chart:
            self.guard.check(self._chart, provenance.is_chart)
        for name in RASTERS["paths"] if rasters else ():
            self.guard.check(self._raster(name), provenance.is_raster)
        if "study" in kinds:
            check_place(self._plans / "run-1.gpkg")
            for path in self._plans.glob("*.gpkg"):
                if _RUN_NAME.fullmatch(path.stem):
                    geopackage.check_target(self.guard, path, provenance.layer_names("plan", "map", path.stem))

    def write(self, parts: Parts) -> None:
        with self.guard as guard:
            geopackage.write_layers(guard, parts.layers, self.path, parts.start, parts.rasters)
            for name, plan in parts.plans.items():
                geopackage.write_layers(guard, plan.layers, self._plans / f"{name}.gpkg", plan.start, plan.rasters)
            stale = [run for run in sqlite_tables.contents_of(self.path).runs if run not in parts.plans]
            for run in filter(_RUN_NAME.fullmatch, stale):
                self._discard_plan(self._plans / f"{run}.gpkg")
            sides = {self._raster(name): (parts.geotiffs.get(name), provenance.is_raster) for name in RASTERS["paths"]}
            for path, (content, is_ours) in (sides | {self._chart: (parts.chart, provenance.is_chart)}).items():
                if content is None:
                    guard.discard(path, is_ours)
                else:
                    guard.write(path, content, is_ours)
        with suppress(OSError):
            if stale:
                self._plans.rmdir()  # Only if it is empty now.

    def _discard_plan(self, path: Path) -> None:
        """Remove a plan of an earlier study. Layers that the user has added to it stay."""
        with suppress(InputError):
            contents = sqlite_tables.contents_of(path)
            if contents.ours and contents.others:
                geopackage.write_layers(self.guard, {}, path, None, {})
            elif contents.ours:
                self.guard.discard(path, lambda _: True)
