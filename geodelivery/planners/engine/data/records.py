"""The records that the kernels read and write. Each class is the layout of one row of an array."""

from typing import Annotated, NamedTuple

from geodelivery.jit.compiled import Record, inlined
from geodelivery.planners.engine.data.spans import Load, TimeSpan, Timing

NONE = -1
ANYWHERE = -1
"""The place at which an open route ends. It is no distance from any other."""

NO_BREAK = -1.0

UNLIMITED = 1 << 30

SERVE, ROUND_TRIP, LOAD, LAUNCH, RECOVER, PICK_UP, RELOAD, PASS, START, END = range(10)
"""The kinds of visit. Each is a task of the driver's, and the first four are the ways to see to an order.

SERVE hands it over. ROUND_TRIP gives it to a drone that returns to the same stop. LAUNCH sends it off on a drone that
is met at a RECOVER, and LOAD puts it on the drone of the next LAUNCH. PICK_UP takes a shipment aboard, for a later
SERVE of the same trip. PASS is a stop that the user has fixed.
"""

BY_TRUCK, BY_DRONE, ANY_WAY = 1, 2, 3


@inlined
def is_order(kind: int) -> bool:
    """Whether a kind of visit sees to an order. The visit then has that order's number."""
    return kind <= LAUNCH


@inlined
def needs_parking(kind: int) -> bool:
    """Whether a kind of visit is work with parcels or drones. Such visits in a row at one place are one stop."""
    return kind <= PICK_UP


class Order:
    """What the search needs to know of an order, apart from its visit. See `awaited_drones` for the last rows."""

    address: int
    rank: int  # its entry in State.missing. Orders of a lower rank are served first.
    loss: float  # what leaving it out adds to that entry
    is_optional: bool  # it is left out if serving it costs more than its loss
    is_possible: bool  # some vehicle could serve it, if it had no other
    ways: int  # BY_TRUCK, BY_DRONE or ANY_WAY, for all vehicles together
    remoteness_s: float  # the drive from the nearest depot
    pickup: int  # a shipment's PICK_UP, or NONE
    max_ride_s: float

    # In a day that is under way.
    was_route: int  # or NONE if the last plan did not serve it
    was_place: int  # from which it was flown, or NONE
    was_turn: int  # among its route's hand-overs, or among its flights
    awaited_sortie: int  # whose drone is to be recovered, or 0 for an order
    has_landed: bool
    drone: int  # that drone and its pack in the truck's stock of drones, or NONE
    pack: int


class Gap:
    """A time between two windows of one order."""

    from_s: float
    until_s: float


class DronesAtVisit:
    """What the simulation found about the drones at a visit."""

    aloft: int  # how many are out, or being loaded, after the visit
    landed: int  # of those, how many wait on the ground to be fetched
    held_s: float  # how long they keep the driver beyond the visit's own work
    done_by_s: float  # if the work here ends later, a flown parcel misses its window
    batch: int  # how many round trips the stop has, if this is its last visit
    batch_drones: int  # how many of a depot's drones fly them
    batch_s: float  # how long after the work they would be back, were no window or pack in their way
    worked_s: float  # the driver's work so far, without any waiting
    spare_s: float  # the drones that are aloft after the visit could wait for this much more work
    to_finish_s: float  # from arriving here until the drones of the depots ahead are back


