"""The settings of the analyses."""

from typing import Annotated, Any, Literal, get_args

from pydantic import Field, field_validator

from geodelivery.settings import size_limits
from geodelivery.settings.section_base_class import Section, setting

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)


class Reach(Section):
    """Where drones and trucks get to from the sites."""

    minutes: tuple[Annotated[float, Field(gt=0)], ...] = setting(
        (5, 10, 15), "The times of the isochrones.", common=True, min_length=1, most=1440
    )


class Corridors(Section):
    """The ways between places."""

    between: tuple[str, ...] = setting(
        (), "The ids of two sites or deliveries. Unless given, each link of the network gets a corridor.", common=True
    )
    within: float = setting(
        0.05, "A corridor holds every way that costs at most this share more than the best.", common=True, gt=0, le=1
    )
    network_within: float = setting(
        0.5, "On the network, a way between two sites costs at most this share more than their best.", gt=0, most=100
    )

    @field_validator("between")
    @classmethod
    def _two_or_none(cls, ids: tuple[str, ...]) -> tuple[str, ...]:
        if len(ids) not in (0, 2):
            raise ValueError('name two places, as in ["Depot", "North"]')
        return ids


class Locate(Section):
    """Where the bases should go."""

    goal: Literal["cover", "median", "center", "fewest"] = setting(
        "cover",
        "The most demand within within_min, the least mean time, the least worst time, or the fewest bases that cover "
        "all that can be.",
        common=True,
    )
    count: int = setting(
        3, "How many bases, with those that are kept.", common=True, ge=1, most=size_limits.MAX_CANDIDATES
    )
    within_min: float = setting(10, "Demand is covered within this time from a base.", common=True, gt=0, most=10**6)
    by: Literal["drone", "truck"] = setting("drone", "Whose times count, one way from a base to the demand.")
    keep: tuple[str, ...] = setting((), "The ids of sites or candidates that must be among the bases.")
    budget: float | None = setting(
        None,
        "Most that the bases' cost_per_day may add up to. It replaces count, unless that is given.",
        ge=0,
        most=size_limits.MAX_RATE,
    )
    demand: Literal["deliveries", "population"] | None = setting(
        None, "Who is to be served. Unless given, the deliveries if there are any."
    )
    confirm: int = setting(0, "So many of the best sets of bases get a full plan each.", ge=0, most=20)
    time_limit_s: float = setting(60, "Time for choosing, once the times are known.", gt=0, most=size_limits.MAX_TASK_S)


class Year(Section):
    """What weather and demand do to the answer."""

    days: int = setting(
        24, "Most days to plan. If there are more, these stand for all.", ge=6, most=size_limits.MAX_DAYS
    )
    seeds: int = setting(2, "How often each day is planned, to measure the noise of the search.", ge=1, most=100)
    weekdays: tuple[Weekday, ...] = setting(WEEKDAYS, "The days on which a typical day's orders come.", min_length=1)
    pilots: Literal["employed", "by_day"] = setting(
        "employed", "Whether pilots are paid on every working day, or only when their drones fly."
    )

    @field_validator("weekdays", mode="before")
    @classmethod
    def _in_any_spelling(cls, days: Any) -> Any:
        return [str(day).strip().lower()[:3] for day in days] if isinstance(days, list | tuple) else days


class Exposure(Section):
    """Who lives under the flights."""

    more_than: float = setting(0, "People under more overflights than this count as exposed.", ge=0, most=1e9)
    cell_m: float = setting(100, "The size of the cells in which overflights are counted.", gt=0, most=100_000)
    within_m: float = setting(0, "A leg that passes this near to a cell counts for it too.", ge=0, most=10_000)
    air_takes_db: float = setting(0, "What the air absorbs of a sound on each km.", ge=0, le=50)
    above_db: float | None = setting(
        None, "People with a sound exposure level above this are counted too.", ge=0, le=200
    )
