"""The figures that head a result's page."""

from __future__ import annotations

import html
import json
from collections.abc import Iterator
from typing import Any

from .result import Result

_WHERE_THEY_APPLY = (
    ("conflicts", "Drones too close", "{:g} times"),
    ("ground_risk_class", "Ground risk class", "{:g}"),
)
_BEST_DAYS = "Trucks alone: the hours are of their quickest day, and the rest of their cheapest."
_OTHER_ORDERS = "They serve other orders, so these are not figures for the same job."


def hours(seconds: float) -> str:
    minutes = round(seconds) // 60
    return f"{minutes // 60} h {minutes % 60:02d} min"


def _counted(count: float, noun: str) -> str:
    return f"{count:g}\N{NO-BREAK SPACE}{noun}" + ("" if count == 1 else "s")


def _money(amount: float, summary: dict[str, Any]) -> str:
    return f"{amount:,.2f} {json.loads(summary['settings']).get('currency') or ''}".strip()


def _column(summary: dict[str, Any], prefix: str) -> list[str]:
    """Served, vehicles, cost, hours and CO2, of the plan or of its trucks alone."""
    orders = summary["served"] + summary["unserved"] - (summary.get("cancelled") or 0)
    counts = {noun: summary.get(f"{prefix}{noun}s_used") for noun in ("truck", "drone")}
    counts["pilot"] = summary.get(f"{prefix}pilots")
    co2_kg = summary.get(f"{prefix}co2_kg")
    return [
        f"{summary[f'{prefix}served']:g} of {orders:g}",
        ", ".join(_counted(count, noun) for noun, count in counts.items() if count),
        _money(summary[f"{prefix}cost"], summary),
        hours(summary[f"{prefix}makespan_s"]),
        "" if co2_kg is None else f"{co2_kg:,.1f} kg",
    ]


def headline(result: Result) -> str:
    """A result in a sentence, from its file alone."""
    summary = result.summary
    orders = result.layers["deliveries"].featureCount() if "deliveries" in result.layers else 0
    if result.is_plan:
        served, vehicles, cost, took, _ = _column(summary, "")
        return (
            f"{served} deliveries served in {took}, at a cost of {cost}" + f", with {vehicles}" * bool(vehicles) + "."
        )
    if result.task == "paths":
        return f"{summary['paths']} paths reach {summary['reachable']} of {orders} deliveries."
    if result.task == "surface":
        size = f"{summary['area_km2']:,.0f} km² in cells of {summary['cell_m']:g} m"
        return f"{size}, of which {summary['closed_share']:.1%} is closed at some time."
    if result.task == "reach":
        parts = [f"{summary['area_km2']:,.0f} km²"]
        parts += [f"{summary['people']:,.0f} people"] if summary["people"] is not None else []
        if "study_area" in result.layers:
            area = result.layers["study_area"]
            parts[0] += f" of the area's {next(area.getFeatures())['study_area_km2']:,.0f} km²"
        parts += [f"{summary['reachable']} of all {orders} deliveries"] * bool(orders)
        return f"Within the drones' reach: {', '.join(parts)}."
    if result.task == "corridors":
        return f"A network of {summary['network_km']:,.1f} km joins {_counted(summary['joined'], 'site')}."
    return summary.get("answer") or ""


def at_threshold(result: Result, threshold: float) -> str:
    """The same for the plan of one of a robust study's thresholds."""
    rows = result.layers["thresholds"].getFeatures()
    row = next(row for row in rows if row["threshold"] == threshold and row["plan"] == "robust")
    return (
        f"Where drones accept a chance of bad weather of up to {100 * threshold:g}%: "
        f"{row['served']:g} of {row['served'] + row['unserved']:g} deliveries served, on a mean day in "
        f"{hours(row['mean_s'])} and at a cost of {_money(row['mean_cost'], result.summary)}."
    )


def figures_table(summary: dict[str, Any]) -> str:
    columns = [["", "Served", "Vehicles", "Cost", "Hours", "CO₂"], ["This plan", *_column(summary, "")]]
    if summary.get("truck_alone_makespan_s") is not None:
        columns.append(["Trucks alone", *_column(summary, "truck_alone_")])
    heads, *leading = zip(*columns)
    rows = [_row(heads, "color: gray"), *(_row(cells, "font-weight: bold") for cells in leading)]
    rows += [_row(cells, "") for cells in _parts_of_cost(summary)]
    for name, label, form in _WHERE_THEY_APPLY:
        if summary.get(name):
            rows.append(_row([label, form.format(summary[name])], ""))
    if summary.get("mean_wait_s") is not None:
        rows.append(_row(["Mean wait", hours(summary["mean_wait_s"])], ""))
    return f"<table width='100%' cellpadding='2'>{''.join(rows)}</table>{_caption(summary)}"


def _parts_of_cost(summary: dict[str, Any]) -> Iterator[list[str]]:
    if summary.get("penalty_cost"):
        yield ["Of the cost, penalties", _money(summary["penalty_cost"], summary)]
    if summary.get("drone_cost"):
        yield ["Drones and pilots", _money(summary["drone_cost"], summary)]
    if (budget := summary.get("drone_budget") or 0) > 0:
        who = "They" if summary["drones_used"] else _counted(summary["drones_in_budget"], "drone")
        yield [f"{who} would pay", f"below {_money(budget, summary)}"]


def _caption(summary: dict[str, Any]) -> str:
    if summary.get("truck_alone_quickest_trucks") is None:
        return ""
    text = f"{_BEST_DAYS} {_OTHER_ORDERS}" if summary["truck_alone_other_orders"] else _BEST_DAYS
    return f"<p style='margin: 3px 2px; color: gray'>{text}</p>"


def _row(cells: Any, own_style: str) -> str:
    label, ours, *others = map(html.escape, cells)
    beside = "".join(f"<td style='color: gray'>{text}</td>" for text in others)
    return f"<tr><td>{label}</td><td style='{own_style}'>{ours}</td>{beside}</tr>"
