"""The report's charts over time."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from geodelivery.export.maps import palette
from geodelivery.export.text.html import add
from geodelivery.export.text.summary_text import clock_of, duration
from geodelivery.model.layers import schema
from geodelivery.model.plan import grouped

_WIDTH, _LEFT, _ROW, _TOP, _BATTERY_HEIGHT = 1000, 170, 14, 22, 200
_MOST_BARS = 20_000
"""With more, a browser would be slow, so a vehicle's bars of one colour are one shape and share a tip."""
_LEGEND = {
    "Driving": palette.TRUCKS[0],
    "Stop": palette.SITE,
    "Reload": palette.RELOAD,
    "Break": palette.BREAK,
    "Flying": palette.FLIGHT,
}


class _Bar(NamedTuple):
    start_s: float
    end_s: float
    colour: str
    tip: str


def _chart(
    parent: Element, name: str, height: float, summary: dict[str, Any]
) -> tuple[Element, Callable[[float], str]]:
    """An empty chart with a time axis, and the function from seconds to x."""
    end_s = max(summary["makespan_s"], 1)
    svg = add(parent, "svg", id=name, class_="chart", viewBox=f"0 0 {_WIDTH} {height + _TOP + 6}")

    def x(seconds: float) -> str:
        return f"{_LEFT + seconds / end_s * (_WIDTH - _LEFT - 20):.1f}"

    step_s = next((60 * minutes for minutes in (1, 5, 15, 30, 60, 120, 360) if end_s / minutes < 720), int(end_s // 8))
    for time_s in range(0, int(end_s) + 1, step_s):
        add(svg, "line", x1=x(time_s), x2=x(time_s), y1=_TOP - 4, y2=height + _TOP)
        add(svg, "text", clock_of(summary).hours(time_s), x=x(time_s), y=12, text_anchor="middle")
    return svg, x


def _bars(layers: Mapping[str, Any]) -> dict[str, list[_Bar]]:
    """The timeline's bars, for each vehicle. A break comes after its stop, so that it is drawn on top."""
    bars: dict[str, list[_Bar]] = defaultdict(list)
    has_columns = schema.FLEET.is_in(layers)
    for row in layers["stops"].itertuples():
        colour = palette.RELOAD if has_columns and row.reload else palette.SITE
        bars[row.vehicle].append(_Bar(row.arrive_s, row.depart_s, colour, f"{row.place}: {row.action}"))
        if has_columns and row.break_s:
            tip = f"{row.place}: break of {duration(row.break_s)}"
            bars[row.vehicle].append(_Bar(row.break_start_s, row.break_start_s + row.break_s, palette.BREAK, tip))
    for name, colour in (("drives", palette.TRUCKS[0]), ("flights", palette.FLIGHT)):
        for row in layers[name].itertuples():
            bars[row.vehicle].append(_Bar(row.start_s, row.end_s, colour, f"{row.from_id} to {row.to_id}"))
    # What takes no time is still drawn as a thin bar, which a drive must not hide.
    return {vehicle: sorted(row, key=lambda bar: bar.colour != palette.TRUCKS[0]) for vehicle, row in bars.items()}


def add_timeline(body: Element, layers: Mapping[str, Any], summary: dict[str, Any]) -> None:
    bars = _bars(layers)
    used = {bar.colour for row in bars.values() for bar in row}
    legend = add(body, "div", id="legend", class_="controls")
    for label, colour in _LEGEND.items():
        if colour in used:
            add(legend, "label", label, style=f"border-color: {colour}")
    add(legend, "span", "Click a row to pick it out on the map.")
    svg, x = _chart(add(body, "div", class_="scroll"), "timeline", _ROW * len(bars), summary)
    is_crowded = sum(map(len, bars.values())) > _MOST_BARS

    def width(bar: _Bar) -> str:
        return f"{max(0.6, float(x(bar.end_s)) - float(x(bar.start_s))):.1f}"

    for at, (vehicle, row) in enumerate(bars.items()):
        group, y = add(svg, "g", data_vehicle=vehicle), _TOP + _ROW * at
        add(group, "rect", x=0, y=y, width=_WIDTH, height=_ROW, fill="transparent", tip=vehicle)
        add(
            group,
            "text",
            vehicle if len(vehicle) < 28 else f"…{vehicle[-26:]}",
            x=_LEFT - 8,
            y=y + 10,
            text_anchor="end",
        )
        if is_crowded:
            for colour, alike in grouped(row, lambda bar: bar.colour).items():
                outline = "".join(f"M{x(bar.start_s)} {y + 2}v{_ROW - 4}h{width(bar)}v{4 - _ROW}z" for bar in alike)
                add(group, "path", d=outline, style=f"fill: {colour}", tip=vehicle)
            continue
        for bar in row:
            add(
                group,
                "rect",
                x=x(bar.start_s),
                y=y + 2,
                width=width(bar),
                height=_ROW - 4,
                fill=bar.colour,
                tip=bar.tip,
            )


def add_batteries(body: Element, flights: Any, summary: dict[str, Any]) -> None:
    svg, x = _chart(body, "batteries", _BATTERY_HEIGHT, summary)

    def y(level: float) -> str:
        return f"{_TOP + (1 - level) * _BATTERY_HEIGHT:.1f}"

    for level in (0, 0.25, 0.5, 0.75, 1):
        add(svg, "line", x1=_LEFT, x2=_WIDTH - 20, y1=y(level), y2=y(level))
        add(svg, "text", f"{level:.0%}", x=_LEFT - 8, y=y(level - 0.02), text_anchor="end")
    for vehicle, legs in flights.sort_values(["sortie", "seq"]).groupby("vehicle", sort=False):
        steps = (
            f"{'M' if leg.seq == 1 else 'L'}{x(leg.start_s)} {y(leg.battery_start)}"
            f"L{x(leg.end_s)} {y(leg.battery_left)}"
            for leg in legs.itertuples()
        )
        add(svg, "path", d="".join(steps), stroke=palette.FLIGHT, data_vehicle=vehicle, tip=vehicle)
