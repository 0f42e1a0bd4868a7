"""The result of `year`."""

import calendar
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from geodelivery.errors import InputError
from geodelivery.export import charts
from geodelivery.export.answers.answer_base_class import MONEY, SHARE, WHOLE, Answer, Columns, Shown
from geodelivery.export.maps import palette
from geodelivery.export.report.assumptions import assumptions_of
from geodelivery.export.text import summary_text
from geodelivery.export.text.savings import AT_DEFAULT_RATES, prices_drones
from geodelivery.model.weather_history import LIMITS, strictest
from geodelivery.settings.project_sections import Settings

_FLEETS: Columns = {
    "verdict": ("Verdict", str),
    "trucks": ("Trucks", WHOLE),
    "drones": ("Drones", WHOLE),
    "cost": ("Cost a year", WHOLE),
    "truck_alone_cost": ("Trucks alone", WHOLE),
    "unserved": ("Orders unserved", WHOLE),
    "saving_by_orders": ("Worth of more orders served", WHOLE),
    "saving": ("Saving", WHOLE),
    "saving_error": ("Give or take", WHOLE),
    "cost_per_parcel": ("Cost a parcel", MONEY),
    "payback_years": ("Payback, years", "{:,.1f}".format),
    "break_even_price": ("Break-even price", lambda price: WHOLE(price) if price > 0 else "none"),
}
_LIMITS = {
    "wind": "wind up to {:g} m/s",
    "gust": "gusts up to {:g} m/s",
    "rain": "rain up to {:g} mm an hour",
    "cold": "cold down to {:g} °C",
    "heat": "heat up to {:g} °C",
}
_CAUSES = dict(zip(LIMITS, ("#37474f", "#c51b7d", "#0086b3", "#5e8c1a", "#d95f02")))
_MOST_FLEETS_LISTED = 12


