"""Colours, the same in QGIS, in plots and in the report."""

import colorsys
import itertools
from collections.abc import Iterable
from typing import Any

TRUCKS = ("#1f4e9c", "#7b3294", "#8c510a", "#c51b7d", "#37474f", "#5e8c1a", "#0086b3", "#b8860b")
FLIGHT = "#00a087"
SERVED_BY = {"truck": "#1f4e9c", "drone": FLIGHT}
UNSERVED = "#d7191c"
CONFLICT = "#ff6f00"
DEMAND = (("covered", FLIGHT), ("reached later", CONFLICT), ("not reached", UNSERVED))
ROAD = "#c3c8cf"
REACH = "#607d8b"
STUDY_AREA = "#212121"
HIGHWAY = "#616161"
NETWORK = "#c51b7d"
SITE = "#ffb300"
RELOAD = "#ab47bc"
BREAK = "#90a4ae"
CLOSED = {
    "restricted": "#e53935",
    "weather": "#5c6bc0",
    "terrain": "#8d6e63",
    "population": "#8e24aa",
    "obstacle": "#ef6c00",
}
SPOT = "#7cb342"
LOOKUPS = {"found": "#1f4e9c", "candidate": CONFLICT, "unknown": UNSERVED}
GROUND_RISK = dict(
    enumerate(["#66bd63"] * 2 + ["#a6d96a", "#fee08b", "#fdae61", "#f46d43", "#d73027"] + ["#a50026"] * 3, 1)
)
OUTSIDE_SORA = "#000000"
_ISOCHRONES = {
    "drone": ("#00241f", "#00695c", "#00bfa5", "#7cb342", "#c0ca33"),
    "truck": ("#4a148c", "#c2185b", "#f06292", "#ff8a65", "#ffb74d"),
}

MOST_NUMBERED_STOPS = 8000
"""More would cover a map of the whole plan."""


def truck_colours(names: Iterable[str]) -> dict[str, str]:
    return dict(zip(dict.fromkeys(names), itertools.cycle(TRUCKS)))


def class_colours(count: int) -> list[str]:
    """Colours for areas side by side, where no two may be alike.

    Beyond the trucks' own, hues step on by the golden angle.
    """
    more = (
        colorsys.hls_to_rgb(at * 0.381966 % 1, (0.45, 0.62, 0.75)[at % 3], 0.6) for at in range(count - len(TRUCKS))
    )
    return [*TRUCKS[:count], *(f"#{bytes(round(255 * part) for part in rgb).hex()}" for rgb in more)]


def isochrone_colours(isochrones: Any) -> dict[tuple[str, float], str]:
    """The isochrones' colours by vehicle and minutes, the nearest first."""
    return {
        (by, minutes): colour
        for by, colours in _ISOCHRONES.items()
        for minutes, colour in zip(sorted(isochrones["minutes"][isochrones["by"] == by]), itertools.cycle(colours))
    }
