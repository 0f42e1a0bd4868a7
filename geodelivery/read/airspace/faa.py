"""The heights in the FAA's layers: class airspace, special use airspace and UAS facility maps."""

import re
from typing import Any

from geodelivery.model.map_inputs import Height
from geodelivery.read.airspace.shapes_and_heights import GROUND, M_PER_FT, UNLIMITED, flight_level, sensible
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer

Limits = tuple[Height, Height, list[str]]
"""A floor, a ceiling, and any doubts about them."""

_OF_FACILITY_MAPS = {"MAP_EFF", "ARPT_COUNT", "APT1_FAAID", "APT1_ICAO", "APT1_NAME", "APT1_LAANC", "AIRSPACE_1"}
_FACILITY_CEILINGS_FT = range(0, 401, 50)
_NO_LIMIT = -9998


def faa_limits(layer: Layer) -> list[Limits] | None:
    """The limits of each row, or None if the layer is not the FAA's."""
    if layer.column("lower_val"):
        lowers, uppers = (
            zip(*(layer.cells(f"{end}_{part}") for part in ("val", "uom", "code"))) for end in ("lower", "upper")
        )
        return [_limits(lower, upper) for lower, upper in zip(lowers, uppers)]
    if "CEILING" not in layer.frame or layer.column("floor_m"):
        return None
    # In any other layer a ceiling is the top of a zone, and reading it as a floor would open that zone.
    if not _is_facility_map(layer.frame):
        layer.note(
            "its zones are closed from the ground. If CEILING is how high drones may fly, in feet, "
            'add columns = { floor_ft = "CEILING" }.'
        )
        return None
    layer.note("is read as an FAA facility map. A cell is open up to its CEILING, where you still need authorisation.")
    return [(Height(feet * M_PER_FT), UNLIMITED, []) for feet in layer.numbers("ceiling", 0.0, least=0)]


def _is_facility_map(frame: Any) -> bool:
    if _OF_FACILITY_MAPS & set(frame.columns):
        return True
    has_floor = any(re.search("floor|lower", values.key(name)) for name in frame.columns)
    is_in_feet = "UNIT" in frame and set(frame["UNIT"]) == {"Feet"}
    return is_in_feet and not has_floor and set(frame["CEILING"]) <= set(_FACILITY_CEILINGS_FT)


def _limits(lower: tuple[Any, ...], upper: tuple[Any, ...]) -> Limits:
    doubts: list[str] = []
    floor = _height(*lower, is_floor=True)
    if floor is None:
        doubts.append("its floor cannot be read")
    return *sensible(floor or GROUND, _height(*upper, is_floor=False) or UNLIMITED, doubts), doubts


def _height(value: Any, unit: Any, code: Any, *, is_floor: bool) -> Height | None:
    unit, code = values.key(unit), values.key(code)
    try:
        number = float(value)
    except (TypeError, ValueError):
        return GROUND if is_floor and values.key(value) in ("sfc", "gnd") else None
    if number == 0 and is_floor:
        return GROUND
    if not number > _NO_LIMIT or unit not in ("fl", "ft", "m"):
        return None
    if unit == "fl":
        return flight_level(number, is_floor=is_floor)
    # With no datum, a limit is taken so that the zone is as large as it can be.
    is_above_sea = code in ("msl", "amsl", "std") or (is_floor and code not in ("sfc", "agl"))
    return Height(number * (M_PER_FT if unit == "ft" else 1), "sea" if is_above_sea else "ground")
