"""What the results of `locate`, `year` and `exposure` share: a chart, and a report that opens with the answer."""

import base64
import importlib.util
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from geodelivery.export import charts
from geodelivery.export.files.export_by_format import export_report
from geodelivery.export.files.write_guard import Guard
from geodelivery.export.rasters.raster import Raster
from geodelivery.export.report import add_footer, begun
from geodelivery.export.report.assumptions import add_listed
from geodelivery.export.report.folded_lists import folded
from geodelivery.export.results.geoplan import Result
from geodelivery.export.text import summary_text
from geodelivery.export.text.html import add, add_cards, page_text

Columns = dict[str, tuple[str, Callable[[Any], str]]]
"""By a column's name, its heading and how its values are written."""

WHOLE, SHARE, MONEY = "{:,.0f}".format, "{:.1%}".format, "{:,.2f}".format


class Shown(NamedTuple):
    """A table of the report."""

    heading: str
    rows: pd.DataFrame
    columns: Columns


class Answer(Result):
    """A result with a `chart` and a report. Its summary has the first sentence of that as `answer`."""

    def __init__(self, layers: Mapping[str, pd.DataFrame], rasters: Mapping[str, Raster] | None = None) -> None:
        super().__init__(layers, rasters)
        self._layers["summary"] = self.summary.assign(answer=self._lines()[0])

    def chart(self) -> Any:
        raise NotImplementedError

    def export(self, to: str, path: str | os.PathLike[str]) -> list[Path]:
        """Write the report (``"html"``), which opens with the answer, and return its path."""
        return export_report(self._report, to, Path(path), Guard(self._inputs)).files

    def _tables(self) -> Iterator[Shown]:
        raise NotImplementedError

    def _assumptions(self) -> Iterator[tuple[str, str]]:
        raise NotImplementedError

    def _figures(self) -> Iterator[Any]:
        yield self.plot().figure
        yield self.chart()

    def _report(self) -> str:
        summary = self.to_dict()
        page, body = begun(self._title(), summary, has_map=False, is_of_a_day=False)
        first, *others = self._lines()
        add(body, "p", first, class_="answer")
        listed = add(body, "ul")
        for line in others:
            add(listed, "li", line)
        if importlib.util.find_spec("matplotlib"):
            for figure in self._figures():
                picture = base64.b64encode(charts.png(figure)).decode()
                add(body, "img", src=f"data:image/png;base64,{picture}", alt=self._title())
        else:
            add(body, "p", "The map and the chart need the extra `plot`.", class_="note")
        for heading, rows, columns in self._tables():
            shown = {name: column for name, column in columns.items() if name in rows and rows[name].notna().any()}
            cells = [
                ["" if pd.isna(row[name]) else column[1](row[name]) for name, column in shown.items()]
                for row in rows.to_dict("records")
            ]
            add(body, "h2", heading)
            add_cards(folded(body, len(cells), "rows"), [column[0] for column in shown.values()], cells)
        add_listed(body, [*self._assumptions(), *[("Data", summary["credits"])] * bool(summary["credits"])], summary)
        add_footer(body, summary)
        return page_text(page)

    def _money(self, amount: float) -> str:
        """Money to the unit, for sums of a year."""
        return summary_text.money(round(amount), self.to_dict()).replace(".00", "", 1)
