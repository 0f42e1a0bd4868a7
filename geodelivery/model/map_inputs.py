"""Map data as plain values, on its way from `read` to `roads` and `air`."""

import enum
import math
import zlib
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

Bounds = tuple[float, float, float, float]


class Span(NamedTuple):
    """A time, in seconds from the start."""

    from_s: float = -math.inf
    until_s: float = math.inf

    def overlaps(self, from_s: float, until_s: float) -> bool:
        return self.from_s < until_s and from_s < self.until_s

    def covers(self, from_s: float, until_s: float) -> bool:
        return self.from_s <= from_s and until_s <= self.until_s


ALWAYS = Span()


class Access(enum.IntEnum):
    """How far a truck may use a road. The two in the middle serve their own addresses, and are no short cuts."""

    OPEN = 0
    FOR_ACCESS = 1
    PRIVATE = 2
    BARRED = 3


@dataclass(frozen=True)
class Restriction:
    """A ban on driving from some ways, by a node or along other ways, onto some more. Or, if `is_only`, a duty to."""

    is_only: bool
    starts: tuple[str, ...]
    via_node: int | None
    via_ways: tuple[str, ...]
    ends: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class RoadLinks:
    """The roads that one truck may drive, as drawn, in the working CRS. Links join where they share a node.

    `xy`, `node` and `link` have a row for each vertex, in drawing order. The next ones have a row for each link.
    `speed_kmh` and `access` have two columns, along and against the drawing, and the speed is 0 where driving is not
    allowed. `length_m` and `speed_sd_kmh` are NaN where not given. `columns` is a table of what identifies the links
    in their source, and restrictions name them by its `osmid`. `barriers` are by node. `barred` has the lines of the
    roads that are left out. Conditional tags are judged rightly for a day that ends by `unchanged_until_s`.
    """

    label: str
    xy: np.ndarray
    node: np.ndarray
    link: np.ndarray
    speed_kmh: np.ndarray
    speed_sd_kmh: np.ndarray
    length_m: np.ndarray
    access: np.ndarray
    highway: np.ndarray
    may_stop: np.ndarray
    columns: Any
    barriers: dict[int, Access]
    restrictions: tuple[Restriction, ...]
    barred: np.ndarray
    unchanged_until_s: float

    def speeds_kmh(self, fixed_kmh: float | None) -> np.ndarray:
        """Each link's speed in both directions: its own, or one for all."""
        return self.speed_kmh if fixed_kmh is None else np.where(self.speed_kmh > 0, fixed_kmh, 0.0)


@dataclass(frozen=True, eq=False)
class Grid:
    """A window of a raster, with NaN where it has no value. `transform` is an Affine and `crs` a pyproj CRS."""

    label: str
    values: np.ndarray
    transform: Any
    crs: Any


@dataclass(frozen=True, eq=False)
class Forecast:
    """The probability of bad weather: at its worst in the working period, and in `spells` that cover all time."""

    worst: Grid
    spells: list[tuple[Span, Grid]]


class Grounding(NamedTuple):
    """A spell of weather beyond a drone's limits: in the true `cells` of a grid, or else everywhere."""

    name: str
    span: Span
    cells: Grid | None


class CostShape(NamedTuple):
    """A shape that makes flying dearer or cheaper.

    Its weight counts in full up to `radius_m` from it, and falls to 0 over `fade_m` more. An infinite one closes.
    """

    shape: Any
    weight: float
    radius_m: float = 0.0
    fade_m: float = 0.0

    @property
    def reach_m(self) -> float:
        return self.radius_m + self.fade_m


@dataclass(frozen=True, eq=False)
class Cost:
    """One of the user's soft costs, weighted, and its raster's name. It adds to the others, unless it `is_total`."""

    name: str
    label: str
    values: Grid | list[CostShape]
    is_total: bool = False

    @property
    def is_preferred(self) -> bool:
        """Whether it makes a metre cheaper anywhere."""
        values = self.values
        return (
            bool((values.values < 0).any())
            if isinstance(values, Grid)
            else any(cost_shape.weight < 0 for cost_shape in values)
        )


@dataclass(frozen=True, eq=False)
class Census:
    """People as they were counted: in the cells of a grid, or in polygons of the working CRS.

    A metre flown costs `weight` more for each person on a square kilometre.
    """

    label: str
    counts: Grid | list[tuple[Any, float]]
    weight: float


@dataclass(frozen=True, eq=False)
class Wind:
    """Wind components at one or more times. They follow the grids' axes if `along_grid`, else east and north.

    Each step counts in its one of `spans`.
    """

    steps: list[tuple[Grid, Grid]]
    along_grid: bool
    spans: list[Span]


@dataclass(frozen=True)
class Height:
    metres: float
    above: Literal["ground", "sea"] = "ground"


@dataclass(frozen=True, eq=False)
class Volume:
    """A piece of a zone. `shape` is a shapely geometry."""

    shape: Any
    floor: Height = Height(0.0)
    ceiling: Height = Height(math.inf)


@dataclass(frozen=True)
class Schedule:
    """Hours of the week, in UTC. `days` counts from Monday as 0. `end_s` may run into the next day."""

    days: tuple[int, ...]
    start_s: float
    end_s: float


@dataclass(frozen=True)
class Activity:
    """When a zone applies: between two POSIX times, and within any of the schedules if there are some."""

    start: float = -math.inf
    end: float = math.inf
    schedules: tuple[Schedule, ...] = ()


@dataclass(frozen=True, eq=False)
class Zone:
    """Airspace with a rule. With no `activity` it always applies. `doubts` lists what could not be read for sure."""

    name: str
    volumes: tuple[Volume, ...]
    identifier: str = ""
    rule: Literal["prohibited", "authorisation", "open"] = "authorisation"
    activity: tuple[Activity, ...] = ()
    doubts: tuple[str, ...] = ()


LEAST_TALL_M = 20.0
"""From this height on, a building or a tree is an obstacle."""


class Obstacle(NamedTuple):
    """A mast, a wire or a building.

    It reaches `height_m` above the ground, up to `radius_m` from its shape. A wire does so at its vertices.
    """

    name: str
    shape: Any
    height_m: float
    is_a_wire: bool = False
    is_assumed: bool = False
    radius_m: float = 0.0


class SurfaceModel(NamedTuple):
    """The heights of the tops of things."""

    heights: Grid
    above: Literal["ground", "sea"]


class Clutter(NamedTuple):
    """Something that takes room on the ground."""

    shape: Any
    half_width_m: float = 0.0
    is_a_building: bool = False


def closure_mark(shape: Any, span: Span = ALWAYS, floor_m: float = 0.0, top_m: float = math.inf) -> str:
    """A short checksum of a closed area, by which a saved plan shows that it was changed or removed."""
    limits = b"" if span == ALWAYS and not floor_m else np.array([*span, floor_m], "<f8").tobytes()
    limits += b"" if top_m == math.inf else np.array(top_m, "<f8").tobytes()
    return f"{zlib.crc32(shape.normalize().wkb + limits):08x}"
