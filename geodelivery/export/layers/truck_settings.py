"""The figures that each truck of a saved plan was planned with."""

from collections.abc import Mapping
from typing import Any

from geodelivery.model.vehicles import stored_trucks
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.truck import Truck


class SavedTrucks:
    """The trucks of a saved plan. A truck has its row of `data.trucks`, or else the figures of `[truck]`."""

    def __init__(self, summary: Mapping[str, Any]) -> None:
        self._usual = Settings.saved(summary["settings"]).truck
        self._rows = {truck.id: truck for truck in stored_trucks(summary.get("trucks")) or ()}

    def figures(self, name: str) -> Truck:
        return self._rows[name].type if name in self._rows else self._usual

    def ends_at_a_site(self, name: str) -> bool:
        """Whether its route is meant to end at a site, and not with its last hand-over."""
        return self._rows[name].end is not None if name in self._rows else self._usual.returns
