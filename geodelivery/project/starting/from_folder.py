"""A first project file, from the files in a folder, and for a place from what can be downloaded."""

import itertools
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio

from geodelivery.errors import InputError
from geodelivery.export.files import provenance
from geodelivery.export.files.sqlite_tables import contents_of
from geodelivery.export.files.write_guard import Guard
from geodelivery.project.starting.from_place import DOWNLOADED, NewArea, downloads_ahead, first_depot, new_area
from geodelivery.read.addresses.sheet_columns import address_headers, customers
from geodelivery.read.airspace.any_format import aviation_zones
from geodelivery.read.input_source import Source, is_raster
from geodelivery.read.osm import extract
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.open_any_format import read_layers
from geodelivery.settings.data_services import DOWNLOADS
from geodelivery.settings.drone import Drone
from geodelivery.settings.form_schema import settings_schema
from geodelivery.settings.input_kinds import FORBIDDING_WORDS, ROLES, other_names
from geodelivery.settings.project_sections import Settings

_LAYERS = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".gpkg",
    ".shp",
    ".zip",
    ".geojson",
    ".json",
    ".kml",
    ".kmz",
    ".parquet",
    ".fgb",
    ".air",
)
_RASTER_WORDS = {
    "weather": ROLES["weather"].words,
    "terrain": r"\b(dem|dtm|dsm)\b|terrain|elev|srtm|hgt",
    "wind": r"\b([uv]wnd|uv|[uv] ?wind|wind ?[uv]+)\b",
    "population": r"^(?!.*dens).*(popul|people|\b(pop|ppp|worldpop)\b)",
    "cost": "cost|noise|dens",
}
_TRUCK_COLUMNS = ("depot", "skills", "capacity_kg", "capacity_m3", "gross_t", "shift_min", "max_work_min", "reloads")
_EXAMPLES = {
    "crs": '"EPSG:27700"',
    "start": "2026-06-01T08:00:00+01:00",
    "timezone": '"Europe/London"',
    "model": '"flycart-30"',
}
_SHEETS = {
    "sites": ("sites", "has a depot in the middle of the area. Move it to your own."),
    "deliveries": ("orders", "is for your orders. Add a row for each."),
}
_OF_A_BOOK = "customer|client|kunde|ad+res|post.?code|zip|plz"
_MARKS = ("needs_crs", "only_addresses", "may_be_a_book")
"""What is noted of a file beside its entry, and not written."""
_POWER = {
    "load_kg": [0, 2.5],
    "climb_w": [550, 900],
    "cruise_w": [470, 780],
    "descent_w": [455, 760],
    "hover_w": [460, 770],
}


def write_starter(folder: Path, place: str | None = None, extent: str | None = None) -> tuple[Path, list[str]]:
    """Write FOLDER/project.toml. Returns it, and what the user should look at."""
    target, has_area = folder / "project.toml", place is not None or extent is not None
    if not folder.is_dir() and (folder.exists() or not has_area):
        raise InputError(f"{folder}: no such folder. Give the one that holds your files.")
    if target.exists():
        raise InputError(f"{target}: already exists. Rename it to start afresh.")
    found: dict[str, list[dict[str, Any]]] = {role: [] for role in ROLES}
    remarks: list[str] = []
    for path in sorted(path for path in folder.glob("*") if path.is_file() and not path.name.startswith((".", "~"))):
        try:
            for role, entry in _roles_of(path):
                found[role].append(entry)
        except InputError as error:
            remarks.append(f"Left out: {str(error).splitlines()[0]}")
    _set_books_apart(found, remarks)
    area = new_area(place, extent, remarks) if has_area else None
    sheets = _fill_in(found, area, folder, remarks) if area else {}
    for role, entries in found.items():
        remarks += [f"Also fits {role}: {entry['path']}" for entry in ([] if ROLES[role].several else entries[1:])]
    remarks += [
        f"No file was found for {role}. Name it under [data]." for role in ("sites", "deliveries") if not found[role]
    ]
    if any("needs_crs" in entry for entries in found.values() for entry in entries):
        remarks.append("A table has x, y or wkt columns. Set `crs` to their CRS.")
    with Guard() as guard:
        for path, text in (sheets | {target: _text(found, remarks, area.settings if area else {})}).items():
            guard.write(path, text.encode(), provenance.never)
    return target, remarks


