"""What an algorithm hands on to the next in a model: its figures, and each layer and raster of its GeoPackage."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsRasterLayer,
)

from ..engine.panel_wording import title
from ..inputs.layer_entries import VIRTUAL
from ..inputs.stored_styles import StyledFile, raster_source, vector_source
from .parameters import ONCE_ALIKE

_OF_PLANS = {"makespan_s": "Makespan, s", "served": "Deliveries served", "unserved": "Deliveries not served"}
_REACHABLE = {"reachable": "Deliveries that a drone reaches"}
_OF_ANALYSES = {
    "surface": {"area_km2": "Area, km²", "closed_share": "Share that is closed"},
    "reach": {"area_km2": "Area that drones reach, km²", "people": "People whom drones reach", **_REACHABLE},
    "corridors": {"network_km": "Length of the network, km"},
    "paths": _REACHABLE,
    "locate": {"count": "Bases", "covered_share": "Share of the demand that is covered", "mean_s": "Mean time, s"},
    "year": {"flyable_hours": "Flyable hours", "saving": "Saving in a year", "saving_error": "Error of that saving"},
    "exposure": {"people_exposed": "People exposed", "addresses_exposed": "Addresses exposed"},
}
_RASTERS = {
    "cost": "Cost surface",
    "weather": "Chance of bad weather",
    "population": "People per km²",
    "time_s": "Flight time, s",
    "energy_wh": "Energy of the round trip, Wh",
    "accumulated": "Accumulated cost",
    "direction": "Way back to the site, °",
    "nearest": "Number of the quickest site",
    "truck_time_s": "Driving time, s",
    "saved_s": "Time that the drone saves, s",
    "flyable_h": "Flyable hours",
    "burden": "People times the flights near them",
    "noise_db": "Sound exposure level, dB",
    "detour": "Detour over the best way",
}


def _figures(command: dict[str, Any]) -> dict[str, str]:
    return {**(_OF_PLANS if command["name"] in ONCE_ALIKE else {}), **_OF_ANALYSES.get(command["name"], {})}


def declared(command: dict[str, Any]) -> Iterator[Any]:
    for name, label in _figures(command).items():
        yield QgsProcessingOutputNumber(name.upper(), label)
    for name in command["layers"]:
        yield QgsProcessingOutputVectorLayer(name.upper(), title(name), QgsProcessing.SourceType.TypeVector)
    for name in command["rasters"]:
        yield QgsProcessingOutputRasterLayer(name.upper(), _RASTERS.get(name, title(name)))


def values_of(command: dict[str, Any], answer: dict[str, Any], path: Path, context: Any) -> dict[str, Any]:
    """The outputs of a run. A layer's value is its source. One that this run did not write is left out."""
    file = StyledFile(path)
    values = {name: answer[name] for name in _figures(command) if name in answer}
    values |= {name: vector_source(path, name) for name in command["layers"] if name in file.vectors}
    for name in set(command["rasters"]) & set(file.rasters):
        # Processing cannot open a GeoPackage's raster from its source, but finds one that is open by it.
        # It is a virtual one, since GDAL's algorithms in QGIS 3.44 would drop the name of its table.
        layer = QgsRasterLayer(VIRTUAL + raster_source(path, file.rasters[name]), name, "gdal")
        values[name] = context.temporaryLayerStore().addMapLayer(layer).source()
    return {name.upper(): value for name, value in values.items()}
