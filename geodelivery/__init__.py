"""Plan parcel delivery by trucks and drones on real maps.

The names in ``__all__`` are the public API. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Air",
    "Depot",
    "Dispatch",
    "Drone",
    "GeoPlan",
    "InputError",
    "InputWarning",
    "Mothership",
    "Power",
    "Project",
    "Robust",
    "Search",
    "Tandem",
    "Truck",
    "Weather",
    "check_plan",
    "generate_orders",
    "load",
    "read_plan",
]

if TYPE_CHECKING:
    from geodelivery.api import Project, load
    from geodelivery.errors import InputError, InputWarning
    from geodelivery.export.results.geoplan import GeoPlan
    from geodelivery.project.saved_plans import check_plan, read_plan
    from geodelivery.project.starting.sample_orders import generate_orders
    from geodelivery.settings.drone import Drone, Power
    from geodelivery.settings.mode_sections import Dispatch, Mothership, Robust, Tandem
    from geodelivery.settings.project_sections import Air, Search, Weather
    from geodelivery.settings.truck import Depot, Truck
else:
    # Imported on use, so that `geodelivery --help` does not wait for the GIS libraries.
    _HOMES = {
        "api": ("load", "Project"),
        "errors": ("InputError", "InputWarning"),
        "export.results.geoplan": ("GeoPlan",),
        "project.saved_plans": ("read_plan", "check_plan"),
        "project.starting.sample_orders": ("generate_orders",),
        "settings.drone": ("Drone", "Power"),
        "settings.mode_sections": ("Dispatch", "Mothership", "Robust", "Tandem"),
        "settings.project_sections": ("Air", "Search", "Weather"),
        "settings.truck": ("Depot", "Truck"),
    }

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"geodelivery.{home}"), name)
        raise AttributeError(f"module 'geodelivery' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
