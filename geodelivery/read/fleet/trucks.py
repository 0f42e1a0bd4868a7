"""The trucks of `data.trucks`."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from geodelivery.errors import InputError, raise_faults, some, suggest
from geodelivery.model.problem import Window
from geodelivery.model.vehicles import ROAD_KEYS, Vehicle
from geodelivery.read.input_source import Source
from geodelivery.read.places.site_columns import SiteIds
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.places.time_windows import read_windows
from geodelivery.read.tables import headers, values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import OF_TRUCKS, note_unread
from geodelivery.read.tables.weekly_hours import is_weekly
from geodelivery.settings.clock import Clock
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.size_limits import MAX_TRUCKS
from geodelivery.settings.truck import Truck


class _Row(NamedTuple):
    """A row of `data.trucks`. `keys` are those of [truck] that the row has its own value for."""

    id: str
    number: int
    depot: str
    end: str | None
    hours: list[Window]
    skills: tuple[str, ...]
    keys: dict[str, Any]


def read_trucks(
    source: Source, places: Places, settings: Settings, notes: list[str], *, has_own_times: bool
) -> tuple[Vehicle, ...]:
    """The trucks one by one, all still on the first roads. With `has_own_times`, `data.travel` times the drives."""
    layer = read_layer(source, ROLES["trucks"].columns, notes, headers.USUAL_OF_TRUCKS)
    rows = _rows(layer, places, settings.clock)
    if has_own_times:
        _drop_road_keys(layer, rows, settings.truck)
    count = sum(row.number for row in rows)
    if count == 0:
        raise InputError(f"{layer.label}: has no truck. Add a row with an id, and a count above 0 if it has one.")
    if count > MAX_TRUCKS:
        raise InputError(f"{layer.label}: {count:,} trucks are over the limit of {MAX_TRUCKS:,}. Lower the counts.")

    site_places = {site.id: site.place for site in places.sites}
    trucks = []
    positions: dict[str, int] = {}
    for position, row in enumerate(rows):
        where = layer.where(position)
        try:
            truck = _truck(row, settings.truck, site_places, where)
        except InputError as error:
            layer.faults += str(error).splitlines()
            continue
        faults = _faults_of_hours(row, truck, settings.clock) + _faults_of_stops(row, truck, places, count)
        for name in _names(row):
            if positions.setdefault(name, position) != position:
                earlier = f"{layer.row_word} {layer.frame.index[positions[name]]}"
                faults.append(f"with the numbers that `count` adds, {earlier} has a truck '{name}' too. Rename one")
            trucks.append(replace(truck, id=name))
        layer.faults += [f"{where}: {fault}." for fault in faults]
    raise_faults(layer.faults)
    return tuple(trucks)


def _rows(layer: Layer, places: Places, clock: Clock) -> list[_Row]:
    layer.require("id")
    sites = SiteIds((site.id, site.kind) for site in places.sites)
    ids = layer.ids()
    for position, name in enumerate(ids):
        if name and "/" in name:
            layer.faults.append(f"{layer.where(position)}: the id '{name}' has a /, which marks a drone. Remove it.")
    counts = layer.counts("count", 1, MAX_TRUCKS)
    hours = read_windows(layer, clock, places.depots_lon_lat[0])
    is_off_duty = [is_weekly(cell) and windows[-1][1] <= 0 for cell, windows in zip(layer.cells("window"), hours)]
    counts = [0 if is_off else count for count, is_off in zip(counts, is_off_duty)]
    hours = [[(0.0, math.inf)] if is_off else windows for windows, is_off in zip(hours, is_off_duty)]
    depots = _depots(layer, sites)
    ends = [None] * len(ids)
    if layer.column("end") != layer.column("latest"):  # A column `End` may hold the time.
        ends = layer.parse("end", sites.site)
    skills = layer.parse("skills", values.skills, ())
    columns = {name: _column(layer, name) for name in Truck.model_fields if name != "count"}
    layer.raise_faults()
    note_unread(layer, OF_TRUCKS)
    keys = [{name: value for name, value in zip(columns, row) if value is not None} for row in zip(*columns.values())]
    return [_Row(*row) for row in zip(ids, counts, depots, ends, hours, skills, keys)]


def _depots(layer: Layer, sites: SiteIds) -> list[str]:
    if not sites.depots:
        raise InputError(f"{layer.label}: no site has the kind 'depot'. Give that kind to those where trucks start.")
    if len(sites.depots) > 1:
        for position, cell in enumerate(layer.cells("depot")):
            if values.says_nothing(cell):
                layer.faults.append(
                    f"{layer.where(position)}: has no depot, and the sites have {len(sites.depots)}. "
                    f"Write one of {some(sites.depots)} in the column 'depot'."
                )
    return layer.parse("depot", sites.depot, sites.depots[0])


def _column(layer: Layer, name: str) -> list[Any]:
    """The values for a key of [truck], with None for blank cells. `Truck` itself judges their range."""
    if name == "stops":
        return layer.parse(name, values.listed)
    if name == "traffic":
        return layer.parse(name, values.text)
    if Truck.model_fields[name].annotation is bool:
        return layer.parse(name, values.flag)
    return layer.numbers(name)


def _drop_road_keys(layer: Layer, rows: list[_Row], usual: Truck) -> None:
    idle = set()
    for position, row in enumerate(rows):
        if "speed_kmh" in row.keys:
            layer.faults.append(f"{layer.where(position)}: data.travel and speed_kmh both set its times. Remove one.")
        for name in ROAD_KEYS:
            if name in row.keys and row.keys.pop(name) != getattr(usual, name):
                idle.add(name)
    raise_faults(layer.faults)
    if idle:
        layer.note(f"{some(sorted(idle), 8)} has no effect, since data.travel gives the driving times of all trucks.")


def _truck(row: _Row, usual: Truck, site_places: dict[str, int], where: str) -> Vehicle:
    keys = usual.model_dump(exclude_unset=True) | row.keys | {"count": 1}
    if row.end is not None:
        if row.keys.get("returns") is False:
            raise InputError(f"{where}: it ends at '{row.end}', but returns is false. Empty one of the two.")
        keys["returns"] = True
    kind = Truck.parse(keys, where)
    end = site_places[row.end or row.depot] if kind.returns else None
    earliest_s, latest_s = row.hours[0]
    own_latest_s = latest_s if math.isfinite(latest_s) else None
    return Vehicle(row.id, kind, site_places[row.depot], end, earliest_s, own_latest_s, row.skills)


def _names(row: _Row) -> list[str]:
    if row.number == 1:
        return [row.id]
    return [f"{row.id}-{number}" for number in range(1, row.number + 1)]


def _faults_of_hours(row: _Row, truck: Vehicle, clock: Clock) -> list[str]:
    if len(row.hours) > 1:
        return ["has several spans of hours. Give one, and a row with another id for each further span"]
    if truck.earliest_s < truck.due_s or row.number == 0:
        return []
    if truck.due_s <= 0:
        return [f"its hours are over by the start, at {clock.words(0)}. Correct latest or `start`, or set count to 0"]
    if truck.due_s == truck.latest_s:
        return ["earliest and latest are the same, so it has no time to work. Correct them, or set count to 0"]
    return [
        f"earliest is {clock.words(truck.earliest_s)}, but shift_min counts from the start and ends at "
        f"{clock.words(truck.due_s)}. Raise shift_min, or use max_work_min, which counts from when it leaves"
    ]


def _faults_of_stops(row: _Row, truck: Vehicle, places: Places, fleet_size: int) -> list[str]:
    if truck.type.stops is None or row.number == 0:
        return []
    if "stops" not in row.keys and fleet_size > 1:
        return ["it would take truck.stops, which is for one truck. Move that list to `stops` in the truck's own row"]
    if row.number > 1:
        return [f"stops fixes the order of one truck, but count is {row.number}. Give each truck a row"]
    if truck.type.reloads:
        return ["stops fixes every stop, so reloads could add none. Empty stops, or set reloads to false"]
    known = dict.fromkeys([site.id for site in places.sites] + [item.id for item in places.deliveries])
    return [
        f"'{name}' in stops is not the id of a site or a delivery. {suggest(name, known)}".rstrip(".")
        for name in truck.type.stops
        if name not in known
    ]