def _set_books_apart(found: dict[str, list[dict[str, Any]]], remarks: list[str]) -> None:
    """Tell address books from sheets of orders.

    Beside orders that have only addresses, a list of customers or postcodes is where to find them.
    """
    sheets = sorted(found["deliveries"], key=lambda entry: bool(re.search(_OF_A_BOOK, entry["path"].lower())))
    if any("only_addresses" in entry for entry in sheets):
        books = [entry for entry in sheets if "may_be_a_book" in entry and re.search(_OF_A_BOOK, entry["path"].lower())]
        books.sort(key=lambda entry: not entry["path"].startswith("kept"))
        found["addresses"] += [{key: inner for key, inner in entry.items() if key != "columns"} for entry in books]
        found["deliveries"] = [entry for entry in sheets if entry not in books]
        remarks += [f"The orders' addresses are looked up in {entry['path']}." for entry in books]


def _fill_in(
    found: dict[str, list[dict[str, Any]]], area: NewArea, folder: Path, remarks: list[str]
) -> dict[Path, str]:
    """Name a download for each kind of data that no file gives. Returns the sheets to write, for the user to fill."""
    downloaded = [role for role in DOWNLOADED if not found[role]]
    found |= {role: [{"path": next(iter(DOWNLOADS[role]))}] for role in downloaded}
    found["area"] = [area.entry]
    sheets = {}
    if not found["sites"]:
        source = Source(path=folder / found["roads"][0]["path"])
        roads = source if extract.is_extract(source) else Source(data="osm", name="OpenStreetMap")
        lon, lat = first_depot(area, roads, remarks) if source is roads or "roads" in downloaded else area.centre
        sheets["sites"] = f"id,kind,lon,lat\nDepot,depot,{lon:.6f},{lat:.6f}\n"
    if not found["deliveries"]:
        sheets["deliveries"] = "id,address,weight_kg\n"
    paths = {}
    for role in sheets:
        stem, advice = _SHEETS[role]
        names = (f"{stem}{f'-{number}' * (number > 1)}.csv" for number in itertools.count(1))
        paths[role] = next(folder / name for name in names if not (folder / name).exists())
        found[role] = [{"path": paths[role].name}]
        remarks.append(f"{paths[role].name} {advice}")
    remarks += downloads_ahead(area, downloaded)
    return {paths[role]: text for role, text in sheets.items()}