class Visit:
    """One activity of a route. A route is a linked list of them, from a START to an END."""

    kind: int
    place: int  # where the truck stands
    route: int  # NONE while it is in no route
    previous: int
    next: int

    # The way from the previous visit. It is looked up again only if that is no longer at `came_from`.
    came_from: int
    free_s: float  # without traffic
    drive_s: float
    slowness: float  # how many times longer traffic makes a drive here
    drive_m: float
    delay_s: float  # how much longer than `free_s` a battery must allow for
    parking_s: float

    # Summaries, which judge an insertion beside the visit in constant time.
    before: TimeSpan  # from leaving the depot to the end of this visit
    after: TimeSpan  # from arriving here to the end of the route
    fullest_before: Load  # from the start of the trip to leaving here
    fullest_after: Load  # from leaving here to the end of the trip
    ride_spare_s: float  # the rides that are under way after the visit have room for this much more work

    timing: Annotated[Record, Timing]
    delivered: Load  # of what the trip has loaded at the depot
    picked_up: Load  # less than nothing where a shipment is handed over
    release_s: float  # when the parcel is at the depot
    is_on_road: bool  # it needs no loading: a truck has the parcel, or there is only something to pick up

    # What the simulation found.
    trip: int  # the START or RELOAD at which its trip began
    is_loaded: bool  # that trip was loaded before the plan was made again
    position: int
    load: Load  # aboard on leaving
    begin_s: float
    depart_s: float
    break_before_until_s: float  # a break after parking lasts at least until then, or NO_BREAK
    break_after_until_s: float  # the same for one before driving on
    drones: DronesAtVisit


class Sortie:
    """The flight of the order that is launched. Those loaded before it use only `out_s`."""

    first: int  # the first order aboard
    destination: int  # the place that the fields down to `longest_s` were measured for
    period: int  # whose legs they were measured on, or NONE for the best of each leg
    is_allowed: bool
    out_s: float  # from the take-off to this order's address
    away_s: float  # from the take-off to the destination
    flight_s: float  # the same without the hand-overs
    flight_m: float
    used_wh: float
    open_by_s: float  # the last take-off at which all its legs are open
    back_by_s: float  # until when the last leg is open
    hovers: bool  # at its destination, until it is caught
    longest_s: float  # from the take-off to the last moment at which its recovery can begin

    drone: int
    pack: int  # or NONE if packs are not counted
    swap_s: float
    lacks_wh: float  # of a full battery, at the take-off
    takeoff_s: float
    takeoff_by_s: float
    lined_up_s: float  # when it would be back, were the sky and the other drones not in its way
    unhindered_s: float  # the take-off, were no window or pack in its way
    hover_s: float
    delay_s: float  # how late its truck may be
    spare_wh: float  # above the reserve, once it is caught

    # As planned, while the route is replayed.
    planned_s: float  # the take-off
    planned_wh: float  # the usable charge then

    # What an earlier pass over the route asked for.
    not_before_s: float
    needs_wh: float
    excess_s: float  # by how much it hovered too long then


class DroneStock:
    drones: int
    packs: int
    used_drones: int
    used_packs: int


class Totals(NamedTuple):
    """All of a route that its value and its limits depend on."""

    busy_s: float  # driving, parking, handing over and loading
    waited_s: float  # for round trips
    drive_m: float
    flight_s: float
    flight_cost: float  # with that of using the drones
    out_s: float  # from leaving to the end
    paid_s: float
    end_s: float
    finish_s: float  # when the drones that it has supplied are back too
    drives: int  # from one place to another
    drones: int  # that it takes into use, with those of the depots that it supplies
    changes: int  # orders that the last plan had in another route, way or turn


class Route:
    start: int  # its first and last visits
    end: int
    orders: int
    flown: int  # of those
    drones: int  # how many of its own it may use, as `schedule` has chosen
    holds_drones: bool  # in the last pass, some that leave together have waited for the window of one
    least_drones: int  # no fewer could fly its sorties in their order
    fault: int  # the first visit at which it breaks a rule, or NONE
    late: int  # the same for the rules of time, in the last pass
    put_off: int  # a recovery for which that pass has put off a launch, or NONE
    totals: Annotated[Record, Totals]
    saved: Totals  # as they were before the changes in the journal
    is_touched: bool  # by those changes
    is_wanted: bool  # by the insertion under way
    is_replayed: bool  # Scenarios.played holds for it
    keeps_launches: bool  # none is put off for what happens later


class Link:
    """Where a visit is, and what is done there. The journal holds one from before each change."""

    visit: int
    previous: int  # NONE if it is in no route
    kind: int
    place: int


class Stretch:
    """A run of visits with no break in it."""

    span: TimeSpan
    began_at: int  # the break that it follows, or NONE
    breaks: int  # how many came before it


class Kit:
    """A drone or a pack that was in use before the plan was made again."""

    ready_s: float
    lacks_wh: float
