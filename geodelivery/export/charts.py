"""Tables as charts. Each function returns a matplotlib figure."""

import io
from typing import Any

import pandas as pd

from geodelivery.export.files.provenance import MAKER
from geodelivery.export.maps import palette
from geodelivery.export.optional_imports import optional

_FIGURES = {
    "served": ("Deliveries served", 1),
    "vehicles": ("Trucks and drones", 1),
    "cost": ("Cost", 1),
    "makespan_s": ("Hours", 3600),
}


def panels(count: int, height: float = 3.8, *, rows: int = 1, width: float = 3.3, **options: Any) -> tuple[Any, Any]:
    figure, axes = optional("matplotlib.pyplot").subplots(
        rows, count, figsize=(width * count + 1, rows * height), layout="constrained", **options
    )
    for ax in figure.axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plain(value: Any) -> str:
    """Escape a value for matplotlib, which would read text between dollar signs as a formula."""
    return str(value).replace("$", r"\$")


def png(figure: Any) -> bytes:
    figure.savefig(content := io.BytesIO(), format="png", dpi=130, metadata={"Software": MAKER})
    optional("matplotlib.pyplot").close(figure)
    return content.getvalue()


def runs_chart(runs: pd.DataFrame, varied: list[str]) -> Any:
    """Lines over the first setting if that is a number, and otherwise a bar for each run, grey if it serves fewer."""
    runs = runs[runs["status"] != "refused"].assign(vehicles=lambda runs: runs["trucks_used"] + runs["drones_used"])
    colours = [palette.TRUCKS[0] if served == runs["served"].max() else palette.BREAK for served in runs["served"]]
    figures = _FIGURES | (
        {"mean_wait_s": ("Mean wait, min", 60)} if "mean_wait_s" in runs and runs["mean_wait_s"].notna().all() else {}
    )
    as_lines = pd.api.types.is_numeric_dtype(runs[varied[0]]) and runs[varied[0]].notna().all()
    others = varied[1:] if as_lines else varied
    labels = pd.Series(
        [plain(", ".join(str(row[name]) for name in others)) for row in runs.to_dict("records")], runs.index
    )
    figure, axes = panels(len(figures), 3.8 if as_lines else 1.5 + 0.3 * len(runs), sharey=not as_lines)
    for ax, (column, (title, unit)) in zip(axes, figures.items()):
        ax.set_title(title)
        if as_lines:
            for label, line in runs.sort_values(varied[0]).groupby(labels, sort=False):
                ax.plot(line[varied[0]], line[column] / unit, marker="o", label=label)
            ax.set_xlabel(varied[0])
        else:
            bars = ax.barh(range(0, -len(runs), -1), runs[column] / unit, tick_label=labels, color=colours)
            ax.bar_label(bars, fmt="%.4g", padding=2, fontsize=8)
            ax.margins(x=0.2)
    if as_lines and others:
        axes[0].legend(title=", ".join(others), fontsize=8)
    return figure


def tradeoff_chart(thresholds: pd.DataFrame, scenarios: pd.DataFrame) -> Any:
    figure, (time, lost, days) = panels(3)
    fresh = scenarios[scenarios["sample"] == "fresh"]
    has_regret = fresh["best_s"].notna().all()
    for plan, colour, style in (("robust", palette.TRUCKS[0], "-"), ("mean_speeds", palette.SITE, "--")):
        rows, label = thresholds[thresholds["plan"] == plan], plan.replace("_", " ")
        percent = 100 * rows["threshold"]
        time.plot(percent, rows["mean_s"] / 3600, style, marker="o", color=colour, label=f"{label}: mean")
        time.plot(
            percent, rows["p95_s"] / 3600, style, marker="^", color=colour, alpha=0.5, label=f"{label}: 95th percentile"
        )
        lost.plot(percent, rows["unserved"], style, marker="o", color=colour)
        values = (fresh[f"{plan}_s"] - fresh["best_s"]) / 60 if has_regret else fresh[f"{plan}_late"]
        days.ecdf(values, color=colour, linestyle=style, label=label)
    for ax, title in ((time, "Makespan on fresh scenarios, h"), (lost, "Deliveries not served")):
        ax.set(title=title, xlabel="Accepted chance of bad weather, %", xticks=percent)
    lost.set_ylim(0, 1 + 1.1 * thresholds["unserved"].max())
    lost.yaxis.get_major_locator().set_params(integer=True)
    days.set(title="Cumulative share of fresh scenarios", xlabel="Regret, min" if has_regret else "Late deliveries")
    if not has_regret:
        days.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    time.legend(fontsize=7)
    days.legend(fontsize=7)
    return figure


def front_chart(points: pd.DataFrame) -> Any:
    figure, axes = panels(3)
    energy_wh = points["vehicle_wh"] + points["drone_wh"]
    views = (
        (points["vehicle_wh"], points["drone_wh"], "Vehicle, Wh", "Drones, Wh"),
        (points["last_slot"], energy_wh, "Last slot used", "Vehicle and drones, Wh"),
        (points["served"], energy_wh, "Deliveries served", "Vehicle and drones, Wh"),
    )
    for ax, (x, y, x_label, y_label) in zip(axes, views):
        dots = ax.scatter(x, y, c=points["stored_wh"], cmap="viridis", zorder=2)
        for name, *position in zip(points["run"], x, y):
            ax.annotate(name.removeprefix("point-"), position, xytext=(4, 3), textcoords="offset points", fontsize=7)
        ax.set(xlabel=x_label, ylabel=y_label)
        ax.xaxis.get_major_locator().set_params(integer=True)
    figure.colorbar(dots, ax=axes, label="Stored energy, Wh")
    return figure


def slots_chart(slots: pd.DataFrame) -> Any:
    """A row for each drone: its battery after each slot, coloured by what it did."""
    colours = {"flying": palette.FLIGHT, "charging": palette.SITE, "resting": "#cfd8dc"}
    drones = slots.groupby("vehicle", sort=False)
    figure, axes = optional("matplotlib.pyplot").subplots(
        len(drones), figsize=(9, 1 + 0.9 * len(drones)), sharex=True, sharey=True, squeeze=False, layout="constrained"
    )
    for ax, (name, drone_slots) in zip(axes[:, 0], drones):
        ax.bar(drone_slots["slot"], drone_slots["battery_wh"], color=drone_slots["state"].map(colours))
        ax.set(ylabel=str(name).rpartition("/")[2], xticks=drone_slots["slot"])
        ax.spines[["top", "right"]].set_visible(False)
    axes[0, 0].set_title("Battery after each slot, Wh", loc="left")
    axes[-1, 0].set_xlabel("Slot")
    patch = optional("matplotlib.patches").Patch
    figure.legend(
        handles=[patch(color=colour, label=state) for state, colour in colours.items()], loc="outside right upper"
    )
    return figure


def queue_chart(queue: pd.DataFrame) -> Any:
    figure, ax = optional("matplotlib.pyplot").subplots(figsize=(9, 4), layout="constrained")
    lines = [ax.step(rows["time_s"] / 3600, rows["waiting"], where="post")[0] for _, rows in queue.groupby("warehouse")]
    ax.set(title="Orders waiting for a drone", xlabel="Hours from the start", ylim=(0, None))
    ax.legend(lines, [plain(name) for name, _ in queue.groupby("warehouse")], frameon=False)
    return figure


BY_TABLE = {"slots": slots_chart, "queue": queue_chart}
