"""OpenAir files. aerofiles parses the records; this turns them into shapes and heights."""

import io
import math
import re
from typing import Any, Literal

import numpy as np
import shapely
from aerofiles.openair.reader import Reader

from geodelivery.errors import InputError, raise_faults
from geodelivery.model.map_inputs import Activity, Height, Volume, Zone
from geodelivery.read.airspace import shapes_and_heights
from geodelivery.read.crs import GEOD

_LIMIT = re.compile(r"(\d+(?:\.\d+)?)\s*(FT|F|M(?!SL))?\s*(AGL|AGND|ASFC|GND|SFC|AMSL|MSL|ALT)?")
_GEOMETRY = ("DP", "DA", "DB", "DC", "DY", "V")
_READ = ("AC", "AN", "AH", "AL", "AY", "AI", "AA", "TO", "TC", *_GEOMETRY)
_INFORMATION = re.compile(r"(FIR|UIR|FIS|ACC)([ _]?SEC(TOR)?)?")
_NO_TYPE = (None, "NONE", "OTHER", "UNC", "UNCLASSIFIED")
_BINDS = re.compile(
    r"(?<![A-Z])(RMZ|TMZ|FRZ|M?ATZ|HTZ|FIZ|TI[ZA]|MBZ|CTR|AFIS|Z[RID]T)(?![A-Z])|MANDATORY|TRANSPONDER|RESTRICT|PROHIBIT|DANGER"
)


def is_openair(text: str) -> bool:
    return all(re.search(rf"^\s*{record}\s", text, re.MULTILINE | re.IGNORECASE) for record in ("AC", "(AN|D[PCABY])"))


def openair_zones(text: str, label: str) -> list[Zone]:
    zones, faults = [], []
    for record, error in Reader(io.StringIO("\n".join(_tidy(line) for line in text.split("\n")))):
        if error:
            faults.append(f"{label}, line {getattr(error, 'lineno', '?')}: {error}. Correct the line.")
        elif record["type"] == "airspace":
            try:
                zones.append(_zone(record))
            except (ValueError, TypeError, shapely.errors.GEOSException) as fault:
                faults.append(f"{label}, zone '{record['name']}': {fault}. Correct its outline.")
    raise_faults(faults)
    # The parser drops a last zone that has no outline.
    if len(zones) < (begun := len(re.findall(r"^\s*AC\b", text, re.MULTILINE | re.IGNORECASE))):
        raise InputError(
            f"{label}: only {len(zones)} of its {begun} zones have an outline. It may be cut off: get it again."
        )
    return zones


def _tidy(line: str) -> str:
    """A line as the parser wants it. Records that only style or label a zone are blanked."""
    kind, value = (line.split(None, 1) + ["", ""])[:2]
    kind = kind.upper()
    value = value if kind == "AN" else value.partition("*")[0]  # A comment may end any line.
    if kind not in _READ or (not value.strip() and kind not in ("AC", *_GEOMETRY)):
        return line if kind.startswith("D") else ""  # An unknown piece of outline must not pass in silence.
    if kind in _GEOMETRY:
        value = re.sub(r"\s*=\s*", "=", re.sub(r"(?<=[NS])\s*,\s*(?=\d)", " ", value.upper()))
    return f"{kind} {value.strip() or 'UNCLASSIFIED'}"


def _zone(record: dict[str, Any]) -> Zone:
    doubts: list[str] = []
    floor = _height(record["floor"], True, doubts) or shapes_and_heights.GROUND
    ceiling = _height(record["ceiling"], False, doubts) or shapes_and_heights.UNLIMITED
    activity = tuple(
        Activity(
            shapes_and_heights.posix_time(entry.get("start"), -math.inf),
            shapes_and_heights.posix_time(entry.get("end"), math.inf),
        )
        for entry in record["activation"]
    )
    volume = Volume(_shape(record["elements"]), *shapes_and_heights.sensible(floor, ceiling, doubts))
    return Zone(record["name"] or "", (volume,), record["ident"] or "", _rule(record), activity, tuple(doubts))


def _rule(record: dict[str, Any]) -> Literal["prohibited", "authorisation", "open"]:
    """A zone's rule. Many files tell a radio or traffic zone of class G only by its name."""
    own_type = record["airspace_type"] and record["airspace_type"].upper()
    kind = record["class"].upper() if own_type in _NO_TYPE else own_type
    if kind in ("P", "PROHIBITED"):
        return "prohibited"
    is_free = (kind == "G" or _INFORMATION.fullmatch(kind)) and not _BINDS.search((record["name"] or "").upper())
    return "open" if is_free else "authorisation"


def _height(text: str | None, is_floor: bool, doubts: list[str]) -> Height | None:
    text = (text or "").strip().upper()
    if text in ("GND", "SFC", "0") and is_floor:
        return shapes_and_heights.GROUND
    if text.startswith("UNL") and not is_floor:
        return shapes_and_heights.UNLIMITED
    if level := re.fullmatch(r"FL\s*(\d+)", text):
        return shapes_and_heights.flight_level(float(level[1]), is_floor=is_floor)
    if level := re.fullmatch(r"(\d+)\s*(FT)?\s*STD", text):
        return shapes_and_heights.flight_level(float(level[1]) / 100, is_floor=is_floor)
    if limit := _LIMIT.fullmatch(text):  # With no datum, the format means feet above the sea.
        metres = float(limit[1]) * (1 if limit[2] == "M" else shapes_and_heights.M_PER_FT)
        return Height(metres, "sea" if limit[3] in (None, "AMSL", "MSL", "ALT") else "ground")
    doubts.append(f"its limit '{text}' cannot be read")
    return None


def _shape(elements: list[dict[str, Any]]) -> Any:
    """The outline. An arc may bulge in or out, so the band between its chords and its tangents is added."""
    pieces, outline = [], []
    for element in elements:
        if element["type"] == "circle":
            pieces.append(
                shapes_and_heights.circle(element["center"][::-1], element["radius"] * shapes_and_heights.M_PER_NM)
            )
        elif element["type"] == "point":
            outline.append(np.array([element["location"][::-1]]))
        elif element["type"] == "arc":
            chords, tangents = _arc(element)
            outline.append(chords)
            pieces.append(shapely.Polygon(np.vstack([chords, tangents[::-1]])))
        else:
            raise ValueError("airways (DY) are not read; give the corridor as points (DP)")
    if outline:
        points = np.vstack(outline)
        pieces.append(shapely.Polygon(points) if len(points) > 2 else shapely.LineString(points.repeat(2, axis=0)))
    if not pieces:
        raise ValueError("it has no outline")
    return shapely.union_all([shapes_and_heights.repair(piece) for piece in pieces])


def _arc(element: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    if not element["center"]:
        raise ValueError("an arc has no centre (V X=)")
    centre = tuple(element["center"][::-1])
    if "radius" in element:
        start, end, radii = element["start"], element["end"], [element["radius"] * shapes_and_heights.M_PER_NM]
    else:  # The two ends are seldom at just the same distance from the centre.
        (start, _, first_m), (end, _, last_m) = (GEOD.inv(*centre, *element[name][::-1]) for name in ("start", "end"))
        radii = [first_m, last_m]
    sweep = (end - start) % 360 or 360 if element["clockwise"] else -((start - end) % 360 or 360)
    return shapes_and_heights.arc(centre, min(radii), start, sweep)[0], shapes_and_heights.arc(
        centre, max(radii), start, sweep
    )[1]
