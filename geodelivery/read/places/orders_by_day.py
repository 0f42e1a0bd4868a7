"""Orders of many days, as a sheet for each day."""

import datetime as dt
from collections.abc import Mapping

from geodelivery.errors import InputError
from geodelivery.model.plan import grouped
from geodelivery.read.input_source import Source
from geodelivery.read.tables import headers, time_cells
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.dates import day_of, read_dates
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.size_limits import MAX_DATED_ORDERS, MAX_DAYS

_NAMES = ("delivery_date", "delivery_day", "day", "ship_date", "datum")
_USUAL = headers.USUAL | {"date": headers.Usual(_NAMES, lambda cell: time_cells.looks_like_time(cell))}


def orders_by_day(sources: list[Source], zone: dt.tzinfo | None, notes: list[str]) -> Mapping[dt.date, list[Source]]:
    """A sheet of orders for each day. Empty if the orders have no dates, or only one."""
    layers = [read_layer(source, ROLES["deliveries"].columns, notes, _USUAL) for source in sources]
    if (count := sum(len(layer.frame) for layer in layers)) > MAX_DATED_ORDERS:
        raise InputError(f"{layers[0].label}: has {count:,} orders, and the limit for `year` is {MAX_DATED_ORDERS:,}.")
    dated = [(layer, _days(layer, zone)) for layer in layers]
    days = sorted({day for _, days in dated for day in days if day})
    if len(days) < 2:
        return {}
    if (span := (days[-1] - days[0]).days) > MAX_DAYS:
        raise InputError(f"{layers[0].label}: its dates span {span:,} days, from {days[0]}. The limit is {MAX_DAYS:,}.")
    sheets: dict[dt.date, list[Source]] = {day: [] for day in days}
    for layer, row_days in dated:
        layer.faults += [f"{layer.where(at)}: has no date. Give it one." for at, day in enumerate(row_days) if not day]
        layer.raise_faults()
        header = layer.column("date")
        frame = layer.frame.drop(columns=[header] * (header is not None and header != layer.column("ordered")))
        columns = {name: mapped for name, mapped in layer.source.columns.items() if name != "date"}
        whole = {"path": None, "layer": None, "encoding": None, "name": layer.label, "columns": columns}
        for day, rows in grouped(range(len(row_days)), row_days.__getitem__).items():
            assert day is not None
            sheets[day].append(layer.source.model_copy(update=whole | {"data": frame.iloc[rows]}))
    return sheets


def _days(layer: Layer, zone: dt.tzinfo | None) -> list[dt.date | None]:
    """Each order's day: from the column `date`, or else from the dates in the orders' times, if all have one."""
    for name in ("date", "earliest", "latest", "ordered"):
        if layer.column(name) and (name == "date" or all(map(time_cells.looks_like_time, set(layer.cells(name))))):
            found = read_dates(layer, name)
            if name == "date":
                layer.raise_faults()
            layer.faults.clear()
            if name == "date" or all(found):
                return [moment and day_of(moment, zone) for moment in found]
    return [None] * len(layer.frame)
