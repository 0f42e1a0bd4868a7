"""Plan parcel delivery by trucks and drones on real maps.

The names in ``__all__`` are the public API. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Imported on use, so that `geodelivery --help` does not wait for the GIS libraries.
_HOMES = {
    "load": "api",
    "Project": "api",
    "read_plan": "project.saved",
    "check_plan": "project.saved",
    "GeoPlan": "export.geoplan",
    "Air": "model.settings",
    "Depot": "model.vehicles",
    "Dispatch": "model.mode_settings",
    "generate_orders": "project.orders",
    "Drone": "model.vehicles",
    "Mothership": "model.mode_settings",
    "Power": "model.vehicles",
    "Robust": "model.mode_settings",
    "Search": "model.settings",
    "Tandem": "model.mode_settings",
    "Truck": "model.vehicles",
    "Weather": "model.settings",
    "InputError": "model.errors",
    "InputWarning": "model.errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geodelivery' has no attribute {name!r}")
    return getattr(import_module(f"geodelivery.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
