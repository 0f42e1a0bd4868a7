"""What a pilot must know before flying the missions."""

from collections.abc import Iterable, Iterator

from geodelivery.errors import WARNING, some
from geodelivery.export.missions.autopilots import GENERIC, PX4, Autopilot
from geodelivery.export.missions.fences import CLEARANCE_M, REACHES_M
from geodelivery.export.missions.mission_for_autopilot import Mission
from geodelivery.export.missions.parameters import Parameter

_SLACK = 0.005  # of a battery


def pilots_notes(missions: list[Mission], autopilot: Autopilot, by_type: dict[str, list[Parameter]]) -> list[str]:
    """What a pilot must know. Warnings come first."""
    notes = [
        *_on_heights(missions, autopilot),
        *_on_fences(missions),
        *_on_trucks(missions),
        *_on_parcels(missions, autopilot),
        *_on_aircraft(missions, autopilot, by_type),
    ]
    return sorted(notes, key=lambda note: not note.startswith(WARNING))


def _named(missions: Iterable[Mission]) -> str:
    """Words for some missions, such as: sorties 3, 7. It is empty if there are none."""
    numbers = [mission.sortie.rows[0]["sortie"] for mission in missions]
    return f"sortie{'s' if len(numbers) > 1 else ''} {some(numbers, 8)}" if numbers else ""


def _on_heights(missions: list[Mission], autopilot: Autopilot) -> Iterator[str]:
    if all(mission.sortie.has_terrain for mission in missions):
        return
    if autopilot.follows_terrain:
        yield (
            f"{WARNING}The plan has no terrain, so the missions follow the aircraft's own terrain data. Load it before "
            "you fly. The plan counts no time or energy for hills: give data.terrain unless the ground is flat."
        )
    else:
        yield (
            f"{WARNING}The plan has no terrain, so heights are above the launch point, and the drone flies into ground "
            "that rises to them. Unless the ground is flat, give data.terrain and plan again."
        )


def _on_fences(missions: list[Mission]) -> Iterator[str]:
    if close := [mission for mission in missions if mission.fences.clearance_m < CLEARANCE_M]:
        areas = [mission.fences.nearest for mission in close if mission.fences.nearest]
        remedy = "Have the pilot watch there."
        if any(area.cause == "restricted" for area in areas):
            remedy = f"Set air.zone_buffer_m to {2 * CLEARANCE_M:g} or more, and plan again."
        yield (
            f"{WARNING}The path keeps under {CLEARANCE_M:g} m from {some(dict.fromkeys(area.name for area in areas))} "
            f"in {_named(close)}, and {min(mission.fences.clearance_m for mission in close):.1f} m at the least. "
            f"An error in position may breach the fence. {remedy}"
        )
    if named := _named(mission for mission in missions if not mission.fences.reach_m):
        yield f"{WARNING}The autopilot has no room to fence all closed areas beside the path in {named}."
    if short := [mission for mission in missions if 0 < mission.fences.reach_m < REACHES_M[0]]:
        yield (
            f"For lack of room, the fences of {_named(short)} cover less than the usual {REACHES_M[0]} m around the "
            f"path, and {min(mission.fences.reach_m for mission in short)} m at the least."
        )
    if passing := [mission for mission in missions if mission.fences.passed]:
        names = dict.fromkeys(name for mission in passing for name in mission.fences.passed)
        yield (
            f"{WARNING}There is no fence around {some(names)} in {_named(passing)}, which may pass only at the planned "
            "time and level."
        )


def _on_trucks(missions: list[Mission]) -> Iterator[str]:
    if apart := [mission for mission in missions if mission.sortie.off_truck]:
        places = dict.fromkeys(place for mission in apart for place in mission.sortie.off_truck)
        yield (
            f"{WARNING}At {some(places)}, the way to the truck is closed to drones, or the truck does not come. The "
            f"address itself is used in {_named(apart)}. Check that a drone can take off and land there."
        )
    if named := _named(filter(_takes_the_reserve, missions)):
        yield (
            f"{WARNING}The mission takes longer than planned, and draws on the battery's "
            f"reserve in {named}. See late_s in the flight sheet, and raise drone.reserve or drone.service_s."
        )


def _takes_the_reserve(mission: Mission) -> bool:
    """Whether a mission that runs late draws on its reserve.

    The added time is taken to draw what the rest of the sortie does.
    """
    rows = mission.sortie.rows
    flying_s = sum(row["end_s"] - row["start_s"] for row in rows)
    left = rows[-1]["battery_left"]
    added = (rows[0]["battery_start"] - left) * mission.late_s / max(flying_s, 1.0)
    return left - added < mission.sortie.drone.reserve - _SLACK


def _on_parcels(missions: list[Mission], autopilot: Autopilot) -> Iterator[str]:
    sorties = [mission.sortie for mission in missions if mission.sortie.parcels]
    several = (
        mission
        for mission in missions
        if mission.sortie.parcels and len(mission.sortie.parcels + mission.sortie.cargo) > 1
    )
    if named := _named(several):
        yield (
            f"{WARNING}Several parcels are aboard in {named}, and an autopilot works one gripper or winch. Yours must "
            "let go of one parcel each time, in the order of the flight sheet."
        )
    if autopilot is PX4 and not all(sortie.drone.lands_to_deliver for sortie in sorties):
        yield f"{WARNING}PX4 has no driver for a winch. Yours must act on MAV_CMD_DO_WINCH by itself."


def _on_aircraft(missions: list[Mission], autopilot: Autopilot, by_type: dict[str, list[Parameter]]) -> Iterator[str]:
    if autopilot is GENERIC:
        yield (
            "These missions are for no autopilot in particular: PX4 rejects a second take-off, and there is no command "
            "for a winch. Add --autopilot px4 or ardupilot (in Python, autopilot=) to get missions and parameters for "
            "yours."
        )
    if named := _named(mission for mission in missions if mission.sortie.drone.winged):
        yield f"{WARNING}The missions are for multirotors, but the drone has wings in {named}. Add the transitions."
    if named := _named(mission for mission in missions if len(mission.items) > autopilot.most_items):
        yield f"{WARNING}There are over {autopilot.most_items} items in {named}. Your autopilot may hold no more."
    for kind, parameters in by_type.items():
        if beyond := [
            f"{parameter.name} {parameter.value:g} (up to {parameter.most:g})"
            for parameter in parameters
            if parameter.value > parameter.most
        ]:
            yield (
                f"{WARNING}The type '{kind}' was planned faster than {autopilot.name} documents: {some(beyond)}. "
                "Plan again with what the aircraft can do."
            )
