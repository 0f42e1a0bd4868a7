"""Flies a plan file as PX4 or ArduCopter would, by the rules that docs/missions.md gives with their sources.

It shares no code with the export. It knows no acceleration, and no slow last metres of a landing.
"""

from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import Geod, Transformer

WAYPOINT, LAND, TAKE_OFF, DELAY, SPEED, GRIPPER, WINCH = 16, 21, 22, 93, 178, 211, 42600
ABOVE_SEA, NO_POSITION, ABOVE_HOME, ABOVE_TERRAIN = 0, 2, 3, 10
DEFAULTS = {
    "px4": {"MPC_XY_CRUISE": 5, "MPC_XY_VEL_MAX": 12, "MPC_TKO_SPEED": 1.5, "MPC_Z_V_AUTO_UP": 3}
    | {"MPC_Z_V_AUTO_DN": 1.5, "NAV_ACC_RAD": 10, "PD_GRIPPER_EN": 0},
    "ardupilot": {"WPNAV_SPEED": 1000, "WPNAV_SPEED_UP": 250, "WPNAV_SPEED_DN": 150, "WPNAV_RADIUS": 200}
    | {"MIS_OPTIONS": 0, "DISARM_DELAY": 10, "GRIP_ENABLE": 0, "WINCH_TYPE": 0, "WINCH_RATE_MAX": 1}
    | {"TERRAIN_ENABLE": 0},
}


class Refused(Exception):
    """The autopilot does not take the mission, or the flight ends before the mission does."""


@dataclass
class Flown:
    fences: list
    track: list = field(default_factory=list)  # rows of x, y, height above the sea and time
    releases: list = field(default_factory=list)  # the same, for each parcel that reaches the ground
    waits: list = field(default_factory=list)  # x, y, height above the ground and seconds, for each delay

    @property
    def line(self):
        return shapely.LineString(np.array(self.track)[:, :2])


def fly(document, autopilot, parameters, crs, ground=lambda x, y: 0.0):
    aircraft = {"px4": Px4, "ardupilot": ArduCopter}[autopilot]
    return aircraft(document, DEFAULTS[autopilot] | parameters, crs, ground).fly()


def refuse_if(is_so, words):
    if is_so:
        raise Refused(words)


class Multirotor:
    def __init__(self, document, parameters, crs, ground):
        self.document = document
        self.items = document["mission"]["items"]
        self.parameters = parameters
        self.ground = ground
        self.to_map = Transformer.from_crs(4326, crs).transform
        self.polygons = [own["polygon"] for own in document["geoFence"]["polygons"]]
        self.circles = [own["circle"] for own in document["geoFence"]["circles"]]
        x, y = self.to_map(*document["mission"]["plannedHomePosition"][:2])
        self.home_m = ground(x, y)
        self.flown = Flown([*map(self.polygon, self.polygons), *map(self.circle, self.circles)])
        self.flown.track.append(np.array([x, y, self.home_m, 0.0]))
        self.is_landed = True
        self.is_gripping = True
        self.line_in_s = 0.0

    def polygon(self, corners):
        shape = shapely.Polygon(np.column_stack(self.to_map(*np.array(corners).T)))
        refuse_if(not shape.is_valid or shape.exterior.is_ccw, "a fence is no clockwise polygon")
        return shape

    def circle(self, circle):
        lat, lon = (np.full(720, part) for part in circle["center"])
        lon, lat, _ = Geod(ellps="WGS84").fwd(lon, lat, np.arange(720) / 2, np.full(720, circle["radius"]))
        return shapely.Polygon(np.column_stack(self.to_map(lat, lon)))

    @property
    def here(self):
        return self.flown.track[-1]

    @property
    def height_m(self):
        return self.here[2] - self.ground(*self.here[:2])

    def target(self, item):
        x, y = self.to_map(*item["params"][4:6])
        zero_m = {ABOVE_SEA: 0.0, ABOVE_HOME: self.home_m, ABOVE_TERRAIN: self.ground(x, y)}[item["frame"]]
        return np.array([x, y, zero_m + item["params"][6]])

    def fly(self):
        self.check()
        for at, item in enumerate(self.items):
            self.run(item, self.items[at + 1 :])
        refuse_if(not self.is_landed, "the mission ends in the air")
        refuse_if(any(self.flown.line.intersects(fence) for fence in self.flown.fences), "a fence is breached")
        return self.flown

    def run(self, item, ahead):
        command, params = item["command"], item["params"]
        if command == TAKE_OFF:
            self.move([*self.here[:2], self.target(item)[2]], self.take_off_ms)
            self.is_landed = False
        elif command == WAYPOINT:
            self.waypoint(item, ahead)
        elif command == LAND:
            x, y, _ = self.target(item)
            self.move([x, y, self.here[2]])
            self.move([x, y, self.ground(x, y)])
            self.is_landed = True
            self.after_landing(ahead)
        elif command == DELAY:
            self.delay(params[0])
        elif command == SPEED:
            self.speed_ms = min(params[1], self.top_ms)
        elif command == GRIPPER and self.has_gripper:
            if params[1] == 0 and self.is_gripping:
                refuse_if(not self.is_landed, "a parcel is dropped from the air")
                self.flown.releases.append(self.here)
            self.is_gripping = params[1] == 1
        elif command == WINCH:
            self.winch(*params[1:3])

    def waypoint(self, item, ahead):
        """Without a hold, it turns towards the next waypoint as soon as it is within the radius."""
        target = self.target(item)
        following = next((own for own in ahead if own["command"] < 100), None)
        stops = [target]
        if not item["params"][0] and following and following["command"] == WAYPOINT:
            stops = [self.towards(target, self.here[:3]), self.towards(target, self.target(following))]
        for stop in stops:
            self.move(stop, follows=item["frame"] == ABOVE_TERRAIN)
            self.is_landed = False
        self.flown.track.append(self.here + (0, 0, 0, item["params"][0]))

    def towards(self, corner, other):
        length_m = np.linalg.norm(other - corner)
        return corner + (other - corner) * min(self.radius_m / max(length_m, 1e-9), 0.5)

    def move(self, target, climb_ms=None, follows=False):
        start = self.here
        step = target - start[:3]
        length_m = np.hypot(*step[:2])
        seconds = max(length_m / self.speed_ms, step[2] / (climb_ms or self.climb_ms), -step[2] / self.descent_ms)
        refuse_if(seconds > 0.1 and start[3] < self.line_in_s, "it flies off with its line out")
        refuse_if(self.is_landed and length_m > 1, "it tips over, moving sideways on the ground")
        shares = np.linspace(0, 1, int(length_m / 50) + 2)
        rows = start + shares[:, None] * np.r_[step, seconds]
        under = np.array([self.ground(x, y) for x, y in rows[:, :2]])
        if follows:
            rows[:, 2] = under + np.interp(shares, [0, 1], (rows[:, 2] - under)[[0, -1]])
        refuse_if((rows[:, 2] < under - 0.01).any(), "it flies into the ground")
        self.flown.track.extend(rows[1:])

    def delay(self, seconds):
        self.flown.waits.append((*self.here[:2], self.height_m, seconds))
        self.flown.track.append(self.here + (0, 0, 0, seconds))


