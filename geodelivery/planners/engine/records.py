"""The records that the kernels read and write. Each class is the layout of one row of an array."""

from typing import Annotated, NamedTuple

from geodelivery.model.compiled import Record
from geodelivery.planners.engine.spans import Load, TimeSpan, Timing

NONE = -1
ANYWHERE = -1
"""The place at which an open route ends. It is no distance from any other."""

NO_BREAK = -1.0

SERVE, RELOAD, PASS, START, END = range(5)
"""The kinds of visit. PASS is a stop that the user has fixed."""


class Order:
    """What the search needs to know of an order, apart from its visit."""

    rank: int  # its entry in State.missing. Orders of a lower rank are served first.
    loss: float  # what leaving it out adds to that entry
    is_optional: bool  # it is left out if serving it costs more than its loss
    is_possible: bool  # some truck could serve it, if it had no other
    remoteness_s: float  # the drive from the nearest depot


class Gap:
    """A time between two windows of one order."""

    from_s: float
    until_s: float


class Visit:
    """One activity of a route. A route is a linked list of them, from a START to an END."""

    kind: int
    place: int
    route: int  # NONE while it is in no route
    previous: int
    next: int

    # The way from the previous visit. It is looked up again only if that is no longer at `came_from`.
    came_from: int
    drive_s: float
    drive_m: float
    parking_s: float

    # Summaries, which judge an insertion beside the visit in constant time.
    before: TimeSpan  # from leaving the depot to the end of this visit
    after: TimeSpan  # from arriving here to the end of the route
    fullest_before: Load  # from the start of the trip to leaving here
    fullest_after: Load  # from leaving here to the end of the trip

    timing: Annotated[Record, Timing]
    delivered: Load
    picked_up: Load
    release_s: float  # when the parcel is at the depot

    # What the simulation found.
    trip: int  # the START or RELOAD at which its trip began
    position: int
    load: Load  # aboard on leaving
    begin_s: float
    depart_s: float
    break_before_until_s: float  # a break after parking lasts at least until then, or NO_BREAK
    break_after_until_s: float  # the same for one before driving on


class Totals(NamedTuple):
    """All of a route that its value and its limits depend on."""

    busy_s: float  # driving, parking, handing over and loading
    drive_m: float
    out_s: float  # from leaving to the end
    paid_s: float
    end_s: float
    drives: int  # from one place to another


class Route:
    start: int  # its first and last visits
    end: int
    orders: int
    fault: int  # the first visit at which it breaks a rule, or NONE
    totals: Annotated[Record, Totals]
    saved: Totals  # as they were before the changes in the journal
    is_touched: bool  # by those changes
    is_wanted: bool  # by the insertion under way
    is_replayed: bool  # Scenarios.end_s holds for it


class Change:
    """An entry in the journal: where a visit was before it was linked or unlinked."""

    visit: int
    previous: int  # NONE if it was in no route


class Stretch:
    """A run of visits with no break in it."""

    span: TimeSpan
    began_at: int  # the break that it follows, or NONE
    breaks: int  # how many came before it
