"""The settings that belong to one mode, to robust planning, or to planning again."""

from typing import Annotated, Literal

from pydantic import Field

from geodelivery.settings import size_limits
from geodelivery.settings.section_base_class import Section, setting


class Hubs(Section):
    """Drones that return to where they started."""

    takeoff: Literal["together", "when_ready"] = setting(
        "together",
        "Whether a place's drones take off once all are loaded, or each when it is loaded and due.",
        starter="when_ready",
    )


class Tandem(Section):
    """Drones that leave a moving truck."""

    loops: bool = setting(True, "Whether a drone may return to the stop that it left.")
    preloaded: bool = setting(False, "Whether a sortie that leaves the depot at the start is prepared beforehand.")
    lands_at_depot: bool = setting(False, "Whether a drone that is at the route's end before its truck lands there.")
    nearest_meetings: int | None = setting(
        None, "A sortie starts and ends among this many stops nearest to its parcel.", ge=1, most=size_limits.MAX_ORDERS
    )
    min_flights: int = setting(0, "At least this many parcels go by drone.", ge=0, most=size_limits.MAX_ORDERS)


TERMS = {
    "energy": ("vehicle", "drone", "stored"),
    "time": ("vehicle", "drone", "stored", "time"),
    "served": ("vehicle", "drone", "stored", "served"),
}


class Mothership(Section):
    """A vehicle that only carries and charges its drones."""

    goal: Literal["energy", "time", "served"] = setting(
        "energy", "Energy alone, or weighed against the finish time, or against the deliveries served."
    )
    slots: int = setting(16, "Slots in the day.", ge=1, le=200)
    slot_min: float = setting(
        30, "Length of a slot. The drive and the missions must fit in it.", gt=0, most=size_limits.MAX_TASK_S // 60
    )
    weights: tuple[Annotated[float, Field(ge=0)], ...] | None = setting(
        None,
        "Of vehicle energy, drone energy, stored energy, and the goal's own term. Equal unless given.",
        most=size_limits.MAX_RATE,
    )
    scaling: Literal["bounds", "solved"] = setting(
        "bounds", "Divide each term by a quick upper bound, or by the most that any plan has of it, as the paper does."
    )
    gap: float = setting(0, "Stop once the plan is proven to be within this share of the best.", ge=0, le=1)
    last_slot: int | None = setting(None, "No mission flies after this slot.", ge=1, most=200)
    min_served: int = setting(
        0, "With the goal served: serve at least this many, if they fit.", ge=0, most=size_limits.MAX_ORDERS
    )
    max_vehicle_kwh: float | None = setting(
        None, "Most energy that the vehicle may use.", ge=0, most=size_limits.MAX_RATE
    )


class Dispatch(Section):
    """Drone fleets at warehouses, with orders that arrive all day."""

    scheme: Literal["free", "highways", "hybrid"] = setting(
        "free", "Fly anywhere that is open, or along data.highways, or along them but straight between near customers."
    )
    policy: Literal["optimal", "premium", "fifo", "joint"] = setting(
        "optimal", "Which waiting orders a free drone takes. joint plans for all of a warehouse's drones together."
    )
    shortcut_m: float = setting(
        3219, "hybrid flies straight between customers nearer than this.", ge=0, most=size_limits.MAX_DISTANCE_M
    )
    ramps_apart_m: float = setting(
        3219, "It does so only if their highway points are nearer than this.", ge=0, most=size_limits.MAX_DISTANCE_M
    )
    separation_m: float = setting(
        50, "Without air.separation_m: drones closer than this are listed as a conflict.", ge=0, most=10_000
    )
    lane_gap_m: float = setting(
        20,
        "With highways, westbound legs fly this much lower than eastbound ones.",
        gt=0,
        most=size_limits.MAX_HEIGHT_M,
    )
    terminal_m: float = setting(
        300,
        "Without air.separation_m: conflicts this near to a warehouse are not listed.",
        ge=0,
        most=size_limits.MAX_DISTANCE_M,
    )


class Robust(Section):
    """Planning for uncertain traffic and weather."""

    scenarios: int = setting(
        30, "Traffic scenarios to fit the plan to, unless data.scenarios gives them.", ge=1, most=10_000
    )
    fresh_scenarios: int = setting(60, "Further scenarios, which only score the plan.", ge=1, most=10_000)
    thresholds: tuple[Annotated[float, Field(ge=0, le=1)], ...] = setting(
        (0.6, 0.7, 0.8, 0.9), "Values of weather.max_probability to plan for.", most=1
    )
    criterion: Literal["mean", "worst", "cvar", "late"] = setting(
        "mean", "Which regret to minimise. late minimises the missed windows and shifts instead."
    )
    allowance: float = setting(
        0.05, "With late: the share by which the makespan or the cost may exceed the usual plan's.", ge=0, most=10
    )
    battery_risk: float = setting(
        0.01, "In tandem: the most that a sortie may risk drawing on its reserve, for a late truck.", ge=1e-6, le=0.5
    )
    cvar_share: float = setting(0.2, "cvar is the mean regret in this worst share of the scenarios.", gt=0, le=1)
    sampling: Literal["link", "mean"] = setting(
        "link", "link draws from each link's day-to-day spread; mean, from the confidence interval of its mean."
    )
    confidence: float = setting(0.9, "The central share of the distribution that speeds are drawn from.", gt=0, lt=1)
    correlation: float = setting(0.5, "With link sampling: how far slow days are slow everywhere.", ge=0, le=1)
    observations: int = setting(30, "With mean sampling: how many observations each mean rests on.", ge=1, most=10**9)

    def counted_share(self, scenarios: int) -> float:
        """The worst share of the scenarios over which the criterion takes the mean regret."""
        return {"mean": 1.0, "cvar": self.cvar_share, "worst": 1 / scenarios}[self.criterion]


class Replan(Section):
    """Planning again in the middle of the day."""

    change_s: float = setting(
        60,
        "What each order that is moved must gain: this much makespan, or the cost of this much of a truck's time.",
        ge=0,
        most=size_limits.MAX_TASK_S,
    )
    retry_min: float = setting(
        15, "Wait before a failed delivery is tried again, if its window leaves that much.", ge=0, most=1440
    )