class Px4(Multirotor):
    def __init__(self, *given):
        super().__init__(*given)
        own = self.parameters
        self.speed_ms = own["MPC_XY_CRUISE"]
        self.top_ms = own["MPC_XY_VEL_MAX"]
        self.take_off_ms = own["MPC_TKO_SPEED"]
        self.climb_ms = own["MPC_Z_V_AUTO_UP"]
        self.descent_ms = own["MPC_Z_V_AUTO_DN"]
        self.radius_m = own["NAV_ACC_RAD"]
        self.has_gripper = own["PD_GRIPPER_EN"]

    def check(self):
        refuse_if(sum(map(len, self.polygons)) + len(self.circles) > 64, "too many fence points")
        refuse_if(len(self.document["rallyPoints"]["points"]) > 8, "too many rally points")
        has_position = False
        for item in self.items:
            if item["frame"] == NO_POSITION:
                refuse_if(item["command"] not in (DELAY, SPEED, GRIPPER, WINCH), "unsupported command")
                continue
            refuse_if(item["frame"] not in (ABOVE_SEA, ABOVE_HOME), "unsupported frame")
            refuse_if(item["command"] not in (WAYPOINT, LAND, TAKE_OFF), "unsupported command")
            if item["command"] == TAKE_OFF:
                refuse_if(has_position, "the take-off is not the first waypoint")
                refuse_if(self.target(item)[2] <= self.home_m, "the take-off is below home")
            has_position = True

    def after_landing(self, ahead):
        """It stays armed while its mission goes on."""

    def winch(self, action, length_m):
        """PX4 passes the command on, to a winch that lowers the parcel and winds in by itself."""
        if action == 4:
            self.flown.releases.append(self.here)
            self.line_in_s = self.here[3] + 2 * self.height_m


class ArduCopter(Multirotor):
    def __init__(self, *given):
        super().__init__(*given)
        own = self.parameters
        self.speed_ms = own["WPNAV_SPEED"] / 100
        self.top_ms = np.inf
        self.take_off_ms = self.climb_ms = own["WPNAV_SPEED_UP"] / 100
        self.descent_ms = own["WPNAV_SPEED_DN"] / 100
        self.radius_m = own["WPNAV_RADIUS"] / 100
        self.has_gripper = own["GRIP_ENABLE"]
        self.line_m = 0.0
        self.line_still_s = 0.0

    def check(self):
        stored = 4 + sum(2 + 8 * len(corners) for corners in self.polygons) + 13 * len(self.circles) + 1
        refuse_if(stored > 560, "too many fence points")
        refuse_if(self.items[0]["command"] != TAKE_OFF, "the take-off is missing")
        follows = any(item["frame"] == ABOVE_TERRAIN for item in self.items)
        refuse_if(follows and not self.parameters["TERRAIN_ENABLE"], "there is no terrain data")

    def after_landing(self, ahead):
        following = next((own["command"] for own in ahead if own["command"] < 93), None)
        goes_on = int(self.parameters["MIS_OPTIONS"]) & 4 and following == TAKE_OFF
        refuse_if(ahead and not goes_on, "it disarms at a landing")

    def delay(self, seconds):
        refuse_if(seconds <= 0, "it waits for a time of day")
        refuse_if(self.is_landed and 0 < self.parameters["DISARM_DELAY"] < seconds, "it disarms on the ground")
        super().delay(seconds)

    def winch(self, action, length_m):
        """The mission does not wait for the line."""
        if action != 1 or not self.parameters["WINCH_TYPE"]:
            return
        refuse_if(self.here[3] < self.line_still_s, "the line is still running")
        self.line_m += length_m
        self.line_still_s = self.here[3] + abs(length_m) / self.parameters["WINCH_RATE_MAX"]
        self.line_in_s = np.inf if self.line_m else self.line_still_s
        if self.line_m > self.height_m:
            self.flown.releases.append(self.here)