class Year(Answer):
    """The result of `year`.

    With a history, the tables ``flyability`` and ``days``, and for a gridded one the raster ``flyable_h``.

    With orders, also the tables ``fleets`` and ``day_plans``, and the ``sites`` and ``flights`` of the best fleet.
    """

    def chart(self) -> Any:
        """A matplotlib figure of the flyable hours, and of what each fleet saves."""
        drawn = [_draw_savings, _draw_days] * ("fleets" in self._layers)
        drawn += [_draw_hours, _draw_causes] * ("flyability" in self._layers)
        figure, axes = charts.panels(2, 3.6, rows=len(drawn) // 2, width=4.5)
        figure.get_layout_engine().set(hspace=0.08, wspace=0.06)
        for draw, ax in zip(drawn, np.ravel(axes)):
            draw(ax, self)
        return figure

    def _drawn_with(self, raster: str | None) -> dict[str, Any]:
        if "sites" not in self._layers and not raster:
            raise InputError("A station's hours lie in one place, so there is no map. Call chart().")
        return self._layers

    def _figures(self) -> Iterator[Any]:
        yield self.chart()
        if has_flights := len(self._layers.get("flights", ())):
            yield self.plot(raster=False).set_title("The flights of the planned days").figure
        if self.rasters:
            yield (self.flyable_h if has_flights else self).plot().figure

    def _title(self) -> str:
        return "Do drones pay?" if "fleets" in self._layers else "Flyable hours"

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        lines = [*self._verdict(summary), *self._accounts(summary)] if "fleets" in self._layers else []
        if "flyability" in self._layers:
            share = summary["flyable_share"]
            lines.append(
                f"Drones can fly in {summary['flyable_hours']:,} of {summary['valid_hours']:,} hours: {share:.1%}, "
                f"or {24 * share:.1f} hours a day."
            )
            lost = [f"{hours:,} to {cause}" for cause in LIMITS if (hours := summary[f"{cause}_hours"])]
            lines += [f"They lose {summary_text.listed(lost)}."] * bool(lost)
        return lines + list(self._other_fleets())

    def _name(self, row: Any) -> str:
        varied = filter(None, self.to_dict()["varied"].split(", "))
        return ", ".join(f"{key} = {row[key]}" for key in varied) or "with drones"

    def _verdict(self, summary: dict[str, Any]) -> Iterator[str]:
        money, settings = self._money, Settings.saved(summary["settings"])
        best = self.fleets[self.fleets["run"] == summary["run"]].iloc[0]
        fleet = f"{summary_text.counted(summary['drones'], 'drone')}{summary_text.with_pilots(summary)}"
        fleet = (
            f"The best of {len(self.fleets)} fleets, {fleet} ({self._name(best)}),"
            if len(self.fleets) > 1
            else f"A fleet of {fleet}"
        )
        amount, error = money(abs(summary["saving"])), money(summary["saving_error"])
        is_priced = prices_drones(settings) or settings.drone.price is not None or settings.pilots.cost_per_day > 0
        if not summary["drones"]:
            yield "Do not buy. No drone flies on any of the days that were planned."
        elif summary["verdict"] == "do not buy":
            yield f"Do not buy. {fleet} costs {amount} a year more than trucks alone, give or take {error}."
        elif summary["verdict"] == "tie":
            way = "less" if summary["saving"] > 0 else "more"
            yield f"It is a tie. {fleet} costs {amount} a year {way} than trucks alone, within the noise of {error}."
        else:
            lead = "Drones pay." if is_priced else "Drones would pay if they were next to free."
            yield f"{lead} {fleet} saves {amount} a year against trucks alone, give or take {error}."
        yield from [AT_DEFAULT_RATES.replace("drone.cost_per_vehicle", "drone.price")] * (not is_priced)

    def _accounts(self, summary: dict[str, Any]) -> Iterator[str]:
        money = self._money
        for who, prefix in (("With drones", ""), ("Without them", "truck_alone_")):
            each = summary_text.money(summary[f"{prefix}cost_per_parcel"] or 0, summary)
            yield (
                f"{who}, {summary[f'{prefix}parcels']:,.0f} parcels cost {money(summary[f'{prefix}cost'])} a year, "
                f"or {each} each, with {summary_text.counted(summary[f'{prefix}trucks'], 'truck')}."
            )
        yield f"Drones carry {summary['by_drone']:,.0f} of them."
        if summary["unserved"] or summary["truck_alone_unserved"]:
            yield (
                f"Of {summary['parcels'] + summary['unserved']:,.0f} orders, {summary['unserved']:,.0f} stay unserved "
                f"with drones and {summary['truck_alone_unserved']:,.0f} without."
            )
        if summary["saving_by_orders"]:
            yield (
                f"The saving includes {money(summary['saving_by_orders'])} for that difference, at the trucks' cost "
                "for a parcel. That is no cash."
            )
        if (price := summary["break_even_price"]) is not None:
            life, error = summary["settings"]["drone"]["life_years"], money(summary["break_even_error"])
            yield (
                f"A drone that lasts {life:g} years breaks even at a price of {money(price)}, give or take {error}."
                if price > 0
                else "They would not pay even if the aircraft were free."
            )
        if (payback := summary["payback_years"]) is not None:
            most = summary["payback_years_most"]
            at_worst = "never" if most is None else f"in {most:,.1f}"
            yield f"They earn their price in {payback:,.1f} years, and at worst {at_worst}."
        yield (
            f"On nine days in ten the saving is between {money(summary['day_saving_p05'])} and "
            f"{money(summary['day_saving_p95'])}."
        )
        if summary["days_planned"] < summary["days"]:
            yield (
                f"{summary['days_planned']} planned days stand for {summary['days']:,}, so the yearly cost is known to "
                f"within {summary['cost_error'] / (summary['cost'] or 1):.1%}."
            )

    def _other_fleets(self) -> Iterator[str]:
        fleets = self._layers.get("fleets", ())
        for row in fleets.to_dict("records") if 1 < len(fleets) <= _MOST_FLEETS_LISTED else ():
            saving = f"{self._money(row['saving'])}, give or take {self._money(row['saving_error'])}"
            yield f"With {self._name(row)}: {row['verdict']}. The saving is {saving}."

    def _tables(self) -> Iterator[Shown]:
        if "fleets" in self._layers:
            named = self.fleets.assign(fleet=[self._name(row) for row in self.fleets.to_dict("records")])
            named = named.drop(columns=[name for name in ("unserved", "saving_by_orders") if not named[name].any()])
            yield Shown("The fleets", named, {"fleet": ("Fleet", str), **_FLEETS})
        if "flyability" in self._layers:
            months = _by_month(self.flyability)
            columns: Columns = {"month": ("Month", calendar.month_name.__getitem__), "hours": ("Hours", WHOLE)}
            columns |= {"flyable_hours": ("Flyable", WHOLE), "share": ("Share", SHARE)}
            columns |= {
                f"{cause}_hours": (f"Lost to {cause}", WHOLE) for cause in LIMITS if months[f"{cause}_hours"].any()
            }
            yield Shown(
                "Flyable hours by month", months.assign(share=months["flyable_hours"] / months["hours"]), columns
            )

    def _assumptions(self) -> Iterator[tuple[str, str]]:
        summary = self.to_dict()
        settings = Settings.saved(summary["settings"])
        if "flyability" in self._layers:
            limits = [_LIMITS[cause].format(limit) for cause, limit in strictest(settings.drone_types.values()).items()]
            yield (
                "Weather",
                f"Drones fly in {summary_text.listed(limits) or 'any weather'}. An hour may be lost to several causes.",
            )
        if "fleets" not in self._layers:
            return
        drone = settings.drone
        owning = (
            "its rate for each working day"
            if drone.price is None
            else f"{drone.price:,.0f} over {drone.life_years:g} years, with no interest, in place of its rate for a day"
        )
        pilots = "on every working day" if settings.year.pilots == "employed" else "only on days when their drones fly"
        yield (
            "Year",
            f"{summary['working_days']:.0f} working days, each with {settings.period_s / 3600:g} hours in which drones "
            f"may fly. Seeds for each planned day: {settings.year.seeds}.",
        )
        yield "Owning", f"A drone costs {owning}, whether or not it flies. Pilots are paid {pilots}."
        yield (
            "Standing in",
            "With drones and without, the trucks of the day that needs most are paid for on every working day.",
        )
        yield (
            "Give or take",
            "That is a 95% interval, for the days that were not planned and for the noise of the search.",
        )
        daily = {
            "drone.cost_per_vehicle": round(
                summary["ownership_cost"] / summary["working_days"] / (summary["drones"] or 1), 2
            )
        }
        shown = {"settings": settings.changed(daily if summary["drones"] else {}).model_dump(mode="json"), "varied": ""}
        yield from list(assumptions_of(summary | shown | {"trucks": summary["own_trucks"]}, is_robust=False))[1:]


def _by_month(flyability: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(flyability).drop(columns=["hour", "flyable_share"]).groupby("month", as_index=False).sum()


def _draw_savings(ax: Any, year: Year) -> None:
    fleets = year.fleets.nlargest(_MOST_FLEETS_LISTED, "saving")[::-1]
    colours = fleets["verdict"].map({"buy": palette.FLIGHT, "tie": palette.BREAK, "do not buy": palette.UNSERVED})
    names = [charts.plain(year._name(row)).replace(", ", "\n") for row in fleets.to_dict("records")]
    ax.barh(range(len(fleets)), fleets["saving"], 0.6, xerr=fleets["saving_error"], tick_label=names, color=colours)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set(title="Saving in a year, against trucks alone", ylim=(-1, len(fleets)))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.locator_params(axis="x", nbins=4)


def _draw_days(ax: Any, year: Year) -> None:
    days = year.day_plans[year.day_plans["run"] == year.to_dict()["run"]]
    for name, label, colour in (
        ("truck_alone_cost", "trucks alone", palette.TRUCKS[0]),
        ("cost", "with drones", palette.FLIGHT),
    ):
        ax.scatter(100 * days["working_share"], days[name], 16, colour, alpha=0.7, label=label)
    ax.set(
        title="Cost of each planned day",
        xlabel="Working hours that are flyable, %",
        xlim=(-4, 104),
        ylim=(0, 1.1 * ax.get_ylim()[1]),
    )
    ax.legend(frameon=False)


def _draw_hours(ax: Any, year: Year) -> None:
    shares = pd.DataFrame(year.flyability).pivot(index="hour", columns="month", values="flyable_share")
    shares = shares.reindex(index=range(24), columns=range(1, 13))
    cells = ax.imshow(100 * shares, "YlGnBu", vmax=100, aspect="auto", origin="lower", extent=(0.5, 12.5, 0, 24))
    ax.figure.colorbar(cells, ax=ax)
    ax.set(title="Flyable hours, %", ylabel="Hour of the day", yticks=range(0, 25, 6))
    ax.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])


def _draw_causes(ax: Any, year: Year) -> None:
    months = _by_month(year.flyability)
    for cause, colour in _CAUSES.items():
        if (lost := months[f"{cause}_hours"]).any():
            ax.plot(months["month"], 100 * lost / months["hours"], marker="o", color=colour, label=cause)
            ax.legend(frameon=False)
    ax.set(title="Hours lost to each cause, %", ylim=(0, None))
    ax.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])
