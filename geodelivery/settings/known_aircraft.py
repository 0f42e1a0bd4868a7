"""The aircraft of `drone.model`: their makers' figures, and the settings that follow from them.

The figures are second-hand. They come from public copies of the makers' sheets, and not from the makers' own pages.
"""

from typing import Any, Literal, NamedTuple

Model = Literal["flycart-30", "wingcopter-198"]

_RANGE_ALTITUDE_M = 120
"""A maker's range is taken to include one climb to this height, and one descent."""
_CLIMB_OVER_HOVER = 1.18
"""No maker gives it. This is about what a DJI Matrice 100 was measured to draw."""
_WINGED_HOVER_OVER_CRUISE = 6


class Sheet(NamedTuple):
    """What a maker says. Ranges are one way, and leave `held_back` of the battery."""

    name: str
    source: str
    keys: dict[str, float]
    range_km: dict[float, float]  # by load in kg
    hover_min: dict[float, float] | None  # by load in kg, or None for a winged drone
    held_back: float


SHEETS: dict[str, Sheet] = {
    "flycart-30": Sheet(
        name="DJI FlyCart 30 with two batteries",
        source="dji.com/flycart-30/specs",
        keys={
            "mass_kg": 65,
            "payload_kg": 30,
            "battery_wh": 3968.8,
            "speed_ms": 15,
            "top_speed_ms": 20,
            "climb_ms": 5,
            "descent_ms": 3,
            "max_wind_ms": 12,
        },
        range_km={0: 28, 30: 16},
        hover_min={0: 29, 30: 18},
        held_back=0,
    ),
    "wingcopter-198": Sheet(
        name="Wingcopter 198",
        source="Wingcopter's Technical Details of April 2021",
        keys={
            "payload_kg": 5,
            "battery_wh": 1628,
            "speed_ms": 28,
            "top_speed_ms": 40,
            "climb_ms": 3,
            "descent_ms": 3,
            "max_wind_ms": 15,
            "reserve": 0.2,
            "winged": True,
        },
        range_km={0: 110, 1: 95, 2: 90, 3: 85, 4: 80, 5: 75},
        hover_min=None,
        held_back=0.2,
    ),
}


def keys_of(model: str) -> dict[str, Any]:
    """The keys of [drone] that a model fills."""
    sheet = SHEETS[model]
    watts = [_cruise_and_hover_w(sheet, load_kg) for load_kg in sheet.range_km]
    power = {
        "load_kg": list(sheet.range_km),
        "climb_w": [round(hover_w * _CLIMB_OVER_HOVER) for _, hover_w in watts],
        "cruise_w": [round(cruise_w) for cruise_w, _ in watts],
        "descent_w": [round(hover_w) for _, hover_w in watts],
        "hover_w": [round(hover_w) for _, hover_w in watts],
    }
    return sheet.keys | {"power": power}


def _cruise_and_hover_w(sheet: Sheet, load_kg: float) -> tuple[float, float]:
    keys = sheet.keys
    spent_ws = keys["battery_wh"] * 3600 * (1 - sheet.held_back)
    level_s = sheet.range_km[load_kg] * 1000 / keys["speed_ms"]
    # The climb and the descent take as much as hovering for this long.
    vertical_s = _RANGE_ALTITUDE_M * (_CLIMB_OVER_HOVER / keys["climb_ms"] + 1 / keys["descent_ms"])
    if sheet.hover_min is None:
        cruise_w = spent_ws / (level_s + _WINGED_HOVER_OVER_CRUISE * vertical_s)
        return cruise_w, _WINGED_HOVER_OVER_CRUISE * cruise_w
    hover_w = spent_ws / (sheet.hover_min[load_kg] * 60)
    return (spent_ws - hover_w * vertical_s) / level_s, hover_w
