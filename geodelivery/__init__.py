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
    "read_plan": "project.saved_plans",
    "check_plan": "project.saved_plans",
    "GeoPlan": "export.results.geoplan",
    "Air": "settings.project",
    "Depot": "settings.truck",
    "Dispatch": "settings.modes",
    "generate_orders": "project.starting.sample_orders",
    "Drone": "settings.drone",
    "Mothership": "settings.modes",
    "Power": "settings.drone",
    "Robust": "settings.modes",
    "Search": "settings.project",
    "Tandem": "settings.modes",
    "Truck": "settings.truck",
    "Weather": "settings.project",
    "InputError": "errors",
    "InputWarning": "errors",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geodelivery' has no attribute {name!r}")
    return getattr(import_module(f"geodelivery.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
