"""The result of `exposure`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from geodelivery.export import charts
from geodelivery.export.answers.answer_base_class import WHOLE, Answer, Columns, Shown
from geodelivery.export.maps import palette
from geodelivery.export.report.folded_lists import FOLDED_FROM

_DISTRICTS: Columns = {
    "name": ("District", str),
    "people": ("People", WHOLE),
    "people_exposed": ("People exposed", WHOLE),
    "people_in_noise": ("People in noise", WHOLE),
    "addresses": ("Addresses", WHOLE),
    "addresses_exposed": ("Addresses exposed", WHOLE),
    "most_overflights": ("Most overflights", WHOLE),
    "most_noise_db": ("Highest level, dB", "{:.0f}".format),
}
_MOST_BARS = 15


class Exposure(Answer):
    """The layers ``summary``, ``exposed`` and ``sites``, and the raster ``overflights``.

    With a population it has the raster ``burden``, and with the drone's sound level ``noise_db``.
    """

    def chart(self) -> Any:
        """A matplotlib figure of how much ground has so many overflights, and of who is exposed in each district."""
        figure, (ground, districts) = charts.panels(2, width=4.5)
        counts = np.sort(self.overflights.values[self.overflights.values > 0])[::-1]
        ground.step(counts, np.arange(1, len(counts) + 1) * self.overflights.transform.a**2 / 1e6, color=palette.FLIGHT)
        ground.set(title="Ground under at least so many, km²", xlabel=self.overflights.title, ylim=(0, None))
        who = "addresses" if self.to_dict()["people"] is None else "people"
        most = self.exposed.nlargest(_MOST_BARS, f"{who}_exposed")[::-1]
        names = [charts.plain(name)[:30] for name in most["name"]]
        districts.barh(range(len(most)), most[f"{who}_exposed"], 0.6, tick_label=names, color=palette.TRUCKS[0])
        districts.set(title=f"{who.capitalize()} exposed", ylim=(-1, len(most)))
        return figure

    def _figures(self) -> Iterator[Any]:
        for raster in (self.rasters[name] for name in ("overflights", "noise_db") if name in self.rasters):
            yield self.plot(raster=raster.name).set_title(raster.title).figure
        yield self.chart()

    def _title(self) -> str:
        return "Who lives under the flights"

    def _lines(self) -> list[str]:
        summary = self.to_dict()
        rules, span = summary["settings"]["exposure"], summary["of"]

        def who(which: str) -> str:
            people = f"{summary[f'people_{which}']:,.0f} people and " if summary["people"] is not None else ""
            return f"{people}{summary[f'addresses_{which}']:,} of the {summary['addresses']:,} addresses"

        under = f"under more than {rules['more_than']:g} overflights" if rules["more_than"] else "flown over"
        near = f", and within {rules['within_m']:g} m of them" * bool(rules["within_m"])
        lines = [
            f"In the {span}, {who('exposed')} are {under}, counted in cells of {rules['cell_m']:g} m{near}.",
            f"Its {summary['legs']:,.0f} legs fly {summary['flown_km']:,.0f} km, and the busiest cell has "
            f"{summary['most_overflights']:,.0f}.",
        ]
        if summary["most_noise_db"] is not None:
            lines.append(f"The highest sound exposure level of a day is {summary['most_noise_db']:.0f} dB.")
        if "addresses_in_noise" in summary:
            lines.append(f"It is above {rules['above_db']:g} dB for {who('in_noise')}.")
        return lines

    def _tables(self) -> Iterator[Shown]:
        order = ["people_exposed", "addresses_exposed"]
        districts = self.exposed.sort_values(order, ascending=False)
        if len(districts) > FOLDED_FROM:
            yield Shown("The districts that are most exposed", districts[:FOLDED_FROM], _DISTRICTS)
        yield Shown("By district", districts, _DISTRICTS)

    def _assumptions(self) -> Iterator[tuple[str, str]]:
        settings = self.to_dict()["settings"]
        rules, drone = settings["exposure"], settings["drone"]
        near = f", or passes within {rules['within_m']:g} m of it" * bool(rules["within_m"])
        yield "Overflight", f"A leg that crosses a cell of {rules['cell_m']:g} m{near}. There and back are two."
        yield "People", "They are taken to live evenly over each polygon or cell in which they were counted."
        if "noise_db" in self.rasters:
            level = f"of {drone['sound_db']:g} dB at {drone['sound_at_m']:g} m" if drone["sound_db"] else ""
            yield (
                "Sound",
                (
                    f"A drone is a point source {level}, alike in all directions and phases of flight. Its level falls "
                    f"by 6 dB as the distance doubles, as in ISO 9613-2, "
                    f"and the air takes {rules['air_takes_db']:g} dB a km. "
                    "The ground and buildings neither take nor add anything. "
                    "The map has the sound exposure level of ISO 1996-1, outdoors on level ground."
                ),
            )
