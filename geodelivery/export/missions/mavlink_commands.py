"""A sortie as the commands of a mission."""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
import shapely

from geodelivery.export.missions.autopilots import ARDUPILOT, CORNER_M, PX4, WINCH_MS, Autopilot
from geodelivery.export.missions.sortie_waypoints import Leg, Sortie

_GRIPPER_S = 2.0  # to open or to close
_SLACK_LINE_M = 3.0  # lets the parcel reach ground that is lower than thought, and come off its hook
_STOP_S = 1
_GROUND_SPEED = 1
_RELEASE, _GRAB = 0, 1
_WIND_BY_LENGTH, _DELIVER = 1, 4
_UNUSED = -1


class Command(IntEnum):
    WAYPOINT = 16
    LAND = 21
    TAKE_OFF = 22
    DELAY = 93
    SPEED = 178
    GRIPPER = 211
    WINCH = 42600


class Item(NamedTuple):
    command: Command
    params: tuple[float, ...] = ()
    point: np.ndarray | None = None

    @property
    def wait_s(self) -> float:
        return self.params[0] if self.params and self.command in (Command.WAYPOINT, Command.DELAY) else 0.0


def mission_items(sortie: Sortie, autopilot: Autopilot, barriers: list[Any]) -> list[Item]:
    """The commands of a sortie. No turn may cut into `barriers`."""
    items: list[Item] = []
    tree = shapely.STRtree(barriers)
    lands = sortie.drone.lands_to_deliver
    for leg in sortie.legs:
        low_m = min(autopilot.hand_over_m, leg.level_m)
        lowered = (0, 0, leg.level_m - low_m)
        # Where the plan has no flight, a hop lets the mission go on from the ground.
        points = leg.points if leg.is_flown else leg.points - lowered
        takes_off = not items or (lands and autopilot.takes_off_again)
        items.append(Item(Command.TAKE_OFF if takes_off else Command.WAYPOINT, point=points[0]))
        if len(points) > 1:
            items.append(Item(Command.SPEED, (_GROUND_SPEED, leg.speed_ms, _UNUSED)))
            items += _cruise(points, tree)
        if leg.parcel is None:
            items += [*_delay(sortie.wait_s), _landing(leg)]
        elif lands:
            items += [_landing(leg), *_release(leg, holds_more=leg is not sortie.legs[-2] or bool(sortie.cargo))]
        else:
            hover = Item(Command.WAYPOINT, point=leg.points[-1] - lowered)
            items += [hover, *_lower(hover, leg.stay_s, low_m, autopilot)]
    return items


def _cruise(points: np.ndarray, barriers: shapely.STRtree) -> list[Item]:
    """The commands along a leg. The drone stops at a corner that it must not cut."""
    corners = points[1:-1, :2]
    turns = [corners]
    for others in (points[:-2, :2], points[2:, :2]):
        towards = others - corners
        turns.append(corners + towards * np.minimum(CORNER_M / np.hypot(*towards.T), 1)[:, None])
    cut = shapely.convex_hull(shapely.linestrings(np.stack(turns, axis=1)))
    stops = set(barriers.query(cut, "intersects")[0].tolist())
    return [Item(Command.WAYPOINT, (_STOP_S if at in stops else 0,), point) for at, point in enumerate(points[1:])]


def _landing(leg: Leg) -> Item:
    return Item(Command.LAND, point=leg.points[-1] - (0, 0, leg.level_m))


def _delay(seconds: float) -> list[Item]:
    """The command to wait, unless the time is 0: ArduPilot takes that for a time of day."""
    seconds = round(seconds, 1)
    return [Item(Command.DELAY, (seconds, _UNUSED, _UNUSED, _UNUSED))] if seconds > 0 else []


def _release(leg: Leg, holds_more: bool) -> list[Item]:
    """The commands of a hand-over. The gripper closes again on what is still aboard."""
    items = [Item(Command.GRIPPER, (1, _RELEASE)), *_delay(max(leg.stay_s, _GRIPPER_S))]
    return [*items, Item(Command.GRIPPER, (1, _GRAB))] if holds_more else items


def _lower(hover: Item, stay_s: float, height_m: float, autopilot: Autopilot) -> list[Item]:
    """The commands that lower a parcel. The drone does not climb away until the line is in."""
    line_m = height_m + _SLACK_LINE_M
    one_way_s = max(stay_s / 2, line_m / WINCH_MS + _GRIPPER_S)
    if autopilot is ARDUPILOT:
        out, back = (Item(Command.WINCH, (1, _WIND_BY_LENGTH, length_m, WINCH_MS)) for length_m in (line_m, -line_m))
        return [out, *_delay(one_way_s), back, *_delay(one_way_s)]
    if autopilot is PX4:
        # In a delay that a waypoint follows, PX4 1.15 paces to and fro. In a hold it keeps still.
        return [Item(Command.WINCH, (1, _DELIVER)), hover._replace(params=(round(2 * one_way_s, 1),))]
    return _delay(stay_s)
