"""The colours of each raster, the same in QGIS, in plots and in the report.

The ramps are those of ColorBrewer (Brewer, Harrower and Pennsylvania State University).
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from geodelivery.export.maps import palette

OPACITY = 0.75

_DEAR = ("#ffffe5", "#fee391", "#fe9929", "#cc4c02", "#662506")
_CHEAP = ("#2171b5", "#9ecae1", "#ffffe5")
_FAR = ("#ffffcc", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494")
_LIKELY = ("#fcfbfd", "#dadaeb", "#9e9ac8", "#6a51a3", "#3f007d")
_CROWDED = ("#fff7f3", "#fcc5c0", "#f768a1", "#ae017e", "#49006a")
_SLOWER, _QUICKER = ("#8c510a", "#dfc27d", "#f5f5f5"), ("#f5f5f5", "#80cdc1", "#01665e")
_COMPASS = {"north": "#377eb8", "east": "#4daf4a", "south": "#ff7f00", "west": "#984ea3"}
_STEPS = 5
_MOST_SAMPLED = 1_000_000
_TOP_PERCENT = 99.5


class Stop(NamedTuple):
    value: float
    colour: str
    label: str
    alpha: int = 255


def heading_of(raster: Any) -> str:
    """What a legend stands under. Its labels have their own units where those are easier to read."""
    title = raster.title or raster.names[0]
    is_labelled = not raster.unit or raster.unit in ("s", "share", "°")
    return title if is_labelled else f"{title} ({raster.unit})"


def ramp_of(raster: Any) -> list[Stop]:
    """Stops with rising values, between which the colours blend unless the raster has classes."""
    if raster.classes:
        return list(map(Stop, itertools.count(1), palette.class_colours(len(raster.classes)), raster.classes))
    if raster.name == "direction":
        return [Stop(90 * at, colour, way) for at, (way, colour) in enumerate([*_COMPASS.items()] * 2) if at <= 4]
    if raster.name == "weather":
        return _stops([0, 0.25, 0.5, 0.75, 1], _LIKELY, raster.unit)
    if raster.name == "population":
        return _stops([0, 5, 50, 500, 5000, 50_000], _CROWDED, raster.unit)
    band = raster.values[0].ravel()
    values = band[:: 1 + len(band) // _MOST_SAMPLED]
    values = values[np.isfinite(values)]
    if raster.name in ("accumulated", "time_s", "truck_time_s", "energy_wh", "detour"):
        return _open_ended(_stops(_rising(values, 0, raster.unit), _FAR, raster.unit), values)
    if raster.name in ("flyable_h", "noise_db"):
        lowest = np.percentile(values, 0 if raster.name == "flyable_h" else 25) if len(values) else 0
        step = np.diff(_rising(values, float(lowest), raster.unit))[0]
        colours = _FAR if raster.name == "flyable_h" else _CROWDED
        return _open_ended(_stops(_rising(values, lowest // step * step, raster.unit), colours, raster.unit), values)
    if raster.name == "overflights":
        steps = [digit * 10**power for power in range(12) for digit in (1, 3)]
        shown = [
            step
            for step in steps
            if values.min(initial=np.inf, where=values > 0) / 3 < step < 3 * values.max(initial=1)
        ]
        return [Stop(0, "#ffffff", "0", alpha=0), *_stops(shown or [1], _FAR[1:], raster.unit)]
    if raster.name == "saved_s":
        return _saving_stops(values)
    usual = 1.0 if raster.name == "cost" else 0.0
    stops = _open_ended(_stops(_rising(values, usual, raster.unit), _DEAR, raster.unit), values)
    if (least := float(values.min(initial=usual))) < usual:
        stops = _stops([least, (least + usual) / 2, usual], _CHEAP, raster.unit)[:-1] + stops
    return stops


def _saving_stops(values: np.ndarray) -> list[Stop]:
    ahead = _stops(_rising(values, 0, "s"), _QUICKER, "s")
    stops = [ahead[0]._replace(label="as quick")]
    stops += [stop._replace(label=f"drone by {stop.label}") for stop in _open_ended(ahead, values)[1:]]
    if (values < 0).any():
        behind = _open_ended(_stops(_rising(-values, 0, "s", 2), _SLOWER[::-1], "s"), -values)[1:]
        stops = [Stop(-stop.value, stop.colour, f"truck by {stop.label}") for stop in reversed(behind)] + stops
    return stops


def _rising(values: np.ndarray, start: float, unit: str, steps: int = _STEPS) -> list[float]:
    """Round values from a start, to beyond nearly all of those that lie above it."""
    above, scale = values[values > start], 60 if unit == "s" else 1
    span = (float(np.percentile(above, _TOP_PERCENT)) - start) / scale if len(above) else 1.0
    power = 10 ** math.floor(math.log10(span / steps))
    step = next(digit * power for digit in (1, 2, 5, 10) if digit * power * steps >= span)
    return [start + scale * step * at for at in range(math.ceil(span / step - 1e-4) + 1)]


def _open_ended(stops: list[Stop], values: np.ndarray) -> list[Stop]:
    last = stops[-1]
    return [*stops[:-1], last._replace(label=f"{last.label} or more")] if (values > last.value * 1.001).any() else stops


def _stops(values: list[float], colours: tuple[str, ...], unit: str) -> list[Stop]:
    rgb = blended(colours, np.linspace(0, len(colours) - 1, len(values)))
    return [Stop(value, f"#{colour.tobytes().hex()}", _label(value, unit)) for value, colour in zip(values, rgb)]


def _label(value: float, unit: str) -> str:
    shown = {"s": value / 60, "share": value * 100}.get(unit, value)
    return f"{float(f'{shown:.5g}'):,.10g}" + {"s": " min", "share": "%"}.get(unit, "")


def blended(colours: Any, positions: np.ndarray) -> np.ndarray:
    """Red, green and blue at positions along some colours, of which the first is at 0 and the next at 1."""
    rgb = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    return (
        np.stack([np.interp(positions, range(len(rgb)), channel) for channel in rgb.T], axis=-1)
        .round()
        .astype(np.uint8)
    )


def coloured(values: np.ndarray, stops: list[Stop]) -> np.ndarray:
    """Red, green, blue and alpha for each cell. One with no value is clear."""
    positions = np.interp(np.nan_to_num(values), [stop.value for stop in stops], range(len(stops)))
    alpha = np.interp(positions, range(len(stops)), [stop.alpha for stop in stops])
    alpha = np.where(np.isnan(values), 0, alpha).round().astype(np.uint8)
    return np.dstack([blended([stop.colour for stop in stops], positions), alpha])
