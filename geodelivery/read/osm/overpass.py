"""OpenStreetMap's elements from an Overpass server, in tiles that are kept in the cache."""

import json
import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from geodelivery.model.map_inputs import Bounds
from geodelivery.read.online import cache, transfer
from geodelivery.settings.data_services import OVERPASS

Element = dict[str, Any]
Query = Callable[[Bounds], str]
"""The query for a tile."""

_TILE_SIDES_DEG = (1 / 8, 1 / 4, 1 / 2)
_FEW_TILES = 9
_SMALLEST_TILE_DEG = 1 / 64
_NEEDED = {"node": ("id", "lon", "lat"), "way": ("id", "nodes"), "relation": ("id", "members")}


class _TooLargeError(ConnectionError):
    """The server ran out of memory, which only a smaller query mends."""


def elements_in(box: Bounds, query: Query, what: str, notes: list[str]) -> dict[str, dict[int, Element]]:
    """The nodes, ways and relations that a query finds over a box in degrees, by kind and number."""
    found: dict[str, dict[int, Element]] = {"node": {}, "way": {}, "relation": {}}
    files, tiles = [], _tiles(box, query)
    for done, tile in enumerate(tiles):

        def write(draft: Path, tile: Bounds = tile, done: int = done) -> None:
            transfer.report(f"Downloading from {OVERPASS.title}, tile {done + 1} of {len(tiles)}", done / len(tiles))
            draft.write_text(json.dumps({"elements": _download(tile, query)}))

        files.append(cache.kept(_path(tile, query), write, notes, cache.RENEWED_AFTER_DAYS, _is_whole))
        for element in files[-1].as_json()["elements"]:
            found.setdefault(element["type"], {})[element["id"]] = element
    cache.note_download(OVERPASS, what, files, notes)
    return found


def forget(box: Bounds, query: Query) -> None:
    for tile in _tiles(box, query):
        with suppress(OSError):
            _path(tile, query).unlink()


def box_in_words(tile: Bounds) -> str:
    west, south, east, north = tile
    return f"{south},{west},{north},{east}"


def ask(query: str) -> list[Element]:
    """The elements of a whole reply."""
    return transfer.ask(OVERPASS, _address(), _elements_of, data={"data": query})


def _address() -> str:
    return f"{OVERPASS.url.removesuffix('/interpreter')}/interpreter"


def _elements_of(content: bytes) -> list[Element]:
    document = json.loads(content)
    if remark := document.get("remark"):
        if "out of memory" in str(remark):
            raise _TooLargeError(f"{OVERPASS.title} sent nothing: {remark} Try later, or {OVERPASS.remedy}.")
        raise transfer.BadReplyError(f"the reply is only a part ({remark})")
    if not all(key in element for element in document["elements"] for key in _NEEDED.get(element["type"], ("id",))):
        raise ValueError
    return document["elements"]


def _is_whole(path: Path) -> bool:
    """Whether a saved reply can be read. A tile may well hold nothing, as at sea."""
    with suppress(ValueError, KeyError, TypeError):
        return isinstance(json.loads(path.read_bytes())["elements"], list)
    return False


def _path(tile: Bounds, query: Query) -> Path:
    return cache.path_for("osm", f"{_address()} {query(tile)}", ".json")


def _tiles(box: Bounds, query: Query) -> list[Bounds]:
    """The tiles of a fixed grid, so that tomorrow's deliveries in the same town find today's download in the cache.

    A wide area takes larger tiles, to ask the server less often.
    """
    west, south, east, north = box

    def on_grid(side: float) -> list[Bounds]:
        def spans(low: float, high: float) -> list[tuple[float, float]]:
            return [(step * side, (step + 1) * side) for step in range(math.floor(low / side), math.ceil(high / side))]

        across = spans(west, east) if west < east else spans(west, 180) + spans(-180, east)
        return [(left, bottom, right, top) for left, right in across for bottom, top in spans(south, north)]

    grids = [on_grid(side) for side in _TILE_SIDES_DEG]
    cached = [tiles for tiles in grids if all(_path(tile, query).exists() for tile in tiles)]
    return [*cached, *(tiles for tiles in grids if len(tiles) <= _FEW_TILES), grids[-1]][0]


def _download(tile: Bounds, query: Query) -> list[Element]:
    """A tile's elements. They come in quarters if the server has not the memory for the whole."""
    try:
        return ask(query(tile))
    except _TooLargeError:
        if tile[2] - tile[0] <= _SMALLEST_TILE_DEG:
            raise
    west, south, east, north = tile
    lon, lat = (west + east) / 2, (south + north) / 2
    quarters = [(west, south, lon, lat), (lon, south, east, lat), (west, lat, lon, north), (lon, lat, east, north)]
    return [element for quarter in quarters for element in _download(quarter, query)]
