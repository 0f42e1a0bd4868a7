"""A QGroundControl mission for each sortie, with a flight sheet and the aircraft's parameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from geodelivery.export.files.provenance import NOTES_TITLE
from geodelivery.export.missions.autopilots import BY_OPTION, GENERIC
from geodelivery.export.missions.closures_per_sortie import ClosedAir
from geodelivery.export.missions.flight_sheet import flight_sheet, parameter_sheet
from geodelivery.export.missions.mission_for_autopilot import launch_sites, mission_of
from geodelivery.export.missions.parameters import parameters
from geodelivery.export.missions.pilot_notes import pilots_notes
from geodelivery.export.missions.plan_file import Globe, plan_file
from geodelivery.export.missions.sortie_waypoints import sorties_to_fly
from geodelivery.export.text.summary_text import clock_of, warnings
from geodelivery.model.dispatch_fleet import stored_fleet
from geodelivery.settings.project_sections import Settings

FLIGHT_SHEET = "flight-sheet.csv"
PARAMETERS = "parameters.csv"
NOTES = "before-you-fly.txt"
_NO_AUTHORISATION = "A plan is not a flight authorisation. Have a pilot check each mission."


class Missions(NamedTuple):
    """The text of each file by its name, and what the pilot must know."""

    files: dict[str, str]
    notes: list[str]


def missions(layers: Mapping[str, Any], summary: dict[str, Any], autopilot: str | None) -> Missions:
    """The files of a plan's missions, and the pilot's notes.

    There are no files at all if every sortie has taken off.
    """
    target = BY_OPTION[autopilot]
    settings = Settings.saved(summary["settings"])
    stored = stored_fleet(summary["fleet"])
    air = ClosedAir(layers["no_fly"], settings.air)
    sorties = list(sorties_to_fly(layers, stored.types if stored else settings.drone_types, air))
    if not sorties:
        return Missions({}, [])
    sites = launch_sites(layers, sorties)
    flown = [mission_of(sortie, target, sites) for sortie in sorties]
    globe = Globe(layers["flights"].crs)
    files = {mission.sortie.file: plan_file(mission, target, globe) for mission in flown}
    files[FLIGHT_SHEET] = flight_sheet(flown, clock_of(summary), globe)
    by_type = {} if target is GENERIC else parameters(sorties, target)
    if by_type:
        files[PARAMETERS] = parameter_sheet(by_type)
    notes = pilots_notes(flown, target, by_type)
    files[NOTES] = "\n\n".join([NOTES_TITLE, *warnings(summary), *notes, _NO_AUTHORISATION]) + "\n"
    return Missions(files, notes)