def _roles_of(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    name, source = path.name.lower(), Source(path=path)
    if is_raster(name):
        spaced = values.key(name).replace("_", " ")
        yield (
            next((role for role, words in _RASTER_WORDS.items() if re.search(words, spaced)), "weather"),
            {"path": path.name},
        )
    elif name.endswith((*extract.SUFFIXES, ".graphml")) and not name.endswith(".xml"):
        yield "roads", {"path": path.name}
    elif name.endswith(_LAYERS) and aviation_zones(source, Settings(), []):
        yield "zones", {"path": path.name}
    elif name.endswith(_LAYERS):
        layers = _own_layers(source)
        for layer in layers[: 1 if name.endswith((".kml", ".kmz")) else None]:
            role = _role_of(layer, f"{path.stem} {layer.source.layer or ''}".lower())
            entry: dict[str, Any] = {"path": path.name}
            entry |= {"layer": layer.source.layer} if layer.source.layer and not name.endswith((".kml", ".kmz")) else {}
            if columns := _guessed_columns(layer, role):
                entry["columns"] = columns
            if role == "deliveries" and not layer.has_positions:
                entry["only_addresses"] = True
            elif (
                role == "deliveries"
                and not layer.column("weight_kg")
                and (address_headers(layer) or any(customer.keys for customer in customers(layer)))
            ):
                entry["may_be_a_book"] = True
            is_placed = isinstance(layer.frame, gpd.GeoDataFrame) or layer.column("lon") or "table" in ROLES[role].takes
            is_placed = is_placed or not layer.has_positions
            yield role, entry | ({} if is_placed else {"needs_crs": True})


def _own_layers(source: Source) -> list[Layer]:
    """All layers but those of a result, which may share a GeoPackage with the user's."""
    known = [column for role in ROLES.values() for column in role.columns]
    contents = contents_of(source.file) if source.file.suffix.lower() == ".gpkg" else None
    if contents is None or not contents.ours:
        return read_layers(source, known, [])
    names = sorted(contents.others & {name for name, _ in pyogrio.list_layers(source.file)})
    return [layer for name in names for layer in read_layers(source.model_copy(update={"layer": name}), known, [])]


def _role_of(layer: Layer, name: str) -> str:
    if not (isinstance(layer.frame, gpd.GeoDataFrame) or any(map(layer.column, ("lon", "x", "wkt")))):
        if _lists_trucks(layer, name):
            return "trucks"
        for role, column in (
            ("travel", "from_id"),
            ("fleet", "warehouse"),
            ("scenarios", "scenario"),
            ("speeds", "speed_kmh"),
            ("speeds", "mean_kmh"),
        ):
            if layer.column(column) and not (role == "fleet" and address_headers(layer)):
                return role
        if not address_headers(layer):
            raise InputError(f"{layer.label} has no positions and no addresses.")
    if not layer.has_positions and address_headers(layer):
        return "sites" if _has_a_depot(layer) else "deliveries"
    if layer.column("height_m") and re.search(ROLES["obstacles"].words, name):
        return "obstacles"
    kinds = " ".join(map(str, layer.geometry("EPSG:3857").geom_type))
    if "Line" in kinds:
        return "highways" if re.search("air|corridor|^highways", name) else "roads"
    if _has_a_depot(layer):
        return "sites"
    if "Point" in kinds or layer.column("weight_kg") or re.search(ROLES["deliveries"].words, name):
        return "deliveries"
    if layer.column("population") and not re.search(FORBIDDING_WORDS, name):
        return "population"
    if re.search("area|boundary|region", name) and not re.search(FORBIDDING_WORDS, name):
        raise InputError(f"{layer.label} looks like an outline. If it is a restricted zone, add it to data.zones.")
    return "zones"


def _has_a_depot(layer: Layer) -> bool:
    return any("depot" in values.key(cell) for column in ("kind", "type") for cell in layer.cells(column))


def _lists_trucks(layer: Layer, name: str) -> bool:
    """Whether a table is one of trucks.

    A table of drones may have the same name, and one of speeds the same columns.
    """
    if any(map(layer.column, ("warehouse", "from_id", "scenario", "mean_kmh", "osmid"))) or (
        address_headers(layer) and layer.column("weight_kg")
    ):
        return False
    spaced = values.key(name).replace("_", " ")
    return bool(re.search(ROLES["trucks"].words, spaced)) or any(map(layer.column, _TRUCK_COLUMNS))


def _guessed_columns(layer: Layer, role: str) -> dict[str, str]:
    guesses = {}
    for name, others in other_names(role).items():
        if not layer.column(name):
            others = tuple(header for header in others if header != "number" or not address_headers(layer))
            with suppress(StopIteration):
                guesses[name] = next(header for other in others if (header := layer.column(other)))
    return guesses


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        inner = {key: inner for key, inner in value.items() if key not in _MARKS}
        return (
            _toml(inner["path"])
            if set(inner) == {"path"}
            else "{ " + ", ".join(f"{key} = {_toml(entry_value)}" for key, entry_value in inner.items()) + " }"
        )
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value, ensure_ascii=False)


def _text(found: dict[str, list[dict[str, Any]]], remarks: list[str], chosen: dict[str, str]) -> str:
    """The text of a project file. `chosen` are dotted keys with their values in TOML."""
    tables = {
        "": ["# A geodelivery project. Paths are relative to this file. Remove a # to change a default."],
        "data": ["", "[data]"],
    }
    tables[""] += ["# " + re.sub(r"[\x00-\x1f\x7f]", " ", remark) for remark in remarks]
    for role, entries in found.items():
        value = (
            _toml(entries if len(entries) > 1 and ROLES[role].several else entries[0])
            if entries
            else '"osm"'
            if role == "roads" and not found["travel"]
            else None
        )
        tables["data"] += [
            f"# {ROLES[role].description}",
            f"{role} = {value}" if value else f'# {role} = "..."',
        ] * bool(value or ROLES[role].common)
    for entry in settings_schema():
        table, _, name = entry["key"].rpartition(".")
        if (
            entry["common"]
            or entry["starter"] is not None
            or entry["key"] in chosen
            or entry["key"] in ("crs", "start", "timezone", "truck.service_s", "drone.handling_s")
        ):
            example = _EXAMPLES.get(name, _toml(2 if entry["default"] is None else entry["default"]))
            choices = f" One of: {', '.join(entry['choices'])}." if entry["choices"] else ""
            line = 'mode = "dispatch"' if name == "mode" and found["fleet"] else f"# {name} = {example}"
            if name == "mode" and found["trucks"]:
                line = 'mode = "truck"'
            if entry["starter"] is not None:
                line = f"{name} = {_toml(entry['starter'])}"
            if entry["key"] in chosen:
                line = f"{name} = {chosen[entry['key']]}"
            tables.setdefault(table, ["", f"[{table}]"]).extend([f"# {entry['description']}{choices}", line])
    tables["drone"] += [f"# {Drone.model_fields['power'].description}", f"# power = {_toml(_POWER)}"]
    return "\n".join(line for lines in tables.values() for line in lines) + "\n"
