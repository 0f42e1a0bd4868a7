"""What sets the autopilots apart. docs/missions.md gives the source of each figure."""

from typing import NamedTuple

CORNER_M = 2.0
"""How far from a waypoint the aircraft may begin its turn. The parameters set it."""
WINCH_MS = 1.0


class FenceRoom(NamedTuple):
    """Room for fences, counted in the corners of polygons."""

    points: float
    per_polygon: float  # beside its corners
    per_circle: float


class Autopilot(NamedTuple):
    name: str | None
    firmware: int  # MAV_AUTOPILOT
    fence_room: FenceRoom
    most_items: int
    hand_over_m: float  # the height at which a drone that does not land hands over
    takes_off_again: bool  # If not, a waypoint lifts it off after a delivery.
    follows_terrain: bool  # by its own data or a rangefinder
    rallies_on_ground: bool  # A rally point's altitude is the ground's, and not the height to fly at.
    free_yaw: float | None  # what leaves the heading to the autopilot


# Older releases keep a header in the first of the 64 places.
PX4 = Autopilot(
    name="PX4",
    firmware=12,
    fence_room=FenceRoom(points=63, per_polygon=0, per_circle=1),
    most_items=500,
    hand_over_m=10.0,
    takes_off_again=False,
    follows_terrain=False,
    rallies_on_ground=True,
    free_yaw=None,
)
# Of 560 bytes, a corner takes 8, a polygon 2 more and a circle 13. Home is one of the 718 items.
ARDUPILOT = Autopilot(
    name="ArduPilot",
    firmware=3,
    fence_room=FenceRoom(points=69, per_polygon=2 / 8, per_circle=13 / 8),
    most_items=717,
    hand_over_m=10.0,
    takes_off_again=True,
    follows_terrain=True,
    rallies_on_ground=False,
    free_yaw=0,
)
GENERIC = Autopilot(
    name=None,
    firmware=0,
    fence_room=ARDUPILOT.fence_room._replace(points=PX4.fence_room.points),
    most_items=PX4.most_items,
    hand_over_m=5.0,
    takes_off_again=True,
    follows_terrain=False,
    rallies_on_ground=False,
    free_yaw=None,
)
BY_OPTION = {"px4": PX4, "ardupilot": ARDUPILOT, None: GENERIC}
