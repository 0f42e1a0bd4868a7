"""A study's runs side by side."""

from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from geodelivery.export.results import run_table as tables
from geodelivery.export.text import summary_text
from geodelivery.export.text.html import add

_COLUMNS = {
    "served": ("Served", "{:,.0f}".format),
    "cost": ("Cost", "{:,.2f}".format),
    "makespan_s": ("Time", summary_text.hours_and_minutes),
    "cost_per_delivery": ("Cost a delivery", "{:,.2f}".format),
    "co2_kg": ("CO₂, kg", "{:,.1f}".format),
}
_OF_A_FRONT = {
    "vehicle_wh": ("Vehicle, Wh", "{:,.0f}".format),
    "drone_wh": ("Drones, Wh", "{:,.0f}".format),
    "stored_wh": ("Stored, Wh", "{:,.0f}".format),
}


def add_comparison(body: Element, runs: Any, summary: dict[str, Any]) -> None:
    """Add the table that sets runs side by side.

    Runs that serve the most come first. The bars of the others are grey, as their figures are for a smaller job.
    """
    made = tables.with_their_leads(pd.DataFrame(runs[runs["status"] != "refused"]))
    varied = [name for name in summary["varied"].split(", ") if name in made]
    add(body, "p", " ".join(tables.verdict(made, summary)), class_="answer")
    table = add(body, "table", id="runs", class_="cards")
    names = add(add(table, "thead"), "tr")
    columns = _COLUMNS | (_OF_A_FRONT if varied == ["found_by"] else {})
    labels = [label for label, _ in columns.values()]
    for label in ("Run", labels[0], "Fleet", *labels[1:]):
        add(names, "th", label)
    rows = add(table, "tbody")
    for run in made.sort_values(["served", "cost"], ascending=[False, True], kind="stable").to_dict("records"):
        row = add(rows, "tr", class_="fewer" if run["served"] < made["served"].max() else "most")
        name = add(row, "th", run["run"])
        if settings := [
            f"{key} = {run[key]}"
            for key in varied
            if str(run[key]) not in run["run"].split("-") or run["run"].startswith("run-")
        ]:
            add(name, "small", ", ".join(settings))
        for column, (label, shown) in columns.items():
            cell = add(row, "td", "" if pd.isna(run[column]) else shown(run[column]), data_label=label)
            if run[column] > 0:
                add(cell, "i", style=f"width: {run[column] / made[column].max():.0%}")
            if column == "served":
                add(row, "td", summary_text.vehicles(run), data_label="Fleet")
    refused = runs[runs["status"] == "refused"]
    for run in refused.itertuples():
        add(body, "p", f"Not {run.run}: {run.reason}", class_="note")
