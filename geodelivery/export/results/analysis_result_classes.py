"""The results of the analyses, as users hold them."""

from dataclasses import replace
from typing import Any

import numpy as np

from geodelivery.export.files.result_files import Parts
from geodelivery.export.rasters.geotiff_and_coverage import geotiff
from geodelivery.export.rasters.raster import Raster
from geodelivery.export.results.geoplan import Result
from geodelivery.export.text.summary_text import counted


class FlightPaths(Result):
    """Layers ``summary``, ``paths``, ``deliveries``, ``sites``, ``reach`` and ``no_fly``.

    If they were asked for, ``rasters`` holds ``cost``, ``accumulated`` and ``direction``, the last two with a band for
    each launch site. ``to_file`` writes them beside the GeoPackage, as NAME-cost.tif and so on. In the GeoPackage and
    on maps, each cell has the band of its cheapest site.
    """

    def _title(self) -> str:
        return "Candidate flight paths"

    def _flat_rasters(self) -> dict[str, Raster]:
        flat = dict(self.rasters)
        if "accumulated" in flat:
            cheapest = np.nan_to_num(flat["accumulated"].values, nan=np.inf).argmin(axis=0)[None]
            for name in ("accumulated", "direction"):
                flat[name] = replace(
                    flat[name], values=np.take_along_axis(flat[name].values, cheapest, 0), names=[name]
                )
        return flat

    def _parts(self) -> Parts:
        return replace(super()._parts(), geotiffs={name: geotiff(raster) for name, raster in self.rasters.items()})

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        return [f"{summary['paths']} paths reach {summary['reachable']} of {len(self.deliveries)} deliveries."]


class Surface(Result):
    """The rasters ``cost`` and one for each factor of it, and the layers ``summary`` and ``no_fly``.

    It has ``study_area`` and ``sites`` if those are given.
    """

    def _title(self) -> str:
        return "Cost surface"

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        size = f"The surface covers {summary['area_km2']:,.0f} km² in cells of {summary['cell_m']:g} m"
        lines = [f"{size}, and {summary['closed_share']:.1%} of it is closed at some time."]
        if summary["least_cost"] is not None:
            lines.append(f"A metre costs from {_rounded(summary['least_cost'])} to {_rounded(summary['most_cost'])}.")
        return lines + [f"Its factors: {summary['factors']}."] * bool(summary["factors"])


class Reach(Result):
    """The layers ``summary``, ``isochrones``, ``service_areas``, ``sites``, ``deliveries`` and ``no_fly``.

    The rasters are ``time_s``, ``energy_wh``, ``accumulated``, ``direction`` and ``nearest``, and with roads also
    ``truck_time_s`` and ``saved_s``.
    """

    def _title(self) -> str:
        return "Reach"

    def _drawn_with(self, raster: str | None) -> dict[str, Any]:
        """The layers to draw over a raster.

        The isochrones and the service areas of drones and trucks would bury each other.
        """
        by = "truck" if raster == "truck_time_s" else "drone"
        hidden = {"nearest": {"isochrones"}, "saved_s": {"isochrones", "service_areas"}}.get(raster or "")
        layers = {name: frame for name, frame in self.layers.items() if name not in (hidden or {"service_areas"})}
        return layers | {name: frame[frame["by"] == by] for name, frame in layers.items() if name in _BY_VEHICLE}

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        served = self.sites["reason"].isna().sum()
        size = f"{summary['area_km2']:,.1f} km²"
        if "study_area" in self._layers:
            size += f" of the area's {self.study_area['study_area_km2'].sum():,.1f} km²"
        lines = [f"Drones from {counted(served, 'site')} reach {size} with a full load, and back."]
        if len(self.deliveries):
            lines.append(
                f"They reach {summary['reachable']} of all {len(self.deliveries)} deliveries with their parcels."
            )
        for row in self.isochrones.itertuples():
            counts = [f"{row.area_km2:,.1f} km²"] + [f"{row.people:,.0f} people"] * (not np.isnan(row.people))
            counts += [f"{row.addresses:,} of the addresses"] * bool(len(self.deliveries))
            lines.append(f"By {row.by} within {row.minutes:g} min: {', '.join(counts)}.")
        if summary["drone_quicker_share"] is not None:
            lines.append(
                f"Where both get to, the drone is quicker over {summary['drone_quicker_share']:.0%} of the area."
            )
        return lines + _site_reasons(self.sites, "No drone reaches anywhere from")


_BY_VEHICLE = ("isochrones", "service_areas")


class Corridors(Result):
    """The layers ``summary``, ``corridors``, ``paths``, ``network``, ``sites`` and ``no_fly``.

    The raster is ``detour``.
    """

    def _title(self) -> str:
        return "Corridors"

    def _drawn_with(self, raster: str | None) -> dict[str, Any]:
        """The layers to draw over a raster. The outlines of several corridors would be a tangle."""
        is_tangled = raster and len(self.corridors) > 1
        return {name: frame for name, frame in self.layers.items() if not (is_tangled and name == "corridors")}

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        shares = summary["settings"]["corridors"]
        lines = [
            f"{counted(len(self.corridors), 'corridor')} within {shares['within'] * 100:g}% of the best way.",
            f"A network of {summary['network_km']:,.1f} km joins {counted(summary['joined'], 'site')}, "
            f"each pair within {shares['network_within'] * 100:g}% of its best way.",
        ]
        return lines + _site_reasons(self.sites, "No way leads to")


def _site_reasons(sites: Any, lead: str) -> list[str]:
    return [f"{lead} {name}: {reason}." for name, reason in sites[["id", "reason"]].dropna().to_numpy()]


def _rounded(cost: float) -> str:
    return f"{float(f'{cost:.3g}'):,.10g}"
