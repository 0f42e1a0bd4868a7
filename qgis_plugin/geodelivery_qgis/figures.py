"""The figures that head a plan's page."""

from __future__ import annotations

import html
from typing import Any

_WHERE_THEY_APPLY = (
    ("penalty_cost", "Of the cost, penalties", "{:,.2f}"),
    ("drone_cost", "Of it, drones and pilots", "{:,.2f}"),
    ("drone_budget", "They pay below", "{:,.2f}"),
    ("conflicts", "Drones too close", "{:g} times"),
    ("ground_risk_class", "Ground risk class", "{:g}"),
)


def hours(seconds: float) -> str:
    minutes = round(seconds) // 60
    return f"{minutes // 60} h {minutes % 60:02d} min"


def _counted(count: float, noun: str) -> str:
    return f"{count:g} {noun}" if count == 1 else f"{count:g} {noun}s"


def _column(summary: dict[str, Any], prefix: str) -> list[str]:
    """Served, vehicles, cost, hours and CO2, of the plan or of its trucks alone."""
    orders = summary["served"] + summary["unserved"] - (summary.get("cancelled") or 0)
    counts = {noun: summary.get(f"{prefix}{noun}s_used") for noun in ("truck", "drone")}
    counts["pilot"] = summary.get(f"{prefix}pilots")
    co2_kg = summary.get(f"{prefix}co2_kg")
    return [
        f"{summary[f'{prefix}served']:g} of {orders:g}",
        ", ".join(_counted(count, noun) for noun, count in counts.items() if count),
        f"{summary[f'{prefix}cost']:,.2f}",
        hours(summary[f"{prefix}makespan_s"]),
        "" if co2_kg is None else f"{co2_kg:,.1f} kg",
    ]


def figures_table(summary: dict[str, Any]) -> str:
    columns = [["", "Served", "Vehicles", "Cost", "Hours", "CO₂"], ["This plan", *_column(summary, "")]]
    if summary.get("truck_alone_makespan_s") is not None:
        columns.append(["Trucks alone", *_column(summary, "truck_alone_")])
    heads, *leading = zip(*columns)
    rows = [_row(heads, "color: gray"), *(_row(cells, "font-weight: bold") for cells in leading)]
    for name, label, form in _WHERE_THEY_APPLY:
        if summary.get(name):
            rows.append(_row([label, form.format(summary[name])], ""))
    if summary.get("mean_wait_s") is not None:
        rows.append(_row(["Mean wait", hours(summary["mean_wait_s"])], ""))
    return f"<table width='100%' cellpadding='2'>{''.join(rows)}</table>"


def _row(cells: Any, own_style: str) -> str:
    label, own, *others = map(html.escape, cells)
    beside = "".join(f"<td style='color: gray'>{text}</td>" for text in others)
    return f"<tr><td>{label}</td><td style='{own_style}'>{own}</td>{beside}</tr>"
